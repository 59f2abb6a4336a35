"""What a run will cost: from a dry run by the script, or from a pilot of real calls."""

import math
from dataclasses import astuple, replace
from statistics import fmean, stdev
from time import perf_counter

from hybrid.errors import InputError
from hybrid.llm.calls import Totals, is_remote
from hybrid.llm.estimate import DryRunJournal, Estimate, Usage, cost, estimate, summarised, wait
from hybrid.llm.gateway import StandIn, by_the_script
from hybrid.llm.pilot import Pilot, Samples
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.interrupts import interruptible
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario, revise

#: Fewer years than this say too little about the rest.
_FEWEST_YEARS = 3
#: A pilot sends two rounds of at most this many requests. More would not make it much surer.
_PILOT_ROUND = 300
#: There are enough dry runs with the pilot's replies, within these numbers, to make this many calls.
_DRY_RUNS, _DRY_CALLS = (3, 8), 6000
#: What those cannot show: that a model's choices depend on the situation.
_LEAST_MARGIN = 0.15


def check_materials(scenario: Scenario) -> None:
    """Read and check every file that a scenario names. No key is needed."""
    _ = RunSetup.new(scenario, Extensions()).engine(offline=True).personas


def dry_run(
    scenario: Scenario,
    materials: Materials,
    progress: ProgressCallback,
    years: int,
    patience: float = math.inf,
) -> Estimate:
    """For `years` years. After `patience` seconds, the rest are taken to be like those so far."""
    setup = RunSetup.new(scenario, Extensions(), materials)
    journal, rounds, done = _simulate(setup, by_the_script, progress, years, patience)
    scale = years / done if done else 1
    for model, totals in journal.models.items():
        journal.models[model] = Totals(*(round(each * scale) for each in astuple(totals)))
    found = estimate(journal, scenario.llm, round(rounds * scale))
    notes = [f"Scaled up from the first {done} years."] * (done < years)
    if any(map(is_remote, journal.models)):
        notes.append("It assumes how the model behaves. `hybrid estimate --pilot USD` measures that.")
    return replace(found, notes=(*found.notes, *notes))


def piloted(scenario: Scenario, usd: float, progress: ProgressCallback) -> Estimate:
    """The second round of the pilot samples the run that the model's own replies lead to."""
    setup, years = RunSetup.new(revise(scenario, {"llm.budget_usd": usd}), Extensions()), scenario.years
    engine = setup.engine()
    if not (remote := [it for it in engine.models if is_remote(it) and it != scenario.llm.embedding_model]):
        raise InputError(
            "--pilot needs a model to call, and personas. Give --model, such as openai/gpt-6-luna."
        )
    engine.gateway.check(remote)
    pilot = Pilot(setup.scenario.llm, scenario.seed, progress.note, _PILOT_ROUND)
    with interruptible():
        journal, rounds, _ = _simulate(setup, pilot.stand_in, progress, years)
        assumed = estimate(journal, scenario.llm, rounds)
        if not any(model in journal.models for model in remote):
            return assumed
        progress.status("Sending the pilot's requests")
        pilot.send(usd / 2)
        calls = _with_replies(setup, pilot, pilot.samples, progress).calls
        progress.status("Sending the pilot's requests")
        pilot.send(usd)
        if untried := sorted((set(remote) & set(journal.models)) - {kind[0] for kind in pilot.samples}):
            spent = pilot.report["cost_usd"]
            raise InputError(
                f"--pilot {usd:g} is too little to try {untried[0]} (${spent:.4f} spent). Give more."
            )
        count = min(max(round(_DRY_CALLS / max(calls, 1)), _DRY_RUNS[0]), _DRY_RUNS[1])
        runs = [_with_replies(setup, pilot, samples, progress) for samples in pilot.resamples(count)]
    found = summarised(
        _cases(runs), remote, scenario.llm, assumed.scripted_cost_usd or 0, assumed.worst_usd or 0
    )
    return replace(found, pilot=pilot.report)


def _with_replies(setup: RunSetup, pilot: Pilot, samples: Samples, progress: ProgressCallback) -> Usage:
    pilot.begin_dry_run(samples)
    journal, rounds, _ = _simulate(setup, pilot.stand_in, progress, setup.scenario.years)
    totals, settings = journal.totals(), setup.scenario.llm
    embedded = journal.models.get(settings.embedding_model or "", Totals())
    usd = totals.cost_usd + cost(settings.embedding_model or "", settings, embedded.input_tokens, 0)
    sent = sum(it.calls for model, it in journal.models.items() if is_remote(model)) + pilot.repeats
    seconds = wait(sent, rounds, pilot.report["seconds_a_call"], settings)
    return Usage(
        totals.calls + pilot.repeats, totals.input_tokens, totals.output_tokens, usd, seconds, rounds
    )


def _cases(runs: list[Usage]) -> list[Usage]:
    """The mean, and to either side of it two standard deviations and the least margin, in quadrature."""
    columns = [
        (fmean(it), math.hypot(2 * stdev(it), _LEAST_MARGIN * fmean(it))) for it in zip(*runs, strict=True)
    ]
    return [Usage(*(max(mean + side * margin, 0) for mean, margin in columns)) for side in (-1, 0, 1)]


def _simulate(
    setup: RunSetup, stand_in: StandIn, progress: ProgressCallback, years: int, patience: float = math.inf
) -> tuple[DryRunJournal, int, int]:
    """A dry run's sums, its rounds of calls, and the years that it reached."""
    journal = DryRunJournal()
    engine = setup.engine(journal, stand_in=stand_in, notify=progress.note)
    engine.step(0)
    started, done = perf_counter(), 0
    while done < years and (done < _FEWEST_YEARS or perf_counter() - started < patience):
        engine.step(done := done + 1)
        progress.status(f"Estimating from a dry run, year {done}")
    return journal, engine.gateway.rounds, done
