"""A figure that could overflow is refused, with its place."""

import numpy as np
import pandas as pd
import pytest
from support.helpers import cli, write
from support.reading import MINIMAL_TABLES, errors_in

import lfgpipe
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import InputError

NUMERIC = [
    pytest.param(table, column, id=f"{table}.{name}")
    for table, columns in INPUTS.items()
    for name, column in columns.items()
    if column.kind in ("number", "whole", "year")
]
SITE = {"site_id": "A", "open_year": 1990, "annual_waste_t": 100_000, "annual_waste_year": 2020}


def project(site=None, **config):
    tables = {name: pd.DataFrame(rows) for name, rows in config.items() if name in INPUTS}
    return lfgpipe.project(site and pd.DataFrame([site]), **{"country": "USA", "years": [2000, 2030]} | config | tables)


@pytest.mark.parametrize(("table", "column"), NUMERIC)
def test_every_numeric_column_refuses_an_absurd_figure(table, column):
    header, first, _ = (line.split(",") for line in MINIMAL_TABLES[table])
    row = dict(zip(header, first, strict=True))
    figures = (column.low, "1e308", "-1e308", "1e999", "inf")
    errors = errors_in(pd.DataFrame([row | {column.name: each} for each in figures]).to_csv(index=False), table)
    assert sorted(errors["row"]) == [3, 4, 5, 6] and set(errors["column"]) == {column.name}
    assert column.high <= 1e30


def test_a_national_series_that_would_overflow_stops_the_run(tmp_path):
    rows = "year,population,waste_per_head_t,landfilled_fraction\n2019,1e308,5,1\n2020,1e308,5,1\n"
    errors = cli("run", write(tmp_path, country="USA", national_waste=rows), code=2).stderr
    assert "national_waste.csv, column 'population'" in errors and "row 2" in errors and "Give 0 to" in errors


@pytest.mark.filterwarnings("error")
def test_infinity_is_refused_from_a_dataframe_or_a_conversion():
    with pytest.raises(InputError, match="column 'area_ha'"):
        project(SITE | {"area_ha": np.inf})
    with pytest.raises(InputError, match="column 'annual_waste_t'"):
        project(SITE | {"annual_waste_t": 1e308}, read={"sites": {"columns": {"annual_waste_t": {"unit": "Mt"}}}})


@pytest.mark.parametrize(
    "factors", [{"population": 1e10, "waste_per_head_t": 5}, {"driver": 1e17, "waste_per_driver_t": 1}]
)
def test_a_product_of_possible_factors_is_bounded(factors):
    with pytest.raises(InputError, match=r"row 1, column 'waste_per_\w+': .* and the limit is 10,000,000,000 t"):
        project(national_waste=[{"year": 2020, "landfilled_fraction": 1} | factors])


def test_a_gross_domestic_product_in_rials_is_a_possible_driver():
    rows = [{"year": 2020, "driver": 1e17, "waste_per_driver_t": 2e-10, "landfilled_fraction": 0.5}]
    assert project(national_waste=rows).waste_history.query("year == 2020")["waste_t"].sum() == pytest.approx(1e7)


@pytest.mark.parametrize("driver", ["driver", "population"])
def test_waste_that_a_driver_scales_is_bounded(driver):
    rows = [{"year": 2019, "waste_t": 1e6, driver: 1}, {"year": 2020, driver: 1e9}]
    with pytest.raises(InputError, match=rf"row 2, column '{driver}': the waste would be 1e\+15 t in 2020"):
        project(national_waste=rows)


# 100,000 t × 1.5⁴⁰ is the first to pass 10¹² t.
@pytest.mark.parametrize(
    "given",
    [
        {"site": SITE | {"growth_per_yr": 0.5}},
        {"site": SITE | {"growth_per_yr": 0.5, "close_year": 2025}, "stand_ins": True},
        {"site": {"site_id": "A"}, "cells": [SITE | {"cell_id": "1", "growth_per_yr": 0.5}]},
        {"national_waste": [{"year": 2020, "waste_t": 100_000}], "defaults": {"growth_per_yr": 0.5}},
    ],
)
def test_waste_that_growth_compounds_is_bounded(given):
    with pytest.raises(InputError, match=r"row 1, .*the waste would be 1.11e\+12 t in 2060.*growth_per_yr"):
        project(**given, years=[2000, 2200])
    assert project(**given, years=[2000, 2059]).waste_history["waste_t"].max() == pytest.approx(1e5 * 1.5**39)


def test_waste_that_is_cast_back_is_bounded():
    with pytest.raises(InputError, match=r"row 1, column 'growth_per_yr': .* in 1800"):
        project(SITE | {"open_year": 1800, "growth_per_yr": -0.5})


def test_steep_growth_is_possible_at_a_site_that_closes():
    history = project(SITE | {"growth_per_yr": 0.5, "close_year": 2025}, years=[2000, 2200]).waste_history
    assert history["waste_t"].max() == pytest.approx(1e5 * 1.5**5)


@pytest.mark.filterwarnings("error")
def test_a_vanishing_rate_does_not_overflow_when_it_is_scaled():
    site = SITE | {"annual_waste_t": 1e-308, "waste_in_place_t": 1e6, "waste_in_place_year": 2020}
    assert project(site).waste_history.query("year == 2020")["waste_in_place_t"].sum() == pytest.approx(1e6)
