"""A scenario in the form that kernels read: one flat record of numbers, and a table by sex and age."""

from itertools import pairwise
from math import fsum, sqrt
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from hybrid.scenario.law import Inheritance, Law
from hybrid.scenario.parameters import Curve
from hybrid.scenario.scenario import WORLD_TABLES, Scenario
from hybrid.scenario.section import Section
from hybrid.scenario.shocks import MAX_SHOCKS
from hybrid.world.kernel import Table, exp, kernel, log, take_logs
from hybrid.world.kernel_record import KernelRecord
from hybrid.world.records import FEMALE, MALE, MAX_AGE
from hybrid.world.rng import normal_quantile

MARITAL, ALL_CHILDREN, PRIMOGENITURE = range(3)
_MEN_FERTILE_LONGER = 15

#: `fertility` is as others see it, from 0 to 1. Figures are standardised to the population `standard`.
AGE = np.dtype(
    [(name, "f8") for name in ("survival", "value", "income", "means", "conception", "fertility", "standard")]
)

_CLOCK = [
    ("seed", "u8"),
    ("year", "i8"),
    ("next_person", "i8"),
    ("next_union", "i8"),
    ("felt_stigma", "f8"),
    ("reach", "f8"),  # a neighbourhood, as a share of the ring
    ("idle_below", "f8", 2),  # by sex: the career draw under which there is no income
    ("value_weight", "f8", 2),  # by the chooser's sex
    ("social_weight", "f8", 2),
    ("means_weight", "f8", 2),
    ("taste_spread", "f8", 2),
    ("drift_shock", "f8"),  # each is sqrt(1 - x^2): what keeps a variance at 1 beside a weight of x
    ("warmth_shock", "f8"),
    ("own_friends", "f8"),
    ("on_schooling", "f8"),  # the two weights in a person's prospects
    ("on_career", "f8"),
    ("shock_income", "f8", MAX_SHOCKS),
    ("shock_reach", "f8", MAX_SHOCKS),
]


def flat_record(sections: list[Section], extra: list[Any]) -> KernelRecord:
    """One row that holds every plain number of the sections, and zeroed `extra` fields."""
    numbers = {name: value for section in sections for name, value in section if not isinstance(value, tuple)}
    row = KernelRecord((*((name, "f8") for name in numbers), *extra))
    for name, value in numbers.items():
        if not isinstance(value, str):
            row[name] = value
    return row


def parameter_record(scenario: Scenario) -> KernelRecord:
    par = flat_record([Law(), *(getattr(scenario, name) for name in WORLD_TABLES)], _CLOCK)
    market, economy = scenario.market, scenario.economy
    par["felt_stigma"] = Law().stigma
    par["reach"] = min(1.0, market.neighbourhood / scenario.agents)
    par["idle_below"] = normal_quantile(economy.idle_women), normal_quantile(economy.idle_men)
    par["drift_shock"], par["warmth_shock"], par["own_friends"] = (
        sqrt(1 - par[name] * par[name]) for name in ("drift_persistence", "warmth_persistence", "sociability")
    )
    par["on_schooling"], par["on_career"] = sqrt(economy.ability_share), sqrt(1 - economy.ability_share)
    # The measured weights are on private ratings, of which `consensus` is shared and the rest is taste.
    weights = np.array(
        [
            (market.looks_weight_women, market.looks_weight_men),
            (market.social_weight_women, market.social_weight_men),
            (market.means_weight_women, market.means_weight_men),
        ]
    )
    par["value_weight"], par["social_weight"], par["means_weight"] = weights * np.sqrt(market.consensus)
    squares = weights * weights
    par["taste_spread"] = np.sqrt((squares[0] + squares[1] + squares[2]) * (1 - market.consensus))
    return par


def enact(par: KernelRecord, law: Law) -> None:
    for name, value in law:
        par[name] = get_args(Inheritance).index(value) if name == "inheritance" else value


def interpolate(points: Curve, age: float) -> float:
    """Straight between the points, and level beyond them."""
    for (left, low), (right, high) in pairwise(points):
        if age < right:
            return low + (high - low) * max(age - left, 0) / (right - left)
    return points[-1][1]


def each_age(points: Curve) -> NDArray[np.float64]:
    return np.array([interpolate(points, age) for age in range(MAX_AGE + 1)])


def survival(death_rates: Curve) -> NDArray[np.float64]:
    """The chance of being alive at the end of the year in which one turns each age.

    People are then half a year past their birthday on average. The few who would die in the year of
    their birth die in the next, so that everybody is alive in at least one year.
    """
    points = np.array(death_rates, np.float64)
    alive = np.zeros(MAX_AGE + 1)
    _survive(points[:, 0].copy(), points[:, 1].copy(), alive)
    return alive


@kernel
def _survive(ages: Table, rates: Table, alive: Table) -> None:
    hazard, knot = 0.0, 0
    alive[0] = 1.0
    for tenth in range(10 * MAX_AGE):
        age = (tenth + 0.5) / 10
        while knot < len(ages) - 1 and ages[knot + 1] <= age:
            knot += 1
        rate = rates[knot]
        if knot < len(ages) - 1 and age > ages[knot]:
            rate *= exp(log(rates[knot + 1] / rate) * (age - ages[knot]) / (ages[knot + 1] - ages[knot]))
        hazard += rate / 10
        if tenth % 10 == 4 and tenth > 10:
            alive[tenth // 10] = exp(-hazard)


def age_table(scenario: Scenario) -> Table:
    table = np.zeros((2, MAX_AGE + 1), AGE)
    population, economy = scenario.population, scenario.economy
    table["survival"][FEMALE] = survival(population.death_rate_women)
    table["survival"][MALE] = survival(population.death_rate_men)
    table["income"][FEMALE] = each_age(economy.income_women)
    table["income"][MALE] = each_age(economy.income_men)
    means = (table["income"] + economy.safety_net).reshape(-1)
    take_logs(means)
    table["means"] = means.reshape(table.shape)
    table["value"] = each_age(scenario.attributes.value_by_age)
    table["conception"][FEMALE] = each_age(scenario.fertility.conception)
    relative = table["conception"][FEMALE] / max(table["conception"].max(), 1e-9)
    table["fertility"] = relative, relative[np.maximum(np.arange(MAX_AGE + 1) - _MEN_FERTILE_LONGER, 0)]
    for sex, pyramid in ((FEMALE, population.ages_women), (MALE, population.ages_men)):
        shares = each_age(pyramid)
        of_sex = population.female_share if sex == FEMALE else 1 - population.female_share
        table["standard"][sex] = shares * (of_sex / fsum(shares))
    return table
