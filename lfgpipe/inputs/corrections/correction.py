"""A row of `corrections`, and what became of it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import known, matches
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.tables.headers.locate import locate
from lfgpipe.inputs.tables.parsing import numbers

TABLE = "corrections"
INCLUDED = "included"  # in place of a column, to leave a site out
_NEEDED = {
    "site_id": "Name the site.",
    "column": f"Name the column, or write `{INCLUDED}` to leave the site out.",
    "reason": "Say why the value is corrected.",
}


class Written(NamedTuple):
    """A cell's text. `typed` marks a cell that is stored as a number."""

    text: str | None
    typed: bool = False

    def arrays(self) -> tuple[pa.Array, Array]:
        return pa.array([self.text], pa.large_string()), np.array([self.typed])


class NotAppliedError(Exception):
    """A correction cannot be applied. The run warns and goes on."""

    def __init__(self, outcome: str, message: str) -> None:
        super().__init__(message)
        self.outcome = outcome


@dataclass(eq=False)
class Correction:
    site_id: str
    year: float | None
    column: str
    old: Written
    new: Written
    reason: str
    source: str | None
    file: str
    row: int
    decimal: str | None  # the config's `read.corrections.decimal`
    marks: set[str]  # the decimal marks that the file of corrections shows
    headers: dict[str, str]  # that file's own headers
    outcome: str = "applied"
    message: str | None = None
    name: str | None = None  # the native column
    unit: str | None = None  # of the old and the new value
    value: float | None = None  # the new value in the native unit
    record_year: float | None = None  # of the corrected figure
    places: list[str] = field(default_factory=list)  # the corrected cells

    @property
    def is_applied(self) -> bool:
        return self.outcome == "applied"

    def refuse(self, why: NotAppliedError) -> None:
        self.outcome, self.message, self.value, self.places = why.outcome, str(why), None, []

    def error(self, name: str, message: str) -> InputError:
        """The error for one of the correction's own cells."""
        place = f"{self.file}, row {self.row}, column '{self.headers.get(name, name)}', site '{self.site_id}'"
        return InputError(f"{place}: {message}")

    def as_row(self) -> dict[str, object]:
        """A row of the result table."""
        written = {"old_value": self.old.text, "new_value": self.new.text, "applied": self.is_applied}
        return vars(self) | written | {"corrected": "; ".join(self.places) or None}


def _decimal_marks(cells: list[Written], delimiter: str) -> set[str]:
    texts = pa.array([cell.text for cell in cells if not cell.typed], pa.large_string())
    # In a comma-separated file with no comma in any number, 1.234 is what it appears to be.
    is_plain = delimiter == "," and not matches(texts, r"\d,\d").any()
    return numbers.both_ways(texts, None).evidence() or ({"."} if is_plain else set())


def corrections_in(rows: pd.DataFrame, grids: list[Grid], reading: ReadOptions, found: Problems) -> list[Correction]:
    """From the table as it was read, with its problems. Raises InputError for any error, whatever `strict` is."""
    for name, remedy in _NEEDED.items():
        found.add("error", "missing_value", rows, name, f"is empty. {remedy}", where=~known(rows, name))
    if found.has("error"):
        raise InputError(*sentences(found.frame("error")))
    if rows.empty:
        return []
    header = locate(grids, TABLE, reading, "")[0]
    grid = header.grid
    records = rows.astype(object).where(rows.notna(), None).to_dict("records")

    def written(name: str) -> list[Written]:
        typed = percent = np.zeros(len(rows), dtype=bool)
        if grid.typed and name in header.found:
            position, at = header.found[name][0], np.searchsorted(grid.lines, rows["row"])
            typed, percent = grid.typed[position][at], grid.shown_as_percent(position, at)
        texts = (
            f"{100 * float(row[name]):.15g}%" if each else row[name] for row, each in zip(records, percent, strict=True)
        )
        return [Written(text, bool(each)) for text, each in zip(texts, typed, strict=True)]

    old, new = written("old_value"), written("new_value")
    marks, headers = _decimal_marks([*old, *new], grid.delimiter), {name: header.title(name) for name in header.found}
    given = ("site_id", "year", "column", "reason", "source", "file", "row")
    return [
        Correction(
            **{name: row.get(name) for name in given},
            old=was,
            new=now,
            decimal=reading.decimal,
            marks=marks,
            headers=headers,
        )
        for row, was, now in zip(records, old, new, strict=True)
    ]
