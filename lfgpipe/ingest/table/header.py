"""Finding a table in a file: its sheet, its header row, its layout and which column is which."""

import re
from dataclasses import dataclass, field, replace

from lfgpipe.base.columns import FIRST_YEAR, INPUTS, LAST_YEAR, REQUIRED, SITE_YEARS, Column
from lfgpipe.base.errors import InputError, nearest, suggestion
from lfgpipe.base.names import plain
from lfgpipe.config.reading import AS_NAMED, ColumnMap, ReadOptions
from lfgpipe.ingest.files.grid import HEADER_SEARCH_ROWS, Grid
from lfgpipe.ingest.layouts import LAYOUTS, Layout
from lfgpipe.ingest.table.values import MISSING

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


@dataclass
class Header:
    """A row of a grid, read as the header of a table."""

    grid: Grid
    index: int
    titles: list[str]
    layout: Layout | None
    known: dict[str, Column]
    sources: dict[str, ColumnMap]  # native column → where it comes from
    found: dict[str, list[int]] = field(default_factory=dict)  # native column → its positions
    years: dict[int, int] = field(default_factory=dict)  # position → year, for waste in wide form
    site_columns: list[int] = field(default_factory=list)  # for waste with a column per site

    def source(self, name: str) -> ColumnMap:
        return self.sources.get(name, AS_NAMED)

    def at(self, title: str) -> list[int]:
        """The positions of a header: as it is spelt, or else regardless of case and spacing."""
        exact = [i for i, each in enumerate(self.titles) if each == title]
        return exact or [i for i, each in enumerate(self.titles) if each and plain(each) == plain(title)]

    def distinct(self, title: str) -> list[str]:
        """The different texts under a header. There are none if the file lacks it."""
        columns = (self.grid.columns[position][self.index + 1 :] for position in self.at(title))
        texts = (text for column in columns for text in column.unique().drop_null().to_pylist())
        return [text for text in texts if plain(text) != plain(title) and text.lower() not in MISSING]

    def lines_above(self) -> dict[int, str]:
        """Row number → the text of each title row."""
        rows = {int(self.grid.lines[i]): self.grid.row(i) for i in range(self.index)}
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
        return [i for i, title in enumerate(self.titles) if title and i not in used]


def _layout(titles: list[str], table: str, wanted: str) -> Layout | None:
    present = set(map(plain, titles))
    for layout in LAYOUTS:
        if layout.table == table and wanted in ("auto", layout.name) and set(map(plain, layout.signature)) <= present:
            return layout
    return None


def _find_columns(header: Header) -> dict[str, list[int]]:
    """Native column → its positions: under the title that is mapped to it, else under its own name or an alias."""
    by_plain: dict[str, list[int]] = {}
    for position, title in enumerate(header.titles):
        by_plain.setdefault(plain(title), []).append(position)
    named = {name: header.at(source.column) for name, source in header.sources.items() if source.column}
    taken = {position for positions in named.values() for position in positions}
    for name, source in header.sources.items():
        if name not in named and name in header.known and source.value is None:
            candidates = (by_plain.get(plain(title), []) for title in (name, *ALIASES.get(name, ())))
            named[name] = [position for position in next(filter(None, candidates), []) if position not in taken]
    return {name: positions for name, positions in named.items() if positions and name in header.known}


def _find_wide_waste(header: Header, table: str) -> None:
    """Waste may stand in a column for each year, or in a column for each site."""
    if table in ("sites", "waste") and not header.layout and "year" not in header.found:
        for position in header.unused():
            title = plain(header.titles[position].removesuffix(".0"))
            match = re.fullmatch(r"(?:wastet|waste|year|y)?(\d{4})t?", title)
            if match and FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
                header.years[position] = int(match[1])
    elif table == "waste" and header.found.keys() == {"year"}:
        header.site_columns = [i for i in header.unused() if plain(header.titles[i]) not in ("total", "sum")]


def _find_site_years(header: Header, reading: ReadOptions) -> None:
    """A list may have `year` and `waste_t`. One of them alone could mean anything, unless the config maps the year."""
    sources = dict.fromkeys(SITE_YEARS, AS_NAMED) | header.sources
    yearly = replace(header, known=header.known | SITE_YEARS, sources=sources)
    yearly.found = _find_columns(yearly)
    if yearly.has("year") and ("waste_t" in yearly.found or "year" in reading.columns):
        header.known, header.sources, header.found = yearly.known, yearly.sources, yearly.found
    elif "waste_t" in yearly.found and "annual_waste_year" in yearly.found and not yearly.has("annual_waste_t"):
        header.known, header.sources = header.known | {"waste_t": SITE_YEARS["waste_t"]}, yearly.sources
        header.found["waste_t"] = yearly.found["waste_t"]


def _as_header(grid: Grid, index: int, table: str, reading: ReadOptions) -> Header:
    """What the table would be if this row of the grid were its header."""
    titles = grid.row(index)
    layout = _layout(titles, table, reading.layout)
    known = (layout.extra if layout else {}) | INPUTS[table]
    sources = dict(layout.columns) if layout else dict.fromkeys(known, AS_NAMED)
    header = Header(grid, index, titles, layout, known, sources)
    if layout and layout.find_columns:
        sources |= layout.find_columns(header.distinct)
    for name, source in reading.columns.items():
        sources[name] = source.over(sources.get(name, AS_NAMED))
    header.found = _find_columns(header)
    if table == "sites" and not layout:
        _find_site_years(header, reading)
    _find_wide_waste(header, table)
    return header


def _best_row(grid: Grid, table: str, reading: ReadOptions) -> Header | None:
    if reading.header_row:
        rows = [i for i, line in enumerate(grid.lines[: reading.header_row + 1]) if line == reading.header_row]
    else:
        rows = list(range(min(len(grid.lines), HEADER_SEARCH_ROWS)))
    candidates = []
    for index in (i for i in rows if any(grid.row(i))):
        candidates.append(header := _as_header(grid, index, table, reading))
        is_wholly_known = len(header.found) == len(header.titles)
        if (len(header.found) > 3 or is_wholly_known) and not header.missing(table):
            break
    # With nothing recognised, the first of the fullest rows is the one to name in the message.
    return max(
        candidates,
        key=lambda h: (len(h.found), not h.missing(table), bool(h.found) or sum(map(bool, h.titles))),
        default=None,
    )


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
    headers = [header for grid in grids if (header := _best_row(grid, table, reading))]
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
        usable = [h for h in usable if h.layout or not any(map(h.at, _NOT_OF_SITES))] or usable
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
        place = f"{label(file, header.grid)}, row {header.grid.lines[header.index]}"
        raise InputError(*(f"{place}, {fault}" for fault in faults))


def _faults(header: Header, table: str, reading: ReadOptions) -> list[str]:
    setting, titles = f"read.{table}", [title for title in header.titles if title]
    faults = []
    if reading.layout not in ("auto", "native") and not header.layout:
        faults.append(f"headers: not those of the layout '{reading.layout}'. Remove `{setting}.layout`.")
    named = {s.column: f"{setting}.columns.{n}" for n, s in reading.columns.items() if s.column}
    named |= {title: f"{setting}.{how}" for title, how in reading.filter_headers.items()}
    for title, key in named.items():
        if not header.at(title):
            faults.append(f"column '{title}': not in the file, though `{key}` names it. {suggestion(title, titles)}")
    for names in header.missing(table):
        if not header.source(names[0]).column:
            close = nearest(names[0], [header.titles[i] for i in header.unused()])
            seen = f"Is it '{close}'?" if close else f"The headers are: {', '.join(titles[:12])}."
            faults.append(
                f"column '{names[0]}': missing. {seen} Add or rename it, or map it under `{setting}.columns`."
            )
    for name, positions in header.found.items():
        if len(positions) > 1:
            numbers = " and ".join(str(position + 1) for position in positions)
            faults.append(f"column '{name}': stands twice, as columns {numbers}. Remove or rename one.")
    return faults
