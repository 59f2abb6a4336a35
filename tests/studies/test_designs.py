"""The audit, sweeps, sensitivity and the search, each on something whose answer is known."""

import numpy as np
import pytest

import hybrid
from hybrid.analysis.verdicts import Verdict
from hybrid.studies import claims, factors, levers
from hybrid.studies.convergence import DEADLINE, settled_at
from hybrid.studies.indices import indices
from hybrid.studies.search import search
from tests.support.runs import cli
from tests.support.studies import TINY, crowd, study

pytestmark = pytest.mark.slow


def test_levers_share_an_effect_as_shapley_would():
    # The first adds 1, the second 2, the two together 4 more, and the third nothing.
    values = {it: np.array([5.0, 7.0]) + it[0] + 2 * it[1] + 4 * it[0] * it[1] for it in levers.SETTINGS}
    found = levers.shares(values)
    assert [found[name]["mean"] for name in ("all", *levers.LEVERS)] == pytest.approx([7, 3, 4, 0])
    assert found["childcare"]["share"] == pytest.approx(4 / 7)


def test_all_three_levers_are_the_whole_of_sps():
    assert levers.with_levers(crowd("monogamy"), crowd("sps"), (True, True, True)) == crowd("sps")


def test_a_curve_that_is_still_rising_has_not_settled():
    episodes = np.arange(2, 502, 2.0)
    assert settled_at(episodes, episodes) > DEADLINE
    # The mean of the last 50 episodes is first within a tenth of the top at episode 118.
    assert settled_at(episodes, np.minimum(episodes, 100)) == pytest.approx(118, abs=2)


def test_an_audit_gives_every_claim_and_finds_a_lever_that_cannot_act(tmp_path):
    sets = ("--set=agents=200", "--set=years=8", "--set=population.prehistory=25")
    # With no informal ties, nobody born out of wedlock is orphaned in eight years.
    sets += ("--set=ties.informal_ties=false",)
    found = study("audit", "--quick", "--seeds", 2, *sets, "--workers", 1, "--out", tmp_path)
    assert [it["id"] for it in found["claims"]] == list(claims.PAPER)
    for claim in found["claims"]:
        assert claim.keys() >= {"paper", "measured", "low", "high"}
        assert {claim["verdict"], claim["paper_world"]["verdict"]} <= set(Verdict.__args__)
    assert [it["crowd"] for it in found["settings"]] == ["rule", "learned"]
    shares = found["settings"][0]["levers"]["wellbeing"]
    assert shares["inheritance"]["mean"] == 0 != shares["childcare"]["mean"]
    assert shares["all"]["mean"] == pytest.approx(found["settings"][0]["differences"]["wellbeing"]["mean"])
    assert cli("audit", "--set", "law.stigma=0", "--out", tmp_path / "new").code == 2


def test_a_sweep_finds_where_a_verdict_flips(tmp_path):
    # Where everybody is willing, stigma decides whether companions cost well-being.
    willing = ("--set=jealousy.openness_mean=4", "--set=wellbeing.jealousy_points=0", "--agents", 1500)
    vary = ("--vary", "wellbeing.stigma_points=0,5", "--set=jealousy.normalising=0")
    found = study("sweep", *TINY, *willing, *vary, "--seeds", 5, "--out", tmp_path)
    without, heavy = (it["differences"]["wellbeing"] for it in found["points"])
    assert heavy["high"] < without["low"] - 0.2
    (flip,) = (it for it in found["flips"] if it["claim"] == "pareto")
    assert (flip["between"], flip["verdicts"][1]) == ([0, 5], "contradicted")


def test_the_indices_of_a_linear_function_are_its_slopes_and_their_squares():
    def model(points):
        return {"y": points @ [1, -3, 0], "flat": np.zeros(len(points))}

    morris, sobol = (indices(method, ["a", "b", "c"], 256, model, 1) for method in ("morris", "sobol"))
    assert [(it["key"], it["size"], it["alone"]) for it in morris["y"]] == [
        ("b", pytest.approx(3), pytest.approx(-3)),
        ("a", pytest.approx(1), pytest.approx(1)),
        ("c", 0, 0),
    ]
    assert [it["size"] for it in sobol["y"]] == pytest.approx([0.9, 0.1, 0], abs=0.02)
    assert morris["flat"] == []


def test_sensitivity_tells_a_factor_that_acts_from_one_that_cannot(tmp_path):
    vary = ("--vary", "law.companion_inheritance=0:0.0001", "--vary", "law.motherhood_penalty=0:0.9")
    sizes = ("--trajectories", 3, "--samples", 4, "--top", 1, "--seeds", 2)
    found = study(
        "sensitivity",
        *TINY,
        "--agents",
        2500,
        "--set=economy.motherhood_loss=0",
        *vary,
        *sizes,
        "--out",
        tmp_path,
    )
    ranked = [it["key"] for it in found["morris"]["wellbeing"]]
    assert (ranked[0], ranked[-1]) == ("law.motherhood_penalty", "law.companion_inheritance")
    assert found["sobol"]["wellbeing"][0]["key"] == found["sweeps"][0]["keys"][0] == ranked[0]


def test_every_assumed_number_can_be_varied_as_far_as_a_sweep_goes():
    scenario = crowd()
    keys = factors.assumed(scenario)
    assert "market.candidates" in keys
    assert not {"rules.leave_level", "jealousy.openness_mean"} & set(keys)
    for share in (0, 1):
        values = {key: factors.factor(scenario, key, doubt=1).at(share) for key in keys}
        assert crowd(overrides=values).market.candidates == (1, 16)[share]


def test_the_search_finds_a_planted_optimum_and_beats_chance():
    best, weights = np.array([0.2, 0.9, 0.5, 0.1, 0.7, 0.3, 0.6]), np.ones(1)

    def judge(points):
        return -np.square(points - best).sum(axis=1, keepdims=True), np.zeros(len(points))

    ours, chance = (search(method, judge, 7, weights, 20, 50, 1) for method in ("ga", "random"))
    assert len(ours.points) == len(chance.points) == 1000
    assert ours.points[ours.fitness(weights).argmax()] == pytest.approx(best, abs=0.03)
    assert ours.fitness(weights).max() > chance.fitness(weights).max() / 10


def test_nsga2_finds_a_planted_front_within_its_constraint():
    def judge(points):
        along, waste = points.T
        return np.column_stack([along - waste, 1 - along - waste]), np.maximum(along - 0.6, 0)

    tried = search("nsga2", judge, 2, np.ones(2), 20, 30, 1)
    along, waste = tried.points[tried.front()].T
    assert (along.min(), along.max()) == pytest.approx((0, 0.6), abs=0.03)
    assert (along.max() <= 0.6, np.median(waste) < 0.01) == (True, True)


def test_winners_are_scored_again_on_seeds_that_the_search_never_saw(tmp_path):
    sizes = ("--population", 4, "--generations", 2, "--seeds", 1, "--fresh-seeds", 2, "--seed", 5)
    found = study("optimize", *TINY, *sizes, "--method", "nsga2", "--weights", "2,1,1,3", "--out", tmp_path)
    winner = found["winners"][0]

    def fitness(seed):
        years = hybrid.run(crowd(law=winner["law"], agents=200, years=8, seed=seed)).yearly[1:]
        return np.mean(
            [
                2 * it["tfr"] + it["wellbeing"] + 1 - it["unpartnered_men"] - 3 * it["wealth_gini"]
                for it in years
            ]
        )

    assert [winner["in_search"], *winner["by_seed"]] == pytest.approx([fitness(seed) for seed in (5, 6, 7)])
    assert winner["in_search"] == max(it["in_search"] for it in found["front"])


def test_a_fair_search_offers_no_law_when_every_one_hurts(tmp_path):
    (cruel := tmp_path / "cruel.toml").write_text("[wellbeing]\nwellbeing_base = 3")
    sizes = ("--population", 4, "--generations", 1, "--seeds", 1, "--fresh-seeds", 2)
    done = cli("optimize", "monogamy", cruel, *TINY, *sizes, "--fair", "--out", tmp_path / "out")
    assert done.code == 0
    assert "No law that was tried met" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("sweep", "--vary", "law.stigma"), "KEY=A,B,C"),
        (("sweep", "--vary", "law.stigma=0:1"), "KEY=LOW:HIGH:COUNT"),
        (("sweep", "--vary", "law.stigam=0,1"), "stigma"),
        (("sweep", "--vary", "law.stigma=0,7"), "law.stigma is 7"),
        (("sweep", "--vary", "society=usa,japan"), "cannot vary"),
        (("sensitivity", "--vary", "law.stigma=1:0"), "a higher high"),
        (("sensitivity", "--samples", 5), "power of 2"),
        (("optimize", "--weights", "1,2"), "four numbers"),
        (("compare", "sps", "sps", "--years", 0), "nothing to study"),
    ],
)
def test_a_mistake_is_named_before_anything_is_made(tmp_path, words, complaint):
    done = cli(*words, "--out", tmp_path / "out")
    assert (done.code, complaint in done.err, list(tmp_path.iterdir())) == (2, True, [])
