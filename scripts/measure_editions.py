"""Print the figures of docs/validation.md and docs/calibration.md on several editions of the US list.

LFGPIPE_DATA must name the folder of real inventories that docs/countries.md describes.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.cli.commands.calibrate import calibrate
from lfgpipe.config.load import load
from lfgpipe.config.schema import Config
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.models import MODELS
from lfgpipe.results.reading import Results
from lfgpipe.run import direct
from lfgpipe.run.launch.launcher import launch
from lfgpipe.run.settings import Resolved

KEY = ["site_id", "year"]


def config(editions: list[Path], **overrides: Any) -> Config:
    return load("us", {"sites": [str(file) for file in editions], "scenarios": {}} | overrides, MODELS)


def runs(settings: Config) -> Iterator[ModelRun]:
    resolved = Resolved.of(settings)
    return direct.model_runs(resolved, direct.read_and_assign(resolved)[1], settings.headline)


def long_form(run: ModelRun, values: np.ndarray) -> pd.Series:
    """From axes (year, site)."""
    return pd.Series(values.ravel(), pd.MultiIndex.from_product([run.block.years, run.block.sites.text("site_id")]))


def predicted(settings: Config) -> pd.DataFrame:
    """A run's waste in place, yearly waste and recovery, by site and year."""
    parts = []
    for run in runs(settings):
        waste_t = run.block.waste_t
        columns = {"in_place": waste_t.cumsum(axis=0), "rate": waste_t, "reading": run.baseline.sites.ch4_recovered_t}
        parts.append(pd.DataFrame({name: long_form(run, values) for name, values in columns.items()}))
    return pd.concat(parts).swaplevel().rename_axis(KEY)


def stated(edition: Path) -> dict[str, pd.Series]:
    """The figures above 0 to which the edition itself gives a year, by site and year."""
    tables = direct.read_and_assign(Resolved.of(config([edition])))[1].tables
    sites, gas = tables["sites"], tables["gas"]
    found = {"reading": gas[gas["dated"]].set_index(KEY)["ch4_recovered_t"]}
    for name, stem in (("in_place", "waste_in_place"), ("rate", "annual_waste")):
        dated = sites[sites[f"{stem}_year_origin"].isna()]
        found[name] = dated.set_index(["site_id", f"{stem}_year"])[f"{stem}_t"].rename_axis(KEY)
    return {name: figures[figures > 0] for name, figures in found.items()}


def scores(guess: pd.Series, truth: pd.Series) -> dict[str, float]:
    ratio = guess[truth.index] / truth
    error = (ratio - 1).abs()
    return {
        "figures": len(truth),
        "median error": error.median(),
        "90th percentile": error.quantile(0.9),
        "median ratio": ratio.median(),
        "ratio of totals": guess[truth.index].sum() / truth.sum(),
    }


def show(title: str, rows: pd.DataFrame) -> None:
    print(f"\n## {title}\n{rows.round(4).to_string(index=False)}", flush=True)


def trial(oldest: Path, middle: Path, newest: Path) -> None:
    """Predict the oldest edition's figures for the sites and years that neither later edition has."""
    truths, later = stated(oldest), [stated(middle), stated(newest)]
    cases = {"2024": [newest], "2023 and 2024": [middle, newest]}
    guesses = {case: predicted(config(editions, models="ghgrp_hh1")) for case, editions in cases.items()}
    rows = []
    for name, truth in truths.items():
        unseen = truth.index.difference(later[0][name].index).difference(later[1][name].index)
        unseen = unseen.intersection(guesses["2024"].index)
        rows += [{"of": name, "from": case} | scores(guess[name], truth[unseen]) for case, guess in guesses.items()]
    show("The 2021 edition, predicted", pd.DataFrame(rows))


def step_at_readings(editions: list[Path]) -> None:
    """The largest yearly step of `calibrated`, and how much of it comes from holding each reading until the next."""
    for chosen in (editions[-1:], editions):
        parts = []
        for run in runs(config(chosen, models="calibrated")):
            is_read = np.zeros(run.block.waste_t.shape, dtype=bool)
            is_read[run.block.systems.at] = True
            columns = run.baseline.sites._asdict() | {"is_read": is_read}
            parts.append(pd.DataFrame({name: long_form(run, values) for name, values in columns.items()}))
        rows = pd.concat(parts).unstack()
        emitted, generated, is_read = rows["ch4_emitted_t"], rows["ch4_generated_t"], rows["is_read"]
        held = rows["ch4_recovered_t"] / generated
        between = held.where(is_read).interpolate(limit_area="inside").fillna(held)
        # A tonne that is no longer recovered escapes, less the 10% that is oxidised and the 1% that slipped before.
        smooth = emitted + (0.89 * (held - between) * generated).fillna(0)
        figures = {"held": emitted.sum(axis=1).pct_change(), "interpolated": smooth.sum(axis=1).pct_change()}
        figures["readings"] = is_read.sum(axis=1)
        show(f"Yearly change with {len(chosen)} edition(s)", pd.DataFrame(figures).loc[2018:2023].reset_index())
    both = is_read.loc[2019] & is_read.loc[2021]
    sums = {name: rows[name].loc[[2019, 2021], both].sum(axis=1) for name in ("ch4_recovered_t", "ch4_generated_t")}
    show(f"At the {both.sum()} sites that were read in both years", pd.DataFrame(sums).reset_index())


def resampled_error(results: Results) -> np.ndarray:
    """The 95% range of the median error, by drawing the sites with replacement."""
    scored = "FROM meter_comparison WHERE dated AND ch4_metered_t > 0 AND waste_in_place_t > 0 ORDER BY site_id, year"
    rows = results.query(scored)
    errors = (rows["ch4_predicted_t"] / rows["ch4_metered_t"] - 1).abs().to_numpy()
    site, ids = pd.factorize(rows["site_id"])
    counts = np.random.default_rng(0).multinomial(len(ids), np.full(len(ids), 1 / len(ids)), size=1000)
    return np.quantile([np.median(np.repeat(errors, drawn[site])) for drawn in counts], [0.025, 0.975])


def skill(title: str, editions: list[Path], table: Path, scratch: Path) -> None:
    """The scores that a run gives the table, each by the coefficients that were fitted without the site."""
    lean = {"models": "calibrated", "uncertainty": False, "report": False, "exports": False}
    launch(config(editions, calibration=str(table), **lean), scratch / "run", cores=1)
    with Results(scratch / "run") as results:
        show(title, results.query("FROM model_skill"))
        print("95% of resampled sets of sites give {:.1%} to {:.1%}.".format(*resampled_error(results)))
        show(f"{title}, by size", results.query("FROM model_skill_by_size"))


def refit(editions: list[Path], scratch: Path) -> None:
    """The first table is the bundled one."""
    for name, fitted_to in (("all three", editions), ("2024 alone", editions[-1:])):
        table = scratch / "fit.csv"
        calibrate(config(fitted_to), table, by_site=False, system_terms=True)
        skill(f"Fitted to and scored on {name}", fitted_to, table, scratch)
        if fitted_to is editions:
            skill(f"Fitted to {name}, scored on 2024 alone", editions[-1:], table, scratch)


if __name__ == "__main__":
    folder = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA.")) / "lmop"
    files = [folder / f"{name}.xlsx" for name in ("2021-03", "2023-03", "2024-09")]
    trial(*files)
    step_at_readings(files)
    with tempfile.TemporaryDirectory() as temporary:
        refit(files, Path(temporary))
