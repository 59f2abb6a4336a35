"""A new run that shares another's past, and has its own law or model from then on."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any, get_args

from hybrid.errors import InputError
from hybrid.llm.budget import exclude_inherited_cost
from hybrid.llm.function_model import ModelFunction
from hybrid.llm.prices import price_of
from hybrid.orchestrator.extensions import Extensions, Measures
from hybrid.orchestrator.interrupts import interruptible, passing_interrupts_on
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.resimulation import resimulate
from hybrid.orchestrator.result import Result
from hybrid.orchestrator.session import execute, new_run
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.layers import nested
from hybrid.scenario.llm import TRANSPORT_KEYS
from hybrid.scenario.scenario import Scenario, revise
from hybrid.store import run_tables
from hybrid.store.checkpoints import Checkpoints
from hybrid.store.copying import copy_past
from hybrid.store.folder import Folder
from hybrid.store.journal import SqlJournal
from hybrid.store.run_config import ModelKey, ModelPeriod, RunConfig, changed_keys
from hybrid.store.year_records import read_figures
from hybrid.world.questions import Policy

_MODEL_KEYS = get_args(ModelKey)
#: These leave every year as it would have been.
_HARMLESS = {"years", *(f"llm.{key}" for key in TRANSPORT_KEYS)}


@passing_interrupts_on
def fork(
    path: str | Path,
    year: int,
    out: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    db: str | None = None,
    policy: Policy | None = None,
    model: ModelFunction | None = None,
    measures: Measures | None = None,
    watcher: ProgressCallback | None = None,
) -> Result:
    """Make a new run that equals another up to the end of a year, and differs from the next year on.

    Args:
        path: The parent's folder, which is not changed.
        year: The last year that the two share. Nothing up to it is paid for again.
        out: A new folder for the fork.
        overrides: Dotted keys: `law.*`, later `reforms` and `shocks`, `years`, `personas.models` and `llm.*`.
        db, measures, watcher: As for `hybrid.run`. Measures are also taken of the shared years.
        policy: The one that the parent had, if it had one.
        model: A function that plays the personas from the next year on.

    Returns:
        A `Result`, with the shared years in it.

    Example:
        >>> hybrid.fork("runs/first", 3, "runs/repealed", {"law.max_companions": 0}).years
        5
    """
    progress, folder, extensions = (
        watcher or ProgressCallback(),
        Folder(out, db),
        Extensions(policy, model, measures),
    )
    source = Folder(path, db if Folder(path).is_on_server else None)
    with closing(source.connect(write=False)) as parent:
        was, figures = RunSetup.stored(source, parent, extensions), read_figures(parent)
        if not 0 <= year < len(figures):
            held = f"years 0 to {len(figures) - 1}" if figures else "no year yet"
            raise InputError(f"--year is {year}, but {source.path} holds {held}. Choose one that it holds.")
        setup, copied = branch(was, year, len(figures) - 1, {**extensions.overrides, **(overrides or {})})
        past = figures[: copied + 1]
        folder.check_free()
        setup = setup.from_year(len(past), progress)
        setup.check(folder, progress, setup.scenario.years + 1 - len(past))
        with new_run(folder):
            engine = was.engine(offline=True)
            with interruptible(), folder.creating() as database:
                progress.status(f"Finding the world of year {len(past) - 1}")
                years = resimulate(engine, parent, past, Checkpoints(source.path, was.scenario))
                again = [record.figures or {} for _, record in years]
                progress.status("Copying the shared years")
                run_tables.create(database, setup.config, setup.materials)
                copy_past(parent, database, engine.world, copied, setup.learned_share)
                run_tables.complete_figures(database, again)
                exclude_inherited_cost(SqlJournal(database))
            Checkpoints(folder.path, setup.scenario).save(engine.world, past)
            del engine, years  # The fork reads its own world from that checkpoint.
            return execute(folder, setup, progress)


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


def branch(setup: RunSetup, year: int, last: int, overrides: Mapping[str, Any]) -> tuple[RunSetup, int]:
    """A fork at `year` of a run that holds the years to `last`, and the last year whose calls it takes."""
    was, parent, given = setup.config, setup.scenario, nested(overrides)
    revised = with_model(parent, overrides)
    if "model" in given.get("llm", {}) and "models" not in given.get("personas", {}):
        # Otherwise the parent's list would go on playing, and being paid for, in place of the new model.
        revised = revise(revised, {"personas.models": []})
    scenario = _reformed(parent, revised, year, given)
    changes = [key for key in changed_keys(parent, scenario) if key not in _HARMLESS]
    if refused := [key for key in changes if key not in ("reforms", "shocks", *_MODEL_KEYS)]:
        raise InputError(
            f"A fork cannot change {refused[0]}, which shaped the past that it shares. It can change law.*, "
            "reforms, shocks, years, personas.models and the [llm] settings. "
            "For anything else, start a new run."
        )
    if scenario.years < year + bool(changes):
        raise InputError(
            f"The run ends in year {scenario.years}, which leaves no time after year {year}. "
            f"Choose an earlier --year, or add --set years={year + 20}."
        )
    # With no change, all that the parent has paid for is the fork's own future too.
    copied, eras = year if changes else min(scenario.years, last + 1), was.eras
    shared = min(copied, last)
    if any(key in _MODEL_KEYS for key in changes) or any(period.until > shared for period in eras):
        then = was.in_year(parent, shared)
        settings = {key: attrgetter(key)(then) for key in _MODEL_KEYS}
        eras = (
            *(period for period in eras if period.until < shared),
            ModelPeriod(until=shared, settings=settings),
        )
    kept = {key: getattr(was, key) for key in ("policy", "composed_by", "composed_since")}
    config = RunConfig.of(scenario, eras=eras, shared_until=shared, **kept)
    return replace(setup, scenario=scenario, config=config), copied


def _reformed(parent: Scenario, revised: Scenario, year: int, given: Mapping[str, Any]) -> Scenario:
    """A change of law becomes a reform, since the past was simulated under the old one."""
    reforms, shocks = (_with_past(key, parent, revised, year) for key in ("reforms", "shocks"))
    kept = revised.model_copy(update={"law": parent.law, "reforms": reforms, "shocks": shocks})
    law, then = dict(revised.law), dict(kept.law_in(year + 1))
    changes = {key: law[key] for key in given.get("law", {}) if law[key] != then[key]}
    new = [{"year": year + 1, "law": changes}] if changes else []
    return revise(kept, {"reforms": [*(reform.model_dump() for reform in reforms), *new]})


def _with_past(key: str, parent: Scenario, revised: Scenario, year: int) -> tuple[Any, ...]:
    """The reforms or shocks that were given take the place of the parent's later ones."""
    old, new = getattr(parent, key), getattr(revised, key)
    if new == old:
        return tuple(old)
    if early := [it.year for it in new if it.year <= year]:
        raise InputError(
            f"{key} has one in year {early[0]}, in the shared past. Give only those after {year}."
        )
    return (*(it for it in old if it.year <= year), *new)
