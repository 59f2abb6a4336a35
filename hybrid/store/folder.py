"""A run's folder: its database or the pointer to it, its transcript, and the lock of its one writer."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from sqlalchemy import func, inspect, select
from xxhash import xxh32_intdigest

from hybrid.errors import HybridError, InputError, Paused
from hybrid.files import DRAFT, replaced
from hybrid.scenario.trust import confine
from hybrid.store import checkpoints, migrations
from hybrid.store.database import Database
from hybrid.store.postgres import Address, schema_name
from hybrid.user_folders import can_write

SQLITE = "world.db"
POINTER = "database.toml"
TRANSCRIPT = "transcript.jsonl.gz"
_LOCK = ".lock"
_SQLITE_FILES = [SQLITE + draft + part for draft in ("", DRAFT) for part in ("", "-journal", "-wal", "-shm")]


class Folder:
    """`db` is a PostgreSQL address: where to put a new run, or how to reach an old one."""

    def __init__(self, path: str | Path, db: str | None = None) -> None:
        self.path = Path(path).expanduser()
        self.transcript = self.path / TRANSCRIPT
        self._db = db
        self._made = False

    @property
    def holds_run(self) -> bool:
        return (self.path / SQLITE).is_file() or self.is_on_server

    @property
    def is_on_server(self) -> bool:
        """Unlike `address`, this does not need the user to have given that server."""
        return (self.path / POINTER).is_file()

    @property
    def address(self) -> Address | None:
        return Address.read(self.path / POINTER, self._db) if self.is_on_server else None

    def check_free(self) -> None:
        """What a start that was killed left behind is not in the way."""
        if self._db is not None:
            Address.parse(self._db)
        if self.holds_run:
            raise InputError(
                f"{self.path} already holds a run, and no command overwrites one. "
                "Choose another --out, or go on with this one through `hybrid resume`."
            )
        if self.path.exists() and not (self.path.is_dir() and all(map(_is_litter, self.path.iterdir()))):
            raise InputError(f"{self.path} exists and is not an empty folder. Choose another --out.")

    def check_run(self) -> None:
        if self.holds_run:
            for link in filter(Path.is_symlink, self.path.iterdir()):
                confine(link, self.path.absolute(), f"The link {link}")
            return
        if self.path.is_file():
            raise InputError(
                f"{self.path} is a file. Give a run's folder; `hybrid replay` makes one of a transcript."
            )
        raise InputError(f"{self.path} holds no run: it has neither {SQLITE} nor {POINTER}. Check the path.")

    def make(self) -> None:
        self.check_free()
        self._made = not self.path.exists()
        self.make_directory()

    def make_directory(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be made ({error.strerror}). Choose another --out."
            ) from None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """SQLite's lock on an empty file works on every system, and dies with its process."""
        if not all(can_write(it) for it in (self.path, self.path / _LOCK, self.path / SQLITE)):
            raise InputError(
                f"{self.path}: cannot be written. Check its rights, or copy it to a folder of your own."
            )
        try:
            lock = sqlite3.connect(self.path / _LOCK, 1, isolation_level=None)
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path}: cannot be written ({error}). Check its disk and rights."
            ) from None
        with closing(lock):
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error:
                raise self._in_use() from None
            yield

    def is_locked(self) -> bool:
        uri = f"{(self.path / _LOCK).resolve().as_uri()}?mode=ro"
        try:
            with closing(sqlite3.connect(uri, 0, uri=True)) as lock:
                lock.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        return False

    @contextmanager
    def creating(self) -> Iterator[Database]:
        """An empty database to fill in one transaction. The folder holds a run only once that is done."""
        self.check_free()
        self._clear()
        try:
            with self._new_schema(Address.parse(self._db)) if self._db else self._new_file() as database:
                yield database
        except Paused as failure:
            raise InputError(f"No run could be made, so there is none to resume. {failure}") from None

    @contextmanager
    def _new_file(self) -> Iterator[Database]:
        draft = self.path / (SQLITE + DRAFT)
        with closing(Database.sqlite(draft, "rwc")) as database:
            # Most of the file is snapshots, which large pages write with fewer system calls.
            database.execute("PRAGMA page_size = 16384")
            with database.transaction():
                migrations.create(database)
                yield database
            database.execute("PRAGMA journal_mode = WAL")
        draft.replace(self.path / SQLITE)

    @contextmanager
    def _new_schema(self, address: Address) -> Iterator[Database]:
        with closing(Database.postgres(address)) as database, database.transaction():
            # Two new runs must not choose one name.
            database.execute(select(func.pg_advisory_xact_lock(_lock_number(""))))
            name = schema_name(self.path, set(inspect(database.connection).get_schema_names()))
            database.execute(f"CREATE SCHEMA {name}")
            database.execute(f"SET search_path TO {name}")
            migrations.create(database)
            yield database
        address.remember()
        with replaced(self.path / POINTER) as file:
            file.write(replace(address, schema=name).to_toml().encode())

    def connect(self, *, write: bool) -> Database:
        """A writer must hold the folder's lock. Only a writer upgrades an earlier release's database."""
        self.check_run()
        if address := self.address:
            database = Database.postgres(address)
        elif self._db:
            raise InputError(f"{self.path} keeps its run in {SQLITE}, not on a server. Leave out --db.")
        else:
            database = Database.sqlite(self.path / SQLITE, "rw" if write else "ro")
        with database.closed_on_error():
            if address:
                self._enter(database, address.schema, write)
            if not migrations.is_current(database):
                if write:
                    migrations.upgrade(database)
                else:
                    migrations.read_as_current(database, address.schema if address else "main")
            if not write:
                database.forbid_writing()
        return database

    def discard(self) -> None:
        """Remove a run that this process made, and nothing else that the folder holds."""
        with suppress(HybridError):
            if address := self.address:
                with closing(Database.postgres(address)) as database:
                    database.execute(f"DROP SCHEMA {address.schema} CASCADE")
        self._clear()

    def tidy(self) -> None:
        """Leave nothing of a start that failed."""
        if not self.holds_run:
            with suppress(OSError):
                self._clear()
                (self.path / _LOCK).unlink()
                if self._made:
                    self.path.rmdir()

    def _clear(self) -> None:
        for name in (*_SQLITE_FILES, POINTER, POINTER + DRAFT, TRANSCRIPT, TRANSCRIPT + DRAFT):
            (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(self.path / checkpoints.FOLDER, ignore_errors=True)

    def _enter(self, database: Database, schema: str, write: bool) -> None:
        database.execute(f"SET search_path TO {schema}")
        if not write:
            return
        # A copy of the folder points at the same schema. The server needs a moment to see a client die.
        database.execute("SET lock_timeout = '2s'")
        try:
            database.execute(select(func.pg_advisory_lock(_lock_number(schema))))
        except InputError:
            raise self._in_use() from None
        database.execute("RESET lock_timeout")

    def _in_use(self) -> InputError:
        return InputError(
            f"{self.path} is in use by another process. Wait or stop it; `hybrid show` works meanwhile."
        )


def _is_litter(path: Path) -> bool:
    return path.name in (_LOCK, ".DS_Store", POINTER + DRAFT) or path.name.startswith(SQLITE + DRAFT)


def _lock_number(schema: str) -> int:
    return xxh32_intdigest(f"hybrid {schema}".encode()) >> 1
