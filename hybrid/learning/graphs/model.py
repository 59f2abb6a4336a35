"""The three models that answer each task, on the same examples and attributes.

The network starts from the baseline's answer and learns a correction, for as long as that helps on examples
that are held out. Trained again with no edges, it shows how much of its gain is owed to depth alone.

One machine gives the same scores each time, but another may differ in the last digits.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from hybrid.analysis.network.life_records import Floats, Ints, Mask
from hybrid.learning.graphs import baseline, messages
from hybrid.learning.graphs.baseline import Singles, Standardiser
from hybrid.learning.graphs.graph_batch import Edges, GraphBatch
from hybrid.learning.graphs.messages import WIDTH, Net
from hybrid.learning.graphs.tasks import Examples

#: For each example, the baseline's inputs and its answer.
Given = tuple[Singles, Singles]

_NODES_IN_BATCH, _HELD_OUT = 512, 0.15
#: Training looks at the held-out loss after each round, and stops when that many have not lowered it.
_STEPS_IN_ROUND, _ROUNDS, _PATIENCE = 40, 20, 3
#: Most neighbours have nothing to tell, so messages start faint.
_LOUDNESS = 0.3
_OPTIMISER = optax.flatten(optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(3e-3, weight_decay=0.1)))


class _Batch(NamedTuple):
    scale: Standardiser
    near: Any
    far: Any
    inner: Edges
    outer: Edges
    #: What the head reads beside the descriptions of the nodes.
    direct: Any
    offsets: Any
    labels: Any
    #: False for the examples that fill up the last batch.
    counts: Any


class _Network:
    """The correction to a baseline."""

    net: Net

    def __init__(self, scale: Standardiser, *, tied: bool) -> None:
        self._scale, self._tied, self._sizes = scale, tied, messages.EdgePadder()

    def train(
        self,
        graph_batch: GraphBatch,
        examples: Examples,
        given: Given,
        held_out: Mask,
        binary: bool,
        seed: int,
    ) -> None:
        rng, pair = np.random.default_rng(seed), examples.nodes.shape[1] == 2
        batches = self._batches(graph_batch, examples, given, np.flatnonzero(~held_out))
        checks = [it() for it in self._batches(graph_batch, examples, given, np.flatnonzero(held_out))]
        net = {
            "first": messages.layer(graph_batch.attributes.shape[1], WIDTH, rng, _LOUDNESS),
            "second": messages.layer(WIDTH, WIDTH, rng, _LOUDNESS),
            "head": messages.dense(WIDTH * (3 if pair else 1) + checks[0].direct.shape[1], WIDTH, rng),
            "out": messages.dense(WIDTH, 1, rng, 0),
        }
        moments, lowest, waited = messages.first_moments(_OPTIMISER, net), np.inf, 0
        for steps in np.resize(np.arange(len(batches)), (_ROUNDS, _STEPS_IN_ROUND)):
            loss = sum(
                baseline.losses(np.asarray(_scores(net, it)), it.labels, binary)[it.counts].sum()
                for it in checks
            )
            if loss < lowest:
                self.net, lowest, waited = net, loss, 0
            elif (waited := waited + 1) == _PATIENCE:
                break
            for step in steps:
                net, moments = _step(net, moments, batches[step](), binary)

    def predict(self, graph_batch: GraphBatch, examples: Examples, given: Given) -> Any:
        rows = np.arange(len(examples.labels))
        batches = self._batches(graph_batch, examples, given, rows)
        return np.concatenate([np.asarray(_scores(self.net, batch())) for batch in batches])[rows]

    def _batches(
        self, graph_batch: GraphBatch, examples: Examples, given: Given, rows: Ints
    ) -> list[Callable[[], _Batch]]:
        """Attributes are fetched for one batch at a time, as they are most of its bulk."""
        graph_batch, size = (
            graph_batch if self._tied else graph_batch.untied,
            _NODES_IN_BATCH // examples.nodes.shape[1],
        )
        places = np.arange(-(-len(rows) // size) * size).reshape(-1, size)
        (inputs, offsets), every = given, rows[places % len(rows)]
        closeness = np.split(graph_batch.closeness(examples.nodes[every.ravel()]), len(every))
        around = self._sizes.subgraphs(graph_batch, [examples.nodes[at].ravel() for at in every])

        def fetch(number: int) -> _Batch:
            (near, inner, outer), at = around[number], every[number]
            own, sent = (graph_batch.attributes.take(nodes, axis=0) for nodes in (near, outer.senders))
            direct = np.hstack([inputs[at], closeness[number]])
            labels, counts = examples.labels[at].astype(np.float32), places[number] < len(rows)
            return _Batch(self._scale, own, sent, inner, outer, direct, offsets[at], labels, counts)

        return [partial(fetch, number) for number in range(len(every))]


class Models:
    """Making one trains it. It takes at least two clusters, and labels that are all known."""

    def __init__(
        self, graph_batch: GraphBatch, examples: Examples, *, binary: bool = True, seed: int = 0
    ) -> None:
        rng = np.random.default_rng(seed)
        examples = examples.some(rng.permutation(len(examples.labels)))
        clusters = rng.permutation(np.unique(examples.clusters))
        held_out = np.isin(examples.clusters, clusters[: max(int(_HELD_OUT * len(clusters)), 1)])
        nodes = examples.nodes[:10_000].ravel()
        self._scale = Standardiser.of(
            graph_batch.attributes[np.append(nodes, graph_batch.into(nodes).senders)]
        )
        inputs = baseline.encoded(graph_batch, self._scale, examples)
        self._direct = Standardiser.of(inputs)
        inputs = self._direct(inputs)
        self._weights = baseline.fit(inputs, examples.labels, held_out, binary)
        self._networks = [_Network(self._scale, tied=tied) for tied in (True, False)]
        for network in self._networks:
            network.train(
                graph_batch,
                examples,
                (inputs, baseline.predict(self._weights, inputs)),
                held_out,
                binary,
                seed,
            )

    def predict(self, graph_batch: GraphBatch, examples: Examples) -> Floats:
        """A row each for the network, the baseline and the network without edges: logits, or amounts."""
        if not len(examples.labels):
            return np.zeros((3, 0))
        graph_batch = graph_batch.with_width(len(self._scale.middle))
        inputs = self._direct(baseline.encoded(graph_batch, self._scale, examples))
        plain = baseline.predict(self._weights, inputs)
        tied, untied = (network.predict(graph_batch, examples, (inputs, plain)) for network in self._networks)
        return np.stack([tied, plain, untied], dtype=np.float64)


@jax.jit
def _scores(net: Net, batch: _Batch) -> jax.Array:
    own, sent = batch.scale(batch.near), batch.scale(batch.far)
    near = jax.nn.relu(messages.pass_messages(net["first"], own, sent, batch.outer))
    own, sent = near[:_NODES_IN_BATCH], near[_NODES_IN_BATCH:]
    sides = jax.nn.relu(messages.pass_messages(net["second"], own, sent, batch.inner))
    sides = sides.reshape(len(batch.direct), -1)
    between = [sides[:, :WIDTH] * sides[:, WIDTH:]] if sides.shape[1] > WIDTH else []
    hidden = jax.nn.relu(messages.apply(net["head"], jnp.hstack([sides, *between, batch.direct])))
    return jnp.asarray(batch.offsets + messages.apply(net["out"], hidden)[:, 0])


@jax.jit
def _step(net: Net, moments: Any, batch: _Batch, binary: bool) -> tuple[Net, Any]:
    def loss(net: Net) -> Any:
        return (baseline.losses(_scores(net, batch), batch.labels, binary, jnp) * batch.counts).mean()

    changes, moments = _OPTIMISER.update(jax.grad(loss)(net), moments, net)
    return optax.apply_updates(net, changes), moments
