"""Words as retrieval sees them: search terms in any script, and BM25."""

import re
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from functools import cache, lru_cache
from itertools import chain
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray
from snowballstemmer.english_stemmer import EnglishStemmer

# Scripts whose words are not set off by spaces, or carry particles: Thai, kana, Han and Hangul.
_UNSPACED = "\u0e00-\u0e7f\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7af"
# Ranges are spelt out because \w drops the vowel signs of Indic scripts and shifts between Python versions.
_SPACED = "0-9a-z\u00c0-\u060b\u0620-\u0963\u0966-\u0dff\u0e80-\u1fff"
_WORD = re.compile(f"([{_UNSPACED}]+)|([{_SPACED}]+(?:-[{_SPACED}]+)*)")
_STOP_WORDS = """
    a about after again all also am an and any are as at be because been before being both but by can could
    d did didn do does doing don ever for from had has have having he her here hers him his how i if in into
    is it its just ll m me more most much my myself no nor not now of on once only or our ours out over own
    re s she should so some still such t tell than that the their them then there these they this those to
    too up us ve very was wasn we were what when where which while who whom why will with would you your yours
"""
_STOP = frozenset(_STOP_WORDS.split())
_K1, _B = 1.2, 0.75
_DIGITS = Context(prec=20)


def terms(text: str) -> list[str]:
    """Stemmed words less the commonest English ones; in unspaced scripts, characters and their pairs."""
    return list(chain.from_iterable(map(_terms_between_spaces, normalize("NFKC", text).lower().split(" "))))


@lru_cache(maxsize=50_000)
def _terms_between_spaces(text: str) -> list[str]:
    found: list[str] = []
    for run, word in _WORD.findall(text):
        if run:
            found += [*run, *(run[at : at + 2] for at in range(len(run) - 1))]
        elif word not in _STOP:
            found.append(_stem(word))
    return found


@lru_cache(maxsize=50_000)
def _stem(word: str) -> str:
    """A stemmer has state, and the app has threads. The class is named so that PyStemmer never stands in."""
    return str(EnglishStemmer().stemWord(word))


@cache
def _log(whole: int) -> float:
    """Decimal's logarithm is correctly rounded; the C library's differs between machines."""
    return float(Decimal(whole).ln(_DIGITS))


def rarity(holders: int, total: int) -> float:
    """BM25's inverse document frequency, ln(1 + (total - holders + 0.5) / (holders + 0.5))."""
    return _log(2 * total + 2) - _log(2 * holders + 1)


class WordIndex:
    """Okapi BM25 over a growing list of texts."""

    def __init__(self) -> None:
        #: By term and text, how often it occurs.
        self._postings: dict[str, dict[int, int]] = {}
        self._lengths: list[int] = []
        self._total = 0

    def add(self, found: list[str]) -> None:
        place, postings = len(self._lengths), self._postings
        for term in found:
            if counts := postings.get(term):
                counts[place] = counts.get(place, 0) + 1
            else:
                postings[term] = {place: 1}
        self._lengths.append(len(found))
        self._total += len(found)

    def scores(self, text: str, also: Mapping[str, Sequence[str]] | None = None) -> NDArray[np.float64]:
        """`also` gives the further terms to look for when the text has a term."""
        said = terms(text)
        meant = [other for term in said for other in also.get(term, ())] if also else []
        lengths = self._lengths
        scores = [0.0] * len(lengths)
        floor, slope = _K1 * (1 - _B), _K1 * _B * len(lengths) / (self._total or 1)
        for term in dict.fromkeys(said + meant):
            if postings := self._postings.get(term):
                weight = rarity(len(postings), len(lengths)) * (_K1 + 1)
                for place, count in postings.items():
                    scores[place] += weight * count / (count + floor + slope * lengths[place])
        return np.array(scores)
