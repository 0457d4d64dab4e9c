"""Finding a table in a file: its sheet, its header row, its layout and which column is which."""

from dataclasses import dataclass, field, replace

import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.base.columns import INPUTS, REQUIRED, SITE_YEARS, Column
from lfgpipe.base.errors import InputError, nearest, suggestion
from lfgpipe.base.frame import Array
from lfgpipe.base.names import plain
from lfgpipe.config.reading import AS_NAMED, ColumnMap, ReadOptions
from lfgpipe.ingest.files.grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.ingest.layouts import LAYOUTS, Layout
from lfgpipe.ingest.table.span import Span, has_figures, is_numbering
from lfgpipe.ingest.table.titles import JOINER, Titles, letter_of
from lfgpipe.ingest.table.values import MISSING
from lfgpipe.ingest.table.years import year_in_header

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
_NOT_OF_SITES = ("year", "date", "cell_id", "project_id", "start_year")
_MAX_LISTED = 40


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

    def source(self, name: str) -> ColumnMap:
        return self.sources.get(name, AS_NAMED)

    def at(self, title: str) -> list[int]:
        """The positions of a header: as it is spelt, else regardless of case and spacing, else as a letter."""
        if title.startswith("$") and (lettered := self.names.lettered(title)):
            return lettered
        return self.names.named(title) or self.names.lettered(title)

    @property
    def rows(self) -> str:
        """Where it stands, for messages."""
        first, last = self.grid.lines[self.first], self.grid.lines[self.index]
        return f"row {first}" if first == last else f"rows {first} to {last}"

    def title(self, name: str) -> str:
        """What the file calls a native column."""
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
        lines = [f"  {self.title(name)} → {name}{self._conversion(name)}" for name in self.found]
        if wide := len(self.years) or len(self.site_columns):
            kind = "years" if self.years else "sites"
            lines.append(f"  {wide} columns of {kind} → waste_t{self._conversion('waste_t')}")
        if self.ignored:
            lines.append(f"  left unread by the config: {', '.join(self.titles[i] for i in self.ignored)}")
        return lines

    def distinct(self, title: str) -> list[str]:
        """The different texts under a header. There are none if the file lacks it."""
        columns = (self.grid.columns[position][self.index + 1 :] for position in self.at(title))
        texts = (text for column in columns for text in column.unique().drop_null().to_pylist())
        return [text for text in texts if plain(text) != plain(title) and text.lower() not in MISSING]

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
        return [i for i, title in enumerate(self.titles) if title and i not in used and i not in self.ignored]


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
            candidates = (header.names.by_plain.get(plain(title), []) for title in (name, *ALIASES.get(name, ())))
            named[name] = [position for position in next(filter(None, candidates), []) if position not in taken]
    return {name: positions for name, positions in named.items() if positions and name in header.known}


def _find_wide_waste(header: Header, table: str) -> None:
    """Waste may stand in a column for each year, or in a column for each site."""
    if table in ("sites", "waste") and not header.layout and "year" not in header.found:
        for position in header.unused():
            if year := next(filter(None, map(year_in_header, header.names.stacks[position][::-1])), None):
                header.years[position] = year
    elif table == "waste" and header.found.keys() == {"year"}:
        header.site_columns = [i for i in header.unused() if plain(header.titles[i]) not in ("total", "sum")]
    if header.source("waste_t").unread:
        header.ignored += [*header.years, *header.site_columns]
        header.years, header.site_columns = {}, []


def _find_site_years(header: Header, reading: ReadOptions, by_letter: bool) -> None:
    """A list may have `year` and `waste_t`. One of them alone could mean anything, unless the config maps the year."""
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


def as_header(grid: Grid, first: int, last: int, table: str, reading: ReadOptions, by_letter: bool = True) -> Header:
    """What the table would be if these rows of the grid were its header.

    A letter fits any row, so it is no sign of the header while that is sought.
    """
    rows = [grid.row(i) for i in range(first, last + 1)]
    names = Titles.of([row for row in rows if not is_numbering(row)] or rows)
    layout = _layout(names, table, reading.layout)
    known = (layout.extra if layout else {}) | INPUTS[table]
    sources = dict(layout.columns) if layout else dict.fromkeys(known, AS_NAMED)
    header = Header(grid, first, last, names, names.joined(), layout, known, sources)
    if layout and layout.find_columns:
        sources |= layout.find_columns(header.distinct)
    for name, source in reading.columns.items():
        sources[name] = source.over(sources.get(name, AS_NAMED))
    header.found = _find_columns(header, by_letter)
    if table == "sites" and not layout:
        _find_site_years(header, reading, by_letter)
    for name in [name for name in header.found if header.source(name).unread]:
        header.ignored += header.found.pop(name)
    _find_wide_waste(header, table)
    return header


def _named_in(reading: ReadOptions) -> dict[str, str]:
    """Header → its key under `read.<input>`, for each header that the config names."""
    named = {title: f"columns.{name}" for name, source in reading.columns.items() for title in source.references}
    return named | reading.filter_headers


def _best_row(grid: Grid, rows: list[int], table: str, reading: ReadOptions) -> Header | None:
    """The one of these rows that names the most columns."""
    candidates = []
    for index in (i for i in rows if any(grid.row(i))):
        candidates.append(header := as_header(grid, index, index, table, reading, by_letter=False))
        is_wholly_known = len(header.found) == len(header.titles)
        if (len(header.found) > 3 or is_wholly_known) and not header.missing(table):
            break
    if any(header.found for header in candidates):
        return max(candidates, key=lambda h: (len(h.found), not h.missing(table)))
    # With nothing recognised, it is the first of the fullest rows above the figures.
    figures_from = next((n for n, h in enumerate(candidates) if has_figures(h.titles)), 0)
    above = [h for h in candidates[:figures_from] if sum(map(bool, h.titles)) > 1]
    return max(above or candidates, key=lambda h: sum(map(bool, h.titles)), default=None)


def _whole_header(row: Header, table: str, reading: ReadOptions) -> Header:
    """The row with those around it that belong to the header. A row that the config gives is its first."""
    key = next((row.found[name][0] for name in ("site_id", "reporting_id", "year") if name in row.found), None)
    absent = (title for title in _named_in(reading) if not row.names.named(title) and not row.names.lettered(title))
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


def label(file: str, grid: Grid) -> str:
    """The file's name in messages, with the sheet's if it has several."""
    return f"{file} [{grid.sheet}]" if grid.sheet else file


def locate(grids: list[Grid], table: str, reading: ReadOptions, file: str) -> list[Header]:
    """The one table to read, or one for each sheet in a layout that spreads over sheets."""
    setting = f"read.{table}"
    if (sheet := reading.sheet) and any(grid.sheet for grid in grids):
        names = [grid.sheet for grid in grids]
        grids = [g for g in grids if plain(sheet) in (plain(g.sheet), plain(g.sheet.rpartition("/")[2]))]
        if not grids:
            raise InputError(
                f"{file}: no sheet '{sheet}' with data, which `{setting}.sheet` names. {suggestion(sheet, names)}"
            )
    headers = [header for grid in grids if (header := find_header(grid, table, reading))]
    if not headers:
        where = f"row {reading.header_row} is empty" if reading.header_row else "the file is empty"
        raise InputError(f"{file}: {where}. It needs a row of headers and rows of {table}.")

    usable = [header for header in headers if not header.missing(table)]
    if spread := [header for header in usable if header.layout and header.layout.every_sheet]:
        for header in spread:
            _refuse_faults(header, table, reading, file)
        return spread
    # A sheet of waste, gas or projects has a site_id too, but is no rival to the list of sites.
    if table == "sites":
        usable = [h for h in usable if h.layout or not any(map(h.names.named, _NOT_OF_SITES))] or usable
    usable = [header for header in usable if plain(header.grid.sheet) == plain(table)] or usable
    usable = [header for header in usable if len(header.found) > 1 or header.years] or usable
    if len(usable) > 1:
        names = [header.grid.sheet for header in usable]
        raise InputError(f"{file}: {', '.join(names)} could each be the {table}. Set `{setting}.sheet` to one.")
    header = usable[0] if usable else max(headers, key=lambda h: len(h.found))
    _refuse_faults(header, table, reading, file)
    return [header]


def _refuse_faults(header: Header, table: str, reading: ReadOptions, file: str) -> None:
    if faults := _faults(header, table, reading):
        place = f"{label(file, header.grid)}, {header.rows}"
        raise InputError(*(f"{place}, {fault}" for fault in faults))


def _listed(header: Header) -> str:
    titles = [" ".join(title.split()) for title in header.titles if title]
    more = f" and {len(titles) - _MAX_LISTED} more" if len(titles) > _MAX_LISTED else ""
    return f"The headers are: {', '.join(titles[:_MAX_LISTED])}{more}."


def _missing_columns(header: Header, table: str) -> list[str]:
    faults = []
    for name, *_ in header.missing(table):
        if header.source(name).unread:
            faults.append(f"column '{name}': needed, but `read.{table}.columns` leaves it unread. Map it instead.")
        elif not header.source(name).references:
            close = nearest(name, [header.titles[i] for i in header.unused()])
            seen = (f"Is it '{close}'? " if close else "") + ("" if faults else f"{_listed(header)} ")
            draft = " `lfgpipe init DIR --from FILE` drafts the config." if table == "sites" else ""
            faults.append(
                f"column '{name}': missing. {seen}Add or rename it, or map it under `read.{table}.columns`.{draft}"
            )
    return faults


def _twice(title: str, positions: list[int]) -> str:
    numbers = " and ".join(str(position + 1) for position in positions)
    return (
        f"column '{title}': stands twice, as columns {numbers}. Remove or rename one, "
        f"or name one by its letter, such as {letter_of(positions[0])}."
    )


def _faults(header: Header, table: str, reading: ReadOptions) -> list[str]:
    setting, cells = f"read.{table}", dict.fromkeys(cell for stack in header.names.stacks for cell in stack)
    faults = []
    if reading.layout not in ("auto", "native") and not header.layout:
        faults.append(f"headers: not those of the layout '{reading.layout}'. Remove `{setting}.layout`.")
    for title, key in _named_in(reading).items():
        if not (positions := header.at(title)):
            hint = suggestion(title, cells)
            faults.append(f"column '{title}': not in the file, though `{setting}.{key}` names it. {hint}")
        elif len(positions) > 1 and title in reading.filter_headers:
            faults.append(_twice(title, positions))
    faults += _missing_columns(header, table)
    for name, positions in header.found.items():
        if len(positions) > max(len(header.source(name).references), 1):
            faults.append(_twice(name, positions))
    by_letter = [i for title in _named_in(reading) if not header.names.named(title) for i in header.at(title)]
    if not reading.header_row and has_figures([header.titles[i] for i in by_letter]):
        faults.append(f"headers: this row holds data. Add a row of headers above it, or set `{setting}.header_row`.")
    return faults
