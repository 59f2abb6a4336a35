"""Which parts of a prompt to mark for a provider's cache. A write costs extra, so it must be read.

Marks go to Anthropic's protocol, to Claude through litellm and to OpenAI's newer models, never in a batch.
OpenAI's marks are tested only in the request as it is built.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from hybrid.llm.hashing import rough_tokens

#: How long providers keep a prefix that nobody reads, less a margin.
_SECONDS_KEPT = 280
#: A prefix that has come this often within that time will very likely come again.
_SIGHTINGS = 3


@dataclass
class _Prefix:
    sightings: int = 0
    seen_at: float = 0.0
    is_being_written: bool = False
    is_cached: bool = False


class CacheMarker:
    """A prefix is the schema and the system prompt up to the end of a part. Worker threads share this."""

    def __init__(self, shortest: int) -> None:
        self._shortest, self._lock = shortest, threading.Lock()
        self._prefixes: dict[int, _Prefix] = {}

    @contextmanager
    def marking(self, schema: str, system: Sequence[str]) -> Iterator[list[bool]]:
        """Whether to mark each part. Send the request within the block.

        Nothing can be read from the cache until the request that writes it is answered, so the requests that
        leave meanwhile are not marked.
        """
        with self._lock:
            prefixes = [self._seen(schema, *system[:end]) for end in range(1, len(system) + 1)]
            marks = [it.sightings >= _SIGHTINGS and not it.is_being_written for it in prefixes]
            writing = [it for it, mark in zip(prefixes, marks, strict=True) if mark and not it.is_cached]
            for prefix in writing:
                prefix.is_being_written = True
        try:
            yield marks
            for prefix in writing:
                prefix.is_cached = True
        finally:
            for prefix in writing:
                prefix.is_being_written = False

    def _seen(self, *texts: str) -> _Prefix:
        if rough_tokens(*texts) < self._shortest:
            return _Prefix()
        now, prefix = time.monotonic(), self._prefixes.pop(hash(texts), None)
        prefix = prefix if prefix and now - prefix.seen_at < _SECONDS_KEPT else _Prefix()
        prefix.sightings, prefix.seen_at = prefix.sightings + 1, now
        self._prefixes[hash(texts)] = prefix
        while now - self._prefixes[oldest := next(iter(self._prefixes))].seen_at >= _SECONDS_KEPT:
            del self._prefixes[oldest]
        return prefix
