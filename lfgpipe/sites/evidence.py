"""Whether a value from the config, or from a cell's site, contradicts a row's own data.

The evidence may be in another column: a meter shows that there is a gas system, and a half-life gives k.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import equals, known, num, site_value
from lfgpipe.core.columns import COVERS, DEEP_FROM_M, FRACTIONS
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.waste_shares import AREA_COLUMNS
from lfgpipe.sites.climate import TROPICAL_ABOVE_C, TROPICAL_WET_FROM_MM
from lfgpipe.sites.waste_history import operating_years

# column → the alternative columns for the same quantity. A row that gives one of them takes no borrowed value.
RIVALS: dict[str, tuple[str, ...]] = {
    "k_per_yr": ("half_life_yr",),
    "half_life_yr": ("k_per_yr",),
    "deep": ("depth_m",),
    "daily_cover": COVERS,
    "final_cover": COVERS,
    "liner": ("liner_fraction",),
    "coverage_bracket": ("well_coverage_fraction",),
    "well_coverage_fraction": ("coverage_bracket",),
    "leachate_recirculation": ("recirculated_leachate_mm", "recirculation_year"),
    **dict.fromkeys(AREA_COLUMNS.values(), FRACTIONS),
    **dict.fromkeys(COVERS, (*COVERS, "daily_cover", "final_cover")),
    **dict.fromkeys(FRACTIONS, FRACTIONS),
}


@dataclass
class Context:
    """The other inputs that bear on the sites' rows."""

    waste: pd.DataFrame
    gas: pd.DataFrame
    tables: ParameterTables


class Evidence:
    """A snapshot of some sites or cells. Values that are filled in later are not evidence."""

    def __init__(self, rows: pd.DataFrame, context: Context) -> None:
        self.rows, self.context = rows.copy(deep=False), context

    def contradicts(self, name: str, value: Any) -> Array:
        """The mask of rows that contradict `value`, which is a scalar or has one entry for each row."""
        against = np.zeros(len(self.rows), dtype=bool)
        for rival in RIVALS.get(name, ()):
            against |= known(self.rows, rival)
        if name in _TESTS:
            against |= _TESTS[name](self, value)
        return against

    def _num(self, name: str) -> Array:
        return num(self.rows, name)

    @cached_property
    def _years_with_waste(self) -> list[Array]:
        records = operating_years.record_facts(self.rows, self.context.waste)
        return [self._num("annual_waste_year"), records.first_filled, records.last_filled]

    @cached_property
    def _last_year_with_gas(self) -> Array:
        """The last year with gas in the gas table; NaN for none. An undated reading is from the year of the list."""
        gas = self.context.gas
        active = gas[(num(gas, "lfg_m3_per_h") > 0) | (num(gas, "collection_efficiency") > 0)]
        year = active["year"].fillna(site_value(active, self.rows, "list_year"))
        last = year.groupby(active["site_id"]).max()
        return last.reindex(self.rows["site_id"]).to_numpy(dtype=float)

    def _open_year(self, year: Any) -> Array:
        dates = [*self._years_with_waste, self._num("waste_in_place_year"), self._num("close_year")]
        return np.fmin.reduce(dates) < year

    def _close_year(self, year: Any) -> Array:
        takes_waste_later = np.fmax.reduce([*self._years_with_waste, self._num("open_year")]) > year
        still_open = equals(self.rows, "status", "open") & (year < self._num("list_year"))
        already_closed = equals(self.rows, "status", "closed") & (year > self._num("list_year"))
        return takes_waste_later | still_open | already_closed

    def _status(self, status: Any) -> Array:
        closure, now = self._num("close_year"), self._num("list_year")
        return np.where(status == "closed", closure > now, closure < now)

    def _outside_life(self, year: Any) -> Array:
        return (self._num("open_year") > year) | (self._num("close_year") < year)

    def _waste_in_place_year(self, year: Any) -> Array:
        return ~known(self.rows, "waste_in_place_t") | self._outside_life(year)

    def _annual_waste_year(self, year: Any) -> Array:
        return ~known(self.rows, "annual_waste_t") | self._outside_life(year)

    def _climate_zone(self, zone: Any) -> Array:
        temperature, rain, pet = (self._num(name) for name in ("temperature_c", "precipitation_mm", "pet_mm"))
        if zone.startswith("tropical"):
            other_band = temperature <= TROPICAL_ABOVE_C
            wet, dry = rain >= TROPICAL_WET_FROM_MM, rain < TROPICAL_WET_FROM_MM
        else:
            other_band = temperature > TROPICAL_ABOVE_C
            wet, dry = rain > pet, rain <= pet
        return other_band | (dry if zone.endswith("wet") else wet)

    def _mexico_region(self, region: Any) -> Array:
        states = self.context.tables.rows("mexico_states")
        placed = [row["state"] for row in states if row["published"] == 1]
        in_placed_state = self.rows["region"].isin(placed).to_numpy() if "region" in self.rows else False
        return equals(self.rows, "country", "MEX") & in_placed_state

    def _fire(self, burnt: Any) -> Array:
        describes_fire = (self._num("fire_area_fraction") > 0) | known(self.rows, "fire_severity")
        return np.where(burnt == 0, describes_fire, self._num("fire_area_fraction") == 0)

    def _fire_area_fraction(self, area: Any) -> Array:
        return np.where(area == 0, self._num("fire") == 1, self._num("fire") == 0)

    def _recirculation(self, value: Any) -> Array:
        return (self._num("leachate_recirculation") == 0) & (value > 0)

    def _recirculation_year(self, year: Any) -> Array:
        return self._recirculation(year) | (self._num("bioreactor") == 0)

    def _depth_m(self, depth_m: Any) -> Array:
        return self._num("deep") == np.less(depth_m, DEEP_FROM_M)

    def _has_collection(self, running: Any) -> Array:
        start, end, now = self._num("collection_start_year"), self._num("collection_end_year"), self._num("list_year")
        if running:
            return (start > now) | (end < now)
        shows_system = known(self.rows, "collection_start_year") | known(self.rows, "collection_end_year")
        shows_system |= describes_system(self.rows) | ~np.isnan(self._last_year_with_gas)
        shows_system |= known(self.rows, "first_project_year")
        return shows_system | (self._num("wells") > 0) | (self._num("collection_capacity_m3_per_h") > 0)

    def _collection_start_year(self, year: Any) -> Array:
        stated = self._num("has_collection")
        runs_already = (stated == 1) & (year > self._num("list_year"))
        runs_already |= np.fmin(self._num("first_project_year"), self._num("first_year_with_collection")) < year
        had_none = (stated == 0) | (self._num("last_year_without_collection") >= year)
        return had_none | runs_already | (self._num("collection_end_year") < year)

    def _collection_end_year(self, year: Any) -> Array:
        stated, now = self._num("has_collection"), self._num("list_year")
        collects_later = (self._last_year_with_gas > year) | (self._num("collection_start_year") > year)
        collects_later |= self._num("last_project_year") > year
        return collects_later | ((stated == 1) & (year < now)) | ((stated == 0) & (year >= now))


_TESTS = {
    "open_year": Evidence._open_year,
    "close_year": Evidence._close_year,
    "status": Evidence._status,
    "waste_in_place_year": Evidence._waste_in_place_year,
    "annual_waste_year": Evidence._annual_waste_year,
    "climate_zone": Evidence._climate_zone,
    "mexico_region": Evidence._mexico_region,
    "fire": Evidence._fire,
    "fire_area_fraction": Evidence._fire_area_fraction,
    "depth_m": Evidence._depth_m,
    "recirculation_year": Evidence._recirculation_year,
    "recirculated_leachate_mm": Evidence._recirculation,
    "has_collection": Evidence._has_collection,
    "collection_start_year": Evidence._collection_start_year,
    "collection_end_year": Evidence._collection_end_year,
}


def describes_system(sites: pd.DataFrame) -> Array:
    """The mask of sites whose efficiency or well coverage shows that they have a gas system."""
    has_wells = (num(sites, "well_coverage_fraction") > 0) | known(sites, "coverage_bracket")
    return (num(sites, "collection_efficiency") > 0) | has_wells
