"""What a run tells whoever is waiting for it."""

from collections.abc import Mapping

from hybrid import notes
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario


class ProgressCallback:
    """This one only logs. The command line's draws a progress bar."""

    def before_spending(self, scenario: Scenario, materials: Materials, years: int) -> None:
        """A new run is about to start, in which a model is asked for this many years."""

    def status(self, activity: str) -> None:
        """Something other than a year takes time."""

    def advance(self, activity: str, done: int, total: int, used: str = "") -> None:
        """Something other than a year has come this far."""

    def year_done(self, year: int, years: int, usage: Mapping[str, float], *, again: bool) -> None:
        notes.LOG.info("%s year %d of %d", "Checked" if again else "Simulated", year, years)

    def note(self, line: str) -> None:
        notes.note(line)
