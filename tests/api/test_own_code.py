"""Measures and policies, in runs and in comparisons."""

import doctest
import inspect
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest

import hybrid
from hybrid.errors import InputError
from tests.api.test_model_function import mind
from tests.support.runs import Interrupt, cli, small, written

CROWD = {"personas.fraction": 0, "agents": 200}
RICH = {"rich": lambda state: (state["wealth"] > 2e5).mean()}


class Fertile:
    def __init__(self, factor):
        self.factor = factor

    def decide(self, questions):
        chances = questions.chances
        assert chances.sum(axis=1) == pytest.approx(1, abs=1e-5)
        if questions.kind.name == "child":
            chances[:, 1] *= self.factor
        return questions.choose(chances)


def test_the_rules_chances_give_the_rules_run_and_one_part_can_change():
    scenario = small({"jealousy.openness_mean": 1}, years=10)
    usual = hybrid.run(scenario)
    assert hybrid.run(scenario, policy=Fertile(1)).digest == usual.digest
    barren = hybrid.run(small(CROWD | {"ties.unplanned": 0}), policy=Fertile(0)).yearly
    assert sum(row["births"] for row in barren) == 0 < sum(row["unions_begun"] for row in barren)


def test_a_policy_gets_the_questions_on_informal_ties_only_if_it_asks_for_them():
    class Faithful:
        """As one written for the first release might be, it knows each kind by name."""

        def __init__(self):
            self.seen = set()

        def decide(self, questions):
            self.seen.add(questions.kind.name)
            return questions.choose(questions.chances * (questions.kind.name not in ("start", "defy")))

    old, new = Faithful(), Faithful()
    new.also_answers = ["start", "defy"]
    runs = [hybrid.run(small(CROWD, agents=600, years=15), policy=policy) for policy in (old, new)]
    assert old.seen == {"search", "propose", "accept", "consent", "maintain", "child"}
    assert "start" in new.seen
    assert not new.seen & {"secret", "forgive"}
    assert runs[0].digest == hybrid.run(small(CROWD, agents=600, years=15)).digest
    assert runs[0].metrics["informal_ties"] > runs[1].metrics["informal_ties"] == 0
    new.also_answers = ["starts"]
    with pytest.raises(hybrid.HybridError, match=r"also_answers has 'starts'.*Did you mean start"):
        hybrid.run(small(CROWD), policy=new)


def test_a_measure_is_stored_resumed_forked_and_replayed(tmp_path):
    whole = hybrid.run(small(CROWD), measures=RICH | {"none": lambda state: np.nan})
    hybrid.run(small(CROWD), tmp_path / "run", watcher=Interrupt(3))
    resumed = hybrid.resume(tmp_path / "run", measures=RICH | {"none": lambda state: None})
    with hybrid.open_run(tmp_path / "run") as run:
        assert resumed.yearly == whole.yearly == run.result().yearly
        expected = [
            sum(it > 2e5 for it in run.state(year)["wealth"]) / row["population"]
            for year, row in enumerate(whole.yearly)
        ]
    assert [row["rich"] for row in whole.yearly] == pytest.approx(expected)
    assert (whole.metrics["rich"], whole.metrics["none"]) == (whole.yearly[-1]["rich"], None)
    assert hybrid.replay(tmp_path / "run", tmp_path / "again").yearly == whole.yearly
    assert cli("report", tmp_path / "run", "--out", tmp_path / "report").code == 0

    heads = {"heads": lambda state: len(state["id"])}
    fork = hybrid.fork(tmp_path / "run", 2, tmp_path / "fork", {"law.stigma": 0}, measures=heads).yearly
    assert [row["heads"] for row in fork] == [row["population"] for row in fork]
    assert [row["rich"] for row in fork] == [row["rich"] for row in whole.yearly[:3]] + [None] * 4
    assert hybrid.resume(tmp_path / "run", measures=heads).metrics["heads"] == whole.metrics["population"]


def test_a_measure_that_fails_leaves_a_run_that_resumes(tmp_path):
    with pytest.raises(KeyError, match="welth"):
        hybrid.run(
            small(), tmp_path, measures={"late": lambda state: state["born"].max() > 2 and state["welth"]}
        )
    assert hybrid.resume(tmp_path).digest == hybrid.run(small()).digest
    with pytest.raises(TypeError, match="one number"):
        hybrid.run(small(CROWD), measures={"all": lambda state: state["wealth"]})


def test_a_comparison_takes_them_and_knows_when_they_have_changed(tmp_path):
    a, b = small(CROWD, "monogamy"), small(CROWD)
    found = hybrid.compare(a, b, 2, tmp_path, workers=1, policy=Fertile(2), measures=RICH).differences
    runs = [hybrid.run(small(CROWD, seed=seed), policy=Fertile(2), measures=RICH) for seed in (1, 2)]
    assert found["rich"]["b"] == pytest.approx(np.mean([row["rich"] for it in runs for row in it.yearly[1:]]))
    assert found["tfr"]["b"] == pytest.approx(np.mean([it.metrics["mean_tfr"] for it in runs]))
    assert hybrid.compare(a, b, 2, tmp_path, workers=1, policy=Fertile(2), measures=RICH).differences == found
    assert cli("report", tmp_path, "--out", tmp_path / "report").code == 0
    for changed in (
        {"policy": Fertile(3)},
        {"measures": {"rich": lambda state: (state["wealth"] > 3e5).mean()}},
    ):
        with pytest.raises(InputError, match="another study"):
            hybrid.compare(a, b, 2, tmp_path, workers=1, **{"policy": Fertile(2), "measures": RICH} | changed)


def test_a_comparison_with_a_function_as_the_model_is_the_same_stored_or_not(tmp_path):
    a, b = (small({"agents": 60, "years": 2}, law) for law in ("monogamy", "sps"))
    stored, unstored = (
        hybrid.compare(a, b, 2, out, workers=1, model=mind, measures=RICH) for out in (tmp_path, None)
    )
    assert stored == unstored
    assert stored.personas["B"]["sources"] == ["model"]
    assert len(list((tmp_path / "runs").iterdir())) == 4


@pytest.mark.slow
@pytest.mark.long
def test_code_that_no_worker_can_import_runs_on_dask_and_on_local_processes(tmp_path):
    written(tmp_path / "mine/own_policy.py", f"import pytest\n{inspect.getsource(Fertile)}")
    program = """
import sys, hybrid
from distributed import LocalCluster
if __name__ == "__main__":
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        sys.path.append("mine")
        from own_policy import Fertile
        crowd = {"personas.fraction": 0, "agents": 100, "years": 3}
        a, b = (hybrid.Scenario.load(it, crowd) for it in ("monogamy", "sps"))
        own = {"policy": Fertile(2), "measures": {"rich": lambda state: (state["wealth"] > 2e5).mean()}}
        where = {"scheduler": cluster.scheduler_address}, {"workers": 2}, {"workers": 1}
        found = [hybrid.compare(a, b, 2, **own, **it).differences for it in where]
        assert found[0] == found[1] == found[2] and found[0]["rich"]["seeds"] == 2
"""
    command = [sys.executable, written(tmp_path / "study.py", program)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.slow
def test_everything_public_has_help_whose_example_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert hybrid.__version__ == version("hybrid")
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    public = [getattr(hybrid, name) for name in ("run", *sorted(set(hybrid.__all__) - {"run"}))]
    for thing in public:
        assert ">>>" in thing.__doc__, thing
        for name in inspect.signature(thing).parameters if inspect.isfunction(thing) else ():
            assert name in thing.__doc__, (thing, name)
        for example in finder.find(thing, globs={"hybrid": hybrid}):
            runner.run(example)
    with hybrid.open_run("runs/first") as run:
        runner.run(*finder.find(type(run).query, globs={"hybrid": hybrid}))
    assert (runner.failures, runner.tries > len(public)) == (0, True)
    assert "<bool>" not in cli("--help").out + cli("replay", "--help").out
