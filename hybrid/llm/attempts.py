"""The attempts at one question: what each sends, how its reply is judged, and whether another follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hybrid.llm.calls import Call, Status
from hybrid.llm.dialect import THINKING_TOKENS, Dialect, Form
from hybrid.llm.parsing import Unusable, parse, shows_thinking
from hybrid.llm.providers.base import Prompt, Reply
from hybrid.llm.question import Question, request_hash, schema_text
from hybrid.text import storable

_SCHEMA = "Reply with one JSON object, and nothing else, that fits this JSON Schema:"
_REPAIR = "Your last reply could not be used: {problem}. It was:\n{reply}"
_QUOTED_CHARACTERS = 1500


def attempt_id(question: Question, number: int) -> str:
    return request_hash(question.place.key, question.hash, str(number)).replace(":", "-")


@dataclass(frozen=True)
class Attempt:
    question: Question
    dialect: Dialect
    number: int = 0
    repair: str = ""
    was_empty: bool = False

    @property
    def id(self) -> str:
        return attempt_id(self.question, self.number)

    def prompt(self, allowance: int) -> Prompt:
        schema, dialect = schema_text(self.question.schema), self.dialect
        shown = self.repair or dialect.form is not Form.SCHEMA or dialect.ignores_schema
        paragraphs = self.question.user, self.repair, f"{_SCHEMA}\n{schema}" if shown else ""
        allowance += THINKING_TOKENS if dialect.thinks else 0
        return Prompt(self.question.system, "\n\n".join(filter(None, paragraphs)), schema, allowance, dialect)

    def judge(self, reply: Reply) -> tuple[Status, str]:
        """A reply's status, and what is wrong with it."""
        if reply.stop == "refusal":
            return "refusal", "the model declined"
        try:
            parse(reply.text, self.question.schema)
        except Unusable as problem:
            blank = not reply.text.strip()
            if reply.stop != "length":
                return ("empty", "it is empty") if blank else ("invalid", storable(str(problem)))
            if not self.dialect.thinks and (blank or reply.thought or shows_thinking(reply.text)):
                return "thinking", "reasoning used up the output allowance"
            return "truncated", "it was too long and was cut off, so be briefer"
        return "ok", ""

    def after(self, call: Call, forms: Sequence[Form]) -> "Attempt | None":
        """Each remedy is used once, so a question takes a bounded number of attempts."""
        following = replace(self, number=call.attempt + 1)
        if call.status == "thinking":
            return replace(following, dialect=replace(self.dialect, thinks=True))
        if call.status == "empty":
            # One empty reply may be chance. A second suggests that the server cannot do this form.
            dialect = self.dialect.stepped_down(forms) if self.was_empty else self.dialect
            return replace(following, dialect=dialect, was_empty=True) if dialect else None
        if call.status in ("invalid", "truncated") and not self.repair:
            repair = _REPAIR.format(problem=call.problem, reply=call.reply[:_QUOTED_CHARACTERS])
            return replace(following, repair=repair)
        return None
