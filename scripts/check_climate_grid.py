"""Compare a climate grid with the 30-year normals of Peer et al. (1992), EPA-600/R-92-037, table 5.

Usage: check_climate_grid.py [GRID]
"""

import sys
from pathlib import Path

import pandas as pd

from lfgpipe.core.paths import DATA
from lfgpipe.sites.climate import GRID, from_grid

# The report names only each landfill's state. The towns and their coordinates are model-labelled: each is a guess
# from the state and the printed climate. Landfill 21 is left out because it has the same normals as landfill 20.
TOWNS = {
    1: ("Madison", 43.07, -89.40),
    2: ("Aurora", 41.76, -88.32),
    3: ("Philadelphia", 39.95, -75.17),
    4: ("Fort Lauderdale", 26.12, -80.14),
    5: ("Burbank", 34.18, -118.31),
    6: ("Sacramento", 38.58, -121.49),
    7: ("Raleigh", 35.78, -78.64),
    8: ("Atlanta", 33.75, -84.39),
    9: ("Jackson", 32.30, -90.18),
    10: ("Birmingham", 33.52, -86.81),
    11: ("Macon", 32.84, -83.63),
    12: ("Oregon City", 45.36, -122.61),
    13: ("Seattle", 47.61, -122.33),
    16: ("Poughkeepsie", 41.70, -73.92),
    17: ("Worcester", 42.26, -71.80),
    20: ("Detroit", 42.33, -83.05),
    22: ("Minneapolis", 44.98, -93.27),
    23: ("Denver", 39.74, -104.99),
    24: ("Dallas", 32.78, -96.80),
    25: ("Chicago", 41.88, -87.63),
}


def compare(grid: Path = GRID) -> pd.DataFrame:
    """A row for each landfill: the printed climate, the grid's, and the grid's error in °C and as a share."""
    rows = pd.DataFrame.from_dict(TOWNS, orient="index", columns=["town", "latitude", "longitude"])
    printed = pd.read_csv(DATA / "example" / "sites.csv", index_col="site_id")
    for name, unit in (("temperature_c", "c"), ("precipitation_mm", "mm")):
        rows[f"printed_{unit}"] = printed[name]
        rows[f"grid_{unit}"] = from_grid(name, rows["latitude"].to_numpy(), rows["longitude"].to_numpy(), grid)
    rows["temperature_error_c"] = rows["grid_c"] - rows["printed_c"]
    rows["rain_error"] = rows["grid_mm"] / rows["printed_mm"] - 1
    return rows


def main(grid: str | Path = GRID) -> None:
    rows = compare(Path(grid))
    print(rows.round(2).to_string())
    for name in ("temperature_error_c", "rain_error"):
        error = rows[name]
        size = error.abs()
        print(f"{name}: median {error.median():+.3f}, median absolute {size.median():.3f}, largest {size.max():.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
