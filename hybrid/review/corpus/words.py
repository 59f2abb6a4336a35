"""Finding words in any script. Text is scanned, not split, so languages without spaces need nothing more.

Simplified and traditional Chinese characters count as different.
"""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from os.path import commonprefix
from typing import Self

import snowballstemmer

#: What a writer may leave out and mean the same word. Indic and Thai vowel signs are letters, and stay.
_OPTIONAL_MARKS = re.compile(
    "[\u0300-\u036f\u0483-\u0487\u1ab0-\u1aff\u1dc0-\u1dff\ufe20-\ufe2f"  # Accents
    "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\ufb1e"  # Hebrew points and cantillation
    "\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed\u08d3-\u08ff"  # Arabic vowels, and the stretch
    "\u0711\u0730-\u074a"  # Syriac vowels
    "\u00ad\u061c\u200b-\u200f\u2060\ufe00-\ufe0f]"  # Soft hyphens, joiners and marks of direction
)
_ALEF_WASLA, _ALEF = "\u0671", "\u0627"
_QUOTES = str.maketrans("‘’“”「」", '\'\'""""')
#: Digits, and the letters of Latin, Greek and Cyrillic, which put spaces between their words.
_SPACED = "[0-9a-z\u00df-\u00f6\u00f8-\u052f]"
#: Kana's voicing marks and Hangul's final consonants, which make another syllable of the one before.
_MODIFIERS = "[\u3099\u309a\u11a8-\u11ff]"
_TERM = re.compile(r'(-?)(?:"([^"]*)"?|(\S+))')
_LANGUAGES = frozenset(snowballstemmer.algorithms())

Span = tuple[int, int]


@cache
def _fold_one(character: str) -> str:
    bare = _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFKD", character).casefold())
    return bare.translate(_QUOTES).replace(_ALEF_WASLA, _ALEF)


def fold(text: str) -> str:
    """Without case, accents, vowel marks, width or curled quotes."""
    return text.lower() if text.isascii() else "".join(map(_fold_one, text))


@lru_cache(maxsize=100_000)
def _stem(word: str, language: str) -> str:
    """A stemmer has state and the app has threads, so each word gets a new one."""
    return str(snowballstemmer.stemmer(language).stemWord(word))


@dataclass(frozen=True)
class SearchTerm:
    """A word matches from the start of a word on, or by its stem. A phrase must end at the end of a word."""

    #: Every match has this, which is far quicker to look for.
    start: str
    pattern: re.Pattern[str]
    #: If the term goes by stems: the word as typed, its stem and its language.
    stemmed: tuple[str, str, str] | None = None

    @classmethod
    def of(cls, folded: str, *, whole: bool, language: str = "") -> Self:
        language = language.casefold()
        if not whole and re.fullmatch(f"{_SPACED}{{4,40}}", folded) and language in _LANGUAGES:
            stem = _stem(folded, language)
            # A stem's last letter may be in no form of the word: happy and happiness have happi.
            start = commonprefix([folded, stem[:-1] if stem[3:] or stem[-1:] in "ie" else stem]) or folded  # noqa: RUF071
            return cls(start, re.compile(f"{_at_word_start(start)}{_SPACED}*"), (folded, stem, language))
        first, *rest = folded.split()
        end = _SPACED if whole and re.match(_SPACED, folded[-1]) else _MODIFIERS
        body = r"\s+".join([_at_word_start(first), *map(re.escape, rest)])
        return cls(first, re.compile(f"{body}(?!{end})"))

    def is_in(self, folded: str) -> bool:
        if self.start not in folded:
            return False
        return any(self.spans(folded)) if self.stemmed else self.pattern.search(folded) is not None

    def spans(self, folded: str) -> Iterator[Span]:
        for found in self.pattern.finditer(folded):
            if self.stemmed is None:
                yield found.span()
                continue
            word, stem, language = self.stemmed
            if found[0].startswith(word) or _stem(found[0], language) == stem:
                yield found.span()


def _at_word_start(word: str) -> str:
    """The word comes before the look back, since a pattern that starts with plain letters is much faster."""
    return re.escape(word) + (f"(?<!{_SPACED}.{{{len(word)}}})" if re.match(_SPACED, word[0]) else "")


@dataclass(frozen=True)
class TextQuery:
    """Every group is needed, and any term of a group will do: `tired OR weary "no room" -work`."""

    groups: tuple[tuple[SearchTerm, ...], ...]
    unwanted: tuple[SearchTerm, ...]

    @classmethod
    def parse(cls, typed: str, language: str = "") -> Self:
        """With a language that has a stemmer, a word also finds its other forms."""
        groups: list[list[SearchTerm]] = []
        unwanted, either = [], False
        for minus, phrase, word in _TERM.findall(typed.translate(_QUOTES)):
            if word == "OR" and groups and not minus:
                either = True
            elif folded := fold(phrase or word).strip():
                term = SearchTerm.of(folded, whole=bool(phrase), language=language)
                if minus:
                    unwanted.append(term)
                elif either:
                    groups[-1].append(term)
                else:
                    groups.append([term])
                either = False
        return cls(tuple(map(tuple, groups)), tuple(unwanted))

    @classmethod
    def of_phrases(cls, phrases: Iterable[str]) -> Self:
        """Any one of them."""
        folded = filter(None, (fold(phrase).strip() for phrase in phrases))
        return cls((tuple(SearchTerm.of(each, whole=True) for each in folded),), ())

    def __bool__(self) -> bool:
        return bool(self.groups or self.unwanted)

    def matches(self, folded: str) -> bool:
        # Plain loops, as this runs for every entry of a search.
        for group in self.groups:
            for term in group:
                if term.is_in(folded):
                    break
            else:
                return False
        return not (self.unwanted and any(term.is_in(folded) for term in self.unwanted))

    def spans(self, text: str) -> list[Span]:
        """Where the wanted terms are, in the text as it was written."""
        folded = fold(text)
        found = [span for group in self.groups for term in group for span in term.spans(folded)]
        return _as_written(text, found)


def find(words: str, text: str) -> Span | None:
    """Where the words first stand, even within a longer word."""
    at = fold(text).find(wanted := fold(words))
    return _as_written(text, [(at, at + len(wanted))])[0] if wanted and at >= 0 else None


def _as_written(text: str, found: list[Span]) -> list[Span]:
    if not found or text.isascii():
        return sorted(found)
    ends = list(accumulate(len(_fold_one(character)) for character in text))
    return sorted((bisect_right(ends, start), _last(ends, end)) for start, end in found)


def _last(ends: list[int], end: int) -> int:
    """Through the character that holds the end, and the accents that follow it."""
    return bisect_right(ends, ends[bisect_left(ends, end)])
