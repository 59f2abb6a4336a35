"""What a run will cost, from a dry run in which the script answers the real prompts."""

import math
from dataclasses import astuple, replace
from time import perf_counter

from hybrid.llm.calls import Totals
from hybrid.llm.estimate import Estimate, Tally, estimate
from hybrid.llm.gateway import Gateway
from hybrid.orchestrator.simulation import Simulation
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.materials import Materials, gather_for
from hybrid.scenario.scenario import Scenario

#: Fewer years than this say too little about the rest.
_FEWEST_YEARS = 3


def check_materials(scenario: Scenario) -> None:
    """Read and check every file that a scenario names. No key is needed."""
    materials = gather_for(scenario)
    _ = Simulation(scenario, materials, None, Gateway(scenario.llm, Tally(), dry_run=True)).personas


def dry_run(
    scenario: Scenario, materials: Materials, watcher: Watcher, years: int, patience: float = math.inf
) -> Estimate:
    """For `years` years. After `patience` seconds, the rest are taken to be like those so far."""
    tally = Tally()
    gateway = Gateway(scenario.llm, tally, dry_run=True, notify=watcher.note)
    simulation = Simulation(scenario, materials, None, gateway)
    watcher.doing("Estimating")
    simulation.live(0)
    started, lived = perf_counter(), 0
    while lived < years and (lived < _FEWEST_YEARS or perf_counter() - started < patience):
        lived += 1
        simulation.live(lived)
        watcher.doing(f"Estimating from a dry run, year {lived}")
    if lived == years:
        return estimate(tally, scenario.llm, simulation.gateway.rounds)
    scale = years / lived
    for model, totals in tally.models.items():
        tally.models[model] = Totals(*(round(each * scale) for each in astuple(totals)))
        tally.cacheable[model] = round(tally.cacheable[model] * scale)
    found = estimate(tally, scenario.llm, round(simulation.gateway.rounds * scale))
    note = f"Scaled up from the first {lived} years; `hybrid estimate` goes through them all."
    return replace(found, notes=(*found.notes, note))
