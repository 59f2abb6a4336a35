"""Everybody's recorded past, from which a new persona's first memories are made with no call."""

from collections.abc import Callable

import numpy as np

from hybrid.minds.memory.observations import WorldEvent, events_naming, first_hand, places_naming
from hybrid.minds.memory.records import Who
from hybrid.minds.memory.stream import MemoryStream
from hybrid.world.kernel import Table
from hybrid.world.records import INFORMAL, Event

PAST_EVENT = np.dtype(
    [
        ("year", "i4"),
        ("kind", "u1"),
        *((role, "i4") for role in ("who", "other", "third")),
        ("detail", "u1"),
        ("amount", "f8"),
    ]
)
#: Those that are kept, in the order in which a year's are told.
_KINDS = (
    *(Event.STOPPED, Event.DISCLOSED, Event.TIE_BEGAN, Event.UNION_BEGAN, Event.BIRTH, Event.BETRAYED),
    *(Event.FORGAVE, Event.PROMISE_MADE, Event.PROMISE_BROKEN, Event.TIE_ENDED, Event.UNION_ENDED),
    *(Event.FLARE, Event.COMPERSION),
)
_RANKS = np.full(256, -1)
_RANKS[list(_KINDS)] = range(len(_KINDS))
#: A persona is given the weightiest of them.
MOST_MEMORIES = 12


def in_order(events: Table) -> Table:
    """In an order that does not depend on where they were read from."""
    kept = events.compress(_RANKS[events["kind"]] >= 0)
    keys = [kept[name] for name in ("amount", "detail", "third", "other", "who")]
    return kept.take(np.lexsort([*keys, _RANKS[kept["kind"]], kept["year"]]))


class PastEvents:
    def __init__(self, events: Table | None = None) -> None:
        self._parts = [np.zeros(0, PAST_EVENT) if events is None else events]

    def add(self, year: int, events: Table) -> None:
        self._parts.append(_as_stored(year, events))

    @property
    def events(self) -> Table:
        if len(self._parts) > 1:
            self._parts = [np.concatenate([part.view(np.uint8) for part in self._parts]).view(PAST_EVENT)]
        return self._parts[0]

    def tell(
        self, streams: list[tuple[MemoryStream, int]], year: int, so_far: Table, who: Callable[[int], Who]
    ) -> None:
        """Give each stream what its person lived through after the year beside it, up to this moment."""
        people = [stream.person_id for stream, _ in streams]
        # What became of a request for consent is an event between the two others.
        asked = events_naming(self.events, people)
        people += [it.other for _, it in asked if it.kind is Event.DISCLOSED]
        by_year: dict[int, list[WorldEvent]] = {}
        years = self.events["year"]
        for at, it in events_naming(self.events, people) if len(people) > len(streams) else asked:
            by_year.setdefault(years.item(at), []).append(it)
        theirs = _as_stored(year, so_far.take(places_naming(so_far, people)))
        by_year[year] = [it for _, it in events_naming(theirs, people)]
        noticed = [
            (then, each) for then, some in by_year.items() for it in some for each in first_hand(it, some)
        ]
        for stream, since in streams:
            own = [(then, it) for then, it in noticed if it.person == stream.person_id and then > since]
            weightiest = sorted(range(len(own)), key=lambda at: (-stream.weight_of(own[at][1].event), -at))
            recent = [at for at in range(len(own)) if own[at][0] >= year - 1]
            for then, seen in (own[at] for at in sorted({*weightiest[:MOST_MEMORIES], *recent})):
                other, third = (who(person) if person else None for person in (seen.other, seen.third))
                stream.observe(then, seen.event, other, third, term=seen.term, recorded=year)


def _as_stored(year: int, events: Table) -> Table:
    """Without what a run's tables do not keep."""
    past = np.zeros(len(events), PAST_EVENT)
    for name in ("kind", "who", "other", "third", "detail", "amount"):
        past[name] = events[name]
    past["year"] = year
    past["amount"][past["kind"] == Event.UNION_BEGAN] = 0
    past["amount"][past["kind"] == Event.TIE_ENDED] = INFORMAL
    return in_order(past)
