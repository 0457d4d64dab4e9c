"""The multilingual words in data/words, for the reader and the draft. The files are read once, on first use.

A row lists the words of one meaning in one language. Its `used_by` names the uses that act on those words, or is `all`.
The marks `*` and `=` are for the draft; the look-ups here ignore them. docs/extending.md describes the format.
"""

import csv
import re
from collections.abc import Collection, Iterator
from functools import cache

from lfgpipe.core.paths import DATA
from lfgpipe.core.text.names import plain

TABLES = ("headers", "units", "values", "periods", "dates")
# The label of a totals row, as a template for `regex`
TOTAL = "@rows:before_total?@rows:total"
_PLACEHOLDER = re.compile(r"@(\w+):(\w+(?:,\w+)*)")


@cache
def rows(table: str) -> list[dict[str, str]]:
    with (DATA / "words" / f"{table}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def entries(use: str, *tables: str, meanings: Collection[str] = ()) -> Iterator[tuple[str, str, str]]:
    """(word with its marks, meaning, language) for each word that the use acts on, optionally of some meanings."""
    for row in (row for table in tables for row in rows(table) if not meanings or row["meaning"] in meanings):
        if row["used_by"] == "all" or use in row["used_by"].split():
            yield from ((word, row["meaning"], row["language"]) for word in row["words"].split("|") if word)


@cache
def words(use: str, *meanings: str) -> dict[str, str]:
    """Word → its meaning, for the words with one of the meanings."""
    return {word.strip("*="): meaning for word, meaning, _ in entries(use, *TABLES, meanings=meanings)}


@cache
def _plain_words(use: str, *meanings: str) -> dict[str, str]:
    return {plain(word): meaning for word, meaning in words(use, *meanings).items()}


def meaning_of(text: str, use: str, *meanings: str) -> str | None:
    """Which of the meanings the whole text has, ignoring case, accents, spaces and punctuation."""
    return _plain_words(use, *meanings).get(plain(text))


def occurs_in(text: str, use: str, *meanings: str) -> bool:
    """Whether any part of the text is a word with one of the meanings, compared as in `meaning_of`."""
    return any(map(plain(text).__contains__, _plain_words(use, *meanings)))


def _alternatives(placeholder: re.Match[str]) -> str:
    longest_first = sorted(words(placeholder[1], *placeholder[2].split(",")), key=len, reverse=True)
    pattern = "|".join(re.escape(word.replace("_", " ")) for word in longest_first)
    # East Asian labels are spaced out to fill a cell, so one space stands for any number.
    return "(?:" + re.sub("(?<=[\u3400-\ud7af])\\\\ ", r"\\s+", pattern or "$x") + ")"  # $x never matches


@cache
def regex(template: str) -> re.Pattern[str]:
    """Compile a regular expression in which `@use:meaning,meaning` matches any such word, exactly as it is spelt."""
    return re.compile(_PLACEHOLDER.sub(_alternatives, template))
