"""Everybody alive in one year, as one blob: a row for each person-year would cost ten times more.

Snapshots are for analysis. The full state of a year is re-simulated from the recorded answers.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

VERSION = 1
#: For each version, the columns in the order in which they follow one another. Old versions stay for ever.
_LAYOUTS = {
    1: {
        "wealth": "<f8",
        "id": "<i4",
        "income": "<f4",
        "wellbeing": "<f4",
        "jealousy": "<f4",
        "born": "<i2",
        "tier": "u1",
        "entry_tier": "u1",
    }
}


def columns(people: NDArray[Any]) -> Columns:
    return {name: np.ascontiguousarray(people[name], kind) for name, kind in _LAYOUTS[VERSION].items()}


def pack(people: NDArray[Any]) -> bytes:
    return b"".join(column.data for column in columns(people).values())


def state_of(people: NDArray[Any]) -> Columns:
    """As it would be read back, and so read-only."""
    return unpack(VERSION, pack(people))


def unpack(version: int, blob: bytes) -> Columns:
    layout, state, offset = _LAYOUTS[version], {}, 0
    count = len(blob) // sum(np.dtype(kind).itemsize for kind in layout.values())
    for name, kind in layout.items():
        state[name] = np.frombuffer(blob, kind, count, offset)
        offset += state[name].nbytes
    return state
