"""The expected waste of a site or cell whose opening or closure is known only to within some years.

`open_year_spread_yr` and `close_year_spread_yr` say how many years the date may lie on either side, with each year as
likely as the next. Arrays have axes (year, unit).
"""

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame


def opening_spread_yr(units: Frame) -> Array:
    return np.asarray(np.nan_to_num(units.num("open_year_spread_yr")))


def closure_spread_yr(units: Frame) -> Array:
    """A unit with a spread closure has no known date, so its whole history shifts with the closure."""
    return np.asarray(np.nan_to_num(units.num("close_year_spread_yr")))


def is_spread(units: Frame) -> Array:
    return np.asarray(opening_spread_yr(units) + closure_spread_yr(units) > 0)


def earliest_opening(units: Frame) -> Array:
    """The first year in which each unit may have taken waste."""
    return np.asarray(units.num("open_year") - opening_spread_yr(units) - closure_spread_yr(units))


def share_open(units: Frame, years: Array) -> Array:
    """The chance that the unit had opened by each year."""
    spread = opening_spread_yr(units)
    possible_years = years[:, None] - (units.num("open_year") - spread) + 1
    return np.asarray(np.clip(possible_years / (2 * spread + 1), 0, 1))


def shifted(waste_t: Array, later_yr: Array) -> Array:
    """Each unit's waste, moved by its own number of years."""
    source = np.arange(len(waste_t))[:, None] - later_yr.astype(int)
    inside = (source >= 0) & (source < len(waste_t))
    return np.asarray(np.take_along_axis(waste_t, source * inside, 0) * inside)


def mean_over_closures(waste_t: Array, units: Frame) -> Array:
    """The mean of the histories that end in each possible year of closure."""
    spread = closure_spread_yr(units)
    if not (moves := spread > 0).any():
        return waste_t
    spread, moving_t, widest = spread[moves], waste_t[:, moves], int(spread.max())
    total_t = sum(
        shifted(moving_t, np.full(len(spread), later)) * (abs(later) <= spread) for later in range(-widest, widest + 1)
    )
    mean_t = waste_t.copy()
    mean_t[:, moves] = total_t / (2 * spread + 1)
    return mean_t


def at_quantile(spread_yr: Array, quantile: float) -> Array:
    """The offset in years from the middle year to the `quantile` (0 to 1) of the possible years."""
    return np.asarray(np.floor(quantile * (2 * spread_yr + 1)) - spread_yr)
