"""Which legacy code page a file is in.

A roster may hold only a name or two outside ASCII, which is too little for libraries that detect encodings.
Here each reading costs about as many bits as its characters are unlikely in the languages of its code page,
and the cheapest is taken only if no other comes near it.

A file with only a word or two outside ASCII can still be misread: most often Big5 or half-width katakana as
GBK, and Central European or Turkish letters as Western ones.
"""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

#: A reading must be this many bits cheaper than the next, and so eight times as likely.
_CLEAR_LEAD = 3
_STRAYS = "hybrid.stray_as_western"
_SAMPLE_CHARACTERS = 50_000
_ASCII, _USUAL, _ODD = 4, 6, 21

_WESTERN_ALPHABETS = (
    "àâçèéêëîïôùûüœæ äöüßé áéíñóúüªº àáâãçéêíóôõúü àèéìòù àçèéíïòóúü åæøé åäöé éëïö áðéíóúýæöþ šžäöõü"
)
_RARER_LETTERS = {"š": 1, "ž": 6, "þ": 3}
_ONE_LETTER_WORDS = "àáåèéíóôø"
#: Signs where they belong: within a word, before one, after one, or on their own.
_WESTERN_SIGN = re.compile(
    r"[\xa0–—…]|(?<=[a-zA-Zà-ÿ])[’´]|(?<!\w)[‘“„«»¿¡]|[‘’“”«»®™°](?!\w)|(?<=[a-zA-Z])[²³](?!\w)"
    r"|(?<![^\W\d])[€£¥§°±×·•©½¼¾µ](?![^\W\d]{2})"
)
#: Latin and Cyrillic letters, kana, Han and Hangul.
_WELL_KNOWN = re.compile("[\xa0-\u017f\u0410-\u044f\u3000-\u30ff\u4e00-\u9fff\uac00-\ud7a3]")
_COMMON_HANGUL = (
    "김이박최정강조윤장임한오서신권황안송전홍유고문양손배백허남심노하곽성차주우구민지수현준영진은연희혜미"
    "경재호훈동원예아윤승태상선숙순철용석나다는의에을를가로기사도리자대인시어그일부적들해게니습요과여있했"
    "간감같개거건것결계공관교국군근금까꾸난날내너네녀년누느늘단달담당더데돈된되두드든등때또라람랑래러런"
    "럽렇려력록론료르른름린마만많말매먼며면명모목못무물바반받발방버법변별보복본부분불비산살삼새색생설세소"
    "속술스슬식실싶않알애야약언업없었열와외운울움워월위육으음저절점제족존좋종중즐증질집처천체초출치친타터"
    "통투트파편평표프피학할함합항행향형혼화확활회후히"
)


class CodePage(NamedTuple):
    name: str
    #: Empty for one that is only weighed against the others: a file that looks most like it is refused.
    label: str
    cost: Callable[[str], float]
    #: For how rarely files are in it.
    handicap: int = 0
    errors: str = "strict"


class Decoding(NamedTuple):
    page: CodePage
    text: str

    @property
    def example(self) -> str:
        """The first word that is not ASCII."""
        at = found.start() if (found := re.search(r"[^\0-\x7f]", self.text)) else 0
        before = re.split(r"\W", self.text[max(at - 12, 0) : at])[-1]
        return before + re.split(r'[\s,;"|]', self.text[at : at + 12])[0]


def likely_decodings(raw: bytes) -> list[Decoding]:
    """The likeliest reading of bytes that are not UTF-8, and then any that are nearly as likely."""
    # No character of two bytes holds a line end, a comma or a space.
    parts = (found[0] for found in re.finditer(rb"[^\r\n, ]+", raw) if not found[0].isascii())
    sample = b" ".join(islice(parts, 2000))
    costs = []
    for page in _PAGES:
        with suppress(UnicodeDecodeError):
            text = sample.decode(page.name, page.errors)
            share = min(_SAMPLE_CHARACTERS / len(sample), 1)
            text = text[: round(len(text) * share)]
            cost = page.handicap + page.cost(text) + _ASCII * sum(map(str.isascii, text))
            costs.append((cost, Decoding(page, raw.decode(page.name, page.errors))))
    costs.sort(key=lambda it: it[0])
    near = (decoding for cost, decoding in costs if cost < costs[0][0] + _CLEAR_LEAD)
    return list({decoding.text: decoding for decoding in reversed(list(near))}.values())[::-1]


def _foreign(text: str) -> Iterator[tuple[int, str]]:
    return ((found.start(), found[0]) for found in re.finditer(r"[^\0-\x7f]", text))


def _western(text: str) -> float:
    signs = {found.start() for found in _WESTERN_SIGN.finditer(text)}
    cost = _ODD * sum(1 for _ in _foreign(text)) - (_ODD - _USUAL) * len(signs)
    for word in re.findall(r"[^\W\d_²³¼½¾µ]+", text):
        if (accented := [it.lower() for _, it in _foreign(word)]) and _is_western(word, accented):
            cost -= sum(_ODD - _USUAL - _RARER_LETTERS.get(it, 0) for it in accented)
    # These are far more often the second byte of a character.
    return cost + _USUAL * len(re.findall(r"[^\0-\x7f][@\[\\^`{~]", text))


def _is_western(word: str, accented: list[str]) -> bool:
    if len(accented) == len(word):
        return word.lower() in _ONE_LETTER_WORDS
    is_cased = word.replace("ß", "").isupper() or not re.search(
        r"[^A-Z](?<!Mc)[À-ÞŒŠŽŸ]|[ß-ÿœšž][A-Z]|.þ", word
    )
    return is_cased and any(set(accented) <= set(letters) for letters in _WESTERN_ALPHABETS.split())


def _western_on_a_mac(text: str) -> float:
    """Its letters are the quotes and dashes of Windows, which are the likelier."""
    return _western(text) + 2 * sum(1 for _ in _foreign(text))


def _other_alphabet(text: str) -> float:
    """Greek, Hebrew and Arabic look much like Cyrillic here."""

    def cost(before: str, letter: str) -> float:
        if not ("А" <= letter <= "я" or letter in "Ёёії") or (before.isascii() and before.isalpha()):
            return _ODD
        return 5 if letter.islower() else _ODD if before.islower() else 10 if before.isupper() else 7

    mixed = len(re.findall(r"[Ё-ґ][a-zA-Z]|(?<!\w)[Ё-ґ](?!\w)", text))
    return sum(cost(text[at - 1 : at], letter) for at, letter in _foreign(text)) + 10 * mixed


def _damaged_utf8(text: str) -> float:
    """This also bounds what any other reading may cost."""

    def cost(character: str) -> float:
        if (character <= "ÿ" and character.isalpha()) or "\u2010" <= character <= "€":
            return _USUAL
        return 13 if character == "\ufffd" else 10 if _WELL_KNOWN.match(character) else 26

    return sum(cost(character) for _, character in _foreign(text))


def _stray_as_western(error: UnicodeError) -> tuple[str, int]:
    """For a file that was joined from two, or edited in another program."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_STRAYS, _stray_as_western)


def _east_asian(page: str, *ranges: tuple[int, int, float], common: str = "") -> Callable[[str], float]:
    """Each standard keeps its signs, its frequent characters and its rare ones in ranges of their own."""

    def cost(character: str) -> float:
        if character in common:
            return 8
        code = int.from_bytes(character.encode(page, "replace"))
        if "\ue000" <= character <= "\uf8ff" or code < 0xA1:
            return 2 * _ODD
        # Microsoft put rare characters in the gaps of these two standards.
        if page in ("gbk", "cp949") and code & 0xFF < 0xA1:
            return _ODD
        return next((bits for first, last, bits in ranges if first <= code <= last), _ODD)

    def total(text: str) -> float:
        within_latin = len(re.findall(r"(?<=[a-zA-Z])[^\W\0-\x7f]|(?<=[^\W\0-\x7f])[a-zA-Z]", text))
        return sum(cost(character) for _, character in _foreign(text)) + _USUAL * within_latin

    return total


_SIMPLIFIED = _east_asian(
    "gbk", (0xA1A1, 0xA1BF, 8), (0xA3A1, 0xA3FE, 10), (0xB0A1, 0xD7F9, 12), (0xD8A1, 0xF7FE, 16)
)
# Big5 is in the order of strokes, and characters of few strokes are the most frequent.
_TRADITIONAL = _east_asian(
    "cp950", (0xA140, 0xA17E, 8), (0xA440, 0xAFFE, 11), (0xB040, 0xBAFE, 13.5), (0xBB40, 0xC67E, 15.5)
)
_JAPANESE = _east_asian(
    "cp932",
    (0xA6, 0xDF, 10),
    (0x8140, 0x817C, 8),
    (0x824F, 0x8396, 8),
    (0x889F, 0x9872, 12),
    (0x989F, 0xEAA4, 17),
)
_KOREAN = _east_asian("cp949", (0xA1A1, 0xA1BF, 10), (0xB0A1, 0xC8FE, 18), common=_COMMON_HANGUL)

_PAGES = (
    CodePage("cp1252", "Windows-1252 (Western)", _western),
    CodePage("gbk", "GBK (simplified Chinese)", _SIMPLIFIED),
    CodePage("cp932", "Shift JIS (Japanese)", _JAPANESE),
    CodePage("cp950", "Big5 (traditional Chinese)", _TRADITIONAL, 2),
    CodePage("cp949", "Windows-949 (Korean)", _KOREAN, 2),
    CodePage("mac_roman", "Mac Roman (Western)", _western_on_a_mac, 2),
    CodePage("cp1251", "", _other_alphabet, 2),
    CodePage("utf-8", "UTF-8 mixed with Windows-1252", _western, 4, _STRAYS),
    CodePage("utf-8", "", _damaged_utf8, 0, "replace"),
)
