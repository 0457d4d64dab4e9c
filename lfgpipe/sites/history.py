"""A waste history for each site or cell, from whatever it has. Arrays have axes (year, site)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lfgpipe.frame import Array, Frame, interpolate, positions, ratio

ORIGINS = (
    "closed", "recorded", "reported_rate", "from_waste_in_place", "interpolated", "cast_back", "cast_forward",
    "national_series",
)  # fmt: skip
CLOSED, RECORDED, RATE, IN_PLACE, INTERPOLATED, CAST_BACK, CAST_FORWARD, SERIES = range(len(ORIGINS))
# How well a year's tonnage is known → the origins in that class
QUALITY = {
    "recorded": (RECORDED, RATE),
    "in_place": (IN_PLACE, INTERPOLATED, SERIES),
    "extrapolated": (CAST_BACK, CAST_FORWARD),
}


class History(NamedTuple):
    waste_t: Array
    origin: Array  # indices into ORIGINS


def unit_keys(rows: Frame) -> Array:
    """A unit is what has a history of its own: a cell, or a site without cells."""
    return rows.text("site_id") + "\x1f" + rows.text("cell_id")


def on_grid(rows: Frame, column: str, owner: Array, years: Array, size: int) -> Array:
    """A long table's column as a (year, owner) array, NaN where it has no row."""
    grid = np.full((len(years), size), np.nan)
    index = rows.num("year") - years[0]
    inside = (owner >= 0) & (index >= 0) & (index < len(years))
    grid[index[inside].astype(int), owner[inside]] = rows.num(column)[inside]
    return grid


def timeline(units: Frame, first: int, last: int) -> Array:
    """Years that span [first, last] and every year that the histories depend on."""
    start = np.nanmin(units.num("open_year"), initial=first)
    return np.arange(int(start), int(np.nanmax(units.num("last_dated_year"), initial=last)) + 1)


def build(units: Frame, records: Frame, years: Array) -> History:
    """Records stand as given. Other years follow them or the rate, scaled to add up to the waste in place."""
    year = years[:, None]
    alive = (year >= units.num("open_year")) & ~(year > units.num("close_year"))
    recorded = on_grid(records, "waste_t", positions(unit_keys(records), unit_keys(units)), years, len(units))
    recorded[~alive] = np.nan
    is_record = ~np.isnan(recorded)
    is_rate = alive & ~is_record & (year == units.num("annual_waste_year")) & (units.num("annual_waste_t") >= 0)
    in_place_t, in_place_year = units.num("waste_in_place_t"), units.num("waste_in_place_year")
    counted = alive & (year <= in_place_year) & (in_place_t > 0)

    known = np.where(is_rate, units.num("annual_waste_t"), recorded)
    unanchored = np.isnan(known).all(axis=0)
    known[(year == np.fmin(in_place_year, units.num("close_year"))) & unanchored & (in_place_t > 0)] = 1
    level, beyond = interpolate(known)
    growth = np.where(beyond < 0, units.num("past_growth_per_yr"), units.num("growth_per_yr"))
    waste = np.where(alive, np.nan_to_num(level) * (1 + growth) ** beyond, 0)

    # The rate gives way where the history could not otherwise add up to the waste in place.
    fixed = counted & (is_record | is_rate)
    cornered = ((waste * fixed).sum(axis=0) > in_place_t) | ~(counted & ~fixed).any(axis=0)
    free = counted & ~is_record & (~is_rate | cornered)
    rest = np.maximum(np.nan_to_num(in_place_t) - (waste * (counted & ~free)).sum(axis=0), 0)
    weights = waste * free
    for fallback in (free & (beyond < 0), free):
        weights = np.where(weights.any(axis=0), weights, fallback)
    scale = ratio(rest, weights.sum(axis=0))
    waste = np.where(free, weights * scale, np.where(unanchored, waste * scale, waste))

    if (fills_up := units.num("fills_up") == 1).any():
        room = np.maximum(units.num("design_capacity_t") - (waste.cumsum(axis=0) - waste), 0)
        waste = np.where(fills_up & (year > units.num("last_dated_year")), np.minimum(waste, room), waste)

    origin = np.select(
        [~alive, units.text("kind") == "remainder", is_record, free, is_rate, beyond < 0, beyond > 0],
        [CLOSED, SERIES, RECORDED, IN_PLACE, RATE, CAST_BACK, CAST_FORWARD],
        INTERPOLATED,
    )
    return History(waste, origin.astype(np.int8))


def in_chunks(units: Frame, records: Frame, first: int, last: int) -> Iterator[tuple[slice, Array, Array]]:
    """(which units, their years, their waste), a few thousand units at a time."""
    owner = positions(unit_keys(records), unit_keys(units))
    order = np.argsort(owner, kind="stable")
    owner = owner[order]
    for start in range(0, len(units), 2048):
        rows = slice(start, start + 2048)
        chunk = units.take(rows)
        theirs = records.take(order[slice(*np.searchsorted(owner, [rows.start, rows.stop]))])
        years = timeline(chunk, first, last)
        yield rows, years, build(chunk, theirs, years).waste_t


def filled_evenly(waste: Array, units: Frame, years: Array) -> Array:
    """The same waste at its mean rate over the life on record; later years stay as projected."""
    span = (years[:, None] >= units.num("open_year")) & (years[:, None] <= units.num("last_dated_year"))
    span &= ~(years[:, None] > units.num("close_year"))
    return np.where(span, ratio((waste * span).sum(axis=0), span.sum(axis=0)), waste)
