"""What personas decide changes the world, and agreements bind."""

from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from hybrid.world.records import Event
from tests.support.driver import Play, played, scenario_of, served_by
from tests.support.server import Server, preferring
from tests.support.server.behaviours import steadily

WILLING = preferring("accept", "propose", "look", "marriage", "unchanged", 0)
UNWILLING = preferring("refuse", "leave", "stay_home", "wait", "unchanged", 0)


@pytest.mark.slow
def test_a_model_that_agrees_and_one_that_refuses_make_different_worlds_for_the_crowd_too():
    def world(behaviour):
        with Server(behaviour=behaviour) as server:
            settings = served_by(server, personas__ask_anyway=0.25)
            return played(preset="monogamy", agents=1000, years=7, fraction=0.04, **settings)

    def married(play):
        return np.mean([bool(it.ties) for it in play.stories[-1].situations])

    yes, no = world(WILLING), world(UNWILLING)
    assert married(yes) > married(no) + 0.4
    # The same crowd agents in both worlds: those whom a willing persona married.
    spouses = {tie.id for it in yes.stories[-1].situations for tie in it.ties}
    spouses -= {it.person_id for it in yes.all("selected") + no.all("selected")}
    wed, spurned = (it.world.people[np.isin(it.world.people["id"], list(spouses))] for it in (yes, no))
    assert min(len(wed), len(spurned)) >= 3
    assert np.mean(spurned["spouse"] >= 0) <= 0.7
    assert wed["wellbeing"].mean() > spurned["wellbeing"].mean()


def after_a_talk(evenings, lapse_chance=0.0, years=1):
    """Every persona couple starts out jealous, talks in year 1, and then keeps quiet."""
    with Server(
        behaviour=steadily("accept", "propose", "trouble", "stay_home", "unchanged", "no", evenings)
    ) as server:
        settings = served_by(server, personas__ask_anyway=1, unions__lapse_chance=lapse_chance)
        play = Play(scenario_of("monogamy", agents=100, fraction=0.5, **settings))
        play.world.unions["jealousy"] = 0.5
        with closing(play.gateway):
            play.live()
            server.behaviour = steadily("wait", "accept", "nothing", "stay_home", "unchanged", "no", 0)
            return play.live(years - 1), server.requests


def ties_of(play, year):
    personas = {it.person_id for it in play.stories[year].situations}
    situations = play.stories[year].situations
    return {(it.person_id, tie.id): tie for it in situations for tie in it.ties if tie.id in personas}


def test_an_agreement_changes_time_trust_and_jealousy():
    bound, free = (ties_of(after_a_talk(evenings)[0], 1) for evenings in (7, 0))
    assert bound.keys() == free.keys() != set()
    for pair, tie in bound.items():
        assert (tie.promised_evenings, tie.evenings) == (7, 7)
        assert free[pair].evenings < 7
        assert tie.trust > free[pair].trust
        assert tie.jealousy < free[pair].jealousy


@pytest.mark.parametrize(
    ("lapse_chance", "event"), [(1, "partner_broke_promise"), (0, "partner_kept_promise")]
)
def test_a_promise_is_shown_until_it_is_broken_or_kept_and_is_then_remembered(lapse_chance, event):
    play, requests = after_a_talk(7, lapse_chance, years=7)
    assert any("You have agreed on 7 evenings a week" in asked.user for asked in requests)
    memory = next(it for it in play.all("memories") if it.event == event and it.year > 1)
    before, after = (
        next(it for it in play.stories[year].situations if it.person_id == memory.person_id).tie(
            memory.people[0]
        )
        for year in (memory.year - 1, memory.year)
    )
    assert (before.promised_evenings, after.promised_evenings) == (7, 0)
    assert after.trust < before.trust - 0.2 if lapse_chance else after.trust > before.trust
    assert any(f"(Last year) {memory.text}" in asked.user for asked in requests)


def test_outcomes_agree_with_the_worlds_own_log(scripted):
    checked = Counter()
    for story, year in zip(scripted.stories, scripted.years, strict=True):
        logged = {(kind, frozenset(pair)) for kind, *pair in year.events[["kind", "who", "other"]].tolist()}
        for talk in story.conversations:
            pair = frozenset((talk.people[0], talk.people[-1]))
            if talk.topic == "leaving":
                ended = {(Event.UNION_ENDED, pair), (Event.TIE_ENDED, pair)} & logged
                assert bool(ended) >= (talk.outcome == "parted")
            elif talk.topic in ("courtship", "marriage") and not talk.outcome.startswith("agreed"):
                assert (Event.UNION_BEGAN, pair) not in logged
            elif talk.topic in ("jealousy", "child") and talk.terms:
                assert (Event.PROMISE_MADE, pair) in logged
                assert "promise_made" in [change.kind for change in talk.changes]
            else:
                continue
            checked[talk.topic] += 1
    assert len(checked) == 5
