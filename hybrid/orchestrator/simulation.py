"""A world with its drivers, lived one year at a time."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hybrid.crowd.mixed import crowd
from hybrid.crowd.rules import RulePolicy
from hybrid.errors import InputError
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import Journal
from hybrid.minds.company import Company
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import MAX_LIVING, Scenario
from hybrid.store.chapters import Chapter, tell
from hybrid.store.plan import Plan
from hybrid.world.founding import found
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.state import World
from hybrid.world.year import step
from hybrid.world.yearly import Year


class Simulation:
    """Making one checks the materials and calls no model. `scenario` is the plan's, with its secrets."""

    world: World
    #: Is shown each batch once it is answered, with the slots of the personas.
    witness: Callable[[Questions, Choices, list[int]], None] | None = None

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        materials: Materials,
        policy: Policy | None,
        connect: Callable[[Scenario], Gateway],
    ) -> None:
        self.scenario, self.plan = scenario, plan
        self.gateway = connect(scenario)
        self._materials, self._connect = materials, connect
        self._rules = RulePolicy(scenario)
        self._policy = _Own(policy) if policy else crowd(scenario, materials, self._rules)
        wanted = scenario.personas.fraction or scenario.personas.roster
        self._company = Company(scenario, materials, self.gateway, self._policy) if wanted else None

    @property
    def models(self) -> list[str]:
        """Those that may be called from now on, the embedding model included."""
        if self._company is None:
            return []
        return [*self._company.models, *filter(None, [self.scenario.llm.embedding_model])]

    def live(self, number: int) -> tuple[Year, Chapter]:
        """Year 0 is the founding, whose past is always lived under the rules."""
        self._change_era(number)
        company = self._company
        if number == 0:
            self.world, year = found(self.scenario, self._rules)
            story = company.seat(self.world, year) if company else None
        elif len(self.world.people) > MAX_LIVING:
            raise InputError(
                f"By year {number} the population has grown past the limit of {MAX_LIVING:,}. "
                "Lower agents or years."
            )
        else:
            year = step(self.world, self._answer)
            story = company.close_year(self.world, year) if company else None
        return year, tell(year.figures._asdict() | {"digest": self.world.digest()}, story)

    def close(self) -> None:
        self.gateway.close()

    def _answer(self, questions: Questions) -> Answers:
        choices = self._policy.decide(questions)
        company = self._company
        answers = company.answer(self.world, questions, choices) if company else Answers(choices)
        if self.witness:
            self.witness(questions, answers.choices, company.slots if company else [])
        return answers

    def _change_era(self, number: int) -> None:
        starts = [0, *(era.until + 1 for era in self.plan.eras)]
        if self._company and self.plan.eras and number in starts:
            scenario = self.plan.in_year(self.scenario, number)
            self.gateway.close()
            self.gateway = self._connect(scenario)
            self._company.switch(scenario, self._materials, self.gateway, self._policy)


def connector(
    journal: Journal,
    notify: Callable[[str], None],
    folder: Path | None = None,
    *,
    offline: bool = False,
    dry_run: bool = False,
) -> Callable[[Scenario], Gateway]:
    return lambda scenario: Gateway(
        scenario.llm, journal, folder=folder, offline=offline, dry_run=dry_run, notify=notify
    )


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
