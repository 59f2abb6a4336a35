"""The numbers of the model that a study doubts, and the range over which it doubts each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hybrid.errors import InputError, suggest
from hybrid.scenario.editions import FIRST, unknown_to
from hybrid.scenario.scenario import WORLD_TABLES, Scenario, revise

#: They set the founders' past, the unit of money and what is counted, and are no claims about people.
_TECHNICAL = ("population.prehistory", "population.founder_", "economy.middle_income", "measures.")
#: Measured or fitted under today's law, which another law could shift.
_SHIFTABLE = ("jealousy.openness_", "market.looks_", "market.social_", "market.means_", "market.likeness_")
_INTIMACY = "wellbeing.intimacy_points"
_DOUBT = 0.5


class Factor(NamedTuple):
    key: str
    low: float
    high: float
    is_whole: bool = False

    def at(self, share: float) -> float:
        """The value that lies this share of the way from low to high."""
        value = self.low + share * (self.high - self.low)
        return round(value) if self.is_whole else float(f"{value:.6g}")


def _numbers(scenario: Scenario) -> dict[str, tuple[Any, Any]]:
    tables = {name: getattr(scenario, name) for name in ("law", *WORLD_TABLES, "rules")}
    return {
        f"{table}.{name}": (value, type(section).model_fields[name])
        for table, section in tables.items()
        for name, value in section
        if type(value) in (int, float)
    }


def assumed(scenario: Scenario) -> list[str]:
    return [
        key
        for key, (value, field) in _numbers(scenario).items()
        if (field.json_schema_extra or {}).get("status") == "assumed"
        and not key.startswith(_TECHNICAL)
        and key not in unknown_to(scenario.edition)
    ]


def doubted(scenario: Scenario) -> list[str]:
    """The assumed numbers, and those that a law could shift. A study of edition 1 keeps to the former."""
    if scenario.edition == FIRST:
        return assumed(scenario)
    shiftable = [key for key in _numbers(scenario) if key.startswith(_SHIFTABLE)]
    return list(dict.fromkeys([*assumed(scenario), *shiftable, _INTIMACY]))


def varied(a: Scenario, b: Scenario, values: Mapping[str, Any]) -> list[Scenario]:
    """A key of the law changes only the second scenario. Any other is about the world, and changes both."""
    shared = {key: value for key, value in values.items() if not key.startswith("law.")}
    return [revise(a, shared), revise(b, values)]


def factor(scenario: Scenario, text: str, doubt: float = _DOUBT) -> Factor:
    """From KEY=LOW:HIGH, or from KEY alone: half its value either way, within what the key allows."""
    key, sign, bounds = (part.strip() for part in text.lower().partition("="))
    numbers = _numbers(scenario)
    if key not in numbers:
        raise InputError(
            f"--vary {text}: {key} is no number of the model or the law. {suggest(key, numbers)}"
        )
    value, field = numbers[key]
    least = next(rule.ge for rule in field.metadata if hasattr(rule, "ge"))
    most = next(rule.le for rule in field.metadata if hasattr(rule, "le"))
    reach = doubt * (abs(value) or min(most - least, 1))
    try:
        low, high = (
            map(float, bounds.split(":")) if sign else (max(value - reach, least), min(value + reach, most))
        )
    except ValueError:
        raise InputError(
            f"--vary {text}: write it as KEY or KEY=LOW:HIGH, such as {key}={least}:{most}."
        ) from None
    if not least <= low < high <= most:
        raise InputError(f"--vary {text}: give a low and a higher high, from {least} to {most}.")
    return Factor(key, low, high, field.annotation is int)
