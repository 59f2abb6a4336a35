import csv
import sys

import jax
import numpy as np
import pytest

import hybrid
from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import ACTIONS, FIRST_INPUTS, INPUTS, actions_of, legal_actions, observe
from hybrid.learning import checkpoint, ppo, training
from hybrid.learning.networks import ACTOR, fresh, log_chances, to_weights
from hybrid.world import births, search
from tests.support.release import archive
from tests.support.runs import cli
from tests.support.worlds import founded

TINY = ("--agents", 150, "--years", 6, "--episodes", 6)


def test_the_crowd_acts_on_the_chances_that_the_update_assumes():
    dice, world = np.random.default_rng(0), founded()
    actor = jax.tree.map(lambda each: dice.normal(each, 0.1).astype("f4"), fresh(ACTOR, dice))
    policy = LearnedPolicy(to_weights(actor), RulePolicy(world.scenario))
    for questions in (search.ask(world), births.ask(world)):
        chances = np.exp(jax.jit(log_chances)(actor, observe(questions), legal_actions(questions)))
        assert policy.chances(questions) == pytest.approx(chances[:, actions_of(questions.kind)], abs=1e-4)


def test_an_update_leaves_masked_actions_alone_and_stops_at_the_clip():
    actor, legal = fresh(ACTOR, np.random.default_rng(0)), np.isin(np.arange(len(ACTIONS)), [3, 5])[None]

    def push(chance_before):
        batch = np.ones((1, len(INPUTS))), legal, np.array([5]), np.ones(1), np.log([chance_before])
        return -np.asarray(jax.jit(jax.grad(ppo.actor_loss))(actor, *batch)[-1].bias)

    # Both legal actions have a chance of a half, so the ratio's slope on a logit is a half either way.
    assert push(0.5) == pytest.approx([0, 0, 0, -0.5, 0, 0.5] + [0] * (len(ACTIONS) - 6), abs=1e-5)
    assert push(0.4) == pytest.approx([0] * len(ACTIONS), abs=1e-5)


@pytest.mark.slow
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
        reward={"fertility": 0, "stability": 2, "discount": 0.8},
    )
    state = training.begin(scenario, 50)
    while state.done < state.episodes:
        training.advance(state)
    seen, _, action = training.play(scenario, to_weights(state.learner.actor), 0.25).decisions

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


@pytest.mark.slow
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
    np.testing.assert_array_equal(state.learner.critic[0].weights, np.insert(critic, [16] * 4, 0, axis=0))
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


@pytest.mark.parametrize("law", ["monogamy", "sps"])
def test_the_bundled_weights_beat_the_rules_and_chance(law):
    found = cli("evaluate", law, "--agents", 2000, "--years", 30, "--seed", 77, "--seeds", 5, "--json").json
    assert found["gain"]["low"] > 0 < found["gain_over_random"]["low"]
    assert found["learned"] - found["rule"] == pytest.approx(found["gain"]["mean"])


def test_evaluation_keeps_off_the_seeds_of_training():
    done = cli("evaluate", "--seed", 2**62)
    assert (done.code, "training uses" in done.err) == (2, True)
