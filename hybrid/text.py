"""Text from users and models, made safe to store, to print and to put into other text."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
# Control characters other than tab and newline, and the marks that reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def storable(text: str) -> str:
    """Replace NUL and lone surrogates, which PostgreSQL and UTF-8 cannot hold, with U+FFFD."""
    try:
        text.encode()  # Ten times as quick as a search, and most text needs no change.
    except UnicodeEncodeError:
        return _UNSTORABLE.sub("\ufffd", text)
    return text.replace("\0", "\ufffd")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey, so that they show as text."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def unbroken(json_lines: str) -> str:
    """Escape the characters at which some readers of JSON Lines would also end a line."""
    for mark in "\x85\u2028\u2029":
        json_lines = json_lines.replace(mark, f"\\u{ord(mark):04x}")
    return json_lines


def one_line(text: str) -> str:
    """So that a model's words, or a user's, cannot pass for another part of a prompt."""
    return " ".join(text.split())


def clipped(text: str, size: int) -> str:
    """At most `size` bytes of a text, with an ellipsis where it was cut."""
    encoded = text.encode(errors="replace")
    return text if len(encoded) <= size else encoded[: max(size - 3, 0)].decode(errors="ignore") + "…"


def listed(parts: Sequence[str]) -> str:
    parts = [part for part in parts if part]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def command_line(words: Iterable[object], *, windows: bool = os.name == "nt") -> str:
    """In double quotes where that is enough, since those mean the same to sh, cmd and PowerShell."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w+=:./\\-]+" if windows else r"[\w+=:./-]+", word):
            return word
        if windows:
            return '"' + re.sub(r'(\\*)("|$)', lambda it: 2 * it[1] + 2 * it[2], word) + '"'
        return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'

    return " ".join(quoted(str(word)) for word in words)
