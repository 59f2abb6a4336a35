import numpy as np
import pytest

import hybrid
from hybrid.errors import InputError
from tests.api.test_model_function import mind
from tests.support.runs import served, small
from tests.support.server import Server


def test_stepping_running_and_replaying_give_the_same_years(recorded, tmp_path):
    sim = hybrid.Simulation(small(years=8))
    with hybrid.open_run(recorded) as run:
        yearly, states = run.result().yearly, [run.state(year) for year in range(9)]
    for year in range(9):
        assert year == 0 or sim.step() == yearly[year]
        assert sim.year == year
        assert {name: it.tolist() for name, it in sim.state().items()} == {
            name: it.tolist() for name, it in states[year].items()
        }
    assert hybrid.replay(recorded, tmp_path).digest == yearly[-1]["digest"]
    assert sim.step()["year"] == 9


@pytest.mark.slow
def test_changes_equal_forks_of_forks(recorded, tmp_path):
    with Server() as server:
        changes = {3: {"law.max_companions": 0}, 5: served(server) | {"law.stigma": 0}, 8: {"years": 9}}
        sim, parent = hybrid.Simulation(small(years=8)), recorded
        for year, change in changes.items():
            while sim.year < year:
                sim.step()
            sim.change(change)
            result, parent = hybrid.fork(parent, year, tmp_path / str(year), change), tmp_path / str(year)
        assert sim.step() == result.yearly[9]
    assert result.yearly[9]["companionships"] == 0
    with pytest.raises(InputError, match="cannot change seed"):
        sim.change({"seed": 2})


def test_it_takes_a_policy_a_model_and_measures_as_a_run_does():
    class Eager:
        def decide(self, questions):
            return questions.choose(np.sqrt(questions.chances) / 2)

    own = {"policy": Eager(), "model": mind, "measures": {"richest": lambda state: state["wealth"].max()}}
    sim = hybrid.Simulation(small(), **own)
    assert [sim.step() for _ in range(3)] == hybrid.run(small(years=3), **own).yearly[1:]


def test_after_an_error_within_a_year_it_refuses_to_go_on():
    sim = hybrid.Simulation(small(), model=lambda request: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.step()
    assert (sim.year, len(sim.state()["id"])) == (0, 300)
    with pytest.raises(InputError, match="cannot go on"):
        sim.step()
