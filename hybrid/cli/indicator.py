"""What a command is doing, on standard error, whenever it has printed nothing for a while.

In a terminal it is a bar that leaves no trace. In a log it is a line now and then.
"""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

from rich.console import Console

from hybrid.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

#: Seconds of silence before the bar, a log's line on a new activity, and its next line on the same.
BAR_AFTER, LINE_AFTER, LINE_AGAIN_AFTER = 0.5, 2.0, 10.0
_TICK = 0.1


class Activity(NamedTuple):
    words: str = "Working"
    done: int = 0
    total: int | None = None
    #: Such as the calls and the cost so far.
    used: str = ""


class Indicator:
    def __init__(self) -> None:
        self.activity = Activity()
        #: Is shown in its place while there is one.
        self.interruption: Activity | None = None
        self._lock = threading.Lock()
        self._bar: Progress | None = None
        self._hiders = 0
        self._started = self._silent_since = 0.0
        self._logged = ""

    @contextmanager
    def shown(self, screen: Console) -> Iterator[None]:
        """For the length of a command."""
        self.activity, self.interruption, self._logged = Activity(), None, ""
        self._started = self._silent_since = monotonic()
        stop = threading.Event()
        thread = threading.Thread(
            target=self._watch, args=(screen, stop), name="hybrid-progress", daemon=True
        )
        thread.start()
        try:
            yield
        finally:
            stop.set()
            with self.hidden():
                thread.join()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """While something is printed, or it is the user who is waited for."""
        with self._lock:
            self._hiders += 1
            bar, self._bar = self._bar, None
        try:
            if bar:
                bar.stop()
            yield
        finally:
            with self._lock:
                self._hiders -= 1
                self._silent_since = monotonic()

    def _watch(self, screen: Console, stop: threading.Event) -> None:
        # A closed pipe ends the progress, and not the work.
        with suppress(OSError, ValueError):
            while not stop.wait(_TICK):
                with self._lock:
                    if not self._hiders:
                        show = self._draw if screen.is_interactive else self._log
                        show(screen, self.interruption or self.activity, monotonic() - self._silent_since)

    def _log(self, screen: Console, now: Activity, silence: float) -> None:
        kind = re.sub(r"[\d,]+", "", now.words)
        if silence > (LINE_AGAIN_AFTER if kind == self._logged else LINE_AFTER):
            self._logged, self._silent_since = kind, monotonic()
            line = now.words + f" ({now.used})" * bool(now.used)
            print(printable(line), file=screen.file, flush=True)

    def _draw(self, screen: Console, now: Activity, silence: float) -> None:
        if silence < BAR_AFTER:
            return
        if self._bar is None:
            self._bar = _bar(screen)
            self._bar.add_task("", used="")
            self._bar.start()
        (task,) = self._bar.tasks
        task.description, task.completed, task.total = printable(now.words), now.done, now.total
        task.start_time, task.fields["used"] = self._started, now.used
        self._bar.refresh()


def _bar(screen: Console) -> "Progress":
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    return Progress(
        SpinnerColumn("dots" if screen.encoding.startswith("utf") else "line"),
        TextColumn("{task.description}", markup=False),
        BarColumn(30),
        TimeElapsedColumn(),
        TextColumn("{task.fields[used]}", style="dim", markup=False),
        console=screen,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )


INDICATOR = Indicator()


def doing(words: str) -> None:
    INDICATOR.activity = Activity(words)
