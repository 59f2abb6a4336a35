"""Having a child. It takes both to try.

Whether a persona wants to try in a year follows from its plan. A couple talk of it once for each plan if they
disagree, and two personas also the first time that they agree. A promise stands in for the plan while it
lasts.
"""

from collections.abc import Iterator, Mapping

from hybrid.minds.memory import Topic
from hybrid.minds.negotiation.bargaining import PendingScene, bargain, other_of, settled
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.turns import Party
from hybrid.minds.prompts.schemas import Scope
from hybrid.world.questions import Child, Deal


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    for row in ctx.rows_with_personas("who", "other")[::2]:
        # Of two who both want to, each speaks first in every other year.
        wants = {side: _wants(ctx, side) for side in ((row, row + 1) if ctx.year % 2 else (row + 1, row))}
        if any(wants.values()) and _is_open(ctx, row, agree=all(wants.values())):
            yield _plan(ctx, row, [side for side in wants if wants[side]], wants)
        else:
            yield settled(ctx, {side: int(it) for side, it in wants.items()})


def _wants(ctx: SceneContext, row: int) -> bool:
    agent = ctx.agents.get(ctx.slot(row, "who"))
    plan, promised = agent and agent.state.plan, ctx.questions.view["promised"][row]
    if not plan or plan.child_chance is None:
        return bool(ctx.shadow[row]) and (agent is None or bool(plan))
    return bool(promised > 0 if promised else ctx.questions.rows["luck"][row] < plan.child_chance)


def _is_open(ctx: SceneContext, row: int, agree: bool) -> bool:
    if agree and not all(ctx.slot(row, role) in ctx.agents for role in ("who", "other")):
        return False
    for side in (row, row + 1):
        if agent := ctx.agents.get(ctx.slot(side, "who")):
            partner, plan = ctx.who(side, "other").id, agent.state.plan
            talks = [
                it.year
                for it in agent.stream.memories
                if it.event == "talk_child" and it.people[0] == partner
            ]
            if talks and (agree or talks[-1] >= (plan.year if plan else 0)):
                return False
    return True


async def _plan(ctx: SceneContext, row: int, openers: list[int], wants: dict[int, bool]) -> Negotiation:
    pair = [ctx.answerer(side, ("unwilling", "willing")) for side in (row, row + 1)]
    for side, party in enumerate(pair, row):
        party.intent = "propose" if wants[side] else "wait"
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
