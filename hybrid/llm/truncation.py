"""Noticing a server that drops the front of a long prompt and answers all the same, as Ollama does.

A cut of under about a tenth goes unnoticed, and so may a larger one if the context is no power of two.
"""

import math

#: Smaller counts are made up, by servers that do not count.
_LEAST_COUNT = 128
#: No tokenizer gets this many characters into a token of ordinary text.
_MOST_CHARACTERS = 7
#: Tokens a character, until enough prompts have shown this server's own lowest rate.
_ASSUMED_RATE, _ENOUGH = 1 / 4.5, 5


class TruncationCheck:
    def __init__(self) -> None:
        self._lowest_rate, self._seen = math.inf, 0

    def was_cut(self, characters: int, counted: int) -> bool:
        """Whether a server counted far too few tokens, or too few and just about a context's usual size."""
        if counted < _LEAST_COUNT:
            return False
        if counted * _MOST_CHARACTERS < characters:
            return True
        if any(abs(counted - 2**power) <= 8 for power in range(11, 18)):
            rate = self._lowest_rate if self._seen >= _ENOUGH else _ASSUMED_RATE
            return counted < 0.9 * rate * characters
        self._lowest_rate, self._seen = min(self._lowest_rate, counted / characters), self._seen + 1
        return False
