"""The figures of a year, and the tiers that rank its people."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid.world.economy import Accounts
from hybrid.world.kernel import Row, Table, copy_rows, inline, kernel
from hybrid.world.measures import GENERATION, HEIRS_FROM, MEASURES, YearEnd, YearTotals, gini
from hybrid.world.rates import AGE_SUMS, group_of, rates, standard_weights, weighted_gini
from hybrid.world.records import (
    ADULT_AGE,
    FEMALE,
    INFORMAL,
    MALE,
    MAX_AGE,
    NO_BREAKUP,
    NO_TIE,
    NOBODY,
    OPEN_TIE,
    SECRET_TIE,
    TIER_C,
    Event,
    partners,
)
from hybrid.world.state import World
from hybrid.world.threads import side_by_side

#: A value for each of MEASURES.
Figures = dict[str, Any]


@dataclass(frozen=True)
class Year:
    """What a year leaves behind, beside the state of the world."""

    figures: Figures
    events: Table
    departed: Table


def close_year(world: World, homes: Table, books: Accounts, departed: Table) -> Year:
    """Count the year, rank people into tiers, and let stigma follow what people now see around them."""
    people, par, events, year = world.people, world.par, world.events, world.year
    if year < 0:  # Nothing is kept of the founders' past, and no law then reads a tier.
        adults = np.count_nonzero(people["born"] <= year - ADULT_AGE)
        _normalise(world, int(np.count_nonzero(homes["non_exclusive"])), int(adults))
        return Year({}, events[:0], departed)
    standings, wealths = np.empty((2, 2, len(people)), np.float32)
    groups, by_age = np.empty(len(people), np.uint8), np.zeros((2, MAX_AGE + 1), np.int64)
    age_sums = np.zeros((2, MAX_AGE + 1), AGE_SUMS)
    counts, sums, (ties, born, heirs) = _add_up(
        people, homes, year, standings, wealths, groups, by_age, age_sums
    )
    totals = YearTotals._make((*counts, *sums, *_fertility(by_age), *_count_unions(events), ties, born))
    _normalise(world, totals.non_exclusive, totals.adults)

    wealth, weights = wealths[0, : totals.adults], standard_weights(age_sums, world.ages)
    by_sex = standings[FEMALE, : totals.women], standings[MALE, : totals.men]
    ginis, _ = side_by_side(
        len(people),
        lambda: (gini(wealth), weighted_gini(wealth, groups[: totals.adults], weights)),
        lambda: _rank(people, _tier_bounds(world, *by_sex), year),
    )
    both = rates(age_sums, par), rates(age_sums, par, weights)
    end = YearEnd(world, departed, books, totals, ginis[0], wealths[1, :heirs], *both, ginis[1])
    figures = {name: measure.compute(end) for name, measure in MEASURES.items()}
    kept = np.empty(len(events), events.dtype)
    copy_rows(events, kept)
    return Year(figures, kept, departed)


def _normalise(world: World, non_exclusive: int, adults: int) -> None:
    normalised = world.scenario.jealousy.normalising * non_exclusive / max(adults, 1)
    world.par["felt_stigma"] = world.law.stigma * max(1 - normalised, 0)


@kernel
def _add_up(
    people: Table,
    homes: Table,
    year: int,
    standings: Table,
    wealths: Table,
    groups: Table,
    by_age: Table,
    age_sums: Table,
) -> tuple[tuple[int, ...], tuple[float, ...], tuple[int, ...]]:
    """Lists the adults' standings, wealth and inheritances, and counts women and mothers by age."""
    women = men = single = single_men = non_exclusive = married = informal = born_outside = heirs = 0
    wealth = wellbeing = jealousy = openness = 0.0
    for slot, person in enumerate(people):
        age, male = year - person.born, int(person.sex)
        wealth += person.wealth
        if age < ADULT_AGE:
            born_outside += (age == 0) & (person.born_in == 1 + INFORMAL)
            continue
        standings[male, women + male * (men - women)], wealths[0, women + men] = (
            person.standing,
            person.wealth,
        )
        groups[women + men], wealths[1, heirs] = group_of(male, age), person.inherited
        heirs += (age >= HEIRS_FROM) & (age < HEIRS_FROM + GENERATION)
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
        informal += person.informal != NO_TIE
        _add_to(age_sums[male, age], person, homes[slot], alone)
    counts = women, men, single - single_men, single_men, married, non_exclusive
    return counts, (wealth, wellbeing, jealousy, openness), (informal // 2, born_outside, heirs)


@inline
def _add_to(sums: Row, person: Row, home: Row, alone: int) -> None:
    sums.adults += 1
    sums.single += alone
    sums.non_exclusive += home.non_exclusive
    sums.affair += (person.informal == SECRET_TIE) * (1 - alone)
    sums.open += (person.informal == OPEN_TIE) * (1 - alone)
    sums.wellbeing += person.wellbeing
    sums.jealousy += person.jealousy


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


def _tier_bounds(world: World, *by_sex: Table) -> Table:
    """For each sex, the least standing of tier B and of tier A."""
    bounds = np.empty((2, 2), np.float32)
    for sex, standings in enumerate(by_sex):
        for column, below in enumerate((world.law.tier_c_share, 1 - world.law.tier_a_share)):
            rank = round(below * len(standings))
            bounds[sex, column] = np.partition(standings, rank)[rank] if rank < len(standings) else np.inf
    return bounds


@kernel
def _rank(people: Table, bounds: Table, year: int) -> None:
    """Children are ranked by what they were born with, against the adults' bounds."""
    for person in people:
        above = int(person.standing >= bounds[person.sex, 0]) + int(person.standing >= bounds[person.sex, 1])
        person.tier = TIER_C - above
        if year <= 0 or year - person.born <= ADULT_AGE:
            person.entry_tier = person.tier
