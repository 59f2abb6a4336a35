"""What happened in one life, in order, for a page or a terminal to word."""

import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from hybrid.minds.memory.events import WANTS
from hybrid.review.corpus.entries import key_of
from hybrid.review.corpus.wording import PROMISES, ROLES, intention, subject, topic, with_terms, words
from hybrid.store.queries import is_plan

Row = dict[str, Any]

#: Memories of what others did or underwent, which later choices often turn on.
_SUFFERED = ("partner_broke_promise", "partner_had_child", "child_died", "parent_died")
_EVENTS = {
    "refused": "turned down {other}",
    "disclosed": "heard of {other}'s new partner: {detail}",
    "stopped": "an objection stopped things with {other}",
    "flare": "jealous over {other}",
    "compersion": "glad of {other}'s other partner",
    "promise_made": "a promise with {other} on {detail}",
    "promise_broken": "broke a promise to {other} on {detail}",
    "illness": "fell ill",
    "lost_income": "lost their income",
    "shock": "hit by a shock for {years}",
    # By kind and detail.
    "flare.suspicion": "suspected {other} of seeing {third}",
    "flare.request": "jealous when {other} asked to see {third} too",
    "flare.rival": "jealous of {other}'s other partner, {third}",
    "flare.affair": "jealous over {other}'s affair with {third}",
    "shock.income": "a shock cut their income for {years}",
    "shock.reach": "a shock cut their chances of meeting anybody for {years}",
    "shock.both": "a shock cut their income and their chances of meeting anybody for {years}",
}
#: What follows when a secret comes out: in the life of the betrayed, and in that of their partner.
_BETRAYALS = {
    "betrayed": "found out about {other}'s affair with {third}",
    "betrayed.birth": "learned through a birth of {other}'s affair with {third}",
    "betrayed.confessed": "heard {other} confess to an affair with {third}",
    "forgave": "forgave {other} the affair with {third}",
}
_OWN_AFFAIRS = {
    "betrayed": "{person} found out about the affair with {third}",
    "betrayed.birth": "{person} learned through a birth of the affair with {third}",
    "betrayed.confessed": "confessed the affair with {third} to {person}",
    "forgave": "{person} forgave the affair with {third}",
}
#: What a plan comes to in its own year, for one who may look for somebody.
_SEARCHES = {"look": "looks for somebody", "signal": "signals interest", "stay_home": "stays home"}
_BECOMES = "becomes"
_REVELATIONS = {
    "found_out": ": a partner found out",
    "birth": " with a birth",
    "confessed": " by a confession",
}
_ENDINGS = {
    "death": "{by} died",
    "left": "{by} left",
    "mutual": "both left",
    "rival": "{by} left over a new partner",
    "promise": "{by} promised exclusivity to another",
    "law": "the law changed",
    "replaced": "{by} began with somebody new",
    "affair": "{by} left on learning of an affair",
}


class Named(NamedTuple):
    id: int
    name: str


class TimelineEvent(NamedTuple):
    year: int
    kind: Literal[
        "talk",
        "decision",
        "began",
        "ended",
        "birth",
        "death",
        "event",
        "reflection",
        "memory",
        "role",
        "agreement",
        "breach",
    ]
    parts: tuple[str | Named, ...]
    #: The key of the entry that tells more.
    entry: str = ""
    reason: str = ""
    source: str | None = None
    #: Whether it was said in a conversation.
    spoken: bool = False


def life_timeline(life: Row) -> list[TimelineEvent]:
    """`life` is what `store.queries.life` gives."""
    # One who is taken in during a year acts as a persona in it. Other changes of role come at its end.
    acted, roles = {it["year"] for it in life["decisions"]}, list(_roles(life))
    early = [it for it in roles if it.year in acted and str(it.parts[0]).startswith(_BECOMES)]
    late = [it for it in roles if it not in early]
    return sorted([*early, *_choices(life), *_facts(life), *late], key=lambda event: event.year)


def unions_and_ties(life: Row) -> list[Row]:
    """In the order in which they began."""
    return sorted([*life["unions"], *life["informal_ties"]], key=lambda union: union["id"])


def _who(life: Row, person_id: int) -> Named:
    return Named(person_id, life["names"].get(person_id, "somebody"))


def _roles(life: Row) -> Iterator[TimelineEvent]:
    ends, starts = ({it[side] for it in life["spells"]} for side in ("end_year", "start_year"))
    for spell in life["spells"]:
        first, last, role = spell["start_year"], spell["end_year"], ROLES.get(spell["role"], spell["role"])
        how = "stays" if first in ends and first != last else _BECOMES
        yield TimelineEvent(first, "role", (f"{how} a persona, {role}",))
        if last not in (None, life["person"]["death_year"], *starts):
            yield TimelineEvent(last, "role", ("returns to the crowd",))


def _choices(life: Row) -> Iterator[TimelineEvent]:
    intends = {it["place"]: it["intends"] for it in life["self_reports"] if it["intends"] != "nothing"}

    def plan(row: Row) -> str:
        means_to = intends.get(row["place"])
        steps = (_SEARCHES.get(row["choice"]), means_to and f"means to {intention(means_to)}")
        return ": ".join(filter(None, ("plans ahead", ", and ".join(filter(None, steps))))) + "."

    def why(row: Row) -> TimelineEvent:
        spoken = row["conversation_id"] is not None
        other = (" with ", _who(life, row["other_id"])) if row["other_id"] and not spoken else ()
        parts = (subject(row["kind"]), *other, f": {words(row['choice'])}.")
        parts = (plan(row),) if is_plan(row) else parts
        entry = key_of("conversation", row["conversation_id"]) if spoken else key_of("decision", row["id"])
        return TimelineEvent(row["year"], "decision", parts, entry, row["reason"], row["source"], spoken)

    # A year starts with the plan or the search, and its other silent decisions come after its talks.
    silent = [each for each in life["decisions"] if each["conversation_id"] is None]
    opening = [each for each in silent if each["kind"] == "search" or is_plan(each)]
    yield from map(why, opening)
    for talk in life["conversations"]:
        others = [it for each in talk["people"] if each != life["person"]["id"] for it in (" and ", each)][1:]
        named = [each if isinstance(each, str) else _who(life, each) for each in others]
        rival = talk["rival_id"]
        parts = (
            f"on {topic(talk['topic'])} with ",
            *named,
            *(
                (", over ", _who(life, rival))
                if rival in life["names"] and rival not in talk["people"]
                else ()
            ),
            f": {with_terms(talk['outcome'], talk['terms'])}",
        )
        yield TimelineEvent(talk["year"], "talk", parts, key_of("conversation", talk["id"]))
        yield from (why(each) for each in life["decisions"] if each["conversation_id"] == talk["id"])
    yield from (why(each) for each in silent if each not in opening)


def _facts(life: Row) -> Iterator[TimelineEvent]:
    me = life["person"]
    for union in unions_and_ties(life):
        yield _beginning(life, union)
        if union["end_reason"] != "affair" and not _ended_as_it_came_out(union):
            yield from _ending(life, union)
    for child in life["children"]:
        born = " was born" + " of an informal tie" * (child["born_in"] == "informal")
        yield TimelineEvent(child["birth_year"], "birth", (Named(child["id"], child["name"]), born))
    yield from _worded(life, life["events"], _EVENTS)
    yield from _secrets(life)
    for memory in life["memories"]:
        entry = key_of("memory", memory["id"])
        if memory["kind"] == "reflection":
            does = "now wants:" if memory["event"] == WANTS else "reflects:"
            yield TimelineEvent(
                memory["year"], "reflection", (does,), entry, memory["text"], memory["source"]
            )
        elif memory["event"] in _SUFFERED:
            yield TimelineEvent(memory["year"], "memory", (memory["text"],), entry)
    if me["death_year"] is not None:
        yield TimelineEvent(me["death_year"], "death", (f"died, aged {me['death_year'] - me['birth_year']}",))


def _partner(life: Row, union: Row) -> Named:
    return _who(life, union["a_id"] + union["b_id"] - life["person"]["id"])


def _beginning(life: Row, union: Row) -> TimelineEvent:
    began = {"spouse": "married ", "companion": "became companions with "}.get(union["kind"])
    informal = f"began {'a secret' if union.get('secret') else 'an open'} informal tie with "
    return TimelineEvent(union["start_year"], "began", (began or informal, _partner(life, union)))


def ending(reason: str, by: str) -> str:
    """Why a union or a tie ended. It is empty for one that went on in another form."""
    if reason in ("married", "became_union"):
        return ""
    return _ENDINGS.get(reason, "{reason}").format(by=by, reason=reason)


def _ending(life: Row, union: Row) -> Iterator[TimelineEvent]:
    me, other, year, reason = life["person"], _partner(life, union), union["end_year"], union["end_reason"]
    what = "the informal tie with " if union["kind"] == "informal" else "the union with "
    if year is None or reason == "married":
        return
    if reason == "became_union":
        yield TimelineEvent(year, "event", (what, other, " became a union"))
        return
    by = me["name"] if union["ended_by"] == me["id"] else other.name
    how = ending(reason, by)
    unnoticed = ", still secret" if union.get("secret") and union["discovered_year"] is None else ""
    yield TimelineEvent(year, "ended", (what, other, f" ended{unnoticed}: {how}"))


def _ended_as_it_came_out(union: Row) -> bool:
    return union["end_year"] is not None and union["end_year"] == union.get("discovered_year")


def _secrets(life: Row) -> Iterator[TimelineEvent]:
    """A secret comes out at the end of a year. A transcript has no events, and so does not say how."""
    events = (*life["events"], *life["events_of_others"])
    ways = {it["union_id"]: it["detail"] for it in events if it["kind"] == "revealed"}
    for tie in (it for it in life["informal_ties"] if it["discovered_year"] is not None):
        how = _REVELATIONS.get(
            ways.get(tie["id"], ""), "" if tie["discovered_year"] else " before the founding"
        )
        told = ("the secret tie with ", _partner(life, tie), f" came out{how}")
        yield TimelineEvent(tie["discovered_year"], "event", told)
        if _ended_as_it_came_out(tie):
            yield from _ending(life, tie)
    yield from _worded(life, life["events"], _BETRAYALS)
    yield from _worded(life, life["events_of_others"], _OWN_AFFAIRS)
    for union in (it for it in life["unions"] if it["end_reason"] == "affair"):
        yield from _ending(life, union)


def between_two(events: list[Row], names: dict[int, str]) -> Iterator[TimelineEvent]:
    """The jealousy, secrets and breaches of a couple, each under the name of the one whose event it is."""
    for event in events:
        for told in _worded({"names": names}, [event], _EVENTS | _BETRAYALS):
            yield told._replace(
                parts=(Named(event["person_id"], names[event["person_id"]]), ": ", *told.parts)
            )


def _worded(life: Row, events: list[Row], wordings: dict[str, str]) -> Iterator[TimelineEvent]:
    for event in events:
        if told := wordings.get(f"{event['kind']}.{event['detail']}") or wordings.get(event["kind"]):
            years = f"{event['amount']:.0f} year{'s' * (event['amount'] != 1)}"
            detail = PROMISES.get(event["detail"], event["detail"])
            parts = [
                _who(life, event[f"{it}_id"]) if at % 2 else it.format(detail=detail, years=years)
                for at, it in enumerate(re.split(r"\{(person|other|third)\}", told))
            ]
            yield TimelineEvent(event["year"], "event", tuple(filter(None, parts)))
