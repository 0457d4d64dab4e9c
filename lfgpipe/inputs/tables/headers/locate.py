"""Choosing the sheet that holds a table, and refusing a header that lacks what is needed."""

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.roles import SEVERAL_FILES
from lfgpipe.core.errors import InputError, nearest, suggestion
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.tables.headers import years_across
from lfgpipe.inputs.tables.headers.header import Header, find_header, label, named_in
from lfgpipe.inputs.tables.headers.later_columns import among_sheets, without_notes
from lfgpipe.inputs.tables.headers.span import filled_cells, has_figures, is_label
from lfgpipe.inputs.tables.headers.titles import JOINER, letter_of

_NOT_OF_SITES = ("year", "date", "cell_id", "project_id", "start_year")
_MAX_LISTED = 40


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
    found = (find_header(grid, table, reading) for grid in grids)
    headers = [without_notes(header, table, reading) for header in found if header]
    if not headers:
        where = f"row {reading.header_row} is empty" if reading.header_row else "the file is empty"
        raise InputError(f"{file}: {where}. It needs a row of headers and rows of {table}.")

    if table == years_across.TABLE and not any(map(_has_rows_of_years, headers)):
        turned = [years_across.header_across(header.grid, reading, file) for header in headers]
        headers = [without_notes(new, table, reading) if new else old for old, new in zip(headers, turned, strict=True)]
    usable = [header for header in headers if not header.missing(table)]
    if spread := [header for header in usable if header.layout and header.layout.every_sheet]:
        for header in spread:
            _refuse_faults(header, table, reading, file)
        return spread
    # A sheet of waste, gas or projects has a site_id too, but is not a candidate for the list of sites.
    if table == "sites":
        usable = [h for h in usable if h.layout or not any(map(h.names.named, _NOT_OF_SITES))] or usable
    usable = [header for header in usable if plain(header.grid.sheet) == plain(table)] or usable
    usable = [header for header in usable if len(header.found) > 1 or header.years] or usable
    usable = among_sheets(usable, table, reading)
    if len(usable) > 1:
        names = [header.grid.sheet for header in usable]
        each = (
            f" To read several, list each as {{file: …, sheet: …}} under `{table}`." if table in SEVERAL_FILES else ""
        )
        raise InputError(f"{file}: {', '.join(names)} could each be the {table}. Set `{setting}.sheet` to one.{each}")
    header = usable[0] if usable else max(headers, key=lambda h: len(h.found))
    _refuse_faults(header, table, reading, file)
    return [header]


def _has_rows_of_years(header: Header) -> bool:
    """Whether a national series can be read as it stands. A column of labels may seem to be `year` and another too."""
    others = [at for name, at in header.found.items() if name != "year"]
    return not header.missing(years_across.TABLE) and header.found.get("year") not in others


def _refuse_faults(header: Header, table: str, reading: ReadOptions, file: str) -> None:
    if faults := _faults(header, table, reading):
        place = f"{label(file, header.grid)}, {header.rows}"
        raise InputError(*(f"{place}, {fault}" for fault in faults))


def report_rows_taken(header: Header, file: str, setting: str, reading: ReadOptions, problems: Problems) -> None:
    """Warn if the last header row has an id, and was classed as a header by its appearance alone."""
    if header.index != header.first + 1 or isinstance(reading.header_row, tuple) or "site_id" not in header.found:
        return
    row = header.grid.row(header.index)
    key = filled_cells(row).get(header.found["site_id"][0])
    names = {*map(plain, header.known), *(plain(part) for title in named_in(reading) for part in title.split(JOINER))}
    is_named_above = any(plain(cell) in names for cell in header.grid.row(header.first))
    if key and is_named_above and not is_label(key) and not names & set(map(plain, row)):
        first = header.grid.lines[header.first]
        message = (
            f"This row ('{key[:60]}') was read as codes or numbers of the columns. "
            f"If it is data, set `{setting}.header_row` to [{first}, {first}]."
        )
        problems.note("warning", "row_taken_as_header", file, message, header.grid.lines[header.index])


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
            unit = " Renaming converts nothing, so map a column in another unit with its `unit`."
            remedy = f"Add or rename it, or map it under `read.{table}.columns`."
            remedy += unit if header.known[name].dimension else ""
            faults.append(f"column '{name}': missing. {seen}{remedy}{draft}")
    return faults


def _twice(title: str, positions: list[int]) -> str:
    numbers = " and ".join(str(position + 1) for position in positions)
    return (
        f"column '{title}': appears twice, as columns {numbers}. Remove or rename one, "
        f"or name one by its letter, such as {letter_of(positions[0])}."
    )


def _faults(header: Header, table: str, reading: ReadOptions) -> list[str]:
    setting, cells = f"read.{table}", dict.fromkeys(cell for stack in header.names.stacks for cell in stack)
    faults = []
    if reading.layout not in ("auto", "native", "inventory") and not header.layout:
        faults.append(f"headers: not those of the layout '{reading.layout}'. Remove `{setting}.layout`.")
    for title, key in named_in(reading).items():
        if key == "columns.waste_t" and header.years:
            continue
        if not (positions := header.at(title)):
            hint = suggestion(title, cells)
            faults.append(f"column '{title}': not in the file, though `{setting}.{key}` names it. {hint}")
        elif len(positions) > 1 and title in reading.filter_headers:
            faults.append(_twice(title, positions))
    faults += _missing_columns(header, table)
    for name, positions in header.found.items():
        if len(positions) > max(len(header.source(name).references), 1):
            faults.append(_twice(name, positions))
        elif name not in header.parts(name) and len(set(positions)) < len(positions):
            faults.append(f"column '{name}': `{setting}.columns.{name}` names one column twice. Name each once.")
    by_letter = [i for title in named_in(reading) if not header.names.named(title) for i in header.at(title)]
    if not reading.header_row and has_figures([header.titles[i] for i in by_letter]):
        faults.append(f"headers: this row holds data. Add a row of headers above it, or set `{setting}.header_row`.")
    return faults
