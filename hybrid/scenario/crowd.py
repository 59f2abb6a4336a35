"""The [crowd] and [reward] tables: who follows the learned policy, and what it is trained for."""

from typing import Self

from pydantic import Field

from hybrid.scenario.personas import bare_name
from hybrid.scenario.section import Section, added, switch


class Crowd(Section):
    learned_share: float = Field(0.0, ge=0, le=1, description="share of the crowd on the learned policy")
    weights: str = Field("", description="a file from `hybrid train` or `distill`; else the bundled ones")
    follow_personas: bool = Field(False, description="correct the crowd towards the personas during the run")

    def without_paths(self) -> Self:
        return self.model_copy(update={"weights": self.weights and bare_name(self.weights)})


# fmt: off


class Reward(Section):
    """Only training and evaluation read it. The paper gives the discount, and no values for the weights.

    The terms after the paper's stand for what well-being leaves out. `benchmarks/reward.py` fits them.
    """

    wellbeing: float = Field(1.0, ge=-100, le=100, description="alpha: for each point of well-being")
    fertility: float = Field(1.0, ge=-100, le=100, description="beta: for each child born")
    stability: float = Field(0.25, ge=-100, le=100, description="delta: for having a partner, less break-ups")
    discount: float = Field(0.95, ge=0, le=0.99, description="gamma: what next year is worth")
    readiness: float = added(
        0.1, -100, 100, "points/SD", "assumed", "a year with a partner, on the wish for one", off=0.0)
    independence: float = added(0.27, -100, 100, "points", "fitted", "a year with no partner", off=0.0)
    early_union: float = added(
        0.5, -100, 100, "points", "fitted", "cost of a year with a partner, a decade before 30", off=0.0)
    relief: float = added(
        3.65, -100, 100, "points", "fitted", "for leaving a spouse; half of it for a companion", off=0.0)
    child_care: float = added(0.64, -100, 100, "points", "fitted", "cost of the work of each child", off=0.0)
    early_birth: float = added(
        0.44, -100, 100, "points", "fitted", "cost of a child, a decade before 30", off=0.0)
    over_rules: bool = switch("learn a correction to the rules, and not a policy from nothing")
    kl_penalty: float = added(
        4.0, 0, 1000, "points/nat", "fitted", "cost of departing from the rules; 0: an optimiser", off=0.0)


# fmt: on
