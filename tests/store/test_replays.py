"""Everything in replays/ replays exactly."""

import json

import pytest

from hybrid.scenario.files import bundled
from tests.support.runs import cli, one, query, written

TRANSCRIPTS = sorted(bundled("replays").glob("*.jsonl.gz"))


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.name)
def test_a_transcript_replays_strictly_and_is_labelled(path, tmp_path):
    done = cli("replay", path, "--out", tmp_path, "--strict", "--json").json
    assert (done["status"], done["simulated"], done["llm"]["live_calls"]) == ("finished", True, 0)
    assert one(tmp_path, "SELECT COUNT(*) FROM utterances WHERE source = 'model'") > 0
    assert "no evidence about people" in one(tmp_path, "SELECT plan FROM _run")
    assert f"## {path.name}" in (path.parent / "README.md").read_text("utf-8")
    if path.name == "showcase.jsonl.gz":
        outcomes = {row["outcome"] for row in query(tmp_path, "SELECT outcome FROM conversations")}
        assert outcomes >= {"agreed", "refused", "parted"}
        assert one(tmp_path, "SELECT COUNT(DISTINCT driver) FROM people") == 3
    if path.name == "sps.jsonl.gz":
        talks, calls = query(tmp_path, "SELECT * FROM conversations"), query(tmp_path, "SELECT * FROM calls")
        context = {it["person_id"]: it["answered_by"] for it in calls}
        assert all(context[it["person_id"]] == it["answered_by"] for it in calls)
        for talk in talks:
            contexts = [context[it] for it in json.loads(talk["people"]) if it in context]
            assert len(set(contexts)) == len(contexts)
        assert (len(calls), sum(it["rival_id"] is not None for it in talks)) == (410, 34)


def test_every_transcript_is_there():
    assert [path.name for path in TRANSCRIPTS] == ["showcase.jsonl.gz", "smollm2.jsonl.gz", "sps.jsonl.gz"]


def test_the_manual_s_path_finds_a_bundled_one_unless_the_user_has_that_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("replay", "replays/smollm2.jsonl.gz", "--out", "run", "--json").json["llm"]["calls"] == 117
    assert "replays/other.jsonl.gz: cannot be" in cli("replay", "replays/other.jsonl.gz", "--out", "b").err
    written(tmp_path / "replays" / "smollm2.jsonl.gz", "My own.")
    assert cli("replay", "replays/smollm2.jsonl.gz", "--out", "b").code != 0
