"""summary.xlsx"""

from pathlib import Path

import pandas as pd

from lfgpipe.report.sheets import Book
from lfgpipe.store.results import Results

MOST_ROWS = 50_000
_SHEETS = {
    "Totals": "SELECT t.* FROM national_totals t JOIN models USING (model) ORDER BY scenario != 'baseline', scenario, position, country, year",
    "Regions": "SELECT * EXCLUDE (scenario, sites_outside_domain) FROM regional_totals WHERE scenario = 'baseline' AND model = $headline ORDER BY year != $year, country, region, year",
    "Comparison": """
        SELECT c.* EXCLUDE (scenario, sites_outside_domain), peak_year, cumulative_ch4_generated_t, median_abs_error_fraction
        FROM model_comparison c JOIN model_summary USING (scenario, country, model) LEFT JOIN model_skill USING (model)
        WHERE scenario = 'baseline' AND year = $year ORDER BY country, rank, model""",
    "Uncertainty": "FROM national_uncertainty WHERE quantity IN ('ch4_emitted_t', 'co2e_t') ORDER BY scenario, country, model, quantity, year",
    "Scenarios": "FROM scenario_totals WHERE model = $headline ORDER BY scenario, country, year",
    "Sites": """
        SELECT site_id, name, country, region, included, latitude, longitude, site_type, climate_zone, open_year, close_year,
            waste_in_place_t, annual_waste_t, year, ch4_generated_t, ch4_recovered_t, ch4_emitted_t, ch4_emitted_t * (SELECT gwp FROM run) AS co2e_t
        FROM sites LEFT JOIN (FROM site_comparison WHERE model = $headline) USING (site_id)
        ORDER BY ch4_emitted_t DESC NULLS LAST, site_id""",
    "Assumptions": """
        FROM (
            SELECT name AS parameter, value, NULL::BIGINT AS sites, source AS origin FROM assumptions
            UNION ALL
            SELECT parameter, CASE WHEN min(value) = max(value) THEN min(value) END, count(DISTINCT site_id), origin
            FROM parameters WHERE model = $headline GROUP BY parameter, origin
        ) ORDER BY sites IS NOT NULL, parameter, origin""",
    "Problems": "FROM problems",
}


def write_workbook(results: Results, path: Path) -> None:
    summary = results.summary
    sheets = {title: results.query(f"{query} LIMIT {MOST_ROWS + 1}") for title, query in _SHEETS.items()}
    about = {
        "Inventory": results.config["title"] or summary["name"],
        "Report year": summary["report_year"],
        "Headline model": results.headline,
        "GWP of methane": f"{summary['gwp']:g} ({summary['gwp_basis']})",
        "Sites": "{listed:,} listed, {modelled:,} modelled, {left_out:,} left out".format(**summary["sites"]),
        "Waste estimated": f"{summary['waste']['estimated_fraction']:.0%}",
        "Units": "t is metric tonnes; methane and CO2e are per year unless cumulative",
        "Made by": f"lfgpipe {results.record['lfgpipe_version']}, code {results.record['code_hash'][:12]}",
    }
    about |= {
        f"Sheet {t}": f"Cut at {MOST_ROWS:,} rows; lfg.duckdb has them all"
        for t, rows in sheets.items()
        if len(rows) > MOST_ROWS
    }
    book = Book(path)
    with book.file:
        book.table("About", pd.DataFrame({"item": list(about), "text": list(map(str, about.values()))}))
        for title, rows in sheets.items():
            if len(rows) or title not in ("Uncertainty", "Scenarios"):
                book.table(title, rows.head(MOST_ROWS))
