"""Print the figures of docs/unfccc.md: Italy from its submitted waste and recovery, against its submitted emissions.

LFGPIPE_DATA must name a folder with unfccc/italy_table5a.csv. Nothing here is fitted to the submitted emissions.
"""

import gzip
import os
import tempfile
from importlib.resources import files
from itertools import product
from pathlib import Path

import pandas as pd

from lfgpipe.config.load import validated
from lfgpipe.models import MODELS
from lfgpipe.run import direct
from lfgpipe.run.launch.launcher import launch
from lfgpipe.run.settings import Resolved

MARK_FRACTION = 0.15


def real_gdp() -> pd.DataFrame:
    """Italy's gross domestic product at constant prices, 1952 to 2007, from Gapminder's table in the plotly package."""
    with gzip.open(str(files("plotly") / "package_data" / "datasets" / "gapminder.csv.gz")) as file:
        italy = pd.read_csv(file).query("country == 'Italy'")
    return pd.DataFrame({"year": italy["year"], "driver": italy["gdpPercap"] * italy["pop"]})


def ratios(series: list[Path], climate_zone: str, model: str) -> pd.DataFrame:
    """The run over the submission in each year: in all, with the recovery added to both, and by category."""
    config = {
        "country": "ITA",
        "national_waste": [str(path) for path in series],
        "models": [model],
        "defaults": {"climate_zone": climate_zone},
    }
    resolved = Resolved.of(validated(config, "Italy", MODELS))
    inputs, assigned = direct.read_and_assign(resolved)
    (run,) = direct.model_runs(resolved, assigned, resolved.config.headline)
    balance = run.baseline.sites
    recovered_t = pd.Series(balance.ch4_recovered_t.sum(axis=1), run.block.years)
    emitted_t = pd.DataFrame(balance.ch4_emitted_t, run.block.years, run.block.sites.text("site_type"))
    official_t = inputs.tables["official_totals"].set_index("year")["ch4_emitted_t"].rename(index=int)
    by_category_t = 1000 * pd.read_csv(series[0], na_values="NO").pivot_table("ch4_emitted_kt", "year", "category")
    found = {
        "submitted_kt": official_t / 1000,
        "all": emitted_t.sum(axis=1) / official_t,
        "before_recovery": (emitted_t.sum(axis=1) + recovered_t) / (official_t + recovered_t),
        "managed": emitted_t["managed"] / by_category_t.filter(like="5.A.1.a").sum(axis=1),
        "unmanaged": emitted_t["unmanaged"] / by_category_t.filter(like="5.A.2").sum(axis=1),
    }
    return pd.DataFrame(found).loc[official_t.index]


def both_ways(
    table: Path, scratch: Path, climate_zone: str = "temperate_dry", model: str = "ipcc_2006"
) -> dict[str, pd.DataFrame]:
    """The ratios with the waste before 1990 filled in by population, and by the gross domestic product."""
    real_gdp().to_csv(scratch / "gdp.csv", index=False)
    series = {"population": [table], "gdp": [table, scratch / "gdp.csv"]}
    return {name: ratios(files, climate_zone, model) for name, files in series.items()}


def stored_carbon(table: Path, scratch: Path) -> pd.DataFrame:
    """The items 5.F of 2023, as the exported workbook has them."""
    config = {"country": "ITA", "national_waste": str(table), "models": ["ipcc_2006"], "uncertainty": False}
    launch(validated(config | {"defaults": {"climate_zone": "temperate_dry"}}, "Italy", MODELS), scratch, cores=1)
    workbook = scratch / "exports" / "crt_5a.xlsx"
    return pd.read_excel(workbook, "2023", header=17, usecols="B:D", nrows=3, engine="calamine")


def main() -> None:
    table = Path(os.environ["LFGPIPE_DATA"], "unfccc", "italy_table5a.csv")
    with tempfile.TemporaryDirectory() as scratch:
        print(f"## Italy, stored carbon\n{stored_carbon(table, Path(scratch)).round().to_string(index=False)}")
    for model, climate_zone in product(("ipcc_2006", "ipcc_2019"), ("temperate_dry", "temperate_wet")):
        with tempfile.TemporaryDirectory() as scratch:
            found = both_ways(table, Path(scratch), climate_zone, model)
        print(f"\n## Italy, {model}, {climate_zone}: run ÷ submitted\n{pd.concat(found, axis=1).round(3).to_string()}")
        for name, rows in found.items():
            error = (rows["all"] - 1).abs()
            print(
                f"By {name}: median error {error.median():.1%}, worst {error.max():.1%} in {error.idxmax()}, "
                f"{(error <= MARK_FRACTION).sum()} of {len(error)} years within {MARK_FRACTION:.0%}"
            )


if __name__ == "__main__":
    main()
