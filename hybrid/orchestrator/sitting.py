"""One invocation's work on a stored run, and what is done whenever it stops."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from hybrid.errors import HybridError, InputError, Paused
from hybrid.llm.calls import is_served
from hybrid.llm.journal import MemoryJournal
from hybrid.orchestrator.loop import INTERRUPTED, Loop, interruptible
from hybrid.orchestrator.result import Result, summarise
from hybrid.orchestrator.simulation import Simulation, connector, name_of
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.store import record
from hybrid.store.chapters import Chapter, chapters, committed
from hybrid.store.database import Database
from hybrid.store.folder import Folder
from hybrid.store.journal import SqlJournal, has_spent, total_calls
from hybrid.store.plan import Plan, remember_given
from hybrid.store.transcript import write_transcript
from hybrid.world.questions import Policy
from hybrid.world.state import DYNAMICS


def check_ready(
    scenario: Scenario, plan: Plan, materials: Materials, folder: Folder | None, watcher: Watcher, years: int
) -> None:
    """Find what is wrong with the materials, the keys and the prices before anything is made or spent."""
    connect = connector(MemoryJournal(), watcher.note, folder.path if folder else None)
    simulation = Simulation(scenario, plan, materials, None, connect)
    if scenario.crowd.weights and not scenario.crowd.learned_share:
        watcher.note("Nobody follows crowd.weights while crowd.learned_share is 0.")
    if years and simulation.models:
        simulation.gateway.check(simulation.models)
        if any(map(is_served, simulation.models)):
            watcher.paying(scenario, materials, years)
    if folder:
        remember_given(scenario)


def obstacle(plan: Plan, policy: Policy | None) -> str | None:
    """Why a run cannot be lived again here, if it cannot."""
    if plan.dynamics != DYNAMICS:
        return (
            f"hybrid {plan.software[:40]} made it with version {plan.dynamics} of the model's dynamics, "
            f"and this is version {DYNAMICS}"
        )
    if plan.policy and policy is None:
        return f"its crowd followed {plan.policy[:80]}, which must be passed as `policy` in Python"
    if policy and not plan.policy:
        raise InputError(f"The run's crowd followed the rules, not {name_of(policy)}. Leave out `policy`.")
    return None


def check_livable(folder: Folder, plan: Plan, policy: Policy | None) -> None:
    if why := obstacle(plan, policy) or (not plan.simulated and "it was copied from a transcript"):
        raise InputError(f"{folder.path} can be read but not simulated: {why}.")


@contextmanager
def new_run(folder: Folder) -> Iterator[None]:
    """Lock a new run. Bad input with nothing spent removes it, so that the command can be tried again."""
    folder.make()
    try:
        with folder.locked():
            folder.check_free()
            try:
                yield
            except InputError as error:
                if folder.holds_run:
                    with closing(folder.connect(write=False)) as database:
                        if has_spent(database, record.read_plan(database).shared_until):
                            raise InputError(
                                f"{error}\nThe run is kept: hybrid resume {folder.path}"
                            ) from None
                    folder.discard()
                raise
    finally:
        folder.tidy()


def sit(
    folder: Folder,
    scenario: Scenario,
    policy: Policy | None,
    watcher: Watcher,
    past: Iterator[Chapter] | None = None,
    *,
    offline_until: int | None = None,
) -> Result:
    """Live a run whose lock is held. `past` is its own unless given."""
    try:
        with closing(folder.connect(write=True)) as database:
            plan, materials = record.read_plan(database), record.read_materials(database)
            journal = SqlJournal(database)
            connect = connector(journal, watcher.note, folder.path, offline=offline_until is not None)
            simulation = Simulation(scenario, plan, materials, policy, connect)
            keeper = record.Recorder(database, journal, plan, materials)
            loop = Loop(simulation, keeper, watcher, past or chapters(database, calls=False, story=True))
            watcher.doing("Founding the population")
            reason = loop.run(plan.years if offline_until is None else offline_until)
            if not journal.totals().calls and not simulation.models:
                # A crowd's run holds no reply to lose, and `stop` waits for the disk a moment later.
                database.close_in_haste()
    except KeyboardInterrupt:
        return stop(folder, watcher, INTERRUPTED)
    except Exception as error:
        with suppress(HybridError):
            stop(folder, watcher, str(error) if isinstance(error, HybridError) else "An error stopped it.")
        raise
    live_calls = int(simulation.gateway.usage()["live_calls"])
    try:
        result = stop(folder, watcher, reason)
    except (Paused, InputError) as error:
        # Even a finished run needs a resume, to write its transcript.
        result = summarise(plan, loop.figures[: keeper.years_held], journal.totals(), str(folder.path))
        result = replace(result, status="paused", reason=reason or str(error))
    return replace(result, seconds=round(loop.seconds, 6), llm=result.llm | {"live_calls": live_calls})


def stop(folder: Folder, watcher: Watcher, reason: str | None) -> Result:
    """On a new connection, as an interrupt or a failure may have left the old one in any state."""
    watcher.doing("Writing the transcript")
    with interruptible(), closing(folder.connect(write=True)) as database:
        record.settle(database, reason)
        write_transcript(database, folder.transcript)
        return standing(folder, database)


def standing(folder: Folder, database: Database) -> Result:
    plan, reason = record.read_plan(database), record.read_reason(database)
    return summarise(plan, committed(database), total_calls(database), str(folder.path), reason)
