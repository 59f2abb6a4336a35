"""hybrid merge"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from hybrid.cli.indicator import doing
from hybrid.cli.options import Db, Json
from hybrid.cli.review_options import Readable
from hybrid.cli.terminal import say, say_json, text
from hybrid.text import counted


def merge(
    path: Readable,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="From `export --format codings`.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Add the codings that were made in another copy of a run. Nothing is overwritten."""
    from hybrid.review.coding import exchange
    from hybrid.review.corpus.catalog import open_runs
    from hybrid.scenario.files import read_text

    doing("Merging")
    with open_runs([path], db) as (corpus,):
        added = sum(exchange.merge(corpus, read_text(file), str(file)) for file in files)
    return say_json({"added": added}) if as_json else say(text(f"Merged {counted(added, 'new record')}."))
