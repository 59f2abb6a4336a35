"""The interview box. The script answers, unless the app was given a model and the reader asks for it."""

from collections import defaultdict
from collections.abc import Mapping
from threading import Lock
from typing import Any

from hybrid.errors import Paused
from hybrid.llm.calls import is_remote
from hybrid.llm.journal import MemoryJournal
from hybrid.minds.interviews.interviewer import InterviewReply
from hybrid.orchestrator.post_run import interviewing, post_run_calls, subjects
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.reader import Run
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.store.post_run_journal import PostRunJournal

_FREE: dict[str, Any] = {"llm.model": "scripted"}


class Interviews:
    """One budget covers every run, for as long as the app is open."""

    def __init__(self, overrides: Mapping[str, Any], budget_usd: float) -> None:
        self.model: str | None = it if is_remote(it := overrides.get("llm.model", "")) else None
        self.budget_usd, self.left_usd = budget_usd, budget_usd
        self._overrides, self._lock = overrides, Lock()
        self._told: dict[tuple[str, int, str], list[tuple[int, InterviewReply]]] = defaultdict(list)

    def check(self, corpus: RunCorpus) -> None:
        """Find a wrong setting, or a missing key or price, before the app starts."""
        if self._overrides:
            with post_run_calls(corpus.run, self._settings(), MemoryJournal(), ProgressCallback()) as calls:
                calls.gateway.check([calls.scenario.llm.model])

    def told(self, corpus: RunCorpus, person_id: int, coder: str) -> list[tuple[int, InterviewReply]]:
        """Each reply so far, with the year in which it was asked."""
        return self._told.get((corpus.key, person_id, coder), [])

    def ask(
        self, corpus: RunCorpus, person_id: int, coder: str, year: int, question: str, *, paid: bool
    ) -> None:
        """It may wait for a model, so it runs on a thread and a connection of its own."""
        with self._lock, Run(corpus.location.folder) as run:
            told, asked = self._told[corpus.key, person_id, coder], subjects(run, year, person_id)
            settings = self._settings() if paid and self.model else _FREE
            journal = PostRunJournal(corpus.post_run_calls_file)
            before = journal.totals().cost_usd
            try:
                with interviewing(run, asked, settings, ProgressCallback(), journal) as (interviewer, _):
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
