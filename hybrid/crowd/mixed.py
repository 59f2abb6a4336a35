"""A crowd of two policies. Which one a person follows is settled at birth, by their key."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hybrid.crowd.correction.format import Correction
from hybrid.crowd.correction.policy import CorrectedPolicy
from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import ChancePolicy, Floats
from hybrid.crowd.weights import Weights, read_weights
from hybrid.scenario.materials import CORRECTION, WEIGHTS, Materials
from hybrid.scenario.scenario import Scenario
from hybrid.world.kernel import Table, kernel
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.rng import Purpose, mix, uniform

Part = TypeVar("Part", bound=Policy)


def is_learned(keys: Table, share: float) -> NDArray[np.bool_]:
    """Whoever is among the learned at one share is so at every larger one."""
    found = np.empty(len(keys), np.bool_)
    _mark(np.ascontiguousarray(keys), float(share), found)
    return found


@kernel
def _mark(keys: Table, share: float, found: Table) -> None:
    for row, key in enumerate(keys):
        found[row] = uniform(mix(key, Purpose.DRIVER.value)) < share


class Mixed(Generic[Part]):
    """`share` of all people follow `learned`, and the rest `usual`."""

    def __init__(self, usual: Part, learned: Part, share: float) -> None:
        self._usual, self._learned, self._share = usual, learned, share

    def decide(self, questions: Questions) -> Choices:
        if self._share >= 1:
            return self._learned.decide(questions)
        choices = self._usual.decide(questions)
        if len(rows := self._learned_rows(questions)):
            choices[rows] = self._learned.decide(questions[rows])
        return choices

    def chances(self: "Mixed[ChancePolicy]", questions: Questions) -> Floats:
        chances = self._usual.chances(questions)
        if len(rows := self._learned_rows(questions)):
            chances[rows] = self._learned.chances(questions[rows])
        return chances

    def _learned_rows(self, questions: Questions) -> Table:
        return is_learned(questions.world.people["key"][questions.rows["who"]], self._share).nonzero()[0]


class ByLaw:
    """Edition 1's weights: one set where companions are legal, and one where they are not."""

    def __init__(self, without: ChancePolicy, with_companions: ChancePolicy) -> None:
        self._policies = without, with_companions

    def decide(self, questions: Questions) -> Choices:
        return self._policies[questions.world.law.max_companions > 0].decide(questions)

    def chances(self, questions: Questions) -> Floats:
        return self._policies[questions.world.law.max_companions > 0].chances(questions)


def learned_policy(scenario: Scenario, materials: Materials, rules: RulePolicy) -> ChancePolicy:
    """From the user's weights, or else from the bundled ones."""

    def named(stem: str) -> ChancePolicy:
        return _from_file(f"{WEIGHTS}{stem}.json", scenario, materials, rules)

    single = next((stem for stem in ("own", "policy") if f"{WEIGHTS}{stem}.json" in materials), None)
    return named(single) if single else ByLaw(named("monogamy"), named("sps"))


def _from_file(name: str, scenario: Scenario, materials: Materials, rules: RulePolicy) -> ChancePolicy:
    read = read_weights(materials.text(name), materials.origin(name))
    if isinstance(read, Weights):
        return LearnedPolicy(read, rules)
    return CorrectedPolicy(rules, read, scenario.unions.wider_terms)


@dataclass(frozen=True)
class CheapCrowd:
    """All but the personas. With a correction, `share` of them also have the outcomes of personas' talks."""

    policy: ChancePolicy
    corrected: CorrectedPolicy | None = None
    share: float = 1.0

    def talk_over(self, questions: Questions, given: Answers, personas: list[int]) -> Answers:
        if self.corrected is None:
            return given
        if self.share >= 1:
            return self.corrected.talk_over(questions, given, personas)
        others = np.flatnonzero(~is_learned(questions.world.people["key"], self.share))
        return self.corrected.talk_over(questions, given, np.append(others, personas))


def crowd(scenario: Scenario, materials: Materials, rules: RulePolicy) -> CheapCrowd:
    share = scenario.crowd.learned_share
    learned = learned_policy(scenario, materials, rules) if share else None
    policy: ChancePolicy = Mixed[ChancePolicy](rules, learned, share) if learned else rules
    if scenario.crowd.follow_personas or CORRECTION in materials:
        correction = Correction.model_validate_json(materials.get(CORRECTION, "{}"))
        corrected = CorrectedPolicy(policy, correction, scenario.unions.wider_terms)
        return CheapCrowd(corrected, corrected)
    return CheapCrowd(policy, learned if isinstance(learned, CorrectedPolicy) else None, share)
