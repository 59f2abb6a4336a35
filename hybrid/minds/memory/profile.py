"""Memory profiles: how memories are worded, weighed, recalled and reflected on."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from string import Template
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from hybrid.errors import InputError, suggest
from hybrid.minds.memory.events import EVENTS, TALK, Topic, blanks_of
from hybrid.minds.memory.words import terms
from hybrid.scenario.files import lowered, parse_toml
from hybrid.scenario.layers import MAX_CHAIN
from hybrid.scenario.materials import PROFILES, Materials
from hybrid.scenario.section import Section, validate
from hybrid.scenario.spelling import folded

Weight = Annotated[float, Field(ge=0, le=100)]
Importance = Annotated[int, Field(ge=1, le=10)]
Phrase = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=400)]


class RetrievalSettings(Section):
    recency: Weight
    importance: Weight
    relevance: Weight
    decay: float = Field(ge=0, le=1)
    shared_years: bool
    rescale: bool
    tokens: int = Field(ge=0, le=100_000)
    limit: int = Field(ge=0, le=1000)
    max_overlap: float = Field(ge=0, le=1)
    max_repeats: int = Field(ge=1, le=1000)
    # This, `rival` and `synonyms` may be absent, because a run keeps the default profile that it began with.
    with_forgiveness: bool = False


class RivalSettings(Section):
    """How many memories of each sort are taken first in a talk about a third person."""

    memories: int = Field(0, ge=0, le=1000)
    agreements: int = Field(0, ge=0, le=1000)
    matches: int = Field(0, ge=0, le=1000)


class RelevanceWeights(Section):
    people: Weight
    event: Weight
    words: Weight
    meaning: Weight


class ReflectionSettings(Section):
    threshold: int = Field(ge=0)
    memories: int = Field(ge=1, le=1000)
    tokens: int = Field(ge=50, le=100_000)
    importance: Importance


class PromiseWording(Section):
    """What was promised, worded to follow "promised"."""

    time: Phrase
    exclusivity: Phrase
    children: Phrase
    no_children: Phrase
    veto: Phrase
    no_veto: Phrase
    telling: Phrase
    not_telling: Phrase
    meeting: Phrase
    trial: Phrase
    pooling: Phrase
    not_pooling: Phrase
    other_children: Phrase
    ending: Phrase


class EventSettings(Section):
    importance: Importance
    topics: tuple[Annotated[str, AfterValidator(folded)], ...] = ()
    keywords: str = Field("", max_length=400)
    wording: tuple[Phrase, ...] = Field(min_length=1)


class Profile(Section):
    version: Literal[1]
    retrieval: RetrievalSettings
    relevance: RelevanceWeights
    rival: RivalSettings = RivalSettings()
    reflection: ReflectionSettings
    terms: PromiseWording
    synonyms: dict[str, Annotated[str, Field(max_length=400)]] = Field(default_factory=dict)
    events: dict[str, EventSettings]

    @cached_property
    def topics(self) -> list[str]:
        return [name.removeprefix(TALK) for name in self.events if name.startswith(TALK)]

    @cached_property
    def also_sought(self) -> dict[str, list[str]]:
        """For a search term, the others that it stands for."""
        sought: dict[str, list[str]] = {}
        for meant, said in self.synonyms.items():
            for term in terms(said):
                sought.setdefault(term, []).extend(terms(meant))
        return sought

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        if missing := [name for name in EVENTS if name not in self.events]:
            raise ValueError(f"events.{missing[0]} is missing. Add it")
        for name, event in self.events.items():
            _check_wording(f"events.{name}.wording", event.wording, blanks_of(name))
            for topic in sorted(set(event.topics) - set(self.topics)):
                raise ValueError(
                    f"events.{name}.topics has {topic[:60]!r}. {suggest(topic, self.topics)[:-1]}"
                )
        return self


def _check_wording(field: str, wording: tuple[str, ...], blanks: tuple[str, ...]) -> None:
    allowed = ", ".join(f"${blank}" for blank in blanks) or "no blanks"
    for line in wording:
        template = Template(line)
        if not template.is_valid() or not set(template.get_identifiers()) <= set(blanks):
            raise ValueError(f"{field} has {line!r}, but may use {allowed}. Write $$ for a dollar sign")
        if any(f"{{{blank}}}" in line.replace("${", "") for blank in blanks):
            raise ValueError(f"{field} has {line!r}. Write its blanks with a dollar sign: {allowed}")
    if all("third" in Template(line).get_identifiers() for line in wording):
        raise ValueError(f"{field} needs one line without $third, for when that person is unknown")


def load_profile(materials: Materials, topics: Iterable[Topic] = ()) -> Profile:
    """The run's profile, laid over the bundled one that it extends. Other `topics` get a plain wording."""
    name = materials.contents.memory
    plain = {
        TALK + it.name: {
            "importance": 5,
            "topics": [it.name, it.recalls or it.name],
            "wording": [f"$other and I talked about {it.phrase}{over}." for over in ("", ", over $third")],
        }
        for it in topics
    }
    table, origin = _overlay({"events": plain}, _resolve(materials, name, ())), materials.origin(name)
    bundled = _resolve(materials, f"{PROFILES}default.toml", ()).get("events")
    known = (
        [*EVENTS, *plain, *(it for it in bundled if it.startswith(TALK))] if isinstance(bundled, dict) else []
    )
    for event in table["events"] if isinstance(table["events"], dict) else ():
        if event not in known:
            raise InputError(f"{origin}: events: {event} is not a kind of event. {suggest(event, known)}")
    return validate(Profile, table, origin)


def _resolve(materials: Materials, name: str, seen: tuple[str, ...]) -> dict[str, Any]:
    table = dict(_parsed(materials.text(name), materials.origin(name)))
    if name == f"{PROFILES}default.toml":
        return table
    if not table:
        raise InputError(f'{materials.origin(name)}: is empty. Add your changes, or set memory = "default".')
    base = table.pop("extends", "default")
    parent = f"{PROFILES}{folded(str(base))}.toml"
    if parent not in materials or parent in seen or len(seen) >= MAX_CHAIN:
        known = [file.removesuffix(".toml") for file in materials.under(PROFILES)]
        raise InputError(
            f"{materials.origin(name)}: extends is {base!r}, which is not a bundled profile. "
            f"{suggest(str(base), known)}"
        )
    return _overlay(_resolve(materials, parent, (*seen, name)), table)


@lru_cache(maxsize=8)
def _parsed(text: str, origin: str) -> dict[str, Any]:
    """It is shared, and must not be changed."""
    return dict(lowered(parse_toml(text, origin), origin))


def _overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlay(base[key], value) if both_tables else value
    return merged
