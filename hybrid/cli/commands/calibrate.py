"""hybrid calibrate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hybrid.cli.options import Json
from hybrid.cli.terminal import columns, command, heading, say, say_json, suggestions, text

if TYPE_CHECKING:
    from hybrid.studies.calibration.society import Calibration

_MOST_AGENTS = 500_000


def calibrate(
    data: Annotated[Path, Option(metavar="DIR", help="A folder of tables: see docs/calibration.md.")],
    country: Annotated[str, Option(metavar="CODE", help="As in the tables, such as SWE.")],
    out: Annotated[Path, Option(metavar="FILE", help="A new TOML file. Its plot is written beside it.")],
    year: Annotated[
        int | None,
        Option(
            metavar="Y",
            min=1000,
            max=9999,
            help="The last year of the UN's tables to use.",
            show_default="the latest estimates",
        ),
    ] = None,
    tfr: Annotated[float | None, Option(min=0.1, max=9, help="Scale the birth rates to this TFR.")] = None,
    equal_sexes: Annotated[bool, Option("--equal-sexes", help="As many women as men.")] = False,
    credit: Annotated[str, Option(metavar="TEXT", help="Who made the tables. Kept with every run.")] = "",
    agents: Annotated[
        int, Option(metavar="N", min=1000, max=_MOST_AGENTS, help="People in a trial run. More is steadier.")
    ] = 15_000,
    as_json: Json = False,
) -> None:
    """Fit a society's monogamy baseline to public tables, and plot fit against target."""
    from hybrid.cli.progress import ProgressBar
    from hybrid.studies.calibration.society import calibrate as fit
    from hybrid.studies.calibration.sources import Sources

    with ProgressBar() as bar:
        done = fit(
            Sources(data.expanduser(), country, year),
            out.expanduser(),
            agents=agents,
            tfr=tfr,
            equal_sexes=equal_sexes,
            credit=credit,
            progress=lambda run, runs: bar.advance(f"Trial run {run} of {runs}", run, runs),
        )
    if as_json:
        say_json(_as_json(done))
    else:
        _summarise(done)


def _as_json(done: "Calibration") -> dict[str, Any]:
    targets = [
        {
            "topic": target.topic,
            "label": target.label,
            "at": target.position,
            "target": target.value,
            "model": target.measure(done.seen),
        }
        for target in done.targets
    ]
    files = {"society": str(done.society), "plot": str(done.plot)}
    return files | {
        "years": done.years,
        "targets": targets,
        "borrowed": done.borrowed,
        "warnings": done.warnings,
    }


def _summarise(done: "Calibration") -> None:
    rows = [
        (text(target.label), text(f"{target.value:.2f}"), text(f"{target.measure(done.seen):.2f}"))
        for target in done.targets
        if target.position is None
    ]
    say(
        heading("Years 1 to 30 under monogamy, on a seed that the fit did not use"),
        columns(rows, "left", "right", "right", header=("", "target", "model")),
        text("\nWrote ", done.society, " and ", done.plot, "."),
    )
    if done.borrowed:
        say(text("For want of a table, these are the United States': ", ", ".join(done.borrowed), "."))
    say(*(text(("Warning: ", "yellow"), warning) for warning in done.warnings))
    use = command("run", "sps", "--set", f"society={done.society}", "--no-store")
    say(*suggestions("Next", [(use, "use the new society")]))
