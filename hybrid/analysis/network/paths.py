"""Shortest paths: how long they are, and whom those between two tiers pass through.

One breadth-first search from each source gives both, by Brandes's accumulation. In a component of more
than `sources` people, that many stand for all, which keeps the cost linear.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hybrid.analysis.network.life_records import Floats, Ints
from hybrid.world.kernel import Table, kernel
from hybrid.world.records import record

_VISIT = record(("paths", "f8"), ("owed", "f8"), ("distance", "i8"))


class Paths(NamedTuple):
    #: Each node's component.
    components: Ints
    #: Summed over a component's nodes, these give the total distance between its ordered pairs.
    lengths: Floats
    #: For each node, the shortest paths through it between two tiers. A pair's equal paths add up to 1.
    brokerage: Floats


def adjacency(size: int, ties: Table) -> Any:
    """Symmetric, with a 1 for every pair that has a tie of any kind."""
    rows, columns = np.concatenate([ties, ties[:, ::-1]], dtype=np.int32).T
    matrix = sparse.csr_array((np.ones(len(rows), np.int32), (rows, columns)), (size, size))
    matrix.data[:] = 1
    return matrix


def components_of(matrix: Any) -> Ints:
    return np.asarray(connected_components(matrix, directed=False)[1], np.int64)


def shortest_paths(matrix: Any, tiers: Table, sources: int, rng: np.random.Generator) -> Paths:
    size = matrix.shape[0]
    components = components_of(matrix)
    sizes = np.bincount(components)
    order = np.lexsort((rng.random(size), components))
    chosen = order[np.arange(size) - (np.cumsum(sizes) - sizes)[components[order]] < sources]
    weights = np.maximum(sizes / sources, 1)[components]
    lengths, brokerage, visits = np.zeros(size), np.zeros(size), np.zeros(size, _VISIT)
    starts, ends, tiers = (it.astype(np.int64) for it in (matrix.indptr, matrix.indices, tiers))
    _search(starts, ends, tiers, chosen, visits, np.empty(size, np.int64), lengths, brokerage)
    return Paths(components, lengths * weights, brokerage * weights / 2)


@kernel
def _search(
    starts: Table,
    ends: Table,
    tiers: Table,
    sources: Table,
    visits: Table,
    queue: Table,
    lengths: Table,
    brokerage: Table,
) -> None:
    """A node that no path has reached yet is unvisited."""
    for source in sources:
        queue[0], visits[source].paths, visits[source].distance = source, 1.0, 0
        done, found = 0, 1
        while done < found:
            here = visits[queue[done]]
            lengths[source] += here.distance
            for other in ends[starts[queue[done]] : starts[queue[done] + 1]]:
                there = visits[other]
                if there.paths == 0:
                    queue[found], there.distance = other, here.distance + 1
                    found += 1
                if there.distance == here.distance + 1:
                    there.paths += here.paths
            done += 1
        for at in range(found - 1, 0, -1):
            node = queue[at]
            here = visits[node]
            brokerage[node] += here.owed
            share = (here.owed + (tiers[node] != tiers[source])) / here.paths
            for other in ends[starts[node] : starts[node + 1]]:
                if visits[other].distance == here.distance - 1:
                    visits[other].owed += visits[other].paths * share
        for node in queue[:found]:
            visits[node].paths = visits[node].owed = 0.0
