"""How many requests a server is sent at once: fewer when it pushes back, and more again as it answers."""

import math
import time

from hybrid.llm.endpoint import Endpoint
from hybrid.llm.faults import TIMED_OUT, Fault
from hybrid.scenario.llm import LLM

#: The size of the connection pools that some of litellm's routes make for themselves.
_LITELLM_CONNECTIONS = 100


class ConcurrencyLimiter:
    def __init__(self, endpoint: Endpoint, settings: LLM) -> None:
        most = settings.concurrency
        self._most = min(most, _LITELLM_CONNECTIONS) if endpoint.sdk == "litellm" else most
        self._limit = float(self._most)
        # A small server never says 429. It queues, until every request times out and its work is wasted.
        self._may_queue = endpoint.url is not None
        self._long = settings.timeout_seconds / 4
        self._quickest = math.inf
        self._slowed_at = 0.0

    @property
    def limit(self) -> int:
        return int(self._limit)

    def answered(self, started: float) -> None:
        seconds = time.monotonic() - started
        self._quickest = min(self._quickest, seconds)
        if self._may_queue and seconds > max(self._long, 4 * self._quickest):
            self._slow(started, 0.5)
        else:
            self._limit = min(self._limit + 0.125, self._most)

    def failed(self, fault: Fault, started: float) -> None:
        if (fault.kind == "busy" and fault.status < 500) or fault.message == TIMED_OUT:
            self._slow(started, 0.75)

    def _slow(self, started: float, share: float) -> None:
        # Requests that left before the last slowing say nothing of the new limit.
        if started > self._slowed_at:
            self._limit, self._slowed_at = max(1, self._limit * share), time.monotonic()
