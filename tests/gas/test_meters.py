"""What a meter makes of generation and recovery. HH-1 is written out here, for 100,000 t a year from 1990."""

from math import exp

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, codes, one, parameter, pipeline, query, series

import lfgpipe

OPEN = {"open_year": 1990, "annual_waste_t": 100_000, "annual_waste_year": 2020}
T_PER_FLOW = 0.5 * 8760 * 0.7168e-3


def hh1(year):
    return 100_000 * 0.2 / 3 * (1 - exp(-0.038 * (year - 1990)))


def metered(model, tonnes, config=None, **columns):
    """The balance by year, where `tonnes` maps years to metered methane."""
    gas = {"year": list(tonnes), "lfg_m3_per_h": [t / T_PER_FLOW for t in tonnes.values()]}
    result = one(model, gas=gas, config=config, **OPEN | {"collection_start_year": 2000} | columns)
    return result.site_years.set_index("year").rename(columns=lambda name: name.removeprefix("ch4_")[:-2])


def test_generation_is_raised_to_supply_a_meter_and_the_model_s_own_figure_is_kept():
    plain = series(one("landgem", **OPEN))
    rows = metered("landgem", {2020: 2 * plain[2020]})
    added = 2 * plain[2020] / 0.95 - plain[2020]
    assert_allclose(rows["modelled"], plain)
    assert rows["recovered"][2020] == pytest.approx(2 * plain[2020])
    # Nothing before collection; then in proportion, but never by more tonnes than the reading showed.
    raised = (rows["generated"] - plain)[[1999, 2005, 2020, 2040]]
    assert_allclose(raised, [0, added * plain[2005] / plain[2020], added, added], atol=1e-9)
    assert_allclose((rows["recovered"] / rows["generated"])[[2005, 2040]], 0.95)


def test_each_reading_raises_only_the_years_that_it_governs():
    rows = metered("ghgrp_hh1", {2010: 2 * hh1(2010), 2015: hh1(2015) / 2})
    assert_allclose(rows["generated"][[2014, 2015, 2030]], [hh1(2014) + hh1(2010) * 5 / 3, hh1(2015), hh1(2030)])


def test_a_site_s_own_efficiency_may_pass_the_usual_limit():
    plain = series(one("landgem", **OPEN))[2020]
    assert metered("landgem", {2020: 0.97 * plain}, collection_efficiency=0.98)["generated"][2020] == pytest.approx(
        plain
    )


@pytest.mark.parametrize(("share", "generated"), [(0.99, 1), (1.01, 1.01 / 0.75)])
def test_hh1_gives_way_to_hh8_only_where_recovery_exceeds_it(share, generated):
    year = metered("ghgrp_hh1", {2020: share * hh1(2020)}).loc[2020]
    expected = [share, generated, (generated - share) * 0.9 + share * 0.01]
    assert_allclose(year[["recovered", "generated", "emitted"]].astype(float) / hh1(2020), expected)


def test_hh8_runs_the_hh1_curve_through_the_meters():
    rows = metered("ghgrp_hh8", {2010: 0.75 * hh1(2010) / 2, 2014: 0.75 * hh1(2014) * 2})
    years = [1995, 2010, 2011, 2014, 2040]
    assert_allclose(rows["generated"][years] / [*map(hh1, years)], [0.5, 0.5, 0.875, 2, 2])
    assert_allclose(rows["modelled"][years], [*map(hh1, years)])


def test_hh8_takes_an_efficiency_above_the_usual_limit():
    assert metered("ghgrp_hh8", {2020: 990}, collection_efficiency=0.99)["generated"][2020] == pytest.approx(1000)


def test_an_idle_year_is_hh1_under_hh8_and_says_nothing_of_earlier_ones():
    rows = metered("ghgrp_hh8", {2015: 0, 2017: 0.75 * hh1(2017) / 2})
    assert_allclose(rows["emitted"][[2015, 2016]], [0.9 * hh1(2015), 0.9 * hh1(2016)])
    assert_allclose(rows["recovered"][[2014, 2015, 2016]], [0.75 * hh1(2014) / 2, 0, 0])


def test_a_lone_idle_reading_leaves_the_default_to_the_earlier_years():
    assert_allclose(metered("ghgrp_hh1", {2019: 0})["recovered"][[2010, 2019]], [0.75 * hh1(2010), 0])


def test_a_zero_from_before_the_system_was_built_does_not_hold():
    assert metered("ghgrp_hh1", {1998: 0})["recovered"][2010] == pytest.approx(0.75 * hh1(2010))


@pytest.mark.parametrize(("model", "efficiency"), [("landgem", 0.95), ("ghgrp_hh1", 0.75), ("ghgrp_hh8", 0.75)])
def test_a_reading_in_a_year_with_no_modelled_gas_stands_alone(model, efficiency):
    rows = metered(model, {1990: 100}, collection_start_year=1990)
    assert_allclose(rows.loc[1990, ["recovered", "generated"]].astype(float), [100, 100 / efficiency])
    assert_allclose(rows.loc[2010, ["generated", "recovered"]].astype(float) / rows["modelled"][2010], [1, 0.75])


def test_a_site_in_cells_recovers_what_was_metered_however_little_waste_it_holds():
    """The first reading is from before any waste, and the second from a year with less than a tonne in place."""
    cells = pd.DataFrame({"cell_id": ["a", "b"], "open_year": [2000, 2001], "close_year": [2000, 2001]})
    gas = pd.DataFrame({"site_id": "s", "year": [1999, 2010], "lfg_m3_per_h": [1 / T_PER_FLOW, 1e-4 / T_PER_FLOW]})
    result = lfgpipe.project(
        pd.DataFrame([SITE | {"site_id": "s", "collection_start_year": 1999}]),
        cells=cells.assign(site_id="s", waste_in_place_t=0.3),
        gas=gas,
        models="ghgrp_hh1",
    )
    assert series(result)[2010] == pytest.approx(0.3 * 0.2 / 3 * (exp(-0.038 * 8) - exp(-0.038 * 10)))
    held = [1e-4 * exp(-0.038 * (year - 2010)) for year in (2005, 2010, 2011)]
    assert_allclose(series(result, "ch4_recovered_t")[[1999, 2005, 2010, 2011]], [1, *held])


@pytest.mark.parametrize("model", ["ghgrp_hh1", "ghgrp_hh8"])
def test_recovery_by_efficiency_ignores_the_meter_and_says_so(model):
    rows = metered(model, {2010: 9000}, {"recovery": "efficiency"})
    assert_allclose(rows.loc[2010, ["generated", "recovered"]].astype(float), [hh1(2010), 0.75 * hh1(2010)])
    result = one(model, gas={"year": [2010], "lfg_m3_per_h": [1]}, config={"recovery": "efficiency"}, **OPEN)
    assert "lfg_m3_per_h" in set(result.problems.query("code == 'input_not_used'")["column"])


@pytest.mark.parametrize(
    ("model", "rate", "generated", "next_year"),
    [
        ("ghgrp_hh1", 3000, hh1(2021), 3000 * hh1(2022) / hh1(2021)),
        ("ghgrp_hh8", 3000, 4000, 3000 * hh1(2022) / hh1(2021)),
        ("ghgrp_hh1", 6000, hh1(2021), 6000 + 0.75 * (hh1(2022) - hh1(2021))),
    ],
)
def test_a_starting_year_s_flow_holds_for_the_whole_of_the_next(model, rate, generated, next_year):
    gas = {"year": 2021, "month": [11, 12], "lfg_m3_per_h": rate / T_PER_FLOW}
    result = one(model, gas=gas, collection_start_year=2021, **OPEN)
    assert_allclose(series(result, "ch4_recovered_t")[[2021, 2022]], [rate * 61 / 365, next_year])
    assert series(result)[2021] == pytest.approx(generated)


def test_an_undated_reading_falls_within_the_years_of_collection(tmp_path):
    lmop = {"Landfill ID": [1], "Landfill Name": "A", "Waste in Place (tons)": 1e6, "Waste in Place Year": 2022}
    lmop |= {"LFG Collected (mmscfd)": 0.2}
    reading = {"sites": {"columns": {"collection_end_year": {"value": "2015"}}}}
    out = pipeline(tmp_path, sites=lmop, read=reading, models="landgem", defaults={"collection_start_year": 2030})
    recovered = query(out, "FROM site_years WHERE year = 2015")["ch4_recovered_t"][0]
    assert recovered == pytest.approx(0.2 * 365e6 * 0.3048**3 * 0.5 * 0.6776e-3)


def test_scores_use_the_model_s_own_figure_and_one_efficiency_for_all(tmp_path):
    site = {"site_id": "s", "country": "USA", "latitude": 40, "longitude": -90} | OPEN
    gas = {"site_id": "s", "year": [2015, 2020], "month": [7, None], "lfg_m3_per_h": [1, 1e5]}
    models = ["ipcc_2006", "philippines", {"id": "ghgrp_hh1", "parameters": {"edition": "from_2025"}}]
    out = pipeline(tmp_path, sites=[site], gas=gas, models=models)
    rows = query(out, "FROM meter_comparison ORDER BY year")
    assert_allclose(rows["ch4_predicted_t"] / rows["ch4_modelled_t"], [0.75 * 31 / 365 * 184 / 31] * 3 + [0.75] * 3)
    assert list(rows["exceeds_model"]) == [False] * 3 + [True] * 3
    totals = query(out, "FROM national_totals WHERE year = 2020").set_index("model")["ch4_modelled_t"]
    pd.testing.assert_series_equal(totals, rows[3:].set_index("model")["ch4_modelled_t"].sort_index())
    problem = query(out, "FROM problems WHERE code = 'meter_exceeds_model'").iloc[0]
    assert (problem["severity"], problem["row"]) == ("warning", 2) and "ghgrp_hh1, ipcc_2006" in problem["message"]


def test_a_meter_that_only_another_model_cannot_supply_is_a_note():
    config = {"models": ["landgem_caa", "rule_of_thumb"]}
    result = one(gas={"year": [2020], "lfg_m3_per_h": [1000]}, config=config, **OPEN)
    assert "meter_exceeds_model" in codes(result) - set(result.problems.query("severity == 'warning'")["code"])


def test_idle_months_do_not_lower_the_generation_that_hh8_infers():
    flows = [0 if 4 <= month <= 9 else 1000 for month in range(1, 13)]
    gas = {"year": 2021, "month": range(1, 13), "lfg_m3_per_h": flows}
    result = one("ghgrp_hh8", gas=gas, **OPEN, collection_start_year=2010)
    assert series(result)[2021] == pytest.approx(1000 * T_PER_FLOW / 0.75)
    assert series(result, "ch4_recovered_t")[2021] == pytest.approx(1000 * T_PER_FLOW * 182 / 365)
    assert parameter(result, "operating_fraction [2021]")["value"] == pytest.approx(182 / 365)
    assert "readings_end_idle" not in codes(result)


def test_a_log_that_ends_in_zeros_is_warned_of_unless_collection_ends():
    gas = {"year": 2021, "month": range(1, 13), "lfg_m3_per_h": [1000] * 2 + [0] * 10}
    site = OPEN | {"collection_start_year": 2010}
    assert "readings_end_idle" in codes(one("ghgrp_hh1", gas=gas, **site))
    assert "readings_end_idle" not in codes(one("ghgrp_hh1", gas=gas, **site, collection_end_year=2021))


def test_a_high_meter_leaves_the_years_of_the_site_s_own_efficiency_alone():
    rows = metered("landgem", {2015: 20_000}, collection_efficiency=0.5)
    assert_allclose(rows["generated"].loc[:2014], rows["modelled"].loc[:2014])
    assert rows["generated"][2016] > 20_000


def test_what_a_part_year_reading_adds_to_the_other_years_is_listed():
    gas = {"year": 2020, "month": [11, 12], "lfg_m3_per_h": 3000}
    result = one("ghgrp_hh1", gas=gas, **OPEN, collection_start_year=2020)
    added = 3000 * T_PER_FLOW / 0.75 - hh1(2020)
    assert parameter(result, "ch4_added_in_other_years_t [2020]")["value"] == pytest.approx(added)
    assert series(result)[2021] == pytest.approx(hh1(2021) + added)
