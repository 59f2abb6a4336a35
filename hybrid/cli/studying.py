"""compare, audit and report."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import hybrid
from hybrid.cli.benches import (
    Baseline,
    FirstSeed,
    Reform,
    Scheduler,
    Seeds,
    StudyBudget,
    StudyOut,
    Workers,
    conduct,
    pair,
)
from hybrid.cli.options import Agents, BaseUrl, Db, Json, Model, Sets, Years, overrides
from hybrid.cli.terminal import say, say_json, text
from hybrid.errors import InputError


def compare(
    context: Context,
    a: Baseline,
    b: Reform,
    out: StudyOut,
    seeds: Seeds = 20,
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: FirstSeed = None,
    model: Model = None,
    base_url: BaseUrl = None,
    budget: StudyBudget = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run two scenarios on the same seeds, and give B less A with intervals. Settings apply to both."""
    from hybrid.studies.comparing import run_comparison

    scenarios = pair(a, b, sets, agents=agents, years=years, seed=seed, model=model, base_url=base_url)
    conduct(context, lambda bench: run_comparison(scenarios, seeds, bench), 2, bulky=["yearly"])


def audit(
    context: Context,
    out: StudyOut,
    quick: Annotated[
        bool, Option("--quick", help="Only the prototype's scale: 1,000 people, 50 years.")
    ] = False,
    seeds: Seeds = 30,
    sets: Sets = None,
    seed: FirstSeed = None,
    budget: StudyBudget = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Put each of the paper's claims to the model, and find the lever behind each effect."""
    from hybrid.studies import auditing

    conduct(context, lambda bench: auditing.audit(overrides(sets, seed=seed), seeds, bench, quick=quick), 2)


def report(
    folders: Annotated[
        list[Path], Argument(metavar="FOLDER...", help="A study, or one or more runs.", show_default=False)
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where it goes; the first folder unless given.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write one HTML page, with its plots as SVG and PNG and its tables as CSV."""
    folders = [folder.expanduser() for folder in folders]
    if out and out.exists() and not (out / "report.html").is_file() and (out.is_file() or any(out.iterdir())):
        raise InputError(f"{out} exists, and is neither empty nor an earlier report. Choose another --out.")
    path = write_report(folders, (out or folders[0]).expanduser(), db)
    if as_json:
        say_json({"report": str(path)})
    else:
        say(text("Wrote ", (path, "cyan"), ", with figures/ and tables/ beside it."))


def write_report(folders: list[Path], out: Path, db: str | None = None) -> Path:
    from hybrid.review.reports import page, runs, studies
    from hybrid.studies.folder import STUDY

    if any((folder / STUDY).is_file() for folder in folders):
        if len(folders) > 1:
            raise InputError("A study has a report of its own. Give its folder alone.")
        return page.write(studies.of_study(folders[0]), out)
    names = [folder.resolve().name for folder in folders]
    with ExitStack() as stack:
        opened = {
            name if names.count(name) == 1 else f"{name} ({number})": stack.enter_context(
                hybrid.open_run(folder, db=db)
            )
            for number, (name, folder) in enumerate(zip(names, folders, strict=True), 1)
        }
        return page.write(runs.of_runs(opened), out)
