"""Published layouts that are recognised unaided: a column mapping each, and what a mapping cannot say."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lfgpipe.columns import INPUTS, Column
from lfgpipe.ingest.problems import Problems
from lfgpipe.ingest.repeats import merge_repeats
from lfgpipe.units import STANDARD_CH4_KG_PER_M3

Tables = dict[str, pd.DataFrame]
PLACE = ["site_id", "file", "row"]
FLIGHT_GWP = 25


@dataclass(frozen=True)
class Layout:
    name: str
    table: str
    signature: tuple[str, ...]  # the headers that it is recognised by
    columns: dict[str, dict[str, Any]]
    finish: Callable[[pd.DataFrame, Problems], Tables]
    extra: dict[str, Column] = field(default_factory=dict)  # columns that only `finish` uses
    every_sheet: bool = False


def _lmop(rows: pd.DataFrame, problems: Problems) -> Tables:
    # The project-level file repeats a landfill once for each of its projects.
    rows = merge_repeats(rows, ["site_id"], problems)
    gas = ["lfg_m3_per_h", "year", "metered_methane", "flared", "flared_year"]
    rows = rows.reindex(columns=rows.columns.union(gas, sort=False))
    same_year = (rows["flared_year"] == rows["year"]) | rows["year"].isna() | rows["flared_year"].isna()
    flared = (rows["flared"] / rows["lfg_m3_per_h"].where(rows["lfg_m3_per_h"] > 0)).where(same_year)
    metered = rows.loc[rows["lfg_m3_per_h"].notna(), [*PLACE, *gas[:3], "ch4_density_kg_per_m3"]]
    sites = rows.drop(columns=[*gas, "ch4_density_kg_per_m3"]).assign(flared_fraction=flared.clip(upper=1))
    return {"sites": sites, "gas": metered.rename(columns={"metered_methane": "methane_fraction"})}


def _climate_trace(rows: pd.DataFrame, problems: Problems) -> Tables:
    if "subsector" in rows:
        other = rows["subsector"].notna() & (rows["subsector"] != "solid-waste-disposal")
        message = "is not a solid waste disposal site. Download that subsector alone."
        problems.add("error", "wrong_sector", rows[other].drop_duplicates("site_id"), "subsector", message)
    tonnes = rows["activity_units"].isna() | rows["activity_units"].str.lower().str.match(r"t\b|tonnes")
    problems.add("error", "unknown_unit", rows[~tonnes], "activity_units", "is not tonnes. Map the file by hand.")

    # There is a row for each gas, all with the same waste, and a period is a year or a month.
    periods = merge_repeats(rows[[*PLACE, "start", "end", "waste_t"]], ["site_id", "start"], problems)
    start, end = (
        pd.to_datetime(periods[edge].str[:10], errors="coerce", format="ISO8601") for edge in ("start", "end")
    )
    undated = start.isna() | end.isna()
    problems.add("error", "not_a_date", periods[undated], "start", "is no date. Use the file as downloaded.")
    months = (end.dt.year - start.dt.year) * 12 + end.dt.month - start.dt.month + 1
    periods = periods.assign(year=start.dt.year.astype(float), months=months)[~undated].dropna(subset="waste_t")
    waste = periods.groupby(["site_id", "year"], as_index=False).agg(
        file=("file", "first"), row=("row", "first"), waste_t=("waste_t", "sum"), months=("months", "sum")
    )
    problems.add("info", "part_year", waste[waste["months"] < 12], "waste_t", "Part of a year was scaled to a whole.")
    waste["waste_t"] *= 12 / waste.pop("months")

    kept = ["name", "country", "latitude", "longitude", "site_type"]
    sites = rows.drop_duplicates("site_id").filter([*PLACE, *kept]).set_index("site_id")
    # The series starts when the download does, not when the site opened, so it also stands as a rate.
    last = waste.drop_duplicates("site_id", keep="last").set_index("site_id")
    sites = sites.assign(annual_waste_t=last["waste_t"], annual_waste_year=last["year"])
    message = "Climate TRACE estimates most tonnages by a model. Compare the total with national statistics."
    problems.note("warning", "modelled_tonnage", rows["file"].iloc[0], message, column="waste_t")
    return {"sites": sites.reset_index(), "waste": waste}


def _flight(rows: pd.DataFrame, problems: Problems) -> Tables:
    return {"reported_emissions": rows.assign(ch4_emitted_t=rows["ch4_emitted_t"] / FLIGHT_GWP)}


def _from(column: str, unit: str | None = None, **values: str | None) -> dict[str, Any]:
    return {"column": column, "unit": unit, "values": values}


def _text(*names: str) -> dict[str, Column]:
    return {name: Column(name, "text", "") for name in names}


LMOP = Layout(
    "lmop",
    "sites",
    ("Landfill ID", "Landfill Name", "Waste in Place (tons)"),
    {
        "site_id": _from("Landfill ID"),
        "reporting_id": _from("GHGRP ID"),
        "name": _from("Landfill Name"),
        "country": {"value": "USA"},
        "region": _from("State"),
        "latitude": _from("Latitude"),
        "longitude": _from("Longitude"),
        "site_type": {"value": "managed"},
        "open_year": _from("Year Landfill Opened"),
        "close_year": _from("Landfill Closure Year"),
        "status": _from("Current Landfill Status"),
        "area_ha": _from("Current Landfill Area (acres)", "acre"),
        "depth_m": _from("Current Landfill Depth (feet)", "ft"),
        "design_capacity_t": _from("Landfill Design Capacity (tons)", "short_ton"),
        "waste_in_place_t": _from("Waste in Place (tons)", "short_ton"),
        "waste_in_place_year": _from("Waste in Place Year"),
        "annual_waste_t": _from("Annual Waste Acceptance Rate (tons per year)", "short_ton"),
        "annual_waste_year": _from("Annual Waste Acceptance Year"),
        "leachate_recirculation": _from("Does LF Recirculate Leachate?"),
        "has_collection": _from("LFG Collection System In Place?", Shutdown="no"),
        "wells": _from("Number of Wells"),
        "collection_capacity_m3_per_h": _from("GCCS Capacity (cfm)", "cfm"),
        "lfg_m3_per_h": _from("LFG Collected (mmscfd)", "mmscfd"),
        "year": _from("LFG Collected Year"),
        "metered_methane": _from("Percent Methane", "percent"),
        "flared": _from("LFG Flared (mmscfd)", "mmscfd"),
        "flared_year": _from("LFG Flared Year"),
        "ch4_density_kg_per_m3": {"value": str(STANDARD_CH4_KG_PER_M3)},
    },
    _lmop,
    INPUTS["gas"]
    | {
        "metered_methane": INPUTS["gas"]["methane_fraction"],
        "flared": INPUTS["gas"]["lfg_m3_per_h"],
        "flared_year": INPUTS["gas"]["year"],
    },
)
CLIMATE_TRACE = Layout(
    "climate_trace",
    "sites",
    ("source_id", "iso3_country", "start_time", "end_time", "activity", "activity_units"),
    {
        "site_id": _from("source_id"),
        "name": _from("source_name"),
        "site_type": _from("source_type"),
        "country": _from("iso3_country"),
        "latitude": _from("lat"),
        "longitude": _from("lon"),
        "subsector": _from("subsector"),
        "start": _from("start_time"),
        "end": _from("end_time"),
        "waste_t": _from("activity"),
        "activity_units": _from("activity_units"),
    },
    _climate_trace,
    _text("subsector", "start", "end", "activity_units") | {"waste_t": INPUTS["waste"]["waste_t"]},
)
FLIGHT = Layout(
    "flight",
    "reported_emissions",
    ("REPORTING YEAR", "GHGRP ID", "GHG QUANTITY (METRIC TONS CO2e)"),
    {
        "reporting_id": _from("GHGRP ID"),
        "year": _from("REPORTING YEAR"),
        "ch4_emitted_t": _from("GHG QUANTITY (METRIC TONS CO2e)"),
    },
    _flight,
    every_sheet=True,
)
LAYOUTS = (LMOP, CLIMATE_TRACE, FLIGHT)
