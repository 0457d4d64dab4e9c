"""Records that ran together on one line, as when two downloads are joined and the first lacks its last line break."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.inputs.files.cell_grid import Grid


def split_joined(grid: Grid, header_at: int, first_field: re.Pattern[str]) -> tuple[Grid, list[int]]:
    """The grid with a row for each record, and the lines that held several.

    One field of such a line holds the end of a record and the start of the next, which `first_field` finds in it.
    """
    if grid.widths is None:
        return grid, []
    width, titles = int(grid.widths[header_at]), grid.row(header_at)
    joined = np.flatnonzero((grid.widths > width) & ((grid.widths - 1) % (width - 1) == 0)).tolist()
    # A line with a run of empty fields at its end is no second record.
    joined = [index for index in joined if any(grid.row(index)[width:])]
    if not joined:
        return grid, []
    records, origins = [], []
    for index in joined:
        cells = grid.row(index)
        for start in range(width - 1, grid.widths[index] - 1, width - 1):
            shared, *rest = cells[start : start + width]
            found = first_field.search(shared)
            records.append([titles[0] if rest == titles[1:width] else found and found[0], *rest])
            origins.append(index)

    order = np.argsort(np.concatenate([np.arange(len(grid.lines)), origins]), kind="stable")
    widths = grid.widths.copy()
    widths[joined] = width
    is_joined = pa.array(np.isin(np.arange(len(widths)), joined))
    columns = []
    for position, column in enumerate(grid.columns[: widths.max()]):
        own = column if position < width else pc.if_else(is_joined, None, column)
        added = [(record[position] or None) if position < width else None for record in records]
        columns.append(pa.concat_arrays([own, pa.array(added, column.type)]).take(order))
    lines = np.append(grid.lines, grid.lines[origins])[order]
    widths = np.append(widths, [width] * len(records))[order]
    return replace(grid, columns=columns, lines=lines, widths=widths), grid.lines[joined].tolist()
