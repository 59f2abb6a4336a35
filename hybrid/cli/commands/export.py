"""hybrid export"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from hybrid.cli.options import Db, Json
from hybrid.cli.review_options import (
    Only,
    Readable,
    SearchModel,
    chosen_entries,
    chosen_segments,
    count_entries,
)
from hybrid.cli.terminal import say, say_json, text
from hybrid.errors import InputError
from hybrid.text import counted


class Format(StrEnum):
    csv = "csv"
    parquet = "parquet"
    graphml = "graphml"
    markdown = "markdown"
    qdpx = "qdpx"
    html = "html"
    codings = "codings"
    qdc = "qdc"
    segments = "segments"


def export(
    path: Readable,
    form: Annotated[Format, Option("--format", case_sensitive=False, show_default=False)],
    out: Annotated[
        Path, Option(metavar="PATH", help="A new file; for csv and parquet, a folder.", show_default=False)
    ],
    only: Only = None,
    year: Annotated[int | None, Option(metavar="Y", help="For graphml.", show_default="the last")] = None,
    utf16: Annotated[bool, Option("--utf16", help="For qdpx: an emoji counts as two positions.")] = False,
    search_model: SearchModel = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write a run's tables, network, dialogue or codings for other programs and for colleagues."""
    from hybrid.cli.progress import ProgressBar
    from hybrid.review import exports
    from hybrid.review.corpus.catalog import open_runs

    flags = {
        "--only": (only, [*exports.READABLE, "segments"]),
        "--year": (year is not None, ["graphml"]),
        "--utf16": (utf16, ["qdpx"]),
    }
    for flag, (given, forms) in flags.items():
        if given and form not in forms:
            raise InputError(f"{flag} is only for --format {', '.join(forms)}. Leave it out.")
    if out.exists() and (form in exports.SUFFIXES or not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} exists, and no export overwrites anything. Choose another --out.")
    with ProgressBar() as bar, open_runs([path], db) as (corpus,):
        bar.status("Exporting")
        coded = chosen_segments(corpus, only or []) if form == "segments" else []
        entries = exports.annotated_or_spoken(corpus)
        if only and form in exports.READABLE:
            entries = chosen_entries(corpus, only, search_model)
        files = exports.export(corpus, form.value, out, entries, coded=coded, year=year, utf16=utf16)
    held = len(entries) if form in exports.READABLE else None
    if as_json:
        return say_json({"format": form.value, "files": list(map(str, files)), "entries": held})
    what = counted(len(files), "file") if held is None else count_entries(held)
    what = f"the segments of {counted(len(coded), 'passage')}" if coded else what
    return say(text(f"Wrote {what} to ", (out, "cyan")))
