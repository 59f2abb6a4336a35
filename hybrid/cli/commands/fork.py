"""hybrid fork"""

from typing import Annotated

from typer import Option

import hybrid
from hybrid.cli.commands.run import report_result
from hybrid.cli.options import BaseUrl, Budget, Db, Json, Model, Out, RunFolder, Sets, Years, overrides


def fork(
    folder: RunFolder,
    year: Annotated[
        int, Option(metavar="Y", help="The last year that the two runs share.", show_default=False)
    ],
    out: Out,
    sets: Sets = None,
    years: Years = None,
    model: Model = None,
    base_url: BaseUrl = None,
    budget: Budget = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Branch off a run with another law or model, paying nothing for the shared past."""
    from hybrid.cli.progress import ProgressBar

    changes = overrides(sets, years=years, model=model, base_url=base_url, budget=budget)
    with ProgressBar() as bar:
        result = hybrid.fork(folder, year, out, changes, db=db, watcher=bar)
    report_result(result, as_json, db, changes.get("llm.base_url"))
