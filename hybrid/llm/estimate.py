"""What a run will take, judged from a dry run in which something stands in for the model."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from hybrid.llm.calls import Call, Totals, is_remote
from hybrid.llm.capabilities import THINKING_TOKENS
from hybrid.llm.journal import MemoryJournal
from hybrid.llm.prices import BATCH_SHARE, Tokens, listed, price_of
from hybrid.scenario.llm import LLM


class Range(NamedTuple):
    low: float
    high: float


class _Guess(NamedTuple):
    low: float
    expected: float
    high: float


# Against the script's own. A model makes other choices, and so meets other questions.
_CALLS = _Guess(0.6, 1.1, 1.7)
#: Tokenizers differ, and a model's longer speeches come back in later prompts.
_PROMPT = _Guess(0.9, 1.1, 1.25)
#: Claude's replies in the showcase are 1.4 times as long as the script's.
_REPLY = _Guess(0.8, 1.4, 2.0)
#: Tokens of reasoning for a reply, by llm.reasoning_effort. None is for a model that reasons unasked.
_REASONING = {
    None: _Guess(0, 150, 400),
    "none": _Guess(0, 0, 0),
    "minimal": _Guess(0, 30, 100),
    "low": _Guess(0, 150, 400),
    "medium": _Guess(100, 500, 1200),
    "high": _Guess(300, 1500, 3500),
}
_SECONDS_TO_START, _SECONDS_A_TOKEN = _Guess(0.4, 0.8, 1.5), _Guess(1 / 150, 1 / 80, 1 / 50)
_BATCH_SECONDS = _Guess(120, 900, 7200)
#: The worst that is reckoned with: so many calls and so long prompts, with every reply as long as it may be.
#: A model that reasons past its allowance unasked can cost more. The budget still holds.
_WORST_CALLS, _WORST_PROMPT = 2.5, 1.6


class DryRunJournal(MemoryJournal):
    """The journal of a dry run, which keeps sums for each model and no text."""

    def __init__(self) -> None:
        super().__init__()
        self.models: dict[str, Totals] = defaultdict(Totals)

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        self._totals.add(call)
        self.models[call.model].add(call)


@dataclass(frozen=True)
class Estimate:
    """Plausible ranges. Dollars are None when a price is unknown. Seconds are the wait for models."""

    calls: Range
    input_tokens: Range
    output_tokens: Range
    cost_usd: Range | None
    seconds: Range
    #: Batches, or visits to the inbox.
    rounds: Range
    #: If the model chose and wrote just as the script does, with no cache.
    scripted_cost_usd: float | None
    expected_calls: float
    expected_usd: float | None
    expected_seconds: float
    worst_usd: float | None
    notes: tuple[str, ...]
    #: What a pilot sent and spent.
    pilot: dict[str, float] | None = None


class Usage(NamedTuple):
    """Of one possible run."""

    calls: float
    read: float
    written: float
    usd: float
    seconds: float
    rounds: float


class _Case(NamedTuple):
    """Which of each guess's three values holds."""

    calls: int = 1
    prompt: int = 1
    reply: int = 1
    reasoning: int = 1
    speed: int = 1
    queue: int = 1


def estimate(journal: DryRunJournal, settings: LLM, rounds: int, *, calls_known: bool = False) -> Estimate:
    """From a dry run by the script, scaled by assumed factors. With `calls_known`, no reply leads to more."""
    asked = sum(totals.calls for model, totals in journal.models.items() if model != "scripted")
    # In a small run, one conversation more or less changes everything.
    chance = 1 / math.sqrt(asked) if asked else 0
    calls = _Guess(max(_CALLS.low - chance, 0), _CALLS.expected, _CALLS.high + 10 * chance)
    scaled = partial(
        _scaled, journal, settings, rounds, calls if asked and not calls_known else _Guess(1, 1, 1)
    )
    expected = scaled(_Case())
    low, high = (
        _in_quadrature(expected, [scaled(_Case(**{factor: end})) for factor in _Case._fields])
        for end in (0, 2)
    )
    remote = {model: totals for model, totals in journal.models.items() if is_remote(model)}
    as_scripted = sum(
        cost(model, settings, it.input_tokens, it.output_tokens) for model, it in remote.items()
    )
    worst = (_WORST_CALLS + 10 * chance) * sum(
        cost(model, settings, _WORST_PROMPT * it.input_tokens, it.calls * _allowance(model, settings))
        for model, it in remote.items()
    )
    return summarised([low, expected, high], list(remote), settings, as_scripted, worst)


def summarised(
    cases: list[Usage], remote: list[str], settings: LLM, as_scripted: float, worst: float
) -> Estimate:
    """`cases` are the low, the expected and the high one."""
    low, expected, high = cases
    counts = [Range(math.floor(low[at]), math.ceil(high[at])) for at in (0, 1, 2, 5)]
    unpriced = [model for model in remote if price_of(model, settings) is None]
    notes = [
        f"No price is known for {model}: set llm.price_input and llm.price_output." for model in unpriced
    ]
    if high.usd > settings.budget_usd:
        likely = "will probably" if expected.usd > settings.budget_usd else "may"
        notes.append(f"The run {likely} pause at its budget of ${settings.budget_usd:g}.")
    return Estimate(
        counts[0],
        counts[1],
        counts[2],
        None if unpriced else Range(low.usd, high.usd),
        Range(low.seconds, high.seconds),
        counts[3],
        None if unpriced else as_scripted,
        round(expected.calls),
        None if unpriced else expected.usd,
        expected.seconds,
        None if unpriced else max(worst, high.usd),
        tuple(notes),
    )


def cost(model: str, settings: LLM, read: float, written: float) -> float:
    price = price_of(model, settings)
    return discount(model, settings) * price.of(Tokens(round(read), round(written))) if price else 0.0


def discount(model: str, settings: LLM) -> float:
    return BATCH_SHARE if settings.batch and model != settings.embedding_model else 1


def wait(calls: float, rounds: float, latency: float, settings: LLM, case: int = 1) -> float:
    """At best the longest chain of calls or the queue sets the pace, and at worst the two add up."""
    if settings.batch:
        return rounds * _BATCH_SECONDS[case]
    waves = calls / settings.concurrency
    return latency * (max(rounds, waves) + min(rounds, waves) * case / 2)


def _in_quadrature(expected: Usage, ends: list[Usage]) -> Usage:
    """Each of `ends` has one factor at the same end. They are independent, so seldom all there at once."""

    def combined(middle: float, *others: float) -> float:
        if not middle or not all(others):
            return 0
        logs = [math.log(other / middle) for other in others]
        return middle * math.exp(math.copysign(math.hypot(*logs), sum(logs)))

    return Usage(*map(combined, expected, *ends))


def _scaled(journal: DryRunJournal, settings: LLM, rounds: int, more_calls: _Guess, case: _Case) -> Usage:
    calls = read = written = usd = sent = busy = 0.0
    more = more_calls[case.calls]
    for model, totals in journal.models.items():
        count, tokens = more * totals.calls, (more * totals.input_tokens, more * totals.output_tokens)
        if is_remote(model):
            reply = tokens[1] * _REPLY[case.reply] + count * _reasoning(model, settings)[case.reasoning]
            tokens = tokens[0] * _PROMPT[case.prompt], min(reply, count * _allowance(model, settings))
            usd, sent = usd + cost(model, settings, *tokens), sent + count
            busy += count * _SECONDS_TO_START[case.speed] + tokens[1] * _SECONDS_A_TOKEN[case.speed]
        calls, read, written = calls + count, read + tokens[0], written + tokens[1]
    seconds = wait(sent, more * rounds, busy / sent, settings, case.queue) if sent else 0
    return Usage(calls, read, written, usd, seconds, more * rounds)


def _reasoning(model: str, settings: LLM) -> _Guess:
    """Claude reasons unasked only where the table says so, and other models wherever they can."""
    entry, effort = listed(model), settings.reasoning_effort
    unasked = entry.get("thinking_on_by_default" if "claude" in model else "supports_reasoning")
    return _REASONING[effort if effort or unasked else "none"]


def _allowance(model: str, settings: LLM) -> int:
    if model == settings.embedding_model:
        return 0
    return settings.max_output_tokens + THINKING_TOKENS * settings.reasons
