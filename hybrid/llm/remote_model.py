"""A model behind an API: asks it until a question is settled, and remembers how it needs to be asked."""

import json
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from hybrid.llm.attempts import Attempt
from hybrid.llm.batch import Batcher
from hybrid.llm.budget import DEFAULT_TOKENS
from hybrid.llm.calls import EMBEDDING_SCALE, Call, Place
from hybrid.llm.capabilities import Capabilities, OutputMode, is_rejection
from hybrid.llm.connection import GatewayResources, ModelConnection
from hybrid.llm.faults import Fault
from hybrid.llm.hashing import HashedRequest, rough_tokens
from hybrid.llm.prices import BATCH_SHARE, Price, Tokens
from hybrid.llm.providers.base import Provider, ProviderReply, ProviderRequest, reading
from hybrid.llm.scheduler import FifoLock
from hybrid.text import storable


class RemoteModel:
    """An invocation's first request goes alone, so a bad key fails once and capabilities are found once.

    Later lessons are adopted only between rounds, so no request depends on which reply came first.
    """

    def __init__(self, model: str, resources: GatewayResources) -> None:
        self.live_calls = 0
        self.connection = ModelConnection(model, resources)
        self._resources = resources
        self._batcher = Batcher(self.connection)
        self._note = f"v1/dialect/{model}"
        self._saved = resources.journal.note(self._note)
        self._capabilities = self._learned = (
            Capabilities.from_text(self._saved) if self._saved else Capabilities()
        )
        self._tried = False
        self._first = FifoLock(resources.scheduler)
        if self.connection.price is None and resources.budget.limit_tokens is None:
            resources.budget.limit_tokens = DEFAULT_TOKENS
            resources.notify(
                f"{model} has no key and no price: it counts as free, up to {DEFAULT_TOKENS:,} tokens."
            )

    async def ask(self, request: HashedRequest, past: Sequence[Call]) -> Call:
        """The call that settles a question, going on from the attempts already in the journal."""
        if not self._tried and not self._resources.settings.batch and not self._batcher.sent:
            async with self._first:
                if not self._tried:
                    call = await self._settle(request, past)
                    self.end_round()
                    return call
        return await self._settle(request, past)

    def in_batches(self) -> Collection[str]:
        return self._batcher.sent

    async def collect_unasked(self, year: int) -> list[Call]:
        """Record the replies to a batch that an earlier version sent. Their prompts were not kept."""
        calls: list[Call] = []

        def settle(id_: str, reply: ProviderReply, held: str) -> None:
            text = self.connection.endpoint.scrub_reply(storable(reply.text))
            call = Call(
                Place(year, 0, "batch", id_), id_, 0, self.connection.model, "ok", True, (), "", "", text
            )
            calls.append(self._priced(replace(call, unused=True), reply.tokens, BATCH_SHARE))
            self._resources.budget.settle(held, calls[-1])

        await self._batcher.collect_rest(settle)
        return calls

    def end_round(self) -> None:
        if not self.live_calls:
            return
        self._tried = True
        if self._learned != self._capabilities:
            self._resources.notify(f"From now on {self.connection.model} {self._learned.describe()}.")
        self._capabilities = self._learned
        if self._capabilities.to_text() != self._saved:
            self._saved = self._capabilities.to_text()
            self._resources.journal.set_note(self._note, self._saved)

    async def _settle(self, request: HashedRequest, past: Sequence[Call]) -> Call:
        attempt, forms = Attempt(request, self._capabilities), self.connection.provider.forms
        for call in past:
            attempt = attempt.after(call, forms) or replace(attempt, number=call.attempt + 1)
        if self._resources.settings.prompt_only:
            sent = list(self.connection.provider.options(attempt.prompt(1)))
            attempt = replace(attempt, capabilities=attempt.capabilities.bare(sent))
        calls = list(past)
        while True:
            attempt, reply, held, share = await self._exchange(attempt)
            call = self._record_of(attempt, reply, share)
            following = attempt.after(call, forms)
            calls.append(replace(call, final=following is None))
            self._resources.budget.settle(held, calls[-1])
            self.live_calls += 1
            prompt = attempt.prompt(self._resources.settings.max_output_tokens)
            self.connection.audit(
                prompt.texts, prompt.allowance, Tokens(call.input_tokens, call.output_tokens)
            )
            if following is None:
                self._learn(attempt.capabilities, calls)
                return calls[-1]
            attempt = following

    async def _exchange(self, attempt: Attempt) -> tuple[Attempt, ProviderReply, str | None, float]:
        """Adapt to rejections, which are free, until a reply comes, with its reservation and price share."""
        attempt = replace(
            attempt, capabilities=self._batcher.capabilities_of(attempt.id) or attempt.capabilities
        )
        while True:
            prompt = attempt.prompt(self._resources.settings.max_output_tokens)
            try:
                return attempt, *await self.connection.persist(partial(self._send, attempt.id, prompt))
            except Fault as fault:
                if fault.kind == "filtered":
                    return attempt, ProviderReply("", "refusal", Tokens()), None, 0
                provider, capabilities = self.connection.provider, None
                if is_rejection(fault):
                    capabilities = attempt.capabilities.adapted(
                        fault, provider.forms, list(provider.options(prompt))
                    )
                if capabilities is None:
                    raise self.connection.verdict(fault) from None
                attempt = replace(attempt, capabilities=capabilities)

    async def _send(self, id_: str, prompt: ProviderRequest) -> tuple[ProviderReply, str, float]:
        if self._resources.settings.batch or self._batcher.capabilities_of(id_):
            return *await self._batcher.send(id_, prompt), BATCH_SHARE
        held = self.connection.bound(prompt.texts, prompt.allowance)
        return await self.connection.send(lambda provider: provider.complete(prompt), held), held.id, 1

    def _record_of(self, attempt: Attempt, reply: ProviderReply, share: float) -> Call:
        request, prompt = attempt.request, attempt.prompt(self._resources.settings.max_output_tokens)
        text = self.connection.endpoint.scrub_reply(storable(reply.text))
        status, problem = attempt.judge(replace(reply, text=text))
        sent = prompt.system, prompt.user, prompt.schema
        call = Call(request.place, request.hash, attempt.number, request.model, status, True, *sent, text)
        return self._priced(replace(call, problem=problem), reply.tokens, share)

    def _priced(self, call: Call, tokens: Tokens | None, share: float = 1) -> Call:
        tokens = tokens or Tokens(
            rough_tokens(*call.system, call.user, call.schema), rough_tokens(call.reply)
        )
        return replace(
            call,
            input_tokens=tokens.input,
            output_tokens=tokens.output,
            cached_tokens=tokens.cache_read,
            reasoning_tokens=tokens.reasoning,
            cost_usd=share * (self.connection.price or Price()).of(tokens),
        )

    def _learn(self, capabilities: Capabilities, calls: Sequence[Call]) -> None:
        """One odd schema or reply late in a run is no reason to ask every other question less strictly."""
        statuses = [call.status for call in calls]
        first_ever = self._saved is None and statuses[-1] == "ok"
        if not (first_ever or (not self._tried and "empty" not in statuses)):
            capabilities = replace(capabilities, form=self._capabilities.form)
        if first_ever and "invalid" in statuses and capabilities.form is OutputMode.SCHEMA:
            capabilities = replace(capabilities, ignores_schema=True)
        self._learned = self._learned.joined(capabilities)

    async def embed(self, place: Place, digest: str, texts: Sequence[str]) -> Call:
        def job(provider: Provider) -> tuple[list[list[int]], Tokens | None]:
            vectors, tokens = provider.embed(texts)
            with reading():
                return [_quantised(vector) for vector in vectors], tokens

        async def once() -> tuple[list[list[int]], Tokens | None, str]:
            # Each text gains a mark at either end.
            held = self.connection.bound([f"<{text}>" for text in texts], 0)
            return *await self.connection.send(job, held), held.id

        try:
            vectors, tokens, held = await self.connection.persist(once)
        except Fault as fault:
            raise self.connection.verdict(fault) from None
        asked, reply = json.dumps(list(texts), ensure_ascii=False), json.dumps(vectors, separators=(",", ":"))
        call = Call(place, digest, 0, self.connection.model, "ok", True, (), asked, "", reply)
        call = self._priced(call, tokens or Tokens(rough_tokens(*texts)))
        self._resources.budget.settle(held, call)
        self.live_calls += 1
        return call


def _quantised(vector: list[float]) -> list[int]:
    """Whole numbers, so that memories rank alike on every machine."""
    length = math.sqrt(math.fsum(x * x for x in vector)) or 1
    return [round(x / length * EMBEDDING_SCALE) for x in vector]
