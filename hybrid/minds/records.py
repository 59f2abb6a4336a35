"""What the personas did in one year, as plain frozen records for the store.

Ids are unique within a run and are the same whenever it is run again. People are named by id.
`dataclasses.asdict` turns any record into JSON values.
"""

from dataclasses import field
from typing import Any, Literal

from hybrid.frozen import frozen
from hybrid.llm.calls import Source
from hybrid.minds.identity import BigFive, Identity
from hybrid.minds.memory import Memory
from hybrid.minds.prompts.situation import Situation
from hybrid.world.terms import Terms

#: `wait` is to say nothing, so it ends up in decisions and never in a conversation.
Move = Literal["propose", "counter", "accept", "refuse", "leave", "wait"]
#: `voiced` is a model's wording of a move that a crowd agent's own policy chose.
LineSource = Literal["model", "person", "scripted", "voiced", "fallback"]
Role = Literal["cohort", "case"]
Outcome = Literal["agreed", "agreed_on_terms", "refused", "withdrawn", "overruled", "parted", "stayed"]


@frozen
class Persona:
    """A person who first became a persona in `year`."""

    person_id: int
    year: int
    identity: Identity
    traits: BigFive
    #: At selection. A fork may change it: `Situation.model` has each year's.
    model: str
    from_card: bool


@frozen
class Recall:
    """A memory that a prompt showed, with its score and the score's parts, and whether the reply cited it."""

    memory_id: int
    score: float
    recency: float
    importance: float
    relevance: float
    cited: bool


@frozen
class Thought:
    """The private side of one call. After a fallback, `failure` says why and the rest of it is empty."""

    #: `Place.key` of the call, which leads to the exact prompt, reply and cost.
    call_key: str
    #: In the order in which they were shown.
    options: tuple[str, ...]
    recalled: tuple[Recall, ...] = ()
    reasoning: str = ""
    feelings: tuple[str, ...] = ()
    failure: str | None = None


@frozen
class Decision:
    """`kind` names the world's question, and both choices are its options in lower case."""

    id: int
    year: int
    person_id: int
    kind: str
    choice: str
    source: Source
    shadow_choice: str
    reason: str
    other_id: int | None
    conversation_id: int | None
    thought: Thought


@frozen
class Utterance:
    """One turn, counted from 0. A fallback has the cheap policy's move and no text."""

    turn: int
    speaker_id: int
    by_persona: bool
    text: str
    source: LineSource
    move: Move
    terms: Terms | None
    #: None for a crowd agent's scripted line, which takes no call.
    thought: Thought | None


@frozen
class Change:
    """Something that a conversation brought about. `kind` is an event in lower case, or a feeling."""

    kind: str
    person_id: int
    other_id: int
    text: str


@frozen
class Conversation:
    """`people` are in the order in which they first speak. `terms` are those that were agreed."""

    id: int
    year: int
    topic: str
    outcome: Outcome
    people: tuple[int, ...]
    #: How many of the people are personas.
    personas: int
    terms: Terms | None
    utterances: tuple[Utterance, ...]
    changes: tuple[Change, ...] = ()
    #: The third person whom it is about, and the kind of event that led to it.
    rival_id: int | None = None
    cause: str | None = None


@frozen
class ReportedState:
    """What a persona said of itself in one call. The four feelings run from 0 to 4."""

    place: str
    source: Source
    person_id: int
    #: Whom the jealousy and the trust are towards.
    partner_id: int | None
    jealousy: int
    trust: int
    compersion: int
    openness: int
    coping: str
    #: The first is of a turn, and the second of a plan.
    manner: str | None = None
    intends: str | None = None
    conversation_id: int | None = None


@frozen
class Reflection:
    """The call behind a memory of the kind `reflection`, whose evidence is in `Memory.cites`."""

    memory_id: int
    source: Source
    call_key: str


@frozen
class PersonaRecords:
    year: int
    selected: tuple[Persona, ...] = ()
    decisions: tuple[Decision, ...] = ()
    conversations: tuple[Conversation, ...] = ()
    memories: tuple[Memory, ...] = ()
    reflections: tuple[Reflection, ...] = ()
    #: One for each who is a persona at the end of the year.
    situations: tuple[Situation, ...] = ()
    #: What changed this year in the state that no other record holds: JSON values by name and person.
    state: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: By person, the role that they have taken on, or None for one who was let go.
    roles: dict[int, Role | None] = field(default_factory=dict)
    reports: tuple[ReportedState, ...] = ()
