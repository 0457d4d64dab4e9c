"""Print how far runs on waste statistics are from the official totals, for docs/statistics.md: `make figures`.

LFGPIPE_DATA must name a folder with unfccc/official_totals.csv and statistics/oecd_munw_2020.csv. An argument names
another file of statistics.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lfgpipe

ANNEX_I = (
    "AUS AUT BEL BGR BLR CAN CHE CYP CZE DEU DNK ESP EST FIN FRA GBR GRC HRV HUN IRL ISL ITA JPN LIE LTU LUX LVA MCO "
    "MLT NLD NOR NZL POL PRT ROU RUS SVK SVN SWE TUR UKR USA"
)
TREND_FROM_YEAR = 1990


def emitted_t(result: lfgpipe.Projection) -> pd.Series:
    """By country and year."""
    return (
        result.site_years.merge(result.sites[["site_id", "country"]]).groupby(["country", "year"]).ch4_emitted_t.sum()
    )


def by_country(modelled_t: pd.Series, official: pd.DataFrame) -> pd.DataFrame:
    """Each country's ratio in its latest official year, and whether its change since 1990 has the official sign."""
    rows = official.join(modelled_t.rename("modelled_t"), on=["country", "year"], how="inner").sort_values("year")
    last = rows.groupby("country").last()
    first = rows[rows["year"] == TREND_FROM_YEAR].set_index("country").reindex(last.index)
    signs = [np.sign(last[name] - first[name]) for name in ("modelled_t", "ch4_emitted_t")]
    ratio = last["modelled_t"] / last["ch4_emitted_t"]
    return pd.DataFrame({"year": last["year"], "ratio": ratio, "trend_is_right": signs[0] == signs[1]})


def summary(scores: pd.DataFrame) -> str:
    ratio = scores["ratio"]
    return (
        f"{len(scores)} countries, median error {(ratio - 1).abs().median():.1%}, ratios {ratio.min():.2f} to "
        f"{ratio.max():.2f}, trend's sign right at {scores['trend_is_right'].sum()}"
    )


def main(statistics: Path, official: pd.DataFrame) -> None:
    settings = {"models": "ipcc_2006", "years": (1950, 2030)}
    own = by_country(emitted_t(lfgpipe.project(None, national_waste=statistics, **settings)), official)
    defaults = by_country(emitted_t(lfgpipe.project(None, national_waste="ipcc_world", **settings)), official)
    print(own.join(defaults["ratio"].rename("on_defaults")).round(2).to_string())
    is_annex_i = own.index.isin(ANNEX_I.split())
    for group, scores in (("Annex I", own[is_annex_i]), ("Others", own[~is_annex_i])):
        print(f"{group}, statistics: {summary(scores)}\n{group}, defaults: {summary(defaults.loc[scores.index])}")


if __name__ == "__main__":
    data = Path(os.environ.get("LFGPIPE_DATA") or sys.exit("Set LFGPIPE_DATA."))
    file = Path(sys.argv[1]) if sys.argv[1:] else data / "statistics" / "oecd_munw_2020.csv"
    main(file, pd.read_csv(data / "unfccc" / "official_totals.csv"))
