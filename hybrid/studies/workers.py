"""Where trials run: in this process, in processes of this machine, or on a Dask cluster."""

import json
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from typing import Any

from hybrid.errors import InputError, Paused
from hybrid.extras import need
from hybrid.studies.trial import Outcome, Trial, run_order, run_trial
from hybrid.studies.user_code import pickled

_SECONDS_TO_CONNECT = 10
#: A trial is one thread, and idle pools of others would only compete with the next worker.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Local:
    """loky's processes, unlike Python's own, do not run the caller's script again when they start."""

    def __init__(self, count: int | None) -> None:
        import loky

        self._count: int = count or loky.cpu_count()
        self._pool: Any = None

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        if self._count == 1:
            yield from ((trial, run_trial(trial)) for trial in trials)
            return
        import loky

        self._pool = self._pool or loky.ProcessPoolExecutor(
            self._count, timeout=60, env=_ONE_THREAD, initializer=_calm
        )
        try:
            waiting = {self._pool.submit(run_order, *order): trial for trial, order in _orders(trials)}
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
    """Dask gives the trials of a worker that dies to the others."""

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

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        import distributed

        waiting = {trial.key: trial for trial in trials}
        futures = [self._client.submit(run_order, *order, key=trial.key) for trial, order in _orders(trials)]
        try:
            for future in distributed.as_completed(futures, loop=self._client.loop):
                yield waiting[future.key], future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise Paused(
                f"The cluster gave up ({type(error).__name__}). Check its scheduler and workers."
            ) from None

    def close(self) -> None:
        self._client.close()


def _orders(trials: Sequence[Trial]) -> Iterator[tuple[Trial, tuple[bytes, bytes]]]:
    """They travel as bytes, because Dask would search every value of a dict for tasks."""
    code = pickled(trials[0].extensions)
    return ((trial, (json.dumps(trial.order()).encode(), code)) for trial in trials)
