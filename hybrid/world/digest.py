"""A hash of the state of the world, over the fields that its edition names.

A released edition's lists never change, so a field that is added later leaves its digests as they were.
"""

from functools import cache

import numpy as np
from xxhash import xxh3_128

from hybrid.world.kernel import Table
from hybrid.world.records import record

# Each field is name:type, or name:type:count.
_PERSON_1 = """
    key:u8 wealth:f8 id:i4 place:u4 mother:i4 father:i4 spouse:i4 born:i2 dies:i2 last_birth:i2 sex:u1
    companions:u1 children:u1 wish:u1 same_sex:u1 looking:u1 exclusive:u1 tier:u1 entry_tier:u1
    marital:u1 fertile:u1 past_unions:u1 widowed:u1 efforts:u1 income:f4 wellbeing:f4 value:f4
    resources:f4 social:f4 standing:f4 openness:f4 jealous:f4 jealousy:f4 compersion:f4 readiness:f4
    grief:f4 health:f4 career:f4 friends:f4 looks:f4 ability:f4 thrift:f4 interests:f4 inclination:f4
    personality:f4:5 vetoed:i4 separate:f4 family:u4 lineage:i4:6
"""
_UNION_1 = """
    key:u8 id:i4 pair:i4:2 fit:f4 warmth:f4 quality:f4 evenings:f4 jealousy:f4:2 trust:f4:2 start:i2
    since:i2 time_agreed:i2 children_agreed:i2 promised_evenings:u1 promised_children:i1 exclusive:u1
    kind:u1 children:u1 ended:u1 overruled:u1:2
"""
_PERSON_2 = f"""{_PERSON_1}
    schooling:f4 fecundity:f4 accustomed:f4 best_quality:f4 helped:f4 inherited:f4 shocks:u4 informal:u1
    born_in:u1 has_minors:u1
"""
_UNION_2 = f"""{_UNION_1}
    passion:f4 rival:i4:2 cause:u1:2 secret:u1 revealed:u1 given_up:i4 met:i4 terms_agreed:i2:7 terms:i1:7
    bound:u1
"""
#: By edition, the fields of a person and of a union.
FIELDS = {1: (_PERSON_1, _UNION_1), 2: (_PERSON_2, _UNION_2)}


def digest(edition: int, year: int, people: Table, unions: Table) -> str:
    hashed = xxh3_128(f"{year} {len(people)}".encode())
    for rows, fields in zip((people, unions), FIELDS[edition], strict=True):
        hashed.update(_packed(rows, layout(fields)).view(np.uint8).data)
    return hashed.hexdigest()


@cache
def layout(fields: str) -> np.dtype[np.void]:
    parts = (field.split(":") for field in fields.split())
    return record(*((name, kind, *map(int, count)) for name, kind, *count in parts))


def _packed(rows: Table, wanted: np.dtype[np.void]) -> Table:
    if rows.dtype == wanted:
        return rows
    packed, names = np.zeros(len(rows), wanted), [name for name in wanted.names or () if name != "spare"]
    packed[names] = rows[names]
    return packed
