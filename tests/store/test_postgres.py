import shutil
from contextlib import closing

import pytest

import hybrid
from hybrid.errors import InputError
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.store.folder import Folder
from tests.support.postgres import PASSWORD, shared_server
from tests.support.review import reviewing
from tests.support.runs import all_bytes, cli, flags, one, small, transcript_of, views


@pytest.fixture
def db():
    return shared_server().url()


def test_several_runs_share_a_database_and_equal_sqlite(recorded, db, tmp_path):
    hybrid.run(small(years=8), tmp_path / "a/run", db=db)
    crowd = small({"personas.fraction": 0}, years=30)
    hybrid.run(crowd, tmp_path / "b/run", db=db)
    hybrid.run(crowd, tmp_path / "crowd")
    assert views(tmp_path / "b/run", db) == views(tmp_path / "crowd")
    assert views(tmp_path / "a/run", db) == views(recorded)
    assert transcript_of(tmp_path / "a/run") == transcript_of(recorded)
    assert one(tmp_path / "b/run", "SELECT COUNT(*) FROM yearly WHERE 'a :b' LIKE '%b'", db) == 31
    assert not (tmp_path / "a/run/world.db").exists()
    assert PASSWORD.encode() not in all_bytes(tmp_path)


def test_every_reading_command_agrees_with_sqlite(recorded, db, tmp_path, monkeypatch):
    hybrid.replay(recorded, tmp_path / "run", db=db)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    who, talk = (
        one(recorded, "SELECT MIN(person_id) FROM decisions"),
        one(recorded, "SELECT MIN(id) FROM conversations"),
    )
    for words in (
        ["show"],
        ["show", "--person", who],
        ["show", "--conversation", talk, "--prompts"],
        ["survey"],
    ):
        here, there = (
            cli(*words, path, "--json").json | {"path": ""} for path in (recorded, tmp_path / "run")
        )
        assert here == there
    fork = hybrid.fork(tmp_path / "run", 3, tmp_path / "fork")
    assert fork.digest == one(recorded, "SELECT digest FROM yearly WHERE year = 8")


@pytest.mark.parametrize("password", ["wrong-Pw-1234", "with@sign-1234"])
def test_a_bad_password_is_not_repeated_and_leaves_no_folder(password, tmp_path):
    done = cli("run", *flags(), "--out", tmp_path / "run", "--db", shared_server().url(password))
    assert done.code == 2
    assert "1234" not in done.out + done.err
    assert not (tmp_path / "run").exists()


def test_a_copy_of_the_folder_cannot_be_a_second_writer(db, tmp_path):
    hybrid.run(small(years=1), tmp_path / "run", db=db)
    shutil.copytree(tmp_path / "run", tmp_path / "copy")
    with closing(Folder(tmp_path / "run", db).connect(write=True)), pytest.raises(InputError, match="in use"):
        hybrid.resume(tmp_path / "copy", db=db)


def test_a_server_that_goes_away_pauses_the_run(recorded, db, tmp_path):
    class Outage(ProgressCallback):
        def year_done(self, year, *_, **__):
            if year == 3:
                shared_server().stop()

    try:
        paused = hybrid.run(small(years=8), tmp_path / "run", db=db, watcher=Outage())
    finally:
        shared_server().start()
    assert (paused.status, paused.years) == ("paused", 3)
    hybrid.resume(tmp_path / "run", db=db)
    assert views(tmp_path / "run", db) == views(recorded)


def test_giving_the_address_is_enough_to_fork_and_review_from_another_account(db, tmp_path, monkeypatch):
    hybrid.run(small(agents=100, years=2), tmp_path / "run", db=db)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "second"))
    assert "not given before" in cli("fork", tmp_path / "run", "--year", 1, "--out", tmp_path / "fork").err
    assert hybrid.fork(tmp_path / "run", 1, tmp_path / "fork", db=db).status == "finished"
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "third"))
    with reviewing(tmp_path / "run", db=db) as reader:
        assert "100" in reader.page(reader.run).words
