"""Starting a run, and going on with one."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.llm.function_model import ModelFunction
from hybrid.orchestrator.extensions import Extensions, Measures
from hybrid.orchestrator.interrupts import passing_interrupts_on
from hybrid.orchestrator.loop import MemoryWriter, YearLoop
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.result import Result, summarise
from hybrid.orchestrator.session import execute, finish, measure_past, new_run
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.layers import DEFAULT_PRESET
from hybrid.scenario.llm import TRANSPORT_KEYS
from hybrid.scenario.scenario import Scenario, revise
from hybrid.store import run_tables
from hybrid.store.folder import Folder
from hybrid.store.run_config import changed_keys
from hybrid.store.year_records import read_figures
from hybrid.world.questions import Policy


@passing_interrupts_on
def run(
    scenario: Scenario | str | Path = DEFAULT_PRESET,
    out: str | Path | None = None,
    *,
    db: str | None = None,
    policy: Policy | None = None,
    model: ModelFunction | None = None,
    measures: Measures | None = None,
    watcher: ProgressCallback | None = None,
) -> Result:
    """Run a scenario to its end, or until it pauses.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file.
        out: A new folder for the run. Without one it runs in memory, and cannot be resumed.
        db: A PostgreSQL address, in place of SQLite in the folder.
        policy: A `Policy`, which takes the rules' place for the crowd.
        model: A function, plain or async, that plays the personas. Its request has `system`, `prompt`,
            `schema`, `purpose`, `year` and `person_id`. It returns a dict or JSON text that fits the
            schema, or None to refuse. A reply that does not fit is sent back once, and then falls back.
        measures: Functions by name. Each gets a year's state, as from `open_run(...).state(year)`, and
            returns a number, which appears in the result's `yearly` and `metrics`.
        watcher: Receives progress, for the command line's bar. Otherwise it is logged to `hybrid`.

    Returns:
        A `Result`. A pause is a result and not an error, so check its `status`. After Ctrl-C the run is
        saved, and KeyboardInterrupt goes on up; after SIGTERM, SystemExit does. An exception in a function
        of yours keeps its own traceback, and leaves a stored run that resumes.

    Example:
        >>> rich = {"rich": lambda state: (state["wealth"] > 1e6).mean()}
        >>> result = hybrid.run(hybrid.Scenario.load("sps", agents=300, years=5), "runs/first", measures=rich)
        >>> result.status, 0 <= result.metrics["rich"] <= 1
        ('finished', True)
    """
    progress, folder = watcher or ProgressCallback(), None if out is None else Folder(out, db)
    if folder:
        folder.check_free()
    elif db:
        raise InputError("--db needs --out, the folder that remembers where the run is, and not --no-store.")
    setup = RunSetup.new(scenario, Extensions(policy, model, measures))
    setup.check(folder, progress, setup.scenario.years)
    if folder is None:
        return _in_memory(setup, progress)
    with new_run(folder):
        with folder.creating() as database:
            run_tables.create(database, setup.config, setup.materials)
        return execute(folder, setup, progress)


@passing_interrupts_on
def resume(
    path: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    db: str | None = None,
    policy: Policy | None = None,
    model: ModelFunction | None = None,
    measures: Measures | None = None,
    watcher: ProgressCallback | None = None,
) -> Result:
    """Go on with a run that paused, failed or was killed. No recorded reply is asked for again.

    Args:
        path: The run's folder.
        overrides: Dotted keys for how calls travel, such as "llm.budget_usd". They last.
        db, watcher: As for `hybrid.run`.
        policy, model: Those that the run had, since only their names are stored.
        measures: As for `hybrid.run`. They are also taken of the years so far, even if the run is finished.

    Returns:
        A `Result`, of the whole run.

    Example:
        >>> hybrid.resume("runs/first", {"llm.budget_usd": 20}).status
        'finished'
    """
    progress, folder, extensions = (
        watcher or ProgressCallback(),
        Folder(path, db),
        Extensions(policy, model, measures),
    )
    folder.check_run()
    with folder.locked():
        with closing(folder.connect(write=True)) as database:
            finished = (held := len(read_figures(database))) > run_tables.read_config(database).years
            if overrides or measures or not finished:
                setup = RunSetup.stored(folder, database, extensions)
                scenario = _with_transport(setup.scenario, {**extensions.overrides, **(overrides or {})})
                setup = replace(setup, scenario=scenario, config=setup.config.resumed_with(scenario, held))
                setup.config.remember_given(scenario)
                setup = setup if finished else setup.from_year(held, progress)
                run_tables.rewrite(database, setup.config, setup.materials)
            if finished:
                measure_past(database, extensions)
        return finish(folder, progress, None) if finished else execute(folder, setup, progress)


def _with_transport(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    revised = revise(scenario, overrides)
    for key in changed_keys(scenario, revised):
        raised = (
            key == "llm.max_output_tokens" and revised.llm.max_output_tokens > scenario.llm.max_output_tokens
        )
        if key.removeprefix("llm.") not in TRANSPORT_KEYS and not raised:
            raise InputError(
                f"A resume cannot change {key}; `hybrid fork` can change the law, the model or the years. "
                f"A resume can raise llm.max_output_tokens, and change "
                f"llm.{', llm.'.join(sorted(TRANSPORT_KEYS))}."
            )
    return revised


def _in_memory(setup: RunSetup, progress: ProgressCallback) -> Result:
    journal, last = MemoryWriter(), setup.scenario.years
    loop = YearLoop(setup.engine(journal, notify=progress.note), journal, progress)
    progress.status("Founding the population")
    reason = loop.run(loop.new_years(last), last)
    live_calls = int(loop.engine.gateway.usage()["live_calls"])
    return summarise(
        setup.config, loop.figures, journal.totals(), None, reason, loop.seconds, live_calls, loop.choices
    )
