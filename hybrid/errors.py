"""The errors a user is meant to read. Each carries the exit code of the command line."""

from collections.abc import Iterable
from difflib import get_close_matches


class HybridError(Exception):
    """A failure whose message says what happened and what to do, and needs no traceback.

    Attributes:
        exit_code: As on the command line: 2 for bad input, 3 for a pause, 4 for a replay that differs.

    Example:
        >>> try:
        ...     hybrid.Scenario.load(agents=-1)
        ... except hybrid.HybridError as error:
        ...     error.exit_code
        2
    """

    exit_code = 1


class InputError(HybridError):
    """Bad input or settings, a rejected key included."""

    exit_code = 2


class Paused(HybridError):
    """The run cannot go on now, but nothing is lost and it can be resumed."""

    exit_code = 3


class BudgetReached(Paused):
    """The next call might not fit the budget."""


class ReplayMismatch(HybridError):
    """A replay differs from its transcript, or the transcript was edited or cut short."""

    exit_code = 4


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows an unknown name: the nearest known one, or else all of them."""
    names = {name.lower(): name for name in sorted(known)}
    close = get_close_matches(word[:100].lower(), names, n=1)
    return f"Did you mean {names[close[0]]}?" if close else f"Choose from: {', '.join(names.values())}."
