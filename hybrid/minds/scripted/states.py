"""What a scripted persona reports of itself: the world's own numbers, so that its reports move nothing."""

from typing import Any

from hybrid.minds.agent import Speaker
from hybrid.minds.negotiation.turns import Step, TurnContext
from hybrid.minds.prompts.situation import Tie
from hybrid.world.self_reports import level_of

_COPING = {"secure": "talking", "anxious": "reassurance", "avoidant": "distance", "fearful": "checking"}


def state(me: Speaker, tie: Tie | None) -> dict[str, Any]:
    now = me.situation
    felt = {"compersion": now.compersion, "openness": now.openness}
    felt |= {"jealousy": tie.jealousy if tie else 0.0, "trust": tie.trust if tie else 0.0}
    levels: dict[str, Any] = {name: level_of(name, value) for name, value in felt.items()}
    coping = (
        "rules"
        if tie and tie.terms
        else "reframing"
        if levels["compersion"]
        else _COPING[me.identity.attachment]
    )
    return levels | {"coping": coping if levels["jealousy"] else "none"}


def manner(turn: TurnContext, step: Step) -> str:
    if step.terms:
        return "bargaining"
    if step.move in ("refuse", "leave", "wait"):
        return "withdrawn"
    if turn.rival and turn.part == "open":
        return (
            "accusing" if turn.topic == "breach" else "asking" if turn.topic == "suspicion" else "confiding"
        )
    return "reassuring" if turn.rival else "plain"
