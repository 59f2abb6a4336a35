"""Whether to look for a partner this year. It is decided alone.

A recent answer is not asked for again while the cheap policy agrees with it. To hold a persona to it in the
other years too would bunch the looking into spells, and that alone costs a third of all unions.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from hybrid.minds.agent import SearchPlan
from hybrid.minds.memory import Query
from hybrid.minds.negotiation.bargaining import PendingScene
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.world.questions import Search

PLAN_YEARS = 5


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    rows = ctx.rows_with_personas("who")
    slots = ctx.questions.rows["who"][rows]
    views = ctx.questions.view[["partners", "exclusive", "vetoed"]][rows].tolist()
    pasts = ctx.situations.people["past_unions"][slots].tolist()
    stakes = ctx.at_stake(rows)
    for row, slot, view, past in zip(rows, slots.tolist(), views, pasts, strict=True):
        if not stakes[row]:
            continue
        plan, fresh = ctx.agents[slot].plan, SearchPlan(ctx.year, Search.STAY_HOME.value, (*view, past))
        recent = plan and plan.circumstances == fresh.circumstances and ctx.year - plan.year < PLAN_YEARS
        if plan and recent and bool(plan.choice) == bool(ctx.shadow[row]):
            yield _keep(ctx, row, plan)
        else:
            yield _consider(ctx, row, fresh)


async def _keep(ctx: SceneContext, row: int, plan: SearchPlan) -> Negotiation:
    return Negotiation(ctx, "search", "courtship", (), choices={row: plan.choice}, plan=plan)


async def _consider(ctx: SceneContext, row: int, plan: SearchPlan) -> Negotiation:
    party = ctx.answerer(row, ("unwilling", "willing", "willing"))
    talk, query = (
        Negotiation(ctx, "search", "courtship", [party]),
        Query(ctx.year, "courtship", (), "a new partner"),
    )
    script = partial(ctx.services.script.choice, "search", party)
    # A failure is no decision, so nothing stands: the question is open again next year.
    if await talk.decide(party, query, script, {"appeal": party.view["readiness"]}):
        talk.plan = plan._replace(choice=talk.choices[row])
    return talk


TOPICS = ()
SCENES = {"search": scenes}
