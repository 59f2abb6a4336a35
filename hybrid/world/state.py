"""The state of the world between two questions."""

from typing import Any

import numpy as np

from hybrid.scenario.law import Law
from hybrid.scenario.scenario import Scenario
from hybrid.world.digest import digest
from hybrid.world.kernel import Table, copy_rows
from hybrid.world.records import EVENT, PERSON, UNION, Event
from hybrid.world.tables import age_table, enact, parameter_record


def _wipe(rows: Table) -> None:
    rows.view(np.uint8).fill(0)


class GrowingTable:
    """A table that grows at its end, and can be rewritten through a second buffer."""

    def __init__(self, dtype: np.dtype[np.void]) -> None:
        self._buffer: Table = np.zeros(0, dtype)
        self._spare: Table = np.zeros(0, dtype)
        self.rows: Table = self._buffer

    def __getstate__(self) -> Table:
        return self.rows

    def __setstate__(self, rows: Table) -> None:
        """A plain copy would part `rows` from the buffer that it is a view of."""
        self.rows = self._buffer = np.array(rows)
        self._spare = np.zeros(0, rows.dtype)

    def reserve(self, count: int) -> None:
        """Have room for at least so many rows in all."""
        if count > len(self._buffer):
            self._buffer = np.zeros(count * 9 // 8 + 64, self.rows.dtype)
            copy_rows(self.rows, self._buffer)
            self.shrink(len(self.rows))

    def extend(self, count: int) -> int:
        """Add zeroed rows, and return the position of the first."""
        first = len(self.rows)
        self.reserve(first + count)
        self.rows = self._buffer[: first + count]
        _wipe(self.rows[first:])
        return first

    def shrink(self, count: int) -> None:
        self.rows = self._buffer[:count]

    def swap(self, count: int) -> Table:
        """Make `rows` a table of `count` rows for the caller to fill, and return the old one."""
        old = self.rows
        if len(self._spare) < len(self._buffer):
            self._spare = np.empty_like(self._buffer)
        self._buffer, self._spare = self._spare, self._buffer
        self.shrink(count)
        return old


class World:
    """The living in ring order with the newborn at the end, their unions, and this year's events."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.law = Law()
        #: Every number that a kernel reads, in one row: parameters, the law and the clock.
        self.par: Any = parameter_record(scenario)
        self.ages = age_table(scenario)
        self.person_store = GrowingTable(PERSON)
        self.union_store = GrowingTable(UNION)
        #: How many people, at the start of the table, are in ring order.
        self.settled = 0
        self._log = np.zeros(1, EVENT)
        self.adopt(self.law)

    @property
    def people(self) -> Table:
        return self.person_store.rows

    @property
    def unions(self) -> Table:
        return self.union_store.rows

    @property
    def year(self) -> int:
        return int(self.par["year"])

    def adopt(self, law: Law) -> None:
        self.law = law
        enact(self.par, law)

    def log(self, room: int) -> Table:
        """The event log, with space for at least `room` more."""
        used = int(self._log["who"][0]) + 1
        if used + room > len(self._log):
            grown = np.zeros((used + room) * 5 // 4, EVENT)
            copy_rows(self._log[:used], grown)
            self._log = grown
        return self._log

    def log_each(self, kind: Event, marked: Table) -> None:
        """An event for each slot that is marked."""
        ids = self.people["id"][marked.nonzero()[0]]
        log, first = self.log(len(ids)), len(self.events) + 1
        log["kind"][first : first + len(ids)], log["who"][first : first + len(ids)] = kind, ids
        log["who"][0] += len(ids)

    @property
    def events(self) -> Table:
        """What has happened so far this year, in order."""
        return self._log[1 : self._log["who"][0] + 1]

    def clear_events(self) -> None:
        _wipe(self._log[: len(self.events) + 1])

    def digest(self) -> str:
        """A hash of the state alone: settings that changed nothing leave it the same."""
        return digest(self.scenario.edition, self.year, self.people, self.unions)
