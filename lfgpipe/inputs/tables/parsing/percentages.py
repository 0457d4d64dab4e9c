"""Telling percentages from fractions in a national series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lfgpipe.core.columns import FRACTIONS, ROUNDING, TYPE_SHARES
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.unit_words import PERCENT, unit_in
from lfgpipe.inputs.tables.headers.header import Header
from lfgpipe.inputs.tables.parsing import numbers, values

# The shares of one whole are in one unit.
_GROUPS = (FRACTIONS, tuple(TYPE_SHARES.values()), ("landfilled_fraction",), ("mcf",), ("oxidation_fraction",))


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


def report_fractions(frame: pd.DataFrame, columns: Mapping[str, values.Cells], problems: Problems) -> None:
    """Warn of the rows whose percentages are so small that they may be fractions."""
    for group in _GROUPS:
        if names := [name for name in group if name in columns and values.in_percent(columns[name].source)]:
            total = frame[names].sum(axis=1)
            if len(small := frame[(total > 0) & (total <= 0.01 * (1 + ROUNDING))]):
                others = f" So do {len(small) - 1} more." if len(small) > 1 else ""
                message = (
                    f"This year has 1% or less.{others} The numbers are read as percentages, so write 45 and not 0.45. "
                    "If they are all fractions, remove the unit."
                )
                problems.add("warning", "suspect_unit", small.head(1), names[0], message)
