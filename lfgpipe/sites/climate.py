"""Each site's climate, its IPCC zone and its region in the Mexico model."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import distinct, equals, known, matches, num, to_arrow
from lfgpipe.core.columns import ZONES
from lfgpipe.core.countries import chief_place
from lfgpipe.core.origins import REGION_BY_RAIN, Origin, OriginKind, assumed, derived
from lfgpipe.core.parameter_tables import ParameterTables, origin_of
from lfgpipe.core.paths import DATA
from lfgpipe.core.problems import Problems
from lfgpipe.sites.filling import categories, fill, origins_at

VARIABLES = ("temperature_c", "precipitation_mm", "pet_mm")
TROPICAL_ABOVE_C = 20
TROPICAL_WET_FROM_MM = 1000
_FROM_GRID = Origin.of(OriginKind.DEFAULT, "climate grid")
FROM_OTHER_SITES = {scope: derived(f"median of the {scope}'s other sites") for scope in ("region", "country")}
# Thornthwaite's PET is 0 where no month thaws, and a model may divide by it.
LEAST_PET_MM = 5
GRID = DATA / "geo" / "climate.npz"


@lru_cache(maxsize=len(VARIABLES))
def _map(variable: str, file: Path) -> tuple[Array, tuple[float, ...]]:
    """The read-only values on axes (latitude, longitude), and (south, west, step, scale)."""
    with np.load(file) as maps:
        grid, axes = maps[variable], tuple(maps[f"{variable}_axes"])
    grid.flags.writeable = False
    return grid, axes


def from_grid(variable: str, latitude: Array, longitude: Array, file: Path = GRID) -> Array:
    """Bilinear interpolation in the climate grid.

    Args:
        variable: One of `VARIABLES`.
        latitude: Degrees north, for each site.
        longitude: Degrees east, for each site.
        file: The grid.

    Returns:
        The yearly mean temperature (°C), rain (mm/yr) or PET (mm/yr) of each site; NaN where a coordinate is NaN.
    """
    grid, (south, west, step, scale) = _map(variable, file)
    y = (latitude - south) / step
    x = (longitude - west) / step
    row = np.clip(np.nan_to_num(y), 0, grid.shape[0] - 2).astype(int)
    column = np.clip(np.nan_to_num(x), 0, grid.shape[1] - 2).astype(int)
    up, right = y - row, x - column
    lower = grid[row, column] * (1 - right) + grid[row, column + 1] * right
    upper = grid[row + 1, column] * (1 - right) + grid[row + 1, column + 1] * right
    return np.round((lower * (1 - up) + upper * up) * scale, 2)


def thornthwaite_mm(monthly_c: Array) -> Array:
    """Thornthwaite's (1948) PET in mm per month of 30 twelve-hour days, from mean °C. Both are on (month, ...)."""
    warm = np.maximum(monthly_c, 0)
    # The heat index is floored: near zero the formula's 10 T / I grows without bound.
    heat = np.maximum(((warm / 5) ** 1.514).sum(axis=0), 10)
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    power_law = 16 * (10 * warm / heat) ** exponent
    # From 26.5 °C his table replaces the power law. This is its usual quadratic fit, held level beyond its peak.
    capped = np.minimum(warm, 37.5)
    table = -415.85 + 32.24 * capped - 0.43 * capped**2
    return np.where(warm < 26.5, power_law, table)


def pet_from_temperature(mean_c: Array, swing_c: float) -> Array:
    """PET (mm/yr) of each site, for 12-hour days and months up to `swing_c` (°C) either side of `mean_c` (°C)."""
    monthly_c = mean_c + swing_c * np.sin(np.arange(12)[:, None] * np.pi / 6)
    yearly_mm = thornthwaite_mm(monthly_c).sum(axis=0) * 365.25 / 360
    return np.maximum(np.round(yearly_mm), LEAST_PET_MM)


def ipcc_zone(temperature_c: Array, rain_mm: Array, pet_mm: Array) -> Array:
    """Each site's index into `ZONES` by the IPCC's rule, from mean temperature (°C), rain and PET (both mm/yr)."""
    tropical = temperature_c > TROPICAL_ABOVE_C
    wet = np.where(tropical, rain_mm >= TROPICAL_WET_FROM_MM, rain_mm > pet_mm)
    return 2 * tropical + wet


def _in_zones(sites: pd.DataFrame, word: str) -> Array:
    """The mask of sites whose `climate_zone` contains the word."""
    return matches(to_arrow(sites["climate_zone"]), word) if "climate_zone" in sites else np.zeros(len(sites), bool)


def _move_into_zone(sites: pd.DataFrame, name: str, value: Array | float, where: Array) -> None:
    if where.any():
        sites[name] = sites[name].mask(where)
        fill(sites, name, Sourced(value, assumed("the nearest value that fits the site's climate_zone")), where)


def _fill_from_coordinates(sites: pd.DataFrame, swing_c: float) -> Array:
    """Fill the climate from the grid. Returns the mask of sites whose temperature was moved into their given zone."""
    grid = {name: from_grid(name, num(sites, "latitude"), num(sites, "longitude")) for name in VARIABLES}
    fill(sites, "precipitation_mm", Sourced(grid["precipitation_mm"], _FROM_GRID))
    filled = fill(sites, "temperature_c", Sourced(grid["temperature_c"], _FROM_GRID))
    too_cool = filled & _in_zones(sites, "tropical") & (grid["temperature_c"] <= TROPICAL_ABOVE_C)
    too_warm = filled & _in_zones(sites, "temperate") & (grid["temperature_c"] > TROPICAL_ABOVE_C)
    _move_into_zone(sites, "temperature_c", TROPICAL_ABOVE_C + 0.1, too_cool)
    _move_into_zone(sites, "temperature_c", float(TROPICAL_ABOVE_C), too_warm)

    # The grid's PET belongs to the grid's temperature, and a site in the mountains can be far from that.
    temperature = num(sites, "temperature_c")
    if (differs := np.abs(temperature - grid["temperature_c"]) > 0).any():
        at_site, at_grid = (pet_from_temperature(t[differs], swing_c) for t in (temperature, grid["temperature_c"]))
        scale = np.full(len(sites), np.nan)
        scale[differs] = at_site / at_grid
        scaled = np.maximum(np.round(grid["pet_mm"] * scale), LEAST_PET_MM)
        fill(sites, "pet_mm", Sourced(scaled, assumed("the climate grid's PET, scaled to the site's temperature")))
    fill(sites, "pet_mm", Sourced(grid["pet_mm"], _FROM_GRID))
    return too_cool | too_warm


def _fill_pet_from_temperature(sites: pd.DataFrame, swing_c: float) -> None:
    lacking = known(sites, "temperature_c") & ~known(sites, "pet_mm")
    if not lacking.any():
        return
    pet = np.full(len(sites), np.nan)
    pet[lacking] = pet_from_temperature(num(sites, "temperature_c")[lacking], swing_c)
    fill(sites, "pet_mm", Sourced(pet, assumed("PET from the mean temperature alone")))


def _fill_from_zone_or_other_sites(sites: pd.DataFrame, tables: ParameterTables) -> Array:
    """Fill the climate from the zone, else from other sites. Returns the mask of sites that used other sites."""
    borrowed = np.zeros(len(sites), dtype=bool)
    lacking = [name for name in VARIABLES if not known(sites, name).all()]
    in_zone = {zone: equals(sites, "climate_zone", zone) for zone in ZONES} if lacking else {}
    for name in lacking:
        observed = num(sites, name)
        for zone, inside in in_zone.items():
            fill(sites, name, tables.get("zone_climates", zone, column=name), inside)
        for scope in (["country", "region"], ["country"]):
            if scope[-1] in sites and not np.isnan(observed).all():
                groups = pd.Series(observed, index=sites.index).groupby([sites[key] for key in scope])
                origin = FROM_OTHER_SITES[scope[-1]]
                borrowed |= fill(sites, name, Sourced(groups.transform("median"), origin))
    return borrowed


def _fill_from_country(sites: pd.DataFrame) -> None:
    codes, countries = distinct(sites, "country")
    places = [chief_place(country) for country in countries]
    latitude, longitude = (np.array([float(p.get(name, "nan")) for p in places]) for name in ("latitude", "longitude"))
    origin = origins_at((assumed("the climate grid", f" at {p.get('place')}, for the country") for p in places), codes)
    for name in VARIABLES:
        fill(sites, name, Sourced(from_grid(name, latitude, longitude)[codes], origin))


def _fill_without_country(sites: pd.DataFrame, tables: ParameterTables) -> None:
    """Fill in the typical climate of the temperate wet zone, or of the zone that the site's known values indicate."""
    typical = {name: tables.get("zone_climates", "temperate_wet", column=name).value for name in VARIABLES}
    temperature, rain, pet = (np.where(known(sites, name), num(sites, name), typical[name]) for name in VARIABLES)
    # Unknown rain counts as wet, in the tropics too.
    nearest = ipcc_zone(temperature, np.where(known(sites, "precipitation_mm"), rain, np.inf), pet)
    origin = origins_at((assumed(f"typical of a {zone.replace('_', ' ')} climate") for zone in ZONES), nearest)
    for name in VARIABLES:
        by_zone = np.array([tables.get("zone_climates", zone, column=name).value for zone in ZONES])
        fill(sites, name, Sourced(by_zone[nearest], origin))


def _fit_wetness_to_zone(sites: pd.DataFrame, own_rain: Array, own_pet: Array, located: Array) -> Array:
    """Move filled-in rain or PET just far enough to fit a given zone. Returns the mask of changed sites."""
    rain, pet = num(sites, "precipitation_mm"), num(sites, "pet_mm")
    tropical, wet = _in_zones(sites, "tropical"), _in_zones(sites, "wet")
    at_odds = known(sites, "climate_zone") & (wet != np.where(tropical, rain >= TROPICAL_WET_FROM_MM, rain > pet))
    # PET is less certain and fewer models use it, so PET is moved unless the rain is only a typical value.
    move_pet = at_odds & ~tropical & ~own_pet & (own_rain | located)
    move_rain = at_odds & ~own_rain & ~move_pet
    fitting_pet = np.maximum(np.where(wet, rain - 1, rain), LEAST_PET_MM)
    driest_wet = np.where(tropical, TROPICAL_WET_FROM_MM, pet + 1)
    _move_into_zone(sites, "pet_mm", fitting_pet, move_pet)
    _move_into_zone(sites, "precipitation_mm", np.where(wet, driest_wet, driest_wet - 1), move_rain)
    return move_pet | move_rain


def _fill_weather(sites: pd.DataFrame, tables: ParameterTables, problems: Problems) -> None:
    """Give every site all of `VARIABLES`, from the best evidence first."""
    own_rain, own_pet = known(sites, "precipitation_mm"), known(sites, "pet_mm")
    located = known(sites, "latitude") & known(sites, "longitude")
    swing_c = tables.assumption("seasonal_swing_c").value
    moved = _fill_from_coordinates(sites, swing_c) if located.any() else np.zeros(len(sites), dtype=bool)
    _fill_pet_from_temperature(sites, swing_c)
    borrowed = _fill_from_zone_or_other_sites(sites, tables)
    assumed = ~np.logical_and.reduce([known(sites, name) for name in VARIABLES])
    if assumed.any():
        _fill_from_country(sites)
        _fill_without_country(sites, tables)
    moved |= _fit_wetness_to_zone(sites, own_rain, own_pet, located)

    message = "No coordinates or climate, so the median of the region's or the country's other sites is used."
    problems.add("info", "climate_borrowed", sites, "latitude", message, where=borrowed & ~assumed)
    message = "The climate data are incomplete, so the rest is assumed. Give coordinates, or temperature and rain."
    problems.add("warning", "climate_assumed", sites, "latitude", message, where=assumed)
    message = (
        "The climate grid puts this site in another zone, so its values were moved to fit the zone given. "
        "Check the zone, or give temperature and rain."
    )
    problems.add("warning", "climate_zone_at_odds", sites, "climate_zone", message, where=moved & located)


def _fill_zone(sites: pd.DataFrame, problems: Problems) -> None:
    zone = categories(ZONES, ipcc_zone(*(num(sites, name) for name in VARIABLES)))
    fill(sites, "climate_zone", Sourced(zone, derived("the IPCC rule on temperature, rain and PET")))
    codes, names = distinct(sites, "climate_zone")
    at_odds = np.array([ZONES.index(name) for name in names])[codes] != zone.codes
    message = "The climate values given for this site belong to another zone. Both were kept; check values and zone."
    problems.add("warning", "climate_zone_at_odds", sites, "climate_zone", message, where=at_odds)


def _mexico_region(sites: pd.DataFrame, own_rain: Array, tables: ParameterTables) -> None:
    """The state's region, unless that region is uncertain and the site gives its own rain.

    `published` is 1 where the manual lists the state, 0.5 where a region's name implies the state, and otherwise 0.
    """
    mexican = equals(sites, "country", "MEX")
    for state in tables.rows("mexico_states") if mexican.any() else ():
        inside = mexican & equals(sites, "region", state["state"])
        if state["published"] == 0:
            inside &= ~own_rain
        fill(sites, "mexico_region", Sourced(state["region"], origin_of(state)), inside)
    limits = [tables.assumption(f"mexico_region_{region}_from_mm").value for region in (1, 2, 3, 4)]
    region = 1.0 + sum(num(sites, "precipitation_mm") < limit for limit in limits)
    fill(sites, "mexico_region", Sourced(region, REGION_BY_RAIN))


def complete_climate(sites: pd.DataFrame, tables: ParameterTables, problems: Problems) -> None:
    """Fill in temperature (°C), rain and PET (mm a year), the IPCC zone and the Mexico region, with their origins."""
    own_rain = known(sites, "precipitation_mm")
    _fill_weather(sites, tables, problems)
    _fill_zone(sites, problems)
    _mexico_region(sites, own_rain, tables)
