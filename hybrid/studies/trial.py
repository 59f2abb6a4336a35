"""One run of a study: what it takes, wherever it is run, and what is kept of it."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import xxhash

from hybrid.analysis.agreement import Choice
from hybrid.analysis.intervals import known
from hybrid.analysis.measures import Tally
from hybrid.analysis.network.survey import Survey
from hybrid.errors import InputError
from hybrid.llm.gateway import Gateway
from hybrid.orchestrator.running import Unkept
from hybrid.orchestrator.simulation import Simulation
from hybrid.scenario.crowd import Crowd
from hybrid.scenario.editions import FIRST, LATEST, beyond_first_edition
from hybrid.scenario.llm import TRANSPORT_KEYS
from hybrid.scenario.materials import WEIGHTS, Materials, gather
from hybrid.scenario.personas import Personas
from hybrid.scenario.scenario import Scenario
from hybrid.store.chapters import Chapter
from hybrid.store.plan import storable_settings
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
    #: The digest of the materials, which thousands of trials may share.
    materials_key: str
    #: Whether to keep every year's figures and every founder's well-being.
    detailed: bool = False
    #: Whether to measure the graph of partners.
    surveyed: bool = False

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
        return digest([FORMAT, FIRST, settings, self.materials_key, self.detailed, self.surveyed])

    def order(self) -> tuple[Any, ...]:
        """The arguments of `perform`, as plain values that can go to another machine."""
        return [FORMAT, LATEST], self.settings, dict(self.materials), self.detailed, self.surveyed


def digest(values: Any) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps(values, sort_keys=True).encode())


class Materialist:
    """Reads each scenario's files once, so that one study never mixes two states of a file."""

    def __init__(self) -> None:
        self._gather = lru_cache(maxsize=None)(_needed)

    def trial(self, scenario: Scenario, **keeping: bool) -> Trial:
        materials, key = self._gather(scenario.personas, scenario.society, scenario.crowd)
        return Trial(scenario, materials, key, **keeping)


def _needed(personas: Personas, society: str, crowd: Crowd) -> tuple[Materials, str]:
    found = gather(personas, society, crowd)
    if not personas.wanted:
        names = [name for name in found if name.startswith(WEIGHTS)]
        found = Materials({name: found[name] for name in names}, {name: found.origin(name) for name in names})
    return found, digest(dict(found))


def perform(versions: list[int], settings: dict[str, Any], texts: dict[str, str], *keeping: bool) -> Outcome:
    """Run a trial in memory. Whatever it is sent, it calls no model."""
    if versions != [FORMAT, LATEST]:
        raise InputError("A worker has another version of hybrid. Install the same one on every machine.")
    scenario, journal = Scenario.model_validate(settings), Unkept()
    simulation = Simulation(scenario, Materials(texts), None, Gateway(scenario.llm, journal))
    if set(simulation.models) - {"scripted"}:
        raise InputError("A worker runs only scripted personas. A study calls models from its own process.")

    def years() -> Iterator[tuple[Year, Chapter]]:
        for number in range(scenario.years + 1):
            journal.begin(number)
            yield simulation.live(number)

    try:
        return measure(simulation, years(), *keeping) | {"llm": journal.totals().usage()}
    finally:
        simulation.close()


def measure(
    simulation: Simulation, years: Iterator[tuple[Year, Chapter]], detailed: bool, surveyed: bool
) -> Outcome:
    next(years)
    world, choices = simulation.world, Counter[Choice]()
    tally, survey = Tally(world), Survey(world) if surveyed else None
    # Who the founders are and when they will die, whatever else two scenarios have done to them.
    founding = digest(sorted(world.people[["id", "key", "born", "dies"]].tolist()))
    simulation.witness = lambda questions, answers, _: tally.answered(questions, answers)
    for year, chapter in years:
        tally.lived(year)
        if survey:
            survey.lived()
        if decisions := chapter.rows.get("decision"):
            theirs = world.people[np.isin(world.people["id"], [it["person_id"] for it in decisions])]
            tiers = dict(theirs[["id", "entry_tier"]].tolist())
            choices.update(
                Choice(
                    it["kind"], TIERS[tiers[it["person_id"]]], it["source"], it["choice"], it["shadow_choice"]
                )
                for it in decisions
            )
    measures = tally.measures() | (survey.measures() if survey else {})
    outcome = {
        "format": FORMAT,
        "seed": simulation.scenario.seed,
        "founding": founding,
        "digest": world.digest(),
        "measures": {name: known(value) for name, value in measures.items()},
        "choices": [[*choice, count] for choice, count in sorted(choices.items())],
    }
    if detailed:
        founders = [None if value != value else value for value in tally.founders.round(5).tolist()]
        outcome |= {"yearly": tally.yearly, "founders": founders}
    return outcome
