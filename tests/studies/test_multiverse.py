"""The multiverse, the paper's world, and the comparison of the faithful with the others."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from hybrid.analysis.fidelity import Fidelity
from hybrid.orchestrator.extensions import Extensions
from hybrid.scenario.scenario import revise
from hybrid.studies import claims, factors
from hybrid.studies.convergence import convergence
from hybrid.studies.folder import read_study
from hybrid.studies.multiverse import baseline
from hybrid.studies.multiverse.reading import nearness, turning
from hybrid.studies.multiverse.space import WorldSpace
from hybrid.studies.runner import Arm
from hybrid.studies.trial import MaterialsCache
from hybrid.world.records import INFORMAL
from tests.support.runs import cli
from tests.support.studies import crowd, study, trials
from tests.support.worlds import founded, live

LAWS = [hybrid.Scenario.load(law) for law in ("monogamy", "sps")]
SPACE = WorldSpace(LAWS[1])


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_every_world_is_a_scenario_in_which_only_the_reform_changes_its_law(number):
    drawn = SPACE.draw(number)
    a, b = factors.varied(*LAWS, drawn)
    assert (a.law, a.market, a.rules) == (LAWS[0].law, b.market, b.rules)
    assert b.law.stigma == drawn["law.stigma"]
    assert all(low <= drawn.get(key, low) <= high for key, (low, high) in SPACE.ends.items())
    assert 0 == SPACE.distance({}) < SPACE.distance(drawn) <= len(SPACE.ends)


def test_every_assumed_number_is_drawn_and_so_is_openness():
    assert {*factors.assumed(LAWS[1]), "jealousy.openness_mean"} <= SPACE.draw(0).keys()
    assert {"jealousy.openness_mean", "wellbeing.intimacy_points"} <= set(factors.doubted(LAWS[1]))
    assert SPACE.distance({"ties.informal_ties": False, "law.stigma": 0.25}) == 1.5


def test_the_settings_that_were_planted_are_named_and_noise_names_few():
    dice = np.random.default_rng(0)
    drawn = dice.random((200, 150))
    outcome = 3 * drawn[:, 7] - drawn[:, 90] + dice.normal(0, 0.3, 200)
    assert [(column, size > 0) for column, size in turning(drawn, outcome)] == [(7, True), (90, False)]
    assert sum(bool(turning(drawn, dice.normal(size=200))) for _ in range(200)) <= 20
    assert turning(drawn, np.ones(200)) == turning(drawn[:2], outcome[:2]) == []


def test_a_world_is_as_near_to_holding_as_its_worst_part():
    assert nearness([[-1, -100], [-1, 100], [0, -100], [None, -100]]).tolist() == [4, 2, 3, 1]


@pytest.mark.slow
def test_a_baseline_is_fitted_back_to_its_facts_or_else_dropped():
    trial, ours = (
        MaterialsCache(Extensions()).trial,
        crowd("monogamy", {"population.prehistory": 60}, agents=1000, years=20),
    )

    def observed(scenario, seeds):
        return Arm([trial(revise(baseline.for_fitting(scenario), {"seed": it})).run() for it in seeds])

    targets = baseline.targets_of(observed(ours, range(6)))
    dear = revise(ours, {"rules.child_cost_weight": 8, "wellbeing.health_points": 2, "rules.look_parted": 3})
    fitted, misses = baseline.fit(trial(dear), targets)
    before, after = (observed(it, [7, 8])["tfr"].mean() for it in (dear, revise(dear, fitted)))
    assert abs(after - targets["tfr"][0]) < 0.12 < 0.2 < targets["tfr"][0] - before
    assert "tfr" not in misses
    assert "non_exclusive" in baseline.fit(trial(revise(ours, {"jealousy.openness_mean": 3})), targets)[1]


@pytest.mark.slow
def test_a_multiverse_gives_each_claim_its_share_and_goes_on_with_more_worlds(tmp_path):
    sets = ("--set=agents=120", "--set=years=6", "--set=population.prehistory=20")
    words = ("audit", "--quick", "--multiverse", "--seeds", 2, *sets, "--out", tmp_path)
    first, kept = study(*words, "--worlds", 3, "--workers", 1), trials(tmp_path)
    found = study(*words, "--worlds", 5, "--workers", 2)
    assert kept.items() < trials(tmp_path).items()
    assert first["settings"] == found["settings"]
    assert [it["id"] for it in found["claims"]] == list(claims.PAPER)
    sample = read_study(tmp_path)["results"]["multiverse"]["sample"]
    for claim in found["claims"]:
        assert set(claim["turns_on"]) <= SPACE.ends.keys()
        verdicts = [
            it["claims"][claim["id"]]["verdict"] for it in sample if claim["id"] in it.get("claims", ())
        ]
        assert claim["id"] == "convergence" or claim["holds_in"] == verdicts.count("reproduced") / max(
            len(verdicts), 1
        )
    assert found["claims"][0]["tried"] == found["multiverse"]["kept"] > 0
    assert (tmp_path / "figures" / "worlds.png").is_file()
    assert "edition 1" in cli(*words, "--set=edition=1").err


def test_the_papers_presets_differ_only_in_their_law():
    a, b = (hybrid.Scenario.load(f"paper-{law}") for law in ("monogamy", "sps"))
    assert a.model_copy(update={"law": b.law}) == b
    assert (b.agents, b.years, b.personas.fraction, b.crowd.learned_share) == (10_000, 100, 0.01, 1)
    assert (a.law.max_companions, b.law.max_companions, b.ties.informal_ties) == (0, 2, False)


def curves(path, settle):
    episodes = np.arange(2, 502, 2)
    rising = np.minimum(episodes / settle, 1)
    rows = np.column_stack([episodes, episodes * 0, episodes * 0, rising, rising])
    np.savetxt(path, rows, delimiter=",", header="episodes,mean_return,entropy,gain,distance", comments="")


@pytest.mark.parametrize(
    ("settle", "verdict"), [(100, "reproduced"), (500, "contradicted"), (None, "inconclusive")]
)
def test_convergence_follows_the_training_of_the_weights_that_are_used(tmp_path, settle, verdict):
    if settle:
        curves(tmp_path / "curves.csv", settle)
    found = convergence(crowd(crowd={"weights": str(tmp_path / "weights.json")}))
    assert (found["verdict"], found["recorded"], found["settled"]) == (verdict, False, settle == 100)
    assert all(convergence(crowd(edition=edition))["recorded"] for edition in (1, 2))


def test_each_partnered_person_is_in_the_group_that_their_ties_put_them_in():
    world = founded(agents=3000, jealousy={"openness_mean": -0.3})
    live(world, 8)
    people, ties = world.people, defaultdict(list)
    for union in world.unions:
        for me, other in (union["pair"], union["pair"][::-1]):
            ties[me].append((other, union["kind"] == INFORMAL, union["secret"], union["revealed"]))

    def conduct(slot):
        if any(informal and revealed for _, informal, _, revealed in ties[slot]):
            return "exposed"
        return "secret" if any(it[2] for it in ties[slot]) else "open" if len(ties[slot]) > 1 else None

    jealousy = defaultdict(list)
    for slot in list(ties):
        if partners := {conduct(other) for other, informal, *_ in ties[slot] if not informal}:
            theirs = next(
                (f"{it}_partner" for it in ("exposed", "secret", "open") if it in partners), "faithful"
            )
            jealousy[conduct(slot) or theirs].append(people["jealousy"][slot])
    (measured := Fidelity()).add_year(world)
    assert len(jealousy) == 7
    for group, values in jealousy.items():
        assert measured.measures()[f"fidelity.{group}.jealousy"] == pytest.approx(np.mean(values), rel=1e-4)
        assert measured.measures()[f"fidelity.{group}.share"] == len(values) / sum(
            map(len, jealousy.values())
        )
