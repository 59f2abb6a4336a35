"""Interviews, surveys and other calls about a stored run, which leave the run as it is."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import func, select

from hybrid.errors import InputError
from hybrid.llm.budget import leave_out_the_past
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import Journal
from hybrid.minds.interview import Interviewer, Subject
from hybrid.minds.situation import Situation
from hybrid.orchestrator.forking import with_model
from hybrid.orchestrator.reader import Run
from hybrid.orchestrator.sitting import with_todays_personas
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.scenario import Scenario, unconfirmed_after
from hybrid.store import reading, record, schema
from hybrid.store.asides import ASIDES, AsideJournal
from hybrid.store.chapters import opened
from hybrid.store.history import memory_of, persona_of
from hybrid.store.plan import changed_keys

_SITUATION = TypeAdapter(Situation)


def subjects(run: Run, year: int | None, person_id: int | None = None) -> list[Subject]:
    """One persona or all of them, at the end of a year: by default the last in which there is any."""
    situations = schema.situations.c
    whose = [] if person_id is None else [situations.person_id == person_id]
    who = (
        "The run" if person_id is None else f"{reading.person(run.database, person_id)['name']} ({person_id})"
    )
    first, last = run.database.execute(
        select(func.min(situations.year), func.max(situations.year)).where(*whose)
    ).one()
    if last is None:
        lack = (
            "has no personas" if person_id is None else "is in the crowd, and has no memories to answer from"
        )
        raise InputError(f"{who} {lack}. `hybrid show {run.folder.path}` lists personas, if there are any.")
    if year is not None and not first <= year <= last:
        raise InputError(f"--year is {year}. {who} can be asked in years {first} to {last}.")
    chosen = select(schema.situations).where(situations.year == (last if year is None else year), *whose)
    try:
        return [
            _subject(run, opened(schema.situations, row))
            for row in run.database.rows(chosen.order_by("person_id"))
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{run.folder.path} holds its personas in a form that this version cannot ask."
        ) from None


class Aside(NamedTuple):
    """Calls beside a run. `bill` tells what has been spent since they began."""

    scenario: Scenario
    gateway: Gateway
    bill: Callable[[], dict[str, float]]


@contextmanager
def calling(
    run: Run, overrides: Mapping[str, Any], journal: Journal, watcher: Watcher, model: str = "scripted"
) -> Iterator[Aside]:
    """`model` answers unless `overrides` names one. The budget leaves out what the journal already holds."""
    if overrides.get("llm.model") == "inbox":
        raise InputError("The inbox answers only within a run. Give another --model.")
    unneeded = {"llm.batch": False, "llm.embedding_model": None}
    scenario = with_model(run.scenario, {**unneeded, "llm.model": model, **overrides})
    # A model that the run names is not one that the user asked for.
    scenario = scenario.doubting(unconfirmed_after(run.scenario.llm.unconfirmed, overrides))
    if refused := [key for key in changed_keys(run.scenario, scenario) if not key.startswith("llm.")]:
        raise InputError(f"{refused[0]} cannot be changed once the run is made. Only llm.* can.")
    leave_out_the_past(journal)
    with closing(Gateway(scenario.llm, journal, notify=watcher.note)) as gateway:
        before = gateway.usage()
        yield Aside(
            scenario,
            gateway,
            lambda: {key: round(value - before[key], 10) for key, value in gateway.usage().items()},
        )


@contextmanager
def interviewing(
    run: Run,
    asked: list[Subject],
    overrides: Mapping[str, Any],
    watcher: Watcher,
    journal: Journal | None = None,
) -> Iterator[tuple[Interviewer, Callable[[], dict[str, float]]]]:
    """Each answers through the model that played them in that year, unless `overrides` names llm.model."""
    model, played = overrides.get("llm.model"), sorted({subject.situation.model for subject in asked})
    if model is None and "inbox" in played:
        model = "scripted"
        watcher.note("The inbox played this run, so the script answers here. --model names another model.")
    # In a fork's past, the model of that year may belong to another provider than the run's address.
    past = run.plan.in_year(run.scenario, asked[0].situation.year).llm.model
    journal = journal or AsideJournal(run.folder.path / ASIDES)
    with calling(run, overrides, journal, watcher, model or past) as aside:
        aside.gateway.check([model] if model else played)
        _, materials = with_todays_personas(run.plan, record.read_materials(run.database), 0)
        yield Interviewer(aside.scenario, materials, aside.gateway, model), aside.bill


def _subject(run: Run, row: dict[str, Any]) -> Subject:
    personas, memories, person_id = schema.personas, schema.memories, row["person_id"]
    persona = persona_of(run.database.rows(select(personas).where(personas.c.person_id == person_id))[0])
    kept = (
        select(memories)
        .where(memories.c.person_id == person_id, memories.c.year <= row["year"])
        .order_by("id")
    )
    situation = _SITUATION.validate_python(row["situation"])
    return Subject(persona.identity, persona.traits, situation, list(map(memory_of, run.database.rows(kept))))
