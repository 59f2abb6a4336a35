"""The close family ties among the people in a scene and their partners.

Nobody courts their own kin, but two brothers may well court one woman, and all three would know it.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from hybrid.minds.prompts.situation_builder import SituationBuilder

_WORDS = {"F": ("mother", "daughter", "sister"), "M": ("father", "son", "brother")}


class Kin(NamedTuple):
    """`name` is the `relation` of `of`, which is empty for the speaker."""

    name: str
    relation: str
    of: str


def kin_around(situations: SituationBuilder, speaker: int, present: Sequence[int]) -> list[Kin]:
    """Both take slots."""
    partners = [partner for slot in present for partner in situations.partners_of(slot)]
    return [
        Kin(situations.name(one), relation, "" if of == speaker else situations.name(of))
        for of, one in combinations(dict.fromkeys([speaker, *present, *partners]), 2)
        if (relation := _relation(situations, one, of))
    ]


def _relation(situations: SituationBuilder, one: int, of: int) -> str:
    lineage = situations.people["lineage"]
    mine, theirs = (set(lineage[slot, :2].tolist()) - {0} for slot in (one, of))
    parent, child, sibling = _WORDS[situations.sex(one)]
    if situations.ids.item(one) in theirs:
        return parent
    if situations.ids.item(of) in mine:
        return child
    return ("", f"half-{sibling}", sibling)[len(mine & theirs)]
