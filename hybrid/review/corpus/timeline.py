"""What happened in one life, in order, for a page or a terminal to word."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from hybrid.review.corpus.entries import key_of
from hybrid.review.corpus.wording import topic, with_terms, words

Row = dict[str, Any]

#: Memories of what others did or underwent, which later choices often turn on.
_SUFFERED = ("partner_broke_promise", "partner_had_child", "child_died", "parent_died")
_EVENTS = {
    "refused": "turned down {other}",
    "disclosed": "heard of {other}'s new partner: {detail}",
    "stopped": "a union with {other} was stopped",
    "flare": "jealous over {other}",
    "compersion": "glad of {other}'s other partner",
    "promise_made": "a promise with {other} on {detail}",
    "promise_broken": "broke a promise to {other} on {detail}",
    "illness": "fell ill",
    "lost_income": "lost their income",
}
_ENDINGS = {
    "death": "{by} died",
    "left": "{by} left",
    "mutual": "both left",
    "rival": "{by} left over a new partner",
    "promise": "{by} promised exclusivity to another",
    "law": "the law changed",
}


class Named(NamedTuple):
    id: int
    name: str


class TimelineEvent(NamedTuple):
    year: int
    kind: Literal["talk", "decision", "began", "ended", "birth", "death", "event", "reflection", "memory"]
    parts: tuple[str | Named, ...]
    #: The key of the entry that tells more.
    entry: str = ""
    reason: str = ""
    source: str | None = None
    #: Whether it was said in a conversation.
    spoken: bool = False


def life_timeline(life: Row) -> list[TimelineEvent]:
    """`life` is what `store.reading.life` gives."""
    return sorted([*_choices(life), *_facts(life)], key=lambda event: event.year)


def _who(life: Row, person_id: int) -> Named:
    return Named(person_id, life["names"].get(person_id, "somebody"))


def _choices(life: Row) -> Iterator[TimelineEvent]:
    def why(row: Row) -> TimelineEvent:
        spoken = row["conversation_id"] is not None
        other = (" with ", _who(life, row["other_id"])) if row["other_id"] and not spoken else ()
        parts = (row["kind"], *other, f": {words(row['choice'])}.")
        entry = key_of("conversation", row["conversation_id"]) if spoken else key_of("decision", row["id"])
        return TimelineEvent(row["year"], "decision", parts, entry, row["reason"], row["source"], spoken)

    # A year starts with the search, and its other silent decisions come after its talks.
    silent = [each for each in life["decisions"] if each["conversation_id"] is None]
    yield from (why(each) for each in silent if each["kind"] == "search")
    for talk in life["conversations"]:
        others = [it for each in talk["people"] if each != life["person"]["id"] for it in (" and ", each)][1:]
        named = [each if isinstance(each, str) else _who(life, each) for each in others]
        parts = (
            f"on {topic(talk['topic'])} with ",
            *named,
            f": {with_terms(talk['outcome'], talk['terms'])}",
        )
        yield TimelineEvent(talk["year"], "talk", parts, key_of("conversation", talk["id"]))
        yield from (why(each) for each in life["decisions"] if each["conversation_id"] == talk["id"])
    yield from (why(each) for each in silent if each["kind"] != "search")


def _facts(life: Row) -> Iterator[TimelineEvent]:
    me = life["person"]
    for union in life["unions"]:
        other = _who(life, union["b_id"] if union["a_id"] == me["id"] else union["a_id"])
        began = "married " if union["kind"] == "spouse" else "became companions with "
        yield TimelineEvent(union["start_year"], "began", (began, other))
        if union["end_year"] is not None and union["end_reason"] != "married":
            by = me["name"] if union["ended_by"] == me["id"] else other.name
            how = _ENDINGS.get(union["end_reason"], "{reason}").format(by=by, reason=union["end_reason"])
            yield TimelineEvent(union["end_year"], "ended", ("the union with ", other, f" ended: {how}"))
    for child in life["children"]:
        yield TimelineEvent(child["birth_year"], "birth", (Named(child["id"], child["name"]), " was born"))
    for event in life["events"]:
        if told := _EVENTS.get(event["kind"]):
            before, named, after = told.partition("{other}")
            others = (_who(life, event["other_id"]), after.format(detail=event["detail"])) if named else ()
            yield TimelineEvent(event["year"], "event", (before, *others))
    for memory in life["memories"]:
        entry = key_of("memory", memory["id"])
        if memory["kind"] == "reflection":
            yield TimelineEvent(
                memory["year"], "reflection", ("reflects:",), entry, memory["text"], memory["source"]
            )
        elif memory["event"] in _SUFFERED:
            yield TimelineEvent(memory["year"], "memory", (memory["text"],), entry)
    if me["death_year"] is not None:
        yield TimelineEvent(me["death_year"], "death", (f"died, aged {me['death_year'] - me['birth_year']}",))
