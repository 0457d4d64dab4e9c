"""The stages of a draft: the sheet, the rows, the id, the waste, and what else describes a site."""

import os
from pathlib import Path

from lfgpipe.config.load import name_after
from lfgpipe.config.reading import ReadOptions
from lfgpipe.draft import coordinates, country, dating, hidden_totals, identity, kinds, sheets, strays, tonnage, traits
from lfgpipe.draft.entries import READ, Choice, Draft
from lfgpipe.draft.table import Field, Table
from lfgpipe.ingest.files.formats import open_file


def _path_from(folder: Path, source: Path) -> str:
    """Relative if the file is in or beside the folder, so that they can move together."""
    folder, source = folder.resolve(), source.resolve()
    is_near = source.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    path = Path(os.path.relpath(source, folder)) if is_near else source
    return f"./{path.as_posix()}" if path.as_posix().startswith("~") else path.as_posix()


def _propose_dates(draft: Draft, found: tonnage.Tonnage, table: Table, year: Field | None) -> None:
    sheet = draft.entries.get((*READ, "sheet"))
    for name, fields in (("annual_waste", found.dated_flows), ("waste_in_place", found.stocks)):
        amount = draft.entries.get((*READ, "columns", f"{name}_t"))
        if not (fields and amount and amount.is_needed):
            continue
        dating.propose(draft, f"{name}_year", fields, table, year)
        entry = draft.entries[(*READ, "columns", f"{name}_year")]
        if sheet and sheet.text and not year and entry.is_needed:
            years = dating.years_in(*(choice.value for choice in sheet.choices))
            others = [Choice({"value": each}, "the year of a sheet") for each in reversed(years)]
            choices = {str(choice.value): choice for choice in (*entry.choices, *others)}
            draft.ask(entry.path, "Of which year is the sheet that you chose?", list(choices.values()))


def _propose_mapping(draft: Draft, whole: Table, given_country: str | None) -> None:
    code = country.propose(draft, whole, given_country)
    sheets.propose_header(draft, whole.header)
    found, year = tonnage.find(whole), dating.year_field(whole)
    whole = strays.drop_totals(draft, whole, found)
    has_total = hidden_totals.is_accounted_for(found.figures(whole.with_every_row()), found.figures(whole))
    year = whole.same(year) if year and not found.year_columns else None
    key = identity.key_field(whole)
    main = key or identity.ask_key(draft, whole, year).fields[0]
    name = identity.name_field(whole) or main
    sums = [] if has_total else hidden_totals.find(whole, main, name, year, found.figures(whole))
    whole = strays.drop_sums(draft, whole, sums, found)
    main, name, year = whole.same(main), whole.same(name), whole.same(year) if year else None

    table = kinds.propose_filter(draft, whole, [main, name], found)
    table = kinds.ask_quantity(draft, table, [main, name], found)
    table = strays.drop_others(draft, table, main, name, found)
    strays.ask_sums(draft, table, sums, found)
    main, name, year = table.same(main), table.same(name), table.same(year) if year else None
    strays.ask_subsets(draft, table, [main, name], found)
    strays.ask_short_years(draft, table, year)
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
    draft = Draft()
    draft.guess(("name",), name_after(source))
    draft.guess(("sites",), _path_from(folder, source))
    grids = open_file(source, source.name, ReadOptions(), "read.sites")
    headers = [header for grid in grids if (header := sheets.header_of(grid))]
    if layout := next((header.layout for header in headers if header.layout), None):
        if given_country:
            draft.guess(("country",), given_country, "Given with --country")
        draft.guess((*READ, "layout"), layout.name, "The headers are those of this layout, which needs no mapping")
    else:
        for grid in grids[:1]:
            sheets.refuse_other_input(grid, source.name)
        _propose_mapping(draft, sheets.choose(draft, headers, source.name), given_country)
    return draft
