"""Scripts that measure. Run each from the top of the checkout, as python -m benchmarks.NAME."""

import multiprocessing
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from resource import struct_rusage


def megabytes(usage: struct_rusage) -> float:
    """Peak memory, in millions of bytes."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


@contextmanager
def loopback(latency: float) -> Iterator[int]:
    """The port of a model server in a process of its own, so that its work is not counted as ours."""
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.Process(target=_serve, args=(theirs, latency), daemon=True).start()
    try:
        yield ours.recv()
    finally:
        ours.send("stop")


def _serve(pipe, latency: float) -> None:
    from tests.support.server import Server

    with Server(latency=latency) as server:
        pipe.send(server.port)
        pipe.recv()
