"""The model without the graph: logistic regression, or linear where the label is an amount."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from hybrid.analysis.network.life_records import Floats, Mask
from hybrid.learning.graphs.graph_batch import GraphBatch
from hybrid.learning.graphs.tasks import Examples

Singles = NDArray[np.float32]

#: The ridge penalties that are tried, against a loss that is summed over the examples.
_PENALTIES = (10_000.0, 1000.0, 100.0, 10.0, 1.0)
_INTERCEPT_PENALTY, _MOST_STEPS, _SETTLED = 1e-3, 25, 1.0
#: In standard deviations. A column that hardly varied in training must not swamp the rest later.
_FURTHEST = 6


class Standardiser(NamedTuple):
    middle: Singles
    spread: Singles

    @classmethod
    def of(cls, values: Singles) -> "Standardiser":
        middle, spread = values.mean(axis=0, dtype=np.float64), values.std(axis=0, dtype=np.float64)
        return cls(middle.astype(np.float32), np.where(spread > 1e-6, spread, 1).astype(np.float32))

    def __call__(self, values: Any) -> Any:
        """For NumPy's arrays and JAX's."""
        return ((values - self.middle) / self.spread).clip(-_FURTHEST, _FURTHEST)


def encoded(graph_batch: GraphBatch, scale: Standardiser, examples: Examples) -> Singles:
    """A pair has both people's attributes, their distances and their products."""
    sides = [scale(graph_batch.attributes[nodes]) for nodes in examples.nodes.T]
    between = [abs(sides[0] - sides[1]), sides[0] * sides[1]] if len(sides) == 2 else []
    return np.hstack([*sides, *between, examples.extras], dtype=np.float32)


def losses(scores: Any, labels: Any, binary: Any, xp: Any = np) -> Any:
    return xp.where(binary, xp.logaddexp(0, scores) - labels * scores, (scores - labels) ** 2 / 2)


def fit(inputs: Singles, labels: Floats, held_out: Mask, binary: bool) -> Floats:
    """The weights and then the intercept, under the penalty that does best on those held out."""
    seen = np.pad(inputs[~held_out], ((0, 0), (0, 1)), constant_values=1)
    fits = [np.zeros(seen.shape[1])]
    for penalty in _PENALTIES:
        ridge = np.append(np.full(inputs.shape[1], penalty), _INTERCEPT_PENALTY)
        fits.append(_newton(fits[-1], seen, labels[~held_out], ridge, binary))
    return min(fits[1:], key=lambda it: losses(predict(it, inputs[held_out]), labels[held_out], binary).sum())


def _newton(weights: Floats, inputs: Singles, labels: Floats, ridge: Floats, binary: bool) -> Floats:
    """Each penalty starts from the fit of a heavier one, near enough for full steps to be safe."""
    for _ in range(_MOST_STEPS):
        scores = np.einsum("ij,j", inputs, weights.astype(np.float32))
        expected = expit(scores) if binary else scores
        rooted = inputs * np.sqrt(expected * (1 - expected))[:, None] if binary else inputs
        slope = np.einsum("i,ij", (expected - labels).astype(np.float32), inputs) + ridge * weights
        step = np.linalg.solve(rooted.T @ rooted + np.diag(ridge), slope)
        weights = weights - step
        if step @ slope < _SETTLED:
            break
    return weights


def predict(weights: Floats, inputs: Singles) -> Singles:
    return np.asarray(np.einsum("ij,j", inputs, weights[:-1].astype(np.float32)) + weights[-1], np.float32)
