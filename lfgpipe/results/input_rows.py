"""The table `input_rows`: where the rows that describe each site stand in the input files."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, known
from lfgpipe.core.columns import BY_SITE
from lfgpipe.sites.waste_history.history import IN_PLACE, ORIGINS


def _places(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    found = rows.reindex(columns=["site_id", "cell_id", "year", "file", "row", "column"])
    if "added_rows" in rows:
        added = rows["added_rows"].dropna().str.split().explode().astype(int)
        found = pd.concat([found, found.loc[added.index].assign(row=added)])
    return found.assign(input=name, cell=found["cell_id"]).dropna(subset=["site_id", "file"]).drop_duplicates()


def of_sites(tables: dict[str, pd.DataFrame]) -> list[pd.DataFrame]:
    """From the tables as they were read. It takes the lists of rows out of them, since no calculation needs those."""
    sites, waste = tables["sites"], tables["waste"]
    is_derived = column_of(waste, "waste_t_origin").astype(TEXT).isin([ORIGINS[IN_PLACE]])
    rows = {name: tables[name].reset_index(drop=True) for name in (*BY_SITE, "projects")}
    rows |= {"waste": waste[~is_derived], "stocks": waste[is_derived]}
    places = [_places(name, each) for name, each in rows.items()]
    if "other_rows" in sites:
        found = sites.pop("other_rows").str.extractall(r"(?P<column>\w+)=(?P<row>\d+)").droplevel("match")
        places.append(_places("sites", found.astype({"row": int}).join(sites[["site_id", "file"]])))
    if "added_rows" in sites:
        places.append(_places("sites", sites[known(sites, "added_rows")].assign(column="annual_waste_t")))
    for table in (tables[name] for name in ("sites", *BY_SITE) if "added_rows" in tables[name]):
        del table["added_rows"]
    return places


def of_reports(reports: pd.DataFrame, matched: pd.DataFrame) -> pd.DataFrame:
    """`matched` gives the sites of each `reporting_id`."""
    sites = matched[["site_id", "reporting_id"]].drop_duplicates()
    return _places("reported_emissions", reports.merge(sites, on="reporting_id"))
