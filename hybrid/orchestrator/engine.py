"""A world with its drivers, simulated one year at a time."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from hybrid.crowd.mixed import CheapCrowd, crowd
from hybrid.crowd.rules import RulePolicy
from hybrid.errors import InputError
from hybrid.llm.gateway import Gateway
from hybrid.orchestrator.extensions import Extensions, UserPolicy
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import MAX_LIVING, Scenario
from hybrid.store.database import Row
from hybrid.store.snapshots import state_of
from hybrid.store.year_records import YearRecord
from hybrid.world.founding import create_world
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.state import World
from hybrid.world.year import step
from hybrid.world.yearly import Year

if TYPE_CHECKING:
    from hybrid.minds.driver import PersonaDriver
    from hybrid.orchestrator.following import Follower


class Driver(Protocol):
    """Whatever answers for the personas: the personas themselves, or a record of them."""

    @property
    def slots(self) -> list[int]:
        """Where the personas are, as of the last batch."""

    def answer(self, questions: Questions, shadow: Choices) -> Answers:
        """Answer a whole batch, given the cheap policy's choice for every row."""


class Engine:
    """`RunSetup` makes one, which calls no model until it is stepped."""

    world: World
    #: Is shown each batch once it is answered, with the cheap policy's choices and the slots of the personas.
    on_answers: Callable[[Questions, Choices, Answers, list[int]], None] | None = None
    follower: "Follower | None" = None

    def __init__(
        self, scenario: Scenario, materials: Materials, extensions: Extensions, gateway: Gateway
    ) -> None:
        self.scenario, self.materials, self.extensions, self.gateway = (
            scenario,
            materials,
            extensions,
            gateway,
        )
        self._rules, own = RulePolicy(scenario), extensions.policy
        if own is not None and scenario.crowd.follow_personas:
            raise InputError(
                "crowd.follow_personas corrects a policy's chances, and your own `policy` gives none. "
                "Leave out one of the two."
            )
        self.crowd = crowd(scenario, materials, self._rules) if own is None else CheapCrowd(self._rules)
        self.policy: Policy = self.crowd.policy if own is None else UserPolicy(own, self._rules)
        if scenario.crowd.follow_personas and scenario.personas.wanted:
            from hybrid.orchestrator.following import Follower  # SciPy takes a while to load.

            assert self.crowd.corrected
            self.follower = Follower(self.crowd.corrected)

    @cached_property
    def personas(self) -> "PersonaDriver | None":
        """The first use checks the cards, templates and memory profile. Recorded years need none of them."""
        if not self.scenario.personas.wanted:
            return None
        from hybrid.minds.driver import PersonaDriver  # A crowd alone need not wait for it.

        return PersonaDriver(self.scenario, self.materials, self.gateway, self.policy)

    @property
    def models(self) -> list[str]:
        """Those that may be called, the embedding model included."""
        return (
            [*self.personas.models, *filter(None, [self.scenario.llm.embedding_model])]
            if self.personas
            else []
        )

    def step(self, number: int) -> tuple[Year, YearRecord]:
        """A new year, in which the personas are asked."""
        if self.personas is None:
            year = self.advance(number, None)
            return year, YearRecord(number, self.figures(year))
        from hybrid.orchestrator.answer_log import AnswerLog

        year = self.advance(number, log := AnswerLog(self.personas))
        records = log.driver.close_year(self.world, year)
        self.gateway.close_year(number, self.models)
        rows = log.rows(records)
        rows = self.follower.after_new_year(rows) if self.follower else rows
        return year, YearRecord(number, self.figures(year), rows)

    def figures(self, year: Year, measured: str | None = None) -> Row:
        """The row of the year that has just ended. The user's measures go over those already `measured`."""
        if self.extensions.measures:
            measured = self.extensions.measure(state_of(self.world.people), measured)
        return year.figures | {"digest": self.world.digest(), "measures": measured}

    def change(self, scenario: Scenario, gateway: Gateway) -> None:
        """Between two years, take a scenario that a fork could have."""
        self.gateway.close()
        self.scenario, self.world.scenario, self.gateway = scenario, scenario, gateway
        if self.personas:
            self.personas.change_models(scenario, gateway)

    def advance(self, number: int, driver: Driver | None) -> Year:
        """Year 0 is the founding, whose past is always simulated under the rules."""
        if number == 0:
            self.world, year = create_world(self.scenario, self._rules)
            return year
        if len(self.world.people) > MAX_LIVING:
            raise InputError(
                f"By year {number} the population has grown past the limit of {MAX_LIVING:,}. "
                "Lower agents or years."
            )
        return step(self.world, lambda questions: self._answer(questions, driver))

    def close(self) -> None:
        self.gateway.close()

    def _answer(self, questions: Questions, driver: Driver | None) -> Answers:
        choices = self.policy.decide(questions)
        given = driver.answer(questions, choices) if driver else Answers(choices)
        personas = driver.slots if driver else []
        given = self.crowd.talk_over(questions, given, personas)
        if self.follower:
            self.follower.collector.note(questions, choices, given, personas)
        if self.on_answers:
            self.on_answers(questions, choices, given, personas)
        return given
