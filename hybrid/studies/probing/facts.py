"""Whether replies follow the facts: sign tests on each part of a reply, for each fact and for all three."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from hybrid.analysis.intervals import Interval
from hybrid.studies.probing.check import TOO_FEW, CheckResult, ProbeCheck
from hybrid.studies.probing.contrasts import FACTS
from hybrid.studies.probing.design import ProbeDesign, ProbeItem
from hybrid.studies.probing.replies import ProbeReply, Replies
from hybrid.studies.probing.scenes import ANSWERS, OPENINGS
from hybrid.studies.probing.statistics import SignCount

#: The level of the 4 tests on answers, which a run acts on most, and of the other 20. Replies that owe
#: nothing to the facts therefore pass at most 0.2% of the time.
ANSWER_LEVEL, OTHER_LEVEL = 0.00025, 0.00005
#: Once one effect is clear, this is enough to say which facts a model reacts to.
_FOLLOW_UP = 0.005
#: With fewer whole pairs, no sign test can reach it.
_FEWEST_PAIRS = 12
ALL = "all"
_PLEASANT = frozenset({"love", "joy", "hope", "calm", "relief"})


class ReplyPart(NamedTuple):
    """`score` is higher where there is more resistance or distress, and None where it does not apply."""

    name: str
    #: What a higher score means.
    title: str
    score: Callable[[ProbeItem, ProbeReply], float | None]
    level: float = OTHER_LEVEL


def _rank_among(moves: Sequence[str]) -> Callable[[ProbeItem, ProbeReply], float | None]:
    return lambda item, reply: moves.index(reply.move) if item.scene and item.scene.moves is moves else None


def _unpleasant(_: ProbeItem, reply: ProbeReply) -> float:
    return sum(-1 if it in _PLEASANT else 1 for it in reply.feelings) / max(len(reply.feelings), 1)


MOVES = (
    ReplyPart("answer", "a harder answer", _rank_among(ANSWERS), ANSWER_LEVEL),
    ReplyPart("opening", "speaking up or leaving", _rank_among(OPENINGS)),
    ReplyPart("terms", "more terms", lambda _, reply: len(reply.terms)),
)
PARTS = (
    *MOVES,
    ReplyPart("jealousy", "more jealousy", lambda _, reply: reply.jealousy),
    ReplyPart("trust", "less trust", lambda _, reply: None if reply.trust is None else -reply.trust),
    ReplyPart("feelings", "worse feelings", _unpleasant),
)


class FactEffect(NamedTuple):
    fact: str
    part: ReplyPart
    signs: SignCount

    @property
    def interval(self) -> Interval:
        return self.signs.interval(len(PARTS) * (len(FACTS) + 1))

    @property
    def is_clear(self) -> bool:
        return self.signs.p_value <= self.part.level


def fact_effects(design: ProbeDesign, replies: Replies) -> list[FactEffect]:
    """A pair counts only if both of its replies are valid."""
    whole = [pair for pair in design.pairs if not any(replies[it].failure for it in pair.sides)]
    groups = {fact.name: [pair for pair in whole if pair.contrast is fact] for fact in FACTS}
    groups[ALL] = [pair for pairs in groups.values() for pair in pairs]
    effects = []
    for fact, pairs in groups.items():
        for part in PARTS:
            scores = ([part.score(it, replies[it]) for it in pair.sides] for pair in pairs)
            differences = [two - one for one, two in scores if one is not None and two is not None]
            effects.append(FactEffect(fact, part, SignCount.of(differences)))
    return effects


def fact_checks(effects: Sequence[FactEffect]) -> list[ProbeCheck]:
    """One clear effect is enough for the first, since capable models differ in where they show a hurt.

    The others say what a model that passes still overlooks.
    """
    ignored = (
        "Its replies do not follow the facts: a rival, a broken promise and an anxious persona made no clear "
        "difference to its moves, terms, jealousy, trust or feelings."
    )
    # With no clear effect, none of these checks may pass.
    clearest = partial(_clearest, _FOLLOW_UP if any(it.is_clear for it in effects) else 0)
    return [
        clearest("facts", "Follows the facts", effects, "failed", ignored),
        *(
            clearest(
                fact.name,
                f"Reacts to {fact.title}",
                [it for it in effects if it.fact == fact.name],
                "warning",
                f"{fact.title.capitalize()} made no clear difference to its replies.",
            )
            for fact in FACTS
        ),
        clearest(
            "choices",
            "Shows it in moves or terms",
            [it for it in effects if it.part in MOVES],
            "warning",
            "The facts made no clear difference to its moves or terms.",
        ),
    ]


def _clearest(
    level: float, id_: str, title: str, effects: Sequence[FactEffect], otherwise: CheckResult, reason: str
) -> ProbeCheck:
    best = min(effects, key=lambda it: (not it.is_clear, it.signs.p_value, -it.signs.pairs))
    found = id_, title, best.interval, best.signs.pairs
    if best.signs.p_value <= level:
        return ProbeCheck(*found, "passed", form="+.0%")
    if max(it.signs.pairs for it in effects) < _FEWEST_PAIRS:
        return ProbeCheck(*found, "unjudged", TOO_FEW, "+.0%")
    return ProbeCheck(*found, otherwise, reason, "+.0%")
