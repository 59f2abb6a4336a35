"""One relationship through time: its ties, the third people, the feelings, agreements, breaches and talks."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import or_, select

from hybrid.errors import InputError
from hybrid.review.corpus import self_reports
from hybrid.review.corpus.catalog import Missing, RunCorpus
from hybrid.review.corpus.entries import Entry, Person
from hybrid.review.corpus.index import as_person, number
from hybrid.review.corpus.lives import Relative, relative
from hybrid.review.corpus.timeline import Named, TimelineEvent, between_two
from hybrid.review.corpus.wording import topic, with_terms
from hybrid.store import queries, schema
from hybrid.store.database import Row
from hybrid.world.terms import TERMS_BY_NAME, each_term

FEELINGS = ("jealousy", "trust", "compersion")
_TERMS = {term.promise.name.lower(): term for term in TERMS_BY_NAME.values()}
_BREACHES = ("promise_broken", "betrayed")
_OTHER_EVENTS = ("flare", "compersion", "forgave")

#: For each of the two, by year.
Courses = tuple[dict[int, float | None], ...]


class Moment(NamedTuple):
    event: TimelineEvent
    #: Its row on the time axis, if it has one: talk, agreement or breach.
    row: str = ""

    @property
    def words(self) -> str:
        return "".join(it.name if isinstance(it, Named) else it for it in self.event.parts)


@dataclass(frozen=True)
class Couple:
    people: tuple[Person, ...]
    years: tuple[int, int]
    #: Between the two, and then of either with anybody else in those years.
    ties: list[Relative]
    thirds: list[Relative]
    #: By feeling: as the world had it at each year's end, and as they reported it. Both run from 0 to 1.
    felt: dict[str, Courses]
    reported: dict[str, Courses]
    report_sources: list[str]
    moments: list[Moment]

    @property
    def timeline(self) -> list[TimelineEvent]:
        return [moment.event for moment in self.moments]


def couple_of(corpus: RunCorpus, first: int, second: int) -> Couple:
    index, database, ids, unions = corpus.index, corpus.run.database, (first, second), schema.unions.c
    try:
        people = tuple(as_person(queries.person(database, it)) for it in ids)
    except InputError as error:
        raise Missing(str(error)) from None
    rows = database.rows(select(schema.unions).where(or_(unions.a_id.in_(ids), unions.b_id.in_(ids))))
    every = [relative(corpus, row, via) for row in rows for via in ids if via in (row["a_id"], row["b_id"])]
    every.sort(key=lambda it: (it.start, it.end is None, it.end))
    ties = [it for it in every if (it.via, it.person.id) == ids]
    shared = [it for it in index.by_person.get(first, ()) if second in it.people]
    talks = [it for it in shared if it.kind == "conversation"]
    if first == second or not (ties or talks):
        raise Missing(f"{people[0].name} and {people[1].name} were never together, and held no conversation.")
    reached = len(index.yearly) - 1
    dated = [year for it in ties for year in (it.start, reached if it.end is None else it.end)]
    dated = [max(min(year, reached), 0) for year in (*dated, *(it.year for it in talks))]
    years = min(dated), max(dated)
    thirds = [
        it
        for it in every
        if it.person.id not in ids and it.start <= years[1] and (it.end is None or it.end >= years[0])
    ]
    reports = queries.self_reports(
        database, schema.reports.c.person_id.in_(ids), schema.reports.c.partner_id.in_(ids)
    )
    moments = [
        *(Moment(_talk(corpus, it, ids), "talk") for it in talks),
        *(_logged(corpus, ids) if corpus.run.config.simulated else _remembered(corpus, ids, talks)),
        *(Moment(it) for it in _beginnings(people, ties, thirds)),
        *(Moment(it) for it in _outcomes(corpus, people, ties, thirds)),
    ]
    return Couple(
        people,
        years,
        ties,
        thirds,
        _felt(corpus, ids, years),
        {name: tuple(_reported(reports, it, name) for it in ids) for name in FEELINGS},
        sorted({it["source"] for it in reports}),
        sorted((it for it in moments if it.event.year <= years[1]), key=lambda it: it.event.year),
    )


def _felt(corpus: RunCorpus, ids: tuple[int, int], years: tuple[int, int]) -> dict[str, Courses]:
    """A run keeps a person's feelings towards each partner only while they are a persona."""
    felt: dict[str, Courses] = {name: ({}, {}) for name in FEELINGS}
    table = schema.situations
    within = table.c.year.in_(range(years[0], years[1] + 1)), table.c.person_id.in_(ids)
    for row in corpus.run.database.rows(select(table).where(*within).order_by("year")):
        situation, side = json.loads(row["situation"]), ids.index(row["person_id"])
        ties = situation.get("ties")
        for tie in [*(ties if isinstance(ties, list) else ()), situation.get("informal")]:
            if isinstance(tie, dict) and tie.get("id") == ids[1 - side]:
                for name in FEELINGS:
                    value = (situation if name == "compersion" else tie).get(name)
                    felt[name][side][row["year"]] = min(max(number(value), 0), 1)
    return felt


def _reported(reports: list[Row], person_id: int, name: str) -> dict[int, float | None]:
    means = self_reports.yearly_means(it for it in reports if it["person_id"] == person_id)
    return {
        year: (it[name] or 0) / self_reports.HIGHEST for year, it in means.items() if it[name] is not None
    }


def _named(person: Person) -> Named:
    return Named(person.id, person.name)


def _pair(people: tuple[Person, ...], tie: Relative) -> tuple[Named | str, ...]:
    return _named(next(it for it in people if it.id == tie.via)), " and ", _named(tie.person)


def _beginnings(
    people: tuple[Person, ...], ties: list[Relative], thirds: list[Relative]
) -> Iterator[TimelineEvent]:
    for tie in (*ties, *thirds):
        informal = f" began {'a secret' if tie.secret else 'an open'} informal tie"
        began = {"spouse": " married", "companion": " became companions"}.get(tie.kind, informal)
        yield TimelineEvent(tie.start, "began" if tie in ties else "event", (*_pair(people, tie), began))


def _outcomes(
    corpus: RunCorpus, people: tuple[Person, ...], ties: list[Relative], thirds: list[Relative]
) -> Iterator[TimelineEvent]:
    for tie in (*ties, *thirds):
        pair = _pair(people, tie)
        if tie.discovered is not None:
            when = "" if tie.discovered else " before the founding"
            yield TimelineEvent(tie.discovered, "event", ("the secret tie of ", *pair, f" came out{when}"))
        if tie.end is not None and tie.ending:
            what = "the informal tie of " if tie.kind == "informal" else "the union of "
            yield TimelineEvent(
                tie.end, "ended" if tie in ties else "event", (what, *pair, f" ended: {tie.ending}")
            )
    ids, table = [it.id for it in people], schema.people
    for child in corpus.run.database.rows(
        select(table).where(table.c.mother_id.in_(ids), table.c.father_id.in_(ids))
    ):
        yield TimelineEvent(child["birth_year"], "birth", (Named(child["id"], child["name"]), " was born"))


def _talk(corpus: RunCorpus, talk: Entry, ids: tuple[int, int]) -> TimelineEvent:
    others = [(", with ", _named(corpus.index.person(it))) for it in talk.people if it not in ids]
    if talk.rival_id and talk.rival_id not in talk.people and corpus.index.person(talk.rival_id).sex:
        others.append((", over ", _named(corpus.index.person(talk.rival_id))))
    named = (part for each in others for part in each)
    parts = (f"on {topic(talk.topic)}", *named, f": {with_terms(talk.outcome, talk.terms)}")
    return TimelineEvent(talk.year, "talk", parts, talk.key)


def _logged(corpus: RunCorpus, ids: tuple[int, int]) -> Iterator[Moment]:
    """From the world's own record, which covers the crowd too."""
    table, database = schema.events, corpus.run.database
    events = database.rows(select(table).where(table.c.person_id.in_(ids), table.c.other_id.in_(ids)))
    names = queries.names(database, [*ids, *(it["third_id"] for it in events)])
    made = (it for it in events if it["kind"] == "promise_made" and it["detail"] in _TERMS)
    for year, detail, amount in dict.fromkeys((it["year"], it["detail"], it["amount"]) for it in made):
        term = _TERMS[detail]
        yield Moment(
            TimelineEvent(year, "agreement", (f"they {term.agreed(term.value(amount))}",)), "agreement"
        )
    yield from map(Moment, between_two([it for it in events if it["kind"] in _OTHER_EVENTS], names))
    for breach in between_two([it for it in events if it["kind"] in _BREACHES], names):
        yield Moment(breach._replace(kind="breach"), "breach")


def _remembered(corpus: RunCorpus, ids: tuple[int, int], talks: list[Entry]) -> Iterator[Moment]:
    """A transcript has no events. Its talks hold the agreements, and its memories the breaches."""
    for talk in talks:
        # Among three, the terms are between the one who asks and the partner who is asked.
        if len(talk.people) == 2 or set(ids) == {talk.people[0], talk.people[-1]}:
            for term, value in each_term(talk.terms or {}):
                yield Moment(
                    TimelineEvent(talk.year, "agreement", (f"they {term.agreed(value)}",)), "agreement"
                )
    memories = [
        it
        for who in ids
        for it in corpus.index.by_person.get(who, ())
        if it.people[:2] == (who, sum(ids) - who)
    ]
    owned = {(it.year, it.people[0]) for it in memories if it.outcome == "i_broke_promise"}
    for it in (each for each in memories if each.kind == "memory" and each.passages):
        suffered = it.outcome == "partner_broke_promise" and (it.year, it.people[1]) not in owned
        if suffered or it.outcome == "i_broke_promise":
            who = _named(corpus.index.person(it.people[0]))
            yield Moment(
                TimelineEvent(it.year, "breach", (who, " remembers:"), it.key, it.passages[0].text), "breach"
            )
