"""The recall of each way of ranking memories, on model-labelled cases, and the cost of a retrieval.

    python -m benchmarks.recall [--split development|held_out] [--profile FILE.toml]

Each file in recall_cases/ is one life. A line of `life` is

    YEARS EVENT [PEOPLE] [TERM] [#LABEL][: TEXT]

and goes through the same stream as a run's events. A reflection lists the labels it cites in place of
people. A case is a query made at the end of a year, with the labels of the memories it `needs`.

The lives in recall_cases/rivals/ are a second set. Each of their cases is a turn in a `talk` with `people`
about a `rival`, and its `text` is the line just heard, if any.

The first set counts the first five memories recalled, and the second all that the allowance holds. Each set
has three development lives and three held-out ones, split before any tuning. The default's weights, topics,
keywords and rules for people are tuned on the first set. Its rules for rivals and forgiveness, and its
synonyms, are tuned on the second. A paraphrase shares no search term with the memories that it needs. A
margin is two standard errors of the difference, case by case.

Limits of the figures:

- No person has checked the labels, and they say nothing of what people remember.
- Cases from one life are not independent, so the margins are too narrow. Each kind has only a few cases.
- Each baseline wins on the kind of case made for it, so the overall lead depends on the mix.
- The model that wrote the synonyms also wrote the held-out paraphrases, so their figures are likely too high.
  The synonyms cover only the world's events and terms.
- Many cases need the last agreement or a memory of the rival, which the default takes by rule.
- Interview cases go without the keywords that a real interview adds to a question.
- No stream is from a run with a live model.
- `park` is meant to have an embedding model and has none here, so this is no test of Park et al.'s method.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from timeit import repeat
from typing import Any, NamedTuple

from rich.console import Console
from rich.table import Table

from hybrid.minds.memory import Memory, MemoryStream, Profile, Query, Who, load_profile
from hybrid.minds.negotiation.scenes import TOPICS
from hybrid.scenario.files import read_toml
from hybrid.scenario.materials import gather
from hybrid.scenario.personas import Personas

SPLITS = ("development", "held_out")


class CaseSet(NamedTuple):
    folder: str
    kinds: tuple[str, ...]
    #: How many of the memories recalled are counted. None is all that the allowance holds.
    first: int | None


SETS = {
    "general": CaseSet("recall_cases", ("returns", "topic", "recent", "words", "interview"), 5),
    "rivals": CaseSet("recall_cases/rivals", ("rival", "agreement", "affair", "paraphrase"), None),
}


@dataclass(frozen=True)
class Case:
    split: str
    kind: str
    life: tuple[Memory, ...]
    query: Query
    needs: frozenset[int]
    first: int | None


class Life:
    """Plays the lines of a life into a stream."""

    def __init__(self, lines: str, profile: Profile) -> None:
        self.stream = MemoryStream(0, profile)
        self.labels: dict[str, int] = {}
        self._ids: dict[str, int] = {}
        split = [line.split(" ", 1) for line in lines.strip().splitlines()]
        dated = [(int(year), rest) for years, rest in split for year in years.split(",")]
        for year, rest in sorted(dated, key=lambda entry: entry[0]):
            head, _, text = rest.partition(": ")
            fields, _, label = head.partition(" #")
            memory = self._live(year, text, *fields.split())
            if label:
                self.labels[label] = memory.id

    def who(self, name: str) -> Who:
        return Who(self._ids.setdefault(name, len(self._ids) + 1), name)

    def query(self, case: dict[str, Any]) -> Query:
        """For a talk, the query that a speaker's turn makes."""
        if "talk" not in case:
            people = tuple(self.who(name).id for name in case.get("people", ()))
            return Query(case["year"], case.get("topic"), people, case["text"])
        topic, names = TOPICS[case["talk"]], dict.fromkeys([*case["people"], case["rival"]])
        text = case.get("text", f"{topic.name} {case['people'][0]}")
        people, rival = tuple(self.who(name).id for name in names), self.who(case["rival"]).id
        return Query(case["year"], topic.recalls or topic.name, people, text, rival=rival)

    def _live(self, year: int, text: str, event: str, names: str = "", promised: str = "") -> Memory:
        if event == "reflection":
            return self.stream.reflect(year, text, [self.labels[label] for label in names.split(",")])
        people = [self.who(name) for name in names.split(",") if name]
        if topic := next((topic for topic in TOPICS if event == f"talk_{topic}"), None):
            return self.stream.converse(year, topic, *people, summary=text)
        term = promised or None
        return self.stream.observe(year, event, *people, term=term, detail=text)


def load_cases(profile: Profile, name: str = "general") -> Iterator[Case]:
    folder, _, first = SETS[name]
    for path in sorted((Path(__file__).parent / folder).glob("*.toml")):
        table = read_toml(path)
        life = Life(table["life"], profile)
        for case in table["cases"]:
            needs = frozenset(life.labels[label] for label in case["needs"])
            yield Case(
                table["split"], case["kind"], tuple(life.stream.memories), life.query(case), needs, first
            )


def profile_named(name: str) -> Profile:
    return load_profile(gather(Personas(memory=name), "paper"), TOPICS.values())


def changed(profile: Profile, **tables: dict[str, Any]) -> Profile:
    updates = {name: getattr(profile, name).model_copy(update=keys) for name, keys in tables.items()}
    return profile.model_copy(update=updates)


def rankings() -> dict[str, Profile]:
    """The baselines keep the default's keywords, synonyms and check on repeats, and go by score alone."""
    default = profile_named("default")
    plain = changed(
        default, retrieval={"with_forgiveness": False}, rival={"memories": 0, "agreements": 0, "matches": 0}
    )
    return {
        "default": default,
        "park": profile_named("park"),
        "recency alone": changed(plain, retrieval={"importance": 0, "relevance": 0, "shared_years": False}),
        "BM25 alone": changed(
            plain, retrieval={"recency": 0, "importance": 0}, relevance={"people": 0, "event": 0}
        ),
    }


def recall(case: Case, profile: Profile) -> float:
    """The share of the needed memories that are among those recalled."""
    stream = MemoryStream(0, profile, case.life, until=case.query.year)
    found = {recalled.memory.id for recalled in stream.retrieve(case.query)[: case.first]}
    return len(found & case.needs) / len(case.needs)


def recall_table(
    title: str, kinds: tuple[str, ...], cases: list[Case], profiles: dict[str, Profile]
) -> Table:
    table = Table("ranking", "all", "default's lead", *kinds, title=f"{title}: {len(cases)} cases")
    scores = {name: [recall(case, profile) for case in cases] for name, profile in profiles.items()}
    for name, own in scores.items():
        leads = [best - score for best, score in zip(scores["default"], own, strict=True)]
        lead = f"{fmean(leads):+.2f} ± {2 * stdev(leads) / len(leads) ** 0.5:.2f}"
        by_kind = [
            fmean(score for score, case in zip(own, cases, strict=True) if case.kind == kind)
            for kind in kinds
        ]
        table.add_row(name, f"{fmean(own):.2f}", lead, *(f"{mean:.2f}" for mean in by_kind))
    return table


def seconds(work: Callable[[], object]) -> float:
    return min(repeat(work, number=1, repeat=20))


def speed(cases: list[Case], profile: Profile, size: int) -> str:
    """Every query against a stream of `size` memories, made of the lives one after another."""
    rows = [memory for life in dict.fromkeys(case.life for case in cases) for memory in life]
    rows = [replace(rows[place % len(rows)], id=place, year=place * 60 // size) for place in range(size)]
    queries = [replace(case.query, year=60) for case in cases]
    stream = MemoryStream(0, profile, rows)
    each = seconds(lambda: [stream.retrieve(query) for query in queries]) / len(queries)
    rebuild = seconds(lambda: MemoryStream(0, profile, rows))
    return (
        f"{size} memories: {each * 1000:.2f} ms a retrieval, {rebuild / each:.0f} times less than a rebuild"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Recall on the model-labelled cases.")
    parser.add_argument("--split", choices=SPLITS, help="show only one; tune on development alone")
    parser.add_argument("--profile", help="a memory profile of your own, to rank beside the others")
    options = parser.parse_args()
    profiles = rankings() | ({"yours": profile_named(options.profile)} if options.profile else {})
    cases = {name: list(load_cases(profiles["default"], name)) for name in SETS}
    console = Console(width=110)
    for name, split in product(SETS, [options.split] if options.split else SPLITS):
        chosen = [case for case in cases[name] if case.split == split]
        console.print(recall_table(f"{name}, {split}", SETS[name].kinds, chosen, profiles))
    for size in (100, 500):
        console.print(speed(cases["general"], profiles["default"], size))


if __name__ == "__main__":
    main()
