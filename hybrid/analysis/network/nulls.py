"""A graph with the same degrees and no other structure, against which to judge the real one.

Ties trade ends two at a time, and only with ties of the same kind between the same sexes. So everybody keeps
their number of spouses, companions, parents, children and siblings, and the sex of each.
"""

from dataclasses import replace

import numpy as np

from hybrid.analysis.network.graph import PARENT, Graph, pair_keys

#: Every tie is offered a trade in each round. In a sparse graph nearly all succeed.
_ROUNDS = 8


def rewired(graph: Graph, rng: np.random.Generator) -> Graph:
    ties, sexes, mutual = graph.ties.copy(), graph.people["sex"], graph.kinds != PARENT
    turned = mutual & (sexes[ties[:, 0]] > sexes[ties[:, 1]])
    ties[turned] = ties[turned, ::-1]
    first, second = sexes[ties].T
    classes = 4 * graph.kinds + 2 * first + second
    for _ in range(_ROUNDS):
        turned = mutual & (first == second) & (rng.random(len(ties)) < 0.5)
        ties[turned] = ties[turned, ::-1]
        # Some sit a round out, or two lone ties would trade an even number of times and end as they began.
        order = np.flatnonzero(rng.random(len(ties)) < 0.9)
        order = order[np.argsort(classes[order] + rng.random(len(order)))]
        trades = order[: len(order) // 2 * 2].reshape(-1, 2)
        trades = trades[classes[trades[:, 0]] == classes[trades[:, 1]]]
        offered = np.stack([ties[trades, 0], ties[trades[:, ::-1], 1]], axis=-1)
        _, which, counts = np.unique(
            pair_keys(np.concatenate([offered.reshape(-1, 2), ties])), return_inverse=True, return_counts=True
        )
        is_new = (counts[which[: trades.size]] == 1).reshape(-1, 2)
        simple = (is_new & (offered[..., 0] != offered[..., 1])).all(axis=1)
        ties[trades[simple]] = offered[simple]
    return replace(graph, ties=ties)
