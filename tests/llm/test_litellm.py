"""What hybrid changes in how litellm works."""

import sys
import threading
from collections import defaultdict

import httpcore
import pytest

from tests.support.gateway import LITELLM, play, settings_for


@pytest.mark.parametrize("model", [LITELLM, "litellm/anthropic/claude-haiku-4-5"])
def test_no_two_threads_share_a_pool_of_connections(server, model, monkeypatch):
    """A shared pool can close a connection under another thread's request, which then hangs."""
    threads, handle = defaultdict(set), httpcore.ConnectionPool.handle_request

    def noting(pool, request):
        threads[pool].add(threading.get_ident())
        return handle(pool, request)

    monkeypatch.setattr(httpcore.ConnectionPool, "handle_request", noting)
    server.latency = 0.05
    answers, _ = play(settings_for(server, model), people=8, turns=3)
    assert [answer.source for answer in answers] == ["model"] * 24
    assert len(threads) > 1
    assert {len(users) for users in threads.values()} == {1}


def test_a_callback_that_the_users_program_gave_litellm_still_hears_the_cost(server, monkeypatch):
    play(settings_for(server, LITELLM))
    costs, heard = [], threading.Event()

    def listen(details, *_):
        costs.append(details["response_cost"])
        heard.set()

    monkeypatch.setattr(sys.modules["litellm"], "success_callback", [listen])
    play(settings_for(server, LITELLM))
    assert heard.wait(30)
    assert costs[0] > 0
