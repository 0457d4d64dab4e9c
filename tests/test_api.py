"""The Python API: flows and energy, and that one call leaves nothing behind for the next."""

import dataclasses
import inspect
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from support.helpers import SITE, one, pipeline, query

import lfgpipe
from lfgpipe.core.arrays import pandas_columns
from lfgpipe.core.parameter_tables import bundled_rows

KEY = ["scenario", "site_id", "model", "year"]
RATE = {"annual_waste_t": 1e5, "annual_waste_year": 2020, "open_year": 2000}


def test_site_flows_are_the_pipeline_s(tmp_path):
    tables = {
        "sites": pd.DataFrame(
            [SITE | RATE | {"site_id": "b"}, SITE | RATE | {"site_id": "a", "methane_fraction": 0.6}]
        ),
        "gas": pd.DataFrame(
            {"site_id": "a", "year": [2010, 2015], "lfg_m3_per_h": [200, 300], "baseline_lfg_m3_per_h": [50, None]}
        ),
    }
    measure = {"kind": "collection", "from_year": 2022, "efficiency": 0.8}
    config = {"models": ["landgem", "philippines"], "years": [1995, 2030], "gwp": "AR6"}
    config["scenarios"] = {"capture": {"measures": [measure]}}
    result = lfgpipe.project(**tables, **config)
    expected = query(pipeline(tmp_path, **tables, **config), "FROM site_flows").sort_values(KEY, ignore_index=True)

    assert result.site_flows[KEY].to_numpy().tolist() == result.site_years[KEY].to_numpy().tolist()
    pd.testing.assert_frame_equal(result.site_flows.sort_values(KEY, ignore_index=True), expected, rtol=1e-12)
    assert expected["baseline_lfg_m3_per_h"].max() == 50
    assert set(expected["scenario"]) == {"baseline", "capture"}


def test_flows_and_energy_of_one_deposit():
    site = SITE | {"waste": {2000: 1e6}, "close_year": 2000, "k_per_yr": 0.05, "l0_m3_per_t": 100}
    site |= {"collection_start_year": 2001, "collection_efficiency": 0.6, "methane_fraction": 0.5}
    plain = lfgpipe.project_site(model="landgem", **site)
    years = lfgpipe.project_site(model="landgem", flows=True, **site)
    pd.testing.assert_frame_equal(years[plain.columns], plain)

    # LandGEM sums ten tenths of a year's waste, which are 0 to 0.9 years old in the year after.
    ch4_m3 = sum(0.05 * 100 * 1e5 * math.exp(-0.05 * (4 + tenth / 10)) for tenth in range(10))
    recovered_m3_per_h = 0.6 * ch4_m3 / 8760
    year = years.set_index("year").loc[2005]
    assert year["ch4_generated_m3"] == pytest.approx(ch4_m3, rel=1e-9)
    assert year["lfg_recovered_m3_per_h"] == pytest.approx(2 * recovered_m3_per_h, rel=1e-9)
    assert year["power_mw"] == pytest.approx(recovered_m3_per_h * 3.2578 / 1000, rel=1e-9)
    assert year["co2e_reduction_t"] == pytest.approx(0.6 * ch4_m3 * 0.6671 / 1000 * 28, rel=1e-9)
    assert year["waste_in_place_t"] == 1e6


def test_flows_survive_pickling_and_changes_to_the_other_tables():
    result = one(**RATE)
    generated_t = result.site_years["ch4_generated_t"].to_numpy().copy()
    result.site_years["ch4_generated_t"] = 0.0
    assert (pickle.loads(pickle.dumps(result)).site_flows["ch4_generated_t"] == generated_t).all()
    assert result.site_flows is result.site_flows


def test_no_site_years_give_no_flows():
    assert one(**RATE, config={"keep_site_years": "none"}).site_flows.empty


def test_a_projection_is_made_of_five_tables():
    result = one(**RATE)
    rebuilt = lfgpipe.Projection(*(getattr(result, field.name) for field in dataclasses.fields(result)))
    assert len(dataclasses.fields(rebuilt)) == 5
    assert rebuilt.problems is result.problems
    with pytest.raises(ValueError, match="returned has site_flows"):
        _ = rebuilt.site_flows


def test_a_call_leaves_the_bundled_defaults_as_they_were():
    site = {"annual_waste_t": 1e5, "annual_waste_year": 2020}
    assert one(**site, config={"assumptions": {"years_open": 10}}).sites["open_year"].item() == 2011
    for row in bundled_rows("assumptions"):
        row["value"] = 1.0
    assert one(**site).sites["open_year"].item() == 1996


def test_the_caller_s_tables_are_left_as_they_were():
    sites = pd.DataFrame({"annual_waste_t": [1e5, "n/a"]}, pd.Index(["a", "b"], name="site_id"))
    before = sites.copy()
    assert lfgpipe.project(sites).sites["included"].tolist() == [True, False]
    pd.testing.assert_frame_equal(sites, before)


def test_an_index_may_repeat_a_column():
    sites = pd.DataFrame([RATE | {"site_id": "a"}]).set_index("site_id", drop=False)
    assert lfgpipe.project(sites).sites["site_id"].tolist() == ["a"]


def test_an_assumed_year_is_named():
    problems = one(annual_waste_t=1e5, config={"data_year": 2022}).problems.set_index("code")
    assert problems["message"]["assumed_open_year"].endswith("Add open_year; 1998 was assumed.")
    assert problems["message"]["assumed_data_year"].endswith("Add annual_waste_year; 2022 was assumed.")


def test_the_assumptions_on_fire_climate_and_early_waste_can_be_set():
    assumptions = {"fire_severity": 3, "seasonal_swing_c": 0, "least_unrecorded_fraction": 0.9}
    site = {"fire": "yes", "pet_mm": None, "waste_in_place_t": 300, "waste_in_place_year": 2010, "waste": {2010: 100}}
    usual, changed = (one(**site, config={"assumptions": given}).sites.iloc[0] for given in ({}, assumptions))
    assert (usual["fire_severity"], changed["fire_severity"]) == ("medium", "severe")
    assert (usual["open_year"], changed["open_year"]) == (2008, 2010)
    # Thornthwaite's formula for twelve months of 12 °C
    heat = 12 * (12 / 5) ** 1.514
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    assert changed["pet_mm"] == round(12 * 16 * (120 / heat) ** exponent * 365.25 / 360)


@pytest.mark.parametrize(
    ("read", "unknown"),
    [
        (pandas_columns.column_of, np.nan),
        (pandas_columns.num, np.nan),
        (pandas_columns.known, False),
        (lambda rows, name: pandas_columns.equals(rows, name, "open"), False),
        (lambda rows, name: pandas_columns.site_value(rows, rows, name), np.nan),
    ],
)
def test_a_misspelt_column_is_an_error_and_an_absent_one_is_unknown(read, unknown):
    rows = pd.DataFrame({"site_id": ["a"]})
    np.testing.assert_array_equal(read(rows, "status"), [unknown])
    with pytest.raises(KeyError, match="Did you mean 'status'"):
        read(rows, "statsu")


def documented(obj, section):
    """The names of the entries in one section of a docstring."""
    body = re.search(rf"^{section}:\n((?:    .*\n?)+)", inspect.getdoc(obj), re.MULTILINE)
    return re.findall(r"^    \*{0,2}(\w+): \S", body[1], re.MULTILINE) if body else []


@pytest.mark.parametrize("name", [name for name in lfgpipe.__all__ if inspect.isfunction(getattr(lfgpipe, name))])
def test_each_public_function_documents_its_parameters_result_and_errors(name):
    function = getattr(lfgpipe, name)
    assert documented(function, "Args") == list(inspect.signature(function).parameters)
    assert "\nReturns:\n" in inspect.getdoc(function)
    assert "InputError" in documented(function, "Raises")


def test_projection_documents_each_table():
    assert documented(lfgpipe.Projection, "Attributes") == [f.name for f in dataclasses.fields(lfgpipe.Projection)]
