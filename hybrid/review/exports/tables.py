"""Every view of a run, its passages and its codings, as a folder of CSV or Parquet files."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from hybrid.extras import need
from hybrid.files import replaced
from hybrid.review.coding.records import Mark, Memo, Rating, Reading, Record
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.markup import timestamp
from hybrid.store import schema
from hybrid.store.views import VIEWS
from hybrid.text import inert, printable

_BATCH = 20_000
_SPAN = {"entry": str, "passage": str, "start": int, "end": int, "quote": str}
#: The views that are not named after their table, and the columns that a view's table lacks.
_TABLES = {
    "yearly": schema.years,
    "informal_ties": schema.unions,
    "persona_spells": schema.spells,
    "self_reports": schema.reports,
}
_MADE_COLUMNS: dict[str, dict[str, type]] = {
    "events": {"tie_id": int},
    "persona_spells": {"start_year": int, "end_year": int},
    "memories": {"event_year": int},
}


class Sheet(NamedTuple):
    name: str
    columns: dict[str, type]
    rows: Iterable[Sequence[Any]]


def write_tables(corpus: RunCorpus, form: str, folder: Path) -> list[Path]:
    if form == "parquet":
        need("studies", "pyarrow")
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for sheet in (sheet for sheets in (_views, _passages, _codings) for sheet in sheets(corpus)):
        paths.append(folder / f"{sheet.name}.{form}")
        with replaced(paths[-1]) as file:
            (_write_parquet if form == "parquet" else _write_csv)(sheet, file)
    return paths


def _views(corpus: RunCorpus) -> Iterator[Sheet]:
    for name in VIEWS:
        table = _TABLES[name] if name in _TABLES else schema.metadata.tables[f"_{name}"]
        kinds = {it.name: it.type.python_type for it in (*schema.thoughts.c, *table.c)}
        kinds |= _MADE_COLUMNS.get(name, {})
        kinds = {
            column: int if kind is bool else kind for column, kind in kinds.items()
        }  # Views give 0 or 1.
        result = corpus.run.database.execute(f"SELECT * FROM {name}")
        yield Sheet(name, {column: kinds[column] for column in map(str, result.keys())}, result)


def _passages(corpus: RunCorpus) -> Iterator[Sheet]:
    def rows() -> Iterator[tuple[Any, ...]]:
        for entry in corpus.index.entries.values():
            about = entry.year, corpus.law_in(entry.year), entry.topic, entry.outcome
            for it in entry.passages:
                who = corpus.index.person(it.speaker_id)
                yield entry.key, it.key, *about, it.kind, it.source, who.id, who.name, who.tier, it.text

    names = "entry passage year law topic outcome kind source person_id name tier text"
    yield Sheet("passages", {it: int if it in ("year", "person_id") else str for it in names.split()}, rows())


def _codings(corpus: RunCorpus) -> Iterator[Sheet]:
    """What a model labelled has tables of its own."""
    codings = corpus.codings
    names = {code.id: code.name for code in codings.codes()}

    def sheet(name: str, records: Iterable[Record], author: str, columns: dict[str, type]) -> Sheet:
        rows = [
            [
                names[it.code] if isinstance(it, Mark) and key == "code" else getattr(it, key)
                for key in columns
            ]
            + [it.by, timestamp(it.at).isoformat()]
            for it in records
        ]
        return Sheet(name, columns | {author: str, "time": str}, rows)

    codes = [(code.name, code.definition, ", ".join(code.cues)) for code in codings.codes()]
    yield Sheet("codebook", {"name": str, "definition": str, "cues": str}, codes)
    own = {"code": str, "blind": bool, "adopted_from": str}
    yield sheet("codings", codings.marks(by_model=False), "coder", _SPAN | own)
    yield sheet("memos", codings.standing(Memo), "coder", _SPAN | {"text": str})
    yield sheet(
        "readings", (it for it in codings.standing(Reading) if not it.by_model), "coder", {"entry": str}
    )
    yield sheet("model_labelled_codings", codings.marks(by_model=True), "model", _SPAN | {"code": str})
    rated = {"entry": str, "person_id": int, "score": int, "reason": str}
    yield sheet("model_labelled_ratings", codings.standing(Rating), "model", rated)


def _write_csv(sheet: Sheet, file: BinaryIO) -> None:
    """The byte-order mark tells spreadsheets that it is UTF-8.

    All text is quoted: a spreadsheet that splits at semicolons must find no formula after one.
    """
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    csv.writer(text).writerow(sheet.columns)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [inert(printable(cell)) if isinstance(cell, str) else cell for cell in row] for row in sheet.rows
    )
    text.detach()


def _write_parquet(sheet: Sheet, file: BinaryIO) -> None:
    import pyarrow
    import pyarrow.parquet

    kinds = {int: pyarrow.int64(), float: pyarrow.float64(), str: pyarrow.string(), bool: pyarrow.bool_()}
    shape, rows = (
        pyarrow.schema({name: kinds[kind] for name, kind in sheet.columns.items()}),
        iter(sheet.rows),
    )
    with pyarrow.parquet.ParquetWriter(file, shape) as writer:
        while batch := list(islice(rows, _BATCH)):
            writer.write_batch(pyarrow.record_batch(list(zip(*batch, strict=True)), schema=shape))
