"""Whether anybody is worse off under the second law, beyond what chance alone makes it seem.

It can find only losses that are large against a person's own luck from seed to seed.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from hybrid.analysis.intervals import Interval

_SHUFFLES = 200


def worse_off(gains: NDArray[np.float64]) -> tuple[Interval, float]:
    """The share of founders who are worse off beyond chance, and the share that chance gives.

    `gains` is seeds by founders. A founder is worse off when their own 95% interval lies below zero. Chance's
    share comes from swapping the two laws on a random half of the seeds, with each founder's mean taken out.
    """
    gains = gains[:, np.isfinite(gains).all(axis=0)]
    seeds, founders = gains.shape
    if seeds < 2 or not founders:
        return Interval(np.nan, np.nan, np.nan), np.nan
    bar = stdtrit(seeds - 1, 0.975)

    def share(values: NDArray[np.float64]) -> float:
        return float((values.mean(axis=0) + bar * values.std(axis=0, ddof=1) / np.sqrt(seeds) < -1e-9).mean())

    dice, seen, noise = np.random.default_rng(0), share(gains), gains - gains.mean(axis=0)
    by_chance = np.array([share(dice.choice([-1.0, 1.0], (seeds, 1)) * noise) for _ in range(_SHUFFLES)])
    low, high = np.quantile(by_chance, [0.025, 0.975])
    return Interval(seen - float(by_chance.mean()), seen - float(high), seen - float(low)), float(
        by_chance.mean()
    )
