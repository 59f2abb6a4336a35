"""Reading a run, also while it is being written."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from sqlalchemy import text

from hybrid.errors import InputError
from hybrid.orchestrator.reliving import check_livable, resimulate, without_models
from hybrid.orchestrator.result import Result
from hybrid.orchestrator.simulation import Simulation
from hybrid.orchestrator.sitting import standing
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.scenario import Scenario
from hybrid.store import record
from hybrid.store.chapters import Chapter, committed
from hybrid.store.database import Row
from hybrid.store.folder import Folder
from hybrid.store.plan import Plan
from hybrid.store.snapshots import Columns
from hybrid.world.yearly import Year


class Run:
    """A connection that cannot write. Close it, or use it in a `with` block."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.database = folder.connect(write=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def plan(self) -> Plan:
        return record.read_plan(self.database)

    @property
    def scenario(self) -> Scenario:
        return self.plan.scenario

    def result(self) -> Result:
        return standing(self.folder, self.database)

    def query(self, sql: str, values: Mapping[str, Any] | None = None) -> list[Row]:
        """Rows of the public views, as dicts. Write a value's place as `:name`, on either database."""
        return self.database.rows(text(sql if values else sql.replace(":", "\\:")), values)

    def state(self, year: int) -> Columns:
        """Everybody alive at the end of a year, as one array for each column."""
        if (state := record.read_state(self.database, year)) is None:
            why = "" if self.plan.simulated else " It was opened from a transcript, which holds none."
            raise InputError(f"{self.folder.path} holds no state of year {year}.{why}")
        return state

    def close(self) -> None:
        self.database.close()


def open_run(path: str | Path, *, db: str | None = None) -> Run:
    """`db` gives the password, or a new address, of a run on PostgreSQL."""
    return Run(Folder(path, db))


def relive(run: Run, watcher: Watcher) -> tuple[Simulation, Iterator[tuple[Year, Chapter]]]:
    """The simulation, and its years from the founding on, each lived as it is asked for."""
    check_livable(run.folder, run.plan, None)
    simulation = without_models(run.scenario, record.read_materials(run.database), None)

    def years() -> Iterator[tuple[Year, Chapter]]:
        figures = committed(run.database)
        for year, chapter in resimulate(simulation, run.database, figures):
            watcher.doing(f"Reading {run.folder.path}, year {chapter.year} of {len(figures) - 1}")
            yield year, chapter

    return simulation, years()
