"""Projected rows are met in their years, and leave the inventory's years as they are, whatever else the run has."""

from random import Random

import pandas as pd
import pytest
from support.helpers import codes
from support.national_inventories import (
    LAST_RECORD,
    LAST_YEAR,
    REGIONS,
    composition,
    mcf,
    oxidation,
    project,
    random_inventory,
    total,
)
from support.reference import MCF, share_column

MODELS = ("ipcc_2006", "ghgrp_hh1")
YEAR = LAST_YEAR - 2


def projected_rows(seed, inventory):
    """Rows for YEAR in any layout, with site types, factors and recovery that the inventory may lack."""
    rng, rows = Random(-seed), inventory["national_waste"]
    site_types = rng.sample(sorted(MCF), 2)
    waste = rng.choice(
        [
            [{"waste_t": 1.5e6}],
            [{"waste_t": 1.5e6} | {share_column(name): 0.5 for name in site_types}],
            [{"waste_t": 7.5e5, "site_type": name} for name in site_types],
        ]
    )
    others = {name: value for draw in (composition, mcf, oxidation) for name, value in draw(rng).items()}
    others |= rng.choice([{"ch4_recovered_t": 9e3}, {"ch4_flared_t": 4e3, "ch4_for_energy_t": 5e3}])
    added = [*waste, others] if "site_type" in waste[0] else [waste[0] | others]
    if any(row.get("region") == REGIONS[0] for row in rows):
        added.append({"region": REGIONS[0], "waste_t": 2.5e5, "ch4_flared_t": 500})
    return [row | {"year": YEAR, "basis": "projected"} for row in added]


@pytest.mark.parametrize("seed", range(6))
def test_projected_rows_are_met_and_change_no_inventory_year(seed):
    inventory = random_inventory(seed) | {"strict": False, "data_year": LAST_RECORD}
    added = projected_rows(seed, inventory)
    plain = project(inventory, MODELS)
    result = project(inventory | {"national_waste": inventory["national_waste"] + added}, MODELS)

    key = ["scenario", "model", "site_id", "year"]
    before, after = (each.site_years.query(f"year <= {LAST_RECORD}").set_index(key) for each in (plain, result))
    before, after = before.select_dtypes(float).align(after.select_dtypes(float), fill_value=0)
    pd.testing.assert_frame_equal(after, before, rtol=1e-9, atol=1e-6)

    if "recovery_below_sites" not in codes(result):
        for model in MODELS:
            assert total(result, "ch4_recovered_t", YEAR, model=model) == pytest.approx(9e3)
    has_one_stream = not any("stream" in row for row in inventory["national_waste"])
    if has_one_stream and not {"series_below_sites", "series_continued"} & codes(result):
        assert total(result, "waste_t", YEAR) == pytest.approx(1.5e6)
