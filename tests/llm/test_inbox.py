import json
import re

import pytest

from hybrid.errors import InputError, Paused
from hybrid.scenario.llm import LLM
from tests.support.gateway import GOOD, play


@pytest.fixture
def resume(journal, tmp_path):
    return lambda turns=1: play(LLM(model="inbox"), journal, people=3, turns=turns, folder=tmp_path)


@pytest.fixture
def records(resume, tmp_path):
    with pytest.raises(Paused, match="3 requests wait"):
        resume()
    return [{"id": request["id"], "answer": GOOD} for request in pending(tmp_path)]


def pending(folder):
    header, *requests = map(json.loads, (folder / "inbox.jsonl").read_text().splitlines())
    assert header["version"] == 1
    return requests


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def test_a_conversation_is_played_through_files_and_replays(resume, journal, tmp_path):
    for turn in range(2):
        with pytest.raises(Paused, match=r"answers\.jsonl"):
            resume(turns=2)
        requests = pending(tmp_path)
        assert [request["person_id"] for request in requests] == [0, 1, 2]
        assert ("You heard" in requests[0]["user"]) == (turn == 1)
        assert "accept" in requests[0]["schema"]["properties"]["move"]["enum"]
        with (tmp_path / "answers.jsonl").open("a") as file:
            file.write(lines({"id": request["id"], "answer": GOOD, "by": "Ada"} for request in requests))
    answers, usage = resume(turns=2)
    assert (usage["calls"], usage["live_calls"], usage["cost_usd"]) == (6, 0, 0)
    assert {call.answered_by for call in journal.calls} == {"Ada"}
    assert not (tmp_path / "inbox.jsonl").exists()
    assert play(LLM(model="inbox"), journal, 3, 2, offline=True)[0] == answers


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("answers.json", lambda records: json.dumps(records, indent=2).encode("utf-16")),
        ("answers.jsonl.txt", lambda records: lines(records).replace("\n", ",\r\n\r\n").encode("utf-8-sig")),
        ("Answers-ada.txt", lambda records: f"# Ada\n```json\n{lines(records)}```".encode()),
        (
            "answers.jsonl",
            lambda all_: lines({"ID": it["id"], "Answer": json.dumps(GOOD)} for it in all_).encode(),
        ),
        ("ANSWERS.TXT", lambda records: re.sub('"(.*?)"', r"“\1”", lines(records)).encode()),
        (
            "answers.jsonl",
            lambda all_: (
                lines(all_).replace(": ", ":\u00a0").replace("null", "NULL").replace("}", ",}").encode()
            ),
        ),
        ("inbox.jsonl", lambda records: lines([{"version": 1}, *records]).encode()),
    ],
)
def test_answers_are_read_however_they_were_saved(resume, records, tmp_path, name, save):
    (tmp_path / name).write_bytes(save(records))
    assert [answer.value.move for answer in resume()[0]] == ["accept"] * 3


@pytest.mark.parametrize("name", ["answers.jsonl", "inbox.jsonl"])
def test_a_bad_answer_is_named_and_none_is_lost(resume, records, journal, tmp_path, name):
    text = lines([records[0], {**records[1], "answer": {**GOOD, "move": "elope"}}, records[2]])
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"{name}, line 2: .*y1/p1.*move: Input should be 'propose'"):
        resume()
    assert (len(journal.calls), (tmp_path / name).read_text()) == (2, text)
    (tmp_path / name).write_text(text + lines([{"id": records[1]["id"], "refuse": True}]))
    assert [answer.failure for answer in resume()[0]] == [None, "refusal", None]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('\n{"id": a}', "line 2, column 8: is not valid JSON"),
        ('{"id": "a", "answer": null, "refuze": true}', "Did you mean refuse"),
        ('{"id": "a", "refuse": "perhaps"}', "Write true"),
        ('{"id": "a", "answer": ' + "[" * 20 + "]" * 20 + "}", "more than 20 deep"),
        ('{"answer": {}}', "id is missing"),
        ('{"id": "a", "anwser": {}}', "Did you mean answer"),
        ('{"version": 2}', "Upgrade"),
        ("7", "not a JSON object"),
    ],
)
def test_a_broken_file_names_the_line_and_the_fix(resume, records, tmp_path, text, words):
    (tmp_path / "answers.jsonl").write_text(text)
    with pytest.raises(InputError, match=words):
        resume()


def test_some_answers_are_taken_and_a_mistyped_id_is_pointed_out(resume, records, tmp_path):
    (tmp_path / "answers.jsonl").write_text(lines([records[0], {"id": "typo", "answer": GOOD}]))
    for _ in range(2):
        with pytest.raises(Paused, match=r"2 requests wait.*\n.*line 2: no request has the id 'typo'[^\n]*$"):
            resume()
    assert [request["person_id"] for request in pending(tmp_path)] == [1, 2]


def test_the_answers_of_finished_years_are_not_taken_for_strays(resume, records, tmp_path):
    (tmp_path / "answers.jsonl").write_text(lines([{"id": "y0/p1/courtship/a/t0#123456", "answer": GOOD}]))
    with pytest.raises(Paused, match=r"3 requests wait.*then resume\.$"):
        resume()
