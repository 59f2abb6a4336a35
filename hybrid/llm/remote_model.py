"""A model behind an API: asks it until a question is settled, and remembers how it needs to be asked."""

import json
import math
from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import replace

from hybrid.errors import InputError
from hybrid.llm.attempts import Attempt
from hybrid.llm.batch import Batcher
from hybrid.llm.budget import DEFAULT_TOKENS
from hybrid.llm.calls import EMBEDDING_SCALE, Call, Place
from hybrid.llm.capabilities import Capabilities, OutputMode, is_rejection
from hybrid.llm.connection import GatewayResources, ModelConnection
from hybrid.llm.faults import TIMED_OUT, Fault
from hybrid.llm.hashing import HashedRequest, rough_tokens
from hybrid.llm.prices import BATCH_SHARE, Price, Tokens
from hybrid.llm.providers.base import Provider, ProviderReply, ProviderRequest, Stop, reading
from hybrid.llm.scheduler import FifoLock
from hybrid.llm.truncation import TruncationCheck
from hybrid.text import one_line, storable

#: llm.timeout_seconds is the wait for a reply of up to this many tokens.
_TOKENS_IN_A_TIMEOUT = 800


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
        known = Capabilities.from_text(self._saved) if self._saved else Capabilities()
        # Reasoning that was asked for needs room from the start: litellm gives Claude a budget within it.
        self._capabilities = self._learned = replace(known, thinks=known.thinks or resources.settings.reasons)
        self._truncation = TruncationCheck()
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
            attempt = (not call.unused and attempt.after(call, forms)) or replace(
                attempt, number=call.attempt + 1
            )
        if self._resources.settings.prompt_only:
            sent = list(self.connection.provider.options(attempt.prompt(1)))
            attempt = replace(attempt, capabilities=attempt.capabilities.bare(sent))
        calls = list(past)
        while True:
            attempt, reply, held, share = await self._exchange(attempt)
            call = self._record_of(attempt, reply, share)
            self._check_whole(call, reply, held)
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
        usual, provider = self._resources.settings.max_output_tokens, self.connection.provider
        while True:
            prompt, capabilities = attempt.prompt(usual), None
            try:
                return attempt, *await self.connection.persist(self._sender(attempt.id, prompt))
            except Fault as fault:
                if fault.kind in ("filtered", "cut"):
                    stop: Stop = "refusal" if fault.kind == "filtered" else "length"
                    return attempt, ProviderReply("", stop, Tokens(), category=fault.category), None, 0
                if fault.kind == "long" and prompt.allowance > usual:
                    capabilities = attempt.capabilities.within(fault, prompt.ample_tokens + prompt.allowance)
                elif is_rejection(fault):
                    sent = list(provider.options(prompt))
                    capabilities = attempt.capabilities.adapted(fault, provider.forms, sent)
                if capabilities is None:
                    raise self.connection.verdict(fault) from None
                attempt = replace(attempt, capabilities=capabilities)

    def _sender(
        self, id_: str, prompt: ProviderRequest
    ) -> Callable[[], Awaitable[tuple[ProviderReply, str, float]]]:
        """A reply comes whole. So the wait grows with the allowance, and doubles after a time-out."""
        patience = max(prompt.allowance / _TOKENS_IN_A_TIMEOUT, 1)
        most = 8 * patience

        async def send() -> tuple[ProviderReply, str, float]:
            nonlocal patience
            if self._resources.settings.batch or self._batcher.capabilities_of(id_):
                return *await self._batcher.send(id_, prompt), BATCH_SHARE
            held, sent = (
                self.connection.bound(prompt.texts, prompt.allowance),
                replace(prompt, patience=patience),
            )
            try:
                return await self.connection.send(lambda provider: provider.complete(sent), held), held.id, 1
            except Fault as fault:
                patience = min(2 * patience, most) if fault.message == TIMED_OUT else patience
                raise

        return send

    def _check_whole(self, call: Call, reply: ProviderReply, held: str | None) -> None:
        """A persona that was shown half its prompt has decided nothing."""
        checked = reply.tokens and self.connection.endpoint.url and self._resources.settings.check_context
        if checked and self._truncation.was_cut(sum(map(len, (*call.system, call.user))), call.input_tokens):
            problem = f"the server read only {call.input_tokens:,} tokens of the prompt"
            self._resources.budget.settle(
                held, replace(call, status="invalid", final=False, problem=problem, unused=True)
            )
            raise InputError(
                f"{self.connection.endpoint.where} read {call.input_tokens:,} tokens of a prompt of about "
                f"{rough_tokens(*call.system, call.user):,}, so it has dropped the rest. Give it a "
                "longer context and resume: for Ollama, restart it with OLLAMA_CONTEXT_LENGTH=16384. "
                "If it merely leaves cached tokens out of its count, set llm.check_context = false."
            )

    def _record_of(self, attempt: Attempt, reply: ProviderReply, share: float) -> Call:
        request, prompt = attempt.request, attempt.prompt(self._resources.settings.max_output_tokens)
        text = self.connection.endpoint.scrub_reply(storable(reply.text))
        status, problem = attempt.judge(replace(reply, text=text))
        sent = prompt.system, prompt.user, prompt.schema
        call = Call(request.place, request.hash, attempt.number, request.model, status, True, *sent, text)
        category = one_line(self.connection.endpoint.scrub_error(storable(reply.category)))[:100]
        call = replace(
            call, problem=problem, category=(category or "unspecified") if status == "refusal" else None
        )
        return self._priced(call, reply.tokens, share)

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

        held: str | None
        category = None
        try:
            vectors, tokens, held = await self.connection.persist(once)
        except Fault as fault:
            if fault.kind != "filtered":
                raise self.connection.verdict(fault) from None
            vectors, tokens, held, category = [[] for _ in texts], Tokens(), None, fault.category[:100]
        asked, reply = json.dumps(list(texts), ensure_ascii=False), json.dumps(vectors, separators=(",", ":"))
        call = Call(
            place,
            digest,
            0,
            self.connection.model,
            "refusal" if category else "ok",
            True,
            (),
            asked,
            "",
            reply,
        )
        call = self._priced(replace(call, category=category), tokens or Tokens(rough_tokens(*texts)))
        self._resources.budget.settle(held, call)
        self.live_calls += 1
        return call


def _quantised(vector: list[float]) -> list[int]:
    """Whole numbers, so that memories rank alike on every machine."""
    length = math.sqrt(math.fsum(x * x for x in vector)) or 1
    return [round(x / length * EMBEDDING_SCALE) for x in vector]
