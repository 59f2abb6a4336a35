"""The [llm] table: which model plays the personas, and the limits on calling it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PrivateAttr, field_serializer, field_validator, model_validator

from hybrid.errors import suggest
from hybrid.scenario.section import Section
from hybrid.scenario.spelling import folded

#: The keys that change how calls travel or when a run pauses, never what is asked: a resume may change them.
TRANSPORT_KEYS = frozenset(
    {
        "base_url",
        "batch",
        "check_context",
        "budget_tokens",
        "budget_usd",
        "concurrency",
        "label",
        "max_fallback_rate",
        "outage_seconds",
        "poll_seconds",
        "price_input",
        "price_output",
        "prompt_only",
        "timeout_seconds",
    }
)
#: The keys with which a file could send the user's key elsewhere, or spend their money.
GUARDED_KEYS = frozenset({"base_url", "budget_tokens", "budget_usd", "price_input", "price_output"})
#: Among the unconfirmed keys, it means that the user has named no remote model, no address and no budget.
UNASKED = "model"
DEFAULT_BUDGET_USD = 10

#: The model's name when a Python function plays the personas.
FUNCTION = "function"

_KINDS = ("scripted", "inbox", FUNCTION, "openai", "anthropic", "litellm")
#: litellm puts the region of an ARN into the name of the host.
_ROUTE = re.compile(r"(?!.*(\.\.|//|arn:(?![a-z-]+:[a-z0-9-]+:[a-z0-9-]*:)))[\w.:/@+=-]+", re.IGNORECASE)


def _model_name(name: str) -> str:
    name = _spelt(name)
    if not re.fullmatch(r"scripted|inbox|function|(openai|anthropic|litellm)/[!-~]{1,300}", name):
        kind = name.partition("/")[0]
        hint = "" if kind in _KINDS else suggest(kind, _KINDS)
        raise ValueError(
            f"{name[:60]!r} is not a model. {f'{hint} ' * hint.startswith('Did')}"
            "Write scripted, inbox, openai/NAME, anthropic/NAME or litellm/ROUTE"
        )
    return _without_address(name)


def _spelt(name: str) -> str:
    """What follows the first slash is the provider's to spell."""
    kind, slash, rest = name.strip().partition("/")
    return folded(kind) + slash + rest if folded(kind) in _KINDS else name


def _without_address(name: str) -> str:
    """Some litellm routes read an address from the name, which a shared transcript could then choose."""
    if "://" in name or (name.startswith("litellm/") and not _ROUTE.fullmatch(name)):
        raise ValueError(
            "holds a web address, or signs that could make one. Name only the model, and give the address in "
            "--base-url"
        )
    return name


ModelName = Annotated[str, AfterValidator(_model_name)]


def is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def public_url(url: str) -> str:
    """An address without its user, password and query, any of which may be a secret."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def asks_for_a_model(given: Mapping[str, Any]) -> bool:
    """Whether dotted keys that the user gave show that they expect to pay."""
    dealt = given.get("personas.models")
    models = [
        given.get("llm.model"),
        given.get("llm.embedding_model"),
        *(dealt if isinstance(dealt, list | tuple) else ()),
    ]
    served = any("/" in str(model) for model in models)
    return served or any(given.get(key) is not None for key in ("llm.base_url", "llm.budget_usd"))


@dataclass(frozen=True)
class _Unconfirmed:
    """Where settings came from is no part of their value."""

    keys: frozenset[str] = field(default=frozenset(), compare=False)


class LLM(Section):
    model: ModelName = "scripted"
    embedding_model: str | None = None
    label: str = Field("", max_length=2000)
    temperature: float | None = Field(None, ge=0, le=2)
    max_output_tokens: int = Field(800, ge=16, le=100_000)
    reasoning_effort: Literal["none", "minimal", "low", "medium", "high"] | None = None

    base_url: str | None = Field(None, repr=False)
    prompt_only: bool = False
    check_context: bool = True
    concurrency: int = Field(32, ge=1, le=1024)
    timeout_seconds: float = Field(120, gt=0, le=86_400)
    outage_seconds: float = Field(120, gt=0, le=86_400)
    batch: bool = False
    poll_seconds: float = Field(30, gt=0, le=3600)

    budget_usd: float = Field(DEFAULT_BUDGET_USD, ge=0)
    budget_tokens: int | None = Field(None, ge=0)
    price_input: float | None = Field(None, ge=0)
    price_output: float | None = Field(None, ge=0)
    max_fallback_rate: float = Field(0.2, ge=0, le=1)

    _unconfirmed: _Unconfirmed = PrivateAttr(_Unconfirmed())

    @property
    def reasons(self) -> bool:
        return self.reasoning_effort not in (None, "none")

    @property
    def unconfirmed(self) -> frozenset[str]:
        """The guarded keys that the user did not give. No file can set or clear this."""
        return self._unconfirmed.keys

    def with_unconfirmed(self, keys: Collection[str]) -> Self:
        copy = self.model_copy()
        copy._unconfirmed = _Unconfirmed(frozenset(keys))
        return copy

    @field_validator("embedding_model")
    @classmethod
    def _can_embed(cls, name: str | None) -> str | None:
        name = name and _spelt(name)
        if name is not None and not re.fullmatch(r"(openai|litellm)/[!-~]{1,300}", name):
            raise ValueError(f"{name[:60]!r} is not an embedding model. Write openai/NAME or litellm/ROUTE")
        return name and _without_address(name)

    @field_validator("base_url")
    @classmethod
    def _is_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        if is_address(url.strip()):
            return url.strip()
        # The address is not repeated, as it may hold a password.
        raise ValueError("is not a web address. Write it like http://127.0.0.1:8000/v1")

    @field_serializer("base_url", when_used="json-unless-none")
    def _without_credentials(self, url: str) -> str:
        """Whatever is stored or printed is dumped in JSON mode, and so never holds a password."""
        return public_url(url)

    @model_validator(mode="after")
    def _prices_come_in_pairs(self) -> Self:
        if (self.price_input is None) != (self.price_output is None):
            raise ValueError("set both price_input and price_output, in USD per million tokens, or neither")
        return self
