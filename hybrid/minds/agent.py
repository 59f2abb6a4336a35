"""A persona while a run goes on, and anybody who is about to speak."""

from dataclasses import dataclass
from typing import NamedTuple

from hybrid.minds.history import HeardRecords
from hybrid.minds.identity import BigFive, Identity
from hybrid.minds.memory import MemoryStream
from hybrid.minds.prompts.situation import Situation
from hybrid.minds.records import Persona

_HEARD_CHARACTERS = 12_000


class SearchPlan(NamedTuple):
    """The last answer to the search question, and the `circumstances` in which it was given."""

    year: int
    choice: int
    circumstances: tuple[float, ...]


@dataclass
class PersonaAgent:
    """Changed only between batches, in a fixed order, and never by a scene."""

    persona: Persona
    model: str
    stream: MemoryStream
    plan: SearchPlan | None = None
    #: What was lately said and thought, so that scripted lines do not come round again soon.
    heard: str = ""
    _heard_before: str = ""

    def hear(self, text: str) -> None:
        self.heard = f"{self.heard} {text}"[-_HEARD_CHARACTERS:]

    def settle_heard(self, records: HeardRecords) -> None:
        """At a year's end, take what was heard since the last from its records."""
        self.heard = self._heard_before = " ".join([self._heard_before, *records.in_order()])[
            -_HEARD_CHARACTERS:
        ]

    def speaker(self, now: Situation) -> "Speaker":
        return Speaker(self.persona.identity, self.persona.traits, now, self.stream, self.heard)


@dataclass(frozen=True, slots=True)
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
