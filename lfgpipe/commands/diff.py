"""lfgpipe diff"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from lfgpipe.analysis.recalculation import CAUSES, SiteSeries, split_change
from lfgpipe.base.errors import InputError, suggestion
from lfgpipe.commands.terminal import amount, say, table
from lfgpipe.config.load import validated
from lfgpipe.config.reading import ReadOptions
from lfgpipe.config.schema import ModelChoice
from lfgpipe.gas.balance import Balance
from lfgpipe.models import MODELS
from lfgpipe.report.exports import write_csv
from lfgpipe.run import direct, record
from lfgpipe.run.settings import Resolved
from lfgpipe.store.results import Results

QUANTITIES = (*Balance._fields, "co2e_t")
# The config keys that say what the data is. The others that change a number are the method.
DATA_FILES = ("sites", "waste", "gas", "cells", "national_waste")
DATA_KEYS = (*DATA_FILES, "read", "strict")
METHOD_KEYS = (
    "country", "data_year", "recovery", "ipcc_collection_efficiency", "defaults", "countries", "changes", "assumptions",
)  # fmt: skip
# These say what is shown. They move a figure only where the list leaves something to them, such as its date.
PRESENTATION_KEYS = ("report_year", "years")


def _model(results: Results, label: str | None) -> ModelChoice:
    runs = {run.label: run for run in results.config.models}
    if (label := label or results.headline) not in runs:
        raise InputError(f"--model: '{label}' was not run in both. {suggestion(label, runs)}")
    return runs[label]


def _method(results: Results, model: ModelChoice, quantity: str) -> dict[str, object]:
    tables = {
        role: entry["sha256"]
        for role, entry in results.record["inputs"].items()
        if role.startswith(("tables.", "calibration"))
    }
    return {key: getattr(results.config, key) for key in METHOD_KEYS} | {
        "model": (model.id, model.parameters),
        "gwp": results.summary["gwp"] if quantity == "co2e_t" else None,
        "parameter tables": (tables, results.record["table_hashes"]),
        "code": results.record["code_hash"],
    }


def _project(data: Results, method: Results, model: ModelChoice, quantity: str, years: list[int]) -> SiteSeries:
    """One folder's inputs under another's method, by the installed code."""
    inputs = record.recorded_config(data.record, data.folder)
    config = record.recorded_config(method.record, method.folder) | {key: inputs[key] for key in DATA_KEYS}
    # Only this model, so that another's demands on the data cannot stop the projection.
    config |= {
        "models": [model.model_dump()],
        "uncertainty": False,
        "official_totals": None,
        "reported_emissions": None,
    }
    checked = validated(config, str(method.folder), MODELS)
    if lost := [file for file in checked.files.values() if not Path(file).is_file()]:
        raise InputError(f"{lost[0]}: missing from the result folder, and needed here. Restore it.")
    resolved = Resolved.of(checked)
    factor = resolved.gwp.value if quantity == "co2e_t" else 1
    parts = []
    for run in direct.model_runs(resolved, direct.read_and_assign(resolved)[1], model):
        values = getattr(run.balance(), quantity.replace("co2e_t", "ch4_emitted_t")) * factor
        parts.append(pd.DataFrame(values[years - run.block.years[0]].T, run.block.sites.text("site_id"), years))
    return pd.concat(parts)


def _series(results: Results, model: ModelChoice, quantity: str, years: list[int], country: str | None) -> SiteSeries:
    """As stored where the site years were kept, and else projected again."""
    rows = results.connection.sql(
        f"SELECT site_id, year, {quantity} FROM site_years "
        "WHERE scenario = 'baseline' AND model = ? AND year BETWEEN ? AND ?",
        params=[model.label, years[0], years[-1]],
    ).to_arrow_table()
    if len(rows):
        series = rows.to_pandas().pivot(index="site_id", columns="year", values=quantity)
    else:
        series = _project(results, results, model, quantity, years)
        stored = results.query(
            f"SELECT sum({quantity}) FROM national_totals WHERE scenario = 'baseline' AND model = $m AND year "
            "BETWEEN $a AND $b",
            m=model.label,
            a=years[0],
            b=years[-1],
        ).iloc[0, 0]
        if abs(series.to_numpy().sum() - stored) > 1e-9 * stored:
            raise InputError(
                f"{results.folder}: it keeps no site years of {model.label}, "
                "and this lfgpipe gives other totals. Run it again with `keep_site_years: all`."
            )
    if country:
        return series[
            series.index.isin(
                results.query("SELECT site_id FROM sites WHERE country = $c", c=country.upper())["site_id"]
            )
        ]
    return series


def _data(results: Results) -> tuple[dict[str, str], dict[str, ReadOptions]]:
    """The input files by their content, and how they are read."""
    files = {role: entry["sha256"] for role, entry in results.record["inputs"].items() if role in DATA_FILES}
    return files, {role: reading for role, reading in results.config.read.items() if role in files}


def _differ(one: SiteSeries, other: SiteSeries) -> bool:
    both = one.index.intersection(other.index)
    return not np.allclose(one.loc[both], other.loc[both], rtol=1e-9, atol=0)


def diff(
    old_folder: Path,
    new_folder: Path,
    label: str | None,
    quantity: str,
    country: str | None,
    to: Path | None,
    as_json: bool,
) -> None:
    if quantity not in QUANTITIES:
        raise InputError(f"--quantity: '{quantity}' is unknown. {suggestion(quantity, QUANTITIES)}")
    old, new = Results(old_folder), Results(new_folder)
    first, last = (end(r.config.years[i] for r in (old, new)) for i, end in enumerate((max, min)))
    if not (years := list(range(first, last + 1))):
        raise InputError("The two runs report no year in common. Run one again with other `years`.")
    old_model, new_model = _model(old, label), _model(new, label)
    before, after = (
        _series(old, old_model, quantity, years, country),
        _series(new, new_model, quantity, years, country),
    )
    if before.empty and after.empty:
        raise InputError(f"--country: neither run has a site in '{country}'. Give an ISO3 code that one has.")
    old_method, new_method = _method(old, old_model, quantity), _method(new, new_model, quantity)
    changed = [key for key in old_method if old_method[key] != new_method[key]]
    shown_otherwise = [key for key in PRESENTATION_KEYS if getattr(old.config, key) != getattr(new.config, key)]
    same_data = _data(old) == _data(new)
    if same_data:
        between = after
    else:
        between = _project(old, new, new_model, quantity, years) if changed or shown_otherwise else before
    if not changed and _differ(before, between):
        changed = shown_otherwise or ["other settings or libraries"]
    notes = [f"The method differs in: {', '.join(changed)}."] if changed else ["The method is the same."]
    if changed and not same_data and new_method["code"] != record.code_hash():
        notes.append(
            "The split between data and method was made with the installed code, which is not the newer run's."
        )

    year = min(max(new.year, first), last)
    by_year, by_site = split_change(before, between, after, year)
    names = pd.concat([r.query("SELECT site_id, name FROM sites") for r in (new, old)]).drop_duplicates("site_id")
    by_site = by_site.merge(names, how="left").fillna({"name": ""})
    if to:
        to.mkdir(parents=True, exist_ok=True)
        for name, rows in (("by_year", by_year), ("by_site", by_site)):
            write_csv(to / f"diff_{name}.csv", list(rows), [rows])
    if as_json:
        facts = {
            "quantity": quantity,
            "old_model": old_model.label,
            "new_model": new_model.label,
            "method_changes": changed,
        }
        print(
            json.dumps(
                facts
                | {
                    "years": by_year.to_dict("records"),
                    "site_year": year,
                    "sites": by_site.head(100).to_dict("records"),
                },
                indent=2,
            )
        )
        return
    counts = [len(a.index.difference(b.index)) for a, b in ((after, before), (before, after))]
    say(f"{quantity}: {old_folder} ({old_model.label}) → {new_folder} ({new_model.label})")
    say(f"{counts[0]:,} sites added, {counts[1]:,} removed. {' '.join(notes)}", "")
    columns = ["old", *CAUSES, "change", "new"]
    shown = by_year[by_year["year"].between(year - 10, year) | (by_year["year"] % 10 == 0)]
    table(
        ["year", *(c.replace("_", " ") for c in columns)],
        ([str(r["year"]), *(amount(r[c]) for c in columns)] for r in shown.to_dict("records")),
    )
    say("", f"Sites that moved most in {year}" if len(by_site) else f"No site moved in {year}.")
    if len(by_site):
        rows = (
            [
                r["site_id"],
                r["name"][:40],
                r["cause"].replace("_", " "),
                *(amount(r[c]) for c in ("old", "new", "change")),
            ]
            for r in by_site.head(10).to_dict("records")
        )
        table(["site", "name", "main cause", "old", "new", "change"], rows, left=(0, 1, 2))
    say(
        "",
        f"Wrote diff_by_year.csv and diff_by_site.csv to {to}"
        if to
        else "Rounded for display. --to FOLDER or --json gives every year in full.",
    )
