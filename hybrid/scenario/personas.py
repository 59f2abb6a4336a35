"""The [personas] table: how many people a model plays, and the files that shape them."""

from pathlib import PureWindowsPath
from typing import Annotated, Self

from pydantic import Field, StringConstraints, field_validator

from hybrid.scenario.llm import ModelName
from hybrid.scenario.section import Section
from hybrid.scenario.spelling import folded

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Personas(Section):
    fraction: float = Field(0.01, ge=0, le=1, description="The share of the living who are personas.")
    case_share: float = Field(
        0.5, ge=0, le=1, description="The share of the seats that go to households with a third person."
    )
    quiet_years: int = Field(5, ge=1, le=100, description="The quiet years after which a case is let go.")
    plan_years: int = Field(6, ge=1, le=100, description="How long a plan stands if nothing happens.")
    roster: Text | None = Field(None, description="A CSV roster, a TOML file of cards, or a folder of them.")
    prompts: Text | None = Field(None, description="A folder of templates that replace bundled ones by name.")
    memory: Text = Field("default", description="A bundled memory profile, or a TOML file.")
    culture: Text | None = Field(
        None, description="A bundled culture, or a TOML file. Follows `society` unless set."
    )
    language: Text = Field("English", max_length=60, description="The language of the dialogue.")
    voice_crowd: bool = Field(False, description="Whether the model voices the lines of crowd agents.")
    models: tuple[ModelName, ...] = Field(
        (), max_length=100, description="Models dealt out among personas, in place of llm.model."
    )
    max_turns: int = Field(6, ge=2, le=40, description="The most turns in one negotiation.")
    ask_anyway: float = Field(
        0.03, ge=0, le=1, description="The yearly chance that a persona plans anew with no cause."
    )
    prompt_tokens: int = Field(2000, ge=1000, le=200_000, description="The allowance for a whole prompt.")

    @field_validator("memory", "culture")
    @classmethod
    def _bundled_in_any_case(cls, name: str | None) -> str | None:
        return name if name is None or not folded(name).isidentifier() else folded(name)

    @property
    def wanted(self) -> bool:
        return bool(self.fraction or self.roster)

    def without_paths(self) -> Self:
        """These settings with each path cut to its last part, so that they are fit to publish."""
        paths = {key: getattr(self, key) for key in ("roster", "prompts", "memory", "culture")}
        return self.model_copy(update={key: bare_name(path) for key, path in paths.items() if path})


def bare_name(path: str) -> str:
    """The last part of a path written on any system. A Windows path splits at both kinds of slash."""
    return PureWindowsPath(path).name or "."
