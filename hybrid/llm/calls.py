"""What is asked of a model, what comes back, and the record that is kept of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel

from hybrid.frozen import frozen

T = TypeVar("T", bound=BaseModel)

Source = Literal["model", "person", "scripted", "fallback"]
#: `thinking` is a reply cut short because reasoning used up the output allowance.
Status = Literal["ok", "refusal", "invalid", "truncated", "empty", "thinking"]

#: The length of every embedding, whose components are whole numbers.
EMBEDDING_SCALE = 1024
#: Starts `answered_by` when an answer to the inbox says that a person wrote it.
BY_PERSON = "[person] "


def source_of(model: str, answered_by: str) -> Source:
    """Of a usable reply."""
    if model == "inbox" and answered_by.startswith(BY_PERSON):
        return "person"
    return "scripted" if model == "scripted" else "model"


def is_remote(model: str) -> bool:
    """Whether a model is reached through an API, unlike `scripted` and `inbox`."""
    return "/" in model


@frozen
class Place:
    """Where in a run a call belongs. `scene` tells apart one person's calls of one purpose in a year."""

    year: int
    person_id: int
    purpose: str
    scene: str = ""
    turn: int = 0

    @property
    def key(self) -> str:
        return f"y{self.year}/p{self.person_id}/{self.purpose}/{self.scene}/t{self.turn}"


@frozen
class Request(Generic[T]):
    """One question for one model.

    `system` may come in parts, the most stable first (what all personas share, then one persona's
    identity); providers cache up to the end of each. `script` gives the `scripted` model's answer, and is
    not called when the journal already holds it, so it must have no side effects.
    """

    place: Place
    model: str
    system: str | tuple[str, ...]
    user: str
    schema: type[T]
    script: Callable[[], T]


@frozen
class Answer(Generic[T]):
    """A valid value, or else None with the source `fallback` and the kind of `failure`."""

    value: T | None
    source: Source
    place_key: str
    failure: Status | None = None


@frozen
class Call:
    """One attempt that returned. (place.key, request_hash, attempt) is unique in a run.

    `final` marks the attempt that settled its request: with a status other than `ok`, that is a fallback.
    `input_tokens` includes `cached_tokens`, and `output_tokens` includes `reasoning_tokens`.
    `schema` is JSON text, and `problem` says what was wrong with the reply. `unused` is set on a reply
    that the run went on without: to an earlier version's request, or to a prompt that the server cut.
    """

    place: Place
    request_hash: str
    attempt: int
    model: str
    status: Status
    final: bool
    system: tuple[str, ...]
    user: str
    schema: str
    reply: str
    input_tokens: int = 0
    output_tokens: int = 0
    cached_tokens: int = 0
    reasoning_tokens: int = 0
    cost_usd: float = 0.0
    problem: str = ""
    answered_by: str = ""
    unused: bool | None = None
    #: Of a refusal: what the provider says that it objected to.
    category: str | None = None

    def to_json(self) -> dict[str, Any]:
        """A flat object of JSON values, with the place's fields in place of `place`."""
        flat: dict[str, Any] = {name: getattr(self.place, name) for name in Place.__match_args__}
        flat.update({name: getattr(self, name) for name in self.__match_args__[1:]})
        return {**flat, "system": list(self.system)}

    @classmethod
    def from_json(cls, flat: Mapping[str, Any]) -> "Call":
        """The reverse of `to_json`. Keys that it does not know are passed over."""
        place = Place(*(flat[field.name] for field in fields(Place)))
        known = {field.name: flat[field.name] for field in fields(cls)[1:] if field.name in flat}
        return cls(place, **{**known, "system": tuple(flat["system"])})


@dataclass(slots=True)
class Totals:
    """Sums over calls. `served_tokens` leaves out the script and the inbox, whose tokens are estimates."""

    calls: int = 0
    input_tokens: int = 0
    output_tokens: int = 0
    cost_usd: float = 0.0
    fallbacks: int = 0
    refusals: int = 0
    served_tokens: int = 0

    def add(self, call: Call) -> None:
        self.calls += 1
        self.input_tokens += call.input_tokens
        self.output_tokens += call.output_tokens
        self.cost_usd += call.cost_usd
        self.fallbacks += call.final and call.status != "ok"
        self.refusals += call.status == "refusal"
        if is_remote(call.model):
            self.served_tokens += call.input_tokens + call.output_tokens

    def usage(self, live_calls: int = 0) -> dict[str, float]:
        """As it is reported. The cost is rounded: the last bits of a sum depend on the order of arrival."""
        sums = {it.name: getattr(self, it.name) for it in fields(self) if it.name != "served_tokens"}
        return sums | {"cost_usd": round(self.cost_usd, 10), "live_calls": live_calls}


@frozen
class Reservation:
    """The most that one request can cost, set aside before it is sent."""

    id: str
    usd: float
    tokens: int
