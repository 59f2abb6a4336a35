"""Having a child. It takes both to try, and a promise to try stands until somebody wavers."""

from collections.abc import Iterator, Mapping

from hybrid.minds.memory import Topic
from hybrid.minds.negotiation.bargaining import PendingScene, bargain, other_of
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.turns import Party
from hybrid.minds.prompts.schemas import Scope
from hybrid.world.questions import Child, Deal


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    rows = ctx.rows_with_personas("who", "other")
    stakes = ctx.at_stake(rows)
    for row in rows[::2]:
        sides = sorted((row, row + 1), key=lambda side: _keenness(ctx, side), reverse=True)
        if ctx.questions.view["promised"][row] > 0 and ctx.shadow[sides].all():
            continue
        personas = [side for side in sides if ctx.slot(side, "who") in ctx.agents]
        if openers := [side for side in sides if (stakes[side] if side in personas else ctx.shadow[side])]:
            yield _plan(ctx, row, openers)


def _keenness(ctx: SceneContext, row: int) -> tuple[int, float, int]:
    """Of two who are equally keen, each speaks first in every other year."""
    return int(ctx.shadow[row]), float(ctx.questions.view["wished"][row]), (row + ctx.year) % 2


async def _plan(ctx: SceneContext, row: int, openers: list[int]) -> Negotiation:
    pair = [ctx.answerer(side, ("unwilling", "willing")) for side in (row, row + 1)]
    talk = Negotiation(ctx, "family", "child", pair, Scope(children=True))
    trying: list[Party] = []
    for opener in (pair[side - row] for side in openers):
        if (await talk.turn(opener, other_of(talk, opener), "open", ["wait", "propose"])).move == "propose":
            trying = await _discuss(talk, row, opener)
            break
    for party in pair:
        talk.choose(party, Child.TRY.value if party in trying else Child.WAIT.value)
    return talk


async def _discuss(talk: Negotiation, row: int, opener: Party) -> list[Party]:
    """Returns those who would try this year."""
    other = other_of(talk, opener)
    how, by = await bargain(talk, opener, other, partners=True)
    against = talk.terms is not None and talk.terms.children is False
    if how == "left":
        talk.end("parted")
        talk.deals.append(Deal(row, who_leaves=by.row == row, other_leaves=by.row != row))
        return []
    if how == "agreed":
        await talk.last_word(other_of(talk, by), by)
        talk.end("agreed", talk.terms)
        talk.deals.append(Deal(row, talk.agreed))
        return [] if against else [opener, other]
    talk.end("refused")
    refuser = by if how == "refused" else other
    return [refuser if against else other_of(talk, refuser)]


TOPICS = (Topic("child", "a child", "Trying for a child, or ruling it out"),)
SCENES = {"child": scenes}
