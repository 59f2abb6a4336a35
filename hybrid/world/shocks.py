"""Shocks: who is hit, and what they lose while it lasts. Losses to several shocks multiply."""

import numpy as np

from hybrid.scenario.shocks import MAX_SHOCKS
from hybrid.world.kernel import Row, Table, inline, kernel
from hybrid.world.records import SEXES, TIERS, Event, Loss, log_event
from hybrid.world.rng import Purpose, mix, stream_key, uniform
from hybrid.world.state import World

_ANY = -1


def apply_shocks(world: World) -> None:
    # In order of time, so that a fork's later shocks leave the earlier ones their bits.
    for number, shock in enumerate(sorted(world.scenario.shocks, key=lambda shock: shock.year)):
        if world.year == shock.year + shock.years:
            world.people["shocks"] &= 0xFFFFFFFF ^ 1 << number
        elif world.year == shock.year:
            world.par["shock_income"][number], world.par["shock_reach"][number] = shock.income, shock.reach
            who, loss = shock.who, Loss.INCOME * (shock.income > 0) + Loss.REACH * (shock.reach > 0)
            tier, sex = TIERS.index(who.tier) if who.tier else _ANY, SEXES.index(who.sex) if who.sex else _ANY
            log = world.log(len(world.people))
            _hit(world.people, number, who.share, (tier, sex, *who.age), loss, shock.years, world.par, log)


@kernel
def _hit(
    people: Table,
    number: int,
    share: float,
    who: tuple[int, ...],
    loss: int,
    years: int,
    par: Row,
    log: Table,
) -> None:
    stream, (tier, sex, youngest, oldest) = mix(stream_key(par, Purpose.SHOCK), number), who
    for person in people:
        fits = tier in (_ANY, np.int64(person.entry_tier)) and sex in (_ANY, np.int64(person.sex))
        if fits and youngest <= par.year - person.born <= oldest and uniform(mix(stream, person.key)) < share:
            person.shocks |= 1 << number
            event = log_event(log, Event.SHOCK, person.id, 0)
            event.detail, event.amount = loss, years


@inline
def kept(person: Row, losses: Table) -> float:
    """The share that is left, where `losses` is `par.shock_income` or `par.shock_reach`."""
    left = 1.0
    for number in range(MAX_SHOCKS if person.shocks else 0):
        left *= 1 - losses[number] * (person.shocks >> number & 1)
    return left
