import pytest

import hybrid
from hybrid.errors import InputError, ReplayMismatch
from hybrid.orchestrator import following
from tests.support.habits import childless
from tests.support.runs import Interrupt, records, small, views, write_records

pytestmark = pytest.mark.slow

FOLLOWING = {
    "crowd.follow_personas": True,
    "personas.memory": "none",
    "personas.fraction": 0.04,
    "agents": 1200,
    "years": 5,
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("following") / "run"
    hybrid.run(small(FOLLOWING), folder, model=childless)
    return folder


def test_the_crowd_takes_up_a_habit_of_the_personas(path):
    alone = hybrid.run(small(FOLLOWING | {"crowd.follow_personas": False}), model=childless).yearly
    with hybrid.open_run(path) as run:
        followed = run.result().yearly
    assert followed[1]["births"] == alone[1]["births"]
    assert sum(it["births"] for it in followed[3:]) < sum(it["births"] for it in alone[3:]) / 2


def test_a_replay_takes_each_fit_from_the_record(path, tmp_path, monkeypatch):
    monkeypatch.delattr(following, "CorrectionFit")
    assert hybrid.replay(path, tmp_path, strict=True).checks["world"] == 5
    assert views(tmp_path) == views(path)


def test_an_edited_fit_is_caught(path, tmp_path):
    entries = records(path)
    fits = [it["state"]["correction"] for it in entries if "correction" in it.get("state", {})]
    next(it for it in fits if "search" in it.get("coefficients", {}))["coefficients"]["search"]["single"][
        "look"
    ]["intercept"] = 9
    with pytest.raises(ReplayMismatch):
        hybrid.replay(write_records(tmp_path / "edited.jsonl", entries, reseal=True), tmp_path / "run")


def test_a_fork_and_a_resumed_run_go_on_as_the_run_did(path, tmp_path):
    with hybrid.open_run(path) as run:
        digest = run.result().digest
    assert hybrid.fork(path, 3, tmp_path / "fork", model=childless).digest == digest
    assert hybrid.run(small(FOLLOWING), tmp_path / "cut", model=childless, watcher=Interrupt(2)).years == 2
    assert hybrid.resume(tmp_path / "cut", model=childless).digest == digest


def test_a_policy_with_no_chances_cannot_follow():
    class Idle:
        def decide(self, questions):
            return [0] * len(questions)

    with pytest.raises(InputError, match=r"crowd\.follow_personas"):
        hybrid.run(small(FOLLOWING), policy=Idle())
