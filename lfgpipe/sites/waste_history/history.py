"""The yearly waste of each site or cell. A unit is a cell, or a site without cells. Arrays are on (year, unit)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, interpolate, last_marked, on_grid, positions, ratio
from lfgpipe.sites.waste_history import spread_lives

ORIGINS = (
    "closed", "recorded", "reported_rate", "from_waste_in_place", "interpolated", "held", "cast_back",
    "cast_forward", "national_series", "displaced", "ipcc_default", "national_estimate", "projected",
)  # fmt: skip
(
    CLOSED, RECORDED, RATE, IN_PLACE, INTERPOLATED, HELD, CAST_BACK,
    CAST_FORWARD, SERIES, DISPLACED, DEFAULT, SERIES_ESTIMATE, PROJECTED,
) = range(len(ORIGINS))  # fmt: skip
# How well a year's tonnage is known → the origins in that class
QUALITY = {
    "recorded": (RECORDED, RATE),
    "in_place": (IN_PLACE, INTERPOLATED, HELD, SERIES, SERIES_ESTIMATE),
    "extrapolated": (CAST_BACK, CAST_FORWARD, DISPLACED, DEFAULT, PROJECTED),
}


class History(NamedTuple):
    """Each unit's waste, in tonnes a year, on axes (year, unit)."""

    waste_t: Array
    origin: Array  # indices into ORIGINS
    offered_t: Array  # `waste_t` before the design capacity cuts it off
    rests_on: dict[str, Array]  # column → the mask of units whose history used the column


class _Figures(NamedTuple):
    """The inputs' figures, on (year, unit)."""

    alive: Array  # the unit may take waste
    is_record: Array
    is_rate: Array  # the year of `annual_waste_t`, unless it has a record
    known_t: Array  # the record or the rate; NaN in other years
    shape_only: Array  # on (unit,): no record and no rate, so `known_t` holds a placeholder
    added_as: Array  # the index into ORIGINS of a record that has a stated origin; elsewhere −1 or NaN


def unit_keys(rows: Frame) -> Array:
    """The key of each row's unit, from the site and cell ids."""
    return rows.text("site_id") + "\x1f" + rows.text("cell_id")


def timeline(units: Frame, first: int, last: int) -> Array:
    """Years that span [first, last] and every year that the histories depend on."""
    start = np.nanmin(spread_lives.earliest_opening(units), initial=first)
    return np.arange(int(start), int(np.nanmax(units.num("last_dated_year"), initial=last)) + 1)


def _around_figures(known: Array, units: Frame) -> tuple[Array, Array]:
    """Yearly waste (t) from the known years: gaps are interpolated, and the ends extrapolated at the growth rate.

    Also returns how many years each entry lies after the last known year or, if negative, before the first.
    """
    level, beyond = interpolate(known)
    if (holds := units.text("between_records") == "hold").any():
        earlier = np.take_along_axis(known, last_marked(~np.isnan(known)), 0)
        level = np.where(holds & (beyond == 0), earlier, level)
    growth = np.where(beyond < 0, units.num("past_growth_per_yr"), units.num("growth_per_yr"))
    return np.nan_to_num(level) * (1 + growth) ** beyond, beyond


def _free_years(waste: Array, counted: Array, is_record: Array, is_rate: Array, in_place_t: Array) -> Array:
    """The mask of years to scale to the waste in place. The rate's year is included only if no other can fit."""
    fixed = counted & (is_record | is_rate)
    rate_must_scale = ((waste * fixed).sum(axis=0) > in_place_t) | ~(counted & ~fixed).any(axis=0)
    return counted & ~is_record & (~is_rate | rate_must_scale)


def _shape_of_free_years(waste: Array, free: Array, beyond: Array) -> Array:
    """Weights of the free years: their estimated waste or, if all zero, equal weights, preferring early years."""
    weights = waste * free
    for fallback in (free & (beyond < 0), free):
        weights = np.where(weights.any(axis=0), weights, fallback)
    return weights


def _within_capacity(waste: Array, units: Frame, years: Array) -> Array:
    """The yearly waste (t), cut off after the dated years where it would exceed the design capacity."""
    fills_up = units.num("fills_up") == 1
    if not fills_up.any():
        return waste
    room = np.maximum(units.num("design_capacity_t") - (waste.cumsum(axis=0) - waste), 0)
    return np.where(fills_up & (years[:, None] > units.num("last_dated_year")), np.minimum(waste, room), waste)


def _stated_figures(units: Frame, records: Frame, years: Array) -> _Figures:
    """Place the yearly records and the rate on (year, unit), within each unit's operating years."""
    year = years[:, None]
    may_be_open = year >= units.num("open_year") - spread_lives.opening_spread_yr(units)
    alive = may_be_open & ~(year > units.num("close_year"))
    owner = positions(unit_keys(records), unit_keys(units)) if len(records) else np.empty(0, dtype=np.intp)
    recorded_t = on_grid(records, "waste_t", owner, years, len(units))
    recorded_t[~alive] = np.nan
    is_record = ~np.isnan(recorded_t)
    is_rate = alive & ~is_record & (year == units.num("annual_waste_year")) & (units.num("annual_waste_t") >= 0)
    known_t = np.where(is_rate, units.num("annual_waste_t"), recorded_t)

    # With waste in place alone, any one figure gives the history its shape, and all of it is scaled afterwards.
    shape_only = np.asarray(np.isnan(known_t).all(axis=0))
    last_counted_year = np.fmin(units.num("waste_in_place_year"), units.num("close_year"))
    known_t[(year == last_counted_year) & shape_only & (units.num("waste_in_place_t") > 0)] = 1
    marks = records.replace(waste_t_origin=positions(records.text("waste_t_origin"), np.array(ORIGINS)))
    added_as = on_grid(marks, "waste_t_origin", owner, years, len(units))
    return _Figures(alive, is_record, is_rate, known_t, shape_only, added_as)


def _scaled_to_waste_in_place(
    estimated_t: Array, beyond: Array, figures: _Figures, units: Frame, years: Array
) -> tuple[Array, Array]:
    """The yearly waste (t) that adds up to the waste in place by its year, and the mask of the scaled years."""
    in_place_t = units.num("waste_in_place_t")
    counted = figures.alive & (years[:, None] <= units.num("waste_in_place_year")) & (in_place_t > 0)
    free = _free_years(estimated_t, counted, figures.is_record, figures.is_rate, in_place_t)
    fixed_t = (estimated_t * (counted & ~free)).sum(axis=0)
    rest_t = np.maximum(np.nan_to_num(in_place_t) - fixed_t, 0)
    weights = _shape_of_free_years(estimated_t, free, beyond)
    scale = ratio(rest_t, weights.sum(axis=0))
    other_years_t = np.where(figures.shape_only, estimated_t * scale, estimated_t)
    return np.where(free, weights * scale, other_years_t), free


def _origins(figures: _Figures, free: Array, beyond: Array, units: Frame) -> Array:
    """For each year, the index into `ORIGINS` of the first case that holds."""
    cases = {
        CLOSED: ~figures.alive,
        **{origin: units.text("history_origin") == ORIGINS[origin] for origin in (SERIES, DISPLACED)},
        RECORDED: figures.is_record,
        IN_PLACE: free,
        RATE: figures.is_rate,
        CAST_BACK: beyond < 0,
        CAST_FORWARD: beyond > 0,
        HELD: units.text("between_records") == "hold",
    }
    origins = np.select(list(cases.values()), [np.int8(origin) for origin in cases], np.int8(INTERPOLATED))
    return np.where(figures.is_record & (figures.added_as >= 0), figures.added_as, origins).astype(np.int8)


def _columns_used(figures: _Figures, free: Array, beyond: Array) -> dict[str, Array]:
    """Column → the mask of units whose history used the column in at least one year."""
    shaped = {
        "waste_in_place_t": free,
        "annual_waste_t": figures.is_rate,
        "growth_per_yr": figures.alive & (beyond > 0),
        "past_growth_per_yr": figures.alive & (beyond < 0),
        "between_records": figures.alive & (beyond == 0) & np.isnan(figures.known_t),
    }
    return {name: in_year.any(axis=0) for name, in_year in shaped.items()}


def build(units: Frame, records: Frame, years: Array) -> History:
    """Build histories. Records are kept; other years follow the records or the rate, scaled to the waste in place.

    Args:
        units: Completed sites or cells.
        records: Their rows of the `waste` table, in tonnes a year.
        years: Consecutive calendar years that span at least the units' `timeline`.

    Returns:
        The wet waste in tonnes a year, and its origin, on (year, unit).
    """
    figures = _stated_figures(units, records, years)
    estimated_t, beyond = _around_figures(figures.known_t, units)
    estimated_t = np.where(figures.alive, estimated_t, 0)
    if spread_lives.opening_spread_yr(units).any():
        estimated_t *= spread_lives.share_open(units, years)
    offered_t, free = _scaled_to_waste_in_place(estimated_t, beyond, figures, units, years)
    origin = _origins(figures, free, beyond, units)
    if (undated := spread_lives.closure_spread_yr(units) > 0).any():
        offered_t = spread_lives.mean_over_closures(offered_t, units)
        origin = np.where(undated & (offered_t > 0), np.where(free.any(axis=0), IN_PLACE, CAST_BACK), origin)
    waste_t = _within_capacity(offered_t, units, years)
    if "kept_fraction" in records:
        owner = positions(unit_keys(records), unit_keys(units))
        kept = np.nan_to_num(on_grid(records, "kept_fraction", owner, years, len(units)), nan=1)
        waste_t, offered_t = waste_t * kept, offered_t * kept
    return History(waste_t, origin, offered_t, _columns_used(figures, free, beyond))


def with_dates_at(quantile: float, units: Frame, records: Frame, years: Array) -> Array:
    """The waste (t) on (year, unit) with each spread date at `quantile` (0 to 1) of its possible years; see `build`."""
    opened = units.num("open_year") + spread_lives.at_quantile(spread_lives.opening_spread_yr(units), quantile)
    none = np.zeros(len(units))
    sharp = units.replace(open_year=opened, open_year_spread_yr=none, close_year_spread_yr=none)
    later_yr = spread_lives.at_quantile(spread_lives.closure_spread_yr(units), quantile)
    return spread_lives.shifted(build(sharp, records, years).waste_t, later_yr)


def built_in_chunks(units: Frame, records: Frame, first: int, last: int) -> Iterator[tuple[slice, Array, History]]:
    """Yield (slice of units, calendar years, their history), a few thousand units at a time."""
    owner = positions(unit_keys(records), unit_keys(units))
    order = np.argsort(owner, kind="stable")
    owner = owner[order]
    for start in range(0, len(units), 2048):
        rows = slice(start, start + 2048)
        chunk = units.take(rows)
        chunk_records = records.take(order[slice(*np.searchsorted(owner, [rows.start, rows.stop]))])
        years = timeline(chunk, first, last)
        yield rows, years, build(chunk, chunk_records, years)


def in_chunks(units: Frame, records: Frame, first: int, last: int) -> Iterator[tuple[slice, Array, Array]]:
    """As `built_in_chunks`, with only the waste in t on (year, unit)."""
    return ((rows, years, built.waste_t) for rows, years, built in built_in_chunks(units, records, first, last))


def filled_evenly(waste: Array, units: Frame, years: Array) -> Array:
    """`waste` (t, on (year, unit)) with each unit's dated years at their mean rate; later years are unchanged."""
    surely_open = years[:, None] >= units.num("open_year") + spread_lives.opening_spread_yr(units)
    span = surely_open & (years[:, None] <= units.num("last_dated_year"))
    span &= ~(years[:, None] > units.num("close_year")) & (spread_lives.closure_spread_yr(units) == 0)
    return np.where(span, ratio((waste * span).sum(axis=0), span.sum(axis=0)), waste)
