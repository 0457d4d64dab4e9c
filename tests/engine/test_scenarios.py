import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import one, pipeline, query, random_sites, series

import lfgpipe

OPEN = {"open_year": 1990, "annual_waste_t": 1000, "annual_waste_year": 2020}
MEASURES = [
    {"kind": "collection", "efficiency": 0.9},
    {"kind": "diversion", "fraction": 0.5, "full_year": 2030},
    {"kind": "cover", "oxidation_fraction": 0.3},
    {"kind": "close"},
    {"kind": "upgrade"},
    {"kind": "growth", "growth_per_yr": 0.05},
]


def with_measure(measure, model="ipcc_2006", quantity="ch4_generated_t", **columns):
    scenarios = {"s": {"measures": [{"from_year": 2025} | measure]}}
    result = one(model, config={"scenarios": scenarios}, **OPEN | columns)
    return series(result, quantity), series(result, quantity, "s")


@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: measure["kind"])
def test_a_measure_changes_later_years_and_no_earlier_one_under_any_model(measure):
    gas = pd.DataFrame({"site_id": ["s0", "s1"], "year": 2030, "lfg_m3_per_h": 100})
    scenarios = {"s": {"measures": [{"from_year": 2015} | measure]}}
    rows = lfgpipe.project(random_sites(12), gas=gas, scenarios=scenarios, data_year=2022).site_years
    emitted = rows.pivot(index=["model", "year", "site_id"], columns="scenario", values="ch4_emitted_t")
    changed = (emitted["s"] != emitted["baseline"]).groupby(["model", "year"]).any().unstack()
    assert not changed.loc[:, :2014].any().any()
    assert changed.any(axis=1).all()


def test_closure_is_as_if_the_site_had_closed():
    assert_allclose(with_measure({"kind": "close"})[1], series(one(**OPEN, close_year=2024)))


def test_growth_is_as_if_the_records_had_grown():
    records = {year: 1000 * 1.05 ** max(year - 2024, 0) for year in range(1990, 2051)}
    assert_allclose(with_measure(MEASURES[5])[1], series(one(waste=records)))


def test_diversion_takes_out_the_components_own_gas_in_even_steps():
    before, after = with_measure({"kind": "diversion", "fraction": 0.6, "full_year": 2027}, "ipcc_mass_balance")
    food = 0.4 * 0.15 / (0.4 * 0.15 + 0.2 * 0.4)
    assert_allclose((after / before)[[2025, 2026, 2027, 2040]], [1 - food * share for share in (0.2, 0.4, 0.6, 0.6)])
    before, after = with_measure({"kind": "diversion", "fraction": 1})
    lost = series(one(**OPEN | {"open_year": 2025, "annual_waste_year": 2025}, paper_fraction=0))
    assert_allclose(before - after, lost, atol=1e-9)


def test_a_cover_works_on_a_closed_site():
    before, after = with_measure(MEASURES[2], quantity="ch4_emitted_t", close_year=2020)
    assert after[2030] / before[2030] == pytest.approx(0.7 / 0.9)


def test_an_upgrade_changes_new_waste_only():
    before, after = with_measure({"kind": "upgrade"}, site_type="unmanaged", depth_m=3)
    new = series(one(**OPEN | {"open_year": 2025, "annual_waste_year": 2025}))
    assert_allclose(after - before, new * 0.6, atol=1e-9)


def test_filters_totals_and_ranks(tmp_path):
    sites = pd.DataFrame({"site_id": list("abc"), "region": list("xxy"), "annual_waste_t": [1e5, 10, 2e5]})
    where = {"region": "x", "waste_in_place_t": {"min": 1e6}}
    measures = [{"kind": "collection", "from_year": 2030, "efficiency": 0.5, "where": where}]
    scenarios = {
        "x": {"measures": measures},
        "none": {"measures": [MEASURES[3] | {"from_year": 2030, "where": {"region": "z"}}]},
    }
    out = pipeline(tmp_path, sites=sites.assign(open_year=2000), scenarios=scenarios, models="mexico_v2")
    generated = query(out, "FROM site_years WHERE scenario = 'baseline' AND site_id = 'a' AND year >= 2030")[
        "ch4_generated_t"
    ]
    ranked = query(out, "FROM scenario_sites")
    assert ranked[["site_id", "rank_by_avoided", "rank_by_power"]].to_numpy().tolist() == [["a", 1, 1]]
    assert ranked["co2e_avoided_t"][0] == pytest.approx(generated.sum() * 0.5 * 0.99 * 28)
    btu_per_h = generated.max() * 0.5 / 0.7168e-3 / 8760 * 35.3147 * 1012
    assert ranked["added_power_mw"][0] == pytest.approx(btu_per_h / 10800 / 1000, rel=1e-4)
    total = query(out, "FROM scenario_totals WHERE scenario = 'x' AND year = 2050")["cumulative_ch4_avoided_t"][0]
    assert total == pytest.approx(generated.sum() * 0.5 * 0.99)
    assert len(query(out, "FROM problems WHERE code = 'measure_matches_nothing'")) == 1


def growing(rate):
    return {"s": {"measures": [{"kind": "growth", "from_year": 2025, "growth_per_yr": rate}]}}


@pytest.mark.parametrize("rate", [0, 0.05])
def test_growth_keeps_the_waste_that_passes_from_a_closing_site_to_the_unlisted(tmp_path, rate):
    site = {"site_id": "a", "country": "USA", "site_type": "managed"} | OPEN
    nation = [{"country": "USA", "site_type": "managed", "year": year, "waste_t": 3000} for year in (1990, 2020)]
    config = {"models": "landgem", "scenarios": growing(rate)}
    like_the_site = {"earlier_waste": "none", "countries": {"USA": {"climate_zones": "sites"}}}
    split = pipeline(tmp_path, sites=[site | {"close_year": 2030}], national_waste=nation, **config | like_the_site)
    whole = lfgpipe.project(pd.DataFrame([site | {"annual_waste_t": 3000}]), **config)
    totals = query(split, "FROM national_totals WHERE scenario = 's' ORDER BY year")
    assert_allclose(totals["ch4_generated_t"], series(whole, scenario="s"))


def test_growth_goes_on_from_one_cell_to_the_next():
    site = pd.DataFrame([{"site_id": "a", "country": "USA"}])
    cells = [
        {"cell_id": "1", "close_year": 2029} | OPEN,
        {"cell_id": "2", "open_year": 2030, "annual_waste_t": 1000, "annual_waste_year": 2030},
    ]
    config = {"models": "landgem", "scenarios": growing(0.05)}
    split = lfgpipe.project(site, cells=pd.DataFrame(cells).assign(site_id="a"), **config)
    assert_allclose(series(split, scenario="s"), series(lfgpipe.project(site.assign(**OPEN), **config), scenario="s"))


def test_a_filter_that_misses_upgraded_sites_is_warned_of():
    def codes_with(types):
        collection = {"kind": "collection", "from_year": 2030, "efficiency": 0.75, "where": {"site_type": types}}
        scenarios = {"s": {"measures": [{"kind": "upgrade", "from_year": 2025}, collection]}}
        return set(one(config={"scenarios": scenarios}, **OPEN, site_type="unmanaged").problems["code"])

    assert "measure_skips_upgraded" in codes_with("managed")
    assert "measure_skips_upgraded" not in codes_with(["managed", "unmanaged"])
