"""Message passing on sparse edges, with a matrix of weights for each relation r:

    heard[i, r] = (sum of h[j] over i's neighbours j by r) / sqrt(their number)
    h'[i] = relu(h[i] W + b + sum over r of heard[i, r] W[r])

Two such layers describe each person. A prediction needs only those within two ties of its people.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from hybrid.analysis.network.life_records import Ints
from hybrid.learning.graphs.graph_batch import RELATIONS, Edges, GraphBatch

#: Nested dicts of JAX's arrays.
Net: TypeAlias = Any

WIDTH = 32


class Subgraph(NamedTuple):
    """All that two layers read to describe some nodes."""

    #: Those nodes, and then the sender of each edge into them.
    near: Ints
    #: The edges into the first nodes.
    inner: Edges
    #: The edges into all of `near`.
    outer: Edges


class EdgePadder:
    """Pads edges to lengths that it has used before where it can, as JAX compiles anew for each."""

    def __init__(self) -> None:
        self._sizes = [1, 1]

    def subgraphs(self, graph_batch: GraphBatch, groups: Sequence[Ints]) -> list[Subgraph]:
        inner = [graph_batch.into(nodes) for nodes in groups]
        outer = [
            graph_batch.into(np.append(nodes, edges.senders))
            for nodes, edges in zip(groups, inner, strict=True)
        ]
        return [
            Subgraph(np.append(nodes, edges.senders), edges, further)
            for nodes, edges, further in zip(
                groups, self._padded(inner, 0), self._padded(outer, 1), strict=True
            )
        ]

    def _padded(self, every: list[Edges], depth: int) -> list[Edges]:
        if (most := max(len(edges.senders) for edges in every)) > self._sizes[depth]:
            step = 1 << max(most.bit_length() - 3, 0)
            self._sizes[depth] = (most * 17 // 16 // step + 1) * step
        room = self._sizes[depth]
        return [
            Edges(*(np.append(it, np.zeros(room - len(it), it.dtype)) for it in edges)) for edges in every
        ]


def dense(inputs: int, outputs: int, rng: np.random.Generator, size: float = 1.0) -> Net:
    weights = rng.normal(0, size * inputs**-0.5, (inputs, outputs))
    return {"weights": weights.astype(np.float32), "bias": np.zeros(outputs, np.float32)}


def layer(inputs: int, outputs: int, rng: np.random.Generator, loudness: float) -> Net:
    """A message also carries a 1, so that a node can count its neighbours.

    The last relation, the informal tie, starts at zero and takes no draws: a run with none is not affected.
    """
    own, heard = dense(inputs, outputs, rng), dense((RELATIONS - 1) * (inputs + 1), outputs, rng, loudness)
    return {"own": own, "heard": heard | {"weights": np.pad(heard["weights"], ((0, inputs + 1), (0, 0)))}}


def first_moments(optimiser: Any, net: Net) -> Any:
    """Adam starts from zeros, for each shape of which JAX would compile a program."""
    return jax.tree.map(lambda it: np.zeros(it.shape, it.dtype), jax.eval_shape(optimiser.init, net))


def apply(net: Net, inputs: Any) -> jax.Array:
    return jnp.asarray(inputs @ net["weights"] + net["bias"])


def pass_messages(net: Net, own: Any, sent: Any, edges: Edges) -> jax.Array:
    """`own` has a row for each receiver, and `sent` one for each edge. The caller adds the relu."""
    messages = jnp.pad(sent, ((0, 0), (0, 1)), constant_values=1) * edges.weights[:, None]
    heard = jax.ops.segment_sum(messages, edges.inboxes, RELATIONS * len(own))
    return apply(net["own"], own) + apply(net["heard"], heard.reshape(len(own), -1))
