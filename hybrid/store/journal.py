"""The journal of model calls, in the run's database."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from itertools import repeat

from sqlalchemy import and_, case, func, select
from xxhash import xxh3_64_hexdigest

from hybrid.errors import ReplayMismatch
from hybrid.llm.calls import Call, Place, Reservation, Totals
from hybrid.store.database import Database, Row
from hybrid.store.schema import calls, notes, reservations, texts

#: System prompts come in parts that many calls share, as they do schemas, so each text is kept once.
text_id = lru_cache(maxsize=2048)(lambda text: xxh3_64_hexdigest(text.encode()))


def call_id(call: Call) -> str:
    """The same in every copy of a run, whatever the order in which replies came."""
    return f"{call.place.key}#{call.request_hash[-6:]}.{call.attempt}"


class SqlJournal:
    """Holds the calls of one year in memory at a time."""

    def __init__(self, database: Database) -> None:
        #: While it is set, a call that is not found is an error, never an expense.
        self.closed = False
        self._database = database
        self._totals = total_calls(database)
        self._year: int | None = None
        self._attempts: dict[tuple[str, str], list[Call]] = defaultdict(list)
        self._unasked: dict[tuple[str, str], list[Call]] = {}
        self._unsaved: list[Call] = []
        self._unused: list[str] = []

    def find(self, place_key: str, request_hash: str) -> Sequence[Call]:
        self._load(year := int(place_key[1:].partition("/")[0]))
        found = tuple(self._attempts.get((place_key, request_hash), ()))
        self._unasked.pop((place_key, request_hash), None)
        if self.closed and not (found and found[-1].final):
            raise ReplayMismatch(
                f"Year {year}: the record has no reply to call {place_key} as it is now asked. This fork was "
                "stopped before it had taken over its parent's past, and has paid for nothing. Fork again."
            )
        return found

    def holds(self, place: Place, hash_ending: str) -> bool:
        self._load(place.year)
        return any(key == place.key and digest.endswith(hash_ending) for key, digest in self._attempts)

    def unasked(self, year: int) -> Sequence[Call]:
        self._load(year)
        return [call for attempts in self._unasked.values() for call in attempts]

    def mark_unused(self, calls: Sequence[Call]) -> None:
        self._unused += map(call_id, calls)

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        if durable:
            with self._database.transaction():
                add_calls(self._database, [call])
                self.release([settles] if settles else [])
        else:
            self._unsaved.append(call)
        self._attempts[call.place.key, call.request_hash].append(call)
        self._totals.add(call)

    def save(self) -> None:
        """Write the calls that waited for the year's transaction."""
        add_calls(self._database, self._unsaved)
        self._database.update(calls, self._unused, {"unused": repeat(True)})
        self._unsaved.clear()
        self._unused.clear()

    def totals(self) -> Totals:
        return replace(self._totals)

    def reserve(self, wanted: Sequence[Reservation]) -> None:
        with self._database.transaction():
            self._database.insert_rows(reservations, [asdict(each) for each in wanted])

    def release(self, ids: Sequence[str]) -> None:
        with self._database.transaction():
            for id_ in ids:
                self._database.execute(reservations.delete().where(reservations.c.id == id_))

    def reservations(self) -> Sequence[Reservation]:
        return [Reservation(**row) for row in self._database.rows(select(reservations).order_by("id"))]

    def note(self, key: str) -> str | None:
        return self._database.execute(select(notes.c.text).where(notes.c.name == key)).scalar()

    def set_note(self, key: str, text: str | None) -> None:
        with self._database.transaction():
            self._database.execute(notes.delete().where(notes.c.name == key))
            if text is not None:
                self._database.insert_rows(notes, [{"name": key, "text": text}])

    def _load(self, year: int) -> None:
        if year == self._year:
            return
        self._year = year
        self._attempts.clear()
        for call in calls_of(self._database, year):
            self._attempts[call.place.key, call.request_hash].append(call)
        self._unasked = {key: list(found) for key, found in self._attempts.items() if not found[0].unused}
        for call in self._unsaved:
            self._attempts[call.place.key, call.request_hash].append(call)


def add_calls(database: Database, new: Sequence[Call]) -> None:
    shared = {text_id(text): text for call in new for text in (*call.system, call.schema)}
    database.insert(texts, {"id": shared.keys(), "text": shared.values()}, or_ignore=True)
    database.insert_rows(calls, [call_row(call) for call in new])


def call_row(call: Call) -> Row:
    row = {"id": call_id(call), "place": call.place.key} | call.to_json()
    row["system_ids"] = json.dumps([text_id(part) for part in row.pop("system")], separators=(",", ":"))
    row["schema_id"], row["prompt"] = text_id(row.pop("schema")), row.pop("user")
    return row


def calls_of(database: Database, year: int) -> list[Call]:
    return with_texts(database, database.rows(select(calls).where(calls.c.year == year).order_by("attempt")))


def with_texts(database: Database, rows: Sequence[Row]) -> list[Call]:
    systems = [json.loads(row["system_ids"]) for row in rows]
    wanted = {row["schema_id"] for row in rows}.union(*systems)
    shared = {row["id"]: row["text"] for row in database.rows_among(texts.c.id, wanted)}
    return [
        Call.from_json(
            row
            | {
                "system": [shared[id_] for id_ in ids],
                "schema": shared[row["schema_id"]],
                "user": row["prompt"],
            }
        )
        for row, ids in zip(rows, systems, strict=True)
    ]


def has_spent(database: Database, after_year: int | None) -> bool:
    """Whether the run holds anything that cost money or somebody's time, beyond what it inherited."""
    own = select(calls.c.id).where(
        calls.c.model != "scripted", calls.c.year > (-1 if after_year is None else after_year)
    )
    return bool(database.rows(select(reservations).limit(1)) or database.rows(own.limit(1)))


def total_calls(database: Database) -> Totals:
    column = calls.c
    terms = (
        column.input_tokens,
        column.output_tokens,
        column.cost_usd,
        case((and_(column.final, column.status != "ok"), 1), else_=0),
        case((column.status == "refusal", 1), else_=0),
        case((column.model.like("%/%"), column.input_tokens + column.output_tokens), else_=0),
    )
    count, read, written, usd, *rest = database.execute(
        select(func.count(), *(func.coalesce(func.sum(term), 0) for term in terms))
    ).one()
    return Totals(count, int(read), int(written), float(usd), *map(int, rest))
