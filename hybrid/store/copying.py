"""Copying a run's first years into the database of its fork."""

import numpy as np
from sqlalchemy import ColumnElement, Table, case, select

from hybrid.store import population, run_tables, schema
from hybrid.store.database import Database
from hybrid.store.year_records import PERSONA_TABLES, text_ids
from hybrid.world.state import World

_ROWS_AT_ONCE = 5000


def copy_past(parent: Database, fork: Database, world: World, calls_until: int, learned: float) -> None:
    """Everything as it stood at the end of the world's year, and the calls up to the year `calls_until`."""
    year, calls = world.year, schema.calls.c
    for table in (schema.years, schema.transfers, schema.events, *PERSONA_TABLES.values()):
        _copy(parent, fork, table, table.c.year <= year)
    for number in range(year + 1):
        _copy(parent, fork, schema.snapshots, schema.snapshots.c.year == number)
    _copy(parent, fork, schema.calls, calls.year <= calls_until)
    used = {
        id_
        for row in fork.rows(select(calls.system_ids, calls.schema_id).distinct())
        for id_ in text_ids(row)
    }
    fork.insert_rows(schema.texts, parent.rows_among(schema.texts.c.id, used))

    people, unions = schema.people.c, schema.unions.c
    _copy(parent, fork, schema.people, people.birth_year <= year, death_year=people.death_year <= year)
    ended = dict.fromkeys(("end_year", "end_reason", "ended_by"), unions.end_year <= year)
    _copy(
        parent,
        fork,
        schema.unions,
        unions.start_year <= year,
        discovered_year=unions.discovered_year <= year,
        **ended,
    )

    personas = schema.personas.c
    later = parent.execute(select(personas.person_id).where(personas.year > year)).scalars().all()
    population.set_crowd_drivers(fork, world.people[np.isin(world.people["id"], later)], learned)
    population.refresh_living(fork, year, run_tables.read_state(fork, year) or {})


def _copy(
    parent: Database, fork: Database, table: Table, which: ColumnElement[bool], **known: ColumnElement[bool]
) -> None:
    """A column in `known` is NULL where its condition does not hold."""
    columns = [case((known[it.name], it)).label(it.name) if it.name in known else it for it in table.c]
    for some in parent.execute(select(*columns).where(which)).partitions(_ROWS_AT_ONCE):
        fork.insert(table, dict(zip(table.c.keys(), zip(*some, strict=True), strict=True)))
