"""NumPy's numbers as arguments, and a run that threads share."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hybrid
from tests.support.postgres import shared_server
from tests.support.release import RELEASE, STORED, released
from tests.support.runs import small, transcript_of, views

CROWD = {"personas.fraction": 0}


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request):
    return shared_server().url() if request.param == "postgresql" else None


def test_numpy_scalars_read_a_run_as_python_s_do(tmp_path, db):
    hybrid.run(small(CROWD), tmp_path, db=db)
    with hybrid.open_run(tmp_path, db=db) as run:
        for kind in (np.int64, np.int8, np.uint64, np.float16, np.float32, np.longdouble, np.array):
            assert len(run.query("SELECT year FROM yearly WHERE year <= :y", {"y": kind(3)})) == 4
            assert run.state(kind(3))["wealth"].tolist() == run.state(3)["wealth"].tolist()
        sql = "SELECT id FROM people WHERE sex = :sex AND :all"
        women = run.query(sql, {"sex": "F", "all": True})
        assert women == run.query(sql, {"sex": np.str_("F"), "all": np.True_}) != []
        with pytest.raises(hybrid.HybridError, match=r"year is 2\.5"):
            run.state(np.float32(2.5))


def test_a_fork_takes_them(tmp_path, db):
    hybrid.run(small(CROWD), tmp_path / "run", db=db)
    hybrid.fork(tmp_path / "run", 3, tmp_path / "a", {"law.max_companions": 0}, db=db)
    hybrid.fork(tmp_path / "run", np.int64(3), tmp_path / "b", {"law.max_companions": np.int8(0)}, db=db)
    assert views(tmp_path / "a", db) == views(tmp_path / "b", db)
    assert transcript_of(tmp_path / "a") == transcript_of(tmp_path / "b")


def test_overrides_take_them():
    def load(whole, fraction, switch, array):
        reforms = [{"year": whole(2), "law": {"stigma": fraction(0.25)}}]
        overrides = {"law.partner_consent": switch(0), "personas.models": array(["scripted"])}
        return hybrid.Scenario.load("sps", overrides, seed=whole(2**62 + 1), reforms=reforms).to_toml()

    assert load(np.int64, np.float32, np.bool_, np.array) == load(int, float, bool, list)
    with pytest.raises(hybrid.HybridError, match="true is not a number"):
        hybrid.Scenario.load(agents=np.True_)


def test_a_comparison_takes_them(tmp_path):
    a, b = (small(CROWD, law, years=2) for law in ("monogamy", "sps"))
    found = hybrid.compare(a, b, np.int64(2), tmp_path, workers=np.int64(1), budget_usd=np.float32(1))
    assert (type(found.seeds), found) == (int, hybrid.compare(a, b, 2, workers=1))


def test_threads_share_a_run_of_the_first_release_and_its_temporary_views(tmp_path, db):
    name = next(it for it in STORED if RELEASE["runs"][it]["years"])
    run = hybrid.open_run(released(name, tmp_path / "run", db), db=db)

    def read(year):
        rows = run.query("SELECT * FROM yearly WHERE year <= :year", {"year": year})
        return run.scenario, rows, run.state(year)["id"].tolist(), run.result().digest

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(read, [0, 1] * 20)) == [read(0), read(1)] * 20
        pool.submit(run.close).result()
    with pytest.raises(hybrid.HybridError, match="has been closed"):
        read(0)
