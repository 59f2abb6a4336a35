from contextlib import closing

import pytest

from hybrid.errors import InputError, Paused
from hybrid.llm import remote_model
from hybrid.llm.budget import exclude_inherited_cost
from hybrid.llm.estimate import DryRunJournal, estimate
from hybrid.llm.gateway import Gateway, by_the_script
from hybrid.llm.journal import MemoryJournal
from hybrid.llm.prices import Tokens, price_of
from hybrid.scenario.llm import LLM
from tests.support.gateway import ANTHROPIC, GOOD, OPENAI, bill, play, request, settings_for, talk
from tests.support.server import agree, at_random, refuse


def long_winded(asked):
    return {**GOOD, "speech": "la " * 1000}


@pytest.mark.parametrize("model", [OPENAI, ANTHROPIC])
def test_spend_never_passes_the_budget_across_resumes(server, journal, model):
    server.behaviour, server.jitter = long_winded, 0.01
    for budget in (0, 0.003, 0.003, 0.007):
        with pytest.raises(Paused, match="higher --budget"):
            play(settings_for(server, model, budget_usd=budget), journal, people=15, turns=2)
        assert journal.totals().cost_usd == pytest.approx(bill(server))
        # It gave up only when one more call could not fit.
        assert budget - 0.001 < bill(server) <= budget
    assert (
        play(settings_for(server, model), journal, people=15, turns=2)[1]["calls"] == server.delivered == 30
    )


def test_a_budget_too_small_for_all_at_once_slows_the_run_but_lets_it_finish(server):
    _, usage = play(settings_for(server, budget_usd=0.003), people=30)
    assert usage["calls"] == 30
    assert server.peak <= 5


def test_the_reservation_is_written_before_the_request_leaves_and_bounds_its_cost(server, journal):
    seen = []
    server.behaviour = lambda asked: seen.extend(journal.reservations()) or long_winded(asked)
    play(settings_for(server), journal)
    [held], [call] = seen, journal.calls
    assert held.usd >= len(call.user + call.schema) * 0.1 / 1e6 + 800 * 0.5 / 1e6 > call.cost_usd


def test_requests_that_may_have_been_billed_count_against_the_budget_but_not_as_spend(server, journal):
    server.fault_rate, server.faults = 1, ["cut"]
    for _ in range(2):
        with pytest.raises(Paused, match=r"\$0\.00000 spent, .* held for 3 requests"):
            play(settings_for(server, budget_usd=0.002), journal)
        server.fault_rate = 0
    assert server.received == 3


def test_a_fork_pays_nothing_for_the_past_and_has_its_own_budget(server, journal):
    server.behaviour = long_winded
    play(settings_for(server), journal, people=10)
    inherited = MemoryJournal(journal.calls)
    exclude_inherited_cost(inherited)
    with closing(Gateway(settings_for(server, budget_usd=0.001), inherited)) as gateway:
        for year, people in ((1, 10), (2, 1)):
            gateway.gather(talk(gateway, OPENAI, person, 1, year) for person in range(people))
        assert (gateway.usage()["calls"], gateway.usage()["live_calls"]) == (11, 1)


def test_a_key_with_no_price_needs_a_price_or_a_cap(server, journal, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "anything")
    with pytest.raises(InputError, match=r"llm\.price_input.*llm\.budget_tokens"):
        play(settings_for(server, "openai/new"))
    play(LLM(), journal, people=50)
    with pytest.raises(Paused, match="budget of 3,000 tokens"):
        play(settings_for(server, "openai/new", budget_tokens=3000), journal, people=50)
    assert 500 < server.input_tokens + server.output_tokens <= 3000
    _, usage = play(settings_for(server, "openai/new", price_input=2, price_output=30))
    assert usage["cost_usd"] == pytest.approx((2 * usage["input_tokens"] + 30 * usage["output_tokens"]) / 1e6)


def test_with_no_key_and_no_price_it_runs_free_under_a_cap(server, monkeypatch):
    assert play(settings_for(server, "openai/anything"))[1]["cost_usd"] == 0
    monkeypatch.setattr(remote_model, "DEFAULT_TOKENS", 3000)
    with pytest.raises(Paused, match=r"llm\.budget_tokens"):
        play(settings_for(server, "openai/anything"), people=50)


def test_cache_reads_and_writes_have_their_own_prices():
    tokens = Tokens(input=7_000_000, output=1_000_000, cache_read=2_000_000, cache_write=4_000_000)
    assert price_of(ANTHROPIC, LLM()).of(tokens) == pytest.approx(0.10 + 2 * 0.01 + 4 * 0.125 + 0.50)
    assert price_of("anthropic/gpt-6-luna", LLM()) is None


def negotiate(settings, journal, **options):
    """Scenes whose length depends on the choices made. The script takes three turns."""

    async def scene(person):
        for turn in range(6):
            answer = await gateway.ask(request(settings.model, person, turn))
            if answer.value.move in ("refuse", "leave") or (answer.value.move == "accept" and turn >= 2):
                return

    with closing(Gateway(settings, journal, **options)) as gateway:
        gateway.gather(map(scene, range(20)))
        return gateway


@pytest.mark.parametrize(
    ("behaviour", "plausible"), [(at_random, True), (agree, True), (refuse, False), (long_winded, False)]
)
def test_the_range_holds_a_plausible_model_and_the_worst_case_any(server, journal, behaviour, plausible):
    settings, tally = settings_for(server), DryRunJournal()
    expected = estimate(tally, settings, negotiate(settings, tally, stand_in=by_the_script).rounds)
    assert server.received == 0
    server.behaviour = behaviour
    gateway = negotiate(settings, journal)
    measured = {**gateway.usage(), "rounds": gateway.rounds}
    assert measured["cost_usd"] <= expected.worst_usd
    for name in ("calls", "input_tokens", "output_tokens", "cost_usd", "rounds") * plausible:
        low, high = getattr(expected, name)
        assert low <= measured[name] <= high, name


def test_the_estimate_of_a_tiny_run_leaves_room_for_one_long_conversation():
    tally = DryRunJournal()
    play(LLM(model=OPENAI), tally, stand_in=by_the_script)
    assert estimate(tally, LLM(model=OPENAI), 1).calls.high >= 12


def test_the_estimate_halves_for_batches_is_exact_for_the_script_and_admits_an_unknown_price():
    def of(**keys):
        settings, tally = LLM(**keys), DryRunJournal()
        return estimate(tally, settings, negotiate(settings, tally, stand_in=by_the_script).rounds)

    assert of(model=OPENAI, batch=True).cost_usd.high == pytest.approx(of(model=OPENAI).cost_usd.high / 2)
    assert (of().calls, of().rounds, of().cost_usd) == ((60, 60), (3, 3), (0, 0))
    assert of(model="openai/new").cost_usd is None
