"""Gathers a model's requests until no scene can go on, then sends them as one batch at half price."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass

from hybrid.errors import InputError
from hybrid.llm.budget import reservation
from hybrid.llm.calls import Reservation
from hybrid.llm.dialect import Dialect
from hybrid.llm.faults import Fault
from hybrid.llm.journal import Journal
from hybrid.llm.line import Line
from hybrid.llm.prices import BATCH_SHARE
from hybrid.llm.providers.base import Prompt, Reply
from hybrid.llm.scheduler import Promise

#: Keeps a batch of long prompts well inside the providers' limits of about 200 MB.
_MOST_REQUESTS = 5000
_NOTE = "v1/batches/"


@dataclass(frozen=True)
class _Sent:
    batch: str
    reservation: str
    dialect: str


@dataclass(frozen=True)
class _Waiting:
    prompt: Prompt
    bound: Reservation
    promise: Promise[tuple[Reply, str] | Fault]


def has_batches(journal: Journal, model: str) -> bool:
    """Whether any request was submitted since the last year ended."""
    return journal.note(_NOTE + model) is not None


class Batcher:
    """What was submitted is noted in the journal, so that a later invocation collects it."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._desk = line.desk
        self._note = _NOTE + line.model
        self._waiting: dict[str, _Waiting] = {}
        self._flushing = False
        saved = json.loads(self._desk.journal.note(self._note) or "{}")
        # A reservation closes in the transaction that records its reply, so an open one is still owed.
        self._sent = {id_: _Sent(*sent) for id_, sent in saved.items() if sent[1] in self._desk.budget.open}

    @property
    def sent(self) -> Collection[str]:
        """The requests that were submitted and have not been collected."""
        return self._sent.keys()

    def dialect_of(self, id_: str) -> Dialect | None:
        """How a request was asked, if it is in a batch that has not been collected."""
        return Dialect.from_text(self._sent[id_].dialect) if id_ in self._sent else None

    async def send(self, id_: str, prompt: Prompt) -> tuple[Reply, str]:
        """A reply and the reservation that it settles."""
        bound = self._line.bound(prompt.texts, prompt.allowance, BATCH_SHARE)
        waiting = self._waiting[id_] = _Waiting(prompt, bound, self._desk.scheduler.promise())
        if not self._flushing:
            self._flushing = True
            self._desk.scheduler.spawn(self._flush())
        result = await waiting.promise
        if isinstance(result, Fault):
            raise result
        return result

    async def collect_rest(self, settle: Callable[[str, Reply, str], None]) -> None:
        """Wait for the requests that nobody is waiting for, and settle each by id, reply and reservation."""
        for batch in {sent.batch for sent in self._sent.values()}:
            ids = [id_ for id_, sent in self._sent.items() if sent.batch == batch]
            try:
                for id_, result, held in await self._results(batch, ids):
                    if isinstance(result, Reply):
                        settle(id_, result, held)
            except Fault as fault:
                raise self._line.verdict(fault) from None
        self._desk.journal.set_note(self._note, None)

    async def _flush(self) -> None:
        while self._waiting:
            await self._desk.scheduler.idle()
            try:
                # What is already owed comes first: settling it frees the budget for the rest.
                while not self._owed():
                    await self._line.persist(self._submit)
                for batch in self._owed():
                    await self._collect(batch)
            except Fault as fault:
                if fault.status in (404, 405, 501) and self._line.access.url:
                    raise InputError(
                        f"{self._line.access.where} has no batch API ({fault.cause}). Set llm.batch = false."
                    ) from None
                raise self._line.verdict(fault) from None
        self._flushing = False

    def _owed(self) -> list[str]:
        return list(dict.fromkeys(self._sent[id_].batch for id_ in self._waiting if id_ in self._sent))

    def _affordable(self) -> list[str]:
        """As many as the budget holds, and at least one, so that the budget can say why not."""
        ids: list[str] = []
        usd, tokens = 0.0, 0
        for id_, waiting in self._waiting.items():
            usd, tokens = usd + waiting.bound.usd, tokens + waiting.bound.tokens
            if ids and (len(ids) == _MOST_REQUESTS or not self._desk.budget.fits(usd, tokens)):
                break
            ids.append(id_)
        return ids

    async def _submit(self) -> None:
        chosen = {id_: self._waiting[id_] for id_ in self._affordable()}
        prompts = {id_: waiting.prompt for id_, waiting in chosen.items()}
        # Each try has reservations of its own, as one that timed out may have started a batch.
        held = {id_: reservation(it.bound.usd, it.bound.tokens) for id_, it in chosen.items()}
        batch = await self._line.send(lambda provider: provider.submit(prompts), *held.values())
        for id_, prompt in prompts.items():
            self._sent[id_] = _Sent(batch, held[id_].id, prompt.dialect.to_text())
        self._save()

    async def _collect(self, batch: str) -> None:
        ids = [id_ for id_ in self._waiting if id_ in self._sent and self._sent[id_].batch == batch]
        for id_, result, held in await self._results(batch, ids):
            promise = self._waiting.pop(id_).promise
            promise.keep(self._line.scrubbed(result) if isinstance(result, Fault) else (result, held))

    async def _results(self, batch: str, ids: list[str]) -> list[tuple[str, Reply | Fault, str]]:
        """Each with its reservation, which the caller settles if a reply came."""
        self._desk.notify(
            f"Waiting for batch {batch} of {len(ids)} requests. Ctrl-C pauses and loses nothing."
        )
        while (results := await self._poll(batch)) is None:
            await self._desk.scheduler.sleep(self._desk.settings.poll_seconds)
        missing = results.get("*", Fault("transient", "the batch ended without this request"))
        found = [(id_, results.get(id_, missing), self._sent.pop(id_).reservation) for id_ in ids]
        for _, result, held in found:
            if isinstance(result, Fault):
                self._desk.budget.fail([held], maybe_billed=result.maybe_billed)
        return found

    async def _poll(self, batch: str) -> dict[str, Reply | Fault] | None:
        try:
            return await self._line.persist(lambda: self._line.send(lambda provider: provider.collect(batch)))
        except Fault as fault:
            if fault.status != 404:
                raise
            if self._desk.settings.batch:
                raise InputError(
                    f"{self._line.access.where} does not know batch {batch}. Resume with the key and "
                    "--base-url that submitted it, or with llm.batch = false to give it up and ask again."
                ) from None
            return {"*": Fault("transient", "the batch is lost", maybe_billed=True)}

    def _save(self) -> None:
        saved = {id_: (sent.batch, sent.reservation, sent.dialect) for id_, sent in self._sent.items()}
        self._desk.journal.set_note(self._note, json.dumps(saved))
