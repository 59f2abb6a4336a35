"""What a run will take, judged from a dry run in which the script answers the real prompts.

tally = Tally()
gateway = Gateway(settings, tally, dry_run=True)
...  # the run, in memory
estimate(tally, settings, gateway.rounds)
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from hybrid.llm.calls import Call, Totals, is_remote
from hybrid.llm.capabilities import THINKING_TOKENS
from hybrid.llm.hashing import rough_tokens
from hybrid.llm.journal import MemoryJournal
from hybrid.llm.prices import BATCH_SHARE, Tokens, price_of
from hybrid.scenario.llm import LLM


class Range(NamedTuple):
    low: float
    high: float


# Assumed, and wide on purpose: a model makes other choices than the script, and so meets other questions.
_CALLS = Range(0.3, 2.5)
#: Tokenizers differ, and a model's longer speeches come back in later prompts.
_PROMPT = Range(0.6, 1.6)
_SHORTEST_REPLY = 0.3
_SECONDS_TO_START = Range(0.3, 3)
_TOKENS_A_SECOND = Range(30, 200)
_BATCH_SECONDS = Range(60, 86_400)


class DryRunJournal(MemoryJournal):
    """The journal of a dry run, which keeps sums for each model and no text."""

    def __init__(self) -> None:
        super().__init__()
        self.models: dict[str, Totals] = defaultdict(Totals)
        self.cacheable: dict[str, int] = defaultdict(int)

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        self._totals.add(call)
        self.models[call.model].add(call)
        self.cacheable[call.model] += rough_tokens(*call.system)


@dataclass(frozen=True)
class Estimate:
    """`cost_usd` is None when a price is unknown. `rounds` counts batches, or visits to the inbox."""

    calls: Range
    input_tokens: Range
    output_tokens: Range
    cost_usd: Range | None
    seconds: Range
    rounds: Range
    #: The cost if the model chose and wrote just as the script does, with no cache.
    scripted_cost_usd: float | None
    notes: tuple[str, ...]


def estimate(journal: DryRunJournal, settings: LLM, rounds: int) -> Estimate:
    """`seconds` is the wait for models, without the simulation's own time."""
    spread = _spread(sum(totals.calls for model, totals in journal.models.items() if model != "scripted"))
    shares = {model: _share(model, journal, settings, spread) for model in sorted(journal.models)}
    calls, read, written, usd = (_sum([share[at] for share in shares.values()]) for at in range(4))
    remote = [model for model in shares if is_remote(model)]
    prices = {model: price_of(model, settings) for model in remote}
    unpriced = [model for model, price in prices.items() if price is None]
    as_scripted = sum(
        _discount(model, settings) * price.of(_tokens(journal.models[model]))
        for model, price in prices.items()
        if price
    )
    chain = _scaled(rounds, spread)
    return Estimate(
        calls,
        read,
        written,
        None if unpriced else usd,
        _seconds([shares[model] for model in remote], chain, settings),
        chain,
        None if unpriced else as_scripted,
        _notes(remote, unpriced, usd, settings),
    )


def _spread(calls: int) -> Range:
    """Wider for a small run, in which one conversation more or less changes everything."""
    if not calls:
        return Range(1, 1)
    chance = 1 / math.sqrt(calls)
    return Range(max(0, _CALLS.low - chance), _CALLS.high + 10 * chance)


class _Share(NamedTuple):
    calls: Range
    read: Range
    written: Range
    usd: Range


def _share(model: str, journal: DryRunJournal, settings: LLM, spread: Range) -> _Share:
    totals = journal.models[model]
    calls = _scaled(totals.calls, spread)
    if not is_remote(model):
        return _Share(
            calls, _scaled(totals.input_tokens, spread), _scaled(totals.output_tokens, spread), Range(0, 0)
        )
    prompts = Range(spread.low * _PROMPT.low, spread.high * _PROMPT.high)
    read = _scaled(totals.input_tokens, prompts)
    allowance = 0 if model == settings.embedding_model else settings.max_output_tokens
    if allowance and settings.reasoning_effort not in (None, "none"):
        allowance += THINKING_TOKENS
    fewest = min(int(totals.output_tokens * spread.low * _SHORTEST_REPLY), calls.low * allowance)
    written = Range(fewest, calls.high * allowance)
    usd = Range(0, 0)
    if price := price_of(model, settings):
        least = Tokens(
            int(read.low), int(written.low), cache_read=int(journal.cacheable[model] * prompts.low)
        )
        most, share = Tokens(int(read.high), int(written.high)), _discount(model, settings)
        usd = Range(share * price.of(least), share * price.at_most(most))
    return _Share(calls, read, written, usd)


def _seconds(remote: list[_Share], chain: Range, settings: LLM) -> Range:
    if not remote:
        return Range(0, 0)
    if settings.batch:
        return Range(chain.low * _BATCH_SECONDS.low, chain.high * _BATCH_SECONDS.high)
    calls, written = _sum([share.calls for share in remote]), _sum([share.written for share in remote])
    quick = _SECONDS_TO_START.low + written.low / max(1, calls.low) / _TOKENS_A_SECOND.high
    slow = _SECONDS_TO_START.high + written.high / calls.high / _TOKENS_A_SECOND.low
    waves = Range(calls.low / settings.concurrency, calls.high / settings.concurrency)
    return Range(quick * max(chain.low, waves.low), slow * (chain.high + waves.high))


def _notes(remote: list[str], unpriced: list[str], usd: Range, settings: LLM) -> tuple[str, ...]:
    notes = [
        f"No price is known for {model}: set llm.price_input and llm.price_output." for model in unpriced
    ]
    if usd.high > settings.budget_usd:
        notes.append(f"The run will pause if it reaches its budget of ${settings.budget_usd:g}.")
    if remote and settings.reasoning_effort is None:
        notes.append("A model that reasons at length can pass this range, though never the budget.")
    return tuple(notes)


def _discount(model: str, settings: LLM) -> float:
    return BATCH_SHARE if settings.batch and model != settings.embedding_model else 1


def _tokens(totals: Totals) -> Tokens:
    return Tokens(totals.input_tokens, totals.output_tokens)


def _scaled(count: int, by: Range) -> Range:
    return Range(math.floor(count * by.low), math.ceil(count * by.high))


def _sum(ranges: list[Range]) -> Range:
    return Range(sum(each.low for each in ranges), sum(each.high for each in ranges))
