"""The same person in two runs."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.corpus.entries import Person
from hybrid.review.corpus.index import as_person
from hybrid.review.corpus.lives import Life
from hybrid.review.corpus.timeline import Named, TimelineEvent
from hybrid.store import schema
from hybrid.store.database import Row

#: What the world records of anybody. Talk and thought are left out, as only a persona has them.
_FACTS = ("began", "ended", "birth", "death", "event")


class Pair(NamedTuple):
    """A persona of both runs, with their mean well-being over the years that they live in both."""

    people: tuple[Person, Person]
    wellbeing: tuple[float, float]


@dataclass(frozen=True)
class Twins:
    lives: tuple[Life, Life]

    @property
    def parting(self) -> int | None:
        """The first year, of those that both runs have reached, in which something else happens."""
        reached = min(len(life.corpus.index.yearly) for life in self.lives)
        first, second = (Counter(self._told(life)) for life in self.lives)
        return min((year for year, _ in (first - second) + (second - first) if year < reached), default=None)

    def years(self) -> Iterator[tuple[int, list[list[TimelineEvent]]]]:
        for year in sorted({event.year for life in self.lives for event in life.timeline}):
            yield year, [[it for it in life.timeline if it.year == year] for life in self.lives]

    def _both_personas(self, year: int) -> bool:
        return all(year - 1 in life.corpus.index.moods.get(life.person.id, {}) for life in self.lives)

    def _told(self, life: Life) -> Iterator[tuple[int, str]]:
        """Founders go by id, as a card may rename one. Others go by name, as ids differ once births do."""
        kinds: tuple[str, ...] = (*_FACTS, "talk")
        if not all(each.corpus.run.config.simulated for each in self.lives):
            kinds = tuple(kind for kind in kinds if kind != "event")
        me, founders = Named(life.person.id, life.person.name), life.corpus.settings["agents"]
        for event in (it for it in life.timeline if it.kind in kinds):
            if event.kind == "talk" and not self._both_personas(event.year):
                continue
            told = "".join(it.name if isinstance(it, Named) else it for it in event.parts)
            for person in (*event.parts, me):
                if isinstance(person, Named) and person.id <= founders:
                    told = re.sub(rf"(?<!\w){re.escape(person.name)}(?!\w)", f"#{person.id}", told)
            yield event.year, told


def share_founders(first: RunCorpus, second: RunCorpus) -> bool:
    def founding(corpus: RunCorpus) -> tuple[object, ...]:
        settings = corpus.settings
        seed = settings["seed"] if settings.get("population_seed") is None else settings["population_seed"]
        return seed, settings["agents"], settings.get("population")

    return founding(first) == founding(second)


def twin_of(person_id: int, first: RunCorpus, second: RunCorpus) -> Person | None:
    """Founders keep their ids. A child is the same if born to the same mother in the same year."""
    people = schema.people.c

    def find(corpus: RunCorpus, *conditions: ColumnElement[bool]) -> Row | None:
        rows = corpus.run.database.rows(select(schema.people).where(*conditions).limit(2))
        return rows[0] if len(rows) == 1 else None

    me = find(first, people.id == person_id) if share_founders(first, second) else None
    if me is None:
        return None
    alike = (people.birth_year == me["birth_year"], people.sex == me["sex"])
    if me["birth_year"] <= 0:
        twin = find(second, people.id == person_id, *alike)
    elif first.run.config.simulated and second.run.config.simulated:
        mother = twin_of(me["mother_id"], first, second)
        twin = find(second, people.mother_id == mother.id, *alike) if mother else None
    else:
        # A transcript need not hold the mother.
        twin = find(second, people.name == me["name"], *alike)
    return as_person(twin) if twin else None


def pairs(first: RunCorpus, second: RunCorpus) -> list[Pair]:
    """Those who are personas in both. The widest gap comes first."""

    def cast(corpus: RunCorpus) -> dict[tuple[str | int, int], Person]:
        personas = map(corpus.index.person, corpus.index.personas)
        return {(it.name if it.birth_year > 0 else it.id, it.birth_year): it for it in personas}

    found, others = [], cast(second) if share_founders(first, second) else {}
    for name, person in cast(first).items():
        if twin := others.get(name):
            mine, theirs = first.index.moods.get(person.id, {}), second.index.moods.get(twin.id, {})
            if years := mine.keys() & theirs.keys():
                means = fmean(mine[it].wellbeing for it in years), fmean(theirs[it].wellbeing for it in years)
                found.append(Pair((person, twin), means))
    return sorted(found, key=lambda pair: -abs(pair.wellbeing[0] - pair.wellbeing[1]))
