"""What every provider does. Its methods block, run on worker threads, and never retry."""

import json
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, Literal, Protocol, TypeVar

from hybrid.llm.caching import CacheMarker
from hybrid.llm.capabilities import LIMITS, Capabilities, OutputMode
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.faults import Fault, from_status
from hybrid.llm.prices import Tokens, shortest_cached
from hybrid.llm.providers.network import local_host
from hybrid.scenario.llm import LLM

Body = dict[str, Any]
Stop = Literal["end", "length", "refusal"]


@dataclass(frozen=True)
class ProviderRequest:
    """One attempt as it is sent. `schema` is JSON text."""

    system: tuple[str, ...]
    user: str
    schema: str
    allowance: int
    capabilities: Capabilities
    #: How many times llm.timeout_seconds to wait.
    patience: float = 1

    @property
    def ample_tokens(self) -> int:
        """More than the prompt is likely to have, though less than it could."""
        return sum(len(text.encode()) for text in (*self.system, self.user)) // 3 + 64

    @property
    def texts(self) -> list[str]:
        return [*self.system, self.user, self.schema]


@dataclass(frozen=True)
class ProviderReply:
    text: str
    stop: Stop = "end"
    #: None when the server does not count.
    tokens: Tokens | None = None
    thought: bool = False
    #: Of a refusal, in the provider's word.
    category: str = ""


class Provider(ABC):
    forms: Sequence[OutputMode] = tuple(OutputMode)

    def __init__(self, endpoint: Endpoint, settings: LLM) -> None:
        self.endpoint = endpoint
        self.settings = settings
        self.cache = CacheMarker(shortest_cached(f"{endpoint.sdk}/{endpoint.name}"))
        if endpoint.query:
            # These log the address of every request, and a query may hold a key.
            for name in ("httpx", "httpx2"):
                logging.getLogger(name).setLevel(logging.WARNING)

    def options(self, prompt: ProviderRequest) -> Body:
        """The parameters that a server may reject, less those that it has."""
        wanted = self._wanted(prompt).items()
        return {
            name: value
            for name, value in wanted
            if value is not None and (name in LIMITS or name not in prompt.capabilities.dropped)
        }

    def limit(self, prompt: ProviderRequest, preferred: str) -> Body:
        """The limit on output, under one name: some servers reject the two together."""
        names = [name for name in (preferred, *LIMITS) if name not in prompt.capabilities.dropped]
        return {(names or [preferred])[0]: prompt.allowance}

    def timeout(self, prompt: ProviderRequest) -> Any:
        import httpx2

        return httpx2.Timeout(self.settings.timeout_seconds * prompt.patience, connect=3)

    @abstractmethod
    def _wanted(self, prompt: ProviderRequest) -> Body: ...

    @abstractmethod
    def complete(self, prompt: ProviderRequest) -> ProviderReply: ...

    def embed(self, texts: Sequence[str]) -> tuple[list[list[float]], Tokens | None]:
        raise NotImplementedError

    def submit(self, prompts: Mapping[str, ProviderRequest]) -> str:
        """Start a batch and return its id."""
        raise NotImplementedError

    def collect(self, batch_id: str) -> dict[str, ProviderReply | Fault] | None:
        """A batch's results, or None while it runs."""
        raise NotImplementedError

    @abstractmethod
    def close(self) -> None: ...


class _Closable(Protocol):
    def close(self) -> None: ...


Client = TypeVar("Client", bound=_Closable)


class Clients(Generic[Client]):
    """A client for each worker thread, so that no shared pool caps or slows the connections."""

    def __init__(self, kind: Callable[..., Client], http: Callable[..., Any], provider: Provider) -> None:
        import httpx2

        endpoint, seconds = provider.endpoint, provider.settings.timeout_seconds
        # Loading the certificates is the slow part of making a client.
        certificates = httpx2.create_ssl_context()
        self._make: Callable[[], Client] = lambda: kind(
            api_key=endpoint.sdk_key,
            base_url=endpoint.url,
            default_headers=endpoint.headers,
            default_query=endpoint.query,
            max_retries=0,
            timeout=httpx2.Timeout(seconds, connect=3),
            http_client=http(verify=certificates, trust_env=not local_host(endpoint.url)),
        )
        self._made: dict[int, Client] = {}

    def mine(self) -> Client:
        thread = threading.get_ident()
        if thread not in self._made:
            self._made[thread] = self._make()
        return self._made[thread]

    def close(self) -> None:
        for client in list(self._made.values()):
            client.close()


@contextmanager
def reading() -> Iterator[None]:
    """A success that cannot be read, such as a proxy's page, is a fault and never content."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError):
        raise Fault("garbled", "the response is not a model's reply", maybe_billed=True) from None


def raise_if_error(body: Body) -> None:
    """Some routers send their errors with status 200."""
    if error := body.get("error"):
        code = error.get("code") if isinstance(error, dict) else None
        raise from_status(code if isinstance(code, int) and code >= 400 else 502, json.dumps(error))


def count(usage: Body | None, name: str) -> int:
    return max(0, int((usage or {}).get(name) or 0))


def outcome(read: Callable[[Body], ProviderReply], body: Body) -> ProviderReply | Fault:
    """One result of a batch, whose fault must not lose the others."""
    try:
        with reading():
            return read(body)
    except Fault as fault:
        return fault


def system_prompt(
    prompt: ProviderRequest, marks: Sequence[bool], mark: Body | None = None
) -> str | list[Body]:
    """With a cache mark, Anthropic's by default, after each part that is to have one."""
    if not any(marks):
        return "\n\n".join(prompt.system)
    mark = mark or {"cache_control": {"type": "ephemeral"}}
    return [
        {"type": "text", "text": part, **(mark if it else {})}
        for part, it in zip(prompt.system, marks, strict=True)
    ]
