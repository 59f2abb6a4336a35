import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.llm.parsing import UnusableReply, parse
from hybrid.text import storable
from tests.support.gateway import GOOD, Turn

TEXT = json.dumps(GOOD)
OTHER = json.dumps({**GOOD, "move": "leave"})


@pytest.mark.parametrize(
    "reply",
    [
        f"```json\n{TEXT}\n```",
        f"<THINK>{OTHER}</THINK>{TEXT}",
        f"Hmm, {OTHER}?</think>{TEXT}",
        f"{TEXT}<think>{OTHER}</think>",
        f'Sure {{really}}, {{"note": 1}} and {{"broken: \n{TEXT} Bye.',
        f"{TEXT} I repeat: {TEXT}",
        '{"Speech": "Yes.", "FEELINGS": [" Joy"], "move": "ACCEPT", "mood": 3}',
        '{"speech": "Yes.", "feelings": ["ｊｏｙ"], "move": "Accept."}',
    ],
)
def test_wrapping_and_case_are_forgiven(reply):
    assert parse(reply, Turn) == Turn(**GOOD)


def test_choices_inside_a_nullable_object_are_respelt():
    terms = parse(json.dumps({**GOOD, "terms": {"Time": "Half-and-half", "children": "2"}}), Turn).terms
    assert (terms.time, terms.children) == ("half_and_half", 2)


@pytest.mark.parametrize(
    "reply",
    [
        "I accept.",
        TEXT[:-9],
        f"<think>{TEXT}",
        f"{TEXT} or {OTHER}",
        TEXT.replace("accept", "do not accept"),
        TEXT.replace("accept", "acc"),
        TEXT[:-1] + ', "move": "leave"}',
        TEXT[:-1] + ', "MOVE": "leave"}',
        TEXT.replace("null", "NaN"),
        '{"a":' * 5000,
        json.dumps({**GOOD, "terms": {"time": "half_and_half", "children": True}}),
    ],
    ids=range(11),
)
def test_a_choice_is_never_guessed(reply):
    with pytest.raises(UnusableReply):
        parse(reply, Turn)


@given(st.lists(st.text() | st.sampled_from(["</think>", "<think>", "```", '{"', OTHER, "\0"])).map("".join))
def test_whatever_is_said_survives_any_wrapping(speech):
    reply = f"<think>hm</think>Here:\n```json\n{json.dumps({**GOOD, 'speech': speech})}\n```"
    assert parse(reply, Turn).speech == storable(speech)
