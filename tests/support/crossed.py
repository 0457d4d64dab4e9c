"""An inventory with one site for each registered column, and the features that can be added to it.

Each site lies in a region of its own, so that it has its own stand-ins and its own regional total.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from support.inventories import Inventory

from lfgpipe.core.columns import BY_DEPOSIT_YEAR, FRACTIONS, SITE_GROUPS, SITES

FIRST_YEAR, LIST_YEAR, LAST_YEAR = 2004, 2016, 2031
CLOSE_YEAR = LIST_YEAR + 10  # after the years over which a stand-in is compared with its peers
CLOSURE = {"kind": "close", "from_year": 2025}
# A dump with no data on gas, so that an upgrade changes the site and a national recovery reaches it.
_SITE = {
    "country": "USA",
    "temperature_c": 12,
    "precipitation_mm": 900,
    "pet_mm": 700,
    "site_type": "unmanaged",
    "open_year": FIRST_YEAR,
    "annual_waste_t": 1e5,
    "annual_waste_year": LIST_YEAR,
}
_CONFIG = {
    "models": ["ipcc_2019", "ghgrp_hh1", "mexico_v2", "ipcc_bulk", "multiphase"],
    "years": (FIRST_YEAR, LAST_YEAR),
    "data_year": LIST_YEAR,
}
_SYSTEM = {"site_type": "managed", "collection_start_year": 2008}
_ANSWERS = {"compacted": "no", "focused_tipping": "no", "leachate_seeps": "no", "depth_m": 8}
_MEXICO_ANSWERS = _ANSWERS | {"well_coverage_fraction": 0.9, "liner_fraction": 0.6, "final_cover_fraction": 0.6}
# What a column needs beside it in order to act, and better values than `_value_for` gives. A column that a stand-in
# takes over must leave the site's gas system settled by LIST_YEAR, and its generation above the last reading.
_BY_GROUP = {
    "Composition": {"food_fraction": 0.2, "paper_fraction": 0.2},
    "Overrides": _SYSTEM,
    "Collection": _SYSTEM | _MEXICO_ANSWERS,
}
_BY_COLUMN = {
    "country": {"country": "KEN"},
    "latitude": {"latitude": 40, "longitude": -90},
    "longitude": {"latitude": 35, "longitude": -100},
    "population": {"population": 2e5},
    "open_year": {"open_year": 2006},
    "close_year": {"close_year": 2022},
    "status": {"close_year": None},
    "waste_in_place_t": {"waste_in_place_t": 1e6, "waste_in_place_year": LIST_YEAR},
    "waste_in_place_year": {"waste_in_place_t": 6e5},
    "annual_waste_t": {"annual_waste_t": 2e5},
    "growth_per_yr": {"growth_per_yr": 0.03},
    "design_capacity_t": {"design_capacity_t": 1.85e6, "close_year": None},
    "temperature_c": {"temperature_c": 25},
    "precipitation_mm": {"precipitation_mm": 1500},
    "pet_mm": {"pet_mm": 1500},
    "site_type": {"site_type": "semi_aerobic"},
    "depth_m": {"depth_m": 3},
    "recirculated_leachate_mm": {"recirculated_leachate_mm": 400},
    "recirculation_k_per_yr": {"recirculation_k_per_yr": 0.2, "recirculation_year": 2011},
    "waste_category": {"waste_category": "commercial"},
    "k_per_yr": {"k_per_yr": 0.15},
    "half_life_yr": {"half_life_yr": 5},
    "destruction_efficiency": {"destruction_efficiency": 0.95},
    # The start is unknown, so the draws differ. They would blur the national total of the other sites.
    "has_collection": {"collection_start_year": None, "country": "CAN"},
    "collection_end_year": {"collection_end_year": LIST_YEAR - 1},
    "leachate_only_after_rain": {"leachate_seeps": "yes"},
    # Without the lined share, only the questionnaire of the Philippines is complete.
    **{
        name: {"liner_fraction": None, "liner": "no", "daily_cover": "no", "final_cover": "no"}
        for name in ("deep", "daily_cover", "final_cover", "liner", "coverage_bracket")
    },
}


def _value_for(column, site_id):
    """A valid value from the column's kind, range and choices alone."""
    if column.choices:
        return column.choices[-1]
    number = column.low + 0.35 * min(column.high - column.low, 100)
    by_kind = {"text": site_id, "flag": "yes", "year": 2009, "date": "2009-07-01", "whole": round(number)}
    return by_kind.get(column.kind, number)


def _site(name, site_id, closes):
    group = next((group for group, columns in SITE_GROUPS.items() if name in columns), None)
    site = _SITE | {"site_id": site_id, "region": site_id, "close_year": CLOSE_YEAR if closes else None}
    site |= _BY_GROUP.get(group, {})
    return site | {name: _value_for(SITES[name], site_id)} | _BY_COLUMN.get(name, {})


def _at_each_site(inventory, **columns):
    return inventory.sites[["site_id"]].merge(pd.DataFrame(columns), how="cross")


def _with_stand_ins(inventory):
    """Under a national series, only a scenario makes stand-ins."""
    return inventory.having(stand_ins=True, scenarios={"closed": {"measures": [CLOSURE]}})


def _with_flux(inventory):
    """The area is such that the sites fall in all three classes of flux, and change class over the years."""
    by_flux = {"id": "ghgrp_hh1", "parameters": {"oxidation": "flux"}}
    models = [by_flux if model == "ghgrp_hh1" else model for model in inventory.config["models"]]
    sites = pd.DataFrame({"area_ha": 12.0}, inventory.sites.index)
    return replace(inventory, sites=inventory.sites.combine_first(sites)).having(models=models)


def _with_series(inventory):
    """The list is a small part of the series, so the sites with no data on gas take a share of the recovery."""
    countries = sorted(set(inventory.sites["country"]))
    rows = {
        "year": [FIRST_YEAR, 2010, LIST_YEAR],
        "waste_t": 2e8,
        "oxidation_fraction": [0.02, 0.04, 0.07],
        "ch4_recovered_t": [None, 2e5, 5e5],
    }
    series = pd.DataFrame({"country": countries}).merge(pd.DataFrame(rows), how="cross")
    zones = {country: {"climate_zones": {"temperate_wet": 1}} for country in countries}
    return inventory.having(national_waste=series, countries=zones)


def _with_scenarios(inventory):
    """There are two, because the cover would hide the oxidation that an upgrade brings."""
    upgraded = [
        {"kind": "upgrade", "from_year": 2020},
        {"kind": "diversion", "from_year": 2019, "full_year": 2028, "fraction": 0.5},
        {"kind": "collection", "from_year": 2023, "efficiency": 0.4},
    ]
    covered = [{"kind": "cover", "from_year": 2022, "oxidation_fraction": 0.2}, CLOSURE]
    return inventory.having(scenarios={"upgraded": {"measures": upgraded}, "covered": {"measures": covered}})


def _with_meters(inventory):
    """The first reading is above every model, the second shows no gas, and the last is below every model."""
    gas = _at_each_site(inventory, year=[2010, 2012, 2014], lfg_m3_per_h=[3000, 0, 60])
    return replace(inventory, gas=gas).having(models=[*inventory.config["models"], "ghgrp_hh8"])


def _with_reports(inventory):
    sites = inventory.sites.assign(reporting_id=inventory.sites["site_id"])
    reports = _at_each_site(inventory, year=[2011, 2015], ch4_emitted_t=[900, 1300])
    reported = {"id": "reported", "parameters": {"base": "ghgrp_hh1"}}
    return replace(inventory, sites=sites).having(
        reported_emissions=reports.rename(columns={"site_id": "reporting_id"}),
        models=[*inventory.config["models"], reported],
    )


def _with_changes(inventory):
    """The config changes the waste before and after the list's year. A site's own value also halves in 2012."""
    changes = [
        {"from_year": 2009, "values": {"food_fraction": 0.3, "paper_fraction": 0.2, "garden_fraction": 0.1}},
        {"from_year": 2029, "values": {"k_per_yr": 0.12, "mcf": 0.9}},
    ]
    own = inventory.sites.set_index("site_id").filter(BY_DEPOSIT_YEAR).dropna(how="all").astype(float)
    shares = own.filter(FRACTIONS).dropna(how="all")
    own.update(shares.fillna(0))  # a changed composition must be complete
    return replace(inventory, waste=(own / 2).reset_index().assign(year=2012)).having(changes=changes)


def _with_cells(inventory):
    """The first cell holds all that a cell can hold. The second is of another type, and takes a steady tonnage."""
    sites = inventory.sites
    moved = [name for name in sites if SITES[name].scope != "site"]
    first = sites[["site_id", *moved]].assign(cell_id="first")
    second = sites[["site_id"]].assign(
        cell_id="second",
        site_type=np.where(sites["site_type"] == "managed", "unmanaged_deep", "managed"),
        open_year=2007,
        annual_waste_t=4e4,
        annual_waste_year=LIST_YEAR,
    )
    # The questionnaires ask for the site's depth, and the second cell closes with the site.
    kept = sites.drop(columns=[name for name in moved if name not in ("depth_m", "close_year")])
    return replace(
        inventory, sites=kept, cells=pd.concat([first, second]), waste=inventory.waste.assign(cell_id="first")
    )


# In the order in which they are added
FEATURES = {
    "stand_ins": _with_stand_ins,
    "flux": _with_flux,
    "series": _with_series,
    "scenarios": _with_scenarios,
    "meters": _with_meters,
    "reports": _with_reports,
    "changes": _with_changes,
    "cells": _with_cells,
}


def crossed(column_of_site, features, closing=()):
    """`column_of_site` maps each site's id, which is also its region, to the column that the site tries.

    The sites named in `closing` close in CLOSE_YEAR.
    """
    sites = pd.DataFrame([_site(name, site_id, site_id in closing) for site_id, name in column_of_site.items()])
    inventory = Inventory(sites, pd.DataFrame(), pd.DataFrame(), config=_CONFIG)
    for name, add in FEATURES.items():
        if name in features:
            inventory = add(inventory)
    return inventory
