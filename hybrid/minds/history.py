"""What personas carry from one year to the next, as it is read back from a run's record."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hybrid.minds.memory import Memory
from hybrid.minds.records import Persona, PersonaRecords
from hybrid.world.kernel import Table


class ReasonText(NamedTuple):
    """Of a decision."""

    year: int
    id: int
    conversation_id: int | None
    text: str


class SpokenText(NamedTuple):
    """Of a whole conversation, or of an insight."""

    year: int
    id: int
    text: str


@dataclass
class HeardRecords:
    """The records that hold what one persona has said, heard and thought."""

    reasons: list[ReasonText] = field(default_factory=list)
    conversations: list[SpokenText] = field(default_factory=list)
    insights: list[SpokenText] = field(default_factory=list)

    def in_order(self) -> Iterable[str]:
        """An order that follows from the records alone, so that a restored persona has the same."""
        after = {it.conversation_id: it.id for it in sorted(self.reasons)}
        texts = [((it.year, 0, it.id, 0), it.text) for it in self.reasons]
        texts += [
            ((it.year, 0, after[it.id], 1) if it.id in after else (it.year, 1, it.id, 0), it.text)
            for it in self.conversations
        ]
        texts += [((it.year, 2, it.id, 0), it.text) for it in self.insights]
        return (text for _, text in sorted(texts))


def heard_in(records: PersonaRecords) -> dict[int, HeardRecords]:
    """By person."""
    heard = defaultdict[int, HeardRecords](HeardRecords)
    for it in records.decisions:
        heard[it.person_id].reasons.append(ReasonText(it.year, it.id, it.conversation_id, it.reason))
    for talk in records.conversations:
        words = SpokenText(talk.year, talk.id, " ".join(line.text for line in talk.utterances))
        for person in talk.people:
            heard[person].conversations.append(words)
    for memory in records.memories:
        if memory.kind == "reflection":
            heard[memory.person_id].insights.append(SpokenText(memory.year, memory.id, memory.text))
    return dict(heard)


@dataclass(frozen=True)
class PersonaHistory:
    persona: Persona
    memories: Sequence[Memory]
    #: By memory id, from the embedding model that is now in use.
    embeddings: Mapping[int, Sequence[int]]
    heard: HeardRecords


@dataclass(frozen=True)
class DriverHistory:
    """As of the end of a year."""

    #: With those who have been let go.
    living: Sequence[PersonaHistory]
    #: Those who came from cards, the dead included.
    from_cards: Sequence[Persona]
    #: The full names of the people in those memories, and in `past`.
    names: Mapping[int, str]
    #: `PersonaRecords.state` of each year that has one, in order.
    states: Sequence[Mapping[str, Any]]
    last_decision: int
    last_conversation: int
    #: Everybody's, for `PastEvents`.
    past: Table
