"""The networks in JAX, and their passage to the weights that a crowd runs on."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from hybrid.crowd.spaces import ACTIONS, INPUTS, LAW, Floats
from hybrid.crowd.weights import DenseLayer, Weights

#: A tuple of layers, of JAX's arrays.
Net: TypeAlias = Any

ACTOR = (len(INPUTS), 32, 32, len(ACTIONS))
# The middle and spread of the inputs that are far from a standard normal, so that all start with a like say.
_USUAL = {
    **dict.fromkeys(("own.age", "age"), (45, 15)),
    "mother_age": (15, 15),
    "years": (0, 15),
    "years_left": (35, 20),
    **dict.fromkeys(("quality", "best_quality", "trust"), (0.3, 0.3)),
    **dict.fromkeys(("own.jealous", "jealous"), (0.3, 0.3)),
    **dict.fromkeys(("own.jealousy", "jealousy", "own.compersion", "compersion", "cost"), (0, 0.25)),
    "law.max_companions": (0, 2),
    "law.motherhood_penalty": (0.07, 0.1),
    "law.stigma": (0.5, 0.5),
    "world.intimacy_points": (0.7, 5),
}
# Finite, so that an illegal action's chance of 0 times its logarithm is 0.
_ILLEGAL = -1e9


def standard(names: Sequence[str]) -> tuple[Floats, Floats]:
    middle, spread = np.array([_USUAL.get(name, (0, 1)) for name in names], np.float32).T
    return middle, spread


def fresh(sizes: Sequence[int], rng: np.random.Generator) -> Net:
    """He's initialisation, with a last layer of zeros, so that training starts from its prior.

    The last inputs are the law's. They start at zero too, and count only as far as training finds a use.
    """
    layers = [
        DenseLayer(
            rng.normal(0, np.sqrt(2 / inputs), (inputs, outputs)).astype(np.float32),
            np.zeros(outputs, np.float32),
        )
        for inputs, outputs in pairwise(sizes)
    ]
    layers[-1].weights[:] = layers[0].weights[-len(LAW) :] = 0
    return jax.tree.map(jnp.asarray, tuple(layers))


def forward(net: Net, names: Sequence[str], inputs: Any) -> jax.Array:
    middle, spread = standard(names)
    signal: jax.Array = (inputs - middle) / spread
    for weights, bias in net[:-1]:
        signal = jax.nn.relu(signal @ weights + bias)
    return jnp.asarray(signal @ net[-1].weights + net[-1].bias)


def log_chances(actor: Net, seen: Any, legal: Any, log_prior: Any = 0.0) -> jax.Array:
    return among_legal(forward(actor, INPUTS, seen) + log_prior, legal)


def among_legal(logits: Any, legal: Any) -> jax.Array:
    """The log of each action's chance."""
    return jax.nn.log_softmax(jnp.where(legal, logits, _ILLEGAL))


def to_weights(actor: Net, *, over_rules: bool = False, made_by: str = "") -> Weights:
    """The first layer takes the standardising in, so that a file needs nothing but the raw inputs."""
    (weights, bias), *rest = jax.tree.map(np.asarray, actor)
    middle, spread = standard(INPUTS)
    raw = weights / spread[:, None]
    return Weights((DenseLayer(raw, bias - middle @ raw), *rest), over_rules, made_by)
