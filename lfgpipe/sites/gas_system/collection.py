"""The years in which each site collects gas."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import has_origin, known, num, rows_where
from lfgpipe.core.origins import FROM_FIRST_READING, OriginKind, assumed, derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.sites.filling import fill
from lfgpipe.sites.waste_history.shared_dates import shared_by_many

_AFTER_EDITION = assumed("after the year of an older edition that shows no gas system")


def _gas_years(rows: pd.DataFrame, sites: pd.DataFrame, how: str) -> Array:
    """For each site, the `min` or `max` year of its rows; NaN if it has none."""
    if not len(rows):
        return np.full(len(sites), np.nan)
    return rows.groupby("site_id")["year"].agg(how).reindex(sites["site_id"]).to_numpy(dtype=float)


def _after_editions(sites: pd.DataFrame, start: Sourced, latest: Array) -> Sourced:
    """An assumed start, moved past an older edition that shows no system, unless gas was collected before that."""
    without = num(sites, "last_year_without_collection")
    moves = (start.value <= without) & ~(latest < without)
    return Sourced(np.fmin(without + 1, latest), _AFTER_EDITION).where(moves, start) if moves.any() else start


def _report_editions(sites: pd.DataFrame, problems: Problems) -> None:
    without = num(sites, "last_year_without_collection")
    at_odds = (num(sites, "collection_start_year") < without) & ~(num(sites, "collection_end_year") <= without)
    messages = (
        f"An older edition shows no gas system in {year:.0f}, but by other data it collects from {first:.0f} "
        "on. If the system paused, give an efficiency of 0 in `gas` for those years."
        for year, first in zip(without[at_odds], num(sites, "collection_start_year")[at_odds], strict=True)
    )
    problems.add("warning", "edition_at_odds", sites, "collection_start_year", messages, where=at_odds)


def _spread_start(
    sites: pd.DataFrame, chosen: Array, first_gas: Array, tables: ParameterTables, problems: Problems
) -> None:
    """Give the chosen sites that have no start year their earliest and latest possible start."""
    opened, data_year = num(sites, "open_year"), num(sites, "list_year")
    first_year, lag = (tables.assumption(f"collection_{name}").value for name in ("earliest_year", "lag_years"))
    # Planned tonnages can date a list in the future, but a system that is said to run is running today.
    has_date = is_listed_value(sites, "waste_in_place_year") | is_listed_value(sites, "annual_waste_year")
    listed_in = np.where(has_date, data_year, np.minimum(data_year, tables.assumption("last_resort_data_year").value))
    latest = np.fmin.reduce([np.maximum(opened, listed_in), first_gas, num(sites, "collection_end_year")])
    latest = np.fmin(latest, np.maximum(opened, num(sites, "first_year_with_collection")))
    rule = assumed(f"{lag:g} years after opening or later, not before {first_year:g}, and by the first reading")
    by_rule = np.minimum(np.maximum(opened + round(lag), round(first_year)), latest)
    earliest = (start := _after_editions(sites, Sourced(by_rule, rule), latest)).value
    filled = fill(sites, "collection_start_year", start, chosen)
    origin = assumed("the first reading, else the end of collection, else the year of the list")
    fill(sites, "collection_start_latest_year", Sourced(latest, origin), filled & (latest > earliest))
    messages = (
        "No start of gas collection is given, so "
        + (f"it is spread evenly over {first:.0f} to {last:.0f}." if last > first else f"{first:.0f} was assumed.")
        + " Add collection_start_year."
        for first, last in zip(earliest[filled].tolist(), latest[filled].tolist(), strict=True)
    )
    problems.add("info", "assumed_collection_start", sites, "collection_start_year", messages, where=filled)


def _resolve_start(
    sites: pd.DataFrame,
    described: Array,
    earliest_opening: Array,
    active: pd.DataFrame,
    tables: ParameterTables,
    problems: Problems,
) -> None:
    first = _gas_years(active, sites, "min")
    first_planned = _gas_years(rows_where(active, num(active, "collection_efficiency") > 0), sites, "min")
    stated = num(sites, "has_collection")
    # A default from the config may not postdate what a site is known to have collected.
    if (too_late := num(sites, "collection_start_year") > first).any():
        sites["collection_start_year"] = sites["collection_start_year"].mask(too_late)
        fill(sites, "collection_start_year", Sourced(first, FROM_FIRST_READING), too_late)

    has_or_had = np.isnan(first_planned) & ((stated == 1) | ((stated == 0) & ~np.isnan(first)))
    has_or_had |= np.isnan(first) & ~described & is_listed_value(sites, "collection_end_year")
    first_project = num(sites, "first_project_year")
    has_or_had |= ~np.isnan(first_project) & ~(first < first_project) & ~described
    # Many first readings in one year show when a survey began, and not when the systems did.
    only_read = np.isnan(stated) & ~described & ~np.isnan(first) & np.isnan(first_planned)
    has_or_had |= described & (stated != 0) & np.isnan(first_planned) & known(sites, "last_year_without_collection")
    has_or_had |= shared_by_many(sites, first, only_read & ~known(sites, "collection_start_year"), tables)
    if has_or_had.any():
        _spread_start(sites, has_or_had, np.fmin(first, first_project), tables, problems)

    from_start = described & (stated != 0) & ~known(sites, "last_year_without_collection")
    from_opening = assumed("a system with no start year runs from the opening")
    guesses = ((np.fmin(earliest_opening, first), from_opening, from_start), (first, FROM_FIRST_READING, True))
    for year, origin, where in guesses:
        inferred = fill(sites, "collection_start_year", Sourced(year, origin), where) & ~(year == first_planned)
        message = f"No start of gas collection is given ({origin.text}). Add collection_start_year."
        problems.add("info", "inferred_collection_start", sites, "collection_start_year", message, where=inferred)


def is_listed_value(sites: pd.DataFrame, name: str) -> Array:
    return known(sites, name) & ~known(sites, f"{name}_origin")


def has_no_data(sites: pd.DataFrame) -> Array:
    """The mask of completed sites whose columns say nothing about gas collection."""
    return has_origin(sites, "has_collection", OriginKind.DERIVED) & ~known(sites, "collection_start_year")


def complete_collection(
    sites: pd.DataFrame,
    described: Array,
    earliest_opening: Array,
    gas: pd.DataFrame,
    tables: ParameterTables,
    problems: Problems,
) -> None:
    """Fill in the years of gas collection. Afterwards a site with no `collection_start_year` never collects gas.

    A `collection_start_latest_year` means that the start is spread evenly up to that year.
    `described` is the mask of sites whose own columns show a system, and `gas` holds the gas table's rows.
    """
    active = rows_where(gas, (num(gas, "lfg_m3_per_h") > 0) | (num(gas, "collection_efficiency") > 0))
    _resolve_start(sites, described, earliest_opening, active, tables, problems)

    stated, data_year = num(sites, "has_collection"), num(sites, "list_year")
    has_plan = ~np.isnan(_gas_years(rows_where(active, num(active, "collection_efficiency") > 0), sites, "min"))
    has_plan |= known(sites, "first_project_year")  # the projects have dated the end, if there is one
    last_reading = Sourced(
        _gas_years(active, sites, "max"), assumed("a system that is shut ran until its last reading")
    )
    shut = fill(sites, "collection_end_year", last_reading, (stated == 0) & ~has_plan)

    _report_editions(sites, problems)

    running = (num(sites, "collection_start_year") <= data_year) & ~(num(sites, "collection_end_year") < data_year)
    at_odds = (stated == 0) & (num(sites, "collection_start_year") < data_year) & running & ~shut
    at_odds &= num(sites, "collection_end_year") != data_year
    messages = (
        f"The value is no, but other data show gas collection in {year:.0f}. Add collection_end_year."
        for year in data_year[at_odds]
    )
    problems.add("warning", "collection_at_odds", sites, "has_collection", messages, where=at_odds)
    fill(sites, "has_collection", Sourced(running.astype(float), derived("from the years of collection")))
