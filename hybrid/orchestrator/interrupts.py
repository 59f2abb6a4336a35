"""Ctrl-C and SIGTERM: a run is saved first, and then the user's program hears of them."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from hybrid.errors import Paused

INTERRUPTED, TERMINATED = "Stopped by Ctrl-C.", "Stopped by SIGTERM."

P = ParamSpec("P")
R = TypeVar("R")


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into a pause, even if Numba or a driver has made another error of it."""
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    def terminate(number: int, frame: object) -> None:
        # The gateway takes over Ctrl-C while calls are in flight, to let them land.
        interrupts.append(number)
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else interrupt)(number, None)

    usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    on_main = threading.current_thread() is threading.main_thread()
    taken = [number for number, handler in usual.items() if on_main and signal.getsignal(number) == handler]
    try:
        for number in taken:
            signal.signal(number, interrupt if number == signal.SIGINT else terminate)
        yield
    except BaseException as error:
        if interrupts or isinstance(error, KeyboardInterrupt):
            raise Paused(TERMINATED if signal.SIGTERM in interrupts else INTERRUPTED) from None
        raise
    finally:
        for number in taken:
            signal.signal(number, usual[number])


def passing_interrupts_on(function: Callable[P, R]) -> Callable[P, R]:
    """Or a loop over seeds would go on to the next. A caller with a `watcher` reports the pause itself."""

    @wraps(function)
    def wrapper(*arguments: P.args, **named: P.kwargs) -> R:
        if named.get("watcher"):
            return function(*arguments, **named)
        try:
            result = function(*arguments, **named)
        except Paused as pause:
            _raise_if_interrupted(str(pause))
            raise
        _raise_if_interrupted(getattr(result, "reason", None) or "")
        return result

    return wrapper


def _raise_if_interrupted(reason: str) -> None:
    if TERMINATED in reason:
        raise SystemExit(128 + signal.SIGTERM) from None
    if INTERRUPTED in reason:
        raise KeyboardInterrupt(reason) from None
