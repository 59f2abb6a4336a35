"""Communities from learned embeddings, beside Louvain's.

Each person has a free vector, which two layers of message passing turn into an embedding. It is trained to
tell those a short walk away from people at random, and no attribute plays a part. k-means then cuts each
component into as many communities as Louvain finds there.
"""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy import sparse
from scipy.cluster.vq import kmeans2
from scipy.special import entr
from sknetwork.clustering import Louvain, get_modularity

from hybrid.analysis.intervals import known, ratio
from hybrid.analysis.network.graph import Graph
from hybrid.analysis.network.life_records import Floats, Ints
from hybrid.analysis.network.paths import components_of
from hybrid.learning.graphs import messages
from hybrid.learning.graphs.graph_batch import Edges, GraphBatch
from hybrid.learning.graphs.messages import Net
from hybrid.world.records import TIERS

_WIDTH, _STEPS, _WALK, _STRANGERS, _SHARPNESS = 16, 120, 12, 4, 5.0
_OPTIMISER = optax.flatten(optax.adam(0.015))


def communities(graph: Graph) -> dict[str, Any]:
    """Of the people who have a union or kin."""
    graph = graph.without_informal()
    tied, ties = np.unique(graph.ties, return_inverse=True)
    if not len(tied):
        return {"people": 0, "learned": None, "louvain": None, "agreement": None, "why": "Nobody has a tie."}
    graph_batch = GraphBatch.tied(np.zeros((len(tied), 0), np.float32), ties.reshape(-1, 2), graph.kinds)
    learned, louvain = partitions(graph_batch)
    components, tiers = components_of(graph_batch.matrix), graph.people["entry_tier"][tied]
    # Both agree for free on a component that neither cuts.
    cut = np.isin(
        components, components[louvain != louvain[np.unique(components, return_index=True)[1]][components]]
    )
    return {
        "people": len(tied),
        "learned": _described(learned, graph_batch, tiers),
        "louvain": _described(louvain, graph_batch, tiers),
        "agreement": known(agreement(learned[cut], louvain[cut])) if cut.any() else None,
        "why": None if cut.any() else "Each component is one community, so there was nothing to learn.",
    }


def partitions(graph_batch: GraphBatch) -> tuple[Ints, Ints]:
    """Each node's learned community, and Louvain's. Every node must have a tie."""
    rng, components = np.random.default_rng(0), components_of(graph_batch.matrix)
    louvain = Louvain(modularity="newman", return_probs=False, return_aggregate=False)
    theirs = np.unique(
        components * len(components) + louvain.fit_predict(_legacy(graph_batch)), return_inverse=True
    )[1]
    counts = np.bincount(components[np.unique(theirs, return_index=True)[1]])
    ours = components * len(components)
    if (counts > 1).any():
        points = embeddings(graph_batch, rng)
        for component in np.flatnonzero(counts > 1):
            ours[components == component] += _k_means(points[components == component], counts[component], rng)
    return np.unique(ours, return_inverse=True)[1], theirs


def embeddings(graph_batch: GraphBatch, rng: np.random.Generator) -> Floats:
    size, edges = len(graph_batch.attributes), jax.tree.map(jnp.asarray, graph_batch.edges)
    net = {
        "free": rng.normal(0, 0.1, (size, _WIDTH)).astype(np.float32),
        "layers": [messages.layer(_WIDTH, _WIDTH, rng, 1.0) for _ in range(2)],
    }
    moments = messages.first_moments(_OPTIMISER, net)
    for _ in range(_STEPS):
        met = np.arange(size)
        for walking in np.arange(_WALK)[:, None] < rng.integers(1, _WALK + 1, size):
            met = np.where(
                walking,
                graph_batch.edges.senders[rng.integers(graph_batch.starts[met], graph_batch.starts[met + 1])],
                met,
            )
        others = np.column_stack([met, rng.integers(size, size=(size, _STRANGERS))])
        net, moments, points = _step(net, moments, edges, others)
    return np.asarray(points, np.float64)


@jax.jit
def _step(net: Net, moments: Any, edges: Edges, others: Any) -> tuple[Net, Any, jax.Array]:
    def loss(net: Net) -> tuple[jax.Array, jax.Array]:
        points = net["free"]
        for layer in net["layers"]:
            points = jnp.tanh(messages.pass_messages(layer, points, points[edges.senders], edges))
        points /= jnp.sqrt((points**2).sum(axis=1, keepdims=True) + 1e-9)
        likeness = _SHARPNESS * (points[:, None] * points[others]).sum(axis=-1)
        return -jax.nn.log_softmax(likeness)[:, 0].mean(), points

    gradient, points = jax.grad(loss, has_aux=True)(net)
    changes, moments = _OPTIMISER.update(gradient, moments)
    return optax.apply_updates(net, changes), moments, points


def _k_means(points: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The best of a few starts. SciPy's own k-means++ takes a time that grows with the square of `count`."""
    tries = []
    for _ in range(4):
        starts, gaps = [], np.full(len(points), 4.0)
        for _ in range(count):
            starts.append(points[rng.choice(len(points), p=gaps / gaps.sum())])
            gaps = np.clip(2 - 2 * points @ starts[-1], 1e-9, gaps)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One of the clusters is empty")
            centres, labels = kmeans2(points, np.array(starts), 15, minit="matrix")
        tries.append((((points - centres[labels]) ** 2).sum(), labels))
    return np.asarray(min(tries, key=lambda it: it[0])[1], np.int64)


def agreement(one: Ints, another: Ints) -> float:
    """Normalised mutual information: 1 for the same partition, and near 0 for unrelated ones."""
    both = one.astype(np.int64) * (another.max() + 1) + another
    first, second, joint = (entr(np.unique_counts(it).counts / len(it)).sum() for it in (one, another, both))
    return float(ratio(2 * (first + second - joint), first + second))


def _described(labels: Ints, graph_batch: GraphBatch, tiers: Ints) -> dict[str, Any]:
    sizes, members = np.bincount(labels), np.zeros((labels.max() + 1, len(TIERS)), np.int64)
    np.add.at(members, (labels, tiers), 1)
    return {
        "count": len(sizes),
        "largest": int(sizes.max()),
        "modularity": float(get_modularity(_legacy(graph_batch), labels)),
        "in_all_tiers": float(sizes[(members > 0).all(axis=1)].sum() / len(labels)),
        "tier_agreement": known(agreement(labels, tiers.astype(np.int64))),
    }


def _legacy(graph_batch: GraphBatch) -> Any:
    """scikit-network takes SciPy's matrices, not its arrays."""
    return sparse.csr_matrix(graph_batch.matrix, dtype=np.float64)
