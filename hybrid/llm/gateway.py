"""Every call to a model goes through here: the journal first, then the script, the inbox or the network."""

import json
from collections.abc import Callable, Coroutine, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from hybrid.errors import InputError, ReplayMismatch
from hybrid.llm.attempts import attempt_id
from hybrid.llm.budget import Budget
from hybrid.llm.calls import EMBEDDING_SCALE, Answer, Call, Place, Request, T, is_remote, source_of
from hybrid.llm.fallbacks import FallbackMonitor
from hybrid.llm.function_model import FunctionModel, ModelFunction
from hybrid.llm.hashing import HashedRequest, request_hash, rough_tokens
from hybrid.llm.inbox import Inbox
from hybrid.llm.journal import Journal
from hybrid.llm.parsing import UnusableReply, parse
from hybrid.llm.scheduler import Scheduler
from hybrid.scenario.llm import FUNCTION, LLM
from hybrid.text import storable

# What reaches the network is slow to load, and is imported only for a model that needs it.
if TYPE_CHECKING:
    from hybrid.llm.connection import GatewayResources
    from hybrid.llm.remote_model import RemoteModel

R = TypeVar("R")
#: Is given a request, and a way to have the script answer it.
StandIn = Callable[[HashedRequest, Callable[[], Call]], Call]

_KEPT = "They stay in the run's calls, and count toward its cost and budget."


def by_the_script(request: HashedRequest, scripted: Callable[[], Call]) -> Call:
    return scripted()


class Gateway:
    """Answers requests for one invocation of a run. After `gather` raises, only `usage` and `close` work.

    `folder` is the run's folder, which the `inbox` model needs, and `function` is the model of that name.
    `offline` answers from the journal alone.
    `stand_in` answers for every model, in a dry run. With `by_allowance`, a recorded reply counts only
    if it had the same llm.max_output_tokens. `notify` is given one line whenever
    the user should know something: a step down, an outage, a batch that is being waited for.
    """

    def __init__(
        self,
        settings: LLM,
        journal: Journal,
        *,
        folder: Path | None = None,
        function: ModelFunction | None = None,
        offline: bool = False,
        stand_in: StandIn | None = None,
        by_allowance: bool = False,
        notify: Callable[[str], None] = lambda line: None,
    ) -> None:
        self._settings = settings
        self._journal = journal
        self._offline = offline
        self._stand_in, self._by_allowance = stand_in, by_allowance
        self._notify = notify
        self._scheduler = Scheduler(notify)
        self._inbox = Inbox(folder, journal, self._scheduler, notify) if folder else None
        self._function = function and FunctionModel(function, settings, journal, self._scheduler)
        self._fallbacks = FallbackMonitor(journal, settings.max_fallback_rate)
        self._remotes: dict[str, RemoteModel] = {}
        self._asking: set[tuple[str, str]] = set()
        #: The attempts that are held back until the user has been told what can no longer be used.
        self._held: set[str] = set()
        self._told = False
        #: The longest chain of dependent calls in each `gather`, summed.
        self.rounds = 0

    def check(self, models: Iterable[str]) -> None:
        """Raise InputError, before a run starts and with no network, if a model lacks a key or a price."""
        if self._offline or self._stand_in:
            return
        for model in sorted({*models, self._settings.embedding_model or "scripted"}):
            if model == "inbox":
                self._the_inbox()
            elif model == FUNCTION:
                self._the_function()
            elif model != "scripted":
                from hybrid.llm.connection import validate_model

                validate_model(model, self._settings)

    async def ask(self, request: Request[T]) -> Answer[T]:
        hashed, key = (
            HashedRequest.of(request, self._settings, by_allowance=self._by_allowance),
            request.place.key,
        )
        past = await self._past(key, hashed.hash)
        if past and past[-1].final:
            call = past[-1]
            if self._inbox and request.model == "inbox":
                self._inbox.know(hashed)
        elif self._offline:
            raise _missing(request.place)
        elif request.model == "scripted" or self._stand_in:
            call = (self._stand_in or by_the_script)(
                hashed, lambda: hashed.answered(_as_json(request.script()))
            )
            self._journal.record(call, durable=False)
        elif request.model == FUNCTION:
            await self._before_spending(request.place.year, request.model)
            call = await self._alone(key, hashed.hash, self._the_function().ask(hashed, past))
        elif request.model == "inbox":
            await self._before_spending(request.place.year, request.model)
            call = await self._alone(key, hashed.hash, self._the_inbox().ask(hashed))
        else:
            await self._before_spending(request.place.year, request.model, attempt_id(hashed, len(past)))
            call = await self._alone(key, hashed.hash, self._remote(request.model).ask(hashed, past))
        if is_remote(call.model) or call.model == FUNCTION:
            self._fallbacks.count(call)
        return _answer(call, request.schema)

    async def embed(self, place: Place, texts: Sequence[str]) -> list[list[int]]:
        """One vector a text from `llm.embedding_model`: whole numbers, or none if it was refused."""
        model = self._settings.embedding_model
        if model is None:
            raise InputError("llm.embedding_model is not set. Set it to openai/NAME or litellm/ROUTE.")
        if not texts:
            return []
        # Providers reject an empty text.
        texts = [storable(text) or " " for text in texts]
        digest = request_hash(model, "embedding", *texts)
        if past := await self._past(place.key, digest):
            call = past[-1]
        elif self._offline:
            raise _missing(place)
        elif self._stand_in:
            alike = json.dumps([[EMBEDDING_SCALE]] * len(texts))
            call = Call(place, digest, 0, model, "ok", True, (), "", "", alike, rough_tokens(*texts))
            self._journal.record(call, durable=False)
        else:
            await self._before_spending(place.year, model)
            call = await self._alone(place.key, digest, self._remote(model).embed(place, digest, texts))
        return list(json.loads(call.reply))

    def gather(self, scenes: Iterable[Coroutine[Any, Any, R]]) -> list[R]:
        """Run scenes side by side and return their results in the order given.

        A scene may await `ask`, `embed` and its own coroutines, but nothing from asyncio: no event loop
        runs. Scenes resume in the order in which replies arrive, so they must not share changing state.
        """
        tasks = self._scheduler.run(scenes)
        self.rounds += max((task.calls for task in tasks), default=0)
        for remote in self._remotes.values():
            remote.end_round()
        return [task.result for task in tasks]

    def close_year(self, year: int, models: Iterable[str]) -> None:
        """Keep, as unused, what an earlier version asked in this year and this one did not."""
        if self._offline or self._stand_in:
            return
        owing = [model for model in models if is_remote(model) and self._has_batches(model)]
        calls = self.gather(self._remote(model).collect_unasked(year) for model in owing)
        self._journal.mark_unused(unasked := self._journal.unasked(year))
        if paid := [call for some in (unasked, *calls) for call in some if call.model != "scripted"]:
            self._notify(
                f"Year {year} did not use {_described(paid)} to an earlier version's requests. {_KEPT}"
            )

    def check_fallbacks(self, year: int) -> None:
        """Call at the end of each year. Raises Paused, once for that year, if too many answers fell back."""
        if not self._offline:
            self._fallbacks.check(year)

    def usage(self) -> dict[str, float]:
        """`live_calls` counts this invocation's replies from servers; the rest cover the whole run."""
        return self._journal.totals().usage(sum(remote.live_calls for remote in self._remotes.values()))

    @property
    def latencies(self) -> list[float]:
        return [seconds for remote in self._remotes.values() for seconds in remote.connection.latencies]

    def close(self) -> None:
        """Close connections and end worker threads."""
        self._scheduler.close()
        # The last first, as each litellm model puts back the global client that it found.
        for remote in reversed(self._remotes.values()):
            remote.connection.close()

    async def _past(self, key: str, digest: str) -> Sequence[Call]:
        if self._scheduler.current is None:
            raise RuntimeError("The gateway can be awaited only in a scene that is passed to gather.")
        self._scheduler.current.calls += 1
        if (key, digest) in self._asking:
            await self._scheduler.until(lambda: (key, digest) not in self._asking)
        return self._journal.find(key, digest)

    async def _before_spending(self, year: int, model: str, attempt: str = "") -> None:
        """Once every scene has gone as far as recorded replies take it, say which of them no longer fit."""
        if self._told:
            return
        remote = self._remote(model) if is_remote(model) else None
        if self._journal.unasked(year) or (remote and remote.in_batches()):
            self._held.add(attempt)
            await self._scheduler.idle()
        if self._told:
            return
        self._told = True
        paid = [call for call in self._journal.unasked(year) if call.model != "scripted"]
        sent = {id_ for remote in self._remotes.values() for id_ in remote.in_batches()} - self._held
        parts = [_described(paid)] * bool(paid) + [f"{len(sent)} requests in a batch"] * bool(sent)
        if parts:
            self._notify(
                f"Year {year} was begun by a version that asked otherwise. Up to {' and '.join(parts)} "
                f"cannot be used, and new requests take their place. {_KEPT}"
            )

    async def _alone(self, key: str, digest: str, asking: Coroutine[Any, Any, Call]) -> Call:
        """A scene that asks the same thing meanwhile waits, and then finds it in the journal."""
        self._asking.add((key, digest))
        call = await asking
        self._asking.remove((key, digest))
        return call

    @cached_property
    def _resources(self) -> "GatewayResources":
        from hybrid.llm.connection import GatewayResources

        budget = Budget(self._settings, self._journal)
        return GatewayResources(self._settings, self._journal, self._scheduler, budget, self._notify)

    def _remote(self, model: str) -> "RemoteModel":
        if model not in self._remotes:
            from hybrid.llm.remote_model import RemoteModel

            self._remotes[model] = RemoteModel(model, self._resources)
        return self._remotes[model]

    def _has_batches(self, model: str) -> bool:
        from hybrid.llm.batch import has_batches

        return has_batches(self._journal, model)

    def _the_function(self) -> FunctionModel:
        if self._function is None:
            raise InputError(
                "A Python function plays this run's personas. Pass it as `model` in Python, or fork the run "
                "with another --model."
            )
        return self._function

    def _the_inbox(self) -> Inbox:
        if self._inbox is None:
            raise InputError(
                "The inbox model keeps its files in the run's folder. Give --out, not --no-store."
            )
        return self._inbox


def _described(calls: Sequence[Call]) -> str:
    return (
        f"{len(calls)} {'reply' if len(calls) == 1 else 'replies'} (${sum(it.cost_usd for it in calls):.4f})"
    )


def _as_json(value: T) -> str:
    try:
        return value.model_dump_json()
    except ValueError:  # A lone surrogate, which the parser will replace.
        return json.dumps(value.model_dump())


def _answer(call: Call, schema: type[T]) -> Answer[T]:
    """Always read from the record, so that a live run and its replay cannot see different values."""
    key = call.place.key
    if call.status != "ok":
        return Answer(None, "fallback", key, call.status)
    scripted = call.model == "scripted"
    try:
        # The script's JSON needs no forgiving, unless an escape hides a character that cannot be stored.
        plain = scripted and "\\u" not in call.reply
        value = schema.model_validate_json(call.reply) if plain else parse(call.reply, schema)
    except (UnusableReply, ValueError):
        raise ReplayMismatch(
            f"Year {call.place.year}: the recorded reply to call {key} does not fit its schema."
        ) from None
    return Answer(value, source_of(call.model, call.answered_by), key)


def _missing(place: Place) -> ReplayMismatch:
    return ReplayMismatch(
        f"Year {place.year}: the transcript has no reply to call {place.key} as it is now asked. "
        "It was edited or cut short, or its prompts or settings have changed."
    )
