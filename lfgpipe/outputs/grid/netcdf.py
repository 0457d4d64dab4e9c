"""exports/emissions.nc, by the Climate and Forecast (CF) conventions."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from lfgpipe.config.schema import Grid
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.errors import InputError
from lfgpipe.outputs import notices
from lfgpipe.outputs.grid.grid_cells import EARTH_RADIUS_M, Axis, Cells
from lfgpipe.outputs.grid.points import RULE, as_points
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

MOST_VALUES = 250_000_000  # cells × years; a reader then needs 1 GB for the fluxes
BAND_CELLS = 1_000_000  # the most that are in memory at once
SECONDS_PER_DAY = 86_400
_SQL = sql.named("grid")
_FLUX = {
    "standard_name": "tendency_of_atmosphere_mass_content_of_methane_due_to_emission_from_waste_treatment_and_disposal",
    "long_name": "methane emitted from solid waste disposal sites",
    "units": "kg m-2 s-1",
    "cell_methods": "time: mean area: mean",
    "cell_measures": "area: cell_area",
    "comment": "The mean over the calendar year, which has 366 days in a leap year.",
}
_AREA = {"standard_name": "cell_area", "units": "m2", "comment": f"On a sphere of radius {EARTH_RADIUS_M} m."}
_TIME = {"standard_name": "time", "axis": "T", "calendar": "standard"}


def _points_by_year(results: Results, years: range) -> Iterator[pd.DataFrame]:
    """One year at a time, since a long list has too many points to hold for all years."""
    sites = results.query(_SQL["sites"])

    def emitted_t(year: int) -> pd.Series:
        rows = results.query(_SQL["report_year" if year == results.year else "other_year"], wanted=year)
        return sites["site_id"].map(rows.set_index("site_id")["ch4_emitted_t"])

    return (as_points(sites.assign(tonnes=emitted_t(year))) for year in years)


def _day_bounds(years: range) -> Array:
    """(year, 2): each year's start and end, in days from the start of the first."""
    new_years = (np.array(years)[:, None] + [0, 1] - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return np.asarray(new_years - new_years[0, 0]).astype(float)


def _coordinate(name: str, axis: Axis, standard_name: str, letter: str, units: str) -> dict[str, Any]:
    attributes = {"standard_name": standard_name, "units": units, "axis": letter, "bounds": f"{name}_bnds"}
    return {name: (name, axis.middles, attributes), f"{name}_bnds": ((name, "bnds"), axis.bounds)}


def _attributes(results: Results) -> dict[str, str]:
    version = f"lfgpipe {results.record['lfgpipe_version']}"
    return {
        "Conventions": "CF-1.8",
        "title": results.config.title or f"Landfill methane: {results.config.name}",
        "source": f"{version}, model {results.headline}, baseline",
        # No date, so that a rerun gives the same bytes.
        "history": f"Written by {version} from the run '{results.config.name}'",
        "comment": RULE,
        "acknowledgement": notices.acknowledgement(),
    }


def _survey(results: Results, degrees: float, years: range) -> tuple[Cells, list[float], list[float]]:
    """The cells around the emissions of all years, and each year's total and spread tonnes."""
    corners, total_t, spread_t = [], [], []
    for points in _points_by_year(results, years):
        corners.append(points[["latitude", "longitude"]].astype(float).agg(["min", "max"]))
        total_t.append(points["tonnes"].sum())
        spread_t.append(points["tonnes"][points["is_spread"].astype(bool)].sum())
    cells = Cells.around(pd.concat(corners).dropna(), degrees)
    if len(years) * np.prod(cells.shape, dtype=float) > MOST_VALUES:
        size = f"{cells.shape[0]:,} × {cells.shape[1]:,} cells in {len(years)} years"
        raise InputError(
            f"`grid`: {size} are more than {MOST_VALUES:,} values. Give larger `degrees` or fewer `years`."
        )
    return cells, total_t, spread_t


def _add_maps(file: netCDF4.Dataset, results: Results, cells: Cells, years: range) -> None:
    """Add the fluxes and the areas band by band. Each band is one compressed chunk, which is written once."""
    rows, columns = cells.shape
    height = min(max(BAND_CELLS // columns, 1), rows)
    flux = file.createVariable("emi_ch4", "f4", ("time", "lat", "lon"), zlib=True, chunksizes=(1, height, columns))
    area = file.createVariable("cell_area", "f8", ("lat", "lon"), zlib=True, chunksizes=(height, columns))
    flux.setncatts(_FLUX)
    area.setncatts(_AREA)
    for positions, band in cells.bands(height):
        area[positions] = band.area_m2
    seconds = np.diff(_day_bounds(years))[:, 0] * SECONDS_PER_DAY
    for index, points in enumerate(_points_by_year(results, years)):
        for positions, band in cells.bands(height):
            flux[index, positions] = band.tonnes(points) * 1000 / band.area_m2 / seconds[index]


def write_grid(results: Results, grid: Grid, path: Path) -> None:
    """Write the years and the cells that `grid` asks for.

    Raises InputError if some emission has no place, or if the grid would be too large.
    """
    first, last = grid.years or (results.year, results.year)
    years = range(first, last + 1)
    cells, total_t, spread_t = _survey(results, grid.degrees, years)
    days, yearly = _day_bounds(years), {"units": "t", "cell_methods": "time: sum"}
    # HEMCO adds a day to an epoch of 1900, and then takes the flux of the year before.
    time = _TIME | {"units": f"days since {first}-01-01 00:00:00", "bounds": "time_bnds"}
    variables = {
        "total_ch4": ("time", total_t, yearly | {"long_name": "methane emitted in all cells"}),
        "spread_ch4": ("time", spread_t, yearly | {"long_name": "the part of total_ch4 that has no place of its own"}),
        "time": ("time", days[:, 0], time),
        "time_bnds": (("time", "bnds"), days),
        **_coordinate("lat", cells.latitude, "latitude", "Y", "degrees_north"),
        **_coordinate("lon", cells.longitude, "longitude", "X", "degrees_east"),
    }
    encoding = {name: {"_FillValue": None} for name in variables}
    data = xr.Dataset(variables, attrs=_attributes(results))
    data.to_netcdf(path, engine="netcdf4", format="NETCDF4_CLASSIC", encoding=encoding)
    with netCDF4.Dataset(path, "a") as file:
        _add_maps(file, results, cells, years)
