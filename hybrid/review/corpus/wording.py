"""Names and terms in plain words."""

from collections.abc import Mapping
from typing import Any

#: What a reader must know about a line before quoting it.
SOURCES = {
    "model": "Written by a model, or by whoever answered the inbox.",
    "scripted": "A set line, chosen by traits and memories. No model was called.",
    "voiced": "A model's wording of a move that a crowd agent's policy chose.",
    "fallback": "The model gave no usable reply, so the cheap policy moved.",
    "template": "A memory, worded by the memory profile.",
    "quotes_scripted": "A memory, worded by the memory profile, of a conversation that had scripted lines.",
}
_TOPICS = {"child": "a child", "companion": "a companion"}


def words(name: object) -> str:
    return str(name).replace("_", " ")


def topic(name: str) -> str:
    """As it follows "a conversation on"."""
    return _TOPICS.get(name, words(name))


def terms(given: Mapping[str, Any] | None) -> list[str]:
    evenings, exclusive, children = ((given or {}).get(it) for it in ("evenings", "exclusive", "children"))
    said = [
        evenings and f"{evenings} evening{'s' * (evenings != 1)} a week",
        exclusive is not None and ("exclusive" if exclusive else "not exclusive"),
        children is not None and ("try for a child" if children else "no child"),
    ]
    return [str(each) for each in said if each]


def with_terms(name: object, given: Mapping[str, Any] | None) -> str:
    return ": ".join(filter(None, (words(name), ", ".join(terms(given)))))
