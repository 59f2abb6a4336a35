"""Where calls are kept, so that none is paid for twice."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from hybrid.llm.calls import Call, Place, Reservation, Totals


class Journal(Protocol):
    """A run's calls, reservations and notes. It is used only on the thread that calls `gather`.

    Every write is durable when it returns, outside any year's transaction, unless it says otherwise.
    """

    def find(self, place_key: str, request_hash: str) -> Sequence[Call]:
        """The attempts at a request, in order. It is asked before every call, so a miss must be cheap."""

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        """Keep a call and, in the same transaction, drop the reservation that it `settles`.

        A call that cost nothing to make is not `durable`: it may wait for the next commit.
        """

    def holds(self, place: Place, hash_ending: str) -> bool:
        """Whether there is a call at this place whose request's hash ends so."""

    def unasked(self, year: int) -> Sequence[Call]:
        """A year's calls from earlier invocations that this one has not asked to `find`."""

    def mark_unused(self, calls: Sequence[Call]) -> None:
        """It waits for the next commit."""

    def totals(self) -> Totals:
        """Sums over every call recorded, as `Totals.add` defines them."""

    def reserve(self, reservations: Sequence[Reservation]) -> None:
        """Keep reservations until they are settled or released."""

    def release(self, ids: Sequence[str]) -> None:
        """Drop the reservations of requests that were certainly not billed. Unknown ids are passed over."""

    def reservations(self) -> Sequence[Reservation]:
        """Those still open, from every invocation."""

    def note(self, key: str) -> str | None:
        """A text that the gateway left for a later invocation. Notes stay out of transcripts and forks."""

    def set_note(self, key: str, text: str | None) -> None:
        """Write a note, or delete it with None."""


class MemoryJournal:
    """A journal that lasts as long as the process."""

    def __init__(self, calls: Iterable[Call] = ()) -> None:
        self.calls: list[Call] = []
        self._attempts: dict[tuple[str, str], list[Call]] = {}
        self._totals = Totals()
        self._open: dict[str, Reservation] = {}
        self._notes: dict[str, str] = {}
        for call in calls:
            self.record(call)

    def find(self, place_key: str, request_hash: str) -> Sequence[Call]:
        return tuple(self._attempts.get((place_key, request_hash), ()))

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        self.calls.append(call)
        self._attempts.setdefault((call.place.key, call.request_hash), []).append(call)
        self._totals.add(call)
        if settles is not None:
            self.release([settles])

    def holds(self, place: Place, hash_ending: str) -> bool:
        return any(call.place == place and call.request_hash.endswith(hash_ending) for call in self.calls)

    def unasked(self, year: int) -> Sequence[Call]:
        return ()

    def mark_unused(self, calls: Sequence[Call]) -> None:
        pass

    def totals(self) -> Totals:
        return replace(self._totals)

    def reserve(self, reservations: Sequence[Reservation]) -> None:
        self._open.update((reservation.id, reservation) for reservation in reservations)

    def release(self, ids: Sequence[str]) -> None:
        for id_ in ids:
            self._open.pop(id_, None)

    def reservations(self) -> Sequence[Reservation]:
        return list(self._open.values())

    def note(self, key: str) -> str | None:
        return self._notes.get(key)

    def set_note(self, key: str, text: str | None) -> None:
        if text is None:
            self._notes.pop(key, None)
        else:
            self._notes[key] = text
