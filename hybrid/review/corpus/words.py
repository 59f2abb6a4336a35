"""Finding words in any script. Text is scanned, not split, so languages without spaces need nothing more."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Self

_ACCENTS = re.compile("[\u0300-\u036f]")
_QUOTES = str.maketrans("‘’“”「」", '\'\'""""')
#: Digits, and the letters of Latin, Greek and Cyrillic, which put spaces between their words.
_SPACED = "[0-9a-z\u00df-\u00f6\u00f8-\u052f]"
#: Kana's voicing marks and Hangul's final consonants, which make another syllable of the one before.
_MODIFIERS = "[\u3099\u309a\u11a8-\u11ff]"
_TERM = re.compile(r'(-?)(?:"([^"]*)"?|(\S+))')

Span = tuple[int, int]


@cache
def _fold_one(character: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", character).casefold()).translate(_QUOTES)


def fold(text: str) -> str:
    """Without case, accents, width or curled quotes."""
    return text.lower() if text.isascii() else "".join(map(_fold_one, text))


@dataclass(frozen=True)
class SearchTerm:
    """A word matches from the start of a word on. A phrase must end at the end of one too."""

    first_word: str
    pattern: re.Pattern[str]

    @classmethod
    def of(cls, folded: str, *, whole: bool) -> Self:
        start = f"(?<!{_SPACED})" if re.match(_SPACED, folded[0]) else ""
        end = _SPACED if whole and re.match(_SPACED, folded[-1]) else _MODIFIERS
        body = r"\s+".join(map(re.escape, folded.split()))
        return cls(folded.split()[0], re.compile(f"{start}{body}(?!{end})"))

    def is_in(self, folded: str) -> bool:
        return self.first_word in folded and self.pattern.search(folded) is not None


@dataclass(frozen=True)
class TextQuery:
    """Every group is needed, and any term of a group will do: `tired OR weary "no room" -work`."""

    groups: tuple[tuple[SearchTerm, ...], ...]
    unwanted: tuple[SearchTerm, ...]

    @classmethod
    def parse(cls, typed: str) -> Self:
        groups: list[list[SearchTerm]] = []
        unwanted, either = [], False
        for minus, phrase, word in _TERM.findall(typed.translate(_QUOTES)):
            if word == "OR" and groups and not minus:
                either = True
            elif folded := fold(phrase or word).strip():
                term = SearchTerm.of(folded, whole=bool(phrase))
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
        found = [it.span() for group in self.groups for term in group for it in term.pattern.finditer(folded)]
        if not found or text.isascii():
            return sorted(found)
        ends = list(accumulate(len(_fold_one(character)) for character in text))
        return sorted((bisect_right(ends, start), _last(ends, end)) for start, end in found)


def _last(ends: list[int], end: int) -> int:
    """Through the character that holds the end, and the accents that follow it."""
    return bisect_right(ends, ends[bisect_left(ends, end)])
