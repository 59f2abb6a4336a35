"""What a partner has to bring up in a year: by a persona's plan, for a wound, or by the crowd's policy."""

from typing import NamedTuple

from hybrid.minds.agent import PersonaAgent
from hybrid.minds.memory import Memory, Who
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.prompts.situation import Tie
from hybrid.minds.records import Move
from hybrid.world.questions import Maintain

#: After one of these a persona is always asked. Each has its topic, and the kind of event behind it.
_WOUNDS = {
    "partner_broke_promise": ("breach", "promise_broken"),
    "partner_had_child": ("jealousy", "birth"),
    "jealousy_flared": ("jealousy", "flare"),
    "suspected": ("suspicion", "flare"),
}
_PLANNED = {
    "open": "opening",
    "close": "closing",
    "meet": "meeting",
    "reopen": "reopening",
    "leave": "trouble",
}


class TalkSubject(NamedTuple):
    topic: str
    cause: str | None
    rival: Who | None = None
    #: The opening move that it calls for, where that was planned.
    intent: Move | None = None


def subject_of(ctx: SceneContext, row: int) -> TalkSubject | None:
    slot, partner = ctx.slot(row, "who"), ctx.slot(row, "other")
    agent, partner_id = ctx.agents.get(slot), ctx.situations.ids.item(partner)
    plan = agent and agent.state.plan
    if agent is None or not ctx.has_plan(row):
        # The crowd's everyday repairs, and its ending of an informal tie, pass with no conversation.
        divorces = ctx.shadow[row] == Maintain.LEAVE and not ctx.questions.view["informal"][row]
        return _felt(ctx, slot, partner, None) if divorces else None
    if (
        plan
        and (plan.year, plan.partner) == (ctx.year, partner_id)
        and not plan.intends.startswith("confess")
    ):
        return _planned(ctx, slot, partner, plan.intends)
    wounds = (agent.lately(ctx.year - 1, event, partner=partner_id) for event in _WOUNDS)
    if (wound := next(filter(None, wounds), None)) and not _has_been_faced(agent, wound, partner_id):
        return TalkSubject(*_WOUNDS[wound.event], _third_in(ctx, wound) or ctx.rival_of(slot, partner))
    return None


def _has_been_faced(agent: PersonaAgent, wound: Memory, partner: int) -> bool:
    """An affair that came out was talked of then, with any promise broken and any child born."""
    faced = agent.lately(wound.year, "talk_betrayal", partner=partner)
    return faced is not None and wound.event in ("partner_broke_promise", "partner_had_child")


def _third_in(ctx: SceneContext, wound: Memory) -> Who | None:
    living = [person for person in wound.people[1:2] if ctx.situations.slot_of(person) is not None]
    return ctx.situations.directory.who(living[0]) if living else None


def _planned(ctx: SceneContext, slot: int, partner: int, intends: str) -> TalkSubject:
    if intends == "jealousy":
        return _felt(ctx, slot, partner, ctx.rival_of(slot, partner))._replace(cause="plan", intent="propose")
    about_third = intends in ("close", "meet", "reopen")
    rival = ctx.rival_of(slot, partner) or (intends != "meet" and ctx.rival_of(partner, slot)) or None
    move: Move = "leave" if intends == "leave" else "propose"
    return TalkSubject(_PLANNED.get(intends, intends), "plan", rival if about_third else None, move)


def _felt(ctx: SceneContext, slot: int, partner: int, known: Who | None) -> TalkSubject:
    """About whomever the person is jealous of."""
    tie: Tie | None = ctx.person(slot).speaker.situation.tie(ctx.situations.ids.item(partner))
    if tie and tie.rival_id:
        return TalkSubject(
            "suspicion" if tie.cause == "suspicion" else "jealousy", "flare", Who(tie.rival_id, tie.rival)
        )
    return TalkSubject("jealousy" if known else "trouble", None, known)
