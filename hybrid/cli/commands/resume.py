"""hybrid resume"""

import hybrid
from hybrid.cli.commands.run import report_result
from hybrid.cli.options import BaseUrl, Budget, Db, Json, RunFolder, Sets, overrides


def resume(
    folder: RunFolder,
    budget: Budget = None,
    base_url: BaseUrl = None,
    sets: Sets = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Go on with a paused or killed run, paying for nothing twice."""
    from hybrid.cli.progress import ProgressBar

    changes = overrides(sets, budget=budget, base_url=base_url)
    with ProgressBar() as bar:
        result = hybrid.resume(folder, changes, db=db, watcher=bar)
    report_result(result, as_json, db, changes.get("llm.base_url"))
