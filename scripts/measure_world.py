"""Measure how far the IPCC's defaults are from the official totals, for docs/validation.md: `make figures`.

LFGPIPE_DATA must name a folder with unfccc/official_totals.csv. Every result from the defaults quotes the headline's
row, which this script writes to OUTPUT_CSV. The bundled copy is data/geo/waste_defaults_accuracy.csv.

Usage: measure_world.py [OUTPUT_CSV]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from lfgpipe.results.reading import Results
from lfgpipe.results.summary import OFFICIAL_FROM_YEAR

SOURCE = (
    "lfgpipe's scripts/measure_world.py, against the methane from solid waste disposal that each country reported to "
    "the UNFCCC for its latest year from {first_year} to {last_year}"
)
ERRORS = f"""
SELECT
    model, count(*) AS countries, median(abs(ratio - 1)) AS median_abs_error_fraction, median(ratio) AS median_ratio,
    quantile_cont(ratio, 0.1) AS ratio_p10, quantile_cont(ratio, 0.9) AS ratio_p90,
    avg((ch4_official_t BETWEEN p2_5 AND p97_5)::INTEGER) AS within_range_fraction,
    avg((ratio BETWEEN 0.5 AND 2)::INTEGER) AS within_factor_2, min(ratio) AS lowest, max(ratio) AS highest,
    min(year) AS first_year, max(year) AS last_year
FROM (
    FROM official_comparison WHERE year >= {OFFICIAL_FROM_YEAR} AND ratio IS NOT NULL
    QUALIFY year = max(year) OVER (PARTITION BY country)
)
LEFT JOIN (
    FROM national_uncertainty WHERE scenario = 'baseline' AND quantity = 'ch4_emitted_t'
) USING (country, model, year)
GROUP BY model
ORDER BY model
"""


def main(output: str | None = None) -> None:
    official = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA.")) / "unfccc" / "official_totals.csv"
    with tempfile.TemporaryDirectory() as out:
        command = ["lfgpipe", "run", "world", "--out", out, "--set", f"official_totals={official}"]
        subprocess.run([sys.executable, "-m", *command], check=True)
        with Results(Path(out)) as results:
            errors, headline = results.query(ERRORS).round(3).set_index("model"), results.headline
    print(errors.to_string())
    if output:
        source = SOURCE.format_map(errors.to_dict("index")[headline])
        stored = errors.loc[[headline], :"within_range_fraction"].assign(source=source)
        stored.to_csv(output, lineterminator="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
