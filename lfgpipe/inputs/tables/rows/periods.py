"""Warnings for years that the monthly or quarterly rows of `sum_rows` cover only in part."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.problems import Problems
from lfgpipe.core.text import vocabulary
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.rows import body
from lfgpipe.inputs.tallies import tonnes_by_row


def _month(text: str) -> float:
    date = dates.parse(text)
    if date is None:
        return np.nan
    return float(date.day or 0) if date.order_unknown and date.month > 12 else float(date.month)


def _months(texts: pd.Series) -> pd.Series | None:
    """The month of each row, if the column holds dates."""
    different = texts.dropna().unique()
    if not any(map(dates.parse, different[:20])):
        return None
    first_numbers = {date.month for date in map(dates.parse, different) if date and date.order_unknown}
    if first_numbers == {1}:  # as in 3/1/2021, which is the first of March
        return texts.map({text: getattr(dates.parse(text), "day", None) for text in different}).astype(float)
    return texts.map({text: _month(text) for text in different}).astype(float)


def _periods(header: Header, rows: Array, year: str) -> tuple[pd.Series, int] | None:
    """(each row's period, the number of periods in a year), if a column gives periods."""
    for position in (*header.found.get(year, ()), *header.unused(), *header.ignored):
        texts = body.column_text(header, position, rows).to_pandas()
        is_year = position in header.found.get(year, ())
        is_named = vocabulary.meaning_of(header.titles[position], "sums", "month", "quarter", "half", "period")
        if (months := _months(texts)) is not None and months.nunique() > 1:
            step = int(np.gcd.reduce([12, *np.diff(np.sort(months.dropna().unique())).astype(int)]))
            if is_year or is_named or months.nunique() * step == 12:
                return months, 12 // step
        elif is_named and not is_year:
            return texts, 0
    return None


def report_part_years(header: Header, rows: Array, frame: pd.DataFrame, problems: Problems) -> None:
    """Warn of each site and year that has rows for fewer periods than a year has, or than the fullest year has."""
    year = next((name for name in ("year", "annual_waste_year") if name in frame), None)
    if "site_id" not in frame or header.years or not (found := _periods(header, rows, year or "")):
        return
    key = [name for name in ("site_id", "cell_id", year) if name and name in frame]
    parts = frame[[*key, "file", "row"]].assign(period=found[0].to_numpy(), tonnes=tonnes_by_row(frame)[0])
    years = parts.dropna(subset=["site_id", "period"]).groupby(key, dropna=False, as_index=False, sort=False)
    sums = years.agg(
        file=("file", "first"), row=("row", "first"), parts=("period", "nunique"), tonnes=("tonnes", "sum")
    )
    whole = found[1] or sums["parts"].max()
    short = sums[(sums["parts"] < whole) & (sums["tonnes"] > 0)]
    names = (f"{each:.0f}" for each in short[year]) if year else ["The year"] * len(short)
    messages = (
        f"{name} has rows for {count} of {whole} periods, and their {tonnes:,.0f} t stand for the whole year. Unless "
        "the site took no other waste, complete the year or leave it out: a last year also repeats into the future."
        for name, count, tonnes in zip(names, short["parts"], short["tonnes"], strict=True)
    )
    problems.add("warning", "part_year", short, year or "annual_waste_t", messages)
