"""Scoring a text against each language. The cost is roughly the negative log of the text's probability.

The characters are in data/words/characters.csv. They and the costs are our own, and serve only to choose a code page.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from lfgpipe.core.text import vocabulary

_ASCII_COST = 3.0
_ACCENT_COST = 5.0
_SIGN_COST = 6.5
_COMMON_CHARACTER_COST = 6.0
_ODD_PATTERN_COST = 7.0
_FOREIGN_COST = 16.0

_ACCENTS_IN_A_ROW = r"(?<=[^\x00-\x7f]{3})[^\x00-\x7f]"
_BESIDE_LATIN = r"(?<=[A-Za-z])[^\W\x00-\x7f]|[^\W\x00-\x7f](?=[A-Za-z])"
# A Thai vowel sign or tone mark follows a consonant, and a leading vowel stands before one.
_MISPLACED_THAI = r"(?<![ก-ฮ])[ัิ-ู็]|(?<![ก-ฮัิ-ู])[่-์]|(?<![ก-ฮ่-๋])[าำ]|[เ-ไ](?![ก-ฮ])"

# Non-Latin alphabet → sequences that it never has
_ODD_PATTERNS = {
    "cyrillic": _BESIDE_LATIN,
    "greek": _BESIDE_LATIN + r"|ς(?=\w)",
    "arabic": _BESIDE_LATIN + r"|ة(?=\w)",
    "thai": f"{_BESIDE_LATIN}|{_MISPLACED_THAI}",
}
# East Asian script → character set and blocks. Those of Japanese are kana, kanji (two) and half-width kana.
_CHARACTER_SETS = {
    "simplified_chinese": ("gb2312", {(0xB0A1, 0xD7FE): 9.0, (0xD8A1, 0xF7FE): 12.0}),
    "traditional_chinese": ("big5", {(0xA440, 0xC67E): 9.3, (0xC940, 0xF9D5): 13.5}),
    "korean": ("euc_kr", {(0xB0A1, 0xC8FE): 9.5, (0xCAA1, 0xFDFE): 13.5}),
    "japanese": (
        "shift_jis",
        {(0x829F, 0x8396): 6.0, (0x889F, 0x9872): 9.0, (0x989F, 0xEAA4): 13.0, (0xA6, 0xDF): 6.0},
    ),
}


def _ranked(letters: str) -> dict[str, float]:
    """The costs of an alphabet that is listed from its commonest letter to its rarest. A capital costs more."""
    weights = [0.1 + math.exp(-3 * rank / len(letters)) for rank in range(len(letters))]
    costs = {letter: math.log(sum(weights) / weight) for letter, weight in zip(letters, weights, strict=True)}
    return {letter.upper(): cost + 0.7 for letter, cost in costs.items()} | costs


@dataclass(frozen=True)
class Language:
    costs: Mapping[str, float]  # of single characters
    odd_pattern: str  # matches sequences that the language never has
    # National character sets put the characters in daily use in a block of their own.
    character_set: str = "ascii"
    blocks: Mapping[tuple[int, int], float] = field(default_factory=dict)  # first and last code → cost

    def _character_cost(self, character: str) -> float:
        if character.isascii():
            return _ASCII_COST
        if character in self.costs:
            return self.costs[character]
        code = int.from_bytes(character.encode(self.character_set, "ignore"))
        return next((cost for (first, last), cost in self.blocks.items() if first <= code <= last), _FOREIGN_COST)

    def cost(self, text: str) -> float:
        """The cost of the text: lower if it looks more like this language."""
        characters = sum(count * self._character_cost(character) for character, count in Counter(text).items())
        return characters + _ODD_PATTERN_COST * len(re.findall(self.odd_pattern, text))


def capitals_cost(text: str) -> float:
    """The penalty for capitals that follow a small letter, which are common only in misdecoded text."""
    pairs = (text[found.start() : found.start() + 2] for found in re.finditer(r"(?=\w[^\0-\x7f]|[^\0-\x7f]\w)", text))
    return _ODD_PATTERN_COST * sum(pair[0].islower() and pair[1].isupper() for pair in pairs)


def _characters(script: str) -> list[str]:
    return [row["characters"] for row in vocabulary.rows("characters") if row["script"] == script]


def _language(script: str, characters: str) -> Language:
    signs = dict.fromkeys("".join(_characters("signs")), _SIGN_COST)
    if script in _CHARACTER_SETS:
        common = dict.fromkeys(characters, _COMMON_CHARACTER_COST)
        return Language(signs | common, _BESIDE_LATIN, *_CHARACTER_SETS[script])
    if script in _ODD_PATTERNS:
        return Language(signs | _ranked(characters), _ODD_PATTERNS[script])
    return Language(signs | dict.fromkeys(characters + characters.upper(), _ACCENT_COST), _ACCENTS_IN_A_ROW)


@cache
def written_in(script: str) -> list[Language]:
    """A language for each of the script's rows in characters.csv."""
    return [_language(script, characters) for characters in _characters(script)]
