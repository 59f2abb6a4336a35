"""What keyboards, word processors and locales do to words, quotes and numbers, undone where that is safe.

Libraries that repair JSON guess at what is missing. This only puts back characters that were replaced.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeVar

Word = TypeVar("Word")

#: 1,234 and 1.234 are each a fraction in one country and a thousand and more in another.
TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")

_INVISIBLE = "\u00ad\u200b\u2060\ufeff"
_SLIPS = (
    rf"(?P<space>[\u00a0\u2000-\u200a\u202f\u3000{_INVISIBLE}])"
    r"|[“”„](?P<curly>[^“”„\"\n]*+)[“”\"]"
    r"|[‘’](?P<single>[^‘’\"\n]*+)[‘’]"
    r"|(?P<switch>\b(?i:true|false|null)\b)"
    r"|(?P<minus>[\u2212\u2013](?=\d))"
)
_IN_TOML = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^\']|\'(?!\'\'))*+\'{0,5}|\'[^\'\n]*+\'?|#[^\n]*'
    r'|"(?P<text>(?:[^"\\\n]|\\[^\n])*+)"?'
    rf"|(?<==)(?P<commas>[ \t\u00a0]*+[+-]?\d+(?:,\d+)++)(?=[ \t]*(?:[#}}\n]|,\s|\Z))|{_SLIPS}",
    re.DOTALL,
)
_IN_JSON = re.compile(rf'"(?:[^"\\]|\\.)*+"?|(?:#|//)[^\n]*|(?P<spare>,(?=\s*+[}}\]]))|{_SLIPS}', re.DOTALL)
_ESCAPED = re.compile(r'(?:[^\\]|\\[btnfr"\\]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*+')
_FENCED = re.compile(r"(\s*+)```\w*[ \t]*(\n.*\n)```\s*", re.DOTALL)


def folded(word: str) -> str:
    """A key or a keyword, whatever its letter case, width, spaces and hyphens."""
    plain = unicodedata.normalize("NFKC", word).translate(dict.fromkeys(map(ord, _INVISIBLE)))
    return re.sub(r"[\s-]+", "_", plain.strip().rstrip(".").casefold())


def match_keyword(word: str, known: Iterable[Word]) -> Word | str:
    """The one of `known` that `word` stands for, or else `word`."""
    options, wanted = list(known), folded(word)
    alike = [option for option in options if folded(str(option)) == wanted]
    return alike[0] if len(alike) == 1 else word


def unfenced(text: str) -> str:
    """Without the code fence that came along from a chat or a manual. Lines keep their numbers."""
    return "".join(found.groups()) if (found := _FENCED.fullmatch(text)) else text


def without_comments(toml: str) -> str:
    return _IN_TOML.sub(lambda found: "" if found[0].startswith("#") else found[0], toml)


def repair_toml(text: str) -> str:
    """For text that did not parse. Strings and comments are kept, and so are the numbers of lines."""
    return _IN_TOML.sub(_mend, text)


def repair_json(text: str) -> str:
    return _IN_JSON.sub(_mend, text)


def _mend(found: re.Match[str]) -> str:
    kind = found.lastgroup
    match kind:
        case "space" | "spare":
            return " "
        case "minus":
            return "-"
        case "switch":
            return found[0].lower()
        case "commas":  # As text, it reaches the check of its field, which knows the name to complain of.
            return f' "{found[0].strip()}"'
        case "curly" | "single":
            return _as_typed(f'"{found[kind]}"')
        case "text":
            return _as_typed(found[0])
    return found[0]


def _as_typed(string: str) -> str:
    """Where one backslash is no escape, as in a Windows path, none is."""
    return string if _ESCAPED.fullmatch(string) else string.replace("\\", "\\\\")
