"""Seeded inventories that mix every feature, for the tests of what must always hold."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import lfgpipe
from lfgpipe.core.columns import SITE_TYPES, WASTE_CATEGORIES

EVERY_MODEL = [
    "all",
    "calibrated",
    "landgem_3_1",
    {"id": "ghgrp_hh8", "label": "by_flux", "parameters": {"edition": "from_2025", "oxidation": "flux"}},
    {"id": "landgem", "label": "derived", "parameters": {"k_source": "composition", "l0_source": "biodegradable"}},
]
DEGRADABLE = ["food", "garden", "paper", "cardboard", "wood", "textiles", "nappies", "toilet_paper", "other_organics"]
DEGRADABLE += ["sludge", "industrial"]
MEASURES = [
    {"kind": "collection", "from_year": 2026, "efficiency": 0.6, "where": {"site_type": ["managed", "unmanaged"]}},
    {"kind": "diversion", "from_year": 2024, "full_year": 2030, "fraction": 0.5},
    {"kind": "cover", "from_year": 2028, "oxidation_fraction": 0.2, "where": {"status": "closed"}},
    {"kind": "upgrade", "from_year": 2027, "where": {"country": ["MEX", "KEN"]}},
    {"kind": "growth", "from_year": 2025, "growth_per_yr": 0.03, "where": {"country": ["USA", "MEX"]}},
    {"kind": "close", "from_year": 2035, "where": {"depth_m": {"max": 5}}},
]
CHANGES = [
    {"from_year": 2005, "values": {"food_fraction": 0.3, "paper_fraction": 0.2, "garden_fraction": 0.1}},
    {"from_year": 2012, "country": "MEX", "values": {"k_per_yr": 0.12, "mcf": 0.9}},
]
AMOUNTS = ["waste_in_place_t", "annual_waste_t", "design_capacity_t", "area_ha", "waste_t", "lfg_m3_per_h"]


@dataclass
class Inventory:
    sites: pd.DataFrame
    waste: pd.DataFrame
    gas: pd.DataFrame
    cells: pd.DataFrame | None = None
    config: dict = field(default_factory=dict)

    def having(self, **config):
        return replace(self, config=self.config | config)

    def tables(self):
        given = {"sites": self.sites, "waste": self.waste, "gas": self.gas, "cells": self.cells}
        return {name: rows for name, rows in given.items() if rows is not None and len(rows)}

    def project(self):
        return lfgpipe.project(**self.tables(), **self.config)

    def site_years(self):
        return self.project().site_years.set_index(["scenario", "model", "site_id", "year"]).sort_index()

    def only(self, site_ids):
        sites, waste, gas = (rows[rows["site_id"].isin(site_ids)] for rows in (self.sites, self.waste, self.gas))
        return replace(self, sites=sites, waste=waste, gas=gas)


def scaled(rows, factor):
    return rows.assign(**{name: rows[name] * factor for name in AMOUNTS if name in rows})


def _site(rng, site_id):
    """(the site, its rows of waste, its rows of gas)"""

    def sometimes(chance, *options):
        return options[rng.integers(len(options))] if rng.random() < chance else None

    opened, rate = int(rng.integers(1975, 2000)), float(rng.integers(20, 200) * 1000)
    country = str(rng.choice(["USA", "MEX", "PHL", "KEN"]))
    site = {
        "site_id": site_id,
        "country": country,
        "region": str(rng.choice(["Nuevo León", "Baja California", "Chiapas"])) if country == "MEX" else "North",
        "temperature_c": rng.uniform(8, 28),
        "precipitation_mm": rng.uniform(300, 2000),
        "pet_mm": 800,
        "open_year": opened,
        "close_year": sometimes(0.4, 2018, 2031),
        "site_type": sometimes(0.8, *SITE_TYPES[:-1], "managed", "managed"),
        "depth_m": sometimes(0.5, 3, 15),
        "area_ha": sometimes(0.7, 5, 40),
        "growth_per_yr": sometimes(0.3, 0.02, -0.01),
        "fire": sometimes(0.2, "yes"),
        "leachate_recirculation": sometimes(0.2, "yes"),
        "recirculation_year": sometimes(0.1, 2010),
        "waste_category": sometimes(0.2, *WASTE_CATEGORIES),
        "k_per_yr": sometimes(0.15, 0.07),
        "l0_m3_per_t": sometimes(0.15, 80),
        "oxidation_fraction": sometimes(0.15, 0.05),
        "collection_efficiency": sometimes(0.2, 0.5, 0.9),
        "collection_start_year": sometimes(0.6, 2004),
    }
    site |= sometimes(0.3, {"food_fraction": 0.5, "paper_fraction": 0.1, "wood_fraction": 0.05}) or {}
    waste, kind = [], rng.integers(3)
    if kind == 0:
        years = [opened + 1, *range(2001, 2018, 2)]
        waste = [{"site_id": site_id, "year": year, "waste_t": rate * rng.uniform(0.5, 1.5)} for year in years]
        waste[4]["mcf"] = sometimes(0.3, 0.7)
    else:
        site |= {"annual_waste_t": rate, "annual_waste_year": 2017, "design_capacity_t": sometimes(0.4, rate * 61.5)}
    if kind == 2:
        site |= {"waste_in_place_t": rate * (2017 - opened) * 0.8, "waste_in_place_year": 2017}

    flows = sometimes(0.6, [0.002], [0.03], [0, 0.003], [0.002, 0, 0.02], [0.004, 0.001, 0]) or []
    gas = [{"site_id": site_id, "year": 2014 + 2 * i, "lfg_m3_per_h": rate * flow} for i, flow in enumerate(flows)]
    if month := sometimes(0.3, 3, 10):
        gas = [row | {"month": month} for row in gas]
    if efficiency := sometimes(0.15, 0.4, 0.8):
        gas.append({"site_id": site_id, "year": 2021, "collection_efficiency": efficiency})
    return site, waste, gas


def mixed(seed, count=24):
    rng = np.random.default_rng(seed)
    sites, waste, gas = zip(*(_site(rng, f"s{i}") for i in range(count)), strict=True)
    config = {
        "models": EVERY_MODEL,
        "years": (1990, 2045),
        "data_year": 2020,
        "changes": CHANGES[: seed % 3],
        "scenarios": {"mixed": {"measures": MEASURES}},
        "countries": {"MEX": {"defaults": {"growth_per_yr": 0.01}}},
    }
    waste, gas = (pd.DataFrame([row for rows in table for row in rows]) for table in (waste, gas))
    sites = pd.DataFrame(sites)
    # Some of the systems with no start are said to run, so that their start is spread.
    sites["has_collection"] = np.where((sites.index % 3 == 0) & sites["collection_start_year"].isna(), "yes", None)
    sites["stream"] = np.select([sites.index % 8 == 2, sites.index % 8 == 5], ["sludge", "industrial"], None)
    return Inventory(sites, waste, gas, config=config)


def surveyed(seed, count=24):
    """(sites, waste) of a survey from 2014 on, which some sites join late, leave early or skip a year of."""
    rng = np.random.default_rng(seed)
    described = ["site_id", "country", "temperature_c", "precipitation_mm", "pet_mm", "site_type", "growth_per_yr"]
    sites = mixed(seed, count).sites
    sites = sites[described].assign(open_year=sites["open_year"].where(sites.index % 6 == 0))
    records = [
        {"site_id": site_id, "year": year, "waste_t": float(rng.integers(1000, 90000))}
        for i, site_id in enumerate(sites["site_id"])
        for year in range(2017 if i % 7 == 3 else 2014, rng.choice([2018, 2020, 2020]))
        if year != 2015 or i % 2
    ]
    return sites, pd.DataFrame(records)
