"""A year inside each union: time, promises, jealousy, trust and quality.

A person gives `usual_evenings` a week to partners, split 1 to `companion_time` between a spouse and each
companion. Promised evenings come first: out of the other partners' time, down to one evening among them,
and then out of one's own. An informal tie counts for `informal_time`, and gets no more than that share
of a whole. A couple share the smaller of what the two can give.

    quality = logistic(fit + warmth + passion + quality_time * (time / usual - 1)
                       + quality_trust * (trust - usual) - quality_jealousy * jealousy)
    intimacy = quality * (time / usual) ** time_elasticity
"""

import numpy as np

from hybrid.world import jealousy
from hybrid.world.kernel import Row, Table, ahead, exp, inline, kernel, log, logistic, prefetch_pair
from hybrid.world.promises import break_promise, keep_promise
from hybrid.world.records import (
    CONSCIENTIOUS,
    INFORMAL,
    NO_TIE,
    NOBODY,
    OPEN_TIE,
    Cause,
    Event,
    Promise,
    log_event,
    partners,
    record,
    wider,
)
from hybrid.world.rng import Bits, Purpose, mix, normal, stream_key, uniform
from hybrid.world.state import World
from hybrid.world.suspicion import suspect_a_neighbour, suspect_an_affair
from hybrid.world.terms import WEEK
from hybrid.world.union import time_weight

#: What a person's unions add up to this year.
HOME = record(
    ("best", "f4"),  # intimacy in the best union
    ("intimacy", "f4"),  # in all of them
    ("jealousy", "f4"),
    ("promised", "f4"),  # evenings owed to unions with a promise
    ("unpromised", "f4"),  # evenings that the others would usually get
    ("favourites", "i4", 2),  # 1 + the slots of the two known partners of highest standing
    ("informal", "i4"),  # 1 + the slot of the other in an informal tie
    ("quality", "f4"),  # of the best union, leaving out an informal tie
    ("non_exclusive", "u1"),
    ("has_rival", "u1"),
    ("exclusive", "u1"),
)
_EVENTS_PER_UNION = 9


def update_unions(world: World) -> Table:
    """Returns each person's HOME row."""
    homes = np.zeros(len(world.people), HOME)
    events = world.log(_EVENTS_PER_UNION * len(world.unions))
    held = np.zeros(len(world.people), np.uint8)
    _update_unions(world.people, world.unions, homes, held, world.par, events)
    return homes


@kernel
def _update_unions(people: Table, unions: Table, homes: Table, held: Table, par: Row, events: Table) -> None:
    """`held` counts each person's unions and ties, so that a simple union reads no person's row."""
    for union in unions:
        held[union.pair[0]] += 1
        held[union.pair[1]] += 1
    for row, union in enumerate(unions):
        if not _is_simple(ahead(unions, row), held):
            prefetch_pair(people, unions, row)
        if _is_simple(union, held):
            continue
        if union.secret and not partners(people[union.pair[0]]) + partners(people[union.pair[1]]):
            union.secret = False  # There is nobody left to hide it from.
            people[union.pair[0]].informal = people[union.pair[1]].informal = OPEN_TIE
        _stake_claims(union, people, homes, par)
    stream = stream_key(par, Purpose.BOND)
    for row, union in enumerate(unions):
        prefetch_pair(homes, unions, row)
        bits, simple = mix(stream, union.key), _is_simple(union, held)
        if simple:
            union.evenings = par.usual_evenings
            for side in range(2):
                union.jealousy[side] *= 1 - par.jealousy_fade
                union.overruled[side] = False
        else:
            _share_time(union, people, homes, par, events)
            _update_jealousy(union, people, homes, par, events)
        if union.promised_children and par.year - union.children_agreed >= par.promise_years:
            union.promised_children = 0
        suspect_a_neighbour(union, bits, people, par, events)
        if not simple:
            suspect_an_affair(union, people, homes, par, events)
        _weather(union, bits, homes, par)


@inline
def _is_simple(union: Row, held: Table) -> bool:
    """Two people with nobody else and no promise of time: most unions, and quick to work out."""
    alone = held[union.pair[0]] + held[union.pair[1]] + union.promised_evenings == 2
    return bool(alone & (union.kind != INFORMAL))


@inline
def _usual_share(person: Row, union: Row, par: Row) -> float:
    weights = (person.spouse != NOBODY) + par.companion_time * person.companions
    weights += par.informal_time * (person.informal != NO_TIE)
    weights = max(weights, 1.0) if union.kind == INFORMAL else weights
    return float(par.usual_evenings * time_weight(union.kind, par) / weights)


@inline
def _stake_claims(union: Row, people: Table, homes: Table, par: Row) -> None:
    for side in range(2):
        home, usual = homes[union.pair[side]], _usual_share(people[union.pair[side]], union, par)
        if union.promised_evenings:
            home.promised += union.promised_evenings
        else:
            home.unpromised += usual
        if union.kind == INFORMAL:
            home.informal = union.pair[1 - side] + 1
        newcomer = 0 if union.secret else union.pair[1 - side] + 1
        for rank in range(2):
            held = home.favourites[rank]
            if newcomer and (not held or people[newcomer - 1].standing > people[held - 1].standing):
                home.favourites[rank], newcomer = newcomer, held


@inline
def _share_time(union: Row, people: Table, homes: Table, par: Row, events: Table) -> None:
    promised, breaker, union.evenings = union.promised_evenings, NOBODY, WEEK
    for side in range(2):
        person, home = people[union.pair[side]], homes[union.pair[side]]
        usual = _usual_share(person, union, par)
        rest = max(par.usual_evenings - home.promised, 1.0) if home.unpromised > 0 else 0.0
        if not promised:
            given = usual * rest / home.unpromised
            union.evenings = min(union.evenings, min(given, usual) if union.kind == INFORMAL else given)
            continue
        given = promised * min((WEEK - rest) / home.promised, 1.0)
        lapse = 2 * par.lapse_chance * logistic(-person.personality[CONSCIENTIOUS])
        if (
            union.time_agreed < par.year
            and uniform(mix(stream_key(par, Purpose.LAPSE), union.key), side) < lapse
        ):
            given = min(given, usual)
        if given < min(promised - 0.5, union.evenings):
            breaker = side
        union.evenings = min(union.evenings, given)
    if breaker != NOBODY:
        break_promise(union, breaker, Promise.TIME.value, people, par, events)
    elif promised and par.year - union.time_agreed >= par.promise_years:
        keep_promise(union, Promise.TIME.value, people, par, events)


@inline
def _update_jealousy(union: Row, people: Table, homes: Table, par: Row, events: Table) -> None:
    for side in range(2):
        slot, partner = union.pair[side], union.pair[1 - side]
        person, home, favourites = people[slot], homes[slot], homes[partner].favourites
        rival = favourites[int(favourites[0] == slot + 1)] - 1
        if not union.secret:
            home.non_exclusive |= rival != NOBODY or partners(person) + (person.informal == OPEN_TIE) > 1
        before = union.jealousy[side]
        if rival == NOBODY:
            union.jealousy[side], union.overruled[side] = before * (1 - par.jealousy_fade), False
            continue
        lost = max(1 - union.evenings / _usual_share(person, union, par), 0.0)
        level = jealousy.level(person, lost, people[rival], union.overruled[side], par)
        unseen = union.terms[wider(Promise.TELLING.value)] < 0
        level *= (1 - par.terms_relief * unseen) * (1 - par.terms_relief * (union.met == people[rival].id))
        union.jealousy[side] += par.jealousy_fade * (level - before)
        betrayed = union.rival[side] == people[rival].id and union.cause[side] == Cause.AFFAIR.value
        if union.jealousy[side] > before and not betrayed:
            jealousy.attach(union, side, people[rival].id, Cause.RIVAL.value, par)
        if before < jealousy.NOTABLE_JEALOUSY <= union.jealousy[side]:
            event = log_event(events, Event.FLARE, person.id, people[partner].id)
            event.third, event.union, event.amount = people[rival].id, union.id, union.jealousy[side]
            event.detail = union.cause[side]
        if not (home.has_rival or union.secret or unseen):
            home.has_rival, before = True, person.compersion
            jealousy.grow_compersion(person, union.jealousy[side], par)
            if before < jealousy.NOTABLE_COMPERSION <= person.compersion:
                log_event(events, Event.COMPERSION, person.id, people[partner].id).third = people[rival].id


@inline
def _weather(union: Row, bits: Bits, homes: Table, par: Row) -> None:
    union.warmth = par.warmth_persistence * union.warmth + par.warmth_shock * par.warmth_spread * normal(bits)
    time = union.evenings / par.usual_evenings
    trust = (union.trust[0] + union.trust[1]) / 2 - par.usual_trust
    hurt = (union.jealousy[0] + union.jealousy[1]) / 2
    mood = par.quality_time * (time - 1) + par.quality_trust * trust - par.quality_jealousy * hurt
    union.quality = logistic(union.fit + union.warmth + mood + union.passion)
    union.passion *= (1 - par.passion_fade) * (union.passion > 1e-3)
    intimacy = union.quality if abs(time - 1) < 1e-6 else union.quality * exp(par.time_elasticity * log(time))
    for side in range(2):
        home = homes[union.pair[side]]
        union.trust[side] += par.trust_recovery * (par.usual_trust - union.trust[side])
        home.best, home.intimacy = max(home.best, intimacy), home.intimacy + intimacy
        home.jealousy = max(home.jealousy, union.jealousy[side])
        home.quality = max(home.quality, union.quality * (union.kind != INFORMAL))
        home.exclusive |= union.exclusive
        # Left to fade for a century, jealousy would reach subnormal numbers, which some CPUs flush.
        union.jealousy[side] *= union.jealousy[side] > 1e-6
