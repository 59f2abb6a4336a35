"""The terms that a scripted persona asks for, beyond what the cheap policy would."""

from collections.abc import Callable, Sequence
from typing import Any

from hybrid.minds.negotiation.turns import Step, TurnContext
from hybrid.minds.scripted.reasons import Reason
from hybrid.world.records import Promise
from hybrid.world.terms import WEEK, Terms, each_term

#: A keyed draw from [0, 1) for a purpose. It is the same throughout one conversation.
Draw = Callable[[str], float]
_COMPANION_EVENINGS = 3


def with_wishes(turn: TurnContext, step: Step, reasons: Sequence[Reason], draw: Draw) -> Step:
    """Put the speaker's own wishes into a move. Nobody presses more than once."""
    if turn.scene in ("tie", "agreement", "meeting") or (turn.scene == "betrayal" and turn.party.row is None):
        return step
    if turn.scene in ("betrayal", "disclosure") and turn.party.row is not None:
        terms = _condition(turn, draw) if step.move == "accept" and not turn.own_moves else None
        return Step("counter", terms) if terms and "counter" in turn.moves else step
    names, may_counter = {reason.name for reason in reasons}, "counter" in turn.moves
    if step.move == "propose":
        return step._replace(terms=_wish(turn, step.union, names, draw))
    if not may_counter or "counter" in turn.own_moves:
        return step
    if turn.part == "told":
        pleads = step.move == "counter" or (step.move == "accept" and _holds_on(turn, draw))
        return Step("counter", _more_time(turn) if draw("offer") < 0.5 else None) if pleads else step
    if turn.part == "rebuffed" and draw("again") < (0.5 if _is(turn, "anxious") else 0.2):
        if turn.scene == "upkeep":
            return Step("counter") if turn.terms else step
        offer = None if turn.terms else _more_time(turn)
        return Step("counter", offer) if offer else step
    if turn.part == "reply" and step.move == "refuse" and names & {"enough", "never_wanted"}:
        settled = turn.scene == "family" and "promised_none" not in names and draw("rule out") < 0.2
        return Step("counter", Terms(children=False)) if settled else step
    if turn.part == "reply" and step.move == "accept" and not turn.terms and turn.scene != "disclosure":
        wish = _wish(turn, turn.union, names, draw)
        return Step("counter", wish) if wish else step
    return step


def terms_name(turn: TurnContext, terms: Terms | None) -> str:
    """Which lines put these terms."""
    tie = turn.party.speaker.situation.tie(turn.listener.speaker.id)
    if terms is None:
        return "none"
    if any(term.promise >= Promise.VETO for term, _ in each_term(vars(terms))):
        return "wider"
    if terms.exclusive is not None:
        others = (tie and tie.others) or turn.scene == "disclosure"
        return "release" if not terms.exclusive else "end_others" if others else "exclusive"
    if terms.children is not None:
        return ("keep_trying" if turn.scene == "family" else "try") if terms.children else "not_try"
    if turn.scene == "disclosure":
        return "keep_time" if turn.party.row is not None else "offer_time"
    if turn.part in ("told", "rebuffed"):
        return "offer_time"
    if turn.scene == "proposal":
        return "set_time" if turn.union == "companionship" or (terms.evenings or 0) < 5 else "close_time"
    return "help_time" if turn.scene == "family" else "more_time"


def _wish(turn: TurnContext, union: str | None, names: set[str], draw: Draw) -> Terms | None:
    me = turn.party.speaker
    now, traits, may_bind = me.situation, me.traits, turn.scope.exclusivity == "promise"
    tie, wary = now.tie(turn.listener.speaker.id), _is(turn, "anxious") or "burned" in names
    alone = len(now.ties) <= (tie is not None)
    if turn.scene == "proposal":
        if union == "companionship":
            return Terms(_COMPANION_EVENINGS - _is(turn, "avoidant")) if draw("time") < 0.5 else None
        if (
            may_bind
            and now.rights.max_companions
            and now.openness < -0.8
            and draw("bind") < (0.7 if wary else 0.3)
        ):
            return Terms(exclusive=True)
        if turn.scope.children and not now.children and draw("children") < 0.2 and now.wished != 1:
            return Terms(children=now.wished > 0)
        return Terms(6) if wary and draw("time") < 0.3 else None
    if turn.scene == "family":
        if "clock" in names and "promised_child" not in names and draw("keep") < 0.15:
            return Terms(children=True)
        return _more_time(turn) if now.children and turn.part == "reply" and draw("help") < 0.2 else None
    if turn.scene == "disclosure":
        return Terms(turn.usual_terms) if traits.agreeableness > 0 and draw("offer") < 0.6 else None
    assert tie
    if turn.rival and (condition := _condition(turn, draw)):
        return condition
    if may_bind and alone and now.openness < -0.3 and tie.jealousy > (0.45 if tie.others else 0.2):
        return Terms(exclusive=True)
    keen = 0.8 if names & {"rival", "little_time"} else 0.4 if wary else 0.1 if _is(turn, "avoidant") else 0.2
    return _more_time(turn) if draw("time") < keen else None


def _condition(turn: TurnContext, draw: Draw) -> Terms | None:
    """Half the time, one of the wider terms that are open. The unwilling ask for the sterner ones."""
    stern = turn.party.speaker.situation.openness < -0.3
    wishes = (
        {"ending": True, "veto": True, "trial": True, "other_children": True, "money": False}
        if stern
        else {"meeting": True}
    )
    wishes["telling"] = not _is(turn, "avoidant")
    names = [name for name in wishes if getattr(turn.scope, name)]
    if not names or draw("condition") < 0.5:
        return None
    name = names[int(draw("which") * len(names))]
    return Terms(**dict[str, Any]({name: wishes[name]}))


def _more_time(turn: TurnContext) -> Terms | None:
    tie = turn.party.speaker.situation.tie(turn.listener.speaker.id)
    if tie is None or tie.promised_evenings:
        return None
    if turn.scene == "disclosure":
        return Terms(max(turn.usual_terms, round(tie.evenings)))
    return Terms(round(tie.evenings) + 1) if tie.evenings < WEEK - 1.5 else None


def _holds_on(turn: TurnContext, draw: Draw) -> bool:
    return draw("plead") < turn.party.view["quality"] * (1.3 if _is(turn, "anxious") else 0.8)


def _is(turn: TurnContext, style: str) -> bool:
    """The fearful are both anxious and avoidant."""
    return turn.party.speaker.identity.attachment in (style, "fearful")
