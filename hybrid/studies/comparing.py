"""Two scenarios on the same seeds."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.analysis.agreement import Choice, against_the_crowd
from hybrid.analysis.intervals import interval, known
from hybrid.analysis.measures import BY_GROUP, GROUPS, YEARLY
from hybrid.errors import InputError
from hybrid.scenario.scenario import Scenario, revise
from hybrid.studies import claims
from hybrid.studies.lab import Arm, Bench, Lab, study

OVERALL = (*YEARLY, "breakups", "population", "wealth_gini_late", "envy", "tier_gini")
#: The paper's two cases, and the drift of inherited traits.
CASES = ("displaced_wellbeing", "displaced_unpartnered", "b_women_c_men", "young_looks", "young_ability")
MEASURES = (*OVERALL, *CASES, *(f"{name}.{group}" for name in BY_GROUP for group in GROUPS))


@dataclass(frozen=True)
class Comparison:
    """docs/studies.md describes each part."""

    seeds: int
    differences: dict[str, dict[str, float | None]]
    fairness: list[dict[str, Any]]
    personas: dict[str, Any]
    yearly: dict[str, Any]


def compare(
    a: Scenario | str | Path,
    b: Scenario | str | Path,
    seeds: int = 20,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    budget_usd: float | None = None,
) -> Comparison:
    """`b` less `a`, on `seeds` seeds from each scenario's own. With `out`, finished runs are kept."""
    first, second = (it if isinstance(it, Scenario) else Scenario.load(it) for it in (a, b))
    bench = Bench(None if out is None else Path(out), workers, scheduler, budget_usd)
    return Comparison(**run_comparison({"A": first, "B": second}, seeds, bench))


def run_comparison(scenarios: Mapping[str, Scenario], seeds: int, bench: Bench) -> dict[str, Any]:
    check_seeds(seeds)
    with study(bench, "compare", scenarios, {"seeds": seeds}) as lab:
        a, b = lab.arms("Comparing", list(scenarios.values()), seeds, detailed=True)
        parts = {name: claims.PAIRED[name](a, b) for name in claims.FAIRNESS if name in claims.PAIRED}
        parts["individual_rationality"] = claims.individual_rationality(
            *same_founders(lab, [*scenarios.values()], seeds)
        )
        arms = dict(zip(scenarios, (a, b), strict=True))
        lab.results = {
            "seeds": seeds,
            "differences": differences(a, b, MEASURES),
            "fairness": [claims.claim(name, parts[name]) for name in claims.FAIRNESS],
            "personas": {
                name: _personas(arm)
                for name, arm in arms.items()
                if any(it["llm"]["calls"] for it in arm.outcomes)
            },
            "yearly": {name: _yearly(arm) for name, arm in arms.items()},
        }
    return lab.results


def check_seeds(seeds: int) -> None:
    if seeds < 2:
        raise InputError(f"seeds is {seeds}, but an interval takes at least 2. Give 20 or so.")


def same_founders(lab: Lab, scenarios: list[Scenario], seeds: int) -> list[Arm]:
    """Further runs, of the first seed's founders under every seed's luck. Personas are left out."""
    crowds = [
        revise(it, {"population_seed": it.founders_seed, "personas.fraction": 0, "personas.roster": None})
        for it in scenarios
    ]
    return lab.arms("The same founders", crowds, seeds, detailed=True)


def differences(a: Arm, b: Arm, measures: tuple[str, ...]) -> dict[str, dict[str, float | None]]:
    """Over the seeds on which both had the measure."""
    found = {}
    for name in measures:
        both = np.isfinite(a[name]) & np.isfinite(b[name])
        before, after = a[name][both], b[name][both]
        apart = before.var() + after.var() if both.any() else 0.0
        found[name] = interval(after - before).to_json() | {
            "a": known(interval(before).mean),
            "b": known(interval(after).mean),
            "seeds": int(both.sum()),
            "variance_saved": float(1 - (after - before).var() / apart) if apart else None,
        }
    return found


def _personas(arm: Arm) -> dict[str, Any]:
    total = {
        key: sum(it["llm"][key] for it in arm.outcomes)
        for key in ("calls", "refusals", "fallbacks", "cost_usd")
    }
    counts = [(Choice(*choice), count) for it in arm.outcomes for *choice, count in it["choices"]]
    return total | against_the_crowd(counts)


def _yearly(arm: Arm) -> dict[str, list[list[float | None]]]:
    """Each year's mean, low and high."""
    series = {name: [it["yearly"][name] for it in arm.outcomes] for name in arm.outcomes[0]["yearly"]}
    return {
        name: [list(map(known, interval(year))) for year in np.array(values, np.float64).T]
        for name, values in series.items()
    }
