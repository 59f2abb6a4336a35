"""Searching the unit cube through pymoo, and at random for the same cost."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

Matrix = NDArray[np.float64]
Method = Literal["ga", "nsga2", "random"]
#: From points to their goals, of which more is better, and how far each is from being allowed.
Judge = Callable[[Matrix], tuple[Matrix, Matrix]]


class SearchResult(NamedTuple):
    """Every point, in the order in which it was tried."""

    points: Matrix
    goals: Matrix
    violation: Matrix

    def fitness(self, weights: Matrix) -> Matrix:
        """Minus infinity for a point that is not allowed."""
        return np.where(self.violation > 0, -np.inf, (self.goals * weights).sum(axis=1))

    def front(self) -> list[int]:
        """The allowed points that no other beats on every goal."""
        allowed = np.flatnonzero(self.violation <= 0)
        if not len(allowed):
            return []
        best = NonDominatedSorting().do(-self.goals[allowed], only_non_dominated_front=True)
        return sorted(allowed[best].tolist())


def search(
    method: Method, judge: Judge, genes: int, weights: Matrix, size: int, generations: int, seed: int
) -> SearchResult:
    """Every method tries `size` times `generations` points."""
    batches: list[tuple[Matrix, Matrix, Matrix]] = []

    def look(points: Matrix) -> tuple[Matrix, Matrix]:
        batches.append((points.copy(), *judge(points)))
        return batches[-1][1:]

    class Space(Problem):  # type: ignore[misc]
        def _evaluate(self, points: Matrix, out: dict[str, Matrix]) -> None:
            goals, out["G"] = look(points)
            out["F"] = -(goals * weights).sum(axis=1) if method == "ga" else -goals

    if method == "random":
        look(np.random.default_rng(seed).random((size * generations, genes)))
    else:
        space = Space(
            n_var=genes, n_obj=1 if method == "ga" else len(weights), n_ieq_constr=1, xl=0.0, xu=1.0
        )
        algorithm = (GA if method == "ga" else NSGA2)(pop_size=size)
        minimize(space, algorithm, ("n_gen", generations), seed=seed % 2**32, copy_algorithm=False)
    return SearchResult(*(np.concatenate(column) for column in zip(*batches, strict=True)))
