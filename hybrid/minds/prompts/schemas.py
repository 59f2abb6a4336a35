"""The shapes of replies. Each offers only what is legal at its moment.

The motive comes first, so that the move follows from it, and the speech last, so that it fits the move. It is
the character's, and no field is named or described as the model's reasoning, which some refuse to give.

Providers compile and cache each distinct schema, so options are in a fixed order. The prompt shuffles them.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

from pydantic import BaseModel, Field, create_model

from hybrid.world.terms import TERMS_BY_NAME, Terms

Feeling = Literal[
    "love", "joy", "hope", "calm", "relief", "doubt", "fear", "jealousy", "hurt", "anger", "guilt", "sadness"
]
FEELINGS: tuple[Feeling, ...] = get_args(Feeling)


class Scope(NamedTuple):
    """Which terms are open, by their names in a reply: all their options, one, or none. Others always are."""

    exclusivity: Literal["promise", "release"] | None = None
    children: bool = False


class MotivatedReply(BaseModel):
    motive: str = Field(description="The character's private motive, in their own words.")
    memories: list[int]
    feelings: list[Feeling]


class SpeechReply(BaseModel):
    speech: str


class Insight(BaseModel):
    insight: str
    memories: list[int]


class Insights(BaseModel):
    insights: list[Insight]


class InterviewAnswer(MotivatedReply):
    speech: str


def _one_of(options: Sequence[object]) -> Any:
    return Literal[tuple(options)]


def choice_schema(options: Iterable[str]) -> type[MotivatedReply]:
    return _choice_schema(tuple(sorted(options)))


def turn_schema(moves: Sequence[str], unions: Sequence[str], scope: Scope) -> type[MotivatedReply]:
    offers = "propose" in moves or "counter" in moves
    return _turn_schema(tuple(sorted(moves)), tuple(sorted(unions)), scope if offers else None)


@lru_cache(maxsize=64)
def _choice_schema(options: tuple[str, ...]) -> type[MotivatedReply]:
    return create_model("Choice", __base__=MotivatedReply, choice=_one_of(options))


@lru_cache(maxsize=1024)
def _turn_schema(
    moves: tuple[str, ...], unions: tuple[str, ...], scope: Scope | None
) -> type[MotivatedReply]:
    fields = {"move": _one_of(moves)}
    if unions:
        fields["union"] = _one_of(unions)
    if scope is not None:
        fields["terms"] = _terms_schema(scope)
    return create_model("Turn", __base__=MotivatedReply, **fields, speech=str)


@lru_cache(maxsize=64)
def survey_schema(items: int, options: tuple[str, ...]) -> type[MotivatedReply]:
    fields = {f"item_{number}": _one_of(options) for number in range(1, items + 1)}
    return create_model("Sheet", __base__=MotivatedReply, **fields)


@lru_cache(maxsize=8)
def _terms_schema(scope: Scope) -> type[BaseModel]:
    fields = {}
    for term in TERMS_BY_NAME.values():
        if is_open := getattr(scope, term.reply, True):
            unchanged, *changes = term.options
            fields[term.reply] = _one_of([unchanged, *(it for it in changes if is_open in (True, it))])
    return create_model("Terms", **fields)


def read_terms(fields: Mapping[str, Any]) -> Terms | None:
    """The terms of a reply, or None if they change nothing."""
    terms = Terms(**{name: term.options.get(fields.get(term.reply)) for name, term in TERMS_BY_NAME.items()})
    return None if terms == Terms() else terms


def write_terms(terms: Terms | None) -> dict[str, Any]:
    return {
        term.reply: next(word for word, value in term.options.items() if value == getattr(terms, name, None))
        for name, term in TERMS_BY_NAME.items()
    }
