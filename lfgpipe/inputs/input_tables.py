"""From the files of a run to one table for each input."""

from collections.abc import Callable, Collection, Mapping
from functools import cache

import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.roles import is_edition, is_lookup, key_of, lookup_of
from lfgpipe.config.stages import IngestSettings
from lfgpipe.core.arrays.pandas_columns import TEXT, ids_in
from lfgpipe.core.columns import BY_COUNTRY, BY_SITE, INPUTS
from lfgpipe.core.errors import InputError
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs import observed_file
from lfgpipe.inputs.corrections import correction
from lfgpipe.inputs.corrections.applying import Corrections
from lfgpipe.inputs.corrections.sheet import Sheet
from lfgpipe.inputs.editions import stocks
from lfgpipe.inputs.editions.combine import combine
from lfgpipe.inputs.editions.edition import Edition, newest_first
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.national import national_files
from lfgpipe.inputs.national.statistics.statistics_reader import STATISTICS, read_statistics
from lfgpipe.inputs.national.submissions.submission_reader import read_submission
from lfgpipe.inputs.tables.parsing.lookup import with_lookups
from lfgpipe.inputs.tables.reader import FileContent, read_table
from lfgpipe.inputs.workbook.layout import LAYOUT, SHEETS
from lfgpipe.inputs.workbook.sheets import read_sheet, with_columns

# The name that messages call a file by, and a function that opens it.
Opener = tuple[str, Callable[[], list[Grid]]]


@cache
def _empty(table: str) -> pd.DataFrame:
    """An empty table for an input that was not given. It is cached, so copy it before changing it."""
    key = [name for name in ("site_id", "cell_id", "reporting_id", "year") if name in INPUTS[table]]
    names = [*key, *(["country"] if table in BY_COUNTRY else []), "file", "row"]
    return pd.DataFrame({name: pd.Series(dtype=float if name in ("year", "row") else TEXT) for name in names})


def _reading(role: str, sources: Mapping[str, Opener], settings: IngestSettings, problems: Problems) -> ReadOptions:
    """The options of one file, with the tables that it looks values up in."""
    table = key_of(role)
    reading = with_columns(settings.read.get(role, settings.read[table]), table).in_run(
        settings.country, settings.strict
    )
    files = {column: sources[lookup_of(role, column, sources)] for column in reading.lookups}
    return with_lookups(reading, files, f"read.{table}", problems)


def read_file(
    grids: list[Grid], role: str, name: str, reading: ReadOptions, gwp_rows: list[Row], problems: Problems
) -> FileContent:
    """Read one file of an input. Raises InputError if the file cannot be read as that table at all."""
    table = key_of(role)
    if reading.layout == LAYOUT:
        return read_sheet(grids, table, name, reading, problems)
    if table == observed_file.TABLE:
        return observed_file.read_observed(grids, name, reading, role != table, problems)
    submission = read_submission(grids, table, name, reading, problems) if table in BY_COUNTRY else None
    if table == "national_waste" and not submission and (found := read_statistics(grids, name, reading, problems)):
        return found
    return submission or read_table(grids, table, name, reading, problems, gwp_rows)


def _newest_first(lists: list[Sheet], gwp_rows: list[Row]) -> list[Sheet]:
    """The editions in the order that their dates show before any correction."""
    if len(lists) < 2:
        return lists
    contents = (read_table(each.grids, "sites", each.name, each.reading, Problems(), gwp_rows) for each in lists)
    editions = [Edition(content, Problems()) for content in contents]
    sheets = dict(zip(map(id, editions), lists, strict=True))
    return [sheets[id(edition)] for edition in newest_first(editions, Problems())]


def plan_corrections(sources: Mapping[str, Opener], settings: IngestSettings) -> Corrections:
    """Read the corrections and find their cells. Raises InputError for a fault in the corrections."""
    if correction.TABLE not in sources:
        return Corrections()
    found, (name, open_grids) = Problems(), sources[correction.TABLE]
    grids, reading = open_grids(), _reading(correction.TABLE, sources, settings, found)
    rows = read_file(grids, correction.TABLE, name, reading, [], found).tables[correction.TABLE]
    corrections = Corrections(correction.corrections_in(rows, grids, reading, found))
    sheets: list[Sheet] = []
    try:
        for role, (name, open_grids) in sources.items() if corrections.all else ():
            if key_of(role) in ("sites", "waste", "gas"):
                sheets.append(Sheet(role, name, open_grids(), _reading(role, sources, settings, Problems())))
        lists = _newest_first([each for each in sheets if each.table == "sites"], settings.tables.rows("gwp"))
    except InputError as fault:
        raise InputError(*fault.messages, "No correction can be applied before this file can be read.") from None
    corrections.plan([each for each in sheets if each.table != "sites"], lists)
    return corrections


def read_all(
    sources: Mapping[str, Opener], settings: IngestSettings, corrections: Corrections, problems: Problems
) -> tuple[dict[str, FileContent], list[str]]:
    """Read every file. Returns (content by role, fatal messages). `sites` holds any editions combined."""
    contents, unreadable, editions = {}, [], []
    for role, (name, open_grids) in sources.items():
        if is_lookup(role):
            continue
        table, found = key_of(role), Problems() if is_edition(role) else problems
        try:
            grids = corrections.edited(role, open_grids())
            reading = _reading(role, sources, settings, found)
            contents[role] = read_file(grids, role, name, reading, settings.tables.rows("gwp"), found)
        except InputError as fault:
            unreadable += fault.messages
            continue
        corrections.fill(role, contents[role].tables)
        if is_edition(role):
            editions.append(Edition(contents[role], found))
        for other in (*BY_SITE, "projects") if table == "sites" else ():
            is_read = other in sources or (reading.layout == LAYOUT and other in SHEETS)
            if not is_read and any(plain(grid.sheet) == other and len(grid.lines) > 1 for grid in grids):
                message = f"The sheet '{other}' was not read. To use it, name this file as `{other}` too."
                problems.note("warning", "sheet_not_read", name, message)
    if editions and not unreadable:
        own = {role: contents[role].tables[role] if role in contents else _empty(role) for role in ("waste", "cells")}
        contents["sites"] = combine(editions, own, problems)
    return contents, list(dict.fromkeys(unreadable))


def _take_in_stocks(
    contents: Mapping[str, FileContent], filtered: Collection[str], tables: dict[str, pd.DataFrame], problems: Problems
) -> None:
    files = (contents[role].tables for role in ("sites", "waste") if role in contents)
    if given := [each["stocks"] for each in files if "stocks" in each]:
        in_place = pd.concat(given, ignore_index=True)
        stocks.take_in(in_place[~in_place["site_id"].isin(filtered)], tables, problems)


def _in_order(roles: Collection[str], key: str) -> list[str]:
    """The roles of one key's files, as the config lists them."""
    return sorted((role for role in roles if key_of(role) == key), key=lambda role: int(role.partition(".")[2] or 0))


def _national_files(contents: Mapping[str, FileContent], table: str) -> list[pd.DataFrame]:
    """The rows of each file of the table, after those that a submission under `national_waste` brings with it."""
    own = [contents[role].tables[table] for role in _in_order(contents, table)]
    if table == "national_waste":
        return own
    named = {file for rows in own for file in rows["file"].unique()}
    brought = (contents[role].tables.get(table) for role in _in_order(contents, "national_waste"))
    return [*(rows[~rows["file"].isin(named)] for rows in brought if rows is not None), *own]


def statistics_in(contents: Mapping[str, FileContent]) -> pd.DataFrame | None:
    """The figures of all the files of statistics, in the config's order. None if there is no such file."""
    files = (contents[role].tables for role in _in_order(contents, "national_waste"))
    found = [tables[STATISTICS] for tables in files if STATISTICS in tables]
    return pd.concat(found, ignore_index=True) if found else None


def as_tables(contents: Mapping[str, FileContent], problems: Problems) -> dict[str, pd.DataFrame]:
    """One table per input. A `waste` or `gas` file overrides, by year, the rows that come with the list."""
    tables = {
        role: contents[role].tables[role] if role in contents else _empty(role).copy(deep=False) for role in INPUTS
    }
    for table in BY_COUNTRY:
        if files := _national_files(contents, table):
            tables[table] = national_files.stacked(files)
    if files := [contents[role].tables[observed_file.TABLE] for role in _in_order(contents, observed_file.TABLE)]:
        tables[observed_file.TABLE] = pd.concat(files, ignore_index=True)
    if "sites" not in contents:
        return tables
    filtered = (
        contents["sites"].filtered_ids - set(tables["sites"]["site_id"]) if contents["sites"].filtered_ids else ()
    )
    for role in BY_SITE:
        if filtered:
            for tally in contents[role].tallies if role in contents else ():
                tally.set_aside(filtered, "of sites that `read.sites` filters")
            tables[role] = tables[role][~tables[role]["site_id"].isin(filtered)]
        own = tables[role]
        if (brought := contents["sites"].tables.get(role)) is not None:
            key = ["site_id", "year"]
            replaced = pd.MultiIndex.from_frame(brought[key]).isin(pd.MultiIndex.from_frame(own[key]))
            if role == "gas":
                replaced |= brought["year"].isna() & ids_in(brought["site_id"], own["site_id"])
            tables[role] = pd.concat([brought[~replaced], own], ignore_index=True) if len(own) else brought
    _take_in_stocks(contents, filtered, tables, problems)
    return tables
