"""`hybrid probe` as a user runs it: against the loopback server, and through the inbox."""

import csv
import json
import re

import pytest

from hybrid.errors import InputError
from hybrid.llm.calls import Reservation
from hybrid.studies.probing.folder import ProbeFolder, ProbeJournal
from tests.support import probe_minds as minds
from tests.support.runs import MODELS, cli
from tests.support.server import Asked, Reply, Server, agree, at_random

pytestmark = pytest.mark.slow

REQUESTS = 260


def probe(server, *more, sdk="openai"):
    return cli("probe", "--model", MODELS[sdk], "--base-url", server.url(sdk), *more)


def failed(found):
    return [it["id"] for it in found["checks"] if it["passed"] is False]


@pytest.mark.parametrize(
    ("behaviour", "checks", "words"),
    [
        (at_random, ["facts"], "do not follow the facts"),
        (minds.first_in_prompt, ["position", "facts"], "first option in the prompt's list 100%"),
        (minds.first_in_schema, ["schema_position", "facts"], "first option in the reply's schema"),
        (agree, ["agreeableness", "facts"], "accepted 100%"),
    ],
)
def test_a_server_that_ignores_the_scene_is_unfit_for_its_own_reason(behaviour, checks, words):
    with Server(behaviour) as server:
        done = probe(server, "--json")
    assert (done.code, done.json["fit"], failed(done.json)) == (0, False, checks)
    assert words in done.json["reason"]
    assert done.json["llm"]["calls"] == server.delivered == REQUESTS
    assert done.json["llm"]["cost_usd"] < 0.1
    said = re.search(r"260 calls, with ([\d,]+) to ([\d,]+) tokens in .* about \$0\.\d+", done.err)
    low, high = (int(it.replace(",", "")) for it in said.groups())
    assert low < server.input_tokens < high


def test_a_reader_passes_after_a_pause_pays_once_and_is_quoted_as_text(tmp_path):
    def behaviour(asked):
        if "want to see each other" in asked.user and "fiercely" in asked.system:
            return Reply("No.", "refusal", category="\x1b[31mtopic")
        return minds.reader()(asked) | {"motive": "=1+1 <script>alert(1)</script>"}

    with Server(behaviour) as server:
        paused = probe(server, "--out", tmp_path, "--budget", 0.01, sdk="anthropic")
        assert (paused.code, 0 < server.delivered < REQUESTS) == (3, True)
        assert "run its command again" in paused.err
        done = probe(server, "--out", tmp_path, sdk="anthropic")
        assert (done.code, server.delivered) == (0, REQUESTS)
        other = probe(server, "--out", tmp_path)
    assert (other.code, "holds a probe of anthropic/" in other.err) == (2, True)
    assert "is fit to play personas" in done.out
    refused = sum(isinstance(behaviour(it), Reply) for it in server.requests)
    assert f"{refused} \\x1b[31mtopic" in " ".join(done.out.split())
    page, kept = ((tmp_path / name).read_text("utf-8") for name in ("report.html", "probe.json"))
    assert "<script>" not in page
    assert all(it in page for it in ("&lt;script&gt;", "has broken a promise", "Frederick and Fales", "<img"))
    assert str(server.port) not in re.sub(r"base64,[^\"]+", "", page) + str(json.loads(kept)["settings"])
    assert (json.loads(kept)["format"], json.loads(kept)["results"]["llm"]["refusals"]) == (1, refused)
    with (tmp_path / "tables" / "replies.csv").open(encoding="utf-8-sig") as file:
        assert {row["motive"][:2] for row in csv.DictReader(file)} == {"'=", ""}


def test_the_inbox_gets_one_round_that_gives_no_side_away(tmp_path):
    command = "probe", "--model", "inbox", "--out", tmp_path, "--json"
    assert cli(*command).code == 3
    _, *requests = map(json.loads, (tmp_path / "inbox.jsonl").read_text("utf-8").splitlines())
    assert len(requests) == REQUESTS
    assert {re.sub(r"p\d+|#\w+", "", it["id"]) for it in requests} == {"y0//probe//t0"}
    for in_order in (requests, sorted(requests, key=lambda it: it["person_id"])):
        places = {}
        for at, it in enumerate(in_order):
            if "to make more time" in it["user"]:
                person = re.search(r"You are (.*?), a \w+\. In your", it["system"])[1]
                places.setdefault(person, {})["broke the promise" in it["user"]] = at
        gaps = [it[True] - it[False] for it in places.values()]
        assert 8 < sum(gap > 0 for gap in gaps) < 22
        assert len(set(gaps)) > 20
    with (tmp_path / "answers.jsonl").open("w") as file:
        for it in requests:
            answer = minds.reserved(Asked("", it["system"], it["user"], it["schema"], "", None, {}, 0))
            print(json.dumps({"id": it["id"], "answer": answer}), file=file)
    done = cli(*command)
    assert (done.code, done.json["fit"], done.json["report"]) == (0, True, str(tmp_path / "report.html"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "scripted"], "reads no prompt"),
        (["--model", "inbox"], "Give --out"),
        (["--model", MODELS["openai"], "--set", "llm.batch=true"], "Give --out"),
        (["--model", MODELS["openai"]], "OPENAI_API_KEY"),
        (["--model", "inbox", "--budget", "-1"], "budget_usd"),
    ],
)
def test_bad_input_names_the_fix(arguments, words):
    done = cli("probe", *arguments)
    assert (done.code, words in done.err) == (2, True), done.err


def test_a_budget_that_cannot_do_is_not_spent_when_nothing_would_be_kept():
    with Server() as server:
        done = probe(server, "--budget", 0.005, "--set", "agents=50")
    assert (done.code, server.received) == (3, 0)
    assert "does not use agents" in done.err


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("thesis.txt", "", "not an empty folder"),
        ("probe.json", "[", "damaged"),
        ("probe.json", '{"format": 2}', "Upgrade"),
    ],
)
def test_a_folder_that_is_not_this_probe_s_is_left_alone(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with (
        pytest.raises(InputError, match=words),
        ProbeFolder(tmp_path, {"design": "a", "model": "m"}).opened(),
    ):
        pass
    assert [(it.name, it.read_text()) for it in tmp_path.iterdir()] == [(name, content)]


def test_a_folder_is_free_until_something_may_have_been_billed(tmp_path):
    mistyped, meant = (ProbeFolder(tmp_path, {"design": it, "model": it}) for it in ("gtp", "gpt"))
    with mistyped.opened(), pytest.raises(InputError, match="in use"), meant.opened():
        pass
    with meant.opened() as journal:
        journal.reserve([lost := Reservation("lost", 0.5, 10), Reservation("unsent", 1, 1)])
        journal.release(["unsent"])
        journal.set_note("batch", "its id")
    again = ProbeJournal(tmp_path)
    assert (again.reservations(), again.note("batch")) == ([lost], "its id")
    with pytest.raises(InputError, match="holds a probe of gpt"), mistyped.opened():
        pass
