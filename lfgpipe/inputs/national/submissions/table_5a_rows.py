"""The rows of table 5.A in any file format, and the parsing of their cells."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import matches
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.tables.parsing.numbers import both_ways, usual_digits

# The rows that have no rows under them → the site type of each
SITE_TYPES = {
    "5.A.1.a": "managed",
    "5.A.1.b": "semi_aerobic",
    "5.A.1.c": "active_aeration",
    "5.A.2": "unmanaged",
    "5.A.3": "unknown",
}
# Each row that is a sum → the rows that it sums. The first takes a figure that no other can be seen to hold.
PARENTS = {"5.A.1": ("5.A.1.a", "5.A.1.b", "5.A.1.c"), "5.A": ("5.A.3", "5.A.1.a", "5.A.1.b", "5.A.1.c", "5.A.2")}
RECOVERY = ("flared", "for_energy")
MASSES = ("waste", "emitted", *RECOVERY)
QUANTITIES = (*MASSES, "mcf")
EMPTY = "empty"
# If a cell has several notation keys, the first in this order counts, as it leaves the most unknown.
KEYS = ("C", "NE", "FX", "IE", "NA", "NO")
_CODE = re.compile(r"5\.? ?A(?:\.? ?([123])(?:\.? ?([abc]))?)?\.?(?:\s|$)", re.IGNORECASE)

Cell = float | str  # a figure, one of KEYS, or EMPTY


@dataclass
class Entry:
    """One row of the table in one year, with masses in kilotonnes."""

    file: str
    row: int
    country: str | None
    year: int
    code: str
    cells: dict[str, Cell]
    source: str
    is_own_export: bool  # lfgpipe wrote the table

    def figure(self, name: str) -> float:
        """A cell's number, or 0 for a notation key."""
        cell = self.cells[name]
        return 0.0 if isinstance(cell, str) else cell


def code_of(label: str) -> str | None:
    """The code that a row's label begins with, such as 5.A.1.a."""
    if not (match := _CODE.match(label)):
        return None
    code = ".".join(["5.A", *(part.lower() for part in match.groups() if part)])
    return code if code in SITE_TYPES | PARENTS else None


def year_of(text: str) -> int | None:
    """Parse a four-digit year. None for any other text."""
    match = re.fullmatch(r"'?((?:19|20)\d\d)(?:[.,]0+)?", usual_digits(text))
    return int(match[1]) if match else None


def _key_of(text: str) -> str | None:
    words = set(re.split(r"[\s,;/]+", text.upper().replace("N/A", "NA").replace(".", "").strip('"')))
    return next(key for key in KEYS if key in words) if words <= set(KEYS) else None


def read_cells(
    grid: Grid, rows: Array, columns: Mapping[str, int], file: str, decimal: str | None, problems: Problems
) -> list[dict[str, Cell]]:
    """Each row's cells by quantity. Recovery has no sign, since the table's own minus only says that it is taken off.

    `columns` gives the position of each quantity that the file has. A faulty cell is an error, and is left empty.
    """
    texts = {name: grid.columns[at].take(pa.array(rows)) for name, at in columns.items()}
    numbers = {
        name: both_ways(texts[name], grid.typed[at][rows] if grid.typed else None) for name, at in columns.items()
    }
    of_all_columns = set().union(*(each.evidence() for each in numbers.values()))
    cells: list[dict[str, Cell]] = [dict.fromkeys(QUANTITIES, EMPTY) for _ in rows]
    for name, both in numbers.items():
        marks = {decimal} if decimal else both.evidence() or of_all_columns
        if not marks and grid.delimiter == "," and not matches(texts[name], ",").any():
            marks = {"."}
        values = both.comma if marks == {","} else both.point if marks == {"."} else np.fmax(both.point, both.comma)
        values = np.where(both.percent, values / 100 if name == "mcf" else np.nan, values)
        in_doubt = both.in_doubt() & (len(marks) != 1)
        for i, text in enumerate(texts[name].to_pylist()):
            if text is None:
                continue
            if key := _key_of(text):
                cells[i][name] = key
            elif fault := _fault(name, values[i], in_doubt[i]):
                problems.note("error", fault[0], file, f"'{text[:60]}' {fault[1]}", grid.lines[rows[i]], name)
            else:
                cells[i][name] = abs(float(values[i]))
    return cells


def _fault(name: str, value: float, in_doubt: bool) -> tuple[str, str] | None:
    """(problem code, message) for an invalid cell, else None."""
    if in_doubt:
        return "ambiguous_number", "can be read with either decimal mark. Set `decimal` under this input's `read`."
    if np.isnan(value):
        return "not_a_number", f"is neither a number nor a notation key ({', '.join(KEYS)}). Correct it."
    if value < 0 and name not in RECOVERY:
        return "out_of_range", "is negative, which only recovery may be. Correct it."
    # No country landfills 1,000 Mt a year, or has 50 Mt of landfill methane.
    if name in MASSES and abs(value) > (1e6 if name == "waste" else 5e4):
        return "out_of_range", "is too large for kilotonnes. If it is in tonnes, divide it by 1,000."
    return None
