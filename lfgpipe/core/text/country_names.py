"""The codes and names that ISO, Eurostat, the OECD, the World Bank and the UN give to countries and to their totals."""

import re
from functools import cache, lru_cache

from lfgpipe.core.parameter_tables import countries, read_rows
from lfgpipe.core.paths import DATA
from lfgpipe.core.text.names import plain

_TOTAL = "total"  # stands for a group of countries in country_names.csv
# The groups whose codes and names change with their members, such as EU27_2020 and "Euro area - 19 countries"
_GROUP = re.compile(
    r"(EU|EA|EEA)[-_ ]?(\d|$)|OECD|OCDE|Euro(pean Union|pean Economic| ?area)|Europäische Union|Union européenne"
    r"|.*\((excluding high income|IDA & IBRD.*)\)$",
    re.IGNORECASE,
)
NAMIBIA = {"NA": "NAM"}
_ABBREVIATIONS = {"rep": "republic", "dem": "democratic", "st": "saint"}


def _words(name: str) -> frozenset[str]:
    """A name's words in any order, so that "Korea, Rep." is "the Republic of Korea"."""
    words = map(plain, re.split(r"[\s,()&-]+", name))
    return frozenset(_ABBREVIATIONS.get(word, word) for word in words) - {"", "the", "of", "and"}


@cache
def _meanings() -> dict[str | frozenset[str], str]:
    """A name, both made plain and as its words → the alpha-3 code, or `_TOTAL`."""
    names = {row["subregion"]: _TOTAL for row in countries().values()}
    for row in read_rows(DATA / "geo" / "country_names.csv"):
        names |= dict.fromkeys(row["names"].split("|"), row["country"])
    names |= {row[key]: code for code, row in countries().items() for key in ("name", "iso2", "m49", "country")}
    meanings = {key: meaning for name, meaning in names.items() for key in (plain(name), _words(name)) if key}
    del meanings["na"], meanings[frozenset({"na"})]  # By itself, it more often means 'not available' than Namibia.
    return meanings


@lru_cache(maxsize=1 << 12)
def _meaning(name: str) -> str | None:
    meaning = _meanings().get(plain(name)) or _meanings().get(_words(name))
    return meaning or (_TOTAL if _GROUP.match(name) else None)


def _with_three_digits(number: str) -> str:
    return number.removesuffix(".0").zfill(3)


def is_number(name: str) -> bool:
    return name.removesuffix(".0").isdecimal()


def country_of(name: str, numbered: bool = False) -> str | None:
    """The alpha-3 code of a country's name or code. A number is one of the UN's M49 codes only if `numbered`."""
    if is_number(name):
        name = _with_three_digits(name) if numbered else ""
    elif plain(name).isdecimal():  # such as -4 or 6.16
        return None
    return None if (meaning := _meaning(name)) == _TOTAL else meaning


def countries_in_column(names: list[str], numbered: bool) -> dict[str, str | None]:
    """The alpha-3 code of each of a column's distinct names. NA is Namibia if all the others are two-letter codes."""
    codes = {name: country_of(name, numbered) for name in names}
    others = [name for name in names if name != "NA"]
    is_by_code = bool(others) and all(len(name) == 2 and name.isalpha() and codes[name] for name in others)
    return codes | NAMIBIA if is_by_code else codes


def is_total(name: str, numbered: bool = False) -> bool:
    """Whether a name or code is that of a group of countries."""
    if plain(name).isdecimal():
        return numbered and _meaning(_with_three_digits(name)) == _TOTAL
    return _meaning(name) == _TOTAL


def are_un_numbers(names: list[str]) -> bool:
    """Whether a column holds the UN's M49 codes. A file's own numbers for countries mostly start at 1."""
    numbers = [name for name in names if is_number(name)]
    has_three_digits = any(len(number.removesuffix(".0")) == 3 for number in numbers)
    return has_three_digits and all(_meaning(_with_three_digits(number)) for number in numbers)
