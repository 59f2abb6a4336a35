"""The one place that reads the text, TOML and CSV files that users write. See docs/input.md."""

import codecs
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from hybrid.errors import InputError, suggest
from hybrid.notes import note
from hybrid.scenario.code_pages import likely_decodings
from hybrid.scenario.spelling import folded, repair_toml, unfenced, without_comments
from hybrid.scenario.tables import Row, parse_csv

__all__ = ["Row", "bundled", "lowered", "parse_csv", "parse_toml", "read_csv", "read_text", "read_toml"]

MAX_FILE_BYTES = 20_000_000
MAX_TOML_CHARACTERS = 5_000_000
#: Of tables and lists within one another, in TOML and in JSON.
MAX_DEPTH = 20
ENCODING = "HYBRID_ENCODING"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or document (.xlsx, .ods, .docx) or a zip file",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"{\\rtf": "rich text (RTF)",
    b"%PDF-": "a PDF file",
    b"\x1f\x8b": "packed with gzip",
    b"SQLite format 3": "a database",
}
_SAVE = 'Save it as plain text in UTF-8; in a spreadsheet, choose "CSV UTF-8".'
_DECLARE = (
    f" Or name its code page in the environment, as {ENCODING}=cp1252 (Western), cp1251 (Cyrillic), "
    "gbk (Chinese), cp932 (Japanese) or cp949 (Korean)."
)
#: tomllib takes the square of a dotted key's length in time and memory, so this is looked for first.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){60}""")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_HINTS = {
    "Cannot overwrite": "The key is set twice. Remove one.",
    "Cannot declare": "The table is there twice. Put its keys under one heading.",
    "Expected '='": "Write each line as key = value, with no space in the key.",
    "Illegal character": "Close the quote on the same line, and write a path with / in place of \\.",
    "Unclosed": "Close the bracket, and put a comma between items.",
}
_USUAL_HINT = 'Put text in "straight quotes", and write numbers like 0.5 and 10000.'


def bundled(folder: str) -> Path:
    """Where personas/, prompts/, memory/ or replays/ is, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parent.parent
    packed = package / "_bundled" / folder
    return packed if packed.is_dir() else package.parent / folder


def read_text(path: Path) -> str:
    """A file's text with plain newlines. UTF-16 is recognised, and so is a code page, with a note."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {path_hint(path)}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Shorten it.")
    if kind := next((kind for start, kind in _NOT_TEXT.items() if raw.startswith(start)), None):
        raise InputError(f"{path}: is {kind}, not plain text. {_SAVE}")
    return _decoded(raw, path).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def path_hint(path: Path) -> str:
    """What follows the complaint that a file is not there."""
    try:
        hint = suggest(path.name, (other.name for other in path.parent.iterdir() if other != path))
    except (OSError, ValueError):
        hint = ""
    return hint if hint.startswith("Did") else "Check the path."


def _decoded(raw: bytes, path: Path) -> str:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and b"\0" in raw[:2]:
        marked = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    declared = os.environ.get(ENCODING, "").strip()
    for encoding in [marked] if marked else filter(None, ["utf-8", declared]):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError as error:
            before, byte = error.object[: error.start], error.object[error.start]
        except (LookupError, UnicodeError):
            raise InputError(
                f"{ENCODING} is {declared!r}, which is no encoding. Write it like cp1252."
            ) from None
    line = len((before.decode(encoding, "replace") + ".").splitlines())
    name = encoding.upper().removesuffix("-SIG")
    complaint = f"{path}, line {line}: is not {name} text (byte 0x{byte:02x})."
    if marked or declared or b"\0" in raw:
        raise InputError(f"{complaint} {_SAVE}{_DECLARE * (not marked)}")
    return _in_a_code_page(raw, path, complaint)


def _in_a_code_page(raw: bytes, path: Path, complaint: str) -> str:
    best, *rivals = decodings = likely_decodings(raw)
    if best.page.label and not rivals:
        note(
            f"{path}: is not UTF-8, and was read as {best.page.label}, as in “{best.example}”. "
            f"If that is wrong, save it as UTF-8, or name its code page in {ENCODING}."
        )
    elif path.suffix.lower() == ".toml" and without_comments(raw.decode("latin-1")).isascii():
        note(f"{path}: has comments that are not UTF-8, in an unknown code page. The rest was read as ASCII.")
    else:
        ways = [f"“{it.example}” in {it.page.name}" for it in decodings if it.page.name != "utf-8"]
        doubt = f" It could be {' or '.join(ways)}." if ways else ""
        raise InputError(f"{complaint}{doubt} {_SAVE}{_DECLARE}")
    return best.text


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Parse TOML, mending the slips that have one meaning. `origin` names the file in errors."""
    if len(text) > MAX_TOML_CHARACTERS:
        raise InputError(
            f"{origin}: is larger than the limit of {MAX_TOML_CHARACTERS // 10**6} MB. Shorten it."
        )
    try:
        try:
            table = strict_toml(text)
        except tomllib.TOMLDecodeError:
            table = strict_toml(repair_toml(unfenced(text)))
    except RecursionError:
        raise InputError(f"{origin}: is nested more than {MAX_DEPTH} deep. Flatten it.") from None
    except ValueError as error:
        cause, place = _PLACE.sub("", str(error)), _PLACE.search(str(error))
        line = f", line {place[1] or len(text.splitlines())}" if place else ""
        hint = next((hint for start, hint in _HINTS.items() if cause.startswith(start)), _USUAL_HINT)
        raise InputError(f"{origin}{line}: is not valid TOML: {cause[:200]}. {hint}") from None
    return table


def strict_toml(text: str) -> dict[str, Any]:
    """Raises ValueError, or RecursionError past the limit of depth."""
    if _LONG_KEY.search(text) or is_too_deep(table := tomllib.loads(text, parse_float=_fraction)):
        raise RecursionError
    return table


def _fraction(text: str) -> float | str:
    """10.000 stays as it was typed, so that a count does not take it for ten."""
    return text if re.fullmatch(r"[1-9]\d{0,2}\.000", text) else float(text)


def is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        level = [each for each in level if isinstance(each, dict | list | tuple)]
        if not level:
            return False
        level = [inner for each in level for inner in (each.values() if isinstance(each, dict) else each)]
    return True


def lowered(value: Any, origin: str) -> Any:
    """With every key in its plain spelling, for tables that are merged before they are validated."""
    if isinstance(value, list | tuple):
        return [lowered(item, origin) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, item in value.items():
        if (name := folded(str(key))) in table:
            raise InputError(f"{origin}: {name} is set twice, in different letter case. Remove one.")
        table[name] = lowered(item, origin)
    return table


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def read_csv(path: Path, required: Collection[str], optional: Collection[str] = ()) -> list[Row]:
    return parse_csv(read_text(path), str(path), required, optional)
