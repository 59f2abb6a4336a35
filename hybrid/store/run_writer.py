"""Committing years to a run's database."""

import json
from time import perf_counter

from hybrid.minds.identity import load_culture
from hybrid.scenario.materials import Materials
from hybrid.store import population, schema, snapshots
from hybrid.store.database import Database
from hybrid.store.journal import SqlJournal
from hybrid.store.run_config import RunConfig
from hybrid.store.year_records import PERSONA_TABLES, YearRecord, add_rows, read_figures
from hybrid.world.state import World
from hybrid.world.yearly import Year

#: Rewriting the rows of the living every year would take a rule crowd several times as long as simulating it.
#: They are rewritten after this long for each person, which keeps the cost near 1% of the run.
_REFRESH_SECONDS = 5e-4
#: How long years with no personas may wait for others to share their transaction.
_WAITING_SECONDS = 0.1


class RunWriter:
    """Commits years whole. Those of a crowd alone take milliseconds, and several share a transaction."""

    def __init__(
        self, database: Database, journal: SqlJournal, config: RunConfig, materials: Materials, learned: float
    ) -> None:
        self.years_held = len(read_figures(database))
        self._years_shared = 0 if config.shared_until is None else config.shared_until + 1
        self._database, self._journal = database, journal
        self._names = load_culture(materials).names
        self._learned = learned
        self._waiting: list[tuple[population.PopulationChanges, YearRecord]] = []
        self._flushed = self._refreshed = perf_counter()

    def begin(self, number: int) -> None:
        """The first release made a fork by simulating its shared years, in which it could be stopped."""
        self._journal.closed = number < self._years_shared

    def commit(self, world: World, year: Year, record: YearRecord) -> None:
        lived = population.PopulationChanges.of(world, year), record
        if record.year == 0:
            self._write([lived], world)
            return
        self._waiting.append(lived)
        if record.rows or perf_counter() - self._flushed > _WAITING_SECONDS:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting:
            self._write(waiting)

    def _write(
        self, years: list[tuple[population.PopulationChanges, YearRecord]], founded: World | None = None
    ) -> None:
        """A year that a power cut takes can be re-simulated for nothing, so it does not wait for the disk."""
        database, (changes, records) = self._database, zip(*years, strict=True)
        with database.transaction(durable=False):
            if founded:
                population.write_founders(database, founded, self._names, self._learned)
            population.write_years(database, changes, self._names, self._learned)
            database.insert_rows(schema.years, [record.figures for record in records])
            self._journal.save()
            self._add_persona_rows(records[-1])
            self._refresh(changes[-1])
        self.years_held += len(years)
        self._flushed = perf_counter()

    def _add_persona_rows(self, record: YearRecord) -> None:
        add_rows(self._database, record.rows, PERSONA_TABLES)
        selected = record.rows.get("persona", [])
        names = [json.loads(row["identity"])["name"] for row in selected]
        ids = [row["person_id"] for row in selected]
        self._database.update(schema.people, ids, {"name": names, "driver": ["persona"] * len(ids)})

    def _refresh(self, last: population.PopulationChanges) -> None:
        state = snapshots.unpack(snapshots.VERSION, last.snapshot)
        if last.year and perf_counter() - self._refreshed > len(state["id"]) * _REFRESH_SECONDS:
            population.refresh_living(self._database, last.year, state)
            self._refreshed = perf_counter()
