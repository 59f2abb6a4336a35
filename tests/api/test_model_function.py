import asyncio
import json
import traceback

import numpy as np
import pytest

import hybrid
from hybrid.errors import InputError
from tests.support.runs import cli, one, query, small, views
from tests.support.server.behaviours import example_of

TINY = {"agents": 120, "years": 4}


def mind(request):
    return example_of(request.schema, f"{request.year} {request.person_id} {request.prompt}")


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    path = tmp_path_factory.mktemp("function") / "run"
    return path, hybrid.run(small(TINY), path, model=mind)


def test_it_plays_every_persona_and_a_replay_does_not_need_it(played, tmp_path):
    path, result = played
    assert query(path, "SELECT DISTINCT model, answered_by, status FROM calls") == [
        {"model": "function", "answered_by": "mind", "status": "ok"}
    ]
    assert query(path, "SELECT DISTINCT source FROM decisions") == [{"source": "model"}]
    assert result.digest != hybrid.run(small(TINY)).digest
    assert hybrid.replay(path, tmp_path, strict=True).checks["requests"] == 4
    assert views(tmp_path) == views(path)
    who = one(path, "SELECT MIN(person_id) FROM decisions")
    assert "the script answers" in cli("interview", path, "--person", who, "Why?").err


def test_the_request_is_what_is_recorded_and_its_schema_is_the_functions_own(played):
    seen = []

    def as_text(request):
        seen.append({key: request[key] for key in ("year", "person_id", "purpose", "prompt")})
        assert "You are" in request.system
        reply = json.dumps(mind(request))
        request.schema.clear()
        return f"```json\n{reply}\n```"

    assert hybrid.run(small(TINY), model=as_text).digest == played[1].digest
    recorded = query(played[0], "SELECT year, person_id, purpose, prompt FROM calls")
    assert sorted(seen, key=repr) == sorted(recorded, key=repr)


@pytest.mark.parametrize("limit", [1, 3])
def test_an_async_one_runs_side_by_side_inside_a_running_loop(played, limit):
    flying = [0, 0]

    async def slow(request):
        flying[0] += 1
        flying[1] = max(flying)
        await asyncio.sleep(0.005)
        flying[0] -= 1
        return mind(request)

    async def notebook_cell():
        return hybrid.run(small(TINY | {"llm.concurrency": limit}), model=slow)

    assert asyncio.run(notebook_cell()).digest == played[1].digest
    assert flying[1] == limit


@pytest.mark.parametrize("is_async", [False, True])
def test_its_exception_keeps_its_traceback_and_the_run_resumes(played, tmp_path, is_async):
    answered = []

    def counted(request):
        answered.append(request)
        return mind(request)

    def fragile(request):
        if request.year > 1 and any(it.year > 1 for it in answered):
            raise KeyError("mine")
        return counted(request)

    async def awaited(request):
        return fragile(request)

    with pytest.raises(KeyError, match="mine") as caught:
        hybrid.run(small(TINY), tmp_path, model=awaited if is_async else fragile)
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile"
    assert "Pass it as `model`" in cli("resume", tmp_path).err
    result = hybrid.resume(tmp_path, model=counted)
    assert (result.digest, len(answered)) == (played[1].digest, played[1].llm["calls"])


def test_a_bad_reply_is_sent_back_once_and_none_is_a_refusal(tmp_path):
    def careless(request):
        if request.person_id % 2:
            return None
        return (
            mind(request) | {"memories": np.arange(2)} if "could not be used" in request.prompt else {"a": 1}
        )

    result = hybrid.run(small(TINY | {"llm.max_fallback_rate": 1}), tmp_path, model=careless)
    assert query(
        tmp_path, "SELECT DISTINCT person_id % 2 AS odd, attempt, status FROM calls ORDER BY 1, 2"
    ) == [
        {"odd": 0, "attempt": 0, "status": "invalid"},
        {"odd": 0, "attempt": 1, "status": "ok"},
        {"odd": 1, "attempt": 0, "status": "refusal"},
    ]
    assert result.llm["refusals"] == result.llm["fallbacks"] > 0
    assert "fell back" in hybrid.run(small(years=6), model=lambda request: {}).reason
    with pytest.raises(TypeError, match="must return a dict"):
        hybrid.run(small(TINY), model=lambda request: 3)


def test_a_fork_can_take_one_on_or_give_it_up(played, recorded, tmp_path):
    hybrid.fork(recorded, 6, tmp_path / "on", model=mind)
    hybrid.fork(played[0], 2, tmp_path / "off", {"llm.model": "scripted"})
    for name, year, later in (("on", 6, "function"), ("off", 2, "scripted")):
        assert one(tmp_path / name, "SELECT DISTINCT model FROM calls WHERE year > :year", year=year) == later
    with pytest.raises(InputError, match=r"cannot change llm\.model"):
        hybrid.resume(tmp_path / "off", {"llm.concurrency": 2}, model=mind)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"model": "openai/gpt-6-luna"}, "llm.model"),
        ({"policy": mind}, "decide"),
        ({"measures": [len]}, "dict"),
        ({"measures": {"tfr": len}}, "Choose another"),
        ({"measures": {"rich": 3}}, "function of the state"),
    ],
)
def test_a_wrong_argument_is_explained_before_anything_is_made(tmp_path, given, words):
    with pytest.raises(InputError, match=words):
        hybrid.run(small(TINY), tmp_path / "run", **given)
    assert not (tmp_path / "run").exists()
