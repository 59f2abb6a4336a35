"""The kinds of union, by their code in `records.py`, with the words that records and readers use for each."""

from typing import Literal, NamedTuple

UnionName = Literal["spouse", "companion"]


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
)
UNION_NAMES = tuple(kind.name for kind in UNION_KINDS)
