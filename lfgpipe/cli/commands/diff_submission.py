"""lfgpipe diff SUBMISSION RESULTS: a run against the figures of a table 5.A, year by year."""

import json
from pathlib import Path

import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.columns import RECOVERY
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.inputs.files.formats import open_file
from lfgpipe.inputs.national.submissions.submission_reader import SUBMITTED, read_submission
from lfgpipe.outputs.exports import write_csv
from lfgpipe.outputs.terminal.printing import amount, say, table
from lfgpipe.results.reading import Results

QUANTITIES = ("ch4_emitted_t", "ch4_recovered_t")
_RUN = """
SELECT year, ch4_emitted_t, ch4_recovered_t, waste_t
FROM national_totals
JOIN (SELECT country, year, sum(waste_t) AS waste_t FROM category_activity GROUP BY ALL) USING (country, year)
WHERE scenario = 'baseline' AND model = $label AND country = $country ORDER BY year
"""


def _read(path: Path) -> dict[str, pd.DataFrame]:
    problems, reading = Problems(), ReadOptions()
    grids = open_file(path, path.name, reading, "read.official_totals")
    content = read_submission(grids, "official_totals", path.name, reading, problems)
    if content is None:
        raise InputError(
            f"{path}: neither a result folder nor a table 5.A. "
            'The manual lists the forms of that table under "Reporting to the UNFCCC".'
        )
    if problems.has("error"):
        raise InputError(*sentences(problems.frame("error")))
    return content.tables


def _country(results: Results, submitted: pd.DataFrame, asked_for: str | None) -> str:
    """The one country that the run, the table and `--country` have in common. A table that names none fits any."""
    in_run = set(results.query("SELECT DISTINCT country FROM national_totals")["country"])
    stated = set(submitted["country"].dropna())
    common = in_run & (stated or in_run) & ({asked_for.upper()} if asked_for else in_run)
    if len(common) > 1:
        raise InputError("The run has several countries that the table may be of. Choose one with --country.")
    if not common:
        of_run, of_table = (", ".join(sorted(codes)[:5]) for codes in (in_run, stated))
        raise InputError(
            f"The run is of {of_run}, and the table of {of_table or 'no stated country'}"
            f"{f'; --country is {asked_for}' if asked_for else ''}. Name a run and a table of the same country."
        )
    return common.pop()


def _submitted_by_year(tables: dict[str, pd.DataFrame], country: str) -> pd.DataFrame:
    rows, totals = (
        each[each["country"].fillna(country) == country] for each in (tables[SUBMITTED], tables["official_totals"])
    )
    amounts = rows.assign(ch4_recovered_t=rows[list(RECOVERY)].sum(axis=1, min_count=1))
    by_year = amounts.groupby("year")[["waste_t", "ch4_recovered_t"]].sum(min_count=1)
    return by_year.join(totals.set_index("year")["ch4_emitted_t"]).rename(index=int)


def _compared(old: pd.DataFrame, new: pd.DataFrame, quantity: str) -> pd.DataFrame:
    years = old.index.intersection(new.index)
    if years.empty:
        raise InputError("The table and the run have no year in common. Run it again with other `years`.")
    old, new = old.loc[years], new.loc[years, old.columns]
    # A figure that went through the model and back can differ in its last bits.
    change = (new - old).mask((new - old).abs() <= 1e-9 * old, 0)
    columns = {
        "old": old[quantity],
        "change": change[quantity],
        "new": new[quantity],
        "change_fraction": change[quantity] / old[quantity].where(old[quantity] > 0),
        "waste_change_t": change["waste_t"],
        "recovery_change_t": change["ch4_recovered_t"],
    }
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def _print(by_year: pd.DataFrame) -> None:
    rows = (
        [
            str(row["year"]),
            *(amount(row[name]) for name in ("old", "new", "change")),
            "" if pd.isna(row["change_fraction"]) else f"{row['change_fraction']:+.1%}",
            *(amount(row[name]) for name in ("waste_change_t", "recovery_change_t")),
        ]
        for row in by_year.to_dict("records")
    )
    table(["year", "submitted", "run", "change", "%", "waste revised (t)", "recovery revised (t)"], rows)
    say(
        "",
        "A table does not hold its method, so the change is not split by cause. Where no waste or recovery was "
        "revised up to a year, its change comes from the method and from the waste before the table's first year.",
    )


def diff_submission(
    path: Path, folder: Path, label: str | None, quantity: str, country: str | None, to: Path | None, as_json: bool
) -> None:
    """Print the change from the submitted figure in each year, beside the revisions of waste and recovery."""
    if quantity not in QUANTITIES:
        raise InputError(f"--quantity: table 5.A does not hold '{quantity}'. Use {' or '.join(QUANTITIES)}.")
    tables = _read(path)
    with Results(folder) as results:
        label, labels = label or results.headline, [choice.label for choice in results.config.models]
        if label not in labels:
            raise InputError(f"--model: '{label}' was not run. {suggestion(label, labels)}")
        country = _country(results, tables[SUBMITTED], country)
        run = results.query(_RUN, label=label, country=country).set_index("year")
    by_year = _compared(_submitted_by_year(tables, country), run, quantity)
    if to:
        to.mkdir(parents=True, exist_ok=True)
        write_csv(to / "diff_by_year.csv", list(by_year), [by_year])
    if as_json:
        years = by_year.astype(object).where(by_year.notna(), None).to_dict("records")
        print(json.dumps({"quantity": quantity, "country": country, "new_model": label, "years": years}, indent=2))
        return
    say(f"{quantity} of {country}: {path} (as submitted) → {folder} ({label})", "")
    _print(by_year)
    if to:
        say("", f"Wrote diff_by_year.csv to {to}")
