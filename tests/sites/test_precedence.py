"""A site's own evidence outranks the config, and a cell's outranks its site's, in whichever column it stands."""

import pandas as pd
import pytest
from support.helpers import SITE, checked, codes, one, parameter, series

import lfgpipe

OPEN = {"open_year": 1990, "annual_waste_t": 1000, "annual_waste_year": 2020}
READING = {"year": [2020], "lfg_m3_per_h": [2]}
ANSWERS = {"compacted": "yes", "focused_tipping": "yes", "leachate_seeps": "no", "country": "PHL"}
ANSWERS |= {"depth_m": 20, "daily_cover": "yes", "final_cover": "yes", "liner_fraction": 1, "well_coverage_fraction": 1}


@pytest.mark.parametrize(
    ("model", "evidence", "gas", "default"),
    [
        ("landgem", {"collection_efficiency": 0.6}, None, {"has_collection": False}),
        ("landgem", {"collection_start_year": 2005}, READING, {"has_collection": False}),
        ("landgem", {"bioreactor": "no"}, None, {"recirculation_year": 2010}),
        ("ipcc_2006", {"site_type": "unmanaged", "deep": "no"}, None, {"depth_m": 12}),
        ("landgem", {}, READING, {"has_collection": False}),
        ("landgem", {"well_coverage_fraction": 0.5}, None, {"has_collection": False}),
        ("landgem", {"has_collection": "yes"}, None, {"collection_start_year": 2030}),
        ("landgem", {"has_collection": "yes"}, None, {"collection_end_year": 2010}),
        ("landgem", {}, READING, {"collection_end_year": 2010}),
        ("landgem", {"collection_start_year": 2015}, None, {"collection_end_year": 2010}),
        ("landgem", {"status": "closed"}, None, {"close_year": 2040}),
        ("landgem", {"design_capacity_t": 35_500}, None, {"close_year": 2040}),
        ("landgem", {"half_life_yr": 5}, None, {"k_per_yr": 0.5}),
        ("ipcc_bulk", {}, None, {"climate_zone": "tropical_wet"}),
        ("ipcc_bulk", {}, None, {"climate_zone": "temperate_dry"}),
        ("mexico_v2", {"fire_area_fraction": 0.5}, None, {"fire": False}),
        ("mexico_v2", {"fire_severity": "severe"}, None, {"fire": False}),
        ("mexico_v2", {"country": "MEX", "region": "Jalisco"}, None, {"mexico_region": 5}),
        ("philippines", ANSWERS, None, {"deep": False, "liner": False, "coverage_bracket": "V"}),
        ("landgem", {"leachate_recirculation": "no"}, None, {"recirculation_year": 2000}),
    ],
)
def test_a_default_never_overrules_evidence(model, evidence, gas, default):
    alone, beside = (one(model, gas=gas, config={"defaults": d}, **OPEN | evidence) for d in ({}, default))
    pd.testing.assert_frame_equal(beside.site_years, alone.site_years)


def test_a_default_gives_way_to_a_site_s_evidence_and_not_to_another_default():
    own = [{}, {"daily_cover_fraction": 1}, {}, {}]
    sites = pd.DataFrame([SITE | OPEN | columns for columns in own]).assign(site_id=list("abde"))
    gas = pd.DataFrame({"site_id": ["d", "e"], "year": [2015, 2016], "lfg_m3_per_h": 1})
    covers = {"final_cover_fraction": 0.5, "intermediate_cover_fraction": 0.3}
    defaults = covers | {"collection_end_year": 2015}
    filled = lfgpipe.project(sites, gas=gas, models="ghgrp_hh1", defaults=defaults).sites.set_index("site_id")
    assert filled.loc["a", list(covers)].to_dict() == covers and filled.loc["b", list(covers)].isna().all()
    assert filled.loc["d", "collection_end_year"] == 2015 and pd.isna(filled.loc["e", "collection_end_year"])


def test_a_default_closure_stands_if_the_site_is_not_full_by_then():
    result = one(config={"defaults": {"close_year": 2030}}, design_capacity_t=1e6, **OPEN)
    assert result.waste_history["waste_t"].sum() == 41_000


def test_a_country_s_half_life_outranks_the_general_k():
    config = {"defaults": {"k_per_yr": 0.5}, "countries": {"USA": {"defaults": {"half_life_yr": 10}}}}
    assert parameter(one("landgem", config=config, **OPEN), "k_per_yr")["value"] == pytest.approx(0.0693147)


def test_settings_that_reach_no_site_are_reported():
    config = {"defaults": {"site_type": "unmanaged", "depth_m": 3}, "countries": {"MEX": {"defaults": {"fire": True}}}}
    problems = one(config=config, **OPEN).problems
    assert "MEX" in problems.set_index("code").loc["country_without_sites", "message"]
    assert list(problems.loc[problems["message"].str.contains("used at no site"), "column"]) == ["site_type"]


def test_a_list_that_only_the_report_year_dates_says_so():
    undated = {"open_year": 1990, "waste_in_place_t": 1000}
    assert "dated_by_report_year" in codes(one(config={"report_year": 2019}, **undated))
    assert "dated_by_report_year" not in codes(one(config={"report_year": 2019, "data_year": 2019}, **undated))


def test_the_status_follows_from_the_closure_year():
    assert [one(**OPEN, close_year=year).sites["status"][0] for year in (2020, 2021, None)] == [
        "closed",
        "open",
        "open",
    ]


def in_cells(site, cells, config=None):
    """The cell `old` has records for 2000 to 2004, and `new` for 2005 to 2009."""
    waste = pd.DataFrame({"site_id": "s", "cell_id": ["old"] * 5 + ["new"] * 5, "year": range(2000, 2010)})
    return lfgpipe.project(
        pd.DataFrame([{"site_id": "s"} | SITE | site]),
        cells=pd.DataFrame({"site_id": "s", "cell_id": ["old", "new"]} | cells),
        waste=waste.assign(waste_t=100),
        models="landgem",
        **config or {},
    )


@pytest.mark.parametrize(
    ("site", "config"),
    [
        ({}, {}),
        ({"open_year": 2000}, {}),
        ({"open_year": 1990, "close_year": 2015}, {}),
        ({}, {"defaults": {"open_year": 1990, "close_year": 2015}}),
    ],
)
def test_cells_that_follow_one_another_count_each_year_once(site, config):
    result = in_cells(site, {}, config)
    assert set(result.waste_history["waste_t"]) <= {0, 100}
    whole = one("landgem", dict.fromkeys(range(2000, 2010), 100), config=config, **site)
    pd.testing.assert_series_equal(series(result), series(whole))
    assert "assumed_cell_closure" in codes(result)


def test_a_cell_that_says_it_is_open_goes_on_and_one_that_says_it_is_closed_stops():
    waste = in_cells({"close_year": 2030}, {"status": ["open", "closed"]}).waste_history.set_index("year")["waste_t"]
    assert list(waste[[2004, 2005, 2009, 2010, 2030, 2031]]) == [100, 200, 200, 100, 100, 0]


def test_a_rate_that_is_cast_back_over_a_closed_cell_s_years_is_doubted(tmp_path):
    cells = {"site_id": "s", "cell_id": ["a", "b"], "close_year": [2004, None], "annual_waste_year": [2004, 2020]}
    problems = checked(tmp_path, sites="site_id,open_year\ns,1990\n", cells=cells | {"annual_waste_t": 100})[1]
    assert list(problems.query("code == 'cells_may_overlap'")["row"]) == [3]


@pytest.mark.parametrize("capacity_t", [40_000, 40_300])
def test_a_site_s_capacity_holds_for_its_cells_together(capacity_t):
    site = pd.DataFrame([{"site_id": "s", "design_capacity_t": capacity_t} | SITE])
    cells = pd.DataFrame([OPEN | {"site_id": "s", "cell_id": str(t), "annual_waste_t": t} for t in (300, 700)])
    result = lfgpipe.project(site, cells=cells, models="landgem")
    waste_t = result.waste_history.set_index("year")["waste_t"]
    assert waste_t.sum() == pytest.approx(capacity_t) and waste_t[2029] == pytest.approx(1000)
    assert result.sites["close_year"].item() == (2029 if capacity_t == 40_000 else 2030)


def test_a_cell_that_outlives_its_site_is_warned_of():
    cells = pd.DataFrame([OPEN | {"site_id": "s", "cell_id": "a", "close_year": 2030}])
    for closure, warned in ((2025, True), (2030, False)):
        site = pd.DataFrame([{"site_id": "s", "close_year": closure} | SITE])
        assert ("cell_beyond_site" in codes(lfgpipe.project(site, cells=cells, models="landgem"))) == warned


def test_a_config_s_mcf_over_a_stated_type_is_warned_of():
    config = {"defaults": {"mcf": 0.8}}
    assert "mcf_outranks_type" in codes(one(config=config, **OPEN))
    assert "mcf_outranks_type" not in codes(one(config=config, **OPEN, site_type=None))


def test_what_shaped_a_result_by_way_of_another_column_is_not_called_unused():
    changes = {"changes": [{"from_year": 2005, "values": {"k_per_yr": 0.03}}]}
    for column, result in {
        "fire_severity": one("philippines", **OPEN, fire_severity="low"),
        "bioreactor": one("ipcc_bulk", config=changes, **OPEN, bioreactor="yes"),
    }.items():
        assert column not in set(result.problems.query("code == 'input_not_used'")["column"])


@pytest.mark.parametrize(
    ("rows", "warnings"),
    [
        ([("unmanaged", 1990, 9e3), ("managed", 2000, 9e3)], {"series_continued"}),
        ([("unmanaged", 1990, 9e3), ("unmanaged", 1999, 0), ("managed", 2000, 9e3)], set()),
        ([(None, 1990, 9e3), ("managed", 1990, 5e3)], {"series_added_up"}),
        ([("unmanaged", 1990, 9e3), ("managed", 1990, 5e3)], set()),
    ],
)
def test_national_series_that_may_count_twice_are_warned_of(tmp_path, rows, warnings):
    nation = pd.DataFrame(rows, columns=["site_type", "year", "waste_t"]).assign(country="USA")
    problems = checked(tmp_path, sites=[{"site_id": "s"} | SITE | OPEN], national_waste=nation)[1]
    assert set(problems["code"]) & {"series_continued", "series_added_up"} == warnings
