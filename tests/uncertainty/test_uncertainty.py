"""The Monte Carlo simulation against cases with a closed form."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, from_scratch, parquet_bytes, pipeline, query, random_sites, run
from support.ranges import only

Z = 1.959964
ALIKE = SITE | {"open_year": 2000, "close_year": 2000, "annual_waste_t": 1000, "annual_waste_year": 2000}


def alike(folder, count, *ranges, model="ipcc_bulk", columns=None, **config):
    sites = pd.DataFrame([ALIKE | (columns or {})] * count).assign(site_id=range(count))
    settings = {"years": [2000, 2030], "report_year": 2010, "uncertainty": {"draws": 4000, "trend": [2010, 2020]}}
    return pipeline(folder, sites=sites, models=model, tables=only(folder, *ranges), **settings | config)


def each_country(folder, sites, *ranges, year=2010, quantity="ch4_emitted_t", **config):
    """Each site is a country of its own, so that one run gives (2.5%, 50%, 97.5%) ÷ central for every one."""
    countries = ["AUT", "BEL", "CHE", "DEU", "ESP", "FRA", "GBR", "HUN", "ITA"][: len(sites)]
    rows = pd.DataFrame([ALIKE | site for site in sites]).assign(site_id=countries, country=countries)
    settings = {"years": [2000, 2030], "report_year": 2010, "uncertainty": {"draws": 4000}}
    out = pipeline(folder, sites=rows, tables=only(folder, *ranges), **settings | config)
    return query(
        out,
        f"SELECT p2_5 / {quantity}, p50 / {quantity}, p97_5 / {quantity} FROM national_uncertainty "
        "JOIN national_totals USING (scenario, country, model, year) WHERE year = ? AND quantity = ? ORDER BY country",
        year,
        quantity,
    ).to_numpy()


def relative_range(out, table="national", year=2010, quantity="ch4_emitted_t"):
    where = f"WHERE year = {year} AND scenario = 'baseline'"
    central = query(out, f"FROM {'site_years' if table == 'site' else 'national_totals'} {where}")[quantity][0]
    return (
        query(out, f"SELECT p2_5, p50, p97_5 FROM {table}_uncertainty {where} AND quantity = '{quantity}'").mean()
        / central
    )


def test_shared_errors_do_not_average_away(tmp_path):
    """Drawn site by site, the range of 100 sites would be a tenth as wide."""
    out = alike(tmp_path, 100, ("doc", "shared", 1 / 1.5, 1.5), ("docf", "shared", 1 / 1.2, 1.2))
    logs = np.log([1.5, 1.2])
    width = np.exp(np.hypot(*logs))
    for table, quantity in (
        ("national", "ch4_emitted_t"),
        ("national", "co2e_t"),
        ("regional", "ch4_emitted_t"),
        ("site", "ch4_emitted_t"),
    ):
        assert_allclose(relative_range(out, table, quantity=quantity), [1 / width, 1, width], rtol=0.03)
    shares = query(out, "FROM uncertainty_inputs WHERE rank <= 2")
    assert list(shares["input"]) == ["doc", "docf"]
    assert_allclose(shares["variance_fraction"], logs**2 / (logs**2).sum(), atol=0.04)
    # A factor that is the same in both years cancels in the trend.
    trend = query(out, "SELECT p2_5, p97_5 FROM trend_uncertainty WHERE quantity LIKE '%fraction'")
    assert_allclose(trend, np.expm1(-0.9), rtol=1e-9)


def test_site_errors_average_away(tmp_path):
    out = alike(tmp_path, 100, ("potential", "site", 1 / 1.5, 1.5))
    variance = (np.log(1.5) / Z) ** 2
    sd = np.sqrt(np.expm1(variance) / 100)
    assert_allclose(relative_range(out), [1 - Z * sd, 1, 1 + Z * sd], rtol=0.004)
    assert_allclose(relative_range(out, "site"), np.array([1 / 1.5, 1, 1.5]) / np.exp(variance / 2), rtol=0.01)
    assert_allclose(query(out, "FROM uncertainty_sites")["variance_fraction"], 0.01, rtol=0.2)


def test_an_error_in_k_runs_through_the_decay(tmp_path):
    out = alike(tmp_path, 1, ("k", "shared", 1 / 1.3, 1.3))
    gas = [np.exp(-k * 29) - np.exp(-k * 30) for k in (0.09 * 1.3, 0.09, 0.09 / 1.3)]
    assert_allclose(relative_range(out, year=2030), np.array(gas) / gas[1], rtol=0.03)


def test_generation_inferred_from_a_meter_errs_against_the_efficiency(tmp_path):
    gas = [{"site_id": 0, "year": 2010, "lfg_m3_per_h": 1}]
    out = alike(tmp_path, 1, ("collection_efficiency", "shared", 0.8, 1.125), model="ghgrp_hh8", gas=gas)
    assert_allclose(relative_range(out, quantity="ch4_generated_t"), [1 / 1.125, 1, 1 / 0.8], rtol=0.015)
    assert_allclose(relative_range(out, quantity="ch4_recovered_t"), 1)


def test_with_no_errors_every_scenario_gives_its_central_value(tmp_path):
    measures = [
        {"kind": "diversion", "from_year": 2005, "fraction": 0.5},
        {"kind": "cover", "from_year": 2008, "oxidation_fraction": 0.4},
    ]
    measures.append({"kind": "collection", "from_year": 2012, "efficiency": 0.9})
    gas = [{"site_id": 0, "year": 2009, "lfg_m3_per_h": 1}]
    out = alike(
        tmp_path,
        2,
        columns={"close_year": 2020},
        gas=gas,
        scenarios={"s": {"measures": measures}},
        uncertainty={"draws": 100},
    )
    rows = query(
        out, "FROM national_uncertainty JOIN national_totals USING (scenario, year) WHERE quantity = 'ch4_emitted_t'"
    )
    assert len(rows) == 62
    assert_allclose(rows[["p2_5", "p97_5"]], rows[["ch4_emitted_t"] * 2], rtol=1e-9)


def test_an_estimated_history_has_the_wider_error(tmp_path):
    ours = each_country(
        tmp_path, [{}, {"open_year": 1800, "annual_waste_year": 1800}], ("waste", "site"), models="ipcc_bulk"
    )
    assert_allclose(ours[:, 2] / ours[:, 0], [1.1 / 0.9, 4], rtol=0.04)


def test_growth_tilts_cast_waste_and_neither_records_nor_a_known_total(tmp_path):
    in_place = {"annual_waste_t": None, "waste_in_place_t": 1e4, "waste_in_place_year": 2000, "open_year": 1991}
    forever = {"id": "epa_1992", "parameters": {"form": "published"}}
    sites = [{}, in_place, {"close_year": 2010}]
    ours = each_country(tmp_path, sites, ("waste_growth", "shared", 1 / 1.02, 1.02), models=[forever], data_year=2000)
    # Eleven years whose waste is off by 0 to 10 times the error of growth.
    assert_allclose(ours, [[1, 1, 1], [1, 1, 1], [1 - 5 * np.log(1.02), 1, 1 + 5 * np.log(1.02)]], rtol=0.006)


def test_faster_growth_makes_a_known_total_younger(tmp_path):
    in_place = {"annual_waste_t": None, "waste_in_place_t": 1e4, "waste_in_place_year": 2000, "open_year": 1991}
    out = alike(tmp_path, 1, ("waste_growth", "shared", 1 / 1.02, 1.02), columns=in_place, uncertainty={"draws": 1000})
    # Each year's waste moves by its distance from the middle year, and counts by what is left of it at k 0.09.
    years = np.arange(10) - 4.5
    width = np.log(1.02) * np.average(years, weights=np.exp(0.09 * years))
    assert_allclose(relative_range(out), [1 - width, 1, 1 + width], atol=0.002)


def test_each_waste_type_has_its_own_range_of_k(tmp_path):
    shares = ["food_fraction", "garden_fraction", "paper_fraction", "wood_fraction"]
    sites = [dict.fromkeys(shares, 0) | {name: 0.5} for name in shares]
    ours = each_country(tmp_path, sites, ("k", "shared"), year=2001, models="ipcc_2006")
    table_3_3 = np.array([[0.1, 0.185, 0.2], [0.06, 0.1, 0.1], [0.05, 0.06, 0.07], [0.02, 0.03, 0.04]])
    assert_allclose(ours, np.expm1(-table_3_3) / np.expm1(-table_3_3[:, 1:2]), rtol=0.025)


def test_each_waste_type_has_its_own_range_of_docf(tmp_path):
    shares = ["food_fraction", "garden_fraction", "nappies_fraction", "paper_fraction", "wood_fraction"]
    sites = [dict.fromkeys(shares, 0) | {name: 0.5} for name in shares]
    ours = each_country(tmp_path, sites, ("docf", "shared"), models="ipcc_2019")
    assert_allclose(ours, [[1 - width, 1, 1 + width] for width in (0.3, 0.3, 0.7, 0.7, 0.9)], atol=0.03)


def test_a_general_range_in_the_config_holds_for_every_waste_type(tmp_path):
    table = pd.read_csv(tmp_path / only(tmp_path)["uncertainty"], keep_default_na=False)
    table = table[(table["input"] != "docf") | (table["case"] == "")]
    table.to_csv(tmp_path / "ranges.csv", index=False)
    config = {"tables": {"uncertainty": "ranges.csv"}, "uncertainty": {"draws": 100}, "report_year": 2010}
    assert_allclose(relative_range(pipeline(tmp_path, sites=[ALIKE | {"site_id": 0}], models="ipcc_2019", **config)), 1)


@pytest.mark.parametrize(
    ("model", "ends"),
    [
        ("ipcc_2006", [(0.9, 1), (0.5, 1.6), (0.7, 1.3), (0.4, 1.6), (1, 1)]),
        ("ghgrp_hh1", [(0.9, 1)] * 5),  # its MCF is 1 at every site
    ],
)
def test_the_mcf_errs_by_its_category_unless_it_is_the_site_s_own(tmp_path, model, ends):
    sites = [
        {},
        {"site_type": None},
        {"site_type": "unmanaged", "depth_m": 2},
        {"site_type": "active_aeration"},
        {"mcf": 0.7},
    ]
    assert_allclose(each_country(tmp_path, sites, ("mcf", "shared"), models=model)[:, [0, 2]], ends, atol=0.025)


def test_a_curve_that_is_no_exponential_errs_with_k_too(tmp_path):
    out = alike(tmp_path, 1, ("k", "shared", 1 / 1.3, 1.3), model="palos_verdes", columns={"paper_fraction": 0})
    gas = np.array([np.exp(-k * 29) - np.exp(-k * 30) for k in (0.185 * 1.3, 0.185, 0.185 / 1.3)])
    assert_allclose(relative_range(out, year=2030), gas / gas[1], rtol=0.08)


def test_an_efficiency_drifts_away_from_its_reading(tmp_path):
    gas = [{"site_id": 0, "year": 2010, "lfg_m3_per_h": 0.2}]
    out = alike(
        tmp_path, 1, ("efficiency_drift", "shared", 1 / 1.02, 1.02), gas=gas, columns={"collection_start_year": 2001}
    )
    for year in (2005, 2010, 2020):
        width = abs(year - 2010) * np.log(1.02)
        assert_allclose(
            relative_range(out, year=year, quantity="ch4_recovered_t"), [1 - width, 1, 1 + width], rtol=0.02
        )


def test_only_a_default_oxidation_and_a_default_efficiency_err_at_all_sites_alike(tmp_path):
    sites = [{}, {"oxidation_fraction": 0.1}, {"collection_start_year": 2001, "oxidation_fraction": 0}]
    sites += [{"collection_efficiency": 0.75, "oxidation_fraction": 0}]
    ours = each_country(tmp_path, sites, ("oxidation", "shared"), ("collection_efficiency", "shared"), models="landgem")
    by_efficiency = (1 - 0.99 * np.array([0.85, 0.75, 0.6])) / (1 - 0.99 * 0.75)
    assert_allclose(ours, [[0.8 / 0.9, 1, 0.95 / 0.9], [1] * 3, by_efficiency, [1] * 3], rtol=0.035)


SITE_ERRORS = [(name, "site") for name in ("waste", "potential", "collection_efficiency", "meter")]
MEASURE = {"s": {"measures": [{"kind": "collection", "from_year": 2005, "efficiency": 0.9}]}}


@pytest.mark.parametrize(
    ("model", "columns", "flow", "config"),
    [
        ("landgem", {"collection_efficiency": 0.93, "open_year": 1950}, None, {}),
        ("landgem", {}, 0.5, {}),  # nearly all that the model generates
        ("ghgrp_hh1", {}, 0.55, {}),
        ("ghgrp_hh8", {"collection_efficiency": 0.85}, 0.3, {}),
        ("calibrated", {"collection_start_year": 2001}, None, {}),
        ("landgem", {}, None, {"scenarios": MEASURE}),
    ],
)
def test_errors_by_site_add_up_to_no_bias(tmp_path, model, columns, flow, config):
    gas = flow and [{"site_id": i, "year": 2010, "lfg_m3_per_h": flow} for i in range(60)]
    out = alike(tmp_path, 60, *SITE_ERRORS, model=model, columns=columns, gas=gas, uncertainty={"draws": 400}, **config)
    rows = query(
        out, "FROM national_uncertainty JOIN national_totals USING (scenario, year) WHERE quantity = 'ch4_emitted_t'"
    )
    rows = rows.query("year >= 2010")
    assert_allclose(rows["p50"], rows["ch4_emitted_t"], rtol=0.03)
    assert (rows["p2_5"] < 0.99 * rows["ch4_emitted_t"]).all() and (rows["p97_5"] > 1.01 * rows["ch4_emitted_t"]).all()


def test_errors_in_a_sites_own_k_add_up_to_no_bias(tmp_path):
    out = alike(tmp_path, 100, ("k", "shared", 1 / 1.5, 1.5), columns={"k_per_yr": 0.2}, uncertainty={"draws": 400})
    low, median, high = relative_range(out, year=2030)
    assert median == pytest.approx(1, rel=0.03) and 0.7 < low < 0.9 and 1.1 < high < 1.4


@pytest.mark.slow
def test_draws_do_not_depend_on_cores_or_shards(tmp_path):
    out = pipeline(tmp_path, sites=random_sites(20), models="landgem", uncertainty={"draws": 100, "seed": 7}, shards=3)
    run(tmp_path / "config.yaml", "--out", tmp_path / "two cores", "--cores", 2)
    assert parquet_bytes(out) == parquet_bytes(tmp_path / "two cores")
    tables = [f"FROM {name}_uncertainty" for name in ("national", "regional", "site")]
    before = [query(out, table) for table in tables]
    from_scratch(tmp_path / "config.yaml", out, shards=1)
    for table, rows in zip(tables, before, strict=True):
        pd.testing.assert_frame_equal(query(out, table), rows, rtol=1e-10)
    assert "project" not in run(tmp_path / "config.yaml", "--set", "shards=1", "--set", "uncertainty.seed=8")["jobs"]
    assert not query(out, tables[0]).equals(before[0])
