"""Detecting periods other than a year in a text: a month, a quarter, a half, or a span of years."""

import re
import unicodedata
from typing import NamedTuple

from lfgpipe.core.text import vocabulary
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import listed, quoted
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.waste import dating
from lfgpipe.inputs.tables.parsing.years import parse_year

_MONTHS_OF = {"sixth": 2, "quarter": 3, "third": 4, "half": 6, "whole": 12}
_MONTH = r"(?<!\d)(1[0-2]|0?[1-9])(?!\d)"
_YEAR = r"(?<!\d)(?:19|20)\d\d(?!\d)"
_DAY = r"(?<!\d)[0-3]?\d(?!\d)"
_NUMBERED = (
    rf"{_MONTH}\s*(?:(?:[-–~]|@draft:month_range)\s*{_MONTH}\s*)?@draft:month_sign|@draft:before_month {_MONTH}"
    rf"|{_YEAR}[-/.m]{_MONTH}|{_MONTH}[-/.]{_YEAR}"
)
_DATE = rf"{_DAY}[-/.]{_DAY}[-/.]{_YEAR}|{_YEAR}[-/.]{_DAY}[-/.]{_DAY}|\d@draft:month_sign\s*{_DAY}@draft:day_sign"
_WRITTEN_DATE = rf"{_DAY}@draft:ordinal? (?:@draft:date_joiner )?(?:[^\W\d]+ (?:@draft:date_joiner )?)?{_YEAR}"


class Period(NamedTuple):
    """The period that a figure covers, and the evidence for it."""

    months: int
    source: str

    @property
    def length(self) -> str:
        return f"{self.months // 12} years" if self.months > 12 else f"{self.months} of 12 months"


def _named_months(text: str) -> list[int]:
    """The months that a text names, with January as 1, in their order in the text."""
    spaced = meanings.normalised(text)
    terms = [term for term in meanings.terms_in(text, "periods") if term.meaning.isdigit()]
    if named := sorted({(m.start(), int(term.meaning)) for term in terms for m in re.finditer(term.pattern, spaced)}):
        return [month for _, month in named]
    text = unicodedata.normalize("NFKC", text).lower()
    found = (match for match in vocabulary.regex(_NUMBERED).finditer(text) if not parse_year(match[0]))
    return [int(month) for match in found for month in match.groups() if month]


def months_in(text: str) -> int | None:
    """How many months a text names. None if it names no part of a year."""
    terms, named = meanings.terms_in(text, "periods"), _named_months(text)
    if len(named) > 1:
        return (named[-1] - named[0]) % 12 + 1
    for term in terms:
        count = re.search(rf"{_MONTH} ?{term.stem}", meanings.normalised(text))
        if term.meaning == "months" and count:
            return int(count[1])
    lengths = [_MONTHS_OF[term.meaning] for term in terms if term.meaning in _MONTHS_OF]
    if named and not lengths and "until" in meanings.meanings(text):
        return named[0]  # counted from January
    return min(lengths, default=1 if named else None)


def is_bounded(text: str) -> bool:
    """Whether a text gives the start of its period, as a range or a whole year does."""
    is_whole = any(term.meaning == "whole" for term in meanings.terms_in(text, "periods"))
    return is_whole or len(_named_months(text)) > 1 or len(dating.years_in(text)) > 1


def months_of(field: Field) -> int | None:
    """The part of a year that a column's header names."""
    return min((months for cell in field.stack if (months := months_in(cell)) and months < 12), default=None)


def names_a_day(text: str) -> bool:
    """Whether a text has one date, such as 31/12/2022 or 31 March 2022."""
    if dates := vocabulary.regex(_DATE).findall(text):
        return len(dates) == 1
    has_day = vocabulary.regex(_WRITTEN_DATE).search(meanings.normalised(text))
    return (
        bool(has_day) and not is_bounded(text) and any(t.meaning.isdigit() for t in meanings.terms_in(text, "periods"))
    )


def _span(texts: tuple[str, ...]) -> int | None:
    """The months from the first year that the texts name to the last."""
    years = dating.years_in(*texts)
    if len(years) < 2:
        return None
    named = _named_months(" ".join(texts))
    return 12 * (years[-1] - years[0]) + (named[-1] - named[0] + 1 if len(named) > 1 else 12)


def months_short(season: Field) -> int | None:
    """The months that the cells of a column of months or quarters cover, if they are fewer than a year's."""
    numbered = months_of(season) or int("month" in season.meanings)
    lengths = [months_in(text) or (numbered if len(text) < 4 else 0) for text in season.distinct[:12]]
    return sum(lengths) if lengths and all(lengths) and sum(lengths) < 12 else None


def _of_rows(table: Table) -> Period | None:
    """The months that a column of months or quarters covers in the whole list."""
    for field in (field for field in table.fields if field.means("season")):
        if months := months_short(field):
            return Period(months, f"{field.label} has only {listed(field.distinct)}")
    return None


def _of_titles(field: Field, table: Table) -> Period | None:
    """The period in a title. Dates of issue are ignored, and so are spans if the figures have their own year."""
    is_dated = bool(dating.years_in(*field.stack) or dating.year_field(table))
    for text in (*table.captions, table.file_name):
        months = None if names_a_day(text) or "paperwork" in meanings.meanings(text) else months_in(text)
        if months := (None if is_dated else _span((text,))) or months:
            return Period(months, f"the title or name {quoted(text)} says so")
        is_dated = is_dated or bool(dating.years_in(text))
    return None


def period_of(field: Field, table: Table) -> Period | None:
    """The period that a column's figures seem to cover. None for a year."""
    own = _span(field.stack) or months_of(field) or next(filter(None, map(months_in, field.stack)), None)
    period = Period(own, "its header says so") if own else _of_rows(table) or _of_titles(field, table)
    return period if period and period.months != 12 else None
