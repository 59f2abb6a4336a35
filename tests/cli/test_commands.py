import csv
import io
import shlex
import tomllib
from pathlib import Path

import pytest

import hybrid
from tests.support.review import reviewing
from tests.support.runs import all_bytes, cli, flags, one, served, small
from tests.support.server import Server, at_random

HOSTILE = "[bold red]\x1b[2J:smile: \x00 ß 语\u2028"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    (folder / "cast.csv").write_text("name\n=Ada() [red]Byron\n")
    hybrid.run(small({"personas.roster": str(folder / "cast.csv")}), folder / "run")
    return folder / "run"


@pytest.fixture
def who(path):
    return one(path, "SELECT MIN(speaker_id) FROM utterances WHERE place IS NOT NULL")


def test_json_is_one_object_with_the_public_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("run", "monogamy", "--agents", 200, "--years", 3, "--seed", 4, "--no-store", "--json")
    assert (
        done.json["digest"]
        == hybrid.run(hybrid.Scenario.load("monogamy", agents=200, years=3, seed=4)).digest
    )
    assert list(done.json)[:7] == ["status", "years", "digest", "agent_years", "seconds", "metrics", "llm"]
    assert done.json["metrics"].keys() >= {
        "population",
        "tfr",
        "wellbeing",
        "wealth_gini",
        "mean_tfr",
        "mean_wellbeing",
    }
    assert done.json["llm"].keys() == {
        "calls",
        "live_calls",
        "input_tokens",
        "output_tokens",
        "cost_usd",
        "fallbacks",
        "refusals",
    }
    assert list(tmp_path.iterdir()) == []


def test_no_command_overwrites_a_run(path):
    before = all_bytes(path)
    for words in (["run", *flags()], ["replay", path], ["fork", path, "--year", 1]):
        done = cli(*words, "--out", path)
        assert (done.code, "already holds a run" in done.err) == (2, True)
    assert "not an empty folder" in cli("run", *flags(), "--out", path.parent).err
    assert all_bytes(path) == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run", "--out runs/first"),
        ("run spss --no-store", "Did you mean sps"),
        ("run --no-store --set law.stigmas=1", "Did you mean stigma"),
        ("run --no-store --agents 0", "agents is 0"),
        ("run --no-store --model gpt-6", "openai/NAME"),
        ("run --no-store --model inbox", "Give --out"),
        ("run --no-store --db postgresql://127.0.0.1/none", "--db needs --out"),
        ("run --out {new} --db mysql://x", "not a PostgreSQL address"),
        ("check --set personas.roster=nobody.csv", "nobody.csv"),
        ("resume {new}", "holds no run"),
        ("show " + "x" * 300, "Check the path"),
        ("replay {new} --out {new}", "cannot be read"),
        ("show {run}/transcript.jsonl.gz", "hybrid replay"),
        ("show {run} --person 99999999999999999999", "no person"),
        ("show {run} --conversation 99999999999999999999", "no conversation"),
        ("interview {run} --person 1 Why?", "in the crowd"),
        ("survey {run} --year 7", "years 0 to 6"),
        ("survey {run} -q anxeity", "Did you mean anxiety"),
        ("survey {run} --set seed=3", "Only llm"),
        ("survey {run} --out {run}/world.db", "exists"),
    ],
)
def test_bad_input_exits_2_and_names_the_fix(path, tmp_path, words, message):
    done = cli(*(word.format(run=path, new=tmp_path / "new") for word in words.split()))
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert not (tmp_path / "new").exists()


def test_check_prints_settings_that_load_again(tmp_path):
    done = cli("check", "roadmap", "--set", "law.inheritance=primogeniture")
    (tmp_path / "again.toml").write_text(done.out)
    assert tomllib.loads(done.out)["law"]["inheritance"] == "primogeniture"
    assert cli("check", tmp_path / "again.toml").out == done.out


def test_the_model_flag_wins_over_a_files_list_of_models(tmp_path):
    (tmp_path / "paid.toml").write_text('[personas]\nmodels = ["openai/gpt-6-luna"]\n')
    done = cli(
        "run", tmp_path / "paid.toml", *flags({"years": 1}), "--model", "scripted", "--no-store", "--json"
    )
    assert done.json["digest"] == hybrid.run(small(years=1)).digest


def test_show_leads_from_the_run_to_a_life_a_conversation_and_its_prompt(path, who):
    assert one(path, "SELECT digest FROM yearly WHERE year = 6") in cli("show", path).out
    talk = one(path, "SELECT MIN(conversation_id) FROM utterances WHERE speaker_id = :who", who=who)
    assert f"conversation {talk}," in cli("show", path, "--person", who).out
    shown = " ".join(cli("show", path, "--conversation", talk, "--prompts").out.split())
    prompt = one(
        path,
        "SELECT MIN(prompt) FROM utterances JOIN calls USING (place) WHERE conversation_id = :id",
        id=talk,
    )
    assert " ".join(prompt.split()) in shown
    assert shown.count("[scripted]") == one(
        path, "SELECT COUNT(*) FROM utterances WHERE conversation_id = :id", id=talk
    )


def test_what_a_model_says_stays_text_and_can_be_searched(tmp_path):
    def hostile(asked):
        return {key: HOSTILE if key == "speech" else value for key, value in at_random(asked).items()}

    with Server(hostile) as server:
        result = hybrid.run(small(served(server), years=2), tmp_path / "run")
    hits = cli("show", tmp_path / "run", "--search", "SS 语", "--json").json["matches"]
    shown = cli("show", tmp_path / "run", "--conversation", hits[0]["conversation_id"], "--prompts").out
    assert "[bold red]\\x1b[2J:smile:" in shown
    assert "\x1b" not in shown + cli("show", tmp_path / "run", "--search", "语").out
    assert cli("show", tmp_path / "run", "--search", "%", "--json").json == {"matches": []}
    assert hybrid.replay(tmp_path / "run", tmp_path / "again").digest == result.digest


def test_interviews_and_surveys_leave_the_run_as_it_was(path, who, tmp_path, monkeypatch):
    before = all_bytes(path)
    assert "[scripted]" in cli("interview", path, "--person", who, "Are you happy?").out
    monkeypatch.setattr("sys.stdin", io.StringIO("Why?\n\nAnd then?\n"))
    done = cli("interview", path, "--person", who, "--year", 2, "--json").json
    assert (done["year"], [reply["question"] for reply in done["replies"]]) == (2, ["Why?", "And then?"])
    recalled = [each["memory_id"] for reply in done["replies"] for each in reply["thought"]["recalled"]]
    assert recalled
    assert all(one(path, "SELECT year FROM memories WHERE id = :id", id=id_) <= 2 for id_ in recalled)

    (result,) = cli("survey", path, "--year", 0, "-q", "anxiety", "--out", tmp_path / "s.csv", "--json").json[
        "questionnaires"
    ]
    rows = list(csv.DictReader(io.StringIO((tmp_path / "s.csv").read_text("utf-8-sig"))))
    totals = {row["person_id"]: int(row["total"]) for row in rows}
    assert len(totals) == result["answered"] == one(path, "SELECT COUNT(*) FROM personas WHERE year = 0")
    assert result["mean"] == pytest.approx(sum(totals.values()) / len(totals))
    assert "'=Ada() [red]Byron" in {row["name"] for row in rows}
    assert "Life satisfaction" in cli("survey", path).out
    assert all_bytes(path) == before


def test_a_paid_survey_keeps_its_replies_across_a_pause(tmp_path):
    calls = hybrid.run(small(years=1), tmp_path).llm["calls"]
    with Server() as server:
        words = [
            "survey",
            tmp_path,
            "-q",
            "anxiety",
            "--model",
            "openai/gpt-6-luna",
            "--base-url",
            server.url(),
            "--json",
        ]
        assert cli(*words, "--budget", 0.002).code == 3
        first = server.delivered
        done = cli(*words).json
    assert 0 < first < server.delivered == done["personas"]
    assert done["llm"]["live_calls"] == server.delivered - first
    assert one(tmp_path, "SELECT COUNT(*) FROM calls") == calls


@pytest.mark.slow
def test_the_demo_works_twice_and_what_it_suggests_works_too(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    words = ["demo", "--out", tmp_path, "--agents", 1500, "--years", 6]
    first = cli(*words)
    assert all(word in first.out for word in ("monogamy", "sps", "and scripted", "[model]", "Model-written"))
    assert cli(*words).out == first.out
    report, _, ideas = first.out.partition("Try next\n")
    assert max(len(line) for line in report.splitlines() if "report.html" not in line) <= 80
    for law in ("monogamy", "sps"):
        assert f" {one(tmp_path / law, 'SELECT population FROM yearly WHERE year = 6'):,} " in report
    commands = [each for line in ideas.splitlines() if (each := shlex.split(line, comments=True))]
    assert [command[1] for command in commands] == ["review", "review", "show", "fork", "audit", "estimate"]
    for command in commands[:2]:
        with reviewing(*map(Path, command[2:])) as reader:
            assert reader.page("/search").results
    assert [cli(*command[1:]).code for command in commands[2:4]] == [0, 0]
    assert "scripted" in (tmp_path / "report" / "report.html").read_text()
    assert one(tmp_path / "sps", "SELECT COUNT(DISTINCT driver) FROM people") == 3
    assert cli(*words[:-1], 1, "--json").json["sps"]["path"] == str(tmp_path / "sps-2")
