"""Columns that an earlier release ignored. One that holds notes is left unread, so that old inputs still run."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import SITE_YEARS
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.tables.headers import stated_units, year_columns
from lfgpipe.inputs.tables.headers.first_headers import FIRST_HEADERS, FIRST_YEAR_HEADER, LATER_CHOICES
from lfgpipe.inputs.tables.headers.header import ALIASES, Header, as_header
from lfgpipe.inputs.tables.parsing import coordinates, values
from lfgpipe.inputs.tables.parsing.parse_rows import cells_at, how_to_ignore
from lfgpipe.inputs.tables.rows import body

_SAMPLE_ROWS = 1000


def _later_named(header: Header, table: str, reading: ReadOptions) -> dict[int, str]:
    """Position → native name, for the later headers that the config does not map."""
    first = set(map(plain, FIRST_HEADERS[table]))
    later: dict[int, str] = {}
    for name, positions in header.found.items():
        if name not in reading.columns and not (reading.crs and name in coordinates.NAMES):
            spellings = first.intersection(map(plain, (name, *ALIASES.get(name, ()))))
            read_then = {i for spelling in spellings for i in header.names.by_plain.get(spelling, ())}
            later |= {i: name for i in positions if i not in read_then}
    return later


def _later_years(header: Header, reading: ReadOptions) -> dict[int, str]:
    """Position → key, for later year headers such as 2019-20. A configured unit may apply to plain years only."""
    later = [i for i in header.years if not FIRST_YEAR_HEADER.fullmatch(plain(header.titles[i].removesuffix(".0")))]
    if "waste_t" in reading.columns and (header.source("waste_t").references or len(later) == len(header.years)):
        return {}
    return {i: f"#{i}" for i in later}


def _with_stated_units(header: Header, table: str, reading: ReadOptions) -> Header:
    """A copy in which 45 under a unit of % is in range. Faults of units are reported when the table is read."""
    copy = replace(header, sources=dict(header.sources), not_waste=[], wide_units={})
    with suppress(InputError):
        year_columns.judge_titles(copy, table, "", reading, Problems())
        stated_units.apply_stated_units(copy, "", "", reading, Problems())
    return copy


def _understood(cells: values.Cells, setting: str) -> Array:
    """Which cells hold a possible value, with either decimal mark."""
    readings = (values.parse({cells.column.name: cells}, "", mark, setting)[cells.column.name] for mark in ".,")
    if cells.column.kind == "date":
        return np.array([isinstance(text, str) and dates.parse(text) is not None for text in next(readings)], bool)
    return np.asarray(np.logical_or(*(np.asarray(pd.notna(each)) for each in readings)))


def _holds_native_values(cells: values.Cells, understood: Array) -> bool:
    """Whether any cell shows that this is the native column. Synonyms such as MSW also occur in notes."""
    if not cells.column.choices:
        return bool(understood.any())
    words = cells.text.filter(understood).unique().to_pylist()
    first_choices = set(cells.column.choices).difference(LATER_CHOICES.get(cells.column.name, ()))
    return not set(map(plain, first_choices)).isdisjoint(map(plain, words))


def _notes_in(header: Header, position: int, rows: Array, table: str, reading: ReadOptions) -> str | None:
    """An example of the column's notes and the remedy. None if the column should be read."""
    for sample in (rows[:_SAMPLE_ROWS], rows):
        cells = cells_at(header, position, sample, header.later[position], reading)
        if _holds_native_values(cells, understood := _understood(cells, f"read.{table}")):
            return None
    if not len(faulty := np.flatnonzero(values.is_filled(cells) & ~understood)):
        return None
    first = int(faulty[0])
    remedy = next(
        (remedy for where, _, remedy in cells.faults if where[first]), "is not a date. Write it as 2021-03-15."
    )
    return f"'{cells.text[first].as_py()[:60]}' in row {header.grid.lines[rows[first]]} {remedy}"


def _to_set_aside(header: Header, table: str, reading: ReadOptions) -> dict[int, str]:
    """Position → why the column is left unread. The reason is empty for an empty column, which needs no warning."""
    rows = body.data_rows(header, "", Problems())
    if all(map(header.at, reading.filter_headers)):
        rows = rows[body.wanted(header, rows, reading)]
    if not len(rows):
        return {}
    with_units = _with_stated_units(header, table, reading)
    later = {i: name for i, name in header.later.items() if i not in with_units.not_waste}
    reasons = {i: reason for i in later if (reason := _notes_in(with_units, i, rows, table, reading))}
    for position, name in later.items():
        # An empty column is harmless, unless it is duplicated or turns the list's rows into site-years.
        matters = len(header.found.get(name, ())) > 1 or (table == "sites" and name in SITE_YEARS)
        if matters and not values.is_filled(cells_at(header, position, rows, name, reading)).any():
            reasons[position] = ""
    twice = [i for i, name in later.items() if len(header.found.get(name, ())) > 1]
    return reasons or dict.fromkeys(twice, "Its header appears twice. Keep only the column that is to be read.")


def without_notes(header: Header, table: str, reading: ReadOptions) -> Header:
    """The header as if the file lacked the later columns that hold notes, unless the table is unusable without them."""
    if header.layout:
        return header
    header.later = _later_named(header, table, reading) | _later_years(header, reading)
    if not header.later or not (reasons := _to_set_aside(header, table, reading)):
        return header
    remedies = {i: how_to_ignore(header, header.later[i], f"read.{table}") for i in reasons}
    messages = {
        i: reason and f"This column was not read. {reason} If the column means something else, {remedies[i]}."
        for i, reason in reasons.items()
    }
    rest = as_header(header.grid, header.first, header.index, table, reading, set_aside=header.set_aside | messages)
    rest = without_notes(rest, table, reading)
    return replace(header, later={}) if rest.missing(table) else rest


def _needs_later(header: Header, table: str, reading: ReadOptions) -> bool:
    later = set() if header.layout else set(_later_named(header, table, reading).values())
    first = replace(header, found={name: at for name, at in header.found.items() if name not in later})
    first.years = {i: year for i, year in header.years.items() if i not in _later_years(header, reading)}
    return bool(first.missing(table))


def among_sheets(headers: list[Header], table: str, reading: ReadOptions) -> list[Header]:
    """Prefer the sheet that the first release read over sheets that need later columns, with a warning."""
    alternatives = [header for header in headers if _needs_later(header, table, reading)]
    if not alternatives or len(headers) - len(alternatives) != 1:
        return headers
    chosen = next(header for header in headers if not any(header is other for other in alternatives))
    names = ", ".join(f"'{other.grid.sheet}'" for other in alternatives)
    message = (
        f"Only this sheet was read, though {names} could also be the {table}. "
        f"Set `read.{table}.sheet` to confirm that, or move the columns into one sheet."
    )
    return [replace(chosen, grid=replace(chosen.grid, warnings=[*chosen.grid.warnings, ("sheet_not_read", message)]))]


def report(header: Header, file: str, problems: Problems) -> None:
    """Warn of each column that was left unread."""
    line = header.grid.lines[header.index]
    for position, message in header.set_aside.items():
        if message:
            problems.note("warning", "column_not_understood", file, message, line, header.titles[position])
