"""A run in an archive."""

import shutil
from contextlib import closing

import pytest

import hybrid
from hybrid.review.corpus.catalog import open_runs
from hybrid.store.folder import Folder
from hybrid.store.post_run_journal import PostRunJournal
from hybrid.store.side_files import SideFile
from tests.support.release import STORED, V1, assert_whole, released
from tests.support.rights import read_only, unprivileged
from tests.support.runs import all_bytes, cli, one


@pytest.fixture
def run(recorded, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return shutil.copytree(recorded, tmp_path / "archive")


def records_in(run):
    with open_runs([run]) as (corpus,):
        return [it.model_dump_json() for it in corpus.codings.history]


def test_it_is_shown_exported_and_interviewed(run, tmp_path):
    who = one(run, "SELECT MIN(person_id) FROM decisions")
    with read_only(run):
        for words in (
            ["show", run],
            ["interview", run, "--person", who, "Why?"],
            ["export", run, "--format", "csv", "--out", tmp_path / "tables"],
        ):
            done = unprivileged(cli, *words)
            assert done.code == 0, done.err
        assert "--out" in unprivileged(cli, "report", run).err
        done = unprivileged(cli, "resume", run)
    assert (done.code, f"{run}: cannot be written" in done.err) == (2, True)


def test_that_of_the_first_release_is_whole(tmp_path):
    with read_only(released(STORED[0], tmp_path / "run")) as run:
        unprivileged(assert_whole, run, STORED[0])


@pytest.mark.parametrize("left_out", [(), ("*-shm",)], ids=["with its index", "without"])
def test_what_a_killed_run_left_in_its_log_is_read(run, tmp_path, left_out):
    with closing(Folder(run).connect(write=True)) as database:
        database.execute("UPDATE _people SET name = 'In the log'")
        copy = shutil.copytree(run, tmp_path / "killed", ignore=shutil.ignore_patterns(*left_out))
    with read_only(copy):
        assert unprivileged(one, copy, "SELECT DISTINCT name FROM people") == "In the log"


def test_new_codings_go_to_the_state_folder_and_join_the_old(run, tmp_path):
    assert cli("code", run, "--only", "last=1").code == 0
    old, before = records_in(run), all_bytes(run)
    with read_only(run):
        done = unprivileged(cli, "code", run)
        both = unprivileged(records_in, run)
    (kept,) = (tmp_path / "state").rglob("codings.db")
    assert (done.code, done.err.count(f"new codings go to {kept}")) == (0, 1)
    assert set(old) < set(both)
    assert len(both) == len(set(both))
    assert (records_in(run), all_bytes(run)) == (both, before)


def test_with_nowhere_to_write_it_is_still_read(run, tmp_path):
    with read_only(tmp_path):
        assert unprivileged(records_in, run) == []
        done = unprivileged(cli, "code", run)
    assert (done.code, "set XDG_STATE_HOME" in done.err) == (2, True)


def test_paid_replies_are_kept_in_the_state_folder(run, tmp_path, caplog):
    shutil.unpack_archive(V1 / "run.zip", tmp_path / "old")
    (call,) = PostRunJournal(next((tmp_path / "old").rglob("asides.jsonl"))).calls
    with hybrid.open_run(run) as opened:
        file = SideFile.of_run(run / "asides.jsonl", opened.config.settings)
    with read_only(run):
        unprivileged(lambda: PostRunJournal(file).record(call))
    assert PostRunJournal(file).calls == [call]
    assert f"new paid replies go to {tmp_path / 'state'}" in caplog.text
