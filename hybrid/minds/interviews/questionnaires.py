"""Questionnaires: the bundled ones, a user's own wording, and scoring."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from hybrid.errors import InputError, suggest
from hybrid.scenario.files import bundled, lowered, read_toml
from hybrid.scenario.personas import Text
from hybrid.scenario.section import Section, validate
from hybrid.scenario.spelling import folded
from hybrid.text import one_line

#: What the scripted mind answers from. Worry stands for neuroticism and the jealousy felt at the time.
State = Literal["wellbeing", "union_quality", "social_capital", "worry"]


class Band(Section):
    """The totals from `start` up to the next band."""

    start: int
    label: Text


class Score(NamedTuple):
    total: int
    band: str | None


class Questionnaire(Section):
    version: Literal[1] = 1
    name: Text
    title: Text
    credit: str = ""
    instructions: Text
    #: The answers to choose from. The first is worth `first_points`, and each next one a point more.
    options: tuple[Text, ...] = Field(min_length=2, max_length=11)
    first_points: int = Field(1, ge=0, le=1)
    items: tuple[Text, ...] = Field(min_length=1, max_length=50)
    #: The items, counted from 1, that are scored from the other end.
    reverse_keyed: tuple[int, ...] = ()
    bands: tuple[Band, ...] = ()
    #: Whether it is put only to those who have a partner.
    needs_partner: bool = False
    state: State = "wellbeing"
    rises_with_state: bool = True

    @field_validator("options", "items")
    @classmethod
    def _plain_spaces(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        """Pasted text brings line breaks and no-break spaces, which an answer would not repeat exactly."""
        return tuple(map(one_line, texts))

    @model_validator(mode="after")
    def _can_be_scored(self) -> Self:
        if len({option.lower() for option in self.options}) < len(self.options):
            raise ValueError("options has the same answer twice. Reword one")
        if not all(1 <= item <= len(self.items) for item in self.reverse_keyed):
            raise ValueError(f"reverse_keyed must hold item numbers from 1 to {len(self.items)}")
        starts = [band.start for band in self.bands]
        low, high = self.points[0] * len(self.items), self.points[-1] * len(self.items)
        if starts and (starts[0] != low or starts[-1] > high or starts != sorted(set(starts))):
            raise ValueError(f"bands must start at the lowest total, {low}, and rise to no more than {high}")
        return self

    @property
    def points(self) -> range:
        """What each option is worth, in order."""
        return range(self.first_points, self.first_points + len(self.options))

    def score(self, answers: Sequence[str]) -> Score:
        """Score one option for each item. Options are named, so the order they were shown in is no matter."""
        if len(answers) != len(self.items) or not set(answers) <= set(self.options):
            raise ValueError(f"{self.name} needs {len(self.items)} answers, each one of its options")
        total = 0
        for item, answer in enumerate(answers, start=1):
            points = self.points[::-1] if item in self.reverse_keyed else self.points
            total += points[self.options.index(answer)]
        return Score(total, next((band.label for band in reversed(self.bands) if total >= band.start), None))


def bundled_questionnaires() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("personas") / "questionnaires").glob("*.toml"))}


def load_questionnaire(choice: str) -> Questionnaire:
    """A bundled questionnaire by name, or a user's TOML file, which may reword one that it `extends`."""
    path = (
        Path(choice).expanduser()
        if choice.lower().endswith(".toml")
        else _bundled(choice, "The questionnaire")
    )
    table: dict[str, Any] = {"name": path.stem, **lowered(read_toml(path), str(path))}
    if "extends" in table:
        base = read_toml(_bundled(str(table.pop("extends")), f"{path}: extends"))
        _check_same_shape(table, base, path)
        table = base | table
    return validate(Questionnaire, table, str(path))


def _bundled(name: str, field: str) -> Path:
    known = bundled_questionnaires()
    if folded(name) not in known:
        raise InputError(f"{field} is {name!r}, which is not a bundled questionnaire. {suggest(name, known)}")
    return known[folded(name)]


def _check_same_shape(table: dict[str, Any], base: dict[str, Any], path: Path) -> None:
    """A rewording inherits the scoring, which would be silently wrong for another number of items."""
    for key in ("items", "options"):
        if isinstance(table.get(key), list) and len(table[key]) != len(base[key]):
            raise InputError(
                f"{path}: {key} has {len(table[key])} entries, but the questionnaire it extends has "
                f"{len(base[key])}. Match it, or remove `extends` and give the scoring too."
            )
