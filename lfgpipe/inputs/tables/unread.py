"""Checks on ignored rows and columns that affect the data."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import vocabulary
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.parsing import coordinates
from lfgpipe.inputs.tables.parsing.parse_rows import parse_rows
from lfgpipe.inputs.tables.parsing.years import BUDDHIST_OFFSET, is_buddhist, parse_year
from lfgpipe.inputs.tables.rows import body
from lfgpipe.inputs.tallies import Tonnage, tonnes_by_row

_ROWS_OF_EVIDENCE = 1000
_QUARTER = re.compile(r"[- ]?[QT][1-4][- ]?", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"(?:[A-Z]?FY|CY|AF|EJ)[ .'’-]*(\d\d)(?:[-/–]\d\d)?|'?(\d\d)[-/–](\d\d)", re.IGNORECASE)
_LIKELY_YEARS = (1950, 2050)
_COORDINATES = ("latitude", "longitude")
_DATING = ("year", "date", "annual_waste_year")


def numbers_in(header: Header, rows: Array, read_rows: Array, reading: ReadOptions) -> pd.DataFrame:
    """Parse the numbers of skipped rows. A sample of the data rows helps to decide the decimal mark."""
    amounts = (name for name in header.found if header.known[name].kind == "number" and name not in _COORDINATES)
    found = {name: header.found[name] for name in amounts}
    found = {name: positions for name, positions in found.items() if name not in coordinates.NAMES}
    with_evidence = np.concatenate([rows, read_rows[:_ROWS_OF_EVIDENCE]])
    return parse_rows(replace(header, found=found), with_evidence, "", reading, "", Problems())[: len(rows)]


def tonnage_by_row(header: Header, reading: ReadOptions, rows: Array, read_rows: Array) -> list[Tonnage]:
    """The tonnage of each skipped row."""
    by_row = tonnes_by_row(numbers_in(header, rows, read_rows, reading))
    return [Tonnage(1, *tonnes) for tonnes in zip(*by_row, strict=True)]


def _short_year(text: str) -> int | None:
    """The year of FY21 or 21/22. Its century is a guess, which serves only to tell two years apart."""
    match = _SHORT_YEAR.fullmatch(text)
    if not match or (match[2] and (int(match[2]) + 1) % 100 != int(match[3])):
        return None
    return _LIKELY_YEARS[0] + (int(match[1] or match[2]) - _LIKELY_YEARS[0]) % 100


def _year(text: str) -> float:
    bare = _QUARTER.sub("", text)
    year = parse_year(bare) or _short_year(bare) or dates.year_of(text)
    year -= BUDDHIST_OFFSET if is_buddhist(year) else 0
    return float(year) if _LIKELY_YEARS[0] <= year <= _LIKELY_YEARS[1] else np.nan


def _years_in(header: Header, position: int, rows: Array) -> pd.Series | None:
    """The year in each row, if nearly all the column's cells are years or dates."""
    texts = body.column_text(header, position, rows).to_pandas()
    if vocabulary.meaning_of(header.titles[position], "sums", "year", "fiscal"):
        texts = texts.str.replace(r"^(\d\d)$", r"FY\1", regex=True)
    if not texts.dropna().head(20).map(_year).notna().any():
        return None
    years = texts.map({text: _year(text) for text in texts.dropna().unique()}).astype(float)
    return years if years.count() >= 0.9 * texts.count() else None


def refuse_sums_across_years(header: Header, rows: Array, group: pd.Series, file: str, setting: str) -> None:
    """Raises InputError if no year is read, and an unread column gives several to the rows of one `group`."""
    if header.years or any(name in header.found for name in _DATING):
        return
    for position in (*header.unused(), *header.ignored, *header.set_aside):
        if (years := _years_in(header, position, rows)) is None:
            continue
        first = years.groupby(group.to_numpy()).transform("first")
        if len(odd := np.flatnonzero(abs(years - first) > 0)):
            title, at = header.titles[position], odd[0]
            raise InputError(
                f"{file}, row {header.grid.lines[rows[at]]}, column '{title}': `{setting}.sum_rows` would add "
                f"{years[at]:.0f} to {first[at]:.0f}, and years are never added up. Under `{setting}.columns`, write "
                f"`annual_waste_year: {title}`, or choose one year with `keep`. If this is not the year of the "
                "tonnage, map the column that is, or remove this one. Years of two digits need `values`, such as "
                "{FY21: 2021}."
            )
