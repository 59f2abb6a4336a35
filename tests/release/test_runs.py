"""Every run that the first release stored opens, replays, forks and goes on."""

import csv
import json
import shutil

import pytest

import hybrid
from hybrid.crowd.correction import evidence
from hybrid.learning.run_evidence import read_evidence
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.world.questions import YEARLY_KINDS
from tests.support.release import (
    RELEASE,
    STORED,
    answer_the_inbox,
    archive,
    assert_whole,
    hashed,
    past,
    released,
    transcript,
)
from tests.support.review import reviewing
from tests.support.runs import Notes, cli, one, query, records
from tests.support.server import Server

RUNS = RELEASE["runs"]
WITH_PERSONAS = sorted(RUNS.keys() - {"crowd"})


def at(db):
    return ["--db", db] if db else []


@pytest.mark.parametrize("name", STORED)
def test_it_opens_whole_and_reading_leaves_it_as_it_was(name, db, tmp_path):
    run = released(name, tmp_path / "run", db)
    before = {path.name: path.read_bytes() for path in run.iterdir()}
    assert_whole(run, name, db)
    assert cli("show", run, *at(db)).code == 0
    assert one(run, "SELECT version_num FROM alembic_version", db) == "0001"
    assert {path.name: path.read_bytes() for path in run.iterdir()} == before


@pytest.mark.parametrize("name", RUNS)
def test_it_replays_strictly_to_the_same_run(name, db, tmp_path):
    result = hybrid.replay(transcript(name), tmp_path / "run", strict=True, db=db)
    assert_whole(tmp_path / "run", name, db)
    assert [result.checks[check] for check in ("seals", "replies", "world")] == [RUNS[name]["years"]] * 3
    assert result.llm["live_calls"] == 0


@pytest.mark.parametrize("name", RUNS)
def test_it_forks_under_its_own_edition_and_the_fork_replays(name, db, tmp_path):
    run, year = released(name, tmp_path / "run", db), (RUNS[name]["years"] + 1) // 2
    changes = {"law.childcare_subsidy": 0.1, "llm.model": "scripted", "llm.batch": False, "years": year + 2}
    with Server() as server:
        changes |= {"llm.base_url": server.url()} if name == "budget" else {}  # For its embeddings.
        result = hybrid.fork(run, year, tmp_path / "fork", changes | {"llm.budget_usd": 1}, db=db)
    assert (result.status, result.years, result.settings["edition"]) == ("finished", year + 2, 1)
    assert past(tmp_path / "fork", year, db) == past(run, year, db)
    again = hybrid.replay(tmp_path / "fork", tmp_path / "again", strict=True)
    assert again.digest == result.digest
    assert again.checks["requests"] >= 2


def test_a_crowd_forked_with_no_change_ends_where_it_did(db, tmp_path):
    run = released("crowd", tmp_path / "run", db)
    hybrid.fork(run, 7, tmp_path / "fork", db=db)
    assert_whole(tmp_path / "fork", "crowd", db)


@pytest.mark.parametrize("name", WITH_PERSONAS)
def test_it_is_interviewed_exported_and_read_for_distilling(name, db, tmp_path):
    run = released(name, tmp_path / "run", db)
    who = one(run, "SELECT MIN(person_id) FROM decisions", db)
    asked = cli("interview", run, "--person", who, "--model", "scripted", "Are you happy?", "--json", *at(db))
    assert asked.code == 0, asked.err
    assert cli("export", run, "--format", "csv", "--out", tmp_path / "tables", *at(db)).code == 0
    for view in ("decisions", "utterances", "memories"):
        with (tmp_path / "tables" / f"{view}.csv").open(encoding="utf-8-sig", newline="") as file:
            assert len(list(csv.DictReader(file))) == RUNS[name]["views"][view][0]
    for form in ("markdown", "qdpx", "graphml"):
        assert cli("export", run, "--format", form, "--out", tmp_path / f"all.{form}", *at(db)).code == 0
    with hybrid.open_run(run, db=db) as opened:
        tables = read_evidence(opened, ProgressCallback()).tables
    # As the release listed them: in the order of asking, and with its numbers for the sources.
    sources = [evidence.UNASKED, evidence.MODEL, evidence.SCRIPTED, evidence.FALLBACK]
    found = [
        [year, *ids, f"{kind.name}.{kind.options(choice).name.lower()}", sources.index(source)]
        for kind in YEARLY_KINDS
        for year, *ids, choice, source in tables[kind.name][
            ["year", "id", "other_id", "choice", "source"]
        ].tolist()
        if source != evidence.CROWD
    ]
    assert hashed([it[1:] for it in sorted(found, key=lambda it: it[0])]) == RUNS[name]["examples"]


@pytest.mark.slow
def test_they_are_distilled_together(db, tmp_path):
    runs = [released(name, tmp_path / name, db) for name in WITH_PERSONAS]
    done = cli("distill", *runs, "--out", tmp_path / "weights.json", *at(db))
    assert done.code == 0, done.err
    learned = {"crowd.weights": tmp_path / "weights.json", "crowd.learned_share": 1, "personas.fraction": 0}
    assert hybrid.run(hybrid.Scenario.load("sps", learned, agents=100, years=2)).status == "finished"


def assert_went_on(run, name, result, before, db, tmp_path):
    assert result.status == "finished", result.reason
    assert past(run, RUNS[name]["years"], db) == before
    with hybrid.open_run(run, db=db) as opened:
        assert opened.scenario.edition == 1
    again = hybrid.replay(run, tmp_path / "again", strict=True)
    assert (again.digest, again.llm["cost_usd"]) == (result.digest, result.llm["cost_usd"])
    assert again.checks["requests"] >= result.years - RUNS[name]["years"]


def test_the_run_that_its_budget_paused_finishes_and_pays_for_no_recorded_year(db, tmp_path):
    run = released("budget", tmp_path / "run", db)
    before, held = past(run, 2, db), query(run, "SELECT id FROM calls", db)
    with Server() as server:
        watcher = Notes(server)
        result = hybrid.resume(
            run, {"llm.base_url": server.url(), "llm.budget_usd": 1}, db=db, watcher=watcher
        )
    calls = query(run, "SELECT id, year, unused, cost_usd FROM calls", db)
    new = [call for call in calls if {"id": call["id"]} not in held]
    assert len(calls) - len(new) == len(held)
    assert (len(new), min(call["year"] for call in new)) == (server.delivered, 3)
    assert result.llm["cost_usd"] == pytest.approx(
        RUNS["budget"]["cost_usd"] + sum(it["cost_usd"] for it in new)
    )
    if any(call["unused"] for call in calls):
        assert [sent for _, sent in watcher.said("cannot be used")] == [0]
    assert_went_on(run, "budget", result, before, db, tmp_path)


def test_the_batch_in_flight_is_collected_and_counted(db, tmp_path):
    run = released("batch", tmp_path / "run", db)
    before = past(run, 1, db)
    with Server() as server:
        for id_, bodies in json.loads((archive() / "batches.json").read_text("utf-8")).items():
            server.batches._jobs[id_] = {"bodies": bodies, "polls": 0}
        transport = {"llm.base_url": server.url(), "llm.poll_seconds": 0.01}
        result = hybrid.resume(run, transport, db=db)
    assert "ended" in server.batches._jobs["batch-13" if db else "batch-6"]
    assert one(run, "SELECT COUNT(*) FROM calls WHERE year > 1", db) == server.delivered
    assert one(run, "SELECT COUNT(*) FROM _reservations", db) == 0
    assert_went_on(run, "batch", result, before, db, tmp_path)


def test_the_run_that_waits_on_its_inbox_finishes_and_keeps_every_answer(db, tmp_path):
    run = released("inbox", tmp_path / "run", db)
    before = past(run, 1, db)
    for _ in range(100):
        answer_the_inbox(run)
        if (result := hybrid.resume(run, db=db)).status == "finished":
            break
    answered = {json.loads(line)["id"] for line in (run / "answers.jsonl").read_text("utf-8").splitlines()}
    assert answered == {row["id"].rpartition(".")[0] for row in query(run, "SELECT id FROM calls", db)}
    assert_went_on(run, "inbox", result, before, db, tmp_path)


def test_the_users_own_files_go_on_being_used(db, tmp_path):
    run = released("own", tmp_path / "run", db)
    hybrid.fork(run, 4, tmp_path / "fork", {"years": 25}, db=db)
    entries = records(tmp_path / "fork")
    texts = {it["id"]: it["text"] for it in entries if it.get("type") == "text"}
    calls = [it for it in entries if it.get("type") == "call" and it["year"] > 4]
    assert all("one year at a time" in "".join(map(texts.get, it["system_ids"])) for it in calls)
    assert any("over the washing-up" in it["prompt"] for it in calls)
    cards = "SELECT p.name FROM people p JOIN _personas ON person_id = p.id WHERE from_card ORDER BY id"
    assert query(tmp_path / "fork", cards, db) == query(run, cards, db) != []


def test_what_the_user_had_given_is_not_asked_for_again(tmp_path):
    with hybrid.open_run(released("budget", tmp_path / "run")) as run:
        assert not run.scenario.llm.unconfirmed & {"base_url", "budget_usd"}


def test_codings_and_addresses_outlast_an_upgrade(tmp_path):
    run = released("paid", tmp_path / "run")
    hybrid.resume(run, {"llm.concurrency": 2})
    assert_whole(run, "paid")
    hybrid.replay(transcript("paid"), tmp_path / "again")
    assert cli("merge", tmp_path / "again", archive() / "codings.jsonl").code == 0
    with reviewing(run) as kept, reviewing(tmp_path / "again") as merged:
        assert kept.corpus.key == merged.corpus.key == RUNS["paid"]["key"]
        assert list(kept.corpus.codings.codes()) == list(merged.corpus.codings.codes()) != []


@pytest.mark.parametrize("world", RELEASE["worlds"], ids=lambda it: it["digest"][:6])
def test_the_first_edition_gives_the_first_releases_world(world, monkeypatch):
    monkeypatch.chdir(archive())
    written = world["scenario"] == "resolved.toml" or world["settings"].get("society") == "sweden.toml"
    settings = world["settings"] | {"personas.fraction": 0} | ({} if written else {"edition": 1})
    result = hybrid.run(hybrid.Scenario.load(world["scenario"], settings))
    columns = RELEASE["columns"]["yearly"]
    assert (result.settings["edition"], result.digest) == (1, world["digest"])
    assert hashed([{name: row[name] for name in columns} for row in result.yearly]) == world["yearly"]


def test_its_studies_are_reported_and_go_on_from_their_trials(tmp_path):
    for name in ("study", "study-with-personas"):
        shutil.copytree(archive() / name, tmp_path / name)
        assert cli("report", tmp_path / name, "--out", tmp_path / f"{name}.html").code == 0
    study = tmp_path / "study"
    held, trials = json.loads((study / "study.json").read_text()), sorted((study / "trials").iterdir())
    size = "--seeds=2 --agents=150 --years=5 --workers=1 --set=personas.fraction=0 --set=edition=1"
    assert cli("compare", "monogamy", "sps", *size.split(), "--out", study).code == 0
    assert sorted((study / "trials").iterdir()) == trials
    assert json.loads((study / "study.json").read_text())["design"] == held["design"]


@pytest.mark.slow
def test_its_training_is_of_the_first_edition():
    from hybrid.learning.checkpoint import load

    checkpoint = load(archive() / "training" / "checkpoint.npz")
    assert (checkpoint.scenario.edition, checkpoint.done) == (1, 2)
