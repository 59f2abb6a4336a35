"""Reading a transcript, and saying exactly where it was edited or cut short. It is data, and nothing more."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model
from sqlalchemy import BigInteger, Column, Table

from hybrid.errors import InputError, ReplayMismatch
from hybrid.scenario.editions import as_stored, check_edition
from hybrid.scenario.files import MAX_DEPTH, is_too_deep
from hybrid.scenario.materials import Materials
from hybrid.store import schema
from hybrid.store.database import Row
from hybrid.store.run_config import parse_config
from hybrid.store.transcript import FORMAT, PEOPLE_TABLES, VERSION, seal
from hybrid.store.transcript_lines import Unreadable, read_lines
from hybrid.store.year_records import CALL_TABLES, PERSONA_TABLES, YearRecord, encode_row, text_ids

_CONFIG = ConfigDict(strict=True, allow_inf_nan=False, protected_namespaces=())
_PLANNED = ("settings", "eras", "policy", "shared_until", "composed_by", "composed_since")


class _Heading(BaseModel):
    model_config = _CONFIG

    type: str
    records: int
    year: int | None = None
    figures: dict[str, Any] | None = None
    calls: list[str] = []


class TranscriptReader:
    """Use it in a `with` block. `people` is filled once the last year has been read."""

    def __init__(self, path: Path) -> None:
        self.people: dict[str, list[Row]] = {}
        self._path = path
        self._lines = read_lines(path)
        self._line, self._year = 0, 0
        #: The calls that the present year lists and that have not come yet, last first.
        self._due: list[str] = []
        self._last_call: str | None = None
        self._texts: set[str] = set()

    def __enter__(self) -> Self:
        versions = self._header()
        opening = self._next()
        rows = self._rows(self._heading(opening, "scenario"), {"material": schema.materials})
        self.materials = Materials({row["name"]: row["text"] for row in rows.get("material", ())})
        given = {key: opening[key] for key in _PLANNED if key in opening}
        self.config = parse_config(versions | given, str(self._path)).published()
        if as_stored(self.config.settings)["edition"] != self.config.dynamics:
            self._line = 1
            raise self._damaged("was edited: it gives another edition than the scenario does")
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.close()

    def years(self) -> Iterator[YearRecord]:
        unfinished = False
        while (entry := self._next()).get("type") != "end":
            heading = self._heading(entry, "year")
            if heading.year != self._year or self._year > self.config.years or unfinished:
                self._due = heading.calls[:1]
                raise self._damaged(f"is out of place: it opens year {heading.year}")
            figures, self._due = heading.figures, heading.calls[::-1]
            figures = None if figures is None else self._row(schema.years, figures | {"year": self._year})
            yield YearRecord(self._year, figures, self._rows(heading, CALL_TABLES | PERSONA_TABLES))
            unfinished = figures is None
            self._year += 1
        self._year = max(self._year - 1, 0)
        ending = self._heading(entry, "end")
        self.people = self._rows(ending, PEOPLE_TABLES)
        if self._read() is not None:
            raise self._damaged("was added after the end")

    def _header(self) -> Row:
        """It has no seal, as it says nothing about what happened."""
        header = _parsed(self._read() or "")
        if header is None or header.get("format") != FORMAT:
            raise InputError(f"{self._path}: is not a transcript. Give a run's transcript.jsonl.gz.")
        if header.get("version") not in range(1, VERSION + 1):
            raise InputError(
                f"{self._path}: is not of version 1 to {VERSION}, which this release reads. Upgrade hybrid."
            )
        check_edition(header.get("dynamics"), str(self._path))
        return {"dynamics": header.get("dynamics"), "software": header.get("software", "")}

    def _rows(self, heading: _Heading, tables: dict[str, Table]) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = {}
        for _ in range(heading.records):
            entry = self._next()
            kind = str(entry.get("type"))
            if kind not in tables or entry.get("year", self._year) != self._year:
                raise self._damaged("comes too soon: a line before it was removed")
            rows.setdefault(kind, []).append(row := self._row(tables[kind], entry))
            if kind == "text":
                self._texts.add(row["id"])
            elif kind == "call":
                self._tick_off(row)
        if self._due:
            raise self._damaged("ends a year that lacks a call")
        return rows

    def _tick_off(self, call: Row) -> None:
        if self._due[-1:] != [call["id"]]:
            raise self._damaged("is not the call that belongs there: a line was removed, added or moved")
        if not self._texts.issuperset(text_ids(call)):
            raise self._damaged("uses a text that was removed")
        self._last_call = self._due.pop()

    def _row(self, table: Table, entry: Row) -> Row:
        try:
            return encode_row(table, vars(_shape(table).model_validate(entry)))
        except ValidationError as error:
            raise self._damaged(f"has no valid {error.errors()[0]['loc'][0]}") from None

    def _heading(self, entry: Row, kind: str) -> _Heading:
        with suppress(ValidationError):
            if (heading := _Heading.model_validate(entry)).type == kind:
                return heading
        raise self._damaged("is out of place: a line was added, removed or moved")

    def _next(self) -> Row:
        line = self._read()
        entry = None if line is None else _parsed(line)
        if entry and line and line.count("[") + line.count("{") > MAX_DEPTH and is_too_deep(entry):
            raise InputError(
                f"{self._path}, line {self._line}: is nested more than the limit of {MAX_DEPTH} deep."
            )
        if line is None or (entry is None and not line.endswith("\n")):
            raise self._damaged("is the last: the transcript was cut short")
        if entry is None or entry.pop("seal", None) != seal(entry):
            place = entry and entry.get("type") != "call" and entry.get("place")
            raise self._damaged("was edited", place if isinstance(place, str) else None)
        return entry

    def _read(self) -> str | None:
        try:
            self._line, line = next(self._lines)
        except StopIteration:
            return None
        except Unreadable:
            raise self._damaged(
                "is the last that can be unpacked: the file was cut short or damaged"
            ) from None
        return line

    def _damaged(self, problem: str, call: str | None = None) -> ReplayMismatch:
        call = call or (self._due[-1] if self._due else None)
        after = f"after call {self._last_call}" if self._last_call else "before any call"
        where = f"call {call[:200]}" if call else after
        return ReplayMismatch(
            f"Year {self._year}, {where}: line {self._line} of {self._path} {problem}. "
            "Get a whole copy; `hybrid resume RUN` writes one from the run's folder."
        )


def _parsed(line: str) -> Row | None:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) else None


@cache
def _shape(table: Table) -> type[BaseModel]:
    columns: dict[str, Any] = {
        column.name: (_kind(column) | None, None) if column.nullable else (_kind(column), ...)
        for column in table.c
    }
    return create_model("Record", __config__=_CONFIG, **columns)


def _kind(column: Column[Any]) -> Any:
    if column.type.python_type is int:
        limit = 2**63 if isinstance(column.type, BigInteger) else 2**31
        return Annotated[int, Field(gt=-limit, lt=limit)]
    return column.info.get("shape", column.type.python_type)
