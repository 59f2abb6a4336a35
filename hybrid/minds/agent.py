"""A persona while a run goes on, and anybody who is about to speak."""

from dataclasses import dataclass, field
from typing import Any

from hybrid.frozen import changed, frozen
from hybrid.minds.history import HeardRecords
from hybrid.minds.identity import BigFive, Identity
from hybrid.minds.memory import Memory, MemoryStream
from hybrid.minds.prompts.situation import Said, Situation
from hybrid.minds.records import Persona, Role

_HEARD_CHARACTERS = 12_000


@frozen
class Plan:
    """What a persona means to do, until its `circumstances` change or some years pass."""

    year: int
    circumstances: str
    #: The answer to the search question, and the yearly chances of giving it and of wanting a child.
    search: int
    search_chance: float
    #: None where the call failed, and the cheap policy stands in.
    child_chance: float | None
    #: What it will start in the plan's own year, and with whom.
    intends: str
    partner: int
    #: What it wants with somebody whom it meets, if their appeal is at least `least_appeal`.
    seeks: str = "open_tie"
    least_appeal: float = 0.0

    @property
    def failed(self) -> bool:
        return self.child_chance is None


@frozen
class AgentState:
    """What no other record holds. The defaults are those of a persona of the first release."""

    #: None while the person is back in the crowd.
    role: Role | None = "cohort"
    #: The years in which the role last changed, and in which a third person was last a matter.
    since: int = 0
    stirred: int = 0
    plan: Plan | None = None
    said: Said | None = None


@dataclass
class PersonaAgent:
    """Changed only between batches, in a fixed order, and never by a scene."""

    persona: Persona
    model: str
    stream: MemoryStream
    state: AgentState = field(default_factory=AgentState)
    #: What was lately said and thought, so that scripted lines do not come round again soon.
    heard: str = ""
    _heard_before: str = ""

    @property
    def id(self) -> int:
        return self.persona.person_id

    def update(self, **changes: Any) -> None:
        self.state = changed(self.state, **changes)

    def in_own_words(self, now: Situation) -> Situation:
        return changed(now, said=self.state.said, wants=self.stream.wants)

    def lately(self, year: int, *events: str, partner: int) -> Memory | None:
        """The latest memory of one of these with that partner, from `year`."""
        for memory in reversed(self.stream.memories):
            if memory.year < year:
                break
            if memory.year == year and memory.event in events and memory.people[0] == partner:
                return memory
        return None

    def hear(self, text: str) -> None:
        self.heard = f"{self.heard} {text}"[-_HEARD_CHARACTERS:]

    def settle_heard(self, records: HeardRecords) -> None:
        """At a year's end, take what was heard since the last from its records."""
        self.heard = self._heard_before = " ".join([self._heard_before, *records.in_order()])[
            -_HEARD_CHARACTERS:
        ]

    def speaker(self, now: Situation) -> "Speaker":
        return Speaker(
            self.persona.identity, self.persona.traits, self.in_own_words(now), self.stream, self.heard
        )


@frozen
class Speaker:
    """All that one call may know of its person. A crowd agent has no memory stream."""

    identity: Identity
    traits: BigFive
    situation: Situation
    stream: MemoryStream | None = None
    heard: str = ""

    @property
    def id(self) -> int:
        return self.situation.person_id

    @property
    def name(self) -> str:
        return self.identity.short_name
