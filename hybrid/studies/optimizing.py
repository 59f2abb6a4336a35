"""The paper's search for a law: w1 * TFR + w2 * welfare + w3 * stability - w4 * Gini."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hybrid.analysis.intervals import interval, known
from hybrid.analysis.measures import CELLS
from hybrid.scenario.scenario import Scenario, revise
from hybrid.studies.claims import LOSS, SEX_GAP
from hybrid.studies.comparing import check_seeds
from hybrid.studies.factors import Factor
from hybrid.studies.runner import Arm, StudyConfig, StudyRunner, study
from hybrid.studies.search import Matrix, Method, SearchResult, search

GENES = (
    Factor("max_companions", -0.49, 4.49, is_whole=True),
    Factor("companion_property", 0, 1),
    Factor("companion_inheritance", 0, 1),
    Factor("childcare_subsidy", 0, 1),
    Factor("subsidy_taper", 0, 1),
    Factor("tier_a_share", 0.05, 0.3),
    Factor("tier_c_share", 0.1, 0.4),
)
#: Stability is the share of men who have a partner. The Gini counts against a law.
GOALS = ("tfr", "wellbeing", "stability", "wealth_gini")
_SIGNS = np.array([1, 1, 1, -1])
_FINALISTS = 5

Law = dict[str, float]


def decode(point: Sequence[float]) -> Law:
    return {gene.key: round(gene.at(share), 2) for gene, share in zip(GENES, point, strict=True)}


class _Objective:
    def __init__(self, runner: StudyRunner, baseline: Scenario, start: Scenario, *, fair: bool) -> None:
        self._runner, self._baseline, self._start, self._fair = runner, baseline, start, fair

    def score(self, label: str, laws: Sequence[Law], seeds: int, skip: int = 0) -> tuple[Matrix, Matrix]:
        """Laws by seeds by goals, and each law's violation. `skip` passes over the first seeds."""
        start, baseline = (revise(it, {"seed": it.seed + skip}) for it in (self._start, self._baseline))
        arms = self._runner.arms(label, [revise(start, {"law": law}) for law in laws], seeds)
        violations = np.zeros(len(laws))
        if self._fair:
            # Tier bounds say who is in a group, so the baseline is grouped by each law's own.
            bounds = [{key: value for key, value in law.items() if key.startswith("tier_")} for law in laws]
            before = self._runner.arms(label, [revise(baseline, {"law": each}) for each in bounds], seeds)
            violations += [_unfairness(a, b) for a, b in zip(before, arms, strict=True)]
        goals = np.array([_goals(arm) for arm in arms])
        # A law under which nobody is left to measure is never allowed.
        violations = np.where(np.isfinite(goals).all(axis=(1, 2)) & np.isfinite(violations), violations, 1e6)
        return np.nan_to_num(goals), violations


def _goals(arm: Arm) -> Matrix:
    columns = [arm["tfr"], arm["wellbeing"], 1 - arm["unpartnered_men"], arm["wealth_gini"]]
    return np.asarray(_SIGNS * np.column_stack(columns))


def _unfairness(a: Arm, b: Arm) -> float:
    """By how much a group loses, tiers draw apart or the sexes differ, past the audit's margins.

    Unlike the audit, it goes by plain means with no intervals. The baseline itself may fail on the sexes.
    """
    losses = [(a[f"wellbeing.{cell}"] - b[f"wellbeing.{cell}"]).mean() - LOSS for cell in CELLS]
    apart = (b["tier_gini"] - a["tier_gini"]).mean()
    gap = abs((b["wellbeing.F"] - b["wellbeing.M"]).mean()) - SEX_GAP
    return float(np.maximum([*losses, apart, gap], 0).sum())


def optimize(
    scenarios: Mapping[str, Scenario],
    config: StudyConfig,
    *,
    method: Method,
    weights: Sequence[float],
    fair: bool,
    size: int,
    generations: int,
    seeds: int,
    fresh_seeds: int,
) -> dict[str, Any]:
    """The first scenario is the baseline. The search changes the law of the second."""
    check_seeds(fresh_seeds)
    baseline, start = scenarios.values()
    choices = {
        "method": method,
        "weights": list(weights),
        "fair": fair,
        "size": size,
        "generations": generations,
    }
    choices |= {"search_seeds": seeds, "seeds": fresh_seeds}
    with study(config, "optimize", scenarios, choices, "pymoo") as runner:
        judge, worth = _Objective(runner, baseline, start, fair=fair), np.array(weights)

        def run(name: Method) -> SearchResult:
            def look(points: Matrix) -> tuple[Matrix, Matrix]:
                goals, violations = judge.score(
                    f"Searching ({name})", [decode(it) for it in points.tolist()], seeds
                )
                return goals.mean(axis=1), violations

            return search(name, look, len(GENES), worth, size, generations, start.seed)

        def rescore(laws: list[Law], claimed: Sequence[float]) -> list[dict[str, Any]]:
            if not laws:
                return []
            goals, violations = judge.score("Fresh seeds", laws, fresh_seeds, seeds)
            return [
                {"law": law, "in_search": known(claim), "is_fair": bool(violation <= 0) if fair else None}
                | _fresh(each, worth, reference)
                for law, claim, each, violation in zip(laws, claimed, goals, violations, strict=True)
            ]

        searches = {name: run(name) for name in (method, "random")}
        fixed = runner.arms(
            "Fresh seeds", [revise(it, {"seed": it.seed + seeds}) for it in (baseline, start)], fresh_seeds
        )
        reference = _goals(fixed[0])
        winners = {
            name: rescore(*_best(tried, worth, range(len(tried.points)), _FINALISTS))
            for name, tried in searches.items()
        }
        own = searches[method]
        runner.results = {
            "method": method,
            "weights": dict(zip(GOALS, weights, strict=True)),
            "evaluations": len(own.points),
            "given": {
                name: _fresh(_goals(arm), worth, reference)
                for name, arm in zip(scenarios, fixed, strict=True)
            },
            "winners": winners[method],
            "random_winners": winners["random"],
            "lead_over_random": _lead(winners[method], winners["random"]),
            "front": rescore(*_best(own, worth, own.front(), size)) if method == "nsga2" else [],
            "progress": {
                name: list(map(known, np.maximum.accumulate(it.fitness(worth))))
                for name, it in searches.items()
            },
        }
    return runner.results


def _best(
    tried: SearchResult, weights: Matrix, among: Iterable[int], most: int
) -> tuple[list[Law], list[float]]:
    """The fittest distinct laws that are allowed, with the fitness that the search saw."""
    fitness, found = tried.fitness(weights), dict[tuple[tuple[str, float], ...], float]()
    for row in sorted(among, key=lambda row: -fitness[row]):
        if np.isfinite(fitness[row]) and len(found) < most:
            found.setdefault(tuple(decode(tried.points[row].tolist()).items()), float(fitness[row]))
    return [dict(law) for law in found], list(found.values())


def _fresh(goals: Matrix, weights: Matrix, baseline: Matrix) -> dict[str, Any]:
    fitness = (goals * weights).sum(axis=1)
    return {
        "fitness": interval(fitness).to_json(),
        "gain": interval(fitness - (baseline * weights).sum(axis=1)).to_json(),
        "goals": dict(zip(GOALS, map(known, _SIGNS * goals.mean(axis=0)), strict=True)),
        "by_seed": list(map(known, fitness)),
    }


def _lead(ours: list[dict[str, Any]], theirs: list[dict[str, Any]]) -> dict[str, float | None]:
    """Each search's own first choice, so that the fresh seeds have chosen nothing."""
    if not (ours and theirs):
        return interval([]).to_json()
    first, second = (np.array(it[0]["by_seed"], np.float64) for it in (ours, theirs))
    return interval(first - second).to_json()
