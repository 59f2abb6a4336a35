"""Puts a prompt together, the most stable parts first, and keeps it within the allowance.

The one request to repair an unusable reply quotes that reply on top of the allowance.
"""

import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from hybrid.errors import InputError
from hybrid.llm.hashing import rough_tokens
from hybrid.minds.agent import Speaker
from hybrid.minds.identity import Identity
from hybrid.minds.memory import Memory
from hybrid.minds.prompts.situation import Situation
from hybrid.minds.prompts.templates import Templates
from hybrid.scenario.law import Rights
from hybrid.scenario.scenario import Scenario
from hybrid.text import clipped
from hybrid.world.terms import Terms

LINE_BYTES = 700
_SHORT_LINE_BYTES = 160
_FEW = 2


class PublicTurn(NamedTuple):
    """The public side of a turn. `name` is empty for the speaker's own."""

    name: str
    text: str
    move: str = ""
    terms: Terms | None = None
    union: str | None = None


class ShownMemory(NamedTuple):
    ago: int
    text: str


class Prompt(NamedTuple):
    system: tuple[str, str]
    user: str
    #: How many of the memories it had room for.
    memories: int


class PromptComposer:
    def __init__(self, templates: Templates, scenario: Scenario) -> None:
        self.templates = templates
        self._allowance = scenario.personas.prompt_tokens
        self._common = {
            "language": scenario.personas.language,
            "promise_years": scenario.unions.promise_years,
            "trial_years": scenario.unions.trial_years,
            "informal_ties": scenario.ties.informal_ties,
        }
        self._rules = lru_cache(maxsize=4)(self._render_rules)
        self._self = lru_cache(maxsize=2048)(self._render_self)
        #: Of the latest speakers, who are likely to speak again.
        self._lives: deque[tuple[Situation, str]] = deque(maxlen=4)

    def compose(
        self,
        template: str,
        speaker: Speaker,
        context: Mapping[str, Any],
        memories: Sequence[Memory],
        lines: Sequence[PublicTurn],
        schema_tokens: int,
    ) -> Prompt:
        """When room is short, the oldest lines go first, then the least of the memories, then the past."""
        now = speaker.situation
        shown = [ShownMemory(now.year - memory.year, memory.text) for memory in memories]
        rules, life = self._rules(now.rights), self._life(now)
        context = {**context, "namesakes": _namesakes(now, memories, context.get("rival"))}

        def attempt(count: int, kept: int, size: int, me: str, life: str) -> tuple[Prompt, int]:
            recent = [
                PublicTurn(it.name, clipped(it.text, size), *it[2:]) for it in lines[len(lines) - kept :]
            ]
            given = {"life": life, "memories": shown[:count], "lines": recent, "omitted": len(lines) - kept}
            user = self.templates.render(template, {**self._common, "now": now, **context, **given})
            excess = rough_tokens(rules, me, user) + schema_tokens - self._allowance
            return Prompt((rules, me), user, count), excess

        for count, kept, size, brief in _shorter_versions(len(shown), len(lines)):
            me = self._self(speaker.identity, brief)
            prompt, excess = attempt(count, kept, size, me, life)
            if excess <= 0:
                return prompt
        room = (len(me.encode()) + len(life.encode()) - 4 * excess) // 2
        prompt, excess = attempt(count, kept, size, clipped(me, room), clipped(life, room))
        if excess > 0:
            raise InputError(
                f"personas.prompt_tokens is {self._allowance}, too few for the template {template}. "
                f"Raise it by at least {excess + 200}, or shorten the template."
            )
        return prompt

    def _render_rules(self, rights: Rights) -> str:
        return self.templates.render("system.j2", {**self._common, "rights": rights})

    def _render_self(self, identity: Identity, brief: bool) -> str:
        return self.templates.render("identity.j2", {**self._common, "identity": identity, "brief": brief})

    def _life(self, now: Situation) -> str:
        for earlier, life in self._lives:
            if earlier is now:
                return life
        life = self.templates.render("situation.j2", {**self._common, "now": now})
        self._lives.append((now, life))
        return life


def _namesakes(now: Situation, memories: Sequence[Memory], rival: str | None) -> list[str]:
    """The person's children whose first name is also that of an adult in the prompt."""
    adults = {name for tie in now.every_tie for name in (tie.name, *tie.others)} | {rival}
    events = [it for it in memories if it.kind == "observation"]
    return [
        child.name
        for child in now.children
        if child.name in adults
        or any(
            child.id not in it.people and child.name in re.findall(r"\w+", it.text)
            for it in events
            if child.name in it.text
        )
    ]


def _shorter_versions(memories: int, lines: int) -> Iterator[tuple[int, int, int, bool]]:
    """Memories, lines, bytes to a line, and whether the identity is brief: from all of it to the least."""
    few_lines, few_memories = min(lines, _FEW), min(memories, _FEW)
    for kept in range(lines, few_lines - 1, -1):
        yield memories, kept, LINE_BYTES, False
    for count in range(memories - 1, few_memories - 1, -1):
        yield count, few_lines, LINE_BYTES, False
    yield few_memories, few_lines, _SHORT_LINE_BYTES, True
    yield 0, min(lines, 1), _SHORT_LINE_BYTES, True
