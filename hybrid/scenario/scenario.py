"""A scenario: every setting of a run, resolved and validated."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

import tomli_w
from pydantic import Field, model_validator

from hybrid.errors import InputError
from hybrid.scenario.crowd import Crowd, Reward
from hybrid.scenario.editions import FIRST, LATEST, TABLES, with_edition_defaults
from hybrid.scenario.law import MAX_YEARS, Law, Reform
from hybrid.scenario.layers import DEFAULT_PRESET, Layer, flat, nested, stack
from hybrid.scenario.llm import GUARDED_KEYS, LLM, UNASKED, asks_for_a_model
from hybrid.scenario.parameters import (
    Attributes,
    Economy,
    Fertility,
    Jealousy,
    Market,
    MeasureSettings,
    Population,
    Ties,
    Unions,
    Wellbeing,
)
from hybrid.scenario.personas import Personas
from hybrid.scenario.rules import Rules
from hybrid.scenario.section import Section, validate
from hybrid.scenario.shocks import MAX_SHOCKS, Shock

MAX_AGENTS = 5_000_000
MAX_AGENT_YEARS = 500_000_000
MAX_PERSONAS = 50_000
#: A population can grow past the limit of its founding.
MAX_LIVING = 2 * MAX_AGENTS
MAX_REFORMS = 200
MAX_SEED = 2**63 - 1

#: The tables that hold the numbers of the world.
WORLD_TABLES = tuple(name for name in TABLES if name != "rules")


class Scenario(Section):
    """Every setting of a run, checked and frozen. Make one with `Scenario.load`.

    Example:
        >>> hybrid.Scenario.load("monogamy").law.max_companions
        0
    """

    format: Literal[1] = 1
    edition: int = Field(LATEST, ge=FIRST, le=LATEST, description="the edition of the world")
    agents: int = Field(10_000, ge=1, le=MAX_AGENTS, description="people at the founding")
    years: int = Field(100, ge=0, le=MAX_YEARS, description="years to simulate")
    seed: int = Field(1, ge=0, le=MAX_SEED, description="the random seed")
    population_seed: int | None = Field(None, ge=0, le=MAX_SEED, description="the founders; follows seed")
    society: str = Field(description="a bundled society, or a file from `hybrid calibrate`")
    credit: str = Field("", description="the sources that the society was fitted to")
    law: Law = Law()
    reforms: tuple[Reform, ...] = Field((), max_length=MAX_REFORMS)
    shocks: tuple[Shock, ...] = Field((), max_length=MAX_SHOCKS)
    crowd: Crowd = Crowd()
    reward: Reward = Reward()
    personas: Personas = Personas()
    llm: LLM = LLM()
    population: Population
    attributes: Attributes = Attributes()
    market: Market
    unions: Unions = Unions()
    ties: Ties = Ties()
    jealousy: Jealousy = Jealousy()
    fertility: Fertility
    economy: Economy
    wellbeing: Wellbeing
    measures: MeasureSettings = MeasureSettings()
    rules: Rules

    @classmethod
    def load(
        cls, source: str | Path = DEFAULT_PRESET, overrides: Mapping[str, Any] | None = None, **keys: Any
    ) -> Self:
        """Read a preset or a TOML file, and apply overrides.

        Args:
            source: A preset (monogamy, sps, roadmap, paper-monogamy, paper-sps) or a TOML file.
            overrides: Dotted keys, as docs/scenarios.md lists them.
            **keys: Top-level keys, such as `agents`.

        Returns:
            The scenario.

        Example:
            >>> hybrid.Scenario.load("sps", {"law.max_companions": 1}, agents=1000).law.max_companions
            1
        """
        changes = Layer(nested({**(overrides or {}), **keys}), "the overrides", Path())
        if "extends" in changes.values and source != DEFAULT_PRESET:
            raise InputError(
                f"extends cannot be overridden, as that would leave out {source}. Set it in a file."
            )
        values, layers = stack([Layer({"extends": source}, "", Path()), changes])
        scenario = validate(cls, values, str(source), {key: layer.origin for key, layer in layers.items()})
        given = {key: value for key, value in flat(values).items() if key in layers and not layers[key].home}
        return scenario.with_unconfirmed(unconfirmed_after({UNASKED, *GUARDED_KEYS}, given))

    def with_unconfirmed(self, keys: Collection[str]) -> Self:
        """A copy in which these keys of [llm], and no others, count as not given by the user."""
        return self.model_copy(update={"llm": self.llm.with_unconfirmed(keys)})

    @model_validator(mode="before")
    @classmethod
    def _as_its_edition_has_it(cls, given: Any) -> Any:
        with suppress(
            AttributeError, LookupError, OverflowError, TypeError, ValueError
        ):  # Reported by field.
            return with_edition_defaults(given, int(float(given.get("edition", LATEST))))
        return given

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if self.agents * self.years > MAX_AGENT_YEARS:
            raise ValueError(
                f"agents times years is {self.agents * self.years:,}, over the limit of {MAX_AGENT_YEARS:,}. "
                "Lower one"
            )
        if (personas := round(self.agents * self.personas.fraction)) > MAX_PERSONAS:
            raise ValueError(
                f"agents times personas.fraction is {personas:,} personas, over the limit of "
                f"{MAX_PERSONAS:,}. Lower one"
            )
        return self

    @model_validator(mode="after")
    def _can_be_founded(self) -> Self:
        for name in ("ages_women", "ages_men"):
            if not any(share for _, share in getattr(self.population, name)):
                raise ValueError(f"population.{name} is 0 at every age. Give some age a share")
        for reform in self.reforms:
            law = self.law_in(reform.year)
            if law.tier_a_share + law.tier_c_share > 1:
                raise ValueError(f"from year {reform.year} tiers A and C add up to more than 1. Lower one")
        return self

    @property
    def founders_seed(self) -> int:
        return self.seed if self.population_seed is None else self.population_seed

    @property
    def start_up(self) -> int:
        """The first years, which means over the run leave out."""
        return start_up(self.measures.start_up_years, self.years)

    def law_in(self, year: int) -> Law:
        """The law after every reform up to and including `year`."""
        law = self.law
        for reform in sorted(self.reforms, key=lambda reform: reform.year):
            if reform.year <= year:
                law = law.model_copy(update=reform.law)
        return law

    def to_toml(self) -> str:
        """Every setting as TOML text, which is itself a scenario."""
        return tomli_w.dumps(self.model_dump(mode="json", exclude_none=True))


def start_up(start_up_years: int, years: int) -> int:
    return min(start_up_years, years // 2)


def revise(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy with some dotted keys changed. No file is read, so the society stays as it is."""
    values, changes = scenario.model_dump(), nested(overrides)
    for key, value in changes.items():
        is_table = isinstance(value, dict) and isinstance(values.get(key), dict)
        values[key] = values[key] | value if is_table else value
    revised = validate(Scenario, values, "the overrides")
    return revised.with_unconfirmed(unconfirmed_after(scenario.llm.unconfirmed, changes))


def unconfirmed_after(unconfirmed: Collection[str], overrides: Mapping[str, Any]) -> set[str]:
    """The keys of [llm] that are still in doubt once the user has given `overrides`."""
    given = flat(nested(overrides))
    return {
        key
        for key in unconfirmed
        if not (asks_for_a_model(given) if key == UNASKED else f"llm.{key}" in given)
    }


def as_scenario(source: Scenario | str | Path) -> Scenario:
    return source if isinstance(source, Scenario) else Scenario.load(source)
