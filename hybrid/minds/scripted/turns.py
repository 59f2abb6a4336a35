"""The wording of one move in a conversation.

A speech answers the reason or the terms that were last heard, gives the speaker's own reason, and makes the
move in the speaker's register.
"""

from hybrid.minds.negotiation.turns import Step, TurnContext
from hybrid.minds.scripted import words
from hybrid.minds.scripted.lines import ScriptLines, without_contractions
from hybrid.minds.scripted.reasons import Reason
from hybrid.minds.scripted.wishes import terms_name
from hybrid.minds.scripted.wording import Wording
from hybrid.text import listed
from hybrid.world.terms import Terms, each_term


class TurnWording:
    def __init__(self, wording: Wording, turn: TurnContext, step: Step) -> None:
        self._wording, self._turn, self._step = wording, turn, step
        self._key = _move_key(wording.lines, turn, step)
        changes_terms = step.terms or (step.move == "counter" and turn.terms)
        self._terms = f"terms.{terms_name(turn, step.terms)}" if changes_terms else ""
        self._in_favour = _in_favour(turn, step)
        self._gives_reasons = not turn.own_moves or (step.move == "leave" and "leave" not in turn.own_moves)
        self._repairs = turn.scene == "upkeep" and step.move == "propose"
        if turn.scene == "upkeep" and step.move == "refuse":
            excuse = "unbothered" if turn.party.view["quality"] > 0.55 else "weary"
            wording.reasons = [Reason(excuse, 1), *(it for it in wording.reasons if it.weight < 0)]
        if self._repairs:
            # To propose a repair is to be for the union, but the reason for it is a trouble, or a fault.
            wording.put_first(
                "guilty", *(("rival", "suspicion") if step.terms and step.terms.exclusive else ())
            )
            self._in_favour = any(reason.name == "guilty" for reason in wording.reasons)
        for blank, terms in (("evenings", step.terms), ("asked", turn.terms)):
            if terms and terms.evenings:
                wording.blanks[blank] = words.evenings(terms.evenings)
        for blank, terms in (("terms", step.terms), ("put", turn.terms)):
            if terms:
                wording.blanks[blank] = listed([term.short(it) for term, it in each_term(vars(terms))])
        if turn.rival:
            wording.blanks["third"] = turn.rival
        if turn.third:
            wording.blanks["third"] = turn.third.speaker.name

    def reasoning(self) -> str:
        wording = self._wording
        conclusion = wording.pick(f"{self._key}.think")
        if self._gives_reasons:
            conclusion = wording.reasoning(self._turn.scene, self._in_favour, conclusion, not self._repairs)
        elif self._turn.part in ("haggle", "pleaded") and self._step.move != "refuse":
            # This turn's reasoning is stored as the reason for the decision, so it has to hold one.
            conclusion = f"{wording.chief_reason(self._in_favour)} {conclusion}"
        return f"{conclusion} {wording.pick(f'{self._terms}.think')}".strip()

    def feelings(self) -> list[str]:
        return self._wording.feelings(self._key)

    def speech(self) -> str:
        turn, wording = self._turn, self._wording
        if self._step.move == "wait":
            return ""
        register = turn.party.speaker.identity.register
        move = wording.pick(f"{self._key}.{register}", f"{self._key}.any")
        response, reason, terms = self._response(), self._reason(), wording.pick(f"{self._terms}.say")
        if (turn.part, self._step.move) == ("reply", "accept") and turn.terms:
            parts = [response or reason, move, wording.pick(f"terms.{self._heard_as(turn.terms)}.grant")]
        elif register == "blunt" and (turn.part, self._step.move) == ("reply", "refuse"):
            parts = [move, reason or response]
        else:
            # A blunt speaker gives no more than one reason, and nobody makes more than three points.
            parts = [response, "" if response and (terms or register == "blunt") else reason, move, terms]
        speech = " ".join(filter(None, parts))
        return without_contractions(speech) if register == "formal" else speech

    def _response(self) -> str:
        """An answer to what was last said: to its terms if they are the point, or else to its reason."""
        turn, move = self._turn, self._step.move
        theirs = [line for line in turn.lines if line.speaker_id == turn.listener.speaker.id]
        if not theirs or turn.part in ("newcomer", "close"):
            return ""
        if theirs[-1].terms and (turn.part != "reply" or move == "counter"):
            return self._wording.pick(f"terms.{self._heard_as(theirs[-1].terms)}.{_tone(move == 'accept')}")
        heard = self._wording.lines.reason_in(theirs[-1].text)
        if move != "refuse" and any(reason.name == "lukewarm" for reason in self._wording.reasons):
            return ""  # One who says yes without passion does not claim to share it.
        if turn.part == "told":
            agrees = heard != "reasons.upkeep_no"
        elif turn.part == "rebuffed":
            agrees = move == "accept"
        else:
            agrees = move == "accept" or (move == "counter" and (self._in_favour or turn.scene != "family"))
        return self._wording.pick(f"{heard}.{_tone(agrees)}")

    def _heard_as(self, terms: Terms) -> str:
        """Evenings are asked of one listener, and offered to another."""
        turn = self._turn
        if not terms.evenings:
            return terms_name(turn, terms)
        won_over = turn.part == "pleaded" or turn.own_moves[-1:] == ["refuse"]
        return (
            "offered" if won_over or (turn.scene == "disclosure" and turn.party.row is not None) else "time"
        )

    def _reason(self) -> str:
        """The speaker's own reason, unless it has been given already or the move needs none."""
        turn, wording, move = self._turn, self._wording, self._step.move
        if not self._gives_reasons or turn.part == "close" or (turn.part, move) == ("told", "accept"):
            return ""
        bargains = move == "counter" and turn.part == "reply" and self._in_favour
        if bargains or (turn.scene, move) == ("upkeep", "refuse"):
            return ""
        ranked = wording.ranked(self._in_favour)
        if not ranked and (turn.part == "open" or not self._in_favour):
            ranked = [wording.hunch(turn.scene, self._in_favour)]
        given = [wording.lines.reason_in(line.text) for line in turn.lines]
        for reason in ranked[:2]:
            key = f"reasons.{reason.name}"
            voice = {("disclosure", "counter"): "waver", ("upkeep", "leave"): "go"}.get((turn.scene, move))
            lines = f"{key}.{voice}" if f"{key}.{voice}" in wording.lines else f"{key}.say"
            if key not in given and (said := wording.pick(lines, reason=reason)):
                return said
        return ""


def _tone(agrees: bool) -> str:
    return "grant" if agrees else "deny"


def _in_favour(turn: TurnContext, step: Step) -> bool:
    if turn.scene == "family" and step.terms and step.terms.children is False:
        return False
    if turn.scene == "upkeep":
        lets_go = (turn.part, step.move) == ("told", "accept") and turn.party.view["quality"] <= 0.62
        return step.move != "leave" and not lets_go
    if turn.scene == "disclosure" and turn.party.row is not None and step.move == "counter":
        return False
    return step.move in ("propose", "accept", "counter")


def _move_key(lines: ScriptLines, turn: TurnContext, step: Step) -> str:
    """The most specific lines that there are for this move."""
    subject, part, move = step.union or turn.union or turn.scene, str(turn.part), str(step.move)
    terms = step.terms if move == "counter" else turn.terms
    if move == "counter" and turn.terms and not step.terms and part in ("reply", "haggle"):
        return "moves.any.any.counter"
    if part == "close":
        move = "glad" if turn.lines[-1].move == "accept" else "sorry"
    if part == "newcomer" and turn.own_moves:
        part = "newcomer_again"
    if turn.scene == "family" and terms and terms.children is False:
        subject = "no_child"
    elif part == "haggle" and turn.own_moves[-1:] == ["refuse"]:
        part = "pressed"
    keys = [f"moves.{it}.{part}.{move}" for it in (subject, turn.scene, "any")]
    keys.insert(subject != turn.scene, f"moves.{turn.scene}_{turn.topic}.{part}.{move}")
    found = (key for key in keys if any(f"{key}.{kind}" in lines for kind in ("any", "plain", "think")))
    return next(found, f"moves.any.any.{move}")
