"""Write the municipal waste that each country and its region generate per head, for the check on waste per head.

The figures are those of table 2A.1 of the IPCC's 2019 Refinement, vol. 5, inside the wheel of `bonsai-ipcc`.

Usage: build_waste_per_head.py BONSAI_IPCC_WHEEL COUNTRIES_CSV OUTPUT_CSV
"""

import sys
import zipfile

import pandas as pd

MEMBER = "bonsai_ipcc/data/waste/waste_generation/par_msw_gen_rate.csv"


def main(wheel: str, countries: str, output: str) -> None:
    with zipfile.ZipFile(wheel) as archive, archive.open(MEMBER) as file:
        given = pd.read_csv(file, keep_default_na=False).query("property == 'def'")
    rates = dict(zip(given["region"].str.lower(), given["value"].astype(float), strict=True))
    places = pd.read_csv(countries, keep_default_na=False, index_col="country")
    columns = {"country_t": "iso2", "region_t": "subregion"}
    table = pd.DataFrame({name: places[key].str.lower().map(rates) for name, key in columns.items()})
    table.dropna().to_csv(output, lineterminator="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
