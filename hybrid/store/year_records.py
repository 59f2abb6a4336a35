"""A year's record: its figures, its digest, its calls and its personas' rows.

The engine, the database and the transcript all hold years in this form, so one can check another.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any

from sqlalchemy import Table, bindparam, select

from hybrid.store import schema
from hybrid.store.database import Database, Row
from hybrid.text import storable
from hybrid.world.terms import Terms

if TYPE_CHECKING:
    from hybrid.minds.records import PersonaRecords, Thought

#: The personas' tables, by the names that their rows have in a transcript.
PERSONA_TABLES = {
    "persona": schema.personas,
    "conversation": schema.conversations,
    "utterance": schema.utterances,
    "decision": schema.decisions,
    "thought": schema.thoughts,
    "memory": schema.memories,
    "spell": schema.spells,
    "report": schema.reports,
    "situation": schema.situations,
    "answers": schema.answers,
}
CALL_TABLES = {"text": schema.texts, "call": schema.calls}
#: In a year's state: the correction that the crowd follows from the next year on.
CORRECTION = "correction"
#: There too: the answers that took no call, as rows of kind, choice, shadow choice and count.
BY_PLAN = "by_plan"


@dataclass(frozen=True)
class YearRecord:
    """`figures` is None in a year that was begun and not finished, which has only calls."""

    year: int
    figures: Row | None
    rows: dict[str, list[Row]] = field(default_factory=dict)


def persona_rows(records: "PersonaRecords", given: list[Row], state: Row) -> dict[str, list[Row]]:
    """What a new year adds to PERSONA_TABLES, with more `state`. Its calls are in the journal."""
    lines = [(talk.id, line) for talk in records.conversations for line in talk.utterances]
    thinking: list[tuple[int, Thought]] = [(each.person_id, each.thought) for each in records.decisions]
    thinking += [(line.speaker_id, line.thought) for _, line in lines if line.thought]
    thoughts = {thought.call_key: (thought, who) for who, thought in thinking}
    reflected = {
        each.memory_id: {"source": each.source, "place": each.call_key} for each in records.reflections
    }
    values: dict[str, list[Row]] = {
        "persona": [_fields(each) | {"traits": each.traits._asdict()} for each in records.selected],
        "conversation": [_fields(each) for each in records.conversations],
        "utterance": [
            _fields(line) | {"conversation_id": id_, "place": line.thought and line.thought.call_key}
            for id_, line in lines
        ],
        "decision": [_fields(each) | {"place": each.thought.call_key} for each in records.decisions],
        "thought": [
            _fields(each) | {"place": key, "person_id": who} for key, (each, who) in thoughts.items()
        ],
        "memory": [
            _fields(each)
            | reflected.get(each.id, {})
            | {"year": records.year, "happened": each.year if each.recorded else None}
            for each in records.memories
        ],
        "spell": [{"person_id": person, "role": role} for person, role in records.roles.items()],
        "report": [_fields(each) for each in records.reports],
        "situation": [{"person_id": each.person_id, "situation": each} for each in records.situations],
        "answers": [{"given": given, "state": records.state | state}],
    }
    return {
        kind: _in_order(table, [encode_row(table, {"year": records.year} | each) for each in values[kind]])
        for kind, table in PERSONA_TABLES.items()
    }


def with_state(rows: dict[str, list[Row]], more: Row) -> dict[str, list[Row]]:
    """A new year's rows, with more in their state."""
    answers = decode_row(schema.answers, rows["answers"][0])
    return rows | {"answers": [encode_row(schema.answers, answers | {"state": answers["state"] | more})]}


def recorded_correction(rows: dict[str, list[Row]]) -> Any:
    """The fit that was made at the end of a year, or None."""
    return next((json.loads(row["state"]).get(CORRECTION) for row in rows.get("answers", ())), None)


def read_years(database: Database) -> Iterator[YearRecord]:
    """Every committed year, and then the unfinished one. A text comes with its first call."""
    years: list[tuple[int, Row | None]] = [(row["year"], row) for row in read_figures(database)]
    if database.rows(select(schema.calls.c.id).where(schema.calls.c.year == len(years)).limit(1)):
        years.append((len(years), None))
    read, known = year_reader(database, {"call": schema.calls} | PERSONA_TABLES), set[str]()
    for year, figures in years:
        rows = read(year)
        if new := {id_ for call in rows.get("call", ()) for id_ in text_ids(call)} - known:
            rows = {"text": _in_order(schema.texts, database.rows_among(schema.texts.c.id, new))} | rows
            known |= new
        yield YearRecord(year, figures, rows)


def year_reader(database: Database, kinds: dict[str, Table]) -> Callable[[int], dict[str, list[Row]]]:
    """Gives a year's rows of these kinds."""
    # A run with no personas has a hundred years of empty tables.
    queries = {
        kind: select(table).where(table.c.year == bindparam("year"))
        for kind, table in kinds.items()
        if database.rows(select(table.c.year).limit(1))
    }
    return lambda year: {
        kind: _in_order(kinds[kind], database.rows(query, {"year": year})) for kind, query in queries.items()
    }


def read_figures(database: Database) -> list[Row]:
    return database.rows(select(schema.years).order_by("year"))


def add_rows(database: Database, rows: dict[str, list[Row]], kinds: dict[str, Table]) -> None:
    for kind, table in kinds.items():
        database.insert_rows(table, rows.get(kind, ()))


def text_ids(call: Row) -> list[str]:
    return [*json.loads(call["system_ids"]), call["schema_id"]]


def encode_row(table: Table, values: Row) -> Row:
    """Values as the table holds them: its columns alone, with JSON as text."""
    row = {}
    for name, is_json in _json_columns(table).items():
        value = values.get(name)
        if is_json and value is not None:
            value = _ENCODER.encode(value) if value != () else "[]"
        row[name] = storable(value) if isinstance(value, str) else value
    return row


def decode_row(table: Table, row: Row) -> Row:
    """The reverse of `encode_row`."""
    is_json = _json_columns(table)
    return {name: json.loads(value) if value and is_json[name] else value for name, value in row.items()}


@cache
def _json_columns(table: Table) -> dict[str, bool]:
    return {str(column.name): "json" in column.info for column in table.c}


def _in_order(table: Table, rows: list[Row]) -> list[Row]:
    """Sorted here, as the two databases order text differently."""
    return sorted(rows, key=itemgetter(*table.primary_key.columns.keys()))


def _fields(record: Any) -> Row:
    if isinstance(record, Terms):  # The first three are always written, as the first release did.
        return {name: it for at, (name, it) in enumerate(vars(record).items()) if at < 3 or it is not None}
    kind: type = type(record)
    names, read = _reader(kind)
    return dict(zip(names, read(record), strict=True))


@cache
def _reader(cls: Any) -> tuple[list[str], Callable[[Any], Any]]:
    names = sorted(getattr(cls, "__dataclass_fields__", None) or cls.model_fields)
    return names, attrgetter(*names)


_ENCODER = json.JSONEncoder(
    ensure_ascii=False, separators=(",", ":"), sort_keys=True, check_circular=False, default=_fields
)
