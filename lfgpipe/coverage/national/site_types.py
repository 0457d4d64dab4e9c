"""Giving a type to the listed sites that lack one, so that they fit into the site types of a national series.

Tonnes are on the axis (year,), up to the last record, so that the choice does not depend on the years of the results.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame, Sourced, is_in
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, known, num, positions_in
from lfgpipe.core.columns import DUMPS, FROM_BEST_MANAGED
from lfgpipe.core.origins import Origin, OriginKind
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national import factors, listed_checks
from lfgpipe.coverage.national.listed_waste import histories
from lfgpipe.coverage.national.series import UNTYPED, Stream, counts_as
from lfgpipe.sites.filling import fill, to_frame

_BY_ROOM = Origin.of(OriginKind.SERIES, "assumption: a type that has room for its waste in the national series")


def _candidates(site_type: str, in_series: Sequence[str]) -> Sequence[str]:
    """The types that a unit may take. A dump of unknown depth can be a deep or a shallow one."""
    if site_type == "unmanaged":
        return [] if site_type in in_series else [name for name in in_series if name in DUMPS]
    return in_series if site_type == "" else []


def _best(candidates: Sequence[str], room_t: dict[str, Array], unit_t: Array, has_collection: float) -> str:
    """The type that holds most of a unit's firm waste, and then of all its waste. `unit_t` has a row for each.

    Among equals, a site with a gas system takes the best managed type, and one with none the worst. A site with no data
    on collection is uncategorised, or else takes the type with most room.
    """

    def rank(name: str) -> tuple[float, ...]:
        order = FROM_BEST_MANAGED.index(name)
        preference = name != UNTYPED if np.isnan(has_collection) else order if has_collection else -order
        return *np.maximum(unit_t - room_t[name], 0).sum(axis=1).round(), preference, -room_t[name].sum().round()

    return min(candidates, key=rank)


def _in_stream(units: pd.DataFrame, types: Array, waste: Frame, stream: Stream, room_t: dict[str, Array]) -> Array:
    """The types of the units inside one stream. The gas systems are placed first, and then the largest sites.

    The cells of one site that lack a type take the same one.
    """
    span = stream.years <= stream.record_years[-1]
    room_t = {name: tonnes[span] for name, tonnes in room_t.items() if stream.waste_t[name].any()}
    if not (open_types := [name for name in set(types) if _candidates(name, list(room_t))]):
        return types
    site, _ = pd.factorize(units["site_id"].to_numpy(dtype=object) + "\x1f" + types)
    firsts = np.unique(site, return_index=True)[1]
    types, collects = types[firsts], num(units, "has_collection")[firsts]
    tonnes, is_open = np.zeros((len(firsts), 2, span.sum())), is_in(types, open_types)
    for rows, waste_t, is_extrapolated in histories(units, waste, stream.years[span]):
        np.add.at(tonnes, site[rows], np.stack([waste_t * ~is_extrapolated, waste_t], axis=1))
    for name in set(types[~is_open]):
        if (kind := counts_as(name, room_t)) in room_t:
            room_t[kind] = np.maximum(room_t[kind] - tonnes[types == name, 1].sum(axis=0), 0)
    order = np.lexsort((-tonnes[:, 1].sum(axis=1).round(), collects != 1, types == ""))
    for each in order[is_open[order]]:
        types[each] = best = _best(_candidates(types[each], list(room_t)), room_t, tonnes[each], collects[each])
        room_t[best] = np.maximum(room_t[best] - tonnes[each, 1], 0)
    return np.asarray(types[site])


def choose(
    units: pd.DataFrame, waste: Frame, streams: list[tuple[Stream, dict[str, Array]]], problems: Problems
) -> pd.Series:
    """The new type of each unit that takes one, and NaN for the others.

    Args:
        units: The listed sites or their cells, with a `has_collection` that is NaN where a site has no data on it.
        waste: Their yearly records.
        streams: Each stream with its waste by site type. Those of regions come first.
    """
    scopes = to_frame(factors.scopes_of(units))
    given = np.where(known(units, "site_type"), scopes.text("site_type"), "").astype(object)
    types, is_placed = given.copy(), np.zeros(len(units), dtype=bool)
    for stream, series_t in streams:
        if not stream.states_types:
            continue
        inside = (scopes.text("country") == stream.country) & is_in(scopes.text("stream"), stream.covers) & ~is_placed
        inside &= (scopes.text("region") == stream.region) | (not stream.region)
        in_regions = [of_region for each, of_region in streams if each.national is stream]
        room_t = {
            name: np.maximum(t - sum(each.get(name, 0) for each in in_regions), 0) for name, t in series_t.items()
        }
        types[inside] = _in_stream(units[inside], types[inside], waste, stream, room_t)
        listed_checks.note_types_given(
            stream, units["site_id"][inside & (types != given) & (types != UNTYPED)].nunique(), problems
        )
        is_placed |= inside
    return pd.Series(types, units.index, dtype=TEXT).where((types != given) & (types != UNTYPED))


def give_to_units(typed: pd.DataFrame, sites: pd.DataFrame, cells: pd.DataFrame) -> None:
    """Write the `site_type` of the rows of `typed`, which each name a site or a cell, into the two tables."""
    for rows in (each for each in (sites, cells) if len(each) and len(typed)):
        at = positions_in(rows, typed, ["site_id", "cell_id"])
        rows["site_type"] = column_of(rows, "site_type").astype(TEXT).mask(at >= 0)
        fill(rows, "site_type", Sourced(typed["site_type"].array.take(at, allow_fill=True), _BY_ROOM))
