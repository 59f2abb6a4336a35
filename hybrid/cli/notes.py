"""Showing a command's notes on standard error, each once."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from hybrid.cli.terminal import say, text
from hybrid.notes import LOG


class NotePrinter(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (line := record.getMessage()) not in self._shown:
            self._shown.add(line)
            say(text(("Note: ", "yellow"), line), stderr=True)


@contextmanager
def showing_notes() -> Iterator[None]:
    # A library that gives the root logger a handler would have each note printed again.
    printer, propagates, LOG.propagate = NotePrinter(), LOG.propagate, False
    LOG.addHandler(printer)
    try:
        yield
    finally:
        LOG.removeHandler(printer)
        LOG.propagate = propagates
