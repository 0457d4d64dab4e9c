"""The one reader of every input table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lfgpipe.base import units
from lfgpipe.base.columns import FRACTIONS
from lfgpipe.base.errors import InputError, nearest
from lfgpipe.base.frame import Array
from lfgpipe.base.names import plain
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import any_known
from lfgpipe.base.tables import Row, bundled_rows
from lfgpipe.config.reading import ReadOptions
from lfgpipe.ingest.checks.repeats import merge_repeats
from lfgpipe.ingest.files.grid import Grid
from lfgpipe.ingest.layouts import Sheet
from lfgpipe.ingest.table import body
from lfgpipe.ingest.table.cells import parse_rows
from lfgpipe.ingest.table.header import Header, label, locate

ROW_KEYS = ("site_id", "reporting_id", "cell_id", "year", "date", "month")


@dataclass
class FileContent:
    """What one file gave. Each frame has native columns, and the `file` and `row` of each of its rows."""

    tables: dict[str, pd.DataFrame]
    published: bool  # in a publisher's layout, so that its faults are not the user's to mend
    account: list[str]  # what was read as what
    filtered_ids: set[str] = field(default_factory=set)


def _report_unused(header: Header, table: str, file: str, reading: ReadOptions, problems: Problems) -> list[str]:
    filters = {i for title in reading.filter_headers for i in header.at(title)}
    unused = [header.titles[i] for i in header.unused() if i not in filters]
    if header.layout or not unused:
        return unused
    free = {plain(name): name for name in header.known if not header.has(name)}
    for title in unused:
        stem = next((key for key in free if len(title) > 5 and key.startswith(plain(title))), None)
        if close := stem or nearest(plain(title), free, cutoff=0.75):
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
    long = frame.melt(kept, list(labels), name, "waste_t").dropna(subset="waste_t")
    return long.assign(**{name: long[name].map(labels)}).reset_index(drop=True)


def _account(header: Header, file: str, count: int, unused: list[str]) -> list[str]:
    layout = header.layout.name if header.layout else "native"
    facts = [f"layout {layout}", *header.grid.notes, f"headers in row {header.grid.lines[header.index]}"]
    lines = [f"{file}: {count:,} rows; {', '.join(facts)}"]
    for name, positions in header.found.items():
        unit = header.source(name).unit
        lines.append(f"  {header.titles[positions[0]]} → {name}" + (f" (from {unit})" if unit else ""))
    lines += [f"  {n} = {s.value} in every row" for n, s in header.sources.items() if s.value is not None]
    if wide := len(header.years) or len(header.site_columns):
        lines.append(f"  {wide} columns of {'years' if header.years else 'sites'} → waste_t")
    return lines + ([f"  not read: {', '.join(unused)}"] if unused else [])


def _sheet(header: Header, file: str, reading: ReadOptions, gwp_rows: list[Row]) -> Sheet:
    headers = {name: header.titles[positions[0]] for name, positions in header.found.items()}
    mapped = (name for name, source in reading.columns.items() if source.names_source)
    converted = (name for name, source in header.sources.items() if source.unit)
    gwps = {row["basis"]: row["value"] for row in gwp_rows}
    return Sheet(file, header.lines_above(), headers, frozenset(mapped), frozenset(converted), gwps)


def _report_grid(grid: Grid, file: str, setting: str, problems: Problems) -> None:
    for code, message in grid.warnings:
        problems.note("warning", code, file, message)
    if cells := grid.valueless:
        message = (
            f"{len(cells):,} cells hold an error or an uncalculated formula and were read as unknown: "
            f"{', '.join(cells[:10])}. Mend them, and save the workbook in a spreadsheet program."
        )
        problems.note("warning", "cells_without_value", file, message)


def _chosen_rows(
    header: Header, table: str, file: str, reading: ReadOptions, problems: Problems
) -> tuple[Array, set[str]]:
    """The rows of the grid to read, and the ids of the sites in the rows that the config's filter leaves out."""
    rows = body.data_rows(header, file, problems)
    passes, filtered = body.wanted(header, rows, reading), set()
    if not passes.all():
        problems.note("info", "rows_filtered", file, f"{(~passes).sum():,} rows were left out by `read.{table}`.")
        if "site_id" in header.found:
            filtered = set(body.column_text(header, header.found["site_id"][0], rows[~passes]).to_pandas())
    if not passes.any() and table == "sites":
        cause = "Loosen the row filter." if len(passes) else "Add a row for each site."
        raise InputError(f"{file}: no site stands under the headers in row {header.grid.lines[header.index]}. {cause}")
    return rows[passes], filtered


def _add_implied_columns(frame: pd.DataFrame, header: Header, table: str) -> None:
    if table in ("gas", "projects") and header.sources["lfg_m3_per_h"].unit in units.STANDARD_FT3_UNITS:
        frame["ch4_density_kg_per_m3"] = frame.get("ch4_density_kg_per_m3", units.STANDARD_CH4_KG_PER_M3)
    if given := [column for column in FRACTIONS if column in frame]:
        # A file that gives a composition has none of the components that it has no column for.
        zero = np.where(any_known(frame, given), 0.0, np.nan)
        for column in FRACTIONS:
            if column not in given:
                frame[column] = zero


def _summed(rows: pd.DataFrame, table: str, problems: Problems) -> pd.DataFrame:
    """For `sum_rows`: one row for each key of the table."""
    if table == "projects":
        raise InputError("`read.projects.sum_rows`: each project keeps its own row and years. Remove the setting.")
    key = ["site_id"] if table == "sites" else [c for c in (*ROW_KEYS, "country", "region") if c in rows]
    key += ["site_type"] if table == "national_waste" and "site_type" in rows else []
    return merge_repeats(rows, key, problems, add=True)


def _read_sheet(
    header: Header, table: str, name: str, reading: ReadOptions, problems: Problems, gwp_rows: list[Row]
) -> FileContent:
    file, setting = label(name, header.grid), f"read.{table}"
    _report_grid(header.grid, file, setting, problems)
    rows, filtered = _chosen_rows(header, table, file, reading, problems)
    frame = parse_rows(header, rows, file, reading, setting, problems)
    if len(rows):
        body.check_widths(header, rows, frame, problems)
    else:
        problems.note("warning", "empty_table", file, "No rows stand under the headers. Check the file.")
    account = _account(header, file, len(rows), _report_unused(header, table, file, reading, problems))
    _add_implied_columns(frame, header, table)

    tables = {table: frame}
    if header.layout:
        tables = header.layout.finish(frame, _sheet(header, file, reading, gwp_rows), problems)
    if header.years or header.site_columns:
        tables[table] = frame.drop(columns=[column for column in frame if column.startswith("#")])
        tables["waste"] = _long_form(frame, header)
    if reading.sum_rows:
        tables = {kind: _summed(part, kind, problems) for kind, part in tables.items()}
    return FileContent(tables, header.layout is not None, account, filtered)


def read_table(
    grids: list[Grid],
    table: str,
    name: str,
    reading: ReadOptions,
    problems: Problems,
    gwp_rows: list[Row] | None = None,
) -> FileContent:
    """Faults in cells go to `problems`; a file that cannot be read as this table at all raises.

    `gwp_rows` is the `gwp` table, for a file that gives CO2e. By default it is the bundled one.
    """
    gwp_rows = gwp_rows or bundled_rows("gwp")
    headers = locate(grids, table, reading, name)
    first, *rest = (_read_sheet(header, table, name, reading, problems, gwp_rows) for header in headers)
    if rest:
        first.tables[table] = pd.concat([sheet.tables[table] for sheet in (first, *rest)], ignore_index=True)
        first.account += [sheet.account[0] for sheet in rest]
    return first
