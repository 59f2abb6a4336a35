import signal
import threading
import time

import pytest

import hybrid
from benchmarks.crashes import kills
from hybrid.orchestrator.progress import ProgressCallback
from tests.support.postgres import shared_server
from tests.support.runs import cli, finish, flags, one, served, small, spawn, views
from tests.support.server import Server, at_random


@pytest.mark.slow
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_killed_run_resumes_and_pays_again_only_for_calls_in_flight(tmp_path, database):
    done = list(kills(tmp_path, shared_server().url() if database == "postgresql" else None, 3, 1, years=4))
    assert [kill.is_safe for kill in done] == [True] * 3, done
    assert done[1].stage == "writing a checkpoint"


@pytest.mark.slow
def test_a_running_run_can_be_read_refuses_a_second_writer_and_pauses_on_ctrl_c(tmp_path):
    held, release, path = threading.Event(), threading.Event(), tmp_path / "run"

    def stall(asked):
        if len(server.requests) == clean.llm["calls"] * 3 // 2:
            held.set()
            release.wait(120)
        return at_random(asked)

    with Server() as server:
        clean = hybrid.run(small(served(server)))
        server.behaviour = stall
        process = spawn("run", *flags(served(server)), "--out", path, "--json")
        try:
            assert held.wait(240)
            watching, second = cli("show", path, "--json").json, cli("resume", path)
            assert watching["status"] == "running"
            assert watching["years"] == one(path, "SELECT MAX(year) FROM yearly")
            assert (second.code, "in use by another process" in second.err) == (2, True)
            assert cli("run", *flags(), "--out", path).code == 2
            process.send_signal(signal.SIGINT)
            time.sleep(0.3)
        finally:
            release.set()
            done = finish(process)
        assert (done.code, done.json["status"]) == (3, "paused")
        assert f"hybrid resume {path}" in done.err
        assert (path / "transcript.jsonl.gz").exists()
        assert hybrid.resume(path).digest == clean.digest
        assert server.delivered == 2 * clean.llm["calls"]


def test_sigterm_pauses_too(tmp_path):
    class Terminate(ProgressCallback):
        def year_done(self, year, *_, **__):
            assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
            if year == 2:
                signal.raise_signal(signal.SIGTERM)

    result = hybrid.run(small(), tmp_path, watcher=Terminate())
    assert (result.status, result.years) == ("paused", 2)


@pytest.mark.slow
def test_a_full_disk_leaves_a_run_that_resumes(tmp_path):
    """A limit on the size of files fails a write just as a full disk does."""
    hybrid.run(small(years=12), tmp_path / "whole")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2_500_000, 2_500_000))"
    done = finish(spawn("run", *flags({"years": 12}), "--out", tmp_path / "run", "--json", before=limit))
    assert (done.code, done.json["status"]) == (3, "paused")
    assert "Free some space" in done.err
    assert "Traceback" not in done.err
    assert done.json["years"] == one(tmp_path / "run", "SELECT MAX(year) FROM yearly") < 12
    hybrid.resume(tmp_path / "run")
    assert views(tmp_path / "run") == views(tmp_path / "whole")
