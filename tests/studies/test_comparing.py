import numpy as np
import pytest

import hybrid
from hybrid.studies.comparing import differences
from hybrid.studies.runner import Arm, StudyConfig, study
from hybrid.studies.trial import Trial
from hybrid.world.tables import each_age
from tests.support.runs import one, query
from tests.support.studies import crowd


def test_a_scenario_differs_from_itself_by_exactly_zero():
    # The second has a lever that cannot act, so its runs are made anew and not taken from the first's.
    same = crowd("monogamy", {"law.companion_inheritance": 1})
    found = hybrid.compare(crowd("monogamy"), same, 3, workers=1)
    assert len(found.differences) > 80
    assert {it[end] for it in found.differences.values() for end in ("mean", "low", "high")} <= {0, None}
    assert found.differences["wellbeing.C.M"]["mean"] == found.fairness[0]["measured"] == 0


@pytest.mark.slow
def test_with_independent_seeds_intervals_cover_zero_nineteen_times_in_twenty():
    scenario = crowd(agents=150, years=4, population={"prehistory": 12})
    with study(StudyConfig(workers=1), "compare", {"A": scenario}, {}) as runner:
        (arm,) = runner.arms("", [scenario], 240)
    dice, covered = np.random.default_rng(0), []
    for _ in range(500):
        a, b = (Arm([arm.outcomes[at] for at in half]) for half in dice.permutation(240)[:20].reshape(2, 10))
        found = differences(a, b, ("wellbeing", "tfr", "wealth_gini", "unpartnered_men"))
        covered += [it["low"] <= 0 <= it["high"] for it in found.values()]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_a_planted_effect_is_found_at_its_size():
    base = crowd().wellbeing.wellbeing_base
    found = hybrid.compare(crowd(), crowd(wellbeing={"wellbeing_base": base - 0.3}), 8, workers=1)
    for name in ("wellbeing", "wellbeing.B.F"):
        assert found.differences[name]["high"] < 0
        assert found.differences[name]["mean"] == pytest.approx(-0.3, abs=0.01)
    assert found.differences["tfr"]["mean"] == 0
    assert (found.fairness[0]["id"], found.fairness[0]["verdict"]) == (
        "individual_rationality",
        "contradicted",
    )


def test_the_measures_agree_with_the_stored_rows_of_the_same_run(tmp_path):
    scenario = crowd(overrides={"personas.fraction": 0.05}, agents=600)
    with study(StudyConfig(workers=1), "compare", {"A": scenario}, {}) as runner:
        (outcome,) = runner.arms("", [scenario], 1)[0].outcomes
    result, found = hybrid.run(scenario, path := tmp_path / "run"), outcome["measures"]
    assert (outcome["digest"], outcome["llm"]["calls"]) == (result.digest, result.llm["calls"])
    assert sum(row[-1] for row in outcome["choices"]) == one(path, "SELECT COUNT(*) FROM decisions") > 0
    assert found["tfr"] == pytest.approx(result.metrics["mean_tfr"])

    people, unions = (
        {it["id"]: it for it in query(path, f"SELECT * FROM {view}")} for view in ("people", "unions")
    )
    wellbeing, alone, breakups, ages, births = [], 0, 0, np.zeros(111), np.zeros(111)
    settled = {}
    with hybrid.open_run(path) as run:
        for year in range(1, 11):
            state = run.state(year)
            is_man = np.array([people[it]["sex"] == "M" for it in state["id"]])
            theirs = is_man & (state["entry_tier"] == 1) & (year - state["born"] >= 18)
            ids = set(state["id"][theirs].tolist())
            wellbeing += state["wellbeing"][theirs].tolist()
            np.add.at(ages, year - state["born"][theirs], 1)
            for born, points in zip(state["born"][theirs], state["wellbeing"][theirs], strict=True):
                if year > 5:
                    settled.setdefault(year - born, []).append(float(points))
            standing = [it for it in unions.values() if it["start_year"] <= year < (it["end_year"] or 99)]
            alone += len(ids - {it[side] for it in standing for side in ("a_id", "b_id")})
            parted = [it for it in unions.values() if it["end_year"] == year]
            parted = [it for it in parted if it["end_reason"] not in ("death", "married")]
            breakups += sum(it[side] in ids for it in parted for side in ("a_id", "b_id"))
            for child in people.values():
                if child["birth_year"] == year and child["father_id"] in ids:
                    births[year - people[child["father_id"]]["birth_year"]] += 1
    assert found["wellbeing.B.M"] == pytest.approx(np.mean(wellbeing))
    assert found["spread.B.M"] == pytest.approx(np.std(wellbeing))
    assert found["unpartnered.B.M"] == pytest.approx(alone / len(wellbeing))
    assert found["breakups.B.M"] == pytest.approx(100 * breakups / (len(wellbeing) - alone))
    assert found["tfr.B.M"] == pytest.approx((births / np.maximum(ages, 1)).sum())
    assert min(breakups, births.sum()) > 0
    assert found["wellbeing_standardised"] == pytest.approx(result.metrics["mean_wellbeing_standardised"])
    pyramid = each_age(scenario.population.ages_men)[list(settled)]
    means = [np.mean(each) for each in settled.values()]
    assert found["wellbeing_standardised.B.M"] == pytest.approx(np.average(means, weights=pyramid))


def test_a_world_that_dies_out_has_no_figures_and_no_crash():
    lone = [crowd(law, agents=1, years=115, population={"female_share": 0}) for law in ("monogamy", "sps")]
    found = hybrid.compare(*lone, 2, workers=1)
    assert (found.differences["tfr"]["mean"], found.differences["population"]["b"]) == (None, 0)


def test_personas_are_reported_though_the_first_seed_made_no_call(monkeypatch):
    def calling_on_the_second_seed(*order):
        outcome = perform(*order)
        return outcome | {"llm": outcome["llm"] | {"calls": 7 * (outcome["seed"] == 2)}}

    perform = Trial.run
    monkeypatch.setattr(Trial, "run", calling_on_the_second_seed)
    found = hybrid.compare(crowd("monogamy", agents=50, years=1), crowd(agents=50, years=1), 2, workers=1)
    assert {name: it["calls"] for name, it in found.personas.items()} == {"A": 7, "B": 7}
