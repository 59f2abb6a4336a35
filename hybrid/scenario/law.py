"""The [law] table and its reforms. The defaults are the status quo in which the founders grew up."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hybrid.errors import InputError
from hybrid.scenario.section import Section, validate

MAX_YEARS = 1000

Inheritance = Literal["marital", "all_children", "primogeniture"]


def _share(default: float, meaning: str) -> Any:
    return Field(default, ge=0, le=1, description=meaning)


class Rights(Section):
    """The levers that people know of. Templates get them as `rights`, and personas notice a change."""

    max_companions: int = Field(0, ge=0, le=8, description="companions allowed beside one spouse; up to 8")
    partner_consent: bool = Field(True, description="a partner's objection stops a new union")
    childcare_subsidy: float = _share(0.0, "share of a child's cost that is paid from taxes")
    motherhood_penalty: float = _share(0.07, "share of her income that a mother loses for each child")
    pregnancy_burden: float = _share(1.0, "the toll of pregnancy, from today's (1) to none (0)")
    inheritance: Inheritance = Field(
        "marital",
        description="who inherits: `marital` children, `all_children`, or the eldest by `primogeniture`",
    )
    companion_inheritance: float = _share(0.0, "a companion's claim on an estate, relative to a spouse's")
    companion_property: float = _share(0.0, "how far companions pool income and child costs; spouses' is 1")
    stigma: float = _share(0.5, "public disapproval of non-monogamy, where 0.5 stands for today's")


class Law(Rights):
    """With the levers that no prompt may show."""

    subsidy_taper: float = _share(0.0, "share of the subsidy that tier A loses; tier B loses half as much")
    spouse_share: float = _share(0.5, "share of an estate that goes to the spouse when children inherit")
    tier_a_share: float = _share(0.15, "share of the adults of each sex in tier A")
    tier_c_share: float = _share(0.25, "share of the adults of each sex in tier C")

    @model_validator(mode="after")
    def _tiers_fit(self) -> Self:
        if self.tier_a_share + self.tier_c_share > 1:
            raise ValueError("tier_a_share and tier_c_share add up to more than 1. Lower one of them")
        return self


class Reform(Section):
    """From `year` on, the keys in `law` change and the others stay as they were."""

    year: int = Field(ge=1, le=MAX_YEARS)
    law: dict[str, Any]

    @field_validator("law")
    @classmethod
    def _known_changes(cls, changes: dict[str, Any]) -> dict[str, Any]:
        try:
            law = validate(Law, {"tier_a_share": 0, "tier_c_share": 0} | changes, "")
        except InputError as error:
            raise ValueError(str(error).removeprefix(": ")) from None
        return law.model_dump(include=set(changes))
