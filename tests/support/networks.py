"""Graphs whose answers are known."""

import networkx as nx
import numpy as np

from hybrid.analysis.network.graph import SIBLING, Graph
from hybrid.learning.graphs.graph_batch import GraphBatch
from hybrid.learning.graphs.scores import scored
from hybrid.learning.graphs.tasks import Examples
from hybrid.world.records import COMPANION, SPOUSE

#: Most people want companions.
OPEN = {"jealousy.openness_mean": 2, "population.prehistory": 50}
#: Secret ties last, so that a small world has some in every year.
SECRETIVE = {"ties.discovery_chance": 0.03, "rules.defy_level": 2, "rules.end_level": -4}


def graph_with(size, ties, kinds=SIBLING, **columns):
    """Of adults, who are women of tier A unless `columns` says otherwise."""
    ties = np.array(ties, np.int64).reshape(-1, 2)
    people = {"id": np.arange(1, size + 1), "born": np.full(size, -30)}
    people |= {
        name: np.asarray(columns.get(name, np.zeros(size, np.uint8))) for name in ("sex", "entry_tier")
    }
    return Graph(0, people, ties, np.broadcast_to(kinds, len(ties)), {"id": np.arange(0)})


def noisy_web(size, ties, kinds, luck):
    """Its attributes say nothing."""
    return GraphBatch.tied(
        luck.normal(size=(size, 4)).astype(np.float32), ties, np.broadcast_to(kinds, len(ties))
    )


def examples_of(nodes, labels):
    rows = np.arange(len(labels))
    return Examples(nodes, np.zeros((len(rows), 0)), 1.0 * labels, rows, rows)


def blocks(seed, count=8, size=60):
    """The ties of people who have ten inside their block for one outside it."""
    return np.array(nx.planted_partition_graph(count, size, 10 / size, 1 / (count * size), seed).edges)


def planted_links(seed, count=40, size=30):
    """A third of the ties are hidden, and are to be told from pairs at random."""
    luck = np.random.default_rng(seed)
    ties = luck.permutation(blocks(seed, count, size))
    hidden, shown = np.split(ties, [len(ties) // 3])
    pairs = np.concatenate([hidden, luck.integers(count * size, size=hidden.shape)])
    labels = np.arange(len(pairs)) < len(hidden)
    return noisy_web(count * size, shown, SIBLING, luck), examples_of(pairs, labels)


def planted_rivals(seed, size=4000):
    """A man's marriage ends if his wife has a companion. Her siblings are as many, and do no harm."""
    luck = np.random.default_rng(seed)
    wives, husbands, others = np.arange(3 * size).reshape(3, -1)
    kinds = luck.choice([COMPANION, SIBLING], size)
    ties = np.column_stack([np.tile(wives, 2), np.append(husbands, others)])
    web = noisy_web(3 * size, ties, np.append(np.full(size, SPOUSE), kinds), luck)
    return web, examples_of(husbands[:, None], kinds == COMPANION)


def planted_scores(planted, *, shuffled=False):
    """Trained on one graph, and scored on another."""
    from hybrid.learning.graphs.model import Models

    (web, examples), (other, unseen) = planted(1), planted(2)
    if shuffled:
        luck = np.random.default_rng(0)
        examples, unseen = (it._replace(labels=luck.permutation(it.labels)) for it in (examples, unseen))
    return scored("auc", Models(web, examples).predict(other, unseen), unseen.labels, unseen.clusters)
