"""A national series with its years across the columns, turned into one with a row for each year."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lfgpipe.config.read_options import AS_NAMED, ReadOptions
from lfgpipe.core import units
from lfgpipe.core.errors import InputError
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.names import plain
from lfgpipe.core.text.unit_words import parse_unit, unit_in
from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, MAX_COLUMNS, Grid
from lfgpipe.inputs.tables.headers.header import ALIASES, Header, as_header, label
from lfgpipe.inputs.tables.headers.span import has_figures, is_number
from lfgpipe.inputs.tables.headers.titles import letter_of
from lfgpipe.inputs.tables.parsing.values import missing_words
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


def _scale(unit: str, to: str) -> float | None:
    """The factor from one row's unit to another's. None unless they are the same unit, or both are masses."""
    if (parse_unit(unit) or unit.casefold()) == (parse_unit(to) or to.casefold()):
        return 1.0
    try:
        return units.conversion("yearly mass", unit, None)[1] / units.conversion("yearly mass", to, None)[1]
    except ValueError:
        return None


def _without_unit(name: str) -> str:
    return plain(re.sub(r"[(\[（,].*", "", name) if unit_in(name) else name)


class _Item(NamedTuple):
    """One quantity, which becomes one column."""

    names: tuple[str, ...]
    unit: str  # that of the column; each row keeps its own
    rows: dict[tuple[str, ...], int]  # the keys of a series → its row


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
        texts = [i for i in texts if plain(titles[i]) != "basis"]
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

    @cached_property
    def _are_named(self) -> bool:
        return any(not parse_unit(row[i]) for row in self.rows.values() for i in self.labels if row[i])

    @cached_property
    def _unit_at(self) -> int | None:
        """The position of the column of units."""
        if len(self.labels) <= self._are_named:
            return None
        last = self.labels[-1]
        are_units = [bool(parse_unit(row[last])) for row in self.rows.values() if row[last]]
        is_titled = vocabulary.meaning_of(self.grid.row(self.top)[last], "units", "unit")
        return last if is_titled or 2 * sum(are_units) > len(are_units) else None

    def _unit(self, index: int) -> str:
        return "" if self._unit_at is None else self.rows[index][self._unit_at]

    def _names(self, cells: list[str]) -> tuple[str, ...]:
        """With no labels but units, the caption names the quantity."""
        names = tuple(cells[i] for i in self.labels if i != self._unit_at)
        return names if self._are_named else (self._caption(), *names)

    def _is_unnamed(self, cells: list[str]) -> bool:
        if self._are_named:
            return not any(self._names(cells))
        return bool(self.labels) and not any(cells[i] for i in (*self.labels, *self.keys))

    def _has_amounts(self, index: int) -> bool:
        """Whether the row has a figure that depends on its unit."""
        return any(self.rows[index][i].lower() not in ("", "0", "no", "ne", *missing_words()) for i in self.years)

    @cached_property
    def _keys_by_row(self) -> dict[int, tuple[str, ...]]:
        read = {i: cells for i, cells in self.rows.items() if not self._is_total(cells) and not self._is_unnamed(cells)}
        return {index: tuple(cells[i] for i in self.keys) for index, cells in read.items()}

    @cached_property
    def items(self) -> list[_Item]:
        """Rows with the same names are one item. Their units tell them apart only if one series repeats the names."""
        names = {i: tuple(map(str.casefold, self._names(self.rows[i]))) for i in self._keys_by_row}
        counts = Counter((key, names[index]) for index, key in self._keys_by_row.items())
        repeated = {name for (_, name), count in counts.items() if count > 1}
        found: dict[object, dict[tuple[str, ...], int]] = {}
        seen: Counter[object] = Counter()
        for index, key in self._keys_by_row.items():
            item = names[index], self._unit(index) if names[index] in repeated else ""
            seen[key, item] += 1
            found.setdefault((item, seen[key, item]), {})[key] = index
        leading = (
            max(rows.values(), key=lambda i: (bool(self._unit(i)), self._has_amounts(i))) for rows in found.values()
        )
        return [
            _Item(self._names(self.rows[min(rows.values())]), self._unit(index), rows)
            for index, rows in zip(leading, found.values(), strict=True)
        ]

    def warnings(self) -> list[tuple[str, str]]:
        """The columns and rows whose numbers are not read."""
        titles, found = self.grid.row(self.top), []
        for i in (i for i in range(self.years[0], len(titles)) if i not in (*self.years, *self.keys)):
            if any(is_number(row[i]) for row in self.rows.values()):
                message = f"Column {letter_of(i)} ('{titles[i][:60]}') is not headed by one year, and was not read."
                found.append(("year_column_not_read", message))
        for i in (i for i, title in enumerate(titles) if plain(title) == "basis"):
            message = f"Column {letter_of(i)} ('{titles[i]}') was not read. Give each year's basis in a row `basis`."
            found.append(("column_not_read", message))
        for index, cells in self.rows.items():
            is_unnamed = self._is_unnamed(cells) and has_figures(cells)
            if is_unnamed or self._is_total(cells):
                why = "has no label" if is_unnamed else "is a totals row"
                found.append(("row_skipped", f"Row {self.grid.lines[index]} {why}, and was not read."))
        return found

    def turned(self, year_title: str) -> tuple[Grid, int]:
        """The grid with a row for each series and year, and the number of its header rows.

        A row's number is that of its column in the file, plus MAX_COLUMNS for each series before it.
        """
        grid, titles, items = self.grid, self.grid.row(self.top), self.items
        labels = [item.names if self._unit_at is None else (*item.names, item.unit) for item in items]
        depth = len(labels[0])
        heads = [(title, *[""] * (depth - 1)) for title in (year_title, *(titles[i] for i in self.keys))]
        columns = [[(text, False) for text in head] for head in (*heads, *labels)]
        lines, moved_from = [int(grid.lines[self.top])] * depth, {}
        for count, key in enumerate(dict.fromkeys(self._keys_by_row.values())):
            rows = [item.rows.get(key, -1) for item in items]
            for at in self.years:
                lines.append(count * MAX_COLUMNS + at + 1)
                places = [(self.top, at), *((min(set(rows) - {-1}), i) for i in self.keys)]
                for position, (index, i) in enumerate([*places, *((row, at) for row in rows)]):
                    text = self.rows.get(index, titles)[i] if index >= 0 else ""
                    columns[position].append((text, bool(text and grid.typed and grid.typed[i][index])))
                    moved_from[lines[-1], position] = int(grid.lines[index if index >= 0 else self.top]), i
        scales = {int(grid.lines[i]): _scale(self._unit(i), item.unit) for item in items for i in item.rows.values()}
        used = (*self.years, *self.keys, *self.labels)
        unread = [
            f"column {letter_of(i)} ('{title[:60]}') not read"
            for i, title in enumerate(titles)
            if title and i not in used
        ]
        turned = replace(
            grid,
            columns=[pa.array([text or None for text, _ in cells], pa.large_string()) for cells in columns],
            typed=[np.array([is_typed for _, is_typed in cells]) for cells in columns],
            lines=np.array(lines),
            widths=None,
            notes=[*grid.notes, "years across the columns", *unread],
            warnings=[*grid.warnings, *self.warnings()],
            moved_from=moved_from,
            scales={place: scale for place, (line, _) in moved_from.items() if (scale := scales.get(line) or 1) != 1},
        )
        return turned, depth

    def _unit_faults(self, item: _Item, name: str, header: Header) -> Iterator[tuple[int, str]]:
        """The item's rows whose unit cannot be settled, each with the reason."""
        source, key = header.source(name), f"`columns.{name}`"
        is_set = source.unit or source.factor
        for index in filter(self._has_amounts, item.rows.values()):
            unit, others = self._unit(index), f"another row of '{item.names[-1][:60]}' is in '{item.unit[:60]}'"
            scale = _scale(unit, item.unit)
            if not unit and item.unit and not is_set:
                yield index, f"the unit is empty, and {others}. Write the unit in every row, with no merged cells."
            elif unit and scale is None:
                yield index, f"the unit is '{unit[:60]}', but {others}. Give these rows one unit."
            elif unit and scale != 1 and is_set:
                yield index, f"the unit is '{unit}', but {others}. Remove the config's unit or factor from {key}."

    def _lost_rows(self, read: list[_Item], name: str, header: Header) -> Iterator[tuple[int, str]]:
        """The unread rows that seem to give this column for a series which lacks it, each with the reason."""
        wanted = set(map(_without_unit, header.source(name).references or [name]))
        for item in self.items:
            is_alike = not wanted.isdisjoint(map(_without_unit, item.names)) or item.names == read[0].names
            for key, index in item.rows.items():
                if is_alike and self._has_amounts(index) and not any(key in each.rows for each in read):
                    line = self.grid.lines[min(read[0].rows.values())]
                    remedy = "Give both the same labels and unit, or rename this one."
                    yield index, f"this row seems to give {name}, as row {line} does. {remedy}"

    def refuse_unsettled_rows(self, header: Header, file: str) -> None:
        """Raises InputError for the rows of a quantity that would be lost, or read in a unit that is not theirs."""
        first, faults = 1 + len(self.keys), []
        taken = {
            i for at in header.found.values() for n in at if n >= first for i in self.items[n - first].rows.values()
        }
        for name, positions in header.found.items():
            if header.known[name].kind == "number" and (
                read := [self.items[i - first] for i in positions if i >= first]
            ):
                faults += [fault for item in read for fault in self._unit_faults(item, name, header)]
                faults += [fault for fault in self._lost_rows(read, name, header) if fault[0] not in taken]
        if faults:
            raise InputError(*(f"{label(file, self.grid)}, row {self.grid.lines[i]}: {why}" for i, why in faults))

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
    if not (table.labels or table.keys) or not table.items:
        return None
    turned, depth = table.turned(next(iter(reading.columns.get("year", AS_NAMED).references), "year"))
    header = as_header(turned, 0, depth - 1, TABLE, reading)
    if not header.missing(TABLE):
        table.refuse_shifted_figures(header, file)
        table.refuse_unsettled_rows(header, file)
    return header
