"""hybrid extrapolate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from hybrid.cli import study_options
from hybrid.cli.options import Db, Json, opened_runs

if TYPE_CHECKING:
    from hybrid.studies.runner import StudyConfig


def extrapolate(
    context: Context,
    folders: Annotated[
        list[Path],
        Argument(metavar="RUN...", help="Runs with personas, of any laws and models.", show_default=False),
    ],
    out: study_options.StudyOut,
    seeds: study_options.Seeds = 16,
    years: Annotated[
        int | None, Option(metavar="N", min=1, help="Years to simulate; the first run's unless given.")
    ] = None,
    db: Db = None,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: Json = False,
) -> None:
    """Show what the world would do if everybody chose as the personas did. It calls no model."""
    from hybrid.studies.extrapolation.study import run_extrapolation

    def study(config: "StudyConfig") -> dict[str, Any]:
        with opened_runs(folders, db) as runs:
            return run_extrapolation(runs, seeds, config, years)

    study_options.run_study(context, study, 3, bulky=["yearly", "excerpts"])
