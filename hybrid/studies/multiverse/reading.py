"""Which settings a claim turns on, from how near it comes to holding in each world."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr
from scipy.stats import rankdata

#: The chance of naming any setting for a claim that turns on none.
_FALSE_ALARM = 0.05


def nearness(shortfalls: Sequence[Sequence[float | None]]) -> NDArray[np.float64]:
    """The rank of each world, by the part of the claim that falls furthest short in it.

    Each part is in units of its own spread over the worlds. A world that could not measure one ranks last.
    """
    found = np.array(shortfalls, np.float64)
    spreads = np.ma.masked_invalid(found).std(axis=0).filled(0)
    worst = np.nan_to_num(found / np.where(spreads > 0, spreads, 1), nan=np.inf).max(axis=1)
    return np.asarray(rankdata(-worst))


def turning(
    settings: NDArray[np.float64], outcome: NDArray[np.float64], at_least: int = 0
) -> list[tuple[int, float]]:
    """Forward selection: the columns of `settings` that explain `outcome`, each with its partial correlation.

    It stops at the first that is not significant after Bonferroni's correction for all the columns,
    but not before it has `at_least` so many.
    """
    left, unexplained = settings - settings.mean(axis=0), outcome - outcome.mean()
    chosen: list[tuple[int, float]] = []
    while (freedom := len(outcome) - len(chosen) - 2) > 0 and (size := np.linalg.norm(unexplained)) > 1e-9:
        lengths = np.linalg.norm(left, axis=0)
        directions = left / np.where(lengths > 1e-9, lengths, np.inf)
        correlations = unexplained @ directions / size
        best = int(abs(correlations).argmax())
        t = abs(correlations[best]) * np.sqrt(freedom / max(1 - correlations[best] ** 2, 1e-12))
        if len(chosen) >= at_least and 2 * stdtr(freedom, -t) > _FALSE_ALARM / settings.shape[1]:
            break
        chosen.append((best, float(correlations[best])))
        along = directions[:, best]
        left, unexplained = left - np.outer(along, along @ left), unexplained - along * (along @ unexplained)
    return chosen
