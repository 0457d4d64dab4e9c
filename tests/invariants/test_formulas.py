"""The formulas of calculation.xlsx give the run's totals however features combine. `calculate` raises if not."""

import pytest
from numpy.testing import assert_allclose
from support.calculation import Recorded
from support.crossed import FEATURES, crossed
from support.inventories import mixed
from support.national_inventories import random_inventory

from lfgpipe.outputs.calculation import workbook

CHANGED = {"methane_fraction": 0.55, "k_food_per_yr": 0.25, "oxidation_fraction": 0.15, "docf": 0.55, "mcf": 0.95}


@pytest.mark.parametrize("model", ["ipcc_2019", "ipcc_bulk", "landgem_3_1", "philippines", "epa_1990", "tabasaran"])
def test_mixed_sites_in_several_blocks(model, tmp_path):
    inventory = mixed(2).having(models=[model], scenarios={})
    run = Recorded(tmp_path, 32, **inventory.tables(), **inventory.config)
    assert workbook.calculate(run, "MEX").results["ch4_emitted_t"].value.max() > 0


@pytest.mark.parametrize("without", ["series", "reports"])
def test_every_feature_at_once(without, tmp_path):
    columns = {name: name for name in ("mcf", "collection_efficiency", "destruction_efficiency", "food_fraction")}
    inventory = crossed(columns, FEATURES.keys() - {without}, closing=["mcf"])
    run = Recorded(tmp_path, **inventory.tables(), **inventory.config | {"models": inventory.config["models"][-1:]})
    emission = workbook.calculate(run, "USA").emission
    assert "Added by meters (t)" in emission.columns
    assert ("Added by sites' reports (t)" in emission.columns) == (without != "reports")


@pytest.mark.parametrize(("seed", "is_exact"), [(1, True), (8, True), (11, True), (0, False), (5, False)])
def test_the_workbook_says_whether_it_follows_a_changed_parameter(seed, is_exact, tmp_path):
    inventory = {name: value for name, value in random_inventory(seed).items() if value and name != "scenarios"}
    for site in inventory.get("sites", ()):
        site["site_type"] = site["site_type"].replace("unknown", "uncategorised")
    found_t, is_vouched = Recorded(tmp_path, **inventory, models=["ipcc_2006"]).emitted_with_t("ITA", CHANGED)
    expected_t = Recorded(tmp_path, **inventory, models=[{"id": "ipcc_2006", "parameters": CHANGED}]).emitted_t()
    assert is_vouched == is_exact
    assert_allclose(found_t, expected_t, rtol=1e-9 if is_exact else 0.05, atol=1e-9)
