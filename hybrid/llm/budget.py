"""The hard limit on spending. No request leaves before the most it can cost has been set aside."""

import json
from collections.abc import Sequence
from uuid import uuid4

from hybrid.errors import BudgetReached
from hybrid.llm.calls import Call, Reservation
from hybrid.llm.journal import Journal
from hybrid.scenario.llm import LLM

#: The cap on a run that uses a server with no key and no price, unless llm.budget_tokens is set.
DEFAULT_TOKENS = 100_000_000

_INHERITED = "v1/inherited"


def reservation(usd: float, tokens: int) -> Reservation:
    return Reservation(uuid4().hex, usd, tokens)


def exclude_inherited_cost(journal: Journal) -> None:
    """What the journal holds now was paid for by another run."""
    totals = journal.totals()
    journal.set_note(_INHERITED, json.dumps([totals.cost_usd, totals.served_tokens]))


class Budget:
    """Spend, plus every open reservation, never passes the limits.

    A reservation stays open for good when its request may have been billed but brought no reply.
    """

    def __init__(self, settings: LLM, journal: Journal) -> None:
        self.limit_tokens = settings.budget_tokens
        self._limit_usd = settings.budget_usd
        self._journal = journal
        totals = journal.totals()
        usd, tokens = json.loads(journal.note(_INHERITED) or "[0, 0]")
        # A forged record of credit must not raise the limit.
        self._spent_usd: float = max(0, totals.cost_usd - usd)
        self._spent_tokens: int = max(0, totals.served_tokens - tokens)
        self.open = {held.id: held for held in journal.reservations() if min(held.usd, held.tokens) >= 0}
        self._held_usd = sum(held.usd for held in self.open.values())
        self._held_tokens = sum(held.tokens for held in self.open.values())
        self._in_flight: set[str] = set()

    def fits(self, usd: float, tokens: int) -> bool:
        return self._fits_usd(usd) and (
            self.limit_tokens is None or self._spent_tokens + self._held_tokens + tokens <= self.limit_tokens
        )

    def is_decided(self, wanted: Reservation) -> bool:
        """False while a request does not fit but may yet, as those in flight cost less than they hold."""
        return not self._in_flight or self.fits(wanted.usd, wanted.tokens)

    def reserve(self, wanted: Sequence[Reservation]) -> None:
        usd, tokens = sum(each.usd for each in wanted), sum(each.tokens for each in wanted)
        if not self.fits(usd, tokens):
            raise BudgetReached(self._explain(usd, tokens))
        self._journal.reserve(wanted)
        self.open.update((each.id, each) for each in wanted)
        self._in_flight.update(each.id for each in wanted)
        self._held_usd += usd
        self._held_tokens += tokens

    def settle(self, id_: str | None, call: Call) -> None:
        self._journal.record(call, settles=id_)
        self._spent_usd += call.cost_usd
        self._spent_tokens += call.input_tokens + call.output_tokens
        if id_ is not None:
            self._close(id_)

    def fail(self, ids: Sequence[str], *, maybe_billed: bool) -> None:
        self._in_flight.difference_update(ids)
        if not maybe_billed:
            self._journal.release(ids)
            for id_ in ids:
                self._close(id_)

    def _close(self, id_: str) -> None:
        held = self.open.pop(id_)
        self._in_flight.discard(id_)
        self._held_usd -= held.usd
        self._held_tokens -= held.tokens

    def _fits_usd(self, usd: float) -> bool:
        return usd == 0 or self._spent_usd + self._held_usd + usd <= self._limit_usd

    def _explain(self, usd: float, tokens: int) -> str:
        if self._fits_usd(usd):
            counts = self.limit_tokens, self._spent_tokens, self._held_tokens, tokens
            limit, spent, held, wanted = (f"{count:,} tokens" for count in counts)
            setting = "llm.budget_tokens"
        else:
            sums = self._limit_usd, self._spent_usd, self._held_usd, usd
            limit, spent, held, wanted = (f"${amount:,.{2 if amount >= 1 else 5}f}" for amount in sums)
            setting = "--budget"
        lost = f" {held} held for {len(self.open)} requests that may have been billed with no reply,"
        return (
            f"The budget of {limit} is reached: {spent} spent,{lost if self.open else ''} "
            f"and the next call could take {wanted}. "
            f"Resume with a higher {setting}, which covers the whole run."
        )
