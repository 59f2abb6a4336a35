"""All that was stored with edition 2 opens, replays, forks and goes on."""

import json
import shutil

import pytest

import hybrid
from hybrid.review.coding.records import Mark, Memo
from hybrid.store.post_run_journal import PostRunJournal
from tests.support.release import SECOND, answer_the_inbox, hashed
from tests.support.review import reviewing
from tests.support.runs import cli, one, query
from tests.support.server import Server

RUNS = SECOND.facts["runs"]
SLOW = pytest.mark.slow
#: The bundled replay has 10,000 people.
EVERY_RUN = [*SECOND.stored, pytest.param("sps", marks=SLOW)]


@pytest.mark.parametrize("name", SECOND.stored)
def test_it_opens_whole_and_reading_leaves_it_as_it_was(name, db, tmp_path):
    run = SECOND.released(name, tmp_path / "run", db)
    before = {path: path.read_bytes() for path in run.rglob("*.*")}
    SECOND.assert_whole(run, name, db)
    assert cli("show", run, *(["--db", db] if db else [])).code == 0
    assert {path: path.read_bytes() for path in run.rglob("*.*")} == before


@pytest.mark.parametrize("name", EVERY_RUN)
def test_it_replays_strictly_to_the_same_run(name, tmp_path):
    result = hybrid.replay(SECOND.transcript(name), tmp_path / "run", strict=True)
    SECOND.assert_whole(tmp_path / "run", name)
    assert [result.checks[check] for check in ("seals", "replies", "world")] == [RUNS[name]["years"]] * 3


@SLOW
@pytest.mark.parametrize("name", ["scripted", "paid", "fork"])
def test_it_forks_under_its_own_edition_and_the_fork_replays(name, db, tmp_path):
    run, year = SECOND.released(name, tmp_path / "run", db), RUNS[name]["years"] - 1
    changes = {"law.childcare_subsidy": 0.1, "llm.model": "scripted", "years": year + 2}
    result = hybrid.fork(run, year, tmp_path / "fork", changes, db=db)
    assert (result.status, result.years, result.settings["edition"]) == ("finished", year + 2, 2)
    assert SECOND.past(tmp_path / "fork", year, db) == SECOND.past(run, year, db)
    assert hybrid.replay(tmp_path / "fork", tmp_path / "again", strict=True).digest == result.digest


def test_a_crowd_forked_with_no_change_ends_where_it_did(db, tmp_path):
    hybrid.fork(SECOND.released("crowd", tmp_path / "run", db), 7, tmp_path / "fork", db=db)
    SECOND.assert_whole(tmp_path / "fork", "crowd", db)


@pytest.mark.parametrize("name", ["budget", "batch", "inbox"])
def test_a_paused_run_finishes_and_pays_for_no_recorded_call(name, db, tmp_path):
    run, year = SECOND.released(name, tmp_path / "run", db), RUNS[name]["years"]
    before, held = SECOND.past(run, year, db), RUNS[name]["views"]["calls"][0]
    id_, bodies = list(json.loads((SECOND.archive() / "batches.json").read_text("utf-8")).items())[bool(db)]
    with Server() as server:
        server.batches._jobs.update(dict.fromkeys(range(100)))  # New batches get higher numbers.
        in_flight = server.batches._jobs[id_] = {"bodies": bodies, "polls": 0}
        transport = {"llm.base_url": server.url(), "llm.poll_seconds": 0.01, "llm.budget_usd": 1}
        for _ in range(100):
            if name == "inbox":
                answer_the_inbox(run)
            if (result := hybrid.resume(run, {} if name == "inbox" else transport, db=db)).status != "paused":
                break
    assert (result.status, result.settings["edition"]) == ("finished", 2)
    assert SECOND.past(run, year, db) == before
    if name == "inbox":
        assert one(run, "SELECT COUNT(*) FROM decisions WHERE source = 'person'", db) > 0
    else:
        assert one(run, "SELECT COUNT(*) FROM calls", db) - held == server.delivered > 0
    assert ("ended" in in_flight) == (name == "batch")
    again = hybrid.replay(run, tmp_path / "again", strict=True)
    assert (again.digest, again.llm["cost_usd"]) == (result.digest, result.llm["cost_usd"])


def test_codings_keep_their_subcodes_and_settlements(tmp_path):
    run = SECOND.released("paid", tmp_path / "run")
    hybrid.replay(SECOND.transcript("paid"), tmp_path / "again")
    assert cli("merge", tmp_path / "again", SECOND.archive() / "codings.jsonl").code == 0
    for path in (run, tmp_path / "again"):
        with reviewing(path) as reader:
            codings, segments = reader.corpus.codings, reader.named("Ada").table("segments")
            assert reader.corpus.key == RUNS["paid"]["key"]
            shown = [(it["code"], it["parent"], it["coders"], it["settled"]) for it in segments]
            assert shown == [("rent", "money", "Bo", "upheld"), ("money", "", "Bo", "")]
            assert {mark.moved_by for mark in codings.standing(Mark)} == {"Ada", ""}
            assert [memo.text for memo in codings.standing(Memo)] == ["An example memo, model-written."]
    assert [call.place.purpose for call in PostRunJournal(run / "asides.jsonl").calls] == ["interview"]


def test_a_measure_of_the_users_own_is_kept(tmp_path):
    with hybrid.open_run(SECOND.released("scripted", tmp_path / "run")) as run:
        assert [row["richest"] for row in run.result().yearly] == [
            run.state(year)["wealth"].max() for year in range(RUNS["scripted"]["years"] + 1)
        ]


@pytest.mark.parametrize("world", SECOND.facts["worlds"], ids=lambda it: it["digest"][:6])
def test_the_second_edition_gives_the_same_world(world, monkeypatch):
    monkeypatch.chdir(SECOND.archive())
    written = world["scenario"] == "resolved.toml" or world["settings"].get("society") == "sweden.toml"
    settings = world["settings"] | {"personas.fraction": 0} | ({} if written else {"edition": 2})
    result = hybrid.run(hybrid.Scenario.load(world["scenario"], settings))
    columns = SECOND.facts["columns"]["yearly"]
    assert (result.settings["edition"], result.digest) == (2, world["digest"])
    assert hashed([{name: row[name] for name in columns} for row in result.yearly]) == world["yearly"]


@SLOW
def test_its_runs_are_interviewed_and_extrapolated(tmp_path):
    run = SECOND.released("paid", tmp_path / "run")
    [said] = query(run, "SELECT person_id FROM persona_spells WHERE end_year IS NULL ORDER BY 1 LIMIT 1")
    assert cli("interview", run, "--person", said["person_id"], "--model", "scripted", "Why?").code == 0
    done = cli("extrapolate", run, "--seeds=3", "--workers=1", "--out", tmp_path / "all", "--json")
    assert sum(it["n"] for it in done.json["decisions"]) > 0


@SLOW
@pytest.mark.parametrize("name", ["comparison", "multiverse", "extrapolation"])
def test_its_studies_are_reported(name, tmp_path):
    study = shutil.copytree(SECOND.archive() / "studies" / name, tmp_path / name)
    assert cli("report", study, "--out", tmp_path / "again").code == 0
    assert "<table" in (tmp_path / "again" / "report.html").read_text("utf-8")


@SLOW
def test_its_comparison_goes_on_from_its_trials(tmp_path):
    study = shutil.copytree(SECOND.archive() / "studies" / "comparison", tmp_path / "study")
    trials = sorted((study / "trials").iterdir())
    size = "--seeds=2 --agents=150 --years=5 --workers=1 --set=personas.fraction=0 --set=edition=2"
    assert cli("compare", "monogamy", "sps", *size.split(), "--out", study).code == 0
    assert sorted((study / "trials").iterdir()) == trials


@SLOW
def test_its_training_loads():
    from hybrid.learning.checkpoint import load

    checkpoint = load(SECOND.archive() / "training" / "checkpoint.npz")
    assert (checkpoint.scenario.edition, checkpoint.done) == (2, 2)
