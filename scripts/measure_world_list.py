"""Print the figures of docs/countries.md on the world's list of sites, with that page's own config: `make figures`.

LFGPIPE_DATA must name the folder of real inventories that the page describes.
"""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from measure_countries import lfgpipe, show

from lfgpipe.results.reading import Results

PAGE = Path(__file__).parent.parent / "docs" / "countries.md"
TOTAL = "SELECT count(*) AS countries, sum(ch4_emitted_t) AS ch4_emitted_t FROM national_totals WHERE year = 2022"
QUERIES = {
    "Emitted in 2022": TOTAL,
    "Sites": "SELECT first_record, count(*) AS sites FROM sites GROUP BY 1 ORDER BY 1",
    "Problems": "SELECT code, count(*) AS rows, count(DISTINCT site_id) AS sites FROM problems GROUP BY 1 ORDER BY 1",
    "Too much waste": "SELECT message FROM problems WHERE code = 'waste_per_head'",
}


def documented_config() -> str:
    section = PAGE.read_text(encoding="utf-8").partition("## The world")[2]
    return re.findall(r"```yaml\n(.*?)```", section, re.DOTALL)[0]


def measure(folder: Path) -> None:
    config, out = folder / "config.yaml", folder / "out"
    config.write_text(documented_config(), encoding="utf-8")
    lean = ["--set", "models=ipcc_2006", "--set", "uncertainty=false", "--set", "report=false", "--quiet"]
    lfgpipe("run", config, "--out", out, *lean)
    with Results(out) as results:
        for title, query in QUERIES.items():
            show(title, results.query(query))
    lfgpipe("run", config, "--out", out, *lean, "--set", "first_record=opening")
    with Results(out) as results:
        show("With first_record: opening", results.query(TOTAL))


if __name__ == "__main__":
    data = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA."))
    with tempfile.TemporaryDirectory() as temporary:
        measure(shutil.copytree(data / "lists" / "world", Path(temporary) / "world"))
