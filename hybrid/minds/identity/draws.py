"""Chance that depends only on a person's key and on what it is for."""

from collections.abc import Sequence
from typing import TypeVar

from xxhash import xxh3_64_intdigest

from hybrid.frozen import frozen

Item = TypeVar("Item")
KEY_MASK = 2**64 - 1


@frozen
class Draws:
    key: int

    def pick(self, purpose: str, choices: Sequence[Item]) -> Item:
        return choices[self._bits(purpose) % len(choices)]

    def normal(self, purpose: str) -> float:
        """Near enough to a standard normal, with no logarithm: the sum of four uniforms, rescaled."""
        bits = self._bits(purpose)
        total = sum((bits >> shift) & 0xFFFF for shift in (0, 16, 32, 48))
        return (total / 0xFFFF - 2) * 1.732

    def _bits(self, purpose: str) -> int:
        return xxh3_64_intdigest(purpose.encode(), seed=int(self.key) & KEY_MASK)
