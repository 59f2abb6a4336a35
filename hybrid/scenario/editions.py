"""The editions of the world. A released edition gives the same results for ever.

Every change to what the world does is a setting, whose declaration gives its value in the editions before.
A new mechanism is off in those. Code reads the setting, never the edition's number.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hybrid.errors import InputError
from hybrid.scenario import parameters
from hybrid.scenario.crowd import Crowd, Reward
from hybrid.scenario.law import Law
from hybrid.scenario.personas import Personas
from hybrid.scenario.rules import Rules
from hybrid.scenario.section import Section

FIRST, LATEST = 1, 2

#: The tables of a scenario that hold the model's numbers.
TABLES: dict[str, type[Section]] = {
    "population": parameters.Population,
    "attributes": parameters.Attributes,
    "market": parameters.Market,
    "unions": parameters.Unions,
    "ties": parameters.Ties,
    "jealousy": parameters.Jealousy,
    "fertility": parameters.Fertility,
    "economy": parameters.Economy,
    "wellbeing": parameters.Wellbeing,
    "measures": parameters.MeasureSettings,
    "rules": Rules,
}


class EditionSetting(NamedTuple):
    #: The edition that it came with, and its value in each edition from the first on.
    since: int
    values: tuple[Any, ...]


#: By "table.key". A scenario that sets the key keeps its own value.
SETTINGS = {
    f"{table}.{key}": EditionSetting(
        about["since"],
        tuple(about["earlier"] if it < about["since"] else field.default for it in range(FIRST, LATEST + 1)),
    )
    for table, section in (TABLES | {"reward": Reward}).items()
    for key, field in section.model_fields.items()
    if "since" in (about := dict[str, Any](field.json_schema_extra or {}))  # type: ignore[arg-type]
}

#: The first release's keys in the tables whose later keys have the same default in every edition.
_FIRST_KEYS: dict[str, tuple[type[Section], str]] = {
    "law": (
        Law,
        "max_companions partner_consent childcare_subsidy motherhood_penalty pregnancy_burden inheritance "
        "companion_inheritance companion_property stigma subsidy_taper spouse_share "
        "tier_a_share tier_c_share",
    ),
    "personas": (
        Personas,
        "fraction roster prompts memory culture language voice_crowd models max_turns "
        "ask_anyway prompt_tokens",
    ),
    "crowd": (Crowd, "learned_share weights"),
}


def bundled_for(folder: Path, edition: object) -> Path:
    """Where an edition's societies or weights are: they are fitted anew for each."""
    earlier = folder / f"edition{edition}"
    return earlier if edition in range(FIRST, LATEST) else folder


def unknown_to(edition: int) -> set[str]:
    """The settings that came after an edition."""
    return {name for name, setting in SETTINGS.items() if setting.since > edition}


def check_edition(edition: object, origin: str) -> None:
    if isinstance(edition, int) and edition > LATEST:
        raise InputError(
            f"{origin}: edition {edition} of the world is from a newer version, and this one has editions "
            f"{FIRST} to {LATEST}. Upgrade hybrid."
        )


def with_edition_defaults(values: Mapping[str, Any], edition: int) -> dict[str, Any]:
    filled = dict(values)
    for name, (_, by_edition) in SETTINGS.items():
        table, key = name.split(".")
        if isinstance(given := filled.get(table, {}), dict):
            filled[table] = {key: by_edition[edition - FIRST]} | given
    return filled


def as_stored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings from a run or a training. The first release wrote no edition."""
    return {"edition": FIRST, **settings}


def beyond_first_edition(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Resolved settings less the edition and whatever is as in the first, to hash alike in every release."""
    kept = {name: value for name, value in settings.items() if name != "edition"}
    for table, (section, keys) in _FIRST_KEYS.items():
        later = {key: it for key, it in section().model_dump(mode="json").items() if key not in keys.split()}
        kept[table] = {key: it for key, it in kept[table].items() if key not in later or it != later[key]}
    for name, (_, (first, *_)) in SETTINGS.items():
        table, key = name.split(".")
        kept[table] = {other: it for other, it in kept[table].items() if (other, it) != (key, first)}
    return {name: value for name, value in kept.items() if value != {} and (name, value) != ("shocks", [])}
