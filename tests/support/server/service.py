"""The HTTP server itself: its faults, its quirks and its own count of what it delivered."""

import contextlib
import json
import random
import re
import socket
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.server import protocols
from tests.support.server.batches import Batches
from tests.support.server.behaviours import Reply, at_random
from tests.support.server.errors import Failure, vllm_too_long
from tests.support.server.protocols import error, tokens

#: A `timeout` never answers, so set llm.timeout_seconds low. `quota` and `garbled` are faults too.
TRANSIENT = (429, 500, 529, "timeout", "cut")
WRAPPERS = {
    "fence": "```json\n%s\n```",
    "think": '<think>Perhaps {"move": "leave"}? No.</think>\n%s',
    "prose": "Here is my answer {as asked}:\n%s\nI hope that helps.",
}


@dataclass
class Server:
    """Use it in a `with` block. Every setting may be changed while it runs."""

    behaviour: Callable = at_random
    seed: int = 0
    latency: float = 0.0
    jitter: float = 0.0
    fault_rate: float = 0.0
    faults: Sequence = TRANSIENT
    #: Faults or `Failure`s for the next requests, one each, with None for a request that goes through.
    plan: list = field(default_factory=list)
    #: Whole seconds go in `retry-after`, and other waits in `retry-after-ms`.
    retry_after_ms: int = 10
    #: More requests than this at once get a 429.
    capacity: int | None = None
    key: str | None = None
    models: Sequence[str] | None = None
    #: The formats it accepts. It answers others with `format_status`; llama.cpp's is 500.
    formats: Sequence[str] = ("json_schema", "json_object+schema", "json_object", "prompt")
    format_status: int = 400
    rejects: Sequence[str] = ()
    #: Put each reply in one of WRAPPERS.
    wrap: bool = False
    #: Tokens of reasoning before each reply.
    thinking: int = 0
    #: Report a system prompt that was seen before as cached.
    caching: bool = False
    #: Cache the marked prefixes of at least this many tokens, as Anthropic does.
    shortest_cached: int | None = None
    #: In tokens. vLLM rejects a prompt and allowance that pass it; with `cuts`, Ollama reads only so many.
    context: int | None = None
    cuts: bool = False

    def __post_init__(self):
        #: Every chat request that reached the model, as an `Asked`.
        self.requests = []
        #: The path and the headers of everything that arrived.
        self.paths, self.headers = [], []
        self.injected = Counter()
        self.accepted = self.received = self.in_flight = self.peak = 0
        self.delivered = self.input_tokens = self.output_tokens = self.cached_tokens = self.stored_tokens = 0
        self.batches = Batches(self)
        self.connections = set()
        self._seen = set()
        self._rng = random.Random(self.seed)
        self._lock = threading.RLock()
        self._stopped = threading.Event()

    def __enter__(self):
        self._http = _Listener(("127.0.0.1", 0), _Handler)
        self._http.owner, self.port = self, self._http.server_port
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._http.shutdown()
        self._http.server_close()
        for connection in list(self.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def url(self, model="openai"):
        """The base_url for a model or provider."""
        return f"http://127.0.0.1:{self.port}" + ("" if "anthropic" in model else "/v1")

    def next_fault(self):
        with self._lock:
            if self.plan:
                fault = self.plan.pop(0)
            elif self.capacity is not None and self.in_flight > self.capacity:
                fault = 429
            else:
                fault = self._rng.choice(self.faults) if self._rng.random() < self.fault_rate else None
            if fault:
                self.injected[fault.status if isinstance(fault, Failure) else fault] += 1
            return fault

    def serve(self, method, path, headers, raw):
        """A status and a body, or None to cut the connection."""
        given = headers.get("x-api-key") or headers.get("authorization", "").partition(" ")[2]
        with self._lock:
            self.received += 1
            self.paths.append(path)
            self.headers.append(headers)
            self.in_flight += 1
            self.peak = max(self.peak, self.in_flight)
            fault, delay = self.next_fault(), self.latency + self.jitter * self._rng.random()
        try:
            if self.key is not None and given != self.key:
                return error(401, f"Incorrect API key provided: {given}", "invalid_api_key")
            if fault:
                return self._fail(fault, anthropic="messages" in path)
            self._stopped.wait(delay)
            with self._lock:
                route = re.sub("^/(v1|openai/deployments/[^/]+)/", "", path.partition("?")[0])
                return self._route(method, route, raw)
        finally:
            with self._lock:
                self.in_flight -= 1

    def _fail(self, fault, anthropic):
        if isinstance(fault, Failure):
            return fault
        if fault == "timeout":
            self._stopped.wait(30)
        if fault in ("timeout", "cut"):
            return None
        if fault == "garbled":
            return 200, b"<html>Please sign in to this network.</html>"
        if fault == "quota":
            code = "enforced_spend_limit_reached" if anthropic else "insufficient_quota"
            return error(429, "You exceeded your current quota.", code)
        return error(fault, "Rate limit reached." if fault == 429 else "The server had an error.")

    def _route(self, method, path, raw):
        if path in ("chat/completions", "messages", "/api/chat"):
            return self.chat(json.loads(raw), anthropic=path == "messages")
        if path == "embeddings":
            reply = protocols.embeddings(json.loads(raw))
            self._count(reply["usage"]["prompt_tokens"], 0, 0)
            return 200, reply
        return self.batches.serve(method, path, raw)

    def chat(self, body, anthropic):
        asked = protocols.read(body, self.seed)
        if self.models is not None and asked.model not in self.models:
            return error(404, f"The model `{asked.model}` does not exist.", "model_not_found")
        if asked.format not in self.formats:
            name = "output_config.format" if anthropic else "response_format"
            return error(self.format_status, f"1 validation error: {name} does not allow this type.")
        if rejected := [name for name in self.rejects if name in body]:
            return error(400, f"Unsupported parameter: '{rejected[0]}' is not supported with this model.")
        prompt = tokens(asked.system) + tokens(asked.user)
        if self.context and not self.cuts and prompt + asked.max_tokens > self.context:
            return vllm_too_long(self.context, prompt, asked.max_tokens)
        read = prompt + tokens(json.dumps(asked.schema, separators=",:"))
        self.requests.append(asked)
        if isinstance(reply := self._reply(asked), Failure):
            return reply
        cached, stored = self._cache(asked)
        counts = min(read, self.context or read), cached, tokens(reply.text) + reply.reasoning_tokens, stored
        self._count(*counts)
        write = protocols.anthropic_reply if anthropic else protocols.openai_reply
        return 200, (protocols.ollama_reply if "options" in body else write)(asked.model, reply, *counts)

    def _cache(self, asked):
        """The tokens read from the cache, and those written to it."""
        if self.shortest_cached is None:
            cached = tokens(asked.system) if self.caching and asked.system in self._seen else 0
            self._seen.add(asked.system)
            return cached, 0
        sizes = {
            text: size for text, size in protocols.marked_prefixes(asked) if size >= self.shortest_cached
        }
        cached = max((size for text, size in sizes.items() if text in self._seen), default=0)
        self._seen.update(sizes)
        return cached, max(sizes.values(), default=0) - cached

    def _reply(self, asked):
        reply = self.behaviour(asked)
        if isinstance(reply, Reply | Failure):
            return reply
        text = reply if isinstance(reply, str) else json.dumps(reply)
        if self.wrap:
            text = WRAPPERS[asked.rng().choice(list(WRAPPERS))] % text
        allowance = asked.max_tokens or 10**6
        thought = min(self.thinking, allowance)
        room = allowance - thought
        if tokens(text) > room:
            return Reply(text.encode()[: 4 * room].decode(errors="ignore"), "length", thought)
        return Reply(text, "stop", thought)

    def _count(self, read, cached, written, stored=0):
        self.delivered += 1
        self.input_tokens += read
        self.cached_tokens += cached
        self.stored_tokens += stored
        self.output_tokens += written


class _Listener(ThreadingHTTPServer):
    request_queue_size = 1024


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        self.server.owner.accepted += 1
        self.server.owner.connections.add(self.connection)
        # A client that was killed, or that gave up waiting, is part of many tests.
        with contextlib.suppress(ConnectionError):
            super().handle()
        self.server.owner.connections.discard(self.connection)

    def do_POST(self):
        length = int(self.headers.get("content-length", 0))
        raw, owner = self.rfile.read(length), self.server.owner
        response = owner.serve(self.command, self.path, self.headers, raw) if len(raw) == length else None
        if response is None:
            self.close_connection = True
            return
        status, body = response
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("content-type", "application/json")
        self.send_header("content-length", str(len(content)))
        if status == 429 and owner.retry_after_ms % 1000 == 0:
            self.send_header("retry-after", str(owner.retry_after_ms // 1000))
        elif status == 429:
            self.send_header("retry-after-ms", str(owner.retry_after_ms))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *_):
        pass
