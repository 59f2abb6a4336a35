"""Two scenarios on the same seeds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.analysis.agreement import PairedChoice, against_the_crowd
from hybrid.analysis.intervals import interval, known
from hybrid.analysis.measures import BY_GROUP, BY_GROUP_STANDARDISED, GENERATIONS, GROUPS, SETTLED
from hybrid.errors import InputError
from hybrid.llm.function_model import ModelFunction
from hybrid.orchestrator.extensions import Extensions, Measures
from hybrid.orchestrator.interrupts import passing_interrupts_on
from hybrid.scenario.scenario import Scenario, as_scenario, revise
from hybrid.studies import claims, fidelity
from hybrid.studies.runner import Arm, StudyConfig, StudyRunner, study
from hybrid.values import plain, whole_number
from hybrid.world.measures import HEADLINES
from hybrid.world.questions import Policy

OVERALL = (
    *dict.fromkeys(("wellbeing", *HEADLINES)),
    *SETTLED,
    *GENERATIONS,
    "breakups",
    "population",
    "wealth_gini_late",
    "envy",
    "tier_gini",
)
#: The paper's two cases, and the drift of inherited traits.
CASES = (
    "displaced_wellbeing",
    "displaced_unpartnered",
    "shocked_wellbeing",
    "shocked_unpartnered",
    "b_women_c_men",
    "young_looks",
    "young_ability",
)
MEASURES = (
    *OVERALL,
    *CASES,
    *(f"{name}.{group}" for name in (*BY_GROUP, *BY_GROUP_STANDARDISED) for group in GROUPS),
)


@dataclass(frozen=True)
class Comparison:
    """What `hybrid.compare` found. docs/studies.md defines each measure.

    Attributes:
        seeds: How many each scenario was run on.
        differences: By measure, the `mean`, `low` and `high` of b less a, and the means `a` and `b`.
        fairness: A verdict on each of the paper's claims about fairness.
        personas: By scenario, their calls and their agreement with the crowd's policy.
        yearly: By scenario and measure, each year's mean, low and high.
        fidelity: By scenario, jealousy and satisfaction among the faithful, the unfaithful and the open.
    """

    seeds: int
    differences: dict[str, dict[str, float | None]]
    fairness: list[dict[str, Any]]
    personas: dict[str, Any]
    yearly: dict[str, Any]
    fidelity: dict[str, Any] = field(default_factory=dict)


@passing_interrupts_on
def compare(
    a: Scenario | str | Path,
    b: Scenario | str | Path,
    seeds: int = 20,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    budget_usd: float | None = None,
    policy: Policy | None = None,
    model: ModelFunction | None = None,
    measures: Measures | None = None,
) -> Comparison:
    """Run two scenarios on the same seeds, and give `b` less `a` with 95% intervals.

    Args:
        a, b: Each a `Scenario`, a preset's name or a TOML file.
        seeds: How many, from each scenario's own seed up.
        out: A folder that keeps finished runs, so that the study can be taken up again.
        workers: Processes on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        budget_usd: What all the runs may spend together. Without it no provider is called.
        policy, measures: As for `hybrid.run`, in both scenarios. They are sent to the workers. A measure's
            mean over the years appears in `differences`.
        model: As for `hybrid.run`. Its runs are made in this process, one at a time.

    Returns:
        A `Comparison`.

    Example:
        >>> crowd = {"personas.fraction": 0, "agents": 300, "years": 5}
        >>> a, b = (hybrid.Scenario.load(law, crowd) for law in ("monogamy", "sps"))
        >>> tfr = hybrid.compare(a, b, seeds=3, workers=1).differences["tfr"]
        >>> tfr["low"] <= tfr["mean"] <= tfr["high"]
        True
    """
    extensions = Extensions(policy, model, measures)
    if taken := [name for name in measures or () if name in MEASURES or "." in name]:
        raise InputError(f"measures[{taken[0]!r}]: a comparison uses that name. Choose another, with no dot.")
    scenarios = {"A": as_scenario(a), "B": as_scenario(b)}
    seeds, workers = (
        whole_number(seeds, "seeds"),
        None if workers is None else whole_number(workers, "workers"),
    )
    config = StudyConfig(
        None if out is None else Path(out), workers, scheduler, plain(budget_usd), extensions=extensions
    )
    return Comparison(**run_comparison(scenarios, seeds, config))


def run_comparison(scenarios: Mapping[str, Scenario], seeds: int, config: StudyConfig) -> dict[str, Any]:
    check_seeds(seeds)
    with study(config, "compare", scenarios, {"seeds": seeds}) as runner:
        a, b = runner.arms("Comparing", list(scenarios.values()), seeds, detailed=True)
        parts = {name: claims.PAIRED[name](a, b) for name in claims.FAIRNESS if name in claims.PAIRED}
        parts["individual_rationality"] = claims.individual_rationality(
            *same_founders(runner, [*scenarios.values()], seeds)
        )
        arms = dict(zip(scenarios, (a, b), strict=True))
        runner.results = {
            "seeds": seeds,
            "differences": differences(a, b, (*MEASURES, *(config.extensions.measures or ()))),
            "fairness": [claims.claim(name, parts[name]) for name in claims.FAIRNESS],
            "fidelity": {name: fidelity.compared(arm) for name, arm in arms.items()},
            "personas": {
                name: _personas(arm)
                for name, arm in arms.items()
                if any(it["llm"]["calls"] for it in arm.outcomes)
            },
            "yearly": {name: _yearly(arm) for name, arm in arms.items()},
        }
    return runner.results


def check_seeds(seeds: int) -> None:
    if seeds < 2:
        raise InputError(f"seeds is {seeds}, but an interval takes at least 2. Give 20 or so.")


def same_founders(runner: StudyRunner, scenarios: list[Scenario], seeds: int) -> list[Arm]:
    """Further runs, of the first seed's founders under every seed's draws. Personas are left out."""
    crowds = [
        revise(it, {"population_seed": it.founders_seed, "personas.fraction": 0, "personas.roster": None})
        for it in scenarios
    ]
    return runner.arms("The same founders", crowds, seeds, detailed=True)


def differences(a: Arm, b: Arm, measures: tuple[str, ...]) -> dict[str, dict[str, float | None]]:
    """Over the `seeds` on which both had the measure.

    `variance_saved` is the share of a difference's variance that pairing the seeds takes away. Two scenarios
    whose own seeds lie far apart are not paired.
    """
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
    counts = [(PairedChoice(*choice), count) for it in arm.outcomes for *choice, count in it["choices"]]
    return total | against_the_crowd(counts)


def _yearly(arm: Arm) -> dict[str, list[list[float | None]]]:
    """Each year's mean, low and high."""
    names = [name for name in arm.outcomes[0]["yearly"] if all(name in it["yearly"] for it in arm.outcomes)]
    series = {name: [it["yearly"][name] for it in arm.outcomes] for name in names}
    return {
        name: [list(map(known, interval(year))) for year in np.array(values, np.float64).T]
        for name, values in series.items()
    }
