"""A sheet as the draft sees it: columns with the meanings of their headers and their parsed cells."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.draft import meanings as words
from lfgpipe.draft.entries import quoted
from lfgpipe.inputs.checks.dates import year_of
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.headers.titles import letter_of
from lfgpipe.inputs.tables.parsing import numbers
from lfgpipe.inputs.tables.parsing.values import missing_words
from lfgpipe.inputs.tables.parsing.years import parse_year
from lfgpipe.inputs.tables.rows import body

_NATIVE = {plain(name): name for name in (*INPUTS["sites"], "year", "waste_t")}


@dataclass(eq=False)
class Field:
    """One column of the file, in the rows that are still to be read."""

    header: Header
    position: int
    rows: Array  # indices into the grid

    @property
    def stack(self) -> tuple[str, ...]:
        return self.header.names.stacks[self.position]

    @property
    def label(self) -> str:
        """The column's name in comments and questions."""
        title = self.header.titles[self.position]
        return quoted(title if len(title) < 60 else self.reference) if title else f"column {letter_of(self.position)}"

    @cached_property
    def reference(self) -> str:
        """The column's name in the config: the first header cell that is unique, else the title, else its letter."""
        names = (*self.stack, self.header.titles[self.position])
        own = (name for name in names if 0 < len(name) < 200 and self.header.at(name) == [self.position])
        return next(own, f"${letter_of(self.position)}")

    @cached_property
    def native(self) -> str | None:
        """The native column with the same name, if any."""
        return next(filter(None, (_NATIVE.get(plain(cell)) for cell in self.stack)), None)

    @cached_property
    def meanings(self) -> frozenset[str]:
        return words.meanings(*self.stack)

    def means(self, *wanted: str) -> bool:
        return not self.meanings.isdisjoint(wanted)

    @cached_property
    def _text(self) -> pa.Array:
        return body.column_text(self.header, self.position, self.rows)

    @cached_property
    def raw(self) -> pd.Series:
        """The cells as written, with '' for an empty one."""
        return pd.Series(self._text.fill_null("").to_pylist(), dtype=object)

    @cached_property
    def cells(self) -> pd.Series:
        """The cells, with '' for a word such as 'n/a' too."""
        return self.raw.mask(self.raw.str.lower().isin(missing_words()), "") if len(self.raw) else self.raw

    @cached_property
    def filled(self) -> Array:
        return (self.cells != "").to_numpy()

    @cached_property
    def distinct(self) -> list[str]:
        """The distinct texts, most frequent first."""
        return list(self.cells[self.filled].value_counts().index)

    @cached_property
    def readings(self) -> numbers.Interpretations:
        typed = self.header.grid.typed
        return numbers.both_ways(self._text, typed[self.position][self.rows] if typed else None)

    @cached_property
    def numbers(self) -> Array:
        """The cells as numbers, with the decimal mark that they show, else the usual one for the delimiter."""
        point, comma = self.readings.point, self.readings.comma
        marks = self.readings.evidence() or {"," if self.header.grid.delimiter == ";" else "."}
        first, second = (comma, point) if marks == {","} else (point, comma)
        return np.where(np.isnan(first), second, first)

    @cached_property
    def years(self) -> Array:
        """The cells as years; NaN where a cell is neither a year nor a date."""
        return self.cells.map({text: _year(text) for text in self.distinct}).to_numpy(dtype=float)

    def mostly(self, holds: Array, share: float = 0.6) -> bool:
        """Whether the mask is true for at least this share of the filled cells."""
        return bool(self.filled.any() and holds[self.filled].mean() >= share)

    @property
    def is_numeric(self) -> bool:
        return self.mostly(~np.isnan(self.numbers), 0.5)

    @property
    def is_text(self) -> bool:
        return bool(self.filled.any()) and not self.is_numeric

    def rows_with(self, texts: list[str]) -> Array:
        return self.raw.isin(texts).to_numpy()


def _year(text: str) -> float:
    ungrouped = re.sub(r"^([12])[,.\s](\d{3})$", r"\1\2", text)  # A spreadsheet may write 2,021.
    year = parse_year(ungrouped) or year_of(text)
    return year if 1800 <= year <= 2743 else np.nan


@dataclass
class Table:
    """The rows under a header that are still to be read."""

    header: Header
    rows: Array
    file_name: str

    @classmethod
    def under(cls, header: Header, file_name: str) -> "Table":
        """The table under a header, without the notes and totals that the reader skips."""
        return cls(header, body.data_rows(header, file_name, Problems()), file_name)

    @cached_property
    def fields(self) -> list[Field]:
        return [Field(self.header, position, self.rows) for position in range(len(self.header.titles))]

    def where(self, wanted: Array) -> "Table":
        return self if wanted.all() else replace(self, rows=self.rows[wanted])

    def with_every_row(self) -> "Table":
        """The table including its totals and notes."""
        return replace(self, rows=np.arange(self.header.index + 1, len(self.header.grid.lines)))

    def same(self, field: Field) -> Field:
        """The same column as `field`, restricted to this table's rows."""
        return self.fields[field.position]

    def native(self, *names: str) -> Field | None:
        return next((field for field in self.fields if field.native in names), None)

    @cached_property
    def captions(self) -> list[str]:
        """The title rows from the nearest up, and the sheet's name."""
        return [*reversed(self.header.lines_above().values()), *filter(None, [self.header.grid.sheet])]


def joined(*fields: Field) -> pd.Series:
    """One key for each row, from several columns."""
    key = fields[0].raw
    for field in fields[1:]:
        key = key + "\n" + field.raw
    return key


def is_constant(values: pd.Series, key: pd.Series) -> bool:
    """Whether rows with the same key agree, apart from empty cells."""
    given = (values != "") & (key != "")
    return bool((values[given].groupby(key[given]).nunique() <= 1).all())
