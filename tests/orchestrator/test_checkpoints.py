import shutil

import pytest

import hybrid
from hybrid.store import checkpoints
from tests.support.runs import Interrupt, Notes, one, served, small, transcript_of, views, written
from tests.support.server import Server

pytestmark = pytest.mark.slow

#: Every kind of state that personas carry over: cards, plans, companions, reflections and the dead.
LIVELY = {"agents": 120, "personas.fraction": 0.1, "jealousy.openness_mean": 1, "crowd.learned_share": 0.3}
REFORMS = [{"year": 26, "law": {"max_companions": 1}}, {"year": 20, "law": {"childcare_subsidy": 0.2}}]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoints")
    roster = written(folder / "roster.csv", "name,short_name,age\nOttoline Vane,Otto,85\nIdris Kerr,Id,24\n")
    scenario = small(LIVELY | {"personas.roster": roster, "reforms": REFORMS}, years=32)
    hybrid.run(scenario, folder / "run")
    return scenario, folder / "run"


@pytest.fixture(scope="module")
def paused(whole, tmp_path_factory):
    path = tmp_path_factory.mktemp("paused") / "run"
    assert hybrid.run(whole[0], path, watcher=Interrupt(28)).years == 28
    return path


def flip_a_bit(folder, _):
    raw = bytearray((folder / "0025").read_bytes())
    raw[len(raw) // 2] ^= 1
    (folder / "0025").write_bytes(raw)


def as_another_user(folder, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(folder.parent.parent / "another"))


DAMAGE = {
    "none": (lambda *_: None, 26),
    "a bit": (flip_a_bit, 1),
    "cut short": (lambda folder, _: (folder / "0025").write_bytes((folder / "0025").read_bytes()[:20]), 1),
    "another year's": (lambda folder, _: shutil.copy(folder / "0000", folder / "0025"), 1),
    "missing": (lambda folder, _: shutil.rmtree(folder), 0),
    "other code's": (lambda _, patch: patch.setattr(checkpoints, "fingerprint", lambda: "other"), 0),
    "another user's": (as_another_user, 0),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_resume_starts_from_the_nearest_sound_checkpoint(whole, paused, tmp_path, monkeypatch, damage):
    run, (spoil, first) = shutil.copytree(paused, tmp_path / "run"), DAMAGE[damage]
    spoil(run / "checkpoints", monkeypatch)
    hybrid.resume(run, watcher=(watcher := Notes()))
    assert watcher.again == list(range(first, 29))
    assert transcript_of(run) == transcript_of(whole[1])
    assert views(run) == views(whole[1])
    with hybrid.open_run(run) as opened:
        assert checkpoints.Checkpoints(run, opened.scenario).nearest(opened.result().yearly).year == 25


@pytest.mark.parametrize(("year", "damaged"), [(19, False), (25, False), (30, False), (30, True)])
def test_a_fork_equals_a_run_from_year_0_with_the_same_reform(whole, tmp_path, year, damaged):
    scenario, parent = whole[0], shutil.copytree(whole[1], tmp_path / "parent")
    if damaged:
        flip_a_bit(parent / "checkpoints", None)
    hybrid.fork(parent, year, tmp_path / "fork", {"law.stigma": 0, "years": year + 2})
    reforms = [*REFORMS, {"year": year + 1, "law": {"stigma": 0}}]
    settings = LIVELY | {"personas.roster": scenario.personas.roster, "reforms": reforms}
    hybrid.run(small(settings, years=year + 2), tmp_path / "anew")
    assert views(tmp_path / "fork") == views(tmp_path / "anew")


def test_personas_that_are_restored_in_every_year_ask_as_if_never_stopped(tmp_path):
    with Server() as server:
        embedded = {"llm.embedding_model": "openai/text-embedding-3-small", "personas.voice_crowd": True}
        scenario = small(LIVELY | served(server) | embedded | {"agents": 60}, years=6)
        hybrid.run(scenario, tmp_path / "whole")
        paid = server.delivered
        hybrid.run(scenario, tmp_path / "run", watcher=Interrupt(0))
        for year in range(1, 7):
            hybrid.resume(tmp_path / "run", watcher=Interrupt(year))
    assert one(tmp_path / "run", "SELECT COUNT(*) FROM calls WHERE purpose LIKE '%cue'") > 0
    assert (server.delivered, transcript_of(tmp_path / "run")) == (
        2 * paid,
        transcript_of(tmp_path / "whole"),
    )


def test_a_run_goes_on_where_checkpoints_cannot_be_written(whole, paused, tmp_path):
    run = shutil.copytree(paused, tmp_path / "run", ignore=shutil.ignore_patterns("checkpoints"))
    (run / "checkpoints").write_text("in the way")
    hybrid.resume(run)
    assert transcript_of(run) == transcript_of(whole[1])
