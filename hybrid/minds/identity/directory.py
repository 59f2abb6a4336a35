"""Everybody's name, the dead included."""

from collections.abc import Mapping

import numpy as np

from hybrid.minds.identity import Identity, Names
from hybrid.minds.memory import Who
from hybrid.world.kernel import Table
from hybrid.world.records import FEMALE

_ENTRY = np.dtype([("key", "u8"), ("family", "u4"), ("sex", "u1")])


class NameDirectory:
    """A name follows from a person's keys, unless a card gave another. Only the keys are kept."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._entries = np.zeros(1, _ENTRY)
        self._known: dict[int, Who] = {}
        self._occupations: dict[int, str] = {}
        self._new_occupations: dict[str, str] = {}

    def restore(self, names: Mapping[int, str], occupations: Mapping[str, str]) -> None:
        """`names` must cover the dead who may be spoken of."""
        self._known |= {person: Who(person, self._names.short(name)) for person, name in names.items()}
        self._occupations |= {int(person): work for person, work in occupations.items()}

    def enrol(self, people: Table) -> None:
        """Add those who were born since the last call."""
        new = people[people["id"] >= len(self._entries)]
        if len(new):
            more = np.zeros(int(new["id"].max()) + 1 - len(self._entries), _ENTRY)
            for column in ("key", "family", "sex"):
                more[column][new["id"] - len(self._entries)] = new[column]
            self._entries = np.concatenate([self._entries, more])

    def rename(self, person_id: int, identity: Identity) -> None:
        self._known[person_id] = Who(person_id, identity.short_name)

    def occupation(self, person_id: int, present: str) -> str:
        """The work that a crowd agent was first known by. Their identity follows each year's income."""
        if person_id not in self._occupations:
            self._occupations[person_id] = self._new_occupations[str(person_id)] = present
        return self._occupations[person_id]

    def set_occupation(self, person_id: int, work: str) -> None:
        """One who has been a persona keeps that identity's work in the crowd."""
        self._occupations[person_id] = self._new_occupations[str(person_id)] = work

    def drain_occupations(self) -> dict[str, str]:
        new, self._new_occupations = self._new_occupations, {}
        return new

    def who(self, person_id: int) -> Who:
        """A person with the name used in speech."""
        if person_id not in self._known:
            key, family, sex = self._entries[person_id].item()
            name = self._names.one(key, family, sex == FEMALE)
            self._known[person_id] = Who(person_id, self._names.short(name))
        return self._known[person_id]
