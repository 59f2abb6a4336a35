"""Jealousy and repair, and leaving. Either partner may keep quiet, raise a trouble, or end the union."""

from collections.abc import Iterator, Mapping

from hybrid.minds.agent import PersonaAgent
from hybrid.minds.memory import Topic, Who
from hybrid.minds.negotiation.bargaining import PendingScene, bargain, other_of, scope_between
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.turns import Party, Stance
from hybrid.minds.records import Move
from hybrid.world.questions import Deal, Maintain

_STANCES: tuple[Stance, ...] = ("neutral", "willing", "leaving")
#: After one of these the question always comes up.
_WOUNDS = ("jealousy_flared", "suspected", "partner_broke_promise", "partner_had_child")


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    rows = ctx.rows_with_personas("who", "other")
    stakes = ctx.at_stake(rows)
    for row in rows:
        agent = ctx.agents.get(ctx.slot(row, "who"))
        partner = ctx.situations.ids.item(ctx.slot(row, "other"))
        stakes[row] = stakes[row] or _wounded(agent, partner, ctx.year) if agent else bool(ctx.shadow[row])
    for row in rows[::2]:
        if openers := [side for side in (row, row + 1) if stakes[side]]:
            yield _take_stock(ctx, row, sorted(openers, key=lambda side: _urgency(ctx, side)))


def _wounded(agent: PersonaAgent, partner: int, year: int) -> bool:
    for memory in reversed(agent.stream.memories):
        if memory.year < year - 1:
            break
        if memory.event in _WOUNDS and memory.people[0] == partner:
            return True
    return False


def _urgency(ctx: SceneContext, row: int) -> tuple[int, float]:
    return -int(ctx.shadow[row]), float(ctx.questions.rows["luck"][row])


async def _take_stock(ctx: SceneContext, row: int, openers: list[int]) -> Negotiation:
    pair = [ctx.answerer(side, _STANCES) for side in (row, row + 1)]
    talk = Negotiation(ctx, "upkeep", "jealousy", pair, scope_between(ctx, *pair))
    choices = dict.fromkeys(pair, Maintain.STAY)
    for opener in (pair[side - row] for side in openers):
        _bring_up(talk, opener)
        move = (await talk.turn(opener, other_of(talk, opener), "open", ["wait", "propose", "leave"])).move
        if move != "wait":
            choices |= await (_part(talk, opener) if move == "leave" else _repair(talk, opener))
            break
    for party, choice in choices.items():
        # A crowd agent puts in the effort that its own policy chose, whatever it agreed to.
        own = party.is_persona or Maintain.LEAVE in (choice, party.shadow)
        talk.choose(party, choice.value if own else party.shadow)
    talk.deals.append(Deal(row, talk.agreed))
    return talk


def _bring_up(talk: Negotiation, opener: Party) -> None:
    """The talk is about whomever the opener is jealous of."""
    tie = opener.speaker.situation.tie(other_of(talk, opener).speaker.id)
    talk.rival = Who(tie.rival_id, tie.rival) if tie and tie.rival_id else None
    talk.cause = "flare" if talk.rival else None


async def _repair(talk: Negotiation, opener: Party) -> dict[Party, Maintain]:
    other = other_of(talk, opener)
    how, by = await bargain(talk, opener, other, partners=True)
    if how == "left":
        return await _part(talk, by)
    if how == "agreed":
        await talk.last_word(other_of(talk, by), by)
        talk.end("agreed", talk.terms)
        return dict.fromkeys(talk.parties, Maintain.REPAIR)
    talk.end("refused")
    return {opener: Maintain.REPAIR}


async def _part(talk: Negotiation, leaver: Party) -> dict[Party, Maintain]:
    """The other may let go, leave too, or plead once."""
    talk.topic, left = "leaving", other_of(talk, leaver)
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
    Topic("jealousy", "jealousy", "Any trouble in a union, and its repair", about_feelings=True),
    Topic("leaving", "leaving", "Ending a union. The other may plead once", about_feelings=True),
)
SCENES = {"maintain": scenes}
