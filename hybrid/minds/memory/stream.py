"""One persona's memories, held as a cache of the stored rows."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from string import Template

from xxhash import xxh3_64_intdigest

from hybrid.minds.memory.events import TALK, WANTS, blanks_of
from hybrid.minds.memory.profile import Profile
from hybrid.minds.memory.records import IDS_PER_PERSON, Kind, Memory, Query, Recalled, Who
from hybrid.minds.memory.retrieval import MemoryIndex
from hybrid.text import clipped, one_line, storable

#: Longer texts are cut, so that one talkative reply cannot take the whole allowance.
MAX_BYTES = 600


class MemoryStream:
    """Everything follows from the rows, so a rebuilt stream behaves as the original did.

    Ids follow the order of adding: add to one stream in a fixed order, never in order of arrival.
    """

    def __init__(
        self, person_id: int, profile: Profile, stored: Iterable[Memory] = (), until: int | None = None
    ) -> None:
        """Start a stream, or rebuild it from `stored` rows as it stood at the end of the year `until`."""
        self.person_id = person_id
        self._profile = profile
        self._index = MemoryIndex(profile)
        self._unreflected: list[int] = []
        self._counts = Counter[str]()
        #: What the person last said that they want.
        self.wants = ""
        for memory in sorted(stored, key=lambda memory: memory.id):
            if until is None or (memory.recorded or memory.year) <= until:
                self._append(memory)
        self._drained = len(self.memories)

    @property
    def memories(self) -> Sequence[Memory]:
        return self._index.memories

    def observe(
        self,
        year: int,
        event: str,
        other: Who | None = None,
        third: Who | None = None,
        *,
        term: str | None = None,
        detail: str = "",
        recorded: int | None = None,
    ) -> Memory:
        """Remember an event of EVENTS in the profile's words, followed by the sentence `detail`."""
        earlier = None if recorded == year else recorded
        return self._record(year, "observation", event, other, third, term, detail, None, earlier)

    def weight_of(self, event: str) -> int:
        return self._profile.events[event].importance

    def converse(
        self,
        year: int,
        topic: str,
        other: Who,
        third: Who | None = None,
        *,
        summary: str,
        importance: int | None = None,
    ) -> Memory:
        """Remember a conversation: the profile says with whom and on what, and `summary` how it went."""
        return self._record(year, "conversation", TALK + topic, other, third, None, summary, importance)

    def reflect(
        self,
        year: int,
        text: str,
        cites: Iterable[int],
        importance: int | None = None,
        event: str = "reflection",
    ) -> Memory:
        """Remember an insight. It involves the people in the memories it cites; unknown ids are dropped."""
        wanted = set(cites)
        cited = [memory for memory in self.memories if memory.id in wanted]
        people = [person for memory in cited for person in memory.people]
        weight = self._profile.reflection.importance if importance is None else importance
        return self._add(year, "reflection", event, people, text, weight, cited)

    def retrieve(self, query: Query, tokens: int | None = None) -> list[Recalled]:
        """What comes to mind, best first, within the profile's allowance or `tokens` if that is less."""
        allowance = self._profile.retrieval.tokens
        return self._index.retrieve(query, allowance if tokens is None else max(0, min(tokens, allowance)))

    @property
    def reflection_due(self) -> bool:
        """Whether the importance of what happened since the last reflection has reached the threshold."""
        built_up = sum(self.memories[place].importance for place in self._unreflected)
        return 0 < self._profile.reflection.threshold <= built_up

    def to_reflect_on(self) -> list[Memory]:
        """The weightiest memories since the last reflection that fit its allowance, oldest first."""
        rules = self._profile.reflection
        order = sorted(self._unreflected, key=lambda place: (-self.memories[place].importance, -place))
        return [
            self.memories[place] for place in sorted(self._index.fit(order, rules.tokens, rules.memories))
        ]

    def drain(self) -> list[Memory]:
        """The memories added since the last drain, for the store."""
        start, self._drained = self._drained, len(self.memories)
        return list(self.memories[start:])

    def unembedded(self) -> list[Memory]:
        return [memory for place, memory in enumerate(self.memories) if place not in self._index.vectors]

    def embed(self, vectors: Mapping[int, bytes]) -> None:
        """Attach embeddings from `quantise`, by memory id."""
        for place, memory in enumerate(self.memories):
            if memory.id in vectors:
                self._index.vectors.add(place, vectors[memory.id])

    def _record(
        self,
        year: int,
        kind: Kind,
        event: str,
        other: Who | None,
        third: Who | None,
        term: str | None,
        detail: str,
        importance: int | None,
        recorded: int | None = None,
    ) -> Memory:
        blanks = {role: who.name for role, who in (("other", other), ("third", third)) if who}
        if term:
            blanks["term"] = getattr(self._profile.terms, term)
        if missing := [blank for blank in blanks_of(event) if blank != "third" and blank not in blanks]:
            raise ValueError(f"a memory of {event} needs {' and '.join(missing)}")
        weight = self._profile.events[event].importance if importance is None else importance
        people = [who.id for who in (other, third) if who]
        return self._add(
            year, kind, event, people, f"{self._word(event, blanks)} {detail}", weight, (), recorded
        )

    def _word(self, event: str, blanks: dict[str, str]) -> str:
        """Word an event, naming the third person if known. Repeats of an event take the lines in turn."""
        lines = _templates(self._profile.events[event].wording, "third" in blanks)
        first = xxh3_64_intdigest(f"{self.person_id} {event}".encode())
        return lines[(first + self._counts[event]) % len(lines)].substitute(blanks)

    def _add(
        self,
        year: int,
        kind: Kind,
        event: str,
        people: Iterable[int],
        text: str,
        importance: int,
        cited: Iterable[Memory],
        recorded: int | None = None,
    ) -> Memory:
        memory = Memory(
            id=(self.memories[-1].id if self.memories else self.person_id * IDS_PER_PERSON) + 1,
            person_id=self.person_id,
            year=year,
            kind=kind,
            event=event,
            people=tuple(dict.fromkeys(people)),
            text=clipped(one_line(storable(text)), MAX_BYTES),
            importance=min(10, max(1, importance)),
            cites=tuple(earlier.id for earlier in cited),
            recorded=recorded,
        )
        self._append(memory)
        return memory

    def _append(self, memory: Memory) -> None:
        if memory.kind == "reflection":
            self._unreflected.clear()
        elif memory.recorded is None:
            self._unreflected.append(len(self.memories))
        if memory.event == WANTS:
            self.wants = memory.text
        self._counts[memory.event] += 1
        self._index.add(memory)


@lru_cache(maxsize=1024)
def _templates(wording: tuple[str, ...], with_third: bool) -> list[Template]:
    lines = [Template(line) for line in wording]
    return [line for line in lines if ("third" in line.get_identifiers()) == with_third] or lines
