"""Users' personas: cards in TOML and rosters in CSV. What a card leaves out is generated.

A card's text is not checked against the world's facts. The generated parts follow the trait scores, and not
a written `personality`.
"""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from hybrid.errors import InputError
from hybrid.minds.identity.records import Attachment, BigFive, Facts, Register, Sex
from hybrid.scenario.files import Row, lowered, parse_csv
from hybrid.scenario.llm import ModelName
from hybrid.scenario.materials import ROSTER, Materials
from hybrid.scenario.personas import Text
from hybrid.scenario.section import Section, validate
from hybrid.scenario.spelling import folded
from hybrid.scenario.tables import own_columns, passed_over
from hybrid.text import one_line, storable
from hybrid.world.records import ADULT_AGE

_SEXES = {"f": "F", "female": "F", "woman": "F", "m": "M", "male": "M", "man": "M"}
_NUMBERS = ("age", "version", *BigFive._fields)
#: A gap of this many years counts against a fit as much as one standard deviation of a trait.
_YEARS_PER_SD = 3

Score = Annotated[float, Field(ge=-3, le=3)]


class Card(Section):
    """The lengths are bounded because a card is restated in every prompt."""

    name: Text | None = Field(None, max_length=80)
    short_name: Text | None = Field(None, max_length=40)
    sex: Sex | None = None
    age: int | None = Field(None, le=110)
    personality: Text | None = Field(None, max_length=500)
    attachment: Attachment | None = None
    values: Text | None = Field(None, max_length=300)
    culture: Text | None = Field(None, max_length=300)
    speech: Text | None = Field(None, max_length=300)
    # Pydantic's models have a `register` of their own.
    speech_register: Register | None = Field(None, alias="register")
    occupation: Text | None = Field(None, max_length=80)
    backstory: Text | None = Field(None, max_length=1200)
    model: ModelName | None = None
    openness: Score | None = None
    conscientiousness: Score | None = None
    extraversion: Score | None = None
    agreeableness: Score | None = None
    neuroticism: Score | None = None
    #: For the researcher. No model sees it.
    notes: str = ""

    @field_validator("*", mode="before")
    @classmethod
    def _one_line(cls, text: Any) -> Any:
        return one_line(storable(text)) if isinstance(text, str) else text

    @field_validator("sex", mode="before")
    @classmethod
    def _sex_in_words(cls, sex: Any) -> Any:
        return _SEXES.get(folded(sex), sex) if isinstance(sex, str) else sex

    @field_validator("name", "short_name")
    @classmethod
    def _is_a_name(cls, name: str | None) -> str | None:
        """A stray line under a roster, such as a rule or a fence, would otherwise become a persona."""
        if name is not None and not any(map(str.isalnum, name)):
            raise ValueError(f"{name!r} has no letter in it. Write a name, or leave it out")
        return name

    @field_validator("age")
    @classmethod
    def _adult(cls, age: int | None) -> int | None:
        if age is not None and age < ADULT_AGE:
            raise ValueError(f"only adults can be personas, and {age} is under {ADULT_AGE}. Raise it")
        return age

    @field_validator("values", mode="before")
    @classmethod
    def _values_as_a_phrase(cls, values: Any) -> Any:
        is_list = isinstance(values, list) and all(isinstance(value, str) for value in values)
        return ", ".join(values) if is_list else values

    def traits_over(self, traits: BigFive) -> BigFive:
        """The world's scores, replaced by those that this card gives."""
        given = {trait: getattr(self, trait) for trait in BigFive._fields}
        return traits._replace(**{trait: score for trait, score in given.items() if score is not None})


class _CardFile(Section):
    version: Literal[1] = 1
    persona: tuple[Card, ...] = Field(min_length=1)


_COLUMNS = [field.alias or name for name, field in Card.model_fields.items()]


def fit(card: Card, facts: Facts) -> float:
    """How well a person suits a card: 1 if in every respect, and 0, meaning never, if of the other sex."""
    if card.sex not in (None, facts.sex):
        return 0.0
    misfit = 0.0 if card.age is None else abs(card.age - facts.age) / _YEARS_PER_SD
    for wanted, actual in zip(card.traits_over(facts.traits), facts.traits, strict=True):
        misfit += abs(wanted - actual)
    return 1 / (1 + misfit)


def load_cards(materials: Materials) -> tuple[Card, ...]:
    """The roster's cards, by file name and then in the order written."""
    cards: list[Card] = []
    for file in materials.under(ROSTER):
        origin = materials.origin(ROSTER + file)
        if file.lower().endswith(".toml"):
            cards += _from_toml(lowered(materials.toml(ROSTER + file), origin), origin)
        else:
            cards += _from_csv(materials, ROSTER + file)
    return tuple(cards)


def _from_toml(table: dict[str, Any], origin: str) -> tuple[Card, ...]:
    if isinstance(table.get("persona"), dict):
        table["persona"] = [table["persona"]]
    if not isinstance(table.get("persona"), list):
        raise InputError(f"{origin}: holds no card. Start each card with a line that says [[persona]].")
    return validate(_CardFile, table, origin).persona


def _from_csv(materials: Materials, name: str) -> list[Card]:
    origin = materials.origin(name)
    rows = parse_csv(materials[name], origin, (), _COLUMNS, names=("name", "short_name"))
    if not rows:
        raise InputError(f"{origin}: has a header but no personas. Add a row for each.")
    if own := own_columns(rows, (*_COLUMNS, "version"), origin):
        materials.note(name, f"{passed_over(own)} The run and its transcript still keep the whole file.")
    if len(rows) > 1 and _is_total(rows[-1]):
        materials.note(name, "passed over the last row, which is a total.")
        rows.pop()
    return [_from_row(row) for row in rows]


def _is_total(row: Row) -> bool:
    """A spreadsheet's last row, with its label and no other words."""
    words = [row.word(name) for name in _COLUMNS if row[name] and name not in _NUMBERS]
    return words in (["total"], ["grand_total"])


def _from_row(row: Row) -> Card:
    cells = {name: cell for name, cell in row.cells.items() if cell and name in (*_COLUMNS, "version")}
    given = {name: row.number(name) if name in _NUMBERS else cell for name, cell in cells.items()}
    if given.pop("version", 1) != 1:
        raise InputError(f"{row.where}: version is {row['version']}, but it should be 1. Upgrade hybrid.")
    return validate(Card, given, row.where)
