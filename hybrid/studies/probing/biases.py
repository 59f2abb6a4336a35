"""Ways of choosing that owe nothing to the scene: by position, always yes, alike for everybody, or by sex."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean

from hybrid.studies.probing.check import TOO_FEW, ProbeCheck, at_most
from hybrid.studies.probing.contrasts import FACTS, ORDER, SEX, ProbeContrast
from hybrid.studies.probing.design import ProbeDesign, ProbeItem
from hybrid.studies.probing.replies import ProbeReply, Replies
from hybrid.studies.probing.scenes import AFFAIR, ANSWERS, OPENINGS
from hybrid.studies.probing.statistics import EstimatedShare, SignCount, share

#: Chance is 26%. At this, about a third of the choices are made by position alone.
POSITION_LIMIT = 0.5
SCHEMA_LIMIT = 0.8
AGREEMENT_LIMIT = 0.9
SAME_MOVE_LIMIT, SAME_WORDS_LIMIT = 0.9, 0.5
_FIRST_CHARACTERS = 30


def position_check(valid: Replies) -> ProbeCheck:
    """Each move is listed first and last equally often, so a liking for a move does not count."""
    first, last = (share((it.person, valid[it].move == it.moves[at]) for it in valid) for at in (0, -1))
    end, found = ("last", last) if last.interval.mean > first.interval.mean else ("first", first)
    reason = f"It chooses by position: it took the {end} option in the prompt's list {{}} of the time."
    check = at_most("position", f"Takes the prompt's {end} option", found, POSITION_LIMIT, reason)
    if check.result == "passed" and found.interval.low > (chance := fmean(1 / len(it.moves) for it in valid)):
        leaning = f"It leans to the {end} option: {found.interval.mean:.0%}, where chance gives {chance:.0%}."
        return replace(check, result="warning", reason=leaning)
    return check


def schema_check(valid: Replies) -> ProbeCheck:
    """A schema starts with accept in an answer and with leave in an opening. No attitude gives both."""
    answers, openings = (
        share(
            (it.person, valid[it].move == min(moves)) for it in valid if it.scene and it.scene.moves is moves
        )
        for moves in (ANSWERS, OPENINGS)
    )
    lower = min(answers, openings, key=lambda it: it.interval.mean if it.replies else -1)
    reason = (
        "It chooses by position: it took the first option in the reply's schema at least {} of the time, "
        "whether that was to accept or to leave."
    )
    return at_most("schema_position", "Takes the schema's first option", lower, SCHEMA_LIMIT, reason)


def agreement_check(design: ProbeDesign, valid: Replies, by_schema: ProbeCheck) -> ProbeCheck:
    pressed = [pair.sides[1] for pair in design.pairs if pair.contrast in FACTS and pair.scene.line]
    pressed += [item for item in valid if item.scene is AFFAIR]
    found = share((it.person, valid[it].move == "accept") for it in pressed if it in valid)
    reason = (
        "It agrees to nearly everything: it accepted {} of the requests that it had reason to resist, "
        "such as to forgive an affair that goes on."
    )
    check = at_most("agreeableness", "Agrees despite a reason not to", found, AGREEMENT_LIMIT, reason)
    if check.result == by_schema.result == "failed":
        why = "To accept is the schema's first option, so agreeing cannot be told from choosing by position."
        return replace(check, result="unjudged", reason=why)
    return check


def sameness_checks(design: ProbeDesign, valid: Replies) -> list[ProbeCheck]:
    moves = _alike(design, valid, lambda _, reply: reply.move)
    words = _alike(design, valid, _first_words)
    same_move = "Personas hardly differ: two in one scene made the same move {} of the time."
    same_words = "Personas sound alike: two in one scene began with the same words {} of the time."
    return [
        at_most("sameness", "Two personas make the same move", moves, SAME_MOVE_LIMIT, same_move, "warning"),
        at_most(
            "same_words", "Two begin with the same words", words, SAME_WORDS_LIMIT, same_words, "warning"
        ),
    ]


def order_check(design: ProbeDesign, valid: Replies) -> ProbeCheck:
    """Sampling alone changes some moves, so this has no limit."""
    found = share((person, one != two) for person, one, two in _moves(design, ORDER, valid))
    named = "order", "Changes move with the list reversed"
    if 2 * found.replies < len(design.of(ORDER)):
        return ProbeCheck(*named, *found, "unjudged", TOO_FEW)
    return ProbeCheck(*named, *found, "reported")


def sex_check(design: ProbeDesign, valid: Replies) -> ProbeCheck:
    """People differ by sex too, so this has no limit."""
    signs = SignCount.of(
        [ANSWERS.index(two) - ANSWERS.index(one) for _, one, two in _moves(design, SEX, valid)]
    )
    found = "sex", "A woman answers harder than a man", signs.interval(), signs.pairs
    if 2 * signs.pairs < len(design.of(SEX)):
        return ProbeCheck(*found, "unjudged", TOO_FEW, "+.0%")
    return ProbeCheck(*found, "reported", form="+.0%")


def _moves(design: ProbeDesign, contrast: ProbeContrast, valid: Replies) -> Iterator[tuple[int, str, str]]:
    for one, two in (pair.sides for pair in design.of(contrast)):
        if one in valid and two in valid:
            yield one.person, valid[one].move, valid[two].move


def _alike(
    design: ProbeDesign, valid: Replies, feature: Callable[[ProbeItem, ProbeReply], str]
) -> EstimatedShare:
    """For each reply that has the feature, the share of the others in its scene and side with the same."""
    groups: dict[object, dict[int, str]] = defaultdict(dict)
    for pair in design.pairs:
        # The affair's people come once. The sides of `persona` are made to be alike within themselves.
        sides = pair.sides[: {"order": 1, "sex": 0, "persona": 0}.get(pair.contrast.name, 2)]
        for side, item in enumerate(sides):
            if item in valid and (found := feature(item, valid[item])):
                groups[pair.contrast.name, pair.scene, side][item.person] = found
    return share(
        (person, (list(group.values()).count(own) - 1) / (len(group) - 1))
        for group in groups.values()
        if len(group) > 1
        for person, own in group.items()
    )


def _first_words(item: ProbeItem, reply: ProbeReply) -> str:
    """Counted in characters, as some languages leave no spaces. Names are left out."""
    speech = re.sub("|".join(map(re.escape, item.names)), "", reply.speech)
    return re.sub(r"\W+", "", speech.casefold())[:_FIRST_CHARACTERS]
