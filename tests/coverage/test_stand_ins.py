"""The waste of a site that closes goes on to stand-ins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.combinations import assert_same, in_cells
from support.helpers import SITE, pipeline, query
from support.inventories import mixed

import lfgpipe

LIFE = SITE | {"region": "North", "open_year": 1990, "annual_waste_t": 1e5, "annual_waste_year": 2020}
DUMP = LIFE | {"site_type": "unmanaged_shallow"}
BALANCE = ["ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t"]


def table(sites):
    return pd.DataFrame([{"site_id": f"s{i}"} | site for i, site in enumerate(sites)])


def project(*sites, **config):
    return lfgpipe.project(table(sites), **{"stand_ins": True, "models": "ipcc_2006"} | config)


def totals(result, scenario="baseline"):
    return result.site_years.query("scenario == @scenario").groupby(["model", "year"])[BALANCE].sum()


def waste_t(result, by=()):
    rows = result.waste_history.merge(result.sites[["site_id", "kind", "site_type", "region"]])
    return rows.groupby([*by, "year"])["waste_t"].sum()


def closing(**where):
    return {"s": {"measures": [{"kind": "close", "from_year": 2030, "where": where}]}}


@pytest.mark.parametrize("closure", [{"close_year": 2028}, {"design_capacity_t": 3.55e6}])
@pytest.mark.parametrize("system", [{}, {"collection_start_year": 2000, "collection_efficiency": 0.4}])
def test_a_site_and_its_stand_in_are_as_a_site_that_never_closes(closure, system):
    site, models = LIFE | system | {"growth_per_yr": 0.01}, ["ipcc_2019", "landgem", "mexico_v2"]
    result = project(site | closure, models=models)
    assert_allclose(totals(result), totals(project(site, models=models)), rtol=1e-9)
    assert list(result.sites["kind"]) == ["site", "stand_in"]
    assert set(result.waste_history.query("site_id != 's0'")["origin"]) == {"displaced"}


@pytest.mark.parametrize("model", ["ghgrp_hh1", "ghgrp_hh8"])
def test_a_stand_in_collects_gas_as_its_peers_meters_show(model):
    gas = pd.DataFrame({"site_id": ["s0"], "year": 2020, "lfg_m3_per_h": 300})
    closes, stays = (project(LIFE | end, gas=gas, models=model) for end in ({"close_year": 2028}, {}))
    assert_allclose(totals(closes), totals(stays), rtol=1e-9)


def test_a_stand_in_follows_its_peers_reports(tmp_path):
    (tmp_path / "reports.csv").write_text("reporting_id,year,ch4_emitted_t\ns0,2020,1000\n")
    config = {"models": ["reported", "landgem"], "reported_emissions": str(tmp_path / "reports.csv")}
    assert_allclose(totals(project(LIFE | {"close_year": 2028}, **config)), totals(project(LIFE, **config)), rtol=1e-9)


def test_stand_ins_are_off_by_default_and_ignore_sites_that_closed_before_the_list():
    assert waste_t(lfgpipe.project(table([LIFE | {"close_year": 2028}]))).loc[2029:].sum() == 0
    old = LIFE | {"close_year": 2015, "annual_waste_year": 2015}
    assert waste_t(project(LIFE, old))[2030] == 1e5


def test_the_waste_is_shared_as_the_region_s_open_sites_share_it():
    result = project(LIFE | {"close_year": 2028}, DUMP | {"annual_waste_t": 3e5}, LIFE | {"region": "South"})
    stand_ins = waste_t(result, ["kind", "region", "site_type"]).loc["stand_in", :, :, 2029]
    assert stand_ins.to_dict() == {("North", "managed"): 25_000, ("North", "unmanaged_shallow"): 75_000}


def test_a_planned_site_takes_the_waste_first():
    planned = LIFE | {"open_year": 2029, "annual_waste_t": 6e4, "annual_waste_year": 2029, "close_year": 2040}
    assert_allclose(waste_t(project(LIFE | {"close_year": 2028}, planned, data_year=2020)).loc[2020:], 1e5)


def test_neither_a_planned_site_nor_another_country_moves_the_year_of_the_list():
    planned = LIFE | {"open_year": 2030, "annual_waste_t": 6e4, "annual_waste_year": 2030}
    assert_allclose(waste_t(project(LIFE | {"close_year": 2025}, planned)).loc[2020:], 1e5)
    abroad = LIFE | {"country": "KEN", "annual_waste_year": 2014, "close_year": 2017}
    assert_allclose(waste_t(project(LIFE, abroad)).loc[2014:], 2e5)


def test_stand_ins_never_exceed_a_national_series(tmp_path):
    (tmp_path / "series.csv").write_text("year,waste_t\n1990,150000\n2040,120000\n")
    result = project(LIFE | {"close_year": 2028}, national_waste=str(tmp_path / "series.csv"))
    assert waste_t(result)[2040] == pytest.approx(120_000)


@pytest.mark.parametrize("region", ["North", "South"])
def test_closing_the_dumps_sends_their_waste_to_the_landfills(region):
    result = project(DUMP, LIFE | {"region": region}, scenarios=closing(site_type="unmanaged"))
    successor = LIFE | {"open_year": 2030, "annual_waste_year": 2030}
    by_hand = project(DUMP | {"close_year": 2029}, LIFE, successor, stand_ins=False)
    assert_allclose(totals(result, "s"), totals(by_hand), rtol=1e-9)
    assert_allclose(totals(result), totals(project(DUMP, LIFE, stand_ins=False)), rtol=1e-9)


def test_closing_every_site_avoids_nothing():
    result = project(DUMP, LIFE, scenarios=closing())
    assert_allclose(totals(result, "s"), totals(result), rtol=1e-9)


def test_the_other_measures_reach_the_stand_ins():
    measures = [
        {"kind": "growth", "from_year": 2025, "growth_per_yr": 0.03},
        {"kind": "diversion", "from_year": 2026, "fraction": 0.5},
        {"kind": "upgrade", "from_year": 2035},
        {"kind": "collection", "from_year": 2027, "efficiency": 0.6, "where": {"waste_in_place_t": {"min": 1e6}}},
    ]
    closes, stays = (project(DUMP | end, scenarios={"s": {"measures": measures}}) for end in ({"close_year": 2028}, {}))
    assert_allclose(totals(closes, "s"), totals(stays, "s"), rtol=1e-9)


def test_stand_ins_are_in_the_totals_and_ranges_but_are_never_ranked(tmp_path):
    sites = table([DUMP | {"close_year": 2024}, LIFE | {"collection_start_year": 2000}])
    config = {"models": ["ipcc_2006", "landgem"], "report_year": 2045, "uncertainty": {"draws": 200}, "shards": 2}
    out = pipeline(tmp_path, sites=sites, stand_ins=True, scenarios=closing(site_type="unmanaged"), **config)
    assert query(out, "FROM waste_totals WHERE year = 2050")["waste_t"][0] == pytest.approx(2e5)
    assert set(query(out, "FROM national_totals")["sites"]) == {2}
    assert set(query(out, "FROM site_disagreement")["site_id"]) == {"s0", "s1"}
    changed = query(out, "FROM scenario_sites JOIN sites USING (site_id) WHERE kind = 'stand_in'")
    assert len(changed) and changed["rank_by_avoided"].isna().all()
    both = query(out, "FROM national_uncertainty JOIN national_totals USING (scenario, model, year)")
    both = both.query("quantity == 'ch4_emitted_t' and year > 2000")
    assert_allclose(both["p50"], both["ch4_emitted_t"], rtol=0.15)  # one site's median is 8% below its mean


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_in_any_inventory_no_waste_is_lost_and_the_listed_sites_stay_as_they_are(seed):
    without = mixed(seed).having(models=["ipcc_2019", "ghgrp_hh1", "calibrated"])
    inventory = without.having(stand_ins=True)
    result, listed = inventory.project(), without.site_years()
    rows = result.site_years.set_index(listed.index.names).sort_index()
    assert_same(rows.loc[listed.index], listed)
    assert len(rows) > len(listed) and (rows >= 0).all().all()
    assert_same(in_cells(inventory, [0.3, 0.7]).site_years(), rows)

    never_closing = inventory.sites.assign(design_capacity_t=np.nan).replace({"close_year": {2031: np.nan}})
    expected = waste_t(replace(without, sites=never_closing).project())
    assert_allclose(waste_t(result), expected, rtol=1e-9)


def test_the_sludge_of_a_site_that_closes_stays_sludge():
    sludge = {name: value for name, value in LIFE.items() if not name.endswith("_fraction")} | {"stream": "sludge"}
    closes, stays = project(sludge | {"close_year": 2026}, LIFE), project(sludge, LIFE)
    assert_allclose(totals(closes), totals(stays))
    assert list(closes.sites.query("kind == 'stand_in'")["stream"]) == ["sludge"]


def test_a_stand_in_has_the_recovery_and_the_latest_oxidation_of_a_national_series():
    series = {"year": [1990, 2010, 2020], "waste_t": 4e5, "managed_fraction": 1, "food_fraction": 0.5}
    series |= {"oxidation_fraction": [0.1, 0.3, 0.3], "ch4_flared_t": [None, 2000, 2000]}
    site = {name: value for name, value in LIFE.items() if not name.endswith("_fraction")}
    series = pd.DataFrame(series).assign(country=SITE["country"])
    one_climate = {SITE["country"]: {"climate_zones": "sites"}}
    result = project(site, national_waste=series, scenarios=closing(site_id="s0"), countries=one_climate)
    assert result.site_years.query("site_id.str.startswith('stand-in')")["ch4_recovered_t"].any()
    assert_allclose(totals(result, "s"), totals(result), rtol=1e-6)


@pytest.mark.parametrize(
    "years",
    [
        {"collection_start_year": 2023},
        {"collection_start_year": 2033},
        {"collection_start_year": 2010, "collection_end_year": 2027},
    ],
)
def test_a_stand_in_follows_a_start_or_end_of_collection_after_the_year_of_the_list(years):
    site = {"site_id": "s", "country": "USA", "climate_zone": "temperate_wet", "site_type": "managed"} | years
    site |= {"open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}
    closing, never = (
        lfgpipe.project(pd.DataFrame([site | own]), models="landgem", stand_ins=True).site_years.groupby("year")
        for own in ({"close_year": 2025}, {})
    )
    assert_allclose(closing["ch4_emitted_t"].sum(), never["ch4_emitted_t"].sum())


def test_a_change_of_parameters_does_not_restart_a_stand_in_s_growth():
    growth = {"s": {"measures": [{"kind": "growth", "from_year": 2030, "growth_per_yr": 0.05}]}}
    config = {"scenarios": growth, "changes": [{"from_year": 2035, "values": {"mcf": 0.8}}]}
    closes, stays = (totals(project(LIFE | closure, **config), "s") for closure in ({"close_year": 2025}, {}))
    assert_allclose(closes, stays, rtol=1e-9)


@pytest.mark.parametrize("later", [{"food_fraction": 0.7}, {"mcf": 0.5}, {"k_per_yr": 0.1}])
def test_a_stand_in_takes_values_that_the_records_set_after_the_year_of_the_list(later):
    site = {name: value for name, value in LIFE.items() if not name.endswith("_fraction")}
    config = {"waste": pd.DataFrame([{"site_id": "s0", "year": 2024} | later]), "models": ["ipcc_2019", "ipcc_bulk"]}
    closes, stays = (totals(project(site | closure, **config)) for closure in ({"close_year": 2025}, {}))
    assert_allclose(closes, stays, rtol=1e-9)
