"""Printing. Every string is shown as text: never as markup, and never as an escape code."""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hybrid.cli.indicator import INDICATOR
from hybrid.errors import HybridError, Paused, ReplayMismatch
from hybrid.text import command_line, printable

#: Prose is hard to read in longer lines. In shorter ones, a table would lose digits.
_NARROWEST, _WIDEST = 72, 110


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    made.width = min(max(made.width, _NARROWEST), _WIDEST)
    return made


def text(*parts: object | tuple[object, str]) -> Text:
    """Join values, each of which may come with a style."""
    styled = (part if isinstance(part, tuple) else (part, "") for part in parts)
    return Text.assemble(*((printable(str(value)), style) for value, style in styled))


def say(*things: RenderableType, stderr: bool = False) -> None:
    """A lone line is left for the terminal to wrap, so that a path or a command in it can be copied."""
    with INDICATOR.hidden():
        screen = console(stderr=stderr)
        for thing in things:
            for line in [thing] if isinstance(thing, Text | str) else _unpadded(screen, thing):
                screen.print(line, soft_wrap=True)


def say_json(value: Any) -> None:
    with INDICATOR.hidden():
        print(json.dumps(value, allow_nan=False))


def complain(error: HybridError) -> None:
    word = (
        "Paused" if isinstance(error, Paused) else "Differs" if isinstance(error, ReplayMismatch) else "Error"
    )
    say(text((f"{word}: ", "bold yellow" if word == "Paused" else "bold red"), error), stderr=True)


def columns(rows: Iterable[Iterable[RenderableType]], *kinds: str, header: Iterable[str] = ()) -> Padding:
    """An indented table with no rules. A column is left or right, and keeps its width, or it is wrap."""
    titles = [text(title) for title in header]
    table = Table(box=None, show_header=bool(titles), header_style="dim", pad_edge=False, padding=(0, 1))
    for kind, title in zip(kinds, titles or [Text()] * len(kinds), strict=True):
        justify: Any = "right" if kind == "right" else "left"
        table.add_column(title, justify=justify, no_wrap=kind != "wrap", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return Padding(table, (0, 0, 0, 2), expand=False)


def paragraph(*parts: object | tuple[object, str], indent: int = 0) -> Padding:
    """Prose, wrapped between words."""
    return Padding(text(*parts), (0, 0, 0, indent), expand=False)


def heading(words: str) -> Text:
    return text("\n", (words, "bold"))


def suggestions(title: str, pairs: Iterable[tuple[str, str]]) -> list[Text]:
    """Commands to copy, each with what it is for."""
    listed = list(pairs)
    width = max(len(line) for line, _ in listed)
    # To cmd, a # begins no comment, so on Windows a command has its line to itself.
    if os.name == "nt" or width + max(len(why) for _, why in listed) + 6 > console().width:
        return [heading(title), *(text((f"  # {why}\n  ", "dim"), (line, "cyan")) for line, why in listed)]
    return [
        heading(title),
        *(text("  ", (line.ljust(width), "cyan"), (f"  # {why}", "dim")) for line, why in listed),
    ]


def command(*words: object) -> str:
    """A command as this user would have to type it."""
    return command_line([*_program(), *words])


def dollars(amount: float) -> str:
    return f"${amount:,.{2 if amount >= 0.1 or amount == 0 else 4}f}"


def _unpadded(screen: Console, thing: RenderableType) -> Iterator[Text]:
    """Tables pad their lines with spaces, which would wrap in a narrower window."""
    for segments in screen.render_lines(thing, pad=False):
        line = Text.assemble(*((each.text, each.style or "") for each in segments))
        line.rstrip()
        yield line


def _program() -> list[str]:
    started, on_path = Path(sys.argv[0]), shutil.which("hybrid")
    if on_path or started.name not in ("hybrid", "__main__.py"):
        return ["hybrid"]
    program = Path(sys.executable) if started.name == "__main__.py" else started.absolute()
    shown = (
        f".{os.sep}{program.relative_to(Path.cwd())}" if program.is_relative_to(Path.cwd()) else str(program)
    )
    return [shown, *["-m", "hybrid"] * (started.name == "__main__.py")]
