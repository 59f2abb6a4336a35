"""One connection to a run's database, which turns the drivers' failures into errors for the user."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Column, CursorResult, Engine, Executable, NullPool, Table, create_engine, event, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from hybrid.errors import HybridError, InputError, Paused
from hybrid.store.postgres import Address
from hybrid.store.sqlite_file import REMAKE, UNSHARED, is_cut_short, reading_options
from hybrid.values import plain

Row = dict[str, Any]

# Transactions are begun by hand, so that reading never holds one open.
_OPTIONS: dict[str, Any] = {"poolclass": NullPool, "isolation_level": "AUTOCOMMIT", "hide_parameters": True}
#: A statement of many rows takes half the time a row. What is left over goes singly.
_ROWS_AT_ONCE = (24, 1)
#: 16 MB of cache. Emptying the log waits for the disk, so it may first grow to 64 MB.
_WRITING = ("cache_size = -16000", "wal_autocheckpoint = 4000")
#: SQLite's codes for a locked file, a lack of memory, a failed write and a full disk.
_PASSING_CODES = (5, 7, 10, 13)
#: PostgreSQL's classes for a lost connection, a lack of resources, a shutdown and a failed write.
_PASSING_STATES = ("08", "53", "57", "58")


class Database:
    def __init__(self, engine: Engine, where: str, scrub: Callable[[str], str] = str) -> None:
        self.where = where
        self.is_sqlite = engine.dialect.name == "sqlite"
        self._scrub = scrub
        self._durable: bool | None = None
        self._in_transaction = False
        try:
            self.connection = engine.connect()
        except DBAPIError as error:
            hint = "" if self.is_sqlite else " Check the server, and give any password in PGPASSWORD or --db."
            raise InputError(f"{where}: cannot be opened ({self._cause(error)}).{hint}") from None
        self._sqlite = self.connection.connection.driver_connection if self.is_sqlite else None
        event.listen(self.connection, "before_cursor_execute", _with_plain_values, retval=True)
        if self.is_sqlite:
            # SQLite reads a row only when it is fetched, so damage can show long after `execute`.
            event.listen(engine, "handle_error", self._on_error)

    @classmethod
    def sqlite(cls, path: Path, mode: str) -> Self:
        """`mode` is ro, rw or rwc. A reader goes on to call `forbid_writing`."""
        options = reading_options(path) if mode == "ro" else f"mode={mode}"
        uri = f"{path.resolve().as_uri()}?{options}"
        connect = partial(sqlite3.connect, uri, 10, uri=True, check_same_thread=False)
        database = cls(create_engine("sqlite://", creator=lambda: connect(), **_OPTIONS), str(path))
        with database.closed_on_error():
            if options == UNSHARED:
                database.execute("PRAGMA locking_mode = EXCLUSIVE")
            for setting in () if mode == "ro" else _WRITING:
                database.execute(f"PRAGMA {setting}")
            if is_cut_short(path, database.execute("PRAGMA page_size").scalar_one()):
                raise InputError(f"{path}: is cut short or damaged. {REMAKE}")
        return database

    @classmethod
    def postgres(cls, address: Address) -> Self:
        engine = create_engine(
            address.url.set(drivername="postgresql+psycopg"),
            connect_args={"connect_timeout": address.url.query.get("connect_timeout", 5), **address.secrets},
            paramstyle="format",
            client_encoding="utf8",
            **_OPTIONS,
        )
        return cls(engine, str(address.url), address.scrub)

    def execute(self, statement: str | Executable, values: Any = None) -> CursorResult[*tuple[Any, ...]]:
        """A string goes straight to the driver."""
        if self.connection.invalidated:
            # A new connection would hold neither the run's lock nor its schema.
            raise Paused(f"The connection to {self.where} was lost. What was committed is safe.")
        try:
            if isinstance(statement, str):
                return self.connection.exec_driver_sql(statement, values)
            return self.connection.execute(statement, values)
        except DBAPIError as error:
            raise self._explained(error) from None

    def rows(self, statement: Executable, values: Mapping[str, Any] | None = None) -> list[Row]:
        return self.table(statement, values)[1]

    def table(
        self, statement: Executable, values: Mapping[str, Any] | None
    ) -> tuple[tuple[str, ...], list[Row]]:
        """The names of the columns, and the rows."""
        result = self.execute(statement, values)
        try:
            names = tuple(map(str, result.keys()))
            return names, [dict(zip(names, row, strict=True)) for row in result.all()]
        except DBAPIError as error:
            raise self._explained(error) from None

    def rows_among(self, column: Column[Any], values: Iterable[Any]) -> list[Row]:
        """The rows in which a column has one of the values, however many there are."""
        wanted = sorted(values)
        parts = (wanted[first : first + 900] for first in range(0, len(wanted), 900))
        return [row for part in parts for row in self.rows(select(column.table).where(column.in_(part)))]

    def insert(self, table: Table, columns: Mapping[str, Iterable[Any]], *, or_ignore: bool = False) -> None:
        """Insert by columns. Core's own handling of each row would cost more than the year it records."""
        values, done = tuple(chain.from_iterable(zip(*columns.values(), strict=False))), 0
        for count in _ROWS_AT_ONCE:
            size = count * len(columns)
            if groups := [values[at : at + size] for at in range(done, len(values) - size + 1, size)]:
                statement = _insert(table.name, tuple(columns), self._mark, count)
                self._many(statement + " ON CONFLICT DO NOTHING" * or_ignore, groups)
                done += size * len(groups)

    def insert_rows(self, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
        if rows:
            self.insert(table, {name: [row[name] for row in rows] for name in rows[0]})

    def update(self, table: Table, ids: Iterable[Any], columns: Mapping[str, Iterable[Any]]) -> None:
        if rows := list(zip(*columns.values(), ids, strict=False)):
            self._many(_update(table.name, tuple(columns), self._mark), rows)

    @contextmanager
    def transaction(self, *, durable: bool = True) -> Iterator[None]:
        """Any commit survives the death of the process; a `durable` one survives a power cut too."""
        if self._in_transaction:
            yield
            return
        if durable != self._durable:
            sqlite, postgres = ("FULL", "on") if durable else ("NORMAL", "off")
            self.execute(
                f"PRAGMA synchronous = {sqlite}" if self.is_sqlite else f"SET synchronous_commit = {postgres}"
            )
            self._durable = durable
        try:
            self._in_transaction = True
            self.execute("BEGIN")
            yield
            self.execute("COMMIT")
        except BaseException:
            # A full disk or a lost connection has already ended the transaction.
            with suppress(HybridError, SQLAlchemyError):
                self.execute("ROLLBACK")
            raise
        finally:
            self._in_transaction = False

    @contextmanager
    def closed_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise

    def forbid_writing(self) -> None:
        self.execute("PRAGMA query_only = 1" if self.is_sqlite else "SET default_transaction_read_only = on")

    def close_in_haste(self) -> None:
        """Empty SQLite's log without waiting for the disk. A power cut just after may damage the file."""
        if self.is_sqlite:
            with suppress(HybridError, SQLAlchemyError):
                self.execute("PRAGMA synchronous = OFF")
        self.close()

    def close(self) -> None:
        with suppress(SQLAlchemyError):
            self.connection.close()

    @property
    def _mark(self) -> str:
        return "?" if self.is_sqlite else "%s"

    def _many(self, statement: str, rows: list[tuple[Any, ...]]) -> None:
        """SQLite is called directly, as most of a year's statements are quicker than Core's own work."""
        if self._sqlite is None:
            self.execute(statement, rows)
            return
        try:
            self._sqlite.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self._explained(DBAPIError(statement, None, error)) from None

    def _on_error(self, context: ExceptionContext) -> HybridError | None:
        error = context.sqlalchemy_exception
        return self._explained(error) if isinstance(error, DBAPIError) else None

    def _cause(self, error: DBAPIError) -> str:
        return self._scrub(str(error.orig).strip().partition("\n")[0])

    def _explained(self, error: DBAPIError) -> HybridError:
        code, state = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF, getattr(error.orig, "sqlstate", "")
        if (
            code in _PASSING_CODES
            or error.connection_invalidated
            or (state or "").startswith(_PASSING_STATES)
        ):
            cure = "Free some space on its disk" if self.is_sqlite else "Check the server and its disk"
            return Paused(f"{self.where} failed ({self._cause(error)}). {cure}. Nothing stored is lost.")
        cure = f" {REMAKE}" * (code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB))
        return InputError(f"{self.where}: {self._cause(error)}.{cure}")


def _with_plain_values(
    _connection: object, _cursor: object, statement: str, values: Any, _context: object, many: bool
) -> tuple[str, Any]:
    """A user's NumPy number may reach any condition. Rows in bulk are hybrid's own, and already plain."""
    return statement, values if many else plain(values)


@cache
def _insert(table: str, columns: tuple[str, ...], mark: str, count: int) -> str:
    row = f"({', '.join([mark] * len(columns))})"
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES {', '.join([row] * count)}"


@cache
def _update(table: str, columns: tuple[str, ...], mark: str) -> str:
    return f"UPDATE {table} SET {', '.join(f'{column} = {mark}' for column in columns)} WHERE id = {mark}"
