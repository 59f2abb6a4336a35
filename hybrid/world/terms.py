"""The terms that two people can agree on. Each is declared once, as a field of `Terms`.

The reply's schema, the memories and the reader's wording follow from the declaration. What a term does is in
promises.py and wider_terms.py, and how a prompt offers it in the templates _turn.j2 and _terms.j2.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from hybrid.world.records import Promise

WEEK = 7


class Term(NamedTuple):
    promise: Promise
    #: Its name in a reply, and what each answer there stands for. The first changes nothing.
    reply: str
    options: Mapping[Any, Any]
    #: By value: a few words, what two people did in agreeing to it, and its key in a memory profile.
    short: Callable[[Any], str]
    agreed: Callable[[Any], str]
    remembered: Callable[[Any], str | None]

    def amount(self, value: Any) -> int:
        """As an event holds it, where yes is 1 and no is -1."""
        if value not in self.options.values():
            raise ValueError(f"{value!r} is not among the terms of {self.reply}")
        return 2 * value - 1 if isinstance(value, bool) else int(value)

    def value(self, amount: float) -> Any:
        return amount >= 0 if "unchanged" in self.options else int(amount)


def _evenings(count: int) -> str:
    return f"{count} evening{'s' * (count != 1)} a week"


def _term(*declaration: Any) -> Any:
    return field(default=None, metadata={"term": Term(*declaration)})


def _either(promise: Promise, **options: tuple[str, str, str]) -> Any:
    """A term whose first option stands for True, and its second for False. Each has its three wordings."""
    values = dict(zip(options, (True, False), strict=False))
    words = {values[option]: each for option, each in options.items()}
    wordings = (lambda value, part=part: words[value][part] for part in range(3))
    return _term(promise, promise.name.lower(), {"unchanged": None, **values}, *wordings)


@dataclass(frozen=True)
class Terms:
    """What two people promise each other. None leaves that matter as it stands."""

    evenings: int | None = _term(
        *(Promise.TIME, "evenings", {count: count or None for count in range(WEEK + 1)}),
        _evenings,
        lambda count: f"promised each other {_evenings(count)}",
        lambda count: "time",
    )
    #: True ends every other union of both. A release is no promise: the memory of the conversation holds it.
    exclusive: bool | None = _term(
        *(Promise.EXCLUSIVITY, "exclusivity", {"unchanged": None, "promise": True, "release": False}),
        lambda yes: "exclusive" if yes else "not exclusive",
        lambda yes: "promised to have no other partner" if yes else "lifted their promise of exclusivity",
        lambda yes: "exclusivity" if yes else None,
    )
    children: bool | None = _term(
        *(Promise.CHILDREN, "children", {"unchanged": None, "try": True, "not_try": False}),
        lambda yes: "try for a child" if yes else "no child",
        lambda yes: f"promised {'' if yes else 'not '}to try for a child",
        lambda yes: "children" if yes else "no_children",
    )
    veto: bool | None = _either(
        Promise.VETO,
        give=("a veto on new partners", "gave each other a veto on new partners", "veto"),
        waive=("no veto on new partners", "promised not to object to new partners", "no_veto"),
    )
    telling: bool | None = _either(
        Promise.TELLING,
        everything=(
            "telling everything",
            "promised to tell each other of anybody else, beforehand",
            "telling",
        ),
        nothing=("hearing nothing of others", "promised to keep other partners out of sight", "not_telling"),
    )
    meeting: bool | None = _either(
        Promise.MEETING, arrange=("meeting the other", "promised a meeting with the other partner", "meeting")
    )
    trial: bool | None = _either(
        Promise.TRIAL, set=("a trial period", "agreed that the other relationship is on trial", "trial")
    )
    money: bool | None = _either(
        Promise.MONEY,
        pool=("pooled money", "promised to pool their incomes", "pooling"),
        separate=("separate money", "promised to keep their incomes apart", "not_pooling"),
    )
    other_children: bool | None = _either(
        Promise.OTHER_CHILDREN,
        none=("no child with others", "promised to have no child with anybody else", "other_children"),
    )
    #: The third person is the deal's `rival`.
    ending: bool | None = _either(
        Promise.ENDING, give_up=("giving up the other", "promised to give the other person up", "ending")
    )


TERMS_BY_NAME: dict[str, Term] = {it.name: it.metadata["term"] for it in fields(Terms)}
TERMS_BY_PROMISE: dict[int, Term] = {term.promise: term for term in TERMS_BY_NAME.values()}


def each_term(values: Mapping[str, Any]) -> Iterator[tuple[Term, Any]]:
    """Those that are set, in `vars(terms)` or in stored terms."""
    return ((term, values[name]) for name, term in TERMS_BY_NAME.items() if values.get(name) is not None)
