"""hybrid report"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hybrid.cli.indicator import doing
from hybrid.cli.options import Db, Json, opened_runs
from hybrid.cli.terminal import say, say_json, text
from hybrid.errors import InputError
from hybrid.user_folders import can_write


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
    out = (out or folders[0]).expanduser()
    if not can_write(out):
        raise InputError(f"{out} cannot be written. Name another folder for the report in --out.")
    path = write_report(folders, out, db)
    if as_json:
        say_json({"report": str(path)})
    else:
        say(text("Wrote ", (path, "cyan"), ", with figures/ and tables/ beside it."))


def write_report(folders: list[Path], out: Path, db: str | None = None) -> Path:
    doing("Writing the report")
    from hybrid.review.reports import page, runs, studies
    from hybrid.studies.folder import STUDY

    if any((folder / STUDY).is_file() for folder in folders):
        if len(folders) > 1:
            raise InputError("A study has a report of its own. Give its folder alone.")
        return page.write(studies.of_study(folders[0]), out)
    with opened_runs(folders, db) as opened:
        return page.write(runs.of_runs(opened), out)
