"""Where a study's jobs run: in this process, in processes of this machine, or on a Dask cluster."""

import json
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from typing import Any, Protocol, Self

from hybrid.errors import InputError, Paused
from hybrid.extras import need
from hybrid.orchestrator.extensions import Extensions
from hybrid.studies.trial import Outcome
from hybrid.studies.user_code import pickled
from hybrid.world import threads

_SECONDS_TO_CONNECT = 10
#: A job is one thread, and idle pools of others would only compete with the next worker.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Job(Protocol):
    """A trial, or any other piece of a study that calls no model and whose outcome is kept."""

    @property
    def key(self) -> str: ...

    @property
    def extensions(self) -> Extensions: ...

    def order(self) -> list[Any]:
        """All that it takes beside the user's code, as JSON values."""

    @classmethod
    def from_order(cls, order: list[Any], code: bytes) -> Self: ...

    def run(self) -> Outcome: ...


def run_order(kind: type[Job], order: bytes, code: bytes) -> Outcome:
    """On a worker."""
    with threads.limited(1):
        return kind.from_order(json.loads(order), code).run()


class Local:
    """loky's processes, unlike Python's own, do not run the caller's script again when they start."""

    def __init__(self, count: int | None) -> None:
        import loky

        self._count: int = count or loky.cpu_count()
        self._pool: Any = None

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        if self._count == 1:
            yield from ((job, job.run()) for job in jobs)
            return
        import loky

        self._pool = self._pool or loky.ProcessPoolExecutor(
            self._count, timeout=60, env=_ONE_THREAD, initializer=_calm
        )
        try:
            waiting = {self._pool.submit(run_order, *order): job for job, order in _orders(jobs)}
            for future in as_completed(waiting):
                yield waiting.pop(future), future.result()
        except BrokenExecutor:
            raise Paused("A worker was killed, perhaps for want of memory. Try fewer --workers.") from None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


def _calm() -> None:
    """Ctrl-C reaches every process of a terminal, and the first one stops the others."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Cluster:
    """Dask gives the jobs of a worker that dies to the others."""

    def __init__(self, address: str) -> None:
        need("studies", "distributed")
        from distributed import Client

        try:
            self._client: Any = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, KeyError):
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there. Start one with `dask scheduler`, "
                "and give its address, such as tcp://127.0.0.1:8786."
            ) from None

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        import distributed

        waiting = {job.key: job for job in jobs}
        futures = [self._client.submit(run_order, *order, key=job.key) for job, order in _orders(jobs)]
        try:
            for future in distributed.as_completed(futures, loop=self._client.loop):
                yield waiting[future.key], future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise Paused(
                f"The cluster gave up ({type(error).__name__}). Check its scheduler and workers."
            ) from None

    def close(self) -> None:
        self._client.close()


def _orders(jobs: Sequence[Job]) -> Iterator[tuple[Job, tuple[type[Job], bytes, bytes]]]:
    """They travel as bytes, because Dask would search every value of a dict for tasks."""
    code = pickled(jobs[0].extensions)
    return ((job, (type(job), json.dumps(job.order()).encode(), code)) for job in jobs)
