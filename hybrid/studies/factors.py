"""The model's assumed numbers, and the range over which a study doubts each."""

from typing import Any, NamedTuple

from hybrid.errors import InputError, suggest
from hybrid.scenario.editions import unknown_to
from hybrid.scenario.scenario import WORLD_TABLES, Scenario

#: They set the founders' past, the unit of money and what is counted, and are no claims about people.
_TECHNICAL = ("population.prehistory", "population.founder_", "economy.middle_income", "measures.")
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
