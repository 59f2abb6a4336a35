"""Reading and writing what a run's database holds of the run as a whole, and committing its years."""

import json
from collections.abc import Sequence
from time import perf_counter

from sqlalchemy import select

from hybrid.errors import InputError
from hybrid.minds.identity import load_culture
from hybrid.scenario.materials import Materials
from hybrid.store import population, schema, snapshots
from hybrid.store.chapters import STORY, Chapter, add_rows, committed
from hybrid.store.database import Database, Row
from hybrid.store.journal import SqlJournal
from hybrid.store.plan import Plan, plan_from
from hybrid.world.state import World
from hybrid.world.yearly import Year

#: Rewriting the rows of the living every year would take a rule crowd several times as long as living it.
#: They are rewritten after this long for each person, which keeps the cost near 1% of the run.
_REFRESH_SECONDS = 5e-4
#: How long years with no personas may wait for others to share their transaction.
_WAITING_SECONDS = 0.1


def begin(database: Database, plan: Plan, materials: Materials) -> None:
    database.insert(schema.run, {"plan": [_as_text(plan)]})
    database.insert(schema.materials, {"name": materials.keys(), "text": materials.values()})


def read_plan(database: Database) -> Plan:
    try:
        stored = json.loads(database.execute(select(schema.run.c.plan)).scalar() or "")
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            f"{database.where}: its settings are damaged. `hybrid replay` makes it again from its transcript."
        ) from None
    return plan_from(stored, database.where)


def rewrite(database: Database, plan: Plan, materials: Materials) -> None:
    with database.transaction():
        for table in (schema.run, schema.materials):
            database.execute(table.delete())
        begin(database, plan, materials)


def read_materials(database: Database) -> Materials:
    return Materials({row["name"]: row["text"] for row in database.rows(select(schema.materials))})


def read_state(database: Database, year: int) -> snapshots.Columns | None:
    rows = database.rows(select(schema.snapshots).where(schema.snapshots.c.year == year))
    return snapshots.unpack(rows[0]["version"], rows[0]["state"]) if rows else None


def read_reason(database: Database) -> str | None:
    return database.execute(select(schema.run.c.reason)).scalar()


def complete_figures(database: Database, figures: Sequence[Row]) -> None:
    """Fill in the columns that these years were recorded without."""
    years = schema.years
    added = [name for name in years.c.keys() if name not in schema.FIRST_FIGURES]  # noqa: SIM118
    with database.transaction(durable=False):
        for row in figures if added else ():
            database.execute(years.update().where(years.c.year == row["year"]), {it: row[it] for it in added})


def settle(database: Database, reason: str | None) -> None:
    """When a run stops: say why, and bring the rows of the living up to the last committed year."""
    last = len(committed(database)) - 1
    with database.transaction():
        database.execute(schema.run.update().values(reason=reason))
        if state := read_state(database, last):
            population.refresh_living(database, last, state)


def _as_text(plan: Plan) -> str:
    return json.dumps(plan.model_dump(), sort_keys=True)


class Recorder:
    """Commits years whole. Those of a crowd alone take milliseconds, and several share a transaction."""

    def __init__(self, database: Database, journal: SqlJournal, plan: Plan, materials: Materials) -> None:
        self.years_held = len(committed(database))
        self._years_shared = 0 if plan.shared_until is None else plan.shared_until + 1
        self._database, self._journal = database, journal
        self._names = load_culture(materials).names
        self._learned = plan.learned_share
        self._waiting: list[tuple[population.Changes, Chapter]] = []
        self._flushed = self._refreshed = perf_counter()

    def begin(self, number: int) -> None:
        """The first release made a fork by living its shared years, in which it could be stopped."""
        self._journal.closed = number < self._years_shared

    def commit(self, world: World, year: Year, chapter: Chapter) -> None:
        lived = population.Changes.of(world, year), chapter
        if chapter.year == 0:
            self._write([lived], world)
            return
        self._waiting.append(lived)
        if chapter.rows or perf_counter() - self._flushed > _WAITING_SECONDS:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting:
            self._write(waiting)

    def _write(self, years: list[tuple[population.Changes, Chapter]], founded: World | None = None) -> None:
        """A year that a power cut takes can be lived again for nothing, so it does not wait for the disk."""
        database, (changes, chapters) = self._database, zip(*years, strict=True)
        with database.transaction(durable=False):
            if founded:
                population.write_founders(database, founded, self._names, self._learned)
            population.write_years(database, changes, self._names, self._learned)
            database.insert_rows(schema.years, [chapter.figures for chapter in chapters])
            self._journal.save()
            self._add_story(chapters[-1])
            self._refresh(changes[-1])
        self.years_held += len(years)
        self._flushed = perf_counter()

    def _add_story(self, chapter: Chapter) -> None:
        add_rows(self._database, chapter.rows, STORY)
        seated = chapter.rows.get("persona", [])
        names = [json.loads(row["identity"])["name"] for row in seated]
        ids = [row["person_id"] for row in seated]
        self._database.update(schema.people, ids, {"name": names, "driver": ["persona"] * len(ids)})

    def _refresh(self, last: population.Changes) -> None:
        state = snapshots.unpack(snapshots.VERSION, last.snapshot)
        if last.year and perf_counter() - self._refreshed > len(state["id"]) * _REFRESH_SECONDS:
            population.refresh_living(self._database, last.year, state)
            self._refreshed = perf_counter()
