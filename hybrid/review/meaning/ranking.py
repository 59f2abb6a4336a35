"""Ranking entries by their nearness in meaning to a query, or to a passage or entry.

It misses much that is only implied, so it serves to find examples and not to count them.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError
from hybrid.review.background import BackgroundJob
from hybrid.review.corpus.catalog import Missing, RunCorpus
from hybrid.review.corpus.entries import Entry, Kind, Passage
from hybrid.review.corpus.filters import Filters
from hybrid.review.corpus.search import Hit, chosen_runs
from hybrid.review.meaning.encoder import SentenceEncoder, Vectors
from hybrid.review.meaning.models import EmbeddingModel
from hybrid.review.meaning.vectors import VectorStore

#: Everything is near to some degree, so a ranking ends here.
NEAREST = 100
_AT_ONCE = 128


class NotReady(InputError):
    """The model has yet to be downloaded, or to read the dialogue."""


class _Passages(NamedTuple):
    """Those of a run's entries of one kind, as numbers in the store."""

    entries: int
    rows: NDArray[np.intp]
    #: Where each entry's begin, and by its key which of these is its own.
    starts: NDArray[np.intp]
    places: dict[str, int]


class MeaningSearch:
    """Dialogue is embedded in the background, a kind at a time, when it is first searched."""

    def __init__(self, model: EmbeddingModel | None = None) -> None:
        self.model, self.job = model or EmbeddingModel(), BackgroundJob()
        #: Of the texts that are being embedded: how many are done, and how many there are.
        self.progress = 0, 0
        self._store: VectorStore | None = None
        self._ready: dict[tuple[str, Kind], _Passages] = {}
        self._query = lru_cache(64)(lambda text: self._vectors.encoder.query(text))

    def load(self, *, download: bool = False) -> None:
        if self._store is None:
            if (folder := self.model.folder()) is None and not download:
                raise NotReady(self.model.download_notice)
            self._store = VectorStore(SentenceEncoder(folder or self.model.download()))

    @property
    def needs_download(self) -> bool:
        return self._store is None and not self.job.is_busy and self.model.folder() is None

    def prepare(self, corpora: Sequence[RunCorpus], filters: Filters) -> None:
        """Start on what this search needs, if anything. `job.wait` waits for it."""
        if self.job.is_busy or self.job.problem or self.needs_download:
            return
        lacking = {
            (corpus.key, filters.kind): list(entries)
            for corpus in chosen_runs(corpora, filters)
            for entries in [corpus.index.by_kind[filters.kind]]
            if (held := self._ready.get((corpus.key, filters.kind))) is None or held.entries < len(entries)
        }
        if lacking:
            self.job.start(lambda: self._embed(lacking))

    def can_rank(self, corpora: Sequence[RunCorpus], filters: Filters) -> bool:
        runs = chosen_runs(corpora, filters)
        return self._store is not None and all((it.key, filters.kind) in self._ready for it in runs)

    def rank(self, corpora: Sequence[RunCorpus], hits: Sequence[Hit], filters: Filters) -> list[Hit]:
        """The nearest of the hits. An entry that a running run has just added waits for the next search."""
        if not self.can_rank(corpora, filters):
            raise self._not_ready()
        ready = {it.key: self._ready[it.key, filters.kind] for it in chosen_runs(corpora, filters)}
        near = self._vectors.similarities(self._target(corpora, filters))
        scores = {key: _scores(near, held).tolist() for key, held in ready.items()}
        own = self.example(corpora, filters)[0].entry if filters.like else None
        kept = [it for it in hits if it.entry.key in ready[it.corpus.key].places and it.entry is not own]
        scored = np.array([scores[corpus.key][ready[corpus.key].places[it.key]] for corpus, it in kept])
        return [kept[at] for at in np.argsort(-scored, kind="stable")[:NEAREST]]

    def nearest_passages(
        self, corpora: Sequence[RunCorpus], hits: Sequence[Hit], filters: Filters
    ) -> list[Passage]:
        """For each of the ranked hits, the passage that comes closest."""
        target = self._target(corpora, filters)
        return [
            max(hit.entry.passages, key=lambda it: float(self._vectors.vector(it.text) @ target))
            for hit in hits
        ]

    @staticmethod
    def example(corpora: Sequence[RunCorpus], filters: Filters) -> tuple[Hit, Sequence[Passage]]:
        """What `like` names. With no run, it is in the first."""
        parts = filters.like.split("/")
        corpus = next((it for it in corpora if it.key == parts[0]), None)
        key, passage, *_ = *(parts[1:] if corpus else parts), "", ""
        entry = (corpus := corpus or corpora[0]).entry(key)
        if passages := [it for it in entry.passages if passage in ("", it.key)]:
            return Hit(corpus, entry), passages
        raise Missing(f"like: the entry {entry.key} has no such words to compare with. Choose another.")

    @property
    def _vectors(self) -> VectorStore:
        if self._store is None:
            raise self._not_ready()
        return self._store

    def _target(self, corpora: Sequence[RunCorpus], filters: Filters) -> Vectors:
        if not filters.like:
            return self._query(filters.q)
        store, texts = self._vectors, [it.text for it in self.example(corpora, filters)[1]]
        known = all(text in store.rows for text in texts)
        return np.asarray(np.mean([*map(store.vector, texts)] if known else store.encoder.passages(texts), 0))

    def _not_ready(self) -> InputError:
        if self.job.problem:
            return InputError(self.job.problem)
        if self.needs_download:
            return NotReady(self.model.download_notice)
        done, total = self.progress
        doing = f"is reading the dialogue: {done:,} of {total:,} passages" if total else "is being fetched"
        return NotReady(f"The model {doing}. This is done once.")

    def _embed(self, lacking: dict[tuple[str, Kind], list[Entry]]) -> None:
        self.load()
        store = self._vectors
        texts = {it.text for entries in lacking.values() for entry in entries for it in entry.passages}
        new = sorted(texts - store.rows.keys(), key=lambda text: (len(text), text))
        for at in range(0, len(new), _AT_ONCE):
            self.progress = at, len(new)
            store.add(new[at : at + _AT_ONCE])
        for key, entries in lacking.items():
            worded = [entry for entry in entries if entry.passages]
            rows = np.array([store.rows[it.text] for entry in worded for it in entry.passages], np.intp)
            starts = np.cumsum([0, *(len(entry.passages) for entry in worded)])[:-1]
            places = {entry.key: at for at, entry in enumerate(worded)}
            self._ready[key] = _Passages(len(entries), rows, starts, places)


def _scores(near: Vectors, held: _Passages) -> Vectors:
    """An entry is as near as its nearest passage."""
    return np.maximum.reduceat(near[held.rows], held.starts) if held.places else near[:0]
