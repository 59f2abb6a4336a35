"""SPS as three levers, and each one's share of an effect, from all eight ways to set them."""

from collections.abc import Mapping
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.intervals import interval
from hybrid.scenario.scenario import Scenario, revise

LEVERS = {
    "companions": ("max_companions",),
    "childcare": ("childcare_subsidy", "motherhood_penalty", "pregnancy_burden"),
    "inheritance": ("inheritance",),
}
Setting = tuple[bool, ...]
SETTINGS: list[Setting] = list(product((False, True), repeat=len(LEVERS)))


def with_levers(baseline: Scenario, reform: Scenario, setting: Setting) -> Scenario:
    keys = [key for keys, is_on in zip(LEVERS.values(), setting, strict=True) if is_on for key in keys]
    return revise(baseline, {f"law.{key}": getattr(reform.law, key) for key in keys})


def shares(values: Mapping[Setting, NDArray[np.float64]]) -> dict[str, Any]:
    """Shapley's: what a lever adds, averaged over the orders in which the three can be pulled.

    The three add up to the whole effect. A share is given only where that effect differs from zero.
    """
    orders = list(permutations(range(len(LEVERS))))
    added = np.zeros((len(LEVERS), len(values[SETTINGS[0]])))
    for order in orders:
        for count, lever in enumerate(order):
            before, after = (
                tuple(each in order[:end] for each in range(len(LEVERS))) for end in (count, count + 1)
            )
            added[lever] += (values[after] - values[before]) / len(orders)
    whole = interval(values[SETTINGS[-1]] - values[SETTINGS[0]])
    is_clear = whole.low > 0 or whole.high < 0
    parts = {name: interval(row) for name, row in zip(LEVERS, added, strict=True)}
    return {"all": whole.to_json()} | {
        name: part.to_json() | {"share": part.mean / whole.mean if is_clear else None}
        for name, part in parts.items()
    }
