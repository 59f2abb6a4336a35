"""The search for parameters: Gauss-Newton on simulated moments, held near a starting society.

The derivatives come from small runs that share their draws. The misses come from larger runs with fresh
ones at each step, so that the fit does not learn one seed.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from hybrid.scenario.scenario import Scenario, revise
from hybrid.studies.calibration.demography import Demography
from hybrid.studies.calibration.population import significant
from hybrid.studies.calibration.targets import Target
from hybrid.world import threads
from hybrid.world.tables import interpolate

Vector = NDArray[np.float64]

YEARS = 30
_SEEDS_FROM = 1000
# For each round: the size of its runs, relative to the derivatives' runs, and how far each step goes.
_ROUNDS = ((1, (0.6, 0.7, 0.7)), (2, (0.7, 0.7, 0.7)), (6, (0.8, 0.6, 0.4, 0.3)))
# The last steps, which move only the level of births: a large miss elsewhere must not cost the TFR.
_LEVELLING = (1.0, 0.5, 0.33)
# In nudges: the longest step, and the change from which a derivative is read.
_MAX_MOVE, _PROBE = 3.0, 1.5


@dataclass(frozen=True)
class FittedParameter:
    """One fitted number: a scenario key, or one point of a curve."""

    key: str
    #: It is fitted when any of these topics has a target; otherwise it keeps its starting value.
    topics: tuple[str, ...]
    #: A change that visibly moves the world, and the unit in which it is held near its start.
    nudge: float
    low: float
    high: float
    age: int | None = None
    #: Further topics that it answers to, when it is fitted.
    also: tuple[str, ...] = ()
    #: A topic whose target keeps this entry out of the fit.
    unless: str = ""


_PARTNERSHIP = ("married", "never married", "first union")
_BIRTHS = ("tfr", "childbearing", "birth rate")
_WEALTH = ("wealth_gini", "median_wealth_to_income", "mean_wealth_to_income")
FITTED_PARAMETERS = (
    # Where no table says who is married at 20, few births at that age suggest few unions.
    *(
        FittedParameter("rules.look_by_age", _PARTNERSHIP, 0.5, -8, 4, age, ("birth rate",))
        for age in (18, 22)
    ),
    *(FittedParameter("rules.look_by_age", _PARTNERSHIP, 0.5, -8, 4, age) for age in (27, 33, 42, 58, 80)),
    FittedParameter("rules.look_men_later", ("married",), 0.015, -0.05, 0.12),
    FittedParameter("market.age_gap", ("age_gap", "married", "first union"), 0.5, 0, 6, also=_PARTNERSHIP),
    FittedParameter("market.age_gap_growth", ("age_gap",), 0.025, 0, 0.08, also=_PARTNERSHIP),
    FittedParameter("rules.leave_level", ("marriages ended",), 0.4, -9, -1, also=("married",)),
    # Shares married alone would be met by abolishing divorce, so it stays above a quarter of the US odds.
    FittedParameter("rules.leave_level", ("married",), 0.4, -5, -1),
    FittedParameter("rules.commitment", ("marriages ended",), 0.015, 0, 0.2, also=("married",)),
    *(FittedParameter("rules.child_by_age", _BIRTHS, 0.5, -6, 4, age) for age in (19, 23, 28, 33, 38, 44)),
    FittedParameter("rules.child_informal", ("births outside",), 0.5, 0, 6, also=_BIRTHS),
    FittedParameter("ties.unplanned", ("births outside",), 0.04, 0, 0.5, also=_BIRTHS),
    FittedParameter("rules.child_schooling", ("schooling",), 0.2, 0, 2, also=_BIRTHS),
    FittedParameter("rules.marry_prospects_men", ("marriage_gap",), 0.2, 0, 3, also=_PARTNERSHIP),
    # Where nearly everybody marries, looking more is not enough: people must be readier to say yes.
    FittedParameter("rules.marry_prospects_men", ("married",), 0.2, 0, 3, unless="marriage_gap"),
    FittedParameter("rules.marry_at_once", ("married",), 0.3, 0, 3, also=_BIRTHS, unless="marriage_gap"),
    FittedParameter("rules.stray_share", ("affairs",), 0.03, 0, 0.6),
    FittedParameter("rules.betrayal_leave", ("after affair",), 0.5, -8, 2),
    FittedParameter("economy.upbringing", ("mobility",), 0.08, 0, 0.9),
    FittedParameter("economy.income_spread", ("income_gini",), 0.05, 0.1, 2),
    FittedParameter("economy.saving_rate", _WEALTH, 0.03, -0.5, 0.5),
    FittedParameter("economy.capital_income", _WEALTH, 0.04, 0.1, 0.6),
    FittedParameter("economy.return_thrift", _WEALTH, 0.005, 0, 0.04),
    FittedParameter("wellbeing.wellbeing_base", ("wellbeing",), 0.4, 0, 10),
    FittedParameter("wellbeing.intimacy_points", ("marriage_premium",), 0.2, 0, 4, also=("wellbeing",)),
)


class Fit:
    def __init__(self, start: Scenario, targets: list[Target], agents: int) -> None:
        self._base, self._agents = start, agents
        self._incomes = [target for target in targets if target.topic == "income"]
        self._targets = [target for target in targets if target.scale]
        usable: dict[tuple[str, int | None], FittedParameter] = {}
        topics = {target.topic for target in self._targets}
        for parameter in FITTED_PARAMETERS:
            if topics.intersection(parameter.topics) and parameter.unless not in topics:
                usable.setdefault((parameter.key, parameter.age), parameter)
        self.parameters = list(usable.values())
        self._nudges = np.array([parameter.nudge for parameter in self.parameters])
        self._low, self._high = np.array([(parameter.low, parameter.high) for parameter in self.parameters]).T
        self._start = np.clip([self._read(parameter) for parameter in self.parameters], self._low, self._high)
        self._values = self._start.copy()
        self._seed = _SEEDS_FROM

    @property
    def runs(self) -> int:
        return sum(len(self.parameters) + 1 + len(steps) for _, steps in _ROUNDS) + len(_LEVELLING) + 1

    def solve(self, advance: Callable[[], None]) -> tuple[Scenario, Demography]:
        """The fitted scenario, and a run of it on a seed that the fit did not use."""
        slopes = None
        for size, steps in _ROUNDS:
            fresh = self._slopes(advance)
            slopes = fresh if slopes is None else (slopes + fresh) / 2
            for step in steps:
                self._seed += 1
                seen = self._observe(self._values, size)
                self._move(slopes, self._misses(seen), step)
                self._rescale_incomes(seen, step)
                advance()
        assert slopes is not None
        births = np.array([parameter.key == "rules.child_by_age" for parameter in self.parameters])
        tfr = [target.topic for target in self._targets].index("tfr")
        for step in _LEVELLING:
            self._seed += 1
            miss = self._misses(self._observe(self._values, _ROUNDS[-1][0]))[tfr]
            move = np.clip(-step * miss / max(slopes[tfr, births].sum(), 1e-9), -1, 1) * births * self._nudges
            self._values = np.clip(self._values + move, self._low, self._high)
            advance()
        self._seed += 1
        seen = self._observe(self._values, _ROUNDS[-1][0])
        advance()
        return self._scenario(self._values, 1), seen

    def _read(self, parameter: FittedParameter) -> float:
        table, name = parameter.key.split(".")
        value = getattr(getattr(self._base, table), name)
        return float(value if parameter.age is None else interpolate(value, parameter.age))

    def _scenario(self, values: Vector, size: int) -> Scenario:
        changes: dict[str, Any] = {"agents": self._agents * size, "years": YEARS, "seed": self._seed}
        for parameter, value in zip(self.parameters, values.tolist(), strict=True):
            value = round(value, 4)
            changes[parameter.key] = (
                value if parameter.age is None else [*changes.get(parameter.key, []), (parameter.age, value)]
            )
        return revise(self._base, changes)

    def _observe(self, values: Vector, size: int) -> Demography:
        seen = Demography()
        seen.watch(self._scenario(values, size))
        return seen

    def _misses(self, seen: Demography) -> Vector:
        return np.array([(t.measure(seen) - t.value) / (t.scale or 1) for t in self._targets])

    def _slopes(self, advance: Callable[[], None]) -> Vector:
        """Targets by parameters: the change in each miss for one nudge."""

        def misses(values: Vector) -> Vector:
            with threads.limited(1):
                found = self._misses(self._observe(values, 1))
            advance()
            return found

        # Each probe points to the middle of its range, so that it stays inside.
        probes = np.where(self._values < (self._low + self._high) / 2, _PROBE, -_PROBE)
        points = self._values + np.diag(probes * self._nudges)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            here, *probed = pool.map(misses, [self._values, *points])
        slopes: Vector = (np.array(probed) - here).T / probes
        # Chance alone would link a parameter to other targets, and pull it off course.
        for column, parameter in enumerate(self.parameters):
            slopes[
                [target.topic not in parameter.topics + parameter.also for target in self._targets], column
            ] = 0
        return slopes

    def _move(self, slopes: Vector, misses: Vector, step: float) -> None:
        offsets = (self._values - self._start) / self._nudges
        pull = self._restraint()
        # Large misses count for more than their square, so that no one age group is sacrificed to the rest.
        weights = np.sqrt(1 + np.minimum(np.abs(misses) / 2, 3) ** 2)
        system = np.vstack([slopes * weights[:, None], pull])
        wanted = -np.concatenate([misses * weights, pull @ offsets])
        room = np.clip(
            (np.array([self._low, self._high]) - self._values) / self._nudges, -_MAX_MOVE, _MAX_MOVE
        )
        self._values += step * lsq_linear(system, wanted, tuple(room)).x * self._nudges

    def _restraint(self) -> Vector:
        """Each parameter is held loosely near its start, and each curve near its first shape."""
        unit = np.eye(len(self.parameters))
        bends = [
            unit[row] - unit[row - 1]
            for row in range(1, len(self.parameters))
            if self.parameters[row].key == self.parameters[row - 1].key
        ]
        return np.vstack([0.25 * unit, *(0.5 * bend for bend in bends)])

    def _rescale_incomes(self, seen: Demography, step: float) -> None:
        """The tables' means already include idleness and the motherhood penalty; the curves do not."""
        for who in sorted({target.label for target in self._incomes}):
            before = getattr(self._base.economy, f"income_{who}")
            points = [
                (age, significant(interpolate(before, age) * (t.value / max(t.measure(seen), 1)) ** step, 3))
                for t in self._incomes
                if t.label == who and (age := t.position) is not None
            ]
            self._base = revise(self._base, {f"economy.income_{who}": sorted(points)})
