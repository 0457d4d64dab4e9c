"""exports/calculation.xlsx and the table `carbon_stocks`."""

import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.calculation import Recorded, assert_emits, assert_equals_the_database, recalculated, sheet_of
from support.helpers import SITE, pipeline, query

from lfgpipe.cli.commands.export import export
from lfgpipe.config.schema import OWN_DEFAULTS
from lfgpipe.outputs.calculation import notes, workbook
from lfgpipe.run.launch import jobs, worker

YEARS = [2000, 2024]
OPEN = SITE | {"open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2015}
# Gas systems of different ages make the recovered share of the whole depend on k.
SITES = [
    OPEN | {"site_id": "=1+1", "name": "=A1", "close_year": 2015, "collection_start_year": 2005},
    OPEN | {"site_id": "young", "open_year": 2008, "collection_start_year": 2018, "recirculation_year": 2016},
    OPEN | {"site_id": "own", "mcf": 0.7, "methane_fraction": 0.45, "oxidation_fraction": 0.02, "l0_m3_per_t": 80},
    OPEN | {"site_id": "wells", "collection_start_year": 2005, "well_coverage_fraction": 0.8, "half_life_yr": 3},
    OPEN | {"site_id": "dump", "site_type": "unmanaged", "food_fraction": 0.6},
]
LIST = {"sites": SITES, "years": YEARS}
FILIPINO = OPEN | {"country": "PHL", "collection_start_year": 2005}
PHILIPPINES = {
    "sites": [
        FILIPINO | {"site_id": "closed", "close_year": 2016},
        FILIPINO | {"site_id": "burnt", "fire": True, "half_life_yr": 3},
    ],
    "changes": [{"from_year": 2008, "values": {"k_per_yr": 0.12}}],
    "years": YEARS,
}
SERIES = {
    "country": "ITA",
    "years": YEARS,
    "national_waste": [
        {"year": year, "waste_t": 1e6, "managed_fraction": 0.6, "unmanaged_deep_fraction": 0.4, "ch4_recovered_t": t}
        for year, t in ((2000, None), (2008, 2000), (2016, 6000))
    ],
}
GAS = {"methane_fraction": 0.55, "oxidation_fraction": 0.2}
BY_TYPE = GAS | {"k_food_per_yr": 0.3, "docf": 0.6, "mcf": 0.9, "delay_months": 2}
# name → the inputs, the model, and the parameters that are changed
CHANGED = {
    "list": (LIST, "ipcc_2006", BY_TYPE | {"collection_efficiency": 0.5}),
    "series": (SERIES, "ipcc_2006", BY_TYPE),
    "hh1": (LIST, "ghgrp_hh1", GAS | {"k_per_yr": 0.09, "doc": 0.15}),
    "hh1_by_period": (LIST, "landgem_3_1", {"k_per_yr": 0.09, "doc": 0.15}),
    "philippines": (PHILIPPINES, "philippines", {"collection_efficiency": 0.3, "k_per_yr": 0.2, "fire_factor": 0.5}),
    "mexico": (LIST, "mexico_v2", GAS | {"k_very_fast_per_yr": 0.1}),
    "norway": (LIST, "norway_fod", GAS | {"k_per_yr": 0.2}),
    "multiphase": (LIST, "multiphase", GAS | {"k_rapid_per_yr": 0.3}),
    "rising": (LIST, "modified_first_order", GAS | {"k_per_yr": 0.2, "lag_yr": 1.5}),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The list beside the series has a meter that raises generation."""
    folder, common = tmp_path_factory.mktemp("runs"), {"models": ["ipcc_2006"], "exports": True}
    sites = [site | {"country": "ITA"} for site in SITES]
    gas = [{"site_id": "=1+1", "year": 2012, "lfg_m3_per_h": 1200}]
    return {
        "kenya": pipeline(folder / "kenya", country="KEN", national_waste=Path(OWN_DEFAULTS), **common),
        "beside": pipeline(folder / "beside", **SERIES, sites=sites, gas=gas, **common),
    }


def cells_of(path, parameters):
    """Each named cell that a config's parameter replaces → the new value."""
    cells = [name for name in sheet_of(path, "Parameters")["Name"] if "_own" not in name]
    return {cell: value for name, value in parameters.items() for cell in cells if f"{cell}_".startswith(f"{name}_")}


@pytest.fixture(scope="module")
def saved(runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    copies = {name: (out / "exports" / "calculation.xlsx", {}) for name, out in runs.items()}
    for name, (inputs, model, parameters) in CHANGED.items():
        path = Recorded(folder / name, **inputs, models=[model]).written(folder / name / "calculation.xlsx")
        copies[name] = path, cells_of(path, parameters)
    copies["too_little"] = copies["series"][0], {"docf": 0.01}
    return recalculated(copies, folder)


@pytest.mark.parametrize("name", ["kenya", "beside"])
def test_libreoffice_gives_the_run_s_totals_and_the_stored_values(runs, saved, name):
    assert_equals_the_database(saved[name], runs[name])
    for title in ("About", "Results", "Decay", "Emission"):
        stored, found = (sheet_of(path, title) for path in (runs[name] / "exports" / "calculation.xlsx", saved[name]))
        assert stored.select_dtypes(exclude="number").equals(found.select_dtypes(exclude="number"))
        np.testing.assert_allclose(stored.select_dtypes("number"), found.select_dtypes("number"), rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("name", CHANGED)
def test_a_changed_cell_gives_the_run_with_that_parameter(saved, name, tmp_path):
    inputs, model, parameters = CHANGED[name]
    assert_emits(
        saved[name], Recorded(tmp_path, **inputs, models=[{"id": model, "parameters": parameters}]).emitted_t()
    )
    assert set(sheet_of(saved[name], "Groups").iloc[:, -1]) == {notes.EXACT}
    assert sheet_of(saved[name], "About").set_index("Item")["Text"].filter(like="run's emission").item()[:2] == "No"


def test_a_cell_s_name_says_whose_value_it_is_and_for_which_years(saved):
    rows = sheet_of(saved["philippines"], "Parameters").set_index("Name")
    assert set(rows.filter(regex="^k_|^collection", axis=0).index) == {
        *("k_per_yr_1", "k_per_yr_from_2008", "k_per_yr_own"),
        *("collection_efficiency_while_open", "collection_efficiency_after_closure"),
    }
    assert rows["Value"]["k_per_yr_own"] == pytest.approx(math.log(2) / 3)
    assert "half-life" in rows["Source"]["k_per_yr_own"] and "from 2008" in rows["Meaning"]["k_per_yr_from_2008"]


def test_only_the_group_whose_default_ignores_its_wells_gets_a_caution(tmp_path):
    sites = [FILIPINO | {"site_id": "all"}, FILIPINO | {"site_id": "part", "well_coverage_fraction": 0.6}]
    path = Recorded(tmp_path, sites=sites, years=YEARS, models=["landgem"]).written(tmp_path / "calculation.xlsx")
    rows = sheet_of(path, "Sites").merge(sheet_of(path, "Groups"), on="Group").set_index("Site id")
    assert (rows.iloc[:, -1] == notes.EXACT).to_dict() == {"all": True, "part": False}


def test_a_corrected_value_is_credited_to_its_correction(tmp_path):
    row = {"site_id": "own", "column": "mcf", "new_value": 0.6, "reason": "Deeper", "source": "Survey"}
    corrections = pd.DataFrame([row | {"old_value": 0.7}, row | {"site_id": "dump", "old_value": 0.1}])
    run = Recorded(tmp_path, **LIST, corrections=corrections, models=["ipcc_2006"])
    path = run.written(tmp_path / "calculation.xlsx")
    [shown] = sheet_of(path, "Corrections").astype(str).to_numpy().tolist()
    assert {"own", "mcf", "0.7", "0.6", "Deeper", "Survey"} <= set(shown)
    assert "sheet Corrections" in sheet_of(path, "Sources").set_index("Column")["Source"]["MCF"]


def test_a_change_that_leaves_too_little_gas_for_the_recovery_is_pointed_out(saved):
    assert sheet_of(saved["too_little"], "About")["Text"].str.contains("more is recovered than generated").any()


def test_a_meter_s_addition_is_a_labelled_figure_with_a_caution(runs):
    path = runs["beside"] / "exports" / "calculation.xlsx"
    [group] = sheet_of(path, "Sites").set_index("Site id").loc[["=1+1"], "Group"]
    row = sheet_of(path, "Emission").set_index(["Group", "Year"]).loc[group, 2012]
    metered_t = 1200 * 0.5 * 8760 * 0.7168e-3
    assert row["Added by meters (t)"] == pytest.approx(metered_t / 0.95 - row["CH4 generated by the model (t)"])
    assert row["Added by meters (t)"] > 0
    assert "fit those figures again" in sheet_of(path, "Groups").set_index("Group").iloc[:, -1][group]
    book = openpyxl.load_workbook(path)
    assert all(cell.data_type != "f" for row in book["Sites"] for cell in row)
    assert all(cell.data_type == "f" for row in book["Results"]["A2:B26"] for cell in row)


def test_the_export_has_the_bytes_of_the_run_s_workbook(runs, tmp_path):
    export("calculation", runs["kenya"], tmp_path, [])
    assert (tmp_path / "calculation.xlsx").read_bytes() == (runs["kenya"] / "exports" / "calculation.xlsx").read_bytes()
    assert set(query(runs["kenya"], "FROM carbon_stocks")["waste_type"]) == {"food", "paper", "textiles", "wood"}


def test_a_failed_check_becomes_a_message_of_the_run(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "TOLERANCE", -1)
    job = jobs.Job("write_exports", {"database": runs["kenya"]}, tmp_path / "exports", tmp_path / "log")
    [message] = worker._call(job)
    assert "calculation.xlsx failed its check" in message


def test_the_carbon_stocks_are_those_of_the_closed_form(tmp_path):
    run = Recorded(tmp_path, sites=[OPEN | {"site_id": "a"}], years=YEARS, models=["ipcc_2006"])
    rows = run.query("FROM carbon_stocks WHERE year = 2010").set_index("waste_type")
    for name, share, doc, k in (("food", 0.4, 0.15, 0.185), ("paper", 0.2, 0.4, 0.06)):
        deposited_t = 1e5 * share * doc * 0.5
        expected = [1, (1 - math.exp(-11 * k)) / (1 - math.exp(-k)), 1 - math.exp(-10 * k)]
        assert list(rows.loc[name].filter(like="ddocm")) == pytest.approx([deposited_t * each for each in expected])


def test_a_model_that_is_not_first_order_gets_a_message(tmp_path):
    path = Recorded(tmp_path, **LIST, models=["zero_order"]).written(tmp_path / "calculation.xlsx")
    assert "zero_order, is not a first-order decay" in sheet_of(path, "About").iloc[0, 0]


def test_formulas_that_miss_the_run_s_total_or_take_too_many_rows_are_not_written(tmp_path):
    run = Recorded(tmp_path, **LIST, models=["ipcc_2006"])
    with pytest.raises(workbook.CannotShowError, match="lfgpipe export calculation"):
        workbook.calculate(run, "USA", most_rows=100)
    run.connection.execute("UPDATE national_totals SET ch4_emitted_t = ch4_emitted_t * (1 + 3e-9) WHERE year = 2015")
    book = openpyxl.load_workbook(run.written(tmp_path / "calculation.xlsx"))
    assert book.sheetnames == ["About"] and "ch4_emitted_t in 2015" in book["About"]["A2"].value
