"""The lines of a transcript from anybody: plain or gzipped, and within limits."""

import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from hybrid.errors import InputError

MAX_LINE = 50_000_000
MAX_UNPACKED = 20_000_000_000
#: Real transcripts unpack to under 30 times their size.
MAX_RATIO = 200
_ALWAYS_ALLOWED = 60_000_000
#: What even an empty line counts as, so that millions of them are refused as quickly as one long one.
_LEAST = 100


class Unreadable(Exception):
    """The packing is cut or damaged."""


def read_lines(path: Path) -> Generator[tuple[int, str], None, None]:
    """Lines that are not blank, with their numbers."""
    with ExitStack() as stack:
        try:
            file: Any = stack.enter_context(path.open("rb"))
            room = min(MAX_UNPACKED, max(_ALWAYS_ALLOWED, MAX_RATIO * path.stat().st_size))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
        try:
            if file.peek(2).startswith(b"\x1f\x8b"):
                file = stack.enter_context(gzip.GzipFile(fileobj=file))
            encoding = "utf-16" if file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            yield from _within(io.TextIOWrapper(file, encoding, "replace"), room, path)
        except (EOFError, OSError, zlib.error):
            raise Unreadable from None


def _within(text: IO[str], room: int, path: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
        room -= max(len(line), _LEAST)
        if room < 0 or len(line) == MAX_LINE:
            raise InputError(
                f"{path}, line {number}: is too large for a transcript. The limits are "
                f"{MAX_LINE // 10**6} MB a line, {MAX_UNPACKED // 10**9} GB in all, "
                f"and {MAX_RATIO} times the packed size."
            )
        if not line.isspace():
            yield number, line
