"""The rule policy: a chance for each option, from the row's view, and one keyed draw to choose.

Each rule fills in the chances of options 1 and up. Option 0, which changes nothing, takes the rest.
The loops count rows, because Numba does not vectorise one that walks over the views themselves.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.scenario.scenario import Scenario
from hybrid.world.kernel import Row, Table, clip, exp, inline, kernel, logistic
from hybrid.world.questions import Choices, Propose, Questions
from hybrid.world.records import MAX_AGE
from hybrid.world.tables import each_age, flat_record, interpolate
from hybrid.world.threads import split

# The union against which quality and trust are judged, and the years after which commitment levels off.
_ORDINARY_QUALITY, _ORDINARY_TRUST, _SETTLED_YEARS = 0.65, 0.7, 40.0
_ORDINARY_OPENNESS = -1.0
_MEN_LATER_FROM, _STRAYING_AGE = 30, 40


@inline
def _whole(number: float) -> np.uint32:
    """An index in the width that vectorises, and that needs no check for a negative."""
    return np.uint32(np.int32(number))


@inline
def _willing(view: Row, rules: Row) -> float:
    """Willingness to be one of several, or to have several."""
    return logistic(rules.willing_slope * view.openness)


@inline
def _strays(view: Row, rules: Row) -> float:
    """The chance that somebody with a partner looks elsewhere, without wanting non-monogamy."""
    urge = rules.stray_quality * (_ORDINARY_QUALITY - view.best_quality) + rules.stray_men * (view.sex - 0.5)
    urge += rules.stray_openness * (view.openness - _ORDINARY_OPENNESS)
    return float(min(rules.stray[_whole(view.age)] * exp(urge), 1.0))


@kernel
def _search(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        urge = rules.look[_whole(view.sex), _whole(view.age)] + rules.look_readiness * view.readiness
        past = (
            rules.look_parted * view.parted
            + rules.look_widowed * view.widowed
            - rules.look_grief * view.grief
        )
        look = logistic(urge + past + rules.look_prospects * view.prospects * view.sex)
        restraint = 1 - rules.promise_restraint * max(view.exclusive, view.vetoed)
        again = _willing(view, rules) * restraint * rules.again[_whole(view.age)]
        again = again / max(view.partners, 1.0)
        look = again + (1 - again) * restraint * _strays(view, rules) if view.partners > 0 else look
        look *= rules.look_informal if view.informal else 1.0
        chances[0, row], chances[1, row] = look * (1 - rules.signal_share), look * rules.signal_share


@inline
def _keen(view: Row, companionship: bool, rules: Row) -> float:
    means = (
        rules.marry_prospects_men * view.men_prospects + rules.marry_prospects_women * view.women_prospects
    )
    haste = rules.marry_at_once * (1 - view.informal - view.together)
    keen = logistic(view.appeal - rules.standard + (0.0 if companionship else means - haste))
    keen *= 1 - rules.promise_restraint * view.exclusive
    shared = companionship or view.partners + view.other_partners > 0
    return float(keen * _willing(view, rules) if shared and not view.together else keen)


@kernel
def _propose(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        may_marry = rows[row].legal >> Propose.MARRIAGE.value & 1
        may_be_companions = rows[row].legal >> Propose.COMPANIONSHIP.value & 1
        keen = _keen(view, not may_marry, rules)
        # Two single people are as likely to hear a proposal under any law. The open and lukewarm offer less.
        lesser = may_be_companions * (_willing(view, rules) * (1 - keen) if may_marry else 1.0)
        chances[0, row], chances[1, row] = may_marry * keen * (1 - lesser), keen * lesser


@kernel
def _accept(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        chances[0, row] = _keen(view, view.companionship > 0, rules)


@inline
def _drawn(view: Row, level: float, rules: Row) -> float:
    """To an informal tie. A good union, and a promise, hold a person back."""
    held = rules.stray_quality * (view.best_quality - _ORDINARY_QUALITY) if view.partners > 0 else 0.0
    return float(logistic(view.appeal + level - held) * (1 - rules.promise_restraint * view.exclusive))


@kernel
def _start(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        keen = _drawn(view, -rules.tie_standard, rules)
        hidden = (
            1 - _willing(view, rules) if view.partners > 0 else rules.secret_share * (view.other_partners > 0)
        )
        chances[0, row], chances[1, row] = keen * (1 - hidden), keen * hidden


@kernel
def _defy(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        chances[0, row] = _drawn(view, rules.defy_level, rules) if view.partners > 0 else rules.secret_share


@kernel
def _secret(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        urge = rules.end_level + rules.leave_quality * (view.best_quality - view.quality)
        known, hidden = logistic(urge + rules.end_revealed), logistic(urge)
        confess = 0.0 if view.revealed else rules.confess_share
        chances[0, row] = known if view.revealed else (1 - confess) * hidden
        chances[1, row], chances[2, row] = confess * (1 - known), confess * known


@inline
def _bonds(view: Row, rules: Row) -> float:
    bonds = rules.commitment * min(view.years, _SETTLED_YEARS) + rules.leave_children * (view.children > 0)
    return float(bonds - rules.leave_companion * view.companionship)


@kernel
def _forgive(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        affront = rules.betrayal_goes_on * view.goes_on * (1 - _willing(view, rules))
        leave = logistic(rules.betrayal_leave + _discontent(view, rules) - _bonds(view, rules) + affront)
        warmth = rules.leave_quality * (view.quality - _ORDINARY_QUALITY)
        chances[0, row], chances[1, row] = (
            (1 - leave) * logistic(rules.forgive_level + warmth - affront),
            leave,
        )


@inline
def _discontent(view: Row, rules: Row) -> float:
    hurt = view.jealousy + _ORDINARY_TRUST - view.trust
    return float(rules.leave_quality * (_ORDINARY_QUALITY - view.quality) + rules.leave_hurt * hurt)


@kernel
def _consent(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        unease = view.jealous - 0.5 + view.jealousy - view.compersion
        ease = rules.willing_slope * view.openness - rules.consent_jealousy * unease
        ease += rules.consent_promised * view.waived
        held = 1 - rules.promise_restraint * view.exclusive
        freely = held * logistic(ease - rules.consent_terms / 2)
        at_all = held * logistic(ease + rules.consent_terms / 2)
        chances[0, row], chances[1, row] = freely, at_all - freely
        chances[2, row] = (1 - at_all) * logistic(rules.consent_leave + _discontent(view, rules))


@kernel
def _maintain(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        bonds = _bonds(view, rules) - rules.leave_informal * view.informal
        bonds += rules.leave_prospects * view.men_prospects
        leave = logistic(rules.leave_level + _discontent(view, rules) - bonds)
        trouble = max(view.jealousy, 1 - min(view.quality / _ORDINARY_QUALITY, view.trust / _ORDINARY_TRUST))
        chances[0, row], chances[1, row] = (1 - leave) * rules.repair_share * clip(trouble, 0.0, 1.0), leave


@kernel
def _child(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        urge = rules.child[_whole(view.mother_age)] + rules.child_wish * (view.wished - 1)
        urge -= rules.child_unwished * clip(1 - view.wished, 0.0, 1.0) + rules.child_cost_weight * view.cost
        urge += rules.child_quality * (view.quality - _ORDINARY_QUALITY) + rules.child_promise * view.promised
        urge -= rules.child_spacing * view.infant + rules.child_pregnancy * view.pregnancy
        urge -= rules.child_schooling * view.mother_schooling
        outside = rules.child_informal if view.informal else rules.child_companion * view.companionship
        chances[0, row] = logistic(urge - outside)


@kernel
def _terms(rows: Table, views: Table, rules: Row, chances: Table) -> None:
    for row in range(len(views)):
        view = views[row]
        cost = view.extra_evenings / 2 + 2 * (view.partners_lost + view.freedom_lost) + 3 * view.against_wish
        cost += view.duties / 2 + 3 * view.income_lost
        chances[0, row] = logistic(rules.terms_quality * view.quality - 1 - rules.terms_cost * cost)


def choose(rows: Table, chances: NDArray[np.float32]) -> Choices:
    """A low draw means the last option, so under two laws the same draw gives the same act where it can.

    `chances` has a row for each option from 1 up, and is overwritten.
    """
    choices = np.empty(len(rows), np.int8)
    _choose(rows, chances, choices)
    return choices


@kernel
def _choose(rows: Table, chances: Table, choices: Table) -> None:
    choices[:] = 0
    for option in range(len(chances) - 1, -1, -1):
        these, fewer = chances[option], chances[option - 1]
        for row in range(len(rows)):
            choices[row] += rows[row].luck < these[row]
        for row in range(len(rows) if option else 0):
            fewer[row] += these[row]


_RULES = {
    "search": _search,
    "propose": _propose,
    "accept": _accept,
    "consent": _consent,
    "maintain": _maintain,
    "child": _child,
    "terms": _terms,
    "start": _start,
    "defy": _defy,
    "secret": _secret,
    "forgive": _forgive,
}


class RulePolicy:
    def __init__(self, scenario: Scenario) -> None:
        habits, ages = scenario.rules, range(MAX_AGE + 1)
        #: All that its answers depend on.
        self.settings = habits, scenario.market.age_gap
        tables = [
            ("look", "f8", (2, len(ages))),
            *((name, "f8", len(ages)) for name in ("child", "again", "stray")),
        ]
        self._rules: Any = flat_record([habits], tables)
        self._rules["child"] = each_age(habits.child_by_age)
        self._rules["again"] = each_age(habits.look_again)
        # Looking elsewhere falls off with age as looking for a further partner does.
        usual = max(interpolate(habits.look_again, _STRAYING_AGE), 1e-9)
        self._rules["stray"] = each_age(habits.look_again) * (habits.stray_share / usual)
        men = [
            interpolate(habits.look_by_age, age - scenario.market.age_gap)
            + habits.look_men_later * max(min(age, habits.look_men_until) - _MEN_LATER_FROM, 0)
            for age in ages
        ]
        self._rules["look"] = each_age(habits.look_by_age), men

    def decide(self, questions: Questions) -> Choices:
        choices = np.empty(len(questions), np.int8)

        def stretch(start: int, stop: int) -> None:
            some = questions if stop - start == len(choices) else questions[start:stop]
            _choose(some.rows, self._chances_of_acting(some), choices[start:stop])

        split(stretch, len(choices))
        return choices

    def chances(self, questions: Questions) -> NDArray[np.float32]:
        """Rows by options."""
        acting = self._chances_of_acting(questions)
        return np.vstack([1 - acting.sum(axis=0), acting]).T

    def _chances_of_acting(self, questions: Questions) -> NDArray[np.float32]:
        chances = np.empty((len(questions.kind.options) - 1, len(questions)), np.float32)
        _RULES[questions.kind.name](questions.rows, questions.view, self._rules, chances)
        return chances
