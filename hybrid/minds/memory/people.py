"""Who is in each memory, and how long ago it seems when that person is present."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hybrid.minds.memory.records import Memory
from hybrid.minds.memory.words import rarity


@dataclass
class _History:
    """The memories of one person: their places in the stream, and which shared year each fell in."""

    places: list[int] = field(default_factory=list)
    shared_years: list[int] = field(default_factory=list)
    count: int = 0
    last_year: int | None = None


class PeopleIndex:
    def __init__(self) -> None:
        self._histories = defaultdict[int, _History](_History)
        self._size = 0

    def add(self, memory: Memory) -> None:
        for person in memory.people:
            history = self._histories[person]
            history.count += memory.year != history.last_year
            history.last_year = memory.year
            history.places.append(self._size)
            history.shared_years.append(history.count)
        self._size += 1

    def scores(self, people: tuple[int, ...]) -> NDArray[np.float64]:
        """From 0 to 1. A person who is in few memories says more than one who is in most."""
        scores = np.zeros(self._size)
        for history in self._known(people):
            scores[history.places] += rarity(len(history.places), self._size)
        return scores / (scores.max() or 1.0)

    def places(self, person: int) -> list[int]:
        """Of the memories that a person is in, oldest first."""
        return self._histories[person].places if person in self._histories else []

    def bring_closer(self, ago: NDArray[np.int64], people: tuple[int, ...], year: int) -> NDArray[np.int64]:
        """Count the age of these people's memories only in the years that they were part of my life.

        Someone who returns after twenty years is then met where things were left.
        """
        closer = ago.copy()
        for history in self._known(people):
            now = history.count + (history.last_year != year)
            places = np.array(history.places)
            closer[places] = np.minimum(closer[places], now - np.array(history.shared_years))
        return closer

    def _known(self, people: tuple[int, ...]) -> list[_History]:
        return [self._histories[person] for person in sorted(set(people)) if person in self._histories]
