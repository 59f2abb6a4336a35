"""Tells the indicator how far a run or a study has come, and when Numba is compiling."""

from collections.abc import Mapping
from typing import Any, Self

from numba.core import event

from hybrid.cli.indicator import INDICATOR, Activity
from hybrid.cli.run_output import estimate_table
from hybrid.cli.terminal import dollars, say
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.text import counted

#: A bad key shows only at the first call, so the estimate before it must be quick.
_SECONDS_TO_ESTIMATE = 2.0


class _Compiling(event.Listener):  # type: ignore[misc]
    """Numba sends these events only for what its cache lacks. A kernel's helpers are nested in it."""

    def __init__(self) -> None:
        self._depth = self._done = 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        done = f"{counted(self._done, 'kernel')} so far" if self._done else ""
        INDICATOR.interruption = Activity("Compiling the engine, each part once", used=done)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._done += 1
            INDICATOR.interruption = None


class ProgressBar(ProgressCallback):
    def __init__(self, label: str = "") -> None:
        self._label = f"{label}: " if label else ""
        self._compiling = _Compiling()

    def __enter__(self) -> Self:
        event.register("numba:compile", self._compiling)
        self.status("Starting")
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self._compiling)
        INDICATOR.activity = Activity()

    def before_spending(self, scenario: Scenario, materials: Materials, years: int) -> None:
        from hybrid.orchestrator.estimating import dry_run

        found = dry_run(scenario, materials, self, years, _SECONDS_TO_ESTIMATE)
        say(estimate_table(found, scenario), stderr=True)

    def status(self, activity: str) -> None:
        INDICATOR.activity = Activity(self._label + activity)

    def advance(self, activity: str, done: int, total: int, used: str = "") -> None:
        INDICATOR.activity = Activity(self._label + activity, done, total, used)

    def year_done(self, year: int, years: int, usage: Mapping[str, float], *, again: bool) -> None:
        where = f"{'Checking year' if again else 'Year'} {year} of {years}"
        spent = f", {dollars(usage['cost_usd'])}" if usage["cost_usd"] else ""
        used = f"{counted(usage['calls'], 'call')}{spent}" if usage["calls"] else ""
        self.advance(where, year, years, used)
