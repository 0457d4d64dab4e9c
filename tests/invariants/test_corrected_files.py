"""A run with corrections equals a run on the edited files, whatever else the inventory has."""

import numpy as np
import pandas as pd
import pytest
from support.inventories import mixed

import lfgpipe

SHORT_TON, FOOT = 0.90718474, 0.3048
# native column → (the publisher's header, its unit, that unit in lfgpipe's)
PUBLISHED = {
    "waste_in_place_t": ("In place", "short_ton", SHORT_TON),
    "annual_waste_t": ("Rate", "kt", 1000),
    "depth_m": ("Depth", "ft", FOOT),
    "waste_t": ("Received", "short_ton", SHORT_TON),
    "lfg_m3_per_h": ("Flow", "m3/min", 60),
}
CORRECTED = {
    "sites": ["waste_in_place_t", "annual_waste_t", "depth_m", "open_year", "site_type", "k_per_yr", "wood_fraction"],
    "waste": ["waste_t"],
    "gas": ["lfg_m3_per_h"],
}


def _new_value(rng, name, old):
    """Another possible value, or None to empty the cell."""
    if name in ("depth_m", "site_type", "k_per_yr") and rng.random() < 0.3 and pd.notna(old):
        return None
    fixed = {"site_type": "semi_aerobic", "k_per_yr": 0.11, "depth_m": 4.5, "wood_fraction": 0.15}
    return fixed.get(name) or (old - 3 if name == "open_year" else old * rng.uniform(0.8, 1.2))


def _as_published(name, rows):
    own = [column for column in PUBLISHED if column in rows]
    rows = rows.assign(**{column: rows[column] / PUBLISHED[column][2] for column in own})
    columns = {column: {"column": PUBLISHED[column][0], "unit": PUBLISHED[column][1]} for column in own}
    return rows.rename(columns={column: PUBLISHED[column][0] for column in own}), {"columns": columns}


def _corrected(rng, tables):
    """(the edited tables, the corrections). Each correction is at random in the file's terms or in lfgpipe's."""
    edited, corrections = {name: rows.copy() for name, rows in tables.items()}, []
    for table, names in CORRECTED.items():
        for name in names:
            can_fill = name in ("depth_m", "site_type", "k_per_yr")
            rows = tables[table] if can_fill else tables[table].dropna(subset=name)
            for index in rng.choice(rows.index, min(3, len(rows)), replace=False):
                old, row = rows.loc[index, name], rows.loc[index]
                edited[table].loc[index, name] = new = _new_value(rng, name, old)
                column, pair = name, [None if pd.isna(each) else each for each in (old, new)]
                if name in PUBLISHED and rng.random() < 0.5:
                    column, pair = PUBLISHED[name][0], [each and each / PUBLISHED[name][2] for each in pair]
                corrections.append([row["site_id"], row.get("year"), column, *pair])
    gone = rng.choice(tables["sites"]["site_id"])
    corrections.append([gone, None, "included", None, "no"])
    edited = {name: rows[rows["site_id"] != gone] for name, rows in edited.items()}
    return edited, pd.DataFrame(corrections, columns=["site_id", "year", "column", "old_value", "new_value"])


def _features(seed, sites):
    countries = pd.DataFrame({"country": sites["country"].unique()})
    series = countries.merge(pd.DataFrame({"year": [1990, 2020], "waste_t": 3e6, "ch4_recovered_t": 9e3}), how="cross")
    reports = pd.DataFrame({"reporting_id": sites["site_id"][::2], "year": 2016, "ch4_emitted_t": 800})
    follows = {"id": "reported", "parameters": {"base": "ghgrp_hh1"}}
    return [
        {"stand_ins": True},
        {"national_waste": series},
        {"reported_emissions": reports.assign(country=sites["country"]), "models": ["ipcc_2019", follows]},
    ][seed % 3]


@pytest.mark.parametrize("seed", range(3))
def test_a_run_with_corrections_equals_a_run_on_the_edited_files(seed):
    inventory = mixed(seed, 12).having(models=["ipcc_2019", "ghgrp_hh1"], strict=True)
    config, tables = inventory.config | _features(seed, inventory.sites), inventory.tables()
    edited, corrections = _corrected(np.random.default_rng(seed), tables)
    published = {name: _as_published(name, rows) for name, rows in tables.items()}
    result = lfgpipe.project(
        **{name: rows for name, (rows, _) in published.items()},
        read={name: reading for name, (_, reading) in published.items()},
        corrections=corrections.assign(reason="Survey"),
        **config,
    )
    assert result.corrections["applied"].all() and len(result.corrections) == len(corrections)
    assert (~result.sites["included"]).sum() == 1
    expected = lfgpipe.project(**edited, **config)
    pd.testing.assert_frame_equal(result.site_years, expected.site_years, rtol=1e-9, atol=1e-9)
