"""From the cells under a header to a frame in native columns and units."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import matches, repeated, text_array
from lfgpipe.core.columns import INPUTS, REQUIRED, SERIES_TONNAGE, TONNAGE
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.country_names import country_of
from lfgpipe.core.text.names import counted
from lfgpipe.inputs.tables.headers.header import Header, whole_of
from lfgpipe.inputs.tables.parsing import lookup, numbers, percentages, values, years
from lfgpipe.inputs.tables.parsing.coordinates import Coordinates
from lfgpipe.inputs.tables.rows import body

# Without these columns a row's waste would be lost, or assigned to the wrong site or year.
_NEVER_OPTIONAL = {*TONNAGE, "waste_t", "site_id", "cell_id", "project_id", "year", "date", "month"}
_NATIONAL = ("national_waste", "official_totals")


def cells_at(header: Header, position: int, rows: Array, name: str, reading: ReadOptions) -> values.Cells:
    """The cells at one position, to be read as the native column `name`."""
    typed = header.grid.typed[position][rows] if header.grid.typed else None
    column = header.known.get(whole_of(name)) or INPUTS["waste"]["waste_t"]
    in_thailand = partial(_in_thailand, header, rows, reading)
    cells = values.Cells(column, body.column_text(header, position, rows), typed, header.source(name), in_thailand)
    cells.has_notation_keys = header.is_series and column.kind == "number"
    if (header.is_series or reading.layout == "inventory") and values.in_percent(cells.source):
        cells.shown_as_percent = header.grid.shown_as_percent(position, rows)
    if scales := header.grid.scales:
        cells.scale = np.array([scales.get((line, position), 1.0) for line in header.grid.lines[rows].tolist()])
    return cells


def _columns(header: Header, rows: Array, reading: ReadOptions) -> tuple[dict[str, values.Cells], dict[str, str]]:
    """The cells of each column that is read, and its header. Waste in wide form goes by its position, as '#3'."""
    parts = {key: position for name in header.found for key, position in header.parts(name).items()}
    columns = {key: cells_at(header, position, rows, key, reading) for key, position in parts.items()}
    for name in (name for name, positions in header.found.items() if len(positions) > 1 and name in columns):
        columns[name].text = header.text(name, rows)
    titles = {key: header.titles[position] for key, position in parts.items()}
    titles |= {name: header.title(name) for name in header.found}
    for position in (*header.years, *header.site_columns):
        columns[f"#{position}"] = cells_at(header, position, rows, f"#{position}", reading)
        titles[f"#{position}"] = header.titles[position]
    for name, source in header.sources.items():
        if source.value is not None and name in header.known:
            constant = repeated(str(source.value), len(rows))
            typed, in_thailand = np.ones(len(rows), dtype=bool), partial(_in_thailand, header, rows, reading)
            columns[name] = values.Cells(header.known[name], constant, typed, source, in_thailand)
    return columns, titles


def _in_thailand(header: Header, rows: Array, reading: ReadOptions) -> Array | bool:
    """Which rows are in Thailand: by their country, else by the config's country or the headers' script."""
    otherwise = "THA" in (reading.run.country, header.source("country").value) or years.is_thai("".join(header.titles))
    if "country" not in header.found:
        return otherwise
    codes = (country_of(name or "") for name in header.text("country", rows).to_pylist())
    return np.array([code == "THA" if code else otherwise for code in codes])


def _needed(name: str, table: str) -> bool:
    is_required = any(name in names for names in REQUIRED.get(table, ()))
    return is_required or whole_of(name) in _NEVER_OPTIONAL or name[0] == "#"


def _is_optional(name: str, frame: pd.DataFrame, header: Header, table: str, reading: ReadOptions) -> bool:
    """Whether an unreadable cell in this column becomes unknown instead of an error."""
    # An unknown country would become the config's.
    if name not in header.found or (name == "country" and header.source(name).lookup):
        return False
    if header.layout and name in header.layout.optional:
        return True
    if reading.run.strict is not False or table in _NATIONAL or _needed(name, table):
        return False
    # In a list with a row for each site and year, this is the year of a record.
    return name != "annual_waste_year" or "site_id" not in frame or not frame["site_id"].duplicated().any()


def how_to_ignore(header: Header, name: str, setting: str) -> str:
    """Advice on leaving one column unread. `null` would apply to all year columns, or all with one header."""
    is_one_of_several = len(header.years if name[0] == "#" else header.found.get(name, ())) > 1
    if is_one_of_several:
        return "rename its header"
    return f"write `{'waste_t' if name[0] == '#' else name}: null` under `{setting}.columns`"


def _report_faults(
    frame: pd.DataFrame,
    name: str,
    cells: values.Cells,
    header: Header,
    reading: ReadOptions,
    setting: str,
    problems: Problems,
) -> None:
    """Report a column's faulty cells. An ambiguous number is always an error, since one setting fixes all."""
    table = setting.removeprefix("read.")
    for faulty, code, remedy in cells.faults:
        if not faulty.any():
            continue
        texts = cells.text.filter(pa.array(faulty)).to_pylist()
        is_unmapped = not header.layout and name not in reading.columns and not _needed(name, table)
        looks_foreign = code == "unknown_value" or len(texts) == len(cells.text) - cells.text.null_count
        if name in header.later.values() or (is_unmapped and looks_foreign):
            remedy += f" If the column means something else, {how_to_ignore(header, name, setting)}."
        if code != "ambiguous_number" and _is_optional(name, frame, header, table, reading):
            first = frame[faulty].assign(text=texts)
            first = first.drop_duplicates(["site_id" if "site_id" in frame else "row", "text"])
            messages = (f"'{text[:60]}' {remedy} It was read as unknown." for text in first["text"])
            problems.add("warning", code, first, name, messages)
        else:
            problems.add("error", code, frame, name, (f"'{text[:60]}' {remedy}" for text in texts), where=faulty)


def _report_years(header: Header, columns: dict[str, values.Cells], file: str, problems: Problems) -> None:
    """One note for all the years that took a rule to read, and a warning for numbers that were taken for dates."""
    read = {text: year for cells in columns.values() for text, year in cells.years_read.items()}
    for position, year in header.years.items():
        dated = (cell for cell in header.names.stacks[position] if years.year_and_rest(cell, buddhist=True))
        read |= {cell: year for cell in dated if cell.removesuffix(".0") != str(year)}
    if read:
        examples = ", ".join(f"'{text}' as {year:.0f}" for text, year in list(read.items())[:6])
        more = f", and {len(read) - 6:,} more" if len(read) > 6 else ""
        problems.note("info", "years_as_written", file, f"Years were read thus: {examples}{more}. {years.RULE}")
    for name, cells in columns.items():
        if cells.dates_read:
            number, date = next(iter(cells.dates_read.items()))
            message = f"Numbers were read as dates, such as {number} as {date}. If that is wrong, write them as dates."
            problems.note("warning", "dates_from_numbers", file, message, column=name)


def _report_conventions(
    frame: pd.DataFrame, columns: dict[str, values.Cells], file: str, setting: str, problems: Problems
) -> None:
    """Say where cells were read by the statistical offices' conventions."""
    for name, cells in columns.items():
        if cells.has_un_numbers:
            message = f"Numbers were read as the UN's M49 codes. If they are your own, use `{setting}.columns.country`."
            problems.note("warning", "countries_by_number", file, message, column=name)
        if cells.flagged is not None:
            first = int(cells.flagged.argmax())
            message = (
                f"The letters after {counted(cells.flagged.sum(), 'figure')}, as in '{cells.text[first]}', were read "
                "as statistical flags. They do not change a figure."
            )
            problems.note("info", "flags_read", file, message, frame["row"].iloc[first], name)


def _with_parts_added(
    frame: pd.DataFrame, name: str, parts: dict[str, values.Cells], problems: Problems
) -> pd.DataFrame:
    """Replace a tonnage's part columns by their sum, which is unknown if every part is."""
    total_t = frame[list(parts)].sum(axis=1, min_count=1)
    message = "is empty, so the sum of the columns lacks it. Write 0 if there was no such waste."
    for key, cells in parts.items():
        is_faulty = np.logical_or.reduce([faulty for faulty, _, _ in cells.faults])
        problems.add("warning", "partial_sum", frame, key, message, frame[key].isna() & total_t.notna() & ~is_faulty)
    return frame.drop(columns=list(parts)).assign(**{name: total_t})


def _is_gap(columns: dict[str, values.Cells], parsed: dict[str, Any], may_be_empty: bool) -> Array:
    """The rows that have no figure, and say so with NE or with a statistical office's colon."""
    figures = [name for name, cells in columns.items() if cells.column.kind == "number"]
    texts = [columns[name].text for name in figures]
    says_so = np.any([numbers.is_not_available(text) | matches(text, "^(?i:N[EO])$") for text in texts], axis=0)
    return np.asarray((says_so | may_be_empty) & np.isnan([parsed[name] for name in figures]).all(axis=0))


def parse_rows(
    header: Header, rows: Array, file: str, reading: ReadOptions, setting: str, problems: Problems
) -> pd.DataFrame:
    """The rows in native columns and units. A faulty cell is unknown."""
    columns, titles = _columns(header, rows, reading)
    problems.headers |= {(file, name): title for name, title in titles.items()}
    if header.grid.moved_from or reading.layout == "inventory":
        problems.cells |= header.cell_names(rows, file)
    looked_up = lookup.replace_keys(columns)
    coordinates = Coordinates(columns, titles, header.grid.lines[rows], file, setting)
    coordinates.prepare(reading.crs)
    parsed = values.parse(columns, header.grid.delimiter, reading.decimal, setting)
    coordinates.convert(parsed, problems)
    for replaced in looked_up:
        replaced.add_faults()
    parsed |= {"file": text_array(repeated(file, len(rows))), "row": header.grid.lines[rows]}
    # A sheet of surveys or of recovery often lists every year, and has figures for a few.
    is_sparse = (
        bool(header.grid.moved_from) or reading.layout == "inventory" or not any(map(header.has, SERIES_TONNAGE))
    )
    if (
        setting.removeprefix("read.") in _NATIONAL
        and (gaps := _is_gap(columns, parsed, header.is_series and is_sparse)).any()
    ):
        parsed["is_gap"] = gaps * 1.0
    frame = pd.DataFrame(parsed, copy=False)
    # Adding a column later takes half the time if the names are objects and not Arrow's strings.
    frame.columns = pd.Index(list(parsed), dtype=object)

    _report_years(header, columns, file, problems)
    _report_conventions(frame, columns, file, setting, problems)
    for name, cells in columns.items():
        _report_faults(frame, name, cells, header, reading, setting, problems)
        is_percent = cells.source.unit in ("percent", "%") and not header.is_series
        if is_percent and name != "growth_per_yr" and 0 < frame[name].max() <= 0.01:
            message = "No value is above 1%. If the cells hold fractions, remove `unit: percent`."
            problems.note("warning", "suspect_unit", file, message, column=name)
    if header.is_series:
        percentages.report_fractions(frame, columns, problems)
    for name in (name for name in header.found if name not in columns):
        frame = _with_parts_added(frame, name, {key: columns[key] for key in header.parts(name)}, problems)
    return frame
