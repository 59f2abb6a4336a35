"""A multinomial logit for one kind of question, shrunk toward no change.

Each situation has its own coefficients, with a normal prior that draws them toward each other and toward 0.
Each input's spread in that prior is fitted too, as in automatic relevance determination (MacKay 1992), since
a mind tends to go far by a few facts and to ignore the rest. The spreads are drawn toward one scale, which is
the one that best predicts households that were held out.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from threadpoolctl import ThreadpoolController

from hybrid.crowd.correction.inputs import Predictors
from hybrid.world.kernel import Table

Doubles = NDArray[np.float64]

_SCALES, _FOLDS, _RESCALINGS = (0.1, 0.3, 1.0), 4, 4
#: With fewer households than this, none can be held out, and the scale is assumed.
_FEWEST_HOUSEHOLDS, _ASSUMED_SCALE = 8, 0.5
_LEAST_INTERCEPT_SPREAD = 0.5
_MOST_STEPS, _SETTLED = 50, 1e-3
#: The matrices are small. On a busy machine, more threads make them far slower.
_BLAS = ThreadpoolController()


class Regression:
    """`rows` have the fields of `evidence.row_type`, and `household` numbers each one's from 0 up.

    Being a case is one more input, whose coefficient is dropped: the crowd is to be like the cohort.

    Cases are sampled on their situation, which does not bias such a fit, but they do plan more often.
    """

    def __init__(self, predictors: Predictors, rows: Table, household: Table) -> None:
        options, self._household = len(predictors.options) - 1, household
        self._shape = len(predictors.situations), options, len(predictors.inputs) + 2
        self._weight = rows["weight"].astype(float)
        self._situations = [
            _Likelihood(rows, np.flatnonzero(rows["situation"] == it)) for it in range(self._shape[0])
        ]
        with _BLAS.limit(limits=1):
            self._variances, self._best = self._fit(self._weight, self._cross_validate())

    @property
    def estimate(self) -> Doubles:
        """Situations, by options from 1 up, by inputs with the logit last."""
        return self._best.reshape(self._shape)[..., :-1]

    def resampled(self, weights: Doubles, rng: np.random.Generator) -> Doubles:
        """With households weighted anew, and the prior's centre drawn from the prior.

        The first shows the doubt in the data, and the second the doubt where there are none.
        """
        covariance = self._prior(self._variances)
        with _BLAS.limit(limits=1):
            centre = np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))
            found = self._solve(self._weight * weights[self._household], self._variances, self._best, centre)[
                0
            ]
        return found.reshape(self._shape)[..., :-1]

    def _cross_validate(self) -> float:
        households, fold = np.unique(self._household, return_inverse=True)
        if len(households) < _FEWEST_HOUSEHOLDS:
            return _ASSUMED_SCALE
        losses = dict.fromkeys(_SCALES, 0.0)
        for held in (fold % _FOLDS == number for number in range(_FOLDS)):
            found = None
            for scale in _SCALES:
                found = self._fit(self._weight * ~held, scale, found)[1]
                losses[scale] += self._loss(found, self._weight * held)
        return min(losses, key=lambda it: losses[it])

    def _fit(self, weight: Doubles, scale: float, start: Doubles | None = None) -> tuple[Doubles, Doubles]:
        """Each input's prior variance, and the coefficients."""
        usual = np.full(self._shape[2], (scale / 2) ** 2)
        usual[0] = (2 * scale) ** 2 + _LEAST_INTERCEPT_SPREAD**2
        variances = usual
        found, hessian = self._solve(
            weight, variances, np.zeros(np.prod(self._shape)) if start is None else start
        )
        for _ in range(_RESCALINGS):
            precision = np.linalg.inv(self._prior(variances))
            # By input: the squared size of its coefficients, and how many of them the data determine.
            sizes = (found * (precision @ found)).reshape(-1, len(usual)).sum(axis=0) * variances
            known = (1 - np.diag(np.linalg.solve(hessian, precision))).reshape(-1, len(usual)).sum(axis=0)
            variances = (usual + sizes) / (1 + known)
            found, hessian = self._solve(weight, variances, found)
        return variances, found

    def _prior(self, variances: Doubles) -> Doubles:
        """The covariance. Situations share a part of each coefficient, and have half as much of their own."""
        situations, options, _ = self._shape
        return np.kron(np.kron(1 + np.eye(situations) / 4, np.eye(options)), np.diag(variances))

    def _solve(
        self, weight: Doubles, variances: Doubles, start: Doubles, centre: Any = 0.0
    ) -> tuple[Doubles, Doubles]:
        """Newton's method, halving any step that does not help. The Hessian comes second."""
        precision, flat = np.linalg.inv(self._prior(variances)), start

        def objective(at: Doubles) -> float:
            return self._loss(at, weight) + float((at - centre) @ precision @ (at - centre)) / 2

        least = objective(flat)
        for _ in range(_MOST_STEPS):
            parts = [it.derivatives(these, weight) for it, these in self._by_situation(flat)]
            gradient = np.concatenate([it for it, _ in parts]) + precision @ (flat - centre)
            hessian = block_diag(*(it for _, it in parts)) + precision
            step = np.linalg.solve(hessian, gradient)
            if gradient @ step < _SETTLED:
                return flat - step, hessian
            while (lower := objective(flat - step)) > least and abs(step).max() > _SETTLED:
                step /= 2
            flat, least = flat - step, lower
        return flat, hessian

    def _loss(self, flat: Doubles, weight: Doubles) -> float:
        return sum(it.loss(these, weight) for it, these in self._by_situation(flat))

    def _by_situation(self, flat: Doubles) -> Iterator[tuple["_Likelihood", Doubles]]:
        return zip(self._situations, flat.reshape(self._shape), strict=True)


class _Likelihood:
    """Of the rows in one situation. Coefficients are options by inputs, and weights are for all the rows."""

    def __init__(self, every: Table, at: Table) -> None:
        rows, self._at = every[at], at
        options = np.arange(1, rows["logits"].shape[1] + 1)[:, None]
        self._chosen = rows["own"] == options
        self._offset = np.where(rows["legal"] >> options & 1, rows["logits"].T, -np.inf)
        #: Options by rows by inputs.
        self._x = np.array(
            [np.column_stack([rows["inputs"], it, rows["case"]]) for it in rows["logits"].T], float
        )

    def loss(self, coefficients: Doubles, weight: Doubles) -> float:
        logits, total = self._logits(coefficients)
        return float(weight[self._at] @ (total - np.where(self._chosen, logits, 0).sum(axis=0)))

    def derivatives(self, coefficients: Doubles, weight: Doubles) -> tuple[Doubles, Doubles]:
        """The loss's gradient and Hessian."""
        logits, total = self._logits(coefficients)
        chances, weight, x = np.exp(logits - total), weight[self._at], self._x
        gradient = ((chances - self._chosen) * weight)[:, None] @ x
        blocks = [
            [
                x[k].T @ (x[m] * (weight * chances[k] * ((k == m) - chances[m]))[:, None])
                for m in range(len(x))
            ]
            for k in range(len(x))
        ]
        return gradient.ravel(), np.block(blocks)

    def _logits(self, coefficients: Doubles) -> tuple[Doubles, Doubles]:
        """With the logarithm of the sum of all the odds, option 0's included."""
        logits = self._offset + (self._x @ coefficients[:, :, None])[:, :, 0]
        top = logits.max(axis=0, initial=0)
        return logits, top + np.log(np.exp(-top) + np.exp(logits - top).sum(axis=0))
