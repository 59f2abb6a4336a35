"""Making a run out of a transcript, with no key and no network."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from hybrid.errors import InputError, Paused, ReplayMismatch
from hybrid.llm.budget import leave_out_the_past
from hybrid.orchestrator.loop import interruptible
from hybrid.orchestrator.recomposing import RequestCheck
from hybrid.orchestrator.reliving import SENSELESS, Resimulation, obstacle
from hybrid.orchestrator.result import Result
from hybrid.orchestrator.simulation import Simulation
from hybrid.orchestrator.sitting import Years, new_run, sit, stop
from hybrid.orchestrator.watcher import Watcher
from hybrid.store import record, schema
from hybrid.store.chapters import JOURNAL, STORY, add_rows
from hybrid.store.database import Database
from hybrid.store.folder import TRANSCRIPT, Folder
from hybrid.store.journal import SqlJournal
from hybrid.store.plan import Plan
from hybrid.store.playback import Playback
from hybrid.store.replies import ReplyCheck
from hybrid.store.transcript import CAST
from hybrid.world.questions import Policy

_UNFINISHED = "The transcript is of a run that had paused here. All that it holds has been replayed."


def replay(
    transcript: str | Path,
    out: str | Path,
    *,
    strict: bool = False,
    db: str | None = None,
    policy: Policy | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """Live a transcript again and check every year. One that cannot be is opened, unless `strict`."""
    watcher, folder, path = watcher or Watcher(), Folder(out, db), Path(transcript).expanduser()
    path = path / TRANSCRIPT if path.is_dir() else path
    folder.check_free()
    watcher.doing("Reading the transcript")
    with Playback(path) as playback:
        why = obstacle(playback.plan, policy)
        if why and strict:
            raise ReplayMismatch(
                f"{path} cannot be re-simulated: {why}. Without --strict it opens for reading."
            )
        plan = playback.plan.model_copy(update={"simulated": not why})
        with new_run(folder):
            with interruptible(), folder.creating() as database:
                last = _copy(playback, plan, database, ReplyCheck())
            checks = {"seals": max(last, 0), "replies": max(last, 0), "world": 0, "requests": 0}
            if why:
                watcher.note(f"This transcript was not re-simulated: {why}. It opens from what it recorded.")
                return replace(stop(folder, watcher, _UNFINISHED), checks=checks)
            return _live_again(path, folder, plan, checks, policy, watcher)


def unpack(transcript: Path, out: Path) -> None:
    """Make a run to read out of what a transcript recorded, without living it again."""
    folder = Folder(out)
    with Playback(transcript) as playback, new_run(folder), folder.creating() as database:
        _copy(playback, playback.plan.model_copy(update={"simulated": False}), database)


def _copy(playback: Playback, plan: Plan, database: Database, replies: ReplyCheck | None = None) -> int:
    """Check every line. Store the calls, and the rest if it is not to be lived. Returns the last year."""
    record.begin(database, plan, playback.materials)
    last = -1
    for chapter in playback.chapters():
        if replies:
            replies.check(chapter)
        add_rows(database, chapter.rows, JOURNAL if plan.simulated else JOURNAL | STORY)
        if chapter.figures:
            last = chapter.year
            database.insert_rows(schema.years, [] if plan.simulated else [chapter.figures])
    add_rows(database, {} if plan.simulated else playback.cast, CAST)
    leave_out_the_past(SqlJournal(database))
    return last


def _live_again(
    path: Path, folder: Folder, plan: Plan, checks: dict[str, int], policy: Policy | None, watcher: Watcher
) -> Result:
    """A replay that differs leaves no run behind, which somebody might take for the recorded one."""

    def years(simulation: Simulation, database: Database) -> Years:
        again, requests = Resimulation(simulation, database), RequestCheck(simulation, plan, database)
        with Playback(path) as playback:
            for recorded in takewhile(lambda it: it.figures is not None, playback.chapters()):
                requests.begin(recorded.year)
                year, chapter = again.step(recorded, requests.beside)
                requests.close_year(year, recorded)
                checks.update(world=recorded.year, requests=requests.years)
                yield year, chapter

    try:
        result = sit(folder, plan.scenario, policy, watcher, years)
    except (ReplayMismatch, InputError):
        folder.discard()
        raise
    except SENSELESS as error:
        if policy:
            raise
        folder.discard()
        raise ReplayMismatch(
            f"Year {checks['world']}: {path} holds what cannot be stored ({error!r:.200}). It was edited."
        ) from error
    if result.reason:
        folder.discard()
        raise Paused(f"{result.reason} The replay was not finished, and has been removed. Run it again.")
    return replace(result, checks=checks, reason=_UNFINISHED if result.status == "paused" else None)
