"""What each conversation of a year brought about, read from the world's own log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hybrid.minds.identity.directory import NameDirectory
from hybrid.minds.memory.observations import WorldEvent, events_naming
from hybrid.minds.negotiation.scenes import TOPICS
from hybrid.minds.prompts.situation import Situation
from hybrid.minds.records import Change, Conversation
from hybrid.world.kernel import Table
from hybrid.world.records import Ending, Event, Promise, Transfer
from hybrid.world.terms import TERMS_BY_PROMISE
from hybrid.world.union_kinds import UNION_KINDS

_NOTABLE_SHIFT = 0.03
_DISCLOSURES = ("companion", "open_tie")


class HeldConversation(NamedTuple):
    """A conversation, the length of the world's log when it was held, and how its people stood then."""

    conversation: Conversation
    position: int
    pair: tuple[int, int]
    before: Sequence[Situation]


def with_changes(
    held: Sequence[HeldConversation], events: Table, after: Mapping[int, Situation], directory: NameDirectory
) -> tuple[Conversation, ...]:
    found = events_naming(events, [person for it in held for person in it.conversation.people])
    changes: list[list[Change]] = [[] for _ in held]
    by_pair: dict[frozenset[int], list[int]] = {}
    for number, it in enumerate(held):
        by_pair.setdefault(frozenset(it.pair), []).append(number)
        for third in set(it.conversation.people) - set(it.pair):
            by_pair.setdefault(frozenset((it.pair[0], third)), []).append(number)
    for position, event in found:
        pair = (event.other, event.third) if event.kind is Event.BIRTH else (event.who, event.other)
        earlier = [n for n in by_pair.get(frozenset(pair), ()) if held[n].position <= position]
        if earlier and (text := _describe(event, directory)):
            for number in _causes(event, earlier, held, set(pair)):
                changes[number].append(Change(event.kind.name.lower(), event.who, event.other, text))
    for numbers in by_pair.values():
        changes[numbers[-1]] += [
            it for it in _shifts(held[numbers[-1]], after, directory) if it not in changes[numbers[-1]]
        ]
    return tuple(
        replace(it.conversation, changes=tuple(made)) for it, made in zip(held, changes, strict=True)
    )


def _causes(
    event: WorldEvent, earlier: list[int], held: Sequence[HeldConversation], pair: set[int]
) -> list[int]:
    """A new union owes itself to every talk about it, and anything else to the pair's last talk."""
    if event.kind is Event.UNION_BEGAN or (event.kind is Event.TIE_BEGAN and not event.amount):
        return [number for number in earlier if _may_lead_to(held[number].conversation, event)]
    if event.kind is Event.STOPPED:  # A talk that ended in a refusal needs no second cause.
        return [
            n for n in earlier if held[n].conversation.outcome != "refused" or held[n].pair[0] == event.other
        ]
    own = [number for number in earlier if set(held[number].pair) == pair][-1:]
    if event.kind in (Event.TIE_BEGAN, Event.FORGAVE):
        return own
    if event.kind is Event.BIRTH or (event.kind is Event.PROMISE_BROKEN and event.detail == Promise.CHILDREN):
        return [number for number in own if held[number].conversation.topic == "child"]
    if event.kind is Event.PROMISE_BROKEN:
        return [number for number in own if held[number].conversation.topic in _DISCLOSURES]
    if event.kind is Event.PROMISE_MADE:
        return [number for number in own if held[number].conversation.terms]
    return [number for number in own if held[number].conversation.outcome == "parted"]


def _may_lead_to(talk: Conversation, began: WorldEvent) -> bool:
    """Two who could not agree on a union may still begin a tie."""
    return began.kind is Event.UNION_BEGAN or talk.topic in _DISCLOSURES or talk.outcome == "agreed"


def _describe(event: WorldEvent, directory: NameDirectory) -> str:
    who, other = (directory.who(person).name for person in (event.who, event.other))
    match event.kind:
        case Event.UNION_BEGAN:
            return f"{who} and {other} {UNION_KINDS[event.detail].began}."
        case Event.TIE_BEGAN:
            return f"{who} and {other} {UNION_KINDS[event.detail].began}{', in secret' * bool(event.amount)}."
        case Event.FORGAVE:
            return f"{who} forgave {other}."
        case Event.UNION_ENDED | Event.TIE_ENDED if event.detail == Ending.MUTUAL:
            return f"{who} and {other} parted."
        case Event.UNION_ENDED | Event.TIE_ENDED if event.detail not in (Ending.MARRIED, Ending.BECAME_UNION):
            return f"{who} left {other}."
        case Event.STOPPED:
            return f"{other}'s partner objected, which stopped the union with {who}."
        case Event.BIRTH:
            return f"{who} was born."
        case Event.PROMISE_MADE:
            term = TERMS_BY_PROMISE[event.detail]
            return f"{who} and {other} {term.agreed(term.value(event.amount))}."
        case Event.PROMISE_BROKEN:
            return f"{who} broke a promise to {other} about {Promise(event.detail).name.lower()}."
        case Event.TRANSFER if event.detail == Transfer.DIVISION:
            return f"{who} paid {other} ${event.amount:,.0f} in the division of their property."
    return ""


def _shifts(
    held: HeldConversation, after: Mapping[int, Situation], directory: NameDirectory
) -> Iterator[Change]:
    """How a persona's trust and jealousy stood at the year's end. Other things move them too."""
    talk = held.conversation
    for before in held.before if talk.terms or TOPICS[talk.topic].about_feelings else ():
        if before.person_id not in held.pair or before.person_id not in after:
            continue
        other = sum(held.pair) - before.person_id
        was, now = before.tie(other), after[before.person_id].tie(other)
        for feeling in ("trust", "jealousy") if was and now else ():
            old, new = getattr(was, feeling), getattr(now, feeling)
            if abs(new - old) >= _NOTABLE_SHIFT:
                name = directory.who(before.person_id).name
                text = f"By the year's end, {name}'s {feeling} had gone from {old:.2f} to {new:.2f}."
                yield Change(feeling, before.person_id, other, text)
