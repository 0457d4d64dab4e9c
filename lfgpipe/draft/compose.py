"""The stages of a draft: the sheet, the rows, the id, the waste, and what else describes a site."""

import os
from pathlib import Path

from lfgpipe.base.errors import InputError
from lfgpipe.config.load import name_after
from lfgpipe.config.reading import ReadOptions
from lfgpipe.draft import coordinates, country, dating, identity, kinds, strays, tonnage, traits
from lfgpipe.draft.entries import READ, Choice, Draft, listed
from lfgpipe.draft.table import Field, Table
from lfgpipe.ingest.files.formats import open_file
from lfgpipe.ingest.table.header import Header, find_header


def _path_from(folder: Path, source: Path) -> str:
    """Relative if the file is in or beside the folder, so that they can move together."""
    folder, source = folder.resolve(), source.resolve()
    is_near = source.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    path = Path(os.path.relpath(source, folder)) if is_near else source
    return f"./{path.as_posix()}" if path.as_posix().startswith("~") else path.as_posix()


def _merit(table: Table) -> int:
    """How much a sheet looks like a list of sites with their waste."""
    found = tonnage.find(table)
    has_waste = bool(found.why or found.stocks or found.is_sure)
    return 2 * (identity.key_field(table) is not None) + 2 * has_waste + bool(found.fields)


def _choose_sheet(draft: Draft, headers: list[Header], file_name: str) -> Table:
    tables = [table for header in headers if len((table := Table.under(header, file_name)).rows)]
    if not tables:
        raise InputError(f"{file_name}: no table was found. It needs a row of headers and a row for each site.")
    if len(tables) == 1:
        best = tables
    else:
        merits = list(map(_merit, tables))
        best = [table for table, merit in zip(tables, merits, strict=True) if merit == max(merits)]
        best.sort(key=lambda table: (-max(dating.years_in(table.header.grid.sheet), default=0), -len(table.rows)))
    if len(headers) > 1:
        choices = [
            Choice(table.header.grid.sheet, f"{len(table.rows):,} rows under {listed(table.header.titles, 3)}")
            for table in best
        ]
        text = "Several sheets look like a list of sites, and one is read. Which? The rest is drafted for the first."
        draft.settle((*READ, "sheet"), text, choices)
    return best[0]


def _propose_header(draft: Draft, header: Header) -> None:
    first, last = (int(header.grid.lines[index]) for index in (header.first, header.index))
    if first:  # A typed table, such as Parquet, has no row of headers.
        why = f"The headers are {listed(list(filter(None, header.titles)), 3)}"
        draft.guess((*READ, "header_row"), first if first == last else [first, last], why)


def _propose_dates(draft: Draft, found: tonnage.Tonnage, table: Table, year: Field | None) -> None:
    sheets = draft.entries.get((*READ, "sheet"))
    for name, fields in (("annual_waste", found.flows), ("waste_in_place", found.stocks)):
        amount = draft.entries.get((*READ, "columns", f"{name}_t"))
        if not (fields and amount and amount.is_needed):
            continue
        dating.propose(draft, f"{name}_year", fields, table, year)
        entry = draft.entries[(*READ, "columns", f"{name}_year")]
        if sheets and sheets.text and not year and entry.is_needed:
            years = dating.years_in(*(choice.value for choice in sheets.choices))
            others = [Choice({"value": each}, "the year of a sheet") for each in reversed(years)]
            choices = {str(choice.value): choice for choice in (*entry.choices, *others)}
            draft.ask(entry.path, "Of which year is the sheet that you chose?", list(choices.values()))


def _propose_mapping(draft: Draft, whole: Table, given_country: str | None) -> None:
    code = country.propose(draft, whole, given_country)
    _propose_header(draft, whole.header)
    found, year = tonnage.find(whole), dating.year_field(whole)
    year = None if found.year_columns else year
    key = identity.key_field(whole)
    main = key or identity.ask_key(draft, whole, year).fields[0]
    name = identity.name_field(whole) or main

    table = strays.drop_totals(draft, whole, found)
    table = kinds.propose_filter(draft, table, [main, name], found)
    table = strays.drop_others(draft, table, main, name, found)
    main, name, year = table.same(main), table.same(name), table.same(year) if year else None
    ids = identity.propose_id(draft, main, year, table, whole) if key else [identity.Identity([main], year)]
    loosest = max(ids, key=lambda each: each.repeats.sum())
    identity.propose_sum(draft, loosest, table, found.figures(table))

    has_seasons = identity.season_field(table, ids[0]) is not None
    tonnage.propose(draft, found, tonnage.Setting(table, code, bool(ids[0].repeats.any()), has_seasons))
    _propose_dates(draft, found, table, year)
    traits.propose(draft, table, [main, name], loosest.key)
    coordinates.propose(draft, table, loosest.key, code)
    traits.leave_unread(draft, table)


def compose(source: Path, folder: Path, given_country: str | None = None) -> Draft:
    """A draft of `folder`/config.yaml for a list of sites. Raises InputError if the file holds no table."""
    draft, unaided = Draft(), ReadOptions()
    draft.guess(("name",), name_after(source))
    draft.guess(("sites",), _path_from(folder, source))
    grids = open_file(source, source.name, unaided, "read.sites")
    headers = [header for grid in grids if (header := find_header(grid, "sites", unaided))]
    if layout := next((header.layout for header in headers if header.layout), None):
        if given_country:
            draft.guess(("country",), given_country, "Given with --country")
        draft.guess((*READ, "layout"), layout.name, "The headers are those of this layout, which needs no mapping")
    else:
        _propose_mapping(draft, _choose_sheet(draft, headers, source.name), given_country)
    return draft
