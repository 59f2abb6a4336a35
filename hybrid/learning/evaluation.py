"""What a policy gains for those who follow it, while everybody else keeps to the rules.

The same founders get the same draws under each policy. A seed's figure is their mean discounted return,
and the interval is Student's, over seeds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hybrid.analysis.intervals import Interval, interval
from hybrid.crowd.mixed import Mixed, is_learned
from hybrid.crowd.rules import RulePolicy, choose
from hybrid.errors import InputError
from hybrid.learning.reward import adults_next_year, rewards
from hybrid.scenario.scenario import MAX_SEED, Scenario
from hybrid.world.founding import create_world
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.year import step

#: Training draws the seeds of its worlds from this range alone.
TRAINING_SEEDS = (2**62, MAX_SEED)


@dataclass(frozen=True)
class Evaluation:
    learned: float
    rule: float
    random: float
    gain: Interval
    gain_over_random: Interval


class RandomPolicy:
    def decide(self, questions: Questions) -> Choices:
        legal = questions.legal.T
        return choose(questions.rows, np.ascontiguousarray((legal / legal.sum(axis=0))[1:], np.float32))


def on_training_seed(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    return scenario.model_copy(update={"seed": int(rng.integers(*TRAINING_SEEDS)), "population_seed": None})


def evaluate(
    scenario: Scenario,
    learned: Policy,
    seeds: int,
    share: float,
    progress: Callable[[int], None] = lambda done: None,
) -> Evaluation:
    """On `seeds` seeds, from the scenario's up."""
    if scenario.seed + seeds > TRAINING_SEEDS[0]:
        raise InputError(f"seed is {scenario.seed}, among those that training uses. Give a smaller --seed.")
    policies, returns = (learned, RulePolicy(scenario), RandomPolicy()), []
    for number in range(seeds):
        world = scenario.model_copy(update={"seed": scenario.seed + number})
        returns.append([mean_return(world, policy, share) for policy in policies])
        progress(number + 1)
    own, rule, random = np.array(returns).T
    means = float(own.mean()), float(rule.mean()), float(random.mean())
    return Evaluation(*means, interval(own - rule), interval(own - random))


def mean_return(scenario: Scenario, policy: Policy, share: float, usual: Policy | None = None) -> float:
    """Of the adult founders among the `share` of people who follow `policy`, until death or the last year.

    The others follow `usual`, or else the rules.
    """
    rules = RulePolicy(scenario)
    world, mixed = create_world(scenario, rules)[0], Mixed[Policy](usual or rules, policy, share)
    ids = world.people["id"][adults_next_year(world) & is_learned(world.people["key"], share)]
    if not len(ids):
        raise InputError(
            f"With seed {scenario.seed}, no adult follows the policy. Raise --agents or --share."
        )
    total = 0.0
    for years_past in range(scenario.years):
        year = step(world, lambda questions: Answers(mixed.decide(questions)))
        total += scenario.reward.discount**years_past * rewards(world, year)[ids].mean()
    return float(total)
