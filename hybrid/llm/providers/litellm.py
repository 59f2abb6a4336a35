"""Every other provider, through litellm.

litellm's own work on each call limits its rate, so `openai/` is quicker for a server with that protocol.
"""

import logging
import os
import re
from collections.abc import Callable, Sequence
from typing import Any

from hybrid.llm.endpoint import Endpoint
from hybrid.llm.prices import Tokens
from hybrid.llm.providers import chat
from hybrid.llm.providers.base import Body, Provider, ProviderReply, ProviderRequest, reading, system_prompt
from hybrid.llm.providers.network import local_host
from hybrid.scenario.llm import LLM

#: How a route through OpenAI's SDK fails, before it sends anything, when it is given another kind of client.
_WANTS_AN_SDK = re.compile(r"'HTTPHandler' object|HTTPHandler\.\w+\(\) got|is not an instance of")


class LiteLLMProvider(Provider):
    def __init__(self, endpoint: Endpoint, settings: LLM) -> None:
        super().__init__(endpoint, settings)
        # Or the import would fetch a price table and load any .env file that it finds.
        os.environ.setdefault("LITELLM_LOCAL_MODEL_COST_MAP", "True")
        os.environ.setdefault("LITELLM_MODE", "PRODUCTION")
        import litellm

        from hybrid.llm.providers.litellm_http import GlobalClient, ThreadClients
        from hybrid.llm.providers.litellm_log import without_log

        # It would print advice on standard output, where --json allows only the result.
        litellm.suppress_debug_info = True
        logging.getLogger("LiteLLM").setLevel(logging.ERROR)
        self._litellm: Any = litellm
        route = {"api_base": endpoint.url, "api_key": endpoint.sdk_key, "extra_headers": endpoint.headers}
        self._route: Body = {name: value for name, value in route.items() if value}
        self._route.update(max_retries=0, num_retries=0)
        self._without_log, self._clients, self._takes_client = without_log, ThreadClients(endpoint), True
        self._session, self._global = litellm.client_session, GlobalClient(trust_env=False)
        # A session that the user's own program has set is left in place, where it will do.
        if self._session is None or endpoint.query or local_host(endpoint.url):
            self._set_session(self._global)

    def _set_session(self, session: Any) -> None:
        self._litellm.client_session = session
        self._litellm.in_memory_llm_clients_cache.flush_cache()

    def _call(self, function: Callable[..., Any], **arguments: Any) -> Any:
        with self._clients.mine() as client:
            if self._takes_client:
                try:
                    return function(**arguments, **self._route, client=client)
                except Exception as error:
                    if not _WANTS_AN_SDK.search(str(error)):
                        raise
                    self._takes_client = False
            return function(**arguments, **self._route)

    def _wanted(self, prompt: ProviderRequest) -> Body:
        return {
            **self.limit(prompt, "max_tokens"),
            "temperature": self.settings.temperature,
            "reasoning_effort": self.settings.reasoning_effort,
            "cache_control": "claude" in self.endpoint.name or None,
        }

    def complete(self, prompt: ProviderRequest) -> ProviderReply:
        options, seconds = self.options(prompt), self.settings.timeout_seconds * prompt.patience
        with self.cache.marking(prompt.schema, prompt.system) as marks:
            system = system_prompt(prompt, marks if options.pop("cache_control", False) else ())
            body = chat.request(self.endpoint.name, prompt, system)
            options |= self._without_log(body)
            response = self._call(self._litellm.completion, **body, **options, timeout=seconds)
        with reading():
            return chat.read_reply(response.model_dump(warnings=False))

    def embed(self, texts: Sequence[str]) -> tuple[list[list[float]], Tokens | None]:
        response = self._call(
            self._litellm.embedding,
            model=self.endpoint.name,
            input=list(texts),
            timeout=self.settings.timeout_seconds,
        )
        with reading():
            return chat.read_vectors(response.model_dump(warnings=False), len(texts))

    def close(self) -> None:
        if self._litellm.client_session is self._global:
            self._set_session(self._session)
        self._clients.close()
