"""What a model's tokens cost: the user's figures, or else the table that ships inside litellm."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hybrid.scenario.llm import LLM

BATCH_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class Tokens:
    """`input` includes what was read from and written to the cache; `output` includes reasoning."""

    input: int = 0
    output: int = 0
    cache_read: int = 0
    cache_write: int = 0
    reasoning: int = 0


@dataclass(frozen=True)
class Price:
    """USD a token."""

    input: float = 0
    output: float = 0
    cache_read: float = 0
    cache_write: float = 0

    def of(self, tokens: Tokens) -> float:
        plain = max(0, tokens.input - tokens.cache_read - tokens.cache_write)
        cached = tokens.cache_read * self.cache_read + tokens.cache_write * self.cache_write
        return plain * self.input + cached + tokens.output * self.output

    def at_most(self, tokens: Tokens) -> float:
        """The cost if the cache does its worst."""
        return tokens.input * max(self.input, self.cache_write) + tokens.output * self.output


def price_of(model: str, settings: LLM) -> Price | None:
    """The settings' price holds for `llm.model`, and for any other model that the table lacks."""
    if settings.price_input is None or settings.price_output is None:
        return _listed(model)
    each = settings.price_input / 1e6
    surcharge = 1.25 if "anthropic/" in model or "claude" in model or takes_cache_marks(model) else 1
    given = Price(each, settings.price_output / 1e6, each, each * surcharge)
    return given if model == settings.model else _listed(model) or given


def listed_provider(name: str) -> str:
    return str(_table().get(name, {}).get("litellm_provider", ""))


def listed(model: str) -> dict[str, Any]:
    """The table's entry, or an empty one."""
    route = model.removeprefix("litellm/")
    vendor, _, name = route.partition("/")
    return _table().get(route) or (_table().get(name, {}) if listed_provider(name).startswith(vendor) else {})


def takes_cache_marks(model: str) -> bool:
    return bool(listed(model).get("supports_prompt_cache_breakpoint"))


def shortest_cached(model: str) -> int:
    """The fewest tokens in a prefix that the provider will cache."""
    return int(listed(model).get("prompt_cache_min_tokens", 1024))


def _listed(model: str) -> Price | None:
    entry = listed(model)
    if not entry or entry.get("input_cost_per_token") is None or entry.get("output_cost_per_token") is None:
        return None
    each = entry["input_cost_per_token"]
    output = max(entry["output_cost_per_token"], entry.get("output_cost_per_reasoning_token") or 0)
    cached = entry.get("cache_read_input_token_cost"), entry.get("cache_creation_input_token_cost")
    return Price(each, output, cached[0] or each, cached[1] or each)


@cache
def _table() -> dict[str, dict[str, Any]]:
    """Read from the file, because importing litellm takes seconds. With no file, no price is known."""
    spec = find_spec("litellm")
    path = (
        Path(spec.origin if spec and spec.origin else "").parent
        / "model_prices_and_context_window_backup.json"
    )
    entries = json.loads(path.read_bytes()) if spec and path.is_file() else {}
    wanted = (
        "_token",
        "_token_cost",
        "litellm_provider",
        "cache_breakpoint",
        "min_tokens",
        "by_default",
        "_reasoning",
    )
    return {
        name: {key: value for key, value in entry.items() if key.endswith(wanted)}
        for name, entry in entries.items()
    }
