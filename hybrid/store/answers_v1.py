"""The answers in a year that the first release recorded.

It kept no list of them, but they follow from its decisions and conversations. The rules here are that
release's and never change, whatever becomes of today's scenes.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import TypeAdapter

from hybrid.store.answers import RowAnswer, RowQuestion, choice_of
from hybrid.store.database import Row
from hybrid.world.questions import Accept, Child, Consent, Deal, Kind, Maintain, SelfReport
from hybrid.world.terms import Terms

#: The question that a conversation answers, by its topic.
_KINDS = {
    "courtship": "accept",
    "marriage": "accept",
    "companion": "consent",
    "jealousy": "maintain",
    "leaving": "maintain",
    "child": "child",
}
_TERMS = TypeAdapter(Terms)


class _Turn(NamedTuple):
    speaker: int
    move: str
    terms: Terms | None


class _Talk(NamedTuple):
    outcome: str
    terms: Terms | None
    turns: list[_Turn]


class InferredAnswers:
    """`searches` holds each persona's latest answer on whether to look, and is brought up to date."""

    def __init__(
        self, rows: Mapping[str, Sequence[Row]], personas: Collection[int], searches: dict[int, str]
    ) -> None:
        self._personas, self._searches = personas, searches
        decisions = rows.get("decision", ())
        self._decided = {(it["kind"], it["person_id"], it["other_id"] or 0): it["choice"] for it in decisions}
        searches |= {it["person_id"]: it["choice"] for it in decisions if it["kind"] == "search"}
        turns: dict[int, list[_Turn]] = {}
        for it in rows.get("utterance", ()):
            turn = _Turn(it["speaker_id"], it["move"], _terms(it["terms"]))
            turns.setdefault(it["conversation_id"], []).append(turn)
        self._talks: dict[tuple[str, int, frozenset[int]], _Talk] = {}
        for it in rows.get("conversation", ()):
            kind, talk = _KINDS[it["topic"]], _Talk(it["outcome"], _terms(it["terms"]), turns[it["id"]])
            # A courtship that is broken off makes no proposal to answer.
            if kind != "accept" or talk.turns[0].move == "propose":
                self._talks[kind, talk.turns[0].speaker, frozenset(json.loads(it["people"]))] = talk

    def answers(self, kind: Kind, asked: Sequence[RowQuestion]) -> Iterator[RowAnswer]:
        if kind.name in ("maintain", "child"):
            for pair in zip(asked[::2], asked[1::2], strict=True):
                yield from self._of_a_couple(kind, *pair)
            return
        for it in asked:
            if talk := self._take(kind, it.other, it):
                choice, deal = _accept(talk) if kind.name == "accept" else _consent(talk, it)
                yield RowAnswer(it.row, choice, deal)
            elif kind.name == "search" and it.shadow:
                # While the cheap policy agreed that it should look, a persona was not asked how.
                yield RowAnswer(it.row, choice_of(kind, self._searches[it.who]))
            else:
                yield from self._decision(kind, it)

    def reports(self, kind: Kind) -> list[SelfReport]:
        return []

    def left_over(self) -> int:
        return len(self._talks)

    def _of_a_couple(self, kind: Kind, one: RowQuestion, another: RowQuestion) -> Iterator[RowAnswer]:
        talk = self._take(kind, one.who, one) or self._take(kind, another.who, one)
        if talk is None:
            yield from (*self._decision(kind, one), *self._decision(kind, another))
            return
        choices, deal = (_maintain if kind.name == "maintain" else _child)(talk, one)
        for it in (one, another):
            choice = choices.get(it.who, 0)
            # A crowd agent put in the effort that its own policy chose, whatever it had agreed to.
            crowd = it.who not in self._personas and Maintain.LEAVE not in (choice, it.shadow)
            given = it.shadow if crowd and kind.name == "maintain" else choice
            yield RowAnswer(it.row, given, deal if it is one else None)

    def _decision(self, kind: Kind, it: RowQuestion) -> Iterator[RowAnswer]:
        if choice := self._decided.get((kind.name, it.who, it.other)):
            yield RowAnswer(it.row, choice_of(kind, choice))

    def _take(self, kind: Kind, opener: int, it: RowQuestion) -> _Talk | None:
        return self._talks.pop((kind.name, opener, frozenset({it.who, it.other, it.third} - {0})), None)


def _accept(talk: _Talk) -> tuple[int, Deal]:
    choice = Accept.REFUSE if talk.outcome == "refused" else Accept.ACCEPT
    return choice, Deal(0, talk.terms, withdrawn=talk.outcome == "withdrawn")


def _consent(talk: _Talk, partner: RowQuestion) -> tuple[int, Deal]:
    if talk.outcome == "parted":
        if talk.turns[-1].speaker == partner.who:
            return Consent.LEAVE, Deal(0)
        return Consent.OBJECT if talk.turns[1:] else Consent.CONSENT, Deal(0, other_leaves=True)
    if talk.outcome in ("refused", "overruled"):
        return Consent.OBJECT, Deal(0, withdrawn=talk.outcome == "refused")
    choice = Consent.TERMS if talk.terms else Consent.CONSENT
    return choice, Deal(0, talk.terms, withdrawn=talk.outcome == "withdrawn")


def _maintain(talk: _Talk, one: RowQuestion) -> tuple[dict[int, int], Deal]:
    if talk.outcome == "refused":
        return {talk.turns[0].speaker: Maintain.REPAIR}, Deal(0)
    if talk.outcome != "parted":
        return dict.fromkeys((one.who, one.other), Maintain.REPAIR), Deal(0, talk.terms)
    leaves = [turn.move for turn in talk.turns].index("leave")
    choices: dict[int, int] = {talk.turns[leaves].speaker: Maintain.LEAVE}
    for told in talk.turns[leaves + 1 : leaves + 2]:
        choices[told.speaker] = {"leave": Maintain.LEAVE, "counter": Maintain.REPAIR}.get(
            told.move, Maintain.STAY
        )
    return choices, Deal(0)


def _child(talk: _Talk, one: RowQuestion) -> tuple[dict[int, int], Deal]:
    first, last, both = talk.turns[0], talk.turns[-1], one.who + one.other
    if talk.outcome == "parted":
        return {}, Deal(0, who_leaves=last.speaker == one.who, other_leaves=last.speaker != one.who)
    offer = [turn.terms for turn in talk.turns if turn.move in ("propose", "counter")][-1]
    against = offer is not None and offer.children is False
    if talk.outcome != "refused":
        return dict.fromkeys(() if against else (one.who, one.other), Child.TRY), Deal(0, talk.terms)
    refuser = last.speaker if last.move == "refuse" else both - first.speaker
    return {refuser if against else both - refuser: Child.TRY}, Deal(0)


def _terms(text: str | None) -> Terms | None:
    return _TERMS.validate_json(text) if text else None
