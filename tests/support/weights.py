"""Networks with made-up weights."""

from itertools import pairwise

import numpy as np

from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import ACTIONS, INPUTS, KINDS
from hybrid.crowd.weights import DenseLayer, Weights


def random_weights(seed=0, scale=0.1, **more):
    """The widths are no multiples of anything that the kernels work in."""
    dice, widths = np.random.default_rng(seed), (len(INPUTS), 9, 6, len(ACTIONS))
    layers = [
        DenseLayer(
            *(dice.normal(0, scale, shape).astype(np.float32) for shape in ((inputs, outputs), outputs))
        )
        for inputs, outputs in pairwise(widths)
    ]
    return Weights(tuple(layers), **more)


def as_own_policy(weights, scenario):
    """A user's policy that answers every question from the weights, as a learned crowd does."""
    policy = LearnedPolicy(weights, RulePolicy(scenario))
    policy.also_answers = [kind.name for kind in KINDS]
    return policy


def always(*actions):
    """Takes these actions wherever they are legal, and otherwise changes nothing."""
    weights = random_weights(scale=0)
    nothing = {name.split(".")[0]: at for at, name in reversed(list(enumerate(ACTIONS)))}
    weights.layers[-1].bias[list(nothing.values())] = 40
    weights.layers[-1].bias[[ACTIONS.index(name) for name in actions]] = 80
    return weights
