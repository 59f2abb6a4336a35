"""Names and terms in plain words."""

from collections.abc import Mapping
from typing import Any

from hybrid.minds.negotiation.scenes import TOPICS
from hybrid.world.terms import each_term

#: What a reader must know about a line before quoting it.
SOURCES = {
    "model": "Written by a model, or by whoever answered the inbox.",
    "scripted": "A set line, chosen by traits and memories. No model was called.",
    "voiced": "A model's wording of a move that a crowd agent's policy chose.",
    "fallback": "The model gave no usable reply, so the cheap policy moved.",
    "template": "A memory, worded by the memory profile.",
    "quotes_scripted": "A memory, worded by the memory profile, of a conversation that had scripted lines.",
}
#: What led to a conversation.
CAUSES = {
    "flare": "jealousy",
    "disclosed": "a partner was told of somebody new",
    "stopped": "a partner's objection had stopped them",
    "betrayed": "a secret tie came out",
}
#: As it follows "born".
BORN_IN = {"marriage": "to spouses", "companionship": "to companions", "informal": "of an informal tie"}
#: The questions whose names say too little.
_SUBJECTS = {
    "start": "starting an informal tie",
    "defy": "going on in secret",
    "secret": "keeping a secret tie",
    "forgive": "facing a betrayal",
}


def words(name: object) -> str:
    return str(name).replace("_", " ")


def subject(name: str) -> str:
    """A conversation's topic, a decision's question, or a memory's kind."""
    return _SUBJECTS.get(name) or words(name)


def cause(name: str) -> str:
    return CAUSES.get(name) or words(name)


def topic(name: str) -> str:
    """As it follows "a conversation on"."""
    return TOPICS[name].phrase if name in TOPICS else words(name)


def terms(given: Mapping[str, Any] | None) -> list[str]:
    return [term.short(value) for term, value in each_term(given or {})]


def with_terms(name: object, given: Mapping[str, Any] | None) -> str:
    return ": ".join(filter(None, (words(name), ", ".join(terms(given)))))
