import json

import numpy as np
import pytest

import hybrid
from benchmarks.planted_minds import guarded
from hybrid.crowd.correction.evidence import MODEL, Evidence, row_type
from hybrid.studies.extrapolation import differences
from hybrid.studies.extrapolation.simulating import Simulated
from tests.support.habits import childless
from tests.support.runs import all_bytes, cli, one, small

pytestmark = pytest.mark.slow

SETTINGS = {"agents": 600, "years": 5, "personas.fraction": 0.15, "personas.memory": "none"}
QUICK = ("--seeds=4", "--workers=1")


def rude(request):
    reply = childless(request)
    return reply | {name: "<script>alert(1)</script>" for name in ("speech", "motive") if name in reply}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extrapolated")
    hybrid.run(small(SETTINGS), folder / "sps", model=rude)
    return folder


def test_a_habit_of_the_personas_is_found_and_carried_to_everybody(runs, tmp_path):
    before = all_bytes(runs / "sps")
    found = cli("extrapolate", runs / "sps", "--out", tmp_path, "--json", *QUICK).json
    assert all_bytes(runs / "sps") == before

    crowds = [hybrid.run(small(SETTINGS | {"personas.fraction": 0}, seed=it)).metrics for it in (1, 2, 3, 4)]
    assert found["metrics"].keys() == crowds[0].keys()
    tfr = found["metrics"]["mean_tfr"]
    assert tfr["crowd"] == pytest.approx(np.mean([it["mean_tfr"] for it in crowds]))
    assert tfr["low"] <= tfr["extrapolated"] <= tfr["high"]
    assert tfr["extrapolated"] < tfr["crowd"] / 3

    trying = next(it for it in found["decisions"] if (it["kind"], it["choice"]) == ("child", "try"))
    assert trying["personas"] == 0
    assert trying["low"] <= -trying["crowd"] < trying["high"] < 0
    assert next(it for it in found["feelings"] if it["feeling"] == "openness")["high"] < 0
    assert ("defy", "partnered") in [(it["kind"], it["situation"]) for it in found["too_little"]]
    parts = found["samples"][0]["parts"]
    assert min(parts, key=lambda it: parts[it]["mean_tfr_standardised"]["mean"]) == "child"

    page = (tmp_path / "report.html").read_text()
    assert "A model is not people" in page
    assert 'href="#excerpt-1-1"' in page
    assert 'id="excerpt-1-1"' in page
    assert ("&lt;script&gt;alert" in page, "<script>alert" in page) == (True, False)
    (tmp_path / "report.html").unlink()
    assert cli("report", tmp_path).code == 0
    assert (tmp_path / "report.html").read_text() == page


def test_each_model_has_its_own_result_and_two_laws_give_an_effect(runs, tmp_path):
    hybrid.run(small(SETTINGS, "monogamy"), tmp_path / "monogamy", model=rude)
    hybrid.run(small(SETTINGS, seed=7), tmp_path / "other", model=guarded)
    given = tmp_path / "monogamy", runs / "sps", tmp_path / "other"
    done = cli("extrapolate", *given, "--out", tmp_path / "out", "--seeds=2", "--workers=1")
    assert "the effect of sps against monogamy" in done.out or "no headline effect" in " ".join(
        done.out.split()
    )
    found = json.loads((tmp_path / "out" / "study.json").read_text())["results"]
    tfr = {(it["law"], it["model"].rpartition(".")[2]): it["metrics"]["mean_tfr"] for it in found["samples"]}
    assert list(tfr) == [("monogamy", "rude"), ("sps", "rude"), ("sps", "guarded")]
    assert (
        tfr["sps", "rude"]["extrapolated"]
        < tfr["sps", "rude"]["crowd"]
        < tfr["sps", "guarded"]["extrapolated"]
    )
    (effect,) = found["effects"]
    for key in ("crowd", "extrapolated"):
        gap = tfr["sps", "rude"][key] - tfr["monogamy", "rude"][key]
        assert effect["metrics"]["mean_tfr"][key] == pytest.approx(gap)


def test_runs_that_cannot_be_used_are_refused_and_nothing_is_written(runs, tmp_path):
    hybrid.run(small({"personas.fraction": 0}), tmp_path / "crowd")
    for given, complaint in (([tmp_path / "crowd"], "has no personas"), ([runs / "sps"] * 2, "once")):
        done = cli("extrapolate", *given, "--out", tmp_path / "out", *QUICK)
        assert (done.code, complaint in " ".join(done.err.split())) == (2, True), done.err
    assert not (tmp_path / "out").exists()


def test_a_summary_counts_what_calls_and_plans_chose_against_the_cheap_policy(runs):
    with hybrid.open_run(runs / "sps") as run:
        found = run.result().against_policy
    sql = "SELECT COUNT(*) FROM decisions WHERE kind != 'reply'"
    assert found["decisions"] > one(runs / "sps", sql)
    assert found["differed"] > one(runs / "sps", f"{sql} AND choice != shadow_choice")
    child = next(it for it in found["by_kind"] if it["kind"] == "child")
    assert (child["choice"], child["personas"]) == ("wait", 1)
    assert hybrid.run(small(SETTINGS), model=rude).against_policy == found
    assert f"of {found['decisions']:,} decisions" in " ".join(cli("show", runs / "sps").out.split())


def choosing(choice, shadow):
    """A hundred personas, each alone in a household, whom the policy gives even chances."""
    rows = np.zeros(100, row_type("defy"))
    rows["key"], rows["source"], rows["legal"], rows["chances"] = np.arange(100), MODEL, 0b11, 0.5
    rows["choice"], rows["shadow"] = np.arange(100) < choice, np.arange(100) < shadow
    return differences.decisions(Evidence.joined([Evidence({"defy": rows})]))[1]


def test_a_difference_has_the_textbook_interval_unless_the_policy_drew_the_same():
    half = 1.984 * 0.05
    assert (choosing(70, 50)["low"], choosing(70, 50)["high"]) == pytest.approx(
        (0.2 - half, 0.2 + half), abs=1e-3
    )
    assert choosing(70, 70)["low"] == 0


def test_an_interval_holds_one_more_run_19_times_in_20():
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        found = Simulated(*rng.normal(size=(3, 8))).summary()
        covered.append(found["low"] < rng.normal() < found["high"])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


def test_a_short_run_can_be_extrapolated_over_more_years(runs, tmp_path):
    found = cli(
        "extrapolate", runs / "sps", "--years=12", "--seeds=2", "--workers=1", "--out", tmp_path, "--json"
    ).json
    crowds = [hybrid.run(small(SETTINGS | {"personas.fraction": 0, "years": 12}, seed=it)) for it in (1, 2)]
    assert found["metrics"]["population"]["crowd"] == np.mean([it.metrics["population"] for it in crowds])
