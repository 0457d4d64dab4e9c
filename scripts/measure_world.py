"""Print how far the IPCC's defaults are from the official totals, for docs/validation.md: `make figures`.

LFGPIPE_DATA must name a folder with unfccc/official_totals.csv.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from lfgpipe.results.reading import Results

ERRORS = """
SELECT model, count(*) AS countries, median(abs(ratio - 1)) AS median_error, median(ratio) AS median_ratio,
    avg((ratio BETWEEN 0.5 AND 2)::INTEGER) AS within_factor_2, min(ratio) AS lowest, max(ratio) AS highest
FROM (
    FROM official_comparison WHERE year >= 2005 AND ratio IS NOT NULL
    QUALIFY year = max(year) OVER (PARTITION BY country)
)
GROUP BY model
ORDER BY model
"""

if __name__ == "__main__":
    official = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA.")) / "unfccc" / "official_totals.csv"
    with tempfile.TemporaryDirectory() as out:
        command = ["lfgpipe", "run", "world", "--out", out, "--set", f"official_totals={official}"]
        subprocess.run([sys.executable, "-m", *command], check=True)
        with Results(Path(out)) as results:
            print(results.query(ERRORS).round(3).to_string(index=False))
