"""Choosing entries by their words and their circumstances."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field

from hybrid.errors import InputError, suggest
from hybrid.minds.prompts.schemas import Coping, Intention, Manner
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.corpus.entries import Entry, Kind
from hybrid.review.corpus.words import TextQuery, fold
from hybrid.scenario.section import Section, validate

Stratum = Literal["run", "law", "topic", "outcome", "tier", "decade", "source"]
Test = Callable[[Entry], bool]


def _listed(value: Any) -> Any:
    return [it.strip() for it in value.split(",") if it.strip()] if isinstance(value, str) else value


class Filters(Section):
    """The same in the app's addresses and in --only."""

    q: str = Field("", max_length=500)
    kind: Kind = "conversation"
    run: str = ""
    #: An id, or part of a name.
    person: str = Field("", max_length=100)
    first: int | None = None
    last: int | None = None
    topic: str = ""
    outcome: str = ""
    cause: str = ""
    tier: Literal["", "A", "B", "C"] = ""
    #: At least this much.
    jealousy: float | None = Field(None, ge=0, le=1)
    feeling: str = ""
    #: Some self-report in it names this.
    coping: Literal["", Coping] = ""
    manner: Literal["", Manner] = ""
    intends: Literal["", Intention] = ""
    source: Literal["", "model", "scripted", "voiced", "fallback", "template", "quotes_scripted"] = ""
    #: A code's name, `any` or `none`.
    code: str = ""
    suggested: str = ""
    #: A persona chose otherwise than the cheap policy would have.
    disagreed: bool = False
    sample: int | None = Field(None, ge=1, le=100_000)
    seed: int = Field(1, ge=0, lt=2**63)
    by: Annotated[tuple[Stratum, ...], BeforeValidator(_listed)] = ("topic",)
    allocation: Literal["proportional", "equal"] = "proportional"

    @classmethod
    def parse(cls, given: Mapping[str, str], origin: str) -> Self:
        kept = {key: value.strip() for key, value in given.items() if value.strip() or key == "by"}
        return validate(cls, kept, origin)

    def changed(self) -> dict[str, str]:
        """The reverse of `parse`."""
        given = self.model_dump(exclude_defaults=True)
        return {key: ",".join(value) if key == "by" else str(value) for key, value in given.items()}


class Hit(NamedTuple):
    corpus: RunCorpus
    entry: Entry


def search(
    corpora: Sequence[RunCorpus], filters: Filters, *, only_coder: str | None = None, every_kind: bool = False
) -> list[Hit]:
    """In order of year. `only_coder` is a coder in blind mode."""
    hits = []
    for corpus in corpora:
        if filters.run in ("", corpus.key, corpus.name):
            found: Any = corpus.index.entries.values() if every_kind else corpus.index.by_kind[filters.kind]
            for test in _tests(corpus, filters, only_coder):
                found = filter(test, found)
            hits += [Hit(corpus, entry) for entry in found]
    return sorted(hits, key=lambda hit: hit.entry.year) if len(corpora) > 1 else hits


def known_values(corpora: Sequence[RunCorpus], kind: Kind) -> dict[str, list[str]]:
    """What there is to filter by."""
    entries = [it for corpus in corpora for it in corpus.index.by_kind[kind]]
    return {
        name: sorted({getattr(it, name) for it in entries} - {""}) for name in ("topic", "outcome", "cause")
    }


def check(corpus: RunCorpus, filters: Filters) -> None:
    """A mistyped value would quietly match nothing."""
    codes = ["any", "none", *(code.name for code in corpus.codings.codes())]
    known = known_values([corpus], filters.kind) | {"code": codes, "suggested": codes}
    for name, values in known.items():
        if (value := getattr(filters, name)) and value not in values and values:
            raise InputError(f"--only: no {filters.kind} has the {name} {value!r}. {suggest(value, values)}")


def _tests(corpus: RunCorpus, filters: Filters, only_coder: str | None) -> Iterator[Test]:
    """The cheapest come first."""
    it, index = filters, corpus.index
    first, last, least = it.first, it.last, it.jealousy
    plain: list[tuple[object, Test]] = [
        (first is not None, lambda entry: entry.year >= (first or 0)),
        (last is not None, lambda entry: entry.year <= (last or 0)),
        (it.topic, lambda entry: entry.topic == it.topic),
        (it.outcome, lambda entry: entry.outcome == it.outcome),
        (it.cause, lambda entry: entry.cause == it.cause),
        (it.tier, lambda entry: it.tier in entry.tiers),
        (least, lambda entry: entry.jealousy >= (least or 0)),
        (it.feeling, lambda entry: it.feeling in entry.feelings),
        (it.coping, lambda entry: it.coping in entry.reported("coping")),
        (it.manner, lambda entry: it.manner in entry.reported("manner")),
        (it.intends, lambda entry: it.intends in entry.reported("intends")),
        (it.source, lambda entry: it.source in entry.sources),
        (only_coder is not None, lambda entry: not entry.states_the_law),
        (it.disagreed, lambda entry: entry.departed),
    ]
    yield from (test for wanted, test in plain if wanted)
    if it.person:
        people = _people(corpus, it.person)
        yield lambda entry: not people.isdisjoint(entry.people)
    if it.code:
        yield _coded(corpus, it.code, by_model=False, only_coder=only_coder)
    if it.suggested:
        yield _coded(corpus, it.suggested, by_model=True, only_coder=only_coder)
    if query := TextQuery.parse(it.q):
        yield lambda entry: query.matches(index.searchable[entry.key])


def _people(corpus: RunCorpus, wanted: str) -> set[int]:
    if wanted.isdecimal():
        return {int(wanted)}
    query = TextQuery.parse(wanted)
    return {id_ for id_ in corpus.index.by_person if query.matches(fold(corpus.index.person(id_).name))}


def _coded(corpus: RunCorpus, name: str, *, by_model: bool, only_coder: str | None) -> Test:
    ids = {code.id for code in corpus.codings.codes() if name in (code.name, "any", "none")}
    marks = corpus.codings.marks(by_model=by_model)
    keys = {mark.entry for mark in marks if mark.code in ids and only_coder in (None, mark.by)}
    return lambda entry: (entry.key in keys) != (name == "none")
