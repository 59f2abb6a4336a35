"""The world behind PettingZoo's parallel interface, for users' own trainers. See docs/learning.md."""

from collections import Counter
from collections.abc import Generator, Mapping
from copy import deepcopy
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import (
    ACTIONS,
    FIRST_ACTIONS,
    FIRST_INPUTS,
    INPUTS,
    LAW,
    OWN,
    Floats,
    actions_of,
    as_matrix,
    law_inputs,
    legal_actions,
    observe,
)
from hybrid.learning.episode import SUMMARIES, summarise
from hybrid.learning.reward import rewards
from hybrid.learning.turns import AgentTurn, turns
from hybrid.scenario.scenario import Scenario, revise
from hybrid.world.founding import create_world
from hybrid.world.own_observation import own_observation
from hybrid.world.questions import Choices
from hybrid.world.records import ADULT_AGE

#: The first release's inputs and actions keep their places, and a world with no informal ties has no others.
_PASS = len(FIRST_ACTIONS)
_INPUTS = (*FIRST_INPUTS, *(name for name in INPUTS if name not in FIRST_INPUTS))
_ACTIONS = (*FIRST_ACTIONS, "pass", *ACTIONS[_PASS:])
#: PettingZoo wants every agent named beforehand. There are names for a birth a year to every 20 founders.
_FOUNDERS_PER_BIRTH = 20


class Environment(ParallelEnv):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = {"name": "hybrid_v1", "render_modes": []}
    render_mode = None
    input_names, action_names, state_names = _INPUTS, _ACTIONS, SUMMARIES

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._next_seed, self._rules = scenario, scenario.seed, RulePolicy(scenario)
        if not scenario.ties.informal_ties:
            self.input_names, self.action_names = FIRST_INPUTS, _ACTIONS[: _PASS + 1]
        self._inputs = [INPUTS.index(name) for name in self.input_names]
        self._last_id = scenario.agents + scenario.agents * scenario.years // _FOUNDERS_PER_BIRTH
        self.possible_agents = [_name(person) for person in range(1, self._last_id + 1)]
        self.agents: list[str] = []
        self.state_space = spaces.Box(0, 1, (len(SUMMARIES),), np.float32)
        self._action_spaces: dict[str, spaces.Space[Any]] = {}
        self._observation_space = spaces.Dict(
            observation=spaces.Box(-np.inf, np.inf, (len(self.input_names),), np.float32),
            action_mask=spaces.Box(0, 1, (len(self.action_names),), np.int8),
        )

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._observation_space

    def action_space(self, agent: str) -> spaces.Space[Any]:
        if agent not in self._action_spaces:
            self._action_spaces[agent] = spaces.Discrete(len(self.action_names))
        return self._action_spaces[agent]

    def state(self) -> Floats:
        return summarise(self._figures)

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        """With no seed, the one after the last."""
        scenario = revise(self._scenario, {"seed": self._next_seed if seed is None else int(seed)})
        self._next_seed = scenario.seed + 1
        self._world, year = create_world(scenario, self._rules)
        self._figures, self._earned = year.figures, Counter[str]()
        self._begin_episode()
        seen = self._observe()
        self.agents = list(seen) if self._turn else []
        return {agent: seen[agent] for agent in self.agents}, {a: self._info(0) for a in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """A missing or masked action counts as the question's first option, which changes nothing."""
        if not self.agents or self._turn is None:
            return {}, {}, {}, {}, {}
        before, lived, self._earned = self.agents, self._figures["year"], Counter()
        self._answer(_choices(self._turn, actions))
        seen = self._observe()
        self.agents = list(seen) if self._turn else []
        named = list(dict.fromkeys([*before, *self.agents]))
        return (
            {agent: seen.get(agent) or self._split(*_blank(1))[0] for agent in named},
            {agent: float(self._earned[agent]) for agent in named},
            {agent: agent not in seen for agent in named},
            {agent: agent in seen and self._turn is None for agent in named},
            {agent: self._info(self._figures["year"] - lived) for agent in named},
        )

    def __getstate__(self) -> dict[str, Any]:
        """A generator cannot be copied, so a copy plays this year's choices again from the year's start."""
        return {name: it for name, it in vars(self).items() if name not in ("_episode", "_turn")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self.agents:
            self._world, choices = self._year_start, self._year_choices
            self._begin_episode()
            for each in choices:
                self._answer(each)

    def _begin_episode(self) -> None:
        self._episode = self._years()
        self._turn: AgentTurn | None = next(self._episode, None)

    def _answer(self, choices: Choices) -> None:
        self._year_choices.append(choices)
        try:
            self._turn = self._episode.send(choices)
        except StopIteration:
            self._turn = None

    def _years(self) -> Generator[AgentTurn, Choices, None]:
        while self._world.year < self._scenario.years:
            self._year_start = deepcopy(self._world, {id(self._world.scenario): self._world.scenario})
            self._year_choices: list[Choices] = []
            year = yield from turns(self._world, self._rules, self._last_id)
            self._figures, earned = year.figures, rewards(self._world, year)
            ids = np.flatnonzero(earned)
            self._earned.update(dict(zip(map(_name, ids.tolist()), earned[ids].tolist(), strict=True)))

    def _observe(self) -> dict[str, dict[str, Any]]:
        """For every living adult with a name. Those who are not asked see themselves, and can only pass."""
        people = self._world.people
        slots = np.flatnonzero(
            (self._world.year - people["born"] >= ADULT_AGE) & (people["id"] <= self._last_id)
        )
        slots = slots[np.argsort(people["id"][slots])]
        ids, (seen, mask) = people["id"][slots], _blank(len(slots))
        seen[:, : len(OWN)] = as_matrix(own_observation(self._world, slots))
        seen[:, -len(LAW) :] = law_inputs(self._world)
        if self._turn:
            rows, questions = np.searchsorted(ids, self._turn.ids), self._turn.questions
            seen[rows], mask[rows] = observe(questions), np.insert(legal_actions(questions), _PASS, 0, axis=1)
        return dict(zip(map(_name, ids.tolist()), self._split(seen, mask), strict=True))

    def _split(self, seen: Floats, mask: Any) -> list[dict[str, Any]]:
        seen, mask = seen.take(self._inputs, axis=1), mask[:, : len(self.action_names)]
        return [{"observation": row, "action_mask": legal} for row, legal in zip(seen, mask, strict=True)]

    def _info(self, years_passed: int) -> dict[str, int]:
        return {"year": self._world.year, "years_passed": years_passed}


def _name(person_id: int) -> str:
    return f"person_{person_id}"


def _blank(count: int) -> tuple[Floats, Any]:
    mask = np.zeros((count, len(_ACTIONS)), np.int8)
    mask[:, _PASS] = 1
    return np.zeros((count, len(INPUTS)), np.float32), mask


def _choices(turn: AgentTurn, actions: Mapping[str, Any]) -> Choices:
    first, choices = actions_of(turn.questions.kind).start, np.zeros(len(turn.ids), np.int8)
    first += first >= _PASS
    for row, (person, legal) in enumerate(zip(turn.ids.tolist(), turn.questions.legal, strict=True)):
        option = int(actions.get(_name(person), first)) - first
        choices[row] = option if 0 <= option < len(legal) and legal[option] else 0
    return choices
