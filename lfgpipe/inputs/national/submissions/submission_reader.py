"""A file that holds table 5.A, for `national_waste` or `official_totals`."""

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.pandas_columns import any_known
from lfgpipe.core.columns import RECOVERY
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted, plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.national.submissions import as_series, flat, sheet
from lfgpipe.inputs.national.submissions.table_5a_rows import Entry
from lfgpipe.inputs.tables.headers.header import label
from lfgpipe.inputs.tables.reader import FileContent, report_grid

# Beside the two inputs, a file's content has this table: each category's row with its emission and its notation key.
SUBMITTED = "submitted"


def _is_mapped(header: flat.FlatHeader, reading: ReadOptions) -> bool:
    """Whether the config maps the table's columns, in which case it is read as an ordinary table."""
    named = {plain(title) for source in reading.columns.values() for title in source.references}
    return bool(named & {plain(title) for title in header.titles} - {"year", "country", "mcf"})


def _entries(grid: Grid, file: str, reading: ReadOptions, problems: Problems) -> list[Entry] | None:
    """None if the grid is not table 5.A."""
    if (header := flat.find_header(grid)) is not None:
        return None if _is_mapped(header, reading) else flat.read_flat(grid, header, file, reading.decimal, problems)
    return sheet.read_sheet(grid, file, reading.decimal, problems) if sheet.is_sheet(grid) else None


def read_submission(
    grids: list[Grid], table: str, name: str, reading: ReadOptions, problems: Problems
) -> FileContent | None:
    """Read table 5.A, or return None for another layout. As `national_waste` it gives official totals too."""
    chosen = [grid for grid in grids if not reading.sheet or not grid.sheet or grid.is_called(reading.sheet)]
    found = [(grid, _entries(grid, label(name, grid), reading, problems)) for grid in chosen]
    if all(entries is None for _, entries in found):
        return None
    for grid, entries in found:
        if entries is None:
            message = (
                "This part of the file is not table 5.A, and was not read. To use it, save it as a file of its own."
            )
            problems.note("warning", "sheet_not_read", label(name, grid), message)
        else:
            report_grid(grid, label(name, grid), problems)
    if reading.filter_headers:
        message = f"The row filter of `read.{table}` does not apply to table 5.A. All its rows were read."
        problems.note("warning", "filter_matches_nothing", name, message)

    rows = [entry for _, entries in found for entry in entries or ()]
    categories, totals = as_series.as_rows(rows, table == "national_waste", problems)
    tables = {"official_totals": totals, SUBMITTED: categories}
    if table == "national_waste":
        with_figures = categories[any_known(categories, ("waste_t", "mcf", *RECOVERY))]
        tables[table] = with_figures.drop(columns=["ch4_emitted_t", "waste_key"]).reset_index(drop=True)
    if not len(tables[table]) and not problems.has("error"):
        lacks = "waste or recovery" if table == "national_waste" else "total emission"
        raise InputError(f"{name}: its table 5.A gives no {lacks} in any year. Take it out of `{table}`.")
    years = categories["year"]
    account = (
        f"{name}: {len(rows):,} rows; layout UNFCCC table 5.A, {counted(years.nunique(), 'year')} from "
        f"{years.min():.0f} to {years.max():.0f}; in kilotonnes; {counted(len(totals), 'official total')}"
    )
    return FileContent(tables, published=False, account=[account])
