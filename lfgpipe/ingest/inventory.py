"""All the inputs of a run, read and checked together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import pandas as pd

from lfgpipe.base.columns import INPUTS, TONNAGE, UNKNOWN_COUNTRY
from lfgpipe.base.errors import InputError, suggestion
from lfgpipe.base.names import plain
from lfgpipe.base.problems import Problems, sentences
from lfgpipe.base.series import (
    TEXT,
    any_known,
    column_of,
    equals,
    ids_in,
    known,
    positions_in,
    repeated,
    rows_where,
    site_value,
    text_array,
)
from lfgpipe.config.reading import ReadOptions
from lfgpipe.config.roles import input_of, is_edition, is_lookup, key_of, lookup_role, told_apart
from lfgpipe.config.stages import IngestSettings
from lfgpipe.ingest.checks import consistency, dates, plausibility, projects
from lfgpipe.ingest.editions import stocks
from lfgpipe.ingest.editions.combine import combine
from lfgpipe.ingest.editions.edition import Edition
from lfgpipe.ingest.files.formats import open_file
from lfgpipe.ingest.files.grid import Grid
from lfgpipe.ingest.table.lookup import with_lookups
from lfgpipe.ingest.table.reader import FileContent, read_table

BY_SITE = ("cells", "waste", "gas")
BY_COUNTRY = ("national_waste", "official_totals")
# The name that messages call a file by, and a function that opens it.
Opener = tuple[str, Callable[[], list[Grid]]]


@dataclass
class Inputs:
    tables: dict[str, pd.DataFrame]  # one for each input, empty if it was not given
    problems: Problems
    account: list[str] = field(default_factory=list)


def _opening(role: str, settings: IngestSettings) -> tuple[ReadOptions, str]:
    """How a file is opened, and the config key that says so."""
    table = input_of(role)
    reading, setting = settings.read[table], f"read.{table}"
    for column, lookup in reading.lookups.items():
        if role == lookup_role(table, column):
            reading, setting = ReadOptions(sheet=lookup.sheet, encoding=lookup.encoding), role.removesuffix(".file")
    return reading.in_run(settings.country, settings.strict), setting


def file_sources(files: Mapping[str, tuple[Path, str]], settings: IngestSettings) -> dict[str, Opener]:
    """From role → (path, name)."""
    names = told_apart({role: name for role, (_, name) in files.items()})
    return {
        role: (name, partial(open_file, files[role][0], name, *_opening(role, settings)))
        for role, name in names.items()
    }


@cache
def _empty(table: str) -> pd.DataFrame:
    """An input that was not given. It is shared, so take a copy."""
    key = [name for name in ("site_id", "cell_id", "reporting_id", "year") if name in INPUTS[table]]
    names = [*key, *(["country"] if table in BY_COUNTRY else []), "file", "row"]
    return pd.DataFrame({name: pd.Series(dtype=float if name in ("year", "row") else TEXT) for name in names})


def _reading(table: str, sources: Mapping[str, Opener], settings: IngestSettings, problems: Problems) -> ReadOptions:
    """The options of one input, with the tables that it looks values up in."""
    reading = settings.read[table].in_run(settings.country, settings.strict)
    files = {column: sources[lookup_role(table, column)] for column in reading.lookups}
    return with_lookups(reading, files, f"read.{table}", problems)


def _read_all(
    sources: Mapping[str, Opener], settings: IngestSettings, problems: Problems
) -> tuple[dict[str, FileContent], list[str]]:
    """Editions of the list stay under their own roles, and `sites` holds them combined if all can be read."""
    contents, unreadable, editions = {}, [], []
    for role, (name, open_grids) in sources.items():
        if is_lookup(role):
            continue
        table, found = key_of(role), Problems() if is_edition(role) else problems
        try:
            grids = open_grids()
            reading = _reading(table, sources, settings, found)
            contents[role] = read_table(grids, table, name, reading, found, settings.tables.rows("gwp"))
        except InputError as fault:
            unreadable += fault.messages
            continue
        if is_edition(role):
            editions.append(Edition(contents[role], found))
        for other in (*BY_SITE, "projects") if table == "sites" else ():
            if other not in sources and any(plain(grid.sheet) == other and len(grid.lines) > 1 for grid in grids):
                message = f"The sheet '{other}' was not read. To use it, name this file as `{other}` too."
                problems.note("warning", "sheet_not_read", name, message)
    if editions and not unreadable:
        own = {role: contents[role].tables[role] if role in contents else _empty(role) for role in ("waste", "cells")}
        contents["sites"] = combine(editions, own, problems)
    return contents, unreadable


def _combine(contents: Mapping[str, FileContent], problems: Problems) -> dict[str, pd.DataFrame]:
    """A list of sites can bring waste and gas with it. A file of that table outranks it, year by year."""
    tables = {
        role: contents[role].tables[role] if role in contents else _empty(role).copy(deep=False) for role in INPUTS
    }
    filtered = (
        contents["sites"].filtered_ids - set(tables["sites"]["site_id"]) if contents["sites"].filtered_ids else ()
    )
    for role in BY_SITE:
        if filtered:
            tables[role] = tables[role][~tables[role]["site_id"].isin(filtered)]
        own = tables[role]
        if (brought := contents["sites"].tables.get(role)) is not None:
            key = ["site_id", "year"]
            replaced = pd.MultiIndex.from_frame(brought[key]).isin(pd.MultiIndex.from_frame(own[key]))
            if role == "gas":
                replaced |= brought["year"].isna() & ids_in(brought["site_id"], own["site_id"])
            tables[role] = pd.concat([brought[~replaced], own], ignore_index=True) if len(own) else brought
    given = [
        contents[role].tables["stocks"]
        for role in ("sites", "waste")
        if role in contents and "stocks" in contents[role].tables
    ]
    if given:
        in_place = pd.concat(given, ignore_index=True)
        stocks.take_in(in_place[~in_place["site_id"].isin(filtered)], tables, problems)
    return tables


def _name_states(sites: pd.DataFrame, settings: IngestSettings, problems: Problems) -> None:
    """Give each Mexican state one spelling, so that its totals are not split."""
    in_state = equals(sites, "country", "MEX") & known(sites, "region")
    if not in_state.any():
        return
    mexican, states = sites[in_state], settings.tables.rows("mexico_states")
    names = {plain(n): row["state"] for row in states for n in (row["state"], *row["other_names"].split(";")) if n}
    state = mexican["region"].map({name: names.get(plain(name)) for name in mexican["region"].unique()}).astype(TEXT)
    sites.loc[mexican.index, "region"] = state.fillna(mexican["region"])
    if settings.needs_mexican_state:
        unknown = mexican[state.isna() & column_of(mexican, "mexico_region").isna()]
        hints = {name: suggestion(name, [row["state"] for row in states]) for name in unknown["region"].unique()}
        messages = (
            f"'{name}' is not a Mexican state. {hints[name]} Or give mexico_region." for name in unknown["region"]
        )
        problems.add("error", "unknown_state", unknown, "region", messages)


def _check(tables: dict[str, pd.DataFrame], undated_ok: set[str], problems: Problems) -> None:
    sites, cells, waste, gas = (tables[role] for role in ("sites", *BY_SITE))
    consistency.keys(sites, ["site_id"], ["site_id"], "sites", problems)
    consistency.keys(cells, ["site_id", "cell_id"], ["site_id", "cell_id"], "cells", problems)
    consistency.keys(waste, ["site_id", "year"], ["site_id", "cell_id", "year"], "waste", problems)
    if len(gas):
        dated = gas[known(gas, "year") | ~(gas["file"].isin(undated_ok) | known(gas, "date"))]
        consistency.keys(dated, ["site_id", "year"], ["site_id", "year", "month", "date"], "gas", problems)
    for role in BY_SITE:
        consistency.known_sites(tables[role], sites, problems)
    consistency.site_rows(sites, problems)
    if len(cells):
        life = {
            name: column_of(cells, name).fillna(site_value(cells, sites, name)) for name in ("open_year", "close_year")
        }
        consistency.site_rows(cells.assign(**life), problems)
    if len(waste):
        consistency.waste_rows(waste, sites, cells, problems)
    if len(gas):
        consistency.gas_rows(gas, sites, problems)
    if len(series := tables["national_waste"]):
        consistency.keys(series, ["year"], ["country", "region", "site_type", "year"], "national_waste", problems)
        consistency.national_rows(series, problems)
    consistency.keys(tables["official_totals"], ["year"], ["country", "year"], "official_totals", problems)
    consistency.keys(
        tables["reported_emissions"], ["reporting_id", "year"], ["reporting_id", "year"], "reported_emissions", problems
    )


def _without_tonnage(tables: dict[str, pd.DataFrame], problems: Problems) -> None:
    """Each site or cell needs a tonnage, and a site with cells has it in them."""
    sites, cells, waste = tables["sites"], tables["cells"], tables["waste"]
    filled = rows_where(waste, known(waste, "waste_t"))
    has_own, in_cells = any_known(sites, TONNAGE), ids_in(sites["site_id"], cells["site_id"])
    empty = ~(has_own | in_cells | ids_in(sites["site_id"], filled["site_id"]))
    if problems.has("error"):
        empty &= ~ids_in(sites["site_id"], problems.frame("error")["site_id"])
    message = "No tonnage, so no waste history. Give waste_in_place_t, annual_waste_t or rows in `waste`."
    problems.add("error", "no_tonnage", sites, "waste_in_place_t", message, where=empty)
    recorded = positions_in(cells, filled, ("site_id", "cell_id")) >= 0
    problems.add(
        "error", "empty_cell", cells, "waste_in_place_t", message, where=~(any_known(cells, TONNAGE) | recorded)
    )
    message = "This site has cells, whose waste is counted in place of the tonnage here."
    problems.add("warning", "tonnage_in_cells", sites, "waste_in_place_t", message, where=in_cells & has_own)


def _fatal(errors: pd.DataFrame, strict: bool | None, published: set[str], sites: pd.DataFrame) -> pd.DataFrame:
    """The errors that stop the run. The others leave their site out."""
    if strict:
        return errors
    lenient = errors["file"].isin(published) | (errors["code"] == "no_tonnage") | (strict is False)
    confined = errors["site_id"].notna() | errors["file"].isin(sites["file"].unique())
    # One setting settles every ambiguous number, so they are not a fault of one site.
    return errors[~(lenient & confined) | (errors["code"] == "ambiguous_number")]


def _one_message_a_cell(errors: pd.DataFrame) -> pd.DataFrame:
    """An unreadable year is also a missing year; the first message is the one to act on."""
    follows = errors["code"].isin(["missing_key", "missing_value"]) & errors.duplicated(["file", "row", "column"])
    return errors[~follows]


def _fill_country(rows: pd.DataFrame, country: str) -> None:
    if "country" not in rows:
        rows["country"] = text_array(repeated(country, len(rows)))
    elif not known(rows, "country").all():
        rows["country"] = rows["country"].astype(TEXT).fillna(country)


def _name_places(tables: dict[str, pd.DataFrame], settings: IngestSettings, problems: Problems) -> None:
    """Give every site and every row of a national table its country, and each state one spelling."""
    sites = tables["sites"]
    _fill_country(sites, settings.country or UNKNOWN_COUNTRY)
    for rows in (tables[role] for role in BY_COUNTRY if len(tables[role]) or "country" not in tables[role]):
        only_country = sites["country"].iloc[0] if sites["country"].nunique() == 1 else settings.country
        _fill_country(rows, only_country or "")
        message = "is empty, and the list has several countries. Name the country."
        problems.add("error", "missing_key", rows, "country", message, where=equals(rows, "country", ""))
    for role in ("sites", "national_waste"):
        _name_states(tables[role], settings, problems)


def _check_tonnage(tables: dict[str, pd.DataFrame], problems: Problems) -> list[str]:
    """Returns the messages that stop the run if no table could hold a tonnage at all."""
    sites = tables["sites"]
    if any(name in sites for name in TONNAGE) or len(tables["waste"]) or len(tables["cells"]):
        _without_tonnage(tables, problems)
        return []
    message = (
        f"{sites['file'].iloc[0]}, column 'waste_in_place_t' or 'annual_waste_t': missing. Add one, "
        "map it under `read.sites.columns`, or give a `waste` table."
    )
    hints = problems.frame("warning")
    return [message, *sentences(hints[hints["code"] == "column_not_read"])]


def _leave_out_or_stop(
    tables: dict[str, pd.DataFrame], unreadable: list[str], strict: bool | None, published: set[str], problems: Problems
) -> None:
    """Raises InputError unless each error is confined to a site. Such sites are marked, and lose their other rows."""
    sites = tables["sites"]
    errors = _one_message_a_cell(problems.frame("error"))
    fatal = _fatal(errors, strict, published, sites)
    if unreadable or len(fatal):
        raise InputError(*unreadable, *sentences(fatal))
    sites["included"] = ~ids_in(sites["site_id"], errors["site_id"])
    if not sites["included"].any():
        raise InputError(f"{sites['file'].iloc[0]}: no site can be modelled.", *sentences(errors))
    sites = tables["sites"] = sites.drop_duplicates("site_id").reset_index(drop=True)
    usable_ids = sites["site_id"][sites["included"]]
    for role in BY_SITE:
        tables[role] = rows_where(tables[role], ids_in(tables[role]["site_id"], usable_ids))


def _check_plausibility(tables: dict[str, pd.DataFrame], settings: IngestSettings, problems: Problems) -> None:
    usable, waste = rows_where(tables["sites"], tables["sites"]["included"].to_numpy()), tables["waste"]
    plausibility.coordinates(usable, problems)
    plausibility.duplicates(usable, problems)
    plausibility.tonnage(usable, waste, problems)
    highest = settings.tables.assumption("highest_waste_per_head_t").value
    plausibility.per_head(usable, waste, settings.populations, highest, problems)


def ingest(sources: Mapping[str, Opener], settings: IngestSettings) -> Inputs:
    """Raises InputError with every fault at once, or returns tables in which `included` marks usable sites."""
    problems = Problems()
    contents, unreadable = _read_all(sources, settings, problems)
    if "sites" not in contents:
        raise InputError(*unreadable, *sentences(problems.frame("error")))
    if "gas" in contents:
        contents["gas"].tables["gas"] = dates.date_readings(contents["gas"].tables["gas"], problems)
    tables = _combine(contents, problems)
    _name_places(tables, settings, problems)

    published = {f for c in contents.values() if c.published for t in c.tables.values() for f in t["file"].unique()}
    _check(tables, published, problems)
    filtered = contents["sites"].filtered_ids
    tables["projects"] = projects.checked(tables["projects"], tables["sites"], filtered, published, problems)
    unreadable = unreadable or _check_tonnage(tables, problems)
    if unreadable or problems.has("error"):
        _leave_out_or_stop(tables, unreadable, settings.strict, published, problems)
    else:
        tables["sites"]["included"] = True
    for role in ("sites", *BY_SITE):
        tables[role].index = pd.RangeIndex(len(tables[role]))
    _check_plausibility(tables, settings, problems)
    return Inputs(tables, problems, [line for content in contents.values() for line in content.account])
