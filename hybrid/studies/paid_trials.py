"""Trials that call a model. They run here, one at a time, as stored runs that share one budget."""

from contextlib import closing
from pathlib import Path

from hybrid.errors import Paused
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.reader import open_run, resimulate_run
from hybrid.orchestrator.running import resume, run
from hybrid.scenario.llm import TRANSPORT_KEYS, UNASKED
from hybrid.scenario.scenario import revise
from hybrid.store.folder import Folder
from hybrid.store.journal import SqlJournal
from hybrid.studies.trial import Outcome, Trial, measure


def run_paid_trial(trial: Trial, runs: Path, budget_usd: float, progress: ProgressCallback) -> Outcome:
    """The run may spend what the study's other runs have neither spent nor reserved."""
    path, llm = runs / trial.key, trial.scenario.llm
    usd, tokens = _committed([other for other in runs.glob("*") if other != path])
    limits = {
        "llm.budget_usd": max(budget_usd - usd, 0),
        "llm.budget_tokens": llm.budget_tokens and max(llm.budget_tokens - tokens, 1),
    }
    if Folder(path).holds_run:
        transport = {f"llm.{key}": getattr(llm, key) for key in TRANSPORT_KEYS - llm.unconfirmed}
        result = resume(path, transport | limits, watcher=progress, **vars(trial.extensions))
    else:
        # The study's budget is the user's own, but a cap on tokens is no more theirs than it was.
        scenario = revise(trial.scenario, limits).with_unconfirmed(llm.unconfirmed - {UNASKED, "budget_usd"})
        result = run(scenario, path, watcher=progress, **vars(trial.extensions))
    if result.status == "paused":
        share = f"Of the study's ${budget_usd:g}, its other runs have taken ${usd:.4g}."
        raise Paused(f"{path}: {result.reason} {share}")
    with open_run(path) as stored:
        return measure(
            *resimulate_run(stored, progress, trial.extensions), trial.detailed, trial.surveyed
        ) | {"llm": SqlJournal(stored.database).totals().usage()}


def _committed(paths: list[Path]) -> tuple[float, int]:
    usd, tokens = 0.0, 0
    for folder in (Folder(path) for path in paths if Folder(path).holds_run):
        with closing(folder.connect(write=False)) as database:
            journal = SqlJournal(database)
            totals, held = journal.totals(), journal.reservations()
        usd += max(0, totals.cost_usd + sum(each.usd for each in held))
        tokens += totals.served_tokens + sum(each.tokens for each in held)
    return usd, tokens
