"""Asking a partner about a new union. The asker, the newcomer and the partner each have a say."""

from collections.abc import Iterator, Mapping

from hybrid.minds.memory import Topic
from hybrid.minds.negotiation.bargaining import BargainResult, PendingScene, bargain
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.minds.negotiation.turns import Party, Stance
from hybrid.minds.prompts.schemas import Scope
from hybrid.minds.records import Outcome
from hybrid.world.consent import usual_terms
from hybrid.world.questions import Consent, Deal

_STANCES: tuple[Stance, ...] = ("unwilling", "willing", "on_terms", "leaving")


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    for row in ctx.rows_with_personas("who", "other", "third"):
        yield _disclose(ctx, row)


async def _disclose(ctx: SceneContext, row: int) -> Negotiation:
    partner, world = ctx.answerer(row, _STANCES), ctx.situations.world
    asker, newcomer = ctx.bystander(row, "other"), ctx.bystander(row, "third")
    usual = usual_terms(world.unions["kind"][ctx.slot(row, "matter")], world.par)
    talk = Negotiation(ctx, "disclosure", "companion", [asker, partner, newcomer], Scope("promise"), usual)
    talk.rival, talk.cause = ctx.who(row, "third"), "disclosed"
    talk.matter["informal"] = bool(ctx.questions.view["informal"][row])
    talk.topic = "open_tie" if talk.matter["informal"] else talk.topic

    if (await talk.turn(asker, partner, "open", ["propose", "leave"])).move == "leave":
        return _settle(talk, Consent.CONSENT, "parted", Deal(row, other_leaves=True))
    if await _steps_back(talk, newcomer, partner):
        return _settle(talk, Consent.CONSENT, "withdrawn", Deal(row, withdrawn=True))
    result = await bargain(
        talk, asker, partner, partners=True, insist=not ctx.situations.rights.partner_consent
    )
    if result.how != "agreed":
        return _disagree(talk, row, result)
    terms = talk.terms
    if terms is None:
        return _settle(talk, Consent.CONSENT, "agreed", Deal(row))
    # Promised evenings come out of the newcomer's time, so the newcomer is asked again.
    gone = bool(terms.exclusive) or (talk.room > 0 and await _steps_back(talk, newcomer, partner))
    return _settle(talk, Consent.TERMS, "withdrawn" if gone else "agreed", Deal(row, terms, withdrawn=gone))


async def _steps_back(talk: Negotiation, newcomer: Party, partner: Party) -> bool:
    return (await talk.turn(newcomer, partner, "newcomer", ["accept", "refuse"])).move == "refuse"


def _disagree(talk: Negotiation, row: int, result: BargainResult) -> Negotiation:
    if result.how == "left" and result.by is talk.parties[1]:
        return _settle(talk, Consent.LEAVE, "parted", Deal(row))
    if result.how == "left":
        return _settle(talk, Consent.OBJECT, "parted", Deal(row, other_leaves=True))
    stopped = result.how == "yielded" or talk.ctx.situations.rights.partner_consent
    return _settle(talk, Consent.OBJECT, "refused" if stopped else "overruled", Deal(row, withdrawn=stopped))


def _settle(talk: Negotiation, choice: Consent, outcome: Outcome, deal: Deal) -> Negotiation:
    """A partner who was never asked has objected to nothing, which the world hears as consent."""
    talk.choose(talk.parties[1], choice.value)
    talk.deals.append(deal)
    talk.end(outcome, deal.terms)
    return talk


TOPICS = (
    Topic(
        "companion", "a companion", "Telling a partner of a new union, with the newcomer", about_feelings=True
    ),
    Topic("open_tie", "an open tie", "The same, for an informal tie", about_feelings=True),
)
SCENES = {"consent": scenes}
