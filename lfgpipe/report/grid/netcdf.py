"""exports/emissions.nc, by the Climate and Forecast (CF) conventions."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lfgpipe.base.errors import InputError
from lfgpipe.base.frame import Array
from lfgpipe.config.schema import Grid
from lfgpipe.report.grid.cells import EARTH_RADIUS_M, Axis, Cells
from lfgpipe.report.grid.points import RULE, as_points
from lfgpipe.store import sql
from lfgpipe.store.results import Results

MOST_VALUES = 250_000_000  # cells × years; the fluxes then take 1 GB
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
_TIME = {"standard_name": "time", "axis": "T", "units": "days since 1900-01-01 00:00:00", "calendar": "standard"}


def _points_by_year(results: Results, years: range) -> list[pd.DataFrame]:
    sites = results.query(_SQL["sites"])

    def emitted_t(year: int) -> pd.Series:
        rows = results.query(_SQL["report_year" if year == results.year else "other_year"], wanted=year)
        return sites["site_id"].map(rows.set_index("site_id")["ch4_emitted_t"])

    return [as_points(sites.assign(tonnes=emitted_t(year))) for year in years]


def _days_since_1900(years: Array) -> Array:
    """Of 1 January."""
    return ((years - 1970).astype("datetime64[Y]") - np.datetime64("1900-01-01")).astype(float)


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
    }


def dataset(results: Results, degrees: float, years: range) -> xr.Dataset:
    """Raises InputError if some emission has no place, or if the grid would be too large."""
    by_year = _points_by_year(results, years)
    cells = Cells.around(pd.concat(by_year), degrees)
    if len(years) * np.prod(cells.shape, dtype=float) > MOST_VALUES:
        size = f"{cells.shape[0]:,} × {cells.shape[1]:,} cells in {len(years)} years"
        raise InputError(
            f"`grid`: {size} are more than {MOST_VALUES:,} values. Give larger `degrees` or fewer `years`."
        )

    days = _days_since_1900(np.array(years)[:, None] + [0, 1])
    flux = np.empty((len(years), *cells.shape), dtype=np.float32)
    for layer, points, (start, end) in zip(flux, by_year, days, strict=True):
        layer[:] = cells.tonnes(points) * 1000 / cells.area_m2 / ((end - start) * SECONDS_PER_DAY)
    total_t = [points["tonnes"].sum() for points in by_year]
    spread_t = [points["tonnes"][points["is_spread"].astype(bool)].sum() for points in by_year]
    yearly = {"units": "t", "cell_methods": "time: sum"}
    variables = {
        "emi_ch4": (("time", "lat", "lon"), flux, _FLUX),
        "cell_area": (("lat", "lon"), cells.area_m2, _AREA),
        "total_ch4": ("time", total_t, yearly | {"long_name": "methane emitted in all cells"}),
        "spread_ch4": ("time", spread_t, yearly | {"long_name": "the part of total_ch4 that has no place of its own"}),
        "time": ("time", days[:, 0], _TIME | {"bounds": "time_bnds"}),
        "time_bnds": (("time", "bnds"), days),
        **_coordinate("lat", cells.latitude, "latitude", "Y", "degrees_north"),
        **_coordinate("lon", cells.longitude, "longitude", "X", "degrees_east"),
    }
    return xr.Dataset(variables, attrs=_attributes(results))


def write_grid(results: Results, grid: Grid, path: Path) -> None:
    """Write the years and the cells that `grid` asks for."""
    first, last = grid.years or (results.year, results.year)
    data = dataset(results, grid.degrees, range(first, last + 1))
    encoding = {name: {"_FillValue": None, "zlib": name in ("emi_ch4", "cell_area")} for name in data.variables}
    data.to_netcdf(path, engine="netcdf4", format="NETCDF4_CLASSIC", encoding=encoding)
