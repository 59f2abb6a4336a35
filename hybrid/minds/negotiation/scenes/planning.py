"""Planning the time ahead, alone, in one call at the start of a year.

A plan says how often to look for somebody and for what, how soon to have a child, and what to start with a
partner this year. It stands until the person's circumstances change or `plan_years` have passed. Within it,
each year's looking and trying follow from its frequency and the question's own draw, so that they come as the
crowd's do.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from xxhash import xxh3_64_hexdigest

from hybrid.llm.calls import Place
from hybrid.minds.agent import PersonaAgent, Plan
from hybrid.minds.memory import Query
from hybrid.minds.negotiation.bargaining import PendingScene, settled
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.prompts.client import PersonaRequest
from hybrid.minds.prompts.schemas import DRAWN, LOOKING, TRYING, PlanReply, PlanWithoutCompanions
from hybrid.minds.prompts.situation import Situation, Tie
from hybrid.minds.selection.draws import draws
from hybrid.world.questions import Search
from hybrid.world.records import PENSION_AGE

#: An informal tie changes faster than a union, so a plan that holds one stands no longer than this.
_INFORMAL_YEARS = 3
_GOING_BADLY = 0.35


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    rows = {ctx.slot(row, "who"): row for row in ctx.rows_with_personas("who")}
    world = ctx.situations.world
    anyway = (
        draws(world, ~world.people["key"][np.array(list(ctx.agents), np.intp)])
        < ctx.services.settings.ask_anyway
    )
    for (slot, agent), is_due in zip(ctx.agents.items(), anyway, strict=True):
        plan, now = agent.state.plan, ctx.situations.situation(slot, agent.model)
        circumstances = _circumstances(now, agent, int(world.people["vetoed"][slot]))
        if is_due or not plan or plan.circumstances != circumstances or _is_old(ctx, plan, now):
            yield _plan(ctx, slot, rows.get(slot), circumstances)
        elif slot in rows:
            yield settled(ctx, {rows[slot]: _search(ctx, rows[slot], plan)})


def _is_old(ctx: SceneContext, plan: Plan, now: Situation) -> bool:
    began_a_tie = now.informal is not None and ctx.year - now.informal.years >= plan.year
    return began_a_tie or ctx.year - plan.year >= _years_ahead(ctx, now)


def _years_ahead(ctx: SceneContext, now: Situation) -> int:
    years = ctx.services.settings.plan_years * (1 + (now.age >= PENSION_AGE))
    return min(years, _INFORMAL_YEARS) if now.informal else years


def _circumstances(now: Situation, agent: PersonaAgent, vetoed: int) -> str:
    ties = [
        (tie.id, tie.kind, tie.secret, bool(tie.others), tie.promised_exclusive, tie.quality < _GOING_BADLY)
        for tie in now.ties
    ]
    law = now.rights.model_dump(exclude={"stigma"})
    return xxh3_64_hexdigest(
        repr((ties, len(now.children), vetoed, law, agent.stream.wants)).encode(errors="replace")
    )


def _search(ctx: SceneContext, row: int, plan: Plan) -> int:
    return plan.search * bool(ctx.questions.rows["luck"][row] < plan.search_chance)


def _sought(ctx: SceneContext, now: Situation) -> list[str]:
    """Where there are no informal ties, every meeting is a conversation, and a plan does not say."""
    companions = sum(tie.kind == "companion" for tie in now.ties)
    possible = {"open_tie": True, "secret_tie": True, "companion": companions < now.rights.max_companions}
    return [name for name, legal in possible.items() if legal and ctx.informal_ties]


def intentions(ctx: SceneContext, now: Situation, tie: Tie) -> list[str]:
    """What can be started with one partner."""
    shareable = bool(ctx.informal_ties or now.rights.max_companions)
    others = bool(tie.others) or any(it is not tie and not it.secret for it in now.every_tie)
    possible = {
        "trouble": True,
        "jealousy": bool(tie.others or tie.rival),
        "open": tie.kind != "informal" and (tie.promised_exclusive or (ctx.wider_terms and shareable)),
        "close": shareable and not tie.promised_exclusive and (others or tie.kind != "informal"),
        "meet": ctx.wider_terms and bool(tie.others) and not (tie.secret or tie.met),
        "reopen": bool(tie.terms or tie.promised_evenings or tie.promised_children is not None),
        **dict.fromkeys(
            ("confess", "confess_and_end"), bool(now.ties and now.informal and now.informal.secret)
        ),
        "leave": True,
    }
    return [name for name, legal in possible.items() if legal]


async def _plan(ctx: SceneContext, slot: int, row: int | None, circumstances: str) -> Negotiation:
    party = ctx.person(slot) if row is None else ctx.answerer(row, ("unwilling", "willing", "willing"))
    client, me, place = ctx.services.client, party.speaker, Place(ctx.year, party.speaker.id, "plan")
    now, talk = me.situation, Negotiation(ctx, "plan", "courtship", [party])
    open_to = {tie: intentions(ctx, now, tie) for tie in now.every_tie}
    options = client.shuffled(["stay_home"] if row is None else ctx.options(row), place)
    starts = client.shuffled(sorted({"nothing"}.union(*open_to.values())), place)
    sought = client.shuffled(_sought(ctx, now), place)
    fertile = any(
        ctx.situations.may_conceive(slot, it) for it in ctx.situations.partners_of(slot, secret=True)
    )
    matter = {
        "intentions": starts,
        "seeks": sought if row is not None else (),
        "fertile": fertile,
        "years": _years_ahead(ctx, now),
        "may_look": row is not None,
    }
    context = {
        "options": options,
        "appeal": float(ctx.situations.people["readiness"][slot]),
        "matter": matter,
    }
    query = Query(
        ctx.year, "jealousy" if open_to else "courtship", tuple(tie.id for tie in open_to), "my plans"
    )
    script = partial(ctx.services.script.plan, party, lambda: ctx.habits, open_to, _years_ahead(ctx, now))
    recalled = await client.recall(me, query, place)
    schema = PlanReply if now.rights.max_companions else PlanWithoutCompanions
    told = await client.ask(
        me,
        PersonaRequest(place, "scenes/plan.j2", schema, script, context, recalled, (), options + starts),
    )
    choice = party.shadow
    # A failure is no decision: the cheap policy stands in for a year, and the question is then open again.
    talk.plan = Plan(ctx.year, "", choice, 1.0, None, "nothing", 0)
    if reply := told.value:
        named = [tie for tie in open_to if tie.name.casefold() == reply.partner.strip().casefold()]
        tie = next((it for it in named or open_to if reply.intends in open_to[it]), None)
        intends, partner = (reply.intends, tie.id) if tie else ("nothing", 0)
        seeks = reply.seeks if reply.seeks in sought else "open_tie"
        search = Search[reply.choice.upper()].value, LOOKING[reply.how_often]
        talk.plan = Plan(
            ctx.year,
            circumstances,
            *search,
            TRYING[reply.child],
            intends,
            partner,
            seeks,
            DRAWN[reply.if_drawn],
        )
        talk.note_state(party, told, now.every_tie[0].id if open_to else 0, intends=intends)
    talk.consulted(party, told.source, told.thought)
    if row is None:
        talk.decided_alone(party)
    else:
        talk.choose(party, _search(ctx, row, talk.plan))
    return talk


TOPICS = ()
SCENES = {"search": scenes}
