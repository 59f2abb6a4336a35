"""One run of a study: what it takes, wherever it is run, and what is kept of it."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import xxhash

from hybrid.analysis.agreement import PairedChoice
from hybrid.analysis.intervals import known
from hybrid.analysis.measures import RunMeasures
from hybrid.analysis.network.sampler import NetworkSampler
from hybrid.errors import InputError
from hybrid.orchestrator.engine import Engine
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.loop import MemoryWriter
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.crowd import Crowd
from hybrid.scenario.editions import FIRST, LATEST, beyond_first_edition
from hybrid.scenario.llm import FUNCTION, TRANSPORT_KEYS
from hybrid.scenario.materials import WEIGHTS, Materials, gather
from hybrid.scenario.personas import Personas
from hybrid.scenario.scenario import Scenario
from hybrid.store.run_config import storable_settings
from hybrid.store.year_records import YearRecord
from hybrid.studies import user_code
from hybrid.studies.summary import summary_of
from hybrid.world.records import TIERS
from hybrid.world.yearly import Year

#: Raised when a measure changes, so that a study runs its trials anew and leaves the old ones be.
FORMAT = 1

#: What is kept of a trial, as JSON values.
Outcome = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    materials: Materials
    #: The digest of the materials and the user's code, which thousands of trials may share.
    materials_key: str
    extensions: Extensions
    #: Whether to keep every year's figures and every founder's well-being.
    detailed: bool = False
    #: Whether to measure the graph of partners.
    surveyed: bool = False
    #: Whether to keep a run's `metrics`, in place of a study's measures.
    summarised: bool = False

    @cached_property
    def settings(self) -> dict[str, Any]:
        """With no path, address or budget."""
        settings = storable_settings(self.scenario)
        return settings | {
            "llm": {key: it for key, it in settings["llm"].items() if key not in TRANSPORT_KEYS}
        }

    @cached_property
    def key(self) -> str:
        """The same for any two trials that must give the same outcome, in this release and the first."""
        settings = beyond_first_edition(self.settings)
        keeping = [self.detailed, self.surveyed, *["summarised"] * self.summarised]
        return digest([FORMAT, FIRST, settings, self.materials_key, *keeping])

    def order(self) -> list[Any]:
        """What `from_order` needs beside the user's code, as JSON values that can go to another machine."""
        return [
            [FORMAT, LATEST],
            self.settings,
            dict(self.materials),
            self.detailed,
            self.surveyed,
            self.summarised,
        ]

    @classmethod
    def from_order(cls, order: list[Any], code: bytes) -> Self:
        versions, settings, texts, *keeping = order
        if versions != [FORMAT, LATEST]:
            raise InputError("A worker has another version of hybrid. Install the same one on every machine.")
        return cls(
            Scenario.model_validate(settings), Materials(texts), "", user_code.unpickled(code), *keeping
        )

    def run(self) -> Outcome:
        return run_trial(self)


def digest(values: Any) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps(values, sort_keys=True).encode())


class MaterialsCache:
    """Reads each scenario's files once, so that one study never mixes two states of a file."""

    def __init__(self, extensions: Extensions) -> None:
        self._gather, self._extensions = lru_cache(maxsize=None)(_needed), extensions
        parts = extensions.policy, extensions.model, dict(extensions.measures or {})
        self._code = "" if parts == (None, None, {}) else digest([user_code.describe(it) for it in parts])

    def trial(self, scenario: Scenario, **keeping: bool) -> Trial:
        materials, key = self._gather(scenario.personas, scenario.society, scenario.crowd, scenario.edition)
        return Trial(scenario, materials, key + self._code, self._extensions, **keeping)


def _needed(personas: Personas, society: str, crowd: Crowd, edition: int) -> tuple[Materials, str]:
    found = gather(personas, society, crowd, edition)
    if not personas.wanted:
        names = [name for name in found if name.startswith(WEIGHTS)]
        found = Materials({name: found[name] for name in names}, {name: found.origin(name) for name in names})
    return found, digest(dict(found))


def run_trial(trial: Trial) -> Outcome:
    """In memory. Whatever its settings, it calls no provider."""
    scenario, journal = trial.scenario, MemoryWriter()
    setup = RunSetup.new(scenario, trial.extensions, trial.materials)
    engine = setup.engine(journal)
    if set(engine.models) - {"scripted", FUNCTION}:
        raise InputError("A worker runs only scripted personas. A study calls models from its own process.")

    def years() -> Iterator[tuple[Year, YearRecord]]:
        for number in range(scenario.years + 1):
            journal.begin(number)
            yield engine.step(number)
            engine.gateway.check_fallbacks(number)

    try:
        if trial.summarised:
            return {"format": FORMAT} | summary_of(engine, years(), setup.config)
        return measure(engine, years(), trial.detailed, trial.surveyed) | {"llm": journal.totals().usage()}
    finally:
        engine.close()


def measure(
    engine: Engine, years: Iterator[tuple[Year, YearRecord]], detailed: bool, surveyed: bool
) -> Outcome:
    next(years)
    world, choices = engine.world, Counter[PairedChoice]()
    measured, network = RunMeasures(world), NetworkSampler(world) if surveyed else None
    # Who the founders are and when they will die, whatever else two scenarios have done to them.
    founding = digest(sorted(world.people[["id", "key", "born", "dies"]].tolist()))
    engine.on_answers = lambda questions, _, answers, __: measured.answered(questions, answers.choices)
    for year, record in years:
        measured.add_year(year, json.loads((record.figures or {})["measures"] or "{}"))
        if network:
            network.add_year()
        if decisions := record.rows.get("decision"):
            theirs = world.people[np.isin(world.people["id"], [it["person_id"] for it in decisions])]
            tiers = dict(theirs[["id", "entry_tier"]].tolist())
            choices.update(
                PairedChoice(
                    it["kind"], TIERS[tiers[it["person_id"]]], it["source"], it["choice"], it["shadow_choice"]
                )
                for it in decisions
            )
    measures = measured.measures() | (network.measures() if network else {})
    outcome = {
        "format": FORMAT,
        "seed": engine.scenario.seed,
        "founding": founding,
        "digest": world.digest(),
        "measures": {name: known(value) for name, value in measures.items()},
        "choices": [[*choice, count] for choice, count in sorted(choices.items())],
    }
    if detailed:
        founders = [None if value != value else value for value in measured.founders.round(5).tolist()]
        outcome |= {"yearly": measured.yearly, "founders": founders}
    return outcome
