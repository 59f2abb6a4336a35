"""Pauses a run in which the cheap policy is answering too often in the model's place."""

import json
from collections import Counter

from hybrid.errors import Paused
from hybrid.llm.calls import Call
from hybrid.llm.journal import Journal

#: Fewer answers than this say little about a rate, so they are carried into the next year.
_ENOUGH = 20
_CARRIED = "v1/fallbacks_carried"
_ADVICE = {
    "refusal": "A refusal is never asked again. Another model may not refuse.",
    "truncated": "Replies are cut off: a resume can raise llm.max_output_tokens.",
}


class FallbackMonitor:
    """Counts answers from the journal like live ones, so a resumed run judges its year as the first would."""

    def __init__(self, journal: Journal, limit: float) -> None:
        self._journal = journal
        self._limit = limit
        self._statuses: Counter[str] = Counter()

    def count(self, call: Call) -> None:
        self._statuses[f"refusal: {call.category}" if call.category else call.status] += 1

    def check(self, year: int) -> None:
        if not self._statuses:
            return
        failures = self._statuses + Counter(json.loads(self._journal.note(_CARRIED) or "{}"))
        asked, self._statuses = failures.total(), Counter()
        self._journal.set_note(_CARRIED, json.dumps(failures) if asked < _ENOUGH else None)
        if asked < _ENOUGH:
            return
        del failures["ok"]
        if failures.total() <= self._limit * asked:
            return
        kinds = sorted(failures, key=lambda kind: (-failures[kind], kind))
        advice = _ADVICE.get(
            kinds[0].partition(":")[0], "The model cannot keep to the schemas: a larger one may."
        )
        raise Paused(
            f"By year {year}, {failures.total()} of the model's last {asked} answers fell back to the cheap "
            f"policy ({', '.join(f'{failures[kind]} {kind}' for kind in kinds)}), above "
            f"llm.max_fallback_rate of {self._limit:g}. {advice} Resume to accept this year and "
            "go on; with llm.max_fallback_rate = 1 the run never pauses for this again."
        )
