"""A secret tie. Whoever hides one decides alone what to do, and faces their partner once it is out.

A persona confesses by its plan, and is asked on the spot when a partner has voiced a suspicion or found out.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from hybrid.minds.memory import Query, Topic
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
from hybrid.minds.negotiation.turns import Stance
from hybrid.world.questions import Forgive, Secret

_STANCES: tuple[Stance, ...] = ("unwilling", "willing", "leaving")


def secrets(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    for row in ctx.rows_with_personas("who"):
        agent = ctx.agents[ctx.slot(row, "who")]
        plan, ties = agent.state.plan, ctx.situations.situation(ctx.slot(row, "who"), agent.model).ties
        confronted = any(agent.lately(ctx.year, "talk_suspicion", partner=tie.id) for tie in ties)
        if ctx.questions.view["revealed"][row]:
            yield _consider(ctx, row)
        elif plan and plan.year == ctx.year and plan.intends.startswith("confess"):
            yield settled(ctx, {row: Secret[plan.intends.upper()].value})
        elif confronted or (plan and plan.failed and ctx.shadow[row]):
            yield _consider(ctx, row)
        else:
            yield settled(ctx, {row: Secret.CARRY_ON.value})


async def _consider(ctx: SceneContext, row: int) -> Negotiation:
    party, other = ctx.answerer(row, ("willing",) * 4), ctx.bystander(row, "other")
    talk = Negotiation(ctx, "secret", "affair", [party, other])
    people = tuple(tie.id for tie in party.speaker.situation.every_tie)
    query = Query(ctx.year, "affair", people, f"secret {other.speaker.name}")
    context = {"matter": {"revealed": bool(party.view["revealed"])}}
    await talk.decide(party, query, partial(ctx.services.script.choice, "secret", party), context)
    return talk


def betrayals(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    for row in ctx.rows_with_personas("who", "other"):
        yield _face(ctx, row)


async def _face(ctx: SceneContext, row: int) -> Negotiation:
    betrayed, partner = ctx.answerer(row, _STANCES), ctx.bystander(row, "other")
    talk = Negotiation(
        ctx, "betrayal", "betrayal", [partner, betrayed], scope_between(ctx, partner, betrayed)
    )
    talk.rival, talk.cause = ctx.who(row, "third"), "betrayed"
    talk.scope = with_wider_terms(ctx, talk.scope, talk.rival, real=bool(betrayed.view["goes_on"]))
    talk.matter = {name: bool(betrayed.view[name]) for name in ("confessed", "goes_on")}
    how, by = "left", partner
    if (await talk.turn(partner, betrayed, "open", ["propose", "leave"])).move == "propose":
        how, by = await bargain(talk, partner, betrayed, partners=True)
    if how == "agreed":
        await talk.last_word(other_of(talk, by), by)
        talk.end("agreed", talk.terms)
        choice = Forgive.FORGIVE
    else:
        talk.end("parted" if how == "left" else "refused")
        choice = Forgive.LEAVE if (how, by) == ("left", betrayed) else Forgive.ENDURE
    talk.choose(betrayed, choice.value)
    talk.deal(row, other_leaves=(how, by) == ("left", partner))
    return talk


TOPICS = (Topic("betrayal", "a betrayal", "An affair that was confessed or found out", about_feelings=True),)
SCENES = {"secret": secrets, "forgive": betrayals}
