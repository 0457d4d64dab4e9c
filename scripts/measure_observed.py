"""Compare the US inventory with aircraft and TROPOMI, for docs/validation.md: `make figures`.

LFGPIPE_DATA must name a folder with lmop/, ghgrp_flight.xls and the files of FILES under observed/.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure_countries import us_files

from lfgpipe.results.reading import Results

FILES = ("aircraft_sites.csv", "aircraft_days.csv", "tropomi_2019.csv")
MODELS = ["ghgrp_hh1", "ghgrp_hh8", "calibrated"]
SKILL = "SELECT source, coalesce(model, estimate) AS estimate, * EXCLUDE (source, model, estimate) FROM observed_skill"
RANGES = """
PIVOT (SELECT source, model, against_range FROM observed_comparison) ON against_range GROUP BY source, model
ORDER BY source, model
"""


def run(data: Path, out: Path) -> None:
    settings = {
        "observed_emissions": [str(data / "observed" / name) for name in FILES],
        "reported_emissions": str(data / "ghgrp_flight.xls"),
        "models": MODELS,
        "uncertainty": {"models": MODELS},
        "report": False,
        "exports": False,
    }
    command = ["run", "us", "--quiet", *us_files(data), "--out", out]
    options = (f"--set={key}={json.dumps(value)}" for key, value in settings.items())
    subprocess.run([sys.executable, "-m", "lfgpipe", *command, *options], check=True)


if __name__ == "__main__":
    folder = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA."))
    with tempfile.TemporaryDirectory() as scratch:
        run(folder, Path(scratch, "us"))
        with Results(Path(scratch, "us")) as results:
            print(*(results.query(query).round(2).to_string(index=False) for query in (SKILL, RANGES)), sep="\n\n")
