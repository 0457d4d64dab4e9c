"""Collection efficiency, meters and the balance."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, one, parameter, series

import lfgpipe

OPEN = {"open_year": 1990, "annual_waste_t": 200_000, "annual_waste_year": 2020}
T_PER_M3_PER_H = 0.5 * 8760 * 0.7168e-3
MEXICO = {
    "depth_m": 8,
    "well_coverage_fraction": 0.85,
    "final_cover_fraction": 0.2,
    "intermediate_cover_fraction": 0.3,
    "daily_cover_fraction": 0.4,
    "liner_fraction": 0.6,
    "compacted": "no",
    "focused_tipping": "no",
    "leachate_seeps": "yes",
}


def efficiency(result):
    return series(result, "ch4_recovered_t") / series(result)


def test_the_balance():
    result = one("landgem", **OPEN, collection_start_year=2000, config={"gwp": "AR6"})
    year = result.site_years.set_index("year").loc[2010]
    shares = (
        year[["ch4_recovered_t", "ch4_destroyed_t", "ch4_oxidised_t", "ch4_emitted_t", "co2e_t"]]
        / year["ch4_generated_t"]
    )
    assert_allclose(shares.astype(float), [0.75, 0.7425, 0.025, 0.2325, 0.2325 * 27])


def test_only_a_managed_site_oxidises():
    assert not series(one(**OPEN, site_type="unmanaged"), "ch4_oxidised_t").any()


def test_a_default_efficiency_builds_no_system():
    assert not series(one(**OPEN, config={"defaults": {"collection_efficiency": 0.6}}), "ch4_recovered_t").any()


def test_a_default_start_year_spares_a_site_that_says_it_has_no_system():
    result = one(**OPEN, has_collection="no", config={"defaults": {"collection_start_year": 2000}})
    assert not series(result, "ch4_recovered_t").any()


def test_yearly_efficiencies_hold_until_the_next():
    gas = {"year": [2005, 2010], "collection_efficiency": [0.4, 0.6]}
    ours = efficiency(
        one(gas=gas, **OPEN, collection_start_year=2000, collection_efficiency=0.2, collection_end_year=2030)
    )
    assert_allclose(ours[[1999, 2000, 2005, 2009, 2010, 2030, 2031]], [0, 0.2, 0.4, 0.4, 0.6, 0.6, 0])


def test_a_meter_gives_the_same_tonnes_under_every_model_and_its_efficiency_holds():
    gas = {"year": [2010, 2015, 2020], "lfg_m3_per_h": [200, 300, None], "collection_efficiency": [None, None, 0.5]}
    for model in ("landgem", "ipcc_2006"):
        result = one(model, gas=gas, **OPEN, collection_start_year=2005)
        assert_allclose(series(result, "ch4_recovered_t")[[2010, 2015]], [200 * T_PER_M3_PER_H, 300 * T_PER_M3_PER_H])
        ours = efficiency(result)
        assert_allclose(ours[[2004, 2005, 2014, 2019, 2020]], [0, ours[2010], ours[2010], ours[2015], 0.5])


@pytest.mark.parametrize(("opened", "start"), [(1970, 1996), (2005, 2010)])
def test_an_undated_system_has_a_stated_start(opened, start):
    found = parameter(one(**OPEN | {"open_year": opened}, has_collection="yes"), "collection_start_year")
    assert found["value"] == start and found["origin"].startswith("assumption")


def test_an_end_year_alone_shows_a_former_system_and_only_a_denied_running_one_is_doubted():
    own = {
        "ended": {"collection_end_year": 2010},
        "denied": {"has_collection": "no", "collection_start_year": 2000},
        "former": {"has_collection": "no", "collection_start_year": 2000, "collection_end_year": 2010},
        "running": {"has_collection": "yes", "collection_start_year": 2000},
    }
    sites = pd.DataFrame([SITE | OPEN | {"site_id": name} | columns for name, columns in own.items()])
    result = lfgpipe.project(sites, models="landgem")
    collecting = result.site_years.query("site_id == 'ended' and ch4_recovered_t > 0")
    assert list(collecting["year"]) == list(range(1996, 2011))
    assert list(result.problems.query("code == 'collection_at_odds'")["site_id"]) == ["denied"]


def test_a_shut_system_stops_after_its_last_reading():
    ours = efficiency(one(gas={"year": [2012], "lfg_m3_per_h": [200]}, has_collection="no", **OPEN))
    assert ours[2012] > 0 and ours[2013] == 0


@pytest.mark.parametrize(
    ("region", "after_rain", "discount"), [(1, "no", 0.4), (5, "no", 0.1), (5, "yes", 0.02), (3, "yes", 0.085)]
)
def test_mexico_questionnaire(region, after_rain, discount):
    result = one("mexico_v2", **OPEN, **MEXICO, mexico_region=region, leachate_only_after_rain=after_rain)
    cover = 0.2 * 0.9 + 0.3 * 0.8 + 0.4 * 0.75 + 0.1 * 0.5
    assert efficiency(result)[2010] == pytest.approx(0.9 * 0.85 * cover * 0.98 * 0.97 * 0.95 * (1 - discount))


def test_philippines_questionnaire_at_its_worst():
    answers = dict.fromkeys(["compacted", "focused_tipping", "daily_cover", "final_cover", "liner"], "no")
    result = one("philippines", **OPEN, **answers, leachate_seeps="yes", depth_m=9, well_coverage_fraction=0.5)
    assert efficiency(result)[2010] == pytest.approx((0.85 - 0.48) * 0.55)


def test_philippines_questionnaire_at_its_best():
    answers = dict.fromkeys(["compacted", "focused_tipping", "daily_cover", "final_cover", "liner"], "yes")
    result = one("philippines", **OPEN, **answers, leachate_seeps="no", depth_m=10, well_coverage_fraction=1)
    assert efficiency(result)[2010] == pytest.approx(0.85 * 0.95)


def test_an_unfinished_questionnaire_falls_back_and_says_so():
    result = one(**OPEN, **MEXICO)
    assert efficiency(one("landgem", **OPEN, compacted="yes", well_coverage_fraction=0.8))[2010] == pytest.approx(0.6)
    assert "partial_questionnaire" in set(one(**OPEN, compacted="yes", has_collection="yes").problems["code"])
    assert "partial_questionnaire" not in set(result.problems["code"])


def test_the_philippine_default_rises_at_closure():
    ours = efficiency(one("philippines", **OPEN, close_year=2025, collection_start_year=2010))
    assert_allclose(ours[[2025, 2026]], [0.325, 0.575])
