"""Measuring a sheet's used range before Calamine reads it, since Calamine holds the whole range in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files import cell_grid as limits

_BLOCK_BYTES = 1 << 20


@dataclass
class Extent:
    """The used range of a sheet. Cells are (row, column), counted from 1."""

    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)
    filled_rows: int = 0
    most_values: int = 0  # in one row

    def add(self, row: int, last_column: int, values: int, repeats: int = 1) -> None:
        """Count a row that holds values, or several equal rows of which `row` is the last."""
        self.filled_rows += repeats
        if row > self.lowest[0]:
            self.lowest = row, last_column
        if last_column > self.rightmost[1]:
            self.rightmost = row, last_column
        if values > self.most_values:
            self.most_values = values

    @property
    def cells(self) -> int:
        return self.lowest[0] * self.rightmost[1]

    @property
    def empty_cells(self) -> int:
        """The cells that the sheet would lose if its values were moved together."""
        return self.cells - self.filled_rows * self.most_values

    @property
    def stray_cell(self) -> tuple[int, int]:
        """The outermost cell in the direction that is the emptier."""
        is_too_long = self.lowest[0] * self.most_values >= self.rightmost[1] * self.filled_rows
        return self.lowest if is_too_long else self.rightmost


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def _refusal(file: str, sheet: str, cell: tuple[int, int], limit: int, what: str) -> InputError:
    return InputError(
        f"{file} [{sheet}], cell {_letters(cell[1])}{cell[0]}: this cell takes the workbook past the limit of "
        f"{limit:,} {what}. Delete the cell if it is a stray one. Otherwise move the data together, or split the file."
    )


def refuse_oversized_sheets(extents: dict[str, Extent], file: str) -> None:
    """Raise InputError, naming the outermost cell, if the sheets are too large or consist mostly of empty space."""
    for sheet, extent in extents.items():
        if extent.rightmost[1] > limits.MAX_COLUMNS:
            raise _refusal(file, sheet, extent.rightmost, limits.MAX_COLUMNS, "columns")
        if extent.cells > limits.MAX_SHEET_CELLS:
            raise _refusal(file, sheet, extent.stray_cell, limits.MAX_SHEET_CELLS, "cells")
    empty = sum(extent.empty_cells for extent in extents.values())
    if empty > limits.MAX_EMPTY_CELLS and 2 * empty > sum(extent.cells for extent in extents.values()):
        sheet = max(extents, key=lambda name: extents[name].empty_cells)
        raise _refusal(file, sheet, extents[sheet].stray_cell, limits.MAX_EMPTY_CELLS, "empty cells")


def blocks_of_rows(xml: IO[bytes], row_tag: bytes) -> Iterator[bytes]:
    """The XML in blocks that end just before `row_tag`, so that no row is cut in two."""
    waiting = []
    while block := xml.read(_BLOCK_BYTES):
        if (cut := block.rfind(row_tag)) < 0:
            waiting.append(block)
            continue
        yield b"".join([*waiting, block[:cut]])
        waiting = [block[cut:]]
    yield b"".join(waiting)
