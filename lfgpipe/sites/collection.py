"""Gas systems: yearly means of the readings, and the years in which each site collects."""

import numpy as np
import pandas as pd

from lfgpipe.columns import COVERS
from lfgpipe.frame import Array, Sourced
from lfgpipe.gas.questionnaires import ANSWERS, MEXICO_ONLY, answered
from lfgpipe.ingest.checks import site_value
from lfgpipe.ingest.problems import Problems
from lfgpipe.sites.filling import fill, known, num, to_frame
from lfgpipe.tables import Tables
from lfgpipe.units import HOURS_PER_YR


def yearly(gas: pd.DataFrame, sites: pd.DataFrame, data_year: int, tables: Tables, problems: Problems) -> pd.DataFrame:
    """A row for each site and year. Each reading's flow is multiplied by its own methane share first."""
    flow = num(gas, "lfg_m3_per_h")
    undated = gas["year"].isna()
    message = f"The reading has no year and was taken to be from {data_year}. It is not used to score or fit models."
    problems.add("info", "undated_reading", gas[undated], "year", message)
    message = "The reading has no methane share, so the mean of that year's others or the site's is used."
    problems.add(
        "info",
        "assumed_methane_share",
        gas[~np.isnan(flow) & ~known(gas, "methane_fraction")],
        "methane_fraction",
        message,
    )

    rows = gas[["site_id"]].assign(year=gas["year"].fillna(data_year), share=num(gas, "methane_fraction"))
    share = rows["share"].fillna(rows.groupby(["site_id", "year"])["share"].transform("mean"))
    share = share.fillna(site_value(gas, sites, "methane_fraction"))
    ch4 = flow * share.fillna(tables.get("model_defaults", "any", "methane_fraction", "").value)
    density = np.nan_to_num(
        num(gas, "ch4_density_kg_per_m3"), nan=tables.assumption("meter_ch4_density_kg_per_m3").value
    )
    rows = rows.assign(
        flow=flow,
        ch4=ch4,
        tonnes=ch4 * density / 1000 * HOURS_PER_YR,
        efficiency=num(gas, "collection_efficiency"),
        baseline=num(gas, "baseline_lfg_m3_per_h"),
        dated=~undated,
    )
    # Sorted so that the means do not depend on the order of the rows, to the last bit.
    groups = rows.sort_values(["tonnes", "flow", "efficiency", "baseline"]).groupby(["site_id", "year"], as_index=False)
    means = groups.agg(
        collection_efficiency=("efficiency", "mean"),
        baseline_lfg_m3_per_h=("baseline", "mean"),
        readings=("ch4", "count"),
        lfg_m3_per_h=("flow", "mean"),
        ch4_recovered_t=("tonnes", "mean"),
        ch4_m3_per_h=("ch4", "mean"),
        ch4_median_m3_per_h=("ch4", "median"),
        ch4_sd_m3_per_h=("ch4", "std"),
        ch4_min_m3_per_h=("ch4", "min"),
        ch4_max_m3_per_h=("ch4", "max"),
        dated=("dated", "all"),
    )
    return means.assign(ch4_variation_fraction=means["ch4_sd_m3_per_h"] / means["ch4_m3_per_h"])


def settle(
    sites: pd.DataFrame, described: Array, gas: pd.DataFrame, data_year: int, tables: Tables, problems: Problems
) -> None:
    """Afterwards a site collects gas from `collection_start_year`, and never if that is unknown."""

    def gas_years(rows: pd.DataFrame, how: str) -> Array:
        return rows.groupby("site_id")["year"].agg(how).reindex(sites["site_id"]).to_numpy(dtype=float)

    active = gas[(gas["ch4_recovered_t"] > 0) | (gas["collection_efficiency"] > 0)]
    first, last = gas_years(active, "min"), gas_years(active, "max")
    first_planned = gas_years(gas[gas["collection_efficiency"] > 0], "min")
    stated, opened = num(sites, "has_collection"), num(sites, "open_year")
    if "collection_start_year" in sites:
        # A default from the config may not postdate what a site is known to have collected.
        start = sites["collection_start_year"]
        sites["collection_start_year"] = start.mask(start > first, first)

    earliest, lag = (tables.assumption(f"collection_{name}").value for name in ("earliest_year", "lag_years"))
    usual = np.fmin(np.minimum(np.maximum(opened + round(lag), round(earliest)), np.maximum(opened, data_year)), first)
    has_or_had = np.isnan(first_planned) & ((stated == 1) | ((stated == 0) & ~np.isnan(first)))
    rule = f"assumption: {lag:g} years after opening, not before {earliest:g}, and by the first reading"
    from_opening = "assumption: a system with no start year runs from the opening"
    guesses = (
        (usual, rule, has_or_had),
        (np.fmin(opened, first), from_opening, described & (stated != 0)),
        (first, "derived: the first year in the gas table", True),
    )
    for year, origin, where in guesses:
        filled = fill(sites, "collection_start_year", Sourced(year, origin), where)
        message = f"No start of gas collection is given ({origin}). Give it if you can."
        problems.add(
            "info",
            "assumed_collection_start" if origin == rule else "inferred_collection_start",
            sites[filled & ~(year == first_planned)],
            "collection_start_year",
            message,
        )
    stopped = (stated == 0) & np.isnan(first_planned)
    fill(
        sites,
        "collection_end_year",
        Sourced(last, "assumption: a system that is shut ran until its last reading"),
        stopped,
    )
    running = (num(sites, "collection_start_year") <= data_year) & ~(num(sites, "collection_end_year") < data_year)
    fill(sites, "has_collection", Sourced(running.astype(float), "derived: from the years of collection"))

    begun = np.logical_or.reduce(
        [known(sites, name) for name in ("compacted", "focused_tipping", "leachate_seeps", *COVERS, *MEXICO_ONLY)]
    )
    theirs = sites[begun]
    mexico, philippines = answered(to_frame(theirs, ANSWERS))
    message = (
        "The collection questionnaire is incomplete, so the default efficiency is used. "
        "Answer all of one manual's questions."
    )
    problems.add(
        "warning",
        "partial_questionnaire",
        theirs[~(mexico | philippines) & ~known(theirs, "collection_efficiency")],
        "compacted",
        message,
    )
