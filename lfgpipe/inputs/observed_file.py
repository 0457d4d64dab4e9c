"""Reading one file of `observed_emissions`.

Its faults are kept apart from those of the other inputs, because they must never leave a site out of the totals.
"""

import calendar
import datetime
import re

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.core.columns import FIRST_YEAR, INPUTS, LAST_YEAR
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.files.joined_lines import split_joined
from lfgpipe.inputs.tables.headers.header import Header, find_header, label
from lfgpipe.inputs.tables.reader import FileContent, read_table

TABLE = "observed_emissions"
_RATE, _UNCERTAINTY = "ch4_kg_per_h", "ch4_uncertainty_kg_per_h"
_MOST_FAULTS = 20
_SIGNIFICANT_COLUMNS = dict.fromkeys(
    ("time", "hour", "timeutc", "localtime", "pass", "flight"),
    f"a day's overpasses are added up. Rename it to `overpass`, or map it under `read.{TABLE}.columns`.",
) | dict.fromkeys(
    ("gas", "species", "sector"), f"every row counts as methane from waste. Choose the rows with `read.{TABLE}.keep`."
)
# The id of a plume of MARS or of Carbon Mapper, at the end of a field
_PLUME_ID = re.compile(r"([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(tanager|[A-Za-z\d]{3})\d{8}t\w+-\w+)$")
_CLOCK = re.compile(r"[ T](\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([AP]M)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$", re.I)


def _own_options(header: Header, reading: ReadOptions) -> ReadOptions:
    """The options for a published file among several. The config's columns and filters describe the others."""
    filters = {
        how: {title: values for title, values in getattr(reading, how).items() if header.at(title)}
        for how in ("keep", "drop")
    }
    return reading.model_copy(update={"columns": {}, "header_row": None, "decimal": None, "crs": None} | filters)


def _as_published(
    grids: list[Grid], name: str, reading: ReadOptions, is_one_of_several: bool, problems: Problems
) -> tuple[list[Grid], ReadOptions]:
    """The grids and the options to read them with, which change only for a file in a known layout."""
    for position, grid in enumerate(grids):
        header = find_header(grid, TABLE, ReadOptions(layout=reading.layout))
        if header and header.layout:
            mended, lines = split_joined(grid, header.index, _PLUME_ID)
            for line in lines:
                message = "Two lines have run together here, as when files are joined. They were read apart."
                problems.note("warning", "lines_run_together", label(name, grid), message, line)
            options = _own_options(header, reading) if is_one_of_several else reading
            return [*grids[:position], mended, *grids[position + 1 :]], options
    return grids, reading


def _need_both_units(rows: pd.DataFrame, name: str, reading: ReadOptions) -> None:
    def is_converted(column: str) -> bool:
        return bool((source := reading.columns.get(column)) and (source.unit or source.factor))

    if is_converted(_RATE) and not is_converted(_UNCERTAINTY) and rows[_UNCERTAINTY].notna().any():
        raise InputError(
            f"{name}, column '{_UNCERTAINTY}': the rate has a unit in the config and its uncertainty has none. "
            f"Set `read.{TABLE}.columns.{_UNCERTAINTY}.unit` too."
        )


def _warn_of_significant_columns(own: Problems, name: str) -> None:
    """Warn of unread columns that would change the meaning of the rows."""
    unread = own.frame().query("code == 'column_ignored'")
    for title in unread["column"]:
        if advice := _SIGNIFICANT_COLUMNS.get(plain(title)):
            own.note("warning", "column_not_read", name, f"This column was not read, so {advice}", column=title)


def _with_every_column(rows: pd.DataFrame) -> pd.DataFrame:
    types = {name: TEXT if column.is_text else float for name, column in INPUTS[TABLE].items()}
    types |= {"passed_over": TEXT, "file": TEXT, "row": float}
    return rows.reindex(columns=list(types)).astype(types)


def _clock(text: str) -> str:
    """The time of day as ' 14:05:00', in the file's own zone. Midnight is how a bare day is often written."""
    if not (found := _CLOCK.search(text)):
        return ""
    hour = int(found[1]) % 12 + 12 * (found[4].upper() == "PM") if found[4] else int(found[1])
    return f" {hour:02}:{found[2]}:{found[3] or '00'}".removesuffix(" 00:00:00")


def _moment(text: str, date: dates.Date | None, day_first: bool) -> tuple[str | None, float, float]:
    """(the day and time in ISO form, the year, the decimal year). A month or a year has no day."""
    if re.fullmatch(r"\d{4}", text) and FIRST_YEAR <= int(text) <= LAST_YEAR:
        return None, int(text), int(text) + 0.5
    year, first, end = dates.days_of(date, day_first)
    if np.isnan(year):
        return None, np.nan, np.nan
    day = datetime.date(int(year), 1, 1) + datetime.timedelta(first)
    middle = year + (first + end) / 2 / (365 + calendar.isleap(day.year))
    return f"{day}{_clock(text)}" if end - first == 1 else None, year, middle


def _dated(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Normalise `date`, and add `year`, `end_year` and `decimal_year` to every dated row."""
    parsed = {text: dates.parse(_CLOCK.sub("", text)) for text in rows["date"].dropna().unique()}
    day_first = dates.day_comes_first([date for date in parsed.values() if date and date.order_unknown])
    if day_first is None:
        message = "Dates such as 03/04/2021 were read with the day first. Write them as 2021-04-03 to be sure."
        problems.note("warning", "date_order_assumed", rows["file"].iloc[0], message, column="date")
    moments = [_moment(text, date, day_first is not False) for text, date in parsed.items()]
    found = pd.DataFrame(moments, list(parsed), ["date", "year", "middle"]).reindex(rows["date"]).set_axis(rows.index)
    found = found.astype({"date": TEXT, "year": float, "middle": float})

    is_wrong = rows["date"].notna() & (rows["year"].fillna(found["year"]) != found["year"])
    problems.add(
        "error", "not_a_date", rows, "date", "is not a date in the row's year. Write it as 2021-03-15.", is_wrong
    )
    year = found["year"].fillna(rows["year"])
    message = "is before the row's year. Give the last year of the measurements, or leave it empty."
    problems.add("error", "out_of_range", rows, "end_year", message, where=rows["end_year"] < year)
    end_year = rows["end_year"].fillna(year)
    middle = found["middle"].where(end_year == year).fillna((year + end_year + 1) / 2)
    return rows.assign(date=found["date"], year=year, end_year=end_year, decimal_year=middle)


def _check_complete(rows: pd.DataFrame, problems: Problems) -> None:
    is_sound = ~rows["row"].isin(problems.frame("error")["row"].dropna().astype(float))
    message = "is empty. Give the date or the year of the measurement."
    problems.add("error", "missing_key", rows, "date", message, where=is_sound & rows["year"].isna())
    is_placed = rows[["site_id", "reporting_id"]].notna().any(axis=1) | (rows["latitude"] + rows["longitude"]).notna()
    message = "The row has no place. Give site_id, reporting_id, or both latitude and longitude."
    problems.add("error", "missing_key", rows, "", message, where=is_sound & ~is_placed)


def _refuse(errors: pd.DataFrame) -> None:
    lines = sentences(errors)
    more = [f"{errors['file'].iloc[0]}: and {len(lines) - _MOST_FAULTS:,} more."] if lines[_MOST_FAULTS:] else []
    raise InputError(*lines[:_MOST_FAULTS], *more)


def _unusable_rows(rows: pd.DataFrame, own: Problems, is_lenient: bool, problems: Problems) -> pd.Series:
    """Which rows cannot be used. Raises InputError unless faults are to be passed over with a warning."""
    found = own.frame().assign(site_id=None)
    line = found["row"].astype(float)
    is_passed_over = rows["passed_over"].notna()
    is_unwanted = line.isin(rows["row"][is_passed_over]) & ~line.isin(rows["row"][~is_passed_over])
    found = found[~is_unwanted | (found["code"] == "lines_run_together") | (found["code"] == "too_many_fields")]
    is_error = found["severity"] == "error"
    if is_error.any() and (not is_lenient or (found["code"] == "ambiguous_number").any()):
        _refuse(found[is_error])

    # A plume with an unreadable rate is still a plume, which makes the sum of its overpass incomplete.
    of_rate = found["column"].isin([title for (_, name), title in own.headers.items() if name in (_RATE, _UNCERTAINTY)])
    ending = np.select([is_error & of_rate, is_error], [" It was read as unknown.", " The row was not used."], "")
    reported = found.assign(severity=found["severity"].mask(is_error, "warning"), message=found["message"] + ending)
    reported = reported.fillna({"column": ""}).astype({"row": float})
    for (severity, code, column), group in reported.groupby(["severity", "code", "column"], sort=False):
        problems.add(severity, code, group, column, group["message"])
    return rows["row"].isin(reported["row"][is_error & ~of_rate])


def read_observed(
    grids: list[Grid], name: str, reading: ReadOptions, is_one_of_several: bool, problems: Problems
) -> FileContent:
    """Every row of the file, with all native columns, `decimal_year`, `passed_over` and `unreadable`."""
    own = Problems()
    grids, reading = _as_published(grids, name, reading, is_one_of_several, own)
    if reading.sum_rows:
        raise InputError(f"{name}: the plumes of an overpass are added up anyway. Remove `read.{TABLE}.sum_rows`.")
    content = read_table(grids, TABLE, name, reading, own)
    rows = _with_every_column(content.tables[TABLE])
    if not content.published:
        _need_both_units(rows, name, reading)
        _warn_of_significant_columns(own, name)
    rows = _dated(rows, own)
    _check_complete(rows, own)
    is_lenient = content.published if reading.run.strict is None else not reading.run.strict
    content.tables[TABLE] = rows.assign(unreadable=_unusable_rows(rows, own, is_lenient, problems))
    return content
