"""Whatever a model replies, it is a valid answer or a labelled fallback, and the run can be replayed."""

import json
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.errors import InputError
from hybrid.llm.inbox_answers import read_answers
from hybrid.llm.parsing import UnusableReply, parse
from hybrid.text import storable
from tests.support.gateway import GOOD, Turn
from tests.support.mutation import RANDOMS, examples, spoil, spoilt_text
from tests.support.runs import cli, query, served, small
from tests.support.server import Reply, Server, at_random


def spoilt(luck, answer):
    answer = json.loads(json.dumps(answer))
    if luck.random() < 0.5:
        spoil(luck, answer)
        return json.dumps(answer)
    return spoilt_text(luck, json.dumps(answer))


@examples(100)
@given(RANDOMS)
def test_a_reply_is_unusable_or_holds_the_choice_that_is_read_from_it(luck):
    reply = spoilt(luck, GOOD)
    with suppress(UnusableReply):
        turn = parse(reply, Turn)
        assert turn.move == GOOD["move"]
        assert turn.speech == storable(turn.speech)


@pytest.mark.parametrize(
    "reply", ['{"' * 500_000, '{"speech": ' + "[" * 21 + "]" * 21 + "}"], ids=["broken", "deep"]
)
def test_a_reply_past_a_limit_is_unusable(reply):
    with pytest.raises(UnusableReply, match=r"too much broken|too deeply"):
        parse(reply, Turn)


@examples(60)
@given(RANDOMS)
def test_a_file_of_answers_is_read_or_names_its_line(luck):
    with tempfile.TemporaryDirectory() as folder:
        text = spoilt(luck, {"id": "y1/a", "answer": GOOD, "by": "Ada", "refuse": False})
        (path := Path(folder) / "answers.jsonl").write_text(f"\n{text}", "utf-8")
        try:
            outcome = [given.where for given in read_answers(path)]
        except InputError as error:
            outcome = [str(error)]
    assert all(it.startswith(f"{path}, line ") for it in outcome)


def garbling(asked):
    luck = asked.rng()
    return Reply(spoilt(luck, at_random(asked)), luck.choice(["stop"] * 12 + ["length", "refusal"]))


@pytest.mark.slow
@examples(4)
@given(st.integers(0, 10**6), st.sampled_from(["openai", "anthropic"]))
def test_a_whole_run_on_spoilt_replies(seed, sdk):
    with Server(garbling, seed) as server, tempfile.TemporaryDirectory() as folder:
        run, settings = Path(folder) / "run", {"llm.concurrency": 1, "llm.max_fallback_rate": 1}
        result = hybrid.run(small(served(server, sdk) | settings, seed=seed, agents=80, years=2), run)
        assert (result.status, result.llm["live_calls"]) == ("finished", server.delivered)
        assert hybrid.replay(run, Path(folder) / "again", strict=True).digest == result.digest
        usable = {it["place"] for it in query(run, "SELECT place FROM _calls WHERE status = 'ok'")}
        for it in query(run, "SELECT * FROM _decisions"):
            assert it["source"] == ("model" if it["place"] in usable else "fallback")
            assert it["source"] == "model" or it["conversation_id"] or it["choice"] == it["shadow_choice"]
        assert cli("show", run, "--search", "e").code == 0
