"""Settle everything that depends on the config's defaults or on other sites, so that a shard needs only itself."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.columns import COVERS, FRACTIONS, SITE_GROUPS, SITES, TONNAGE
from lfgpipe.frame import FROM_CONFIG, Settings, Sourced
from lfgpipe.ingest.checks import among, get, site_value
from lfgpipe.ingest.problems import Problems
from lfgpipe.sites import climate, collection, composition, life, remainder
from lfgpipe.sites.filling import equals, fill, known, num, to_frame
from lfgpipe.tables import Tables

# What a cell does not take from its site.
_NOT_INHERITED = (*TONNAGE, "waste_in_place_year", "annual_waste_year", "design_capacity_t", "file", "row")
MAX_REGIONS_WITH_RANGES = 200


@dataclass
class Assigned:
    tables: dict[str, pd.DataFrame]  # sites, left_out, cells, waste, gas, reported
    facts: dict[str, Any]  # what every shard must know of the whole list


def _years(tables: dict[str, pd.DataFrame], settings: Settings, defaults: Tables) -> tuple[int, int]:
    """(the year of undated figures, the report year). Neither reads the clock, so that a rerun agrees."""
    dates = [
        num(tables[role], name) for role in ("sites", "cells") for name in ("waste_in_place_year", "annual_waste_year")
    ]
    readings = num(tables["gas"], "year")[known(tables["gas"], "lfg_m3_per_h")]
    dated = np.nanmax(np.concatenate(dates), initial=0) or np.nanmax(readings, initial=0)
    recorded = np.nanmax(num(tables["waste"], "year")[num(tables["waste"], "waste_t") > 0], initial=0)
    last_resort = defaults.assumption("last_resort_data_year").value
    data_year = int(settings["data_year"] or dated or settings["report_year"] or recorded or last_resort)
    return data_year, int(settings["report_year"] or np.clip(data_year, *settings["years"]))


def _apply_defaults(rows: pd.DataFrame, waste: pd.DataFrame, settings: Settings, names: Collection[str]) -> None:
    """The config's values, where a site has none and they do not contradict what it has."""
    no_covers = ~np.logical_or.reduce([known(rows, name) for name in COVERS])
    scopes: list[tuple[Any, Settings]] = [
        (equals(rows, "country", code), given["defaults"]) for code, given in settings["countries"].items()
    ]
    scopes.append((True, settings["defaults"]))
    for inside, values in scopes:
        for name in (name for name in SITES if name in values and name in names and name not in FRACTIONS):
            value = values[name]
            fits: Any = no_covers if name in COVERS else True
            if name in ("open_year", "close_year"):
                records = life.record_facts(rows, waste)
                dates = [num(rows, "annual_waste_year"), num(records, "first_filled"), num(records, "last_filled")]
                if name == "open_year":
                    fits = ~(
                        np.fmin.reduce([*dates, num(rows, "waste_in_place_year"), num(rows, "close_year")]) < value
                    )
                else:
                    fits = ~(np.fmax.reduce([*dates, num(rows, "open_year")]) > value)
            elif name == "collection_start_year":
                fits = num(rows, "has_collection") != 0
            elif name in ("waste_in_place_year", "annual_waste_year"):
                fits = known(rows, name.replace("year", "t")) & ~(num(rows, "open_year") > value)
                fits &= ~(num(rows, "close_year") < value)
            fill(rows, name, Sourced(value, FROM_CONFIG), inside & fits)
        no_covers = no_covers & ~(inside & any(name in values for name in COVERS))


def _inherit(cells: pd.DataFrame, sites: pd.DataFrame, names: Collection[str]) -> None:
    if cells.empty:
        return
    parent = sites.set_index("site_id").reindex(cells["site_id"]).set_axis(cells.index)
    own_composition, own_half_life = composition.gives_any(cells), known(cells, "half_life_yr")
    for name in names:
        if name in parent and name not in _NOT_INHERITED and not name.endswith("_origin"):
            origin = parent[f"{name}_origin"].astype("str").fillna("site") if f"{name}_origin" in parent else "site"
            blocked = (
                own_composition if name in (*FRACTIONS, "mexico_composition") else own_half_life & (name == "k_per_yr")
            )
            fill(cells, name, Sourced(parent[name], origin), ~blocked)


def _site_conditions(rows: pd.DataFrame, tables: Tables, problems: Problems) -> None:
    fill(rows, "site_type", Sourced("unknown", "not given"))
    fill(rows, "fire", Sourced(1.0, "derived: a burnt area is given"), num(rows, "fire_area_fraction") > 0)
    burnt = num(rows, "fire") == 1
    vague = fill(rows, "fire_area_fraction", tables.assumption("fire_area_fraction"), burnt)
    vague |= fill(rows, "fire_severity", Sourced("medium", "assumption: fires of unknown severity are medium"), burnt)
    message = "Fires are reported without their area or severity, so the Mexico model assumes them. Give both."
    problems.add("info", "assumed_fire", rows[vague], "fire_area_fraction", message)


def _reported(rows: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """The reported emissions of the modelled sites. Sites that share an id are compared as one."""
    if rows.empty:
        return rows.reindex(columns=["site_id", "reporting_id", "year", "ch4_emitted_t"]).astype({"site_id": "str"})
    ids = sites[["site_id"]].assign(reporting_id=sites.get("reporting_id", sites["site_id"]))
    matched = ids.dropna().merge(rows.dropna(subset="ch4_emitted_t")[["reporting_id", "year", "ch4_emitted_t"]])
    message = (
        f"{matched['reporting_id'].nunique():,} of {rows['reporting_id'].nunique():,} reporters match a modelled "
        "site by `reporting_id`."
    )
    problems.note("info" if len(matched) else "warning", "reported_matches", rows["file"].iloc[0], message)
    return matched


def _settle_lives(
    sites: pd.DataFrame,
    cells: pd.DataFrame,
    waste: pd.DataFrame,
    data_year: int,
    settings: Settings,
    tables: Tables,
    problems: Problems,
) -> pd.DataFrame:
    """A site with cells has no history of its own, and lives as long as they do."""
    if cells.empty:
        life.settle(sites, waste, data_year, tables, problems)
        return sites
    _apply_defaults(cells, waste, settings, SITE_GROUPS["Waste"])
    in_cells = among(sites["site_id"], cells["site_id"])
    whole = sites[~in_cells]
    for units in (cells, whole):
        if len(units):
            life.settle(units, waste, data_year, tables, problems)
    sites = pd.concat([whole, sites[in_cells].assign(open_year=np.nan, close_year=np.nan)]).sort_index()
    spans = cells.assign(close_year=np.nan_to_num(num(cells, "close_year"), nan=np.inf)).groupby("site_id")
    for name, ends in (("open_year", spans["open_year"].min()), ("close_year", spans["close_year"].max())):
        fill(sites, name, Sourced(sites["site_id"].map(ends).replace(np.inf, np.nan), "derived: from the cells"))
    return sites


def _with_remainders(
    series: pd.DataFrame,
    sites: pd.DataFrame,
    cells: pd.DataFrame,
    waste: pd.DataFrame,
    report_year: int,
    settings: Settings,
    tables: Tables,
    problems: Problems,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    units = sites
    if len(cells):
        kind = get(cells, "site_type").astype("str").fillna(site_value(cells, sites, "site_type").astype("str"))
        placed = cells.assign(region=site_value(cells, sites, "region"), site_type=kind)
        units = pd.concat([sites[~among(sites["site_id"], cells["site_id"])], placed], ignore_index=True)
    growth = settings["defaults"].get("growth_per_yr", tables.assumption("growth_per_yr").value)
    last_year = settings["years"][1]
    extra, records = remainder.unlisted(series, units, to_frame(waste), last_year, report_year, growth, problems)
    groups = ("Climate", "Site", "Composition", "Overrides")
    _apply_defaults(extra, records, settings, [name for group in groups for name in SITE_GROUPS[group]])
    return pd.concat([sites, extra], ignore_index=True), pd.concat([waste, records], ignore_index=True)


def _complete_cells(
    cells: pd.DataFrame, sites: pd.DataFrame, settings: Settings, tables: Tables, problems: Problems
) -> None:
    fill(cells, "fire", Sourced(1.0, "derived: a burnt area is given"), num(cells, "fire_area_fraction") > 0)
    _inherit(cells, sites, [name for name in sites if name not in life.HISTORY_COLUMNS])
    composition.settle(cells, settings, tables, problems)
    _site_conditions(cells, tables, problems)


def _warn_of_models(inputs: list[pd.DataFrame], settings: Settings, problems: Problems) -> None:
    for name in settings["ignored_by_headline"]:
        if any(known(rows, name).any() for rows in inputs):
            message = f"The headline model does not take {name}, so the values given play no part in it."
            problems.note("warning", "override_not_used", None, f"{message} Try ipcc_bulk or landgem.", column=name)
    if settings["unfitted_calibration"]:
        message = "The calibration table holds no national fit, so `calibrated` starts from defaults."
        problems.note("warning", "not_calibrated", None, message)


def assign(inputs: dict[str, pd.DataFrame], settings: Settings, problems: Problems) -> Assigned:
    tables = Tables(settings["tables"])
    everything, cells, waste = inputs.pop("sites"), inputs["cells"], inputs["waste"]
    everything["kind"] = "site"
    left_out, sites = (everything[~everything["included"]], everything[everything["included"]].reset_index(drop=True))
    del everything
    data_year, report_year = _years(inputs | {"sites": sites}, settings, tables)
    waste["cell_id"] = waste.get("cell_id", pd.Series(index=waste.index)).astype("str")
    described = collection.describes_system(sites)

    _inherit(cells, sites, ["country", *SITE_GROUPS["Waste"]])
    _apply_defaults(sites, waste, settings, SITES)
    sites = _settle_lives(sites, cells, waste, data_year, settings, tables, problems)

    gas = collection.yearly(inputs["gas"], sites, data_year, tables, problems)
    collection.settle(sites, described, gas, data_year, tables, problems)
    reported = _reported(inputs["reported_emissions"], sites, problems)
    if len(series := inputs["national_waste"]):
        sites, waste = _with_remainders(series, sites, cells, waste, report_year, settings, tables, problems)

    climate.settle(sites, tables, problems)
    composition.settle(sites, settings, tables, problems)
    _site_conditions(sites, tables, problems)
    if len(cells):
        _complete_cells(cells, sites, settings, tables, problems)

    _warn_of_models([sites, cells, waste], settings, problems)
    regions = len(sites.filter(["country", "region"]).drop_duplicates())
    facts = {"report_year": report_year, "regional_series": regions <= MAX_REGIONS_WITH_RANGES}
    out = {"sites": sites, "left_out": left_out, "cells": cells, "waste": waste, "gas": gas, "reported": reported}
    return Assigned(out, facts)
