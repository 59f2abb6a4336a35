"""Each of the wider terms changes the world, and can be broken. Self-reports act within their bounds."""

import numpy as np
import pytest

from hybrid.crowd.rules import RulePolicy
from hybrid.minds.memory.observations import events_naming, first_hand
from hybrid.world import births
from hybrid.world.agreements import ask_terms
from hybrid.world.questions import Answers, Consent, Deal, Secret, SelfReport, Start
from hybrid.world.records import COMPANION, CONSCIENTIOUS, INFORMAL, MALE, Event, Promise
from hybrid.world.terms import TERMS_BY_NAME, Terms
from hybrid.world.year import step
from tests.support.worlds import Village, always, live, of_kind

CALM = {"jealousy.suspicion_chance": 0, "ties.affair_suspicion": 0, "ties.discovery_chance": 0}
CALM |= {
    "unions.lapse_chance": 0,
    "market.marriage_question": 0,
    "ties.union_question": 0,
    "ties.unplanned": 0,
}
CALM |= {"market.spark_floor": -20, "ties.singles_met": 1, "fertility.conception": [[18, 1.0]]}
WIFE, HUSBAND, OTHER = 1, 2, 3


def household(terms, overrides=None, rival=COMPANION, secret=False, years=1, **choices):
    """A couple agree on terms in year 1, and all then give `choices`. Returns the village and its events."""
    village = Village("sps", CALM | (overrides or {}))
    village.join(
        village.add(age=60, jealous=0.9, openness=-2, schooling=-3),
        village.add(MALE, openness=-1, schooling=2),
    )
    village.add()
    village.world.people["personality"][:, CONSCIENTIOUS] = -9
    if rival is not None:
        village.join(OTHER, HUSBAND, rival, secret)
    world, plain = village.world, always(village.world, **choices)

    def agreeing(questions):
        rows = np.flatnonzero(questions.rows["who"] == WIFE - 1) if questions.kind.name == "maintain" else ()
        return Answers(always(world)(questions).choices, [Deal(int(row), terms, rival=OTHER) for row in rows])

    def later(questions):
        answers = plain(questions)
        if questions.kind.name == "search":
            answers.choices[questions.rows["who"] == WIFE - 1] = 0
        return answers

    return village, np.concatenate([it.events for it in live(world, 1, agreeing) + live(world, years, later)])


ASKING = {"rival": None, "search": 1, "start": Start.OPENLY, "consent": Consent.OBJECT}


@pytest.mark.parametrize(("law", "veto"), [(False, True), (True, False)])
def test_an_agreed_veto_or_waiver_overrides_the_law(law, veto):
    def begun(terms):
        return len(of_kind(household(terms, {"law.partner_consent": law}, **ASKING)[1], Event.TIE_BEGAN))

    assert (begun(None), begun(Terms(veto=veto))) == (not law, not veto)


@pytest.mark.parametrize("terms", [Terms(telling=False), Terms(meeting=True)])
def test_hearing_nothing_or_meeting_makes_a_rival_less_of_a_threat(terms):
    mild = {"jealousy.rival_threat": 0.1, "jealousy.lost_time_threat": 0, "jealousy.rival_edge_threat": 0}
    # A promise about children eases jealousy as any promise does, and changes nothing else here.
    plain, eased = (
        household(it, mild, years=3)[0][WIFE]["jealousy"] for it in (Terms(children=False), terms)
    )
    assert eased == pytest.approx(0.6 * plain, rel=0.05)


def test_telling_everything_makes_mistaken_suspicion_rarer():
    def flares(terms):
        overrides = {"jealousy.suspicion_chance": 0.4, "unions.promise_years": 100}
        village = Village("sps", CALM | overrides)
        for _ in range(60):
            village.join(village.add(), village.add(MALE))
        plain = always(village.world)
        live(
            village.world,
            1,
            lambda q: Answers(
                plain(q).choices,
                [Deal(row, terms) for row in range(0, len(q), 2)] * (q.kind.name == "maintain"),
            ),
        )
        return sum(len(of_kind(year.events, Event.FLARE)) for year in live(village.world, 10, plain))

    assert flares(Terms(telling=True)) / flares(None) == pytest.approx(0.6, abs=0.08)


@pytest.mark.parametrize(("terms", "years"), [(Terms(trial=True), 2), (Terms(ending=True), 0)])
def test_a_failed_trial_or_a_promise_ends_the_other_union(terms, years):
    assert household(None, years=years)[0][HUSBAND]["companions"] == 1
    assert household(terms, years=years)[0][HUSBAND]["companions"] == 0


def test_a_trial_that_does_not_hurt_leaves_the_other_union_standing():
    calm = {"jealousy.rival_threat": 0, "jealousy.lost_time_threat": 0, "jealousy.rival_edge_threat": 0}
    village, events = household(Terms(trial=True), calm, years=3)
    assert village[HUSBAND]["companions"] == 1
    assert of_kind(events, Event.PROMISE_KEPT)["detail"].tolist() == [Promise.TRIAL]


def test_money_kept_apart_leaves_the_poorer_spouse_worse_off():
    pooled, apart = (household(it, rival=None)[0] for it in (Terms(children=False), Terms(money=False)))
    assert apart[WIFE]["wellbeing"] < pooled[WIFE]["wellbeing"] - 0.3
    assert apart[HUSBAND]["wellbeing"] > pooled[HUSBAND]["wellbeing"]


def test_a_promise_of_no_other_children_holds_the_crowd_back():
    def chance(terms):
        world = household(terms, {"fertility.conception": [[50, 1.0], [51, 0]]})[0].world
        asked = births.ask(world)
        return RulePolicy(world.scenario).chances(asked[asked.rows["who"] == HUSBAND - 1])[0, 1]

    assert chance(Terms(other_children=True)) < chance(None) / 3


LAPSING = {"unions.lapse_chance": 1}


@pytest.mark.parametrize(
    ("terms", "breaker", "story", "remembered"),
    [
        (Terms(evenings=6), HUSBAND, {"overrides": LAPSING}, "time"),
        (Terms(exclusive=True), HUSBAND, ASKING, "exclusivity"),
        (Terms(children=True), WIFE, {"rival": None, "only_he_tries": True}, "children"),
        (Terms(veto=True), HUSBAND, {"confesses": True}, "veto"),
        (Terms(veto=False), WIFE, ASKING, "no_veto"),
        (Terms(telling=True), HUSBAND, {"confesses": True}, "telling"),
        (Terms(telling=False), HUSBAND, {"overrides": LAPSING}, "not_telling"),
        (Terms(meeting=True), HUSBAND, {"overrides": LAPSING}, "meeting"),
        (Terms(trial=True), HUSBAND, {"overrides": LAPSING, "years": 2}, "trial"),
        (Terms(money=True), HUSBAND, {"overrides": LAPSING}, "pooling"),
        (Terms(money=False), WIFE, {"overrides": LAPSING}, "not_pooling"),
        (Terms(other_children=True), HUSBAND, {"child": 1, "years": 4}, "other_children"),
        (Terms(ending=True), HUSBAND, ASKING | {"rival": COMPANION, "consent": Consent.CONSENT}, "ending"),
    ],
)
def test_every_term_can_be_broken_and_both_remember_it(terms, breaker, story, remembered):
    story = dict(story)
    if story.pop("confesses", False):
        village, events = household(terms, rival=INFORMAL, secret=True, years=0)
        events = live(village.world, 1, always(village.world, secret=Secret.CONFESS))[0].events
    elif story.pop("only_he_tries", False):
        village, _ = household(terms, rival=None, years=0)
        events = step(
            village.world,
            lambda q: Answers(((q.kind.name == "child") & (q.rows["who"] == 1)).astype(np.int8)),
        ).events
    else:
        village, events = household(terms, **story)
    ((_, broken),) = events_naming(of_kind(events, Event.PROMISE_BROKEN), [WIFE])
    assert [(it.person, it.event, it.term) for it in first_hand(broken, [])] == [
        (breaker, "i_broke_promise", remembered),
        (WIFE + HUSBAND - breaker, "partner_broke_promise", remembered),
    ]
    assert village.union(1)["trust"][2 - breaker] < 0.6


def test_reopening_lifts_every_promise_and_breaks_none():
    village, _ = household(Terms(6, telling=False, money=False), years=0)
    plain = always(village.world)
    year = step(
        village.world,
        lambda q: Answers(plain(q).choices, [Deal(0, Terms(4), reopened=True)] * (q.kind.name == "maintain")),
    )
    assert village.union(1)[["promised_evenings", "bound"]].item() == (4, 0)
    assert not len(of_kind(year.events, Event.PROMISE_BROKEN))


@pytest.mark.parametrize("name", TERMS_BY_NAME)
def test_the_crowds_policy_weighs_every_term(name):
    village, _ = household(None, years=0)
    village[HUSBAND]["openness"], village[HUSBAND]["wish"] = 1, 0
    rules, terms = RulePolicy(village.world.scenario), Terms(**{name: 7 if name == "evenings" else True})
    asked, nothing = (
        rules.chances(ask_terms(village.world, 1, 0, it, OTHER))[0, 1] for it in (terms, Terms())
    )
    assert 0 < asked < nothing


def test_a_report_moves_a_feeling_within_its_limit_and_not_at_all_in_the_first_edition():
    def after(report, overrides=None):
        village, seen = household(None, overrides, rival=None, years=0)[0], []

        def answer(questions):
            seen.append(
                (*village.union(1)["jealousy"], village.union(1)["trust"][0], village[WIFE]["openness"])
            )
            return Answers(np.zeros(len(questions), np.int8), reports=[report] * (len(seen) == 1))

        step(village.world, answer)
        return np.subtract(seen[1], seen[0]).tolist()

    # From 0 towards 0.85, and from 0.7 towards 0.575; her openness is in its band already.
    report = SelfReport(WIFE, HUSBAND, jealousy=4, trust=2, compersion=0, openness=0)
    assert after(report) == pytest.approx([0.25, 0, -0.075, 0], abs=1e-6)
    assert after(report, {"jealousy.report_limit": 0.05}) == pytest.approx([0.05, 0, -0.05, 0], abs=1e-6)
    assert after(report, {"edition": 1}) == [0, 0, 0, 0]
