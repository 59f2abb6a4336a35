"""The shape of a graph: components, degrees, mixing, paths and clustering. See docs/network.md.

A graph of women and men has no triangles, so clustering counts four-cycles, as Robins and Alexander do:

    clustering = 4 * cycles of four ties / paths of three ties
"""

from typing import Any

import numpy as np
from scipy import sparse

from hybrid.analysis.intervals import known, mean_of_finite, ratio
from hybrid.analysis.network.graph import KINDS, Graph
from hybrid.analysis.network.life_records import Floats, Ints
from hybrid.analysis.network.nulls import rewired
from hybrid.analysis.network.paths import Paths, adjacency, shortest_paths
from hybrid.world.records import TIERS

#: How many rewired graphs make the null, and from how many sources a large component is searched.
NULLS, SOURCES = 20, 100
_SOURCES_FOR_BRIDGES = 1000


def describe(graph: Graph, rng: np.random.Generator) -> dict[str, Any]:
    """Informal ties are counted, and are in no other figure."""
    counts, secret = np.bincount(graph.kinds, minlength=len(KINDS)), int(graph.secret.sum())
    graph = graph.without_informal()
    matrix, tiers = adjacency(len(graph), graph.ties), graph.people["entry_tier"]
    paths = paths_of(graph, rng)
    nulls = [rewired(graph, rng) for _ in range(NULLS)]
    by_chance = [shape(null, paths_of(null, rng, SOURCES)) for null in nulls]
    sizes, degrees = np.bincount(paths.components), np.diff(matrix.indptr)
    return {
        "adults": len(graph),
        "ties": dict(zip(KINDS, counts.tolist(), strict=True)),
        "secret_ties": secret,
        "components": [[int(size), int(count)] for size, count in zip(*np.unique_counts(sizes), strict=True)],
        "degrees": {tier: np.bincount(degrees[tiers == at]).tolist() for at, tier in enumerate(TIERS)},
        "mixing": mixing(graph).tolist(),
        "null_mixing": np.mean([mixing(null) for null in nulls], axis=0).tolist(),
        "measures": {
            name: {"value": known(value), "null": _spread([it[name] for it in by_chance])}
            for name, value in shape(graph, paths).items()
        },
        "bridging": {
            tier: {"adults": known(people), "brokerage": known(brokerage)}
            for tier, people, brokerage in zip(
                TIERS, by_tier(graph, np.ones(len(graph))), by_tier(graph, paths.brokerage), strict=True
            )
        },
        "bridges": _bridges(graph, paths.brokerage),
    }


def paths_of(graph: Graph, rng: np.random.Generator, sources: int = _SOURCES_FOR_BRIDGES) -> Paths:
    return shortest_paths(adjacency(len(graph), graph.ties), graph.people["entry_tier"], sources, rng)


def shape(graph: Graph, paths: Paths) -> dict[str, float]:
    """NaN where there is nothing to measure."""
    sizes, lengths = np.bincount(paths.components), np.bincount(paths.components, paths.lengths)
    largest = sizes.max(initial=0)
    shares = ratio(mixing(graph), 2 * len(graph.ties))
    within, by_chance = np.trace(shares), (shares.sum(axis=0) ** 2).sum()
    cycles, walks = four_cycles(adjacency(len(graph), graph.ties))
    found = {
        "largest_component": ratio(largest, sizes[sizes > 1].sum()),
        "path_length": ratio(
            lengths[sizes == largest].sum(), (sizes == largest).sum() * largest * (largest - 1)
        ),
        "four_cycles": cycles,
        "clustering": ratio(4 * cycles, walks),
        "within_tier": within,
        "assortativity": ratio(within - by_chance, 1 - by_chance),
    }
    return {name: float(value) for name, value in found.items()}


def four_cycles(matrix: Any) -> tuple[int, int]:
    """The number of cycles of four ties, and of paths of three."""
    square, further = matrix @ matrix, np.diff(matrix.indptr).astype(np.int64) - 1
    shared = sparse.triu(square, 1).data
    # Each cycle has two diagonals. Each triangle passes for three paths, and stands six times in the sum.
    walks = (further @ (matrix @ further) - square.multiply(matrix).sum()) // 2
    return int((shared * (shared - 1)).sum()) // 4, int(walks)


def mixing(graph: Graph) -> Ints:
    """By tier of entry, the ties that people of each row have to people of each column."""
    one, another = graph.people["entry_tier"][graph.ties].T
    counts = np.bincount(len(TIERS) * one + another, minlength=len(TIERS) ** 2).reshape(len(TIERS), -1)
    return np.asarray(counts + counts.T)


def by_tier(graph: Graph, weights: Floats) -> Floats:
    """Each tier's share."""
    return ratio(np.bincount(graph.people["entry_tier"], weights, len(TIERS)), weights.sum())


def _spread(values: list[float]) -> dict[str, float | None]:
    found = [value for value in values if np.isfinite(value)] or [np.nan]
    return {"mean": known(mean_of_finite(found)), "low": known(min(found)), "high": known(max(found))}


def _bridges(graph: Graph, brokerage: Floats, most: int = 10) -> list[dict[str, Any]]:
    tiers = graph.people["entry_tier"]
    return [
        {
            "id": int(graph.people["id"][node]),
            "entry_tier": TIERS[tiers[node]],
            "age": int(graph.ages[node]),
            "tied_to": "".join(sorted(TIERS[it] for it in tiers[graph.ties[:, ::-1][graph.ties == node]])),
            "brokerage": float(brokerage[node]),
        }
        for node in np.argsort(-brokerage, kind="stable")[:most]
        if brokerage[node] > 0
    ]
