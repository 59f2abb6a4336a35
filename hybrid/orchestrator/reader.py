"""Reading a run, also while it is being written."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from threading import RLock
from typing import Any, Self

from sqlalchemy import text

from hybrid.errors import InputError
from hybrid.orchestrator.engine import Engine
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.resimulation import resimulate
from hybrid.orchestrator.result import Result
from hybrid.orchestrator.session import read_result
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.scenario import Scenario
from hybrid.store import run_tables
from hybrid.store.database import Row
from hybrid.store.folder import Folder
from hybrid.store.run_config import RunConfig
from hybrid.store.snapshots import Columns
from hybrid.store.year_records import YearRecord, read_figures
from hybrid.values import plain, whole_number
from hybrid.world.yearly import Year


class Rows(list[Row]):
    """A list of dicts, whose `columns` are known even if it is empty."""

    columns: tuple[str, ...] = ()


class Run:
    """A stored run, open for reading. `hybrid.open_run` makes one. Close it, or use it in a `with` block.

    Threads may share it. They take turns on its one connection, which may hold temporary views. To read side
    by side, open one in each thread.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.database = folder.connect(write=False)
        self._lock = RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def config(self) -> RunConfig:
        return run_tables.read_config(self.database)

    @property
    def scenario(self) -> Scenario:
        """The run's settings."""
        with self._lock:
            return self.config.scenario

    def result(self) -> Result:
        """Where the run stands now. One that is still going counts as paused."""
        with self._turn():
            return read_result(self.folder, self.database)

    def query(self, sql: str, values: Mapping[str, Any] | None = None) -> Rows:
        """Query the views that docs/sql.md describes.

        Args:
            sql: A SELECT statement, with `:name` in the place of each value, on either database.
            values: By name.

        Returns:
            A list of dicts, with the names of its `columns`.

        Example:
            >>> with hybrid.open_run("runs/first") as run:
            ...     run.query("SELECT id, name FROM people WHERE birth_year > :year", {"year": 500}).columns
            ('id', 'name')
        """
        rows, values = Rows(), None if values is None else plain(dict(values))
        with self._turn():
            rows.columns, rows[:] = self.database.table(
                text(sql if values else sql.replace(":", "\\:")), values
            )
        return rows

    def state(self, year: int) -> Columns:
        """Everybody alive at the end of a year.

        Args:
            year: From 0 to the last that was completed.

        Returns:
            Read-only NumPy arrays by name: `id`, `born`, `income`, `wealth`, `wellbeing`, `jealousy`, `tier`
            and `entry_tier` (0 is A).
        """
        year = whole_number(year, "year")
        with self._turn():
            if (state := run_tables.read_state(self.database, year)) is None:
                why = "" if self.config.simulated else " It was opened from a transcript, which holds none."
                raise InputError(f"{self.folder.path} holds no state of year {year}.{why}")
        return state

    def close(self) -> None:
        """Close the connection."""
        with self._lock:
            self.database.close()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self.database.connection.closed:
                raise InputError(f"{self.folder.path} has been closed. Read it inside the `with` block.")
            yield


def open_run(path: str | Path, *, db: str | None = None) -> Run:
    """Open a stored run for reading, even while it is being written.

    Args:
        path: The run's folder.
        db: The password, or a new address, of a run on PostgreSQL, as an address.

    Returns:
        A `Run`, with `query`, `state`, `result` and `scenario`.

    Example:
        >>> with hybrid.open_run("runs/first") as run:
        ...     len(run.state(0)["id"])
        300
    """
    return Run(Folder(path, db))


def resimulate_run(
    run: Run, progress: ProgressCallback, extensions: Extensions | None = None
) -> tuple[Engine, Iterator[tuple[Year, YearRecord]]]:
    """The engine, and the run's years from the founding on, each simulated as it is asked for."""
    engine = RunSetup.stored(run.folder, run.database, extensions or Extensions()).engine(offline=True)

    def years() -> Iterator[tuple[Year, YearRecord]]:
        figures = read_figures(run.database)
        for year, record in resimulate(engine, run.database, figures):
            progress.status(f"Reading {run.folder.path}, year {record.year} of {len(figures) - 1}")
            yield year, record

    return engine, years()
