"""A run's codings, in a SQLite file of their own, so that coding never touches the run."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from time import time_ns
from typing import Any, TypeVar

from hybrid.errors import InputError
from hybrid.review.coding.codebooks import starter
from hybrid.review.coding.hierarchy import CodeTree
from hybrid.review.coding.records import (
    RECORD,
    VERSION,
    Code,
    Mark,
    Memo,
    OnEntry,
    Rating,
    Reading,
    Record,
    Settlement,
    version_of,
)
from hybrid.store.side_files import SideFile

CODINGS = "codings.db"
R = TypeVar("R", bound=Record)

_WHERE = attrgetter("by", "by_model", "entry", "passage", "start", "end")
_TABLE = "CREATE TABLE IF NOT EXISTS records (number INTEGER PRIMARY KEY, record TEXT NOT NULL UNIQUE)"


class CodingStore:
    """Any number of processes may hold one, if it is on a local disk. The first write makes the file."""

    def __init__(self, file: SideFile) -> None:
        self.file = file
        #: Every version of every record.
        self.history: list[Record] = []
        self._latest: dict[str, Record] = {}
        self._by_kind: dict[type, dict[str, Record]] = defaultdict(dict)
        self._by_entry: dict[str, dict[str, Record]] = defaultdict(dict)
        self._codes: dict[str, Code] = {}
        self._tree: CodeTree | None = None
        self._standing: dict[tuple[type, str | None], list[Any]] = {}
        self._read: dict[tuple[str, bool], set[str]] | None = None
        self._seen: dict[Path, int] = {}
        self._texts: set[str] = set()

    def refresh(self) -> None:
        """Take in what has been written since, by anybody."""
        for path in self.file.existing:
            with self._connected(path) as (connection, version):
                query = "SELECT number, record FROM records WHERE number > ? ORDER BY number"
                rows = connection.execute(query, (self._seen.get(path, 0),)).fetchall() if version else []
            for number, text in rows:
                try:
                    if text not in self._texts:
                        self._take(RECORD.validate_json(text))
                except ValueError:
                    raise InputError(f"{path}: record {number} is damaged. Restore the file.") from None
                self._texts.add(text)
                self._seen[path] = number

    def write(self, *records: Record) -> None:
        """Make these the latest versions. The codebook goes with them, as it may still be the starter."""
        self.refresh()
        now = time_ns() // 1000
        stamped = [
            it.model_copy(update={"at": max(now, old.at + 1 if (old := self._latest.get(it.id)) else 0)})
            for it in records
        ]
        self.add([*(() if self._codes else starter()), *stamped])

    def add(self, records: Iterable[Record]) -> int:
        """Keep versions as they are, all or none. Returns how many were new."""
        if (path := self.file.writable) is None:
            raise InputError(self.file.whereabouts("codings"))
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        records = list(records)
        with self._connected(path) as (connection, _):
            connection.execute("BEGIN IMMEDIATE")
            connection.execute(_TABLE)
            [version] = connection.execute("PRAGMA user_version").fetchone()
            connection.execute(f"PRAGMA user_version = {max(version, version_of(records))}")
            texts = [(text,) for it in records if (text := it.model_dump_json()) not in self._texts]
            added = connection.executemany(
                "INSERT OR IGNORE INTO records (record) VALUES (?)", texts
            ).rowcount
            connection.execute("COMMIT")
        self.refresh()
        return max(added, 0)

    def get(self, kind: type[R], id_: str) -> R | None:
        found = self._latest.get(id_)
        return found if isinstance(found, kind) else None

    def code_versions(self) -> list[Code]:
        """The latest of each code that was ever stored, removed ones included."""
        return list(self._codes.values())

    @property
    def tree(self) -> CodeTree:
        self._tree = self._tree or CodeTree(self._codes.values() or starter())
        return self._tree

    def codes(self) -> list[Code]:
        return list(self.tree.codes.values())

    def standing(self, kind: type[R], entry: str | None = None) -> Sequence[R]:
        """What has not been removed, oldest first.

        A mark falls with its code and returns with it. One of a merged code has the code that took it in.
        """
        if (kind, entry) not in self._standing:
            records = self._by_kind[kind] if entry is None else self._by_entry.get(entry, {})
            kept: list[Any] = [it for it in records.values() if type(it) is kind and not it.removed]
            kept.sort(key=attrgetter("at", "id"))
            self._standing[kind, entry] = self._under_current_codes(kept) if kind is Mark else kept
        return self._standing[kind, entry]

    def alike(self, mark: Mark) -> list[Mark]:
        """The stored marks that show as this one: a merge can leave a coder with two on the same words."""
        stored = (it for it in self._by_entry[mark.entry].values() if isinstance(it, Mark) and not it.removed)
        code = self.tree.current(mark.code)
        return [it for it in stored if _WHERE(it) == _WHERE(mark) and self.tree.current(it.code) is code]

    def removed(self, kind: type[R]) -> list[R]:
        return [it for it in self._by_kind[kind].values() if it.removed and isinstance(it, kind)]

    def marks(self, *, by_model: bool) -> list[Mark]:
        return [mark for mark in self.standing(Mark) if mark.by_model == by_model]

    def rulings(self, entry: str | None = None) -> dict[str, Settlement]:
        """By a mark's id, the latest settlement on it."""
        return {id_: it for it in self.standing(Settlement, entry) for id_ in it.marks}

    def upheld(self) -> list[Mark]:
        """People's marks, less those that a settlement went against."""
        overruled = {id_ for id_, it in self.rulings().items() if not it.applies}
        return [mark for mark in self.marks(by_model=False) if mark.id not in overruled]

    def read_by(self) -> dict[tuple[str, bool], set[str]]:
        """For each coder, and whether it is a model: the entries that they coded or marked as read.

        A mark of a removed code counts too, or removing one code would change the figures of the others.
        """
        if self._read is not None:
            return self._read
        read: dict[tuple[str, bool], set[str]] = defaultdict(set)
        records: list[Any] = [*self._by_kind[Mark].values(), *self._by_kind[Reading].values()]
        for record in records:
            if not record.removed:
                read[record.by, record.by_model].add(record.entry)
        self._read = dict(read)
        return self._read

    def annotated(self) -> set[str]:
        """The entries on which anything stands, beyond that they were read."""
        records: list[OnEntry] = [*self.standing(Mark), *self.standing(Memo), *self.standing(Rating)]
        return {record.entry for record in records}

    def _under_current_codes(self, marks: list[Mark]) -> list[Mark]:
        tree = self.tree
        if not any(it.moved_by or it.code not in tree.codes for it in marks):
            return marks
        found: dict[object, Mark] = {}
        for mark in marks:
            if code := tree.current(mark.code):
                shown = mark if code.id == mark.code else mark.model_copy(update={"code": code.id})
                found.setdefault((code.id, _WHERE(mark)), shown)
        return list(found.values())

    def _forget(self, changed: Record) -> None:
        """What was worked out from the records that this one may change."""
        if isinstance(changed, Code):
            self._standing.clear()
        else:
            for entry in (None, changed.entry):
                self._standing.pop((type(changed), entry), None)
            self._read = None if isinstance(changed, Mark | Reading) else self._read

    def _take(self, record: Record) -> None:
        self.history.append(record)
        self._forget(record)
        old = self._latest.get(record.id)
        if old is None or _precedence(record) > _precedence(old):
            if old:
                self._forget(old)
            if old and type(old) is not type(record):
                del self._by_kind[type(old)][old.id]
            self._latest[record.id] = self._by_kind[type(record)][record.id] = record
            if isinstance(record, Code):
                self._codes[record.id], self._tree = record, None
            else:
                self._by_entry[record.entry][record.id] = record

    @contextmanager
    def _connected(self, path: Path) -> Iterator[tuple[sqlite3.Connection, int]]:
        """With SQLite's plain journal, so that the file alone is a whole copy."""
        try:
            with closing(sqlite3.connect(path, 30, isolation_level=None)) as connection:
                [version] = connection.execute("PRAGMA user_version").fetchone()
                if version > VERSION:
                    raise InputError(f"{path}: was written by a newer version of hybrid. Upgrade hybrid.")
                yield connection, version
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: cannot be used ({error}). Check the file, its disk and its folder's rights."
            ) from None


def _precedence(record: Record) -> tuple[int, str]:
    """The same in every copy, even for two versions of one instant."""
    return record.at, record.model_dump_json()
