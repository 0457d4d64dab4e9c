"""The meanings of the words in a header or a cell, by the vocabulary in data/words.

There `word*` is a prefix, `*word` a suffix and `=word` a whole cell. Chinese, Japanese, Korean and Thai words match
anywhere. A phrase hides the words inside it, so that 'non-hazardous' is not 'hazardous'.
"""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from lfgpipe.core.text import vocabulary

_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_LONGEST_TEXT = 300


class Term(NamedTuple):
    """One word of a table."""

    stem: str
    pattern: str
    meaning: str
    language: str


@lru_cache(maxsize=1 << 14)
def normalised(text: str) -> str:
    """Words in lower case and without accents, with one space between them."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=\d{4})", " ", text[:_LONGEST_TEXT])
    text = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i").replace("ł", "l").replace("đ", "dj"))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    text = text.replace("/", " per ").replace("%", " percent ")
    return " ".join(re.sub(f"[^\\w{_UNSPACED}]|_", " ", text).split())


def _term(word: str, meaning: str, language: str) -> Term:
    stem = normalised(word)
    if word.startswith("="):
        return Term(stem, f"^{stem}$", meaning, language)
    if re.search(f"[{_UNSPACED}]", stem):
        return Term(stem, stem, meaning, language)
    letter = f"[^\\s{_UNSPACED}]"
    before = f"{letter}*" if word.startswith("*") else f"(?<!{letter})"
    after = f"{letter}*" if word.endswith("*") else f"(?!{letter})"
    return Term(stem, before + stem + after, meaning, language)


@cache
def places() -> dict[str, dict[str, str]]:
    """Country → its row: a language specific to the country, its usual map grids and some of its regions."""
    return {row["country"]: row for row in vocabulary.rows("places")}


@cache
def _terms(table: str) -> list[Term]:
    """The words of `places`, of `periods`, or of `headers`, which here includes the units and the values."""
    if table == "places":
        return [
            _term(word, code, row["language"]) for code, row in places().items() for word in row["words"].split("|")
        ]
    tables = ("headers", "units", "values") if table == "headers" else (table,)
    return [_term(*entry) for entry in vocabulary.entries("draft", *tables)]


@cache
def languages() -> list[str]:
    """The language codes, in the order of the vocabulary."""
    return list(dict.fromkeys(term.language for term in _terms("headers")))


@lru_cache(maxsize=1 << 14)
def terms_in(text: str, table: str = "headers") -> tuple[Term, ...]:
    """The table's words that the text holds."""
    text = normalised(text)
    spans = [(m.span(), term) for term in _terms(table) if term.stem in text for m in re.finditer(term.pattern, text)]
    return tuple(
        term
        for (start, end), term in spans
        if not any(a <= start and end <= b and b - a > end - start for (a, b), _ in spans)
    )


def meanings(*texts: str) -> frozenset[str]:
    return frozenset(term.meaning for text in texts for term in terms_in(text))


def having(meaning: str, texts: list[str]) -> list[str]:
    """The texts that contain a word with this meaning. A prefilter keeps it fast for many texts."""
    stems = re.compile("|".join(term.stem for term in _terms("headers") if term.meaning == meaning))
    return [text for text in texts if stems.search(normalised(text)) and meaning in meanings(text)]


def is_only(text: str, *wanted: str) -> bool:
    """Whether the text has a word with one of these meanings, and no other word."""
    rest = whole = normalised(text)
    for term in sorted(terms_in(text), key=lambda term: -len(term.stem)):
        if term.meaning in wanted:
            rest = re.sub(term.pattern, "", rest)
    return bool(whole) and not rest.strip()
