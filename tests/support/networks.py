"""Graphs whose answers are known."""

import numpy as np

from hybrid.analysis.network.graph import SIBLING, Graph

#: Most people want companions.
OPEN = {"jealousy.openness_mean": 2, "population.prehistory": 50}


def graph_with(size, ties, kinds=SIBLING, **columns):
    """Of adults, who are women of tier A unless `columns` says otherwise."""
    ties = np.array(ties, np.int64).reshape(-1, 2)
    people = {"id": np.arange(1, size + 1), "born": np.full(size, -30)}
    people |= {
        name: np.asarray(columns.get(name, np.zeros(size, np.uint8))) for name in ("sex", "entry_tier")
    }
    return Graph(0, people, ties, np.broadcast_to(kinds, len(ties)), {"id": np.arange(0)})
