"""What a run will cost, from a dry run in which the script answers the real prompts."""

import math
from dataclasses import astuple, replace
from time import perf_counter

from hybrid.llm.calls import Totals
from hybrid.llm.estimate import DryRunJournal, Estimate, estimate
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario

#: Fewer years than this say too little about the rest.
_FEWEST_YEARS = 3


def check_materials(scenario: Scenario) -> None:
    """Read and check every file that a scenario names. No key is needed."""
    _ = RunSetup.new(scenario, Extensions()).engine(dry_run=True).personas


def dry_run(
    scenario: Scenario,
    materials: Materials,
    progress: ProgressCallback,
    years: int,
    patience: float = math.inf,
) -> Estimate:
    """For `years` years. After `patience` seconds, the rest are taken to be like those so far."""
    journal = DryRunJournal()
    engine = RunSetup.new(scenario, Extensions(), materials).engine(
        journal, dry_run=True, notify=progress.note
    )
    progress.status("Estimating")
    engine.step(0)
    started, done = perf_counter(), 0
    while done < years and (done < _FEWEST_YEARS or perf_counter() - started < patience):
        done += 1
        engine.step(done)
        progress.status(f"Estimating from a dry run, year {done}")
    if done == years:
        return estimate(journal, scenario.llm, engine.gateway.rounds)
    scale = years / done
    for model, totals in journal.models.items():
        journal.models[model] = Totals(*(round(each * scale) for each in astuple(totals)))
        journal.cacheable[model] = round(journal.cacheable[model] * scale)
    found = estimate(journal, scenario.llm, round(engine.gateway.rounds * scale))
    note = f"Scaled up from the first {done} years; `hybrid estimate` goes through them all."
    return replace(found, notes=(*found.notes, note))
