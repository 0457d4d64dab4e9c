"""A sheet of raw cells, and the limits on what is read into one."""

from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.base.errors import InputError
from lfgpipe.base.frame import Array

MAX_FILE_BYTES = 1 << 30
MAX_UNPACKED_BYTES = 2 << 30
MAX_COLUMNS = 1000
MAX_SHEET_CELLS = 100_000_000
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

    def row(self, index: int) -> list[str]:
        return [column[index].as_py() or "" for column in self.columns]


def trimmed(cells: pa.Array) -> pa.Array:
    """Without white space and invisible marks at either end, and null if nothing is left."""
    cells = pc.utf8_trim(pc.utf8_trim_whitespace(cells), "\ufeff\u200b\x1a")
    return pc.if_else(pc.equal(cells, pa.scalar("", cells.type)), pa.scalar(None, cells.type), cells)


def refuse_past(limit: int, found: int, what: str, file: str) -> None:
    """Raise InputError if the file has more of something than the limit."""
    if found > limit:
        raise InputError(
            f"{file}: more than the limit of {limit:,} {what}. Remove what is not needed, or split the file."
        )
