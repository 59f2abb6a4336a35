"""The phrases that identities are made of, from personas/phrases/."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from hybrid.minds.identity.records import Attachment, BigFive, Register
from hybrid.scenario.materials import Materials
from hybrid.scenario.section import Section, validate

Choices = Annotated[tuple[str, ...], Field(min_length=1)]


class GradedPhrases(Section):
    """Words for a number: `levels` runs from low to high, and `cuts` lie between them."""

    cuts: tuple[float, ...]
    levels: tuple[Choices, ...]

    @model_validator(mode="after")
    def _cuts_lie_between_levels(self) -> Self:
        if len(self.levels) != len(self.cuts) + 1:
            raise ValueError("there must be one more level than there are cuts")
        return self

    def at(self, value: float) -> Sequence[str]:
        return self.levels[bisect_right(self.cuts, value)]


class Leaning(Section):
    """Something that a person may incline to, with its weights on the Big Five and its words."""

    weights: tuple[float, float, float, float, float]
    words: Choices


class CharacterPhrases(Section):
    version: Literal[1]
    traits: dict[str, GradedPhrases]
    closeness: dict[Attachment, Choices]
    values: dict[str, Leaning] = Field(min_length=2)
    registers: dict[Register, Leaning]
    habits: dict[Register, Choices]
    jealousy: GradedPhrases
    wish: GradedPhrases
    stance: GradedPhrases

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        _covers(self, BigFive._fields, "traits")
        _covers(self, get_args(Attachment), "closeness")
        _covers(self, get_args(Register), "registers", "habits")
        return self


class BackstoryPhrases(Section):
    version: Literal[1]
    childhoods: dict[str, Choices]
    lessons: dict[Attachment, Choices]
    occupations: GradedPhrases
    starts: GradedPhrases
    careers: GradedPhrases
    pastimes: dict[str, Choices]
    savings: GradedPhrases

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        poles = [f"{end}_{trait}" for trait in BigFive._fields for end in ("high", "low")]
        _covers(self, poles, "childhoods", "pastimes")
        _covers(self, get_args(Attachment), "lessons")
        return self


def _covers(phrases: Section, keys: Iterable[str], *tables: str) -> None:
    for table in tables:
        if missing := sorted(set(keys) - getattr(phrases, table).keys()):
            raise ValueError(f"{table}.{missing[0]} is missing. Add it")


def load_phrases(materials: Materials) -> tuple[CharacterPhrases, BackstoryPhrases]:
    character, story = "personas/phrases/character.toml", "personas/phrases/story.toml"
    return (
        validate(CharacterPhrases, materials.toml(character), materials.origin(character)),
        validate(BackstoryPhrases, materials.toml(story), materials.origin(story)),
    )
