"""A world.db that is cut short, or is not a run's."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import hybrid
from tests.support.runs import cli, written


def cut(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


def other(script):
    def make(path):
        path.unlink()
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(script)

    return make


ALEMBIC = "CREATE TABLE alembic_version (version_num TEXT);"
DAMAGE = {
    "empty": cut(0),
    "within the header": cut(50),
    "at a page": cut(16384 * 20),
    "within the last page": cut(-512),
    "text": lambda path: path.write_text("name,age\n" * 500),
    "another database": other("CREATE TABLE people (id INTEGER)"),
    "no revision": other(ALEMBIC),
    "another program's revision": other(f"{ALEMBIC} INSERT INTO alembic_version VALUES ('ab12')"),
    "a revision of the same name": other(f"{ALEMBIC} INSERT INTO alembic_version VALUES ('0001')"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_every_command_names_the_file_and_leaves_it_alone(recorded, tmp_path, damage):
    run, out = shutil.copytree(recorded, tmp_path / "run"), ["--out", tmp_path / "out"]
    DAMAGE[damage](path := run / "world.db")
    before = path.read_bytes()
    for command, *words in (
        ["show"],
        ["resume"],
        ["fork", "--year", 1, *out],
        ["report", *out],
        ["network", *out],
        ["interview", "--person", 1, "Why?"],
        ["survey"],
        ["code"],
        ["export", "--format", "csv", *out],
        ["merge", written(tmp_path / "codings.jsonl", "")],
    ):
        done = cli(command, run, *words)
        assert (done.code, str(path) in done.err, "hybrid replay" in done.err) == (2, True, True), done.err
    assert path.read_bytes() == before


def test_damage_that_shows_only_as_rows_are_fetched_is_explained_too(recorded, tmp_path):
    path = shutil.copytree(recorded, tmp_path / "run") / "world.db"
    with closing(sqlite3.connect(path)) as connection:
        [(last,)] = connection.execute("SELECT kind || event || text FROM _memories ORDER BY id DESC LIMIT 1")
    content = bytearray(path.read_bytes())
    page = content.rindex(last.encode()) // 16384 * 16384
    content[page : page + 16384] = bytes(16384)
    path.write_bytes(content)
    with hybrid.open_run(path.parent) as run:
        rows = run.database.execute("SELECT text FROM _memories")
        with pytest.raises(hybrid.HybridError, match=r"world\.db: .*malformed"):
            list(rows)
