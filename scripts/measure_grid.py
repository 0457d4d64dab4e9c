"""Compare the gridded US emissions of 2019 with EPA's, for docs/grid.md: `make figures`.

LFGPIPE_DATA must name a folder with lmop/, ghgrp_flight.xls and observed/epa_gridded_2019.nc.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measure_countries import us_files

SECONDS = 365 * 86_400
CH4_KG_PER_MOLECULE = 16.04e-3 / 6.02214e23


def epa_kt(path: Path) -> xr.DataArray:
    """EPA's fluxes are molecules a second on each cm², and its areas cm²."""
    data = xr.load_dataset(path).isel(time=0, drop=True)
    molecules = data["emi_ch4_5A1_Landfills_MSW"].astype(float) * data["grid_cell_area"] * SECONDS
    return molecules * CH4_KG_PER_MOLECULE / 1e6


def modelled_kt(data: Path, model: str, out: Path) -> xr.DataArray:
    settings = ["grid={years: [2019, 2019]}", f"models={model}", f"reported_emissions={data / 'ghgrp_flight.xls'}"]
    settings += ["uncertainty=false", "report=false", "exports=false"]
    command = ["run", "us", "--quiet", *us_files(data), "--out", out]
    subprocess.run([sys.executable, "-m", "lfgpipe", *command, *(f"--set={each}" for each in settings)], check=True)
    grid = xr.load_dataset(out / "exports" / "emissions.nc").isel(time=0, drop=True)
    return grid["emi_ch4"].astype(float) * grid["cell_area"] * SECONDS / 1e6


def compared(modelled: xr.DataArray, epa: xr.DataArray) -> dict[str, float]:
    inside = modelled.reindex_like(epa, method="nearest", tolerance=0.01, fill_value=0)
    figures = {"all kt": modelled.sum(), "inside EPA's grid kt": inside.sum(), "EPA's kt": epa.sum()}
    for cells in (1, 5):
        a, b = (each.coarsen(lat=cells, lon=cells).sum().to_numpy().ravel() for each in (inside, epa))
        either = (a > 0) | (b > 0)
        figures[f"correlation at {cells / 10}°"] = np.corrcoef(a[either], b[either])[0, 1]
        figures[f"common share at {cells / 10}°"] = np.minimum(a / a.sum(), b / b.sum()).sum()
    return {name: round(float(value), 2) for name, value in figures.items()}


if __name__ == "__main__":
    folder = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA."))
    epa = epa_kt(folder / "observed" / "epa_gridded_2019.nc")
    with tempfile.TemporaryDirectory() as scratch:
        runs = {"ghgrp_hh8": "ghgrp_hh8", "ghgrp_hh1": "ghgrp_hh1", "reported": "[reported, ghgrp_hh1]"}
        rows = {name: compared(modelled_kt(folder, models, Path(scratch, name)), epa) for name, models in runs.items()}
    print(pd.DataFrame(rows).to_string())
