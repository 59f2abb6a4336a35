"""Why a scripted person leans one way or the other.

A reason with a positive weight speaks for: for looking, for the union, for consent, for staying, for a
child. Those that come from state are the rule policy's own inputs, named. Those that come from a recalled
memory are what a persona has and the crowd lacks, so only they shift the odds (see `tilt`).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from hybrid.frozen import frozen
from hybrid.minds.agent import Speaker
from hybrid.minds.memory import Memory
from hybrid.minds.prompts.situation import Tie

_BETRAYALS = ("partner_took_companion_over_objection", "partner_took_spouse_over_objection")
_PARTINGS = ("was_left", "i_left", "both_left", "parted_by_law")
#: The years after which a memory weighs half as much.
_HALF_LIFE = 8
_MOST_TILT = 1.0


class Reason(NamedTuple):
    name: str
    weight: float
    memory: Memory | None = None
    #: Whether the memory is the reason, and not just a reminder of it.
    felt: bool = False


@frozen
class Case:
    """What a speaker has to go on. `view` is empty for one who is not being asked the world's question."""

    me: Speaker
    view: Mapping[str, float]
    memories: Sequence[Memory]
    #: The profile's wording of each kind of promise, by which a memory's promise is known.
    promises: Mapping[str, str]
    other: Speaker | None = None
    role: int = 0
    union: str | None = None

    @property
    def tie(self) -> Tie | None:
        return self.me.situation.tie(self.other.id) if self.other else None

    def recall(self, *events: str, shared: bool | None = None, within: int = 200) -> Memory | None:
        """The latest memory of these events: with the other person, or with anybody else, or either."""
        other, year = self.other.id if self.other else None, self.me.situation.year
        found = [
            memory
            for memory in self.memories
            if memory.event in events
            and year - memory.year <= within
            and shared in (None, other in memory.people[:1])
        ]
        return max(found, key=lambda memory: memory.id, default=None)

    def felt(self, name: str, weight: float, memory: Memory | None) -> Iterator[Reason]:
        if memory:
            fading = _HALF_LIFE / (_HALF_LIFE + self.me.situation.year - memory.year)
            yield Reason(name, weight * fading, memory, felt=True)


def reasons_in(scene: str, case: Case) -> list[Reason]:
    """A scene with no reasons of its own is played on the lines reasons.SCENE_yes and reasons.SCENE_no."""
    return list(_BY_SCENE[scene](case)) if scene in _BY_SCENE else []


def tilt(reasons: Sequence[Reason]) -> float:
    """The factor by which memories multiply the odds of saying yes: from a half to two."""
    total = 0.0
    for reason in reasons:
        total += reason.weight * reason.felt / 2
    total = max(min(total, _MOST_TILT), -_MOST_TILT)
    return 1 + total if total >= 0 else 1 / (1 - total)


def _when(holds: object, name: str, weight: float, memory: Memory | None = None) -> Iterator[Reason]:
    if holds:
        yield Reason(name, weight, memory)


def _sharing(case: Case) -> Iterator[Reason]:
    openness = case.me.situation.openness
    yield from _when(openness > 0, "can_share", 0.6 + openness / 2)
    yield from _when(-0.3 <= openness <= 0, "unsure_share", -0.55)
    yield from _when(openness < -0.3, "wont_share", openness - 0.6)


def _heart(case: Case) -> Iterator[Reason]:
    """What a single person brings to any new love."""
    now = case.me.situation
    if now.ties:
        return
    loss = case.recall("widowed", "companion_died", within=6)
    yield from _when(now.widowed and now.grief > 0.1, "grieving", -0.5 - now.grief, loss)
    yield from case.felt("burned", -0.7, case.recall("was_left", shared=False))
    yield from case.felt("failed_before", -0.4, case.recall("i_left", "both_left", shared=False, within=12))
    yield from case.felt("loved_before", 0.6, None if now.grief > 0.1 else case.recall("widowed"))
    yield from _when(now.wished and now.age in range(24, 42) and not now.children, "wants_family", 0.7)
    yield from _when(now.age < 24 and not now.children, "young", -0.5)
    yield from _when(any(child.age < 14 for child in now.children), "children_first", -0.5)
    yield from _when(now.friends < -0.5 or now.wellbeing < 5, "lonely", 0.6)


def _betrayal(case: Case) -> Iterator[Reason]:
    yield from case.felt("overruled", -1.6, case.recall(*_BETRAYALS, shared=True))
    if broken := case.recall("partner_broke_promise", shared=True):
        term = next((term for term, text in case.promises.items() if text in broken.text), "time")
        yield from case.felt(f"broke_{term}", -1.0 if term == "time" else -1.4, broken)


def _search(case: Case) -> Iterator[Reason]:
    now, readiness = case.me.situation, case.view["readiness"]
    if now.ties:
        quality = max(tie.quality for tie in now.ties)
        yield from _when(now.openness > -0.2, "wants_more", 0.6 + now.openness)
        yield from _when(now.openness < 0, "one_is_enough", now.openness - 0.5)
        yield from _when(now.openness >= 0 and quality > 0.6, "full_life", -0.4)
        yield from _when(quality < 0.5, "something_missing", 0.5)
        yield from _when(case.view["exclusive"], "gave_word", -1.5, case.recall("i_promised"))
        yield from _when(case.view["vetoed"], "vetoed_lately", -1.2, case.recall("was_vetoed"))
        return
    yield from _heart(case)
    yield from _when(readiness > 0.2, "ready", 0.4 + readiness / 3)
    yield from _when(readiness < -0.2, "content_alone", readiness / 2 - 0.4)
    yield from _when(now.age > 62, "old", -0.7)
    yield from _when(now.age < 30 and not now.past_unions, "curious", 0.4)
    yield from _when(now.age >= 30 and not now.past_unions, "never_had", 0.45)
    yield from _when(now.children and min(it.age for it in now.children) in range(18, 26), "empty_nest", 0.6)
    yield from _when(now.health < -0.7, "unwell", -0.5)
    yield from _when(now.means < -1, "hard_up", -0.4)
    yield from _when(now.friends > 0.7, "has_friends", -0.45)
    yield from case.felt("turned_down", -0.4, case.recall("was_refused", within=5))
    yield from case.felt("came_close", 0.5, case.recall("talk_courtship", "i_refused", within=5))


def _proposal(case: Case) -> Iterator[Reason]:
    assert case.other
    now, theirs, tie = case.me.situation, case.other.situation, case.tie
    yield from _betrayal(case)
    if tie:
        began = case.recall("became_companions", "began_tie", shared=True)
        yield from _when(tie.quality > 0.5, "tested", tie.quality + 0.3, began)
        yield from _when(tie.children, "shared_children", 0.8, case.recall("child_born", shared=True))
        yield from _when(tie.quality < 0.5, "not_sure_of_us", -0.9)
        yield Reason("fine_as_is", -0.5)
        return
    appeal = case.view.get("appeal", 0.5)
    yield from _when(appeal > 0.8, "smitten", 0.6 + appeal / 2)
    yield from _when(-0.4 < appeal <= 0.8, "drawn", 0.65 + appeal / 3)
    yield from _when(appeal < 0, "lukewarm", appeal - 0.6)
    yield from _when(0 <= appeal < 0.8, "too_soon", -0.35)
    yield from _when(abs(now.age - theirs.age) > 9, "age_gap", -0.6)
    yield from _when(now.age > 55 and not now.ties, "late_chance", 0.7)
    yield from _when(now.age > 55 and not now.ties, "set_in_ways", -0.45)
    yield from _when(any(it.promised_exclusive for it in now.ties), "gave_word", -1.5)
    yield from _heart(case)
    yield from case.felt("history", -0.9, case.recall(*_PARTINGS, shared=True))
    yield from case.felt(
        "second_chance", 0.5, case.recall("was_refused", "i_refused", "kept_apart", shared=True)
    )
    if now.ties:
        yield from _when(now.openness > 0, "can_share", 0.6 + now.openness / 2)
        yield from _when(now.openness <= 0, "cant_divide", now.openness - 0.7)
        yield Reason("home_first", -0.5)
    elif theirs.ties or case.union == "companionship":
        yield from _sharing(case)
        yield from _when(theirs.ties, "taken", -0.55)


def _union(case: Case, tie: Tie) -> Iterator[Reason]:
    """How a union stands, whatever is being asked of it."""
    yield from _betrayal(case)
    yield from _when(tie.quality > 0.68, "happy", tie.quality)
    yield from _when(tie.quality < 0.42, "unhappy", 2 * tie.quality - 2)
    yield from _when(tie.trust < 0.62, "distrusts", tie.trust - 1.2)
    yield from case.felt("kept_word", 0.8, case.recall("partner_kept_promise", shared=True))


def _disclosure(case: Case) -> Iterator[Reason]:
    now, tie = case.me.situation, case.tie
    if tie is None:
        yield Reason("no_threat", 1.0)
        yield from _when(now.ties, "has_own_partner", 1.1)
    elif case.role == 0:
        yield Reason("not_a_lack", 1.0) if tie.quality > 0.55 else Reason("needs_more", 1.0)
        yield from _when(
            tie.promised_exclusive, "despite_promise", 1.5, case.recall("i_promised", shared=True)
        )
        yield from _when(
            case.recall("was_vetoed", shared=True), "asking_again", 1.3, case.recall("was_vetoed")
        )
    else:
        yield from _union(case, tie)
        yield from _sharing(case)
        yield from _when(case.view["jealous"] > 0.55, "jealous_temper", -case.view["jealous"])
        yield from _when(case.view["jealous"] < 0.35, "slow_to_jealousy", 0.6)
        yield from _when(now.compersion > 0.2, "glad", 0.7 + now.compersion, case.recall("compersion"))
        yield from _when(
            tie.promised_exclusive, "promised_exclusive", -2.0, case.recall("i_promised", shared=True)
        )
        yield from _when(len(now.ties) > 1, "fair_is_fair", 1.2)
        yield from _when(tie.evenings < 3, "little_time", -0.6)


def _upkeep(case: Case) -> Iterator[Reason]:
    tie, flare = case.tie, case.recall("jealousy_flared", "suspected", shared=True, within=3)
    assert tie
    yield from _union(case, tie)
    trouble = "betrayed" if tie.cause == "affair" else "rival" if tie.others else "suspicion"
    yield from _when(tie.jealousy >= 0.1, trouble, -0.6 - 2 * tie.jealousy, flare)
    yield from _when(0.42 <= tie.quality < 0.65, "drifting", tie.quality - 1.2)
    yield from _when(tie.evenings < 3.5 and tie.others, "little_time", -0.7)
    yield from _when(
        tie.years >= 10, "long_years", 0.5 + tie.years / 100, case.recall("married", shared=True)
    )
    yield from _when(tie.quality <= 0.5, "hard_to_leave", 0.4)
    yield from _when(tie.years <= 3, "early_days", 0.5)
    yield from _when(case.me.situation.age >= 68 and tie.years >= 10, "old_together", 0.75)
    yield from _when(tie.children, "shared_children", 0.7, case.recall("child_born", shared=True))
    yield from _when(0.5 < tie.quality <= 0.68, "still_fond", 0.45)
    yield from case.felt("vetoed", -0.7, case.recall("was_vetoed", shared=True, within=6))
    yield from case.felt("their_child", -0.7, case.recall("partner_had_child", shared=True, within=3))
    yield from case.felt("guilty", 0.9, case.recall("i_broke_promise", "i_overruled", shared=True, within=4))
    if talked := case.recall("talk_jealousy", "talk_trouble", "talk_leaving", shared=True, within=6):
        yield (
            Reason("mended_before", 0.5, talked)
            if tie.quality > 0.55
            else Reason("tried_before", -0.7, talked)
        )
    hardship = case.recall("income_setback", "health_setback", "parent_died", "child_died", within=2)
    yield from _when(hardship, "hard_year", -0.4, hardship)


def _family(case: Case) -> Iterator[Reason]:
    now, view, tie = case.me.situation, case.view, case.tie
    assert tie
    age, born = view["mother_age"], case.recall("child_born")
    if now.wished:
        wish = "wants_another" if tie.children else "wants_ours" if now.children else "wants_first"
        yield Reason(wish if now.children else "wants_first", 0.8, born)
        yield from _when(35 <= age < 43, "clock", 0.9)
        yield from _when(now.rights.childcare_subsidy >= 0.5, "cost_covered", 0.35)
    else:
        yield Reason("enough" if now.children else "never_wanted", -1.2, born)
        yield Reason("room_for_one_more" if now.children else "changed_mind", 0.2)
    yield from _when(view["cost"] > 0.1 and now.means < 0.3, "cost", -0.3 - 3 * view["cost"])
    yield from _when(now.rights.motherhood_penalty and now.age < 45 and view["pregnancy"], "career", -0.45)
    yield from _when(view["pregnancy"] > 0.2, "pregnancy", -0.35)
    yield from _when(lost := case.recall("child_died", within=12), "lost_child", -1.5, lost)
    yield from _when(view["infant"], "infant", -1.3, born)
    yield from _when(now.age < 26 and not now.children, "young", -0.7)
    yield from _when(age >= 43, "long_odds", 1.3 if now.wished else 0.5)
    yield from _when(age >= 41, "too_late", -0.8)
    yield from _when(tie.years < 2, "just_us", -0.5)
    yield from _when(tie.kind == "companion", "only_companions", -0.8)
    yield from _when(tie.quality > 0.72, "good_home", 0.6)
    yield from _when(tie.quality < 0.5, "shaky_home", tie.quality - 1.3)
    yield from _when(tie.promised_children, "promised_child", 1.4, case.recall("i_promised", shared=True))
    yield from _when(
        tie.promised_children is False, "promised_none", -1.4, case.recall("i_promised", shared=True)
    )
    yield from case.felt("setback", -0.8, case.recall("income_setback", within=3))
    talked = case.recall("talk_child", shared=True, within=3)
    if talked and now.wished and not any(child.age <= now.year - talked.year for child in now.children):
        fruitless = [
            it for it in case.memories if it.event == "talk_child" and it.id > (born.id if born else 0)
        ]
        yield from case.felt("still_hoping", 0.9, talked)
        yield from case.felt("worn_down", -1.2, talked if len(fruitless) > 1 else None)


_BY_SCENE: dict[str, Callable[[Case], Iterator[Reason]]] = {
    "search": _search,
    "proposal": _proposal,
    "disclosure": _disclosure,
    "upkeep": _upkeep,
    "family": _family,
}
