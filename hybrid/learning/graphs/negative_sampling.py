"""The couples that might have formed and did not.

Against people drawn from the whole world, a new partner is easy to tell: he is single, of her age, and
lives nearby. So a rival is drawn from those who share all that with the one whom they replace.
"""

import numpy as np

from hybrid.analysis.network.graph import PARENT, Graph, pair_keys
from hybrid.analysis.network.history import History
from hybrid.analysis.network.life_records import Ints, Mask
from hybrid.world.records import ADULT_AGE, MAX_AGE, SPOUSE

RING = 2**32
#: For each side of a couple, how many rivals are wanted, and by how many years their age may differ.
NEGATIVES, AGE_GAP = 2, 2
_TRIES = 24


class NegativeSampler:
    """Who may form a union in the year after a graph's."""

    def __init__(self, history: History, graph: Graph) -> None:
        self._history, self._graph = history, graph
        self.places: Ints = graph.people.get("place", np.zeros(len(graph))).astype(np.int64)

    def eligible(self, pairs: Ints, kinds: Ints) -> Mask:
        """Both are adults who live to that year and have room for the union, and are not kin or tied."""
        graph, lives = self._graph, self._history.lives
        ids, year = graph.people["id"][pairs], graph.year + 1
        has_room = np.where(
            kinds[:, None] == SPOUSE,
            ~graph.married[pairs],
            graph.companions[pairs] < self._history.limits[year],
        )
        able = has_room & (graph.ages[pairs] + 1 >= ADULT_AGE) & (lives.people["died"][ids] > year)
        lineages = (
            graph.people["lineage"] if "lineage" in graph.people else lives.lineages(graph.people["id"])
        )
        one, another = (np.column_stack([ids[:, side], lineages[pairs[:, side]]]) for side in range(2))
        kin = ((one[:, :, None] == another[:, None]) & (one != 0)[:, :, None]).any(axis=(1, 2))
        tied = np.isin(pair_keys(pairs), pair_keys(graph.ties[graph.kinds < PARENT]))
        return np.asarray(able.all(axis=1) & ~kin & ~tied)

    def sample(self, couples: Ints, kinds: Ints) -> tuple[Ints, Ints]:
        """Pairs of one who stays and a rival of the other, and for each the row of its couple."""
        rng = np.random.default_rng(self._graph.year)
        sides = np.repeat(np.arange(couples.size), _TRIES)
        drawn, exists = self._near(couples.ravel()[sides], rng)
        pairs = np.stack([couples[:, ::-1].ravel()[sides], drawn], axis=1)
        usable = (
            exists & self.eligible(pairs, kinds[sides // 2]) & ~np.isin(pair_keys(pairs), pair_keys(couples))
        )
        kept = np.flatnonzero(usable)
        kept = kept[np.sort(np.unique(pair_keys(pairs[kept]), return_index=True)[1])]
        kept = kept[np.arange(len(kept)) - np.searchsorted(sides[kept], sides[kept]) < NEGATIVES]
        return pairs[kept], sides[kept] // 2

    def _near(self, nodes: Ints, rng: np.random.Generator) -> tuple[Ints, Mask]:
        """For each node, somebody of their sex and nearly their age, at most a neighbourhood away."""
        graph, span = self._graph, min(int(self._history.reach * RING), RING // 2 - 1)
        cohorts = 2 * MAX_AGE * graph.people["sex"].astype(np.int64) + graph.ages
        order = np.argsort(cohorts * RING + self.places, kind="stable")
        lined_up = (cohorts * RING + self.places)[order]
        origin = (cohorts[nodes] + rng.integers(-AGE_GAP, AGE_GAP + 1, len(nodes))) * RING
        west, east = (self.places[nodes] - span) % RING, (self.places[nodes] + span) % RING
        first, last, low, high = (np.searchsorted(lined_up, origin + it) for it in (0, RING, west, east + 1))
        count = high - low + (last - first) * (east < west)
        step = (low - first + (rng.random(len(nodes)) * count).astype(np.int64)) % np.maximum(last - first, 1)
        return order[np.minimum(first + step, len(order) - 1)], count > 0
