"""Detecting a text's encoding: by its byte order mark, as valid UTF-8, or as the most plausible code page."""

import codecs
import re
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import IO

from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files import languages

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# From the letter before a byte beyond ASCII to the word's end. The second byte of a character may look like ASCII.
_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][0-9@-\xff]*")
# As in m³ and Nº. Other code pages have letters there.
_USUAL_SIGN = re.compile(r"(?:(?<=m)[²³]|(?<![A-MO-Za-mo-z])[ºª])(?![^\W\d])")
_BLOCK_BYTES = 1 << 16
_SAMPLE_WORDS = 5000
_SAMPLE_BYTES = 4000
# So many valid characters of UTF-8, and no more faults than that, do not come about by chance.
_SURELY_UTF_8 = 12
_DAMAGE_COST = 10
_COUNTRY_BONUS = 10


@dataclass(frozen=True)
class _CodePage:
    title: str
    script: str  # as in data/words/characters.csv
    prior_cost: float  # breaks ties in very short texts
    countries: str = ""  # where the code page is the usual one


_CODE_PAGES = {
    "cp1252": _CodePage("Western European", "western", 0),
    "cp1254": _CodePage("Turkish", "turkish", 0.5, "AZE TUR"),
    "cp1250": _CodePage("Central European", "central_european", 1, "BIH CZE HRV HUN MNE POL ROU SRB SVK SVN"),
    "cp1251": _CodePage("Cyrillic", "cyrillic", 3, "BGR BLR KAZ KGZ MKD RUS SRB UKR"),
    "cp1253": _CodePage("Greek", "greek", 4, "CYP GRC"),
    "cp1256": _CodePage("Arabic", "arabic", 4, "DZA EGY IRN IRQ JOR LBN MAR SAU TUN"),
    "cp874": _CodePage("Thai", "thai", 4, "THA"),
    "gb18030": _CodePage("simplified Chinese", "simplified_chinese", 2, "CHN SGP"),
    "cp950": _CodePage("traditional Chinese", "traditional_chinese", 3, "HKG MAC TWN"),
    "cp932": _CodePage("Japanese", "japanese", 3, "JPN"),
    "euc_jp": _CodePage("Japanese", "japanese", 5, "JPN"),
    "cp949": _CodePage("Korean", "korean", 3, "KOR"),
}
_ASIAN = ("cp874", "gb18030", "cp950", "cp932", "euc_jp", "cp949")


@dataclass(frozen=True)
class Encoding:
    name: str
    sample: bytes = b""  # the words that a guess rests on
    others: tuple[str, ...] = ()  # the code pages that fit less well, best first

    @property
    def is_guess(self) -> bool:
        return bool(self.sample)

    def _example(self, name: str) -> str:
        return self.sample.decode(name, "replace")[:30].strip()

    def warning(self, setting: str) -> str:
        """The warning for a guessed encoding, with a sample of the decoded text and the next best guess."""
        own = self._example(self.name)
        other = next((name for name in self.others if self._example(name) != own), self.others[0])
        return (
            f"Not UTF-8; read as {self.name} ({_CODE_PAGES[self.name].title}), which gives '{own}'. If that is "
            f"garbled, set `{setting}.encoding`: the next best is {other} ({_CODE_PAGES[other].title})."
        )


def _sample(data: bytes) -> bytes:
    """The distinct non-ASCII words from anywhere in the file."""
    words = dict.fromkeys(found[0] for found in islice(_WORD.finditer(data), _SAMPLE_WORDS))
    joined = b" ".join(words)
    end = joined.find(b" ", _SAMPLE_BYTES, 2 * _SAMPLE_BYTES)
    return joined[: end if end > 0 else 2 * _SAMPLE_BYTES]


def _cost(text: str, page: _CodePage) -> float:
    text = _USUAL_SIGN.sub(" ", text)
    lowest = min(language.cost(text) for language in languages.written_in(page.script))
    return page.prior_cost + languages.capitals_cost(text) + lowest


def _guess_code_page(data: bytes, country: str | None) -> Encoding:
    """The code page under which the bytes look most like one language. In a close case the country's own wins."""
    sample = _sample(data)
    costs = {name: _cost(sample.decode(name, "replace"), page) for name, page in _CODE_PAGES.items()}
    for name in (name for name, page in _CODE_PAGES.items() if country in page.countries.split()):
        costs[name] -= _COUNTRY_BONUS
    best, *others = sorted(costs, key=costs.__getitem__)
    return Encoding(best, sample, tuple(others))


def _is_damaged_utf_8(data: bytes, guess: Encoding) -> bool:
    """A code page seldom spells valid UTF-8 by chance, but a few Asian characters may."""
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * faults:
        return False
    as_utf_8, as_guessed = guess.sample.decode("utf-8", "ignore"), guess.sample.decode(guess.name, "replace")
    valid = sum(not character.isascii() for character in as_utf_8)
    if guess.name not in _ASIAN or valid >= _SURELY_UTF_8 or "\ufffd" in as_guessed:
        return True
    utf_8_cost = min(_cost(as_utf_8, page) for page in _CODE_PAGES.values()) + _DAMAGE_COST * faults
    return utf_8_cost < _cost(as_guessed, _CODE_PAGES[guess.name])


def excerpt(stream: IO[bytes]) -> bytes:
    """A sample of a long file for `find_encoding`. After the first block, ASCII blocks keep only line feeds."""
    first, blocks = stream.read(_BLOCK_BYTES), iter(partial(stream.read, _BLOCK_BYTES), b"")
    return b"".join([first, *(b" " + b"\n" * block.count(b"\n") if block.isascii() else block for block in blocks)])


def find_encoding(data: bytes, file: str, country: str | None = None) -> Encoding:
    """Detect the encoding of the data. Raises InputError for damaged UTF-8."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return Encoding(name)
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) / 8:
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as fault:
        guess = _guess_code_page(data, country)
        if _is_damaged_utf_8(data, guess):
            row = data.count(b"\n", 0, fault.start) + 1
            raise InputError(
                f"{file}, row {row}: a byte that is not UTF-8, in a file that otherwise is. Retype that cell."
            ) from None
        return guess
    return Encoding("utf-8")


def not_valid(encoding: str, place: str, setting: str) -> InputError:
    """The error for text that its encoding cannot decode."""
    return InputError(
        f"{place}: not valid {encoding} text. Save it as UTF-8, or set `{setting}.encoding`: such as cp1252 (Western "
        "European), cp1251 (Cyrillic), gb18030 or cp950 (Chinese), cp932 (Japanese), cp949 (Korean) or cp874 (Thai)."
    )
