"""Runs the trials of every study. A trial that has been finished is never run again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.interrupts import interruptible
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.llm import FUNCTION
from hybrid.scenario.scenario import MAX_SEED, Scenario
from hybrid.store.folder import Folder
from hybrid.studies.folder import STUDY, StudyFolder, versions
from hybrid.studies.paid_trials import run_paid_trial
from hybrid.studies.trial import MaterialsCache, Outcome, Trial, digest, run_trial
from hybrid.studies.workers import Cluster, Job, Local


@dataclass(frozen=True)
class StudyConfig:
    """How a study is run, none of which changes its results but `extensions`."""

    out: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    #: For the whole study. Without it, no model is called.
    budget_usd: float | None = None
    #: What to type to do the study again.
    command: str = ""
    progress: ProgressCallback = field(default_factory=ProgressCallback)
    extensions: Extensions = field(default_factory=Extensions)


class Arm:
    """One scenario's outcomes, a seed each."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes = outcomes

    def __getitem__(self, measure: str) -> NDArray[np.float64]:
        return np.array([outcome["measures"].get(measure) for outcome in self.outcomes], np.float64)

    def standardised(self, measure: str) -> NDArray[np.float64]:
        """For age, and after the start-up years. Trials kept by the first release have only the plain one."""
        name, dot, group = measure.partition(".")
        wanted = f"{name}_standardised{dot}{group}"
        return self[wanted if all(wanted in it["measures"] for it in self.outcomes) else measure]


def check_seed_range(scenarios: Sequence[Scenario], seeds: int) -> None:
    if any(scenario.seed + seeds - 1 > MAX_SEED for scenario in scenarios):
        raise InputError(f"seed is too near its limit of {MAX_SEED} for {seeds} seeds. Give a smaller one.")


class StudyRunner:
    """Use it through `study`."""

    def __init__(self, config: StudyConfig, stack: ExitStack) -> None:
        self.config, self.results = config, dict[str, Any]()
        self.folder = StudyFolder(config.out) if config.out else None
        self.materials_cache, self._stack = MaterialsCache(config.extensions), stack
        self._workers: Local | Cluster | None = None
        self._done: dict[str, Outcome] = {}
        self._calling: dict[Any, list[str]] = {}

    @property
    def trials(self) -> int:
        return len(self._done)

    def arms(self, label: str, scenarios: Sequence[Scenario], seeds: int, **keeping: bool) -> list[Arm]:
        """Each scenario on `seeds` seeds, from its own up. `keeping` is as for a `Trial`."""
        check_seed_range(scenarios, seeds)
        seeded = [
            it.model_copy(update={"seed": it.seed + number}) for number in range(seeds) for it in scenarios
        ]
        found = self.run(label, [self.materials_cache.trial(scenario, **keeping) for scenario in seeded])
        return [Arm(found[first :: len(scenarios)]) for first in range(len(scenarios))]

    def models(self, trial: Trial) -> list[str]:
        """Those that a trial would call, beside the script. This checks its materials too."""
        scenario = trial.scenario
        if (key := (scenario.personas, scenario.society, scenario.crowd, scenario.llm)) not in self._calling:
            engine = RunSetup.new(scenario, trial.extensions, trial.materials).engine(offline=True)
            self._calling[key] = [model for model in engine.models if model != "scripted"]
        paid = [model for model in self._calling[key] if model != FUNCTION]
        if paid and (self.config.budget_usd is None or self.folder is None):
            raise InputError(
                f"The scenario calls {paid[0]} in each run. To allow that, give --out, and "
                "--budget for the whole study. To spend nothing, use the model `scripted`."
            )
        return self._calling[key]

    def run(self, label: str, trials: Sequence[Job], unit: str = "run") -> list[Outcome]:
        unique, done = {trial.key: trial for trial in trials}, self._done
        for key in unique.keys() - done.keys():
            if self.folder and (kept := self.folder.find(key)):
                done[key] = kept
        wanted = [trial for key, trial in unique.items() if key not in done]
        self.config.progress.advance(label, len(unique) - len(wanted), len(unique))
        for number, (trial, outcome) in enumerate(self._perform(wanted), len(unique) - len(wanted) + 1):
            done[trial.key] = outcome | {"key": trial.key}
            if self.folder:
                self.folder.keep(done[trial.key])
            self.config.progress.advance(f"{label}: {unit} {number} of {len(unique)}", number, len(unique))
        return [done[trial.key] for trial in trials]

    def _perform(self, jobs: list[Job]) -> Iterator[tuple[Job, Outcome]]:
        config = self.config
        calling = {job.key: job for job in jobs if isinstance(job, Trial) and self.models(job)}
        if free := [job for job in jobs if job.key not in calling]:
            if self._workers is None:
                self._workers = Cluster(config.scheduler) if config.scheduler else Local(config.workers)
                self._stack.callback(self._workers.close)
            yield from self._workers.run(free)
        for trial in calling.values():
            if self.folder is None:  # Only the user's function is called.
                yield trial, run_trial(trial)
                continue
            yield trial, run_paid_trial(trial, self.folder.runs, config.budget_usd or 0, config.progress)


@contextmanager
def study(
    config: StudyConfig,
    kind: str,
    sources: Mapping[str, Scenario | Trial],
    choices: Mapping[str, Any],
    *libraries: str,
) -> Iterator[StudyRunner]:
    """Put the results in `runner.results`. The same study may go on in its folder, with more seeds or worlds.

    A scenario's files are read. A trial brings its own.
    """
    scenarios = {name: it.scenario if isinstance(it, Trial) else it for name, it in sources.items()}
    if empty := [name for name, scenario in scenarios.items() if scenario.years < 1]:
        raise InputError(f"{empty[0]}: years is 0, so there is nothing to study. Give 1 or more.")
    with ExitStack() as stack:
        runner = StudyRunner(config, stack)
        trials = {
            name: it if isinstance(it, Trial) else runner.materials_cache.trial(it)
            for name, it in sources.items()
        }
        for trial in trials.values():
            runner.models(trial)
        fixed = {name: value for name, value in choices.items() if name != "worlds"}
        design = digest([[trial.key for trial in trials.values()], fixed | {"seeds": None}])
        about = {"kind": kind, "design": design, "command": config.command, "choices": dict(choices)}
        about |= {
            "versions": {"dynamics": max(it.edition for it in scenarios.values()), **versions(*libraries)},
            "scenarios": {name: it.settings for name, it in trials.items()},
        }
        if runner.folder:
            runner.folder.check(kind, design)
            runner.folder.path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(Folder(runner.folder.path).locked())
            if not (runner.folder.path / STUDY).exists():
                runner.folder.write(about | {"results": None})
        with interruptible():
            yield runner
        if runner.folder:
            runner.folder.write(about | {"trials": runner.trials, "results": runner.results})
