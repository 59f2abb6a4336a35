"""Suspicion, which any couple may meet, and the person whom it falls on.

One whose partner has a secret tie may suspect the right person. Any other suspicion falls on a neighbour whom
the partner might plausibly court. The one who suspects cannot tell the two apart.
"""

from hybrid.world import jealousy
from hybrid.world.kernel import Row, Table, inline, kernel
from hybrid.world.records import (
    ADULT_AGE,
    INFORMAL,
    NOBODY,
    SECRET_TIE,
    Cause,
    Event,
    Promise,
    id_at,
    log_event,
    wider,
)
from hybrid.world.rng import Bits, Purpose, mix, stream_key, uniform
from hybrid.world.union import are_kin

_NEIGHBOURS, _YEARS_APART = 200, 10


@inline
def suspect_a_neighbour(union: Row, bits: Bits, people: Table, par: Row, events: Table) -> None:
    chance = uniform(bits, 1)
    if union.terms[wider(Promise.TELLING.value)] > 0:
        chance /= max(1 - par.terms_relief, 1e-9)
    if chance < 2 * par.suspicion_chance:
        side = int(chance < par.suspicion_chance)
        rival = _neighbour(union, side, people, par) if par.jealousy_causes else NOBODY
        if rival != NOBODY or not par.jealousy_causes:
            _flare(union, side, rival, people, par, events)


@inline
def suspect_an_affair(union: Row, people: Table, homes: Table, par: Row, events: Table) -> None:
    for side in range(2):
        partner = union.pair[1 - side]
        if people[partner].informal == SECRET_TIE and union.kind != INFORMAL:
            draw = uniform(mix(stream_key(par, Purpose.SUSPECT), union.key), side)
            if draw < par.affair_suspicion:
                _flare(union, side, homes[partner].informal - 1, people, par, events)


@kernel
def _flare(union: Row, side: int, rival: int, people: Table, par: Row, events: Table) -> None:
    person = people[union.pair[side]]
    jealousy.flare(union, side, person.jealous, id_at(people, rival), Cause.SUSPICION.value, par)
    if par.jealousy_causes or union.jealousy[side] >= jealousy.NOTABLE_JEALOUSY:
        event = log_event(events, Event.FLARE, person.id, people[union.pair[1 - side]].id)
        event.union, event.amount = union.id, union.jealousy[side]
        event.third, event.detail = union.rival[side], union.cause[side]


@kernel
def _neighbour(union: Row, side: int, people: Table, par: Row) -> int:
    """The nearest adult, on one side along the ring, of one's own sex and about one's age, and no kin."""
    slot = union.pair[1 - side]
    person, partner = people[union.pair[side]], people[slot]
    step = (
        1 if uniform(mix(mix(stream_key(par, Purpose.SUSPECT), union.key), side)) < 0.5 else len(people) - 1
    )
    for _ in range(min(_NEIGHBOURS, len(people))):
        slot += step - len(people) * (slot + step >= len(people))
        other = people[slot]
        alike = other.sex == person.sex and abs(other.born - person.born) <= _YEARS_APART
        third = other.id != person.id and other.id != partner.id
        if alike and third and par.year - other.born >= ADULT_AGE and not are_kin(other, partner):
            return int(slot)
    return NOBODY
