"""Reading the personas back from a run's database, as they stood at the end of a year."""

import json
from collections.abc import Collection, Sequence

from pydantic import TypeAdapter
from sqlalchemy import Table, func, select

from hybrid.minds.history import DriverHistory, HeardRecords, PersonaHistory, ReasonText, SpokenText
from hybrid.minds.identity import BigFive
from hybrid.minds.memory import Memory
from hybrid.minds.records import Persona
from hybrid.store import queries, schema
from hybrid.store.database import Database, Row
from hybrid.store.past import read_past
from hybrid.store.year_records import decode_row

_PERSONA, _MEMORY = TypeAdapter(Persona), TypeAdapter(Memory)


def read_history(database: Database, year: int, embedding_model: str | None) -> DriverHistory:
    """A record of the wrong shape raises ValueError, LookupError or TypeError."""
    selected = sorted(
        map(persona_of, _until(database, schema.personas, year)), key=lambda it: (it.year, it.person_id)
    )
    people = schema.people.c
    ever = select(people.id).where(people.id.in_(select(schema.personas.c.person_id)))
    alive = set(database.execute(ever.where(func.coalesce(people.death_year, year + 1) > year)).scalars())
    living = {it.person_id: it for it in selected if it.person_id in alive}
    memories: dict[int, list[Memory]] = {person: [] for person in living}
    for row in _theirs(database, schema.memories, living, year):
        memories[row["person_id"]].append(memory_of(row))
    heard = _heard(database, living, memories, year)
    embeddings = _embeddings(database, memories, year, embedding_model)
    remembered = {person for own in memories.values() for memory in own for person in memory.people}
    past = read_past(database, year)
    remembered |= {person for role in ("who", "other", "third") for person in past[role].tolist()}
    return DriverHistory(
        [
            PersonaHistory(it, memories[person], embeddings[person], heard[person])
            for person, it in living.items()
        ],
        [it for it in selected if it.from_card],
        queries.names(database, remembered),
        [json.loads(row["state"]) for row in _until(database, schema.answers, year)],
        _last_id(database, schema.decisions, year),
        _last_id(database, schema.conversations, year),
        past,
    )


def persona_of(row: Row) -> Persona:
    values = decode_row(schema.personas, row)
    return _PERSONA.validate_python(values | {"traits": BigFive(**values["traits"])})


def memory_of(row: Row) -> Memory:
    earlier = {} if row["happened"] is None else {"year": row["happened"], "recorded": row["year"]}
    return _MEMORY.validate_python(decode_row(schema.memories, row) | earlier)


def _heard(
    database: Database, living: dict[int, Persona], memories: dict[int, list[Memory]], year: int
) -> dict[int, HeardRecords]:
    heard = {
        person: HeardRecords(
            insights=[SpokenText(it.year, it.id, it.text) for it in own if it.kind == "reflection"]
        )
        for person, own in memories.items()
    }
    for row in _theirs(database, schema.decisions, living, year):
        heard[row["person_id"]].reasons.append(
            ReasonText(row["year"], row["id"], row["conversation_id"], row["reason"])
        )
    spoken: dict[int, list[str]] = {}
    for row in _until(database, schema.utterances, year):
        spoken.setdefault(row["conversation_id"], []).append(row["text"])
    for row in _until(database, schema.conversations, year):
        for person in json.loads(row["people"]):
            if person in living and living[person].year <= row["year"]:
                heard[person].conversations.append(
                    SpokenText(row["year"], row["id"], " ".join(spoken[row["id"]]))
                )
    return heard


def _embeddings(
    database: Database, memories: dict[int, list[Memory]], year: int, model: str | None
) -> dict[int, dict[int, Sequence[int]]]:
    """Each call embedded the latest memories that a persona had at the end of the call's year."""
    found: dict[int, dict[int, Sequence[int]]] = {person: {} for person in memories}
    calls = schema.calls.c
    made = select(calls.person_id, calls.year, calls.reply).order_by(calls.year)
    made = made.where(
        calls.purpose == "embedding", calls.model == model, calls.year <= year, calls.unused.is_(None)
    )
    for person, then, reply in database.execute(made) if model else ():
        ids = [memory.id for memory in memories.get(person, ()) if (memory.recorded or memory.year) <= then]
        if ids:
            found[person] |= dict(zip(reversed(ids), reversed(json.loads(reply)), strict=False))
    return found


def _until(database: Database, table: Table, year: int) -> list[Row]:
    return database.rows(select(table).where(table.c.year <= year).order_by(*table.primary_key))


def _theirs(database: Database, table: Table, people: Collection[int], year: int) -> list[Row]:
    rows = database.rows_among(table.c.person_id, people)
    return sorted((row for row in rows if row["year"] <= year), key=lambda row: row["id"])


def _last_id(database: Database, table: Table, year: int) -> int:
    return database.execute(select(func.max(table.c.id)).where(table.c.year <= year)).scalar() or 0
