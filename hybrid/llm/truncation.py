"""Noticing a server that drops the front of a long prompt and answers all the same, as Ollama does."""

from statistics import median

#: Smaller counts are made up, by servers that do not count.
_LEAST_COUNT = 128
#: No tokenizer gets this many characters into a token of ordinary text.
_MOST_CHARACTERS = 7
_ENOUGH = 5


class TruncationCheck:
    def __init__(self) -> None:
        self._rates: list[float] = []

    def was_cut(self, characters: int, counted: int) -> bool:
        """Whether a server counted far too few tokens, or too few and just about a context's usual size."""
        if counted < _LEAST_COUNT:
            return False
        at_a_limit = counted > 1000 and any(abs(counted - 2**power) <= 8 for power in range(10, 18))
        usual = median(self._rates) * characters if len(self._rates) >= _ENOUGH else 0
        if counted * _MOST_CHARACTERS < characters or (at_a_limit and counted < 0.85 * usual):
            return True
        self._rates = [*self._rates[-50:], counted / characters]
        return False
