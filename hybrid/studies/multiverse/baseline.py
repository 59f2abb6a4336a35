"""Fitting a world's monogamy baseline again, to the facts that its society was fitted to.

The society's own baseline stands for the data, which do not ship. Each fact has one number that moves it.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isfinite, log
from typing import Any, NamedTuple

import numpy as np

from hybrid.scenario.scenario import Scenario, revise
from hybrid.studies.runner import Arm
from hybrid.studies.trial import Trial


class Fact(NamedTuple):
    #: The miss beyond which a world is dropped.
    tolerance: float
    #: About how far one unit of its fitted number moves it; 0 if it is only checked.
    slope: float = 0.0
    #: The scale on which that slope is about constant.
    scale: Callable[[float], float] = float


def _log(value: float) -> float:
    return log(max(value, 1e-3))


#: By a study's measure.
FACTS = {
    "tfr": Fact(0.1, 0.4, _log),
    "mothers_age": Fact(2.0, 2.0),
    "unpartnered_men": Fact(0.05, -0.14),
    "breakups": Fact(0.45, 0.45, _log),
    "in_affair": Fact(0.015, 0.7, _log),
    "wellbeing": Fact(0.15, 1.0),
    "marriage_premium": Fact(0.1, 0.32),
    "wealth_gini": Fact(0.05, 2.7),
    "non_exclusive": Fact(0.04),
}
_OF_TIES = ("in_affair", "non_exclusive")
FITTED_KEYS = (
    *("rules.child_by_age", "rules.look_by_age", "rules.leave_level", "rules.stray_share"),
    *("wellbeing.wellbeing_base", "wellbeing.intimacy_points", "economy.return_thrift"),
)
#: By fact, the value to meet and the miss that is allowed.
Targets = Mapping[str, tuple[float, float]]

#: How much of its miss each step makes up. Each has a fresh seed, so the last ones average out chance.
_STEPS = (1.0, 1.0, 0.8, 0.5, 0.35)
_LONGEST_STEP, _AGENTS, _YEARS, _SEEDS_FROM = 1.5, 8000, 30, 1000


def for_fitting(baseline: Scenario) -> Scenario:
    size = {"agents": min(4 * baseline.agents, _AGENTS), "years": min(baseline.years, _YEARS)}
    return revise(baseline, size | {"population_seed": None})


def targets_of(ours: Arm) -> Targets:
    """No tolerance is less than what chance alone could give a single run."""
    values = {name: ours[name][np.isfinite(ours[name])] for name in FACTS}
    return {
        name: (float(it.mean()), max(FACTS[name].tolerance, 3 * float(it.std(ddof=1))))
        for name, it in values.items()
        if len(it) > 1
    }


def fit(baseline: Trial, targets: Targets) -> tuple[dict[str, Any], list[str]]:
    """The fitted settings, and the facts that they miss on a seed that the fit did not use."""
    start = for_fitting(baseline.scenario)
    facts = [name for name in targets if start.ties.informal_ties or name not in _OF_TIES]
    moves = dict.fromkeys(FACTS, 0.0)

    def measured(number: int) -> dict[str, float]:
        scenario = revise(start, moved(start, moves) | {"seed": _SEEDS_FROM + number})
        arm = Arm([replace(baseline, scenario=scenario).run()])
        return {name: float(arm[name][0]) for name in facts}

    for number, step in enumerate(_STEPS):
        for name, value in measured(number).items():
            if (fact := FACTS[name]).slope and isfinite(value):
                needed = (fact.scale(targets[name][0]) - fact.scale(value)) / fact.slope
                moves[name] += step * float(np.clip(needed, -_LONGEST_STEP, _LONGEST_STEP))
    checked = measured(len(_STEPS)).items()
    return moved(start, moves), [
        name for name, it in checked if not abs(it - targets[name][0]) <= targets[name][1]
    ]


def moved(start: Scenario, moves: Mapping[str, float]) -> dict[str, Any]:
    """The FITTED_KEYS, each moved by the amount that its fact has in `moves`."""
    rules, wellbeing = start.rules, start.wellbeing

    def within(value: float, low: float, high: float) -> float:
        return round(float(np.clip(value, low, high)), 4)

    values = (
        [
            (age, within(it + moves["tfr"] + moves["mothers_age"] * (age - 30) / 10, -8, 8))
            for age, it in rules.child_by_age
        ],
        [(age, within(it + moves["unpartnered_men"], -8, 8)) for age, it in rules.look_by_age],
        within(rules.leave_level + moves["breakups"], -12, 0),
        within(rules.stray_share * np.exp(moves["in_affair"]), 0, 1),
        within(wellbeing.wellbeing_base + moves["wellbeing"], -5, 15),
        within(wellbeing.intimacy_points + moves["marriage_premium"], 0, 10),
        within(start.economy.return_thrift + moves["wealth_gini"], 0, 0.1),
    )
    return dict(zip(FITTED_KEYS, values, strict=True))
