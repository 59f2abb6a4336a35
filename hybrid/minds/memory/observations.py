"""What personas notice of the world's events. Each remembers only what it took part in or would hear of."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hybrid.minds.agent import PersonaAgent
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.world.kernel import Table
from hybrid.world.questions import Consent
from hybrid.world.records import INFORMAL, SPOUSE, Cause, Ending, Event, Loss, Revelation, Transfer
from hybrid.world.terms import TERMS_BY_PROMISE
from hybrid.world.union_kinds import UNION_KINDS

#: Smaller inheritances are not events in a life.
_NOTABLE_SUM = 5000
#: These keep a case from being let go.
_STIRRING = (Event.BETRAYED, Event.FLARE)
_EVENTS = {it.value: it for it in Event}


class WorldEvent(NamedTuple):
    """A row of the world's log."""

    kind: Event
    who: int
    other: int
    third: int
    detail: int
    amount: float


class Observation(NamedTuple):
    person: int
    event: str
    other: int = 0
    third: int = 0
    term: str | None = None


def places_naming(events: Table, people: list[int]) -> Table:
    """The positions in the log of the events that name any of these people."""
    wanted = np.zeros(max(people, default=0) + 2, np.bool_)  # Higher ids are clipped to the spare last entry.
    wanted[people] = True
    who, other, third = (wanted.take(events[role], mode="clip") for role in ("who", "other", "third"))
    return np.flatnonzero(who | other | third)


def events_naming(events: Table, people: list[int]) -> list[tuple[int, WorldEvent]]:
    """Those events, each with its position."""
    named = events.take(places := places_naming(events, people))
    kinds, *rest = (named[name].tolist() for name in WorldEvent._fields)
    return list(zip(places.tolist(), map(WorldEvent, map(_EVENTS.__getitem__, kinds), *rest), strict=True))


def observe(situations: SituationBuilder, agents: Mapping[int, PersonaAgent], events: Table) -> None:
    """Add to the streams of `agents`, which are by slot, what they noticed of these events."""
    if not len(events):
        return
    by_id = {agent.persona.person_id: agent for agent in agents.values()}
    partners_of: dict[int, list[int]] = {}
    for slot, agent in agents.items():
        for partner in situations.partners_of(slot, secret=True):
            partners_of.setdefault(situations.ids.item(partner), []).append(agent.persona.person_id)
    found = [it for _, it in events_naming(events, [*by_id, *partners_of])]
    who = situations.directory.who
    for it in found:
        for noticed in (*first_hand(it, found), *_second_hand(it, partners_of)):
            if noticed.person in by_id:
                other, third = (who(person) if person else None for person in (noticed.other, noticed.third))
                by_id[noticed.person].stream.observe(
                    situations.year, noticed.event, other, third, term=noticed.term
                )
                if it.kind in _STIRRING:
                    by_id[noticed.person].update(stirred=situations.year)


def first_hand(it: WorldEvent, others: list[WorldEvent]) -> list[Observation]:
    if it.kind is Event.DISCLOSED:
        return _disclosed(it, others)
    return _READINGS[it.kind](it)


def _second_hand(it: WorldEvent, partners_of: Mapping[int, list[int]]) -> Iterator[Observation]:
    if it.kind is Event.BIRTH:
        event, pair = "partner_had_child", (it.other, it.third)
    elif _is_public_parting(it):
        event, pair = "partner_union_ended", (it.who, it.other)
    else:
        return
    for partner, rival in (pair, pair[::-1]):
        for person in partners_of.get(partner, ()):
            if person != rival:
                yield Observation(person, event, partner, rival)


def _is_public_parting(it: WorldEvent) -> bool:
    known = it.kind is Event.UNION_ENDED or (it.kind is Event.TIE_ENDED and not it.amount)
    return known and it.detail not in (Ending.MARRIED, Ending.BECAME_UNION)


def _both(it: WorldEvent, first: str, second: str = "", term: str | None = None) -> list[Observation]:
    return [
        Observation(it.who, first, it.other, term=term),
        Observation(it.other, second or first, it.who, term=term),
    ]


def _began(it: WorldEvent) -> list[Observation]:
    were_companions = it.amount and it.detail == SPOUSE
    return _both(it, "companion_became_spouse" if were_companions else UNION_KINDS[it.detail].begin_event)


def _ended(it: WorldEvent) -> list[Observation]:
    match Ending(it.detail):
        case Ending.DEATH:
            return [Observation(it.other, UNION_KINDS[int(it.amount)].death_event, it.who)]
        case Ending.MARRIED:
            return []
        case Ending.MUTUAL:
            return _both(it, "both_left")
        case Ending.LAW:
            return _both(it, "parted_by_law")
    return _both(it, "i_left", "was_left")


def _tie_ended(it: WorldEvent) -> list[Observation]:
    if it.detail == Ending.DEATH:
        return [Observation(it.other, UNION_KINDS[INFORMAL].death_event, it.who)]
    if it.detail == Ending.BECAME_UNION:
        return []
    return _both(it, "tie_ended") if it.detail == Ending.MUTUAL else _both(it, "i_ended_tie", "tie_was_ended")


def _betrayed(it: WorldEvent) -> list[Observation]:
    confessed = it.detail == Revelation.CONFESSED
    return [
        Observation(it.who, "partner_confessed" if confessed else "found_out", it.other, it.third),
        Observation(it.other, "i_confessed" if confessed else "was_found_out", it.who, it.third),
    ]


def _shock(it: WorldEvent) -> list[Observation]:
    losses = ((Loss.INCOME, "income_setback"), (Loss.REACH, "cut_off"))
    return [Observation(it.who, event) for loss, event in losses if it.detail & loss]


def _disclosed(it: WorldEvent, others: list[WorldEvent]) -> list[Observation]:
    partner, asker, newcomer = it.who, it.other, it.third
    pair = {asker, newcomer}
    known = (
        it for it in others if it.kind is Event.UNION_BEGAN or (it.kind is Event.TIE_BEGAN and not it.amount)
    )
    union = next((began for began in known if {began.who, began.other} == pair), None)
    if union is None:
        vetoes = [
            Observation(partner, "i_vetoed", asker, newcomer),
            Observation(asker, "was_vetoed", partner, newcomer),
        ]
        return vetoes if it.detail == Consent.OBJECT else []
    if it.detail == Consent.LEAVE or any(_parting(other, partner, asker) for other in others):
        return []
    how = {Consent.CONSENT: "with_consent", Consent.TERMS: "on_terms"}.get(
        Consent(it.detail), "over_objection"
    )
    taken = Observation(partner, f"partner_took_{UNION_KINDS[union.detail].name}_{how}", asker, newcomer)
    return (
        [taken, Observation(asker, "i_overruled", partner, newcomer)] if how == "over_objection" else [taken]
    )


def _parting(it: WorldEvent, one: int, another: int) -> bool:
    return it.kind is Event.UNION_ENDED and {it.who, it.other} == {one, another}


def _term(it: WorldEvent) -> str | None:
    term = TERMS_BY_PROMISE[it.detail]
    return term.remembered(term.value(it.amount))


def _transferred(it: WorldEvent) -> list[Observation]:
    notable = it.detail == Transfer.INHERITANCE and it.amount >= _NOTABLE_SUM
    return [Observation(it.other, "inherited", it.who)] if notable else []


_READINGS: dict[Event, Callable[[WorldEvent], list[Observation]]] = {
    Event.BIRTH: lambda it: [
        Observation(it.other, "child_born", it.third, it.who),
        Observation(it.third, "child_born", it.other, it.who),
    ],
    Event.DEATH: lambda it: [Observation(parent, "child_died", it.who) for parent in (it.other, it.third)],
    Event.PARENT_DIED: lambda it: [Observation(it.who, "parent_died", it.other)],
    Event.UNION_BEGAN: _began,
    Event.UNION_ENDED: _ended,
    Event.REFUSED: lambda it: _both(it, "i_refused", "was_refused"),
    Event.STOPPED: lambda it: [Observation(it.who, "kept_apart", it.other)],
    Event.FLARE: lambda it: [
        Observation(
            it.who, "suspected" if it.detail == Cause.SUSPICION else "jealousy_flared", it.other, it.third
        )
    ],
    Event.COMPERSION: lambda it: [Observation(it.who, "compersion", it.other, it.third)],
    Event.PROMISE_MADE: lambda it: _both(it, "i_promised", term=_term(it)) if _term(it) else [],
    Event.PROMISE_KEPT: lambda it: _both(it, "partner_kept_promise", term=_term(it)),
    Event.PROMISE_BROKEN: lambda it: _both(it, "i_broke_promise", "partner_broke_promise", _term(it)),
    Event.TRANSFER: _transferred,
    Event.ILLNESS: lambda it: [Observation(it.who, "health_setback")],
    Event.LOST_INCOME: lambda it: [Observation(it.who, "income_setback")],
    Event.TIE_BEGAN: lambda it: _both(it, "began_affair" if it.amount else UNION_KINDS[INFORMAL].begin_event),
    Event.TIE_ENDED: _tie_ended,
    Event.REVEALED: lambda it: _both(it, "affair_came_out"),
    Event.BETRAYED: _betrayed,
    Event.FORGAVE: lambda it: [
        Observation(it.who, "i_forgave", it.other, it.third),
        Observation(it.other, "was_forgiven", it.who, it.third),
    ],
    Event.SHOCK: _shock,
}
