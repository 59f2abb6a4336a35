"""An extrapolation from start to end. It calls no model."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from hybrid.analysis.intervals import interval
from hybrid.crowd.correction.evidence import FALLBACK, MODEL, SCRIPTED, UNASKED
from hybrid.crowd.correction.fitting import CorrectionFit
from hybrid.errors import InputError
from hybrid.orchestrator.reader import Run
from hybrid.studies.comparing import check_seeds
from hybrid.studies.extrapolation import differences, simulating
from hybrid.studies.extrapolation.excerpts import excerpts
from hybrid.studies.extrapolation.samples import EvidenceSample, samples_of
from hybrid.studies.extrapolation.simulating import SETTLED, Simulated, trial, values_of
from hybrid.studies.runner import StudyConfig, StudyRunner, check_seed_range, study
from hybrid.studies.trial import Outcome
from hybrid.world.questions import YEARLY_KINDS

#: Each part of a correction is left out on this many seeds.
PART_SEEDS = 3


def run_extrapolation(
    runs: Mapping[str, Run], seeds: int, config: StudyConfig, years: int | None = None
) -> dict[str, Any]:
    """The first law's and model's results stand at the top, and every one's in `samples`."""
    check_seeds(seeds)
    held = {name: run.result() for name, run in runs.items()}
    digests = [it.digest for it in held.values() if it.years]
    if twice := [name for name, it in held.items() if digests.count(it.digest) > 1]:
        raise InputError(f"{twice[0]} and {twice[1]} are the same run. Give it once.")
    samples = samples_of(runs, config.progress, years)
    check_seed_range([it.scenario for it in samples], seeds)
    laws = {it.law: trial(it, 0) for it in samples}
    choices = {"seeds": seeds, "runs": {name: it.digest for name, it in held.items()}}
    with study(config, "extrapolate", laws, choices) as runner:
        done = [extrapolate_sample(runner, it, number, seeds) for number, it in enumerate(samples)]
        found = [
            results | {"excerpts": excerpts(it.evidence, results["decisions"], results["feelings"], runs)}
            for it, (results, _) in zip(samples, done, strict=True)
        ]
        runner.results = {
            "seeds": seeds,
            **{key: found[0][key] for key in ("metrics", "decisions", "feelings", "too_little")},
            "samples": found,
            "effects": _effects(samples, [metrics for _, metrics in done]),
            "runs": {name: it.llm | {"years": it.years} for name, it in held.items()},
        }
    return runner.results


def extrapolate_sample(
    runner: StudyRunner, sample: EvidenceSample, number: int, seeds: int, *, by_part: bool = True
) -> tuple[dict[str, Any], dict[str, Simulated]]:
    progress, evidence = runner.config.progress, sample.evidence
    progress.status(f"Fitting {sample.model} in {sample.law}")
    fit = CorrectionFit(evidence)
    best, few = fit.estimate(), min(PART_SEEDS, seeds)
    parts = dict(simulating.without_each_part(best)) if by_part else {}
    wanted = [
        [trial(sample, seed) for seed in range(seeds)],
        [trial(sample, seed, best) for seed in range(seeds)],
        [trial(sample, seed, fit.resampled(number, seed)) for seed in range(seeds)],
        *([trial(sample, seed, it) for seed in range(few)] for it in parts.values()),
    ]
    outcomes = iter(runner.run(f"Simulating {sample.law}", [it for arm in wanted for it in arm]))
    arms = [list(islice(outcomes, len(arm))) for arm in wanted]
    metrics, whole = simulating.simulated(arms[:3]), arms[1]
    results = {
        "law": sample.law,
        "model": sample.model,
        "runs": sample.runs,
        "evidence": _counts(sample),
        "metrics": simulating.summaries(metrics),
        "decisions": differences.decisions(evidence),
        "situations": differences.by_situation(evidence),
        "feelings": differences.feelings(evidence),
        "parts": {
            part: {it: interval(values_of(whole[:few], it) - values_of(arm, it)).to_json() for it in SETTLED}
            for part, arm in zip(parts, arms[3:], strict=True)
        },
        "too_little": differences.too_little(evidence, _asked(whole)),
        "yearly": simulating.yearly(arms[:3]),
    }
    return results, metrics


def _asked(outcomes: Sequence[Outcome]) -> dict[str, list[float]]:
    return {
        kind: np.mean([it["asked"][kind] for it in outcomes], axis=0).tolist()
        for kind in outcomes[0]["asked"]
    }


def _counts(sample: EvidenceSample) -> dict[str, int]:
    tables = [sample.evidence.tables[kind.name] for kind in YEARLY_KINDS]
    source, keys, by_plan = (
        np.concatenate([it[name] for it in tables]) for name in ("source", "key", "by_plan")
    )
    return {
        "decisions": int((source >= MODEL).sum()),
        "by_plan": int((by_plan & (source >= MODEL)).sum()),
        "personas": len(np.unique(keys[source >= MODEL])),
        "households": sample.evidence.households,
        "scripted": int((source == SCRIPTED).sum()),
        "fallbacks": int((source == FALLBACK).sum()),
        "unasked": int((source == UNASKED).sum()),
    }


def _effects(
    samples: Sequence[EvidenceSample], metrics: Sequence[Mapping[str, Simulated]]
) -> list[dict[str, Any]]:
    """For each model, each of its later laws less its first, on the same seeds."""
    firsts: dict[str, int] = {}
    found = []
    for number, sample in enumerate(samples):
        if (first := firsts.setdefault(sample.model, number)) != number:
            effect = {name: (it - metrics[first][name]).summary() for name, it in metrics[number].items()}
            found.append({"model": sample.model, "a": samples[first].law, "b": sample.law, "metrics": effect})
    return found
