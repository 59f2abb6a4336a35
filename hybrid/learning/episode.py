"""One episode of the real world, written down for PPO. A step of a life is a year, with all its decisions.

Over the rules, a couple share one draw on whether to try for a child. So each learns as if the choice were
theirs alone.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.mixed import Mixed, is_learned
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import (
    ACTIONS,
    INPUTS,
    LAW,
    LEAST_PRIOR,
    OWN,
    ChancePolicy,
    Floats,
    actions_of,
    as_matrix,
    law_inputs,
    legal_actions,
    observe,
)
from hybrid.crowd.weights import Weights
from hybrid.learning.advantages import DEATH, Lives
from hybrid.learning.reward import adults_next_year, rewards
from hybrid.scenario.scenario import Scenario
from hybrid.world.founding import create_world
from hybrid.world.own_observation import own_observation
from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.records import NEUROTIC
from hybrid.world.state import World
from hybrid.world.year import step
from hybrid.world.yearly import Figures

SUMMARIES = ("unpartnered_men", "unpartnered_women", "non_exclusive", "jealousy", "stigma", "tax_rate")
#: What the critic sees. The actor sees only OWN, LAW and its question.
STATE = (*OWN, "health", "neuroticism", "log_wealth", "years_left", "learned_share", *SUMMARIES, *LAW)


class Decisions(NamedTuple):
    seen: Floats
    legal: NDArray[np.bool_]
    action: NDArray[np.int32]
    #: The log of each action's chance under the policy that is corrected; 0 where none is.
    log_prior: Floats


@dataclass(frozen=True)
class Episode:
    scenario: Scenario
    lives: Lives
    #: For each row of `lives`, STATE at the start of the year.
    states: Floats
    decisions: Decisions
    #: For each decision, its row of `lives`.
    rows: NDArray[np.intp]


def play(scenario: Scenario, weights: Weights, share: float, usual: ChancePolicy | None = None) -> Episode:
    """`share` of the people learn, among others who follow `usual`, or else the rules."""
    rules = RulePolicy(scenario)
    diary = _EpisodeRecorder(weights, usual or rules, share)
    policy = Mixed[Policy](usual or rules, diary, share)
    world, year = create_world(scenario, rules)
    for _ in range(scenario.years):
        ids = diary.open_year(world, year.figures)
        year = step(world, lambda questions: Answers(policy.decide(questions)))
        diary.earned.append(rewards(world, year)[ids])
    diary.open_year(world, year.figures)
    return diary.episode(scenario)


class _EpisodeRecorder:
    """Answers as the learned policy, and keeps what was seen and done."""

    def __init__(self, weights: Weights, usual: ChancePolicy, share: float) -> None:
        self._policy, self._share = LearnedPolicy(weights, usual), share
        self._prior = usual if weights.over_rules else None
        self.earned: list[NDArray[np.float64]] = []
        self._starts, self._ids, self._row_of = [0], np.empty(0, np.int32), np.empty(0, np.intp)
        self._states: list[Floats] = []
        self._following: list[NDArray[np.intp]] = []
        self._decisions: list[tuple[Any, ...]] = []

    def open_year(self, world: World, figures: Figures) -> NDArray[np.int32]:
        """Give a row to each learner who will be an adult in the coming year, and return their ids."""
        slots = np.flatnonzero(adults_next_year(world) & is_learned(world.people["key"], self._share))
        ids, first = world.people["id"][slots], self._starts[-1]
        self._row_of = np.full(world.par["next_person"], DEATH)
        self._row_of[ids] = np.arange(first, first + len(ids))
        self._following.append(self._row_of[self._ids])
        self._starts.append(first + len(ids))
        self._states.append(_states(world, slots, self._share, figures))
        self._ids = ids
        return self._ids

    def decide(self, questions: Questions) -> Choices:
        choices = self._policy.decide(questions)
        actions = choices.astype(np.int32) + actions_of(questions.kind).start
        rows = self._row_of[questions.world.people["id"][questions.rows["who"]]]
        log_prior = np.zeros((len(questions), len(ACTIONS)), np.float32)
        if self._prior:
            chances = np.maximum(self._prior.chances(questions), LEAST_PRIOR)
            log_prior[:, actions_of(questions.kind)] = np.log(chances)
        self._decisions.append((observe(questions), legal_actions(questions), actions, log_prior, rows))
        return choices

    def episode(self, scenario: Scenario) -> Episode:
        lives = Lives(self._starts, np.concatenate([[], *self.earned]), np.concatenate(self._following))
        *decisions, rows = map(np.concatenate, zip(_NO_DECISIONS, *self._decisions, strict=True))
        return Episode(scenario, lives, np.concatenate(self._states), Decisions(*decisions), rows)


_NO_DECISIONS = (
    np.empty((0, len(INPUTS)), np.float32),
    np.empty((0, len(ACTIONS)), np.bool_),
    np.empty(0, np.int32),
    np.empty((0, len(ACTIONS)), np.float32),
    np.empty(0, np.intp),
)


def summarise(figures: Figures) -> Floats:
    return np.array([figures[name] or 0.0 for name in SUMMARIES], np.float32)


def _states(world: World, slots: NDArray[np.intp], share: float, figures: Figures) -> Floats:
    """No choice can move a year of death, so knowing it makes the critic steadier and biases nothing."""
    people, states = world.people, np.empty((len(slots), len(STATE)), np.float32)
    hidden = (
        people["health"][slots],
        people["personality"][slots, NEUROTIC],
        np.log1p(people["wealth"][slots] / world.par["middle_income"]),
        people["dies"][slots] - (world.year + 1),
    )
    states[:, : len(OWN)] = as_matrix(own_observation(world, slots))
    states[:, len(OWN) : len(OWN) + len(hidden)] = np.column_stack(hidden)
    states[:, len(OWN) + len(hidden) :] = share, *summarise(figures), *law_inputs(world)
    return states
