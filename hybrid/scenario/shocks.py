"""The [[shocks]] of a scenario: for some years, some people lose income, or reach in the market."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hybrid.scenario.law import MAX_YEARS
from hybrid.scenario.section import Section

#: A person's row has one bit for each.
MAX_SHOCKS = 32


class Affected(Section):
    """Chosen in the shock's first year. The tier is the one at entry, which no law has had a part in."""

    share: float = Field(1.0, ge=0, le=1, description="of those who fit the other keys")
    tier: Literal["A", "B", "C"] | None = None
    sex: Literal["F", "M"] | None = None
    age: tuple[int, int] = Field((18, 110), description="the least and the greatest")

    @model_validator(mode="after")
    def _are_adults(self) -> Self:
        if not 18 <= self.age[0] <= self.age[1]:
            raise ValueError("age must be [least, greatest], from 18 up, such as [22, 30]")
        return self


class Shock(Section):
    year: int = Field(ge=1, le=MAX_YEARS, description="the first year")
    years: int = Field(1, ge=1, le=MAX_YEARS, description="how long it lasts")
    who: Affected = Affected()
    income: float = Field(0.0, ge=0, le=1, description="the share of income that is lost")
    reach: float = Field(0.0, ge=0, le=1, description="the chance that a year of looking meets nobody")

    @model_validator(mode="after")
    def _takes_something(self) -> Self:
        if not (self.income or self.reach):
            raise ValueError("it takes nothing away. Give income or reach, as the share that is lost")
        return self
