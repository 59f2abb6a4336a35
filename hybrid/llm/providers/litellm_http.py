"""An HTTP client for each thread that calls litellm, which would have them all share one.

httpcore's pool is not safe to share. It closes a connection that looks idle just after it has handed it to
another thread, which then waits on a closed socket until its timeout.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import httpx
from litellm.llms.custom_httpx.http_handler import HTTPHandler

from hybrid.llm.endpoint import Endpoint
from hybrid.llm.providers.network import local_host


class _Current(threading.local):
    handler: HTTPHandler | None = None


_CURRENT = _Current()


class GlobalClient(httpx.Client):
    """For the routes through OpenAI's SDK, which take only litellm's global client."""

    def send(self, request: httpx.Request, **options: Any) -> httpx.Response:
        return (_CURRENT.handler or self._for_other_callers).client.send(request, **options)

    @cached_property
    def _for_other_callers(self) -> HTTPHandler:
        return HTTPHandler()


class ThreadClients:
    """They also keep a query out of the body, and a proxy from what is meant for this machine."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        #: Only for this machine. Elsewhere litellm's own settings for certificates and proxies hold.
        self._certificates = httpx.create_ssl_context(trust_env=False) if local_host(endpoint.url) else None
        self._made: dict[int, HTTPHandler] = {}

    @contextmanager
    def mine(self) -> Iterator[HTTPHandler]:
        if (thread := threading.get_ident()) not in self._made:
            self._made[thread] = self._make()
        _CURRENT.handler = self._made[thread]
        try:
            yield self._made[thread]
        finally:
            _CURRENT.handler = None

    def close(self) -> None:
        for handler in list(self._made.values()):
            handler.client.close()

    def _make(self) -> HTTPHandler:
        direct = httpx.Client(verify=self._certificates, trust_env=False) if self._certificates else None
        handler = HTTPHandler(client=direct)
        handler.client.event_hooks["request"].append(self._add_query)
        return handler

    def _add_query(self, request: httpx.Request) -> None:
        if self._endpoint.query and request.url.host == httpx.URL(self._endpoint.url or "").host:
            request.url = request.url.copy_merge_params(self._endpoint.query)
