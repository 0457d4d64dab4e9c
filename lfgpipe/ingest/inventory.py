"""All the inputs of a run, read and checked together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from lfgpipe.base.columns import INPUTS, TONNAGE, UNKNOWN_COUNTRY
from lfgpipe.base.errors import InputError, suggestion
from lfgpipe.base.names import plain
from lfgpipe.base.problems import Problems, sentences
from lfgpipe.base.series import column_of, ids_in
from lfgpipe.base.tables import ParameterTables
from lfgpipe.config.reading import ReadOptions
from lfgpipe.config.stages import IngestSettings
from lfgpipe.ingest.checks import consistency, dates, plausibility
from lfgpipe.ingest.files.formats import open_file
from lfgpipe.ingest.files.grid import Grid
from lfgpipe.ingest.table.reader import FileContent, read_table

BY_SITE = ("cells", "waste", "gas")
# The name that messages call a file by, and a function that opens it.
Source = tuple[str, Callable[[], list[Grid]]]


@dataclass
class Inputs:
    tables: dict[str, pd.DataFrame]  # one for each input, empty if it was not given
    problems: Problems
    account: list[str] = field(default_factory=list)


def file_sources(files: Mapping[str, tuple[Path, str]], readings: Mapping[str, ReadOptions]) -> dict[str, Source]:
    """From role → (path, name)."""
    return {
        role: (name, partial(open_file, path, name, readings[role], f"read.{role}"))
        for role, (path, name) in files.items()
    }


def _empty(table: str) -> pd.DataFrame:
    key = [name for name in ("site_id", "cell_id", "reporting_id", "year") if name in INPUTS[table]]
    return pd.DataFrame(
        {name: pd.Series(dtype="float" if name in ("year", "row") else "str") for name in (*key, "file", "row")}
    )


def _read_all(
    sources: Mapping[str, Source], settings: IngestSettings, problems: Problems
) -> tuple[dict[str, FileContent], list[str]]:
    readings, unreadable = {}, []
    for role, (name, open_grids) in sources.items():
        try:
            grids = open_grids()
            readings[role] = read_table(grids, role, name, settings.read[role], problems, settings.tables.rows("gwp"))
        except InputError as fault:
            unreadable += fault.messages
            continue
        for other in BY_SITE if role == "sites" else ():
            if other not in sources and any(plain(grid.sheet) == other and len(grid.lines) > 1 for grid in grids):
                message = f"The sheet '{other}' was not read. To use it, name this file as `{other}` too."
                problems.note("warning", "sheet_not_read", name, message)
    return readings, unreadable


def _combine(readings: Mapping[str, FileContent]) -> dict[str, pd.DataFrame]:
    """A list of sites can bring waste and gas with it. A file of that table outranks it, year by year."""
    tables = {role: readings[role].tables[role] if role in readings else _empty(role) for role in INPUTS}
    filtered = (
        readings["sites"].filtered_ids - set(tables["sites"]["site_id"]) if readings["sites"].filtered_ids else ()
    )
    for role in BY_SITE:
        own = tables[role] = tables[role][~tables[role]["site_id"].isin(filtered)]
        if (brought := readings["sites"].tables.get(role)) is not None:
            key = ["site_id", "year"]
            replaced = pd.MultiIndex.from_frame(brought[key]).isin(pd.MultiIndex.from_frame(own[key]))
            if role == "gas":
                replaced |= brought["year"].isna() & ids_in(brought["site_id"], own["site_id"])
            tables[role] = pd.concat([brought[~replaced], own], ignore_index=True) if len(own) else brought
    return tables


def _name_states(sites: pd.DataFrame, settings: IngestSettings, defaults: ParameterTables, problems: Problems) -> None:
    """Give each Mexican state one spelling, so that its totals are not split."""
    states = defaults.rows("mexico_states")
    names = {plain(n): row["state"] for row in states for n in (row["state"], *row["other_names"].split(";")) if n}
    mexican = sites[(sites["country"] == "MEX") & column_of(sites, "region").notna()]
    if mexican.empty:
        return
    state = mexican["region"].map({name: names.get(plain(name)) for name in mexican["region"].unique()}).astype("str")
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
    dated = gas[column_of(gas, "year").notna() | ~(gas["file"].isin(undated_ok) | column_of(gas, "date").notna())]
    consistency.keys(dated, ["site_id", "year"], ["site_id", "year", "month", "date"], "gas", problems)
    for role in BY_SITE:
        consistency.known_sites(tables[role], sites, problems)
    consistency.site_rows(sites, problems)
    life = {
        name: column_of(cells, name).fillna(consistency.site_value(cells, sites, name))
        for name in ("open_year", "close_year")
    }
    if len(cells):
        consistency.site_rows(cells.assign(**life), problems)
    if len(waste):
        consistency.waste_rows(waste, sites, cells, problems)
    consistency.gas_rows(gas, sites, problems)
    consistency.keys(
        tables["national_waste"], ["year"], ["country", "region", "site_type", "year"], "national_waste", problems
    )
    consistency.national_rows(tables["national_waste"], problems)
    consistency.keys(tables["official_totals"], ["year"], ["country", "year"], "official_totals", problems)
    consistency.keys(
        tables["reported_emissions"], ["reporting_id", "year"], ["reporting_id", "year"], "reported_emissions", problems
    )


def _without_tonnage(tables: dict[str, pd.DataFrame], problems: Problems) -> None:
    sites, cells, waste = tables["sites"], tables["cells"], tables["waste"]

    def has_own(rows: pd.DataFrame) -> pd.Series:
        return column_of(rows, TONNAGE[0]).notna() | column_of(rows, TONNAGE[1]).notna()

    filled = waste[column_of(waste, "waste_t").notna()]
    in_cells = ids_in(sites["site_id"], cells["site_id"])
    reported = ids_in(sites["site_id"], problems.frame("error")["site_id"])
    message = "No tonnage, so no waste history. Give waste_in_place_t, annual_waste_t or rows in `waste`."
    empty = ~(has_own(sites) | ids_in(sites["site_id"], filled["site_id"]) | in_cells | reported)
    problems.add("error", "no_tonnage", sites[empty], "waste_in_place_t", message)
    pairs = pd.MultiIndex.from_arrays([filled["site_id"], column_of(filled, "cell_id").astype("str")])
    recorded = pd.MultiIndex.from_frame(cells[["site_id", "cell_id"]]).isin(pairs)
    problems.add("error", "empty_cell", cells[~(has_own(cells) | recorded)], "waste_in_place_t", message)
    message = "This site has cells, whose waste is counted in place of the tonnage here."
    problems.add("warning", "tonnage_in_cells", sites[in_cells & has_own(sites)], "waste_in_place_t", message)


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


def ingest(sources: Mapping[str, Source], settings: IngestSettings) -> Inputs:
    """Raises InputError with every fault at once, or returns tables in which `included` marks usable sites."""
    problems, defaults = Problems(), settings.tables
    readings, unreadable = _read_all(sources, settings, problems)
    if "sites" not in readings:
        raise InputError(*unreadable, *sentences(problems.frame("error")))
    if "gas" in readings:
        readings["gas"].tables["gas"] = dates.date_readings(readings["gas"].tables["gas"], problems)
    tables = _combine(readings)
    sites = tables["sites"]
    sites["country"] = column_of(sites, "country").astype("str").fillna(settings.country or UNKNOWN_COUNTRY)
    only_country = sites["country"].iloc[0] if sites["country"].nunique() == 1 else settings.country
    for role in ("national_waste", "official_totals"):
        tables[role]["country"] = column_of(tables[role], "country").astype("str").fillna(only_country or "")
        message = "is empty, and the list has several countries. Name the country."
        problems.add("error", "missing_key", tables[role][tables[role]["country"] == ""], "country", message)
    for role in ("sites", "national_waste"):
        _name_states(tables[role], settings, defaults, problems)

    published = {f for r in readings.values() if r.published for t in r.tables.values() for f in t["file"].unique()}
    _check(tables, published, problems)
    if not unreadable:
        if not any(name in sites for name in TONNAGE) and tables["waste"].empty and tables["cells"].empty:
            unreadable.append(
                f"{sites['file'].iloc[0]}, column 'waste_in_place_t' or 'annual_waste_t': missing. Add one, "
                "map it under `read.sites.columns`, or give a `waste` table."
            )
            hints = problems.frame("warning")
            unreadable += sentences(hints[hints["code"] == "column_not_read"])
        else:
            _without_tonnage(tables, problems)
    errors = _one_message_a_cell(problems.frame("error"))
    fatal = _fatal(errors, settings.strict, published, sites)
    if unreadable or len(fatal):
        raise InputError(*unreadable, *sentences(fatal))

    sites["included"] = sites["site_id"].notna() & ~ids_in(sites["site_id"], errors["site_id"])
    if not sites["included"].any():
        raise InputError(f"{sites['file'].iloc[0]}: no site can be modelled.", *sentences(errors))
    sites = tables["sites"] = _name_the_nameless(sites, problems).drop_duplicates("site_id").reset_index(drop=True)
    usable = sites if sites["included"].all() else sites[sites["included"]]
    for role in BY_SITE:
        tables[role] = tables[role][ids_in(tables[role]["site_id"], usable["site_id"])].reset_index(drop=True)
    plausibility.coordinates(usable, problems)
    plausibility.duplicates(usable, problems)
    plausibility.tonnage(usable, tables["waste"], problems)
    highest = defaults.assumption("highest_waste_per_head_t").value
    plausibility.per_head(usable, tables["waste"], settings.populations, highest, problems)
    return Inputs(tables, problems, [line for reading in readings.values() for line in reading.account])


def _name_the_nameless(sites: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A row with no id is left out like any other, so it needs one to be listed under."""
    nameless = sites[sites["site_id"].isna()]
    if nameless.empty:
        return sites
    for rows in (sites, *problems.parts):
        theirs = rows["site_id"].isna() & rows["file"].isin(nameless["file"]) & rows["row"].isin(nameless["row"])
        rows.loc[theirs, "site_id"] = "(row " + rows.loc[theirs, "row"].astype(int).astype("str") + ")"
    return sites
