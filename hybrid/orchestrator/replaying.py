"""Making a run out of a transcript, with no key and no network."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from hybrid.errors import InputError, Paused, ReplayMismatch
from hybrid.llm.budget import exclude_inherited_cost
from hybrid.orchestrator.engine import Engine
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.interrupts import interruptible, passing_interrupts_on
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.request_check import RequestCheck
from hybrid.orchestrator.resimulation import MALFORMED, Resimulation
from hybrid.orchestrator.result import Result
from hybrid.orchestrator.session import Years, execute, finish, new_run
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.files import bundled
from hybrid.store import run_tables, schema
from hybrid.store.database import Database
from hybrid.store.folder import TRANSCRIPT, Folder
from hybrid.store.journal import SqlJournal
from hybrid.store.reply_check import ReplyCheck
from hybrid.store.run_config import RunConfig
from hybrid.store.transcript import PEOPLE_TABLES
from hybrid.store.transcript_reader import TranscriptReader
from hybrid.store.year_records import CALL_TABLES, PERSONA_TABLES, add_rows
from hybrid.world.questions import Policy

_UNFINISHED = "The transcript is of a run that had paused here. All that it holds has been replayed."


@passing_interrupts_on
def replay(
    transcript: str | Path,
    out: str | Path,
    *,
    strict: bool = False,
    db: str | None = None,
    policy: Policy | None = None,
    watcher: ProgressCallback | None = None,
) -> Result:
    """Make a run again from its transcript, with no key and no network, and check every year.

    Args:
        transcript: A transcript, or the folder of a run. `replays/NAME.jsonl.gz` may be a bundled one.
        out: A new folder for the run.
        strict: Raise, where a transcript that cannot be re-simulated would be opened for reading.
        db, watcher: As for `hybrid.run`.
        policy: The one that the run had, if it had one. Its `model` is not needed.

    Returns:
        A `Result`, whose `checks` says how many years passed each check.

    Raises:
        HybridError: With `exit_code` 4, if the transcript was edited or cut short.

    Example:
        >>> hybrid.replay("runs/first", "runs/again").checks
        {'seals': 5, 'replies': 5, 'world': 5, 'requests': 5}
    """
    progress, folder, path = watcher or ProgressCallback(), Folder(out, db), _located(transcript)
    extensions = Extensions(policy)
    folder.check_free()
    progress.status("Reading the transcript")
    with TranscriptReader(path) as reader:
        why = reader.config.why_not_simulable(extensions.policy_name)
        if why and strict:
            raise ReplayMismatch(
                f"{path} cannot be re-simulated: {why}. Without --strict it opens for reading."
            )
        config = reader.config.model_copy(update={"simulated": not why})
        with new_run(folder):
            with interruptible(), folder.creating() as database:
                last = _copy(reader, config, database, ReplyCheck())
            checks = {"seals": max(last, 0), "replies": max(last, 0), "world": 0, "requests": 0}
            if why:
                progress.note(f"This transcript was not re-simulated: {why}. It opens from what it recorded.")
                return replace(finish(folder, progress, _UNFINISHED), checks=checks)
            setup = RunSetup(config.scenario, config, reader.materials, extensions)
            return _resimulate(path, folder, setup, checks, progress)


def _located(transcript: str | Path) -> Path:
    """An install from a wheel has no replays/ folder at hand, so the manual's paths fall back on its copy."""
    path = Path(transcript).expanduser()
    if (
        path.parent == Path("replays")
        and not path.exists()
        and (own := bundled("replays") / path.name).is_file()
    ):
        return own
    return path / TRANSCRIPT if path.is_dir() else path


def unpack(transcript: Path, out: Path) -> None:
    """Make a run to read out of what a transcript recorded, without re-simulating it."""
    folder = Folder(out)
    with TranscriptReader(transcript) as reader, new_run(folder), folder.creating() as database:
        _copy(reader, reader.config.model_copy(update={"simulated": False}), database)


def _copy(
    reader: TranscriptReader, config: RunConfig, database: Database, replies: ReplyCheck | None = None
) -> int:
    """Check every line. Store the calls, and the rest if it is not to be simulated. Returns the last year."""
    run_tables.create(database, config, reader.materials)
    last = -1
    for record in reader.years():
        if replies:
            replies.check(record)
        add_rows(database, record.rows, CALL_TABLES if config.simulated else CALL_TABLES | PERSONA_TABLES)
        if record.figures:
            last = record.year
            database.insert_rows(schema.years, [] if config.simulated else [record.figures])
    add_rows(database, {} if config.simulated else reader.people, PEOPLE_TABLES)
    exclude_inherited_cost(SqlJournal(database))
    return last


def _resimulate(
    path: Path, folder: Folder, setup: RunSetup, checks: dict[str, int], progress: ProgressCallback
) -> Result:
    """A replay that differs leaves no run behind, which somebody might take for the recorded one."""

    def years(engine: Engine, database: Database) -> Years:
        again, requests = Resimulation(engine, database), RequestCheck(engine, setup, database)
        with TranscriptReader(path) as reader:
            for recorded in takewhile(lambda it: it.figures is not None, reader.years()):
                requests.begin(recorded.year)
                year, record = again.step(recorded, requests.beside)
                requests.close_year(year, recorded)
                checks.update(world=recorded.year, requests=requests.years)
                yield year, record

    try:
        result = execute(folder, setup, progress, years)
    except (ReplayMismatch, InputError):
        folder.discard()
        raise
    except MALFORMED as error:
        if setup.config.policy:
            raise
        folder.discard()
        raise ReplayMismatch(
            f"Year {checks['world']}: {path} holds what cannot be stored ({error!r:.200}). It was edited."
        ) from error
    if result.reason:
        folder.discard()
        raise Paused(f"{result.reason} The replay was not finished, and has been removed. Run it again.")
    return replace(result, checks=checks, reason=_UNFINISHED if result.status == "paused" else None)
