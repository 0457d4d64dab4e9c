"""Each site's climate, its IPCC zone and its region in the Mexico model."""

from pathlib import Path

import numpy as np
import pandas as pd

from lfgpipe.columns import ZONES
from lfgpipe.frame import Array, Sourced
from lfgpipe.ingest.problems import Problems
from lfgpipe.paths import DATA
from lfgpipe.sites.filling import equals, fill, known, num
from lfgpipe.tables import Tables

VARIABLES = ("temperature_c", "precipitation_mm", "pet_mm")
TROPICAL_ABOVE_C = 20
TROPICAL_WET_FROM_MM = 1000
# Thornthwaite's PET is 0 where no month thaws, and the calibrated model divides by it.
LEAST_PET_MM = 5
GRID = DATA / "geo" / "climate.npz"


def from_grid(variable: str, latitude: Array, longitude: Array, file: Path = GRID) -> Array:
    """Bilinear interpolation of one of `VARIABLES`, at degrees north and east. NaN where a coordinate is."""
    with np.load(file) as maps:
        grid = maps[variable]
        south, west, step, scale = maps[f"{variable}_axes"]
    y = (latitude - south) / step
    x = (longitude - west) / step
    row = np.clip(np.nan_to_num(y), 0, grid.shape[0] - 2).astype(int)
    column = np.clip(np.nan_to_num(x), 0, grid.shape[1] - 2).astype(int)
    up, right = y - row, x - column
    lower = grid[row, column] * (1 - right) + grid[row, column + 1] * right
    upper = grid[row + 1, column] * (1 - right) + grid[row + 1, column + 1] * right
    return np.round((lower * (1 - up) + upper * up) * scale, 2)


def thornthwaite_mm(monthly_c: Array) -> Array:
    """Thornthwaite's (1948) PET in mm for months of 30 days of 12 hours, from mean °C. Axis 0 is the 12 months."""
    warm = np.maximum(monthly_c, 0)
    # The heat index is floored: near zero the formula's 10 T / I grows without bound.
    heat = np.maximum(((warm / 5) ** 1.514).sum(axis=0), 10)
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    power_law = 16 * (10 * warm / heat) ** exponent
    # From 26.5 °C his table replaces the power law. This is its usual quadratic fit, held level beyond its peak.
    capped = np.minimum(warm, 37.5)
    table = -415.85 + 32.24 * capped - 0.43 * capped**2
    return np.where(warm < 26.5, power_law, table)


def pet_from_temperature(mean_c: Array) -> Array:
    """PET in mm a year, for 12-hour days and a year that swings 10 °C either side of its mean.

    The swing is our assumption, typical of the temperate zone: the only place where PET decides the zone.
    """
    monthly_c = mean_c + 10 * np.sin(np.arange(12)[:, None] * np.pi / 6)
    yearly_mm = thornthwaite_mm(monthly_c).sum(axis=0) * 365.25 / 360
    return np.maximum(np.round(yearly_mm), LEAST_PET_MM)


def _mainland_middle(country: pd.Series) -> tuple[Array, Array]:
    boxes = pd.read_csv(DATA / "geo" / "country_boxes.csv")
    size = (boxes["east"] - boxes["west"]) * (boxes["north"] - boxes["south"])
    main = boxes.loc[size.groupby(boxes["country"]).idxmax()].set_index("country").reindex(country)
    return (num(main, "south") + num(main, "north")) / 2, (num(main, "west") + num(main, "east")) / 2


def _weather(sites: pd.DataFrame, tables: Tables, problems: Problems) -> None:
    for name in VARIABLES:
        fill(sites, name, Sourced(from_grid(name, num(sites, "latitude"), num(sites, "longitude")), "climate grid"))
    lacking = known(sites, "temperature_c") & ~known(sites, "pet_mm")
    pet = np.full(len(sites), np.nan)
    pet[lacking] = pet_from_temperature(num(sites, "temperature_c")[lacking])
    fill(sites, "pet_mm", Sourced(pet, "assumption: PET from the mean temperature alone"))

    borrowed, invented = np.zeros((2, len(sites)), dtype=bool)
    for name in VARIABLES:
        if known(sites, name).all():
            continue
        observed = pd.Series(num(sites, name), index=sites.index)
        for zone in ZONES:
            fill(sites, name, tables.get("zone_climates", zone, column=name), equals(sites, "climate_zone", zone))
        for scope in (["country", "region"], ["country"]):
            if scope[-1] in sites:
                median = observed.groupby([sites[key] for key in scope]).transform("median")
                borrowed |= fill(sites, name, Sourced(median, f"derived: median of the {scope[-1]}'s other sites"))
        if not known(sites, name).all():
            middle = from_grid(name, *_mainland_middle(sites["country"]))
            invented |= fill(sites, name, Sourced(middle, "assumption: the climate grid at the middle of the country"))
            anywhere = tables.get("zone_climates", "temperate_wet", column=name).value
            invented |= fill(sites, name, Sourced(anywhere, "assumption: a temperate wet climate"))
    message = "No coordinates or climate, so the median of the region's or the country's other sites is used."
    problems.add("info", "climate_borrowed", sites[borrowed & ~invented], "latitude", message)
    message = "Nothing tells this site's climate, so one was assumed. Give coordinates, or temperature and rain."
    problems.add("warning", "climate_assumed", sites[invented], "latitude", message)


def _mexico_region(sites: pd.DataFrame, own_rain: Array, tables: Tables) -> None:
    """A state that the manual places keeps its region. In the others a site's own rain outranks the state's."""
    for state in tables.rows("mexico_states") if (sites["country"] == "MEX").any() else ():
        inside = equals(sites, "country", "MEX") & equals(sites, "region", state["state"])
        fill(
            sites,
            "mexico_region",
            Sourced(state["region"], state["source"]),
            inside & (bool(state["published"]) | ~own_rain),
        )
    limits = [tables.assumption(f"mexico_region_{region}_from_mm").value for region in (1, 2, 3, 4)]
    region = 1.0 + sum(num(sites, "precipitation_mm") < limit for limit in limits)
    fill(sites, "mexico_region", Sourced(region, "assumption: by the site's rain"))


def settle(sites: pd.DataFrame, tables: Tables, problems: Problems) -> None:
    own_rain = known(sites, "precipitation_mm")
    _weather(sites, tables, problems)
    temperature, rain, pet = (num(sites, name) for name in VARIABLES)
    tropical = temperature > TROPICAL_ABOVE_C
    wet = np.where(tropical, rain >= TROPICAL_WET_FROM_MM, rain > pet)
    zone = pd.Series(ZONES, dtype="str").take(2 * tropical + wet)
    fill(sites, "climate_zone", Sourced(zone, "derived: the IPCC rule on temperature, rain and PET"))
    _mexico_region(sites, own_rain, tables)
