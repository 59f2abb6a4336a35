"""Who lived, who was with whom, and who paid whom: what a run's views hold, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hybrid.orchestrator.reader import Run
from hybrid.store import schema
from hybrid.world.kernel import Table
from hybrid.world.records import INFORMAL, SEXES, TIERS, Ending, Event, Transfer
from hybrid.world.state import World
from hybrid.world.union_kinds import UNION_NAMES
from hybrid.world.yearly import Year

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: The year of a death or an ending that has not come.
NEVER = 2**15 - 1
TRANSFERS = tuple(kind.name.lower() for kind in Transfer)

LIFE = np.dtype([(name, "i4") for name in ("sex", "born", "died", "mother", "father", "entry_tier")])
#: A union or an informal tie. `known` is the year in which a secret came out, and otherwise `start`.
BOND = np.dtype([(name, "i4") for name in ("a", "b", "kind", "start", "end", "ending", "known")])
PAYMENT = np.dtype([*((name, "i4") for name in ("year", "giver", "taker", "kind")), ("amount", "f8")])


@dataclass(frozen=True)
class LifeRecords:
    """People and unions stand at their ids. Row 0 is nobody, who is never alive, and the state as a taker.

    `unions` holds the informal ties too, as they share its ids.
    """

    last_year: int
    people: Table
    unions: Table
    transfers: Table

    @classmethod
    def read(cls, run: Run, last_year: int) -> Self:
        def rows(sql: str, dtype: np.dtype[np.void]) -> Table:
            return np.fromiter(map(tuple, run.database.execute(sql)), dtype)

        def by_id(columns: str, view: str, dtype: np.dtype[np.void]) -> Table:
            found = rows(f"SELECT id, {columns} FROM {view}", np.dtype([("id", "i4"), *dtype.descr]))
            table = np.zeros(found["id"].max(initial=0) + 1, dtype)
            table[found["id"]] = found[list(dtype.names or ())]
            return table

        people = (
            f"{_coded('sex', SEXES)}, birth_year, COALESCE(death_year, {NEVER}), "
            f"COALESCE(mother_id, 0), COALESCE(father_id, 0), {_coded('entry_tier', TIERS)}"
        )
        unions = (
            f"a_id, b_id, {_coded('kind', UNION_NAMES)}, start_year, COALESCE(end_year, {NEVER}), "
            f"{_coded('end_reason', [it.name.lower() for it in Ending])}, "
            f"CASE secret WHEN 1 THEN COALESCE(discovered_year, {NEVER}) ELSE start_year END"
        )
        transfers = (
            f"SELECT year, from_id, COALESCE(to_id, 0), {_coded('kind', TRANSFERS)}, "
            f"amount FROM transfers WHERE year <= {last_year:d} ORDER BY 1, 2, 3, 4, 5"
        )
        # Of a run that is being written, each of these may hold later years than the one before it.
        paid, bonds = rows(transfers, PAYMENT), by_id(unions, schema.unions.name, BOND)
        return cls(last_year, by_id(people, "people", LIFE), bonds, paid)

    @property
    def legal(self) -> Mask:
        """By id, whether it is a union and no informal tie."""
        return np.asarray(self.unions["kind"] != INFORMAL)

    def standing(self, year: int, *, informal: bool = False) -> Ints:
        """The ids of the unions, or else of the informal ties, that stand at the end of a year."""
        stands = (self.unions["start"] <= year) & (year < self.unions["end"])
        return np.flatnonzero(stands & (self.legal != informal))

    def lineages(self, ids: Table) -> Ints:
        """Each person's mother, father and four grandparents, with 0 where unknown."""
        parents = np.stack([self.people["mother"], self.people["father"]], axis=1).astype(np.int64)
        return np.hstack([parents[ids], parents[parents[ids]].reshape(-1, 4)])


def _coded(column: str, words: Sequence[str]) -> str:
    cases = " ".join(f"WHEN '{word}' THEN {code}" for code, word in enumerate(words))
    return f"CASE {column} {cases} ELSE 0 END"


class LifeRecordsBuilder:
    """Keeps the life records of a world that is being simulated. Show it every year, from the founding."""

    def __init__(self) -> None:
        self._people, self._unions = np.zeros(1, LIFE), np.zeros(1, BOND)
        self._transfers: list[Table] = []

    def add_year(self, world: World, year: Year) -> None:
        self._people = people = _grown(self._people, int(world.par["next_person"]))
        self._unions = unions = _grown(self._unions, int(world.par["next_union"]))
        now, events = world.year, year.events
        new = world.people if now == 0 else world.people[world.people["born"] == now]
        mothers, fathers = np.maximum(new["lineage"][:, :2], 0).T
        _put(people, new["id"], sex=new["sex"], born=new["born"], died=NEVER, mother=mothers, father=fathers)
        people["entry_tier"][world.people["id"]] = world.people["entry_tier"]
        people["died"][year.departed["id"]] = now
        if now == 0:
            old = world.unions
            a, b = world.people["id"][old["pair"]].T
            _put(unions, old["id"], a=a, b=b, kind=old["kind"], start=old["start"], end=NEVER)
            _put(unions, old["id"], known=np.where(old["secret"], NEVER, old["start"]))

        def of(*kinds: Event) -> Table:
            return events[np.isin(events["kind"], kinds)]

        begun, ended = of(Event.UNION_BEGAN, Event.TIE_BEGAN), of(Event.UNION_ENDED, Event.TIE_ENDED)
        secret, paid = (begun["kind"] == Event.TIE_BEGAN) & (begun["amount"] > 0), of(Event.TRANSFER)
        _put(unions, begun["union"], a=begun["who"], b=begun["other"], kind=begun["detail"])
        _put(unions, begun["union"], start=now, end=NEVER, known=np.where(secret, NEVER, now))
        _put(unions, of(Event.REVEALED)["union"], known=now)
        _put(unions, ended["union"], end=now, ending=ended["detail"])
        payments = np.zeros(len(paid), PAYMENT)
        _put(payments, ..., year=now, giver=paid["who"], taker=paid["other"])
        _put(payments, ..., kind=paid["detail"], amount=paid["amount"])
        self._transfers.append(np.sort(payments))

    def close(self) -> LifeRecords:
        last_year = len(self._transfers) - 1
        return LifeRecords(last_year, self._people, self._unions, np.concatenate(self._transfers))


def _grown(table: Table, size: int) -> Table:
    return np.concatenate([table, np.zeros(max(size - len(table), 0), table.dtype)])


def _put(table: Table, rows: Any, **fields: Any) -> None:
    for name, values in fields.items():
        table[name][rows] = values
