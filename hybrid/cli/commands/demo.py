"""hybrid demo"""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from typer import Option

import hybrid
from hybrid.cli.commands.report import write_report
from hybrid.cli.options import Agents, Json, Years, load
from hybrid.cli.terminal import command, heading, paragraph, say, say_json, suggestions, text
from hybrid.errors import HybridError, Paused
from hybrid.text import counted

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hybrid.orchestrator.result import Result
    from hybrid.scenario.scenario import Scenario

_LAWS = ("monogamy", "sps")
_LEARNED_SHARE = 0.1
_CAUTION = (
    f"Personas are 1%, and scripted. {_LEARNED_SHARE:.0%} of the crowd follow a policy trained by PPO, and "
    "the rest follow rules. One seed of one model: these figures are about the model, not the world."
)
#: A conversation of the showcase that needs no introduction.
_FIRST_TO_READ = 17


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where the runs go.")] = Path("runs/demo"),
    agents: Agents = None,
    years: Years = None,
    as_json: Json = False,
) -> None:
    """Show recorded model dialogue, and run both laws at the paper's scale. It needs no key."""
    scenarios = {
        law: load(law, [f"crowd.learned_share={_LEARNED_SHARE}"], agents=agents, years=years) for law in _LAWS
    }
    if not as_json:
        say(*_dialogue(), "")
    sps = scenarios["sps"]
    scale = f"{counted(sps.agents, 'person', 'people')} for {counted(sps.years, 'year')}"
    say(
        paragraph((f"Simulating {scale} under two laws, with the same founders and random numbers.", "bold")),
        stderr=True,
    )
    results = {law: _run(scenario, out, law) for law, scenario in scenarios.items()}
    page = write_report([Path(str(result.path)) for result in results.values()], out / "report")
    showcase = _showcase(out)
    if as_json:
        paths = {"report": str(page), "showcase": str(showcase)}
        say_json({law: result.to_json() for law, result in results.items()} | paths)
    else:
        say("", _side_by_side(*results.values()), "", paragraph((_CAUTION, "dim"), indent=2))
        say(heading("Their report, for a browser"), text("  ", (page, "cyan")))
        say(*_ideas(results, showcase, out))


def _place(out: Path, name: str, is_ours: Callable[[Path], bool]) -> Path:
    """A demo that was run before is taken up where it stopped. Anything else in the way is left alone."""
    folders = (out / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(each for each in folders if not each.exists() or is_ours(each))


def _run(scenario: "Scenario", out: Path, law: str) -> "Result":
    from hybrid.cli.progress import ProgressBar

    folder = _place(out, law, lambda each: _holds(each, scenario))
    with ProgressBar(law) as bar:
        result = (
            hybrid.resume(folder, watcher=bar)
            if folder.exists()
            else hybrid.run(scenario, folder, watcher=bar)
        )
    if result.status == "paused":
        raise Paused(f"{result.reason} Run the demo again to go on.")
    return result


def _holds(folder: Path, scenario: "Scenario") -> bool:
    from hybrid.scenario.materials import gather_for
    from hybrid.store.run_config import RunConfig
    from hybrid.store.run_tables import read_materials

    with suppress(HybridError), hybrid.open_run(folder) as run:
        same_config = (
            run.config.settings == RunConfig.of(scenario).settings and run.config.shared_until is None
        )
        return same_config and read_materials(run.database) == gather_for(scenario)
    return False


def _side_by_side(first: "Result", second: "Result") -> "RenderableType":
    from hybrid.cli.run_output import MEASURES, Cell, number, trends
    from hybrid.orchestrator.result import mean

    rows = []
    for key, (label, form) in MEASURES.items():
        at_end = key == "population"
        cells: list[Cell] = [text(f"{label} in year {first.years}" if at_end else label)]
        for result in (first, second):
            value = result.metrics[key] if at_end else mean(result, key)
            cells += [text((number(value, form), "bold")), [row[key] for row in result.yearly[1:]]]
        rows.append(cells)
    return trends(("mean over the years", _LAWS[0], "", _LAWS[1], ""), rows)


def _showcase(out: Path) -> Path:
    """Replay the recorded model dialogue, unless an earlier demo has."""
    from hybrid.cli.progress import ProgressBar

    transcript = _transcript()
    folder = _place(out, "showcase", lambda each: _holds_replay(each, transcript))
    if not folder.exists():
        with ProgressBar("showcase") as bar:
            hybrid.replay(transcript, folder, watcher=bar)
    return folder


def _holds_replay(folder: Path, transcript: Path) -> bool:
    from hybrid.store.transcript_reader import TranscriptReader

    with suppress(HybridError), hybrid.open_run(folder) as run, TranscriptReader(transcript) as reader:
        return run.config.settings == reader.config.settings and run.result().status == "finished"
    return False


def _transcript() -> Path:
    from hybrid.scenario.files import bundled

    return bundled("replays") / "sps.jsonl.gz"


def _dialogue() -> "list[RenderableType]":
    """As it was recorded, so that there is something to read before anything is compiled."""
    from hybrid.cli import dialogue_output
    from hybrid.orchestrator.replaying import unpack
    from hybrid.store import queries

    with TemporaryDirectory() as folder:
        unpack(_transcript(), Path(folder))
        with hybrid.open_run(folder) as run:
            talk = queries.conversation(run.database, _FIRST_TO_READ)
            label = run.scenario.llm.label
    # With the memories that they drew on, it would not fit a screen.
    talk["utterances"] = [line | {"drew_on": []} for line in talk["utterances"]]
    return [
        *dialogue_output.conversation(talk),
        "",
        paragraph((f"From the recorded showcase. {label}", "yellow"), indent=2),
    ]


def _ideas(results: "dict[str, Result]", showcase: Path, out: Path) -> "list[RenderableType]":
    sps = results["sps"]
    fork = (
        "fork",
        sps.path,
        "--year",
        sps.years // 2,
        "--out",
        out / "fork",
        "--set",
        "law.max_companions=0",
    )
    ideas = [
        (command("review", showcase), "read the model-written dialogue in a browser"),
        (command("review", sps.path, results["monogamy"].path), "the same lives under both laws"),
        (command("show", sps.path), "figures and lives, in the terminal"),
        (command(*fork), "repeal it half way"),
        (command("audit", "--quick", "--out", out / "audit"), "test the paper's claims"),
        (command("estimate", "sps", "--model", "openai/gpt-6-luna"), "the price of your own dialogue"),
    ]
    return [*suggestions("Try next", ideas)]
