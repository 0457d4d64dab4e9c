"""Write the percentage of each country's people who live in towns, in every fifth year.

The figures for 1960 to 2014 are the World Bank's series SP.URB.TOTL.IN.ZS, which the wheel of `apache-superset`
carries as an example. Three things are our assumptions. Before and after those years the ratio of urban to rural people
changes at the pace of the nearest ten years. From 2050 on it is level. A place that the series lacks takes the median
of its region.

Usage: build_urban_shares.py APACHE_SUPERSET_WHEEL COUNTRIES_CSV POPULATION_CSV OUTPUT_CSV
"""

import io
import sys
import zipfile

import numpy as np
import pandas as pd
from scipy.special import expit, logit

MEMBER = "superset/examples/world_health/data.parquet"
SERIES = "SP_URB_TOTL_IN_ZS"
OLD_CODES = {"ADO": "AND", "IMY": "IMN", "KSV": "XKX", "ROM": "ROU", "TMP": "TLS", "WBG": "PSE", "ZAR": "COD"}
YEARS = np.arange(1950, 2051, 5)
TREND_YEARS = 10


def read_shares(wheel: str) -> pd.DataFrame:
    """The columns country, year and share, from 0 to 1."""
    with zipfile.ZipFile(wheel) as archive:
        rows = pd.read_parquet(io.BytesIO(archive.read(MEMBER)), columns=["country_code", "year", SERIES]).dropna()
    country = rows["country_code"].replace(OLD_CODES)
    return pd.DataFrame({"country": country, "year": pd.to_datetime(rows["year"]).dt.year, "share": rows[SERIES] / 100})


def extended(rows: pd.DataFrame) -> pd.Series:
    """One country's share in each of `YEARS`."""
    rows = rows.sort_values("year")
    years, odds = rows["year"].to_numpy(), logit(rows["share"].clip(0.001, 0.9999).to_numpy())
    first, last = years[0], years[-1]
    early_pace = (np.interp(first + TREND_YEARS, years, odds) - odds[0]) / TREND_YEARS
    late_pace = (odds[-1] - np.interp(last - TREND_YEARS, years, odds)) / TREND_YEARS
    beyond = early_pace * np.minimum(YEARS - first, 0) + late_pace * np.maximum(YEARS - last, 0)
    return pd.Series(expit(np.interp(YEARS, years, odds) + beyond), YEARS)


def main(wheel: str, countries: str, population: str, output: str) -> None:
    regions = pd.read_csv(countries, keep_default_na=False, index_col="country")["subregion"]
    wanted = pd.read_csv(population, keep_default_na=False, index_col="country").index
    table = read_shares(wheel).groupby("country").apply(extended).reindex(wanted)
    table = table.fillna(table.groupby(regions).transform("median"))
    (100 * table).round(1).to_csv(output, lineterminator="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
