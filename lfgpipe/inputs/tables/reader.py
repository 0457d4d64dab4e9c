"""The one reader of every input table."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core import units
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import any_known, known
from lfgpipe.core.columns import FRACTIONS
from lfgpipe.core.errors import InputError, nearest
from lfgpipe.core.parameter_tables import Row, bundled_rows
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted, plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.publishers.layout import Frames, Sheet
from lfgpipe.inputs.tables import unread
from lfgpipe.inputs.tables.headers import later_columns, stated_units, year_columns
from lfgpipe.inputs.tables.headers.header import Header, label
from lfgpipe.inputs.tables.headers.locate import locate, report_rows_taken
from lfgpipe.inputs.tables.parsing.parse_rows import parse_rows
from lfgpipe.inputs.tables.rows import addends, body, filters, missing_ids, periods, rates, site_years, sums
from lfgpipe.inputs.tallies import Tally, Tonnage, is_yearly, tonnage_of

WITH_WASTE = ("sites", "cells", "waste")
_SYMBOLS = {"k": "k_per_yr", "l0": "l0_m3_per_t", "lo": "l0_m3_per_t", "ox": "oxidation_fraction"}


@dataclass
class FileContent:
    """The tables read from one file. Each has native columns, and the `file` and `row` of each row."""

    tables: dict[str, pd.DataFrame]
    published: bool  # in a publisher's layout, so the user cannot correct its errors
    account: list[str]  # lines that describe how each column was read
    filtered_ids: set[str] = field(default_factory=set)
    tallies: list[Tally] = field(default_factory=list)  # for a file with tonnages of sites


def _report_unused(header: Header, table: str, file: str, reading: ReadOptions, problems: Problems) -> list[str]:
    filters = {i for title in reading.filter_headers for i in header.at(title)}
    unused = [header.titles[i] for i in header.unused() if i not in filters]
    if header.layout or not unused:
        return unused
    free = {plain(name): name for name in header.known if not header.has(name) and not header.source(name).unread}
    for title in unused:
        stem = next((key for key in free if len(title) > 5 and key.startswith(plain(title))), None)
        by_symbol = next((key for key, name in free.items() if name == _SYMBOLS.get(plain(title))), None)
        if close := by_symbol or stem or nearest(plain(title), free, cutoff=0.75):
            name = free[close]
            message = f"This column was not read. If it is '{name}', rename it or map it under `read.{table}.columns`."
            problems.note("warning", "column_not_read", file, message, header.grid.lines[header.index], title)
        else:
            problems.note("info", "column_ignored", file, "This column is unknown and was not read.", column=title)
    return unused


def _long_form(frame: pd.DataFrame, header: Header) -> pd.DataFrame:
    labels: dict[str, float | str]
    if header.years:
        name, labels = "year", {f"#{i}": float(year) for i, year in header.years.items()}
    else:
        name, labels = "site_id", {f"#{i}": header.titles[i] for i in header.site_columns}
    kept = [column for column in ("site_id", "cell_id", "year", "file", "row") if column in frame]
    kept += ["stream"] if "stream" in frame else []
    long = frame.melt(kept, list(labels), name, "waste_t").dropna(subset="waste_t")
    return long.assign(**{name: long[name].map(labels)}).reset_index(drop=True)


def _account(header: Header, file: str, count: int, unused: list[str]) -> list[str]:
    layout = header.layout.name if header.layout else "native"
    facts = [f"layout {layout}", *header.grid.notes, f"headers in {header.rows}"]
    lines = [f"{file}: {counted(count, 'row')}; {', '.join(facts)}"]
    lines += header.account()
    lines += [f"  {n} = {s.value} in every row" for n, s in header.sources.items() if s.value is not None]
    lookups = {name: source.lookup for name, source in header.sources.items() if source.lookup}
    lines += [f"  {name} is looked up: {each.key} → {each.value}" for name, each in lookups.items()]
    return lines + ([f"  not read: {', '.join(unused)}"] if unused else [])


def _sheet(header: Header, file: str, reading: ReadOptions, gwp_rows: list[Row]) -> Sheet:
    headers = {name: header.titles[positions[0]] for name, positions in header.found.items()}
    mapped = (name for name, source in reading.columns.items() if source.names_source or source.unread)
    converted = (name for name, source in header.sources.items() if source.unit or source.factor)
    gwps = {row["basis"]: row["value"] for row in gwp_rows}
    return Sheet(file, header.lines_above(), headers, frozenset(mapped), frozenset(converted), gwps)


def report_grid(grid: Grid, file: str, problems: Problems) -> None:
    """Report the warnings that arose when the file was opened."""
    for code, message in grid.warnings:
        problems.note("warning", code, file, message)
    if cells := grid.valueless:
        message = (
            f"{len(cells):,} cells hold an error or an uncalculated formula and were read as unknown: "
            f"{', '.join(cells[:10])}. Correct them, and save the workbook in a spreadsheet program."
        )
        problems.note("warning", "cells_without_value", file, message)


def _chosen_rows(
    header: Header, table: str, file: str, reading: ReadOptions, problems: Problems
) -> tuple[Array, Array]:
    """The rows of the grid to read, and those that the config's filter leaves out."""
    rows = body.data_rows(header, file, problems, partial(unread.tonnage_by_row, header, reading))
    rows = body.without_country_totals(header, rows, file, problems)
    passes, unmatched = body.wanted(header, rows, reading), filters.unmatched(header, rows, reading, f"read.{table}")
    if not passes.any() and table == "sites":
        hints = [message for _, message in unmatched]
        cause = " ".join(["Loosen the row filter.", *hints]) if len(passes) else "Add a row for each site."
        raise InputError(
            f"{file}: no site is listed under the headers in row {header.grid.lines[header.index]}. {cause}"
        )
    for title, message in unmatched:
        problems.note("warning", "filter_matches_nothing", file, message, column=title)
    return rows[passes], rows[~passes]


def _report_filtered(numbers: pd.DataFrame, table: str, file: str, problems: Problems) -> Tonnage:
    held = tonnage_of(numbers)
    with_tonnage = f", with {held}" if any(map(is_yearly, numbers)) or held.is_any else ""
    problems.note("info", "rows_filtered", file, f"{held.rows:,} rows were left out by `read.{table}`{with_tonnage}.")
    return held


def _prepared_for_sums(
    header: Header, rows: Array, frame: pd.DataFrame, table: str, file: str, problems: Problems
) -> pd.DataFrame:
    """Prepare the flows for `sum_rows`: zero the totals rows, and weight each rate by its period."""
    if header.layout or not len(rows):
        return frame
    if table in ("sites", "cells"):
        group = frame.groupby([name for name in ("site_id", "cell_id") if name in frame]).ngroup()
        unread.refuse_sums_across_years(header, rows, group.where(group >= 0), file, f"read.{table}")
    key = [*sums.key_of(frame, table), *frame.columns.intersection(["annual_waste_year"])]
    parts = addends.Addends(header, rows, frame, key, f"read.{table}")
    if not parts.flows:
        return frame
    is_total = addends.own_totals(parts, problems)
    parts = parts.only(~is_total)
    addends.report_copies(parts, problems)
    timed = rates.weighted_by_period(parts, problems)
    if timed is None and table in WITH_WASTE:
        periods.report_part_years(header, parts.rows, parts.frame, problems)
    # A totals row stays, with no flow, since it may be the only one that gives a waste in place.
    frame = frame.assign(**{name: frame[name] * ~is_total for name in parts.flows})
    if timed is not None:
        frame.update(timed)
    return frame


def _ids_in(header: Header, rows: Array, file: str, reading: ReadOptions) -> set[str]:
    """The ids of unread rows, parsed in the same way as those of the rows that are read."""
    if not len(rows) or "site_id" not in header.found:
        return set()
    only_ids = replace(header, found={"site_id": header.found["site_id"]}, years={}, site_columns=[])
    return set(parse_rows(only_ids, rows, file, reading, "", Problems())["site_id"].dropna())


def _add_implied_columns(frame: pd.DataFrame, header: Header, table: str) -> None:
    if table in ("gas", "projects") and units.is_standard_ft3(header.source("lfg_m3_per_h").unit):
        frame["ch4_density_kg_per_m3"] = frame.get("ch4_density_kg_per_m3", units.STANDARD_CH4_KG_PER_M3)
    if given := [column for column in FRACTIONS if column in frame]:
        # A file that gives a composition has none of the components that it has no column for.
        zero = np.where(any_known(frame, given), 0.0, np.nan)
        for column in FRACTIONS:
            if column not in given:
                frame[column] = zero


def _native_tables(frame: pd.DataFrame, header: Header, table: str, reading: ReadOptions, problems: Problems) -> Frames:
    """Split the rows of a file with no published layout into the input tables that they hold."""
    if table == "sites" and (year := site_years.year_column(frame)):
        frame = site_years.as_records(frame, year, problems)
    if reading.sum_rows:
        frame = sums.summed(frame, table, f"read.{table}", problems)
    if header.years:
        described = frame.drop(columns=[column for column in frame if column.startswith("#")])
        return {table: described} | {"waste": _long_form(frame, header)}
    if table == "sites" and "year" in frame:
        return site_years.split_list(frame, problems)
    if table == "waste" and "waste_in_place_t" in frame:
        return site_years.split_waste(frame)
    return {table: frame}


def _published_tonnages(tables: Frames) -> list[pd.DataFrame]:
    """A publisher repeats a site's figures on several rows, so they are tallied once those are merged.

    Beside records, a layout's rate is only a copy of one of them.
    """
    sites = tables["sites"]
    if "waste" not in tables:
        return [sites]
    return [tables["waste"], sites[known(sites, "waste_in_place_t")].drop(columns="annual_waste_t", errors="ignore")]


def _read_sheet(
    header: Header, table: str, name: str, reading: ReadOptions, problems: Problems, gwp_rows: list[Row]
) -> FileContent:
    file, setting = label(name, header.grid), f"read.{table}"
    report_grid(header.grid, file, problems)
    report_rows_taken(header, file, setting, reading, problems)
    later_columns.report(header, file, problems)
    year_columns.judge_titles(header, table, file, reading, problems)
    stated_units.apply_stated_units(header, file, setting, reading, problems)
    if reading.crs and not (header.has("latitude") or header.has("longitude")):
        message = f"`{setting}.crs` has no effect. Map the northing to latitude and the easting to longitude."
        problems.note("warning", "column_not_read", file, message)
    rows, filtered = _chosen_rows(header, table, file, reading, problems)
    stated_units.check_units_beside(header, rows, filtered, file, setting, reading, problems)
    frame = parse_rows(header, rows, file, reading, setting, problems)
    year_columns.judge_figures(frame, header, file, reading, problems)
    if len(rows):
        body.check_widths(header, rows, frame, problems)
    else:
        problems.note("warning", "empty_table", file, "There are no rows under the headers. Check the file.")
    account = _account(header, file, len(rows), _report_unused(header, table, file, reading, problems))
    _add_implied_columns(frame, header, table)

    left_out = {}
    if len(filtered):
        numbers = unread.numbers_in(header, filtered, rows, reading)
        left_out[f"filtered by `{setting}`"] = _report_filtered(numbers, table, file, problems)
    if reading.sum_rows:
        frame = _prepared_for_sums(header, rows, frame, table, file, problems)
    if missing_ids.are_set_aside(frame, table, reading):
        frame, left_out["no id"] = missing_ids.drop_rows(frame, reading, problems)

    if header.layout:
        tables = header.layout.finish(frame, _sheet(header, file, reading, gwp_rows), problems)
        tallied = _published_tonnages(tables) if table == "sites" else []
        if reading.sum_rows:
            tables = {kind: sums.summed(part, kind, setting, problems) for kind, part in tables.items()}
    else:
        frame = _long_form(frame, header) if header.site_columns else frame
        tables, tallied = _native_tables(frame, header, table, reading, problems), [frame]
    tallies = [Tally.of(file, tallied, left_out)] if table in WITH_WASTE else []
    return FileContent(tables, header.layout is not None, account, _ids_in(header, filtered, file, reading), tallies)


def read_table(
    grids: list[Grid],
    table: str,
    name: str,
    reading: ReadOptions,
    problems: Problems,
    gwp_rows: list[Row] | None = None,
) -> FileContent:
    """Read a file as one input table. Cell errors go to `problems`; an unreadable file raises InputError.

    `gwp_rows` is the `gwp` table, for a file that gives CO2e. By default it is the bundled one.
    """
    gwp_rows = gwp_rows or bundled_rows("gwp")
    headers = locate(grids, table, reading, name)
    first, *rest = (_read_sheet(header, table, name, reading, problems, gwp_rows) for header in headers)
    if rest:
        first.tables[table] = pd.concat([sheet.tables[table] for sheet in (first, *rest)], ignore_index=True)
        first.account += [sheet.account[0] for sheet in rest]
    return first
