"""A new run that shares another's past, and has its own law or model from then on."""

from collections.abc import Mapping
from contextlib import closing
from operator import attrgetter
from pathlib import Path
from typing import Any, get_args

from hybrid.errors import InputError
from hybrid.llm.budget import leave_out_the_past
from hybrid.llm.prices import price_of
from hybrid.orchestrator.loop import interruptible
from hybrid.orchestrator.reliving import check_livable, resimulate, without_models
from hybrid.orchestrator.result import Result
from hybrid.orchestrator.sitting import check_ready, new_run, note_renewal, sit, with_todays_personas
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.layers import nested
from hybrid.scenario.llm import TRANSPORT_KEYS
from hybrid.scenario.scenario import Scenario, revise
from hybrid.store import record
from hybrid.store.chapters import committed
from hybrid.store.checkpoints import Checkpoints
from hybrid.store.copying import copy_past
from hybrid.store.folder import Folder
from hybrid.store.journal import SqlJournal
from hybrid.store.plan import Era, ModelKey, Plan, changed_keys
from hybrid.world.questions import Policy

_MODEL_KEYS = get_args(ModelKey)
#: These leave every year as it would have been.
_HARMLESS = {"years", *(f"llm.{key}" for key in TRANSPORT_KEYS)}


def fork(
    path: str | Path,
    year: int,
    out: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    db: str | None = None,
    policy: Policy | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """The fork equals its parent up to the end of `year`, and the overrides hold from the next year on."""
    watcher, folder = watcher or Watcher(), Folder(out, db)
    source = Folder(path, db if Folder(path).address else None)
    with closing(source.connect(write=False)) as parent:
        was, stored, figures = record.read_plan(parent), record.read_materials(parent), committed(parent)
        last = len(figures) - 1
        check_livable(source, was, policy)
        if not 0 <= year <= last:
            held = f"years 0 to {last}" if last >= 0 else "no year yet"
            raise InputError(f"--year is {year}, but {source.path} holds {held}. Choose one that it holds.")
        scenario, plan, copied = _branch(was, year, last, overrides or {})
        shared = min(copied, last)
        plan, materials = with_todays_personas(plan, stored, shared + 1)
        folder.check_free()
        check_ready(scenario, plan, materials, folder, watcher, scenario.years - shared)
        note_renewal(watcher, stored, materials, shared + 1)
        with new_run(folder):
            simulation = without_models(was.scenario, stored, policy)
            with interruptible(), folder.creating() as database:
                watcher.doing(f"Finding the world of year {shared}")
                past, checkpoints = figures[: shared + 1], Checkpoints(source.path, was.scenario)
                again = [it.figures or {} for _, it in resimulate(simulation, parent, past, checkpoints)]
                watcher.doing("Copying the shared years")
                record.begin(database, plan, materials)
                copy_past(parent, database, simulation.world, copied, plan.learned_share)
                record.complete_figures(database, again)
                leave_out_the_past(SqlJournal(database))
            Checkpoints(folder.path, scenario).save(simulation.world, past)
            del simulation  # The fork reads its own world from that checkpoint.
            return sit(folder, scenario, policy, watcher)


def with_model(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """Revise, so that one provider's key never goes to another's address, nor a price outlives its model."""
    revised, given = revise(scenario, overrides), nested(overrides).get("llm", {})
    old, new = scenario.llm.model, revised.llm.model
    reset: dict[str, Any] = {}
    if _vendor(old) != _vendor(new) and "base_url" not in given:
        reset["base_url"] = None
    unpriced: dict[str, Any] = {"price_input": None, "price_output": None}
    if old != new and "price_input" not in given and price_of(new, revised.llm.model_copy(update=unpriced)):
        reset |= unpriced
    return revise(revised, {"llm": reset}) if reset else revised


def _vendor(model: str) -> str:
    return model.removeprefix("litellm/").partition("/")[0]


def _branch(was: Plan, year: int, last: int, overrides: Mapping[str, Any]) -> tuple[Scenario, Plan, int]:
    """The fork's scenario and plan, and the last year whose calls it takes from its parent."""
    parent, given = was.scenario, nested(overrides)
    revised = with_model(parent, overrides)
    if "model" in given.get("llm", {}) and "models" not in given.get("personas", {}):
        # Otherwise the parent's list would go on playing, and being paid for, in place of the new model.
        revised = revise(revised, {"personas.models": []})
    scenario = _reformed(parent, revised, year, given)
    changes = [key for key in changed_keys(parent, scenario) if key not in _HARMLESS]
    if refused := [key for key in changes if key not in ("reforms", *_MODEL_KEYS)]:
        raise InputError(
            f"A fork cannot change {refused[0]}, which shaped the past that it shares. It can change law.*, "
            "reforms, years, personas.models and the [llm] settings. For anything else, start a new run."
        )
    if scenario.years < year + bool(changes):
        raise InputError(
            f"The run ends in year {scenario.years}, which leaves no time after year {year}. "
            f"Choose an earlier --year, or add --set years={year + 20}."
        )
    # With no change, all that the parent has paid for is the fork's own future too.
    copied, eras = year if changes else min(scenario.years, last + 1), was.eras
    shared = min(copied, last)
    if any(key in _MODEL_KEYS for key in changes) or any(era.until > shared for era in eras):
        then = was.in_year(parent, shared)
        settings = {key: attrgetter(key)(then) for key in _MODEL_KEYS}
        eras = (*(era for era in eras if era.until < shared), Era(until=shared, settings=settings))
    kept = {key: getattr(was, key) for key in ("policy", "composed_by", "composed_since")}
    plan = Plan.of(scenario, eras=eras, shared_until=shared, **kept)
    return scenario, plan, copied


def _reformed(parent: Scenario, revised: Scenario, year: int, given: Mapping[str, Any]) -> Scenario:
    """A change of law becomes a reform, since the past was lived under the old one."""
    reforms = list(parent.reforms)
    if "reforms" in given and revised.reforms != parent.reforms:
        if early := [reform.year for reform in revised.reforms if reform.year <= year]:
            raise InputError(
                f"reforms has one in year {early[0]}, in the shared past. Give only those after {year}."
            )
        reforms = [*(reform for reform in reforms if reform.year <= year), *revised.reforms]
    kept = revised.model_copy(update={"law": parent.law, "reforms": tuple(reforms)})
    law, then = dict(revised.law), dict(kept.law_in(year + 1))
    changes = {key: law[key] for key in given.get("law", {}) if law[key] != then[key]}
    new = [{"year": year + 1, "law": changes}] if changes else []
    return revise(kept, {"reforms": [*(reform.model_dump() for reform in reforms), *new]})
