"""The table `input_rows`: where the rows that describe each site stand in the input files."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of
from lfgpipe.core.columns import BY_SITE
from lfgpipe.sites.waste_history.history import IN_PLACE, ORIGINS


def _places(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    found = rows.reindex(columns=["site_id", "cell_id", "year", "file", "row", "column"])
    return found.assign(input=name, cell=found["cell_id"]).dropna(subset=["site_id", "file"]).drop_duplicates()


def of_sites(tables: dict[str, pd.DataFrame]) -> list[pd.DataFrame]:
    """From the tables as they were read. It takes `other_rows` out of `sites`, since no calculation needs them."""
    sites, waste = tables["sites"], tables["waste"]
    is_derived = column_of(waste, "waste_t_origin").astype(TEXT).isin([ORIGINS[IN_PLACE]])
    rows = {name: tables[name] for name in (*BY_SITE, "projects")}
    rows |= {"waste": waste[~is_derived], "editions": waste[is_derived]}
    if "other_rows" in sites:
        found = sites.pop("other_rows").str.extractall(r"(?P<column>\w+)=(?P<row>\d+)").droplevel("match")
        rows["sites"] = found.astype({"row": int}).join(sites[["site_id", "file"]])
    return [_places(name, each) for name, each in rows.items()]


def of_reports(reports: pd.DataFrame, matched: pd.DataFrame) -> pd.DataFrame:
    """`matched` gives the sites of each `reporting_id`."""
    sites = matched[["site_id", "reporting_id"]].drop_duplicates()
    return _places("reported_emissions", reports.merge(sites, on="reporting_id"))
