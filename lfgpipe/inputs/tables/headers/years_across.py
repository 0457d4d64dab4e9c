"""A national series with its years across the columns, turned into one with a row for each year."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from lfgpipe.config.read_options import AS_NAMED, ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.names import plain
from lfgpipe.core.text.unit_words import parse_unit
from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, MAX_COLUMNS, Grid
from lfgpipe.inputs.tables.headers.header import ALIASES, Header, as_header, label
from lfgpipe.inputs.tables.headers.span import has_figures, is_number
from lfgpipe.inputs.tables.headers.titles import letter_of
from lfgpipe.inputs.tables.parsing.years import year_in_header

TABLE = "national_waste"
# The columns that say whose figures a row holds
_KEYS = ("country", "region", "stream", "site_type")


def _year_positions(row: list[str]) -> list[int]:
    return [position for position, cell in enumerate(row) if cell and year_in_header(cell, buddhist=True)]


def _row_of_years(grid: Grid, reading: ReadOptions) -> int | None:
    """The index of the first row with several years and no other number, or of the config's `header_row`."""
    given = reading.header_row[-1] if isinstance(reading.header_row, tuple) else reading.header_row
    indices = np.flatnonzero(grid.lines == given).tolist() if given else range(len(grid.lines))[:HEADER_SEARCH_ROWS]
    return next((i for i in indices if _year_positions(grid.row(i))[1:] and not has_figures(grid.row(i))), None)


def _key_titles(reading: ReadOptions) -> set[str]:
    mapped = (title for name in _KEYS if name in reading.columns for title in reading.columns[name].references)
    return set(map(plain, (*_KEYS, *ALIASES["region"], *mapped, *reading.filter_headers)))


@dataclass
class _Table:
    """The sheet as it is written. Rows are indices into the grid, and the lists hold positions of columns."""

    grid: Grid
    top: int  # the row of years
    rows: dict[int, list[str]]  # the cells of each row below
    years: list[int]
    keys: list[int]
    labels: list[int]  # the name of each row's quantity, and its unit

    @classmethod
    def of(cls, grid: Grid, top: int, reading: ReadOptions) -> "_Table":
        titles, years = grid.row(top), _year_positions(grid.row(top))
        rows = {i: cells for i in range(top + 1, len(grid.lines)) if any(cells := grid.row(i))}
        keys = [i for i, title in enumerate(titles) if plain(title) in _key_titles(reading)]
        filled = {
            i: [row[i] for row in rows.values() if row[i]] for i in range(len(titles)) if i not in (*years, *keys)
        }
        texts = [i for i, cells in filled.items() if not all(map(is_number, cells))]
        # After the years come notes, unless they are units or nothing else labels the rows.
        is_labelled = min([*texts, *keys, years[0]]) < years[0]
        labels = [i for i in texts if i < years[0] or not is_labelled or any(map(parse_unit, filled[i]))]
        labels.sort(key=lambda i: any(map(parse_unit, filled[i])))
        return cls(grid, top, rows, years, keys, labels)

    def _caption(self) -> str:
        above = (" ".join(filter(None, self.grid.row(i))) for i in reversed(range(self.top)))
        return next(filter(None, above), "waste_t")

    def _is_total(self, cells: list[str]) -> bool:
        return any(vocabulary.regex(f"(?i){vocabulary.TOTAL}").fullmatch(cells[i]) for i in self.keys)

    def series(self) -> dict[tuple[str, ...], dict[tuple[tuple[str, ...], int], int]]:
        """Keys → (a quantity's labels, its count so far) → its row. With no labels, the caption names the quantity."""
        found: dict[tuple[str, ...], dict[tuple[tuple[str, ...], int], int]] = {}
        seen: Counter[tuple[tuple[str, ...], ...]] = Counter()
        are_named = any(not parse_unit(row[i]) for row in self.rows.values() for i in self.labels if row[i])
        for index, cells in self.rows.items():
            if not self._is_total(cells):
                key, labels = tuple(cells[i] for i in self.keys), tuple(cells[i] for i in self.labels)
                labels = labels if are_named else (self._caption(), *labels)
                seen[key, labels] += 1
                found.setdefault(key, {})[labels, seen[key, labels]] = index
        return found

    def warnings(self) -> list[tuple[str, str]]:
        """The columns and rows whose numbers are not read."""
        titles, found = self.grid.row(self.top), []
        for i in (i for i in range(self.years[0], len(titles)) if i not in (*self.years, *self.keys)):
            if any(is_number(row[i]) for row in self.rows.values()):
                message = f"Column {letter_of(i)} ('{titles[i][:60]}') is not headed by one year, and was not read."
                found.append(("year_column_not_read", message))
        for index, cells in self.rows.items():
            is_unnamed = not any(cells[i] for i in (*self.labels, *self.keys)) and self.labels and has_figures(cells)
            if is_unnamed or self._is_total(cells):
                why = "has no label" if is_unnamed else "is a totals row"
                found.append(("row_skipped", f"Row {self.grid.lines[index]} {why}, and was not read."))
        return found

    def turned(self, year_title: str) -> tuple[Grid, int]:
        """The grid with a row for each series and year, and the number of its header rows.

        A row's number is that of its column in the file, plus MAX_COLUMNS for each series before it.
        """
        grid, series, titles = self.grid, self.series(), self.grid.row(self.top)
        quantities = list(dict.fromkeys(quantity for rows in series.values() for quantity in rows))
        depth = len(quantities[0][0])
        heads = [(title, *[""] * (depth - 1)) for title in (year_title, *(titles[i] for i in self.keys))]
        columns = [[(text, False) for text in head] for head in (*heads, *(labels for labels, _ in quantities))]
        lines, moved_from = [int(grid.lines[self.top])] * depth, {}
        for count, rows in enumerate(series.values()):
            for at in self.years:
                lines.append(count * MAX_COLUMNS + at + 1)
                places = [(self.top, at), *((min(rows.values()), i) for i in self.keys)]
                for position, (index, i) in enumerate([*places, *((rows.get(each, -1), at) for each in quantities)]):
                    text = self.rows.get(index, titles)[i] if index >= 0 else ""
                    columns[position].append((text, bool(text and grid.typed and grid.typed[i][index])))
                    moved_from[lines[-1], position] = int(grid.lines[index if index >= 0 else self.top]), i
        turned = replace(
            grid,
            columns=[pa.array([text or None for text, _ in cells], pa.large_string()) for cells in columns],
            typed=[np.array([is_typed for _, is_typed in cells]) for cells in columns],
            lines=np.array(lines),
            widths=None,
            notes=[*grid.notes, "years across the columns"],
            warnings=[*grid.warnings, *self.warnings()],
            moved_from=moved_from,
        )
        return turned, depth

    def refuse_shifted_figures(self, header: Header, file: str) -> None:
        """Raises InputError for a repeated year, a second table with other years, or a row that is too long."""
        grid, titles, place = self.grid, self.grid.row(self.top), label(file, self.grid)
        years = [titles[i] for i in self.years]
        if repeated := [i for n, i in enumerate(self.years) if titles[i] in years[:n]]:
            raise InputError(
                f"{place}, cell {letter_of(repeated[0])}{grid.lines[self.top]}: the year {titles[repeated[0]]} "
                "appears twice. Give each table a sheet of its own."
            )
        positions = {at[0] for name, at in header.found.items() if name not in ("year", *_KEYS)}
        read = {line for (_, position), (line, _) in header.grid.moved_from.items() if position in positions}
        for index, cells in self.rows.items():
            filled = [i for i in self.years if cells[i]]
            numbers = [year_in_header(cells[i]) or 0 for i in filled]
            is_heading = len(filled) > 1 and all(numbers) and numbers == sorted(set(numbers))
            if is_heading and grid.lines[index] not in read and any(cells[i] != titles[i] for i in filled):
                raise InputError(
                    f"{place}, row {grid.lines[index]}: these are other years than those of row "
                    f"{grid.lines[self.top]}. Give each table a sheet of its own."
                )
            if grid.widths is not None and any(cells[grid.widths[self.top] :]):
                raise InputError(
                    f"{place}, row {grid.lines[index]}: this row has more fields than the row of years. "
                    f"Put quotes round any value that holds a {grid.delimiter!r}."
                )


def header_across(grid: Grid, reading: ReadOptions, file: str) -> Header | None:
    """The header of the turned sheet. None if the sheet has no row of years with labelled rows under it."""
    if (top := _row_of_years(grid, reading)) is None:
        return None
    table = _Table.of(grid, top, reading)
    if not (table.labels or table.keys) or not table.series():
        return None
    turned, depth = table.turned(next(iter(reading.columns.get("year", AS_NAMED).references), "year"))
    header = as_header(turned, 0, depth - 1, TABLE, reading)
    if not header.missing(TABLE):
        table.refuse_shifted_figures(header, file)
    return header
