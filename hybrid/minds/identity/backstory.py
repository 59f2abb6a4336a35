"""A short life up to the time of seating.

It is told in the past tense and tied to an age, so it stays true however long the person lives. It invents
no relative and no romance: those are the world's to give.
"""

from collections.abc import Sequence
from string import Template

from hybrid.minds.identity.character import strongest_first
from hybrid.minds.identity.draws import Draws
from hybrid.minds.identity.phrases import BackstoryPhrases
from hybrid.minds.identity.records import Attachment, Facts, Partner
from hybrid.text import listed
from hybrid.world.records import ADULT_AGE

_SMALL = "no one two three four five six seven eight nine ten eleven twelve"
_NUMBERS = _SMALL.split()
#: Before this age, a career has only begun, and having no children or savings says nothing about a person.
_SETTLED_AGE = 25
#: From this age, having both parents living is worth a mention.
_LATE_AGE = 55


def backstory(facts: Facts, place: str, attachment: Attachment, work: str, phrases: BackstoryPhrases) -> str:
    draws = Draws(facts.key)
    poles = [f"{'high' if score > 0 else 'low'}_{trait}" for trait, score in strongest_first(facts.traits)]
    sentences = [
        f"I grew up {place}, {draws.pick('childhood', phrases.childhoods[poles[0]])}.",
        draws.pick("lesson", phrases.lessons[attachment]),
        work,
        draws.pick("pastime", phrases.pastimes[poles[1]]),
        _household(facts),
        _earlier_unions(facts),
        _parents(facts),
        draws.pick("savings", phrases.savings.at(facts.wealth_rank)) if facts.age >= _SETTLED_AGE else "",
    ]
    return " ".join(filter(None, sentences))


def career(facts: Facts, occupation: str, phrases: BackstoryPhrases) -> str:
    """How the person came to their line of work."""
    ways = phrases.starts if facts.age < _SETTLED_AGE else phrases.careers
    return Template(Draws(facts.key).pick("career", ways.at(facts.income_rank))).substitute(work=occupation)


def _household(facts: Facts) -> str:
    unions = listed([_union(partner) for partner in facts.partners]) or "was single"
    if facts.children_ages:
        return f"At {facts.age} I {unions}, and I had {_children(facts.children_ages)}."
    return f"At {facts.age} I {unions}{', with no children' if facts.age >= _SETTLED_AGE else ''}."


def _union(partner: Partner) -> str:
    is_spouse = partner.kind == "spouse"
    tie = f"married to {partner.name}" if is_spouse else f"{partner.name}'s companion"
    if partner.years < 1:
        return f"had just married {partner.name}" if is_spouse else f"had just become {tie}"
    return f"had been {tie} for {'a year' if partner.years == 1 else f'{_number(partner.years)} years'}"


def _children(ages: Sequence[int]) -> str:
    oldest, youngest = max(ages), min(ages)
    if len(ages) == 1:
        grown = "grown " if oldest >= ADULT_AGE else ""
        return f"a {grown}child of {_number(oldest)}" if oldest else "a new baby"
    count = f"{_number(len(ages))} children"
    if oldest == youngest:
        each = "both" if len(ages) == 2 else "all"
        return f"{count}, {each} aged {oldest}" if oldest else f"{_number(len(ages))} new babies"
    if not youngest:
        return f"{count}, the eldest {oldest} and the youngest a baby"
    return f"{count}, aged {youngest} {'and' if len(ages) == 2 else 'to'} {oldest}"


def _earlier_unions(facts: Facts) -> str:
    count = facts.past_unions - facts.widowed
    kind = "other" if facts.widowed else "earlier"
    ended = f"{_number(count)} {kind} relationship{'s' if count > 1 else ''} had ended" if count > 0 else ""
    if not facts.widowed:
        return ended and f"{ended.capitalize()}."
    loss = "I had been widowed before" if facts.partners else "I had been widowed"
    return f"{loss}, and {ended}." if ended else f"{loss}."


def _parents(facts: Facts) -> str:
    if facts.parents_living == 2:
        return "Both my parents were still living then." if facts.age >= _LATE_AGE else ""
    return {0: "Both my parents had died.", 1: "I had lost one parent.", None: ""}[facts.parents_living]


def _number(count: int) -> str:
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)
