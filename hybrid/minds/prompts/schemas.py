"""The shapes of replies. Every move and union that one offers is legal at its moment.

The motive comes first, so that the move follows from it, and the speech last, so that it fits the move. It is
the character's, and no field is named or described as the model's reasoning, which some refuse to give.

Providers compile and cache each distinct schema, so there are few. Options are in a fixed order, and the
prompt shuffles them. A schema lists the first three terms or all ten, and the prompt says which are open.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, get_args

from pydantic import BaseModel, Field, create_model

from hybrid.world.terms import TERMS_BY_NAME, Terms

Feeling = Literal[
    "love", "joy", "hope", "calm", "relief", "doubt", "fear", "jealousy", "hurt", "anger", "guilt", "sadness"
]
FEELINGS: tuple[Feeling, ...] = get_args(Feeling)
Level = Literal[0, 1, 2, 3, 4]
#: Ways of handling jealousy, and of speaking to a partner.
Coping = Literal[
    "none", "talking", "reassurance", "rules", "reframing", "distraction", "checking", "distance"
]
Manner = Literal["plain", "confiding", "reassuring", "asking", "bargaining", "accusing", "withdrawn"]
Intention = Literal[
    "nothing", "trouble", "jealousy", "open", "close", "meet", "reopen", "confess", "confess_and_end", "leave"
]
HowOften = Literal["rarely", "some_years", "most_years", "every_year"]
ChildPlan = Literal["no", "some_day", "soon", "now"]
Seeks = Literal["open_tie", "secret_tie", "companion"]
Drawn = Literal["at_all", "fairly", "strongly", "very_strongly"]
#: The least appeal that each stands for, as the prompts word it.
DRAWN = dict(zip(get_args(Drawn), (-20.0, -0.3, 0.5, 1.3), strict=True))
#: The yearly chances that a plan's words stand for.
LOOKING = dict(zip(get_args(HowOften), (0.1, 0.3, 0.6, 1.0), strict=True))
TRYING = dict(zip(get_args(ChildPlan), (0.0, 0.2, 0.5, 1.0), strict=True))
_FIRST_TERMS = ("exclusivity", "children", "evenings")


class Scope(NamedTuple):
    """Which terms are open, by their names in a reply: all their options, one, or none."""

    exclusivity: Literal["promise", "release"] | None = None
    children: bool = False
    evenings: bool = True
    veto: bool = False
    telling: bool = False
    meeting: bool = False
    trial: bool = False
    money: bool = False
    other_children: bool = False
    ending: bool = False

    @property
    def is_wide(self) -> bool:
        return any(self[len(_FIRST_TERMS) :])

    def allows(self, name: str, option: object) -> bool:
        return getattr(self, name, True) in (True, option)


class MotivatedReply(BaseModel):
    motive: str = Field(description="The character's private motive, in their own words.")
    memories: list[int]
    feelings: list[Feeling]


class State(BaseModel):
    jealousy: Level
    trust: Level
    compersion: Level
    openness: Level
    coping: Coping = "none"


class SpeakersState(State):
    manner: Manner = "plain"


#: Replies that were written for the first release have no state, and report nothing.
_NO_STATE: Any = Field(None)


class PlanReply(MotivatedReply):
    state: State = _NO_STATE
    choice: Literal["look", "signal", "stay_home"]
    how_often: HowOften = "some_years"
    seeks: Seeks = "open_tie"
    if_drawn: Drawn = "fairly"
    child: ChildPlan = "no"
    intends: Intention = "nothing"
    partner: str = ""


class PlanWithoutCompanions(PlanReply):
    seeks: Literal["open_tie", "secret_tie"] = "open_tie"


class SpeechReply(BaseModel):
    speech: str


class Insight(BaseModel):
    insight: str
    memories: list[int]


class Insights(BaseModel):
    insights: list[Insight]
    wants: str = ""


class InterviewAnswer(MotivatedReply):
    speech: str


def _one_of(options: Sequence[object]) -> Any:
    return Literal[tuple(options)]


def choice_schema(options: Iterable[str]) -> type[MotivatedReply]:
    return _choice_schema(tuple(sorted(options)))


def turn_schema(moves: Sequence[str], unions: Sequence[str], wide: bool = False) -> type[MotivatedReply]:
    """There is a `union` field only where there is more than one to choose from."""
    return _turn_schema(
        tuple(sorted(moves)),
        tuple(sorted(unions)) if len(unions) > 1 else (),
        wide and not {"propose", "counter"}.isdisjoint(moves),
    )


@lru_cache(maxsize=64)
def _choice_schema(options: tuple[str, ...]) -> type[MotivatedReply]:
    return create_model("Choice", __base__=MotivatedReply, choice=_one_of(options))


@lru_cache(maxsize=1024)
def _turn_schema(moves: tuple[str, ...], unions: tuple[str, ...], wide: bool) -> type[MotivatedReply]:
    fields: dict[str, Any] = {"state": (SpeakersState, _NO_STATE), "move": _one_of(moves)}
    if unions:
        fields["union"] = _one_of(unions)
    if "propose" in moves or "counter" in moves:
        fields["terms"] = _terms_schema(wide)
    return create_model("Turn", __base__=MotivatedReply, **fields, speech=str)


@lru_cache(maxsize=64)
def survey_schema(items: int, options: tuple[str, ...]) -> type[MotivatedReply]:
    fields = {f"item_{number}": _one_of(options) for number in range(1, items + 1)}
    return create_model("Sheet", __base__=MotivatedReply, **fields)


@cache
def _terms_schema(wide: bool) -> type[BaseModel]:
    """A term may be left out, by a person or a program that was told it is closed."""
    fields: dict[str, Any] = {
        it.reply: (_one_of(list(it.options)), next(iter(it.options)))
        for it in TERMS_BY_NAME.values()
        if wide or it.reply in _FIRST_TERMS
    }
    return create_model("Terms", **fields)


def read_terms(fields: Mapping[str, Any], scope: Scope | None = None) -> Terms | None:
    """The terms of a reply, or None if they change nothing. Those outside `scope` are passed over."""
    fields = {name: option for name, option in fields.items() if scope is None or scope.allows(name, option)}
    terms = Terms(**{name: term.options.get(fields.get(term.reply)) for name, term in TERMS_BY_NAME.items()})
    return None if terms == Terms() else terms


def write_terms(terms: Terms | None) -> dict[str, Any]:
    return {
        term.reply: next(word for word, value in term.options.items() if value == getattr(terms, name, None))
        for name, term in TERMS_BY_NAME.items()
    }
