"""Servers and models that need to be asked differently, and replies that need repair."""

from contextlib import closing

import pytest

from hybrid.errors import InputError, Paused
from hybrid.llm.gateway import Gateway
from tests.support.gateway import (
    ANTHROPIC,
    GOOD,
    LITELLM,
    OPENAI,
    SDKS,
    bill,
    in_turn,
    play,
    settings_for,
    talk,
)
from tests.support.server import Reply, at_random, decline


@pytest.mark.parametrize(
    ("model", "form", "status", "rejections"),
    [
        (OPENAI, "json_object+schema", 500, 1),
        (LITELLM, "json_object+schema", 500, 1),
        (OPENAI, "json_object", 400, 2),
        (OPENAI, "prompt", 422, 3),
        (LITELLM, "prompt", 400, 3),
        (ANTHROPIC, "prompt", 400, 1),
    ],
)
def test_it_steps_down_once_and_remembers(server, journal, model, form, status, rejections):
    clean, _ = play(settings_for(server, model), people=5)
    server.formats, server.format_status, server.received, notes = [form], status, 0, []
    assert play(settings_for(server, model), journal, people=5, notify=notes.append)[0] == clean
    play(settings_for(server, model), journal, people=6, notify=notes.append)
    assert server.received == 6 + rejections
    assert len(notes) == 1
    assert not journal.reservations()


def test_a_passing_500_is_not_taken_for_a_lack_of_schemas(server):
    server.plan = [500] * 6
    play(settings_for(server), people=3)
    assert [asked.format for asked in server.requests] == ["json_schema"] * 3


def test_empty_replies_step_down_but_one_alone_does_not(server):
    server.behaviour = lambda asked: GOOD if asked.format == "prompt" else ""
    answers, usage = play(settings_for(server), people=4)
    assert ({answer.source for answer in answers}, usage["calls"]) == ({"model"}, 4 + 4)

    server.behaviour, server.requests = in_turn("", GOOD), []
    play(settings_for(server), people=4)
    assert [asked.format for asked in server.requests] == ["json_schema"] * 5


def test_a_server_that_ignores_the_schema_is_shown_it(server):
    server.behaviour = lambda asked: GOOD if "JSON Schema" in str(asked.body) else "Happy to help."
    assert play(settings_for(server), people=5)[1]["calls"] == 6


@pytest.mark.parametrize(
    ("model", "name"),
    [(OPENAI, "max_tokens"), *((sdk, "temperature") for sdk in SDKS)],
)
def test_a_rejected_parameter_is_dropped_once(server, model, name):
    server.rejects, notes = [name], []
    play(settings_for(server, model, temperature=0.5), people=4, notify=notes.append)
    assert server.received <= 5
    assert {(asked.format, asked.max_tokens) for asked in server.requests} == {("json_schema", 800)}
    assert name in notes[0]


def test_the_last_limit_on_output_is_never_dropped(server):
    server.rejects = ["max_tokens", "max_completion_tokens"]
    with pytest.raises(InputError, match="Unsupported parameter"):
        play(settings_for(server))
    assert (server.received, server.delivered) == (2, 0)


@pytest.mark.parametrize("model", SDKS)
def test_a_model_that_thinks_its_allowance_away_gets_more_once(server, journal, model):
    server.thinking = 2000
    answers, usage = play(settings_for(server, model), journal, people=4)
    assert [call.status for call in journal.calls] == ["thinking"] + ["ok"] * 4
    assert {answer.source for answer in answers} == {"model"}
    assert usage["cost_usd"] == pytest.approx(bill(server))


@pytest.mark.parametrize(
    ("model", "stop", "failure"),
    [
        (OPENAI, "content_filter", "refusal"),
        (LITELLM, "content_filter", "refusal"),
        (ANTHROPIC, "model_context_window_exceeded", "truncated"),
    ],
)
def test_the_rarer_stop_reasons_are_read_and_paid_for(server, model, stop, failure):
    server.behaviour = lambda asked: Reply('{"speech": "I', stop)
    [answer], usage = play(settings_for(server, model))
    assert (answer.failure, usage["output_tokens"]) == (failure, server.output_tokens)


def test_bounds_that_anthropic_does_not_enforce_are_checked_here(server, journal):
    server.behaviour = in_turn({**GOOD, "feelings": ["joy"] * 3}, GOOD)
    play(settings_for(server, ANTHROPIC), journal)
    assert [call.status for call in journal.calls] == ["invalid", "ok"]


def test_a_late_lesson_waits_for_the_next_round(server, journal):
    def one_thinker(asked):
        return Reply("", "length", 800) if "person 1." in asked.system and asked.max_tokens == 800 else GOOD

    server.behaviour = one_thinker
    with closing(Gateway(settings_for(server, concurrency=1), journal)) as gateway:
        for year in (1, 2):
            gateway.gather(talk(gateway, OPENAI, person, 3, year) for person in range(3))
    assert [asked.max_tokens for asked in server.requests if "person 2." in asked.system] == [800] * 3 + [
        8800
    ] * 3


def test_an_invalid_reply_is_repaired_with_its_reason(server, journal):
    server.behaviour = in_turn({**GOOD, "move": "elope"}, GOOD)
    [answer], usage = play(settings_for(server), journal)
    assert (answer.value.move, usage["calls"], usage["fallbacks"]) == ("accept", 2, 0)
    assert "move: Input should be 'propose'" in server.requests[1].user
    assert journal.calls[1].user == server.requests[1].body["messages"][-1]["content"]


def test_a_repair_that_was_interrupted_goes_on_where_it_was(server, journal):
    server.behaviour, server.plan = in_turn("No JSON.", GOOD), [None, "quota"]
    with pytest.raises(Paused):
        play(settings_for(server), journal)
    play(settings_for(server), journal)
    assert [(call.attempt, call.status) for call in journal.calls] == [(0, "invalid"), (1, "ok")]
    assert "No JSON." in server.requests[1].user


@pytest.mark.parametrize("model", SDKS)
@pytest.mark.parametrize(
    ("behaviour", "failure", "calls"),
    [
        (lambda asked: "Error: I accept, probably.", "invalid", 2),
        (lambda asked: {**GOOD, "speech": "la " * 2000}, "truncated", 2),
        (decline, "refusal", 1),
    ],
)
def test_then_comes_the_labelled_fallback(server, journal, model, behaviour, failure, calls):
    server.behaviour = behaviour
    [answer], usage = play(settings_for(server, model), journal)
    assert (answer.value, answer.source, answer.failure) == (None, "fallback", failure)
    assert (usage["calls"], usage["fallbacks"], usage["refusals"]) == (calls, 1, failure == "refusal")
    assert usage["cost_usd"] == pytest.approx(bill(server))
    server.behaviour = at_random
    assert play(settings_for(server, model), journal)[0] == [answer]
