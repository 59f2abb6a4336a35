"""One speaker's turn in a negotiation, and what the cheap policy would do with it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hybrid.frozen import frozen
from hybrid.minds.agent import Speaker
from hybrid.minds.prompts.schemas import Scope
from hybrid.minds.records import Move, Utterance
from hybrid.world.questions import Questions
from hybrid.world.terms import Terms

#: open: raise the matter. reply: answer a proposal. haggle: answer a counter-offer. rebuffed: answer a
#: refusal. told: hear that it is over. pleaded: hear a plea to stay. newcomer: the third person's say.
#: close: a crowd agent's last word, which decides nothing.
TurnRole = Literal["open", "reply", "haggle", "rebuffed", "told", "pleaded", "newcomer", "close"]
#: What an answer to the world's question means for the matter in hand.
Stance = Literal["willing", "neutral", "on_terms", "unwilling", "leaving"]


class Step(NamedTuple):
    move: Move
    terms: Terms | None = None
    union: str | None = None


@dataclass(eq=False)
class Party:
    """Somebody in a scene. One who has no row in the batch has said yes already, and is willing."""

    slot: int
    speaker: Speaker
    row: int | None = None
    question: Questions | None = None
    shadow: int = 0
    #: By answer to `question`.
    stances: Sequence[Stance] = ("willing",)
    view: Mapping[str, float] = field(default_factory=dict)
    #: The opening move that a persona's plan or a recent wound calls for. Only the script goes by it.
    intent: Move | None = None

    @property
    def is_persona(self) -> bool:
        return self.speaker.stream is not None


@frozen
class TurnContext:
    scene: str
    part: TurnRole
    party: Party
    listener: Party
    third: Party | None
    moves: tuple[Move, ...]
    #: The unions that may be proposed, and then the one that was.
    unions: tuple[str, ...]
    union: str | None
    scope: Scope
    #: The terms on the table.
    terms: Terms | None
    lines: Sequence[Utterance]
    #: The evenings that a partner asks to keep when the policy's answer is to set terms.
    usual_terms: int
    #: The name of the third person whom the talk is about, if any.
    rival: str
    topic: str
    #: The cheap policy's answers: whether it takes these terms, and whether they would change its mind.
    takes: Callable[[Terms], bool]
    relents: Callable[[], bool]

    @property
    def own_moves(self) -> list[Move]:
        return [line.move for line in self.lines if line.speaker_id == self.party.speaker.id]


def step_for(turn: TurnContext, choice: int) -> Step:
    """The move that follows from an answer to the world's question. It is always one of `turn.moves`."""
    stance = turn.party.stances[choice]
    match turn.part:
        case "open":
            return _opening(turn, stance, choice)
        case "told":
            pleads = stance == "willing" and "counter" in turn.moves
            return Step("leave" if stance == "leaving" else "counter" if pleads else "accept")
        case "pleaded":
            return Step("accept" if stance != "leaving" or turn.relents() else "leave")
        case "rebuffed":
            return Step("refuse" if "refuse" in turn.moves else "accept")
        case "newcomer" | "close":
            return Step("accept")
    return _response(turn, stance)


def _opening(turn: TurnContext, stance: Stance, choice: int) -> Step:
    if stance == "willing":
        asked = turn.party.question
        return Step(
            "propose", union=asked.kind.options(choice).name.lower() if asked and turn.unions else None
        )
    return Step("leave" if stance == "leaving" or "wait" not in turn.moves else "wait")


def _response(turn: TurnContext, stance: Stance) -> Step:
    said, terms, may_counter = turn.own_moves, turn.terms, "counter" in turn.moves
    if said:
        stance = "unwilling" if said[-1] == "refuse" and stance != "neutral" else "willing"
    if turn.scene == "family" and terms and terms.children is False:
        return Step("accept" if stance == "unwilling" or turn.takes(terms) else "refuse")
    if stance in ("leaving", "unwilling"):
        return Step("leave" if stance == "leaving" else "refuse")
    if stance == "on_terms":
        if terms and (terms.exclusive or (terms.evenings or 0) >= turn.usual_terms):
            return Step("accept")
        return Step("counter", Terms(turn.usual_terms)) if may_counter else Step("refuse")
    if stance == "neutral" or (said and said[-1] == "refuse"):
        return Step("accept" if turn.takes(terms or Terms()) else "refuse")
    offered = turn.scene == "disclosure" and turn.part == "reply" and not (terms and terms.exclusive)
    if terms is None or offered or turn.takes(terms):
        return Step("accept")
    # Willing, but not at that price. A partner's conditions are the whole matter, so they cannot be dropped.
    may_drop = may_counter and "counter" not in said and (turn.scene != "disclosure" or turn.part == "reply")
    return Step("counter" if may_drop else "refuse")
