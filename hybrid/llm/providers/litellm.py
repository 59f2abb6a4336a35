"""Every other provider, through litellm."""

import logging
import os
from collections.abc import Sequence
from typing import Any

from hybrid.llm.endpoint import Endpoint
from hybrid.llm.prices import Tokens
from hybrid.llm.providers import chat
from hybrid.llm.providers.base import Body, Provider, ProviderReply, ProviderRequest, cached_blocks, reading
from hybrid.scenario.llm import LLM


class LiteLLMProvider(Provider):
    def __init__(self, endpoint: Endpoint, settings: LLM) -> None:
        super().__init__(endpoint, settings)
        # Or the import would fetch a price table and load any .env file that it finds.
        os.environ.setdefault("LITELLM_LOCAL_MODEL_COST_MAP", "True")
        os.environ.setdefault("LITELLM_MODE", "PRODUCTION")
        import litellm

        # It would print advice on standard output, where --json allows only the result.
        litellm.suppress_debug_info = True
        logging.getLogger("LiteLLM").setLevel(logging.ERROR)
        self._litellm: Any = litellm
        route = {
            "api_base": endpoint.url,
            "api_key": endpoint.sdk_key,
            "extra_headers": endpoint.headers,
            "extra_query": endpoint.query,
        }
        self._route: Body = {name: value for name, value in route.items() if value}
        self._route.update(timeout=settings.timeout_seconds, max_retries=0, num_retries=0)

    def _wanted(self, prompt: ProviderRequest) -> Body:
        return {
            "max_tokens": prompt.allowance,
            "temperature": self.settings.temperature,
            "reasoning_effort": self.settings.reasoning_effort,
            "cache_control": "claude" in self.endpoint.name or None,
        }

    def complete(self, prompt: ProviderRequest) -> ProviderReply:
        options = self.options(prompt)
        system = cached_blocks(prompt) if options.pop("cache_control", False) else None
        body = chat.request(self.endpoint.name, prompt, system)
        response = self._litellm.completion(**body, **options, **self._route)
        with reading():
            return chat.read_reply(response.model_dump(warnings=False))

    def embed(self, texts: Sequence[str]) -> tuple[list[list[float]], Tokens | None]:
        response = self._litellm.embedding(model=self.endpoint.name, input=list(texts), **self._route)
        with reading():
            return chat.read_vectors(response.model_dump(warnings=False), len(texts))

    def close(self) -> None:
        """litellm keeps its clients for the whole process."""
