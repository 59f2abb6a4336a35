"""Rewards, rows and advantages, against values worked out by other means."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.crowd.spaces import INPUTS
from hybrid.learning.advantages import DEATH, Lives, advantages
from hybrid.learning.episode import STATE, play
from hybrid.learning.evaluation import mean_return
from tests.support.runs import query
from tests.support.weights import as_own_policy, random_weights

REWARD = {"wellbeing": 0.5, "fertility": 3, "stability": 2, "discount": 0.9}
REWARD |= {
    "readiness": 0,
    "independence": 0.3,
    "early_union": 0.7,
    "relief": 1.1,
    "child_care": 0.4,
    "early_birth": 1.3,
}
WORLD = hybrid.Scenario.load("sps", {"personas.fraction": 0}, agents=300, years=25, reward=REWARD)


def test_advantages_end_at_a_death_and_bootstrap_at_the_horizon():
    # Year 1: Ann, Bob. Year 2: Cy comes of age, and Ann lives on; Bob has died. Then the horizon: Ann, Cy.
    lives = Lives([0, 2, 4, 6], np.array([1.0, 2, 3, 4]), np.array([3, DEATH, 5, 4]))
    values = np.array([10.0, 20, 30, 40, 50, 60])
    ann_2, cy_2 = 4 + 0.5 * 50 - 40, 3 + 0.5 * 60 - 30
    ann_1, bob_1 = (1 + 0.5 * 40 - 10) + 0.5 * 0.8 * ann_2, 2 - 20
    assert advantages(lives, values, 0.5, 0.8) == pytest.approx([ann_1, bob_1, cy_2, ann_2])


@pytest.fixture(scope="module")
def episode():
    return play(WORLD, random_weights(), 1.0)


@given(st.floats(0, 0.99), st.floats(0, 1), st.integers(0, 299))
def test_an_advantage_is_the_weighted_mean_of_the_n_step_returns(episode, discount, trace, place):
    lives, values = episode.lives, np.random.default_rng(place).normal(size=len(episode.states))
    row = first = place * lives.lived // 300
    earned, returns = 0.0, []
    while 0 <= row < lives.lived:
        earned += discount ** len(returns) * lives.reward[row]
        row = lives.following[row]
        returns.append(earned + (row != DEATH) * discount ** (len(returns) + 1) * values[row])
    shares = [(1 - trace) * trace**n for n in range(len(returns) - 1)] + [trace ** (len(returns) - 1)]
    expected = np.dot(shares, returns) - values[first]
    assert advantages(lives, values, discount, trace)[first] == pytest.approx(expected)


def test_no_row_joins_two_lives_and_each_decision_is_its_own_persons(episode):
    lives, states = episode.lives, episode.states
    temper, age, left = (states[:, STATE.index(name)] for name in ("own.jealous", "own.age", "years_left"))
    goes_on = np.flatnonzero(lives.following != DEATH)
    assert (temper[lives.following[goes_on]] == temper[goes_on]).all()
    assert (age[lives.following[goes_on]] == age[goes_on] + 1).all()
    assert ((lives.following == DEATH) == (left[: lives.lived] == 1)).all()
    assert 0 < len(goes_on) < lives.lived
    seen = episode.decisions.seen
    assert (seen[:, INPUTS.index("own.jealous")] == temper[episode.rows]).all()
    assert (seen[:, INPUTS.index("own.age")] == age[episode.rows] + 1).all()
    assert episode.decisions.legal[np.arange(len(seen)), episode.decisions.action].all()


def test_an_episode_is_the_run_itself_and_its_rewards_follow_from_the_stored_rows(episode, tmp_path):
    policy = as_own_policy(random_weights(), WORLD)
    hybrid.run(WORLD, path := tmp_path / "run", policy=policy)
    people, unions = query(path, "SELECT * FROM people"), query(path, "SELECT * FROM unions")
    founders, total = None, 0.0
    with hybrid.open_run(path) as run:
        for year in range(1, WORLD.years + 1):
            state = run.state(year)
            adults = year - state["born"] >= 18
            earned = dict(
                zip(state["id"][adults], 0.5 * state["wellbeing"][adults].astype(float), strict=True)
            )
            standing = [u for u in unions if u["start_year"] <= year < (u["end_year"] or 999)]
            partnered = {u[side] for u in standing for side in ("a_id", "b_id")}
            early = {it["id"]: max(30 - (year - it["birth_year"]), 0) / 10 for it in people}
            for person in earned:
                earned[person] += 2 - 0.7 * early[person] if person in partnered else 0.3
            for child in (it for it in people if it["birth_year"] == year):
                for parent in (child["mother_id"], child["father_id"]):
                    earned[parent] += 3 - 0.4 - 1.3 * early[parent]
            for union in (u for u in unions if u["end_year"] == year):
                for side in ("a_id", "b_id") if union["end_reason"] not in ("death", "married") else ():
                    earned[union[side]] -= 2
                if union["end_reason"] in ("left", "mutual", "rival", "affair"):
                    earned[union["ended_by"]] += 1.1 if union["kind"] == "spouse" else 0.55
            rows = slice(*episode.lives.starts[year - 1 : year + 1])
            assert sorted(episode.lives.reward[rows]) == pytest.approx(sorted(earned.values()))
            founders = founders or list(earned)
            total += 0.9 ** (year - 1) * np.mean([earned.get(person, 0) for person in founders])
    assert mean_return(WORLD, policy, 1.0) == pytest.approx(total)


def test_those_who_follow_the_rules_have_no_rows(episode):
    some = play(WORLD, random_weights(), 0.25)
    assert some.lives.starts[1] / episode.lives.starts[1] == pytest.approx(0.25, abs=0.07)
    assert some.rows.min() >= 0
