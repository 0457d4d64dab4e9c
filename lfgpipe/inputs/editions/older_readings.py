"""The gas readings of older editions."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import ids_in, known, num, num_at, positions_in
from lfgpipe.core.problems import Problems

_FLOW = "lfg_m3_per_h"


def _also_in(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> Array:
    return pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(others[key]))


def _outside_collection(gas: pd.DataFrame, sites: pd.DataFrame) -> Array:
    site, year = positions_in(gas, sites), num(gas, "year")
    first = np.fmax(num_at(sites, "open_year", site), num_at(sites, "collection_start_year", site))
    return (year < first) | (year > num_at(sites, "collection_end_year", site))


def added_readings(
    older: pd.DataFrame, newer: pd.DataFrame, sites: pd.DataFrame, list_year: float, problems: Problems
) -> pd.DataFrame:
    """The dated readings of an older edition for the years that the newer ones have none for."""
    undated_newer = newer[~known(newer, "year")]
    repeated = _also_in(older, undated_newer, ["site_id", _FLOW])
    repeated |= ~known(older, "year") & _also_in(older, newer, ["site_id", _FLOW])
    older = older[~repeated]
    message = "This reading of an older edition has no year, and was not used."
    problems.add("info", "undated_figure", older, _FLOW, message, where=~known(older, "year"))

    # An undated reading of a newer edition stands for the year of the list.
    outranked = ids_in(older["site_id"], undated_newer["site_id"]) & (num(older, "year") >= list_year)
    older = older[known(older, "year") & ~outranked & ~_also_in(older, newer, ["site_id", "year"])]
    outside = _outside_collection(older, sites)
    message = (
        "This reading is from before the opening or outside the years of collection that a newer edition gives. "
        "It was not used; check both editions."
    )
    problems.add("warning", "edition_at_odds", older, _FLOW, message, where=outside)
    return older[~outside]
