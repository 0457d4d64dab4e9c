"""Reading the tables of an inventory workbook, and telling its defaults from the country's own figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ColumnMap, ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, known, num
from lfgpipe.core.columns import DEFAULT_BASIS, FRACTIONS, INPUTS, RECOVERY, SERIES_TONNAGE, STREAMS
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted, plain
from lfgpipe.inputs.checks.national_rows import ANY_FIGURE
from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.inputs.tables.headers.header import label
from lfgpipe.inputs.tables.reader import FileContent, read_table
from lfgpipe.inputs.workbook.layout import DEFAULT_COLUMNS, DEFAULTS, LAYOUT, OTHER_STREAMS, SETTINGS, SHEETS, Sheet

# Spreadsheet programs keep 15 digits, and a conversion of units changes the last of them.
_DIGITS = 12


def sheet_of(grids: list[Grid], name: str, file: str) -> Grid:
    """Raises InputError if the workbook lacks the sheet."""
    if grid := next((grid for grid in grids if grid.is_called(name)), None):
        return grid
    raise InputError(
        f"{file}: the sheet '{name}' is missing or blank. Give it its name again, or copy it from a new workbook "
        "of `lfgpipe init DIR --country ISO3 --excel`."
    )


def header_row(grid: Grid, titles: Sequence[str], file: str) -> tuple[int, list[int]]:
    """The index of the row of headers, and each one's position. Raises InputError for a header that was changed."""
    rows = [list(map(_spelling, grid.row(i))) for i in range(len(grid.lines))[:HEADER_SEARCH_ROWS]]
    wanted = list(map(_spelling, titles))
    top = max(range(len(rows)), key=lambda i: len(set(wanted).intersection(rows[i])))
    place = f"{label(file, grid)}, row {grid.lines[top]}"
    if missing := [title for title in titles if _spelling(title) not in rows[top]]:
        raise InputError(
            *(f"{place}: the header '{title}' is missing. Restore it, with its unit." for title in missing)
        )
    return top, [rows[top].index(title) for title in wanted]


def _spelling(title: str) -> str:
    return plain(title.replace("%", "percent"))


def columns_in(grid: Grid, sheet: Sheet) -> dict[str, ColumnMap]:
    """The sheet's columns, without the optional ones that were deleted.

    None counts as deleted while a column with an unknown header has cells, since that may be the renamed one.
    """
    spelt = {name: _spelling(str(source.column)) for name, source in sheet.columns.items()}
    rows = (list(map(_spelling, grid.row(i))) for i in range(len(grid.lines))[:HEADER_SEARCH_ROWS])
    for top, titles in enumerate(rows if sheet.optional else ()):
        if any(spelt[name] in titles for name in sheet.optional):
            filled = {
                title for title, cells in zip(titles, grid.columns, strict=True) if len(cells[top + 1 :].drop_null())
            }
            if filled <= {*spelt.values(), *map(_spelling, INPUTS[sheet.table])}:
                deleted = {name for name in sheet.optional if not {spelt[name], _spelling(name)} & set(titles)}
                return {name: source for name, source in sheet.columns.items() if name not in deleted}
            break
    return sheet.columns


def _read(grids: list[Grid], table: str, file: str, reading: ReadOptions, problems: Problems) -> FileContent:
    grid = sheet_of(grids, str(reading.sheet), file)
    top, _ = header_row(grid, [title for source in reading.columns.values() for title in source.references], file)
    line = int(grid.lines[top])
    return read_table([grid], table, file, reading.model_copy(update={"header_row": (line, line)}), problems)


def _written_defaults(grids: list[Grid], file: str, reading: ReadOptions) -> pd.DataFrame:
    """The defaults by year. Raises InputError if they are another country's."""
    options = reading.model_copy(update={"sheet": DEFAULTS, "columns": DEFAULT_COLUMNS})
    rows = _read(grids, "national_waste", file, options, Problems()).tables["national_waste"]
    if others := set(rows["country"].dropna()) - {reading.run.country}:
        raise InputError(
            f"{file} [{SETTINGS}]: the country is {reading.run.country}, but the workbook holds the defaults of "
            f"{min(others)}. Start a new one with `lfgpipe init DIR --country {reading.run.country} --excel`."
        )
    return rows.drop_duplicates("year").set_index("year")


def _report_mixture(rows: pd.DataFrame, is_default: Array, is_own: Array, sheet: Sheet, problems: Problems) -> None:
    """Early years often rest on the defaults by choice. A default after an own figure is more often forgotten."""
    if not is_own.any() or not is_default.any():
        return
    is_later = is_default & (num(rows, "year") > np.nanmin(num(rows, "year")[is_own], initial=np.inf))
    years = rows["year"][is_default]
    message = (
        f"The IPCC's defaults are still used in {counted(len(years), 'year')} between {years.min():.0f} and "
        f"{years.max():.0f}, beside your own figures. Clear the rows of those years to have them follow yours."
    )
    first = rows[is_later if is_later.any() else is_default].head(1)
    problems.add("warning" if is_later.any() else "info", "defaults_beside_own", first, sheet.with_defaults[0], message)


def _with_defaults_marked(rows: pd.DataFrame, written: pd.DataFrame, sheet: Sheet, problems: Problems) -> pd.DataFrame:
    """A row is a default until one of its figures is changed or added, or it is given a basis."""
    written = written.reindex(rows["year"])
    is_same = {name: np.isclose(num(rows, name), num(written, name), 10.0**-_DIGITS, 0) for name in sheet.with_defaults}
    is_composition = sheet.with_defaults[0] in FRACTIONS
    has_more = [num(rows, name) > 0 for name in FRACTIONS if is_composition and name not in is_same]
    is_changed = np.any([*has_more, any_known(rows, ("basis", "waste_t", "waste_per_driver_t"))], axis=0)
    is_default = np.all(list(is_same.values()), axis=0) & ~is_changed
    for name, is_kept in is_same.items():
        rows[name] = rows[name].mask(is_kept, [float(f"{value:.{_DIGITS}g}") for value in num(written, name)])
        if name in SERIES_TONNAGE:
            rows[name] = rows[name].mask(is_kept & known(rows, "waste_t"))
    is_own = ~is_default & (num(rows, "is_gap") != 1)
    _report_mixture(rows, is_default, is_own, sheet, problems)
    rows["basis"] = column_of(rows, "basis").astype(TEXT).mask(is_default, DEFAULT_BASIS)
    if is_own.any():
        return rows
    if not is_composition:
        return rows.assign(is_bundled=1.0)
    # Each model has a default composition of its own, and the sheet shows only that of the 2006 Guidelines.
    rows = rows.drop(columns=list(FRACTIONS))
    return rows[any_known(rows, ANY_FIGURE)]


def with_columns(reading: ReadOptions, table: str) -> ReadOptions:
    """The options with the headers and units of their sheet, if their layout is that of the inventory workbook."""
    if reading.layout != LAYOUT:
        return reading
    names = [name for name, sheet in SHEETS.items() if sheet.table == table]
    if reading.sheet not in names:
        hint = suggestion(reading.sheet or "", names) if names else "Remove `layout`."
        raise InputError(f"The layout '{LAYOUT}' has no sheet '{reading.sheet or ''}' for `{table}`. {hint}")
    return reading.model_copy(update={"columns": SHEETS[reading.sheet].columns | reading.columns})


def read_sheet(grids: list[Grid], table: str, file: str, reading: ReadOptions, problems: Problems) -> FileContent:
    """Read one sheet of the workbook as its input."""
    options, sheet = with_columns(reading, table), SHEETS[str(reading.sheet)]
    deleted = sheet.columns.keys() - columns_in(sheet_of(grids, str(reading.sheet), file), sheet)
    kept = {name: source for name, source in options.columns.items() if name not in deleted or source.value is not None}
    content = _read(grids, table, file, options.model_copy(update={"columns": kept}), problems)
    if table != "national_waste":
        return content
    rows = content.tables[table]
    zero = np.where(any_known(rows, sheet.optional), 0.0, np.nan) if sheet.optional else np.nan
    rows = rows.assign(**{name: zero for name in sheet.optional if name not in kept})
    if reading.sheet == OTHER_STREAMS:
        is_unnamed = ~column_of(rows, "stream").isin(STREAMS[1:]) & (num(rows, "is_gap") != 1)
        message = f"must be {' or '.join(STREAMS[1:])} on this sheet. Choose one."
        problems.add("error", "missing_value", rows, "stream", message, where=is_unnamed)
        rows = rows[~is_unnamed]
    if not any_known(rows, RECOVERY).any():  # the recovery is that of all the streams
        rows = rows.assign(stream=column_of(rows, "stream").astype(TEXT).fillna(STREAMS[0]))
    if sheet.with_defaults:
        rows = _with_defaults_marked(rows, _written_defaults(grids, file, reading), sheet, problems)
    content.tables[table] = rows
    return content
