"""Attributes move with age and shocks, and each adult takes stock of the year.

    mate value = looks + health + value_by_age
    resources  = log((income + drawdown * wealth + net) / (peers' mean income + net)), standardised
    well-being = base + money + intimacy + temper + health + friends + children
                 - jealousy + compersion - stigma - secrecy - effort - grief, kept within 0 to 10

Of several unions the best counts in full, and the others by `further_partner`. People get used to
the intimacy that they have, and `adaptation` of its worth fades as they do.
"""

import numpy as np

from hybrid.world.economy import (
    CASH,
    COMMAND,
    LIVING,
    Accounts,
    Earnings,
    MoneyRates,
    spend,
    tax_and_pool,
    totals,
)
from hybrid.world.jealousy import adapt_openness
from hybrid.world.kernel import Row, Table, clip, inline, kernel
from hybrid.world.records import ADULT_AGE, NEUROTIC, SECRET_TIE, Event, partners
from hybrid.world.rng import Bits, Purpose, mix, normal, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.threads import split
from hybrid.world.traits import social_capital, standing

# About the mean and standard deviation of the log ratio in `resources`, with United States incomes.
_RESOURCES_MEAN, _RESOURCES_SPREAD = -0.2, 0.9
_BLOCK = 128


def spend_and_take_stock(world: World, homes: Table, earned: Earnings, unclaimed: float) -> Accounts:
    """Unclaimed estates count as a tax."""
    people, (levy, rates) = world.people, tax_and_pool(world, earned)
    (gains, spent), ill = np.empty((2, len(people))), np.zeros(len(people), np.bool_)

    def stretch(start: int, stop: int) -> None:
        rows = (it[start:stop] for it in (people, homes, earned.purses, gains, spent, ill))
        _in_blocks(rates, world.ages, world.par, np.empty((len(CASH), _BLOCK)), *rows)

    split(stretch, len(people))
    world.log_each(Event.ILLNESS, ill)
    return Accounts(earned.income, *totals(gains, spent), levy + unclaimed, rates.tax)


@kernel
def _in_blocks(
    rates: MoneyRates,
    ages: Table,
    par: Row,
    cash: Table,
    people: Table,
    homes: Table,
    purses: Table,
    gains: Table,
    spent: Table,
    ill: Table,
) -> None:
    """A block stays in the cache from its first loop to its last."""
    for start in range(0, len(people), _BLOCK):
        stop = start + _BLOCK
        block = people[start:stop]
        spend(block, purses[start:stop], rates, par, cash, gains[start:stop], spent[start:stop])
        _take_stock(block, homes[start:stop], cash[LIVING], cash[COMMAND], ages, par, ill[start:stop])


@inline
def _take_stock(
    people: Table, homes: Table, living: Table, command: Table, ages: Table, par: Row, ill: Table
) -> None:
    stream = stream_key(par, Purpose.LIFE)
    for slot, person in enumerate(people):
        age = par.year - person.born
        if age < ADULT_AGE:
            continue
        home = homes[slot]
        ill[slot] = _drift(person, mix(stream, person.key), command[slot], ages[person.sex, age], par)
        person.jealousy, person.exclusive = home.jealousy, home.exclusive
        person.best_quality = home.quality
        adapt_openness(person, home.non_exclusive, par)
        points = par.wellbeing_base + par.money_points * living[slot]
        points += _from_self(person, par) + _from_partners(person, home, par) + _from_children(person, par)
        person.wellbeing = clip(points - _habit(person, home, par), 0.0, 10.0)
        person.grief = person.grief * (1 - par.grief_fade) if person.grief > 1e-3 else 0.0
        person.looking = person.efforts = 0


@inline
def _drift(person: Row, bits: Bits, command: float, peers: Row, par: Row) -> bool:
    """Returns whether they fell ill."""
    carry, shock = par.drift_persistence, par.drift_shock
    person.health = carry * person.health + shock * par.health_spread * normal(bits, 0)
    person.friends = carry * person.friends + shock * normal(bits, 1)
    ill = uniform(bits, 1) < par.illness_chance
    if ill:
        person.health -= par.illness_size
    person.resources = (command - peers.means - _RESOURCES_MEAN) * (1 / _RESOURCES_SPREAD)
    person.value = person.looks + person.health + peers.value
    person.social = social_capital(person, par)
    person.standing = standing(person, person.looks + person.health, par)
    return bool(ill)


@inline
def _from_self(person: Row, par: Row) -> float:
    points = par.health_points * person.health + par.social_points * person.social
    return float(points - par.temper_points * person.personality[NEUROTIC] - par.grief_points * person.grief)


@inline
def _from_partners(person: Row, home: Row, par: Row) -> float:
    points = par.intimacy_points * home.best - par.jealousy_points * home.jealousy
    points -= par.effort_points * np.int32(person.looking + person.efforts)
    hiding = person.informal == SECRET_TIE and partners(person) > 0
    if home.non_exclusive or hiding:
        points += par.intimacy_points * par.further_partner * (home.intimacy - home.best)
        points -= par.secrecy_points * hiding
    if home.non_exclusive:
        points += par.compersion_points * person.compersion * home.has_rival
        points -= par.stigma_points * par.felt_stigma
    if home.promised > 0:
        points -= par.effort_points * max(home.promised + min(home.unpromised, 1.0) - par.usual_evenings, 0.0)
    return float(points)


@inline
def _habit(person: Row, home: Row, par: Row) -> float:
    """The points that habit takes off this year. It then moves towards this year's intimacy."""
    was = person.accustomed
    now = was + par.adaptation_speed * (home.best + par.further_partner * (home.intimacy - home.best) - was)
    person.accustomed = now * (now > 1e-6)
    return float(par.intimacy_points * par.adaptation * was)


@inline
def _from_children(person: Row, par: Row) -> float:
    wished = min(person.children, person.wish)
    points = par.child_points * wished / max(person.wish, 1)
    if person.children > wished:
        points -= par.unwished_points * (person.children - wished)
    if person.last_birth == par.year:
        points -= par.pregnancy_points * par.pregnancy_burden
    return float(points)
