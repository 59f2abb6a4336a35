"""Whole runs and pilots against servers that filter, cut replies short, or write at length."""

import json
import signal
import zlib
from itertools import count

import pytest

import hybrid
from tests.support.gateway import bill
from tests.support.review import reviewing
from tests.support.runs import MODELS, Notes, cli, flags, one, query, served, small, written
from tests.support.server import Reply, Server, at_random, errors, preferring


def one_in_25(refusal):
    """From the first reply to a proposal on, so that a conversation holds one."""
    answered = count()

    def behaviour(asked):
        behaviour.begun |= "accept" in asked.schema["properties"].get("move", {}).get("enum", ())
        if behaviour.begun and next(answered) % 25 == 0:
            behaviour.refused += 1
            return refusal
        return at_random(asked)

    behaviour.begun, behaviour.refused = False, 0
    return behaviour


@pytest.mark.parametrize(
    ("sdk", "refusal", "category"),
    [
        ("openai", errors.OPENROUTER_FILTER, "harassment/threatening, sexual"),
        pytest.param(
            "anthropic",
            Reply("", "refusal", category="reasoning_extraction"),
            "reasoning_extraction",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_filter_on_one_request_in_25_is_counted_and_shown(tmp_path, sdk, refusal, category):
    with Server(one_in_25(refusal)) as server:
        done = cli("run", *flags(served(server, sdk) | {"llm.concurrency": 1}), "--out", tmp_path, "--json")
    refused, llm = server.behaviour.refused, done.json["llm"]
    assert (done.code, done.json["status"], llm["calls"]) == (0, "finished", server.received)
    assert llm["refusals"] == llm["fallbacks"] == refused >= 2
    assert cli("show", tmp_path, "--json").json["refusals_by_category"] == {category: refused}
    assert f"{refused}  {category}" in cli("show", tmp_path).out
    lines = query(tmp_path, "SELECT conversation_id, turn FROM utterances WHERE source = 'fallback'")
    talk, turn = lines[0].values()
    assert f"(refusal: {category})" in " ".join(cli("show", tmp_path, "--conversation", talk).out.split())
    with reviewing(tmp_path) as app:
        assert f"{category} ({refused})" in app.page(app.run).words
        assert f"category {category}" in app.page(f"{app.run}/entries/c{talk}/calls/{turn}").words
    hybrid.replay(tmp_path, tmp_path / "again", strict=True)
    assert one(tmp_path / "again", "SELECT COUNT(*) FROM calls WHERE category = :it", it=category) == refused


#: With moves drawn at random, chance alone would move a run this small by a quarter.
sociable = preferring("look", "propose", "accept", "companionship", "unchanged")


def padded(words, chooser=sociable):
    def behaviour(asked):
        reply = chooser(asked)
        more = " and so on" * asked.rng().randint(words // 6, words // 2)
        return reply | {field: reply[field] + more for field in ("motive", "speech") if field in reply}

    return behaviour


def test_a_resume_raises_the_allowance_loses_no_reply_and_replays(tmp_path):
    run, raised = tmp_path / "run", ["--set", "llm.max_output_tokens=800"]
    with Server(padded(90)) as server:
        done = cli("run", *flags(served(server) | {"llm.max_output_tokens": 64}), "--out", run, "--json")
        assert (done.code, "raise llm.max_output_tokens" in done.err) == (3, True)
        assert cli("resume", run, "--set", "llm.max_output_tokens=32").code == 2
        # This one stops within a year, some of whose replies have come.
        assert (
            cli("resume", run, "--set", "llm.max_output_tokens=600", "--budget", bill(server) + 0.002).code
            == 3
        )
        result = cli("resume", run, *raised, "--budget", 1, "--json").json
    assert (result["status"], result["llm"]["calls"]) == ("finished", server.delivered)
    assert sorted({asked.max_tokens for asked in server.requests}) == [64, 600, 800]
    assert one(run, "SELECT SUM(unused) FROM calls") == 0
    assert result["llm"]["fallbacks"] == done.json["llm"]["fallbacks"]
    again = hybrid.replay(run, tmp_path / "again", strict=True)
    assert (again.digest, again.checks["requests"]) == (result["digest"], result["years"])


def thinking(asked):
    return Reply(json.dumps(sociable(asked)), reasoning_tokens=asked.rng().randint(800, 2400))


@pytest.mark.parametrize(
    ("behaviour", "settings"),
    [
        (sociable, {}),
        pytest.param(padded(300), {"agents": 400, "years": 5}, marks=pytest.mark.long),
        (thinking, {"llm.reasoning_effort": "high"}),
    ],
    ids=["short", "long", "reasoning"],
)
@pytest.mark.slow
def test_a_pilot_is_within_a_quarter_of_the_bill_and_keeps_to_its_budget(behaviour, settings):
    settings = {"agents": 200, "years": 3, "personas.fraction": 0.15} | settings
    with Server(behaviour) as server:
        hybrid.run(small(served(server) | settings))
    budget = bill(server) / 2
    with Server(behaviour) as sampled:
        found = cli("estimate", *flags(served(sampled) | settings), "--pilot", budget, "--json").json
    assert found["pilot"]["cost_usd"] == pytest.approx(bill(sampled))
    assert budget / 2 < bill(sampled) <= budget
    assert found["expected_usd"] == pytest.approx(bill(server), rel=0.25)
    assert found["cost_usd"]["low"] < bill(server) < found["cost_usd"]["high"] <= found["worst_usd"]
    assert len({asked.schema["required"][-1] for asked in sampled.requests}) >= 2


def test_a_pilot_shows_what_it_spent_and_its_refusals():
    with Server(
        lambda asked: errors.DEEPSEEK_FILTER if zlib.crc32(asked.user.encode()) % 4 else at_random(asked)
    ) as server:
        done = cli("estimate", *flags(served(server) | {"years": 1}), "--pilot", 1)
    refused = server.received - server.delivered
    assert f"{server.received} calls for ${bill(server):.4f}, with {refused} refusals" in " ".join(
        done.out.split()
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--pilot", 1], "needs a model"), (["--pilot", 0.0001, "--model", MODELS["openai"]], "too little")],
)
def test_a_pilot_that_cannot_be_sent_says_why(options, words):
    with Server() as server:
        done = cli("estimate", *flags({"years": 1}), "--base-url", server.url(), *options)
    assert (done.code, words in done.err, server.received) == (2, True, 0)


def test_the_estimate_leads_with_one_rounded_figure_and_a_range_to_plan_on():
    options = *flags({"personas.fraction": 0.5}), "--model", MODELS["openai"]
    found, lines = (
        cli("estimate", *options, "--json").json,
        cli("estimate", *options).out.strip().splitlines(),
    )
    low, high = found["cost_usd"].values()
    assert high / 2.5 < found["expected_usd"] < 2.5 * low
    assert lines[1].split()[:3] == ["Cost", "about", f"${found['expected_usd']:#.2g}"]
    assert any(line.split()[:2] == ["Worst", "case"] for line in lines)


def press_ctrl_c(state):
    if next(press_ctrl_c.years) == 2:
        signal.raise_signal(signal.SIGINT)
    return 0


def test_ctrl_c_saves_the_run_and_ends_a_loop_over_seeds(tmp_path):
    def loop():
        for seed in (1, 2):
            hybrid.run(small(years=3, seed=seed), tmp_path / str(seed), measures={"key": press_ctrl_c})

    press_ctrl_c.years = count()
    with pytest.raises(KeyboardInterrupt):
        loop()
    assert [path.name for path in tmp_path.iterdir()] == ["1"]
    saved = cli("show", tmp_path / "1", "--json").json
    assert (saved["status"], saved["years"], "Ctrl-C" in saved["reason"]) == ("paused", 1, True)
    assert hybrid.resume(tmp_path / "1").digest == hybrid.run(small(years=3, seed=1)).digest
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("command", [True, False])
def test_ctrl_c_during_a_call_keeps_its_reply_and_the_command_exits_3(tmp_path, command):
    def pressing(asked):
        if len(server.requests) == 5:
            signal.raise_signal(signal.SIGINT)
        return at_random(asked)

    with Server(pressing) as server:
        if command:
            assert cli("run", *flags(served(server)), "--out", tmp_path).code == 3
        else:
            with pytest.raises(KeyboardInterrupt):
                hybrid.run(small(served(server)), tmp_path)
    assert one(tmp_path, "SELECT COUNT(*) FROM calls") == server.delivered >= 5


def test_a_template_that_asks_for_reasoning_is_warned_of_and_its_key_is_read(tmp_path):
    def old_key(asked):
        return {"reasoning" if key == "motive" else key: value for key, value in at_random(asked).items()}

    written(tmp_path / "prompts" / "system.j2", "Reply in JSON. `reasoning` is private.")
    with Server(old_key) as server:
        own = served(server) | {"personas.prompts": str(tmp_path / "prompts"), "years": 1}
        result = hybrid.run(small(own), tmp_path / "run", watcher=(notes := Notes(server)))
    assert [sent for _, sent in notes.said("The field is now `motive`")] == [0]
    assert (result.llm["fallbacks"], one(tmp_path / "run", "SELECT MIN(reason) != '' FROM decisions")) == (
        0,
        1,
    )
