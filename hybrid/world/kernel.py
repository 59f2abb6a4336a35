"""Compiling the loops over people, and arithmetic that is the same on every CPU.

The exp and log of libm and NumPy differ between machines in the last bit, and one bit can change a
life. These use only addition, multiplication and division, which IEEE 754 fixes exactly.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
import xxhash
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from hybrid.notes import note
from hybrid.user_folders import cache_folder, can_write

#: A NumPy structured array, and one row of it. In a kernel, a row's fields are attributes.
Table: TypeAlias = NDArray[Any]
Row: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_folder() -> str:
    """One folder for each state of the kernels' source. Empty if none can be written.

    Numba notices a change to a kernel's own file, but not to a function that it calls from another.
    """
    package = Path(__file__).parent.parent
    files = sorted(path for folder in ("world", "crowd") for path in (package / folder).glob("*.py"))
    source = b"".join(path.read_bytes() for path in files)
    name = f"kernels-{xxhash.xxh3_64_hexdigest(source)}"
    for root in filter(None, (numba.config.CACHE_DIR, package / "__pycache__")):
        if can_write(folder := Path(root) / name):
            return str(folder)
    if (own := cache_folder()) and can_write(own / name):
        return str(own / name)
    note("No folder can keep compiled code, so every start is slow. Name one in NUMBA_CACHE_DIR.")
    return ""


class _Unaliased(Compiler):  # type: ignore[misc]
    """Tells LLVM that a kernel's arguments do not overlap, so it need not read `par` after every write."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


# `_nrt` and the flag above are private, and Numba has no public way to ask for either.
# No fastmath, which would reorder arithmetic. No reference counts either, so a kernel cannot allocate.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. No argument that is written may overlap another."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, (folder := _cache_folder())
    try:
        return cast(Function, numba.njit(cache=bool(folder), pipeline_class=_Unaliased, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


def inline(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@kernel
def copy_rows(source: Table, target: Table) -> None:
    """To the start of `target`. NumPy would copy field by field."""
    for row in range(len(source)):
        target[row] = source[row]


_LN2 = 0.6931471805599453
# A float of this size holds a whole number in its low bits. Unlike a cast, that vectorises on every CPU.
_WHOLE, _WHOLE_BITS, _BIAS = 2.0**52, 0x4330000000000000, 1023


@inline
def clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@inline
def exp(x: float) -> float:
    """e**x to one part in a million, for x between -60 and 60; beyond them it stays level."""
    scaled = clip(np.float64(x), -60.0, 60.0) * (1 / _LN2)
    rounded = np.float64(scaled + (_WHOLE + _BIAS))
    r = (scaled - (rounded - (_WHOLE + _BIAS))) * _LN2
    square = r * r
    tail = (1 / 2 + r * (1 / 6)) + square * (1 / 24 + r * (1 / 120) + square * (1 / 720))
    return ((1 + r) + square * tail) * np.int64(rounded.view(np.int64) << 52).view(np.float64)


@inline
def log(x: float) -> float:
    """The natural logarithm of a positive number, to one part in a million."""
    bits = np.float64(x).view(np.int64)
    biased = (bits + 0x00095F619980C433) >> 52 & 0x7FF  # leaves a mantissa between 1/sqrt(2) and sqrt(2)
    mantissa = np.int64(bits - ((biased - _BIAS) << 52)).view(np.float64)
    power = np.int64(biased | _WHOLE_BITS).view(np.float64) - (_WHOLE + _BIAS)
    s = (mantissa - 1) / (mantissa + 1)
    square = s * s
    return power * _LN2 + s * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@kernel
def take_logs(numbers: Table) -> None:
    """In place. A loop that does nothing else is vectorised, and so four times as fast."""
    for row in range(len(numbers)):
        numbers[row] = log(numbers[row])


@inline
def logistic(x: float) -> float:
    return 1 / (1 + exp(-x))
