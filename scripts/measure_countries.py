"""Print the figures of docs/countries.md and docs/validation.md, and draw their plots: `make figures`.

LFGPIPE_DATA must name the folder of real inventories that docs/countries.md describes.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from lfgpipe.config.load import load
from lfgpipe.models import MODELS
from lfgpipe.outputs.charts import explanations, figures
from lfgpipe.outputs.charts.main_charts import Charts
from lfgpipe.results.reading import Results
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def lfgpipe(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "lfgpipe", *map(str, arguments)], check=True)


def us_files(data: Path) -> list[str]:
    """The options that stand for the two downloads of `lfgpipe run us`."""
    return [f"--sites={data / 'lmop' / '2024-09.xlsx'}", f"--set=projects={data / 'lmop' / 'projects-2022.xlsx'}"]


def show(title: str, rows: pd.DataFrame) -> None:
    print(f"\n## {title}\n{rows.round(4).to_string(index=False)}", flush=True)


def site_figures(name: str, sites: Path, model: str, year: int, **overrides: Any) -> pd.DataFrame:
    """Each site's balance in one year, in kt."""
    resolved = Resolved.of(load(name, {"sites": str(sites), "models": model} | overrides, MODELS))
    _, assigned = direct.read_and_assign(resolved)
    parts = []
    for run in direct.model_runs(resolved, assigned, resolved.config.headline):
        row, block_sites = year - run.block.years[0], run.block.sites
        dated = (block_sites.text("open_year_origin") == "") & (block_sites.num("waste_in_place_t") > 0)
        parts.append(
            pd.DataFrame({q: v[row] / 1000 for q, v in run.baseline.sites._asdict().items()}).assign(full=dated)
        )
    return pd.concat(parts)


def united_states(data: Path, scratch: Path) -> None:
    old, new = data / "lmop" / "2023-03.xlsx", data / "lmop" / "2024-09.xlsx"
    reported = f"reported_emissions={data / 'ghgrp_flight.xls'}"
    sites, projects = us_files(data)
    lfgpipe("run", "us", sites, projects, "--out", scratch / "new", "--set", reported)
    lfgpipe("run", "us", "--sites", old, projects, "--out", scratch / "old", "--quiet", "--set", "uncertainty=false")
    lfgpipe("diff", scratch / "old", scratch / "new")
    results = Results(scratch / "new")
    for title, query in {
        "Skill": "FROM model_skill ORDER BY median_abs_error_fraction",
        "By climate": "FROM model_skill_by_climate WHERE model IN ('calibrated', 'ghgrp_hh1')",
        "By size": "FROM model_skill_by_size WHERE model IN ('calibrated', 'ghgrp_hh1')",
        "Against reported emissions": "FROM reported_comparison WHERE year = $year",
        "Metered": "SELECT sum(ch4_recovered_t) FROM gas_years",
        "Above the model": "SELECT count(*), sum(exceeds_model::INT) FROM meter_comparison WHERE model = 'ghgrp_hh1'",
        "Variance": "FROM uncertainty_inputs WHERE rank <= 6",
        "Gaps": "FROM reference_differences WHERE model IN ($headline, 'ghgrp_hh1') AND year = $year",
        "Differences": "FROM model_differences WHERE from_model = $headline",
        "Trend": "FROM trend_uncertainty WHERE scenario = 'baseline'",
    }.items():
        show(title, results.query(query))
    charts = Charts(results)
    for name, chart in {
        "models": charts.models(),
        "hh1": charts.metered("ghgrp_hh1"),
        "calibrated": charts.metered("calibrated"),
    }.items():
        assert chart
        figures.save(chart, {"png": IMAGES / f"us_{name}.png"})

    rows = []
    for model in ("landgem", "ghgrp_hh1", "landgem_caa"):
        even = site_figures("us", new, model, 2022, assumptions={"max_fitted_growth": 0})
        fitted = site_figures("us", new, model, 2022)
        planned = site_figures("us", new, model, 2022, recovery="efficiency")
        generated = (even[even["full"]], fitted[fitted["full"]], fitted)
        rows.append([model, *(g["ch4_generated_t"].sum() for g in generated), planned["ch4_emitted_t"].sum()])
    columns = ["model", "full sites, no fitted growth", "full sites", "all sites", "emitted at 75%"]
    show("Generated in 2022, kt", pd.DataFrame(rows, columns=columns))
    lfgpipe("calibrate", "us", "--sites", new, "--climate-only", "--national-only", "--out", scratch / "climate.csv")
    later_readings(old, new, scratch)


def us_series(data: Path, scratch: Path) -> None:
    """The shape of the series under both equations and the reports, with the project file and without."""
    settings = [f"--set=reported_emissions={data / 'ghgrp_flight.xls'}", "--set=uncertainty=false"]
    settings += ["--set=models=[reported, ghgrp_hh1, ghgrp_hh8]"]
    for name, files in (("list", us_files(data)[:1]), ("series", us_files(data))):
        lfgpipe("run", "us", *files, "--out", scratch / name, *settings)
        results = Results(scratch / name)
        series_shape(results, data)
    chart = explanations.basis(results)
    assert chart
    figures.save(chart, {"png": IMAGES / "us_basis.png"})


def series_shape(results: Results, data: Path) -> None:
    totals = results.query("FROM national_totals WHERE scenario = 'baseline' AND year >= 1990")
    emitted = totals.pivot(index="year", columns="model", values="ch4_emitted_t") / 1000
    show("Emitted, kt", emitted.loc[[1990, 2000, 2012, 2022, 2030, 2050]].reset_index())
    steps = emitted.pct_change().abs()
    shape = {
        "largest step": steps.max(),
        "in": steps.idxmax(),
        "2012 to 2022": emitted.loc[2022] / emitted.loc[2012] - 1,
    }
    show("Shape", pd.DataFrame(shape).reset_index())
    show(
        "Against the Inventory",
        results.query("SELECT model, min(ratio), max(ratio) FROM official_comparison GROUP BY 1"),
    )
    show("Waste", results.query("FROM waste_totals WHERE year IN (2022, 2050)"))
    by_state = pd.read_csv(data / "statistics" / "us_recovery_by_state.csv", index_col=["state", "year"])
    recovered = totals.pivot(index="year", columns="model", values="ch4_recovered_t")
    errors = (recovered.div(by_state.sum(axis=1).groupby("year").sum(), axis=0) - 1).abs().loc[1990:2010]
    show("Recovery against EPA's, median error of 1990 to 2010", errors.median().reset_index())


def later_readings(old: Path, new: Path, scratch: Path) -> None:
    """Fit on the older file, and predict the readings that only the newer one has."""
    readings = {}
    for name, sites, options in (
        ("old", old, None),
        ("national fit", new, ["--national-only"]),
        ("site fits", new, []),
    ):
        overrides = {"sites": str(sites), "models": "calibrated"}
        if options is not None:
            lfgpipe("calibrate", "us", "--sites", old, "--out", scratch / "fit.csv", *options)
            overrides["calibration"] = str(scratch / "fit.csv")
        resolved = Resolved.of(load("us", overrides, MODELS))
        parts = []
        for run in direct.model_runs(resolved, direct.read_and_assign(resolved)[1], resolved.config.headline):
            systems = run.block.systems
            predicted = (run.generation.modelled_t * run.inputs.efficiency.if_running)[systems.at]
            columns = {"year": run.block.years[systems.at[0]], "metered": systems.metered_t, "predicted": predicted}
            parts.append(pd.DataFrame(columns, run.block.sites.text("site_id")[systems.at[1]])[systems.dated])
        readings[name] = pd.concat(parts).query("metered > 0")
    before = readings.pop("old")
    truth = readings["site fits"].join(before.add_suffix("_before"), how="inner").query("year > year_before")
    guesses = {name: rows["predicted"] for name, rows in readings.items()} | {"last reading": before["metered"]}
    ratios = {name: guess[truth.index] / truth["metered"] for name, guess in guesses.items()}
    rows = [[name, len(r), (r - 1).abs().median(), r.median(), r.between(0.5, 2).mean()] for name, r in ratios.items()]
    show("Later readings", pd.DataFrame(rows, columns=["by", "sites", "median error", "median ratio", "within 2"]))


def without_opening_years(data: Path) -> None:
    cases: dict[str, dict[str, Any]] = {f"open {n} years": {"assumptions.years_open": n} for n in (10, 25, 40)}
    cases |= {"growth 2%": {"defaults.growth_per_yr": 0.02}, "managed": {"defaults.site_type": "managed"}}
    for name, model, years in (("mexico", "mexico_v2", (2013, 2016)), ("philippines", "philippines", (2022,))):
        rows = [
            [
                case,
                *(site_figures(name, data / f"{name}_sites.csv", model, y, **o)["ch4_emitted_t"].sum() for y in years),
            ]
            for case, o in cases.items()
        ]
        show(f"{name}: emitted, kt", pd.DataFrame(rows, columns=["case", *years]))


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    folder = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA."))
    with tempfile.TemporaryDirectory() as temporary:
        united_states(folder, Path(temporary))
        us_series(folder, Path(temporary))
        lfgpipe(
            "run",
            "--sites",
            folder / "climate_trace_turkey.csv",
            "--out",
            temporary + "/tr",
            "--set",
            "models=ipcc_2006",
        )
    without_opening_years(folder)
