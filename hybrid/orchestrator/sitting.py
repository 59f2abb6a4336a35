"""One invocation's work on a stored run, and what is done whenever it stops."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from hybrid.errors import HybridError, InputError, Paused
from hybrid.llm.calls import is_served
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import MemoryJournal
from hybrid.orchestrator.loop import INTERRUPTED, Loop, interruptible
from hybrid.orchestrator.reliving import resimulate, restore
from hybrid.orchestrator.result import Result, summarise
from hybrid.orchestrator.simulation import Simulation
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.scenario.updating import updated
from hybrid.store import record
from hybrid.store.chapters import Chapter, committed
from hybrid.store.checkpoints import Checkpoints
from hybrid.store.database import Database
from hybrid.store.folder import Folder
from hybrid.store.journal import SqlJournal, has_spent, total_calls
from hybrid.store.plan import Plan
from hybrid.store.transcript import write_transcript
from hybrid.version import fingerprint
from hybrid.world.questions import Policy
from hybrid.world.yearly import Year

Years = Iterator[tuple[Year, Chapter]]


def check_ready(
    scenario: Scenario, plan: Plan, materials: Materials, folder: Folder | None, watcher: Watcher, years: int
) -> None:
    """Find what is wrong with the materials, the keys and the prices before anything is made or spent."""
    gateway = Gateway(
        scenario.llm, MemoryJournal(), folder=folder.path if folder else None, notify=watcher.note
    )
    models = Simulation(scenario, materials, None, gateway).models
    if scenario.crowd.weights and not scenario.crowd.learned_share:
        watcher.note("Nobody follows crowd.weights while crowd.learned_share is 0.")
    if years and models:
        gateway.check(models)
        if any(map(is_served, models)):
            watcher.paying(scenario, materials, years)
    if folder:
        plan.remember_given(scenario)


def with_todays_personas(plan: Plan, materials: Materials, year: int) -> tuple[Plan, Materials]:
    """For going on from `year`. A run that this very code made keeps its own files, however they now read."""
    if plan.composed_by == fingerprint() or not plan.scenario.personas.wanted:
        return plan.model_copy(update={"composed_since": min(plan.composed_since, year)}), materials
    renewed = plan.model_copy(update={"composed_by": fingerprint(), "composed_since": year})
    return renewed, updated(materials, plan.scenario.personas, year)


def note_renewal(watcher: Watcher, stored: Materials, renewed: Materials, year: int) -> None:
    if any(renewed.get(name) != text for name, text in stored.items()):
        watcher.note(
            f"Another version of hybrid made this run. From year {year} on, its personas use this version's "
            "templates, memory profiles and scripted lines. Your own files and the edition stay."
        )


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
    replayed: Callable[[Simulation, Database], Years] | None = None,
) -> Result:
    """Go on with a run whose lock is held. With `replayed`, its years come from there, with no call."""
    try:
        with closing(folder.connect(write=True)) as database:
            plan, materials = record.read_plan(database), record.read_materials(database)
            journal = SqlJournal(database)
            gateway = Gateway(
                scenario.llm, journal, folder=folder.path, offline=bool(replayed), notify=watcher.note
            )
            simulation = Simulation(scenario, materials, policy, gateway)
            keeper = record.Recorder(database, journal, plan, materials)
            loop = Loop(simulation, keeper, watcher, Checkpoints(folder.path, scenario), committed(database))
            watcher.doing("Finding where the run stands" if loop.figures else "Founding the population")
            years = replayed(simulation, database) if replayed else _going_on(loop, database, plan.years)
            reason = loop.run(years, plan.years, again=bool(replayed))
            if not scenario.personas.wanted:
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


def _going_on(loop: Loop, database: Database, last: int) -> Years:
    """Bring the world and the personas to the end of the last recorded year, and give the years after it."""
    simulation, held, again = loop.simulation, len(loop.figures), []
    for _, chapter in resimulate(simulation, database, loop.figures, loop.checkpoints):
        again.append(chapter.figures or {})
        loop.checkpoint()
        loop.watcher.lived(chapter.year, last, simulation.gateway.usage(), again=True)
    record.complete_figures(database, again)
    if 0 < held <= last and simulation.personas:
        restore(
            simulation.personas.company, simulation.world, database, simulation.scenario.llm.embedding_model
        )
    yield from loop.new_years(last)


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
