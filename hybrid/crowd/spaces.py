"""One list of inputs and one of actions for every kind of question, so that a single network answers all."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hybrid.scenario.law import Law
from hybrid.scenario.scenario import Scenario
from hybrid.world.kernel import Table
from hybrid.world.own_observation import SELF
from hybrid.world.questions import FIRST_KINDS, YEARLY_KINDS, Kind, Policy, Questions
from hybrid.world.state import World

Floats = NDArray[np.float32]
#: What the rules never do can still be learned.
LEAST_PRIOR = 1e-4


class ChancePolicy(Policy, Protocol):
    """One of our own, which can also say how likely each answer is."""

    def chances(self, questions: Questions) -> Floats:
        """A new array of rows by options."""


#: Terms are put only by personas, so nothing can be learned about them, and the rules answer.
KINDS = (
    *(it for it in FIRST_KINDS if it in YEARLY_KINDS),
    *(it for it in YEARLY_KINDS if it not in FIRST_KINDS),
)


def _names(dtype: np.dtype[np.void]) -> tuple[str, ...]:
    return dtype.names or ()


#: `value`, `resources` and `social` are in standard deviations. `jealous` is temper, and `jealousy` is what
#: is felt now. `wished` is the children still wished for, and may be negative. `prospects` is earning power
#: as others judge it, and `schooling` the part of it that is for life.
OWN = tuple(f"own.{name}" for name in _names(SELF))
#: What everybody knows of their world: the law, whether ties outside it occur, and what a partner is worth.
_LAW: dict[str, Callable[[Law, Scenario], float]] = {
    **{
        f"law.{name}": partial(lambda name, law, _: getattr(law, name), name)
        for name in Law.model_fields
        if name != "inheritance" and not name.startswith("tier_")
    },
    "law.all_children": lambda law, _: law.inheritance == "all_children",
    "law.primogeniture": lambda law, _: law.inheritance == "primogeniture",
    "world.informal_ties": lambda _, scenario: scenario.ties.informal_ties,
    "world.intimacy_points": lambda _, scenario: scenario.wellbeing.intimacy_points,
}
LAW = tuple(_LAW)
#: Kinds share an input where their views share a name. Those of other kinds are 0.
INPUTS = (
    *OWN,
    *dict.fromkeys(name for kind in KINDS for name in _names(kind.view)),
    *(f"asked.{kind.name}" for kind in KINDS),
    *LAW,
)
ACTIONS = tuple(f"{kind.name}.{option.name.lower()}" for kind in KINDS for option in kind.options)
_STARTS = dict(
    zip((kind.name for kind in KINDS), accumulate((len(k.options) for k in KINDS), initial=0), strict=False)
)


#: What the first release's weights and environment have, in their order.
FIRST_OWN = 16
FIRST_ACTIONS = tuple(name for name in ACTIONS if name.partition(".")[0] in {it.name for it in FIRST_KINDS})
FIRST_INPUTS = (
    *OWN[:FIRST_OWN],
    *("age", "sex", "readiness", "openness", "partners", "exclusive", "vetoed", "appeal", "other_partners"),
    *("together", "companionship", "jealous", "jealousy", "compersion", "quality", "trust", "years"),
    *("children", "mother_age", "wished", "cost", "infant", "pregnancy", "promised"),
    *(f"asked.{kind.name}" for kind in KINDS if kind in FIRST_KINDS),
)


def actions_of(kind: Kind) -> slice:
    return slice(_STARTS[kind.name], _STARTS[kind.name] + len(kind.options))


def view_inputs(kind: Kind) -> list[int]:
    return [INPUTS.index(name) for name in _names(kind.view)]


def kind_input(kind: Kind) -> int:
    return INPUTS.index(f"asked.{kind.name}")


def as_matrix(records: Table) -> Floats:
    """Rows whose fields are all floats, as rows by fields."""
    return np.ascontiguousarray(records).view(np.float32).reshape(len(records), len(_names(records.dtype)))


def law_inputs(world: World) -> Floats:
    return np.array([read(world.law, world.scenario) for read in _LAW.values()], np.float32)


def observe(questions: Questions) -> Floats:
    """Rows by INPUTS."""
    seen = np.zeros((len(questions), len(INPUTS)), np.float32)
    seen[:, : len(OWN)] = as_matrix(questions.selves)
    seen[:, view_inputs(questions.kind)] = as_matrix(questions.view)
    seen[:, kind_input(questions.kind)] = 1
    seen[:, -len(LAW) :] = law_inputs(questions.world)
    return seen


def legal_actions(questions: Questions) -> NDArray[np.bool_]:
    """Rows by ACTIONS."""
    legal = np.zeros((len(questions), len(ACTIONS)), np.bool_)
    legal[:, actions_of(questions.kind)] = questions.legal
    return legal
