from contextlib import closing

import pytest

from hybrid.errors import InputError, Paused
from hybrid.llm.gateway import Gateway
from tests.support.gateway import ANTHROPIC, OPENAI, bill, play, settings_for
from tests.support.server import Server

pytestmark = pytest.mark.parametrize("model", [OPENAI, ANTHROPIC])


def stop_after_submitting(server, journal, model):
    def interrupt(line):
        raise KeyboardInterrupt

    with pytest.raises(Paused):
        play(settings_for(server, model, batch=True), journal, people=5, turns=2, notify=interrupt)
    assert (server.batches.sizes, len(journal.reservations())) == ([5], 5)


def test_each_turn_is_one_batch_at_half_price_with_the_same_answers(server, journal, model):
    server.batches.polls = 3
    answers, usage = play(settings_for(server, model, batch=True), journal, people=5, turns=3)
    assert server.batches.sizes == [5, 5, 5]
    assert usage["cost_usd"] == pytest.approx(bill(server, 0.5))
    assert not journal.reservations()
    assert play(settings_for(server, model), people=5, turns=3)[0] == answers


@pytest.mark.parametrize(("batch", "sizes"), [(True, [5, 5]), (False, [5])])
def test_a_restart_collects_what_was_submitted(server, journal, model, batch, sizes):
    stop_after_submitting(server, journal, model)
    _, usage = play(settings_for(server, model, batch=batch), journal, people=5, turns=2)
    assert (server.batches.sizes, usage["calls"], server.delivered) == (sizes, 10, 10)
    assert not journal.reservations()


def test_a_batch_that_the_server_does_not_know_is_given_up_only_on_request(server, journal, model):
    stop_after_submitting(server, journal, model)
    with Server() as other:
        with pytest.raises(InputError, match="does not know batch batch-0"):
            play(settings_for(other, model, batch=True), journal, people=5)
        assert play(settings_for(other, model), journal, people=5)[1]["calls"] == 5
    assert len(journal.reservations()) == 5


def test_failures_of_requests_and_of_the_batch_api_are_tried_again(server, journal, model):
    clean, _ = play(settings_for(server, model), people=8, turns=2)
    with Server(fault_rate=0.3, faults=[500, 429]) as flaky:
        answers, usage = play(settings_for(flaky, model, batch=True), journal, people=8, turns=2)
    assert answers == clean
    assert sum(flaky.batches.sizes) > 16
    assert usage["cost_usd"] == pytest.approx(bill(flaky, 0.5))
    assert not journal.reservations()


def test_a_batch_steps_down_too(server, model):
    server.formats = ["prompt"]
    assert play(settings_for(server, model, batch=True), people=3)[1]["fallbacks"] == 0
    assert server.delivered == 3


def test_the_budget_splits_a_batch_and_then_pauses(server, journal, model):
    with pytest.raises(Paused, match="budget"):
        play(settings_for(server, model, batch=True, budget_usd=0.001), journal, people=100)
    assert server.batches.sizes[0] == 3
    assert 0.0005 < bill(server, 0.5) <= 0.001
    with closing(Gateway(settings_for(server, model), journal)) as gateway:
        assert gateway.usage()["calls"] == server.delivered
