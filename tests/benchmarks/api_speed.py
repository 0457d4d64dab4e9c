"""Time the Python API of whichever lfgpipe this Python imports, and print the CPU seconds of warm calls as JSON.

    python tests/benchmarks/api_speed.py [LMOP workbook]

The workbook is by default lmop/2024-09.xlsx in the folder that LFGPIPE_DATA names. Without one, only
`project_site` is timed. It uses only the public names, so that it also runs against an earlier release.
"""

import json
import os
import statistics
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

import lfgpipe

RATE = {"annual_waste_t": 1e5, "annual_waste_year": 2020, "open_year": 1995, "latitude": 41.9, "longitude": -87.9}
RECORDS = {"waste": {year: 1e5 + 1e3 * (year - 1990) for year in range(1990, 2021)}}
CLIMATE = {"temperature_c": 12, "precipitation_mm": 900}
SITES = {
    "rate": RATE,
    "rate_with_country": RATE | {"country": "USA"},
    "waste": RECORDS,
    "waste_with_country_and_climate": RECORDS | CLIMATE | {"country": "USA"},
}
SHORT_TON_T = 0.90718474
# LMOP's header → the native column, and the factor to its unit
COLUMNS = {
    "Landfill ID": ("site_id", None),
    "Landfill Name": ("name", None),
    "State": ("region", None),
    "Latitude": ("latitude", 1),
    "Longitude": ("longitude", 1),
    "Year Landfill Opened": ("open_year", 1),
    "Landfill Closure Year": ("close_year", 1),
    "Current Landfill Status": ("status", None),
    "Current Landfill Area (acres)": ("area_ha", 0.40468564224),
    "Current Landfill Depth (feet)": ("depth_m", 0.3048),
    "Landfill Design Capacity (tons)": ("design_capacity_t", SHORT_TON_T),
    "Waste in Place (tons)": ("waste_in_place_t", SHORT_TON_T),
    "Waste in Place Year": ("waste_in_place_year", 1),
    "Annual Waste Acceptance Rate (tons per year)": ("annual_waste_t", SHORT_TON_T),
    "Annual Waste Acceptance Year": ("annual_waste_year", 1),
    "LFG Collection System In Place?": ("has_collection", None),
}


def us_sites(workbook):
    """The US list in native columns."""
    sheets = pd.read_excel(workbook, sheet_name=None, engine="calamine")
    rows = next(sheet for sheet in sheets.values() if "Landfill ID" in sheet)
    columns = {
        name: rows[header] if factor is None else pd.to_numeric(rows[header], errors="coerce") * factor
        for header, (name, factor) in COLUMNS.items()
        if header in rows
    }
    return pd.DataFrame(columns).replace({"has_collection": {"Shutdown": "no"}}).assign(site_type="managed")


def median_seconds(call, repeats):
    call()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return round(statistics.median(times), 5)


def main(arguments):
    warnings.simplefilter("ignore")
    result = {
        "lfgpipe": str(Path(lfgpipe.__file__).parent),
        "project_site_s": {name: median_seconds(partial(lfgpipe.project_site, **s), 9) for name, s in SITES.items()},
    }
    workbook = Path(arguments[0]) if arguments else Path(os.environ.get("LFGPIPE_DATA", ""), "lmop", "2024-09.xlsx")
    if arguments or workbook.exists():
        sites = us_sites(workbook)
        call = partial(lfgpipe.project, sites, country="USA", models="ipcc_2006", strict=False)
        result |= {"us_sites": len(sites), "project_us_s": median_seconds(call, 5)}
    print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main(sys.argv[1:])
