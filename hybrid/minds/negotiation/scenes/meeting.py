"""Meeting the other partner, in the year after it was arranged. The rival's own partner comes too."""

from collections.abc import Iterator, Mapping

from hybrid.minds.negotiation.bargaining import PendingScene, scope_between, with_wider_terms
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.world.records import Promise


def scenes(ctx: SceneContext, _: Mapping[int, Negotiation]) -> Iterator[PendingScene]:
    unions, situations = ctx.situations.world.unions, ctx.situations
    for row in ctx.rows_with_personas("who", "other"):
        union = unions[ctx.slot(row, "matter")]
        if union["met"] and union["terms_agreed"][Promise.MEETING - Promise.VETO] == ctx.year - 1:
            rival, asker = situations.slot_of(int(union["met"])), ctx.slot(row, "who")
            if (
                rival is not None
                and rival in situations.partners_of(ctx.slot(row, "other"))
                and rival not in situations.partners_of(asker)
            ):
                yield _meet(ctx, row, rival)


async def _meet(ctx: SceneContext, row: int, slot: int) -> Negotiation:
    asker, partner, rival = ctx.bystander(row, "who"), ctx.bystander(row, "other"), ctx.person(slot)
    fourth = [ctx.person(it) for it in ctx.situations.partners_of(slot) if it != partner.slot][:1]
    talk = Negotiation(ctx, "meeting", "meeting", [asker, partner, rival, *fourth], cause="promise_kept")
    talk.rival = ctx.situations.directory.who(rival.speaker.id)
    talk.scope = with_wider_terms(ctx, scope_between(ctx, asker, partner), talk.rival)._replace(meeting=False)
    talk.matter = {"asker": asker.speaker.name, "partner": partner.speaker.name}
    if (await talk.turn(asker, rival, "open", ["propose", "wait"])).move == "wait":
        return talk
    welcome = [(await talk.turn(it, asker, "newcomer", ["accept", "refuse"])).move for it in (rival, *fourth)]
    agreed = (await talk.turn(partner, asker, "reply", ["accept", "refuse"])).move == "accept"
    talk.end(
        "agreed" if agreed and (talk.terms or welcome[0] == "accept") else "refused",
        talk.terms if agreed else None,
    )
    talk.deal(row)
    return talk


TOPICS = ()
SCENES = {"maintain": scenes}
