"""Waste histories, climate, composition and unlisted waste."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.helpers import SITE, checked, one, parameter, pipeline, query

import lfgpipe


def history(waste=None, config=None, **columns):
    return one("landgem", waste, config=config, **columns).waste_history.set_index("year")


def test_waste_in_place_is_spread_evenly_and_the_rate_goes_on():
    rows = history(open_year=2000, close_year=2011, waste_in_place_t=1000, waste_in_place_year=2009)
    assert list(rows.loc[2000:2012, "waste_t"]) == [100] * 12 + [0]
    assert list(rows.loc[2009:2012, "origin"]) == ["from_waste_in_place", "cast_forward", "cast_forward", "closed"]


def test_a_rate_is_cast_back_and_forward_as_in_the_mexico_manual():
    rows = history(open_year=1978, close_year=2007, annual_waste_t=200000, annual_waste_year=2006, growth_per_yr="2%")
    assert_allclose(rows.loc[[1978, 1990, 2007], "waste_t"], [114900, 145600, 204000], rtol=1e-3)
    assert list(rows.loc[2005:2007, "origin"]) == ["cast_back", "reported_rate", "cast_forward"]


def test_growth_is_fitted_to_meet_both_the_rate_and_the_total():
    total = 100 + 100 / 1.1 + 100 / 1.21
    columns = {"open_year": 2000, "waste_in_place_t": total, "waste_in_place_year": 2002, "annual_waste_t": 100}
    assert_allclose(history(**columns).loc[2000:2003, "waste_t"], [100 / 1.21, 100 / 1.1, 100, 100], rtol=1e-7)
    even = history(config={"assumptions": {"max_fitted_growth": 0}}, **columns)
    assert_allclose(even.loc[2000:2002, "waste_t"], [(total - 100) / 2] * 2 + [100])


maybe = lambda strategy: st.none() | strategy  # noqa: E731


@given(st.data())
def test_the_history_adds_up_to_the_waste_in_place(data):
    site = st.fixed_dictionaries(
        {
            "waste_in_place_t": st.integers(1, 10**8),
            "waste_in_place_year": maybe(st.integers(2000, 2020)),
            "open_year": maybe(st.integers(1900, 2000)),
            "close_year": maybe(st.integers(2010, 2945)),
            "annual_waste_t": maybe(st.integers(0, 10**7)),
            "annual_waste_year": maybe(st.integers(2000, 2010)),
            "growth_per_yr": maybe(st.sampled_from([-0.2, 0, 0.03, 0.1])),
            "design_capacity_t": maybe(st.integers(1, 10**8)),
            "status": st.sampled_from([None, "open", "closed"]),
        }
    )
    sites = pd.DataFrame(data.draw(st.lists(site, min_size=30, max_size=30))).rename_axis("site_id")
    result = lfgpipe.project(sites, models="landgem", data_year=2020)
    both = result.sites.merge(
        result.waste_history, left_on=["site_id", "waste_in_place_year"], right_on=["site_id", "year"]
    )
    assert len(both) == 30 and (result.waste_history["waste_t"] >= 0).all()
    assert_allclose(both["waste_in_place_t_y"], both["waste_in_place_t_x"], rtol=1e-9)


def test_a_gap_is_interpolated_and_zero_is_no_waste():
    rows = history({2000: 100, 2003: 400, 2004: 0})
    assert list(rows.loc[2000:2006, "waste_t"]) == [100, 200, 300, 400, 0, 0, 0]
    assert list(rows.loc[2000:2001, "origin"]) == ["recorded", "interpolated"]


def test_records_stand_and_earlier_years_make_up_the_waste_in_place():
    rows = history({2010: 100, 2011: 100}, waste_in_place_t=1000, waste_in_place_year=2011)
    assert rows.index[0] == 2002 and rows.loc[2011, "waste_in_place_t"] == pytest.approx(1000)
    result = one("landgem", {2010: 900, 2011: 900}, waste_in_place_t=1000, waste_in_place_year=2011)
    assert "records_at_odds" in set(result.problems["code"]) and result.waste_history["waste_t"][0] == 900


def test_the_site_closes_when_full():
    result = one("landgem", open_year=2000, annual_waste_t=100, annual_waste_year=2000, design_capacity_t=350)
    assert list(result.waste_history["waste_t"][:5]) == [100, 100, 100, 50, 0]
    assert tuple(result.sites.loc[0, ["close_year", "close_year_origin"]]) == (
        2003,
        "derived: the design capacity is reached",
    )


@pytest.mark.parametrize(
    ("columns", "config", "opened"),
    [
        ({"annual_waste_t": 10, "annual_waste_year": 2016}, {}, 1992),
        ({"annual_waste_t": 10, "annual_waste_year": 2016}, {"assumptions": {"years_open": 10}}, 2007),
        ({"annual_waste_t": 10, "annual_waste_year": 2016}, {"defaults": {"open_year": 1980}}, 1980),
        ({"annual_waste_t": 10, "annual_waste_year": 1975}, {"defaults": {"open_year": 1980}}, 1951),
        ({"annual_waste_t": 10, "waste_in_place_t": 120, "waste_in_place_year": 2016}, {}, 2005),
        ({"waste_in_place_t": 120, "close_year": 1990}, {}, 1966),
    ],
)
def test_a_missing_opening_year_is_estimated_with_its_origin(columns, config, opened):
    site = one("landgem", config=config, **columns).sites.iloc[0]
    assert site["open_year"] == opened and site["open_year_origin"]


def test_a_missing_opening_year_allows_for_growth():
    cases = [(0.05, 20), (-0.05, 20), (0.3, 4), (-0.3, 6), (0, 7), (0.1, 1)]
    sites = pd.DataFrame(
        {"growth_per_yr": growth, "waste_in_place_t": sum(1000 / (1 + growth) ** age for age in range(years))}
        for growth, years in cases
    ).assign(site_id=range(len(cases)), annual_waste_t=1000, waste_in_place_year=2016)
    assert list(lfgpipe.project(sites, models="landgem").sites["open_year"]) == [2017 - years for _, years in cases]


def test_a_closed_site_with_no_closing_year_takes_no_more_waste():
    rows = history(status="closed", open_year=1980, annual_waste_t=10, annual_waste_year=1990)
    assert rows["waste_t"].sum() == 110


def test_only_a_site_whose_records_end_with_waste_and_no_closure_is_assumed_to_be_open():
    sites = pd.DataFrame(
        {"site_id": list("abcd"), "status": [None, "open", None, None], "close_year": [None, None, 2001, None]}
    )
    waste = pd.DataFrame({"site_id": list("abcdd"), "year": [2000] * 4 + [2001], "waste_t": [9, 9, 9, 9, 0]})
    problems = lfgpipe.project(sites, waste=waste, models="landgem").problems
    assert list(problems.query("code == 'assumed_still_open'")["site_id"]) == ["a"]


def test_undated_tonnages_are_from_the_year_of_the_last_reading():
    result = one("landgem", gas={"year": [2012, 2014], "lfg_m3_per_h": 1}, open_year=2005, waste_in_place_t=1e5)
    assert_allclose(result.waste_history.set_index("year").loc[2005:2014, "waste_t"], 1e4)


def test_a_burnt_area_of_zero_is_no_fire():
    sites = pd.DataFrame([SITE] * 3).assign(site_id=list("abc"), annual_waste_t=1, fire_area_fraction=[None, 0, 0.1])
    generated = lfgpipe.project(sites, models="philippines").site_years.query("year == 2030")["ch4_generated_t"]
    assert_allclose(generated / generated.iloc[0], [1, 1, 0.7])


def test_a_site_with_no_tonnage_is_listed_not_hidden():
    sites = pd.DataFrame({"site_id": ["a", "b"], "annual_waste_t": [1, None]})
    result = lfgpipe.project(sites, models="landgem")
    assert list(result.sites["included"]) == [True, False]
    assert result.problems.query("severity == 'error'")[["site_id", "code"]].to_numpy().tolist() == [
        ["b", "no_tonnage"]
    ]
    with pytest.raises(lfgpipe.InputError, match="site 'b'"):
        lfgpipe.project(sites, strict=True)


@pytest.mark.parametrize(
    ("temperature", "rain", "pet", "zone"),
    [
        (20, 701, 700, "temperate_wet"),
        (20, 700, 700, "temperate_dry"),
        (20.1, 1000, 2000, "tropical_wet"),
        (25, 999, 100, "tropical_dry"),
    ],
)
def test_the_ipcc_zone_follows_from_temperature_rain_and_pet(temperature, rain, pet, zone):
    assert (
        one(waste={2000: 1}, temperature_c=temperature, precipitation_mm=rain, pet_mm=pet).sites["climate_zone"][0]
        == zone
    )


def test_the_grid_agrees_with_well_known_climates():
    # Chicago, Phoenix, Manila, Madrid and Auckland: the rounded normals of their weather stations.
    places = pd.DataFrame(
        [
            (41.9, -87.9, 10, 940, "temperate_wet"),
            (33.4, -112.0, 23, 200, "tropical_dry"),
            (14.6, 121.0, 28, 2000, "tropical_wet"),
            (40.4, -3.7, 15, 420, "temperate_dry"),
            (-36.9, 174.8, 15, 1200, "temperate_wet"),
        ],
        columns=["latitude", "longitude", "c", "mm", "zone"],
    )
    sites = lfgpipe.project(places.iloc[:, :2].assign(site_id=list("abcde"), annual_waste_t=1), models="landgem").sites
    assert list(sites["climate_zone"]) == list(places["zone"])
    assert_allclose(sites["temperature_c"], places["c"], atol=2.5)
    assert_allclose(sites["precipitation_mm"], places["mm"], rtol=0.4)


def test_no_coordinates_takes_the_median_of_the_region_then_of_the_country():
    sites = pd.DataFrame(
        {"site_id": list("abcdef"), "region": list("xxxyxz"), "precipitation_mm": [100, 200, 900, 1000, None, None]}
    )
    result = lfgpipe.project(sites.assign(annual_waste_t=1, temperature_c=10), models="landgem")
    assert list(result.sites["precipitation_mm"][-2:]) == [200, 550]


def test_each_country_takes_its_own_default_composition():
    sites = pd.DataFrame({"site_id": list("abc"), "country": ["Türkiye", "mx", "GTM"], "annual_waste_t": 1})
    assert list(lfgpipe.project(sites, models="landgem").sites["food_fraction"]) == [0.487, 0.514, 0.627]


def test_an_empty_share_is_unknown_and_a_missing_column_is_inert():
    result = one(waste={2000: 1}, paper_fraction=None)
    assert list(result.sites.loc[0, ["food_fraction", "paper_fraction", "wood_fraction"]]) == [0.4, 0.143, 0]
    assert "partial_composition" in set(result.problems["code"])


def test_default_shares_shrink_into_the_room_that_the_given_ones_leave():
    sites = pd.DataFrame([SITE] * 3).assign(site_id=list("abc"), annual_waste_t=1, food_fraction=[0.1, 0.8, 1])
    names = [f"{name}_fraction" for name in ("paper", "wood", "textiles", "garden", "rubber")]
    result = lfgpipe.project(sites.assign(**dict.fromkeys(names)), models="ipcc_2006")
    # The IPCC's rows for the USA (2019, table 2A.2) and for North America (2006, table 2.3), less their food.
    usa, north_america = np.array([0.143, 0.081, 0.077, 0.079, 0.031]), np.array([0.232, 0.062, 0.039, 0, 0.014])
    assert_allclose(result.sites[names], np.outer([1, 0.2 / usa.sum(), 0], usa))
    carbon = north_america @ [0.4, 0.43, 0.24, 0.2, 0]
    assert_allclose(
        result.parameters.query("parameter == 'doc'")["value"],
        0.15 * sites["food_fraction"] + carbon * np.array([1, 0.2 / north_america.sum(), 0]),
    )


def test_a_config_replaces_rows_of_a_table(tmp_path):
    (tmp_path / "k.csv").write_text("waste_type;climate_zone;value;source\nbulk;temperate_wet;0.123;Our study\n")
    result = one("ipcc_bulk", {2000: 1}, config={"tables": {"decay_rates": str(tmp_path / "k.csv")}})
    assert tuple(parameter(result, "k_per_yr")[["value", "origin"]]) == (0.123, "config table: Our study")


LISTED = [
    {"site_id": "a", "region": "North", "site_type": "managed", "open_year": 2000, "annual_waste_t": 300},
    {"site_id": "b", "region": "South", "open_year": 2005, "annual_waste_t": 100},
]


def test_listed_and_unlisted_waste_make_the_national_series(tmp_path):
    series = [
        {"year": 1990, "site_type": "managed", "waste_t": 400},
        {
            "year": 1990,
            "site_type": "unmanaged",
            "population": 4000,
            "waste_per_head_t": 0.3,
            "landfilled_fraction": 0.5,
        },
        {"year": 1995, "region": "North", "site_type": "managed", "waste_t": 350},
    ]
    out = pipeline(tmp_path, sites=LISTED, national_waste=series, country="MAR", report_year=2020, models="ipcc_2006")
    assert_allclose(query(out, "FROM waste_totals WHERE year >= 1990")["waste_t"], 1000)
    tonnes = query(out, "FROM waste_history WHERE year = 2002").set_index("site_id")["waste_t"]
    assert_allclose(
        tonnes[["remainder:MAR:North:managed", "remainder:MAR:managed", "remainder:MAR:unmanaged"]], [50, 50, 600]
    )
    total = query(out, "FROM national_totals WHERE year = 2020").iloc[0]
    assert total["sites"] == 2
    assert total["ch4_emitted_t"] == pytest.approx(
        query(out, "FROM site_years WHERE year = 2020")["ch4_emitted_t"].sum()
    )


def test_a_series_that_tells_deep_dumps_from_shallow_ones_takes_a_listed_dump_off_its_own_kind(tmp_path):
    series = {"year": 2010, "site_type": ["unmanaged_deep", "unmanaged_shallow"], "waste_t": [500, 400]}
    dump = LISTED[0] | {"site_type": "unmanaged", "depth_m": 12}
    tables, _ = checked(tmp_path, sites=[dump], national_waste=series, country="MAR")
    tonnes = tables["waste"].query("year == 2010").groupby("site_id")["waste_t"].sum()
    assert_allclose(tonnes[["remainder:MAR:unmanaged_deep", "remainder:MAR:unmanaged_shallow"]], [200, 400])


def test_a_series_below_the_listed_sites_adds_nothing_and_says_so(tmp_path):
    tables, problems = checked(
        tmp_path, sites=LISTED, national_waste=[{"year": 2010, "waste_t": 350}], report_year=2020
    )
    assert tables["waste"]["waste_t"].sum() == 0
    assert {"series_below_sites", "short_series"} <= set(problems["code"])


def test_a_regional_series_is_refused_where_it_could_count_a_site_twice(tmp_path):
    sites = [*LISTED, {"site_id": "c", "annual_waste_t": 5}]
    with pytest.raises(lfgpipe.InputError, match="have no region"):
        checked(tmp_path, sites=sites, national_waste=[{"year": 2010, "region": "North", "waste_t": 350}])


def test_a_national_series_is_interpolated_and_then_grows_at_its_country_s_rate(tmp_path):
    series = [
        {"country": country, "year": year, "waste_t": tonnes}
        for country in ("MAR", "TUN")
        for year, tonnes in ((2010, 1000), (2012, 2000))
    ]
    tables, _ = checked(
        tmp_path,
        sites=[LISTED[0] | {"country": "MAR", "growth_per_yr": 0}],
        national_waste=series,
        defaults={"growth_per_yr": 0.1},
        countries={"TUN": {"defaults": {"growth_per_yr": -0.2}}},
    )
    tonnes = tables["waste"].pivot_table("waste_t", "year", "site_id", "sum").loc[2010:2014]
    assert_allclose(tonnes["remainder:MAR:unknown"] + 300, [1000, 1500, 2000, 2200, 2420])
    assert_allclose(tonnes["remainder:TUN:unknown"], [1000, 1500, 2000, 1600, 1280])
