"""Codebooks as people write them: a TOML file, or a table from a spreadsheet."""

import re
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from hybrid.errors import InputError
from hybrid.notes import note
from hybrid.review.coding.records import Code, CodeName, Name, Prose, id_of
from hybrid.scenario.files import bundled, read_csv, read_toml
from hybrid.scenario.section import Section, validate
from hybrid.scenario.tables import own_columns, passed_over

MOST_CODES = 500
#: Who wrote the codes of a file.
FROM_FILE = "codebook"


class Definition(Section):
    name: CodeName
    definition: Prose = ""
    cues: tuple[Name, ...] = Field((), max_length=100)

    @field_validator("cues", mode="before")
    @classmethod
    def _split(cls, cues: Any) -> Any:
        return [it for it in re.split("[,;，、\n]", cues) if it.strip()] if isinstance(cues, str) else cues


class _CodebookFile(Section):
    version: Literal[1] = 1
    codes: tuple[Definition, ...]


def read_codebook(path: Path) -> list[Definition]:
    if path.suffix.lower() == ".toml":
        found = list(validate(_CodebookFile, read_toml(path), str(path)).codes)
    else:
        rows = read_csv(path, ["name"], ["definition", "cues"])
        if own := own_columns(rows, Definition.model_fields, str(path)):
            note(f"{path}: {passed_over(own)}")
        found = [
            validate(Definition, {it: row[it] for it in Definition.model_fields}, row.where) for row in rows
        ]
    if not 0 < len(found) <= MOST_CODES:
        raise InputError(f"{path}: has {len(found)} codes. A codebook needs 1 to {MOST_CODES}.")
    names = [each.name.casefold() for each in found]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: the code {repeated[0]!r} is named twice. Remove or rename one.")
    return found


def code_id(name: str) -> str:
    """Coders who add the same name to their own copies have added the same code."""
    return id_of("code", name.casefold())


@cache
def starter() -> tuple[Code, ...]:
    """The codebook of a run that has none yet."""
    found = read_codebook(bundled("personas") / "codebooks" / "negotiation.toml")
    return tuple(
        Code(id=code_id(each.name), by=FROM_FILE, order=order, **dict(each))
        for order, each in enumerate(found)
    )
