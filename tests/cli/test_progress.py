"""A command says what it is doing while it is silent. The tests wait for that, and time nothing."""

import io
import time

import numba
import pytest
from rich.console import Console

from hybrid.cli import indicator
from hybrid.cli.indicator import INDICATOR, doing
from hybrid.cli.progress import ProgressBar
from hybrid.store import queries
from tests.support.runs import cli


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(indicator, "BAR_AFTER", 0)
    monkeypatch.setattr(indicator, "LINE_AFTER", 0)


def wait_for(words, stream):
    deadline = time.monotonic() + 30
    while words not in stream.getvalue():
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.01)


def test_a_command_with_no_bar_of_its_own_logs_what_keeps_it_and_leaves_its_json_alone(recorded, monkeypatch):
    def slowly(*_):
        wait_for("Reading the run\n", Console(stderr=True).file)
        return []

    monkeypatch.setattr(queries, "search", slowly)
    done = cli("show", recorded, "--search", "love", "--json")
    assert done.json == {"matches": []}
    assert done.err.count("Reading the run\n") == 1


def test_a_terminal_has_a_bar_that_gives_way_to_what_is_printed():
    screen = Console(file=(stream := io.StringIO()), force_terminal=True, force_interactive=True, width=100)
    with INDICATOR.shown(screen), ProgressBar("sps") as bar:
        bar.year_done(3, 10, {"calls": 12, "cost_usd": 0.5}, again=False)
        wait_for("12 calls, $0.50", stream)
        with INDICATOR.hidden():
            cleared = stream.getvalue()
            doing("Something else")
            time.sleep(0.3)
            assert stream.getvalue() == cleared
        wait_for("Something else", stream)
    assert "sps: Year 3 of 10" in cleared
    assert cleared.endswith("\x1b[2K")


def test_compiling_is_shown_in_place_of_the_work_that_needs_it():
    stream = io.StringIO()

    def typed_slowly(number):
        wait_for("Compiling the engine", stream)
        return lambda number: number

    def helper(number):
        return number

    numba.extending.overload(helper)(typed_slowly)
    with INDICATOR.shown(Console(file=stream)), ProgressBar() as bar:
        assert numba.njit(lambda number: helper(number))(1) == 1
        bar.status("Founding the population")
        wait_for("Founding the population", stream)


def test_the_demo_prints_model_dialogue_before_it_simulates_anything(tmp_path, monkeypatch):
    def stop(*_, **__):
        raise SystemExit(9)

    monkeypatch.setattr("hybrid.orchestrator.engine.Engine.advance", stop)
    done = cli("demo", "--out", tmp_path)
    assert done.code == 9
    assert all(words in done.out for words in ("Conversation 17", "[model]", "Model-written"))
