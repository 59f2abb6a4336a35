"""The figures of a year, and the tiers that rank its people."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybrid.world.economy import Books
from hybrid.world.kernel import Table, copy_rows, kernel
from hybrid.world.records import (
    ADULT_AGE,
    FEMALE,
    MALE,
    MAX_AGE,
    NO_BREAKUP,
    NOBODY,
    TIER_C,
    Event,
    partners,
)
from hybrid.world.sorting import rising
from hybrid.world.state import World


class Figures(NamedTuple):
    """Means and shares are over adults, and None when there is nobody to take them over."""

    year: int
    population: int
    births: int
    deaths: int
    tfr: float | None  # births per woman, summed over single years of age
    wellbeing: float | None
    wealth_gini: float | None
    adults: int
    marriages: int  # standing
    companionships: int
    unions_begun: int
    breakups: int  # unions that ended other than by a death or a wedding
    unpartnered_men: float | None
    unpartnered_women: float | None
    non_exclusive: float | None  # has, or has a partner who has, more than one partner
    jealousy: float | None
    openness: float | None
    stigma: float
    wealth: float  # in all, and then the year's books
    income: float
    returns: float
    consumption: float
    taxes: float
    tax_rate: float


@dataclass(frozen=True)
class Year:
    """What a year leaves behind, beside the state of the world."""

    figures: Figures
    events: Table
    departed: Table


def close_year(world: World, homes: Table, books: Books, departed: Table) -> Year:
    """Count the year, rank people into tiers, and let stigma follow what people now see around them."""
    people, par, events, year = world.people, world.par, world.events, world.year
    standings, wealths = np.empty((2, len(people)), np.float32), np.empty(len(people), np.float32)
    by_age = np.zeros((2, MAX_AGE + 1), np.int64)
    counts, sums = _add_up(people, homes, year, standings, wealths, by_age)
    women, men, single_women, single_men, married, non_exclusive = counts
    wealth, wellbeing, jealousy, openness = sums
    adults, (births, tfr) = women + men, _fertility(by_age)
    _rank(people, _tier_bounds(world, standings[FEMALE, :women], standings[MALE, :men]), year)
    stigma = world.law.stigma * max(
        1 - world.scenario.jealousy.normalising * non_exclusive / max(adults, 1), 0
    )
    par["felt_stigma"] = stigma

    begun, breakups = _count_unions(events)
    figures = Figures(
        year,
        len(people),
        births,
        len(departed),
        tfr if women else None,
        _mean(wellbeing, adults),
        gini(wealths[:adults]),
        adults,
        married // 2,
        len(world.unions) - married // 2,
        begun,
        breakups,
        _mean(single_men, men),
        _mean(single_women, women),
        _mean(non_exclusive, adults),
        _mean(jealousy, adults),
        _mean(openness, adults),
        float(stigma),
        wealth,
        *books,
    )
    kept = np.empty(len(events), events.dtype)
    copy_rows(events, kept)
    return Year(figures, kept, departed)


def _mean(total: float, count: int) -> float | None:
    return total / count if count else None


@kernel
def _add_up(
    people: Table, homes: Table, year: int, standings: Table, wealths: Table, by_age: Table
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Lists the adults' standings and wealth, and counts women and mothers by age."""
    women = men = single = single_men = non_exclusive = married = 0
    wealth = wellbeing = jealousy = openness = 0.0
    for slot, person in enumerate(people):
        age, male = year - person.born, int(person.sex)
        wealth += person.wealth
        if age < ADULT_AGE:
            continue
        standings[male, women + male * (men - women)], wealths[women + men] = person.standing, person.wealth
        women, men = women + 1 - male, men + male
        alone = int(partners(person) == 0)
        single, single_men = single + alone, single_men + alone * male
        by_age[0, age] += 1 - male
        by_age[1, age] += person.last_birth == year
        married += person.spouse != NOBODY
        non_exclusive += homes[slot].non_exclusive
        wellbeing += person.wellbeing
        jealousy += person.jealousy
        openness += person.openness
    counts = women, men, single - single_men, single_men, married, non_exclusive
    return counts, (wealth, wellbeing, jealousy, openness)


@kernel
def _fertility(by_age: Table) -> tuple[int, float]:
    births, total = 0, 0.0
    for age in range(MAX_AGE + 1):
        births += by_age[1, age]
        total += by_age[1, age] / max(by_age[0, age], 1)
    return births, total


@kernel
def _count_unions(events: Table) -> tuple[int, int]:
    begun = breakups = 0
    for event in events:
        begun += event.kind == Event.UNION_BEGAN.value
        parted = event.detail not in NO_BREAKUP
        breakups += (event.kind == Event.UNION_ENDED.value) & parted
    return begun, breakups


def gini(amounts: Table) -> float | None:
    """Half the mean difference between two amounts, over their mean. 0 when nobody has anything."""
    return _gini(rising(amounts)) if len(amounts) else None


@kernel
def _gini(ordered: Table) -> float:
    total = weighted = 0.0
    for rank, amount in enumerate(ordered):
        total += amount
        weighted += (2 * rank + 1 - len(ordered)) * np.float64(amount)
    return weighted / (len(ordered) * total) if total > 0 else 0.0


def _tier_bounds(world: World, *by_sex: Table) -> Table:
    """For each sex, the least standing of tier B and of tier A."""
    bounds = np.empty((2, 2), np.float32)
    for sex, standings in enumerate(map(rising, by_sex)):
        for column, below in enumerate((world.law.tier_c_share, 1 - world.law.tier_a_share)):
            rank = round(below * len(standings))
            bounds[sex, column] = standings[rank] if rank < len(standings) else np.inf
    return bounds


@kernel
def _rank(people: Table, bounds: Table, year: int) -> None:
    """Children are ranked by what they were born with, against the adults' bounds."""
    for person in people:
        above = int(person.standing >= bounds[person.sex, 0]) + int(person.standing >= bounds[person.sex, 1])
        person.tier = TIER_C - above
        if year <= 0 or year - person.born <= ADULT_AGE:
            person.entry_tier = person.tier
