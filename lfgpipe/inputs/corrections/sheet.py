"""A file of sites, waste or gas, as corrections see it: where a site's cell is, and what it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.read_options import AS_NAMED, ReadOptions
from lfgpipe.config.roles import key_of
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import num
from lfgpipe.core.columns import INPUTS, Column
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.checks import dates
from lfgpipe.inputs.corrections.correction import Written
from lfgpipe.inputs.corrections.meaning import Meaning
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.tables.headers import stated_units, year_columns
from lfgpipe.inputs.tables.headers.header import label, whole_of
from lfgpipe.inputs.tables.headers.locate import locate
from lfgpipe.inputs.tables.parsing import coordinates, numbers
from lfgpipe.inputs.tables.parsing.parse_rows import parse_rows
from lfgpipe.inputs.tables.rows import body, site_years

# Each figure of a list with the column of its year. The last is of LMOP's layout.
DATED = (
    ("waste_in_place_t", "waste_in_place_year"),
    ("annual_waste_t", "annual_waste_year"),
    ("flared", "flared_year"),
)
_PAIR_OF = {name: pair for pair in DATED for name in pair}
_YEARLY_WASTE = ("waste_t", "annual_waste_t")


class Cell(NamedTuple):
    """One cell of a site."""

    key: str  # of its column: the native name, or as '#3' and 'waste_t+3'
    position: int
    number: int  # among the rows that are read
    year: float | None  # of its record


@dataclass(eq=False)
class Sheet:
    """The table in one file, before any correction. Raises InputError if the file cannot be read."""

    role: str
    name: str
    grids: list[Grid]
    reading: ReadOptions

    def __post_init__(self) -> None:
        self.table, unreported = key_of(self.role), Problems()  # The run reports when it reads the corrected file.
        self.header = header = locate(self.grids, self.table, self.reading, self.name)[0]
        self.file, setting = label(self.name, header.grid), f"read.{self.table}"
        year_columns.judge_titles(header, self.table, self.file, self.reading, unreported)
        stated_units.apply_stated_units(header, self.file, setting, self.reading, unreported)
        rows = body.data_rows(header, self.file, unreported)
        self.rows = rows[body.wanted(header, rows, self.reading)]
        self.frame = parse_rows(header, self.rows, self.file, self.reading, setting, unreported)
        self.positions = {key: at for name in header.found for key, at in header.parts(name).items()}
        self.positions |= {f"#{at}": at for at in (*header.years, *header.site_columns)}
        self.rows_of: dict[str, Array] = {header.titles[at]: np.arange(len(self.rows)) for at in header.site_columns}
        if "site_id" in self.frame:
            self.rows_of = self.frame.groupby("site_id").indices

    def column(self, key: str) -> Column:
        return self.header.known.get(whole_of(key)) or INPUTS["waste"]["waste_t"]

    def is_lookup(self, key: str) -> bool:
        return self.header.source(key).lookup is not None

    def is_projected(self, key: str) -> bool:
        return bool(self.reading.crs) and key in coordinates.NAMES

    def meaning(self, key: str, is_native: bool = False) -> Meaning:
        """What the cells of a column mean in the file, or what the values of the native column mean."""
        column, source = self.column(key), self.header.source(key)
        if is_native:
            return Meaning(column, AS_NAMED, source.density_t_per_m3)
        if self.is_lookup(key):
            return Meaning(Column("name", "text", "The key of a lookup"), AS_NAMED)
        column = replace(column, low=-inf, high=inf) if self.is_projected(key) else column
        return Meaning(column, source, source.density_t_per_m3)

    def under_header(self, title: str) -> list[str]:
        """The keys of the columns that are read under a header, one for each position."""
        positions = self.header.at(title) if title.startswith("$") else self.header.names.named(title)
        ids = self.header.found.get("site_id", ())
        keys = {at: key for key, at in reversed(self.positions.items()) if at in positions and at not in ids}
        return list(keys.values())

    def of_name(self, name: str, is_dated: bool) -> list[str]:
        """The keys of the columns that hold a native column's values. A dated rate is a yearly record too."""
        own = [key for key in self.positions if plain(whole_of(key)) == plain(name)]
        if not own and (is_dated or plain(name) not in map(plain, INPUTS["sites"])):
            own = [key for key in self.positions if plain(self.column(key).name) == plain(name)]
        as_records = _YEARLY_WASTE if is_dated else _YEARLY_WASTE[:1]
        if not own and self.table == "sites" and plain(name) in map(plain, as_records):
            own = [key for key in self.positions if self.column(key).name in _YEARLY_WASTE]
        # An id, a looked-up value, a joined text and a projected coordinate stand in no cell of their own.
        shared = {*self.header.found.get("site_id", ())}
        return [
            key
            for key in own
            if not (self.is_lookup(key) or self.is_projected(key) or self.positions[key] in shared)
            and len(self.header.found.get(key, ())) < 2
        ]

    @cached_property
    def _row_years(self) -> Array:
        frame = self.frame
        if self.table == "gas":
            return num(dates.date_readings(frame, Problems()), "year")
        if "start" in frame:  # the period of Climate TRACE
            return np.asarray(pd.to_numeric(frame["start"].str[:4], errors="coerce"), dtype=float)
        has_yearly_rows = self.table == "sites" and not self.header.layout
        return num(frame, (site_years.year_column(frame) if has_yearly_rows else None) or "year")

    def _year(self, key: str, number: int) -> float | None:
        name, year = whole_of(key), self._row_years[number]
        if self.positions[key] in self.header.years:
            return self.header.years[self.positions[key]]
        if name in _PAIR_OF and _PAIR_OF[name][1] in self.frame:
            own = self.frame[_PAIR_OF[name][1]].iloc[number]
            year = own if own == own or self.header.layout else year
        elif self.header.layout and "year" in self.frame and name in INPUTS["sites"]:
            return None  # In a publisher's list, `year` is that of the gas reading.
        return None if np.isnan(year) else float(year)

    def cells(self, site_id: str, keys: list[str]) -> list[Cell]:
        """A site's cells in these columns."""
        others = {at for at in self.header.site_columns if self.header.titles[at] != site_id}
        return [
            Cell(key, self.positions[key], number, self._year(key, number))
            for key in keys
            if self.positions[key] not in others
            for number in self.rows_of.get(site_id, ())
        ]

    def written(self, cell: Cell) -> Written:
        grid, index = self.header.grid, int(self.rows[cell.number])
        return Written(
            grid.columns[cell.position][index].as_py(), bool(grid.typed and grid.typed[cell.position][index])
        )

    def value(self, cell: Cell) -> Any:
        """The native value, or NaN."""
        if cell.key in self.frame and not (self.is_lookup(cell.key) or self.is_projected(cell.key)):
            return self.frame[cell.key].iloc[cell.number]
        value = self.meaning(cell.key).parse(self.written(cell), self.reading.decimal or ".")[0]
        return np.nan if value is None else value

    def record(self, cell: Cell) -> tuple[object, ...]:
        """What tells a figure from another in any edition: its year and its value."""
        keys = ("waste_t", "lfg_m3_per_h") if cell.key == "year" else _PAIR_OF.get(cell.key, (cell.key,))[:1]
        figures = (cell._replace(key=key, position=self.positions[key]) for key in keys if key in self.positions)
        return cell.year, *(f"{each:.9g}" if isinstance(each, float) else each for each in map(self.value, figures))

    def is_figure(self, cell: Cell) -> bool:
        """Whether the cell belongs to one year's record, and does not describe the site."""
        name = whole_of(cell.key)
        return name in _PAIR_OF or name not in INPUTS["sites"] or self.table != "sites"

    def line(self, cell: Cell) -> int:
        return int(self.header.grid.lines[self.rows[cell.number]])

    def place(self, cell: Cell) -> str:
        return f"{self.file}, row {self.line(cell)}, column '{' '.join(self.header.titles[cell.position].split())}'"

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the file's texts show."""
        if self.reading.decimal:
            return {self.reading.decimal}
        grid, rows = self.header.grid, self.rows
        amounts = (at for key, at in self.positions.items() if self.meaning(key).is_amount)
        cells = (
            (body.column_text(self.header, at, rows), grid.typed[at][rows] if grid.typed else None) for at in amounts
        )
        return {mark for text, typed in cells for mark in numbers.both_ways(text, typed).evidence()}

    def edited(self, edits: Mapping[tuple[int, int], Written]) -> list[Grid]:
        """The file's grids with new cells, each by (position, number)."""
        grid = self.header.grid
        columns = list(grid.columns)
        typed = list(grid.typed or (np.zeros(len(grid.lines), dtype=bool) for _ in columns))
        for position in {position for position, _ in edits}:
            cells = {self.rows[number]: cell for (at, number), cell in sorted(edits.items()) if at == position}
            mask = np.isin(np.arange(len(grid.lines)), list(cells))
            texts = pa.array([cell.text for cell in cells.values()], pa.large_string())
            columns[position] = pc.replace_with_mask(columns[position].cast(texts.type), pa.array(mask), texts)
            typed[position] = typed[position].copy()
            typed[position][mask] = [cell.typed for cell in cells.values()]
        places = {(int(grid.lines[self.rows[number]]), position) for position, number in edits}
        new: dict[str, Any] = {
            "columns": columns,
            "typed": typed,
            "percent_cells": lambda: grid.percent_cells() - places,
        }
        return [replace(g, **new) if g.columns is grid.columns else g for g in self.grids]
