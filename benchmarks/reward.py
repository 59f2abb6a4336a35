"""Fit the reward's terms for what well-being leaves out, from the monogamy baseline alone.

    python -m benchmarks.reward [--seeds 40]

The rules are fitted to what people do. If people do roughly what suits them, then a little more or less of
looking, leaving or childbearing, or doing them a little earlier, should gain them nothing on average. For
each of those five shifts this measures the change in every term of the reward, and solves for the five
weights at which no shift gains. It prints them, with a 95% interval from resampling the seeds.

The weights hold only near the rules. Far from them, `relief` pays for leaving any union.
"""

import argparse

import numpy as np

from hybrid.crowd.mixed import Mixed, is_learned
from hybrid.crowd.rules import RulePolicy, choose
from hybrid.learning.reward import adults_next_year, terms
from hybrid.scenario.scenario import Scenario
from hybrid.world.founding import create_world
from hybrid.world.questions import Answers
from hybrid.world.year import step

FITTED = ("independence", "early_union", "relief", "child_care", "early_birth")
SHARE, LOGITS = 0.25, 1.0


def early(questions):
    return np.maximum(30 - questions.selves["age"], 0) / 10


#: The kind of question, the options whose odds change, by how much in each row, and below what age it counts.
SHIFTS = {
    "looking": ("search", [1, 2], lambda questions: 1.0 * (questions.view["partners"] == 0), 100),
    "looking early": (
        "search",
        [1, 2],
        lambda questions: early(questions) * (questions.view["partners"] == 0),
        24,
    ),
    "leaving": ("maintain", [2], lambda questions: 1.0 - questions.view["informal"], 100),
    "children": ("child", [1], lambda questions: np.ones(len(questions)), 45),
    "children early": ("child", [1], early, 24),
}


class Shifted:
    def __init__(self, rules, shift, logits):
        self._rules, self._shift, self._logits = rules, shift, logits

    def decide(self, questions):
        kind, options, weight, _ = self._shift
        if questions.kind.name != kind:
            return self._rules.decide(questions)
        odds = self._rules.chances(questions).clip(0).T
        odds[options] *= np.exp(self._logits * weight(questions))
        return choose(questions.rows, np.ascontiguousarray((odds / odds.sum(axis=0))[1:], np.float32))


def discounted_terms(scenario, shift, logits):
    rules = RulePolicy(scenario)
    world, policy = create_world(scenario, rules)[0], Mixed(rules, Shifted(rules, shift, logits), SHARE)
    touched = adults_next_year(world) & (-world.people["born"] < shift[3])
    ids = world.people["id"][touched & is_learned(world.people["key"], SHARE)]
    totals = {}
    for past in range(scenario.years):
        year = step(world, lambda questions: Answers(policy.decide(questions)))
        theirs = np.isin(world.people["id"], ids)
        for name, term in terms(world, year).items():
            totals[name] = totals.get(name, 0) + scenario.reward.discount**past * term[theirs].sum() / len(
                ids
            )
    return totals


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=40)
    seeds, changes = parser.parse_args().seeds, []
    for seed in range(1, seeds + 1):
        scenario = Scenario.load("monogamy", agents=30_000, years=50, seed=seed)
        pairs = [
            [discounted_terms(scenario, it, sign * LOGITS) for sign in (1, -1)] for it in SHIFTS.values()
        ]
        changes.append([[more[name] - less[name] for name in more] for more, less in pairs])
    names, changes = list(pairs[0][0]), np.array(changes)
    given = np.array([0 if name in FITTED else getattr(scenario.reward, name) for name in names])

    def solve(some):
        mean = changes[some].mean(axis=0)
        return np.linalg.solve(mean[:, [names.index(name) for name in FITTED]], -mean @ given)

    for shift, gain in zip(SHIFTS, changes.mean(axis=0) @ given, strict=True):
        print(f"Without these terms, {shift} gains {gain:+.3f}")
    dice = np.random.default_rng(0)
    bounds = np.quantile(
        [solve(dice.integers(seeds, size=seeds)) for _ in range(1000)], [0.025, 0.975], axis=0
    )
    for name, weight, low, high in zip(FITTED, solve(slice(None)), *bounds, strict=True):
        print(f"{name} = {weight:.2f}  # {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
