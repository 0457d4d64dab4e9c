"""The stages of a draft: the sheet, the rows, the id, the waste, and what else describes a site."""

import os
from pathlib import Path

from lfgpipe.config.load import name_after
from lfgpipe.config.read_options import ReadOptions
from lfgpipe.draft import sheet_choice
from lfgpipe.draft.entries import READ, Choice, Draft
from lfgpipe.draft.sites import country, facility_type, hidden_totals, non_site_rows, site_coordinates, site_ids, traits
from lfgpipe.draft.table import Field, Table
from lfgpipe.draft.waste import dating, waste_columns
from lfgpipe.inputs.files.formats import open_file


def _path_from(folder: Path, source: Path) -> str:
    """Relative if the file is in or beside the folder, so that they can move together."""
    folder, source = folder.resolve(), source.resolve()
    is_near = source.is_relative_to(folder.parent) and folder.parent != Path(folder.anchor)
    path = Path(os.path.relpath(source, folder)) if is_near else source
    return f"./{path.as_posix()}" if path.as_posix().startswith("~") else path.as_posix()


def _propose_dates(draft: Draft, found: waste_columns.Tonnage, table: Table, year: Field | None) -> None:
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
            draft.ask(entry.path, "Which year does the chosen sheet cover?", list(choices.values()))


def _propose_mapping(draft: Draft, whole: Table, given_country: str | None) -> None:
    code = country.propose(draft, whole, given_country)
    sheet_choice.propose_header(draft, whole.header)
    found, year = waste_columns.find(whole), dating.year_field(whole)
    whole = non_site_rows.drop_totals(draft, whole, found)
    has_total = hidden_totals.is_accounted_for(found.figures(whole.with_every_row()), found.figures(whole))
    year = whole.same(year) if year and not found.year_columns else None
    key = site_ids.key_field(whole)
    main = key or site_ids.ask_key(draft, whole, year).fields[0]
    name = site_ids.name_field(whole) or main
    sums = [] if has_total else hidden_totals.find(whole, main, name, year, found.figures(whole))
    whole = non_site_rows.drop_sums(draft, whole, sums, found)
    main, name, year = whole.same(main), whole.same(name), whole.same(year) if year else None

    table = facility_type.propose_filter(draft, whole, [main, name], found)
    table = facility_type.ask_quantity(draft, table, [main, name], found)
    table = non_site_rows.drop_others(draft, table, main, name, found)
    non_site_rows.ask_sums(draft, table, sums, found)
    main, name, year = table.same(main), table.same(name), table.same(year) if year else None
    non_site_rows.ask_subsets(draft, table, [main, name], found)
    non_site_rows.ask_short_years(draft, table, year)
    ids = site_ids.propose_id(draft, main, year, table, whole) if key else [site_ids.Identity([main], year)]
    loosest = max(ids, key=lambda each: each.repeats.sum())
    site_ids.propose_sum(draft, loosest, table, found.figures(table))

    has_seasons = site_ids.season_field(table, ids[0]) is not None
    waste_columns.propose(draft, found, waste_columns.Context(table, code, bool(ids[0].repeats.any()), has_seasons))
    _propose_dates(draft, found, table, year)
    traits.propose(draft, table, [main, name], loosest.key)
    site_coordinates.propose(draft, table, loosest.key, code)
    traits.leave_unread(draft, table)


def compose(source: Path, folder: Path, given_country: str | None = None) -> Draft:
    """A draft of `folder`/config.yaml for a list of sites. Raises InputError if the file holds no table."""
    draft = Draft()
    draft.guess(("name",), name_after(source))
    draft.guess(("sites",), _path_from(folder, source))
    grids = open_file(source, source.name, ReadOptions(), "read.sites")
    headers = [header for grid in grids if (header := sheet_choice.header_of(grid))]
    if layout := next((header.layout for header in headers if header.layout), None):
        if given_country:
            draft.guess(("country",), given_country, "Given with --country")
        draft.guess((*READ, "layout"), layout.name, "The headers are those of this layout, which needs no mapping")
    else:
        for grid in grids[:1]:
            sheet_choice.refuse_other_input(grid, source.name)
        _propose_mapping(draft, sheet_choice.choose(draft, headers, source.name), given_country)
    return draft
