"""A culture gives names and places. It never shapes personality, values or views.

Names do not vary by generation.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from hybrid.minds.identity.draws import KEY_MASK
from hybrid.scenario.materials import Materials
from hybrid.scenario.personas import Text
from hybrid.scenario.section import Section, validate

Keys = Sequence[int] | NDArray[np.integer[Any]]


def _split(names: Any) -> Any:
    if isinstance(names, list) and any(isinstance(name, str) and len(name.split()) > 1 for name in names):
        raise ValueError("a name has a space in it. Join its parts with a hyphen")
    return names.replace(",", " ").split() if isinstance(names, str) else names


NameList = Annotated[tuple[Text, ...], BeforeValidator(_split), Field(min_length=1)]


class Names(Section):
    order: Literal["given_first", "family_first"]
    female: NameList
    male: NameList
    family: NameList

    def many(self, keys: Keys, family_keys: Keys, female: Sequence[bool] | NDArray[np.bool_]) -> list[str]:
        """A full name for each person. Those who share a family key share a family name."""
        own, is_female = _scrambled(_unsigned(keys), 1), np.asarray(female, dtype=bool)
        given = np.where(is_female, _take(self.female, own), _take(self.male, own))
        family = _take(self.family, _scrambled(_unsigned(family_keys), 2))
        first, last = (given, family) if self.order == "given_first" else (family, given)
        return [f"{one} {two}" for one, two in zip(first.tolist(), last.tolist(), strict=True)]

    def one(self, key: int, family_key: int, female: bool) -> str:
        """As `many` names them, without the cost of arrays."""
        own = self.female if female else self.male
        given = own[_scrambled(int(key) & KEY_MASK, 1) % len(own)]
        family = self.family[_scrambled(int(family_key) & KEY_MASK, 2) % len(self.family)]
        return f"{given} {family}" if self.order == "given_first" else f"{family} {given}"

    def short(self, name: str) -> str:
        """The name used in speech. A name from outside this culture is read as given name first."""
        first, _, rest = name.partition(" ")
        return rest if rest and self.order == "family_first" and first in self.family else first


class Culture(Section):
    version: Literal[1] = 1
    #: A sentence in the first person.
    setting: Text
    #: Each follows "I grew up".
    places: tuple[Text, ...] = Field(min_length=1)
    names: Names


def load_culture(materials: Materials, name: str | None = None) -> Culture:
    """The run's culture, or the one at `name` within the materials."""
    name = name or materials.contents.culture
    return validate(Culture, materials.toml(name), materials.origin(name))


def _take(names: tuple[str, ...], bits: NDArray[np.uint64]) -> NDArray[np.object_]:
    return np.array(names, dtype=object).take((bits % np.uint64(len(names))).astype(np.intp))


def _unsigned(keys: Keys) -> NDArray[np.uint64]:
    if isinstance(keys, np.ndarray):
        return keys.astype(np.uint64)
    return np.array([int(key) & KEY_MASK for key in keys], dtype=np.uint64)


def _scrambled(keys: Any, salt: int) -> Any:
    """SplitMix64's finaliser, of a key or an array. The salt keeps the two names of one key apart."""
    bits = (keys + (salt * 0x9E3779B97F4A7C15 & KEY_MASK)) & KEY_MASK
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9 & KEY_MASK
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB & KEY_MASK
    return bits ^ (bits >> 31)
