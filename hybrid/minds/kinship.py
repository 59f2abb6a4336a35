"""The close family ties among the people in a scene and their partners.

Nobody courts their own kin, but two brothers may well court one woman, and all three would know it.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from hybrid.minds.outlook import Outlook

_WORDS = {"F": ("mother", "daughter", "sister"), "M": ("father", "son", "brother")}


class Kin(NamedTuple):
    """`name` is the `relation` of `of`, which is empty for the speaker."""

    name: str
    relation: str
    of: str


def kin_around(outlook: Outlook, speaker: int, present: Sequence[int]) -> list[Kin]:
    """Both take slots."""
    partners = [partner for slot in present for partner in outlook.partners_of(slot)]
    return [
        Kin(outlook.name(one), relation, "" if of == speaker else outlook.name(of))
        for of, one in combinations(dict.fromkeys([speaker, *present, *partners]), 2)
        if (relation := _relation(outlook, one, of))
    ]


def _relation(outlook: Outlook, one: int, of: int) -> str:
    lineage = outlook.people["lineage"]
    mine, theirs = (set(lineage[slot, :2].tolist()) - {0} for slot in (one, of))
    parent, child, sibling = _WORDS[outlook.sex(one)]
    if outlook.ids.item(one) in theirs:
        return parent
    if outlook.ids.item(of) in mine:
        return child
    return ("", f"half-{sibling}", sibling)[len(mine & theirs)]
