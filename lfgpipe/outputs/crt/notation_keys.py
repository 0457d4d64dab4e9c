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
# The remainders and the gas systems that begin with the series' projected rows do not count.
_COLLECTION = """
WITH
    ends AS (SELECT DISTINCT country, last_inventory_year FROM projected_series),
    inventory AS (
        SELECT * REPLACE (
            if(collection_start_year > last_inventory_year AND has_collection_origin_kind = 'derived'
                AND collection_start_year_origin_kind = 'derived', NULL, collection_start_year) AS collection_start_year
        )
        FROM sites LEFT JOIN ends USING (country)
        WHERE included AND (site_id IN (SELECT site_id FROM remainders) AND open_year > last_inventory_year) IS NOT true
    )
SELECT
    country, coalesce(site_type, 'unknown') AS site_type,
    bool_and(
        site_id IN (SELECT site_id FROM listed_sites)
        AND (collection_start_year IS NOT NULL OR has_collection_origin_kind IS DISTINCT FROM 'derived')
    ) AS is_known,
    bool_or(collection_start_year IS NOT NULL AND collection_start_year_origin IS NOT NULL) AS start_is_assumed
FROM inventory GROUP BY ALL
"""


class Zeros:
    """What the national series and the list of sites state."""

    def __init__(self, results: Results, index: pd.MultiIndex) -> None:
        self._index = index
        self._series = results.query(_SERIES, municipal=STREAMS[0], default=DEFAULT_BASIS)
        self._collection = results.query(_COLLECTION)

    def _last_stated(self, amounts: pd.Series) -> Array:
        """Each year's latest stated amount, and NaN before the first. `amounts` is NaN in a row that states none."""
        stated = amounts.dropna()
        if stated.empty:
            return np.full(len(self._index), np.nan)
        rows = self._series.loc[stated.index]
        by_year = stated.groupby([rows["country"], rows["year"]]).sum()
        held = by_year.reindex(by_year.index.union(self._index)).groupby(level=0).ffill()
        return held.reindex(self._index).to_numpy(float)

    def no_waste(self, site_types: Collection[str]) -> Array:
        """The series gives these types 0 t, or shares all of the waste out among others."""
        rows = self._series
        is_own = rows["basis"].fillna("") != DEFAULT_BASIS
        tonnage = rows["waste_t"].fillna(rows["landfilled_fraction"].where(is_own))
        shares = rows[list(TYPE_SHARES.values())].astype(float)
        share = shares[[TYPE_SHARES[name] for name in site_types]].sum(axis=1, min_count=1)
        share = share.mask(share.isna() & (shares.sum(axis=1) >= 1 - ROUNDING), 0).where(is_own)
        return np.asarray(self._last_stated(tonnage.where(rows["site_type"].isin(site_types), share)) == 0)

    def no_recovery(self, site_types: Collection[str], column: str, recovers: Array) -> Array:
        """Where a result of 0 in the column is known to be right, because the inputs account for all the recovery.

        Either the series states the amount for these types or for all, or the list says of each site whether and since
        when it collects gas. In a year in which the category `recovers`, it does not matter if a start was assumed.
        """
        rows = self._series
        amounts = rows[column].fillna(rows["ch4_recovered_t"])
        applies = rows["site_type"].isin(site_types) | rows["site_type"].isna()
        sites = self._collection[self._collection["site_type"].isin(site_types)]
        countries = self._index.get_level_values("country")
        is_known = countries.isin(sites["country"]) & ~countries.isin(sites["country"][~sites["is_known"]])
        is_dated = ~countries.isin(sites["country"][sites["start_is_assumed"]])
        return np.asarray(~np.isnan(self._last_stated(amounts.where(applies))) | (is_known & (is_dated | recovers)))
