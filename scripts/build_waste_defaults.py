"""Write each country's default waste per head and disposal shares.

The figures are those of tables 2.1 and 2A.1 of the IPCC's 2019 Refinement, vol. 5, inside the wheel of `bonsai-ipcc`.
A column that ends in `_of` says whose figure it is: the country's, its region's, or our stand-in for both.

Usage: build_waste_defaults.py BONSAI_IPCC_WHEEL COUNTRIES_CSV OUTPUT_CSV
"""

import sys
import zipfile

import numpy as np
import pandas as pd

FOLDER = "bonsai_ipcc/data/waste"
# The Parties in Annex I to the climate convention that lie outside the UN's regions of Europe
ANNEX_I_ELSEWHERE = ("AUS", "CAN", "CYP", "JPN", "NZL", "TUR", "USA")


def read_defaults(wheel: str, member: str, condition: str = "property == 'def'") -> pd.Series:
    """The values by two-letter country code or name of a region, in lower case."""
    with zipfile.ZipFile(wheel) as archive, archive.open(f"{FOLDER}/{member}") as file:
        rows = pd.read_csv(file, keep_default_na=False).query(condition)
    return pd.Series(rows["value"].astype(float).to_numpy(), rows["region"].str.lower())


def best_figure(values: pd.Series, places: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """The country's, else its region's, else the mean of the countries where only towns are served."""
    own, regional = (places[key].str.lower().map(values) for key in ("iso2", "subregion"))
    stand_in = own[places["population"] == "urban"].mean()
    scope = np.select([own.notna(), regional.notna()], ["country", "region"], "other countries")
    return own.fillna(regional).fillna(stand_in).round(2), scope


def main(wheel: str, countries: str, output: str) -> None:
    places = pd.read_csv(countries, keep_default_na=False, index_col="country")
    serves_all = places["subregion"].str.endswith("Europe") | places.index.isin(ANNEX_I_ELSEWHERE)
    places["population"] = np.where(serves_all, "all", "urban")

    per_head = read_defaults(wheel, "waste_generation/par_msw_gen_rate.csv")
    landfilled = read_defaults(wheel, "waste_generation/par_msw_frac_to_swds.csv")
    dumped = read_defaults(wheel, "swd/par_swdstype_frac.csv", "property == 'def' and swds_type == 'open-dumped'")
    # A share of 0 in the table's one year cannot stand for all the years before it.
    landfilled = landfilled[landfilled > 0]

    table = places[["population"]].copy()
    table["waste_per_head_t"], table["waste_per_head_of"] = best_figure(per_head, places)
    table["region_waste_per_head_t"] = places["subregion"].str.lower().map(per_head)
    table["landfilled_fraction"], table["landfilled_of"] = best_figure(landfilled, places)
    table["dumped_fraction"], _ = best_figure(dumped[landfilled.index], places)
    table.to_csv(output, lineterminator="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
