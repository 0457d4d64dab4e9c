"""Telling percentages from fractions in a national series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lfgpipe.core.columns import FRACTIONS, ROUNDING, TYPE_SHARES
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted
from lfgpipe.core.text.unit_words import PERCENT, unit_in
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.parsing import numbers, values

# The shares of one whole are in one unit.
_GROUPS = (FRACTIONS, tuple(TYPE_SHARES.values()), ("landfilled_fraction",), ("mcf",), ("oxidation_fraction",))
# Our own threshold: a figure is suspect if 100 times it comes this close to the column's other figures.
_ALIKE_FACTOR = 3


def _is_titled(header: Header, name: str) -> bool:
    stack = header.names.stacks[header.found[name][0]] if name in header.found else ()
    return any(unit_in(cell) == PERCENT or cell.endswith("%") for cell in stack)


def holds_percentages(header: Header, name: str) -> bool:
    """Whether a share is headed "(%)", and it or another such share of the whole has a number above 1 or a % sign.

    If they all look like fractions they are read as fractions, with a warning, as in earlier releases.
    """
    if not header.is_series or not _is_titled(header, name):
        return False
    grid, rows = header.grid, np.arange(header.index + 1, len(header.grid.lines))
    group = next((group for group in _GROUPS if name in group), ())
    for position in (header.found[each][0] for each in group if _is_titled(header, each)):
        read = numbers.both_ways(grid.columns[position][header.index + 1 :], None)
        if ((np.fmin(read.point, read.comma) > 1) | read.percent | grid.shown_as_percent(position, rows)).any():
            return True
    return False


def _is_stray(shares: pd.Series) -> pd.Series:
    """Which figures of 1% or less would fit their column if they were fractions."""
    ratio = 100 * shares / shares[shares > 0.01].median()
    return (shares <= 0.01) & ratio.between(1 / _ALIKE_FACTOR, _ALIKE_FACTOR)


def report_fractions(frame: pd.DataFrame, columns: Mapping[str, values.Cells], problems: Problems) -> None:
    """Warn of percentages that may be fractions: all the shares of a year, or one figure among the others."""
    for group in _GROUPS:
        names = [name for name in group if name in columns and values.in_percent(columns[name].source)]
        total = frame[names].sum(axis=1)
        is_tiny = (total > 0) & (total <= 0.01 * (1 + ROUNDING))
        for name in names:
            if len(
                small := frame[is_tiny if name == names[0] and is_tiny.any() else _is_stray(frame[name]) & ~is_tiny]
            ):
                others = f", as in {counted(len(small) - 1, 'more year')}" if len(small) > 1 else ""
                message = f"This is read as 1% or less{others}. The column is in percent, so write 45 and not 0.45."
                problems.add("warning", "suspect_unit", small.head(1), name, message)
