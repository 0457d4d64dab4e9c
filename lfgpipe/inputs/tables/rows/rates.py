"""Rates, such as tonnes a day, under `sum_rows`: those of origins are added, and those of periods averaged."""

import calendar
import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.names import plain
from lfgpipe.core.text.unit_words import parse_unit
from lfgpipe.core.units import DAYS_PER_YR
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.tables.rows.addends import Addends

# The meaning of a header → its periods in a year. 0 stands for periods whose length only the cells can tell.
_PER_YEAR = {"month": 12, "quarter": 4, "half": 2, "week": 52, "period": 0, "date": 0, "day": 0}
_CODES = {12: r"\d+@rates:month_sign|m(0\d|1[0-2])", 4: r"\d*[qt][1-4]\d*|[1-4]o?[qt](rim\w*)?\d*", 2: r"\d*h[12]\d*"}
# The meanings of headers that split a site's flow by its source
_SOURCES = ("origin", "town", "waste", "type", "device")
_DAYS_IN_MONTH = {month: calendar.monthrange(2001, month)[1] for month in range(1, 13)}
_YEARS = ("year", "annual_waste_year")


class _Periods(NamedTuple):
    """A column that gives each row's period of the year."""

    title: str
    labels: pd.Series
    per_year: int  # 0 if unknown
    months: pd.Series | None = None  # 1 to 12, if the periods are months that are known


def _unit_period(addends: Addends, name: str) -> str | None:
    """The period of a flow's unit, if it is shorter than a year."""
    header = addends.header
    if name.endswith("_per_h"):
        return "h"
    keys = header.parts(name) if name in header.found else [name]
    units = filter(None, (parse_unit(header.source(key).unit or "") for key in keys))
    return next((period for unit in units if (period := unit.name.partition("/")[2]) not in ("", "yr")), None)


def _of_dates(title: str, labels: pd.Series, written: dict[str, dates.Date]) -> _Periods:
    """Periods from a column of dates. Their length is the median step between the dates."""
    day_first = dates.day_comes_first([date for date in written.values() if date.order_unknown]) is not False
    starts = {text: dates.days_of(date, day_first)[:2] for text, date in written.items()}
    if np.isnan(list(starts.values())).any():
        return _Periods(title, labels, 0)
    days = {text: datetime.date(int(y), 1, 1) + datetime.timedelta(day) for text, (y, day) in starts.items()}
    steps = np.diff(sorted({day.toordinal() for day in days.values()}))
    step = np.median(steps) if len(steps) else 0
    lengths = {DAYS_PER_YR: (1, 1), 52: (7, 7), 12: (28, 31), 4: (89, 92), 2: (181, 184)}
    per_year = next((count for count, (low, high) in lengths.items() if low <= step <= high), 0)
    months = labels.map({text: day.month for text, day in days.items()}) if per_year == 12 else None
    return _Periods(title, labels.map(days), per_year, months)


def _month_number(text: str) -> int | None:
    if text.isdecimal():
        return int(text) if int(text) in _DAYS_IN_MONTH else None
    return date.month if (date := dates.parse(f"{text} 2001")) else None


def _names_period(text: str, per_year: int) -> bool:
    """Whether a cell is a month's name or a code such as Q1, for this number of periods in a year."""
    is_month = per_year == 12 and vocabulary.meaning_of(re.sub(r"\d+$", "", plain(text)), "rates", *dates.MONTHS)
    return bool(is_month or vocabulary.regex(_CODES[per_year]).fullmatch(plain(text)))


def _periods_in(title: str, labels: pd.Series, is_year: bool) -> _Periods | None:
    """None unless the header or the cells show that the column holds periods."""
    texts = labels.dropna().unique().tolist()
    meanings = {vocabulary.meaning_of(word, "rates", *_PER_YEAR) for word in (title, *re.split(r"[\s_/()]+", title))}
    named = next((count for meaning, count in _PER_YEAR.items() if meaning in meanings), None)
    if all(map(dates.parse, texts)):
        periods = _of_dates(title, labels, {text: date for text in texts if (date := dates.parse(text))})
        return periods if is_year or named is not None or periods.per_year else None
    if not vocabulary.meaning_of(title, "rates", *_PER_YEAR):
        named = None  # 'Tonnes per month' holds no months
    shown = next((count for count in _CODES if all(_names_period(text, count) for text in texts)), None)
    if is_year or (per_year := shown or named) is None:
        return None
    months = labels.map({text: _month_number(text) for text in texts}) if per_year == 12 else None
    return _Periods(title, labels, per_year, None if months is None or months.isna().any() else months)


def _finest_periods(addends: Addends) -> _Periods | None:
    """Among the period columns that vary within a sum: one of unknown length, else the shortest."""
    of_year = [position for name in _YEARS for position in addends.header.found.get(name, ())]
    found = []
    for position in (*of_year, *addends.unread):
        labels = addends.texts(position)
        if labels.groupby(addends.group).nunique().max() > 1:
            found.append(_periods_in(addends.header.titles[position], labels, position in of_year))
    return max(filter(None, found), key=lambda periods: periods.per_year or np.inf, default=None)


def _refuse_unless_timed(addends: Addends, periods: _Periods, unit_period: str) -> None:
    """Raises InputError unless each row's share of the year is known."""
    place = f"{addends.file}, column '{periods.title}': `{addends.setting}.sum_rows` would add up rates"
    if unit_period == "h":
        raise InputError(
            f"{place} of different periods, as if each flowed all year. Map this column to `month` or `date` under "
            f"`{addends.setting}.columns`, with `values` for names or quarters, so that each counts for its own time."
        )
    most = periods.labels.groupby(addends.group).nunique().max()
    is_undated = periods.labels.isna().to_numpy() & (addends.frame[addends.flows] > 0).any(axis=1).to_numpy()
    if most > periods.per_year + (periods.per_year > 12) or is_undated.any():
        rows = f" ({some_rows(addends.frame['row'][is_undated])})" if is_undated.any() else ""
        raise InputError(
            f"{place} per {unit_period} of periods whose length is not clear{rows}. Give each row a month or a "
            "quarter, or give the tonnes of each period with `unit: t`, or keep one row with the year's mean rate."
        )


def _shares_of_year(periods: _Periods, unit_period: str) -> Array:
    """A month is a twelfth of a year for a rate per month, and counts by its days for any other."""
    if periods.months is not None and unit_period != "month":
        return np.asarray(periods.months.map(_DAYS_IN_MONTH), dtype=float) / DAYS_PER_YR
    return np.full(len(periods.labels), 7 / DAYS_PER_YR if periods.per_year == 52 else 1 / periods.per_year)


def _report_part_years(addends: Addends, periods: _Periods, name: str, problems: Problems) -> None:
    counts = periods.labels.groupby(addends.group).transform("nunique").to_numpy()
    short = (counts < periods.per_year) & ~pd.Series(addends.group).duplicated().to_numpy()
    messages = (
        f"The year has rates for {count} of {periods.per_year} periods, and the others count as no waste. Unless the "
        "site took none then, complete the year or leave it out: a last year also repeats into the future."
        for count in counts[short]
    )
    problems.add("warning", "part_year", addends.frame, name, messages, where=short)


def _report_unexplained_sums(addends: Addends, periods: _Periods | None, name: str, problems: Problems) -> None:
    """Warn if rates are added although no column shows that they come from different origins."""
    sources = [i for i in addends.unread if vocabulary.occurs_in(addends.header.titles[i], "rates", *_SOURCES)]
    texts = {position: addends.texts(position) for position in sources}
    # A column of figures, such as 'Waste received', tells rows apart without naming an origin.
    names = {at: each for at, each in texts.items() if not each.dropna().str.fullmatch(r"[\d.,]{3,}").all()}
    keys = pd.DataFrame({"group": addends.group, "period": periods.labels if periods else 0} | names)
    if (again := keys.duplicated().to_numpy()).any():
        rows = addends.frame["row"][again]
        message = (
            f"The rates of {some_rows(rows)} were added to those of earlier rows, as if all held at the same time. "
            "That is right for origins or meters: head their column `origin` or `meter`. If the rows are periods, the "
            "sum is several times too high: head their column `month` or `quarter`."
        )
        problems.note("warning", "rates_added", addends.file, message, rows.iloc[0], name)


def weighted_by_period(addends: Addends, problems: Problems) -> pd.DataFrame | None:
    """The rate columns weighted by each row's share of the year. None if the rows are not periods."""
    rates = {name: period for name in addends.flows if (period := _unit_period(addends, name))}
    if not rates:
        return None
    periods, first = _finest_periods(addends), next(iter(rates))
    _report_unexplained_sums(addends, periods, first, problems)
    if not periods:
        return None
    _refuse_unless_timed(addends, periods, rates[first])
    _report_part_years(addends, periods, first, problems)
    message = f"Each rate counts only for the period in this column, of which a year has {periods.per_year}."
    problems.note("info", "rates_by_period", addends.file, message, column=periods.title)
    return pd.DataFrame({name: addends.frame[name] * _shares_of_year(periods, each) for name, each in rates.items()})
