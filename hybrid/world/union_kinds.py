"""The kinds of union and the informal tie, by their code in `records.py`, with the words used for each."""

from typing import Literal, NamedTuple

UnionName = Literal["spouse", "companion", "informal"]


class UnionKind(NamedTuple):
    name: UnionName
    #: What is proposed, and the verb for two people who begin one.
    proposal: str
    began: str
    #: The events that a persona remembers when it begins, and when the other dies.
    begin_event: str
    death_event: str


UNION_KINDS = (
    UnionKind("spouse", "marriage", "married", "married", "widowed"),
    UnionKind("companion", "companionship", "became companions", "became_companions", "companion_died"),
    UnionKind("informal", "informal tie", "began an informal tie", "began_tie", "tie_partner_died"),
)
UNION_NAMES = tuple(kind.name for kind in UNION_KINDS)
