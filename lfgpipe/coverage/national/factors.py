"""Applying a national series' composition and factors to the listed sites that lack their own."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import (
    TEXT,
    any_known,
    column_of,
    has_origin,
    ids_in,
    num,
    num_at,
    positions_in,
    site_value,
)
from lfgpipe.core.columns import FRACTIONS, STREAMS
from lfgpipe.core.origins import FROM_SERIES, OWN
from lfgpipe.coverage.national.series import UNTYPED, Stream, counts_as, lie_in
from lfgpipe.engine.parts import OWN_FROM
from lfgpipe.models.derive import depth_class
from lfgpipe.sites.filling import fill, to_frame
from lfgpipe.sites.waste_history import spread_lives
from lfgpipe.sites.waste_history.operating_years import HISTORY_COLUMNS

OXIDATION = ("oxidation_fraction",)
# Columns that are set together. Oxidation depends on the year of emission, the others on the year of deposit.
GROUPS = (FRACTIONS, ("mcf",), OXIDATION)
_KEY = ["site_id", "cell_id"]
_DEFAULT_SCOPE = {"country": "", "region": "", "stream": STREAMS[0], "site_type": UNTYPED}


def only_changes(columns: dict[str, Array]) -> dict[str, Array]:
    """Blank the years in which no column changes, since a yearly value holds until the next."""
    given = {name: values for name, values in columns.items() if not np.isnan(values[0])}
    changes = np.logical_or.reduce([np.diff(values, prepend=np.nan) != 0 for values in given.values()])
    return {name: np.where(changes, values, np.nan) for name, values in given.items()}


def scopes_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The country, region, stream and site type of each row of a series or each site, with none left unknown."""
    scoped = rows.reindex(columns=list(_DEFAULT_SCOPE)).astype(TEXT).fillna(_DEFAULT_SCOPE)
    depth = depth_class(column_of(rows, "depth_m").to_numpy(dtype=float)).astype(object)
    is_refined = (scoped["site_type"] == "unmanaged") & (depth != "unknown")
    return scoped.assign(site_type=scoped["site_type"].mask(is_refined, "unmanaged_" + depth))


def with_parent_scope(cells: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """The cells, with their site's region, type, stream and depth where they give none."""
    kinds = {"region": TEXT, "site_type": TEXT, "stream": TEXT, "depth_m": float}
    return cells.assign(
        **{
            name: column_of(cells, name).astype(kind).fillna(site_value(cells, sites, name).astype(kind))
            for name, kind in kinds.items()
        }
    )


def _gives_own(rows: pd.DataFrame, names: Sequence[str]) -> Array:
    """The mask of rows with a value of their own, not a default, in any of the columns."""
    return np.logical_or.reduce([has_origin(rows, name, *OWN) for name in names])


def _yearly(stream: Stream, names: Sequence[str], site_type: str) -> dict[str, Array]:
    in_series = counts_as(site_type, set(stream.place.text("site_type")))
    return {name: stream.of_type(name, in_series) for name in names}


def _apply_series(units: pd.DataFrame, chosen: Array, years: Array, values: dict[str, Array]) -> Iterator[pd.DataFrame]:
    """Set the chosen units' columns to the values at their opening, and yield records for the later changes."""
    opening = spread_lives.earliest_opening(to_frame(units, HISTORY_COLUMNS))
    for name, by_year in values.items():
        units[name] = column_of(units, name).mask(chosen)
        fill(units, name, Sourced(np.interp(opening, years, by_year), FROM_SERIES), chosen)
    changes = pd.DataFrame({"year": years.astype(float), **only_changes(values)}).dropna()[1:]
    lives = units.reindex(columns=_KEY).assign(open_year=opening, close_year=np.nan)
    if tuple(values) != OXIDATION:  # The others hold for a unit's deposits, until its own records give them.
        lives["close_year"] = np.fmin(num(units, "close_year"), num(units, OWN_FROM[next(iter(values))]) - 1)
    lives = lives[chosen].merge(changes, how="cross")
    holds = (lives["year"] > lives["open_year"]) & ~(lives["year"] > lives["close_year"])
    yield lives[holds].drop(columns=["open_year", "close_year"])


def _for_units(
    units: pd.DataFrame, scopes: pd.DataFrame, may_take: Array, stream: Stream, names: Sequence[str]
) -> Iterator[pd.DataFrame]:
    country, region = stream.place.text("country")[0], stream.place.text("region")[0]
    inside = may_take & (scopes["country"] == country) & ((scopes["region"] == region) | (not region))
    # The municipal rows' factors, but not their composition, hold for a stream that has no rows.
    if names == FRACTIONS or stream.name != STREAMS[0]:
        inside &= scopes["stream"] == stream.name
    for site_type in sorted(set(scopes["site_type"][inside])):
        values = _yearly(stream, names, site_type)
        chosen = (inside & (scopes["site_type"] == site_type)).to_numpy() & ~_gives_own(units, names)
        if chosen.any() and not np.isnan(values[names[0]]).any():
            yield from _apply_series(units, chosen, stream.years, values)


def give_to_sites(streams: list[Stream], sites: pd.DataFrame, cells: pd.DataFrame, waste: pd.DataFrame) -> pd.DataFrame:
    """Fill the columns of the sites and cells, and return `waste` with the records of later changes."""
    # A region's series outranks its country's, and a stream's own rows the municipal ones.
    streams = sorted(streams, key=lambda each: (not each.place.text("region")[0], each.name == STREAMS[0]))
    added: list[pd.DataFrame] = []
    for names in GROUPS:
        giving = [each for each in streams if names[0] in each.place and not np.isnan(each.place.num(names[0])).all()]
        by_year = (
            waste[any_known(waste, names)].sort_values("year")
            if giving and any_known(waste, names).any()
            else waste[:0]
        )
        for units in (rows for rows in (sites, cells) if len(rows) and giving):
            if units is sites:
                scopes, may_take = scopes_of(sites), ~ids_in(sites["site_id"], cells["site_id"])
            else:
                scopes = scopes_of(with_parent_scope(cells, sites))
                site = positions_in(cells, sites)
                is_like_site = scopes["stream"].to_numpy() == scopes_of(sites)["stream"].to_numpy()[site]
                may_take = ~(_gives_own(sites, names)[site] & (is_like_site | (names != FRACTIONS)))
            if names != OXIDATION and len(by_year):
                units[OWN_FROM[names[0]]] = num_at(by_year, "year", positions_in(units, by_year, _KEY))
            for stream in giving:
                added += _for_units(units, scopes, may_take, stream, names)
    return with_records(waste, added)


def with_mcf_marked(sites: pd.DataFrame, streams: list[Stream]) -> pd.DataFrame:
    """The sites with `mcf_in_series`, if any series states a methane correction factor."""
    places = {(each.country, each.region) for each in streams if not np.isnan(each.place.num("mcf")).all()}
    return (
        sites.assign(mcf_in_series=lie_in(places, sites["country"], column_of(sites, "region")) * 1.0)
        if places
        else sites
    )


def with_records(waste: pd.DataFrame, added: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """`waste` with further rows or columns, still with one row for each unit and year."""
    if not (added := [rows.astype(dict.fromkeys(_KEY, TEXT)) for rows in added if len(rows)]):
        return waste
    return pd.concat([waste, *added]).groupby([*_KEY, "year"], dropna=False, as_index=False, sort=False).first()
