"""Gathers a model's requests until no scene can go on, then sends them as one batch at half price."""

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from hybrid.errors import InputError
from hybrid.llm.budget import reservation
from hybrid.llm.calls import Reservation
from hybrid.llm.capabilities import Capabilities
from hybrid.llm.connection import ModelConnection
from hybrid.llm.faults import QUEUE_FULL, Fault
from hybrid.llm.journal import Journal
from hybrid.llm.prices import BATCH_SHARE
from hybrid.llm.providers.base import ProviderReply, ProviderRequest
from hybrid.llm.scheduler import Future

#: Keeps a batch of long prompts well inside the providers' limits of about 200 MB.
_MOST_REQUESTS = 5000
_NOTE = "v1/batches/"


@dataclass(frozen=True)
class _Sent:
    batch: str
    reservation: str
    capabilities: str


@dataclass(frozen=True)
class _Waiting:
    prompt: ProviderRequest
    bound: Reservation
    future: Future[tuple[ProviderReply, str] | Fault]


def has_batches(journal: Journal, model: str) -> bool:
    """Whether any request was submitted since the last year ended."""
    return journal.note(_NOTE + model) is not None


class Batcher:
    """What was submitted is noted in the journal, so that a later invocation collects it."""

    def __init__(self, connection: ModelConnection) -> None:
        self._connection = connection
        self._resources = connection.resources
        self._note = _NOTE + connection.model
        self._waiting: dict[str, _Waiting] = {}
        self._flushing, self._most = False, _MOST_REQUESTS
        saved = json.loads(self._resources.journal.note(self._note) or "{}")
        # A reservation closes in the transaction that records its reply, so an open one is still owed.
        self._sent = {
            id_: _Sent(*sent) for id_, sent in saved.items() if sent[1] in self._resources.budget.open
        }

    @property
    def sent(self) -> Collection[str]:
        """The requests that were submitted and have not been collected."""
        return self._sent.keys()

    def capabilities_of(self, id_: str) -> Capabilities | None:
        """How a request was asked, if it is in a batch that has not been collected."""
        return Capabilities.from_text(self._sent[id_].capabilities) if id_ in self._sent else None

    async def send(self, id_: str, prompt: ProviderRequest) -> tuple[ProviderReply, str]:
        """A reply and the reservation that it settles."""
        bound = self._connection.bound(prompt.texts, prompt.allowance, BATCH_SHARE)
        waiting = self._waiting[id_] = _Waiting(prompt, bound, self._resources.scheduler.future())
        if not self._flushing:
            self._flushing = True
            self._resources.scheduler.spawn(self._flush())
        result = await waiting.future
        if isinstance(result, Fault):
            raise result
        return result

    async def collect_rest(self, settle: Callable[[str, ProviderReply, str], None]) -> None:
        """Wait for the requests that nobody is waiting for, and settle each by id, reply and reservation."""
        for batch in {sent.batch for sent in self._sent.values()}:
            ids = [id_ for id_, sent in self._sent.items() if sent.batch == batch]
            try:
                for id_, result, held in await self._results(batch, ids):
                    if isinstance(result, ProviderReply):
                        settle(id_, result, held)
            except Fault as fault:
                raise self._connection.verdict(fault) from None
        self._resources.journal.set_note(self._note, None)

    async def _flush(self) -> None:
        while self._waiting:
            await self._resources.scheduler.idle()
            try:
                # What is already owed comes first: settling it frees the budget for the rest.
                while not self._owed():
                    await self._connection.persist(self._submit)
                for batch in self._owed():
                    await self._collect(batch)
            except Fault as fault:
                if fault.status in (404, 405, 501) and self._connection.endpoint.url:
                    raise InputError(
                        f"{self._connection.endpoint.where} has no batch API ({fault.cause}). "
                        "Set llm.batch = false."
                    ) from None
                raise self._connection.verdict(fault) from None
        self._flushing = False

    def _owed(self) -> list[str]:
        return list(dict.fromkeys(self._sent[id_].batch for id_ in self._waiting if id_ in self._sent))

    def _affordable(self) -> list[str]:
        """As many as the budget holds, and at least one, so that the budget can say why not."""
        ids: list[str] = []
        usd, tokens = 0.0, 0
        for id_, waiting in self._waiting.items():
            usd, tokens = usd + waiting.bound.usd, tokens + waiting.bound.tokens
            if ids and (len(ids) >= self._most or not self._resources.budget.fits(usd, tokens)):
                break
            ids.append(id_)
        return ids

    async def _submit(self) -> None:
        chosen = {id_: self._waiting[id_] for id_ in self._affordable()}
        prompts = {id_: waiting.prompt for id_, waiting in chosen.items()}
        # Each try has reservations of its own, as one that timed out may have started a batch.
        held = {id_: reservation(it.bound.usd, it.bound.tokens) for id_, it in chosen.items()}
        try:
            batch = await self._connection.send(lambda provider: provider.submit(prompts), *held.values())
        except Fault as fault:
            if self._splits([fault] * len(chosen)):
                return
            raise
        # If the process dies before the id is saved, a resume submits again. The first batch stays reserved.
        for id_, prompt in prompts.items():
            self._sent[id_] = _Sent(batch, held[id_].id, prompt.capabilities.to_text())
        self._save()

    async def _collect(self, batch: str) -> None:
        ids = [id_ for id_ in self._waiting if id_ in self._sent and self._sent[id_].batch == batch]
        results = await self._results(batch, ids)
        if self._splits([result for _, result, _ in results]):
            return
        self._most = min(self._most + self._most // 8 + 1, _MOST_REQUESTS)
        for id_, result, held in results:
            future = self._waiting.pop(id_).future
            future.set_result(
                self._connection.scrubbed(result) if isinstance(result, Fault) else (result, held)
            )

    def _splits(self, results: Sequence[ProviderReply | Fault]) -> bool:
        """Halve a batch that the provider's queue had no room for. A single request has to wait."""
        if len(results) < 2 or not all(
            isinstance(it, Fault) and QUEUE_FULL.search(it.message) for it in results
        ):
            return False
        self._most = len(results) // 2
        self._resources.notify(f"The provider's queue is full. Sending {self._most} requests at a time.")
        return True

    async def _results(self, batch: str, ids: list[str]) -> list[tuple[str, ProviderReply | Fault, str]]:
        """Each with its reservation, which the caller settles if a reply came."""
        self._resources.notify(
            f"Waiting for batch {batch} of {len(ids)} requests. Ctrl-C pauses and loses nothing."
        )
        while (results := await self._poll(batch)) is None:
            await self._resources.scheduler.sleep(self._resources.settings.poll_seconds)
        missing = results.get("*", Fault("transient", "the batch ended without this request"))
        found = [(id_, results.get(id_, missing), self._sent.pop(id_).reservation) for id_ in ids]
        for _, result, held in found:
            if isinstance(result, Fault):
                self._resources.budget.fail([held], maybe_billed=result.maybe_billed)
        return found

    async def _poll(self, batch: str) -> dict[str, ProviderReply | Fault] | None:
        try:
            return await self._connection.persist(
                lambda: self._connection.send(lambda provider: provider.collect(batch))
            )
        except Fault as fault:
            if fault.status != 404:
                raise
            if self._resources.settings.batch:
                raise InputError(
                    f"{self._connection.endpoint.where} does not know batch {batch}. Resume with the key and "
                    "--base-url that submitted it, or with llm.batch = false to give it up and ask again."
                ) from None
            return {"*": Fault("transient", "the batch is lost", maybe_billed=True)}

    def _save(self) -> None:
        saved = {id_: (sent.batch, sent.reservation, sent.capabilities) for id_, sent in self._sent.items()}
        self._resources.journal.set_note(self._note, json.dumps(saved))
