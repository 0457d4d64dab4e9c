"""Spreading a year that is assumed for many sites over several years, so that the total has no artificial step."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import distinct, has_origin, known, num, site_value
from lfgpipe.core.columns import FIRST_YEAR
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.sites.evidence import Context
from lfgpipe.sites.filling import fill, to_frame
from lfgpipe.sites.waste_history import operating_years, spread_lives

_YEARS = 10_000  # a country's number × this + a year is one key
_SPREADS = ("open_year_spread_yr", "close_year_spread_yr")


def shared_by_many(rows: pd.DataFrame, year: Array, assumed: Array, tables: ParameterTables) -> Array:
    """The mask of `assumed` sites or cells that share their year with many other sites of their country."""
    fewest = tables.assumption("many_sites").value
    shared = np.zeros(len(rows), dtype=bool)
    if assumed.sum() >= fewest:
        (country, _), (site, _) = distinct(rows, "country"), distinct(rows, "site_id")
        _, group = np.unique(country[assumed] * _YEARS + year[assumed].astype(int), return_inverse=True)
        # A site counts once, however many cells it has.
        group_of_each_site = np.unique(group * len(rows) + site[assumed]) // len(rows)
        shared[assumed] = np.bincount(group_of_each_site)[group] >= fewest
    return shared


def _widest_yr(assumption: str, tables: ParameterTables) -> float:
    return float(round(tables.assumption(assumption).value * tables.assumption("date_spread_fraction").value))


def _set_spread(units: pd.DataFrame, name: str, spread_yr: Array, chosen: Array, tables: ParameterTables) -> None:
    origin = tables.assumption("date_spread_fraction").origin
    fill(units, f"{name}_spread_yr", Sourced(spread_yr, origin), chosen & (spread_yr > 0))


def _spread_closures(units: pd.DataFrame, context: Context) -> None:
    closed, tables = num(units, "close_year"), context.tables
    assumed = has_origin(units, "close_year", tables.assumption("years_since_closure").origin)
    if (shared := shared_by_many(units, closed, assumed, tables)).any():
        room_yr = np.minimum(num(units, "list_year") - closed, num(units, "open_year") - FIRST_YEAR)
        spread_yr = np.minimum(_widest_yr("years_since_closure", tables), room_yr)
        _set_spread(units, "close_year", spread_yr, shared, tables)


def _spread_openings(units: pd.DataFrame, sites: pd.DataFrame, context: Context) -> None:
    opened, tables = num(units, "open_year"), context.tables
    assumed = has_origin(units, "open_year", operating_years.usual_life_origin(tables)) & ~known(
        units, "close_year_spread_yr"
    )
    if (shared := shared_by_many(units, opened, assumed, tables)).any():
        first_gas_year = _first_gas_year(units, sites, context.gas)
        dates = [num(units, name) for name in ("waste_in_place_year", "annual_waste_year", "close_year")]
        latest = np.fmin.reduce(
            [*dates, operating_years.record_facts(units, context.waste).first_filled, first_gas_year]
        )
        room_yr = np.minimum(latest - opened, opened - FIRST_YEAR)
        _set_spread(units, "open_year", np.minimum(_widest_yr("years_open", tables), room_yr), shared, tables)


def _first_gas_year(units: pd.DataFrame, sites: pd.DataFrame, gas: pd.DataFrame) -> Array:
    """The first year of gas collection, by which the site must have opened; NaN if unknown."""
    stated = site_value(units, sites, "collection_start_year").to_numpy(dtype=float)
    if not len(gas):
        return stated
    first_reading = gas["year"][num(gas, "lfg_m3_per_h") > 0].groupby(gas["site_id"]).min()
    return np.asarray(np.fmin(stated, first_reading.reindex(units["site_id"]).to_numpy(dtype=float)))


def _report(units: pd.DataFrame, problems: Problems) -> None:
    for name, event in (("open_year", "opening"), ("close_year", "closure")):
        if not (is_spread := known(units, f"{name}_spread_yr")).any():
            continue
        spans = zip(num(units, name)[is_spread].tolist(), num(units, f"{name}_spread_yr")[is_spread], strict=True)
        messages = (
            f"The {event} is spread evenly over {year - spread:.0f} to {year + spread:.0f}, because {year:.0f} is "
            f"assumed for many sites. Add {name}."
            for year, spread in spans
        )
        problems.reword(f"assumed_{name}", units, messages, where=is_spread)


def spread_lives_of(units: pd.DataFrame, sites: pd.DataFrame, context: Context, problems: Problems) -> None:
    """Set the date spreads of sites or cells whose operating years are resolved. `sites` holds the parent sites."""
    if len(units) < context.tables.assumption("many_sites").value:
        return
    _spread_closures(units, context)
    _spread_openings(units, sites, context)
    _report(units, problems)


def earliest_opening(sites: pd.DataFrame, cells: pd.DataFrame) -> Array:
    """The first year in which each site, or any of its cells, may have taken waste."""
    of_sites, of_cells = (spread_lives.earliest_opening(to_frame(u, ("open_year", *_SPREADS))) for u in (sites, cells))
    if not len(cells):
        return of_sites
    by_cells = pd.Series(of_cells, cells.index).groupby(cells["site_id"]).min().reindex(sites["site_id"])
    return np.asarray(np.fmin(of_sites, by_cells.to_numpy()))
