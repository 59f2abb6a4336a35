"""A table of results, which reads the same on a page, in a terminal and as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hybrid.text import inert

_PARTS = ("mean", "low", "high")


class Link(str):
    """A cell whose words, on the page, lead to the section with the id `anchor`."""

    anchor: str

    def __new__(cls, words: str, anchor: str) -> "Link":
        link = super().__new__(cls, words)
        link.anchor = anchor
        return link


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, None, or a mapping with the mean, low and high of an interval."""

    name: str
    title: str
    #: Each column's title, and the format of its numbers. A column of text has none.
    columns: Mapping[str, str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    #: Where rows differ in kind: each one's format, which takes the place of a * in a column's.
    row_forms: Sequence[str] = ()

    def without_links(self) -> "Table":
        """For a terminal, where they lead nowhere."""
        kept = [
            at for at in range(len(self.columns)) if not any(isinstance(it[at], Link) for it in self.rows)
        ]
        columns = dict(it for at, it in enumerate(self.columns.items()) if at in kept)
        return replace(self, columns=columns, rows=[[row[at] for at in kept] for row in self.rows])

    def shown(self, *, brief: bool = False) -> list[list[str]]:
        """`brief` gives an interval as its longer arm, unless the other is much shorter."""
        return [
            [
                _shown(cell, form.replace("*", own), brief)
                for cell, form in zip(row, self.columns.values(), strict=True)
            ]
            for row, own in zip(self.rows, self.row_forms or [""] * len(self.rows), strict=True)
        ]

    def to_csv(self) -> bytes:
        """With every digit, and three columns for an interval. The byte-order mark is for spreadsheets."""
        wide = [any(isinstance(row[at], Mapping) for row in self.rows) for at in range(len(self.columns))]
        header = [{"mean": it, "low": f"{it}, low", "high": f"{it}, high"} for it in self.columns]
        lines = io.StringIO()
        for row in (header, *self.rows):
            cells = [cell if isinstance(cell, Mapping) else {"mean": cell} for cell in row]
            spread = [
                cell.get(part)
                for cell, is_wide in zip(cells, wide, strict=True)
                for part in _PARTS[: 1 + 2 * is_wide]
            ]
            csv.writer(lines).writerow(map(inert, spread))
        return lines.getvalue().encode("utf-8-sig", "replace")


def as_interval(finding: Mapping[str, Any]) -> dict[str, Any]:
    """A finding's figures, as a cell."""
    return {"mean": finding["measured"], "low": finding["low"], "high": finding["high"]}


def _shown(cell: Any, form: str, brief: bool = False) -> str:
    if isinstance(cell, Mapping):
        if brief and cell["low"] is not None:
            shorter, arm = sorted((cell["high"] - cell["mean"], cell["mean"] - cell["low"]))
            if shorter >= 0.9 * arm:
                return f"{cell['mean']:{form}} ±{arm:{form.lstrip('+')}}"
        mean, low, high = (_shown(cell[part], form) for part in _PARTS)
        return mean if cell["low"] is None else f"{mean} ({low} to {high})"
    if cell is None:
        return "-"
    return cell if isinstance(cell, str) else format(cell, form)
