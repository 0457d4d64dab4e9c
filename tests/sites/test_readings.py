"""From the rows of the gas table to a year's tonnes."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import checked, pipeline, query

import lfgpipe

SITE = {"site_id": "s", "open_year": 1990, "annual_waste_t": 200_000, "annual_waste_year": 2021}
T_PER_FLOW_DAY = 0.5 * 24 * 0.7168e-3
MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def read(folder, gas, **columns):
    """(gas_years, the codes of the warnings)"""
    site = SITE | {"collection_start_year": 2000, "country": "USA", "latitude": 40, "longitude": -90} | columns
    tables, problems = checked(folder, sites=[site], gas=pd.DataFrame(gas).assign(site_id="s"))
    return tables["gas"].set_index("year"), set(problems.query("severity == 'warning'")["code"])


@pytest.mark.parametrize(
    "dating",
    [
        {"year": 2021, "month": range(1, 13)},
        {"date": [f"2021-{m:02}" for m in range(1, 13)]},
        {"date": [f"2021-{m:02}-01 00:00:00" for m in range(1, 13)]},
        {"date": [f"01/{m:02}/2021" for m in range(1, 13)]},
        {"date": [f"{m}/1/2021" for m in range(1, 13)]},
        {"date": [f"{m}/{days}/2021" for m, days in enumerate(MONTH_DAYS, 1)]},
        {"date": pd.date_range("2021", periods=12, freq="MS").strftime("%b %Y")},
    ],
)
def test_each_month_counts_by_its_days(tmp_path, dating):
    flows = range(100, 1300, 100)
    years, warnings = read(tmp_path, dating | {"lfg_m3_per_h": flows})
    flow_days = sum(flow * days for flow, days in zip(flows, MONTH_DAYS, strict=True))
    assert years.loc[2021, "ch4_recovered_t"] == pytest.approx(flow_days * T_PER_FLOW_DAY)
    assert not warnings


def test_many_readings_in_one_month_do_not_outweigh_the_other_months(tmp_path):
    dates = [f"2021-01-{day:02}" for day in range(1, 32)] + [f"2021-{month:02}" for month in range(2, 13)]
    years, _ = read(tmp_path, {"date": dates, "lfg_m3_per_h": [100] * 31 + [1000] * 11})
    assert years.loc[2021, "lfg_m3_per_h"] == pytest.approx((31 * 100 + 334 * 1000) / 365)


def test_a_gap_goes_to_the_nearest_readings_and_is_warned_of(tmp_path):
    dates = ["2021-01-11 08:00", "2021-01-11 20:00", "April 11, 2021"]  # days 10 and 100
    years, warnings = read(
        tmp_path, {"date": dates, "lfg_m3_per_h": [100, 300, 1000], "methane_fraction": [0.4, 0.5, 0.6]}
    )
    year = years.loc[2021]
    assert year["ch4_m3_per_h"] == pytest.approx((55.5 * (40 + 150) / 2 + 309.5 * 600) / 365)
    statistics = ["readings", "ch4_median_m3_per_h", "ch4_min_m3_per_h", "ch4_max_m3_per_h", "ch4_sd_m3_per_h"]
    assert_allclose(year[statistics].astype(float), [3, 150, 40, 600, 296.704], rtol=1e-5)
    assert warnings == {"thin_readings"}


@pytest.mark.parametrize(
    ("columns", "months", "days"),
    [
        ({"collection_start_year": 2021}, [11, 12], 61),
        ({"collection_start_year": None}, [11, 12], 61),
        ({"collection_end_year": 2021}, [1, 2], 59),
        ({"collection_start_year": 2021, "collection_end_year": 2021}, [3], 31),
        ({}, [11, 12], 365),
    ],
)
def test_the_years_in_which_collection_starts_and_ends_count_as_far_as_they_are_read(tmp_path, columns, months, days):
    years, warnings = read(tmp_path, {"year": 2021, "month": months, "lfg_m3_per_h": 1000}, **columns)
    assert years.loc[2021, "ch4_recovered_t"] == pytest.approx(1000 * days * T_PER_FLOW_DAY)
    assert warnings == {"thin_readings" if days == 365 else "part_year_readings"}


def test_a_leap_year_has_the_usual_hours(tmp_path):
    years, warnings = read(tmp_path, {"year": 2020, "month": range(1, 13), "lfg_m3_per_h": 1000})
    assert years.loc[2020, "ch4_recovered_t"] == pytest.approx(1000 * 365 * T_PER_FLOW_DAY) and not warnings


def test_a_whole_year_s_figure_outranks_its_dated_readings(tmp_path):
    years, warnings = read(tmp_path, {"year": 2021, "month": [None, 3], "lfg_m3_per_h": [500, 9000]})
    assert years.loc[2021, "lfg_m3_per_h"] == 500 and warnings == {"readings_overlap"}


def test_an_idle_month_s_methane_share_is_not_lent_to_the_others(tmp_path):
    gas = {"year": [2020, 2021, 2021, 2021], "month": [None, 1, 2, 3], "lfg_m3_per_h": [100, 0, 100, 100]}
    years, _ = read(tmp_path, gas | {"methane_fraction": [None, 0, 0.4, None]})
    assert_allclose(years["ch4_m3_per_h"], [40, 40 * 334 / 365])


def test_a_site_s_own_methane_share_comes_before_that_of_another_year(tmp_path):
    gas = {"year": [2020, 2021], "lfg_m3_per_h": 100, "methane_fraction": [None, 0.4]}
    assert_allclose(read(tmp_path, gas, methane_fraction=0.55)[0]["ch4_m3_per_h"], [55, 40])


def test_a_meter_keeps_its_reference_state_from_row_to_row(tmp_path):
    years, _ = read(tmp_path, {"year": [2020, 2021], "lfg_m3_per_h": 100, "ch4_density_kg_per_m3": [0.6776, None]})
    assert_allclose(years["ch4_recovered_t"], 50 * 8760 * 0.6776e-3)


def test_dates_in_an_unknown_order_are_warned_of_and_impossible_ones_refused(tmp_path):
    assert "date_order_assumed" in read(tmp_path, {"date": ["03/04/2021", "05/06/2021"], "lfg_m3_per_h": 1})[1]
    with pytest.raises(lfgpipe.InputError, match="row 2, column 'date'"):
        read(tmp_path, {"date": ["2021-02-30"], "lfg_m3_per_h": 1})


def test_a_baseline_flow_is_the_same_gas_as_the_meter_s(tmp_path):
    gas = {"site_id": "s", "year": [2018, 2019, 2020, 2021], "month": [11, None, None, None]}
    gas |= {"lfg_m3_per_h": [400, 400, 400, 500], "methane_fraction": [0.5, 0.45, 0.55, 0.4]}
    out = pipeline(tmp_path, sites=[SITE], gas=gas | {"baseline_lfg_m3_per_h": [400, None, None, None]})
    rows = query(out, "FROM site_flows WHERE year BETWEEN 2018 AND 2021").pivot(index="model", columns="year")
    assert_allclose(rows["ch4_reduction_t"], [[0, 0, 0, 100 * 0.4 * 8760 * 0.7168e-3]] * len(rows))


def test_zeros_before_the_first_gas_of_a_starting_year_do_not_lower_the_flow(tmp_path):
    gas = {"year": 2021, "month": range(1, 13), "lfg_m3_per_h": [0] * 10 + [1000] * 2}
    year = read(tmp_path, gas, collection_start_year=2021)[0].loc[2021]
    assert_allclose(year[["lfg_m3_per_h", "ch4_recovered_t"]].astype(float), [1000, 61_000 * T_PER_FLOW_DAY])


@pytest.mark.parametrize(("years", "warned"), [([2019, 2020], False), ([2015, 2020], True), ([2021, 2020], True)])
def test_an_idle_reading_that_holds_beyond_its_year_is_warned_of(tmp_path, years, warned):
    assert ("idle_reading_holds" in read(tmp_path, {"year": years, "lfg_m3_per_h": [0, 100]})[1]) == warned
