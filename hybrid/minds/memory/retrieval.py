"""Which memories come to mind.

    score     = a recency + b importance + c relevance
    recency   = decay ** years ago, where years apart from a person who is now present do not count
    relevance = the weighted mean of people, event, words and meaning, over those that the query has

Only sums, products and quotients of single numbers are used, which every machine rounds alike.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, repeat
from operator import mul

import numpy as np
from numpy.typing import NDArray

from hybrid.llm.hashing import rough_tokens
from hybrid.minds.memory.people import PeopleIndex
from hybrid.minds.memory.profile import Profile
from hybrid.minds.memory.records import Memory, Query, Recalled
from hybrid.minds.memory.vectors import Vectors
from hybrid.minds.memory.words import WordIndex, terms

Scores = NDArray[np.float64]

#: What a prompt spends on a memory beside its text: a label and how long ago it was.
LABEL_TOKENS = 8
_OLDEST = 200


class MemoryIndex:
    """The memories of one stream, in order, arranged for scoring."""

    def __init__(self, profile: Profile) -> None:
        self.memories: list[Memory] = []
        self.vectors = Vectors()
        self._profile = profile
        self._words = WordIndex()
        self._terms: list[frozenset[str]] = []
        self._costs: list[int] = []
        self._people = PeopleIndex()
        self._years = np.zeros(0, dtype=np.int64)
        self._importance = np.zeros(0)
        self._on_topic = np.zeros((len(profile.topics), 0))

    def add(self, memory: Memory) -> None:
        event = self._profile.events.get(memory.event)
        found = terms(memory.text)
        self._words.add(found + terms(event.keywords) if event else found)
        self._terms.append(frozenset(found))
        self._costs.append(rough_tokens(memory.text) + LABEL_TOKENS)
        self._people.add(memory)
        self._on_topic = np.column_stack((self._on_topic, self._topics_of(memory)))
        self._years = np.append(self._years, memory.year)
        self._importance = np.append(self._importance, memory.importance / 10)
        self.memories.append(memory)

    def _topics_of(self, memory: Memory) -> list[float]:
        """How far a memory bears on each topic. A reflection takes after the memories it cites."""
        if event := self._profile.events.get(memory.event):
            return [float(topic in event.topics) for topic in self._profile.topics]
        cited = [place for place, earlier in enumerate(self.memories) if earlier.id in memory.cites]
        return list(self._on_topic[:, cited].max(axis=1, initial=0))

    def retrieve(self, query: Query, tokens: int) -> list[Recalled]:
        weights = self._profile.retrieval
        if not self.memories or not tokens:
            return []
        ago = query.year - self._years
        felt = self._people.bring_closer(ago, query.people, query.year) if weights.shared_years else ago
        cues = self._cues(query)
        parts = [_fading(weights.decay).take(felt, mode="clip"), self._importance, self._relevance(cues)]
        if weights.rescale:
            parts = [_rescaled(part) for part in parts]
        score = weights.recency * parts[0] + weights.importance * parts[1] + weights.relevance * parts[2]
        # Reversing a stable sort puts the later of two equal memories first.
        order = score.argsort(kind="stable")[::-1]
        chosen = list(self.fit(order[ago[order] >= 0].tolist(), tokens, weights.limit))
        absent = np.zeros(len(score))
        table = np.array([score, *parts, *(absent if cue is None else cue for cue in cues)])
        rows = table[:, chosen].T.tolist()
        return [Recalled(self.memories[place], *row) for place, row in zip(chosen, rows, strict=True)]

    def _cues(self, query: Query) -> list[Scores | None]:
        """People, event, words and meaning for each memory; None for what the query lacks."""
        size = len(self.memories)
        words = self._words.scores(query.text)
        best = words.max()
        return [
            self._people.scores(query.people) if query.people else None,
            self._on_topic[self._profile.topics.index(query.topic)] if query.topic else None,
            words / best if best else None,
            self.vectors.cosines(query.vector, size) if query.vector and self.vectors else None,
        ]

    def _relevance(self, cues: list[Scores | None]) -> Scores:
        mix = self._profile.relevance
        total, weights = np.zeros(len(self.memories)), 0.0
        for weight, cue in zip((mix.people, mix.event, mix.words, mix.meaning), cues, strict=True):
            if cue is not None:
                total += weight * cue
                weights += weight
        return total / (weights or 1.0)

    def fit(self, order: list[int], tokens: int, limit: int) -> Iterator[int]:
        """Take places in order while they fit the allowance, passing over what was as good as said.

        Only the same event with the same people can be a repeat, since a promise kept and a promise
        broken differ by one word. Reflections are all of one kind.
        """
        rules = self._profile.retrieval
        taken: dict[tuple[str, tuple[int, ...]], list[frozenset[str]]] = {}
        for place in order:
            if not limit or tokens <= LABEL_TOKENS:
                return
            if self._costs[place] > tokens:
                continue
            memory, found = self.memories[place], self._terms[place]
            alike = taken.setdefault((memory.event, () if memory.kind == "reflection" else memory.people), [])
            if len(alike) < rules.max_repeats and not _echoes(found, alike, rules.max_overlap):
                alike.append(found)
                tokens -= self._costs[place]
                limit -= 1
                yield place


def _echoes(found: frozenset[str], taken: list[frozenset[str]], max_overlap: float) -> bool:
    """Whether the Jaccard overlap with any text already taken is above the limit."""
    for other in taken:
        shared = len(found & other)
        if shared > max_overlap * (len(found) + len(other) - shared):
            return True
    return False


@lru_cache(maxsize=16)
def _fading(decay: float) -> Scores:
    return np.array(list(accumulate(repeat(decay, _OLDEST), mul, initial=1.0)))


def _rescaled(part: Scores) -> Scores:
    low, high = float(part.min()), float(part.max())
    return (part - low) / (high - low or 1.0)
