"""Starting a run, and going on with one."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import MemoryJournal
from hybrid.orchestrator.loop import Loop
from hybrid.orchestrator.reliving import check_livable
from hybrid.orchestrator.result import Result, summarise
from hybrid.orchestrator.simulation import Simulation, name_of
from hybrid.orchestrator.sitting import check_ready, new_run, note_renewal, sit, stop, with_todays_personas
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.layers import DEFAULT_PRESET
from hybrid.scenario.llm import TRANSPORT_KEYS
from hybrid.scenario.materials import Materials, gather_for
from hybrid.scenario.scenario import Scenario, revise
from hybrid.store import record
from hybrid.store.chapters import Chapter, committed
from hybrid.store.folder import Folder
from hybrid.store.plan import Plan, changed_keys
from hybrid.world.questions import Policy
from hybrid.world.state import World
from hybrid.world.yearly import Year


def run(
    scenario: Scenario | str | Path = DEFAULT_PRESET,
    out: str | Path | None = None,
    *,
    db: str | None = None,
    policy: Policy | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """Run a scenario into the new folder `out`, or else in memory. A pause is a result, not an error."""
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    watcher, folder = watcher or Watcher(), None if out is None else Folder(out, db)
    if folder:
        folder.check_free()
    elif db:
        raise InputError("--db needs --out, the folder that remembers where the run is, and not --no-store.")
    plan, materials = Plan.of(scenario, policy=name_of(policy)), gather_for(scenario)
    check_ready(scenario, plan, materials, folder, watcher, scenario.years)
    if folder is None:
        return _in_memory(scenario, plan, materials, policy, watcher)
    with new_run(folder):
        with folder.creating() as database:
            record.begin(database, plan, materials)
        return sit(folder, scenario, policy, watcher)


def resume(
    path: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    db: str | None = None,
    policy: Policy | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """Go on with a run. `overrides` may change how calls travel, such as llm.budget_usd, and they last."""
    watcher, folder = watcher or Watcher(), Folder(path, db)
    folder.check_run()
    with folder.locked():
        with closing(folder.connect(write=True)) as database:
            plan = record.read_plan(database)
            finished = (held := len(committed(database))) > plan.years
            if overrides or not finished:
                check_livable(folder, plan, policy)
                scenario = _rerouted(plan.scenario, overrides or {})
                plan, materials = plan.with_transport(scenario), record.read_materials(database)
                plan.remember_given(scenario)
                plan, renewed = (plan, materials) if finished else with_todays_personas(plan, materials, held)
                note_renewal(watcher, materials, renewed, held)
                record.rewrite(database, plan, renewed)
        return stop(folder, watcher, None) if finished else sit(folder, scenario, policy, watcher)


def _rerouted(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    revised = revise(scenario, overrides)
    for key in changed_keys(scenario, revised):
        if key.removeprefix("llm.") not in TRANSPORT_KEYS:
            raise InputError(
                f"A resume cannot change {key}; `hybrid fork` can change the law, the model or the years. "
                f"A resume can change llm.{', llm.'.join(sorted(TRANSPORT_KEYS))}."
            )
    return revised


class Unkept(MemoryJournal):
    """The journal and the keeper of a run in memory, which forgets each year's calls when the next begins."""

    def begin(self, number: int) -> None:
        self.calls.clear()
        self._attempts.clear()

    def commit(self, world: World, year: Year, chapter: Chapter) -> None:
        pass

    def flush(self) -> None:
        pass


def _in_memory(
    scenario: Scenario, plan: Plan, materials: Materials, policy: Policy | None, watcher: Watcher
) -> Result:
    journal = Unkept()
    simulation = Simulation(scenario, materials, policy, Gateway(scenario.llm, journal, notify=watcher.note))
    loop = Loop(simulation, journal, watcher)
    watcher.doing("Founding the population")
    reason = loop.run(loop.new_years(scenario.years), scenario.years)
    live_calls = int(simulation.gateway.usage()["live_calls"])
    return summarise(plan, loop.figures, journal.totals(), None, reason, loop.seconds, live_calls)
