"""Writing a transcript. docs/formats.md describes the format, and transcript_reader.py reads it."""

import gzip
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from json.encoder import encode_basestring
from pathlib import Path

from sqlalchemy import or_, select, union
from xxhash import xxh3_64_hexdigest

from hybrid.files import replaced
from hybrid.store import run_tables, schema
from hybrid.store.database import Database, Row
from hybrid.store.year_records import CALL_TABLES, PERSONA_TABLES, YearRecord, decode_row, read_years
from hybrid.text import unbroken

FORMAT = "hybrid-transcript"
VERSION = 2
#: The people in the dialogue and their unions, so that it can be read without the simulation.
PEOPLE_TABLES = {"person": schema.people, "union": schema.unions}
TABLES = {"material": schema.materials} | CALL_TABLES | PERSONA_TABLES | PEOPLE_TABLES

_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))
_SORTED = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), sort_keys=True)


def write_transcript(database: Database, path: Path) -> None:
    """The same run always gives the same lines."""
    config = run_tables.read_config(database).published().model_dump()
    header = {
        "format": FORMAT,
        "version": VERSION,
        **{key: config.pop(key) for key in ("dynamics", "software")},
    }
    del config["simulated"]
    with (
        replaced(path) as file,
        gzip.GzipFile("", "wb", 4, file, mtime=0) as packed,
        ThreadPoolExecutor(1) as packer,
    ):
        # Each part is packed while the next is made.
        packing = packer.submit(packed.write, f"{_ENCODER.encode(header)}\n".encode())
        for part in _parts(database, config):
            lines = unbroken(part).encode()
            packing.result()
            packing = packer.submit(packed.write, lines)
        packing.result()


def seal(entry: Row) -> str:
    """A checksum of a record's content, whatever its spacing, escapes and order of keys."""
    return xxh3_64_hexdigest(_SORTED.encode(entry).encode(errors="surrogatepass"))


def _parts(database: Database, config: Row) -> Iterator[str]:
    """Each part opens with a record that says how many follow, so that a missing one is noticed."""
    materials = [{"name": name, "text": text} for name, text in run_tables.read_materials(database).items()]
    yield _part({"type": "scenario", **config}, {"material": materials})
    for record in read_years(database):
        yield _part(_heading(record), record.rows)
    yield _part({"type": "end"}, _people_in_dialogue(database))


def _heading(record: YearRecord) -> Row:
    calls = [call["id"] for call in record.rows.get("call", ())]
    figures = record.figures and decode_row(schema.years, record.figures)
    return {"type": "year", "year": record.year, "figures": figures, "calls": calls}


def _part(heading: Row, rows: dict[str, list[Row]]) -> str:
    heading = heading | {"records": sum(map(len, rows.values()))}
    first = _ENCODER.encode(heading | {"seal": seal(heading)})
    return "\n".join(
        [first, *(line for kind, some in rows.items() if some for line in _lines(kind, some)), ""]
    )


def _lines(kind: str, rows: list[Row]) -> Iterator[str]:
    """Each value is encoded once, for the line and its seal. JSON is stored in the form that a seal takes."""
    fields = {"type": [f'"type":"{kind}"'] * len(rows)}
    for column in TABLES[kind].c:
        name = column.name
        values = [row[name] for row in rows]
        if "json" in column.info:
            texts = [value or "null" for value in values]
        elif column.type.python_type is str:
            texts = ["null" if value is None else encode_basestring(value) for value in values]
        else:
            texts = _ENCODER.encode(values)[1:-1].split(",")
        fields[name] = list(map(f'"{name}":'.__add__, texts))
    in_order = zip(*fields.values(), strict=True)
    by_name = zip(*(fields[name] for name in sorted(fields)), strict=True)
    for shown, sealed in zip(in_order, by_name, strict=True):
        checksum = xxh3_64_hexdigest(f"{{{','.join(sealed)}}}".encode())
        yield f'{{{",".join(shown)},"seal":"{checksum}"}}'


def _people_in_dialogue(database: Database) -> dict[str, list[Row]]:
    personas, people, unions = select(schema.personas.c.person_id), schema.people.c, schema.unions.c
    if not database.rows(personas.limit(1)):
        return {}
    theirs = or_(unions.a_id.in_(personas), unions.b_id.in_(personas))
    met = union(
        personas,
        select(schema.utterances.c.speaker_id),
        select(schema.decisions.c.other_id),
        select(schema.conversations.c.rival_id),
        select(unions.a_id).where(theirs),
        select(unions.b_id).where(theirs),
    )
    known = or_(people.id.in_(met), people.mother_id.in_(personas), people.father_id.in_(personas))
    return {
        "person": database.rows(select(schema.people).where(known).order_by("id")),
        "union": database.rows(select(schema.unions).where(theirs).order_by("id")),
    }
