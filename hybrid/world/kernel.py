"""Compiling the loops over people, and arithmetic that is the same on every CPU.

The exp and log of libm and NumPy differ between machines in the last bit, and one bit can change a
life. These use only addition, multiplication and division, which IEEE 754 fixes exactly.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from hybrid.world.compiler import OPTIONS, HelperCompiler, KernelCompiler
from hybrid.world.kernel_cache import KernelCache

#: A NumPy structured array, and one row of it. In a kernel, a row's fields are attributes.
Table: TypeAlias = NDArray[Any]
Row: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])
_CACHE_LINE, _AHEAD = 64, 8


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. No argument that is written may overlap another."""
    compiled = numba.njit(pipeline_class=KernelCompiler, nogil=True, **OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it. From Python, it is a kernel of its own."""
    return cast(Function, _Helper(function))


class _Helper:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        options = OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
        self._linked = numba.njit(pipeline_class=HelperCompiler, **options)(function)
        self._numba_type_, self._function = self._linked._numba_type_, function

    @cached_property
    def _callable(self) -> Callable[..., Any]:
        return kernel(self._function)

    def __call__(self, *arguments: Any) -> Any:
        return self._callable(*arguments)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, rows: Any, row: Any) -> Any:
    """Start to load a row that is needed soon, so that waits for memory overlap. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, whole = context.make_array(rows)(context, builder, arguments[0]), ir.IntType(32)
        start = builder.gep(table.data, [context.cast(builder, arguments[1], row, numba.intp)])
        start, size = (
            builder.bitcast(start, ir.IntType(8).as_pointer()),
            context.get_abi_sizeof(context.get_data_type(rows.dtype)),
        )
        kind = ir.FunctionType(ir.VoidType(), [start.type, whole, whole, whole])
        load = builder.module.declare_intrinsic("llvm.prefetch.p0", (), kind)
        for offset in range(0, size, _CACHE_LINE):
            builder.call(load, [builder.gep(start, [whole(offset)]), whole(0), whole(3), whole(1)])
        return context.get_dummy_value()

    return numba.void(rows, row), generate


@inline
def stretch(start: int, stop: int) -> range:
    """A range that Numba can see has no negative index, and so checks for none."""
    return range(max(start, 0), stop)


@inline
def ahead(rows: Table, row: int) -> Row:
    """The row that a loop will reach by the time that what it prefetches now has come."""
    return rows[min(row + _AHEAD, len(rows) - 1)]


@inline
def prefetch_pair(people: Table, pairs: Table, row: int) -> None:
    """For a loop over unions or courtships that is now at `row`."""
    pair = ahead(pairs, row).pair
    prefetch(people, pair[0])
    prefetch(people, pair[1])


def copy_rows(source: Table, target: Table) -> None:
    """To the start of `target`, as bytes. NumPy would copy field by field."""
    target[: len(source)].view(np.uint8)[:] = source.view(np.uint8)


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
