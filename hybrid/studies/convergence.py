"""Whether training settles, read from the bundled curves, which are of trainings in edition 1."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.intervals import interval
from hybrid.analysis.verdicts import Finding, within

CURVES = Path(__file__).parent.parent / "learning" / "curves"
#: A curve must have settled by this episode, which leaves a hundred in which to be seen to stay.
DEADLINE = 400
_WINDOW, _TOLERANCE = 25, 0.1


def settled_at(episodes: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    """From when on the moving mean stays near its last value, within a tenth of all its travel."""
    means = np.convolve(values, np.ones(_WINDOW) / _WINDOW, "valid")
    astray = np.flatnonzero(abs(means - means[-1]) > _TOLERANCE * abs(means[-1] - values[0]))
    return float(episodes[_WINDOW - 1 + (astray[-1] + 1 if len(astray) else 0)])


def convergence() -> list[Finding]:
    curves = [np.genfromtxt(path, delimiter=",", names=True) for path in sorted(CURVES.glob("*.csv"))]
    return [
        within(
            f"episodes until {label} settles, in {len(curves)} recorded trainings",
            interval([settled_at(curve["episodes"], curve[column]) for curve in curves], 2),
            high=DEADLINE,
        )
        for column, label in (("entropy", "entropy"), ("mean_return", "the return"))
    ]
