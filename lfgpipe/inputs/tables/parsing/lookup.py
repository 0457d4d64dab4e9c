"""Values that a table gives only by a key, looked up in a second table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.read_options import Lookup, ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import as_mask, matches
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.inputs.files.maps.features import rows_in_words
from lfgpipe.inputs.tables.headers.header import label
from lfgpipe.inputs.tables.parsing import numbers
from lfgpipe.inputs.tables.parsing.values import Cells, is_missing_word

_MESSAGES_SHOWN = 10


def _normalised_key(key: str) -> str:
    """Ignore case, spacing, and the `.0` that some programs write after a whole number."""
    key = " ".join(key.casefold().split())
    return key[:-2] if key.endswith(".0") and key[:-2].isdecimal() else key


@dataclass
class _Table:
    """The two columns of a lookup file, below their headers."""

    file: str
    setting: str
    lookup: Lookup
    delimiter: str
    lines: Array
    keys: list[str | None]
    values: pa.Array
    typed: Array | None
    exact: dict[str, list[int]] = field(default_factory=dict)  # key → its positions
    loose: dict[str, list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for position, key in enumerate(self.keys):
            if key is not None:
                self.exact.setdefault(key, []).append(position)
                self.loose.setdefault(_normalised_key(key), []).append(position)

    def positions(self, key: str) -> list[int]:
        """The positions of the exact key, or else of the keys that normalise to the same text."""
        return self.exact.get(key) or self.loose.get(_normalised_key(key), [])

    def disagree(self, positions: list[int]) -> bool:
        return len(positions) > 1 and len(self.values.take(positions).unique()) > 1

    def repeat_in_words(self, positions: list[int]) -> str:
        which = "different values" if self.disagree(positions) else "the same value"
        key, rows = str(self.keys[positions[0]])[:60], rows_in_words(self.lines[positions])
        return f"The key '{key}' appears in {rows}, with {which} of '{self.lookup.value}'. Keep one."

    def as_plain_numbers(self) -> pa.Array:
        """The values with a decimal point, since the two files may use different decimal marks."""
        both = numbers.both_ways(self.values, self.typed)
        marks = {self.lookup.decimal} if self.lookup.decimal else both.evidence()
        if not marks and self.delimiter == "," and not matches(self.values, ",").any():
            marks = {"."}
        if len(marks) != 1 and (doubt := both.in_doubt()).any():
            first = int(doubt.argmax())
            raise InputError(
                f"{self.file}, row {self.lines[first]}, column '{self.lookup.value}': '{self.values[first]}' could "
                f'have a decimal mark or a thousands separator. Set `{self.setting}.decimal` to "." or ",".'
            )
        preferred, other = (both.comma, both.point) if marks == {","} else (both.point, both.comma)
        text = pa.array(np.where(np.isnan(preferred), other, preferred), from_pandas=True).cast(pa.string())
        text = pc.binary_join_element_wise(text, pa.array(np.where(both.percent, "%", ""), pa.string()), "")
        return pc.coalesce(text.cast(self.values.type), self.values)


class _OpenedLookup(Lookup):
    """A configured lookup, with its table loaded."""

    _table: _Table


def _find(titles: list[str], title: str) -> list[int]:
    exact = [position for position, each in enumerate(titles) if each == title]
    return exact or [position for position, each in enumerate(titles) if each and plain(each) == plain(title)]


def _header_row(grid: Grid, lookup: Lookup) -> int | None:
    rows = range(min(len(grid.lines), HEADER_SEARCH_ROWS))
    return next((i for i in rows if _find(grid.row(i), lookup.key) and _find(grid.row(i), lookup.value)), None)


def _missing_columns(grids: list[Grid], lookup: Lookup, file: str, setting: str) -> InputError:
    """The error for missing headers. Suggestions come from the first row with either header, else the fullest."""
    named = {"key": lookup.key, "value": lookup.value}
    rows = [grid.row(i) for grid in grids for i in range(min(len(grid.lines), HEADER_SEARCH_ROWS))]
    titles = max(rows, key=lambda row: (any(_find(row, t) for t in named.values()), sum(map(bool, row))), default=[])
    known = [title for title in titles if title]
    return InputError(
        *(
            f"{file}, column '{title}': not in the file, though `{setting}.{part}` names it. "
            + (suggestion(title, known) if known else "The file is empty.")
            for part, title in named.items()
            if not _find(titles, title)
        )
    )


def _locate(grids: list[Grid], lookup: Lookup, file: str, setting: str) -> tuple[Grid, int]:
    """The sheet and the row that hold both headers."""
    if (sheet := lookup.sheet) and any(names := [grid.sheet for grid in grids]):
        grids = [grid for grid in grids if grid.is_called(sheet)]
        if not grids:
            raise InputError(f"{file}: no sheet '{sheet}', which `{setting}.sheet` names. {suggestion(sheet, names)}")
    found = [(grid, index) for grid in grids if (index := _header_row(grid, lookup)) is not None]
    if not found:
        raise _missing_columns(grids, lookup, file, setting)
    if len(found) > 1:
        sheets = ", ".join(grid.sheet for grid, _ in found)
        raise InputError(f"{file}: {sheets} could each be the table to look up in. Set `{setting}.sheet` to one.")
    return found[0]


def _position(grid: Grid, index: int, title: str, file: str) -> int:
    first, *others = _find(grid.row(index), title)
    if others:
        raise InputError(f"{file}, row {grid.lines[index]}, column '{title}': appears twice. Remove or rename one.")
    return first


def _refuse_shifted_rows(grid: Grid, index: int, file: str) -> None:
    """Refuse rows with more fields than the header, whose values would land in the wrong columns."""
    for column in grid.columns[grid.widths[index] :] if grid.widths is not None else ():
        if (filled := as_mask(column.is_valid())[index:]).any():
            raise InputError(
                f"{file}, {rows_in_words(grid.lines[index:][filled])}: more fields than the header has. "
                f"Put quotes round any value that holds a {grid.delimiter!r}."
            )


def _read(grids: list[Grid], lookup: Lookup, name: str, setting: str, problems: Problems) -> _Table:
    grid, index = _locate(grids, lookup, name, setting)
    file, body = label(name, grid), slice(index + 1, None)
    _refuse_shifted_rows(grid, index, file)
    key, value = (_position(grid, index, title, file) for title in (lookup.key, lookup.value))
    keys, values = grid.columns[key][body].to_pylist(), grid.columns[value][body].cast(pa.large_string())
    typed = grid.typed[value][body] if grid.typed else None
    table = _Table(file, setting, lookup, grid.delimiter, grid.lines[body], keys, values, typed)
    for code, message in grid.warnings:
        problems.note("warning", code, file, message)
    if grid.valueless:
        message = f"The cells {', '.join(grid.valueless[:10])} hold no value and were read as unknown. Correct them."
        problems.note("warning", "cells_without_value", file, message)
    for positions in [each for each in table.exact.values() if len(each) > 1][:_MESSAGES_SHOWN]:
        severity, message = "warning" if table.disagree(positions) else "info", table.repeat_in_words(positions)
        problems.note(severity, "repeated_key", file, message, table.lines[positions[1]], lookup.key)
    return table


def with_lookups(
    reading: ReadOptions, files: Mapping[str, tuple[str, Callable[[], list[Grid]]]], setting: str, problems: Problems
) -> ReadOptions:
    """The options with each lookup's table read. `files` has the name and opener of each, by native column."""
    opened = {}
    for column, (name, open_grids) in files.items():
        lookup = reading.lookups[column]
        opened[column] = _OpenedLookup(**lookup.model_dump())
        opened[column]._table = _read(open_grids(), lookup, name, f"{setting}.columns.{column}.lookup", problems)
    return reading.with_lookups(opened)


def _matches(table: _Table, keys: list[str]) -> list[int | None]:
    """The position of each key. Raises InputError for keys with conflicting values."""
    found = [table.positions(key) for key in keys]
    if repeats := [positions for positions in found if table.disagree(positions)][:_MESSAGES_SHOWN]:
        places = (f"{table.file}, row {table.lines[each[1]]}, column '{table.lookup.key}'" for each in repeats)
        raise InputError(*(f"{at}: {table.repeat_in_words(each)}" for at, each in zip(places, repeats, strict=True)))
    return [positions[0] if positions else None for positions in found]


@dataclass
class Replaced:
    """A column whose keys were replaced by values."""

    cells: Cells
    keys: pa.Array
    not_found: Array
    table: _Table

    def add_faults(self) -> None:
        """After parsing: a faulty value is traced to its file, and a missing key is shown in its cell."""
        cells, file, lookup = self.cells, self.table.file, self.table.lookup
        origin = f"(looked up in {file}, column '{lookup.value}')"
        cells.faults = [(faulty, code, f"{origin} {remedy}") for faulty, code, remedy in cells.faults]
        cells.text = pc.if_else(pa.array(self.not_found), self.keys, cells.text)
        remedy = f"is not in the column '{lookup.key}' of {file}. Add a row for it there, or correct it here."
        cells.faults.append((self.not_found, "key_not_found", remedy))


def _replace_keys(cells: Cells, table: _Table) -> Replaced:
    keys, coded = cells.text, cells.text.dictionary_encode()
    positions = pa.array(_matches(table, coded.dictionary.to_pylist()), pa.int64()).take(coded.indices)
    is_numeric = cells.column.kind in ("number", "whole", "year")
    cells.text = (table.as_plain_numbers() if is_numeric else table.values).take(positions)
    cells.typed = np.ones(len(keys), dtype=bool)
    is_unknown = as_mask(keys.is_null()) | is_missing_word(keys)
    return Replaced(cells, keys, as_mask(positions.is_null()) & ~is_unknown, table)


def replace_keys(columns: Mapping[str, Cells]) -> list[Replaced]:
    """Before parsing: put the values in place of the keys, in each column that has a lookup."""
    lookups = ((cells, cells.source.lookup) for cells in columns.values())
    return [_replace_keys(cells, lookup._table) for cells, lookup in lookups if isinstance(lookup, _OpenedLookup)]
