"""Table 5.A with a row for each year and category, such as our own crt_5a.csv."""

from dataclasses import dataclass

import numpy as np

from lfgpipe.core.columns import UNKNOWN_COUNTRY
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.country_names import country_of
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.national.submissions.table_5a_rows import (
    MASSES,
    PARENTS,
    SITE_TYPES,
    Entry,
    code_of,
    read_cells,
    year_of,
)

_HEADERS = {
    "year": ("year",),
    "country": ("country", "party"),
    "code": ("code",),
    "category": ("category",),
    "waste": ("waste_kt", "annual_waste_kt"),
    "mcf": ("mcf",),
    "emitted": ("ch4_emitted_kt", "emitted_kt", "emissions_kt", "ch4_emissions_kt"),
    "flared": ("ch4_flared_kt", "flared_kt", "flaring_kt"),
    "for_energy": ("ch4_for_energy_kt", "for_energy_kt", "energy_kt", "energy_recovery_kt"),
}
_NAMES = {plain(header): name for name, headers in _HEADERS.items() for header in headers}
# These follow from the others, or from the model.
_DERIVED = ("ief", "docf", "model", "note", "memo")
_OWN_HEADERS = {"model", "code", "ch4_for_energy_kt"}  # by which crt_5a.csv is recognised
_SEARCHED_ROWS = 20


@dataclass
class FlatHeader:
    index: int
    titles: list[str]
    at: dict[str, int]  # name → the position of its column

    def code_in(self, row: list[str]) -> str | None:
        return code_of(row[self.at["code" if "code" in self.at else "category"]])


def find_header(grid: Grid) -> FlatHeader | None:
    """None unless the headers are this layout's, and a code of table 5.A stands below them."""
    count = len(grid.lines)
    for index in range(min(_SEARCHED_ROWS, count)):
        titles = grid.row(index)
        at = {_NAMES[plain(title)]: i for i, title in enumerate(titles) if plain(title) in _NAMES}
        if "year" in at and at.keys() & {"code", "category"} and at.keys() & set(MASSES):
            header = FlatHeader(index, titles, at)
            below = range(index + 1, min(index + _SEARCHED_ROWS, count))
            return header if any(header.code_in(grid.row(i)) for i in below) else None
    return None


def _check_columns(header: FlatHeader, file: str, line: int, problems: Problems) -> None:
    for i, title in enumerate(header.titles):
        name = _NAMES.get(plain(title))
        if name and header.at[name] != i:
            other = header.titles[header.at[name]]
            raise InputError(f"{file}, row {line}: the columns '{title}' and '{other}' mean the same. Remove one.")
        if title and not name and not plain(title).startswith(_DERIVED):
            known = ", ".join(headers[0] for headers in _HEADERS.values())
            message = f"This column was not read. Those of table 5.A are {known}."
            problems.note("warning", "column_not_read", file, message, line, title)


def _faults(header: FlatHeader, row: list[str]) -> dict[str, str]:
    """Name → what is wrong with the cell, for the cells that place a row."""
    faults = {}
    if not year_of(row[header.at["year"]]):
        faults["year"] = "is not a year. Write it with four digits."
    if not header.code_in(row):
        codes = ", ".join(sorted(SITE_TYPES | PARENTS))
        faults["code" if "code" in header.at else "category"] = (
            f"is not a row of table 5.A. Begin it with one of {codes}."
        )
    country = row[header.at["country"]] if "country" in header.at else ""
    if country not in ("", UNKNOWN_COUNTRY) and not country_of(country):
        faults["country"] = "is not a known country. Write its three-letter code."
    return faults


def _check_width(grid: Grid, header: FlatHeader, index: int, file: str, problems: Problems) -> None:
    """Report a row of a text file with more or fewer fields than the header, whose values are shifted."""
    if grid.widths is None:
        return
    width, expected = grid.widths[index], grid.widths[header.index]
    if width > expected and (width > np.median(grid.widths) or any(grid.row(index)[expected:])):
        message = f"This row has more fields than the header. Quote any value that holds a {grid.delimiter!r}."
        problems.note("error", "too_many_fields", file, message, grid.lines[index])
    elif width <= max(header.at.values()):
        message = "This row has fewer fields than the header; the last were read as empty. Check that none is missing."
        problems.note("warning", "too_few_fields", file, message, grid.lines[index])


def read_flat(grid: Grid, header: FlatHeader, file: str, decimal: str | None, problems: Problems) -> list[Entry]:
    """Read the rows. A row without a valid year, category or country is an error."""
    _check_columns(header, file, int(grid.lines[header.index]), problems)
    problems.headers |= {(file, name): header.titles[at] for name, at in header.at.items()}
    columns = [[cell or "" for cell in column.to_pylist()] for column in grid.columns]
    rows = {}
    for index, row in enumerate(map(list, zip(*columns, strict=True))):
        if index <= header.index or not any(row) or row == header.titles:
            continue
        faults = _faults(header, row)
        for name, message in faults.items():
            text = row[header.at[name]][:60]
            problems.note("error", "unknown_value", file, f"'{text}' {message}", grid.lines[index], name)
        _check_width(grid, header, index, file, problems)
        if not faults:
            rows[index] = row

    figures = {name: at for name, at in header.at.items() if name in (*MASSES, "mcf")}
    cells = read_cells(grid, np.array(list(rows), dtype=int), figures, file, decimal, problems)
    return [
        Entry(
            file,
            int(grid.lines[index]),
            country_of(row[header.at["country"]]) if "country" in header.at else None,
            year_of(row[header.at["year"]]) or 0,
            header.code_in(row) or "",
            row_cells,
            file,
            set(header.titles) >= _OWN_HEADERS,
        )
        for (index, row), row_cells in zip(rows.items(), cells, strict=True)
    ]
