"""`hybrid network`, from a stored run to its report."""

import hashlib

import networkx as nx
import numpy as np
import pytest

import hybrid
from hybrid import extras
from tests.support.networks import OPEN
from tests.support.postgres import shared_server
from tests.support.runs import Interrupt, cli, records, small, write_records
from tests.support.studies import crowd, study

PICTURES = {"scores", "network", "mixing", "neighbourhoods", "wealth"}


def stored(path, scenario, **more):
    hybrid.run(scenario, path, **more)
    return path


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is most of a small analysis."""
    monkeypatch.setattr("hybrid.review.reports.page.write", lambda report, out: out)


@pytest.mark.slow
def test_a_run_gets_every_answer_and_stays_as_it_was(tmp_path):
    run = stored(tmp_path / "<b>run", crowd("sps", OPEN, agents=1200, years=24))
    before = hashlib.sha256((run / "world.db").read_bytes()).digest()
    found = study("network", run, "--year", 12)
    assert hashlib.sha256((run / "world.db").read_bytes()).digest() == before
    inherited = found["wealth_flow"]["prediction"]
    for task in (found["link_prediction"], found["stability"], found["neighbourhoods"]["men"], inherited):
        for scores in (task, task["other_seed"]):
            assert (
                0.6
                < min(scores["auc"], scores["baseline_auc"])
                <= max(scores["auc"], scores["baseline_auc"])
                < 1
            )
        assert task["auc"] != task["other_seed"]["auc"]
    assert "adds nothing" not in (inherited["graph"], found["stability"]["graph"])
    assert inherited["amount"]["graph"] == "helps"
    assert found["stability"]["groups"]["auc"] > 0.5
    areas, (row,) = (
        found["neighbourhoods"],
        hybrid.open_run(run).query("SELECT * FROM yearly WHERE year = 12"),
    )
    shares, men = zip(*((it["unpartnered"], it["men"]) for it in areas["shares"]), strict=True)
    assert np.average(shares, weights=men) == pytest.approx(row["unpartnered_men"])
    assert 0 < areas["error"] < 0.1
    ties = found["structure"]["partners"]["ties"]
    assert (ties["spouse"], ties["companion"]) == (row["marriages"], row["companionships"])
    assert found["communities"]["learned"]["modularity"] > 0.5
    assert found["against"] == {"seed": 2, "run": None}
    assert {it.stem for it in (run / "network/figures").glob("*.png")} == PICTURES
    assert len(nx.read_graphml(run / "network/network.graphml")) == row["population"]
    page = (run / "network/report.html").read_text()
    assert ("&lt;b&gt;run" in page, "<b>" in page, "The graph helps to predict" in page) == (
        True,
        False,
        True,
    )


@pytest.mark.slow
def test_one_person_makes_a_graph_with_no_edges_and_a_page_that_says_so(tmp_path):
    run = stored(tmp_path / "run", crowd(agents=1, years=115))
    done = cli("network", run)
    assert (done.code, "under 5 cases" in " ".join(done.out.split())) == (0, True)
    assert "Nobody has a tie." in (run / "network/report.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
def test_a_short_monogamy_run_says_why_it_has_no_scores_on_postgres_forked_or_paused(tmp_path):
    db = shared_server().url()
    run = stored(tmp_path / "run", small(preset="monogamy", years=1), db=db)
    found = study("network", run, "--db", db)
    assert (found["stability"]["auc"], found["stability"]["baseline_auc"]) == (None, None)
    assert found["stability"]["why"] == "It takes 10 years to learn and then score, and the run has 1."
    assert {size for size, _ in found["structure"]["partners"]["components"]} == {1, 2}
    assert found["structure"]["partners"]["bridges"] == []
    first = stored(tmp_path / "first", small(preset="monogamy", years=1))
    assert cli("fork", first, "--year", 0, "--out", tmp_path / "fork", "--set=law.max_companions=0").code == 0
    hybrid.run(small(preset="monogamy", years=9), tmp_path / "paused", watcher=Interrupt(1))
    for same in ("fork", "paused"):
        assert study("network", tmp_path / same) | {"report": ""} == found | {"report": ""}


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
def test_a_run_that_cannot_be_lived_again_is_read_from_its_snapshots(tmp_path):
    class Eager:
        def decide(self, questions):
            return questions.rows["legal"] >> 1 & 1

    run = stored(tmp_path / "run", crowd(agents=600, years=4), policy=Eager())
    other = stored(tmp_path / "other", crowd(agents=600, years=4, seed=9))
    found = study("network", run, "--against", other)
    assert "Eager" in found["note"]
    assert found["against"] == {"seed": 9, "run": "other"}
    assert 0 < found["link_prediction"]["other_seed"]["auc"] < 1
    assert "same founders and seed" in cli("network", other, "--against", other).err


def test_what_cannot_be_analysed_is_refused_before_any_work(tmp_path, monkeypatch):
    run = stored(tmp_path / "run", crowd(agents=50, years=2))
    entries = records(run)
    entries[1]["policy"] = "TheirOwnPolicy"
    hybrid.replay(write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path / "old")
    for words, message in [
        ([run, "--year", 3], "from 0 to 2"),
        ([run, "--out", run], "neither empty"),
        ([run, "--out", run / "world.db/report"], "cannot be written"),
        ([tmp_path / "old"], "without being re-simulated"),
    ]:
        done = cli("network", *words)
        assert (done.code, message in done.err) == (2, True)
    for module, extra in (("jax", "[train]"), ("sknetwork", "[studies]")):
        monkeypatch.setattr(extras, "find_spec", lambda name, missing=module: name != missing or None)
        assert extra in cli("network", run).err
    assert not (run / "network").exists()
