"""summary.xlsx"""

from pathlib import Path

import pandas as pd

from lfgpipe.models import MODELS
from lfgpipe.outputs.charts.country_charts import country_rows
from lfgpipe.outputs.excel.sheets import Book
from lfgpipe.outputs.wording import correction_words, evidence_words, headline_words
from lfgpipe.outputs.wording.run_words import problem_title
from lfgpipe.results import sql
from lfgpipe.results.facts import Facts
from lfgpipe.results.reading import Results

MOST_ROWS = 50_000
_KEPT_IF_EMPTY = ("Totals", "Regions", "Comparison", "Sites", "Assumptions", "Problems")
_HEADINGS = {
    "stored_carbon_t": "Carbon stored in the year (t)",
    "stored_to_date_t": "Carbon stored to date (t)",
    "stored_wood_products_t": "In wood products, in the year (t)",
    "wood_products_to_date_t": "In wood products, to date (t)",
    "ch4_emitted_p2_5_t": "2.5th percentile (t)",
    "ch4_emitted_p97_5_t": "97.5th percentile (t)",
    "ch4_per_head_kg": "CH4 per head (kg)",
}


def _basis(facts: Facts) -> dict[str, str]:
    if not (sites := facts.site_list):
        return {"Waste": headline_words.series_waste_words(facts)}
    return {
        "Sites": f"{sites.listed:,} listed, {sites.modelled:,} modelled, {sites.left_out:,} left out",
        "Waste estimated": f"{facts.waste.estimated_fraction:.0%}",
    }


def _about(results: Results, sheets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The first sheet: what the run was, and which sheets are cut short."""
    summary = results.summary
    about = {
        "Inventory": results.config.title or summary["name"],
        "Report year": summary["report_year"],
        "Headline model": results.headline,
        "Method": results.facts.model_titles[results.headline],
        "GWP of methane": f"{summary['gwp']:g} ({summary['gwp_basis']})",
        **({"Caution": caution} if (caution := headline_words.starting_point(results.facts)) else {}),
        **({"Accuracy": accuracy} if (accuracy := headline_words.defaults_accuracy(results.facts)) else {}),
        **({"Caution on the model": results.facts.caution} if results.facts.caution else {}),
        **({"Tier": tiers} if (tiers := headline_words.tier_words(results.facts)) else {}),
        **_basis(results.facts),
        **({"Corrections": corrections} if (corrections := correction_words.count(results)) else {}),
        "Units": "t is metric tonnes; methane and CO2e are per year unless cumulative",
        "Made by": f"lfgpipe {results.record['lfgpipe_version']}, code {results.record['code_hash'][:12]}",
    }
    if sheets["Comparison"]["median_abs_error_fraction"].notna().any():
        assumed = evidence_words.scored_efficiency(results.facts, results.headline)
        about["Error at meters"] = f"In the sheet Comparison, the headline model's median error assumes {assumed}"
    about |= {
        f"Sheet {t}": f"Cut at {MOST_ROWS:,} rows; lfg.duckdb has them all"
        for t, rows in sheets.items()
        if len(rows) > MOST_ROWS
    }
    return pd.DataFrame({"item": list(about), "text": list(map(str, about.values()))})


def _problems(results: Results) -> pd.DataFrame:
    """Each cause once for each site. A table too long for the sheet stays as it is: merging it takes much memory."""
    rows = results.query(f"FROM problems LIMIT {MOST_ROWS + 1}")
    if len(rows) <= MOST_ROWS:
        queries = sql.named("causes")
        rows = results.query(f"WITH causes AS ({queries['without_follow_ons']})\n{queries['merged']}")
    return rows.assign(finding=rows["code"].map(problem_title))


def write_workbook(results: Results, path: Path) -> None:
    """Write a sheet for each query of workbook.sql, and one of the problems."""
    countries = [] if results.facts.only_country else country_rows(results)
    sheets = {"Countries": pd.DataFrame(countries).dropna(axis="columns", how="all")}
    for name, query in sql.named("workbook").items():
        sheets[name.replace("_", " ")] = results.query(f"{query} LIMIT {MOST_ROWS + 1}")
    if not MODELS[results.config.headline.modelled_by.id].has_tiers:
        del sheets["Tiers"]
    if len(sheets["Waste types"]) > MOST_ROWS:
        sheets["Waste types"] = results.query(sql.named("charts")["waste_types_of_all"])
    sheets["Problems"] = _problems(results)
    with Book(path) as book:
        book.table("About", _about(results, sheets))
        for title, rows in sheets.items():
            if len(rows) or title in _KEPT_IF_EMPTY:
                book.table(title, rows.head(MOST_ROWS), _HEADINGS)
