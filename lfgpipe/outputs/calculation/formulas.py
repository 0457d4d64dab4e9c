"""Columns of spreadsheet formulas that carry their values, so that one expression gives both."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from lfgpipe.core.arrays.frame import Array, ratio

WHOLE = "0"  # the number format of a label, such as a year
_SUM, PRODUCT, _ATOM = range(3)  # how tightly an expression binds


@dataclass(frozen=True)
class Cells:
    """A formula and its value for each row, or one for all rows. An empty text marks a figure."""

    text: Any
    value: Any
    binding: int = _ATOM

    def _operand(self, least: int) -> Any:
        return self.text if self.binding >= least else "(" + self.text + ")"

    def _with(self, sign: str, other: "Cells | int", calculate: Callable[[Any, Any], Any]) -> "Cells":
        other, binding = _as_cells(other), _SUM if sign in "+-" else PRODUCT
        text = self._operand(binding) + sign + other._operand(binding + (sign in "-/"))
        return Cells(text, calculate(self.value, other.value), binding)

    def __add__(self, other: "Cells | int") -> "Cells":
        return self._with("+", other, operator.add)

    def __sub__(self, other: "Cells | int") -> "Cells":
        return self._with("-", other, operator.sub)

    def __rsub__(self, other: int) -> "Cells":
        return _as_cells(other) - self

    def __mul__(self, other: "Cells | int") -> "Cells":
        return self._with("*", other, operator.mul)

    def __truediv__(self, other: "Cells | int") -> "Cells":
        return self._with("/", other, ratio)

    def where(self, condition: Any, other: "Cells") -> "Cells":
        """These cells in the rows where the condition holds, and the other's elsewhere."""
        text = np.where(condition, np.asarray(self.text, dtype=object), np.asarray(other.text, dtype=object))
        return Cells(text, np.where(condition, self.value, other.value), min(self.binding, other.binding))

    def take(self, rows: Array) -> "Cells":
        return Cells(self.text[rows], self.value[rows], self.binding)

    @property
    def is_known(self) -> Array:
        return np.asarray(~np.isnan(self.value))


def _as_cells(value: Cells | int) -> Cells:
    return value if isinstance(value, Cells) else Cells(str(value), float(value))


def figures(values: Any) -> Cells:
    return Cells("", np.asarray(values, dtype=float))


def decayed(exponent: Cells) -> Cells:
    """exp(−exponent)"""
    return Cells("EXP(-" + exponent._operand(PRODUCT) + ")", np.exp(-exponent.value))


def share_of(part: Cells, whole: Cells) -> Cells:
    """part ÷ whole, and 0 where the whole is 0."""
    quotient = part / whole
    return Cells("IF(" + whole.text + ">0," + quotient.text + ",0)", quotient.value)


class Sheet:
    """A table whose header is in the first row. A column that is added can be used in later formulas."""

    def __init__(self, title: str, size: int) -> None:
        self.title, self.size = title, size
        self.columns: dict[str, Cells] = {}  # by heading
        self.formats: dict[str, str] = {}
        self._rows = np.arange(2, size + 2).astype(str).astype(object)

    def _letter(self, heading: str) -> str:
        return str(xl_col_to_name(list(self.columns).index(heading)))

    def add(self, heading: str, cells: Cells, number_format: str = "General") -> Cells:
        """Add a column, and return the references to its cells."""
        text, value = np.broadcast_to(np.asarray(cells.text, dtype=object), self.size), cells.value
        self.columns[heading], self.formats[heading] = Cells(text, np.broadcast_to(value, self.size)), number_format
        return self[heading]

    def label(self, heading: str, values: Any) -> None:
        """Add a column of words or whole numbers that say what a row is."""
        self.add(heading, Cells("", np.asarray(values)), WHOLE)

    def __getitem__(self, heading: str) -> Cells:
        return Cells(self._letter(heading) + self._rows, self.columns[heading].value)

    def from_outside(self, heading: str) -> Cells:
        """The references as another sheet writes them."""
        return Cells(f"{self.title}!" + self[heading].text, self.columns[heading].value)

    def above(self, heading: str) -> Cells:
        """The references to the row above."""
        return self[heading].take(np.arange(self.size) - 1)

    def whole(self, heading: str) -> str:
        letter = self._letter(heading)
        return f"{self.title}!${letter}$2:${letter}${self.size + 1}"

    def sum_where(self, heading: str, conditions: Mapping[str, Cells]) -> Cells:
        """The sum of a column over the rows whose other columns equal the given cells."""
        keys = [self.columns[name].value for name in conditions]
        sums = pd.Series(self.columns[heading].value).groupby(keys).sum()
        wanted = np.broadcast_arrays(*(cells.value for cells in conditions.values()))
        index = pd.MultiIndex.from_arrays(wanted) if len(wanted) > 1 else wanted[0]
        text: Any = f"SUMIFS({self.whole(heading)}"
        for name, cells in conditions.items():
            text = text + f",{self.whole(name)}," + cells.text
        return Cells(text + ")", sums.reindex(index, fill_value=0).to_numpy())

    def add_stock(self, heading: str, arriving: Cells, kept: Cells, is_first: Array, number_format: str) -> Cells:
        """Add a column that is `arriving` + the row above × `kept`, and that starts anew where `is_first`."""
        stock, values = 0.0, []
        for new, share in zip(arriving.value.tolist(), np.where(is_first, 0, kept.value).tolist(), strict=True):
            values.append(stock := new + stock * share)
        self.add(heading, figures(values))
        return self.add(heading, arriving.where(is_first, arriving + self.above(heading) * kept), number_format)
