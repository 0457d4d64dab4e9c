"""Finding a table in a sheet: its rows of headers, its layout and which column is which."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.config.read_options import AS_NAMED, ColumnMap, ReadOptions
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import INPUTS, REQUIRED, SITE_YEARS, SUMMABLE, Column
from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.names import composed, plain
from lfgpipe.core.text.unit_words import parse_unit
from lfgpipe.inputs.files.cell_grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.inputs.publishers import LAYOUTS
from lfgpipe.inputs.publishers.layout import Layout
from lfgpipe.inputs.tables.headers.span import Span, has_figures, is_numbering
from lfgpipe.inputs.tables.headers.titles import JOINER, Titles, letter_of
from lfgpipe.inputs.tables.parsing.values import missing_words
from lfgpipe.inputs.tables.parsing.years import is_thai, year_and_rest

# Used only where the file has no column of the native name.
ALIASES = {
    "site_id": ("id",),
    "name": ("site name",),
    "region": ("state", "province"),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
    "start_year": ("start date",),
    "end_year": ("end date", "shutdown date"),
}


def label(file: str, grid: Grid) -> str:
    """The file's name in messages, with the sheet's if it has several."""
    return f"{file} [{grid.sheet}]" if grid.sheet else file


def whole_of(key: str) -> str:
    """The native column that a part such as 'waste_t+3' belongs to."""
    return key.partition("+")[0]


@dataclass
class Header:
    """One or several rows of a grid, read as the header of a table."""

    grid: Grid
    first: int  # the index of its first row
    index: int  # the index of its last row
    names: Titles
    titles: list[str]  # each column's cells, joined
    layout: Layout | None
    known: dict[str, Column]
    sources: dict[str, ColumnMap]  # native column → where it comes from
    found: dict[str, list[int]] = field(default_factory=dict)  # native column → its positions
    years: dict[int, int] = field(default_factory=dict)  # position → year, for waste in wide form
    site_columns: list[int] = field(default_factory=list)  # for waste with a column per site
    ignored: list[int] = field(default_factory=list)  # the columns that the config leaves unread
    not_waste: list[int] = field(default_factory=list)  # columns of years whose title shows that they are not waste
    wide_units: dict[int, str] = field(default_factory=dict)  # position → the title that gives a year column's unit
    later: dict[int, str] = field(default_factory=dict)  # position → name of a column that an earlier release ignored
    set_aside: dict[int, str] = field(default_factory=dict)  # position → the warning, for such a column of notes

    @property
    def is_series(self) -> bool:
        """Whether the table is a national series."""
        return self.known.keys() == INPUTS["national_waste"].keys()

    def cell_names(self, rows: Array, file: str) -> dict[tuple[str, float, str], tuple[int, str]]:
        """(file, row, native column) → the row and the column's letter of that cell in the file."""
        names = {}
        for line, (name, (position, *_)) in product(self.grid.lines[rows].tolist(), self.found.items()):
            row, column = self.grid.moved_from.get((line, position), (line, position))
            names[file, float(line), name] = row, letter_of(column)
        return names

    def source(self, name: str) -> ColumnMap:
        """Waste in wide form goes by its position, as '#3', and may have a unit of its own."""
        return self.sources.get(name) or self.sources.get("waste_t" if name[0] == "#" else whole_of(name), AS_NAMED)

    def parts(self, name: str) -> dict[str, int]:
        """Key → position of each column that is summed into a tonnage, as 'waste_t+3'. Usually there is one."""
        positions = self.found[name]
        if len(positions) > 1 and name in SUMMABLE and not self.source(name).lookup:
            return {f"{name}+{position}": position for position in positions}
        return {name: positions[0]}

    def at(self, title: str) -> list[int]:
        """The positions of a header: as it is spelt, else regardless of case and spacing, else as a letter."""
        if title.startswith("$") and (lettered := self.names.lettered(title)):
            return lettered
        return self.names.named(title) or self.names.lettered(title)

    @property
    def rows(self) -> str:
        """The header's row numbers, for messages."""
        first, last = self.grid.lines[self.first], self.grid.lines[self.index]
        if self.grid.moved_from:
            return f"the row labels under the years of row {first}"
        return f"row {first}" if first == last else f"rows {first} to {last}"

    def title(self, name: str) -> str:
        """The file's own title for a native column."""
        return " + ".join(self.titles[i] or f"column {letter_of(i)}" for i in self.found[name])

    def text(self, name: str, rows: Array) -> pa.Array:
        """A native column's cells. An id of several columns is joined, and is empty if any part is."""
        parts = [self.grid.columns[i].take(pa.array(rows)).cast(pa.large_string()) for i in self.found[name]]
        return pc.binary_join_element_wise(*parts, pa.scalar(JOINER, pa.large_string())) if parts[1:] else parts[0]

    def _conversion(self, name: str) -> str:
        source = self.source(name)
        steps = [f"from {source.unit}" if source.unit else "", f"× {source.factor:g}" if source.factor else ""]
        return f" ({', '.join(filter(None, steps))})" if any(steps) else ""

    def account(self) -> list[str]:
        """A line for each column that is read, and one for those that the config leaves unread."""
        conversions = {name: dict.fromkeys(map(self._conversion, self.parts(name))) for name in self.found}
        lines = [f"  {self.title(name)} → {name}{''.join(each)}" for name, each in conversions.items()]
        wide = Counter(self._conversion(f"#{position}") for position in (*self.years, *self.site_columns))
        kind = "years" if self.years else "sites"
        lines += [f"  {count} columns of {kind} → waste_t{conversion}" for conversion, count in wide.items()]
        if self.ignored:
            lines.append(f"  left unread by the config: {', '.join(self.titles[i] for i in self.ignored)}")
        if self.set_aside:
            lines.append(f"  left unread as notes: {', '.join(self.titles[i] for i in sorted(self.set_aside))}")
        return lines

    def distinct(self, title: str) -> list[str]:
        """The distinct texts under a header; empty if the file lacks the header."""
        columns = (self.grid.columns[position][self.index + 1 :] for position in self.at(title))
        texts = (text for column in columns for text in column.unique().drop_null().to_pylist())
        return [text for text in texts if plain(text) != plain(title) and text.lower() not in missing_words()]

    def lines_above(self) -> dict[int, str]:
        """Row number → the text of each title row."""
        rows = {int(self.grid.lines[i]): self.grid.row(i) for i in range(self.first)}
        return {line: " ".join(filter(None, cells)) for line, cells in rows.items() if any(cells)}

    def has(self, name: str) -> bool:
        """Whether the file gives a native column, in any form."""
        wide = (name in ("year", "waste_t") and self.years) or (name in ("site_id", "waste_t") and self.site_columns)
        return name in self.found or self.source(name).value is not None or bool(wide)

    def missing(self, table: str) -> list[tuple[str, ...]]:
        """The groups of required columns of which the file has none."""
        return [names for names in REQUIRED[table] if not any(map(self.has, names))]

    def unused(self) -> list[int]:
        """The positions of the headers that nothing reads."""
        used = {i for positions in self.found.values() for i in positions} | {*self.years, *self.site_columns}
        used |= {*self.ignored, *self.set_aside}
        return [i for i, title in enumerate(self.titles) if title and i not in used]


def _layout(names: Titles, table: str, wanted: str) -> Layout | None:
    present = names.by_plain.keys()
    for layout in LAYOUTS:
        if layout.table == table and wanted in ("auto", layout.name) and set(map(plain, layout.signature)) <= present:
            return layout
    return None


def _find_columns(header: Header, by_letter: bool) -> dict[str, list[int]]:
    """Native column → its positions: under the title that is mapped to it, else under its own name or an alias."""
    named = {}
    for name, source in header.sources.items():
        if references := source.references:
            find = header.at if by_letter else header.names.named
            named[name] = [i for title in references if by_letter or title[:1] != "$" for i in find(title)]
    taken = {position for positions in named.values() for position in positions}
    for name, source in header.sources.items():
        if name not in named and name in header.known and source.value is None:
            titled = (header.names.by_plain.get(plain(title), []) for title in (name, *ALIASES.get(name, ())))
            candidates = ([i for i in positions if i not in header.set_aside] for positions in titled)
            named[name] = [position for position in next(filter(None, candidates), []) if position not in taken]
    return {name: positions for name, positions in named.items() if positions and name in header.known}


def _year_of_column(stack: tuple[str, ...], group: list[str], buddhist: bool) -> int | None:
    """The year of a column of waste. Words beside the year must be a unit, or the `group` that the config names."""
    for cell in stack[::-1]:
        if found := year_and_rest(cell, buddhist):
            year, rest = found
            if group:
                words = {*map(plain, stack), plain(rest), plain(re.sub(r"[(（].*", "", rest))}
                return year if {plain(part) for title in group for part in title.split(JOINER)} <= words else None
            if not rest or parse_unit(rest) or plain(re.sub(r"[(（].*", "", rest)) == "waste":
                return year
    return None


def _find_year_columns(header: Header, reading: ReadOptions) -> None:
    """Find the year columns of wide-form waste. The config may name them by their shared title."""
    group = header.source("waste_t").references
    buddhist = reading.run.country == "THA" or is_thai("".join(header.titles))
    for position in sorted([*header.unused(), *(header.found.get("waste_t", []) if group else [])]):
        if year := _year_of_column(header.names.stacks[position], group, buddhist):
            header.years[position] = year
    if header.years and group:
        header.found.pop("waste_t", None)


def _find_wide_waste(header: Header, table: str, reading: ReadOptions) -> None:
    """Find wide-form waste, which has a column for each year or for each site."""
    is_dated = header.has("year") or ("waste_t" in header.found and "annual_waste_year" in header.found)
    if table in ("sites", "waste") and not header.layout and "year" not in header.found:
        if not (is_dated and header.source("waste_t").references):
            _find_year_columns(header, reading)
    elif table == "waste" and header.found.keys() == {"year"}:
        for position in header.unused():
            stack = header.names.stacks[position]
            name = next((cell for cell in stack[::-1] if not parse_unit(cell)), stack[0])
            if plain(name) not in ("total", "sum") and not vocabulary.regex(f"(?i){vocabulary.TOTAL}").fullmatch(name):
                header.site_columns.append(position)
                header.titles[position] = composed(name)
    if header.source("waste_t").unread:
        header.ignored += [*header.years, *header.site_columns]
        header.years, header.site_columns = {}, []


def _find_site_years(header: Header, reading: ReadOptions, by_letter: bool) -> None:
    """Find `year` and `waste_t` in a list. Either alone is ambiguous, unless the config maps the year."""
    sources = dict.fromkeys(SITE_YEARS, AS_NAMED) | header.sources
    yearly = replace(header, known=header.known | SITE_YEARS, sources=sources)
    yearly.found = _find_columns(yearly, by_letter)
    if sources["year"].unread or sources["waste_t"].unread:
        return
    if yearly.has("year") and ("waste_t" in yearly.found or "year" in reading.columns):
        header.known, header.sources, header.found = yearly.known, yearly.sources, yearly.found
    elif "waste_t" in yearly.found and "annual_waste_year" in yearly.found and not yearly.has("annual_waste_t"):
        header.known, header.sources = header.known | {"waste_t": SITE_YEARS["waste_t"]}, yearly.sources
        header.found["waste_t"] = yearly.found["waste_t"]


def as_header(
    grid: Grid,
    first: int,
    last: int,
    table: str,
    reading: ReadOptions,
    by_letter: bool = True,
    set_aside: dict[int, str] | None = None,
) -> Header:
    """Interpret rows `first` to `last` of the grid as the table's header.

    A column letter matches any row, so `by_letter` is off during the search for the header.
    """
    rows = [grid.row(i) for i in range(first, last + 1)]
    names = Titles.of([row for row in rows if not is_numbering(row)] or rows)
    layout = _layout(names, table, reading.layout)
    known = (layout.extra if layout else {}) | INPUTS[table]
    sources = dict(layout.columns) if layout else dict.fromkeys(known, AS_NAMED)
    header = Header(grid, first, last, names, names.joined(), layout, known, sources, set_aside=set_aside or {})
    if layout and layout.find_columns:
        sources |= layout.find_columns(header.distinct)
    for name, source in reading.columns.items():
        sources[name] = source.over(sources.get(name, AS_NAMED))
    header.found = _find_columns(header, by_letter)
    if table == "sites" and not layout:
        _find_site_years(header, reading, by_letter)
    for name in [name for name in header.found if header.source(name).unread]:
        header.ignored += header.found.pop(name)
    _find_wide_waste(header, table, reading)
    return header


def named_in(reading: ReadOptions) -> dict[str, str]:
    """Header → its key under `read.<input>`, for each header that the config names."""
    named = {title: f"columns.{name}" for name, source in reading.columns.items() for title in source.references}
    return named | reading.filter_headers


def _best_row(grid: Grid, rows: list[int], table: str, reading: ReadOptions) -> Header | None:
    """The candidate row that names the most columns."""
    candidates = []
    for index in (i for i in rows if any(grid.row(i))):
        candidates.append(header := as_header(grid, index, index, table, reading, by_letter=False))
        is_wholly_known = len(header.found) == len(header.titles)
        if (len(header.found) > 3 or is_wholly_known) and not header.missing(table):
            break
    if any(header.found for header in candidates):
        return max(candidates, key=lambda h: (len(h.found), not h.missing(table), "site_id" in h.found))
    # If no column is recognised, take the first of the fullest rows above the numbers.
    figures_from = next((n for n, h in enumerate(candidates) if has_figures(h.titles)), 0)
    above = [h for h in candidates[:figures_from] if sum(map(bool, h.titles)) > 1]
    return max(above or candidates, key=lambda h: sum(map(bool, h.titles)), default=None)


def _whole_header(row: Header, table: str, reading: ReadOptions) -> Header:
    """Extend a header row to its adjacent header rows. A configured `header_row` stays the first."""
    key = next((row.found[name][0] for name in ("site_id", "reporting_id", "year") if name in row.found), None)
    absent = (title for title in named_in(reading) if not row.names.named(title) and not row.names.lettered(title))
    sought = {plain(part) for title in absent for part in (title, *title.split(JOINER))} - row.names.by_plain.keys()
    native = {plain(name) for name in row.known if name not in row.found} if row.index else set()
    span = Span(row.grid, row.index, row.index, key, sought - {""}, native)
    span.grow_down()
    if not reading.header_row and not row.layout:
        span.grow_up()
    if span.first == span.last and not reading.columns:
        return row
    return as_header(row.grid, span.first, span.last, table, reading)


def find_header(grid: Grid, table: str, reading: ReadOptions) -> Header | None:
    """The header of one sheet, whether or not it has the columns that are needed. None if its rows are empty."""
    rows = list(range(min(len(grid.lines), HEADER_SEARCH_ROWS)))
    if given := reading.header_row:
        first, last = (given, given) if isinstance(given, int) else given
        rows = [i for i, line in enumerate(grid.lines[: last + 1]) if first <= line <= last and any(grid.row(i))]
        if rows and not isinstance(given, int):
            return as_header(grid, rows[0], rows[-1], table, reading)
    row = _best_row(grid, rows, table, reading)
    return _whole_header(row, table, reading) if row else None
