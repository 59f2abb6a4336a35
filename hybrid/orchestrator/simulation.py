"""A run that the user steps through, a year at a time."""

import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.llm.function_model import ModelFunction
from hybrid.orchestrator.extensions import Extensions, Measures
from hybrid.orchestrator.forking import branch
from hybrid.orchestrator.interrupts import passing_interrupts_on
from hybrid.orchestrator.loop import MemoryWriter
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.result import with_measures
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.law import MAX_YEARS
from hybrid.scenario.layers import DEFAULT_PRESET
from hybrid.scenario.scenario import Scenario
from hybrid.store.snapshots import Columns, state_of
from hybrid.world.questions import Policy


class Simulation:
    """A run in memory that you step through. It starts in year 0, with its population founded.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. Its `years` is no limit here.
        policy, model, measures: As for `hybrid.run`.

    Example:
        >>> sim = hybrid.Simulation(hybrid.Scenario.load("monogamy", agents=300))
        >>> while sim.step()["unpartnered_men"] < 0.3 and sim.year < 5:
        ...     pass
        >>> sim.change({"law.max_companions": 2})
        >>> row = sim.step()
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = DEFAULT_PRESET,
        *,
        policy: Policy | None = None,
        model: ModelFunction | None = None,
        measures: Measures | None = None,
    ) -> None:
        self._progress, self._journal = ProgressCallback(), MemoryWriter()
        self._setup = RunSetup.new(scenario, Extensions(policy, model, measures))
        self._setup.check(None, self._progress, 1)
        self._engine = self._setup.engine(self._journal, notify=self._progress.note)
        weakref.finalize(self, self._engine.close)
        self._engine.step(0)
        self._year, self._state = 0, state_of(self._engine.world.people)

    @property
    def year(self) -> int:
        """The last year that was completed."""
        return self._year

    @passing_interrupts_on
    def step(self) -> dict[str, Any]:
        """Simulate one year.

        Returns:
            Its row of `yearly`, with the digest and your measures.

        Raises:
            HybridError: Where `hybrid.run` would pause, as on reaching the budget. After an error within a
                year the simulation cannot go on; a stored run can.
        """
        self._check_whole()
        if self._year == MAX_YEARS:
            raise InputError(f"A run lasts at most {MAX_YEARS} years.")
        self._journal.begin(self._year + 1)
        _, record = self._engine.step(self._year + 1)
        self._year, self._state = record.year, state_of(self._engine.world.people)
        self._engine.gateway.check_fallbacks(record.year)
        return with_measures([record.figures or {}])[0]

    def state(self) -> Columns:
        """Everybody alive at the end of `year`, as `hybrid.open_run(...).state(year)` gives them."""
        return dict(self._state)

    def change(self, overrides: Mapping[str, Any]) -> None:
        """Change the law or the model from the next year on, as `hybrid.fork` would at this year.

        Args:
            overrides: Dotted keys, such as {"law.max_companions": 0}.
        """
        self._check_whole()
        years = {"years": max(self._setup.scenario.years, self._year + 1)}
        setup, _ = branch(self._setup, self._year, self._year, years | dict(overrides))
        setup.check(None, self._progress, 1)
        self._engine.change(setup.scenario, setup.gateway(self._journal, notify=self._progress.note))
        self._setup = setup

    def __repr__(self) -> str:
        return f"<Simulation of {len(self._state['id']):,} people, at year {self._year}>"

    def _check_whole(self) -> None:
        if self._engine.world.year != self._year:
            raise InputError(
                f"An error stopped this simulation within year {self._year + 1}, so it cannot go on. "
                "Make a new one. A run that `hybrid.run` stores can be resumed."
            )
