"""The user's own Python in a run: a policy for the crowd, a function as the model, and measures."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Any

import numpy as np

from hybrid.crowd.rules import RulePolicy
from hybrid.errors import InputError, suggest
from hybrid.llm.function_model import ModelFunction
from hybrid.orchestrator.result import SETTLED_MEANS
from hybrid.scenario.llm import FUNCTION
from hybrid.store import schema
from hybrid.store.snapshots import Columns
from hybrid.world.questions import FIRST_KINDS, YEARLY_KINDS, Choices, Policy, Questions

Measures = Mapping[str, Callable[[Columns], Any]]

_TAKEN = {*schema.years.c.keys(), "mean_tfr", "mean_wellbeing", *SETTLED_MEANS}


@dataclass(frozen=True)
class Extensions:
    policy: Policy | None = None
    model: ModelFunction | None = None
    measures: Measures | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.policy is not None and (isinstance(self.policy, type) or not hasattr(self.policy, "decide")):
            raise InputError(
                "`policy` must be an object with a method decide(questions), such as MyPolicy()."
            )
        if self.policy is not None:
            _opted_in(self.policy)
        if self.model is not None and not callable(self.model):
            raise InputError('`model` must be a function. To name a model, set "llm.model" in the scenario.')
        if not isinstance(self.measures or {}, Mapping):
            raise InputError('`measures` must be a dict, such as {"rich": lambda state: ...}.')
        for name, function in (self.measures or {}).items():
            if not (isinstance(name, str) and name.isprintable() and name and callable(function)):
                raise InputError(
                    f"measures[{name!r}] must have a name as its key, and a function of the state."
                )
            if name in _TAKEN:
                raise InputError(f"measures[{name!r}]: hybrid has a figure of that name. Choose another.")

    @property
    def policy_name(self) -> str | None:
        return None if self.policy is None else type(self.policy).__qualname__

    @property
    def overrides(self) -> dict[str, Any]:
        """The settings under which the user's function plays every persona whose card names no model."""
        return {} if self.model is None else {"llm.model": FUNCTION, "personas.models": []}

    def measure(self, state: Columns, recorded: str | None = None) -> str | None:
        """A year's values as stored, over those that were `recorded`."""
        values = {
            name: _number(name, function(dict(state))) for name, function in (self.measures or {}).items()
        }
        return json.dumps(json.loads(recorded or "{}") | values, sort_keys=True) if values else recorded


class UserPolicy:
    """It is shown the rules' chances, and may answer with any whole numbers or booleans."""

    def __init__(self, policy: Policy, rules: RulePolicy) -> None:
        self._policy, self._rules = policy, rules
        self._kinds = {*(kind.name for kind in FIRST_KINDS), *_opted_in(policy)}

    def decide(self, questions: Questions) -> Choices:
        if questions.kind.name not in self._kinds:
            return self._rules.decide(questions)
        choices = np.asarray(self._policy.decide(replace(questions, rules=self._rules)))
        if choices.dtype.kind not in "biu" or choices.shape != (len(questions),):
            raise ValueError(
                f"{type(self._policy).__qualname__}.decide must return one whole number for each of the "
                f"{len(questions)} {questions.kind.name} questions, not {choices.dtype}{list(choices.shape)}"
            )
        # What int8 cannot hold must stay illegal, and not wrap round.
        return np.asarray(np.clip(choices.astype(np.int64), -1, 127), np.int8)


def _opted_in(policy: Policy) -> list[str]:
    given, known = getattr(policy, "also_answers", ()), [kind.name for kind in YEARLY_KINDS]
    names = [given] if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    if wrong := [name for name in names if name not in known]:
        raise InputError(
            f"{type(policy).__qualname__}.also_answers has {wrong[0]!r}, which is no kind of question. "
            + suggest(str(wrong[0]), known)
        )
    return names


def _number(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
        raise TypeError(f"measures[{name!r}] must return one number or None, not {value!r:.80}")
    return float(value) if isfinite(value) else None
