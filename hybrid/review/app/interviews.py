"""The interview box. The script answers, unless the app was given a model and the reader asks for it."""

from collections import defaultdict
from collections.abc import Mapping
from threading import Lock
from typing import Any

from hybrid.errors import Paused
from hybrid.llm.calls import is_served
from hybrid.llm.journal import MemoryJournal
from hybrid.minds.interview import Reply
from hybrid.orchestrator.asides import calling, interviewing, subjects
from hybrid.orchestrator.reader import Run
from hybrid.orchestrator.watcher import Watcher
from hybrid.review.corpus.shelf import Volume
from hybrid.store.asides import AsideJournal

_FREE: dict[str, Any] = {"llm.model": "scripted"}


class Interviews:
    """One budget covers every run, for as long as the app is open."""

    def __init__(self, overrides: Mapping[str, Any], budget_usd: float) -> None:
        self.model: str | None = it if is_served(it := overrides.get("llm.model", "")) else None
        self.budget_usd, self.left_usd = budget_usd, budget_usd
        self._overrides, self._lock = overrides, Lock()
        self._told: dict[tuple[str, int, str], list[tuple[int, Reply]]] = defaultdict(list)

    def check(self, volume: Volume) -> None:
        """Find a wrong setting, or a missing key or price, before the app starts."""
        if self._overrides:
            with calling(volume.run, self._settings(), MemoryJournal(), Watcher()) as aside:
                aside.gateway.check([aside.scenario.llm.model])

    def told(self, volume: Volume, person_id: int, coder: str) -> list[tuple[int, Reply]]:
        """Each reply so far, with the year in which it was asked."""
        return self._told.get((volume.key, person_id, coder), [])

    def ask(
        self, volume: Volume, person_id: int, coder: str, year: int, question: str, *, paid: bool
    ) -> None:
        """It may wait for a model, so it runs on a thread and a connection of its own."""
        with self._lock, Run(volume.location.folder) as run:
            told, asked = self._told[volume.key, person_id, coder], subjects(run, year, person_id)
            settings = self._settings() if paid and self.model else _FREE
            journal = AsideJournal(volume.asides)
            before = journal.totals().cost_usd
            try:
                with interviewing(run, asked, settings, Watcher(), journal) as (interviewer, _):
                    earlier = [reply for when, reply in told if when == year]
                    told.append((year, interviewer.ask(asked[0], question, earlier)))
            except Paused as pause:
                raise Paused(f"{pause}\nHere, that means starting `hybrid review` again.") from None
            finally:
                # A request that brought no reply may have been billed.
                held = sum(each.usd for each in journal.reservations())
                self.left_usd = max(self.left_usd - (journal.totals().cost_usd - before) - held, 0)

    def _settings(self) -> dict[str, Any]:
        return {**_FREE, **self._overrides, "llm.budget_usd": self.left_usd}
