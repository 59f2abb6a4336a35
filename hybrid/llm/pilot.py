"""A pilot: a sample of a run's requests is really sent, and dry runs are answered with the replies.

What a model chooses decides how many calls follow, and what it says comes back in later prompts. So its own
replies stand in for it: each request of a dry run gets a reply that was given to one of the same kind.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple, NoReturn

from hybrid.errors import BudgetReached
from hybrid.llm.calls import Call, Request, is_remote
from hybrid.llm.estimate import discount
from hybrid.llm.gateway import Gateway
from hybrid.llm.hashing import HashedRequest
from hybrid.llm.journal import MemoryJournal
from hybrid.llm.prices import Price, price_of
from hybrid.scenario.llm import LLM

#: A model, a purpose and a schema.
Kind = tuple[str, str, type]


class Sample(NamedTuple):
    """The call that settled a request, and what all its attempts took. Input is for each estimated token."""

    call: Call
    attempts: int
    read_rate: float
    read_usd_rate: float
    written: int
    written_usd: float


Samples = dict[Kind, list[Sample]]


@dataclass
class _Reservoir:
    """A uniform sample of one kind's requests, and so of the run's years."""

    seen: int
    kept: list[HashedRequest]


class Pilot:
    """`stand_in` answers a dry run and keeps some of its requests, which `send` then sends."""

    def __init__(self, settings: LLM, seed: int, notify: Callable[[str], None], size: int) -> None:
        self.journal, self.latencies = MemoryJournal(), list[float]()
        self.samples: Samples = defaultdict(list)
        #: The attempts beyond the first that the present dry run would have taken.
        self.repeats = 0
        self._settings, self._notify, self._size, self._rng = settings, notify, size, random.Random(seed)
        self._drawn: Samples = self.samples
        self._requests: dict[Kind, _Reservoir] = defaultdict(lambda: _Reservoir(0, []))

    def resamples(self, count: int) -> list[Samples]:
        """A balanced bootstrap: they differ as pilots would, and together hold each reply equally often."""
        decks = {kind: self._rng.sample(it * count, len(it) * count) for kind, it in self.samples.items()}
        return [{kind: deck[at::count] for kind, deck in decks.items()} for at in range(count)]

    def begin_dry_run(self, samples: Samples) -> None:
        self.repeats, self._drawn = 0, samples
        self._requests.clear()

    def stand_in(self, request: HashedRequest, scripted: Callable[[], Call]) -> Call:
        """The script answers a kind that was never sent, at the cost of the model's other replies."""
        kind = request.model, request.place.purpose, request.schema
        if not is_remote(request.model):
            return scripted()
        self._keep(self._requests[kind], request)
        alike = self._drawn.get(kind)
        others = alike or [it for other, some in self._drawn.items() if other[0] == kind[0] for it in some]
        if not others:
            return scripted()
        sample = self._rng.choice(others)
        call = request.answered(sample.call.reply, sample.call.status) if alike else scripted()
        self.repeats += sample.attempts - 1
        usd = call.input_tokens * sample.read_usd_rate + sample.written_usd
        return replace(
            call,
            input_tokens=round(call.input_tokens * sample.read_rate),
            output_tokens=sample.written,
            cost_usd=usd * discount(request.model, self._settings),
        )

    def send(self, budget_usd: float) -> None:
        """Send what the last dry run kept, until the pilot as a whole has spent this much."""
        # Each kind's first two come early and the rest by its size, so the budget may end anywhere.
        turns = [
            (
                (at + 1) / it.seen if at >= 2 - len(self.samples.get(kind, ())) else -it.seen / (at + 1),
                request,
            )
            for kind, it in self._requests.items()
            for at, request in enumerate(self._rng.sample(it.kept, len(it.kept)))
            if not self.journal.find(request.place.key, request.hash)
        ]
        chosen = [request for _, request in sorted(turns, key=lambda turn: turn[0])[: self._size]]
        settings = self._settings.model_copy(update={"budget_usd": budget_usd, "batch": False})
        with (
            closing(Gateway(settings, self.journal, notify=self._notify)) as gateway,
            suppress(BudgetReached),
        ):
            try:
                gateway.gather(gateway.ask(_as_request(it)) for it in chosen)
            finally:
                self.latencies += gateway.latencies
        self._take(chosen)

    def _keep(self, reservoir: _Reservoir, request: HashedRequest) -> None:
        reservoir.seen += 1
        if len(reservoir.kept) < self._size:
            reservoir.kept.append(request)
        elif (at := self._rng.randrange(reservoir.seen)) < self._size:
            reservoir.kept[at] = request

    def _take(self, requests: Sequence[HashedRequest]) -> None:
        known = {kind[0] for kind in self.samples}
        for request in requests:
            if (attempts := self.journal.find(request.place.key, request.hash)) and attempts[-1].final:
                # A model's first request may take attempts that teach how to ask it, and are not made again.
                calls = attempts if request.model in known else attempts[-1:]
                known.add(request.model)
                self.samples[request.model, request.place.purpose, request.schema].append(
                    self._sample(request, calls)
                )

    def _sample(self, request: HashedRequest, calls: Sequence[Call]) -> Sample:
        size, written = request.answered("").input_tokens, sum(it.output_tokens for it in calls)
        written_usd = written * (price_of(request.model, self._settings) or Price()).output
        read, usd = sum(it.input_tokens for it in calls), sum(it.cost_usd for it in calls)
        return Sample(calls[-1], len(calls), read / size, (usd - written_usd) / size, written, written_usd)

    @property
    def report(self) -> dict[str, float]:
        calls, usage = self.journal.calls, self.journal.totals().usage()
        shares = {
            "cached_tokens": sum(it.cached_tokens for it in calls),
            "reasoning_tokens": sum(it.reasoning_tokens for it in calls),
            "seconds_a_call": fmean(self.latencies or [0]),
        }
        return {key: value for key, value in usage.items() if key != "live_calls"} | shares


def _as_request(request: HashedRequest) -> Request[Any]:
    def script() -> NoReturn:
        raise AssertionError("Only requests to remote models are kept.")

    return Request(request.place, request.model, request.system, request.user, request.schema, script)
