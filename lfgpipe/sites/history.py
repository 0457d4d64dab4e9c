"""A waste history for each site or cell, from whatever it has. Arrays have axes (year, site)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lfgpipe.base.frame import Array, Frame, interpolate, last_marked, on_grid, positions, ratio

ORIGINS = (
    "closed", "recorded", "reported_rate", "from_waste_in_place", "interpolated", "held", "cast_back",
    "cast_forward", "national_series",
)  # fmt: skip
CLOSED, RECORDED, RATE, IN_PLACE, INTERPOLATED, HELD, CAST_BACK, CAST_FORWARD, SERIES = range(len(ORIGINS))
# How well a year's tonnage is known → the origins in that class
QUALITY = {
    "recorded": (RECORDED, RATE),
    "in_place": (IN_PLACE, INTERPOLATED, HELD, SERIES),
    "extrapolated": (CAST_BACK, CAST_FORWARD),
}


class History(NamedTuple):
    waste_t: Array
    origin: Array  # indices into ORIGINS
    offered_t: Array  # the same, as if no capacity were reached within a year
    rests_on: dict[str, Array]  # column → the units whose history it shaped


def unit_keys(rows: Frame) -> Array:
    """A unit is what has a history of its own: a cell, or a site without cells."""
    return rows.text("site_id") + "\x1f" + rows.text("cell_id")


def timeline(units: Frame, first: int, last: int) -> Array:
    """Years that span [first, last] and every year that the histories depend on."""
    start = np.nanmin(units.num("open_year"), initial=first)
    return np.arange(int(start), int(np.nanmax(units.num("last_dated_year"), initial=last)) + 1)


def _around_figures(known: Array, units: Frame) -> tuple[Array, Array]:
    """Yearly waste (t) from the known years: gaps are filled, and growth continues the ends.

    Also returns how many years each cell lies past the last known one or, negative, before the first.
    """
    level, beyond = interpolate(known)
    if (holds := units.text("between_records") == "hold").any():
        earlier = np.take_along_axis(known, last_marked(~np.isnan(known)), 0)
        level = np.where(holds & (beyond == 0), earlier, level)
    growth = np.where(beyond < 0, units.num("past_growth_per_yr"), units.num("growth_per_yr"))
    return np.nan_to_num(level) * (1 + growth) ** beyond, beyond


def _free_years(waste: Array, counted: Array, is_record: Array, is_rate: Array, in_place_t: Array) -> Array:
    """The years that are scaled to meet the waste in place. The rate gives way where they could not otherwise."""
    fixed = counted & (is_record | is_rate)
    cornered = ((waste * fixed).sum(axis=0) > in_place_t) | ~(counted & ~fixed).any(axis=0)
    return counted & ~is_record & (~is_rate | cornered)


def _shape_of_free_years(waste: Array, free: Array, beyond: Array) -> Array:
    """Their estimated waste or, where that is all zero, equal weights: for the years before the figures if any."""
    weights = waste * free
    for fallback in (free & (beyond < 0), free):
        weights = np.where(weights.any(axis=0), weights, fallback)
    return weights


def _within_capacity(waste: Array, units: Frame, years: Array) -> Array:
    fills_up = units.num("fills_up") == 1
    if not fills_up.any():
        return waste
    room = np.maximum(units.num("design_capacity_t") - (waste.cumsum(axis=0) - waste), 0)
    return np.where(fills_up & (years[:, None] > units.num("last_dated_year")), np.minimum(waste, room), waste)


def build(units: Frame, records: Frame, years: Array) -> History:
    """Records stand as given. Other years follow them or the rate, scaled to add up to the waste in place."""
    year = years[:, None]
    alive = (year >= units.num("open_year")) & ~(year > units.num("close_year"))
    recorded = on_grid(records, "waste_t", positions(unit_keys(records), unit_keys(units)), years, len(units))
    recorded[~alive] = np.nan
    is_record = ~np.isnan(recorded)
    is_rate = alive & ~is_record & (year == units.num("annual_waste_year")) & (units.num("annual_waste_t") >= 0)
    in_place_t, in_place_year = units.num("waste_in_place_t"), units.num("waste_in_place_year")

    known = np.where(is_rate, units.num("annual_waste_t"), recorded)
    # With waste in place alone, any one figure gives the history its shape, and all of it is scaled below.
    shape_only = np.isnan(known).all(axis=0)
    known[(year == np.fmin(in_place_year, units.num("close_year"))) & shape_only & (in_place_t > 0)] = 1
    estimated, beyond = _around_figures(known, units)
    estimated = np.where(alive, estimated, 0)

    counted = alive & (year <= in_place_year) & (in_place_t > 0)
    free = _free_years(estimated, counted, is_record, is_rate, in_place_t)
    rest_t = np.maximum(np.nan_to_num(in_place_t) - (estimated * (counted & ~free)).sum(axis=0), 0)
    weights = _shape_of_free_years(estimated, free, beyond)
    scale = ratio(rest_t, weights.sum(axis=0))
    offered_t = np.where(free, weights * scale, np.where(shape_only, estimated * scale, estimated))

    origin = np.select(
        [~alive, units.text("kind") == "remainder", is_record, free, is_rate, beyond < 0, beyond > 0],
        [CLOSED, SERIES, RECORDED, IN_PLACE, RATE, CAST_BACK, CAST_FORWARD],
        np.where(units.text("between_records") == "hold", HELD, INTERPOLATED),
    )
    shaped = {
        "waste_in_place_t": free,
        "annual_waste_t": is_rate,
        "growth_per_yr": alive & (beyond > 0),
        "past_growth_per_yr": alive & (beyond < 0),
        "between_records": alive & (beyond == 0) & np.isnan(known),
    }
    rests_on = {name: cells.any(axis=0) for name, cells in shaped.items()}
    return History(_within_capacity(offered_t, units, years), origin.astype(np.int8), offered_t, rests_on)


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
