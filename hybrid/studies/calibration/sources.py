"""A folder of public tables, as docs/calibration.md describes them, seen from one country."""

import re
from collections.abc import Callable, Collection, Hashable
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from hybrid.errors import InputError, suggest
from hybrid.notes import note
from hybrid.scenario.files import Row, read_csv
from hybrid.scenario.spelling import folded
from hybrid.text import listed
from hybrid.world.records import FEMALE, MALE

_SEXES = {
    **dict.fromkeys(("female", "f", "women"), (FEMALE,)),
    **dict.fromkeys(("male", "m", "men"), (MALE,)),
    **dict.fromkeys(("all", "both"), (FEMALE, MALE)),
}
#: A workbook comes last, and is found only so that it is refused and not passed over.
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
#: A name this like a known one is taken for a slip, which would otherwise drop a table or a row unnoticed.
_ALIKE = 0.9
#: The last year that World Population Prospects 2024 estimates. Its later years are projections.
LAST_ESTIMATE = 2023


class Sources:
    def __init__(self, folder: Path, country: str, until: int | None = None) -> None:
        """`until` is the last year of the UN's tables to use."""
        if not folder.is_dir():
            raise InputError(f"{folder}: is not a folder. Give --data the folder that holds the tables.")
        self.folder, self.country = folder, country.strip().upper()
        #: The tables that had rows for the country.
        self.used: list[str] = []
        #: By UN table, the year or period that was used.
        self.years: dict[str, str] = {}
        self._until, self._passed_over, self._only_later = until, list[int](), set[str]()

    def estimates(self, name: str, columns: str) -> list[Row]:
        """The country's rows of the latest year or period, the first of `columns`, that is no projection."""
        rows, column = self.required(name, columns), columns.split()[0]
        labelled = [last_year(row, column) for row in rows if row.word("variant").startswith("estimate")]
        until = self._until or max(labelled, default=LAST_ESTIMATE)
        if past := [row for row in rows if last_year(row, column) <= until]:
            chosen = latest(past, column)
        else:
            earliest = min(first_year(row, column) for row in rows)
            chosen = [row for row in rows if first_year(row, column) == earliest]
            self._only_later.add(name)
        self._passed_over += {last_year(row, column) for row in rows} - {
            last_year(row, column) for row in past or chosen
        }
        self.years[name] = chosen[0][column]
        return chosen

    def describe_years(self) -> str:
        return listed([f"{year} in {name}" for name, year in sorted(self.years.items())])

    def note_years(self) -> None:
        line = f"The fit uses {self.describe_years()}."
        if self._passed_over:
            why = "" if self._until else " as projections. --year names the last year to use"
            line += f" Later rows, to {max(self._passed_over)}, were passed over{why}."
        if self._only_later:
            line += f" For want of earlier rows, {listed(sorted(self._only_later))} may give projections."
        note(line)

    def required(self, name: str, columns: str) -> list[Row]:
        """The country's rows of a table that covers several countries."""
        path = self._find(name) or self.folder / name
        rows = read_csv(path, ["country", *columns.split()])
        if not (own := self._own(rows)):
            known = {row["country"] for row in rows} - {""}
            hint = suggest(self.country, known) if known else "Add its rows."
            raise InputError(f"{path}: has no row with country {self.country}. {hint}")
        return self._use(name, own)

    def optional(self, name: str, columns: str) -> list[Row]:
        path = self._find(name)
        rows = self._own(read_csv(path, ["country", *columns.split()])) if path else []
        # Surveys and censuses have no last year in common, but a year yet to come can only be projected.
        past = [
            it for it in rows if not it["year"].isdecimal() or first_year(it, "year") <= date.today().year
        ]
        if len(past) < len(rows):
            note(f"{path}: passed over the rows of years yet to come, as projections.")
        return self._use(name, past)

    def national(self, topic: str, columns: str, *also: str) -> list[Row]:
        """A table of one country, such as swe_divorce_hazard.csv. `also` are more prefixes for the USA's."""
        for code in ("us", "usa", *also) if self.country == "USA" else (self.country.lower(),):
            if path := self._find(f"{topic}.csv", f"{code}_"):
                return self._use(f"{code}_{topic}.csv", read_csv(path, columns.split()))
        return []

    def _own(self, rows: list[Row]) -> list[Row]:
        return [row for row in rows if row.word("country") == folded(self.country)]

    def _find(self, name: str, prefix: str = "") -> Path | None:
        """A table in any letter case, also when Windows has hidden a second extension."""
        wanted, tables = Path(name).stem, list[tuple[str, Path]]()
        for suffix in _SUFFIXES:
            for path in sorted(self.folder.iterdir()):
                stem = folded(path.stem).removesuffix(".csv")
                if path.suffix.lower() == suffix and stem.startswith(prefix):
                    tables.append((stem.removeprefix(prefix), path))
        if found := next((path for stem, path in tables if stem == wanted), None):
            return found
        for stem, path in tables:
            if get_close_matches(stem, [wanted], cutoff=_ALIKE):
                raise InputError(f"{path}: is no known table. Did you mean {prefix}{name}? Rename it.")
        return None

    def _use(self, name: str, rows: list[Row]) -> list[Row]:
        if rows and name not in self.used:
            self.used.append(name)
        return rows


def among(rows: list[Row], column: str, known: Collection[str]) -> list[Row]:
    """The rows that hold one of the known words. Others are passed over, unless they look like a slip."""
    for word, row in {row.word(column): row for row in reversed(rows)}.items():
        if word not in known and (close := get_close_matches(word, known, 1, _ALIKE)):
            raise InputError(
                f"{row.where}: {column} is {row[column]!r}. Did you mean {close[0]}? If not, remove the row."
            )
    return [row for row in rows if row.word(column) in known]


def needed(rows: list[Row], column: str, words: Collection[str]) -> None:
    """A table that is there must have a row for each of `words`."""
    if rows and (missing := sorted(set(words) - {row.word(column) for row in among(rows, column, words)})):
        raise InputError(
            f"{rows[0].where}: no row has the {column} {missing[0]}. Add one, or remove the file."
        )


def bounded(row: Row, column: str, low: float, high: float) -> float:
    value = row.number(column)
    if not low <= value <= high:
        raise InputError(f"{row.where}: {column} is {value:g}, outside {low:g} to {high:g}. Check its unit.")
    return value


def sexes(row: Row) -> tuple[int, ...]:
    if (found := _SEXES.get(row.word("sex"))) is None:
        raise InputError(f"{row.where}: sex is {row['sex']!r}. Write female, male or all.")
    return found


def age_range(row: Row) -> tuple[int, int]:
    youngest = int(bounded(row, "age_min", 0, 99))
    return youngest, int(bounded(row, "age_max", youngest, 120))


def first_year(row: Row, column: str) -> int:
    """Of a year, or of a period such as 2020-2025."""
    if not (row[column][:4].isdecimal() and len(row[column]) >= 4):
        raise InputError(f"{row.where}: {column} is {row[column]!r}. Write it like 2023 or 2020-2025.")
    return int(row[column][:4])


def last_year(row: Row, column: str) -> int:
    """Of a year, or of a period such as 2020-2025 or 2020-25."""
    first = first_year(row, column)
    if not (end := re.fullmatch(r"\d{4}\s*[-–—/_]\s*(\d{4}|\d{2})", row[column])):
        return first
    return int(end[1]) if len(end[1]) == 4 else first + (int(end[1]) - first) % 100


def latest(
    rows: list[Row], column: str = "year", by: Callable[[Row], Hashable] = lambda _: None
) -> list[Row]:
    """The rows of the latest year, within each group that `by` makes."""
    newest: dict[Hashable, int] = {}
    for row in rows:
        newest[by(row)] = max(newest.get(by(row), 0), first_year(row, column))
    return [row for row in rows if first_year(row, column) == newest[by(row)]]


def by_age(rows: list[Row], least: int) -> list[Row]:
    """One row for each age group, youngest first."""
    groups: dict[float, Row] = {}
    for row in rows:
        if groups.setdefault(bounded(row, "age_start", 0, 115), row) is not row:
            raise InputError(f"{row.where}: repeats the age group {row['age_start']}. Remove one of the two.")
    if len(groups) < least:
        raise InputError(f"{rows[0].where}: the latest year has under {least} age groups. Add the others.")
    return [groups[age] for age in sorted(groups)]
