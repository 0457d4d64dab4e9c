"""lfgpipe diff"""

import json
from pathlib import Path

import pandas as pd

from lfgpipe.cli.commands.diff_submission import diff_submission
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.evaluation.recalculation import CAUSES, split_change
from lfgpipe.gas.solve import Balance
from lfgpipe.outputs.exports import write_csv
from lfgpipe.outputs.terminal.printing import amount, say, table
from lfgpipe.results.reading import Results
from lfgpipe.run.comparison_of_runs import Recalculation, Side, common_years, recalculate

QUANTITIES = (*Balance._fields, "co2e_t")


def _with_names(by_site: pd.DataFrame, *newest_first: Results) -> pd.DataFrame:
    names = pd.concat([results.query("SELECT site_id, name FROM sites") for results in newest_first])
    return by_site.merge(names.drop_duplicates("site_id"), how="left").fillna({"name": ""})


def _print_causes(found: Recalculation) -> None:
    added = found.after.index.difference(found.before.index)
    removed = found.before.index.difference(found.after.index)
    sentences = [f"{len(added):,} sites added, {len(removed):,} removed."]
    if found.method_changes:
        sentences.append(f"The method differs in: {', '.join(found.method_changes)}.")
    else:
        sentences.append("The method is the same.")
    if found.split_by_other_code:
        sentences.append(
            "The split between data and method was made with the installed code, which is not the newer run's."
        )
    say(" ".join(sentences), "")


def _print_years(by_year: pd.DataFrame, year: int) -> None:
    """The ten years up to `year`, and every tenth of the others."""
    columns = ["old", *CAUSES, "change", "new"]
    shown = by_year[by_year["year"].between(year - 10, year) | (by_year["year"] % 10 == 0)]
    rows = ([str(row["year"]), *(amount(row[name]) for name in columns)] for row in shown.to_dict("records"))
    table(["year", *(name.replace("_", " ") for name in columns)], rows)


def _print_sites(by_site: pd.DataFrame, year: int) -> None:
    if by_site.empty:
        say("", f"No site moved in {year}.")
        return
    say("", f"Sites that moved most in {year}")
    amounts = ["old", "new", "change"]
    rows = (
        [site["site_id"], site["name"][:40], site["cause"].replace("_", " "), *(amount(site[n]) for n in amounts)]
        for site in by_site.head(10).to_dict("records")
    )
    table(["site", "name", "main cause", *amounts], rows, left=(0, 1, 2))


def diff(
    old_folder: Path,
    new_folder: Path,
    label: str | None,
    quantity: str,
    country: str | None,
    to: Path | None,
    as_json: bool,
) -> None:
    """Print the change in one quantity by year and cause, and the sites that moved most."""
    if old_folder.is_file():
        diff_submission(old_folder, new_folder, label, quantity, country, to, as_json)
        return
    if new_folder.is_file():
        raise InputError(f"{new_folder}: not a result folder. A submitted table goes first: lfgpipe diff FILE FOLDER.")
    if quantity not in QUANTITIES:
        raise InputError(f"--quantity: '{quantity}' is unknown. {suggestion(quantity, QUANTITIES)}")
    old_results, new_results = Results(old_folder), Results(new_folder)
    years = common_years(old_results, new_results)
    old, new = (Side.of(results, label, quantity, years) for results in (old_results, new_results))
    found = recalculate(old, new, country)

    year = min(max(new_results.year, years[0]), years[-1])
    by_year, by_site = split_change(found.before, found.between, found.after, year)
    by_site = _with_names(by_site, new_results, old_results)
    if to:
        to.mkdir(parents=True, exist_ok=True)
        for name, rows in (("by_year", by_year), ("by_site", by_site)):
            write_csv(to / f"diff_{name}.csv", list(rows), [rows])

    if as_json:
        outcome = {
            "quantity": quantity,
            "old_model": old.model.label,
            "new_model": new.model.label,
            "method_changes": found.method_changes,
            "years": by_year.to_dict("records"),
            "site_year": year,
            "sites": by_site.head(100).to_dict("records"),
        }
        print(json.dumps(outcome, indent=2))
        return
    say(f"{quantity}: {old_folder} ({old.model.label}) → {new_folder} ({new.model.label})")
    _print_causes(found)
    _print_years(by_year, year)
    _print_sites(by_site, year)
    if to:
        say("", f"Wrote diff_by_year.csv and diff_by_site.csv to {to}")
    else:
        say("", "Rounded for display. --to FOLDER or --json gives every year in full.")
