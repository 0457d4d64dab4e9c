"""Parsing dates, and the days that each gas reading covers."""

import calendar
import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of
from lfgpipe.core.columns import FIRST_YEAR, LAST_YEAR
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import vocabulary

MONTHS = tuple(map(str, range(1, 13)))  # their meanings in data/words/periods.csv
_CLOCK = r"(?:[ T]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:Z|[+-]\d\d:?\d\d|[AP]M)?)?"
_NAME = rf"(?P<name>@dates:{','.join(MONTHS)})[a-z]*\.?"
_FORMS = [
    f"(?i){form}{_CLOCK}"
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>0?[1-9]|1[0-2])(?:[-/.](?P<day>\d{1,2}))?",
        r"(?P<either>\d{1,2})[-/.](?P<other>\d{1,2})[-/.](?P<year>\d{4})",
        r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>\d{4})",
        rf"(?:(?P<day>\d{{1,2}})\.?[- ])?{_NAME}[- ](?:(?P<day_after>\d{{1,2}}),? )?(?P<year>\d{{4}})",
    )
]


class Date(NamedTuple):
    """A parsed date. With `order_unknown`, as in 03/04/2020, `day` holds the first number and `month` the second."""

    year: int
    month: int
    day: int | None
    order_unknown: bool = False


def parse(text: str) -> Date | None:
    """Parse a date. None if the text is not a date, or has a two-digit year."""
    match = next(filter(None, (vocabulary.regex(form).fullmatch(text) for form in _FORMS)), None)
    if not match:
        return None
    parts = match.groupdict()
    if "either" in parts:
        return Date(int(parts["year"]), int(parts["other"]), int(parts["either"]), order_unknown=True)
    month = int(vocabulary.meaning_of(parts.get("name", ""), "dates", *MONTHS) or parts["month"])
    day = parts.get("day") or parts.get("day_after")
    return Date(int(parts["year"]), month, int(day) if day else None)


def year_of(text: str) -> float:
    """The year of a date; NaN if the text is not a date."""
    date = parse(text)
    return float(date.year) if date else np.nan


def day_comes_first(dates: list[Date]) -> bool | None:
    """Infer the order of day and month from a number above 12, or a constant 1. None if undecided."""
    firsts, seconds = {date.day or 0 for date in dates}, {date.month for date in dates}
    if max(firsts, default=0) > 12 or all(date.day == date.month for date in dates):
        return True
    if max(seconds) > 12:
        return False
    if len(dates) > 1 and {1} in (firsts, seconds):
        return firsts == {1}
    return None


def days_of(date: Date | None, day_first: bool) -> tuple[float, float, float]:
    """(year, first day, the day after the last), with 1 January as day 0. NaN if there is no such date."""
    if date is None or not FIRST_YEAR <= date.year <= LAST_YEAR:
        return np.nan, np.nan, np.nan
    swapped = date.order_unknown and (date.month > 12 or (not day_first and (date.day or 0) <= 12))
    month, day = (date.day or 0, date.month) if swapped else (date.month, date.day)
    try:
        first = datetime.date(date.year, month, 1 if day is None else day).timetuple().tm_yday - 1
    except ValueError:
        return np.nan, np.nan, np.nan
    return date.year, first, first + (calendar.monthrange(date.year, month)[1] if day is None else 1)


def date_readings(gas: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Give each row with a date or a month its `year`, `first_day` and `end_day`."""
    if "date" not in gas and "month" not in gas:
        return gas
    by_month = gas[column_of(gas, "month").notna() & column_of(gas, "year").notna()]
    months = pd.Series(
        [f"{y:.0f}-{m:.0f}" for y, m in zip(column_of(by_month, "year"), column_of(by_month, "month"), strict=True)],
        by_month.index,
        dtype=TEXT,
    )
    texts = column_of(gas, "date").astype(TEXT).fillna(months)
    dates = {text: parse(text) for text in texts.dropna().unique()}

    day_first = day_comes_first([date for date in dates.values() if date and date.order_unknown])
    if day_first is None:
        message = "Dates such as 03/04/2021 were read with the day first. Write them as 2021-04-03 to be sure."
        problems.note("warning", "date_order_assumed", gas["file"].iloc[0], message, column="date")
    days = [days_of(date, day_first is not False) for date in dates.values()]
    found = pd.DataFrame(days, list(dates), ["year", "first_day", "end_day"], dtype=float)
    found = found.reindex(texts).set_axis(gas.index)

    bad = texts.notna() & (column_of(gas, "year").fillna(found["year"]) != found["year"])
    problems.add(
        "error", "not_a_date", gas, "date", "is not a date in the row's year. Write it as 2021-03-15.", where=bad
    )
    return gas.assign(**found.assign(year=found["year"].fillna(column_of(gas, "year"))))
