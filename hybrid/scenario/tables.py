"""Tables as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from operator import ne

from hybrid.errors import InputError
from hybrid.scenario.spelling import TWO_WAYS, folded, unfenced
from hybrid.text import listed

MAX_ROWS = 500_000
#: Columns that start with this are passed over with no note.
OWN_COLUMN = "notes_"
#: To pass over one of these would drop what the user surely meant to give.
_SYNONYMS = {"gender": "sex", "full_name": "name"}
#: The header is looked for in this many lines.
_TOP = 50
#: Each separator, with the decimal mark that usually goes with it.
_SEPARATORS = {",": ".", ";": ",", "\t": ".", "|": "."}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?")
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_NARROW = {0x2212: ord("-")} | {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}

#: What R, pandas, Excel and databases write for no value. Letter case counts, as Na and Nan are names.
_MISSING = frozenset({"NA", "<NA>", "NaN", "N/A", "n/a", "#N/A", "NULL"})

_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Row:
    """One row of a table, by lower-case column name, which knows where it came from."""

    cells: dict[str, str]
    where: str
    #: The table's own, or empty where it has both.
    decimal_mark: str = "."

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def word(self, column: str) -> str:
        return folded(self[column])

    def number(self, column: str) -> float:
        cell = re.sub(r"^(\d[\d.,]*)-$", r"-\1", self[column].translate(_NARROW))
        plain = re.sub(r"[\s'’]", "", cell) if _SPACED.fullmatch(cell) else cell
        if (found := TWO_WAYS.fullmatch(plain)) and found[1] != self.decimal_mark:
            fraction, whole = plain.replace(",", "."), plain.replace(found[1], "")
            raise InputError(
                f"{self.where}: {column} is {cell!r}, which could mean {fraction} or {whole}. "
                f"Write {fraction}0 or {whole}, and save numbers with no thousands separator."
            )
        if not _NUMBER.fullmatch(plain):
            raise InputError(
                f"{self.where}: {column} is {cell[:60]!r}, which is not a plain number. "
                "Write it like 1234.5, with no thousands separator or unit."
            )
        return float(plain.replace(",", "."))


def parse_csv(
    text: str,
    origin: str,
    required: Collection[str],
    optional: Collection[str] = (),
    names: Collection[str] = (),
) -> list[Row]:
    """The rows under the line that names the most columns, which must include the required ones.

    Commas, semicolons and tabs all separate; titles above the header and empty rows are passed over.
    Outside the required columns NA is an empty cell, though in those of `names` a quoted "NA" is text.
    """
    text = unfenced(text)
    separator, index, header = _header(text, origin, [*required, *optional], required)
    lines = _lines(text, separator, origin)
    if repeated := sorted({name for name in header if name and header.count(name) > 1}):
        raise InputError(
            f"{origin}, line {lines[index][0]}: the column {repeated[0]} is there twice. Remove one."
        )
    if missing := [column for column in required if column not in header]:
        close = get_close_matches(missing[0], set(header) - {*required, *optional}, n=1)
        fix = f"Did you mean it by {close[0]}? Rename that." if close else "Add it."
        raise InputError(f"{origin}, line {lines[index][0]}: the header has no column {missing[0]}. {fix}")
    body = [(number, cells) for number, cells in lines[index + 1 :] if any(cells)]
    if _has_row_numbers(header, body):
        header = ["", *header]
    mark, rows = _decimal_mark(body, separator), []
    # The csv module does not tell which cells were quoted, so they are marked and read once more.
    marked = dict(
        _lines(text.replace('"NA"', '"NA."'), separator, origin) if names and '"NA"' in text else ()
    )
    for number, cells in body:
        where = f"{origin}, line {number}"
        if any(cells[len(header) :]):
            raise InputError(
                f"{where}: has more cells than the header. Quote any cell that holds {separator!r}."
            )
        given = {name: cell for name, cell in zip(header, cells, strict=False) if name}
        quoted = {name for name, cell in zip(header, marked.get(number, ()), strict=False) if cell == "NA."}
        absent = {name for name, cell in given.items() if cell in _MISSING} - quoted.intersection(names)
        if not absent or any(cell for name, cell in given.items() if name not in absent):
            rows.append(Row(given | dict.fromkeys(absent.difference(required), ""), where, mark))
    return rows


def own_columns(rows: list[Row], known: Collection[str], origin: str) -> list[str]:
    """The columns that are not known. One that looks like a slip for a column that is lacking is refused."""
    columns = list(dict.fromkeys(column for row in rows for column in row.cells))
    own = [column for column in columns if column not in known and not column.startswith(OWN_COLUMN)]
    for column in own:
        if meant := next((it for it in known if it not in columns and _is_slip(column, it)), None):
            raise InputError(
                f"{origin}: {column} is not a known column. Did you mean {meant}? "
                f"If it is for your own use, rename it {OWN_COLUMN}{column}."
            )
    return own


def passed_over(columns: list[str]) -> str:
    """The note on a table's own columns."""
    which = listed([*(column[:40] for column in columns[:10]), "others" * (len(columns) > 10)])
    return f"passed over the unknown column{'s' * (len(columns) > 1)} {which}."


def _is_slip(word: str, known: str) -> bool:
    """Much alike, or a word too short for that with one letter wrong or its letters out of order."""
    if len(word) == len(known) and (sorted(word) == sorted(known) or sum(map(ne, word, known)) == 1):
        return True
    return _SYNONYMS.get(word) == known or bool(get_close_matches(word, [known], cutoff=0.8))


def _has_row_numbers(header: list[str], body: _Lines) -> bool:
    """R's write.table starts each row with its number, and gives that column no place in the header."""
    numbered = all(
        len(cells) == len(header) + 1 and cells[0] == str(it) for it, (_, cells) in enumerate(body, 1)
    )
    return numbered and any(cells[-1] for _, cells in body)


def _header(
    text: str, origin: str, known: list[str], required: Collection[str]
) -> tuple[str, int, list[str]]:
    """The separator, the header's place among the lines, and its names."""
    tried = [(separator, *line) for separator in _SEPARATORS for line in _top(text, separator)]

    def exact(names: list[str]) -> tuple[bool, int]:
        return set(required) <= set(names), len(set(known).intersection(names))

    def misspelt(names: list[str]) -> int:
        return sum(bool(get_close_matches(name, known, cutoff=0.75)) for name in names[:30])

    best = max(tried, key=lambda it: (*exact(it[2]), -it[1]), default=None)
    if best and not exact(best[2])[1]:
        best = max(tried, key=lambda it: misspelt(it[2]))
        best = best if misspelt(best[2]) else None
    if best is None:
        wanted = f"the columns {', '.join(required)}" if required else f"any of {', '.join(known)}"
        raise InputError(f"{origin}: no header row has {wanted}. Add one above the data.")
    return best


def _top(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text[:200_000]), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        for index, cells in enumerate(islice(reader, _TOP)):
            yield index, [folded(cell[:200]) for cell in cells[:1000]]


def _lines(text: str, separator: str, origin: str) -> _Lines:
    """Each row's cells, with the number of the line on which it starts."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(
            f"{origin}: has more than the limit of {MAX_ROWS:,} lines. Keep those that you need."
        )
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=separator, skipinitialspace=True)
    lines: _Lines = []
    start = 1
    try:
        for cells in reader:
            lines.append((start, [_trimmed(cell) for cell in cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{origin}, line {start}: {error}. Check its quotes.") from None
    if lines[-1][1]:  # the empty line added above was read as part of a cell
        raise InputError(f"{origin}, line {lines[-1][0]}: a quote is never closed. Close or remove it.")
    return lines


def _trimmed(cell: str) -> str:
    """Fixed-width exports pad with NUL, which a run's stored files hold as U+FFFD."""
    return cell.strip().rstrip("\0\ufffd").rstrip() or cell.strip().strip("\0")


def _decimal_mark(body: _Lines, separator: str) -> str:
    """The mark in those numbers that can be read in only one way."""
    marks = {
        found[1]
        for _, cells in body
        for cell in cells
        if (found := _FRACTION.fullmatch(cell)) and not TWO_WAYS.fullmatch(cell)
    }
    if len(marks) > 1:
        return "." if separator == "," else ""
    return marks.pop() if marks else _SEPARATORS[separator]
