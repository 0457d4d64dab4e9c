"""Rejecting a yearly tonnage that growth or a driver has made implausible, before it can overflow."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.arrays.pandas_columns import num
from lfgpipe.core.columns import TONNAGE
from lfgpipe.core.errors import InputError
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.waste_history import history
from lfgpipe.sites.waste_history.operating_years import HISTORY_COLUMNS, RECORD_COLUMNS

# Our own bound, some 500 times the world's municipal waste. A long projection at a plausible growth stays below it.
MOST_YEARLY_T = 1e12


def refusal(rows: Frame, index: int, column: str, tonnes: float, year: float, remedy: str) -> InputError:
    place = f"{rows.text('file')[index]}, row {rows.num('row')[index]:.0f}, column '{column}'"
    amount = f"the waste would be {tonnes:.3g} t in {year:.0f}, and the limit is {MOST_YEARLY_T:.0e} t a year"
    return InputError(f"{place}: {amount}. {remedy}")


def check_waste(units: Frame, years: Array, waste_t: Array) -> None:
    """Raises InputError if the waste of a site or cell, on axes (year, unit), exceeds the bound."""
    if len(over := np.argwhere(~(waste_t <= MOST_YEARLY_T))):
        first, unit = over[0]
        remedy = (
            f"Check the tonnages of site '{units.text('site_id')[unit]}'. Bring growth_per_yr nearer to 0, in this row "
            "or under the config's `defaults`, or end `years` sooner."
        )
        raise refusal(units, unit, "growth_per_yr", waste_t[first, unit], years[first], remedy)


def _may_exceed_bound(units: pd.DataFrame, waste: pd.DataFrame, last_year: int) -> Array:
    """The mask of units whose largest tonnage would exceed the bound if compounded over all their operating years."""
    largest_t = np.fmax.reduce([num(units, name) for name in TONNAGE])
    largest_t = np.fmax(largest_t, np.nanmax(num(waste, "waste_t"), initial=0))
    opened = num(units, "open_year") - np.nan_to_num(num(units, "open_year_spread_yr"))
    span = np.fmax(num(units, "last_dated_year"), last_year) - opened
    factor = np.fmax(1 + num(units, "growth_per_yr"), 1 / (1 + num(units, "past_growth_per_yr")))
    return np.asarray(largest_t * np.maximum(factor, 1) ** span > MOST_YEARLY_T)


def check_histories(units: pd.DataFrame, waste: pd.DataFrame, last_year: int) -> None:
    """Raises InputError if a completed site or cell exceeds the bound. Histories are built only where they might."""
    if units.empty or not (is_suspect := _may_exceed_bound(units, waste, last_year)).any():
        return
    suspects, records = to_frame(units[is_suspect], (*HISTORY_COLUMNS, "file", "row")), to_frame(waste, RECORD_COLUMNS)
    for chunk, years, waste_t in history.in_chunks(suspects, records, last_year, last_year):
        check_waste(suspects.take(chunk), years, waste_t)
