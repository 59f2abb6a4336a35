"""Runs the scenes of one round side by side, on the caller's thread.

asyncio will not do: its loop opens a socket pair, which a replay must not, and cannot start inside a
notebook's. Here only the SDKs' blocking calls go to other threads, so scenes and the journal need no locks.
"""

import heapq
import itertools
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine, Generator, Iterable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from hybrid.errors import Paused

R = TypeVar("R")
Scene = Coroutine[Any, Any, R]

_INTERRUPTED = "Stopped by Ctrl-C. Every reply that arrived is kept."


@dataclass(slots=True)
class Task:
    scene: Scene[Any]
    result: Any = None
    calls: int = 0


class Future(Generic[R]):
    """A value that one task waits for."""

    def __init__(self, ready: deque[Task]) -> None:
        self.waiter: Task | None = None
        self._ready = ready
        self._value: list[R] = []

    def set_result(self, value: R) -> None:
        self._value.append(value)
        if self.waiter:
            self._ready.append(self.waiter)

    def __await__(self) -> Generator["Future[R]", None, R]:
        if not self._value:
            yield self
        return self._value[0]


class Scheduler:
    """After the first error or Ctrl-C nothing new starts, but jobs in flight land before it is raised."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self.jobs = 0
        self.current: Task | None = None
        self._notify = notify
        self._tasks: list[Task] = []
        self._ready: deque[Task] = deque()
        self._timers: list[tuple[float, int, Future[None]]] = []
        self._watches: list[tuple[Callable[[], bool], Future[None]]] = []
        self._idlers: list[Future[None]] = []
        self._tickets = itertools.count()
        self._to_do: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._landed: SimpleQueue[tuple[Future[Any], Any]] = SimpleQueue()
        self._threads = 0
        self._failure: BaseException | None = None
        self._handler: Any = None
        self._interrupts = 0

    def run(self, scenes: Iterable[Scene[Any]]) -> list[Task]:
        if self._tasks:
            raise RuntimeError("gather cannot be called from a scene, nor again after it has raised.")
        try:
            tasks = [self.spawn(scene) for scene in scenes]
            while self._advance():
                pass
        except KeyboardInterrupt:
            self._failure = Paused(_INTERRUPTED)
        finally:
            if self._handler is not None:
                signal.signal(signal.SIGINT, self._handler)
            self._handler = self.current = None
            for task in self._tasks:
                task.scene.close()
        if self._failure:
            raise self._failure
        self._tasks.clear()
        return tasks

    def spawn(self, scene: Scene[Any]) -> Task:
        task = Task(scene)
        self._tasks.append(task)
        self._ready.append(task)
        return task

    def future(self) -> Future[Any]:
        return Future(self._ready)

    def offload(self, job: Callable[[], R]) -> Future[R]:
        """Run a job, which must not raise, on another thread."""
        self.jobs += 1
        if self.jobs > self._threads:
            # A daemon, unlike an executor's thread, does not hold the process after a second Ctrl-C.
            threading.Thread(target=self._work, name="hybrid-llm", daemon=True).start()
            self._threads += 1
        future = self.future()
        self._to_do.put((job, future))
        return future

    async def sleep(self, seconds: float) -> None:
        future = self.future()
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._tickets), future))
        await future

    async def until(self, condition: Callable[[], bool]) -> None:
        """Go on when the condition holds and the round is not stopping. Every job is preceded by this."""
        self._catch_interrupts()
        while self._failure or not condition():
            future = self.future()
            self._watches.append((condition, future))
            await future

    async def idle(self) -> None:
        """Go on when no scene can."""
        self._idlers.append(self.future())
        await self._idlers[-1]

    def close(self) -> None:
        for _ in range(self._threads):
            self._to_do.put(None)
        self._threads = 0

    def _advance(self) -> bool:
        while self._ready:
            self._step(self._ready.popleft())
        if not self._failure and self._wake():
            return True
        if self.jobs or (self._timers and not self._failure):
            self._wait()
            return True
        if self._failure:
            return False
        idlers, self._idlers = self._idlers, []
        assert idlers or not self._watches, "scenes are waiting for each other"
        for future in idlers:
            future.set_result(None)
        return bool(idlers)

    def _step(self, task: Task) -> None:
        self.current = task
        try:
            awaited = task.scene.send(None)
            if not isinstance(awaited, Future):
                raise TypeError("A scene may await only the gateway, and nothing from asyncio.")
            awaited.waiter = task
        except StopIteration as done:
            task.result = done.value
        except Exception as error:
            self._failure = self._failure or error

    def _wake(self) -> bool:
        while self._timers and self._timers[0][0] <= time.monotonic():
            heapq.heappop(self._timers)[2].set_result(None)
        watches, self._watches = self._watches, []
        for condition, future in watches:
            if condition():
                future.set_result(None)
            else:
                self._watches.append((condition, future))
        return bool(self._ready)

    def _wait(self) -> None:
        # Short waits, because a signal does not end one on every platform.
        seconds = 0.1
        if self._timers and not self._failure:
            seconds = max(0, min(seconds, self._timers[0][0] - time.monotonic()))
        if self._interrupts == 1:
            self._interrupts += 1
            self._notify(f"Waiting for {self.jobs} calls in flight. Press Ctrl-C again to stop at once.")
        try:
            future, value = self._landed.get(timeout=seconds)
        except Empty:
            return
        self.jobs -= 1
        future.set_result(value)

    def _work(self) -> None:
        while work := self._to_do.get():
            self._landed.put((work[1], work[0]()))

    def _catch_interrupts(self) -> None:
        on_main = threading.current_thread() is threading.main_thread()
        if self._handler is None and on_main and callable(signal.getsignal(signal.SIGINT)):
            self._handler = signal.signal(signal.SIGINT, self._interrupt)

    def _interrupt(self, *_: object) -> None:
        if self._interrupts:
            raise KeyboardInterrupt
        self._interrupts = 1
        self._failure = self._failure or Paused(_INTERRUPTED)


class FifoLock:
    """A lock that is granted in the order it was asked for."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._queue: deque[Future[None]] = deque()

    async def __aenter__(self) -> None:
        self._queue.append(self._scheduler.future())
        if len(self._queue) > 1:
            await self._queue[-1]

    async def __aexit__(self, *_: object) -> None:
        self._queue.popleft()
        if self._queue:
            self._queue[0].set_result(None)
