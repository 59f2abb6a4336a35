"""A crowd of two policies. Which one a person follows is settled at birth, by their key."""

import numpy as np
from numpy.typing import NDArray

from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.weights import Weights
from hybrid.scenario.materials import WEIGHTS, Materials
from hybrid.scenario.scenario import Scenario
from hybrid.world.kernel import Table, kernel
from hybrid.world.questions import Choices, Policy, Questions
from hybrid.world.rng import Purpose, mix, uniform


def is_learned(keys: Table, share: float) -> NDArray[np.bool_]:
    """Whoever is among the learned at one share is so at every larger one."""
    found = np.empty(len(keys), np.bool_)
    _mark(np.ascontiguousarray(keys), float(share), found)
    return found


@kernel
def _mark(keys: Table, share: float, found: Table) -> None:
    for row, key in enumerate(keys):
        found[row] = uniform(mix(key, Purpose.DRIVER.value)) < share


class Mixed:
    """`share` of all people follow `learned`, and the rest `usual`."""

    def __init__(self, usual: Policy, learned: Policy, share: float) -> None:
        self._usual, self._learned, self._share = usual, learned, share

    def decide(self, questions: Questions) -> Choices:
        if self._share >= 1:
            return self._learned.decide(questions)
        choices = self._usual.decide(questions)
        theirs = is_learned(questions.world.people["key"][questions.rows["who"]], self._share)
        if len(rows := theirs.nonzero()[0]):
            choices[rows] = self._learned.decide(questions[rows])
        return choices


class ByLaw:
    """The bundled weights: one set where companions are legal, and one where they are not."""

    def __init__(self, without: Policy, with_companions: Policy) -> None:
        self._policies = without, with_companions

    def decide(self, questions: Questions) -> Choices:
        return self._policies[questions.world.law.max_companions > 0].decide(questions)


def learned_policy(materials: Materials, rules: RulePolicy) -> Policy:
    """From the user's weights, or else from the bundled pair."""

    def named(stem: str) -> Policy:
        name = f"{WEIGHTS}{stem}.json"
        return LearnedPolicy(Weights.from_json(materials.text(name), materials.origin(name)), rules)

    return named("own") if f"{WEIGHTS}own.json" in materials else ByLaw(named("monogamy"), named("sps"))


def crowd(scenario: Scenario, materials: Materials, rules: RulePolicy) -> Policy:
    share = scenario.crowd.learned_share
    return Mixed(rules, learned_policy(materials, rules), share) if share else rules
