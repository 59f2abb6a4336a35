"""A run that is paused within a year, and goes on under a version that words its requests otherwise."""

import json

import pytest

import hybrid
from hybrid.llm import inbox
from hybrid.orchestrator import setup
from hybrid.scenario import updating
from hybrid.scenario.materials import mind_files
from tests.support.runs import Notes, cli, one, query, records, served, small, written
from tests.support.server import Server
from tests.support.server.behaviours import example_of

TINY = {"agents": 100, "years": 3, "personas.fraction": 0.15, "personas.ask_anyway": 0.3}
SYSTEM = "prompts/identity.j2"


@pytest.fixture
def reword(tmp_path, monkeypatch):
    files = mind_files()
    files[SYSTEM] = written(tmp_path / "identity.j2", f"Take your time.\n{files[SYSTEM].read_text('utf-8')}")
    return lambda: monkeypatch.setattr(updating, "mind_files", lambda: files)


@pytest.fixture
def upgrade(reword, monkeypatch):
    def install():
        reword()
        for module in (setup, inbox):
            monkeypatch.setattr(module, "fingerprint", lambda: "later")

    return install


def test_replies_that_no_longer_fit_are_kept_counted_and_announced_first(upgrade, tmp_path):
    run = tmp_path / "run"
    with Server() as server:
        paused = hybrid.run(small(TINY | served(server) | {"llm.budget_usd": 0.006}), run)
    year = paused.years + 1
    lost = query(run, "SELECT id, cost_usd FROM calls WHERE year = :year ORDER BY id", year=year)
    assert paused.years > 0 < len(lost)
    upgrade()
    with Server() as server:
        result = hybrid.resume(
            run, served(server) | {"llm.budget_usd": 1}, watcher=(watcher := Notes(server))
        )
    [(warning, sent)] = watcher.said("cannot be used")
    assert sent == 0
    assert (
        f"{len(lost)} {'reply' if len(lost) == 1 else 'replies'} (${sum(it['cost_usd'] for it in lost):.4f})"
        in warning
    )
    assert watcher.said(f"From year {year} on") != []
    assert query(run, "SELECT id, cost_usd FROM calls WHERE unused = 1 ORDER BY id") == lost
    assert result.llm["calls"] == paused.llm["calls"] + server.delivered
    assert result.yearly[:year] == paused.yearly
    assert all("Take your time." in asked.system for asked in server.requests)
    assert f"earlier/{year}/{SYSTEM}" in {entry.get("name") for entry in records(run)}

    talk = one(run, "SELECT MIN(id) FROM conversations WHERE year = :year", year=year)
    shown = cli("show", run, "--conversation", talk, "--prompts", "--json").json
    assert {call["unused"] for line in shown["utterances"] for call in line.get("calls", ())} == {None}
    again = hybrid.replay(run, tmp_path / "again", strict=True)
    assert (again.digest, again.checks["requests"]) == (result.digest, 3 - paused.years)


def test_the_same_version_keeps_its_stored_templates_and_loses_nothing(reword, tmp_path):
    with Server() as server:
        hybrid.run(small(TINY | served(server) | {"llm.budget_usd": 0.003}), tmp_path / "run")
        reword()
        hybrid.resume(tmp_path / "run", {"llm.budget_usd": 1}, watcher=(watcher := Notes()))
    assert watcher.notes == []
    assert one(tmp_path / "run", "SELECT COUNT(*) FROM calls WHERE unused = 0") == server.delivered
    assert not any("Take your time." in asked.system for asked in server.requests)


@pytest.mark.parametrize("batch", [True, False])
def test_a_batch_that_no_longer_fits_is_collected_and_paid_for(upgrade, tmp_path, batch):
    class Impatient(Notes):
        def note(self, line):
            if "Waiting for batch" in line:
                raise KeyboardInterrupt

    run = tmp_path / "run"
    with Server() as server:
        scenario = small(TINY | served(server) | {"llm.batch": True, "llm.poll_seconds": 0.01}, years=1)
        assert hybrid.run(scenario, run, watcher=Impatient()).status == "paused"
        [sent] = server.batches.sizes
        upgrade()
        result = hybrid.resume(run, {"llm.batch": batch}, watcher=(watcher := Notes(server)))
    assert [count for _, count in watcher.said(f"{sent} requests in a batch cannot be used")] == [0]
    assert one(run, "SELECT COUNT(*) FROM calls WHERE unused = 1 AND cost_usd > 0") == sent
    assert (result.llm["calls"], result.llm["input_tokens"]) == (server.delivered, server.input_tokens)
    assert one(run, "SELECT COUNT(*) FROM _reservations") == 0
    assert hybrid.replay(run, tmp_path / "again", strict=True).llm["cost_usd"] == result.llm["cost_usd"]


def test_answers_written_into_an_outdated_inbox_are_kept(upgrade, tmp_path):
    run = tmp_path / "run"
    hybrid.run(small(TINY | {"llm.model": "inbox"}), run)
    header, *asked = map(json.loads, (run / "inbox.jsonl").read_text("utf-8").splitlines())
    answered = [it | {"answer": example_of(it["schema"], 1)} for it in asked]
    written(run / "inbox.jsonl", "\n".join(map(json.dumps, [header, *answered])))
    upgrade()
    assert hybrid.resume(run, watcher=(watcher := Notes())).status == "paused"
    assert watcher.said(f"{len(asked)} of the answers") != []
    kept = query(run, "SELECT reply FROM calls WHERE unused = 1")
    assert sorted(it["reply"] for it in kept) == sorted(json.dumps(it["answer"]) for it in answered)
    assert "Take your time." in (run / "inbox.jsonl").read_text("utf-8")


def test_a_users_template_is_never_replaced(upgrade, tmp_path):
    written(tmp_path / "own/identity.j2", "You are {{ identity.name }}, and always early.")
    hybrid.run(small(TINY | {"personas.prompts": tmp_path / "own"}), tmp_path / "run")
    upgrade()
    hybrid.fork(tmp_path / "run", 3, tmp_path / "fork", {"years": 5})
    assert one(tmp_path / "fork", "SELECT COUNT(*) FROM texts WHERE text LIKE '%Take your time%'") == 0
    assert one(tmp_path / "fork", "SELECT COUNT(*) FROM calls WHERE year > 3") > 0
