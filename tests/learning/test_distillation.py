import re

import numpy as np
import pytest

import hybrid
from hybrid.crowd.correction.evidence import FALLBACK, MODEL, UNASKED
from hybrid.crowd.correction.policy import CorrectedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import KINDS
from hybrid.crowd.weights import read_weights
from hybrid.learning.run_evidence import read_evidence
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.world import search
from hybrid.world.questions import Child
from tests.support.runs import all_bytes, cli, one, query, served, small
from tests.support.server import Server, decline, preferring
from tests.support.worlds import founded

pytestmark = pytest.mark.slow

EVERY_QUESTION = {"personas.fraction": 0.25, "personas.ask_anyway": 1, "personas.memory": "none"}
FIELDS = {"kind": "O", "id": int, "choice": int, "shadow": int, "source": int, "by_plan": bool}
QUIET = ("nothing", "no", "secret_tie", "at_all")


def planted(asked):
    """Men go looking and women stay home. One call in ten is declined, and so falls back."""
    if asked.rng().random() < 0.1:
        return decline(asked)
    is_man = re.search(r"\b(wo)?man\b", asked.system + asked.user)[0] == "man"
    return preferring("look" if is_man else "stay_home", "every_year", *QUIET, "wait", "accept")(asked)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted") / "run"
    with Server(planted) as server:
        settings = EVERY_QUESTION | served(server) | {"llm.max_fallback_rate": 1}
        assert hybrid.run(small(settings, agents=700, years=3), folder).status == "finished"
    return folder


def test_the_evidence_is_the_stored_decisions(path):
    with hybrid.open_run(path) as run:
        tables = read_evidence(run, ProgressCallback()).tables
    found = np.array(
        [(kind.name, *row) for kind in KINDS for row in tables[kind.name][[*FIELDS][1:]].tolist()],
        [*FIELDS.items()],
    )
    for source, name in ((MODEL, "model"), (FALLBACK, "fallback")):
        stored = one(
            path, "SELECT COUNT(*) FROM decisions WHERE source = :name AND kind != 'reply'", name=name
        )
        assert np.count_nonzero((found["source"] == source) & ~found["by_plan"]) == stored > 0
    assert set(found["kind"][found["source"] == MODEL]) >= {"start", "secret"}
    assert UNASKED not in found["source"]

    # What follows from a plan is the persona's own, unless the call for that plan failed.
    planned = found[found["by_plan"]]
    own, failed = (planned[planned["source"] == source] for source in (MODEL, FALLBACK))
    children = own[own["kind"] == "child"]
    assert set(children["choice"]) == {Child.WAIT}
    assert Child.TRY in children["shadow"]
    assert len(failed) > 0
    sql = "SELECT person_id FROM decisions WHERE source = 'fallback' AND place LIKE '%/plan/%'"
    assert set(failed["id"]) <= {row["person_id"] for row in query(path, sql)}


def test_a_planted_policy_is_recovered_and_steers_the_crowd(path, tmp_path):
    before = all_bytes(path)
    found = cli("distill", path, "--out", out := tmp_path / "distilled.json", "--json").json
    assert found["by_plan"] > 0
    assert found["decisions"] - found["by_plan"] == one(
        path, "SELECT COUNT(*) FROM decisions WHERE source = 'model' AND kind != 'reply'"
    )
    held = found["held_out"]
    # The rarer kinds of question are left to the rules, so nothing of them can be recovered.
    fitted = [it for kind, it in found["by_kind"].items() if kind not in found["too_few"]]
    distilled, undistilled = (
        np.average([it[name] for it in fitted], weights=[it["decisions"] for it in fitted])
        for name in ("agreement", "undistilled_agreement")
    )
    assert distilled > 0.93 > 0.8 > undistilled
    assert held["log_loss"] < held["undistilled_log_loss"] / 2
    assert all_bytes(path) == before

    world = founded(agents=2000, seed=9)
    questions, weights = search.ask(world), read_weights(out.read_text(), "")
    choices, men = (
        CorrectedPolicy(RulePolicy(world.scenario), weights, wider_terms=True).decide(questions),
        questions.view["sex"] == 1,
    )
    assert np.mean(choices[men] == 1) > 0.85
    assert np.mean(choices[~men] == 0) > 0.95
    assert "already exists" in cli("distill", path, "--out", out).err


def test_too_little_data_is_said_and_nothing_is_written(tmp_path):
    hybrid.run(small(years=2), tmp_path / "run")
    done = cli("distill", tmp_path / "run", "--out", tmp_path / "distilled.json")
    assert (done.code, "too little data" in done.err) == (2, True)
    assert not (tmp_path / "distilled.json").exists()
