"""What lies over one entry: marks, memos and a model's labels, as far as a reader may see them."""

from dataclasses import dataclass
from typing import Self, TypeVar

from hybrid.review.coding.records import Code, Mark, Memo, OnEntry, Rating, Reading
from hybrid.review.corpus.catalog import RunCorpus

On = TypeVar("On", Mark, Memo, Rating, Reading)


@dataclass(frozen=True)
class Annotations:
    codes: dict[str, Code]
    marks: list[Mark]
    memos: list[Memo]
    #: The coders who marked it as read.
    readers: list[str]
    #: Model-labelled.
    suggestions: list[Mark]
    ratings: list[Rating]

    @classmethod
    def of(cls, corpus: RunCorpus, entry: str, only_coder: str | None = None) -> Self:
        def seen(record: OnEntry, by_model: bool) -> bool:
            own = record.by == only_coder and not record.by_model
            return record.by_model == by_model and (only_coder is None or own)

        def some(kind: type[On], *, by_model: bool = False) -> list[On]:
            return [it for it in corpus.codings.standing(kind, entry) if seen(it, by_model)]

        return cls(
            {code.id: code for code in corpus.codings.codes()},
            some(Mark),
            some(Memo),
            [reading.by for reading in some(Reading)],
            some(Mark, by_model=True),
            some(Rating, by_model=True),
        )

    def __bool__(self) -> bool:
        return bool(self.marks or self.memos or self.suggestions or self.ratings)

    @property
    def used(self) -> list[Code]:
        return [code for id_, code in self.codes.items() if any(mark.code == id_ for mark in self.marks)]
