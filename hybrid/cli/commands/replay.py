"""hybrid replay"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hybrid
from hybrid.cli.commands.run import report_result
from hybrid.cli.options import Db, Json, Out


def replay(
    transcript: Annotated[Path, Argument(metavar="TRANSCRIPT", help="A transcript, or the folder of a run.")],
    out: Out,
    strict: Annotated[bool, Option("--strict", help="Exit 4 if it cannot be re-simulated.")] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Re-simulate a transcript with no key and no network, and check every year."""
    from hybrid.cli.progress import ProgressBar

    with ProgressBar() as bar:
        result = hybrid.replay(transcript, out, strict=strict, db=db, watcher=bar)
    report_result(
        result, as_json, db, None, "Replayed, and every year matches" if result.simulated else "Opened"
    )
