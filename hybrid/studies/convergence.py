"""Whether the training behind a scenario's weights settled, read from its curves.

An audit trains nothing. The user's weights have their curves beside them, and the bundled ones are recorded.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.intervals import Interval, interval
from hybrid.analysis.verdicts import within
from hybrid.errors import InputError
from hybrid.scenario.editions import bundled_for
from hybrid.scenario.files import read_text
from hybrid.scenario.scenario import Scenario
from hybrid.studies import claims
from hybrid.text import counted

CURVES = Path(__file__).parent.parent / "learning" / "curves"
#: A curve must settle within this share of the paper's episodes, or of its own, so that it is seen to stay.
DEADLINE, _PAPERS_EPISODES = 0.8, 500
_WINDOW, _TOLERANCE = 25, 0.1
#: For each part of the claim, its column, and the one that stands for it in the first release's curves.
_PARTS = {"the policy": ("distance", "entropy"), "the return": ("gain", "mean_return")}


def settled_at(episodes: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    """From when on the moving mean stays near its last value, within a tenth of all its travel.

    A curve that has settled is still noisy, so it may also stray by three standard errors.
    """
    noise = 3 * np.diff(values).std() / np.sqrt(_WINDOW)
    means = np.convolve(values, np.ones(_WINDOW) / _WINDOW, "valid")
    astray = np.flatnonzero(abs(means - means[-1]) > max(_TOLERANCE * abs(means[-1] - values[0]), noise))
    return float(episodes[_WINDOW - 1 + (astray[-1] + 1 if len(astray) else 0)])


def convergence(scenario: Scenario) -> dict[str, Any]:
    """The claim, with whether it is `recorded`, and in how many `trainings` of those read it `settled`."""
    own = scenario.crowd.weights and Path(scenario.crowd.weights).with_name("curves.csv")
    paths = [own] if own else sorted(bundled_for(CURVES, scenario.edition).glob("*.csv"))
    curves = [it for it in (_read(path) for path in paths if path.is_file()) if len(it) >= 2 * _WINDOW]
    source = "the training of crowd.weights" if own else counted(len(curves), "recorded training")
    deadline = DEADLINE * min([_PAPERS_EPISODES, *(it["episodes"][-1] for it in curves)])
    episodes = np.array([[_settling(it, columns) for it in curves] for columns in _PARTS.values()])
    parts = [
        within(
            f"episodes until {label} settles, in {source}"
            + ", which has too short a curves.csv, or none" * (not curves),
            Interval(*[row[0]] * 3) if len(row) == 1 else interval(row, 2),
            high=deadline,
        )
        for label, row in zip(_PARTS, episodes.tolist(), strict=True)
    ]
    settled = int((episodes <= deadline).all(axis=0).sum())
    return claims.claim("convergence", parts) | {
        "recorded": not own,
        "trainings": len(curves),
        "settled": settled,
    }


def _read(path: Path) -> NDArray[Any]:
    try:
        curve = np.genfromtxt(read_text(path).splitlines(), delimiter=",", names=True, ndmin=1)
        curve[["episodes", "entropy", "mean_return"]]
    except (ValueError, LookupError):
        raise InputError(f"{path}: is not as `hybrid train` wrote it. Restore it, or remove it.") from None
    return curve


def _settling(curve: NDArray[Any], columns: tuple[str, str]) -> float:
    held_out, fallback = columns
    is_whole = held_out in (curve.dtype.names or ()) and np.isfinite(curve[held_out]).all()
    return settled_at(curve["episodes"], curve[held_out if is_whole else fallback])
