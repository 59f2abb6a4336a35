import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.mixed import is_learned
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import ACTIONS, INPUTS, KINDS, actions_of, observe
from hybrid.crowd.weights import read_weights
from hybrid.errors import InputError
from hybrid.world.questions import Answers
from tests.support.runs import all_bytes, cli, finish, one, query, small, spawn, views
from tests.support.weights import always, random_weights
from tests.support.worlds import founded, live, reckless

NO_PERSONAS = {"personas.fraction": 0}


def each_batch(check, years=3):
    """Call `check` on batches of every kind, while the world is as they found it."""
    world, driver, kinds = founded(agents=600), reckless(1), set()

    def answer(questions):
        kinds.add(questions.kind)
        check(questions)
        return driver(questions)

    live(world, years, answer)
    assert kinds == set(KINDS)


@pytest.fixture(scope="module")
def rules():
    return RulePolicy(hybrid.Scenario.load())


def test_the_chances_are_those_of_plain_matrix_algebra(rules):
    weights = random_weights()
    policy = LearnedPolicy(weights, rules)

    def check(questions):
        signal = observe(questions).astype(np.float64)
        for number, (matrix, bias) in enumerate(weights.layers):
            signal = signal @ matrix + bias if number == 2 else np.maximum(signal @ matrix + bias, 0)
        odds = np.exp(signal[:, actions_of(questions.kind)]) * questions.legal
        assert policy.chances(questions) == pytest.approx(odds / odds.sum(axis=1, keepdims=True), abs=1e-5)

    each_batch(check)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([0.1, 10, 2000]))
def test_any_weights_answer_legally_and_each_row_alone(rules, seed, scale):
    policy = LearnedPolicy(random_weights(seed, scale=scale), rules)

    def check(questions):
        choices = policy.decide(questions)
        assert questions.legal[np.arange(len(questions)), choices].all()
        assert (policy.decide(questions[1::3]) == choices[1::3]).all()

    each_batch(check, years=1)


def test_a_correction_of_nothing_is_the_rules(rules):
    policy = LearnedPolicy(random_weights(scale=0, over_rules=True), rules)

    def check(questions):
        assert policy.chances(questions) == pytest.approx(rules.chances(questions), abs=3e-4)
        assert np.mean(policy.decide(questions) == rules.decide(questions)) > 0.99

    each_batch(check)


def test_a_learned_couple_decide_on_a_child_apart(rules):
    policy, pairs = LearnedPolicy(random_weights(scale=0), rules), []
    each_batch(lambda q: q.kind.name == "child" and pairs.extend(policy.decide(q).reshape(-1, 2)), years=6)
    assert np.mean([hers == his for hers, his in pairs]) == pytest.approx(0.5, abs=0.08)


def test_nobody_knows_their_tier_their_death_or_their_sterility():
    def check(questions):
        before, people = observe(questions), questions.world.people
        kept = people.copy()
        people["tier"], people["entry_tier"], people["dies"], people["fertile"] = 0, 0, 200, 0
        assert (observe(questions) == before).all()
        people[:] = kept

    each_batch(check, years=1)


def test_the_learned_are_the_share_asked_for_and_stay_so_as_it_grows():
    keys = founded(agents=4000).people["key"]
    few, more = is_learned(keys, 0.1), is_learned(keys, 0.5)
    assert (few.mean(), more.mean()) == pytest.approx((0.1, 0.5), abs=0.025)
    assert more[few].all()


def test_those_stored_as_learned_are_those_who_act_on_the_weights(tmp_path):
    (hermits := tmp_path / "my-own-folder" / "hermits.json").parent.mkdir()
    hermits.write_text(always("maintain.leave").to_json())
    crowd = {"weights": str(hermits), "learned_share": 0.3}
    hybrid.run(small(NO_PERSONAS, crowd=crowd, agents=1000), tmp_path / "run")
    sql = """SELECT driver, COUNT(unions.id) AS unions FROM people
             LEFT JOIN unions ON people.id IN (a_id, b_id) AND end_year IS NULL GROUP BY driver"""
    partnered = {row["driver"]: row["unions"] for row in query(tmp_path / "run", sql)}
    assert partnered["learned"] == 0 < partnered["rule"]
    assert b"my-own-folder" not in all_bytes(tmp_path / "run")


@pytest.mark.slow
def test_three_drivers_mix_and_replay_without_the_weights_file_or_jax(tmp_path):
    (weights := tmp_path / "mine.json").write_text(random_weights().to_json())
    done = hybrid.run(small(crowd={"weights": str(weights), "learned_share": 0.4}), tmp_path / "run")
    assert one(tmp_path / "run", "SELECT COUNT(DISTINCT driver) FROM people") == 3
    weights.unlink()
    no_jax = "import sys; sys.modules['jax'] = None"
    again = finish(spawn("replay", tmp_path / "run", "--out", tmp_path / "again", "--json", before=no_jax))
    assert again.json["digest"] == done.digest
    assert views(tmp_path / "again")["people"] == views(tmp_path / "run")["people"]


def test_edition_1s_weights_follow_the_right_to_companions():
    def digest(law, **crowd):
        return hybrid.run(small(NO_PERSONAS, law, edition=1, crowd={"learned_share": 1, **crowd})).digest

    bundled = {
        law: f"{hybrid.__path__[0]}/scenario/weights/edition1/{law}.json" for law in ("monogamy", "sps")
    }
    assert (
        digest("sps") == digest("sps", weights=bundled["sps"]) != digest("sps", weights=bundled["monogamy"])
    )
    assert digest("monogamy") == digest("monogamy", weights=bundled["monogamy"])


def test_a_policy_sees_a_reform_from_its_year_on(rules):
    weights, world, seen = (
        random_weights(scale=0, over_rules=True),
        founded(reforms=[{"year": 3, "law": {"stigma": 0}}]),
        [],
    )
    first, second, last = weights.layers
    first.weights[INPUTS.index("law.stigma"), 0] = second.weights[0, 0] = 1
    last.weights[0, ACTIONS.index("search.stay_home")] = 60
    policy = LearnedPolicy(weights, rules)

    def answer(questions):
        choices = policy.decide(questions)
        seen.extend([choices.any()] * (questions.kind.name == "search"))
        return Answers(choices)

    live(world, 4, answer)
    assert seen == [False, False, True, True]


def test_a_learned_crowd_lives_much_as_the_calibrated_one():
    def figures(share):
        yearly = hybrid.run(
            hybrid.Scenario.load("monogamy", NO_PERSONAS, years=40, crowd={"learned_share": share})
        ).yearly
        return np.array([[it[name] for name in ("tfr", "breakups", "marriages")] for it in yearly[1:]])

    rules, learned = figures(0), figures(1)
    assert learned.mean(axis=0) == pytest.approx(rules.mean(axis=0), rel=0.25)
    assert learned[:10, 0].max() < 1.5 * learned[20:, 0].mean()


def test_weights_that_nobody_follows_are_pointed_out():
    done = cli("run", "--no-store", "--agents", 50, "--years", 1, "--set", "crowd.weights=mine.json")
    assert (done.code, "learned_share is 0" in done.err) == (0, True)


def test_a_file_keeps_six_digits_and_may_lack_newer_inputs():
    weights = replace(random_weights(), made_by="hybrid train é", over_rules=True)
    file = json.loads(weights.to_json())
    del file["inputs"][2], file["layers"][0]["weights"][2]
    read = read_weights(json.dumps(file), "mine.json")
    weights.layers[0].weights[2] = 0
    assert (read.made_by, read.over_rules) == ("hybrid train é", True)
    for ours, theirs in zip(weights.layers, read.layers, strict=True):
        assert np.vstack(theirs) == pytest.approx(np.vstack(ours), rel=1e-5)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda text: text[:500], "not JSON"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: "[]", "table of keys"),
        (lambda text: text.replace('"format": 1', '"format": 3'), "newer version"),
        (lambda text: text.replace("own.age", "own.tier"), "own.tier"),
        (lambda text: text.replace("child.try", "child.adopt"), "actions must be"),
        (
            lambda text: text.replace('"bias": [', '"bias": [0,', 1),
            rf"layers\[1\].weights must be {len(INPUTS)} rows of 10",
        ),
        (lambda text: text.replace('"bias": [', '"bias": [NaN,', 1), r"layers\[1\].bias\[1\]"),
        (lambda text: text.replace('"bias": [', '"bias": [1e30,', 1), r"layers\[1\].bias\[1\]"),
    ],
)
def test_a_spoilt_file_is_named_with_its_fault(spoil, complaint):
    with pytest.raises(InputError, match=f"mine.json.*{complaint}"):
        read_weights(spoil(random_weights().to_json()), "mine.json")
