"""Finding the rows of a multi-row header: groups, subtitles, units, codes and column numbers."""

import re
from dataclasses import dataclass

from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.names import plain
from lfgpipe.core.text.unit_words import parse_unit
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.tables.headers.titles import is_blank
from lfgpipe.inputs.tables.parsing.values import missing_words
from lfgpipe.inputs.tables.parsing.years import year_in_header

MAX_HEADER_ROWS = 8
_SAMPLE_ROWS = 20
_NUMBER = re.compile(r"[-+−]?[\d.,'’\s]*\d[\d.,\s]*([eE][-+]?\d+)?%?")
_CODE = re.compile(r"[A-Za-z]{1,6}[_.-]?\d{1,4}[A-Za-z]?|[A-Za-z]+(_[A-Za-z0-9]+)+")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_label(cell: str) -> bool:
    """Whether a cell in a row of units says only what kind of value the column holds."""
    return bool(vocabulary.meaning_of(cell, "labels", "unit", "code", "name", "year"))


def filled_cells(row: list[str]) -> dict[int, str]:
    """Position → cell, for the cells that are neither blank nor a word for a missing value."""
    return {i: cell for i, cell in enumerate(row) if not is_blank(cell) and cell.lower() not in missing_words()}


def is_numbering(row: list[str]) -> bool:
    """1, 2, 3 and so on, as statistical forms number their columns. The first columns may be lettered."""
    cells = [cell.strip("()[].-") for cell in row if not is_blank(cell)]
    lettered = next((i for i, cell in enumerate(cells) if cell not in ("A", "B", "C", "А", "Б", "В")), len(cells))
    counted = cells[lettered:]
    return len(cells) > 2 and len(counted) > 1 and counted == [str(n + 1) for n in range(len(counted))]


def is_units(row: list[str]) -> bool:
    """Whether the row has a unit, and at least half of its cells are units or labels such as 'year'."""
    cells = filled_cells(row).values()
    return any(map(parse_unit, cells)) and 2 * sum(bool(parse_unit(c)) or is_label(c) for c in cells) >= len(cells)


def is_code(cell: str) -> bool:
    """Whether a cell reads like a column's code, such as UP080."""
    return bool(_CODE.fullmatch(cell)) and not year_in_header(cell)


def has_figures(row: list[str]) -> bool:
    """Whether a row has numbers other than years and column numbers."""
    return any(is_number(cell) and not year_in_header(cell, buddhist=True) for cell in row) and not is_numbering(row)


@dataclass
class Span:
    """The first and last row of a header during the search, as indices into the grid."""

    grid: Grid
    first: int
    last: int
    key: int | None  # the column that every row of data fills, if it is known
    sought: set[str]  # the config's names that the first row lacks, made plain
    native: set[str]  # the native names that the first row lacks

    def _rows(self) -> list[list[str]]:
        return [self.grid.row(i) for i in range(self.first, self.last + 1)]

    def _sample(self, position: int, start: int) -> list[str]:
        cells = self.grid.columns[position][start : start + _SAMPLE_ROWS].drop_null().to_pylist()
        return list(filled_cells(cells).values())

    def _holds_numbers(self, position: int, start: int) -> bool:
        cells = self._sample(position, start)
        return 2 * sum(map(is_number, cells)) >= len(cells) > 0

    def _untitled(self) -> set[int]:
        """The columns that have no title of their own so far."""
        columns = [tuple(c for c in column if not is_blank(c)) for column in zip(*self._rows(), strict=True)]
        return {i for i, cells in enumerate(columns) if not cells or columns.count(cells) > 1}

    def _is_unlike_data(self, index: int) -> bool:
        """Whether a row of 1, 2, 3 differs from the next row enough to rule out a site with small tonnages."""
        if index + 1 == len(self.grid.lines):
            return False
        pairs = zip(self.grid.row(index), self.grid.row(index + 1), strict=True)
        under_numbers = [(own, below) for own, below in pairs if own and below and not own.isalpha()]
        return not all(own.isdigit() and below.isdigit() and len(below) < 3 for own, below in under_numbers)

    def _holds_years(self, position: int, start: int) -> bool:
        return not has_figures(self._sample(position, start))

    def _continues(self, index: int) -> bool:
        """Whether the next row continues the header. An ambiguous row is treated as data."""
        row = self.grid.row(index)
        if all(map(is_blank, row)) or (is_numbering(row) and self._is_unlike_data(index)):
            return True
        cells = filled_cells(row)
        keyless = self.key not in cells if self.key is not None else 0 not in cells
        if figures := [cell for cell in cells.values() if is_number(cell)]:
            heads_figures = any(not self._holds_years(i, index + 1) for i in cells if is_number(cells[i]))
            is_grouped = len(figures) > 1 and bool(cells.keys() & self._untitled())
            return keyless and not has_figures(row) and (is_grouped or (heads_figures and len(cells) == 1))
        if self.sought & set(map(plain, cells.values())):
            return True
        below = range(index + 1, min(index + MAX_HEADER_ROWS, len(self.grid.lines)))
        body = next((i for i in below if has_figures(self.grid.row(i))), index + 1)
        over_numbers = [cell for i, cell in cells.items() if self._holds_numbers(i, body)]
        if keyless:
            return bool(over_numbers) or (is_units(row) and len(self.grid.lines) == index + 1)
        if all(is_label(cell) or parse_unit(cell) for cell in cells.values()):
            return len(cells) > 1 and bool(over_numbers)
        if is_label(cells[self.key or 0]) and over_numbers:
            return True
        codes = [cell for cell in over_numbers if is_code(cell) and not parse_unit(cell)]
        return 2 * len(codes) >= len(over_numbers) and len(codes) >= (1 if self.last > self.first else 2)

    def _begins(self, index: int) -> bool:
        """Whether a row above the header names a column that is still unnamed."""
        cells = filled_cells(self.grid.row(index))
        if self.sought & set(map(plain, cells.values())):
            return True
        if any(cell.endswith((":", "：")) for cell in cells.values()):
            return False
        are_units = all(parse_unit(cell) and self._holds_numbers(i, self.last + 1) for i, cell in cells.items())
        if cells and are_units and index == self.first - 1:
            return True
        names = [cell for i, cell in cells.items() if i in self._untitled() and self._sample(i, self.last + 1)]
        if self.native & set(map(plain, names)) or (names and len(cells) > 1):
            return True
        top = self.grid.row(self.first)
        is_no_title = is_numbering(top) or all(
            is_label(cell) or parse_unit(cell) for cell in filled_cells(top).values()
        )
        return len(cells) > 1 and index == self.first - 1 and is_no_title

    def _found_in(self, index: int) -> None:
        self.sought -= set(map(plain, self.grid.row(index)))

    def grow_down(self) -> None:
        end = min(self.first + MAX_HEADER_ROWS, len(self.grid.lines))
        for index in range(self.last + 1, end):
            if not any(self.grid.row(index)):
                continue
            if not self._continues(index):
                return
            self.last = index
            self._found_in(index)

    def grow_up(self) -> None:
        for index in range(self.first - 1, max(self.last - MAX_HEADER_ROWS, -1), -1):
            if not any(self.grid.row(index)):
                return
            if self._begins(index):
                self.first = index
                self._found_in(index)
