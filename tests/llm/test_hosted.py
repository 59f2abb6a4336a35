"""What hosted services and model servers really do, through the SDKs and litellm's own routes."""

import json
import random
from contextlib import closing
from dataclasses import replace

import pytest

from hybrid.errors import InputError, Paused
from hybrid.llm.calls import Place
from hybrid.llm.capabilities import Capabilities
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.gateway import Gateway
from hybrid.llm.providers import connect
from hybrid.llm.providers.base import ProviderRequest
from hybrid.llm.truncation import TruncationCheck
from hybrid.scenario.llm import LLM
from tests.support.gateway import ANTHROPIC, GOOD, OPENAI, SDKS, bill, in_turn, play, request, settings_for
from tests.support.server import Reply, errors

CLAUDE = "litellm/anthropic/claude-haiku-4-5"
OPENROUTER, DEEPSEEK, GROQ, VLLM, OLLAMA = (
    f"litellm/{vendor}/mine" for vendor in ("openrouter", "deepseek", "groq", "hosted_vllm", "ollama_chat")
)
AZURE = "litellm/azure/mine"
FREE = {"price_input": 0, "price_output": 0}


@pytest.fixture(autouse=True)
def signed_in(server, monkeypatch):
    for vendor in ("OPENROUTER", "DEEPSEEK", "GROQ", "AZURE"):
        monkeypatch.setenv(f"{vendor}_API_KEY", "a-key-for-tests")
    # litellm also asks Ollama about its model, at this address.
    monkeypatch.setenv("OLLAMA_API_BASE", server.url("anthropic"))


def at(server, model, **settings):
    url = server.url("anthropic" if model == AZURE else model)
    return settings_for(server, model, **{"base_url": url} | FREE | settings)


def ask(settings, journal, *requests):
    """One after another."""
    with closing(Gateway(settings, journal)) as gateway:
        return [gateway.gather([gateway.ask(it)])[0] for it in requests]


@pytest.mark.parametrize("model", [ANTHROPIC, CLAUDE])
def test_claudes_refusal_keeps_its_category_and_is_final(server, journal, model):
    server.behaviour = in_turn(Reply("", "refusal", category="reasoning_extraction"), GOOD)
    for _ in range(2):
        assert play(at(server, model), journal)[0][0].failure == "refusal"
    assert ([call.category for call in journal.calls], server.received) == (["reasoning_extraction"], 1)


def test_the_pause_for_refusals_names_their_category(server, journal):
    server.behaviour = lambda asked: Reply("", "refusal", category="reasoning_extraction")
    with closing(Gateway(settings_for(server, ANTHROPIC), journal)) as gateway:
        gateway.gather(gateway.ask(request(ANTHROPIC, person)) for person in range(20))
        with pytest.raises(Paused, match="20 refusal: reasoning_extraction"):
            gateway.check_fallbacks(1)


@pytest.mark.parametrize(
    ("model", "failure", "category", "held"),
    [
        (OPENAI, errors.OPENROUTER_FILTER, "harassment/threatening, sexual", 0),
        (OPENROUTER, errors.OPENROUTER_FILTER, "harassment/threatening, sexual", 0),
        (OPENAI, errors.OPENROUTER_FILTER._replace(status=200), "harassment/threatening, sexual", 0),
        (ANTHROPIC, errors.ANTHROPIC_FILTER, "content_filter", 1),
        (CLAUDE, errors.ANTHROPIC_FILTER, "content_filter", 1),
        (OPENAI, errors.DEEPSEEK_FILTER, "content_filter", 0),
        (DEEPSEEK, errors.DEEPSEEK_FILTER, "content_filter", 0),
        (OPENAI, errors.AZURE_FILTER, "sexual", 0),
        (AZURE, errors.AZURE_FILTER, "sexual", 0),
    ],
)
def test_a_filters_error_is_one_refusal_and_changes_nothing_else(
    server, journal, model, failure, category, held
):
    server.plan, notes = [failure], []
    answers, usage = play(at(server, model), journal, people=3, notify=notes.append)
    assert [answer.failure for answer in answers] == ["refusal", None, None]
    assert (usage["refusals"], usage["fallbacks"], journal.calls[0].category) == (1, 1, category)
    assert (server.received, notes) == (3, [])
    # Output that was blocked had been written, and may be billed.
    assert len(journal.reservations()) == held


@pytest.mark.parametrize(
    ("model", "failure"), [(OPENAI, errors.AZURE_FILTER), (ANTHROPIC, errors.ANTHROPIC_FILTER)]
)
def test_a_filter_in_a_batch_is_one_refusal(server, model, failure):
    server.behaviour = lambda asked: failure if "person 1." in asked.system else GOOD
    answers, _ = play(settings_for(server, model, batch=True), people=3)
    assert ([answer.failure for answer in answers], server.batches.sizes) == ([None, "refusal", None], [3])


def test_a_filtered_embedding_is_a_refusal_with_no_vector(server, journal):
    server.plan, settings = [errors.AZURE_FILTER], settings_for(server, embedding_model="openai/mine")
    with closing(Gateway(settings, journal)) as gateway:
        assert gateway.gather([gateway.embed(Place(1, 1, "embed"), ["one", "two"])]) == [[[], []]]
    assert [(call.status, call.category) for call in journal.calls] == [("refusal", "sexual")]


def test_a_403_that_is_no_filter_is_still_a_bad_key(server):
    server.plan = [errors.anthropic("Your key may not use this resource.", "permission_error", 403)]
    with pytest.raises(InputError, match="ANTHROPIC_API_KEY"):
        play(settings_for(server, ANTHROPIC))


@pytest.mark.parametrize(
    ("model", "failure", "batch"),
    [
        (ANTHROPIC, errors.ANTHROPIC_COMPILING, False),
        (ANTHROPIC, errors.ANTHROPIC_COMPILING, True),
        (CLAUDE, errors.ANTHROPIC_COMPILING, False),
        (OPENAI, errors.OPENROUTER_COMPILING, False),
        (OPENROUTER, errors.OPENROUTER_COMPILING, False),
    ],
)
def test_the_limit_on_compiling_schemas_is_waited_for(server, journal, model, failure, batch):
    server.behaviour = in_turn(failure, failure, failure, GOOD)
    _, usage = play(at(server, model, batch=batch), journal, people=2)
    assert [asked.format for asked in server.requests] == ["json_schema"] * 5
    assert (usage["calls"], usage["fallbacks"], journal.reservations()) == (2, 0, [])


@pytest.mark.parametrize(
    ("model", "failure"),
    [(OPENAI, errors.OPENAI_USED_UP), (OPENAI, errors.GROQ_USED_UP), (GROQ, errors.GROQ_USED_UP)],
)
def test_an_error_for_a_used_up_allowance_is_a_cut_off_reply_that_may_be_billed(
    server, journal, model, failure
):
    server.plan = [failure] * 3
    answers, _ = play(at(server, model), journal)
    assert [call.status for call in journal.calls] == ["thinking", "truncated", "truncated"]
    assert (answers[0].failure, len(journal.reservations())) == ("truncated", 3)


@pytest.mark.parametrize("at_once", [False, True])
def test_a_batch_that_overfills_the_queue_is_split(server, journal, at_once):
    server.batches.queue_limit, server.batches.refuses_at_once = 3, at_once
    _, usage = play(settings_for(server, batch=True), journal, people=10)
    assert server.batches.sizes[:3] == [10, 5, 2]
    assert (usage["calls"], usage["fallbacks"], server.delivered, journal.reservations()) == (10, 0, 10, [])


def test_a_queue_that_stays_full_is_waited_for_and_asks_for_no_credit(server, journal):
    server.batches.queue_limit = 0
    with pytest.raises(Paused, match="Enqueued token limit") as raised:
        play(settings_for(server, batch=True, outage_seconds=0.05), journal, people=2)
    assert "credit" not in str(raised.value)
    server.batches.queue_limit = None
    assert play(settings_for(server, batch=True), journal, people=2)[1]["calls"] == 2
    assert not journal.reservations()


def with_prefix(model, shared, person):
    return replace(request(model, person), system=(shared, f"You are person {person}."))


@pytest.mark.parametrize("model", [ANTHROPIC, CLAUDE])
def test_only_a_long_prefix_that_keeps_coming_is_marked_and_its_write_is_priced(server, journal, model):
    server.shortest_cached, long = 512, "The law is so. " * 1200
    settings = settings_for(server, model)
    ask(settings, journal, *(with_prefix(model, "Short.", person) for person in range(5)))
    ask(settings, journal, *(with_prefix(model, f"{person} {long}", person) for person in range(5)))
    assert "cache_control" not in json.dumps([asked.body for asked in server.requests])

    ask(settings, journal, *(with_prefix(model, long, person) for person in range(5)))
    marks = [json.dumps(asked.body).count("cache_control") for asked in server.requests[10:]]
    assert marks == [0, 0, 1, 1, 1]
    assert server.cached_tokens == 2 * server.stored_tokens > 0
    # Claude Haiku 4.5 costs ten times as much.
    assert journal.totals().cost_usd == pytest.approx(bill(server, 10 if model == CLAUDE else 1))


@pytest.mark.parametrize("effort", ["minimal", "low", "medium", "high"])
def test_claudes_thinking_budget_leaves_room_for_the_reply(server, effort):
    def claude(asked):
        return (
            errors.ANTHROPIC_NO_ROOM if asked.body["thinking"]["budget_tokens"] >= asked.max_tokens else GOOD
        )

    server.behaviour = claude
    assert play(settings_for(server, CLAUDE, reasoning_effort=effort))[0][0].source == "model"
    [asked] = server.requests
    assert asked.max_tokens - asked.body["thinking"]["budget_tokens"] >= 800


@pytest.mark.parametrize("model", [OPENAI, VLLM])
def test_the_room_to_think_grows_only_as_far_as_vllms_context(server, journal, model):
    server.context, server.thinking = 8192, 6000
    _, usage = play(at(server, model), journal, people=4)
    assert (usage["fallbacks"], server.received) == (0, 1 + 1 + 4)
    assert all(7500 < asked.max_tokens < 8192 for asked in server.requests[1:])


def test_a_context_too_short_for_the_plain_allowance_stops_with_the_fix(server):
    server.context = 512
    with pytest.raises(InputError, match="longer context"):
        play(settings_for(server, "openai/mine", reasoning_effort="low"))


@pytest.mark.parametrize("failure", [errors.DEEPSEEK_CEILING, errors.GROQ_CEILING])
def test_the_room_to_think_keeps_under_a_ceiling_on_output(server, failure):
    server.behaviour = lambda asked: failure if asked.max_tokens > 8192 else GOOD
    assert play(settings_for(server, reasoning_effort="low"), people=3)[1]["fallbacks"] == 0
    assert server.received == 1 + 3
    assert all("max_tokens" in asked.body for asked in server.requests)


@pytest.mark.parametrize("model", ["openai/mine", OLLAMA])
@pytest.mark.parametrize("words", [5500, 12_000])
def test_ollamas_silent_cut_stops_the_run_and_its_reply_is_never_used(server, journal, model, words):
    server.context, server.cuts = 4096, True
    asked, settings = request(model, user="word " * words), at(server, model)
    with pytest.raises(InputError, match=r"read 4,096 tokens .* OLLAMA_CONTEXT_LENGTH"):
        ask(settings, journal, asked)
    server.context = 16_384
    assert ask(settings, journal, asked)[0].source == "model"
    assert [(call.status, call.unused) for call in journal.calls] == [("invalid", True), ("ok", None)]
    assert server.requests[0].user == server.requests[1].user


def test_the_check_for_a_cut_can_be_turned_off(server, journal):
    server.context, server.cuts = 4096, True
    asked = request(OPENAI, user="word " * 12_000)
    assert ask(settings_for(server, check_context=False), journal, asked)[0].source == "model"


def test_a_whole_prompt_that_happens_to_be_of_a_contexts_size_is_not_taken_for_cut():
    check = TruncationCheck()
    assert not any(check.was_cut(4000, counted) for counted in (1400, 1400, 1400, 1000, 1400))
    assert not check.was_cut(4 * 2048, 2048)
    assert check.was_cut(5 * 2048, 2048)


def limits_in(body):
    return [name for name in ("max_tokens", "max_completion_tokens") if name in body]


@pytest.mark.parametrize("prompt_only", [False, True])
@pytest.mark.parametrize("model", [OPENAI, AZURE])
@pytest.mark.parametrize(
    ("rejected", "failure", "sent"),
    [
        ("max_tokens", errors.OPENAI_OLD_LIMIT, ["max_tokens", *["max_completion_tokens"] * 3]),
        ("max_completion_tokens", errors.AZURE_NEW_LIMIT, ["max_tokens"] * 3),
    ],
)
def test_one_limit_on_output_is_sent_and_swapped_when_told(
    server, model, prompt_only, rejected, failure, sent
):
    server.behaviour = lambda asked: failure if rejected in asked.body else GOOD
    assert play(at(server, model, prompt_only=prompt_only), people=3)[1]["fallbacks"] == 0
    assert [limits_in(asked.body) for asked in server.requests] == [[name] for name in sent]


def test_openai_itself_is_sent_the_newer_limit_first(monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "anything")
    provider = connect(Endpoint.to(OPENAI, LLM()), LLM())
    for dropped, name in (((), "max_completion_tokens"), (("max_completion_tokens",), "max_tokens")):
        prompt = ProviderRequest((), "Hello.", "{}", 16, Capabilities(dropped=dropped))
        assert limits_in(provider.options(prompt)) == [name]


@pytest.mark.parametrize(
    ("model", "path"),
    [
        *((model, "/v1/chat/completions") for model in (OPENAI, SDKS[2], OPENROUTER, DEEPSEEK, GROQ, VLLM)),
        *((model, "/v1/messages") for model in (ANTHROPIC, CLAUDE)),
        (OLLAMA, "/api/chat"),
    ],
)
def test_v1_is_never_doubled_and_a_query_stays_in_the_address(server, model, path):
    assert play(at(server, model, base_url=f"{server.url()}?tenant=lab-7"))[0][0].source == "model"
    assert [it for it in server.paths if "show" not in it] == [f"{path}?tenant=lab-7"]
    assert "lab-7" not in json.dumps(server.requests[0].body)


@pytest.mark.parametrize("model", SDKS)
def test_the_wait_grows_with_the_allowance_and_doubles_after_a_time_out(server, model):
    def waits():
        return [float(it["x-stainless-read-timeout"]) for it in server.headers]

    play(settings_for(server, model, max_output_tokens=4000))
    assert waits() == [5 * 120]
    server.plan, server.headers = ["timeout"], []
    play(settings_for(server, model, timeout_seconds=0.2))
    assert waits()[:2] == [0.2, 0.4]


@pytest.mark.parametrize("model", SDKS)
def test_a_retry_leaves_a_seeded_random_alone(server, model):
    random.seed(1)
    before, server.plan = random.getstate(), [429, 500, "cut"]
    play(settings_for(server, model))
    assert (server.received, random.getstate() == before) == (4, True)
