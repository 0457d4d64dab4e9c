"""A sheet of raw cells, and the limits on what is read into one."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.encoding import Encoding

MAX_FILE_BYTES = 1 << 30
MAX_UNPACKED_BYTES = 2 << 30
MAX_COLUMNS = 1000
MAX_SHEET_CELLS = 100_000_000
MAX_EMPTY_CELLS = 2_500_000  # in a workbook's empty rows and columns; each takes up to 80 bytes to read
MAX_MEMBERS = 1000
HEADER_SEARCH_ROWS = 100


@dataclass
class Grid:
    """Every cell as trimmed text, null if empty."""

    sheet: str  # empty for a file that holds one table
    columns: list[pa.Array]
    lines: Array  # the number that each row has in an editor or a spreadsheet
    typed: list[Array] | None = None  # cells stored as numbers, whose decimal mark is not in doubt
    delimiter: str = ""
    widths: Array | None = None  # fields on each line of a text file
    notes: list[str] = field(default_factory=list)
    guessed_encoding: str = ""
    valueless: list[str] = field(default_factory=list)  # cells with an error or an uncalculated formula
    warnings: list[tuple[str, str]] = field(default_factory=list)  # (code, message), of the sheet as a whole
    # The (line, position) of the cells that are formatted as percentages. Finding them takes a second pass.
    percent_cells: Callable[[], set[tuple[int, int]]] = set
    # For a grid that was rearranged: (line, position) → the same in the file
    moved_from: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    # (line, position) → the factor to its column's unit, for a cell that was moved from a row in another unit
    scales: dict[tuple[int, int], float] = field(default_factory=dict)

    def note_encoding(self, encoding: Encoding, setting: str) -> None:
        self.notes.append(f"encoding {encoding.name}")
        if encoding.is_guess:
            self.guessed_encoding = encoding.name
            self.warnings.append(("encoding_guessed", encoding.warning(setting)))

    def is_called(self, sheet: str) -> bool:
        """Whether the sheet has this name, in full or as its last part (a sheet in a zip, or a file in a folder)."""
        return plain(sheet) in (plain(self.sheet), plain(self.sheet.rpartition("/")[2]))

    def shown_as_percent(self, position: int, rows: Array) -> Array:
        """Which of a column's numbers are formatted as percentages, and so are fractions."""
        if not self.typed or not (cells := self.percent_cells()):
            return np.zeros(len(rows), dtype=bool)
        places = ((line, position) for line in self.lines[rows].tolist())
        return (
            np.array([self.moved_from.get(place, place) in cells for place in places], bool)
            & self.typed[position][rows]
        )

    def row(self, index: int) -> list[str]:
        return [column[index].as_py() or "" for column in self.columns]


def trimmed(cells: pa.Array) -> pa.Array:
    """The cells without leading or trailing white space and invisible marks; null if nothing is left."""
    cells = pc.utf8_trim(pc.utf8_trim_whitespace(cells), "\ufeff\u200b\x1a")
    return pc.if_else(pc.equal(cells, pa.scalar("", cells.type)), pa.scalar(None, cells.type), cells)


def refuse_past(limit: int, found: int, what: str, file: str) -> None:
    """Raise InputError if the file has more of something than the limit."""
    if found > limit:
        raise InputError(
            f"{file}: more than the limit of {limit:,} {what}. Remove what is not needed, or split the file."
        )


def blank_rows_kept(run: int, rows_before: int) -> int:
    """How many of a run of blank rows a grid holds. Its `lines` still give the other rows their own numbers.

    Among the rows that may be headers every gap keeps its size. Further down, one blank row marks the gap.
    """
    if not rows_before and run >= HEADER_SEARCH_ROWS:
        return 0
    return min(run, max(HEADER_SEARCH_ROWS - rows_before, 1))


def cell_text(cell: Any) -> str:
    """A typed value as the text of a cell."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def from_arrow(table: pa.Table, sheet: str = "", delimiter: str = "") -> Grid:
    """A typed table as a grid whose first row is the header. Its data rows count from 1."""
    columns, typed = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            continue
        text = column.cast(pa.large_string())
        columns.append(trimmed(pa.concat_arrays([pa.array([name], pa.large_string()), *text.chunks])))
        numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        typed.append(np.full(len(table) + 1, numeric or pa.types.is_decimal(column.type)))
    return Grid(sheet, columns, np.arange(len(table) + 1), typed, delimiter)
