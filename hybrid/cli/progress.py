"""The progress bar, on standard error. In a log it is a line now and then."""

from collections.abc import Mapping
from time import monotonic
from typing import Self

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from hybrid.cli.notes import NotePrinter
from hybrid.cli.run_output import estimate_table
from hybrid.cli.terminal import console, dollars, say, text
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.text import counted

#: A bad key shows only at the first call, so the estimate before it must be quick.
_SECONDS_TO_ESTIMATE = 2.0
_SECONDS_BETWEEN_LINES = 10.0


class ProgressBar(ProgressCallback):
    def __init__(self, label: str = "") -> None:
        self._label = f"{label}: " if label else ""
        self._screen = console(stderr=True)
        self._progress = Progress(
            SpinnerColumn("dots" if self._screen.encoding.startswith("utf") else "line"),
            TextColumn("{task.description}", markup=False),
            BarColumn(30),
            TimeElapsedColumn(),
            TextColumn("{task.fields[usage]}", style="dim", markup=False),
            console=self._screen,
            transient=True,
            redirect_stdout=False,
            disable=not self._screen.is_terminal,
        )
        self._task = self._progress.add_task(f"{self._label}Starting", total=None, usage="")
        self._logged = monotonic()

    def __enter__(self) -> Self:
        if not self._progress.disable:
            self._progress.start()
            NotePrinter.screen = self._screen
        return self

    def __exit__(self, *_: object) -> None:
        if not self._progress.disable:
            self._progress.stop()
            NotePrinter.screen = None

    def before_spending(self, scenario: Scenario, materials: Materials, years: int) -> None:
        from hybrid.orchestrator.estimating import dry_run

        found = dry_run(scenario, materials, self, years, _SECONDS_TO_ESTIMATE)
        say(estimate_table(found, scenario), screen=self._screen)

    def status(self, activity: str) -> None:
        self._progress.update(self._task, description=self._label + activity)

    def advance(self, activity: str, done: int, total: int, used: str = "") -> None:
        where = self._label + activity
        self._progress.update(self._task, description=where, completed=done, total=total, usage=used)
        if self._progress.disable and monotonic() - self._logged > _SECONDS_BETWEEN_LINES:
            self._logged = monotonic()
            self._screen.print(text(where, f" ({used})" if used else ""))

    def year_done(self, year: int, years: int, usage: Mapping[str, float], *, again: bool) -> None:
        where = f"{'Checking year' if again else 'Year'} {year} of {years}"
        spent = f", {dollars(usage['cost_usd'])}" if usage["cost_usd"] else ""
        used = f"{counted(usage['calls'], 'call')}{spent}" if usage["calls"] else ""
        # The last step is the transcript.
        self.advance(where, year, years + 1, used)
