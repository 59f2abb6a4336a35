"""The runs and transcripts that are open for review."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xxhash import xxh3_64_hexdigest

from hybrid.errors import InputError
from hybrid.notes import note
from hybrid.orchestrator.reader import Run
from hybrid.orchestrator.replaying import unpack
from hybrid.review.coding.store import CODINGS, CodingStore
from hybrid.review.colours import by_law
from hybrid.review.corpus.entries import Entry
from hybrid.review.corpus.index import DialogueIndex
from hybrid.review.corpus.wording import cause, introduced
from hybrid.scenario.llm import TRANSPORT_KEYS
from hybrid.store.folder import TRANSCRIPT, Folder
from hybrid.store.post_run_journal import POST_RUN_CALLS
from hybrid.store.side_files import SideFile


@dataclass(frozen=True)
class RunLocation:
    """Enough to open a run again, as each thread must for itself."""

    #: What the user named: a run's folder or a transcript.
    path: Path
    #: The run, which for a transcript is a passing copy.
    folder: Folder
    is_transcript: bool
    #: How the user said to reach a run on PostgreSQL.
    db: str | None = None

    @property
    def name(self) -> str:
        path = self.path.resolve()
        if not self.is_transcript or path.name == TRANSCRIPT:
            return (path.parent if self.is_transcript else path).name
        return path.name.removesuffix(".gz").removesuffix(".jsonl")

    def beside(self, name: str) -> Path:
        """Where a file of the reviewers' own is kept."""
        if not self.is_transcript:
            return self.path / name
        return self.path.with_name(name if self.path.name == TRANSCRIPT else f"{self.name}.{name}")


class RunCorpus:
    """One run, with its dialogue and its codings. Nothing here writes to the run's database."""

    def __init__(self, location: RunLocation) -> None:
        self.location, self.name = location, location.name
        #: Its number among the colours of charts.
        self.colour = 0
        self._laws: dict[int, str] = {}
        self.run = Run(location.folder)
        with self.run.database.closed_on_error():
            self.settings: dict[str, Any] = self.run.config.settings
            self.post_run_calls_file = SideFile.of_run(location.beside(POST_RUN_CALLS), self.settings)
            self.index = DialogueIndex(self.run.database)
            self.codings = CodingStore(SideFile.of_run(location.beside(CODINGS), self.settings))
            self.refresh()
        asked = {key: value for key, value in self.settings["llm"].items() if key not in TRANSPORT_KEYS}
        #: Names the run in addresses and seeds its samples. It is the same in every copy, and hides the law.
        self.key = xxh3_64_hexdigest(json.dumps(self.settings | {"llm": asked}, sort_keys=True).encode())[:6]

    def refresh(self) -> None:
        self.index.refresh()
        self.codings.refresh()

    def close(self) -> None:
        self.run.close()

    def entry(self, key: str) -> Entry:
        if key not in self.index.entries:
            raise Missing(f"The run has no entry {key[:40]}. Search for it.")
        return self.index.entries[key]

    @property
    def label(self) -> str:
        """What whoever recorded the run says of it."""
        return str(self.settings["llm"].get("label") or "")

    @property
    def status(self) -> str:
        if len(self.index.yearly) > self.run.config.years:
            return "finished"
        return "running" if self.run.folder.is_locked() else "paused"

    def background(self, entry: Entry) -> list[str]:
        """A conversation's cause and rival, each as a line of plain text."""
        lines = [f"Cause: {cause(entry.cause)}"] if entry.cause else []
        if entry.rival_id:
            lines.append(f"Rival: {self.introduced(entry.rival_id, entry.year)}")
        return lines

    def introduced(self, person_id: int, year: int) -> str:
        person = self.index.person(person_id)
        return introduced(person.name, person_id, person.age_in(year))

    @property
    def language(self) -> str:
        personas = self.settings.get("personas")
        return str(personas.get("language", "English")) if isinstance(personas, dict) else "English"

    def law_in(self, year: int) -> str:
        if year not in self._laws:
            most = [most for since, most in self._limits if since <= max(year, 0)][-1]
            self._laws[year] = f"up to {most} companion{'s' * (most != 1)}" if most else "monogamy"
        return self._laws[year]

    @cached_property
    def _limits(self) -> list[tuple[int, int]]:
        """From which year on how many companions are allowed. A transcript may hold anything."""
        limits = [(0, self.settings["law"].get("max_companions", 0))]
        reforms = self.settings.get("reforms")
        for reform in reforms if isinstance(reforms, list) else ():
            match reform:
                case {"year": int(year), "law": {"max_companions": int(most)}}:
                    limits.append((year, most))
        return sorted(limits, key=lambda limit: limit[0])


class Missing(InputError):
    """No such run, entry or person."""


@contextmanager
def open_runs(paths: Sequence[Path], db: str | None = None) -> Iterator[list[RunCorpus]]:
    """A transcript is unpacked to a temporary folder, and is not re-simulated."""
    with ExitStack() as stack:
        corpora = []
        for path in {it.expanduser().resolve(): it.expanduser() for it in paths}.values():
            folder = Folder(path, address := db if Folder(path).is_on_server else None)
            if path.is_file():
                folder = Folder(stack.enter_context(TemporaryDirectory(prefix="hybrid-")))
                unpack(path, folder.path)
            location = RunLocation(path, folder, path.is_file(), address)
            corpora.append(stack.enter_context(closing(RunCorpus(location))))
            if whereabouts := corpora[-1].codings.file.whereabouts("codings"):
                note(whereabouts)
        for field in ("key", "name"):
            _tell_apart(corpora, field)
        for corpus, colour in zip(corpora, by_law(it.settings for it in corpora), strict=True):
            corpus.colour = colour
        yield corpora


def _tell_apart(corpora: Iterable[RunCorpus], field: str) -> None:
    seen: list[str] = []
    for corpus in corpora:
        seen.append(value := getattr(corpus, field))
        if seen.count(value) > 1:
            setattr(corpus, field, f"{value}-{seen.count(value)}")
