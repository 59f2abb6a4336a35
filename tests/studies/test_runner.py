import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

import hybrid
from hybrid.store.folder import Folder
from hybrid.studies.trial import Trial
from tests.support.runs import all_bytes, cli, served
from tests.support.server import Server, at_random
from tests.support.studies import TINY, crowd, study, trials

COMPARE = ("compare", "monogamy", "sps", *TINY, "--seeds", 3)
PAIR = crowd("monogamy"), crowd("sps", {"crowd.learned_share": 0.3})


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    return hybrid.compare(*PAIR, 12, folder, workers=1), trials(folder)


@pytest.mark.slow
def test_local_processes_give_the_same_study_from_a_script_with_no_main_guard(alone, tmp_path):
    script = tmp_path / "script.py"
    lines = [
        "import hybrid",
        "from tests.studies.test_runner import PAIR",
        f"hybrid.compare(*PAIR, 12, {str(tmp_path / 'out')!r}, workers=2)",
    ]
    script.write_text("\n".join(lines))
    subprocess.run(
        [sys.executable, script], check=True, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    )
    assert trials(tmp_path / "out") == alone[1]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_study_though_a_worker_is_killed(alone, tmp_path):
    from distributed import Client

    def start(role, *words):
        command = [
            sys.executable,
            "-m",
            "dask",
            role,
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        where = ["--scheduler-file", tmp_path / "scheduler.json"]
        process = stack.enter_context(
            subprocess.Popen([*command, *where, *words], stderr=subprocess.DEVNULL, cwd=tmp_path)
        )
        stack.callback(process.kill)
        return process

    def kill_half_way():
        while not stopped.wait(0.005):
            if (held := len(list(tmp_path.glob("out/trials/*.json")))) >= 12:
                first.send_signal(signal.SIGKILL)
                return held_at_the_kill.append(held)
        return None

    with ExitStack() as stack:
        start("scheduler", "--port=0")
        first, _ = (start("worker", "--no-nanny", "--nthreads=1") for _ in range(2))
        with Client(scheduler_file=tmp_path / "scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            client.run(exec, "import hybrid.studies.workers")
            address = client.scheduler.address
        stopped, held_at_the_kill = threading.Event(), []
        stack.callback(stopped.set)
        threading.Thread(target=kill_half_way).start()
        found = hybrid.compare(*PAIR, 12, tmp_path / "out", scheduler=address)
    assert held_at_the_kill[0] < len(alone[1])
    assert (found, trials(tmp_path / "out")) == alone


def test_a_study_goes_on_where_it_stopped_and_mends_a_damaged_trial(tmp_path, monkeypatch):
    perform, performed = Trial.run, []

    def counted(*order):
        if len(performed) == 4 and stopping:
            raise KeyboardInterrupt
        performed.append(order)
        return perform(*order)

    monkeypatch.setattr(Trial, "run", counted)
    stopping = True
    paused = cli(*COMPARE, "--out", tmp_path / "parts")
    assert (paused.code, len(trials(tmp_path / "parts"))) == (3, 4)
    assert "not finished" in cli("report", tmp_path / "parts").err
    next((tmp_path / "parts" / "trials").iterdir()).write_text("{")
    stopping = False
    resumed = study(*COMPARE, "--out", tmp_path / "parts")
    assert len(performed) == 12 + 1
    assert resumed["differences"] == study(*COMPARE, "--out", tmp_path / "whole")["differences"]
    del performed[:]
    study(*COMPARE, "--seeds", 4, "--out", tmp_path / "parts")
    assert len(performed) == 4


def test_a_folder_in_the_way_or_in_use_is_left_alone(tmp_path):
    study(*COMPARE, "--out", out := tmp_path / "study")
    before = all_bytes(tmp_path)
    assert "another study" in cli(*COMPARE, "--seed", 9, "--out", out).err
    assert "not an empty folder" in cli(*COMPARE, "--out", tmp_path).err
    with Folder(out).locked():
        assert "in use" in cli(*COMPARE, "--out", out).err
    assert all_bytes(tmp_path) == before


def test_a_model_is_called_only_with_a_budget_which_all_runs_share(tmp_path):
    with Server(at_random) as server:
        settings = served(server) | {"personas.fraction": 0.1, "llm.price_input": 10, "llm.price_output": 10}
        sets = [f"--set={key}={value}" for key, value in settings.items()]
        words = ("compare", "monogamy", "sps", *TINY, "--years", 2, "--seeds", 2, *sets, "--out", tmp_path)

        def spent():
            return (server.input_tokens + server.output_tokens) * 10 / 1e6

        refused = cli(*words)
        assert (refused.code, "--budget" in refused.err, spent()) == (2, True, 0)
        paused = cli(*words, "--budget", 0.9)
        assert (paused.code, len(list(tmp_path.glob("runs/*"))) > 1) == (3, True)
        assert 0.6 < spent() <= 0.9
        found = study(*words, "--budget", 10)
        assert sum(it["cost_usd"] for it in found["personas"].values()) == pytest.approx(spent())
        assert found["personas"]["sps"]["sources"] == ["model"]
        page = (tmp_path / "report.html").read_text()
        assert (server.url("openai") in page, "--set llm.model=openai/gpt-6-luna" in page) == (False, True)


def test_a_scheduler_that_is_no_address_is_named(tmp_path):
    done = cli(*COMPARE, "--scheduler", "nonsense://here", "--out", tmp_path)
    assert (done.code, "no Dask scheduler" in done.err) == (2, True)
