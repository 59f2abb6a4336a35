"""Inside a union or tie: jealousy, suspicion, a broken term, other trouble, a new agreement, and leaving.

Whoever has something to bring up may keep quiet after all, raise it, or end the union.
"""

from collections.abc import Iterator, Mapping

from hybrid.minds.memory import Topic
from hybrid.minds.negotiation.bargaining import (
    PendingScene,
    bargain,
    other_of,
    scope_between,
    settled,
    with_wider_terms,
)
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.subjects import TalkSubject, subject_of
from hybrid.minds.negotiation.turns import Party, Stance
from hybrid.minds.records import Move
from hybrid.world.questions import Maintain
from hybrid.world.terms import Terms

_STANCES: tuple[Stance, ...] = ("neutral", "willing", "leaving")
#: These ask to change the agreement, and mend nothing.
_CHANGES = ("opening", "closing", "meeting", "reopening")


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    for row in ctx.rows_with_personas("who", "other")[::2]:
        openers = [(side, it) for side in (row, row + 1) if (it := subject_of(ctx, side))]
        if leaver := [side for side, it in openers if it.intent == "leave" and _is_passing(ctx, side)]:
            yield settled(ctx, dict.fromkeys(leaver, Maintain.LEAVE.value))
        elif openers:
            yield _take_stock(ctx, row, sorted(openers, key=lambda it: _urgency(ctx, *it)))
        elif planned := [side for side in (row, row + 1) if ctx.shadow[side] and ctx.has_plan(side)]:
            yield settled(ctx, dict.fromkeys(planned, Maintain.STAY.value))


def _is_passing(ctx: SceneContext, row: int) -> bool:
    """An informal tie with one of the crowd, which a plan ends with no conversation."""
    return bool(ctx.questions.view["informal"][row]) and ctx.slot(row, "other") not in ctx.agents


def _urgency(ctx: SceneContext, row: int, subject: TalkSubject) -> tuple[bool, bool, float]:
    leaves = subject.intent == "leave" or (
        ctx.slot(row, "who") not in ctx.agents and ctx.shadow[row] == Maintain.LEAVE
    )
    return not leaves, subject.rival is None, float(ctx.questions.rows["luck"][row])


async def _take_stock(ctx: SceneContext, row: int, openers: list[tuple[int, TalkSubject]]) -> Negotiation:
    pair = [ctx.answerer(side, _STANCES) for side in (row, row + 1)]
    talk = Negotiation(ctx, "upkeep", "trouble", pair, purpose="upkeep")
    choices = dict.fromkeys(pair, Maintain.STAY)
    for side, subject in openers:
        opener = pair[side - row]
        _bring_up(talk, opener, subject)
        move = (await talk.turn(opener, other_of(talk, opener), "open", ["wait", "propose", "leave"])).move
        if move != "wait":
            choices |= await (_part(talk, opener) if move == "leave" else _repair(talk, opener))
            break
    for party, choice in choices.items():
        # A crowd agent puts in the effort that its own policy chose, whatever it agreed to.
        own = party.is_persona or Maintain.LEAVE in (choice, party.shadow)
        talk.choose(party, choice.value if own else party.shadow)
    talk.deal(row, reopened=talk.topic == "reopening" and talk.outcome in ("agreed", "agreed_on_terms"))
    return talk


def _bring_up(talk: Negotiation, opener: Party, subject: TalkSubject) -> None:
    ctx, other = talk.ctx, other_of(talk, opener)
    talk.topic, talk.cause, talk.rival, opener.intent = subject
    talk.scene, scope = (
        "agreement" if subject.topic in _CHANGES else "upkeep",
        scope_between(ctx, opener, other),
    )
    tie = opener.speaker.situation.tie(other.speaker.id)
    real = subject.rival is not None and tie is not None and subject.rival.name in tie.others
    if subject.rival or subject.topic in _CHANGES:
        scope = with_wider_terms(ctx, scope, subject.rival, real or subject.topic in _CHANGES)
    talk.scope, talk.matter = (
        scope,
        {"subject": subject.topic, "intent": subject.intent, "opener": opener.speaker.name},
    )
    talk.implied = {
        "opening": Terms(
            exclusive=False if scope.exclusivity == "release" else None,
            veto=False if ctx.wider_terms else None,
        ),
        "closing": Terms(exclusive=True),
        "meeting": Terms(meeting=True),
    }.get(subject.topic)


async def _repair(talk: Negotiation, opener: Party) -> dict[Party, Maintain]:
    other, effort = other_of(talk, opener), Maintain.STAY if talk.topic in _CHANGES else Maintain.REPAIR
    how, by = await bargain(talk, opener, other, partners=True)
    if how == "left":
        return await _part(talk, by)
    if how == "agreed":
        await talk.last_word(other_of(talk, by), by)
        talk.end("agreed", talk.terms)
        return dict.fromkeys(talk.parties, effort)
    talk.end("refused")
    return {opener: effort}


async def _part(talk: Negotiation, leaver: Party) -> dict[Party, Maintain]:
    """The other may let go, leave too, or plead once."""
    talk.topic, talk.scene, talk.implied, left = "leaving", "upkeep", None, other_of(talk, leaver)
    talk.end("parted")
    if talk.room < 1:
        return {leaver: Maintain.LEAVE}
    moves: list[Move] = ["accept", "leave", "counter"]
    move = (await talk.turn(left, leaver, "told", moves[: 3 if talk.room > 1 else 2])).move
    if move != "counter":
        return {leaver: Maintain.LEAVE, left: Maintain.LEAVE if move == "leave" else Maintain.STAY}
    if (await talk.turn(leaver, left, "pleaded", ["accept", "leave"])).move == "leave":
        return {leaver: Maintain.LEAVE, left: Maintain.REPAIR}
    talk.end("stayed", talk.terms)
    return dict.fromkeys(talk.parties, Maintain.REPAIR)


TOPICS = (
    Topic("jealousy", "jealousy", "A partner's other partner, or an affair that still hurts", True),
    Topic("suspicion", "a suspicion", "Somebody whom a partner may be seeing, or may not", True, "jealousy"),
    Topic("breach", "a broken promise", "A term that was not kept", True, "jealousy"),
    Topic("trouble", "what was wrong between us", "Any other trouble, and its repair", True, "jealousy"),
    Topic("opening", "opening our union", "Asking that each may have other partners", True, "companion"),
    Topic("closing", "having nobody else", "Asking that neither have another partner", True, "jealousy"),
    Topic(
        "meeting",
        "meeting",
        "Asking to meet the other partner, and then the meeting itself",
        True,
        "jealousy",
    ),
    Topic("reopening", "our agreement", "Replacing the promises that stand", True, "jealousy"),
    Topic("leaving", "leaving", "Ending a union. The other may plead once", about_feelings=True),
)
SCENES = {"maintain": scenes}
