"""What every negotiation shares: offers and counter-offers, until somebody accepts, refuses or leaves."""

from collections.abc import Coroutine
from typing import Any, Literal, NamedTuple

from hybrid.minds.memory import Who
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.turns import Party, TurnRole
from hybrid.minds.prompts.schemas import Scope
from hybrid.minds.records import Move

PendingScene = Coroutine[Any, Any, Negotiation]


class BargainResult(NamedTuple):
    """`yielded` and `insisted` are what the asker did after a refusal. `by` made the last move."""

    how: Literal["agreed", "refused", "yielded", "insisted", "left"]
    by: Party


async def bargain(
    talk: Negotiation,
    asker: Party,
    answerer: Party,
    *,
    partners: bool,
    insist: bool = False,
    press: bool = True,
) -> BargainResult:
    """Partners may leave, and with `press` answer a refusal; with `insist` they may defy it."""
    speaker, listener = answerer, asker
    part: TurnRole = "reply"
    while True:
        moves: list[Move] = ["accept"]
        moves += ["refuse"] if part != "rebuffed" or insist else []
        moves += ["counter"] if talk.room > 1 else []
        moves += ["leave"] if partners else []
        move = (await talk.turn(speaker, listener, part, moves)).move
        if move == "leave":
            return BargainResult("left", speaker)
        if move == "counter":
            part = "haggle"
        elif part == "rebuffed":
            return BargainResult("yielded" if move == "accept" else "insisted", speaker)
        elif move == "accept":
            return BargainResult("agreed", speaker)
        elif partners and press and speaker is answerer and talk.room > 0:
            part = "rebuffed"
        else:
            return BargainResult("refused", speaker)
        speaker, listener = listener, speaker


async def settled(ctx: SceneContext, choices: dict[int, int]) -> Negotiation:
    """Answers, by row, that follow from personas' plans and take no call."""
    return Negotiation(ctx, "plan", "courtship", (), choices=choices)


def scope_between(ctx: SceneContext, one: Party, another: Party) -> Scope:
    """Exclusivity is a matter for promises only where one could have another partner."""
    tie = one.speaker.situation.tie(another.speaker.id)
    children = ctx.situations.may_conceive(one.slot, another.slot)
    if not (ctx.situations.rights.max_companions or ctx.informal_ties):
        return Scope(None, children)
    return Scope("release" if tie and tie.promised_exclusive else "promise", children)


def with_wider_terms(ctx: SceneContext, scope: Scope, rival: Who | None, real: bool = True) -> Scope:
    """Those for a talk about a third person, or about opening a union. `real` is False of a mere suspect."""
    if not ctx.wider_terms:
        return scope
    scope = scope._replace(veto=True, telling=True, ending=rival is not None)
    return (
        scope._replace(meeting=bool(rival), trial=bool(rival), money=True, other_children=True)
        if real
        else scope
    )


def other_of(talk: Negotiation, party: Party) -> Party:
    return talk.parties[party is talk.parties[0]]
