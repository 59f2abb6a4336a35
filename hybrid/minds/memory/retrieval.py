"""Which memories come to mind.

    score     = a recency + b importance + c relevance
    recency   = decay ** years ago, where years apart from a person who is now present do not count
    relevance = the weighted mean of people, event, words and meaning, over those that the query has

In a talk about a rival, some memories are taken first whatever their score: the last agreement with the
partner, the weightiest memory of the rival, and what the partner has just spoken of.

Only sums, products and quotients of single numbers are used, which every machine rounds alike.
"""

from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, repeat
from operator import eq, mul

import numpy as np
from numpy.typing import NDArray

from hybrid.llm.hashing import rough_tokens
from hybrid.minds.memory.events import EVENTS
from hybrid.minds.memory.people import PeopleIndex
from hybrid.minds.memory.profile import Profile
from hybrid.minds.memory.records import Memory, Query, Recalled
from hybrid.minds.memory.vectors import Vectors
from hybrid.minds.memory.words import WordIndex, terms

Scores = NDArray[np.float64]
#: An event, its people and what was promised in it.
_Group = tuple[str, tuple[int, ...], str]

#: What a prompt spends on a memory beside its text: a label and how long ago it was.
LABEL_TOKENS = 8
_OLDEST = 200
#: The least score for words at which a memory counts as spoken of.
_GOOD_MATCH = 0.5
_PROMISED = ("i_promised", "partner_promised")
_BROKEN = ("i_broke_promise", "partner_broke_promise")
#: What each kind of forgiveness is for.
_FORGIVEN = {
    "i_forgave": ("found_out", "partner_confessed"),
    "was_forgiven": ("was_found_out", "i_confessed"),
}


class MemoryIndex:
    """The memories of one stream, in order, arranged for scoring."""

    def __init__(self, profile: Profile) -> None:
        self.memories: list[Memory] = []
        self.vectors = Vectors()
        self._profile = profile
        self._words = WordIndex()
        self._terms: list[frozenset[str]] = []
        self._costs: list[int] = []
        self._groups: list[_Group] = []
        self._people = PeopleIndex()
        #: The place of an affair's forgiveness by that of its coming out, and the reverse.
        self._pairs: dict[int, int] = {}
        self._years, self._weights = array("q"), array("d")
        self._topics: list[Collection[str]] = []

    def add(self, memory: Memory) -> None:
        event = self._profile.events.get(memory.event)
        found = terms(memory.text)
        self._words.add(found + _keywords(event.keywords) if event else found)
        self._terms.append(frozenset(found))
        self._costs.append(rough_tokens(memory.text) + LABEL_TOKENS)
        self._groups.append(self._group_of(memory))
        self._people.add(memory)
        self._topics.append(self._topics_of(memory))
        self._years.append(memory.year)
        self._weights.append(memory.importance / 10)
        if memory.event in _FORGIVEN and self._profile.retrieval.with_forgiveness:
            self._pair(memory)
        self.memories.append(memory)

    def _group_of(self, memory: Memory) -> _Group:
        """A row does not hold what was promised, so that is read from its text."""
        if memory.kind == "reflection":
            return memory.event, (), ""
        phrases = vars(self._profile.terms).values() if "term" in EVENTS.get(memory.event, ()) else ()
        return (
            memory.event,
            memory.people,
            max((it for it in phrases if it in memory.text), key=len, default=""),
        )

    def _pair(self, forgiveness: Memory) -> None:
        """Find the latest affair between the same people. Either memory may leave the third unnamed."""
        for place, earlier in reversed(list(enumerate(self.memories))):
            same = all(map(eq, earlier.people, forgiveness.people))
            if same and earlier.event in _FORGIVEN[forgiveness.event]:
                self._pairs |= {place: len(self.memories), len(self.memories): place}
                return

    def _topics_of(self, memory: Memory) -> Collection[str]:
        """Those that a memory bears on. A reflection takes after the memories it cites."""
        if event := self._profile.events.get(memory.event):
            return event.topics
        cited = [place for place, earlier in enumerate(self.memories) if earlier.id in memory.cites]
        return {topic for place in cited for topic in self._topics[place]}

    def retrieve(self, query: Query, tokens: int) -> list[Recalled]:
        weights = self._profile.retrieval
        if not self.memories or not tokens:
            return []
        ago, importance = query.year - np.array(self._years), np.array(self._weights)
        felt = self._people.bring_closer(ago, query.people, query.year) if weights.shared_years else ago
        cues = self._cues(query)
        parts = [_fading(weights.decay).take(felt, mode="clip"), importance, self._relevance(cues)]
        if weights.rescale:
            parts = [_rescaled(part) for part in parts]
        score = weights.recency * parts[0] + weights.importance * parts[1] + weights.relevance * parts[2]
        # Reversing a stable sort puts the later of two equal memories first.
        order = score.argsort(kind="stable")[::-1]
        ranked = order[ago[order] >= 0].tolist()
        pairs = {one: other for one, other in self._pairs.items() if ago[other] >= 0}
        chosen = list(
            self.fit([*self._taken_first(query, ranked, cues[2]), *ranked], tokens, weights.limit, pairs)
        )
        places = np.array(chosen, np.intp)
        columns = [repeat(0.0) if it is None else it[places].tolist() for it in (score, *parts, *cues)]
        return list(map(Recalled, [self.memories[place] for place in chosen], *columns))

    def _taken_first(self, query: Query, ranked: list[int], words: Scores | None) -> list[int]:
        """The last promise and the weightiest memory of the rival lead, so a small allowance has both."""
        if query.rival is None or not query.people:
            return []
        rules, partner = self._profile.rival, query.people[0]
        agreed = self._last_agreement(partner, query.year)[: rules.agreements]
        with_rival, with_partner = set(self._people.places(query.rival)), set(self._people.places(partner))
        known = _highest([it for it in ranked if it in with_rival], self._weights, rules.memories)
        heard = []
        if words is not None:
            matching = [it for it in ranked if it in with_partner and words[it] >= _GOOD_MATCH]
            heard = _highest(matching, words * np.array(self._weights), rules.matches)
        return [*agreed[:1], *known[:1], *agreed[1:], *known[1:], *heard]

    def _last_agreement(self, partner: int, year: int) -> list[int]:
        """The last promise, then the latest breach since, then the other promises of the same year."""
        memories = self.memories
        shared = [place for place in reversed(self._people.places(partner)) if memories[place].year <= year]
        made = [place for place in shared if memories[place].event in _PROMISED]
        if not made:
            return []
        broken = [place for place in shared if place > made[0] and memories[place].event in _BROKEN]
        rest = [place for place in made[1:] if memories[place].year == memories[made[0]].year]
        return [made[0], *broken[:1], *rest]

    def _cues(self, query: Query) -> list[Scores | None]:
        """People, event, words and meaning for each memory; None for what the query lacks."""
        size = len(self.memories)
        words = self._words.scores(query.text, self._profile.also_sought)
        best = words.max()
        return [
            self._people.scores(query.people) if query.people else None,
            np.array([query.topic in it for it in self._topics], float) if query.topic else None,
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

    def fit(
        self, order: list[int], tokens: int, limit: int, pairs: Mapping[int, int] | None = None
    ) -> Iterator[int]:
        """Take places in order while they fit the allowance, passing over what was as good as said.

        Only the same event with the same people and term can be a repeat, since a promise kept and a promise
        broken differ by one word. Reflections are all of one kind. `pairs` are taken both or neither.
        """
        rules = self._profile.retrieval
        taken: set[int] = set()
        groups: dict[_Group, list[frozenset[str]]] = {}
        for place in order:
            if not limit or tokens <= LABEL_TOKENS:
                return
            other = pairs.get(place) if pairs else None
            together = [place] if other is None or other in taken else [place, other]
            cost = sum(map(self._costs.__getitem__, together))
            if place in taken or cost > tokens or len(together) > limit:
                continue
            alike = groups.get(self._groups[place], [])
            if len(alike) < rules.max_repeats and not _echoes(self._terms[place], alike, rules.max_overlap):
                for it in together:
                    groups.setdefault(self._groups[it], []).append(self._terms[it])
                taken.update(together)
                tokens -= cost
                limit -= len(together)
                yield from together


_keywords = lru_cache(maxsize=256)(terms)


def _highest(places: list[int], by: Scores | Sequence[float], count: int) -> list[int]:
    """Equals keep their order."""
    return sorted(places, key=lambda place: -by[place])[:count]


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
