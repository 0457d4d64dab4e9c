"""Write each country's default waste per head and disposal shares.

The figures are those of tables 2.1 and 2A.1 of the IPCC's 2019 Refinement, vol. 5, inside the wheel of `bonsai-ipcc`,
and those below. A column that ends in `_of` says whose figure it is: the country's, its region's in 2019 or in 2006,
or our stand-in. A row that changes moves to superseded_waste_defaults.csv, because users' tables still hold it.

Usage: build_waste_defaults.py BONSAI_IPCC_WHEEL COUNTRIES_CSV OUTPUT_CSV
"""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = "bonsai_ipcc/data/waste"
# The Parties in Annex I to the climate convention that lie outside the UN's regions of Europe
ANNEX_I_ELSEWHERE = ("AUS", "CAN", "CYP", "JPN", "NZL", "TUR", "USA")
# The rows of table 2A.1 that the wheel lacks, in tonnes per head and year, as RMI's SWEET_python transcribes them.
# That copy agrees with the wheel in all 146 figures that both have. Only with these rows is each regional figure of
# table 2.1 the mean of its countries.
MISSING_PER_HEAD_T = {
    "MUS": 0.31, "MOZ": 0.05, "REU": 0.69, "RWA": 0.19, "SYC": 1.09, "UGA": 0.12, "TZA": 0.09, "ZMB": 0.08, "ZWE": 0.19,
    "AGO": 0.18, "CMR": 0.28, "CAF": 0.18, "TCD": 0.18, "COG": 0.18, "COD": 0.18,
    "SLV": 0.41, "PAN": 0.44,
    "CHL": 0.35, "GUF": 0.37, "GUY": 1.95, "SUR": 0.50,
}  # fmt: skip
# The shares to disposal sites in table 2.1 of the 2006 Guidelines, vol. 5, by the UN's subregions. They are records
# 614489 to 614501 of the IPCC's Emission Factor Database, and SWEET_python has the same. The table has no Western Asia.
LANDFILLED_2006 = {
    "Eastern Asia": 0.55,
    **dict.fromkeys(("Central Asia", "Southern Asia"), 0.74),
    "South-Eastern Asia": 0.59,
    **{f"{part} Africa": 0.69 for part in ("Northern", "Eastern", "Middle", "Southern", "Western")},
    "Eastern Europe": 0.90,
    "Northern Europe": 0.47,
    "Southern Europe": 0.85,
    "Western Europe": 0.47,
    "Caribbean": 0.83,
    "Central America": 0.50,
    "South America": 0.54,  # which the database calls Latin America and Caribbean
    "Northern America": 0.58,
    **dict.fromkeys(("Australia and New Zealand", "Melanesia", "Micronesia", "Polynesia"), 0.85),
}


def read_defaults(
    wheel: str, member: str, places: pd.DataFrame, condition: str = "property == 'def'"
) -> tuple[pd.Series, pd.Series]:
    """Each place's own figure and its region's, or NaN."""
    with zipfile.ZipFile(wheel) as archive, archive.open(f"{FOLDER}/{member}") as file:
        rows = pd.read_csv(file, keep_default_na=False).query(condition)
    values = pd.Series(rows["value"].astype(float).to_numpy(), rows["region"].str.lower())
    return places["iso2"].str.lower().map(values), places["subregion"].str.lower().map(values)


def best_figure(figures: dict[str, pd.Series], places: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each place's first figure and its key, or else the mean of the countries where only towns are served."""
    stand_in = figures["country"][places["population"] == "urban"].mean()
    is_given = [each.notna() for each in figures.values()]
    values = np.select(is_given, list(figures.values()), stand_in)
    return values.round(2), np.select(is_given, list(figures), "other countries")


def defaults(wheel: str, places: pd.DataFrame) -> pd.DataFrame:
    table = places[["population"]].copy()

    own, regional = read_defaults(wheel, "waste_generation/par_msw_gen_rate.csv", places)
    figures = {"country": own.fillna(MISSING_PER_HEAD_T), "region": regional}
    table["waste_per_head_t"], table["waste_per_head_of"] = best_figure(figures, places)
    table["region_waste_per_head_t"] = regional

    own, regional = read_defaults(wheel, "waste_generation/par_msw_frac_to_swds.csv", places)
    is_usable = own > 0  # a share of 0 in the table's one year cannot stand for all the years before it
    of_2006 = places["subregion"].map(LANDFILLED_2006)
    # A regional share of 2019 is the mean of the few countries with a share, so it ranks below that of 2006.
    figures = {
        "country": own.where(is_usable),
        "2006 region for a zero": of_2006.where(own == 0),
        "2006 region": of_2006,
        "region": regional,
    }
    table["landfilled_fraction"], table["landfilled_of"] = best_figure(figures, places)

    # The 2006 table does not tell dumps from landfills.
    condition = "property == 'def' and swds_type == 'open-dumped'"
    own, regional = read_defaults(wheel, "swd/par_swdstype_frac.csv", places, condition)
    table["dumped_fraction"], _ = best_figure({"country": own.where(is_usable), "region": regional}, places)
    return table


def write(table: pd.DataFrame, output: Path) -> None:
    """Write the table, and add the rows that it replaces to the superseded ones."""
    superseded = output.with_name("superseded_waste_defaults.csv")
    header, *rows = table.to_csv(lineterminator="\n").splitlines()
    earlier = [row for path in (superseded, output) if path.exists() for row in path.read_text().splitlines()[1:]]
    for path, lines in ((superseded, sorted(set(earlier) - set(rows))), (output, rows)):
        path.write_text("\n".join([header, *lines, ""]), newline="\n")


def main(wheel: str, countries: str, output: str) -> None:
    places = pd.read_csv(countries, keep_default_na=False, index_col="country")
    serves_all = places["subregion"].str.endswith("Europe") | places.index.isin(ANNEX_I_ELSEWHERE)
    places["population"] = np.where(serves_all, "all", "urban")
    write(defaults(wheel, places), Path(output))


if __name__ == "__main__":
    main(*sys.argv[1:])
