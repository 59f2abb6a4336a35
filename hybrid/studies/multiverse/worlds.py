"""One world of the multiverse, as a job: fit its baseline, run both laws, and judge each claim."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from hybrid.analysis.intervals import interval, known
from hybrid.analysis.verdicts import weakest
from hybrid.orchestrator.extensions import Extensions
from hybrid.scenario.scenario import revise
from hybrid.studies import claims
from hybrid.studies.multiverse.baseline import Targets, fit
from hybrid.studies.runner import Arm
from hybrid.studies.trial import Outcome, Trial, digest

#: Raised when the fit or a claim changes, so that kept worlds are run anew.
FORMAT = 1
#: In each world. All have one set of founders, so that the same runs show who is worse off.
SEEDS = 8


@dataclass(frozen=True)
class WorldJob:
    baseline: Trial
    reform: Trial
    targets: Targets

    @cached_property
    def key(self) -> str:
        return digest(["world", FORMAT, self.baseline.key, self.reform.key, self.targets])

    @property
    def extensions(self) -> Extensions:
        return self.baseline.extensions

    def order(self) -> list[Any]:
        return [self.baseline.order(), self.reform.order(), self.targets]

    @classmethod
    def from_order(cls, order: list[Any], code: bytes) -> Self:
        baseline, reform, targets = order
        return cls(Trial.from_order(baseline, code), Trial.from_order(reform, code), targets)

    def run(self) -> Outcome:
        fitted, misses = fit(self.baseline, self.targets)
        if misses:
            return {"fitted": fitted, "misses": misses}
        a, b = _arm(self.baseline, fitted, surveyed=False), _arm(self.reform, fitted, surveyed=True)
        parts = claims.of_runs(a, b, (a, b))
        if self.reform.scenario.crowd.learned_share:
            parts["strategies"] = claims.strategies(b)
        judged = {
            name: {
                "verdict": weakest(it).verdict,
                "measure": it[0].measure,
                "measured": known(it[0].found.mean),
                "shortfalls": [known(part.shortfall) for part in it],
            }
            for name, it in parts.items()
        }
        shared = known(interval(b.standardised("non_exclusive")).mean)
        return {"fitted": fitted, "misses": [], "claims": judged, "non_exclusive": shared}


def _arm(trial: Trial, fitted: dict[str, Any], *, surveyed: bool) -> Arm:
    scenario = revise(trial.scenario, fitted | {"population_seed": trial.scenario.seed})
    seeded = (scenario.model_copy(update={"seed": scenario.seed + number}) for number in range(SEEDS))
    return Arm([replace(trial, scenario=it, detailed=True, surveyed=surveyed).run() for it in seeded])
