"""What a correction's old and new value mean: in the unit of the file, or in lfgpipe's."""

import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from math import isclose, ulp
from typing import Any

import pandas as pd

from lfgpipe.config.read_options import AS_NAMED, ColumnMap
from lfgpipe.core import units
from lfgpipe.core.columns import Column
from lfgpipe.core.errors import shortened
from lfgpipe.core.text.names import composed
from lfgpipe.inputs.corrections.correction import TABLE, Correction, Written
from lfgpipe.inputs.tables.parsing import numbers, values

_WITH_UNIT = re.compile(r"([-+−]?\d[\d.,\s]*)([^\d\s.,].*)")
# An old value in another unit than the file's may be rounded, by no more than this share.
_MOST_ROUNDED = 0.005


def _folded(text: str | None) -> str:
    return " ".join(composed(text or "").casefold().split())


def _raw_numbers(cell: Written) -> set[float]:
    both = numbers.both_ways(*cell.arrays())
    return set() if both.percent[0] else {number for number in (both.point[0], both.comma[0]) if number == number}


def same_text(one: Written, other: Written) -> bool:
    """Whether two cells read alike, or can be the same number."""
    return _folded(one.text) == _folded(other.text) or bool(_raw_numbers(one) & _raw_numbers(other))


def _rounding(text: str, mark: str) -> float:
    """Half a unit of a number's last digit."""
    with suppress(InvalidOperation):
        digits = re.match(rf"[\d{mark}]*", re.sub(rf"^[-+]|[\s{'.' if mark == ',' else ','}]", "", text))
        return 0.5 * 10.0 ** int(Decimal(digits[0].replace(",", ".") if digits else "").as_tuple().exponent)
    return 0.0


@dataclass(frozen=True)
class Meaning:
    """A column with a unit and words: those of a file, or with `AS_NAMED` those of lfgpipe."""

    column: Column
    source: ColumnMap
    density_t_per_m3: float | None = None

    @property
    def is_amount(self) -> bool:
        return self.column.kind in ("number", "whole")

    @property
    def conversion(self) -> tuple[float, float]:
        """(zero, factor) such that the native value is (value − zero) × factor."""
        unit, multiple = self.source.unit, self.source.factor or 1
        zero, factor = units.conversion(self.column.dimension, unit, self.source.density_t_per_m3) if unit else (0, 1)
        return zero / multiple, factor * multiple

    @property
    def unit(self) -> str | None:
        name = self.source.unit or next(iter(units.UNITS.get(self.column.dimension or "", ())), "")
        return (f"× {self.source.factor:g} {name}".strip() if self.source.factor else name) or None

    def with_own_unit(self, cell: Written) -> tuple["Meaning", Written]:
        """A value such as '1200 t' is in the unit that it names."""
        if (found := _WITH_UNIT.fullmatch(cell.text or "")) and found[2] != "%":
            with suppress(ValueError):
                units.conversion(self.column.dimension, found[2], self.density_t_per_m3)
                source = ColumnMap(unit=found[2], density_t_per_m3=self.density_t_per_m3)
                return Meaning(self.column, source), Written(found[1].strip())
        return self, cell

    def parse(self, cell: Written, mark: str | None) -> tuple[Any, str | None]:
        """(the native value or None, what is wrong with the cell)."""
        own, cell = self.with_own_unit(cell)
        cells = values.Cells(self.column, *cell.arrays(), own.source)
        value = values.parse({self.column.name: cells}, "", mark, f"read.{TABLE}")[self.column.name][0]
        # The reader's advice on a column's settings does not hold for a correction.
        faults = (remedy for where, _, remedy in cells.faults if where[0])
        advice = r"[;,] (or translate it|another unit is declared|a percentage is written).*"
        fault = next((re.sub(advice, ".", remedy) for remedy in faults), None)
        return None if pd.isna(value) else value, fault

    def is_empty(self, cell: Written) -> bool:
        return not values.is_filled(values.Cells(self.column, *cell.arrays(), self.source))[0]

    def gives(self, cell: Written, value: Any, may_be_rounded: bool) -> bool:
        """Whether the cell stands for this native value, with either decimal mark."""
        for mark in ".,":
            if (own := self.parse(cell, mark)[0]) is None or pd.isna(value):
                continue
            if isinstance(own, str):
                return _folded(own) == _folded(value)
            slack = min(_rounding(cell.text or "", mark), _MOST_ROUNDED * abs(value)) if may_be_rounded else 0
            if isclose(own, value, rel_tol=1e-9, abs_tol=slack):
                return True
        return False

    def new_value(self, correction: Correction, file_marks: set[str]) -> Any:
        """The native value, or None to empty the cell. Raises InputError if it is not a possible value."""
        text, marks = correction.new.text or "", correction.marks | file_marks
        mark = correction.decimal or (next(iter(marks)) if len(marks) == 1 else None)
        value, fault = self.parse(correction.new, mark)
        if fault:
            in_unit = f" The limits are in {Meaning(self.column, AS_NAMED).unit}." if self.conversion != (0, 1) else ""
            raise correction.error(
                "new_value", f"'{shortened(text, 60)}' {fault}{in_unit if 'possible' in fault else ''}"
            )
        return value

    def _as_number(self, value: float) -> Written:
        """The number that converts back to the value, or else to just above it, so that 5 m is not under 5 m."""
        zero, factor = self.conversion
        raw = float(value / factor + zero)
        cells = [Written(text, True) for text in (f"{raw:.15g}", *(repr(raw + n * ulp(raw)) for n in (0, -1, 1, 2)))]
        above = {}
        for cell in cells:
            if (back := self.parse(cell, ".")[0]) == value:
                return cell
            if back is not None and back > value:
                above[back] = cell
        return above[min(above)] if above else cells[1]

    def as_cell(self, value: Any) -> Written | None:
        """A cell of this meaning for a native value. None if the config's `values` would translate it to another."""
        if value is None:
            cell = Written(None)
        elif self.column.kind == "flag":
            cell = Written("yes" if value else "no")
        elif isinstance(value, str):
            cell = Written(value)
        else:
            cell = self._as_number(value)
        return cell if value is None or self.gives(cell, value, False) else None
