"""A world with its drivers, lived one year at a time."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from hybrid.crowd.mixed import crowd
from hybrid.crowd.rules import RulePolicy
from hybrid.errors import InputError
from hybrid.llm.gateway import Gateway
from hybrid.minds.company import Company
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import MAX_LIVING, Scenario
from hybrid.store import answers
from hybrid.store.chapters import Chapter, tell
from hybrid.store.database import Row
from hybrid.world.founding import found
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.state import World
from hybrid.world.year import step
from hybrid.world.yearly import Year


class Driver(Protocol):
    """Whatever answers for the personas: the personas themselves, or a record of them."""

    @property
    def slots(self) -> list[int]:
        """Where the personas are, as of the last batch."""

    def answer(self, questions: Questions, shadow: Choices) -> Answers:
        """Answer a whole batch, given the cheap policy's choice for every row."""


class LiveDriver:
    """The personas, with a note of what they tell the world."""

    def __init__(self, company: Company) -> None:
        self.company = company
        self._given: list[Row] = []

    @property
    def slots(self) -> list[int]:
        return self.company.slots

    def answer(self, questions: Questions, shadow: Choices) -> Answers:
        given = self.company.answer(questions, shadow)
        self._given += answers.note(questions, shadow, given)
        return given

    def close_year(self, world: World, year: Year) -> Chapter:
        story = self.company.close_year(world, year) if world.year else self.company.seat(world, year)
        given, self._given = self._given, []
        return tell(figures_of(world, year), story, given)


class Simulation:
    """`scenario` is the plan's, with its secrets. Making one calls no model."""

    world: World
    #: Is shown each batch once it is answered, with the slots of the personas.
    witness: Callable[[Questions, Choices, list[int]], None] | None = None

    def __init__(
        self, scenario: Scenario, materials: Materials, policy: Policy | None, gateway: Gateway
    ) -> None:
        self.scenario, self.materials, self.gateway = scenario, materials, gateway
        self._rules, self.has_own_policy = RulePolicy(scenario), policy is not None
        self.policy: Policy = _Own(policy) if policy else crowd(scenario, materials, self._rules)

    @cached_property
    def personas(self) -> LiveDriver | None:
        """The first use checks the cards, templates and memory profile. Recorded years need none of them."""
        if not self.scenario.personas.wanted:
            return None
        return LiveDriver(Company(self.scenario, self.materials, self.gateway, self.policy))

    @property
    def models(self) -> list[str]:
        """Those that may be called, the embedding model included."""
        if self.personas is None:
            return []
        return [*self.personas.company.models, *filter(None, [self.scenario.llm.embedding_model])]

    def live(self, number: int) -> tuple[Year, Chapter]:
        """A new year, in which the personas are asked."""
        year = self.advance(number, self.personas)
        if self.personas is None:
            return year, Chapter(number, figures_of(self.world, year))
        chapter = self.personas.close_year(self.world, year)
        self.gateway.close_year(number, self.models)
        return year, chapter

    def advance(self, number: int, driver: Driver | None) -> Year:
        """Year 0 is the founding, whose past is always lived under the rules."""
        if number == 0:
            self.world, year = found(self.scenario, self._rules)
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
        if self.witness:
            self.witness(questions, given.choices, driver.slots if driver else [])
        return given


def figures_of(world: World, year: Year) -> Row:
    return year.figures._asdict() | {"digest": world.digest()}


def name_of(policy: Policy | None) -> str | None:
    return None if policy is None else type(policy).__qualname__


class _Own:
    """A user's policy, which may answer with any whole numbers or booleans."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def decide(self, questions: Questions) -> Choices:
        choices = np.asarray(self._policy.decide(questions))
        if choices.dtype.kind not in "biu" or choices.shape != (len(questions),):
            raise ValueError(
                f"{name_of(self._policy)}.decide must return one whole number for each of the "
                f"{len(questions)} {questions.kind.name} questions, not {choices.dtype}{list(choices.shape)}"
            )
        # What int8 cannot hold must stay illegal, and not wrap round.
        return np.asarray(np.clip(choices.astype(np.int64), -1, 127), np.int8)
