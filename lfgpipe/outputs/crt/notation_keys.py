"""Where the inputs say that something does not occur. Any other zero in table 5.A only lacks data.

Each public method returns a mask over the (country, year) rows of `index`.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import DEFAULT_BASIS, ROUNDING, STREAMS, TYPE_SHARES
from lfgpipe.results.reading import Results

_SERIES = """
FROM national_series
WHERE region IS NULL AND coalesce(stream, $municipal) = $municipal
    AND (basis IS DISTINCT FROM $default OR coalesce(ch4_flared_t, ch4_for_energy_t, ch4_recovered_t) IS NOT NULL)
"""
# A year that the run had to assume has an origin. A remainder stands for sites of which nothing is known.
_COLLECTION = """
SELECT
    country, coalesce(site_type, 'unknown') AS site_type,
    bool_and(
        site_id IN (SELECT site_id FROM listed_sites)
        AND (collection_start_year IS NOT NULL OR has_collection_origin_kind IS DISTINCT FROM 'derived')
    ) AS is_known,
    bool_or(collection_start_year IS NOT NULL AND collection_start_year_origin IS NOT NULL) AS start_is_assumed
FROM sites WHERE included GROUP BY ALL
"""


class Zeros:
    """What the national series and the list of sites state."""

    def __init__(self, results: Results, index: pd.MultiIndex) -> None:
        self._index = index
        self._series = results.query(_SERIES, municipal=STREAMS[0], default=DEFAULT_BASIS)
        self._collection = results.query(_COLLECTION)

    def _last_stated_is_zero(self, amounts: pd.Series) -> Array:
        """A stated amount holds until the next one. `amounts` is NaN in a row that states none."""
        stated = amounts.dropna()
        if stated.empty:
            return np.zeros(len(self._index), dtype=bool)
        rows = self._series.loc[stated.index]
        by_year = stated.groupby([rows["country"], rows["year"]]).sum()
        held = by_year.reindex(by_year.index.union(self._index)).groupby(level=0).ffill()
        return np.asarray(held.reindex(self._index) == 0)

    def no_waste(self, site_types: Collection[str]) -> Array:
        """The series gives these types 0 t, or shares all of the waste out among others."""
        rows = self._series
        is_own = rows["basis"].fillna("") != DEFAULT_BASIS
        tonnage = rows["waste_t"].fillna(rows["landfilled_fraction"].where(is_own))
        shares = rows[list(TYPE_SHARES.values())].astype(float)
        share = shares[[TYPE_SHARES[name] for name in site_types]].sum(axis=1, min_count=1)
        share = share.mask(share.isna() & (shares.sum(axis=1) >= 1 - ROUNDING), 0).where(is_own)
        return self._last_stated_is_zero(tonnage.where(rows["site_type"].isin(site_types), share))

    def no_recovery(self, site_types: Collection[str], column: str, recovers: Array) -> Array:
        """The series gives 0 in the column, or the list says of each site whether and since when it collects gas.

        In a year in which the category `recovers`, it does not matter whether a start was assumed.
        """
        rows = self._series
        unassigned_t = rows["ch4_recovered_t"] - rows[["ch4_flared_t", "ch4_for_energy_t"]].sum(axis=1)
        amounts = rows[column].fillna(unassigned_t)
        applies = rows["site_type"].isin(site_types) | rows["site_type"].isna()
        sites = self._collection[self._collection["site_type"].isin(site_types)]
        countries = self._index.get_level_values("country")
        is_known = countries.isin(sites["country"]) & ~countries.isin(sites["country"][~sites["is_known"]])
        is_dated = ~countries.isin(sites["country"][sites["start_is_assumed"]])
        return np.asarray(self._last_stated_is_zero(amounts.where(applies)) | (is_known & (is_dated | recovers)))
