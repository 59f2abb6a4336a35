"""What a demographer would measure in a rule-only run, pooled over its years."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.measures import marriage_premium
from hybrid.crowd.rules import RulePolicy
from hybrid.scenario.scenario import Scenario
from hybrid.studies.calibration.families import Families
from hybrid.world.founding import create_world
from hybrid.world.kernel import Table, kernel
from hybrid.world.measures import gini
from hybrid.world.questions import Answers
from hybrid.world.records import (
    ADULT_AGE,
    FEMALE,
    INFORMAL,
    MALE,
    MAX_AGE,
    NOBODY,
    SPOUSE,
    Ending,
    Event,
    partners,
)
from hybrid.world.state import World
from hybrid.world.year import step
from hybrid.world.yearly import Figures, Year

_CELL = np.dtype(
    [(name, "f8") for name in ("people", "married", "never", "income", "births", "deaths", "first_unions")]
)
_AGES = np.arange(MAX_AGE + 1)
_SAMPLE_EVERY = 3
_FIRST_UNIONS_UNTIL = 50


class Demography:
    """Counts by sex and age, a life table of marriages, and samples of the distributions."""

    def __init__(self) -> None:
        self.cells = np.zeros((2, MAX_AGE + 1), _CELL)
        self.years: list[Figures] = []
        self._at_risk, self._parted = np.zeros(MAX_AGE), np.zeros(MAX_AGE)
        self._samples: dict[str, list[float]] = {}
        self.families = Families()

    def watch(self, scenario: Scenario, also: Callable[[World, Year], None] | None = None) -> World:
        """Add one run, and return its final world. `also` is shown every year from 0."""
        rules = RulePolicy(scenario)
        world, year = create_world(scenario, rules)
        self.families.begin(world)
        if also:
            also(world, year)
        while world.year < scenario.years:
            marriages = world.unions["kind"] == SPOUSE
            ids, starts = world.unions["id"][marriages], world.unions["start"][marriages]
            year = step(world, lambda questions: Answers(rules.decide(questions)))
            self.years.append(year.figures)
            self.families.add_year(world, year)
            if also:
                also(world, year)
            _count(world.people, world.unions, year.departed, world.year, self.cells)
            self._follow_marriages(year, ids, world.year - starts.astype(np.int64))
            if world.year % _SAMPLE_EVERY == 1:
                for name, value in _cross_section(world).items():
                    self._samples.setdefault(name, []).append(value)
        return world

    def _follow_marriages(self, year: Year, ids: Table, durations: Table) -> None:
        ends = year.events[year.events["kind"] == Event.UNION_ENDED]
        widowed = np.isin(ids, ends["union"][ends["detail"] == Ending.DEATH])
        self._at_risk += np.bincount(durations[~widowed], minlength=MAX_AGE)
        self._parted += np.bincount(durations[np.isin(ids, ends["union"]) & ~widowed], minlength=MAX_AGE)

    def sampled(self, name: str) -> float:
        return float(np.mean(self._samples[name]))

    def share(self, column: str, sexes: Sequence[int], youngest: int, oldest: int) -> float:
        """The mean of a column for each person in a range of ages; 99 means no upper limit."""
        cells = self.cells[list(sexes), youngest : None if oldest >= 99 else oldest + 1]
        return float(cells[column].sum() / max(cells["people"].sum(), 1))

    @property
    def birth_rates(self) -> NDArray[np.float64]:
        """By the difference of the birth years, which on average is the mother's exact age."""
        return np.asarray(self.cells["births"][FEMALE] / np.maximum(self.cells["people"][FEMALE], 1))

    def birth_rate(self, start: int) -> float:
        """Between the exact ages `start` and `start` + 5."""
        return float(np.trapezoid(self.birth_rates[start : start + 6]) / 5)

    @property
    def tfr(self) -> float:
        return float(self.birth_rates.sum())

    @property
    def age_at_childbearing(self) -> float:
        return float((self.birth_rates * _AGES).sum() / max(self.tfr, 1e-9))

    def age_at_first_union(self, sex: int) -> float:
        cells = self.cells[sex, :_FIRST_UNIONS_UNTIL]
        rates = cells["first_unions"] / np.maximum(cells["people"], 1)
        return float((rates * _AGES[:_FIRST_UNIONS_UNTIL]).sum() / max(rates.sum(), 1e-9))

    def life_expectancy(self, sex: int) -> float:
        cells = self.cells[sex, 1:]
        return float(1 + np.cumprod(cells["people"] / np.maximum(cells["people"] + cells["deaths"], 1)).sum())

    def parted_within(self, years: int) -> float:
        """The share of marriages that end in life, by the product-limit method; death censors."""
        return float(1 - np.prod(1 - self._parted[: years + 1] / np.maximum(self._at_risk[: years + 1], 1)))


@kernel
def _count(people: Table, unions: Table, departed: Table, year: int, cells: Table) -> None:
    for person in people:
        cell = cells[person.sex, year - person.born]
        cell.people += 1
        cell.married += person.spouse != NOBODY
        cell.never += partners(person) + person.past_unions == 0
        cell.income += person.income
        cell.births += person.last_birth == year
    for person in departed:
        cells[person.sex, year - person.born].deaths += 1
    for union in unions:
        if union.start == year and union.kind != INFORMAL:
            for slot in union.pair:
                cells[people[slot].sex, year - people[slot].born].first_unions += (
                    people[slot].past_unions == 0
                )


def _cross_section(world: World) -> dict[str, float]:
    people = world.people
    age, sex, spouse = world.year - people["born"], people["sex"], people["spouse"]
    adult, married = age >= ADULT_AGE, spouse != NOBODY
    heads = adult & (spouse < np.arange(len(people)))
    wealth, income = ((people[name] + people[name][spouse] * married)[heads] for name in ("wealth", "income"))
    wives = married & (sex == FEMALE) & (sex[spouse] != FEMALE) & (age >= 25) & (age <= 54)
    happiness = people["wellbeing"].astype(np.float64)
    men = (sex == MALE) & (age >= 30) & (age <= 50)
    by_earnings = married[men][np.argsort(people["income"][men], kind="stable")]
    low, middle, high = (
        float(by_earnings[int(start * len(by_earnings)) : ceil(end * len(by_earnings))].mean())
        for start, end in ((0, 0.25), (0.45, 0.55), (0.9, 1))
    )
    return {
        "married_low": low,
        "married_middle": middle,
        "married_high": high,
        "marriage_gap": high - low,
        "income_gini": gini(people["income"][adult]) or 0.0,
        "wealth_gini": gini(wealth) or 0.0,
        "median_wealth_to_income": float(np.median(wealth) / np.median(income)),
        "mean_wealth_to_income": float(wealth.mean() / income.mean()),
        "age_gap": float((age[spouse] - age)[wives].mean()),
        "wellbeing": float(happiness[adult].mean()),
        "marriage_premium": marriage_premium(world),
    }
