"""hybrid interview"""

import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

import hybrid
from hybrid.cli.indicator import INDICATOR, doing
from hybrid.cli.interview_options import Budget, Model, Year, say_spent
from hybrid.cli.options import BaseUrl, Db, Json, RunFolder, Sets, overrides
from hybrid.cli.terminal import columns, console, say, say_json, text
from hybrid.errors import InputError


def interview(
    folder: RunFolder,
    person: Annotated[int, Option(metavar="ID", help="The persona to ask.", show_default=False)],
    question: Annotated[str | None, Argument(help="Without one, questions are read line by line.")] = None,
    year: Year = None,
    model: Model = None,
    base_url: BaseUrl = None,
    budget: Budget = None,
    sets: Sets = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Ask a persona anything, in any year of their life, without changing the run."""
    from hybrid.cli.dialogue_output import mark
    from hybrid.cli.progress import ProgressBar
    from hybrid.minds.interviews.interviewer import InterviewReply
    from hybrid.orchestrator.post_run import interviewing, subjects

    if question is not None and not question.strip():
        raise InputError("The question is empty. Write one in quotes, or leave it out to be asked for one.")
    changes, replies = overrides(sets, model=model, base_url=base_url, budget=budget), list[InterviewReply]()
    with hybrid.open_run(folder, db=db) as run:
        (subject,) = asked = subjects(run, year, person)
        identity, situation = subject.identity, subject.situation
        with interviewing(run, asked, changes, ProgressBar()) as (interviewer, bill):
            say(
                text(
                    (f"{identity.name} ({person})", "bold"),
                    f", aged {situation.age} in year {situation.year}",
                ),
                stderr=as_json,
            )
            for each in [question] if question else _typed():
                doing(f"Waiting for {identity.short_name}")
                replies.append(reply := interviewer.ask(subject, each, tuple(replies)))
                if not as_json:
                    known = {memory.id: memory for memory in subject.memories}
                    cited = [known[it.memory_id] for it in reply.thought.recalled if it.cited]
                    answer = text(
                        reply.text or f"No usable reply ({reply.thought.failure}).", mark(reply.source)
                    )
                    rows = [
                        (text(("You", "bold")), text(each)),
                        (text((identity.short_name, "bold cyan")), answer),
                    ]
                    rows += [
                        (text(""), text((f"Recalls year {it.year}: {it.text}", "dim italic"))) for it in cited
                    ]
                    say("", columns(rows, "left", "wrap"))
            spent = bill()
    if as_json:
        who = {"person_id": person, "name": identity.name, "year": situation.year}
        say_json(who | {"replies": [asdict(reply) for reply in replies], "llm": spent})
    else:
        say_spent(spent)


def _typed() -> Iterator[str]:
    """Questions from standard input. At a terminal, an empty line ends them."""
    screen, live = console(stderr=True), sys.stdin.isatty()
    while True:
        with INDICATOR.hidden():
            if live:
                screen.print(text(("\nAsk, or press Enter to end: ", "cyan")), end="")
            line = sys.stdin.readline()
        if not line or (live and not line.strip()):
            return
        if line.strip():
            yield line.strip()
