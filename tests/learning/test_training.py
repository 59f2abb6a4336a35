import csv
import sys

import jax
import numpy as np
import pytest

import hybrid
from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import (
    ACTIONS,
    FIRST_INPUTS,
    INPUTS,
    LAW,
    LEAST_PRIOR,
    actions_of,
    legal_actions,
    observe,
)
from hybrid.learning import checkpoint, ppo, training
from hybrid.learning.networks import ACTOR, fresh, log_chances, to_weights
from hybrid.learning.variety import SOCIETIES, draw_world
from hybrid.world import births, search
from tests.support.release import archive
from tests.support.runs import cli
from tests.support.weights import always
from tests.support.worlds import founded

pytestmark = pytest.mark.slow

TINY = ("--agents", 150, "--years", 6, "--episodes", 6)
ADDED_TERMS = ("readiness", "independence", "early_union", "relief", "child_care", "early_birth")


@pytest.mark.parametrize("over_rules", [False, True])
def test_the_crowd_acts_on_the_chances_that_the_update_assumes(over_rules):
    dice, world = np.random.default_rng(0), founded()
    world.adopt(world.scenario.law)
    actor = jax.tree.map(lambda each: dice.normal(each, 0.1).astype("f4"), fresh(ACTOR, dice))
    rules = RulePolicy(world.scenario)
    policy = LearnedPolicy(to_weights(actor, over_rules=over_rules), rules)
    for questions in (search.ask(world), births.ask(world)):
        prior = np.zeros((len(questions), len(ACTIONS)))
        prior[:, actions_of(questions.kind)] = over_rules * np.log(rules.chances(questions).clip(LEAST_PRIOR))
        chances = np.exp(jax.jit(log_chances)(actor, observe(questions), legal_actions(questions), prior))
        assert policy.chances(questions) == pytest.approx(chances[:, actions_of(questions.kind)], abs=1e-4)


def test_an_update_leaves_masked_actions_alone_and_stops_at_the_clip():
    actor, legal = fresh(ACTOR, np.random.default_rng(0)), np.isin(np.arange(len(ACTIONS)), [3, 5])[None]

    def push(chance_before):
        batch = (
            np.ones((1, len(INPUTS))),
            legal,
            np.array([5]),
            0.0,
            np.ones(1),
            0.01,
            np.log([chance_before]),
        )
        return -np.asarray(jax.jit(jax.grad(ppo.actor_loss))(actor, *batch)[-1].bias)

    # Both legal actions have a chance of a half, so the ratio's slope on a logit is a half either way.
    assert push(0.5) == pytest.approx([0, 0, 0, -0.5, 0, 0.5] + [0] * (len(ACTIONS) - 6), abs=1e-5)
    assert push(0.4) == pytest.approx([0] * len(ACTIONS), abs=1e-5)


@pytest.mark.parametrize("penalty", [0.5, 3.0])
def test_the_penalised_loss_is_least_at_the_prior_times_e_to_the_advantage_over_the_penalty(penalty):
    """Of three actions, each is in the batch with the weight of its chance, as if it had been drawn."""
    prior, advantage = np.array([0.7, 0.2, 0.1]), np.array([0.0, 1.0, -2.0])
    legal, log_prior = (
        np.tile(np.arange(len(ACTIONS)) < 3, (3, 1)),
        np.pad(np.log(prior), (0, len(ACTIONS) - 3)),
    )

    def slope(logits):
        *hidden, last = fresh(ACTOR, np.random.default_rng(0))
        actor = (*hidden, last._replace(bias=np.pad(logits, (0, len(ACTIONS) - 3))))
        chances = prior * np.exp(logits) / (prior @ np.exp(logits))
        batch = np.ones((3, len(INPUTS))), legal, np.arange(3), log_prior, 3 * chances * advantage
        return abs(jax.jit(jax.grad(ppo.actor_loss))(actor, *batch, penalty, np.log(chances))[-1].bias).max()

    assert slope(advantage / penalty) < 1e-5 < 0.01 < slope(0.5 * advantage / penalty)


def test_training_over_many_worlds_keeps_the_users_settings_and_holds_a_law_out():
    own = hybrid.Scenario.load("sps", {"reward.kl_penalty": 7}, agents=77, years=9)
    dice = np.random.default_rng(0)
    worlds = [draw_world(own, dice) for _ in range(60)]
    assert {(it.agents, it.years, it.reward.kl_penalty) for it in worlds} == {(77, 9, 7)}
    assert {it.society for it in worlds} == set(SOCIETIES)
    assert {it.law.max_companions for it in worlds} == {0, 1, 2, 3}
    assert {it.jealousy.openness_mean for it in worlds} == {own.jealousy.openness_mean, 3}


def test_a_best_response_finds_the_gain_that_a_poor_policy_leaves(tmp_path):
    (weights := tmp_path / "restless.json").write_text(always("search.signal", "maintain.repair").to_json())
    size = ("--agents", 1000, "--years", 8, "--seeds", 3, "--share", 0.3, "--episodes", 12)
    found = cli("evaluate", "monogamy", *size, f"--set=crowd.weights={weights}", "--json").json
    assert found["gain"]["high"] < 0 < found["best_response_gain"]["low"]


@pytest.mark.long
def test_ppo_finds_the_known_best_strategy():
    """Only partners and children count here, and a child beyond one's wish costs more than it can bring.

    So the best strategy is to take any partner, never to leave, and to try just while one wishes for more.
    """
    silent = ("money", "temper", "health", "social", "pregnancy", "jealousy", "grief", "effort", "intimacy")
    points = {f"{name}_points": 0 for name in silent} | {"child_points": 3, "unwished_points": 3}
    scenario = hybrid.Scenario.load(
        "monogamy",
        {"fertility.wish_mean": 1, "fertility.wish_spread": 0, "population.prehistory": 15},
        agents=600,
        years=20,
        wellbeing=points | {"wellbeing_base": 6},
        reward={
            "fertility": 0,
            "stability": 2,
            "discount": 0.8,
            "over_rules": False,
            **dict.fromkeys(ADDED_TERMS, 0),
        },
    )
    state = training.begin(scenario, 50)
    while state.done < state.episodes:
        training.advance(state)
    seen, _, action, _ = training.play(scenario, to_weights(state.learner.actor), 0.25).decisions

    def rate(name, among=True):
        asked = (seen[:, INPUTS.index(f"asked.{name.split('.')[0]}")] == 1) & among
        assert asked.sum() >= 15
        return np.mean(action[asked] == ACTIONS.index(name))

    wished, age = seen[:, INPUTS.index("own.wished")], seen[:, INPUTS.index("mother_age")]
    best = [
        1 - rate("search.stay_home", seen[:, INPUTS.index("partners")] == 0),
        rate("propose.marriage"),
        rate("accept.accept"),
        1 - rate("maintain.leave"),
        rate("child.try", (wished > 0) & (age < 42)),
        rate("child.wait", (wished <= 0) & (age < 42)),
    ]
    assert min(best) > 0.9, best


def test_an_interrupted_training_resumes_to_the_same_weights(tmp_path, monkeypatch):
    whole = cli("train", *TINY, "--out", tmp_path / "whole", "--json")
    advance = training.advance

    def interrupted(state):
        advance(state)
        if state.done == 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(training, "advance", interrupted)
        paused = cli("train", *TINY, "--out", tmp_path / "parts")
    assert (paused.code, "--resume" in paused.err) == (3, True)
    assert cli("train", "--resume", "--out", tmp_path / "parts").code == 0
    for name in ("weights.json", "curves.csv"):
        assert (tmp_path / "parts" / name).read_text() == (tmp_path / "whole" / name).read_text()
    curve = list(csv.DictReader((tmp_path / "whole" / "curves.csv").read_text().splitlines()))
    assert [row["episodes"] for row in curve] == ["2", "4", "6"]
    assert float(curve[-1]["entropy"]) == pytest.approx(whole.json["entropy"], rel=1e-4)
    assert (tmp_path / "whole" / "curves.png").read_bytes().startswith(b"\x89PNG")
    assert (
        cli("check", "sps", f"--set=crowd={{weights='{whole.json['weights']}', learned_share=1}}").code == 0
    )


def test_a_checkpoint_of_the_first_release_keeps_its_weights_and_trains_on():
    path = archive() / "training" / "checkpoint.npz"
    state = checkpoint.load(path)
    with np.load(path) as file:
        first, last, critic = file["arr_0"], file["arr_4"], file["arr_6"]
    actor, old = state.learner.actor, [INPUTS.index(name) for name in FIRST_INPUTS]
    np.testing.assert_array_equal(actor[0].weights[old], first)
    assert not np.delete(actor[0].weights, old, axis=0).any()
    np.testing.assert_array_equal(actor[-1].weights, np.pad(last, ((0, 0), (0, len(ACTIONS) - 17))))
    widened = np.pad(np.insert(critic, [16] * 4, 0, axis=0), ((0, len(LAW)), (0, 0)))
    np.testing.assert_array_equal(state.learner.critic[0].weights, widened)
    state.episodes += 2
    training.advance(state)
    assert (state.done, np.isfinite(state.curve[-1]).all()) == (4, True)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ((), "already exists"),
        (("--resume",), "is damaged"),
        (("--resume", "--seed", 2), "own settings"),
    ],
)
def test_a_folder_in_the_way_is_left_alone(tmp_path, words, complaint):
    (tmp_path / "checkpoint.npz").write_text("mine")
    done = cli("train", "--out", tmp_path, *words)
    assert (done.code, complaint in done.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_extra_is_one_line(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "optax", None)
    done = cli("train", "--out", tmp_path / "new")
    assert (done.code, done.err.count("\n"), "[train]" in done.err) == (2, 1, True)


@pytest.mark.parametrize(
    "law", [["monogamy"], ["sps", "--set=law.max_companions=4"], ["sps", "--set=edition=1"]]
)
def test_the_bundled_weights_beat_the_rules_and_chance(law):
    size = ("--agents", 6000, "--years", 25, "--share", 0.25, "--seed", 77, "--seeds", 5, "--episodes", 0)
    found = cli("evaluate", *law, *size, "--json").json
    assert found["gain"]["low"] > 0 < found["gain_over_random"]["low"]
    assert found["learned"] - found["rule"] == pytest.approx(found["gain"]["mean"])


def test_evaluation_keeps_off_the_seeds_of_training():
    done = cli("evaluate", "--seed", 2**62)
    assert (done.code, "training uses" in done.err) == (2, True)
