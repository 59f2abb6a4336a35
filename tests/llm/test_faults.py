import logging
import signal
import threading
import time
import traceback
from types import SimpleNamespace

import pytest

from hybrid.errors import InputError, Paused
from hybrid.llm import concurrency, connection
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.faults import from_status
from tests.support.gateway import GOOD, OPENAI, SDKS, bill, play, settings_for
from tests.support.server import TRANSIENT, Server

KEY = "k3y-0123456789abcdef"


@pytest.mark.parametrize("model", SDKS)
def test_with_a_third_of_requests_failing_the_result_is_the_clean_one(server, journal, model):
    clean, _ = play(settings_for(server, model), people=12, turns=3)
    with Server(fault_rate=0.3, wrap=True, plan=[None, *TRANSIENT]) as flaky:
        answers, usage = play(settings_for(flaky, model, timeout_seconds=0.5), journal, people=12, turns=3)
    assert answers == clean
    assert (usage["calls"], usage["fallbacks"]) == (36, 0)
    # A loaded machine may time out on a good reply, which is then held rather than spent.
    late = flaky.delivered - 36
    assert len(journal.reservations()) == flaky.injected["timeout"] + flaky.injected["cut"] + late
    assert late or usage["cost_usd"] == pytest.approx(bill(flaky))


@pytest.mark.parametrize("model", SDKS)
def test_a_bad_key_stops_at_once_names_its_variable_and_is_shown_nowhere(
    server, journal, model, monkeypatch, caplog, capfd
):
    variable = "ANTHROPIC_API_KEY" if "anthropic" in model else "OPENAI_API_KEY"
    monkeypatch.setenv(variable, KEY + "\n")
    server.key = "another"
    caplog.set_level(logging.INFO)
    with pytest.raises(InputError, match=rf"refused the key in {variable}.*\[secret\]") as raised:
        play(settings_for(server, model), journal, people=20)
    assert (server.received, journal.calls, journal.reservations()) == (1, [], [])
    printed = capfd.readouterr()
    assert KEY not in "".join([*traceback.format_exception(raised.value), caplog.text, printed.err])
    assert printed.out == ""


@pytest.mark.parametrize("model", SDKS[::2])
def test_a_password_in_the_address_is_sent_but_never_shown(server, model, caplog):
    caplog.set_level(logging.INFO)
    settings = settings_for(None, model, base_url=server.url().replace("//", "//me:hunter2@"))
    server.key = "bWU6aHVudGVyMg=="
    assert play(settings)[0][0].source == "model"
    server.key = "another"
    with pytest.raises(InputError) as raised:
        play(settings)
    shown = f"{raised.value} {settings!r} {settings.model_dump_json()} {caplog.text}"
    assert "hunter2" not in shown
    assert "bWU6" not in shown


@pytest.mark.parametrize("model", SDKS)
def test_a_key_in_the_query_is_not_logged(server, model, caplog):
    caplog.set_level(logging.INFO)
    assert play(settings_for(None, model, base_url=f"{server.url()}?key={KEY}"))[0][0].source == "model"
    assert KEY not in caplog.text


def test_a_key_echoed_in_a_reply_is_not_journaled(server, journal, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    server.behaviour = lambda asked: {**GOOD, "speech": f"Bearer {KEY}"}
    assert play(settings_for(server), journal)[0][0].value.speech == "Bearer [secret]"
    assert KEY not in repr(journal.calls)


@pytest.mark.parametrize("model", SDKS)
def test_permanent_errors_are_not_retried(server, model):
    server.models = ["another"]
    with pytest.raises(InputError, match="does not know the model"):
        play(settings_for(server, model), people=5)
    server.plan = ["quota"]
    with pytest.raises(Paused, match="quota"):
        play(settings_for(server, model), people=5)
    assert server.received == 2


@pytest.mark.parametrize("model", SDKS)
def test_a_server_that_was_never_there_is_bad_input_and_holds_no_money(journal, model):
    with Server() as gone:
        settings = settings_for(gone, model)
    with pytest.raises(InputError, match=r"Cannot reach a model at http://127\.0\.0\.1"):
        play(settings, journal, people=5)
    assert not journal.reservations()


@pytest.mark.parametrize("model", SDKS)
def test_a_page_in_place_of_a_reply_is_never_content(server, journal, model):
    server.plan = [None, "garbled"]
    _, usage = play(settings_for(server, model), journal, turns=2)
    assert (usage["calls"], usage["fallbacks"], len(journal.reservations())) == (2, 0, 1)


def test_a_long_outage_pauses_and_a_resume_pays_only_for_the_rest(server, journal):
    server.plan, server.fault_rate, server.faults = [None] * 4, 1, [500, 529]
    with pytest.raises(Paused, match=r"keeps failing \(HTTP 5"):
        play(settings_for(server, outage_seconds=0.1), journal, people=5, turns=2)
    server.fault_rate = 0
    _, usage = play(settings_for(server), journal, people=5, turns=2)
    assert (usage["calls"], usage["live_calls"], server.delivered) == (10, 6, 10)


def test_retry_after_is_honoured(server):
    server.plan, server.retry_after_ms = [429], 300
    started = time.monotonic()
    play(settings_for(server))
    assert time.monotonic() - started >= 0.3


@pytest.mark.parametrize("model", SDKS)
@pytest.mark.parametrize("milliseconds", [3_600_000, 3_600_001])
def test_a_very_long_retry_after_pauses_in_either_header(server, model, milliseconds):
    server.plan, server.retry_after_ms = [429], milliseconds
    with pytest.raises(Paused, match="wait of 3,600 s"):
        play(settings_for(server, model))


@pytest.mark.parametrize("model", SDKS)
def test_each_passing_status_is_retried_by_one_layer_and_is_never_a_fallback(
    server, journal, model, monkeypatch
):
    waits = []
    monkeypatch.setattr(connection, "_BACKOFF", lambda state: waits.append(state.attempt_number) or 0)
    server.plan = [408, 409, 429, 500, 502, 503, 529]
    [answer], usage = play(settings_for(server, model), journal)
    assert (answer.source, usage["calls"], server.received, len(waits)) == ("model", 1, 8, 7)
    # After a 408 or a 502 the model may have gone on behind the proxy.
    assert len(journal.reservations()) == 2


@pytest.mark.parametrize("model", SDKS)
def test_payment_required_pauses_at_once(server, model):
    server.plan = [402]
    with pytest.raises(Paused, match="quota"):
        play(settings_for(server, model))
    assert server.received == 1


def test_a_server_that_queues_is_sent_fewer_at_once(monkeypatch):
    now = [1.0]
    monkeypatch.setattr(concurrency, "time", SimpleNamespace(monotonic=lambda: now[0]))
    settings = settings_for(None, base_url="http://127.0.0.1:1/v1")
    rate, queue, waits = concurrency.ConcurrencyLimiter(Endpoint.to(OPENAI, settings), settings), [1.0], []
    for _ in range(300):
        # It answers one at a time, in 4 s each, so 32 in the queue would pass the time-out of 120 s.
        now[0] += 4
        waits.append(now[0] - queue[0])
        rate.answered(queue.pop(0))
        queue += [now[0]] * (rate.limit - len(queue))
    assert max(waits[100:]) < 60


def test_concurrency_falls_to_what_the_server_allows(server):
    server.capacity, server.latency, server.retry_after_ms = 4, 0.02, 1
    play(settings_for(server, concurrency=32), people=100)
    # At a fixed 32, seven requests in eight would be turned away.
    assert 0 < server.injected[429] < 150


@pytest.mark.parametrize("model", SDKS)
def test_concurrency_is_reached_and_not_passed(model):
    class Meeting(Server):
        def serve(self, *request):
            if self.received:
                everyone.wait(20)
            return super().serve(*request)

    # Above the size of an HTTP library's usual pool, which only litellm keeps to.
    most = 100 if "litellm" in model else 110
    everyone = threading.Barrier(most)
    with Meeting() as server:
        play(settings_for(server, model, concurrency=110), people=most + 1)
    assert not everyone.broken
    with Server(latency=0.02) as server:
        play(settings_for(server, model, concurrency=3), people=12)
    assert server.peak <= 3


class Interrupting(Server):
    """Presses Ctrl-C when five requests are in flight, and answers them only afterwards."""

    presses = 1

    def serve(self, *request):
        if self.received:
            if self.five.wait(20) == 0:
                for _ in range(self.presses):
                    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                    self.noticed.wait(20)
            self.may_answer.wait(20)
        return super().serve(*request)


@pytest.mark.parametrize(("presses", "kept", "held"), [(1, 6, 0), (2, 1, 5)])
def test_ctrl_c_lets_calls_land_and_a_second_stops_at_once(journal, presses, kept, held):
    before = signal.getsignal(signal.SIGINT)
    with Interrupting() as server:
        server.presses, server.five, server.noticed = presses, threading.Barrier(5), threading.Event()
        server.may_answer = server.noticed if presses == 1 else threading.Event()
        with pytest.raises(Paused, match="Ctrl-C"):
            play(
                settings_for(server, OPENAI, concurrency=5),
                journal,
                30,
                notify=lambda _: server.noticed.set(),
            )
        server.may_answer.set()
    assert (len(journal.calls), len(journal.reservations())) == (kept, held)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize(
    ("status", "message", "kind"),
    [
        (402, "", "quota"),
        (400, "Your credit balance is too low", "quota"),
        (429, "ramp_limit_exceeded", "busy"),
        (409, "", "transient"),
        (400, '{"code": "content_filter"}', "filtered"),
        (400, "This model's maximum context length is 4096 tokens", "long"),
    ],
)
def test_statuses_are_sorted_by_their_remedy(status, message, kind):
    assert from_status(status, message).kind == kind
