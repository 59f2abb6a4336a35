"""Whether to look for a partner this year. It is decided alone.

A recent answer is not asked for again while the cheap policy agrees with it. To hold a persona to it in the
other years too would bunch the looking into spells, and that alone costs a third of all unions.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from hybrid.llm.calls import Place
from hybrid.minds.agent import SearchPlan
from hybrid.minds.memory import Query
from hybrid.minds.negotiation.bargaining import PendingScene
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.prompts.client import PersonaRequest
from hybrid.minds.prompts.schemas import choice_schema
from hybrid.world.questions import Search

PLAN_YEARS = 5
_OPTIONS = [option.name.lower() for option in Search]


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
    party, client = ctx.answerer(row, ("unwilling", "willing", "willing")), ctx.services.client
    talk, place = (
        Negotiation(ctx, "search", "courtship", [party]),
        Place(ctx.year, party.speaker.id, "search"),
    )
    options = client.shuffled(_OPTIONS, place)
    recalled = await client.recall(party.speaker, Query(ctx.year, "courtship", (), "a new partner"), place)
    script = partial(ctx.services.script.search, party)
    context = {"options": options, "appeal": party.view["readiness"]}
    ask = PersonaRequest(
        place, "scenes/search.j2", choice_schema(options), script, context, recalled, options=options
    )
    told = await client.ask(party.speaker, ask)
    choice = _OPTIONS.index(told.value.model_dump()["choice"]) if told.value else party.shadow
    talk.consulted(party, told.source, told.thought)
    talk.choose(party, choice)
    # A failure is no decision, so nothing stands: the question is open again next year.
    talk.plan = plan._replace(choice=choice) if told.value else None
    return talk


TOPICS = ()
SCENES = {"search": scenes}
