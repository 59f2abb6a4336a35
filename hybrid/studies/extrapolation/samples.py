"""The runs that are given, sorted into one sample of evidence for each law and model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid.crowd.correction.evidence import MODEL, Evidence
from hybrid.errors import InputError
from hybrid.learning.run_evidence import read_evidence
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.reader import Run
from hybrid.scenario.materials import WEIGHTS
from hybrid.scenario.scenario import Scenario, revise
from hybrid.store import run_tables
from hybrid.studies.trial import digest

#: Runs that differ only in these are of one law. They are simulated with the first run's size and seed.
_SIZE = ("agents", "years", "seed", "population_seed")
_NOT_THE_LAW = (*_SIZE, "personas", "llm", "crowd", "reward")


@dataclass(frozen=True)
class EvidenceSample:
    #: The name of the law's first run.
    law: str
    model: str
    #: With no personas, and the texts of its weights by name.
    scenario: Scenario
    weights: dict[str, str]
    #: Its rows' `run` is a position among all the runs that were given.
    evidence: Evidence
    runs: list[str]


def samples_of(
    runs: Mapping[str, Run], progress: ProgressCallback, years: int | None = None
) -> list[EvidenceSample]:
    """In the order of the runs. They are simulated for `years`, or else for those of the first."""
    laws: dict[str, list[tuple[str, Run, Evidence]]] = {}
    for number, (name, run) in enumerate(runs.items()):
        evidence = _evidence_of(run, progress)
        for rows in evidence.tables.values():
            rows["run"] = number
        settings = {
            key: it for key, it in run.scenario.model_dump(mode="json").items() if key not in _NOT_THE_LAW
        }
        law = digest([settings, run.scenario.crowd.learned_share, _weights(run)])
        laws.setdefault(law, []).append((name, run, evidence))
    first, found = next(iter(runs.values())).scenario, []
    first = first if years is None else revise(first, {"years": years})
    for members in laws.values():
        (law, run, _), joined = members[0], Evidence.joined(it for _, _, it in members)
        models = {name: _models(evidence) for name, _, evidence in members}
        for model in dict.fromkeys(it for some in models.values() for it in some):
            evidence, names = _of_model(joined, model), [name for name in models if model in models[name]]
            found.append(
                EvidenceSample(law, model, _crowd_alone(run.scenario, first), _weights(run), evidence, names)
            )
    return found


def _evidence_of(run: Run, progress: ProgressCallback) -> Evidence:
    if run.config.policy:
        raise InputError(
            f"{run.folder.path} had your own policy, {run.config.policy}, whose chances cannot be corrected. "
            "Give a run whose crowd follows the rules or a weights file."
        )
    if not run.scenario.personas.wanted:
        raise InputError(f"{run.folder.path} has no personas. Give a run with personas.fraction above 0.")
    if not _models(evidence := read_evidence(run, progress)):
        raise InputError(
            f"{run.folder.path} holds no decision by a persona, fallbacks aside. Resume it, or give another."
        )
    return evidence


def _models(evidence: Evidence) -> list[str]:
    return sorted({it for rows in evidence.tables.values() for it in rows["model"][rows["source"] >= MODEL]})


def _of_model(evidence: Evidence, model: str) -> Evidence:
    return evidence.only(lambda rows: np.asarray(rows["model"] == model))


def _weights(run: Run) -> dict[str, str]:
    return {
        name: it for name, it in run_tables.read_materials(run.database).items() if name.startswith(WEIGHTS)
    }


def _crowd_alone(scenario: Scenario, sized: Scenario) -> Scenario:
    changes: dict[str, Any] = {key: getattr(sized, key) for key in _SIZE}
    changes["personas"], changes["llm"] = type(scenario.personas)(fraction=0), type(scenario.llm)()
    changes["crowd"] = scenario.crowd.model_copy(update={"follow_personas": False})
    return scenario.model_copy(update=changes)
