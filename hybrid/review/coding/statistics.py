"""How often each code was used, and how far coders agree on it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hybrid.analysis.agreement import alpha, kappa
from hybrid.review.coding.records import Code, Mark
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.corpus.search import Hit

Unit = Literal["passage", "entry"]
Grouping = Literal["law", "tier", "law and tier"]
#: The run's key, the entry's, and the passage's unless the unit is the whole entry.
_Place = tuple[str, str, str]


class Coder(NamedTuple):
    name: str
    is_model: bool

    def __str__(self) -> str:
        return f"{self.name} (model-labelled)" if self.is_model else self.name


class Counts(NamedTuple):
    """By group, the passages that were read, and for each code's id those that have it."""

    read: Counter[tuple[str, ...]]
    coded: dict[str, Counter[tuple[str, ...]]]

    @property
    def largest_share(self) -> float:
        shares = (count / self.read[group] for each in self.coded.values() for group, count in each.items())
        return max(shares, default=1.0)


class Agreement(NamedTuple):
    """`table` counts the pair's units by whether each used the code. `alpha` is over all human coders."""

    code: Code
    table: Counter[tuple[bool, bool]]
    kappa: float | None
    alpha: float | None
    alpha_units: int
    #: The keys of the run and the entry, wherever the pair differ.
    disputed: list[tuple[str, str]]


@dataclass(frozen=True)
class CodingStatistics:
    """What each coder has read and marked, over several runs."""

    corpora: dict[str, RunCorpus]
    read: dict[Coder, set[tuple[str, str]]]
    marked: dict[tuple[str, bool], dict[str, set[_Place]]]

    @classmethod
    def of(cls, corpora: Sequence[RunCorpus]) -> "CodingStatistics":
        work = cls({it.key: it for it in corpora}, defaultdict(set), defaultdict(lambda: defaultdict(set)))
        for corpus in corpora:
            for coder, keys in corpus.codings.read_by().items():
                work.read[Coder(*coder)] |= {(corpus.key, key) for key in keys & corpus.index.entries.keys()}
            for mark in corpus.codings.standing(Mark):
                work.marked[mark.by, mark.by_model][mark.code].add((corpus.key, mark.entry, mark.passage))
        return work

    @property
    def coders(self) -> list[Coder]:
        return sorted(self.read, key=lambda coder: (coder.is_model, coder.name))

    @property
    def labels(self) -> list[tuple[str, str]]:
        """The coders, as the values and words of a menu."""
        return [(str(coder), str(coder)) for coder in self.coders]

    @property
    def people(self) -> list[Coder]:
        return [coder for coder in self.coders if not coder.is_model]

    @property
    def sighted(self) -> int:
        """How many of the people's marks were made with others' work in view."""
        return sum(
            not it.blind for each in self.corpora.values() for it in each.codings.marks(by_model=False)
        )

    def coder(self, label: str) -> Coder | None:
        return next((coder for coder in self.coders if str(coder) == label), None)

    def hit(self, run: str, entry: str) -> Hit:
        return Hit(self.corpora[run], self.corpora[run].entry(entry))

    def counts(self, coders: Sequence[Coder], by: Grouping) -> Counts:
        """A passage counts once, however many of the coders marked it. Its tier is its speaker's."""
        groups: dict[_Place, tuple[str, ...]] = {}
        for run, key in {each for coder in coders for each in self.read[coder]}:
            corpus, entry = self.hit(run, key)
            law = (corpus.law_in(entry.year), corpus.name) if "law" in by else ()
            for passage in entry.passages:
                tier = (f"tier {corpus.index.person(passage.speaker_id).tier}",) if "tier" in by else ()
                groups[run, key, passage.key] = law + tier
        coded: dict[str, set[_Place]] = defaultdict(set)
        for coder in coders:
            for code, places in self.marked[coder].items():
                coded[code] |= places & groups.keys()
        counted = {code: Counter(groups[place] for place in places) for code, places in coded.items()}
        return Counts(Counter(groups.values()), counted)

    def agreement(self, codes: Sequence[Code], pair: tuple[Coder, Coder], unit: Unit) -> list[Agreement]:
        """For each code, on whether a unit has it. Only a coder who read a unit has a say on it."""
        people = self.people
        units = {coder: self._units(coder, unit) for coder in {*people, *pair}}
        shared, readers = (
            units[pair[0]] & units[pair[1]],
            Counter(it for each in people for it in units[each]),
        )
        twice = {place: count for place, count in readers.items() if count > 1}
        unmarked, found = Counter(twice.values()), []
        for code in codes:
            marked = {coder: self._marked(coder, code, unit) for coder in units}
            first, second = (marked[coder] & shared for coder in pair)
            table = Counter((place in first, place in second) for place in first | second)
            table[False, False] = len(shared) - table.total()
            yeses = Counter(place for coder in people for place in marked[coder] if place in twice)
            said = Counter((yes, twice[place] - yes) for place, yes in yeses.items())
            said.update(
                {(0, size): n for size, n in (unmarked - Counter(map(twice.__getitem__, yeses))).items()}
            )
            disputed = sorted({place[:2] for place in first ^ second})
            found.append(Agreement(code, table, kappa(table), alpha(said), len(twice), disputed))
        return found

    def _units(self, coder: Coder, unit: Unit) -> set[_Place]:
        if unit == "entry":
            return {(run, key, "") for run, key in self.read[coder]}
        return {
            (run, key, it.key)
            for run, key in self.read[coder]
            for it in self.corpora[run].entry(key).passages
        }

    def _marked(self, coder: Coder, code: Code, unit: Unit) -> set[_Place]:
        places = self.marked[coder][code.id]
        return places if unit == "passage" else {(run, key, "") for run, key, _ in places}
