"""The scripted mind in an interview. It knows a question only by its words, and retells what fits them."""

import re
from collections.abc import Sequence
from typing import Any

from hybrid.minds.interviews.query_expansion import QueryExpansion, expansion_for
from hybrid.minds.memory import Memory, Recalled
from hybrid.minds.prompts.situation import Situation
from hybrid.minds.prompts.templates import level
from hybrid.minds.scripted import words
from hybrid.minds.scripted.lines import without_contractions
from hybrid.minds.scripted.wording import Wording
from hybrid.text import listed

_TOLD = 2
_LIFE = [4, 5.7, 7.3], ["hard", "middling", "fair", "good"]
_UNION = [0.45, 0.62], ["bad", "passable", "good"]
_THOUGHT = re.compile(r'I thought: "(.*)"$')
#: A memory that starts with any other word starts with a name.
_PLAIN_START = re.compile(r"(?:A|After|Another|It|Marriage|My|The|Work) ")


def answer(wording: Wording, question: str, recalled: Sequence[Recalled]) -> dict[str, Any]:
    me, expansion = wording.case.me, expansion_for(question)
    story = _retold(wording, _fitting(me.situation, expansion, recalled))
    subject = expansion.name if expansion else "other"
    if subject in ("self", "happiness", "children") or (story and subject == "lessons"):
        parts = [_present(wording, subject), story]
    elif story:
        parts = [wording.pick(f"interview.opening.{me.identity.register}"), story, _present(wording, subject)]
    else:
        nothing = wording.pick(f"interview.nothing.{subject}", f"interview.vague.{me.identity.register}")
        parts = [nothing, _present(wording, subject)]
    speech = " ".join(filter(None, parts))
    return {
        "motive": wording.pick(f"interview.think.{me.identity.attachment}"),
        "feelings": [wording.pick(f"interview.feel.{level(me.situation.wellbeing, *_LIFE)}").lower()],
        "speech": without_contractions(speech) if me.identity.register == "formal" else speech,
    }


def how_life_is(wording: Wording) -> str:
    life = level(wording.case.me.situation.wellbeing, *_LIFE)
    return f"{wording.pick(f'interview.life.{life}')} {_home(wording)}"


def _fitting(now: Situation, expansion: QueryExpansion | None, recalled: Sequence[Recalled]) -> list[Memory]:
    """The best few in order of time, each with the talk that led to it. Present partners come first."""
    recalled = [it for it in recalled if it.people > 0] or recalled
    if expansion:
        events = expansion.events.split()
        found = [it.memory for it in recalled if it.memory.event in events]
        found.sort(key=lambda it: (events.index(it.event), not any(map(now.tie, it.people))))
    else:
        found = [it.memory for it in recalled if it.people > 0 or it.words > 0.5]
    told = found[:_TOLD]
    occasions = [(it.year, it.people[:1]) for it in told if it.kind == "observation"]
    talks = [it.memory for it in recalled if it.memory.kind == "conversation" and it.memory not in told]
    told += [it for it in talks if (it.year, it.people[:1]) in occasions][:_TOLD]
    return sorted(told, key=lambda it: (it.year, it.kind == "conversation"))


def _home(wording: Wording) -> str:
    now = wording.case.me.situation
    home = level(now.ties[0].quality, *_UNION) if now.ties else "widowed" if now.widowed else "single"
    return wording.pick(f"interview.home.{home}")


def _present(wording: Wording, subject: str) -> str:
    """How the matter stands now."""
    identity, now = wording.case.me.identity, wording.case.me.situation
    match subject:
        case "self":
            return identity.backstory
        case "lessons":
            return ""
        case "sharing":
            return now.stance
        case "jealousy":
            return wording.pick(f"interview.jealous.{'yes' if now.jealousy >= 0.1 else 'no'}")
        case "children":
            ages = [f"{it.name} is {words.number(it.age) if it.age else 'a baby'}" for it in now.children]
            return f"{listed(ages)}." if ages else wording.pick("interview.nothing.children")
        case "love" | "leaving" | "trust":
            return _home(wording)
    return how_life_is(wording)


def _retold(wording: Wording, memories: Sequence[Memory]) -> str:
    """Each event at the age that it happened. Of a conversation, only its subject and what I thought."""
    now, parts, year = wording.case.me.situation, [], None
    for memory in memories:
        wording.cited.append(memory)
        text = memory.text
        if memory.kind == "reflection":
            parts.append(f"{wording.pick('interview.insight')} {text}")
            wording.heard += parts[-1]
            continue
        if memory.kind == "conversation":
            thought = _THOUGHT.search(text)
            why = f'{wording.pick("interview.thinking")} "{thought[1]}"' if thought else ""
            wording.heard += why
            if memory.year == year:
                parts.append(why)
                continue
            text = f"{text.partition('. ')[0]}. {why}".strip()
        ago = now.year - memory.year
        when = "The same year" if memory.year == year else f"When I was {words.number(now.age - ago)}"
        when = words.ago(ago).capitalize() if ago < 3 and memory.year != year else when
        parts.append(f"{when}, {text[0].lower() + text[1:] if _PLAIN_START.match(text) else text}")
        year = memory.year
    return " ".join(filter(None, parts))
