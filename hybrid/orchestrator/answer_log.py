"""A driver that asks the personas, and keeps what they tell the world in one year."""

from collections import Counter

import numpy as np

from hybrid.minds.driver import PersonaDriver
from hybrid.minds.records import PersonaRecords
from hybrid.store.answers import encode_answers, row_questions
from hybrid.store.database import Row
from hybrid.store.year_records import BY_PLAN, persona_rows
from hybrid.world.questions import Answers, Choices, Questions


class AnswerLog:
    def __init__(self, driver: PersonaDriver) -> None:
        self.driver, self._given = driver, list[Row]()
        self._personas = driver.ids
        #: By kind, person and other, the choice and shadow choice of each persona who had a plan.
        self._chosen: dict[tuple[str, int, int], tuple[str, str]] = {}

    @property
    def slots(self) -> list[int]:
        return self.driver.slots

    def answer(self, questions: Questions, shadow: Choices) -> Answers:
        answers = self.driver.answer(questions, shadow)
        before, self._personas = self._personas, self.driver.ids
        self._given += encode_answers(questions, shadow, answers, self._personas - before)
        names = [option.name.lower() for option in questions.kind.options]
        has_plan = np.zeros(len(questions.world.people), np.bool_)
        has_plan[self.driver.slots_with_plans] = True
        theirs = np.flatnonzero(has_plan[questions.rows["who"]])
        for it in row_questions(questions, shadow, theirs):
            self._chosen[questions.kind.name, it.who, it.other] = (
                names[answers.choices[it.row]],
                names[it.shadow],
            )
        return answers

    def rows(self, records: PersonaRecords) -> dict[str, list[Row]]:
        return persona_rows(records, self._given, {BY_PLAN: self._by_plan(records)})

    def _by_plan(self, records: PersonaRecords) -> list[tuple[str, str, str, int]]:
        """The year's answers that are not among its decisions, counted by kind, choice and shadow choice."""
        decided = {(it.kind, it.person_id, it.other_id or 0) for it in records.decisions}
        counts = Counter((key[0], *chosen) for key, chosen in self._chosen.items() if key not in decided)
        return [(*key, count) for key, count in sorted(counts.items())]
