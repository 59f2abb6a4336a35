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
    lineage = situations.people["lineage"]
    parents = {
        slot: {lineage.item(slot, 0), lineage.item(slot, 1)} - {0} for slot in (speaker, *present, *partners)
    }
    return [
        Kin(situations.name(one), relation, "" if of == speaker else situations.name(of))
        for of, one in combinations(parents, 2)
        if (relation := _relation(situations, one, of, parents[one], parents[of]))
    ]


def _relation(situations: SituationBuilder, one: int, of: int, mine: set[int], theirs: set[int]) -> str:
    """`mine` and `theirs` are the ids of the parents of `one` and of `of`."""
    parent, child, sibling = _WORDS[situations.sex(one)]
    if situations.ids.item(one) in theirs:
        return parent
    if situations.ids.item(of) in mine:
        return child
    return ("", f"half-{sibling}", sibling)[len(mine & theirs)]
