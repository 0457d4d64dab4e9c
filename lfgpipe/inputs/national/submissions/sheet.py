"""A sheet that holds table 5.A of one year: in a submitted workbook, or in our own crt_5a.xlsx."""

import re

import numpy as np

from lfgpipe.core.columns import UNKNOWN_COUNTRY
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.country_names import country_of
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.national.submissions.table_5a_rows import Entry, code_of, read_cells, year_of

# The columns to the right of the labels, each with a word that its heading must hold
_COLUMNS = {
    "waste": "waste",
    "mcf": "mcf",
    "factor": "implied",
    "emitted": "emi",
    "flared": "flar",
    "for_energy": "energy",
}
_TITLE_ROWS, _MOST_ROWS = 4, 80
_REMEDY = "Copy its figures into a table with the columns year, category, waste_kt, mcf, flared_kt and energy_kt."


def _top(grid: Grid, count: int) -> list[list[str]]:
    return [grid.row(index) for index in range(min(count, len(grid.lines)))]


def is_sheet(grid: Grid) -> bool:
    """Whether the grid is table 5.A, by the title in its first row and the labels below."""
    if not any(plain(cell).startswith("table5a") for row in _top(grid, 1) for cell in row):
        return False
    return any("managed" in cell.lower() or code_of(cell) for row in _top(grid, _MOST_ROWS) for cell in row[:2])


def _year_country_source(grid: Grid, file: str, label_column: int) -> tuple[int, str | None, str]:
    """Read the year, the country and the submission's name from the top right corner."""
    corner = [cell for row in _top(grid, _TITLE_ROWS) for cell in row[label_column + 1 :] if cell]
    years = [year for cell in corner if (year := year_of(cell))]
    if len(years) != 1:
        raise InputError(f"{file}: cell H1 does not state the table's year. Write the year there.")
    words = [cell for cell in corner if not year_of(cell)]
    submission = next((match for cell in words if (match := re.match(r"([A-Z]{3})-CRT-.*", cell))), None)
    names = [*words, *([submission[1]] if submission else [])]
    countries = {code for name in names if (code := country_of(name))}
    if len(countries) > 1 or not (countries or UNKNOWN_COUNTRY in words):
        raise InputError(f"{file}: cells H2 and H3 do not name one known country. Write its three-letter code in H3.")
    return years[0], next(iter(countries), None), submission[0] if submission else file


def _check_headings(rows: list[list[str]], label_column: int, file: str) -> None:
    for offset, word in enumerate(_COLUMNS.values(), label_column + 1):
        heading = plain(" ".join("".join(row[offset : offset + 1]) for row in rows))
        if word not in heading or (word == "waste" and not re.search("kt|gg", heading)):
            raise InputError(
                f"{file}: column {chr(ord('A') + offset)} is not headed as in table 5.A, whose columns are waste (kt), "
                f"MCF, implied emission factor, emissions, flaring and energy recovery. {_REMEDY}"
            )


def read_sheet(grid: Grid, file: str, decimal: str | None, problems: Problems) -> list[Entry]:
    """Read one year's sheet. Raises InputError for another arrangement, which would be misread."""
    rows = _top(grid, _MOST_ROWS)
    found = [(i, at, code) for i, row in enumerate(rows) for at, cell in enumerate(row[:2]) if (code := code_of(cell))]
    if not found:
        raise InputError(
            f"{file}: no row is labelled 5.A.1, 5.A.2 or 5.A.3. This may be the common reporting format (CRF) that "
            f"was used up to 2023, whose columns differ, and which is not read. {_REMEDY}"
        )
    first_row, label_column, _ = found[0]
    _check_headings(rows[_TITLE_ROWS:first_row], label_column, file)
    year, country, source = _year_country_source(grid, file, label_column)

    columns = {name: at for at, name in enumerate(_COLUMNS, label_column + 1) if name != "factor"}
    problems.headers |= {(file, name): chr(ord("A") + at) for name, at in columns.items()}
    positions = np.array([i for i, _, _ in found])
    is_own_export = any("lfgpipe" in row for row in rows[:_TITLE_ROWS])
    cells = read_cells(grid, positions, columns, file, decimal, problems)
    return [
        Entry(file, int(grid.lines[i]), country, year, code, row_cells, source, is_own_export)
        for (i, _, code), row_cells in zip(found, cells, strict=True)
    ]
