"""A row of named numbers that kernels read as attributes, and Python by name.

A NumPy record would do, but each time that it is handed to a kernel it writes out a description of all its
fields. For the model's parameters that takes longer than most phases of the year.
"""

from functools import cache
from typing import Any

import numba
import numpy as np


class KernelRecord:
    """Numba takes the type of a record from `_numba_type_`, and its bytes from `data`."""

    def __init__(self, fields: tuple[Any, ...], data: bytes = b"") -> None:
        dtype, self._numba_type_ = _types(fields)
        self._fields, self.data = fields, bytearray(data or dtype.itemsize)
        self._row = np.frombuffer(self.data, dtype)[0]

    def __getitem__(self, name: str) -> Any:
        return self._row[name]

    def __setitem__(self, name: str, value: Any) -> None:
        self._row[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return KernelRecord, (self._fields, bytes(self.data))


@cache
def _types(fields: tuple[Any, ...]) -> tuple[np.dtype[np.void], Any]:
    dtype = np.dtype(list(fields), align=True)
    return dtype, numba.from_dtype(dtype)
