"""Informal ties, secrets and the causes of jealousy."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid.world import births, maintenance, search
from hybrid.world.own_observation import own_observation
from hybrid.world.questions import Consent, Defy, Forgive, Secret, Start
from hybrid.world.records import INFORMAL, MALE, NO_TIE, SECRET_TIE, SPOUSE, Cause, Ending, Event, Revelation
from hybrid.world.union import are_kin
from hybrid.world.year import step
from tests.support.worlds import Village, always, by_rules, founded, laws, live, of_kind, reckless

QUIET = {"jealousy.suspicion_chance": 0, "ties.affair_suspicion": 0, "ties.discovery_chance": 0}
QUIET |= {"ties.unplanned": 0, "ties.union_question": 0}


def affair(overrides=None):
    """A wife (1), her husband (2), and the woman whom he sees in secret (3)."""
    village = Village("monogamy", QUIET | (overrides or {}))
    she, he, other = village.add(jealous=0.7, openness=-2), village.add(MALE), village.add()
    return village, village.join(she, he), village.join(other, he, INFORMAL, secret=True)


def meeting(preset, overrides=None, **choices):
    """A husband (2) and a single woman (3) meet. His wife (1) is too old to meet anybody."""
    village = Village(preset, QUIET | {"market.spark_floor": -20, "ties.singles_met": 1} | (overrides or {}))
    village.join(village.add(age=90), village.add(MALE, openness=-1))
    village.add()
    plain = always(village.world, search=1, **choices)

    def answer(questions):
        answers = plain(questions)
        if questions.kind.name == "search":
            answers.choices[questions.rows["who"] == 0] = 0
        return answers

    return village, step(village.world, answer).events


@pytest.mark.parametrize("preset", ["monogamy", "sps"])
@pytest.mark.parametrize(
    ("choices", "secret", "asked"),
    [
        ({"start": Start.SECRETLY}, [1], 0),
        ({"start": Start.OPENLY, "consent": Consent.CONSENT}, [0], 1),
        ({"start": Start.OPENLY}, [], 1),
        ({"start": Start.OPENLY, "defy": Defy.GO_ON}, [1], 1),
        ({"defy": Defy.GO_ON}, [], 0),
    ],
)
def test_a_tie_begins_by_both_peoples_choice_under_any_law(preset, choices, secret, asked):
    _, events = meeting(preset, **choices)
    assert of_kind(events, Event.TIE_BEGAN)["amount"].tolist() == secret
    assert len(of_kind(events, Event.DISCLOSED)) == asked


def test_one_who_is_refused_a_companion_may_go_on_in_secret():
    village, events = meeting("sps", propose=2, accept=1, defy=Defy.GO_ON)
    assert len(of_kind(events, Event.STOPPED)) == 1
    assert (village[2]["companions"], village[2]["informal"]) == (0, SECRET_TIE)


def test_a_secret_takes_time_from_a_partner_who_feels_no_jealousy():
    village, marriage, tie = affair()
    figures = live(village.world, 3, always(village.world))[-1].figures
    assert village.union(marriage)["evenings"] == pytest.approx(5 / 1.3)
    assert village.union(tie)["evenings"] == pytest.approx(5 * 0.3 / 1.3)
    assert village[1]["jealousy"] == 0 < village[3]["jealousy"]
    assert (figures["in_affair"], figures["in_open_tie"], figures["non_exclusive"]) == (0.5, 0, 0)


def test_a_confession_costs_less_trust_than_being_found_out_and_forgiving_mends_some():
    def after(overrides=None, **choices):
        village, marriage, _ = affair(overrides)
        (event,) = of_kind(live(village.world, 1, always(village.world, **choices))[0].events, Event.BETRAYED)
        union = village.union(marriage)
        assert event[["who", "other", "third"]].item() == (1, 2, 3)
        assert (union["rival"][0], union["cause"][0]) == (3, Cause.AFFAIR)
        return event["detail"], union["trust"][0], union["jealousy"][0]

    found, confessed = after({"ties.discovery_chance": 1}), after(secret=Secret.CONFESS)
    forgiven = after(secret=Secret.CONFESS, forgive=Forgive.FORGIVE)
    assert (found[0], confessed[0]) == (Revelation.FOUND_OUT, Revelation.CONFESSED)
    # From 0.7, less 0.5 or 0.35; forgiving gives 0.4 of the loss back, and the year a tenth of what is left.
    assert [found[1], confessed[1], forgiven[1]] == pytest.approx([0.25, 0.385, 0.511])
    assert forgiven[2] < confessed[2]


def test_a_birth_gives_the_secret_away_and_the_wife_may_leave():
    village, *_ = affair({"fertility.conception": [[18, 1.0]], "ties.unplanned": 1})
    village[1]["fertile"], events = 0, []
    while not len(of_kind(np.concatenate([village.world.events, *events]), Event.BIRTH)):
        events = [live(village.world, 1, always(village.world, forgive=Forgive.LEAVE))[0].events]
    assert of_kind(events[0], Event.REVEALED)["detail"].tolist() == [Revelation.BIRTH]
    assert of_kind(events[0], Event.UNION_ENDED)[["who", "detail"]].tolist() == [(1, Ending.AFFAIR)]
    assert (village[4]["born_in"], village[4]["marital"]) == (1 + INFORMAL, 0)


def test_a_secret_that_ends_unnoticed_is_never_known():
    village, *_ = affair()
    events = np.concatenate(
        [it.events for it in live(village.world, 3, always(village.world, secret=Secret.END))]
    )
    assert of_kind(events, Event.TIE_ENDED)["amount"].tolist() == [1]
    assert not len(of_kind(events, Event.BETRAYED))
    assert village[2]["informal"] == village[3]["informal"] == NO_TIE


def test_an_open_tie_becomes_a_marriage_and_keeps_its_years():
    village = Village("monogamy", QUIET | {"ties.union_question": 1})
    village.join(village.add(), village.add(MALE), INFORMAL)
    live(village.world, 2, always(village.world))
    events = live(village.world, 1, always(village.world, propose=1, accept=1))[0].events
    assert of_kind(events, Event.TIE_ENDED)["detail"].tolist() == [Ending.BECAME_UNION]
    assert village.world.unions[["kind", "since", "start"]].tolist() == [(SPOUSE, 0, 3)]
    assert (village[1]["informal"], village[1]["past_unions"], village[1]["grief"]) == (NO_TIE, 0, 0)


@settings(max_examples=10)
@given(st.integers(0, 2**32), laws)
def test_what_a_person_is_shown_is_the_same_without_other_peoples_secrets(seed, law):
    world = founded(agents=300, seed=seed, law=law)
    live(world, 4, reckless(seed))
    live(world, 1, always(world, search=1, start=Start.SECRETLY))
    blind, hiding = deepcopy(world), world.people["informal"] == SECRET_TIE
    blind.people["informal"][hiding] = NO_TIE
    blind.unions["ended"] |= blind.unions["secret"]
    assert hiding.any()
    for phase in (search, maintenance, births):
        shown, without = (asked[~hiding[asked.rows["who"]]] for asked in map(phase.ask, (world, blind)))
        assert (shown.rows.tolist(), shown.view.tolist()) == (without.rows.tolist(), without.view.tolist())
    others = np.flatnonzero(~hiding)
    assert own_observation(world, others).tolist() == own_observation(blind, others).tolist()


@settings(max_examples=10)
@given(st.integers(0, 2**32), laws)
def test_nobody_is_asked_about_a_secret_or_knows_a_rival_by_it_until_it_is_out(seed, law):
    world, driver = founded(agents=300, seed=seed, law=law), reckless(seed)

    def secret_pairs():
        return {frozenset(pair) for pair in world.people["id"][world.unions["pair"]][hidden()].tolist()}

    def hidden():
        return (world.unions["secret"] == 1) & (world.unions["ended"] == 0)

    def answer(questions):
        ids, secrets = world.people["id"], secret_pairs()
        for row in questions.rows[questions.rows["third"] >= 0]:
            assert {ids[row["other"]], ids[row["third"]]} not in secrets
        return driver(questions)

    for _ in range(12):
        events = step(world, answer).events
        told = events[np.isin(events["kind"], (Event.FLARE, Event.COMPERSION, Event.BETRAYED))]
        told = told[(told["kind"] != Event.FLARE) | (told["detail"] != Cause.SUSPICION)]
        assert not {frozenset(it) for it in told[["other", "third"]].tolist()} & secret_pairs()


def test_every_flare_is_about_a_living_adult_and_some_suspicions_are_mistaken():
    world, right = founded("monogamy", agents=3000), []
    for _ in range(10):
        flares = of_kind(step(world, by_rules(world)).events, Event.FLARE)
        people = {int(person["id"]): person for person in world.people}
        ties = {frozenset(pair) for pair in world.people["id"][world.unions["pair"]].tolist()}
        for who, partner, third, cause in flares[["who", "other", "third", "detail"]].tolist():
            assert third not in (who, partner)
            assert world.year - people[third]["born"] >= 18
            assert not are_kin(people[third], people[partner])
            assert cause == Cause.SUSPICION or {partner, third} in ties
            right += [{partner, third} in ties] if cause == Cause.SUSPICION else []
    assert 0.02 < np.mean(right) < 0.5
