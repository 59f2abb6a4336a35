"""The scripted lines in personas/lines/, and the choice among them."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from string import Template
from typing import Any, NamedTuple

from xxhash import xxh3_64_intdigest

from hybrid.errors import InputError
from hybrid.scenario.files import parse_toml
from hybrid.scenario.materials import Materials

_FOLDER = "personas/lines/"
_VARIABLE = re.compile(r"\$\w+|\w+'\w+")
_SENTENCE_START = re.compile(r"[.?!](?<=[a-z].) [a-z]")
_CONTRACTION = re.compile(
    r"\b(?:[Cc]an't|[Ww]on't|[Ll]et's|(?:[Ii]t|[Tt]hat|[Tt]here|[Ww]hat)'s)|n't|'(?:m|re|ve|ll|d)\b"
)
_IN_FULL = {"n't": " not", "'m": " am", "'re": " are", "'ve": " have", "'ll": " will", "'d": " would"}
_IRREGULAR = {"an't": "annot", "on't": "ill not", "et's": "et us"}


class ScriptLine(NamedTuple):
    template: Template
    blanks: frozenset[str]
    #: A stretch that is the same however the line is filled in, by which it is known when heard.
    mark: str


class ScriptLines:
    """Lists of lines by dotted key, such as `reasons.happy.say`."""

    def __init__(self, materials: Materials) -> None:
        self._lists = _read(tuple(materials.under(_FOLDER).items()))
        self._spoken = {
            line.mark: key.rpartition(".")[0]
            for key, lines in self._lists.items()
            if key.startswith("reasons.") and key.endswith((".say", ".go", ".waver"))
            for line in lines
        }
        self.reason_in = lru_cache(maxsize=64)(self._reason_in)

    def __contains__(self, key: str) -> bool:
        return key in self._lists

    def pick(self, keys: Sequence[str], blanks: Mapping[str, str], heard: str, seed: int) -> str:
        """Of the lines that can be filled in, the first not in `heard`, or else the one heard longest ago."""
        best, latest, known = None, len(heard), blanks.keys()
        for line in self._in_turn(keys, seed):
            if known >= line.blanks and (at := heard.rfind(line.mark)) <= latest:
                best, latest = line, at
                if at < 0:
                    break
        if best is None:
            return ""
        return _filled(best.template, *[(name, blanks[name]) for name in best.blanks])

    def _reason_in(self, speech: str) -> str | None:
        """The key of the reason that a scripted speech gave. A model's speech has none."""
        found = [mark for mark in self._spoken if mark in speech]
        return self._spoken[max(found, key=len)] if found else None

    def _in_turn(self, keys: Sequence[str], seed: int) -> list[ScriptLine]:
        found: list[ScriptLine] = []
        for key in keys:
            if lines := self._lists.get(key):
                start = xxh3_64_intdigest(key.encode(), seed) % len(lines)
                found += lines[start:] + lines[:start]
        return found


@lru_cache(maxsize=16_384)
def _filled(template: Template, *blanks: tuple[str, str]) -> str:
    """With a capital at the start of each sentence."""
    text = _SENTENCE_START.sub(lambda start: start[0].upper(), template.safe_substitute(dict(blanks)))
    return text[0].upper() + text[1:] if "a" <= text[:1] <= "z" else text


def without_contractions(speech: str) -> str:
    def in_full(found: re.Match[str]) -> str:
        short = found[0]
        if short in _IN_FULL:
            return _IN_FULL[short]
        return short[0] + _IRREGULAR[short[1:]] if short[1:] in _IRREGULAR else f"{short[:-2]} is"

    return _CONTRACTION.sub(in_full, speech)


@lru_cache(maxsize=4)
def _read(files: tuple[tuple[str, str], ...]) -> dict[str, list[ScriptLine]]:
    lists: dict[str, list[ScriptLine]] = {}
    for name, text in files:
        table = parse_toml(text, _FOLDER + name)
        if table.pop("version", None) != 1:
            raise InputError(f"{_FOLDER}{name}: version should be 1. Upgrade hybrid.")
        _flatten(table, name.removesuffix(".toml"), lists)
    return lists


def _flatten(value: Any, key: str, lists: dict[str, list[ScriptLine]]) -> None:
    if isinstance(value, dict):
        for name, inner in value.items():
            _flatten(inner, f"{key}.{name}", lists)
    elif isinstance(value, list) and all(isinstance(text, str) for text in value):
        lists[key] = [_line(text) for text in value]
    else:
        raise InputError(f"{_FOLDER}: {key} should be a list of lines.")


def _line(text: str) -> ScriptLine:
    template = Template(text)
    first, *rest = _VARIABLE.split(text)
    # The first letter is left out, as it is not always a capital.
    return ScriptLine(template, frozenset(template.get_identifiers()), max([first[1:], *rest], key=len))
