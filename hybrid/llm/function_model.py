"""A user's Python function as the model. Its replies are judged, repaired and journaled like a server's."""

import asyncio
import json
import os
import threading
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from inspect import isawaitable
from typing import Any

from pydantic import BaseModel

from hybrid.llm.attempts import Attempt
from hybrid.llm.calls import Call
from hybrid.llm.capabilities import Capabilities
from hybrid.llm.hashing import HashedRequest
from hybrid.llm.journal import Journal
from hybrid.llm.providers.base import ProviderReply
from hybrid.llm.scheduler import FifoLock, Scheduler
from hybrid.scenario.llm import LLM
from hybrid.text import storable


@dataclass(frozen=True)
class ModelRequest:
    """What a function that is passed as `model` is given. `request["prompt"]` works too.

    Attributes:
        system: The rules of the simulation, and who the persona is.
        prompt: The persona's life, memories and question.
        schema: The JSON Schema that the reply must fit, as a dict. It offers only what is legal.
        purpose: The scene, such as "search", "upkeep" or "reflection".
        year: The simulated year.
        person_id: The persona.
    """

    system: str
    prompt: str
    schema: dict[str, Any]
    purpose: str
    year: int
    person_id: int

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


ModelFunction = Callable[[ModelRequest], Any]


class FunctionModel:
    """A plain function runs on the caller's thread. Async ones run side by side, on another's loop."""

    def __init__(
        self, function: ModelFunction, settings: LLM, journal: Journal, scheduler: Scheduler
    ) -> None:
        self._function, self._settings, self._journal, self._scheduler = (
            function,
            settings,
            journal,
            scheduler,
        )
        self._name = storable(str(getattr(function, "__qualname__", type(function).__qualname__)))
        self._lock = FifoLock(scheduler)

    async def ask(self, request: HashedRequest, past: Sequence[Call]) -> Call:
        attempt: Attempt | None = Attempt(request, Capabilities())
        for call in past:
            attempt = attempt and attempt.after(call, ())
        while attempt:
            sent, place = attempt.prompt(self._settings.max_output_tokens), request.place
            given = "\n\n".join(sent.system), sent.user, json.loads(sent.schema)
            reply = _as_reply(
                await self._call(ModelRequest(*given, place.purpose, place.year, place.person_id))
            )
            status, problem = attempt.judge(reply)
            call = request.answered(reply.text, status, self._name)
            call = replace(call, attempt=attempt.number, user=sent.user, problem=problem)
            attempt = attempt.after(call, ())
            self._journal.record(call := replace(call, final=attempt is None))
        return call

    async def _call(self, request: ModelRequest) -> Any:
        scheduler = self._scheduler
        async with self._lock:
            await scheduler.until(lambda: scheduler.jobs < self._settings.concurrency)
        if not isawaitable(value := self._function(request)):
            return value
        value, error = await scheduler.offload(partial(_wait_for, value, _event_loop(os.getpid())))
        if error:
            raise error
        return value


def _wait_for(value: Awaitable[Any], loop: asyncio.AbstractEventLoop) -> tuple[Any, BaseException | None]:
    async def guarded() -> tuple[Any, BaseException | None]:
        try:
            return await value, None
        except BaseException as error:  # Even SystemExit belongs to the caller, and must not end the loop.
            return None, error

    return asyncio.run_coroutine_threadsafe(guarded(), loop).result()


@cache
def _event_loop(process: int) -> asyncio.AbstractEventLoop:
    """One for the process, as a client that is kept between runs stays tied to its first loop."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="hybrid-model", daemon=True).start()
    return loop


def _as_reply(value: Any) -> ProviderReply:
    if value is None:
        return ProviderReply("", "refusal")
    if isinstance(value, BaseModel | Mapping):
        fields = value.model_dump(mode="json") if isinstance(value, BaseModel) else dict(value)
        value = json.dumps(fields, ensure_ascii=False, default=_plain)
    if not isinstance(value, str):
        raise TypeError(f"`model` must return a dict, JSON text, or None for a refusal, not {value!r:.80}")
    return ProviderReply(storable(value))


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"`model` returned {value!r:.80}, which JSON cannot hold")
    return value.tolist()
