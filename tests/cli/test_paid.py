"""Runs against a loopback server, as a user would start them."""

import json
import shlex

import pytest

import hybrid
from hybrid.orchestrator.progress import ProgressCallback
from tests.support.gateway import bill
from tests.support.runs import (
    MODELS,
    all_bytes,
    cli,
    finish,
    flags,
    one,
    served,
    small,
    spawn,
    transcript_of,
    views,
)
from tests.support.server import Asked, Server, at_random, decline

KEY = "sk-test-0123456789abcdefghij"
OFFLINE = """
import atexit, os, sys
sys.addaudithook(lambda event, _: os._exit(9) if event in ("socket.__new__", "socket.getaddrinfo") else None)
clients = {"openai", "anthropic", "litellm", "httpx2"}
atexit.register(lambda: os._exit(8) if clients & set(sys.modules) else None)
"""


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("paid") / "clean"
    with Server() as server:
        return hybrid.run(small(served(server) | {"llm.concurrency": 1}), path)


def run(server, path, settings=None, sdk="openai"):
    return cli("run", *flags(served(server, sdk) | (settings or {})), "--out", path, "--json")


@pytest.mark.parametrize("sdk", MODELS)
def test_each_sdk_finishes_and_replays_with_no_key_or_socket(tmp_path, monkeypatch, sdk):
    with monkeypatch.context() as patch, Server(key=KEY) as server:
        patch.setenv("ANTHROPIC_API_KEY" if sdk == "anthropic" else "OPENAI_API_KEY", KEY)
        done = run(server, tmp_path / "run", {"years": 3}, sdk)
    llm = done.json["llm"]
    assert (done.code, llm["fallbacks"]) == (0, 0)
    assert llm["calls"] == llm["live_calls"] == server.delivered > 0
    assert "Estimate for" in done.err
    assert KEY.encode() not in all_bytes(tmp_path) + (done.out + done.err).encode()
    assert "127.0.0.1" not in transcript_of(tmp_path / "run")

    transcript = tmp_path / "run/transcript.jsonl.gz"
    monkeypatch.setattr("socket.socket", None)
    again = cli("replay", transcript, "--out", tmp_path / "again", "--strict", "--json")
    assert again.code == 0, again.err
    assert (again.json["digest"], again.json["llm"]) == (done.json["digest"], llm | {"live_calls": 0})
    assert views(tmp_path / "again") == views(tmp_path / "run")


@pytest.mark.slow
def test_a_new_process_replays_with_no_socket_and_imports_no_sdk(clean, tmp_path):
    again = finish(spawn("replay", clean.path, "--out", tmp_path, "--strict", "--json", before=OFFLINE))
    assert (again.code, again.json["digest"]) == (0, clean.digest)


def test_the_run_owes_nothing_to_concurrency_or_the_order_of_replies(clean, tmp_path):
    with Server(jitter=0.02) as server:
        assert run(server, tmp_path, {"llm.concurrency": 16}).json["digest"] == clean.digest
    assert server.peak > 2
    assert transcript_of(tmp_path) == transcript_of(clean.path)


@pytest.mark.slow
def test_failing_requests_and_wrapped_replies_give_the_clean_digest(clean, tmp_path):
    with Server(fault_rate=0.3, wrap=True, plan=[None]) as server:
        done = run(server, tmp_path, {"llm.timeout_seconds": 0.5})
    assert len(server.injected) == 5
    assert (done.json["digest"], done.json["llm"]["fallbacks"]) == (clean.digest, 0)


def test_spend_stays_within_each_budget_and_equals_the_servers_count(clean, tmp_path):
    budgets = [clean.llm["cost_usd"] * share for share in (0.3, 0.6)]
    with Server() as server:
        for number, budget in enumerate(budgets):
            start = ["resume", tmp_path] if number else ["run", *flags(served(server)), "--out", tmp_path]
            done = cli(*start, "--budget", budget, "--json")
            assert (done.code, done.json["status"]) == (3, "paused")
            assert 0 < done.json["llm"]["cost_usd"] <= budget
        again = cli("resume", tmp_path, "--json")
        assert (again.code, again.json["llm"]["cost_usd"] <= budgets[-1]) == (3, True)
        done = cli(*shlex.split(done.err.partition("To go on: hybrid")[2]), "--json")
    assert (done.code, done.json["digest"]) == (0, clean.digest)
    assert done.json["llm"]["calls"] == server.delivered
    assert done.json["llm"]["cost_usd"] == pytest.approx(bill(server))


@pytest.mark.parametrize("law", ["sps", "monogamy"])
def test_the_estimate_holds_the_spend_of_servers_that_choose_at_random(law):
    found = cli("estimate", law, *flags(), "--model", MODELS["openai"], "--json").json
    spends = []
    for seed in (1, 2):
        # The estimate knows that this model reasons unasked.
        with Server(seed=seed, thinking=150) as server:
            spends.append(hybrid.run(small(served(server), law)).llm)
    for key in ("calls", "input_tokens", "output_tokens", "cost_usd"):
        assert all(found[key]["low"] <= spend[key] <= found[key]["high"] for spend in spends)


@pytest.mark.parametrize("sdk", ["openai", "anthropic"])
def test_a_batch_is_collected_after_a_restart_and_gives_the_same_run_at_half_the_price(tmp_path, sdk):
    class Impatient(ProgressCallback):
        def note(self, line):
            raise KeyboardInterrupt

    with Server() as server:
        direct = hybrid.run(small(served(server, sdk), years=2))
        batched = small(served(server, sdk) | {"llm.batch": True, "llm.poll_seconds": 0.001}, years=2)
        assert hybrid.run(batched, tmp_path, watcher=Impatient()).status == "paused"
        assert len(server.batches.sizes) == 1
        done = cli("resume", tmp_path, "--json")
    assert sum(server.batches.sizes) == direct.llm["calls"]
    assert done.json["digest"] == direct.digest
    assert done.json["llm"]["cost_usd"] == pytest.approx(direct.llm["cost_usd"] / 2)
    rounds = cli("estimate", *flags({"llm.batch": True, "years": 2}), "--model", MODELS[sdk], "--json").json[
        "rounds"
    ]
    assert rounds["low"] <= len(server.batches.sizes) <= rounds["high"]


def test_the_inbox_is_answered_round_by_round(tmp_path):
    path, answered = tmp_path / "run", 0
    done = cli("run", *flags({"years": 1}), "--model", "inbox", "--out", path, "--json")
    while done.code == 3:
        requests = [json.loads(line) for line in (path / "inbox.jsonl").read_text().splitlines()[1:]]
        with (path / "answers.jsonl").open("a") as file:
            for it in requests:
                answer = at_random(Asked("", it["system"], it["user"], it["schema"], "", None, {}, 0))
                print(json.dumps({"id": it["id"], "answer": answer, "by": "a test"}), file=file)
        answered += len(requests)
        done = cli("resume", path, "--json")
    assert done.code == 0
    assert one(path, "SELECT COUNT(*) FROM calls WHERE answered_by = 'a test'") == answered > 0
    assert hybrid.replay(path, tmp_path / "again").digest == done.json["digest"]


def test_a_model_that_refuses_pauses_the_run_and_is_labelled(tmp_path):
    with Server(decline) as server:
        done = run(server, tmp_path)
        assert (done.code, "fell back" in done.err) == (3, True)
        done = cli("resume", tmp_path, "--set", "llm.max_fallback_rate=1", "--json")
    assert done.json["llm"]["fallbacks"] == done.json["llm"]["refusals"] == server.delivered
    assert one(tmp_path, "SELECT COUNT(*) FROM decisions WHERE source != 'fallback'") == 0
    assert (
        "No usable reply"
        in cli(
            "show",
            tmp_path,
            "--conversation",
            one(tmp_path, "SELECT MIN(conversation_id) FROM utterances WHERE source = 'fallback'"),
        ).out
    )


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ({"key": "another"}, "OPENAI_API_KEY"),
        ({"models": ["other"]}, "does not know the model"),
        (None, "Cannot reach"),
    ],
)
def test_a_bad_start_says_why_hides_the_key_and_can_be_tried_again(tmp_path, monkeypatch, trouble, cause):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    with Server(**trouble or {}) as server:
        done = trouble and run(server, tmp_path / "run")
    done = done or run(server, tmp_path / "run")
    assert (done.code, cause in done.err) == (2, True)
    assert KEY not in done.out + done.err
    assert server.received <= 1
    assert not (tmp_path / "run").exists()


def test_a_missing_key_is_named_before_anything_is_made(tmp_path):
    done = cli("run", *flags(), "--model", MODELS["anthropic"], "--out", tmp_path / "run")
    assert (done.code, "ANTHROPIC_API_KEY" in done.err) == (2, True)
    assert not (tmp_path / "run").exists()


def test_a_key_that_fails_half_way_keeps_what_was_paid_for(clean, tmp_path):
    with Server(plan=[None] * 20 + [401]) as server:
        done = run(server, tmp_path)
        assert (done.code, "hybrid resume" in done.err) == (2, True)
        assert hybrid.resume(tmp_path).digest == clean.digest
    assert server.delivered == clean.llm["calls"]


def test_a_password_in_the_address_and_local_paths_are_never_written(tmp_path):
    (tmp_path / "cast.csv").write_text("name\nAda Byron\n")
    with Server() as server:
        url = server.url().replace("//", "//me:url-s3cret@")
        done = run(
            server,
            tmp_path / "run",
            {"llm.base_url": url, "llm.budget_usd": 0.003, "personas.roster": str(tmp_path / "cast.csv")},
        )
    assert (done.code, "--base-url" in done.json["resume"]) == (3, True)
    assert b"url-s3cret" not in all_bytes(tmp_path) + (done.out + done.err).encode()
    assert str(tmp_path).encode() not in all_bytes(tmp_path / "run")
