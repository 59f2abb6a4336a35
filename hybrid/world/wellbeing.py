"""Attributes move with age and shocks, and each adult takes stock of the year.

    mate value = looks + health + value_by_age
    resources  = log((income + drawdown * wealth + net) / (peers' mean income + net)), standardised
    well-being = base + money + intimacy + temper + health + friends + children
                 - jealousy + compersion - stigma - secrecy - effort - grief, kept within 0 to 10

Of several unions the best counts in full, and the others by `further_partner`. People get used to
the intimacy that they have, and `adaptation` of its worth fades as they do.
"""

import numpy as np

from hybrid.world.economy import Means
from hybrid.world.jealousy import adapt_openness
from hybrid.world.kernel import Row, Table, clip, inline, kernel
from hybrid.world.records import ADULT_AGE, NEUROTIC, SECRET_TIE, Event, log_event, partners
from hybrid.world.rng import Bits, Purpose, mix, normal, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.traits import social_capital, standing

# About the mean and standard deviation of the log ratio in `resources`, with United States incomes.
_RESOURCES_MEAN, _RESOURCES_SPREAD = -0.2, 0.9


def update_wellbeing(world: World, homes: Table, means: Means) -> None:
    _take_stock(world.people, homes, *means, world.ages, world.par, world.log(len(world.people)))


@kernel
def _take_stock(
    people: Table, homes: Table, living: Table, command: Table, ages: Table, par: Row, events: Table
) -> None:
    stream = stream_key(par, Purpose.LIFE)
    for slot, person in enumerate(people):
        age = par.year - person.born
        if age < ADULT_AGE:
            continue
        home = homes[slot]
        _drift(person, mix(stream, person.key), command[slot], ages[person.sex, age], par, events)
        person.jealousy, person.exclusive = home.jealousy, home.exclusive
        person.best_quality = home.quality
        adapt_openness(person, home.non_exclusive, par)
        points = par.wellbeing_base + par.money_points * living[slot]
        points += _from_self(person, par) + _from_partners(person, home, par) + _from_children(person, par)
        person.wellbeing = clip(points - _habit(person, home, par), 0.0, 10.0)
        person.grief = person.grief * (1 - par.grief_fade) if person.grief > 1e-3 else 0.0
        person.looking = person.efforts = 0


@inline
def _drift(person: Row, bits: Bits, command: float, peers: Row, par: Row, events: Table) -> None:
    carry, shock = par.drift_persistence, par.drift_shock
    person.health = carry * person.health + shock * par.health_spread * normal(bits, 0)
    person.friends = carry * person.friends + shock * normal(bits, 1)
    if uniform(bits, 1) < par.illness_chance:
        person.health -= par.illness_size
        log_event(events, Event.ILLNESS, person.id, 0)
    person.resources = (command - peers.means - _RESOURCES_MEAN) * (1 / _RESOURCES_SPREAD)
    person.value = person.looks + person.health + peers.value
    person.social = social_capital(person, par)
    person.standing = standing(person, person.looks + person.health, par)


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
