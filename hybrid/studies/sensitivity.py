"""Which assumptions the effects of a law turn on: screen them all, weigh the first few, then sweep those."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError
from hybrid.scenario.scenario import Scenario
from hybrid.studies import factors
from hybrid.studies.comparing import check_seeds
from hybrid.studies.factors import Factor, varied
from hybrid.studies.indices import Method, indices
from hybrid.studies.runner import StudyConfig, StudyRunner, study
from hybrid.studies.sweeping import grid

EFFECTS = ("wellbeing", "tfr", "wealth_gini_late", "unpartnered_men")
#: The seed is a factor too. An assumption that ranks no higher cannot be told from chance.
SEED_FACTOR = "seed"
_SEEDS, _SWEPT_VALUES = 1000, 5


def sensitivity(
    scenarios: Mapping[str, Scenario],
    wanted: Sequence[str],
    config: StudyConfig,
    *,
    trajectories: int,
    samples: int,
    top: int,
    seeds: int,
) -> dict[str, Any]:
    """`samples` of 0 leaves Sobol out."""
    check_seeds(seeds)
    if samples & (samples - 1):
        raise InputError(f"--samples is {samples}, but Sobol's sequence needs a power of 2, such as 64.")
    a, b = scenarios.values()
    texts = {text.partition("=")[0].strip().lower(): text for text in wanted or factors.doubted(b)}
    doubted = {key: factors.factor(b, text) for key, text in texts.items()}
    choices = {"seeds": seeds, "trajectories": trajectories, "samples": samples, "top": top}
    ranges = {key: [it.low, it.high] for key, it in doubted.items()}
    with study(config, "sensitivity", scenarios, choices | {"ranges": ranges}, "SALib") as runner:
        screened = _indices(runner, a, b, "morris", list(doubted.values()), trajectories)
        # Each effect names its most important factor in turn.
        turns = (row["key"] for rank in zip_longest(*screened.values()) for row in rank if row)
        leaders = [key for key in dict.fromkeys(turns) if key != SEED_FACTOR][:top]
        weighed = (
            _indices(runner, a, b, "sobol", [doubted[key] for key in leaders], samples)
            if samples and leaders
            else {}
        )
        # A verdict is followed further than the indices go: from nothing to twice the value.
        wide = [factors.factor(b, texts[key], doubt=1) for key in leaders]
        sweeps = [
            grid(
                runner,
                a,
                b,
                {it.key: list(dict.fromkeys(map(it.at, np.linspace(0, 1, _SWEPT_VALUES).tolist())))},
                seeds,
            )
            for it in wide
        ]
        runner.results = {
            "seeds": seeds,
            "ranges": ranges,
            "morris": screened,
            "sobol": weighed,
            "sweeps": sweeps,
            "flips": [flip for each in sweeps for flip in each["flips"]],
        }
    return runner.results


def _indices(
    runner: StudyRunner, a: Scenario, b: Scenario, method: Method, some: list[Factor], samples: int
) -> dict[str, Any]:
    def effects(points: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        scenarios = [
            scenario.model_copy(update={"seed": scenario.seed + round(seed_share * _SEEDS)})
            for *shares, seed_share in points.tolist()
            for scenario in varied(
                a, b, {it.key: it.at(share) for it, share in zip(some, shares, strict=True)}
            )
        ]
        arms = runner.arms(f"{method.title()}'s design", scenarios, 1)
        pairs = list(zip(arms[::2], arms[1::2], strict=True))
        return {
            name: np.concatenate([after[name] - before[name] for before, after in pairs]) for name in EFFECTS
        }

    return indices(method, [*(it.key for it in some), SEED_FACTOR], samples, effects, b.seed)
