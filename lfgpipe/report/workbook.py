"""summary.xlsx"""

from pathlib import Path

import pandas as pd

from lfgpipe.report.sheets import Book
from lfgpipe.report.words import problem_title
from lfgpipe.store import sql
from lfgpipe.store.results import Results

MOST_ROWS = 50_000
_IF_ANY = ("Differences", "Gaps", "Reported", "Uncertainty", "Scenarios")  # sheets that are left out when empty


def _about(results: Results, sheets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The first sheet: what the run was, and which sheets are cut short."""
    summary = results.summary
    about = {
        "Inventory": results.config.title or summary["name"],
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
    sheets = {title: results.query(f"{query} LIMIT {MOST_ROWS + 1}") for title, query in sql.named("workbook").items()}
    sheets["Problems"] = _problems(results)
    with Book(path) as book:
        book.table("About", _about(results, sheets))
        for title, rows in sheets.items():
            if len(rows) or title not in _IF_ANY:
                book.table(title, rows.head(MOST_ROWS))
