"""One module an SDK, each imported only when a request is about to be sent through it."""

from importlib import import_module

from hybrid.llm.endpoint import Endpoint
from hybrid.llm.providers.base import Provider
from hybrid.scenario.llm import LLM

_CLASSES = {"anthropic": "AnthropicProvider", "litellm": "LiteLLMProvider", "openai": "OpenAIProvider"}


def connect(endpoint: Endpoint, settings: LLM) -> Provider:
    provider: Provider = getattr(import_module(f"{__name__}.{endpoint.sdk}"), _CLASSES[endpoint.sdk])(
        endpoint, settings
    )
    return provider
