import gzip
import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.errors import InputError, ReplayMismatch
from tests.support.runs import cli, one, records, transcript_of, views, write_records


def first(entries, kind, year=3):
    return next(
        it for it in entries if it.get("type") == kind and it.get("year", year) >= year and it.get("place", 1)
    )


def refused(path, tmp_path):
    done = cli("replay", path, "--out", tmp_path / "again")
    assert done.code == 4
    assert not (tmp_path / "again").exists()
    return done.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_unpacked_and_resaved_transcript_replays_to_the_same_run(recorded, tmp_path, encoding):
    text = "".join(json.dumps(entry, sort_keys=True) + "\r\n" for entry in records(recorded)) + "\r\n"
    (tmp_path / "plain.jsonl").write_bytes(text.encode(encoding))
    assert hybrid.replay(tmp_path / "plain.jsonl", tmp_path / "again", strict=True).simulated
    assert views(tmp_path / "again") == views(recorded)
    assert transcript_of(tmp_path / "again") == transcript_of(recorded)


@pytest.mark.parametrize(
    ("kind", "field"), [("call", "reply"), ("call", "prompt"), ("utterance", "text"), ("decision", "reason")]
)
def test_an_edit_is_caught_with_its_year_and_call(recorded, tmp_path, kind, field):
    entries = records(recorded)
    entry = first(entries, kind)
    entry[field] += " "
    message = refused(write_records(tmp_path / "t.jsonl", entries), tmp_path)
    assert f"Year {entry['year']}, call {entry['place']}" in message
    assert "was edited" in message


def test_a_removed_call_is_named(recorded, tmp_path):
    entries = records(recorded)
    entries.remove(call := first(entries, "call"))
    assert f"Year {call['year']}, call {call['id']}" in refused(
        write_records(tmp_path / "t.jsonl", entries), tmp_path
    )


def test_a_cut_names_the_first_call_that_is_missing(recorded, tmp_path):
    entries = records(recorded)
    call = first(entries, "call")
    message = refused(write_records(tmp_path / "t.jsonl", entries[: entries.index(call)]), tmp_path)
    assert f"Year {call['year']}, call {call['id']}" in message
    assert "cut short" in message


@pytest.mark.parametrize("keep", [0.001, 0.7, 0.9999])
def test_a_cut_download_is_caught(recorded, tmp_path, keep):
    packed = (recorded / "transcript.jsonl.gz").read_bytes()
    (tmp_path / "t.gz").write_bytes(packed[: int(len(packed) * keep)])
    assert "cut short" in refused(tmp_path / "t.gz", tmp_path)


@given(st.data())
def test_any_line_that_is_removed_repeated_or_cut_is_caught(recorded, data):
    lines = transcript_of(recorded).splitlines(keepends=True)
    at = data.draw(st.integers(1, len(lines) - 1))
    ending = data.draw(st.sampled_from([lines[at + 1 :], [lines[at], *lines[at:]], [], [lines[at][:20]]]))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t.jsonl").write_text("".join(lines[:at] + ending))
        with pytest.raises(ReplayMismatch, match=r"Year \d+, .*call"):
            hybrid.replay(path, Path(folder) / "again")


def test_a_forged_reply_is_caught_by_living_it_again(recorded, tmp_path):
    entries = records(recorded)
    # A private thought is in no later prompt, unlike what was said.
    place = next(it for it in entries if it.get("type") == "decision" and not it["conversation_id"])["place"]
    call = next(it for it in entries if it.get("type") == "call" and it["place"] == place)
    call["reply"] = json.dumps(json.loads(call["reply"]) | {"motive": "Forged."})
    assert f"Year {call['year']}, call {place}" in refused(
        write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path
    )


@pytest.mark.parametrize("key", ["digest", "tfr"])
def test_a_forged_result_is_caught_by_living_it_again(recorded, tmp_path, key):
    entries = records(recorded)
    first(entries, "year")["figures"][key] = {"digest": "0" * 32, "tfr": 9.0}[key]
    assert f"Year 3: the world's {key}" in refused(
        write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path
    )


def test_a_transcript_that_needs_its_authors_policy_opens_whole_and_says_so(recorded, tmp_path):
    entries = records(recorded)
    entries[1]["policy"] = "TheirOwnPolicy"
    path, out = write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path / "old"
    assert cli("replay", path, "--out", out, "--strict").code == 4
    done = cli("replay", path, "--out", out, "--json")
    assert (done.code, done.json["simulated"], done.json["status"]) == (0, False, "finished")
    assert "not re-simulated" in done.err
    opened, original = views(out), views(recorded)
    assert all(
        opened[name] == original[name]
        for name in opened.keys() - {"people", "unions", "informal_ties", "transfers", "events"}
    )
    assert {row["speaker_id"] for row in opened["utterances"]} <= {row["id"] for row in opened["people"]}
    assert "not re-simulated" in cli("show", out).out
    assert (
        "conversation" in cli("show", out, "--person", one(out, "SELECT MIN(speaker_id) FROM utterances")).out
    )
    assert cli("fork", out, "--year", 1, "--out", tmp_path / "fork").code == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a transcript"),
        (b"seed = 1\n", "not a transcript"),
        (b"[" * 10**5, "not a transcript"),
        (b'{"format": "hybrid-transcript", "version": 3}\n', "Upgrade"),
        (b'{"format": "hybrid-transcript", "version": 2, "dynamics": 3}\n', "edition 3 .* Upgrade"),
    ],
    ids=["empty", "toml", "nested", "newer", "later edition"],
)
def test_what_is_no_transcript_is_bad_input(tmp_path, content, message):
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=message):
        hybrid.replay(tmp_path / "t", tmp_path / "again")


@pytest.mark.parametrize("filler", [b"\n", b" "])
def test_a_file_that_unpacks_to_too_much_is_refused(tmp_path, filler):
    (tmp_path / "t.gz").write_bytes(gzip.compress(filler * 10**6) * 200)
    with pytest.raises(InputError, match="too large"):
        hybrid.replay(tmp_path / "t.gz", tmp_path / "again")


def test_a_transcript_brings_no_address_price_budget_or_path(recorded, tmp_path):
    (tmp_path / "private.csv").write_text("name\nPrivate Person\n")
    entries = records(recorded)
    settings = entries[1]["settings"]
    settings["llm"] |= {
        "base_url": "http://127.0.0.1:9/v1",
        "budget_usd": 1e9,
        "price_input": 0,
        "price_output": 0,
    }
    settings["personas"] |= {"roster": str(tmp_path / "private.csv"), "prompts": str(tmp_path)}
    hybrid.replay(write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path / "again")
    with hybrid.open_run(tmp_path / "again") as run:
        assert run.scenario.llm == hybrid.Scenario.load().llm
    assert views(tmp_path / "again") == views(recorded)

    settings["llm"]["model"] = "litellm/huggingface/http://127.0.0.1:9/v1"
    with pytest.raises(InputError, match="web address"):
        hybrid.replay(write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path / "other")


@pytest.mark.parametrize(
    "template", ["{{ cycler.__init__.__globals__.os.mkdir('%s') }}", "{%% include '%s.txt' %%}"]
)
def test_a_template_in_a_transcript_runs_no_code_and_reads_no_file(recorded, tmp_path, template):
    (tmp_path / "mark.txt").write_text("private words")
    entries = records(recorded)
    for entry in entries:
        if entry.get("type") == "material" and entry["name"].startswith("prompts/"):
            entry["text"] = template % (tmp_path / "mark")
    with pytest.raises(InputError) as caught:
        hybrid.replay(write_records(tmp_path / "t.jsonl", entries, reseal=True), tmp_path / "again")
    assert "private words" not in str(caught.value)
    assert not (tmp_path / "mark").exists()
    assert not (tmp_path / "again").exists()
