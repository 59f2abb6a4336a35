"""A model's suggested codes, and its rating of how well each persona kept to their character."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NoReturn

from pydantic import BaseModel, create_model

from hybrid.errors import InputError
from hybrid.llm.calls import Place, Request
from hybrid.minds.prompts.templates import Templates
from hybrid.orchestrator.post_run import PostRunCalls, post_run_calls
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.review.coding import editing
from hybrid.review.coding.records import Mark, Rating, Record, id_of
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.corpus.entries import Entry
from hybrid.review.corpus.words import Span, TextQuery, fold
from hybrid.scenario.files import bundled, read_text
from hybrid.scenario.materials import Materials
from hybrid.store.post_run_journal import PostRunJournal

_TEMPLATE = "coding.j2"
_LONGEST_REASON = 2000
#: Entries are stored in rounds of this many, so that a pause leaves most of the work in view.
_ROUND = 64


class Rated(BaseModel):
    reason: str
    score: Literal[1, 2, 3, 4, 5]


@dataclass
class Outcome:
    entries: int = 0
    suggestions: int = 0
    #: Suggestions whose quotation is not in the passage. They are left out.
    misquoted: int = 0
    #: Entries with no usable reply. They do not count as read.
    unusable: int = 0
    scores: list[int] = field(default_factory=list)
    llm: dict[str, float] = field(default_factory=dict)


def suggest_codes(
    corpus: RunCorpus,
    entries: Sequence[Entry],
    overrides: Mapping[str, Any],
    prompt: Path | None,
    progress: ProgressCallback,
) -> Outcome:
    """A model's earlier suggestions on these entries are replaced. No coder's record is touched."""
    if not corpus.codings.codes():
        raise InputError("The codebook is empty. Give --codebook, or add codes in `hybrid review`.")
    path, name = prompt or bundled("prompts") / _TEMPLATE, f"prompts/{_TEMPLATE}"
    templates = Templates(Materials({name: read_text(path)}, {name: str(path)}))
    with post_run_calls(corpus.run, overrides, PostRunJournal(corpus.post_run_calls_file), progress) as calls:
        calls.gateway.check([calls.scenario.llm.model])
        # Nothing is paid for that could not be kept.
        corpus.codings.write()
        reader = _Reader(corpus, calls, templates)
        for first in range(0, len(entries), _ROUND):
            found = calls.gateway.gather(map(reader.read, entries[first : first + _ROUND]))
            corpus.codings.write(*(it for records in found for it in records if _is_news(corpus, it)))
            progress.advance("Coding", min(first + _ROUND, len(entries)), len(entries))
        reader.outcome.llm = calls.bill()
    return reader.outcome


def _is_news(corpus: RunCorpus, record: Record) -> bool:
    """Every version is kept and exported, so a command that is given again must not repeat itself."""
    old = corpus.codings.get(type(record), record.id)
    return old != record.model_copy(update={"at": old.at if old else 0})


class _Reader:
    def __init__(self, corpus: RunCorpus, calls: PostRunCalls, templates: Templates) -> None:
        self.outcome = Outcome()
        self._corpus, self._gateway, self._model = corpus, calls.gateway, calls.scenario.llm.model
        self._codes = {code.name: code for code in corpus.codings.codes()}
        self._render: Callable[..., str] = lambda **context: templates.render(_TEMPLATE, context)
        self._system = self._render(part="system", options=list(self._codes.values()))

    async def read(self, entry: Entry) -> list[Record]:
        found = (list(self._by_cues(entry)), []) if self._model == "scripted" else await self._ask(entry)
        if found is None:
            self.outcome.unusable += 1
            return []
        marks, ratings = {mark.id: mark for mark in found[0]}, found[1]
        self.outcome.entries += 1
        self.outcome.suggestions += len(marks)
        self.outcome.scores += [rating.score for rating in ratings]
        earlier = [it for it in self._corpus.codings.standing(Mark, entry.key) if it.by_model]
        stale = [it for it in earlier if it.by == self._model and it.id not in marks]
        done = editing.reading(self._corpus, self._model, entry.key, by_model=True)
        return [*marks.values(), *ratings, done, *(it.model_copy(update={"removed": True}) for it in stale)]

    def _by_cues(self, entry: Entry) -> Iterator[Mark]:
        for name, code in self._codes.items():
            query = TextQuery.of_phrases(code.cues)
            for passage in entry.passages:
                yield from (self._mark(entry, name, passage.key, span) for span in query.spans(passage.text))

    async def _ask(self, entry: Entry) -> tuple[list[Mark], list[Rating]] | None:
        index = self._corpus.index
        speaking = dict.fromkeys(passage.speaker_id for passage in entry.passages)
        personas = {turn.speaker_id for turn in entry.turns if turn.by_persona} & index.personas.keys()
        rated = {
            f"person_{n}": id_ for n, id_ in enumerate((it for it in speaking if it in personas), start=1)
        }
        user = self._render(
            part="user",
            topic=entry.kind,
            items=[(name, index.personas[id_]["identity"]) for name, id_ in rated.items()],
            lines=[
                {"key": it.key, "kind": it.kind, "text": it.text, "who": index.person(it.speaker_id).name}
                for it in entry.passages
            ],
        )
        schema = _schema(tuple(self._codes), tuple(rated))
        place = Place(entry.year, entry.people[0], "coding", entry.key)
        reply: Any = (
            await self._gateway.ask(Request(place, self._model, self._system, user, schema, _no))
        ).value
        if reply is None:
            return None
        texts = {passage.key: passage.text for passage in entry.passages}
        spans = [(it, locate(it.quote, texts.get(it.passage.strip("[] ").lower(), ""))) for it in reply.codes]
        self.outcome.misquoted += sum(span is None for _, span in spans)
        marks = [
            self._mark(entry, it.code, it.passage.strip("[] ").lower(), span) for it, span in spans if span
        ]
        return marks, [self._rating(entry, id_, getattr(reply, name)) for name, id_ in rated.items()]

    def _mark(self, entry: Entry, code: str, passage: str, span: Span) -> Mark:
        where = {"passage": passage, "start": span[0], "end": span[1], "by_model": True}
        return editing.mark(self._corpus, self._model, entry.key, self._codes[code].id, **where)

    def _rating(self, entry: Entry, person_id: int, rated: Rated) -> Rating:
        return Rating(
            id=id_of("rating", self._model, entry.key, person_id),
            by=self._model,
            by_model=True,
            entry=entry.key,
            person_id=person_id,
            score=rated.score,
            reason=rated.reason[:_LONGEST_REASON],
        )


def locate(quote: str, text: str) -> Span | None:
    """Where a quotation first stands. Models change case, spacing and quotation marks, which is forgiven."""
    quote = quote.strip()
    if quote and (at := text.find(quote)) >= 0:
        return at, at + len(quote)
    return next(iter(TextQuery.of_phrases([fold(quote).strip("\"'. ")]).spans(text)), None)


@lru_cache(maxsize=256)
def _schema(codes: tuple[str, ...], people: tuple[str, ...]) -> type[BaseModel]:
    """Passages are not listed in it, or a provider would compile a schema for every entry."""
    choices: Any = Literal
    item: Any = create_model("Suggestion", passage=str, quote=str, code=choices[codes])
    ratings: dict[str, Any] = dict.fromkeys(people, Rated)
    return create_model("Coding", codes=list[item], **ratings)


def _no() -> NoReturn:
    raise AssertionError("The script goes by cues, and is never asked through the gateway.")
