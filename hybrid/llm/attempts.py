"""The attempts at one question: what each sends, how its reply is judged, and whether another follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hybrid.llm.calls import Call, Status
from hybrid.llm.capabilities import Capabilities, OutputMode
from hybrid.llm.hashing import HashedRequest, request_hash, schema_text
from hybrid.llm.parsing import UnusableReply, parse, shows_thinking
from hybrid.llm.providers.base import ProviderReply, ProviderRequest
from hybrid.text import storable

_SCHEMA = "Reply with one JSON object, and nothing else, that fits this JSON Schema:"
_REPAIR = "Your last reply could not be used: {problem}. It was:\n{reply}"
_QUOTED_CHARACTERS = 1500


def attempt_id(request: HashedRequest, number: int) -> str:
    return request_hash(request.place.key, request.hash, str(number)).replace(":", "-")


@dataclass(frozen=True)
class Attempt:
    request: HashedRequest
    capabilities: Capabilities
    number: int = 0
    repair: str = ""
    was_empty: bool = False

    @property
    def id(self) -> str:
        return attempt_id(self.request, self.number)

    def prompt(self, allowance: int) -> ProviderRequest:
        schema, capabilities = schema_text(self.request.schema), self.capabilities
        shown = self.repair or capabilities.form is not OutputMode.SCHEMA or capabilities.ignores_schema
        paragraphs = self.request.user, self.repair, f"{_SCHEMA}\n{schema}" if shown else ""
        sent = ProviderRequest(
            self.request.system, "\n\n".join(filter(None, paragraphs)), schema, 0, capabilities
        )
        return replace(sent, allowance=capabilities.allowance(allowance, sent.ample_tokens))

    def judge(self, reply: ProviderReply) -> tuple[Status, str]:
        """A reply's status, and what is wrong with it."""
        if reply.stop == "refusal":
            return "refusal", "the model or its provider declined"
        try:
            parse(reply.text, self.request.schema)
        except UnusableReply as problem:
            blank = not reply.text.strip()
            if reply.stop != "length":
                return ("empty", "it is empty") if blank else ("invalid", storable(str(problem)))
            if not self.capabilities.thinks and (blank or reply.thought or shows_thinking(reply.text)):
                return "thinking", "reasoning used up the output allowance"
            return "truncated", "it was too long and was cut off, so be briefer"
        return "ok", ""

    def after(self, call: Call, forms: Sequence[OutputMode]) -> "Attempt | None":
        """Each remedy is used once, so a question takes a bounded number of attempts."""
        following = replace(self, number=call.attempt + 1)
        if call.status == "thinking":
            return replace(following, capabilities=replace(self.capabilities, thinks=True))
        if call.status == "empty":
            # One empty reply may be chance. A second suggests that the server cannot do this form.
            capabilities = self.capabilities.stepped_down(forms) if self.was_empty else self.capabilities
            return replace(following, capabilities=capabilities, was_empty=True) if capabilities else None
        if call.status in ("invalid", "truncated") and not self.repair:
            repair = _REPAIR.format(problem=call.problem, reply=call.reply[:_QUOTED_CHARACTERS])
            return replace(following, repair=repair)
        return None
