"""The graph of one year: the living, tied as spouses, companions, informally, or as parents and siblings."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from hybrid.analysis.network.life_records import Ints, LifeRecords, Mask
from hybrid.errors import InputError
from hybrid.orchestrator.reader import Run
from hybrid.store.snapshots import Columns
from hybrid.store.year_records import read_figures
from hybrid.world.records import ADULT_AGE, COMPANION, INFORMAL, NOBODY, SPOUSE
from hybrid.world.union_kinds import UNION_NAMES

#: The first two are the kinds of union. A parent's tie runs from the parent to the child.
KINDS = (*UNION_NAMES, "parent", "sibling")
PARENT, SIBLING = KINDS.index("parent"), KINDS.index("sibling")


@dataclass(frozen=True)
class Graph:
    """A node is a position in `people`, whose columns are in the order of ids."""

    year: int
    people: Columns
    #: The two nodes of each tie, and its kind. Unions come first.
    ties: Ints
    kinds: Ints
    #: Columns for the first ties, which are unions: `id`, `start`, and whatever else is known of them.
    unions: Columns
    #: Columns for the informal ties, which come next: `id`, `start`, and whether it is `secret` this year.
    informal: Columns = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.people["id"])

    @property
    def pairs(self) -> Ints:
        return self.ties[: len(self.unions["id"])]

    @cached_property
    def ages(self) -> Ints:
        return self.year - self.people["born"].astype(np.int64)

    @property
    def adults(self) -> Mask:
        return self.ages >= ADULT_AGE

    @property
    def married(self) -> Mask:
        return np.bincount(self.ties[self.kinds == SPOUSE].ravel(), minlength=len(self)) > 0

    @property
    def companions(self) -> Ints:
        return np.bincount(self.ties[self.kinds == COMPANION].ravel(), minlength=len(self))

    @property
    def secret(self) -> Mask:
        """For each tie."""
        secret = np.zeros(len(self.ties), np.bool_)
        secret[self.kinds == INFORMAL] = self.informal.get("secret", False)
        return secret

    def nodes(self, ids: Ints) -> Ints:
        """NOBODY for an id that is not alive."""
        return _positions(self.people["id"], ids)

    def of_adults(self, *, kin: bool) -> "Graph":
        """Children have no partners, and their tier of entry is not settled."""
        kept = self.adults[self.ties].all(axis=1) & (kin | (self.kinds < PARENT))
        people = {name: column[self.adults] for name, column in self.people.items()}
        ties = (np.cumsum(self.adults) - 1)[self.ties[kept]]
        return replace(self, people=people, ties=ties, kinds=self.kinds[kept])

    def without_informal(self) -> "Graph":
        """The paper's claims about structure are of legal unions and kin."""
        kept = self.kinds != INFORMAL
        return replace(self, ties=self.ties[kept], kinds=self.kinds[kept], informal={})


def graph_of(lives: LifeRecords, year: int, people: Columns, unions: Columns | None = None) -> Graph:
    """`people` and `unions` are the state at the end of the year. Later years play no part.

    Siblings are full or half. Founders whose parents were not simulated have no ties to theirs.
    """
    people = _by_id(people)
    ids, born = people["id"], lives.people[people["id"]]
    people["sex"] = born["sex"].astype(np.uint8)
    unions = _by_id({"id": lives.standing(year)} if unions is None else unions)
    unions = {name: column[lives.legal[unions["id"]]] for name, column in unions.items()}
    informal: Columns = {"id": lives.standing(year, informal=True)}
    for columns in (unions, informal):
        columns["start"] = lives.unions["start"][columns["id"]]
    informal["secret"] = year < lives.unions["known"][informal["id"]]
    bonds = lives.unions[np.append(unions["id"], informal["id"])]

    parents = np.concatenate([born["mother"], born["father"]])
    children = np.tile(np.arange(len(ids)), 2)
    descent = np.stack([_positions(ids, parents), children], axis=1)
    known = parents > 0
    born_to = sparse.csr_array(
        (np.ones(known.sum(), np.int8), (children[known], parents[known])), (len(ids), len(lives.people))
    )
    parts = (
        _positions(ids, np.stack([bonds["a"], bonds["b"]], axis=1)),
        descent[descent[:, 0] != NOBODY],
        np.stack(sparse.triu(born_to @ born_to.T, 1).coords, axis=1),
    )
    kinds = np.concatenate([bonds["kind"], np.repeat([PARENT, SIBLING], [len(it) for it in parts[1:]])])
    return Graph(year, people, np.concatenate(parts), kinds, unions, informal)


def years_of(run: Run, year: int | None) -> tuple[int, int]:
    """The year that is meant, and the last that the run holds."""
    where, last = run.folder.path, len(read_figures(run.database)) - 1
    if not run.config.simulated:
        raise InputError(
            f"{where} was opened from a transcript without being re-simulated, so it holds only the personas "
            "and their circle, not the network. Replay it with the version of hybrid that made it."
        )
    if last < 0:
        raise InputError(f"{where} stopped before its founding was stored. Go on with `hybrid resume`.")
    if year is not None and not 0 <= year <= last:
        raise InputError(f"{where} has no year {year}. Give one from 0 to {last}.")
    return last if year is None else year, last


def pair_keys(pairs: Ints) -> Ints:
    """One number for two nodes or ids, in either order."""
    one, another = pairs.astype(np.int64).T
    return np.asarray(np.minimum(one, another) << 32 | np.maximum(one, another))


def _by_id(columns: Columns) -> Columns:
    order = np.argsort(columns["id"])
    return {name: column[order] for name, column in columns.items()}


def _positions(ordered: Ints, ids: Ints) -> Ints:
    at = np.searchsorted(ordered, ids)
    return np.where(np.append(ordered, NOBODY)[at] == ids, at, NOBODY)
