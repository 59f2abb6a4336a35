"""Reading and writing what a run's database holds of the run as a whole."""

import json
from collections.abc import Sequence

from sqlalchemy import select

from hybrid.errors import InputError
from hybrid.scenario.materials import Materials
from hybrid.store import population, schema, snapshots
from hybrid.store.database import Database, Row
from hybrid.store.run_config import RunConfig, parse_config
from hybrid.store.year_records import read_figures


def create(database: Database, config: RunConfig, materials: Materials) -> None:
    database.insert(schema.run, {"plan": [_as_text(config)]})
    database.insert(schema.materials, {"name": materials.keys(), "text": materials.values()})


def read_config(database: Database) -> RunConfig:
    try:
        stored = json.loads(database.execute(select(schema.run.c.plan)).scalar() or "")
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            f"{database.where}: its settings are damaged. `hybrid replay` makes it again from its transcript."
        ) from None
    return parse_config(stored, database.where)


def rewrite(database: Database, config: RunConfig, materials: Materials) -> None:
    with database.transaction():
        for table in (schema.run, schema.materials):
            database.execute(table.delete())
        create(database, config, materials)


def read_materials(database: Database) -> Materials:
    return Materials({row["name"]: row["text"] for row in database.rows(select(schema.materials))})


def read_state(database: Database, year: int) -> snapshots.Columns | None:
    rows = database.rows(select(schema.snapshots).where(schema.snapshots.c.year == year))
    return snapshots.unpack(rows[0]["version"], rows[0]["state"]) if rows else None


def read_reason(database: Database) -> str | None:
    return database.execute(select(schema.run.c.reason)).scalar()


def complete_figures(database: Database, figures: Sequence[Row]) -> None:
    """Write the columns that a year may have been recorded without, as far as these rows have them."""
    with database.transaction(durable=False):
        for row in figures:
            if added := {
                name: it for name, it in row.items() if name not in schema.FIRST_FIGURES and it is not None
            }:
                database.execute(schema.years.update().where(schema.years.c.year == row["year"]), added)


def record_stop(database: Database, reason: str | None) -> None:
    """When a run stops: say why, and bring the rows of the living up to the last committed year."""
    last = len(read_figures(database)) - 1
    with database.transaction():
        database.execute(schema.run.update().values(reason=reason))
        if state := read_state(database, last):
            population.refresh_living(database, last, state)


def _as_text(config: RunConfig) -> str:
    return json.dumps(config.model_dump(), sort_keys=True)
