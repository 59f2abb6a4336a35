"""Making a database, and opening one that an earlier release made. Alembic is imported only to upgrade.

To change a table, edit schema.py, add a revision under versions/, and add its id to REVISIONS. A revision
only adds tables, and columns that may be NULL, so that a run can be read as it is. A new column of `yearly`
needs no revision. Views hold no data: they are dropped before an upgrade and made again after it.
"""

from pathlib import Path

from sqlalchemy import Column, MetaData, String, Table, inspect, select
from sqlalchemy.schema import CreateIndex, CreateTable

from hybrid.errors import InputError
from hybrid.store.database import Database
from hybrid.store.schema import metadata, run, years
from hybrid.store.sqlite_file import REMAKE
from hybrid.store.views import VIEWS

#: Oldest first.
REVISIONS = ("0001", "0002", "0003")

_version = Table("alembic_version", MetaData(), Column("version_num", String(32), primary_key=True))


def create(database: Database) -> None:
    for table in (*metadata.tables.values(), _version):
        database.execute(CreateTable(table))
        for index in table.indexes:
            database.execute(CreateIndex(index))
    database.insert(_version, {"version_num": REVISIONS[-1:]})
    _create_views(database)


def is_current(database: Database) -> bool:
    try:
        revision = database.execute(select(_version)).scalar()
        # Other programs use Alembic too, and their databases must be neither upgraded nor taken for newer.
        database.rows(select(run.c.plan).limit(0))
        if revision is None:
            raise InputError(f"{database.where}: holds no run.")
    except InputError as error:
        cause = str(error).removesuffix(f" {REMAKE}")
        raise InputError(f"Not the database of a run, or a damaged one. {cause} {REMAKE}") from None
    if revision not in REVISIONS:
        raise InputError(f"{database.where}: was written by a newer version of hybrid. Upgrade hybrid.")
    return revision == REVISIONS[-1] and not _lacking(database, years)


def upgrade(database: Database) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": database.connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    with database.transaction():
        for name in VIEWS:
            database.execute(f"DROP VIEW IF EXISTS {name}")
        command.upgrade(config, "head")
        for name in _lacking(database, years):
            database.execute(f"ALTER TABLE {years.name} ADD COLUMN {name} {_type(database, years.c[name])}")
        _create_views(database)


def read_as_current(database: Database, schema: str) -> None:
    """Let this connection alone see today's tables and views, with NULL for what the run did not record."""
    held = set(inspect(database.connection).get_table_names(schema))
    for name, table in metadata.tables.items():
        if lacking := _lacking(database, table) if name in held else table.c.keys():
            columns = (
                f"CAST(NULL AS {_type(database, it)}) AS {it.name}" if it.name in lacking else it.name
                for it in table.c
            )
            source = f"FROM {schema}.{name}" if name in held else "WHERE 1 = 0"
            database.execute(f"CREATE TEMPORARY VIEW {name} AS SELECT {', '.join(columns)} {source}")
    _create_views(database, "TEMPORARY")


def _lacking(database: Database, table: Table) -> list[str]:
    with database.execute(f"SELECT * FROM {table.name} LIMIT 0") as result:
        held = set(result.keys())
    return [column.name for column in table.c if column.name not in held]


def _type(database: Database, column: Column[object]) -> str:
    return column.type.compile(database.connection.dialect)


def _create_views(database: Database, how: str = "") -> None:
    for name, query in VIEWS.items():
        database.execute(f"CREATE {how} VIEW {name} AS {query}")
