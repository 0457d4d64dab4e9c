"""The landfill database of EPA's Landfill Methane Outreach Program, by landfill or by project."""

import pandas as pd

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.problems import Problems
from lfgpipe.core.units import STANDARD_CH4_KG_PER_M3
from lfgpipe.inputs.checks.repeats import merge_repeats
from lfgpipe.inputs.publishers.layout import PLACE, Frames, Layout, Sheet, from_column


def _finish(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    # The project-level file repeats a landfill once for each of its projects.
    rows = merge_repeats(rows, ["site_id"], problems)
    gas = ["lfg_m3_per_h", "year", "metered_methane", "flared", "flared_year"]
    rows = rows.reindex(columns=rows.columns.union(gas, sort=False))
    same_year = (rows["flared_year"] == rows["year"]) | rows["year"].isna() | rows["flared_year"].isna()
    flared = (rows["flared"] / rows["lfg_m3_per_h"].where(rows["lfg_m3_per_h"] > 0)).where(same_year)
    metered = rows.loc[rows["lfg_m3_per_h"].notna(), [*PLACE, *gas[:3], "ch4_density_kg_per_m3"]]
    sites = rows.drop(columns=[*gas, "ch4_density_kg_per_m3"]).assign(flared_fraction=flared.clip(upper=1))
    sites["flared_year"] = rows["flared_year"].fillna(rows["year"]).where(flared.notna())
    return {"sites": sites, "gas": metered.rename(columns={"metered_methane": "methane_fraction"})}


LMOP = Layout(
    "lmop",
    "sites",
    ("Landfill ID", "Landfill Name", "Waste in Place (tons)"),
    {
        "site_id": from_column("Landfill ID"),
        "reporting_id": from_column("GHGRP ID"),
        "name": from_column("Landfill Name"),
        "country": ColumnMap(value="USA"),
        "region": from_column("State"),
        "latitude": from_column("Latitude"),
        "longitude": from_column("Longitude"),
        "site_type": ColumnMap(value="managed"),
        "open_year": from_column("Year Landfill Opened"),
        "close_year": from_column("Landfill Closure Year"),
        "status": from_column("Current Landfill Status"),
        "area_ha": from_column("Current Landfill Area (acres)", "acre"),
        "depth_m": from_column("Current Landfill Depth (feet)", "ft"),
        "design_capacity_t": from_column("Landfill Design Capacity (tons)", "short_ton"),
        "waste_in_place_t": from_column("Waste in Place (tons)", "short_ton"),
        "waste_in_place_year": from_column("Waste in Place Year"),
        "annual_waste_t": from_column("Annual Waste Acceptance Rate (tons per year)", "short_ton"),
        "annual_waste_year": from_column("Annual Waste Acceptance Year"),
        "leachate_recirculation": from_column("Does LF Recirculate Leachate?"),
        "has_collection": from_column("LFG Collection System In Place?", Shutdown="no"),
        "wells": from_column("Number of Wells"),
        "collection_capacity_m3_per_h": from_column("GCCS Capacity (cfm)", "cfm"),
        "lfg_m3_per_h": from_column("LFG Collected (mmscfd)", "mmscfd"),
        "year": from_column("LFG Collected Year"),
        "metered_methane": from_column("Percent Methane", "percent"),
        "flared": from_column("LFG Flared (mmscfd)", "mmscfd"),
        "flared_year": from_column("LFG Flared Year"),
        "ch4_density_kg_per_m3": ColumnMap(value=str(STANDARD_CH4_KG_PER_M3)),
    },
    _finish,
    INPUTS["gas"]
    | {
        "metered_methane": INPUTS["gas"]["methane_fraction"],
        "flared": INPUTS["gas"]["lfg_m3_per_h"],
        "flared_year": INPUTS["gas"]["year"],
    },
)
