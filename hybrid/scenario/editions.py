"""The editions of the world. A released edition gives the same results for ever.

Every change to what the world does is a setting, listed here with its value in each edition. A new mechanism
is off in the editions before it. Code reads the setting, never the edition's number.
"""

from collections.abc import Mapping
from typing import Any

from hybrid.errors import InputError

FIRST, LATEST = 1, 2

#: By "table.key", the value in each edition from the first on. A scenario that sets the key keeps its own.
SETTINGS: dict[str, tuple[Any, ...]] = {}


def check_edition(edition: object, origin: str) -> None:
    if isinstance(edition, int) and edition > LATEST:
        raise InputError(
            f"{origin}: edition {edition} of the world is from a newer version, and this one has editions "
            f"{FIRST} to {LATEST}. Upgrade hybrid."
        )


def with_edition_defaults(values: Mapping[str, Any], edition: int) -> dict[str, Any]:
    filled = dict(values)
    for name, by_edition in SETTINGS.items():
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
    for name, (first, *_) in SETTINGS.items():
        table, key = name.split(".")
        kept[table] = {other: it for other, it in kept[table].items() if (other, it) != (key, first)}
    return {name: value for name, value in kept.items() if value != {}}
