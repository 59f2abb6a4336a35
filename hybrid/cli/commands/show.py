"""hybrid show"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import hybrid
from hybrid.cli.indicator import doing
from hybrid.cli.options import Db, Json, RunFolder
from hybrid.cli.terminal import columns, command, heading, say, say_json, suggestions, text
from hybrid.errors import InputError
from hybrid.text import counted

if TYPE_CHECKING:
    from hybrid.orchestrator.reader import Run

_MOST_MATCHES, _MOST_PERSONAS = 40, 8


def show(
    folder: RunFolder,
    person: Annotated[int | None, Option(metavar="ID", help="One person's life.")] = None,
    search: Annotated[
        str | None, Option(metavar="TEXT", help="Search speech, reasons, memories and names.")
    ] = None,
    conversation: Annotated[
        int | None, Option(metavar="ID", help="One conversation, with private thoughts.")
    ] = None,
    prompts: Annotated[
        bool, Option("--prompts", help="With --conversation: the exact prompts and replies.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Read a run, also while it is running: its figures, a life, a conversation or a search."""
    if conversation is None and prompts:
        raise InputError("--prompts needs --conversation ID.")
    if conversation is not None and (person is not None or search is not None):
        raise InputError("--conversation goes with neither --person nor --search. Leave one out.")
    if search is not None and not search.strip():
        raise InputError("--search is empty. Give a word or a phrase.")
    from hybrid.cli import dialogue_output
    from hybrid.review.corpus.words import fold
    from hybrid.store import queries

    doing("Reading the run")
    with hybrid.open_run(folder, db=db) as run:
        if conversation is not None:
            talk = queries.conversation(run.database, conversation, calls=prompts)
            say_json(talk) if as_json else say(*dialogue_output.conversation(talk))
        elif search is not None:
            only = person is not None and queries.person(run.database, person)["id"]
            found = [
                it for it in queries.search(run.database, search, fold) if only in (False, it["person_id"])
            ]
            say_json({"matches": found}) if as_json else say(
                *dialogue_output.matches(found, search, _MOST_MATCHES)
            )
        elif person is not None:
            _life(run, person, as_json)
        else:
            _overview(run, as_json)


def _life(run: "Run", person: int, as_json: bool) -> None:
    from hybrid.cli import dialogue_output
    from hybrid.store import queries

    found, path = queries.life(run.database, person), run.folder.path
    if as_json:
        return say_json(found)
    say(*dialogue_output.life(found))
    ideas = [
        (command("show", path, "--conversation", talk["id"]), "read one")
        for talk in found["conversations"][:1]
    ]
    if found["persona"]:
        ideas.append((command("interview", path, "--person", person, "What do you regret?"), "ask"))
    return say(*suggestions("Next", ideas)) if ideas else None


def _overview(run: "Run", as_json: bool) -> None:
    from hybrid.cli import dialogue_output
    from hybrid.cli.commands.run import resume_command
    from hybrid.cli.run_output import summary
    from hybrid.review.corpus import self_reports
    from hybrid.store import queries

    result, path, counts = run.result(), run.folder.path, queries.dialogue_counts(run.database)
    state = "running" if result.status == "paused" and run.folder.is_locked() else result.status
    busiest = queries.busiest_personas(run.database, _MOST_PERSONAS)
    refusals = queries.refusals(run.database)
    reported = self_reports.summary(queries.self_reports(run.database))
    if as_json:
        more = {"busiest_personas": busiest, "refusals_by_category": refusals, "self_reports": reported}
        return say_json(result.to_json() | {"status": state, **counts, **more})
    say(*summary(result, state.title()))
    if refusals:
        rows = [[text(f"{count:,}"), text(category)] for category, count in refusals.items()]
        say(heading("Refusals, by the provider's category"), columns(rows, "right", "wrap"))
    ideas = []
    if busiest:
        totals = ", ".join(
            counted(counts[key], key[:-1]) for key in ("personas", "conversations", "decisions")
        )
        keys = ("id", "name", "sex", "birth_year", "death_year", "conversations")
        rows = [[text("" if row[key] is None else row[key]) for key in keys] for row in busiest]
        titles = ("id", "most talkative", "sex", "born", "died", "conversations")
        say(heading(totals), columns(rows, "right", "wrap", "left", "right", "right", "right", header=titles))
        ideas.append((command("show", path, "--person", busiest[0]["id"]), "follow one life"))
    if reported["reports"]:
        say(*dialogue_output.reported(reported))
    if (talk := queries.example_conversation(run.database)) is not None:
        ideas.append((command("show", path, "--conversation", talk), "read a conversation"))
        ideas.append((command("show", path, "--search", "jealous"), "search what was said and thought"))
    if state == "paused":
        say(text("\n", ("Paused: ", "bold yellow"), result.reason or "Its process ended without warning."))
        ideas += [(resume_command(result), "go on")] * result.simulated
    return say(*suggestions("Next", ideas)) if ideas else None
