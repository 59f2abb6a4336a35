import asyncio
import builtins
import json
import os
from contextlib import closing
from dataclasses import replace

import pytest

from hybrid.errors import InputError, Paused, ReplayMismatch
from hybrid.llm.calls import EMBEDDING_SCALE, Call, Place
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.gateway import Gateway
from hybrid.llm.hashing import HashedRequest
from hybrid.llm.journal import MemoryJournal
from hybrid.llm.providers import connect
from hybrid.scenario.llm import LLM, TRANSPORT_KEYS
from hybrid.scenario.section import validate
from tests.support.gateway import (
    ANTHROPIC,
    GOOD,
    LITELLM,
    OPENAI,
    SDKS,
    Turn,
    bill,
    play,
    request,
    settings_for,
    talk,
)
from tests.support.server import agree, decline, refuse


def test_the_script_is_marked_journaled_and_counted_once(journal):
    answers, usage = play(LLM(), journal, people=3, turns=2)
    assert {(answer.source, answer.value.move) for answer in answers} == {("scripted", "accept")}
    assert (usage["calls"], usage["live_calls"], usage["cost_usd"]) == (6, 0, 0)
    assert play(LLM(), journal, people=3, turns=2) == (answers, usage)


@pytest.mark.parametrize("model", SDKS)
def test_a_run_through_each_sdk_is_billed_as_the_server_counts_and_replays(server, journal, model):
    server.caching, server.thinking = True, 7
    answers, usage = play(settings_for(server, model), journal, people=4, turns=3)
    assert {answer.source for answer in answers} == {"model"}
    assert usage["calls"] == usage["live_calls"] == server.delivered == 12
    assert (usage["input_tokens"], usage["output_tokens"]) == (server.input_tokens, server.output_tokens)
    assert sum(call.cached_tokens for call in journal.calls) == server.cached_tokens > 0
    assert {call.reasoning_tokens for call in journal.calls} == {7}
    assert usage["cost_usd"] == pytest.approx(bill(server))
    assert not journal.reservations()

    stored = MemoryJournal(Call.from_json(json.loads(json.dumps(call.to_json()))) for call in journal.calls)
    assert play(LLM(model=model), stored, 4, 3, offline=True) == (answers, {**usage, "live_calls": 0})


def test_answers_do_not_depend_on_concurrency_arrival_or_sdk(server):
    alone, _ = play(settings_for(server, concurrency=1), people=8, turns=2)
    server.jitter = 0.02
    for model in SDKS:
        assert play(settings_for(server, model), people=8, turns=2)[0] == alone


@pytest.mark.parametrize("model", SDKS)
def test_every_part_of_the_prompt_reaches_the_server_stable_text_first(server, journal, model):
    answers, _ = play(settings_for(server, model), journal, turns=2)
    asked, call = server.requests[1], journal.calls[1]
    assert asked.system == "You play one person in a study.\n\nYou are person 0." == "\n\n".join(call.system)
    assert asked.user == f"You heard: {answers[0].value}" == call.user
    assert asked.schema["required"] == ["speech", "feelings", "move", "terms"]
    assert "temperature" not in asked.body
    assert "cache_control" not in json.dumps(asked.body)


@pytest.mark.parametrize("model", SDKS)
def test_a_sampling_setting_is_sent_when_set(server, model):
    play(settings_for(server, model.replace("gpt-6-luna", "mine"), temperature=0.5, max_output_tokens=99))
    assert (server.requests[0].body["temperature"], server.requests[0].max_tokens) == (0.5, 99)


def test_the_server_decides(server):
    for behaviour, move in ((agree, "accept"), (refuse, "refuse")):
        server.behaviour = behaviour
        assert {answer.value.move for answer in play(settings_for(server), people=3)[0]} == {move}


def test_a_miss_or_an_edit_in_a_replay_names_the_year_and_call(journal):
    play(LLM(), journal, turns=2)
    first, second = journal.calls
    for calls in ([first], [first, replace(second, reply='{"move": "elope"}')]):
        with pytest.raises(ReplayMismatch, match=r"Year 1: .* y1/p0/courtship/a/t1"):
            play(LLM(), MemoryJournal(calls), turns=2, offline=True)


def test_the_hash_is_pinned_and_covers_what_is_asked_but_not_how_it_travels():
    def digest(asked=None, **settings):
        return HashedRequest.of(asked or request(OPENAI), LLM(**settings)).hash

    # A new value here would leave the replies of every half-finished year unused.
    assert digest() == "2:520f64d750cebb4a2080d8409ea5ecb8"
    transport = dict.fromkeys(TRANSPORT_KEYS, 1) | {"base_url": "http://127.0.0.1:1", "label": "x"}
    assert digest(**transport) == digest(max_output_tokens=99) == digest()
    edits = {"model": ANTHROPIC, "user": "other", "system": "other", "schema": LLM}
    others = [digest(replace(request(OPENAI), **{name: value})) for name, value in edits.items()]
    others += [digest(temperature=0), digest(reasoning_effort="low")]
    others += [HashedRequest.of(request(OPENAI), LLM(), by_allowance=True).hash]
    assert len({digest(), *others}) == 8


@pytest.mark.parametrize("model", [*SDKS, "scripted"])
def test_any_text_goes_out_and_comes_back_storable(server, journal, model):
    odd = {**GOOD, "speech": "😀 \0 \ud83d <think>"}
    server.behaviour = lambda asked: odd
    asked = replace(request(model, user=odd["speech"]), script=lambda: Turn.model_construct(**odd))
    with closing(Gateway(settings_for(server, model), journal)) as gateway:
        [answer] = gateway.gather([gateway.ask(asked)])
    assert answer.value.speech == journal.calls[0].user == "😀 \ufffd \ufffd <think>"


def test_gather_works_inside_a_running_loop_and_counts_rounds(server, journal):
    async def cell():
        with closing(Gateway(settings_for(server), journal)) as gateway:
            scenes = gateway.gather([talk(gateway, OPENAI, 1, 3), talk(gateway, "scripted", 2, 1)])
            gateway.gather([talk(gateway, OPENAI, 3, 2)])
            return [[answer.source for answer in scene] for scene in scenes], gateway.rounds

    assert asyncio.run(cell()) == ([["model"] * 3, ["scripted"]], 5)


def test_the_same_request_twice_at_once_is_paid_once(server, journal):
    with closing(Gateway(settings_for(server), journal)) as gateway:
        first, second = gateway.gather([gateway.ask(request(OPENAI)), gateway.ask(request(OPENAI))])
    assert (first, server.delivered) == (second, 1)


def test_a_scene_that_raises_loses_no_reply_in_flight(server, journal):
    async def broken():
        await gateway.ask(request(OPENAI))
        await gateway.ask(request(OPENAI, turn=1))
        raise KeyError("bug")

    server.latency = server.jitter = 0.02
    with closing(Gateway(settings_for(server), journal)) as gateway, pytest.raises(KeyError):
        gateway.gather([broken(), *(talk(gateway, OPENAI, person, 50) for person in range(2, 8))])
    assert 8 <= len(journal.calls) == server.received < 100


@pytest.mark.parametrize("sdk", ["openai", "litellm/openai"])
def test_embeddings_are_quantised_priced_and_replayed(server, journal, sdk):
    settings = settings_for(server, embedding_model=f"{sdk}/text-embedding-3-small")

    def embed(**options):
        with closing(Gateway(settings, journal, **options)) as gateway:
            return gateway.gather([gateway.embed(Place(1, 1, "embed"), ["red", "red red", "red fox", ""])])[0]

    red, twice, fox, nothing = vectors = embed()
    assert red == twice
    assert (sum(red), sorted(fox)[-2:], sum(nothing)) == (EMBEDDING_SCALE, [724, 724], 0)
    assert journal.totals().cost_usd == pytest.approx(server.input_tokens * 0.02 / 1e6)
    assert (embed(offline=True), server.delivered) == (vectors, 1)


def test_too_many_fallbacks_pause_once_a_year_and_a_resume_gets_past(server, journal):
    def run(first, **settings):
        with closing(Gateway(settings_for(server, **settings), journal)) as gateway:
            for year in range(first, 4):
                gateway.gather(talk(gateway, OPENAI, person, 1, year) for person in range(20))
                gateway.check_fallbacks(year)
            return gateway.usage()

    server.behaviour = decline
    for year in (1, 2):
        with pytest.raises(Paused, match=rf"By year {year}, 20 of .* 20 .*20 refusal.*Resume"):
            run(year)
    usage = run(3, max_fallback_rate=1)
    assert (usage["fallbacks"], usage["refusals"], usage["live_calls"]) == (60, 60, 20)


def test_too_few_answers_to_judge_are_carried_over_a_resume(server, journal):
    def year_of_twelve(year):
        with closing(Gateway(settings_for(server), journal)) as gateway:
            gateway.gather(talk(gateway, OPENAI, person, 1, year) for person in range(12))
            gateway.check_fallbacks(year)

    server.behaviour = decline
    year_of_twelve(1)
    with pytest.raises(Paused, match=r"By year 2, 24 of .* 24 "):
        year_of_twelve(2)
    year_of_twelve(3)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"model": "gpt-6-luna"}, "openai/NAME"),
        ({"embedding_model": ANTHROPIC}, "not an embedding model"),
        ({"base_url": "me:hunter2@localhost:80"}, "base_url: is not a web address"),
        ({"price_input": 1}, "set both"),
    ],
)
def test_bad_settings_name_the_fix(table, words):
    with pytest.raises(InputError, match=words) as raised:
        validate(LLM, table, "study.toml")
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (LLM(model=OPENAI), "OPENAI_API_KEY is not set"),
        (LLM(model=ANTHROPIC), "ANTHROPIC_API_KEY is not set"),
        (LLM(model="litellm/gpt-6-luna"), "OPENAI_API_KEY is not set"),
        (LLM(model=LITELLM, base_url="http://127.0.0.1:1", batch=True), "llm.batch works with"),
        (LLM(model="litellm/bedrock/new", base_url="http://127.0.0.1:1"), "No price is known"),
        (LLM(model="inbox"), "--out"),
    ],
)
def test_what_is_missing_is_named_before_a_run_starts(journal, settings, words):
    with pytest.raises(InputError, match=words):
        Gateway(settings, journal).check([settings.model])


def test_litellm_is_told_to_fetch_and_load_nothing_before_its_import(monkeypatch):
    wanted = {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_MODE": "PRODUCTION"}
    seen, real = [], builtins.__import__

    def watched(name, *rest, **named):
        if name == "litellm":
            seen.append({variable: os.environ.get(variable) for variable in wanted})
        return real(name, *rest, **named)

    for variable in wanted:
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(builtins, "__import__", watched)
    connect(Endpoint.to(LITELLM, LLM()), LLM())
    assert seen[0] == wanted
