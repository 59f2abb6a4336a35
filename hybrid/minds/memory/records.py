"""What goes into a memory stream and what comes out."""

from typing import Literal, NamedTuple

from hybrid.frozen import frozen

Kind = Literal["observation", "conversation", "reflection"]

#: A memory's id is its owner's id times this, plus its place in the stream. It needs a 64-bit column.
IDS_PER_PERSON = 100_000


class Who(NamedTuple):
    """A person in a memory, with the name used in speech."""

    id: int
    name: str


@frozen
class Memory:
    """One stored row. `event` is a key of EVENTS or "reflection", and importance runs from 1 to 10."""

    id: int
    person_id: int
    year: int
    kind: Kind
    event: str
    people: tuple[int, ...]
    text: str
    importance: int
    cites: tuple[int, ...] = ()
    #: The later year in which a new persona was given it, if it is from before.
    recorded: int | None = None


@frozen
class Query:
    """The present moment: its topic, the others involved, and a line of situation, speech or question."""

    year: int
    topic: str | None = None
    people: tuple[int, ...] = ()
    text: str = ""
    vector: bytes | None = None
    #: The third person whom a talk is about. The first of `people` is then the one I am talking with.
    rival: int | None = None


class Recalled(NamedTuple):
    """A memory with its score and the parts of the score, each from 0 to 1 before weighting."""

    memory: Memory
    score: float
    recency: float
    importance: float
    relevance: float
    people: float
    event: float
    words: float
    meaning: float
