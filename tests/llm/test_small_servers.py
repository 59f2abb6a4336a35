"""Home-made servers, which implement only the basics."""

import json

import pytest

from hybrid.errors import InputError, Paused
from hybrid.llm import connection
from hybrid.llm.capabilities import Capabilities
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.providers import connect
from hybrid.llm.providers.base import ProviderRequest
from hybrid.scenario.llm import LLM
from tests.support.gateway import ANTHROPIC, GOOD, OPENAI, bill, play, settings_for
from tests.support.server import Reply, Server
from tests.support.server.protocols import error

LOCAL = ["openai/mine", "anthropic/mine"]


class Basic(Server):
    """Knows four keys and plain strings, explains nothing, and sends back only the text."""

    status = 400

    def _route(self, method, path, raw):
        if path not in ("chat/completions", "messages"):
            return 404, b"Not found"
        body = json.loads(raw)
        if set(body) - {"model", "messages", "system", "max_tokens"} or isinstance(body.get("system"), list):
            return self.status, b"Oops"
        self.delivered += 1
        text = json.dumps(GOOD)
        return 200, {"content": text} if path == "messages" else {"choices": [{"message": {"content": text}}]}


@pytest.mark.parametrize("model", LOCAL)
def test_a_server_that_knows_only_the_basics_is_found_out_once(journal, model):
    with Basic() as server:
        answers, usage = play(settings_for(server, model), journal, people=10)
    assert {answer.source for answer in answers} == {"model"}
    assert server.received <= 10 + 4
    assert usage["input_tokens"] > usage["output_tokens"] > 0


@pytest.mark.parametrize("model", LOCAL)
def test_one_that_crashes_instead_pauses_soon_and_names_the_setting_that_helps(journal, model, monkeypatch):
    monkeypatch.setattr(connection, "_FIRST_PATIENCE", 0)
    with Basic() as server:
        server.status = 500
        with pytest.raises(Paused, match=r"llm\.prompt_only"):
            play(settings_for(server, model), journal, people=3)
        assert (server.received, journal.calls) == (8, [])
        assert play(settings_for(server, model, prompt_only=True), journal, people=3)[1]["fallbacks"] == 0
    assert server.received == 8 + 3


@pytest.mark.parametrize("model", LOCAL)
def test_a_missing_batch_api_is_named(journal, model):
    with Basic() as server, pytest.raises(InputError, match="has no batch API"):
        play(settings_for(server, model, batch=True), journal)
    assert not journal.reservations()


@pytest.mark.parametrize(
    ("model", "path"),
    [(OPENAI, "/"), (OPENAI, "/chat/completions"), (ANTHROPIC, ""), (ANTHROPIC, "/messages")],
)
def test_the_address_may_be_pasted_with_its_path(server, model, path):
    assert play(settings_for(None, model, base_url=server.url() + path))[0][0].source == "model"


def test_a_bad_address_in_the_environment_is_named(monkeypatch):
    monkeypatch.setenv("OPENAI_BASE_URL", "http://[")
    with pytest.raises(InputError, match="OPENAI_BASE_URL is not a web address"):
        play(LLM(model=OPENAI))


def test_a_server_that_writes_past_the_allowance_is_kept_within_the_budget(server, journal):
    server.behaviour, server.latency = lambda asked: Reply(json.dumps(GOOD), reasoning_tokens=20_000), 0.01
    for _ in range(3):
        with pytest.raises(Paused, match="budget"):
            play(settings_for(server, budget_usd=0.06), journal, people=40)
    assert 0.03 < bill(server) <= 0.06


def test_a_short_context_stops_at_once_with_the_fix():
    class Short(Server):
        def chat(self, body, anthropic):
            return error(400, "Requested tokens (900) exceed context window of 512")

    with Short() as server, pytest.raises(InputError, match="longer context"):
        play(settings_for(server), people=5)
    assert server.received == 1


def test_only_openai_itself_is_sent_its_cache_marks(server, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "anything")
    settings = LLM(model=OPENAI)
    prompt = ProviderRequest(("shared", "persona"), "Hello.", "{}", 16, Capabilities())
    body = connect(Endpoint.to(OPENAI, settings), settings)._body(prompt, [True, True])
    assert body["prompt_cache_options"] == {"mode": "explicit"}
    marks = [part["prompt_cache_breakpoint"] for part in body["messages"][0]["content"]]
    assert marks == [{"mode": "explicit"}] * 2
    play(settings_for(server))
    assert "prompt_cache" not in json.dumps(server.requests[0].body)
