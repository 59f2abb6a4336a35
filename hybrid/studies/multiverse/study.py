"""The multiverse: judge the claims in random worlds, then look for the nearest world in which each holds.

That is a search and no proof: a claim may hold in a world that it misses.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid.analysis.verdicts import WORST_FIRST
from hybrid.scenario.scenario import Scenario, revise
from hybrid.studies import claims
from hybrid.studies.factors import varied
from hybrid.studies.multiverse.baseline import for_fitting, targets_of
from hybrid.studies.multiverse.reading import nearness, turning
from hybrid.studies.multiverse.space import Settings, WorldSpace
from hybrid.studies.multiverse.worlds import SEEDS, WorldJob
from hybrid.studies.runner import StudyRunner, check_seed_range
from hybrid.studies.trial import Outcome

#: The search moves this many of a claim's leading settings to the ends that favour it.
_MOVED = (1, 2, 3, 5, 8, 13)
#: How many of the nearest worlds in which a claim held are tried again, on fresh seeds.
_RETRIED = 3


@dataclass(frozen=True)
class JudgedWorld:
    settings: Settings
    outcome: Outcome

    def verdict(self, claim: str) -> str | None:
        """None where the world was dropped, or the claim does not apply."""
        verdict: str | None = self.outcome.get("claims", {}).get(claim, {}).get("verdict")
        return verdict


class Multiverse:
    def __init__(self, runner: StudyRunner, baseline: Scenario, reform: Scenario) -> None:
        crowd = {"personas.fraction": 0, "personas.roster": None}
        self._runner, self._laws = runner, (revise(baseline, crowd), revise(reform, crowd))
        check_seed_range(self._laws, 2 * SEEDS)
        self._space = WorldSpace(reform)
        self._targets = targets_of(runner.arms("Our baseline", [for_fitting(self._laws[0])], 2 * SEEDS)[0])

    def explore(self, count: int, known: Mapping[str, Settings]) -> dict[str, Any]:
        """`known` gives, by claim, a world in which the audit has already found it to hold."""
        sampled = self._judge("Multiverse", [self._space.draw(number) for number in range(count)])
        names = [name for name in claims.PAPER if name != "convergence"]
        leading = {name: self._leading(name, sampled) for name in names}
        open_claims = [name for name in names if name not in known]
        tries = [it for name in open_claims for it in self._favouring(name, sampled)]
        searched = self._judge("Searching", tries)
        nearest = self._nearest(open_claims, [*searched, *sampled]) | {
            name: {"distance": self._space.distance(it), "settings": it, "fitted": {}}
            for name, it in known.items()
        }
        return {
            "worlds": count,
            "kept": sum(not it.outcome["misses"] for it in sampled),
            "dropped_for": dict(Counter(fact for it in sampled for fact in it.outcome["misses"])),
            "searched": len({it.outcome["key"] for it in searched}),
            "ranges": self._space.ends,
            "targets": self._targets,
            "claims": {
                name: _summary(name, sampled, leading[name]) | {"nearest": nearest[name]} for name in names
            },
            "sample": [{"settings": it.settings, **it.outcome} for it in sampled],
        }

    def _judge(self, label: str, worlds: list[Settings], later_seed: int = 0) -> list[JudgedWorld]:
        seed, trial = {"seed": self._laws[0].seed + later_seed}, self._runner.materials_cache.trial
        pairs = (varied(*self._laws, settings | seed) for settings in worlds)
        outcomes = self._runner.run(
            label, [WorldJob(trial(a), trial(b), self._targets) for a, b in pairs], "world"
        )
        return [JudgedWorld(*it) for it in zip(worlds, outcomes, strict=True)]

    def _leading(self, claim: str, worlds: list[JudgedWorld], at_least: int = 0) -> dict[str, float]:
        """By key, its partial correlation with how near the claim comes to holding."""
        if not (judged := [it for it in worlds if it.verdict(claim)]):
            return {}
        offsets = np.array([self._space.offsets(it.settings) for it in judged])
        near = nearness([it.outcome["claims"][claim]["shortfalls"] for it in judged])
        return {list(self._space.ends)[column]: size for column, size in turning(offsets, near, at_least)}

    def _favouring(self, claim: str, worlds: list[JudgedWorld]) -> list[Settings]:
        """A setting need not stand out from chance to be worth a try."""
        leading = self._leading(claim, worlds, max(_MOVED))
        ends = [(key, self._space.ends[key][size > 0]) for key, size in leading.items()]
        changes = [(key, value) for key, value in ends if value != self._space.ours[key]]
        needed: Settings = {"crowd.learned_share": 1} if claim == "strategies" else {}
        return [needed | dict(changes[:count]) for count in _MOVED]

    def _nearest(self, names: list[str], worlds: list[JudgedWorld]) -> dict[str, dict[str, Any] | None]:
        """Of so many worlds some hold by chance, so a world counts only if it holds on fresh seeds too."""
        unique = sorted({it.outcome["key"]: it for it in worlds}.values(), key=self._distance)
        holding = {name: [it for it in unique if it.verdict(name) == "reproduced"] for name in names}
        found: dict[str, dict[str, Any] | None] = dict.fromkeys(names)
        for rank in range(_RETRIED):
            wanted = {
                name: it[rank].settings for name, it in holding.items() if it[rank:] and not found[name]
            }
            for name, again in zip(wanted, self._judge("Confirming", [*wanted.values()], SEEDS), strict=True):
                if again.verdict(name) == "reproduced":
                    found[name] = {
                        "distance": self._distance(again),
                        "settings": again.settings,
                        "fitted": again.outcome["fitted"],
                    }
        return found

    def _distance(self, world: JudgedWorld) -> float:
        return self._space.distance(world.settings)


def _summary(claim: str, worlds: list[JudgedWorld], leading: dict[str, float]) -> dict[str, Any]:
    verdicts = Counter(filter(None, (it.verdict(claim) for it in worlds)))
    shares = {name: verdicts[name] / max(verdicts.total(), 1) for name in WORST_FIRST}
    return {
        "holds_in": shares["reproduced"],
        "turns_on": list(leading),
        "tried": verdicts.total(),
        "verdict_shares": shares,
        "correlations": leading,
    }
