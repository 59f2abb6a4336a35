"""The connection to one remote model: its share of requests in flight and of the budget, and its retries."""

import json
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from tenacity import AsyncRetrying, RetryCallState, retry_if_exception, wait_exponential

from hybrid.errors import HybridError, InputError, Paused
from hybrid.llm.budget import Budget, reservation
from hybrid.llm.calls import Reservation
from hybrid.llm.capabilities import is_rejection
from hybrid.llm.concurrency import ConcurrencyLimiter
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.faults import TIMED_OUT, Fault, from_error
from hybrid.llm.journal import Journal
from hybrid.llm.prices import Price, Tokens, price_of
from hybrid.llm.providers import connect
from hybrid.llm.providers.base import Provider
from hybrid.llm.scheduler import FifoLock, Scheduler
from hybrid.scenario.llm import LLM
from hybrid.text import one_line, printable, storable

R = TypeVar("R")

#: For the chat template and whatever a provider adds to enforce a schema.
_FRAMING_TOKENS = 512
#: Seconds for which a server that has yet to answer may fail. The user is probably still watching.
_FIRST_PATIENCE = 10
_BACKOFF = wait_exponential(multiplier=0.1, max=20)
#: Not the global generator, which the user's program may have seeded.
_JITTER = random.SystemRandom()


@dataclass(frozen=True)
class GatewayResources:
    """What all the connections of a gateway share."""

    settings: LLM
    journal: Journal
    scheduler: Scheduler
    budget: Budget
    notify: Callable[[str], None]


def validate_model(model: str, settings: LLM) -> tuple[Endpoint, Price | None]:
    """Raise InputError if a model cannot be used safely with these settings."""
    endpoint, price = Endpoint.to(model, settings), price_of(model, settings)
    endpoint.check()
    endpoint.check_spending(settings)
    if price is None and settings.budget_tokens is None and not endpoint.anonymous:
        raise InputError(
            f"No price is known for {model}, so the budget could not be kept. Check the name; or set "
            "llm.price_input and llm.price_output in USD per million tokens (0 for a free server); "
            "or cap the run with llm.budget_tokens."
        )
    if settings.batch and endpoint.sdk == "litellm" and model != settings.embedding_model:
        raise InputError(f"llm.batch works with openai/ and anthropic/ models, not {model}. Turn it off.")
    return endpoint, price


class ModelConnection:
    def __init__(self, model: str, resources: GatewayResources) -> None:
        self.model = model
        self.resources = resources
        self.endpoint, self.price = validate_model(model, resources.settings)
        self._lock = FifoLock(resources.scheduler)
        self._limiter = ConcurrencyLimiter(self.endpoint, resources.settings)
        self._note = f"v1/overrun/{model}"
        self._overrun = Tokens(*(max(it, 0) for it in json.loads(resources.journal.note(self._note) or "[]")))
        #: The seconds that each answer took.
        self.latencies: deque[float] = deque(maxlen=1000)
        self._in_flight = 0
        self._warned_at = 0.0
        self._reached = False
        self._answered_at: float | None = None

    @cached_property
    def provider(self) -> Provider:
        return connect(self.endpoint, self.resources.settings)

    def bound(self, texts: list[str], allowance: int, share: float = 1) -> Reservation:
        """The most that a request can cost: no tokenizer makes more tokens than there are bytes."""
        tokens = Tokens(_most_tokens(texts) + self._overrun.input, allowance + self._overrun.output)
        return reservation(share * (self.price or Price()).at_most(tokens), tokens.input + tokens.output)

    def audit(self, texts: list[str], allowance: int, billed: Tokens) -> None:
        """A server may add a prompt of its own, or ignore the allowance. From then on more is set aside."""
        over = billed.input - _most_tokens(texts), billed.output - allowance
        known = self._overrun.input, self._overrun.output
        if over[0] > known[0] or over[1] > known[1]:
            if not any(known):
                self.resources.notify(
                    f"{self.model} billed more tokens than were allowed. Reserving more from now on."
                )
            self._overrun = Tokens(max(2 * over[0], known[0]), max(2 * over[1], known[1]))
            self.resources.journal.set_note(
                self._note, json.dumps([self._overrun.input, self._overrun.output])
            )

    async def send(self, job: Callable[[Provider], R], *wanted: Reservation) -> R:
        """One try. After a success the caller settles the reservations."""
        budget, provider = self.resources.budget, self.provider
        async with self._lock:
            await self.resources.scheduler.until(
                lambda: self._has_room() and all(map(budget.is_decided, wanted))
            )
            if wanted:
                budget.reserve(wanted)
            self._in_flight += 1
        started = time.monotonic()
        result = await self.resources.scheduler.offload(partial(_guarded, job, provider))
        self._in_flight -= 1
        if isinstance(result, Fault):
            budget.fail([each.id for each in wanted], maybe_billed=result.maybe_billed)
            self._reached |= result.kind not in ("unreachable", "garbled")
            self._limiter.failed(result, started)
            raise self.scrubbed(result)
        self._reached, self._answered_at = True, time.monotonic()
        self._limiter.answered(started)
        self.latencies.append(time.monotonic() - started)
        return result

    async def persist(self, attempt: Callable[[], Awaitable[R]]) -> R:
        """Try until an attempt succeeds, or raise the Fault that waiting will not cure."""
        retrying = AsyncRetrying(
            retry=retry_if_exception(_may_pass),
            wait=lambda state: max(_BACKOFF(state) * _JITTER.uniform(1, 1.3), _fault(state).retry_after),
            stop=self._gives_up,
            sleep=self.resources.scheduler.sleep,
            before_sleep=self._warn,
            reraise=True,
        )

        async def once() -> R:
            return await attempt()

        return await retrying(once)

    def scrubbed(self, fault: Fault) -> Fault:
        fault.message = printable(one_line(self.endpoint.scrub_error(storable(fault.message))))
        fault.__context__ = fault.__cause__ = None
        return fault

    def verdict(self, fault: Fault) -> HybridError:
        """What to tell the user of a fault that ends the run for now."""
        where, cause, variable = self.endpoint.where, fault.cause, self.endpoint.variable
        if fault.kind == "quota":
            return Paused(f"The quota for {self.model} is used up ({cause}). Add credit, then resume.")
        if fault.kind == "key" and self.endpoint.foreign:
            return InputError(f"{where} wants a key ({cause}). {self.endpoint.withheld}")
        if fault.kind == "key":
            state = f"refused the key in {variable}" if self.endpoint.key else f"wants a key in {variable}"
            return InputError(f"{where} {state} ({cause}). Set it to a key that may use {self.model}.")
        if fault.kind == "proxy":
            return InputError(
                f"The proxy in all_proxy, https_proxy or http_proxy cannot be used ({cause}). Write it as "
                "http://HOST:PORT or socks5://HOST:PORT, or unset it."
            )
        if fault.kind == "long":
            return InputError(
                f"A prompt and its reply do not fit the context of {self.model} ({cause}). Give the server a "
                "longer context and resume, or start again with a lower llm.max_output_tokens."
            )
        hint = "It usually ends in /v1."
        if fault.kind == "model":
            protocol = "Most local servers want openai/NAME. " if self.endpoint.sdk == "anthropic" else ""
            address = f". {protocol}Check --base-url too. {hint}" if self.endpoint.url else "."
            return InputError(
                f"{where} does not know the model {self.model} ({cause}). Check the name{address}"
            )
        if self._never_there(fault):
            return InputError(
                f"Cannot reach a model at {where}: {cause}. "
                f"Check the server, the network and --base-url. {hint}"
            )
        if _may_pass(fault):
            wait = f" It asks for a wait of {fault.retry_after:,.0f} s." if fault.retry_after >= 1 else ""
            return Paused(
                f"{where} keeps failing ({cause}).{wait} Resume when it is back.{self._advice(fault)}"
            )
        return InputError(f"{where} rejected a request for {self.model} ({cause}). Check the [llm] settings.")

    def close(self) -> None:
        if "provider" in vars(self):
            self.provider.close()

    def _advice(self, fault: Fault) -> str:
        if fault.message == TIMED_OUT:
            return " A slow server needs a higher llm.timeout_seconds or a lower llm.concurrency."
        if self.endpoint.url and self._answered_at is None and fault.status in (0, 500):
            return " If it is up, it may know only plain requests: set llm.prompt_only = true."
        return ""

    def _has_room(self) -> bool:
        return (
            self._in_flight < self._limiter.limit
            and self.resources.scheduler.jobs < self.resources.settings.concurrency
        )

    def _never_there(self, fault: Fault) -> bool:
        return fault.kind in ("unreachable", "garbled") and not self._reached

    def _gives_up(self, state: RetryCallState) -> bool:
        fault, tries, patience = _fault(state), state.attempt_number, self.resources.settings.outage_seconds
        waited = state.seconds_since_start or 0
        if self._never_there(fault):
            return tries >= 4 or waited > 5
        if fault.retry_after > patience:
            return True
        if self._answered_at is None and fault.kind != "busy" and tries >= 8 and waited > _FIRST_PATIENCE:
            return True
        silent = self._answered_at is None or time.monotonic() - self._answered_at > patience
        # While others get through it is no outage, unless this request alone fails time after time.
        return waited > patience and tries >= (3 if silent else 12)

    def _warn(self, state: RetryCallState) -> None:
        if state.attempt_number >= 6 and time.monotonic() - self._warned_at > 30:
            self._warned_at = time.monotonic()
            self.resources.notify(f"{self.endpoint.where} is failing ({_fault(state).cause}). Trying again.")


def _most_tokens(texts: list[str]) -> int:
    return sum(len(text.encode()) for text in texts) + _FRAMING_TOKENS


def _guarded(job: Callable[[Provider], R], provider: Provider) -> R | Fault:
    try:
        return job(provider)
    except Exception as error:
        return from_error(error)


def _may_pass(error: BaseException) -> bool:
    passing = ("busy", "transient", "unreachable", "garbled")
    return isinstance(error, Fault) and error.kind in passing and not is_rejection(error)


def _fault(state: RetryCallState) -> Fault:
    error = state.outcome.exception() if state.outcome else None
    assert isinstance(error, Fault)
    return error
