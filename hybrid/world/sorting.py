"""A radix sort for the yearly rankings, which is two to five times as fast as NumPy's sort."""

import numpy as np

from hybrid.world.kernel import Table, inline, kernel

_BITS, _PASSES = 11, 3
_DIGITS = 1 << _BITS


def sorted_copy(numbers: Table) -> Table:
    """A sorted copy. There must be no NaN."""
    if numbers.dtype != np.float32:
        return np.sort(numbers)
    ordered = np.empty(len(numbers), np.uint32)
    _sort(numbers.copy().view(np.uint32), ordered, np.zeros((_PASSES, _DIGITS), np.uint32))
    return ordered.view(np.float32)


@kernel
def _sort(bits: Table, ordered: Table, counts: Table) -> None:
    """`bits` is overwritten."""
    for number in bits:
        for place in range(_PASSES):
            counts[place, _digit(number, place)] += 1
    _deal(bits, ordered, counts[0], 0)
    _deal(ordered, bits, counts[1], 1)
    _deal(bits, ordered, counts[2], 2)


@inline
def _digit(number: int, place: int) -> np.uint64:
    """With its sign flipped, and all its bits if it is negative, a float sorts as a whole number does."""
    key = np.uint32(number ^ (np.int32(number) >> 31 | 1 << 31))
    return np.uint64(key >> _BITS * place & _DIGITS - 1)


@inline
def _deal(source: Table, target: Table, counts: Table, place: int) -> None:
    start = 0
    for digit in range(_DIGITS):
        counts[digit], start = start, start + counts[digit]
    for number in source:
        pile = _digit(number, place)
        target[counts[pile]] = number
        counts[pile] += 1
