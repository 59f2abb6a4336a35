import subprocess
import sys

import numpy as np
import pytest

import hybrid
from hybrid.errors import InputError, ReplayMismatch
from hybrid.orchestrator.progress import ProgressCallback
from tests.support.runs import Interrupt, cli, one, query, small, transcript_of, views


class Childless:
    """Says yes to whatever is allowed, except to leaving and to a child."""

    def decide(self, questions):
        return questions.legal[:, 1] & (questions.kind.name not in ("child", "maintain"))


def test_a_stored_run_equals_one_in_memory_and_its_result_follows_from_the_rows(tmp_path):
    stored, unstored = hybrid.run(small(), tmp_path), hybrid.run(small())
    assert (stored.digest, stored.metrics, stored.llm) == (unstored.digest, unstored.metrics, unstored.llm)
    assert stored.agent_years == one(tmp_path, "SELECT SUM(population) FROM yearly WHERE year > 0")
    assert stored.metrics["mean_tfr"] == pytest.approx(one(tmp_path, "SELECT AVG(tfr) FROM yearly"))
    assert stored.metrics["wealth_gini"] == one(tmp_path, "SELECT wealth_gini FROM yearly WHERE year = 6")
    assert stored.llm["calls"] == one(tmp_path, "SELECT COUNT(*) FROM calls") > 0
    assert hybrid.run(small(seed=2)).digest != stored.digest


def test_a_paused_run_resumes_and_so_does_its_replay(tmp_path):
    hybrid.run(small(), tmp_path / "whole")
    paused = hybrid.run(small(), tmp_path / "run", watcher=Interrupt(2))
    assert (paused.status, paused.years) == ("paused", 2)
    assert one(tmp_path / "run", "SELECT MIN(seen_year) FROM people WHERE death_year IS NULL") == 2
    copy = hybrid.replay(tmp_path / "run", tmp_path / "copy")
    assert (copy.status, copy.digest) == ("paused", paused.digest)
    for path in (tmp_path / "run", tmp_path / "copy", tmp_path / "run"):
        assert hybrid.resume(path).status == "finished"
        assert views(path) == views(tmp_path / "whole")
        assert transcript_of(path) == transcript_of(tmp_path / "whole")


def test_ctrl_c_before_the_founding_is_a_pause_too(tmp_path):
    class Hasty(ProgressCallback):
        def status(self, activity):
            if "Founding" in activity:
                raise KeyboardInterrupt

    paused = hybrid.run(small(years=1), tmp_path, watcher=Hasty())
    assert (paused.status, paused.digest) == ("paused", None)
    assert hybrid.resume(tmp_path).digest == hybrid.run(small(years=1)).digest


def test_a_resume_cannot_change_what_is_simulated(tmp_path):
    hybrid.run(small(), tmp_path, watcher=Interrupt(1))
    for key, value in [("law.max_companions", 0), ("llm.model", "inbox"), ("years", 9)]:
        with pytest.raises(InputError, match=f"cannot change {key}.*fork"):
            hybrid.resume(tmp_path, {key: value})


@pytest.mark.parametrize(
    "settings",
    [
        {"agents": 1},
        {"agents": 2, "personas.fraction": 1.0},
        {"agents": 40, "population.female_share": 0.0},
        {"agents": 40, "population.female_share": 1.0},
    ],
)
def test_tiny_and_one_sex_populations_die_out_cleanly(tmp_path, settings):
    result = hybrid.run(small(settings, years=115), tmp_path / "run")
    assert (result.status, result.years, result.metrics["population"]) == ("finished", 115, 0)
    assert [result.metrics[key] for key in ("tfr", "wellbeing", "wealth_gini")] == [None] * 3
    assert "Died out" in cli("show", tmp_path / "run").out
    assert hybrid.replay(tmp_path / "run", tmp_path / "again").digest == result.digest


def test_no_years_is_the_founding_alone(tmp_path):
    result = hybrid.run(small(years=0), tmp_path)
    assert (result.status, result.agent_years, result.metrics["mean_tfr"]) == ("finished", 0, None)
    assert "0 years" in cli("show", tmp_path).out


def test_a_policy_of_ones_own_drives_the_crowd_and_is_needed_to_live_the_run_again(tmp_path):
    scenario, path = small({"personas.fraction": 0, "ties.unplanned": 0}), tmp_path / "run"
    assert hybrid.run(scenario, path, policy=Childless(), watcher=Interrupt(2)).years == 2
    with pytest.raises(InputError, match="Childless"):
        hybrid.resume(path)
    result = hybrid.resume(path, policy=Childless())
    assert one(path, "SELECT SUM(births) FROM yearly") == 0 < hybrid.run(scenario).metrics["mean_tfr"]
    assert query(path, "SELECT DISTINCT driver FROM people") == [{"driver": "learned"}]
    assert hybrid.replay(path, tmp_path / "a", policy=Childless(), strict=True).digest == result.digest
    assert not hybrid.replay(path, tmp_path / "b").simulated


def test_a_resume_that_comes_out_differently_stops_before_it_writes(tmp_path):
    class Idle:
        def decide(self, questions):
            return [0] * len(questions)

    hybrid.run(small({"personas.fraction": 0}), tmp_path, policy=Childless(), watcher=Interrupt(2))
    before = views(tmp_path)
    with pytest.raises(ReplayMismatch, match="Year 1"):
        hybrid.resume(tmp_path, policy=Idle())
    assert views(tmp_path) == before


@pytest.mark.parametrize(("choice", "message"), [(256, "not a legal answer"), (0.5, "whole number")])
def test_the_law_binds_a_policy_of_ones_own(choice, message):
    class Lawless:
        def decide(self, questions):
            return np.full(len(questions), choice)

    with pytest.raises(ValueError, match=message):
        hybrid.run(small({"personas.fraction": 0}), policy=Lawless())


def test_importing_and_asking_for_help_load_nothing_heavy():
    program = (
        "import sys, hybrid.cli.app; hybrid.cli.app.make_app(); "
        "print(*{'numpy', 'pydantic', 'sqlalchemy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b""
    assert all(callable(getattr(hybrid, name)) for name in hybrid.__all__)
