"""Each limit in docs/input.md. A transcript's are in tests/store, and a template's in tests/minds."""

import pytest

import hybrid
from hybrid.errors import InputError
from hybrid.scenario.files import parse_csv
from hybrid.scenario.materials import Materials
from tests.support.runs import cli, small, written

REFUSED = {
    "agents": ("agents = 5_000_001", "5000000"),
    "years": ("years = 1001", "1000"),
    "agent-years": ("agents = 1_000_000\nyears = 501", "500,000,000"),
    "personas": ("agents = 50_001\npersonas.fraction = 1", "50,000"),
    "reforms": ("[[reforms]]\nyear = 1\nlaw = {}\n" * 201, "at most 200"),
    "file": ("#" * 20_000_001, "20 MB"),
    "toml": ("#" * 5_000_001, "5 MB"),
    "lists": ("a = " + "[" * 20 + "]" * 20, "more than 20 deep"),
    "endless lists": ("a = " + "[" * 100_000, "more than 20 deep"),
    "dotted key": ("a" + ".a" * 100_000 + " = 1", "more than 20 deep"),
    "loop": ("extends = 'mine.toml'", "circle"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_scenario_past_a_limit_exits_2_and_states_it(tmp_path, name):
    text, limit = REFUSED[name]
    done = cli("run", written(tmp_path / "mine.toml", text), "--out", tmp_path / "run")
    assert (done.code, limit in done.err, (tmp_path / "run").exists()) == (2, True, False)


def test_the_largest_population_can_have_its_century_and_its_personas():
    assert hybrid.Scenario.load(agents=5_000_000).years == 100


def test_a_chain_of_files_has_an_end(tmp_path):
    for number in range(16):
        written(tmp_path / f"{number}.toml", f"extends = '{number - 1}.toml'" if number else "seed = 7")
    assert hybrid.Scenario.load(tmp_path / "14.toml").seed == 7
    with pytest.raises(InputError, match="more than 16"):
        hybrid.Scenario.load(tmp_path / "15.toml")


def test_a_population_that_outgrows_the_limit_stops_the_run(monkeypatch):
    monkeypatch.setattr("hybrid.orchestrator.engine.MAX_LIVING", 200)
    with pytest.raises(InputError, match="grown past the limit"):
        hybrid.run(small({"personas.fraction": 0}))


def test_a_table_has_a_most_lines():
    with pytest.raises(InputError, match="500,000 lines"):
        parse_csv("a" + "\n1" * 500_001, "t.csv", ["a"])


@pytest.mark.parametrize(("files", "size"), [(2001, 1), (3, 14_000_000)])
def test_materials_are_bounded_in_number_and_size(files, size):
    with pytest.raises(InputError, match="2,000 files or 40 MB"):
        Materials(dict.fromkeys(map(str, range(files)), "x" * size))


def test_weights_are_bounded_in_depth(tmp_path):
    weights = written(tmp_path / "w.json", "[" * 30 + "]" * 30)
    done = cli("check", "--set", "crowd.learned_share=1", "--set", f"crowd.weights={weights}")
    assert (done.code, "more than 20 deep" in done.err) == (2, True)
