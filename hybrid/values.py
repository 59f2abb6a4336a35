"""NumPy's values as Python's own. SQLite would take a NumPy integer for a blob, and JSON refuses it."""

from collections.abc import Mapping
from typing import Any

from hybrid.errors import InputError

#: Deeper than any setting may be nested. It also ends a list that holds itself.
_DEEPEST = 30


def plain(value: Any, depth: int = _DEEPEST) -> Any:
    """Also within dicts, lists and tuples. NumPy is not imported, as reading a scenario must be quick."""
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        # A long double has no Python type, and would stay as it is.
        value = (value.astype(float) if value.dtype.kind == "f" else value).tolist()
    if depth and isinstance(value, Mapping):
        return {plain(key, 0): plain(item, depth - 1) for key, item in value.items()}
    if depth and type(value) in (list, tuple):
        return type(value)(plain(item, depth - 1) for item in value)
    return value


def whole_number(value: Any, name: str) -> int:
    """3.0 counts too, as a row of a data frame turns its whole numbers into floats."""
    value = plain(value)
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    raise InputError(f"{name} is {value!r:.60}, but it should be a whole number.")
