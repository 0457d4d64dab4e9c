"""The early years of a site whose history was extended by older editions of the list."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import ids_in, known, num
from lfgpipe.core.columns import FIRST_YEAR
from lfgpipe.sites.waste_history import history


def extended(units: pd.DataFrame, waste: pd.DataFrame) -> Array:
    """The mask of units that have a waste in place and years from older editions."""
    if "waste_t_origin" not in waste:
        return np.zeros(len(units), dtype=bool)
    added = ids_in(units["site_id"], waste["site_id"][known(waste, "waste_t_origin")])
    return added & (num(units, "waste_in_place_t") > 0)


def at_first_figure(units: Frame, records: Frame, first_record: Array) -> pd.DataFrame:
    """Each unit's operating years and tonnages, as a list from its first known year would have given them.

    The rate is that year's waste, and the waste in place excludes all later waste. The early years can then be
    derived as from any single list, and join the known years without a step.
    """
    first = np.fmin(first_record, np.where(units.num("annual_waste_t") >= 0, units.num("annual_waste_year"), np.nan))
    counted_to = np.fmin(units.num("waste_in_place_year"), units.num("close_year"))
    unscaled = units.replace(
        open_year=first,
        waste_in_place_t=np.full(len(units), np.nan),
        past_growth_per_yr=np.zeros(len(units)),
        last_dated_year=np.fmax.reduce([first, units.num("waste_in_place_year"), units.num("annual_waste_year")]),
    )
    rate_t, later_t = np.zeros((2, len(units)))
    last_year = int(np.nanmax(records.num("year"), initial=FIRST_YEAR))
    for rows, years, tonnes in history.in_chunks(unscaled, records, last_year, last_year):
        year = years[:, None]
        rate_t[rows] = (tonnes * (year == first[rows])).sum(axis=0)
        later_t[rows] = (tonnes * ((year > first[rows]) & (year <= counted_to[rows]))).sum(axis=0)
    columns = {
        "annual_waste_t": rate_t,
        "annual_waste_year": first,
        "waste_in_place_t": np.maximum(units.num("waste_in_place_t") - later_t, 0),
        "waste_in_place_year": np.minimum(counted_to, first),
    }
    return pd.DataFrame(columns | {name: units.num(name) for name in ("open_year", "close_year", "growth_per_yr")})
