"""What a server supports, and what each of its errors shows about that."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from enum import IntEnum

from hybrid.llm.faults import Fault

#: Added to the output allowance of a model that has been seen to think it away.
THINKING_TOKENS = 8000
#: The two names of the limit on output. One is sent, and the other if that is rejected.
LIMITS = ("max_tokens", "max_completion_tokens")

_ABOUT_FORM = re.compile(
    r"response_format|json_schema|json_object|output_config\.format|output_format|structured output", re.I
)
_A_VERDICT = re.compile(r"validation|support|invalid|allow|permit|should be|must be|unknown|implement", re.I)
_EXTRAS = ("cache_control", "prompt_cache_options")
_CONTEXT = re.compile(
    r"context (?:length|window|size) (?:is|of) (?:only )?(\d+)|context limit: .*?> (\d+)", re.I
)


class OutputMode(IntEnum):
    """Ways to ask for JSON, from the strictest down."""

    SCHEMA = 0
    JSON_WITH_SCHEMA = 1  # llama.cpp's
    JSON = 2
    PROMPT = 3


@dataclass(frozen=True)
class Capabilities:
    form: OutputMode = OutputMode.SCHEMA
    dropped: tuple[str, ...] = ()
    thinks: bool = False
    #: The server takes a schema but does not enforce it, so the prompt must show it.
    ignores_schema: bool = False
    #: The most tokens that a prompt and its allowance may add up to, once the server has refused more.
    context: int | None = None

    def allowance(self, usual: int, prompt_tokens: int) -> int:
        """The room to think in grows as far as the context lets it."""
        room = THINKING_TOKENS if self.context is None else self.context - prompt_tokens - usual
        return usual + self.thinks * max(min(room, THINKING_TOKENS), 0)

    def within(self, fault: Fault, asked: int) -> "Capabilities":
        """After `asked` tokens in all were too many: what the server says it has, or else a fifth less."""
        stated = int(found[1] or found[2]) if (found := _CONTEXT.search(fault.message)) else asked
        return replace(self, context=stated if stated < asked else asked * 4 // 5)

    def stepped_down(self, forms: Sequence[OutputMode]) -> "Capabilities | None":
        return next((replace(self, form=form) for form in forms if form > self.form), None)

    def adapted(
        self, fault: Fault, forms: Sequence[OutputMode], sent: Sequence[str]
    ) -> "Capabilities | None":
        """What to try after a rejection, given the optional parameters `sent`; None if nothing can help."""
        named = re.search("|".join(rf"\b{name}\b" for name in sent), fault.message) if sent else None
        if named and not _ABOUT_FORM.search(fault.message[: named.start()]):
            # The budget rests on a limit to the output, so the last one is never dropped.
            if named[0] in LIMITS and set(LIMITS) <= {*self.dropped, named[0]}:
                return None
            return replace(self, dropped=tuple(sorted({*self.dropped, named[0]})))
        # A complaint that names nothing: a weaker form first, and at last the barest request there is.
        bare = self.bare(sent)
        return self.stepped_down(forms) or (bare if bare != self else None)

    def bare(self, sent: Sequence[str]) -> "Capabilities":
        """By prompt alone, and without the parameters that cannot change an answer."""
        extras = {name for name in _EXTRAS if name in sent}
        return replace(self, form=OutputMode.PROMPT, dropped=tuple(sorted({*self.dropped, *extras})))

    def joined(self, other: "Capabilities") -> "Capabilities":
        """The lessons of both, whichever came first."""
        dropped = tuple(sorted({*self.dropped, *other.dropped}))
        flags = self.thinks or other.thinks, self.ignores_schema or other.ignores_schema
        context = min(filter(None, (self.context, other.context)), default=None)
        return Capabilities(max(self.form, other.form), dropped, *flags, context)

    def describe(self) -> str:
        forms = (
            "",
            "is asked in JSON mode with a schema",
            "is asked in JSON mode",
            "is asked by prompt alone",
        )
        lessons = [
            forms[self.form],
            f"is not sent {' or '.join(self.dropped)}, which it rejects" if self.dropped else "",
            f"gets up to {THINKING_TOKENS:,} more output tokens to think in" if self.thinks else "",
            f"is kept to a context of {self.context:,} tokens" if self.context else "",
            "is shown the schema in the prompt" if self.ignores_schema else "",
        ]
        return "; ".join(filter(None, lessons))

    def to_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> "Capabilities":
        saved = json.loads(text)
        return cls(**{**saved, "form": OutputMode(saved["form"]), "dropped": tuple(saved["dropped"])})


def is_rejection(fault: Fault) -> bool:
    """Whether the server objects to how it was asked. A 500 must say so in words, as llama.cpp's does."""
    if fault.status in (500, 501) and fault.kind in ("transient", "fatal"):
        return bool(_ABOUT_FORM.search(fault.message) and _A_VERDICT.search(fault.message))
    return fault.kind == "rejected"
