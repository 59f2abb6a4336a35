"""The one executor of every study. A trial that has been finished is never run again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError
from hybrid.orchestrator.loop import interruptible
from hybrid.orchestrator.reliving import without_models
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.scenario import MAX_SEED, Scenario
from hybrid.store.folder import Folder
from hybrid.studies.folder import STUDY, StudyFolder, versions
from hybrid.studies.paying import pay_for
from hybrid.studies.trial import Materialist, Outcome, Trial, digest
from hybrid.studies.workers import Cluster, Local


@dataclass(frozen=True)
class Bench:
    """How a study is run, none of which changes its results."""

    out: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    #: For the whole study. Without it, no model is called.
    budget_usd: float | None = None
    #: What to type to do the study again.
    command: str = ""
    watcher: Watcher = field(default_factory=Watcher)


class Arm:
    """One scenario's outcomes, a seed each."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes = outcomes

    def __getitem__(self, measure: str) -> NDArray[np.float64]:
        return np.array([outcome["measures"].get(measure) for outcome in self.outcomes], np.float64)


class Lab:
    """Use it through `study`."""

    def __init__(self, bench: Bench, stack: ExitStack) -> None:
        self.bench, self.results = bench, dict[str, Any]()
        self.folder = StudyFolder(bench.out) if bench.out else None
        self.materialist, self._stack = Materialist(), stack
        self._workers: Local | Cluster | None = None
        self._done: dict[str, Outcome] = {}
        self._calling: dict[Any, list[str]] = {}

    @property
    def trials(self) -> int:
        return len(self._done)

    def arms(self, label: str, scenarios: Sequence[Scenario], seeds: int, **keeping: bool) -> list[Arm]:
        """Each scenario on `seeds` seeds, from its own up. `keeping` is as for a `Trial`."""
        if any(scenario.seed + seeds - 1 > MAX_SEED for scenario in scenarios):
            raise InputError(
                f"seed is too near its limit of {MAX_SEED} for {seeds} seeds. Give a smaller one."
            )
        seeded = [
            it.model_copy(update={"seed": it.seed + number}) for number in range(seeds) for it in scenarios
        ]
        found = self._run(label, [self.materialist.trial(scenario, **keeping) for scenario in seeded])
        return [Arm(found[first :: len(scenarios)]) for first in range(len(scenarios))]

    def models(self, trial: Trial) -> list[str]:
        """Those that a trial would call, beside the script. This checks its materials too."""
        scenario = trial.scenario
        if (key := (scenario.personas, scenario.society, scenario.crowd, scenario.llm)) not in self._calling:
            simulation = without_models(scenario, trial.materials, None)
            self._calling[key] = [model for model in simulation.models if model != "scripted"]
        if self._calling[key] and (self.bench.budget_usd is None or self.folder is None):
            raise InputError(
                f"The scenario calls {self._calling[key][0]} in each run. To allow that, give --out, and "
                "--budget for the whole study. To spend nothing, use the model `scripted`."
            )
        return self._calling[key]

    def _run(self, label: str, trials: list[Trial]) -> list[Outcome]:
        unique, done = {trial.key: trial for trial in trials}, self._done
        for key in unique.keys() - done.keys():
            if self.folder and (kept := self.folder.find(key)):
                done[key] = kept
        wanted = [trial for key, trial in unique.items() if key not in done]
        self.bench.watcher.counting(label, len(unique) - len(wanted), len(unique))
        for number, (trial, outcome) in enumerate(self._perform(wanted), len(unique) - len(wanted) + 1):
            done[trial.key] = outcome | {"key": trial.key}
            if self.folder:
                self.folder.keep(done[trial.key])
            self.bench.watcher.counting(f"{label}: run {number} of {len(unique)}", number, len(unique))
        return [done[trial.key] for trial in trials]

    def _perform(self, trials: list[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        bench = self.bench
        if free := [trial for trial in trials if not self.models(trial)]:
            if self._workers is None:
                self._workers = Cluster(bench.scheduler) if bench.scheduler else Local(bench.workers)
                self._stack.callback(self._workers.close)
            yield from self._workers.run(free)
        for trial in filter(self.models, trials):
            assert self.folder is not None
            yield trial, pay_for(trial, self.folder.runs, bench.budget_usd or 0, bench.watcher)


@contextmanager
def study(
    bench: Bench, kind: str, scenarios: Mapping[str, Scenario], choices: Mapping[str, Any], *libraries: str
) -> Iterator[Lab]:
    """Put the results in `lab.results`. The same study may go on in its folder, also with more seeds."""
    if empty := [name for name, scenario in scenarios.items() if scenario.years < 1]:
        raise InputError(f"{empty[0]}: years is 0, so there is nothing to study. Give 1 or more.")
    with ExitStack() as stack:
        lab = Lab(bench, stack)
        trials = {name: lab.materialist.trial(scenario) for name, scenario in scenarios.items()}
        for trial in trials.values():
            lab.models(trial)
        design = digest([[trial.key for trial in trials.values()], {**choices, "seeds": None}])
        about = {"kind": kind, "design": design, "command": bench.command, "choices": dict(choices)}
        about |= {
            "versions": {"dynamics": max(it.edition for it in scenarios.values()), **versions(*libraries)},
            "scenarios": {name: it.settings for name, it in trials.items()},
        }
        if lab.folder:
            lab.folder.check(kind, design)
            lab.folder.path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(Folder(lab.folder.path).locked())
            if not (lab.folder.path / STUDY).exists():
                lab.folder.write(about | {"results": None})
        with interruptible():
            yield lab
        if lab.folder:
            lab.folder.write(about | {"trials": lab.trials, "results": lab.results})
