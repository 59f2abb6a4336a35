"""Sharing a year's work among cores. Whatever the number of threads, the result is the same to the bit.

A kernel that is split writes only to its own stretch of rows, and adds nothing up across them.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

First = TypeVar("First")
Second = TypeVar("Second")

#: With fewer rows for each thread, waking one takes as long as it saves. Memory sets the other limit.
FEWEST_ROWS, _MOST = 6000, 4
_USUAL = min(int(numba.config.NUMBA_NUM_THREADS), _MOST)
_threads = ContextVar("threads", default=_USUAL)


@contextmanager
def limited(count: int) -> Iterator[None]:
    """For callers that already keep every core busy."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def available() -> int:
    return _threads.get()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST - 1, "hybrid-year")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _each(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    others = [_pool().submit(task) for task in tasks[1:]]
    try:
        return [tasks[0](), *(it.result() for it in others)]
    except BaseException:
        wait(others)
        raise


def side_by_side(rows: int, first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Two tasks over about so many rows, of which neither reads what the other writes."""
    if rows < 2 * FEWEST_ROWS or available() < 2:
        return first(), second()
    one, another = _each((first, second))
    return one, another


def _stretches(rows: int) -> list[tuple[int, int]]:
    count = min(rows // FEWEST_ROWS, available())
    return list(pairwise(rows * number // count for number in range(count + 1))) if count > 1 else [(0, rows)]


def split(kernel: Callable[..., None], rows: int, *arguments: Any) -> None:
    """Call `kernel(start, stop, *arguments)` on stretches that cover the rows."""
    if rows < 2 * FEWEST_ROWS:
        kernel(0, rows, *arguments)
    else:
        _each([partial(kernel, *stretch, *arguments) for stretch in _stretches(rows)])


def collect(kernel: Callable[..., int], rows: int, arguments: Sequence[Any], *outputs: NDArray[Any]) -> int:
    """As `split`, for a kernel that fills the start of each output and returns how far. Returns the total.

    The outputs have room for the same number of entries from every row.
    """
    if len(stretches := _stretches(rows)) == 1:
        return kernel(0, rows, *arguments, *outputs)
    each = len(outputs[0]) // rows
    counts = _each(
        [
            partial(kernel, a, b, *arguments, *(it[each * a : each * b] for it in outputs))
            for a, b in stretches
        ]
    )
    total = counts[0]
    for (start, _), count in zip(stretches[1:], counts[1:], strict=True):
        for it in outputs:
            it[total : total + count].view(np.uint8)[:] = it[each * start : each * start + count].view(
                np.uint8
            )
        total += count
    return int(total)
