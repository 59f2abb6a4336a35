"""What the commands of every study share: their options, their scenarios, and how they end."""

import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from hybrid.cli.options import load
from hybrid.cli.terminal import columns, console, heading, paragraph, say, say_json, text
from hybrid.errors import Paused
from hybrid.text import command_line

if TYPE_CHECKING:
    from hybrid.review.reports.tables import Table
    from hybrid.scenario.scenario import Scenario
    from hybrid.studies.runner import StudyConfig

Baseline = Annotated[str, Argument(metavar="SCENARIO_A", help="The baseline: a preset or a TOML file.")]
Reform = Annotated[str, Argument(metavar="SCENARIO_B", help="What is set against it.")]
StudyOut = Annotated[
    Path, Option(metavar="DIR", help="The study's folder. The same command goes on where it stopped.")
]
Seeds = Annotated[int, Option(metavar="N", min=2, help="Seeds for each interval.")]
FirstSeed = Annotated[int | None, Option(metavar="N", help="The first seed.")]
Workers = Annotated[
    int | None, Option(metavar="N", min=1, max=256, help="Local processes; one a core unless given.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of local processes.")
]
StudyBudget = Annotated[
    float | None, Option(metavar="USD", min=0, help="Allows a model to be called. All the runs share it.")
]

#: The narrowest column in which words read well.
_PROSE = 20
_UNPUBLISHED = ("out", "workers", "scheduler", "base_url", "db", "as_json")


def pair(a: str, b: str, sets: list[str] | None, **flags: Any) -> "dict[str, Scenario]":
    from hybrid.scenario.personas import bare_name

    first, second = (bare_name(source).removesuffix(".toml") for source in (a, b))
    names = (first, second) if first != second else (f"{first} (A)", f"{second} (B)")
    return {name: load(source, sets, **flags) for name, source in zip(names, (a, b), strict=True)}


def crowd_pair(a: str, b: str, sets: list[str] | None, **flags: Any) -> "dict[str, Scenario]":
    """Scripted personas make a run twenty times as slow, so they are left out unless --set asks."""
    return pair(a, b, ["personas.fraction=0", *(sets or ())], **flags)


def run_study(
    context: Context, study: "Callable[[StudyConfig], dict[str, Any]]", tables: int, bulky: Sequence[str] = ()
) -> None:
    """Do a study as the command's options describe it, then write and print its report."""
    from hybrid.cli.progress import ProgressBar
    from hybrid.review.reports import page
    from hybrid.review.reports.studies import of_study
    from hybrid.review.reports.tables import Table
    from hybrid.studies.runner import StudyConfig

    given = context.params
    out = Path(given["out"]).expanduser()
    with ProgressBar() as bar:
        try:
            results = study(
                StudyConfig(
                    out, given["workers"], given["scheduler"], given.get("budget"), _typed(context), bar
                )
            )
        except Paused as pause:
            raise Paused(f"{pause} Finished runs are kept: run the study's command again to go on.") from None
        bar.status("Writing the report")
        path = page.write(report := of_study(out), out)
    if given["as_json"]:
        say_json(_without(bulky, results) | {"report": str(path)})
        return
    if report.finding:
        say(paragraph((report.finding, "bold")))
    for table in [part for part in report.parts if isinstance(part, Table)][:tables]:
        show(table.without_links())
    say(
        "",
        paragraph((report.caution, "dim")),
        text("Wrote ", (path, "cyan"), ", with figures/ and tables/ beside it."),
    )


def _without(keys: Sequence[str], value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without(keys, it) for key, it in value.items() if key not in keys}
    return [_without(keys, it) for it in value] if isinstance(value, list) else value


def show(table: "Table") -> None:
    """No number or word is ever cut: a table too wide for the window becomes a list."""
    rows, kinds, titles, needed = table.shown(brief=True), [], [], 0
    for (title, form), *cells in zip(table.columns.items(), *rows, strict=True):
        is_prose = not form and any(" " in cell for cell in cells)
        width = max(
            [*map(len, title.split()), *(min(len(cell), _PROSE if is_prose else 999) for cell in cells)]
        )
        kinds.append("right" if form else "wrap" if is_prose else "left")
        titles.append(textwrap.fill(title, width))
        needed += width + 2
    say(heading(table.title))
    if not rows:
        say(paragraph(table.note, indent=2))
    elif needed <= console().width:
        say(columns([map(text, row) for row in rows], *kinds, header=titles))
    else:
        for first, *rest in rows:
            cells = [f"{title}: {cell}" for title, cell in zip(list(table.columns)[1:], rest, strict=True)]
            say(text("  ", (first, "bold")), paragraph("; ".join(cells), indent=4))


def _typed(context: Context) -> str:
    """The command again, fit to publish: with no folder and no address."""
    from hybrid.scenario.personas import bare_name

    words = ["hybrid", context.info_name or ""]
    for parameter in context.command.params:
        value, flag = context.params.get(parameter.name or ""), parameter.opts[0]
        if parameter.name in _UNPUBLISHED or value is None or value is False:
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            key, sign, rest = str(each).rpartition("=")
            is_path = re.search(r"[/\\]", rest) and "model" not in f"{flag} {key}".lower()
            shown = key + sign + (bare_name(rest) if is_path else rest)
            if "base_url" not in str(each).lower():
                words += [flag] if each is True else [flag, shown] if flag.startswith("-") else [shown]
    return command_line([*words, "--out", "DIR"])
