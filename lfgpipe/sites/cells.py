"""Passing values from a site to its cells, and from the cells to their site."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, ids_in, known, num, site_value
from lfgpipe.core.columns import FRACTIONS, INPUTS, LAST_YEAR, STREAMS, TONNAGE
from lfgpipe.core.origins import FROM_SITE, assumed, derived
from lfgpipe.core.problems import Problems
from lfgpipe.core.waste_shares import AREA_COLUMNS
from lfgpipe.sites.evidence import Context, Evidence
from lfgpipe.sites.filling import fill, to_frame
from lfgpipe.sites.waste_history import history, operating_years

SITE_IS_FULL = derived("the site's design capacity is reached")
_NOT_INHERITED = (*TONNAGE, "waste_in_place_year", "annual_waste_year", "design_capacity_t", "file", "row")
_OF_ONE_STREAM = (*FRACTIONS, *AREA_COLUMNS.values())


def _streams(rows: pd.DataFrame) -> Array:
    return column_of(rows, "stream").astype(TEXT).fillna(STREAMS[0]).to_numpy()


def _over_site(cells: pd.DataFrame, values: Array, how: str) -> Array:
    """For each cell, the `min` or `max` of the values over its site's cells of the same stream."""
    return pd.Series(values, index=cells.index).groupby([cells["site_id"], _streams(cells)]).transform(how).to_numpy()


def follow_one_another(cells: pd.DataFrame, waste: pd.DataFrame, problems: Problems) -> None:
    """Date each cell so that its records are not extrapolated over another cell's years."""
    records = operating_years.record_facts(cells, waste)
    first_record, last_record = records.first, records.last
    first_figure = np.fmin(first_record, num(cells, "annual_waste_year"))
    # A cell with neither an opening nor records takes its site's opening year, and so is the oldest.
    by_records = np.where(np.isnan(first_record), -np.inf, first_figure)
    begins = np.where(known(cells, "open_year"), num(cells, "open_year"), by_records)
    latest = np.fmax.reduce([last_record, begins, num(cells, "annual_waste_year"), num(cells, "waste_in_place_year")])

    follows = (begins > _over_site(cells, begins, "min")) & ~known(cells, "waste_in_place_t")
    opened = fill(cells, "open_year", Sourced(first_figure, derived("the first yearly record")), follows)
    message = "Another cell is older, so this cell opens with its first record. Add open_year if it opened earlier."
    problems.add("info", "assumed_cell_opening", cells, "open_year", message, where=opened)

    has_successor = (_over_site(cells, begins, "max") > begins) & (_over_site(cells, latest, "max") > latest)
    goes_on = equals(cells, "status", "open") | known(cells, "annual_waste_t") | known(cells, "design_capacity_t")
    stops = has_successor & ~goes_on & (records.last_t > 0) & (last_record == latest)
    origin = assumed("a cell whose records stop before a newer cell's closed with its last record")
    closed = fill(cells, "close_year", Sourced(last_record, origin), stops)
    message = "A newer cell has later data, so this cell closes with its last record. Add close_year, or status open."
    problems.add("warning", "assumed_cell_closure", cells, "close_year", message, where=closed)

    may_overlap = np.isinf(begins) & ~known(cells, "waste_in_place_t") & ~known(cells, "close_year")
    may_overlap &= _over_site(cells, num(cells, "close_year"), "min") < num(cells, "annual_waste_year")
    message = "This cell's rate is extended back over years in which another cell took waste. Add its open_year."
    problems.add("warning", "cells_may_overlap", cells, "open_year", message, where=may_overlap)


def inherit(cells: pd.DataFrame, sites: pd.DataFrame, names: Collection[str], context: Context) -> None:
    """Fill the named columns from each cell's site, unless the cell's own data contradict the site's value."""
    parent = sites.set_index("site_id").reindex(cells["site_id"]).set_axis(cells.index)
    evidence = Evidence(cells, context)
    of_other_stream = known(cells, "stream") & (_streams(cells) != _streams(parent))
    for name in names:
        if name not in parent or name in _NOT_INHERITED or name.endswith("_origin"):
            continue
        origin_column = f"{name}_origin"
        origin = parent[origin_column].astype(TEXT).fillna(FROM_SITE.stored) if origin_column in parent else FROM_SITE
        can_differ = name in INPUTS["cells"] or name in AREA_COLUMNS.values()
        fits = ~evidence.contradicts(name, parent[name].to_numpy()) if can_differ else True
        if name in _OF_ONE_STREAM:
            fits &= ~of_other_stream
        fill(cells, name, Sourced(parent[name], origin), fits)


def share_type_with_sites(cells: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Give an untyped site the type of its cells, if they all agree."""
    if "site_type" in cells:
        types = cells["site_type"].fillna("").groupby(cells["site_id"])
        agreed = types.first()[types.nunique() == 1].replace("", None)
        fill(sites, "site_type", Sourced(sites["site_id"].map(agreed).astype(TEXT), derived("from the cells")))


def _held_when_full(cells: pd.DataFrame, sites: pd.DataFrame, waste: pd.DataFrame) -> tuple[Array, Array, Array]:
    """For each cell, once its site is full: the tonnes held, the last year, and whether the capacity cut its waste."""
    units = to_frame(cells, operating_years.HISTORY_COLUMNS)
    years = history.timeline(units, LAST_YEAR, LAST_YEAR)
    # These have axes (year, cell).
    waste_t = history.build(units, to_frame(waste, operating_years.RECORD_COLUMNS), years).waste_t
    owner = pd.factorize(cells["site_id"])[0]
    site_t = pd.DataFrame(waste_t.T).groupby(owner).sum().to_numpy().T[:, owner]
    room_t = site_value(cells, sites, "design_capacity_t").to_numpy() - (site_t.cumsum(axis=0) - site_t)
    taken = np.clip(ratio(room_t, site_t, 1), 0, 1)
    taken[years[:, None] <= units.num("last_dated_year")] = 1

    held_t = (waste_t * taken).sum(axis=0)
    last_year = years[len(years) - 1 - (waste_t * taken > 1e-9 * held_t)[::-1].argmax(axis=0)]
    return held_t, np.maximum(last_year, units.num("last_dated_year")), held_t < waste_t.sum(axis=0)


def share_capacity(cells: pd.DataFrame, sites: pd.DataFrame, waste: pd.DataFrame) -> None:
    """Close the open cells of a site that has a capacity and no closure year, once the site is full."""
    limited = sites[(num(sites, "design_capacity_t") > 0) & ~known(sites, "close_year")]
    limited_cells = cells[ids_in(cells["site_id"], limited["site_id"])]
    if limited_cells.empty:
        return
    held_t, last_year, turned_away = _held_when_full(limited_cells, limited, waste)
    states_closure = known(limited_cells, "close_year") & ~known(limited_cells, "close_year_origin")
    closes = turned_away & ~states_closure
    new = {"design_capacity_t": held_t, "close_year": last_year}
    for name, values in new.items():
        values = pd.Series(values[closes], limited_cells.index[closes], dtype=float).reindex(cells.index)
        cells[name] = column_of(cells, name).mask(values.notna())
        fill(cells, name, Sourced(values, SITE_IS_FULL))
    cells["fills_up"] = column_of(cells, "fills_up").mask(cells.index.isin(limited_cells.index[closes]), 1.0)


def report_beyond_site(cells: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> None:
    """Warn of cells that operate outside their site's years. Call it before `share_life_with_sites`."""
    for name, is_beyond in (("open_year", np.less), ("close_year", np.greater)):
        own = site_value(cells, sites, name).where(site_value(cells, sites, f"{name}_origin").isna())
        message = f"The cell's year lies beyond the site's {name}. The cell's year is used; check both."
        problems.add("warning", "cell_beyond_site", cells, name, message, where=is_beyond(column_of(cells, name), own))


def share_life_with_sites(cells: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Fill a site's empty operating years with the span of its cells."""
    spans = cells.assign(close_year=np.nan_to_num(num(cells, "close_year"), nan=np.inf)).groupby("site_id")
    for name, ends in (("open_year", spans["open_year"].min()), ("close_year", spans["close_year"].max())):
        fill(sites, name, Sourced(sites["site_id"].map(ends).replace(np.inf, np.nan), derived("from the cells")))
