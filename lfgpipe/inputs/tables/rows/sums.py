"""`sum_rows`: the flows of several rows are added up, and all else must agree."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import known
from lfgpipe.core.columns import STREAMS
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks import repeats
from lfgpipe.inputs.national.series_factors import OF_A_SUM

_KEYS = ("site_id", "reporting_id", "cell_id", "year", "date", "month")
_STOCKS = ("waste_in_place_t", "design_capacity_t")
_YEARS = ("year", "annual_waste_year", "waste_in_place_year")


def key_of(rows: pd.DataFrame, table: str) -> list[str]:
    """The columns in which the rows of one sum are alike."""
    if table == "projects":
        raise InputError("`read.projects.sum_rows`: each project keeps its own row and years. Remove the setting.")
    national = ("year", "country", "region", "site_type", "stream")
    of_sites = ("site_id", "year", "stream") if "year" in rows else ("site_id",)
    special = {"sites": of_sites, "national_waste": national, "waste": (*_KEYS, "stream")}
    names = special.get(table, (*_KEYS, "country", "region"))
    return [name for name in names if name in rows]


def _remedy(name: str, setting: str) -> str:
    if name in _STOCKS:
        return "This figure is never added up. Make them agree, or list the parts of the site in `cells`."
    if name in _YEARS:
        return (
            "Years are never added up. If the file has a row for each site and year, map its columns to `year` and "
            f"`waste_t` under `{setting}.columns`."
        )
    return (
        f"The rows were not added up. If they are two sites, write `{setting}.columns.site_id: [one header, another]`. "
        f"If the column tells where the waste came from, leave it unread with `{name}: null`. Or make them agree."
    )


def _mean_methane(repeated_rows: pd.DataFrame, key: list[str]) -> pd.Series:
    """The methane fraction of each group, weighted by the flow."""
    flows = repeated_rows.assign(
        ch4=repeated_rows["lfg_m3_per_h"] * repeated_rows["methane_fraction"],
        gas=repeated_rows["lfg_m3_per_h"].where(repeated_rows["methane_fraction"].notna()),
    )
    sums = flows.groupby(key, dropna=False, sort=False)[["ch4", "gas"]].sum()
    return sums["ch4"] / sums["gas"]


def _without_origin_populations(repeated_rows: pd.DataFrame, key: list[str], problems: Problems) -> pd.DataFrame:
    """Clear a population that varies between a site's rows, since it then describes the origins."""
    varies = repeated_rows.groupby(key, dropna=False)["population"].transform("nunique") > 1
    message = "differs between the rows of this site, so it is taken to be unknown. It serves only as a check."
    problems.add(
        "info", "population_of_origin", repeated_rows[varies].drop_duplicates("site_id"), "population", message
    )
    return repeated_rows.assign(population=repeated_rows["population"].mask(varies))


def _is_faulty(rows: pd.DataFrame, name: str, problems: Problems) -> pd.Series:
    """Which cells of the column have an error already, and are unknown for that reason."""
    errors, file = problems.frame("error"), rows["file"].iloc[0]
    in_column = errors[(errors["file"] == file) & (errors["column"] == problems.header(file, name))]
    return rows["row"].isin(in_column["row"].dropna())


def summed(rows: pd.DataFrame, table: str, setting: str, problems: Problems) -> pd.DataFrame:
    """One row for each key of the table."""
    key = key_of(rows, table)
    if table == "waste" and "stream" in key:
        is_municipal = (rows["stream"] == STREAMS[0]).groupby(rows["site_id"], dropna=False).transform("any")
        rows = rows.assign(stream=rows["stream"].mask(is_municipal & rows["stream"].isna(), STREAMS[0]))
    repeated = rows.duplicated(key, keep=False).to_numpy() & known(rows, key[0])
    if not repeated.any():
        return rows
    repeated_rows = rows[repeated]
    if table == "sites" and "population" in repeated_rows:
        repeated_rows = _without_origin_populations(repeated_rows, key, problems)
    # In a national series the population is a proxy for waste, so it is added too.
    flows = [
        name for name in repeated_rows if repeats.is_flow(name) or (name, table) == ("population", "national_waste")
    ]
    groups = repeated_rows.groupby(key, dropna=False, sort=False)
    merged = groups.first()
    for name in flows:
        merged[name] = groups[name].sum(min_count=1)
        gap = (
            repeated_rows[name].isna()
            & (groups[name].transform("count") > 0)
            & ~_is_faulty(repeated_rows, name, problems)
        )
        problems.add(
            "warning", "partial_sum", repeated_rows, name, "is empty, so the sum of the rows lacks it.", where=gap
        )

    free = [*flows, "name", "file", "row"]
    if "lfg_m3_per_h" in flows and "methane_fraction" in repeated_rows:
        merged["methane_fraction"] = _mean_methane(repeated_rows, key).fillna(merged["methane_fraction"])
        free.append("methane_fraction")
    for name in merged.columns.intersection(list(OF_A_SUM)) if table == "national_waste" else ():
        merged[name] = groups[name].agg(OF_A_SUM[name])
        free.append(name)
    for name in (name for name in merged if name not in free):
        repeats.report_differences(repeated_rows, key, name, _remedy(name, setting), problems)
    return pd.concat([rows[~repeated], merged.reset_index()]).sort_values("row").reset_index(drop=True)
