"""A codebook as a table, in CSV or in a workbook, under our headings or those of the common programs.

Their headings are tested on made-up tables, and not on files from the programs themselves.
"""

import csv
import io
import re
import warnings
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from zipfile import ZipFile

from hybrid.errors import InputError
from hybrid.review.coding.hierarchy import MOST_LEVELS
from hybrid.review.coding.qdc import CodeRow
from hybrid.scenario.files import MAX_FILE_BYTES, path_hint, read_text
from hybrid.scenario.tables import Row, own_columns, parse_csv, passed_over
from hybrid.text import inert

#: Each field's headings. Of several in one table, the first here counts.
_HEADINGS = {
    "name": ("name", "code", "code_name", "tag", "title", "node", "label"),
    "definition": (
        *("definition", "description", "code_definition", "code_description"),
        *("comment", "memo", "code_memo"),
    ),
    "cues": ("cues", "keywords"),
    "parent": ("parent", "parent_code", "category", "code_group", "code_group_1", "code_groups"),
}
#: Counts, dates and the like, which those programs add.
_BOOKKEEPING = re.compile(
    r"number_of_highlights|files|sources|references|frequency|grounded|density|id|parent_id|depth|colou?r"
    r"|weight.*|(created|modified)(_on|_by)?"
)
#: Between the levels of a name: MAXQDA's and NVivo's, and QualCoder's.
_LEVELS = re.compile(r"\\+|>>")
#: NVivo's own folders, which stand before a code's ancestors.
_FOLDERS = re.compile(r"^(Nodes|Codes)\\\\")
_MOST_ROWS, _MOST_COLUMNS = 5000, 100


def rows_of_table(path: Path, notify: Callable[[str], None]) -> list[CodeRow]:
    text, origin = _sheet(path) if path.suffix.lower() == ".xlsx" else read_text(path), str(path)
    rows, known = _rows(text, origin), [it for headings in _HEADINGS.values() for it in headings]
    present = list(dict.fromkeys(column for row in rows for column in row.cells))
    column = {name: next((it for it in them if it in present), "") for name, them in _HEADINGS.items()}
    # A heading that is a slip is refused only if its field has no other.
    wanted = [it for name, them in _HEADINGS.items() for it in ([column[name]] if column[name] else them[:2])]
    own = own_columns(
        rows, [*wanted, *(it for it in present if it in known or _BOOKKEEPING.fullmatch(it))], origin
    )
    unused = [it for it in present if it in (*own, *known) and it not in column.values()]
    if unused := [it for it in unused if not _BOOKKEEPING.fullmatch(it)]:
        hint = " If one holds the definitions, head it definition." * (not column["definition"])
        notify(f"{path}: {passed_over(unused)}{hint}")
    ours = set(column.values()) <= {"", *_HEADINGS} and not any(map(_BOOKKEEPING.fullmatch, present))
    by_id = {row["id"]: row for row in rows if row["id"]}

    def cell(row: Row, name: str) -> str:
        return _unguarded(row[column[name]])

    def path_of(row: Row) -> tuple[str, ...]:
        name = cell(row, "name")
        names = [name] if ours else [it.strip() for it in _LEVELS.split(_FOLDERS.sub("", name))]
        above: Row | None = row
        while above and len(names) <= MOST_LEVELS and (above := by_id.get(above["parent_id"])):
            names.insert(0, cell(above, "name"))
        if len(names) > MOST_LEVELS:
            raise InputError(f"{row.where}: is more than {MOST_LEVELS} levels down. Move it up.")
        return tuple(names)

    return [
        CodeRow(path_of(it), cell(it, "definition"), cell(it, "cues"), it.where, cell(it, "parent"))
        for it in rows
    ]


def _rows(text: str, origin: str) -> list[Row]:
    """Under the heading for names that leads to the earliest header."""
    others = [it for name, headings in _HEADINGS.items() if name != "name" for it in headings]
    found, errors = [], []
    for heading in _HEADINGS["name"]:
        try:
            found.append(parse_csv(text, origin, [heading], others))
        except InputError as error:
            errors.append(error)
    if not found:
        lacking = re.compile("no header row has|the header has no column")
        raise next((it for it in errors if not lacking.search(str(it))), errors[0])
    return max(found, key=len)


def _unguarded(cell: str) -> str:
    """Without the apostrophe that an export puts before what looks like a formula."""
    return cell[1:] if inert(cell[1:]) == cell else cell


def _sheet(path: Path) -> str:
    """The first sheet of a workbook, as CSV."""
    from openpyxl import load_workbook

    text = io.StringIO()
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(it.file_size for it in ZipFile(file).infolist()) > MAX_FILE_BYTES:
                raise ValueError("it is too large")
            sheet = load_workbook(file, read_only=True, data_only=True).worksheets[0]
            # Some programs declare the size of a sheet wrongly.
            sheet.reset_dimensions()
            rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
            csv.writer(text, lineterminator="\n").writerows(row[:_MOST_COLUMNS] for row in rows)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {path_hint(path)}") from None
    except Exception as error:  # A damaged workbook fails in any of its parts' parsers.
        raise InputError(
            f'{path}: cannot be read as a workbook ({str(error)[:100]}). Save it again, as "CSV UTF-8".'
        ) from None
    return text.getvalue()
