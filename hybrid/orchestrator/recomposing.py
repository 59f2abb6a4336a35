"""Composing a recorded run's requests again, beside its replay, to check them against the record.

For years that this very code composed, a difference is an error. For the others it only ends the check.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest

from hybrid.errors import InputError, ReplayMismatch
from hybrid.llm.gateway import Gateway
from hybrid.minds.company import Company
from hybrid.orchestrator.reliving import SENSELESS, restore
from hybrid.orchestrator.simulation import Driver, LiveDriver, Simulation
from hybrid.store.chapters import STORY, Chapter
from hybrid.store.database import Database
from hybrid.store.journal import SqlJournal
from hybrid.store.plan import Plan
from hybrid.version import fingerprint
from hybrid.world.questions import Answers, Choices, Questions
from hybrid.world.yearly import Year


class RequestCheck:
    """A driver that gives the recorded answers, while today's personas are asked the same questions."""

    def __init__(self, simulation: Simulation, plan: Plan, database: Database) -> None:
        #: How many years after the founding have passed the check.
        self.years = 0
        self._simulation, self._plan, self._database = simulation, plan, database
        self._journal = SqlJournal(database)
        self._starts = {0, plan.composed_since, *(era.until + 1 for era in plan.eras)}
        self._number = 0
        self._personas: LiveDriver | None = None
        self._recorded: Driver

    def begin(self, number: int) -> None:
        """Where the run changed its models or its code, the personas start again from the record."""
        self._number, simulation = number, self._simulation
        if number in self._starts and simulation.scenario.personas.wanted:
            with self._guarded():
                scenario = self._plan.in_year(simulation.scenario, number)
                gateway = Gateway(scenario.llm, self._journal, offline=True)
                company = Company(scenario, simulation.materials, gateway, simulation.policy)
                if number:
                    restore(company, simulation.world, self._database, scenario.llm.embedding_model)
                self._personas = LiveDriver(company)

    def beside(self, recorded: Driver) -> Driver:
        self._recorded = recorded
        return self

    @property
    def slots(self) -> list[int]:
        return self._recorded.slots

    def answer(self, questions: Questions, shadow: Choices) -> Answers:
        if self._personas:
            with self._guarded():
                self._personas.answer(questions, shadow)
        return self._recorded.answer(questions, shadow)

    def close_year(self, year: Year, recorded: Chapter) -> None:
        if self._personas:
            with self._guarded():
                _compare(self._personas.close_year(self._simulation.world, year), recorded, self._is_strict)
        self.years += bool(self._number and (self._personas or not self._simulation.scenario.personas.wanted))

    @property
    def _is_strict(self) -> bool:
        return self._plan.composed_by == fingerprint() and self._number >= self._plan.composed_since

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (ReplayMismatch, InputError, *SENSELESS) as error:
            if not self._is_strict:
                self._personas = None
            elif isinstance(error, SENSELESS) and not self._simulation.has_own_policy:
                raise ReplayMismatch(
                    f"Year {self._number}: the recorded answers are not what the replies lead to "
                    f"({error!r:.200}). The record was edited."
                ) from error
            else:
                raise


def _compare(lived: Chapter, recorded: Chapter, whole: bool) -> None:
    """Records that lead to a call come first, as a reply is the likeliest cause of all that follows."""
    pairs = [
        (kind, pair)
        for kind in STORY
        if whole or kind != "answers"
        for pair in zip_longest(*(it.rows.get(kind, ()) for it in (lived, recorded)))
    ]
    if differing := [(kind, now or then) for kind, (now, then) in pairs if now != then]:
        kind, row = min(differing, key=lambda each: each[1].get("place") is None)
        where = f", call {row['place']}" if row.get("place") else ""
        raise ReplayMismatch(
            f"Year {lived.year}{where}: a recorded {kind} is not what living the year again gives."
        )
