"""The answers that personas gave the world in a year: noting them, and giving them again.

They are all that the world needs of personas, so a recorded year is simulated again without prompts, memories
or replies. Only what differs from the cheap policy's answer is kept. People are named by id.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from hybrid.errors import ReplayMismatch
from hybrid.store.database import Row
from hybrid.world.questions import Answers, Choices, Deal, Kind, Questions, SelfReport
from hybrid.world.records import NOBODY

_ROLES = ("who", "other", "third")
_DEAL, _REPORT = TypeAdapter(Deal), TypeAdapter(SelfReport)


class RowQuestion(NamedTuple):
    """A row of a batch. 0 is nobody."""

    row: int
    who: int
    other: int
    third: int
    shadow: int


class RowAnswer(NamedTuple):
    row: int
    choice: int
    deal: Deal | None = None


class AnswerSource(Protocol):
    """Where a year's answers are read from."""

    def answers(self, kind: Kind, asked: Sequence[RowQuestion]) -> Iterator[RowAnswer]:
        """For those of the rows in which the shadow choice is not the whole answer."""

    def reports(self, kind: Kind) -> list[SelfReport]:
        """What personas said of their feelings during a batch."""

    def left_over(self) -> int:
        """How many recorded answers no question has called for."""


def encode_answers(
    questions: Questions, shadow: Choices, answers: Answers, taken: Collection[int] = ()
) -> list[Row]:
    """A batch's answers as JSON values. `taken` are the ids of those who became personas just before it."""
    deals: dict[int, list[Row]] = {}
    for deal in answers.deals:
        if deal != Deal(deal.row):
            deals.setdefault(deal.row, []).append(asdict(deal, dict_factory=_without_nulls))
    rows = sorted({*np.flatnonzero(answers.choices != shadow).tolist(), *deals})
    entries = []
    for asked in row_questions(questions, shadow, np.array(rows, np.intp)):
        entry: Row = {"kind": questions.kind.name, **{role: getattr(asked, role) for role in _ROLES}}
        entry["choice"] = questions.kind.options(int(answers.choices[asked.row])).name.lower()
        for settled in deals.get(asked.row, [{}]):
            entries.append({key: value for key, value in (entry | settled).items() if value and key != "row"})
    entries += [{"kind": questions.kind.name, "report": dict(vars(it))} for it in answers.reports]
    return entries + [{"kind": questions.kind.name, "taken": sorted(taken)}] * bool(taken)


class StoredAnswers:
    """Reads what `encode_answers` wrote."""

    def __init__(self, entries: Sequence[Row]) -> None:
        self._entries: dict[tuple[Any, ...], list[Row]] = {}
        #: By kind of question, those who became personas just before it.
        self.taken: dict[str, list[int]] = {it["kind"]: it["taken"] for it in entries if "taken" in it}
        for it in (it for it in entries if "taken" not in it):
            about = ("report",) if "report" in it else (it.get(role, 0) for role in _ROLES)
            self._entries.setdefault((it["kind"], *about), []).append(it)

    def reports(self, kind: Kind) -> list[SelfReport]:
        return [_REPORT.validate_python(it["report"]) for it in self._entries.pop((kind.name, "report"), ())]

    def answers(self, kind: Kind, asked: Sequence[RowQuestion]) -> Iterator[RowAnswer]:
        for row, who, other, third, _ in asked:
            for entry in self._entries.pop((kind.name, who, other, third), ()):
                yield RowAnswer(
                    row, choice_of(kind, entry["choice"]), _DEAL.validate_python(entry | {"row": row})
                )

    def left_over(self) -> int:
        return len(self._entries)


class RecordedDriver:
    """Answers for the personas in one recorded year, and holds their decisions to what it answers."""

    def __init__(
        self,
        year: int,
        personas: Collection[int],
        newcomers: Collection[int],
        source: AnswerSource,
        decisions: Sequence[Row],
    ) -> None:
        """`personas` are so at the year's start, and `newcomers` become so at some time in it."""
        self._year, self._personas, self._source = year, [*personas, *newcomers], source
        self._taken = source.taken if isinstance(source, StoredAnswers) else {}
        later = {person for people in self._taken.values() for person in people}
        self._acting = list({*personas, *(it["person_id"] for it in decisions)} - later)
        self._involved: NDArray[np.intp] | None = None
        self._decisions = [decision for decision in decisions if decision["kind"] != "reply"]
        self._applied = Counter[tuple[Any, ...]]()
        #: Where the personas are, as of the last batch.
        self.slots: list[int] = []

    def answer(self, questions: Questions, shadow: Choices) -> Answers:
        if not self._personas:
            return Answers(shadow)
        ids, taken = questions.world.people["id"], self._taken.get(questions.kind.name, [])
        if self._involved is None or taken:
            self._acting += taken
            self._involved = np.flatnonzero(np.isin(ids, self._personas))
            self.slots = np.flatnonzero(np.isin(ids, self._acting)).tolist()
        is_persona = np.zeros(len(questions.world.people) + 1, np.bool_)  # NOBODY indexes the last entry.
        is_persona[self._involved] = True
        involved = np.logical_or.reduce([is_persona[questions.rows[role]] for role in _ROLES])
        asked, kind = row_questions(questions, shadow, np.flatnonzero(involved)), questions.kind
        choices, deals = shadow.copy(), []
        for row, choice, deal in self._source.answers(kind, asked):
            choices[row] = choice
            deals += [replace(deal, row=row)] if deal else []
        names = [option.name.lower() for option in kind.options]
        self._applied.update(
            (kind.name, it.who, it.other or None, names[choices[it.row]], names[it.shadow]) for it in asked
        )
        return Answers(choices, deals, self._source.reports(kind))

    def check(self) -> None:
        """Call it when the year is over."""
        for it in self._decisions:
            if (
                it["kind"],
                it["person_id"],
                it["other_id"],
                it["choice"],
                it["shadow_choice"],
            ) not in self._applied:
                raise ReplayMismatch(
                    f"Year {self._year}, call {it['place']}: the recorded decision is not what the world "
                    "was told. The record was edited."
                )
        if self._source.left_over():
            raise ReplayMismatch(
                f"Year {self._year}: the record answers a question that the world never asks. It was edited."
            )


def _without_nulls(fields: list[tuple[str, Any]]) -> Row:
    return {name: value for name, value in fields if value is not None}


def choice_of(kind: Kind, name: str) -> int:
    return kind.options[name.upper()].value


def row_questions(questions: Questions, shadow: Choices, rows: Any) -> list[RowQuestion]:
    some, ids = questions.rows.take(rows), questions.world.people["id"]
    people = (np.where(some[role] == NOBODY, 0, ids[some[role]]).tolist() for role in _ROLES)
    return list(map(RowQuestion, rows.tolist(), *people, shadow[rows].tolist()))
