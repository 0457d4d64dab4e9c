"""From a statistical table of any arrangement to its single figures, each with its area, year, operation and unit.

A dimension may run down a column, run along a row of headers, or be stated once above the table.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.inputs.national.statistics.codes import dimensions_of


class Observation(NamedTuple):
    labels: dict[str, tuple[str, ...]]  # dimension → its cells, of which there may be a code and a label
    text: str  # the figure as written
    line: int
    header: str  # of the figure's column
    is_typed: bool  # stored as a number
    is_shifted: bool  # the row has more fields than the header

    def of(self, dimension: str) -> tuple[str, ...]:
        return self.labels.get(dimension, ())


@dataclass
class _Arrangement:
    """What the headers so far say of the rows below them."""

    down: dict[int, str] = field(default_factory=dict)  # position → the dimension in that column
    across: dict[str, dict[int, str]] = field(default_factory=dict)  # dimension → position → its cell
    figures: dict[int, str] = field(default_factory=dict)  # position → header, of the columns with figures

    def take_header(self, row: list[str], named: dict[int, tuple[str, ...]]) -> None:
        """`named` holds the dimensions of the cells that name any."""
        down, last = {position: names[0] for position, names in named.items()}, max(named)
        values = [position for position, name in down.items() if name == "value"]
        cells = {position: cell for position, cell in enumerate(row) if cell and position > last}
        if values:
            self.across, self.figures = {}, {values[0]: row[values[0]]}
        elif cells:
            self.across[named[last][-1]] = self.figures = cells
            down = {position: name for position, name in down.items() if name != named[last][-1]}
        self.down = down or self.down

    def column_labels(self, position: int) -> dict[str, tuple[str, ...]]:
        """A header holds for the columns to its right. One that is stated above the table holds for all."""
        return {
            name: (cells[max((at for at in cells if at <= position), default=min(cells))],)
            for name, cells in self.across.items()
        }

    def row_labels(self, row: list[str]) -> dict[str, tuple[str, ...]]:
        labels: dict[str, tuple[str, ...]] = {}
        for position, name in self.down.items():
            if position < len(row) and row[position]:
                labels[name] = (*labels.get(name, ()), row[position])
        return labels


def _unpacked(row: list[str]) -> list[str]:
    """Eurostat's TSV has commas between its codes and tabs between its figures, so either may have split the row."""
    codes, *figures = "\t".join(row).split("\t")
    return [cell.strip() for cell in (*codes.split(","), *figures)]


def rows_of(grid: Grid, count: int | None = None) -> list[list[str]]:
    """The first `count` rows of the grid, or all, with each code in a cell of its own."""
    columns = [column[:count].fill_null("").to_pylist() for column in grid.columns]
    rows = list(map(list, zip(*columns, strict=True)))
    is_packed = any("geo\\time" in cell.lower() for row in rows[:HEADER_SEARCH_ROWS] for cell in row)
    return list(map(_unpacked, rows)) if is_packed else rows


def _named(row: list[str], index: int) -> dict[int, tuple[str, ...]]:
    """Position → the dimensions that the cell names. Empty unless the row is a header."""
    begins_with_name = dimensions_of(next(filter(None, row), ""))
    if not begins_with_name and index >= HEADER_SEARCH_ROWS:
        return {}
    named = {position: names for position, cell in enumerate(row) if (names := dimensions_of(cell))}
    return named if begins_with_name or {"area", "time"} <= {name for each in named.values() for name in each} else {}


def observations(grid: Grid, count: int | None = None) -> Iterator[Observation]:
    """Each filled cell under a header of figures, in the first `count` rows or in all."""
    arrangement, columns, width = _Arrangement(), {}, 0
    for index, row in enumerate(rows_of(grid, count)):
        fields = 0 if grid.widths is None else int(grid.widths[index])
        if named := _named(row, index):
            arrangement.take_header(row, named)
            columns = {position: arrangement.column_labels(position) for position in arrangement.figures}
            width = max(width, fields)
            continue
        labels, line = arrangement.row_labels(row), int(grid.lines[index])
        for position, header in arrangement.figures.items() if labels else ():
            if position < len(row) and row[position]:
                is_typed = bool(grid.typed and position < len(grid.typed) and grid.typed[position][index])
                yield Observation(columns[position] | labels, row[position], line, header, is_typed, fields > width)
