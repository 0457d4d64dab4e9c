"""A series with listed sites against the same series alone, and against the figures that it states."""

import pandas as pd
import pytest
from support.helpers import codes, pipeline, query
from support.national_inventories import (
    DEFAULTS,
    FIRST_YEAR,
    HALVES,
    LAST_RECORD,
    inventory_of,
    level,
    project,
    site,
    total,
)

import lfgpipe

MODELS = ("ipcc_2006", "ghgrp_hh1")
TYPED = [*level(site_type="managed", waste_t=5e5), *level(site_type="unknown", waste_t=5e5)]


def run(rows, sites=(), models=MODELS, **config):
    return project(inventory_of(rows, sites, **config), models)


def test_recovery_in_an_uncategorised_row_goes_to_uncategorised_sites():
    result = run([*TYPED, {"year": 2010, "site_type": "unknown", "ch4_flared_t": 2000}])
    assert total(result, "ch4_recovered_t", 2010, site_type="unknown") == pytest.approx(2000)
    assert "series_added_up" not in codes(result)


def test_a_row_of_shares_may_call_its_type_unknown():
    assert total(run(level(site_type="unknown", **HALVES)), "waste_t", 2005, site_type="managed") == pytest.approx(5e5)


def test_extrapolated_waste_gives_way_to_an_uncategorised_row():
    assert total(run(TYPED, [site(7e5)]), "waste_t", 2005, site_type="managed") == pytest.approx(5e5)


def test_untyped_recovery_is_no_duplicate_of_an_uncategorised_row():
    result = run([*TYPED, {"year": LAST_RECORD, "ch4_flared_t": 2000}])
    assert total(result, "ch4_recovered_t", LAST_RECORD) == pytest.approx(2000)


@pytest.mark.parametrize("listed", [site(7e5), site(2e5, "semi_aerobic")])
def test_a_site_above_its_type_between_two_records_is_warned_of(listed):
    assert "type_below_sites" in codes(run(level(**HALVES), [listed]))


def test_the_default_site_types_never_lower_a_site(tmp_path):
    """Kenya's default is that all waste goes to dumps."""
    pd.DataFrame({"year": range(2000, 2020), "waste_t": 1.2e6}).to_csv(tmp_path / "own.csv", index=False)
    series = ["ipcc", str(tmp_path / "own.csv")]
    result = lfgpipe.project(pd.DataFrame([site(2e5)]), national_waste=series, country="KEN", models=[MODELS[0]])
    assert total(result, "waste_t", 2005, site_id="a") == pytest.approx(2e5)
    assert total(result, "waste_t", 2005) == pytest.approx(1.2e6)
    assert "type_below_sites" not in codes(result)


@pytest.mark.parametrize(
    ("columns", "site_type"),
    [
        ({"has_collection": True}, "managed"),
        ({"has_collection": False}, "unmanaged_deep"),
        ({"site_type": "unmanaged"}, "unmanaged_deep"),
        ({"annual_waste_t": 5.5e5, "has_collection": True}, "unmanaged_deep"),
    ],
)
def test_a_site_without_a_type_takes_one_of_the_series(columns, site_type):
    managed = {"site_type": "managed", "mcf": 0.9, "food_fraction": 0.2, "oxidation_fraction": 0.2}
    rows = [*level(waste_t=4e5, ch4_flared_t=0, **managed), *level(waste_t=6e5, site_type="unmanaged_deep")]
    rows[1]["ch4_flared_t"] = 2000
    result, alone = run(rows, [site(2e5, None) | columns]), run(rows)
    assert result.sites.set_index("site_id")["site_type"]["a"] == site_type
    assert {"sites_lack_type", "type_below_sites"} & codes(result) == {"sites_lack_type"}
    for name in ("managed", "unmanaged_deep"):
        for quantity in ("waste_t", "ch4_recovered_t", "ch4_emitted_t"):
            found, expected = (total(each, quantity, LAST_RECORD, site_type=name) for each in (result, alone))
            assert found == pytest.approx(expected)


def test_recovery_of_a_type_with_no_waste_is_warned_of():
    result = run([*level(unmanaged_deep_fraction=1), {"year": 2016, "site_type": "managed", "ch4_for_energy_t": 2000}])
    assert total(result, "ch4_recovered_t", 2016) == pytest.approx(2000)
    assert "recovery_without_type" in codes(result)


def test_typed_recovery_is_all_the_recovery():
    rows = [*level(**HALVES), {"year": 2016, "site_type": "managed", "ch4_flared_t": 2000}]
    result = run(rows, [site(1e5, "unmanaged_deep", collection_start_year=2005, collection_efficiency=0.7)])
    assert total(result, "ch4_recovered_t", 2016) == pytest.approx(2000)
    assert "recovery_below_sites" in codes(result)


def test_a_listed_sludge_site_keeps_the_stated_composition():
    rows = level(managed_fraction=1, food_fraction=0.4, paper_fraction=0.2, sludge_fraction=0.3)
    whole, listed = (total(run(rows, each), "ch4_generated_t", 2010) for each in ([], [site(2e5, stream="sludge")]))
    assert listed == pytest.approx(whole)
    assert "factor_not_met" in codes(run(rows, [site(4e5, stream="sludge")]))


@pytest.mark.parametrize("model", ["ghgrp_hh1", "landgem_3_1"])
@pytest.mark.parametrize("sites", [[], [site(2e5, mcf=0.9)]])
def test_equation_hh1_takes_the_mcf_of_a_series(model, sites):
    usual, halved = (run(level(managed_fraction=1, **mcf), sites, [model]) for mcf in ({}, {"mcf": 0.5}))
    found, at_one = (total(each, "ch4_generated_t", 2010, model=model) for each in (halved, usual))
    assert found == pytest.approx(at_one / 2)
    assert "override_not_used" not in codes(halved)


def test_a_model_with_no_gas_in_a_year_still_recovers_the_stated_methane():
    rows = [{"year": year, "waste_t": t} | HALVES for year, t in ((2000, 1e6), (2009, 1e6), (2010, 0))]
    result = run([*rows, {"year": 2012, "ch4_recovered_t": 1000}], models=[MODELS[0], "ipcc_mass_balance"])
    for quantity, tonnes in {"ch4_generated_t": 1000, "ch4_recovered_t": 1000, "ch4_emitted_t": 0}.items():
        assert total(result, quantity, 2012, model="ipcc_mass_balance", site_type="managed") == pytest.approx(tonnes)


def policy(kind, **values):
    return {"policy": {"measures": [{"kind": kind, "from_year": 2017} | values]}}


def test_listing_a_site_does_not_change_a_growth_scenario():
    rows, scenarios = level(managed_fraction=1), policy("growth", growth_per_yr=0.03)
    runs = (run(rows, sites, scenarios=scenarios) for sites in ([], [site(4e5, growth_per_yr=0.05)]))
    whole, listed = (total(result, "ch4_generated_t", 2024, scenario="policy") for result in runs)
    assert listed == pytest.approx(whole)


def test_a_scenario_does_not_depend_on_the_other_models():
    rows = [*level(**HALVES), {"year": 2010, "ch4_flared_t": 9000}]
    scenarios = policy("collection", efficiency=0.75, where={"has_collection": False})
    runs = (run(rows, models=models, scenarios=scenarios) for models in (MODELS[:1], MODELS))
    alone, both = (total(result, "ch4_emitted_t", 2020, scenario="policy") for result in runs)
    assert both == pytest.approx(alone)


@pytest.mark.parametrize("rows", [[], [*level(managed_fraction=1), {"year": 2015, "ch4_recovered_t": 9000}]])
def test_a_stand_in_does_not_depend_on_the_last_year_of_the_results(rows):
    gas = [{"site_id": "a", "year": year, "lfg_m3_per_h": flow} for year, flow in ((2015, 100), (2019, 3000))]
    config = {"gas": gas, "stand_ins": True, "scenarios": policy("close")}
    runs = (run(rows, [site(4e5)], years=(FIRST_YEAR, last), **config) for last in (2018, 2040))
    short, long = (total(result, "ch4_emitted_t", 2018, scenario="policy") for result in runs)
    assert short == pytest.approx(long)


SYSTEM = {"collection_start_year": 2005}
USES = {  # country → the site's columns and its project
    "BOL": (SYSTEM, {"lfg_m3_per_h": 300}),
    "COL": (SYSTEM | {"flared_fraction": 1}, None),
    "ECU": (SYSTEM, {}),
    "PER": ({"collection_start_year": 2010}, None),
}


@pytest.fixture(scope="module")
def uses(tmp_path_factory):
    """The site in Peru has an old dump and a managed cell."""
    rows = [*level(site_type="managed", waste_t=6e5), *level(site_type="unmanaged_deep", waste_t=4e5)]
    rows[1] |= {"ch4_flared_t": 2000, "ch4_for_energy_t": 3000}
    lives = {"unmanaged_deep": (2000, 2007), "managed": (2008, 2020)}
    cells = [
        site(2e5, name, site_id="PER", cell_id=name, open_year=first, close_year=last, annual_waste_year=first)
        for name, (first, last) in lives.items()
    ]
    sites = [
        ({"site_id": code} if code == "PER" else site(3e5, site_id=code)) | {"country": code} | columns
        for code, (columns, _) in USES.items()
    ]
    running = {"status": "operational", "start_year": 2006}
    return pipeline(
        tmp_path_factory.mktemp("uses"),
        national_waste=[row | {"country": code} for code in USES for row in rows],
        sites=sites,
        cells=cells,
        projects=[{"site_id": code} | running | each for code, (_, each) in USES.items() if each is not None],
        models=MODELS[0],
        defaults=DEFAULTS,
        report_year=LAST_RECORD,
    )


@pytest.mark.parametrize("country", USES)
def test_the_stated_uses_are_met_at_the_stated_type(uses, country):
    statement = "SELECT category, ch4_flared_t, ch4_for_energy_t FROM category_activity WHERE country = ? AND year = ?"
    found = query(uses, statement, country, LAST_RECORD).set_index("category")
    assert list(found.loc["managed_anaerobic"]) == pytest.approx([2000, 3000])
    assert list(found.loc["unmanaged_deep"]) == [0, 0]
    assert query(uses, "FROM quality_checks WHERE country = ? AND NOT passed", country).empty
    assert query(uses, "FROM problems WHERE code = 'recovery_below_sites'").empty


@pytest.mark.parametrize("later", [{"mcf": 0.7}, {"mcf": 0.9}, {"food_fraction": 0.3, "paper_fraction": 0.2}])
def test_a_site_follows_the_series_until_its_own_records_give_a_value(later):
    rows = level(managed_fraction=1, mcf=0.7, food_fraction=0.5, paper_fraction=0.1)
    result = run(rows, [site(2e5)], waste=[{"site_id": "a", "year": 2012} | later])
    assert total(result, "ch4_generated_t", 2016) == pytest.approx(total(run(rows), "ch4_generated_t", 2016))
    origins = result.parameters.query(
        "site_id == 'a' and model == 'ipcc_2006' and name == @name", local_dict={"name": next(iter(later))}
    )
    assert list(origins["origin_kind"]) == ["series", "table"]


def test_an_upgrade_under_equation_hh1_takes_the_new_type_s_mcf_inside_a_series_that_states_one():
    rows, scenarios = level(unmanaged_deep_fraction=1, mcf=0.8), policy("upgrade", site_type="semi_aerobic")
    changing = [*rows, {"year": 2017, "mcf": 0.5}]
    found, expected = run(rows, scenarios=scenarios), run(changing)
    assert total(found, "ch4_generated_t", 2024, model=MODELS[1], scenario="policy") == pytest.approx(
        total(expected, "ch4_generated_t", 2024, model=MODELS[1])
    )


@pytest.mark.parametrize("where", [{"has_collection": True}, {"has_collection": False}, {"stream": "municipal"}])
def test_a_filter_reaches_the_same_waste_however_that_is_divided(where):
    """The sludge gives the remainders cells."""
    rows, scenarios = level(**HALVES, ch4_flared_t=0), policy("collection", efficiency=0.7, where=where)
    rows[1]["ch4_flared_t"] = 2000
    runs = (
        run(rows, scenarios=scenarios),
        run([*rows, *level(stream="sludge", waste_t=0)], [site(2e5)], scenarios=scenarios),
    )
    whole, divided = (total(result, "ch4_recovered_t", 2020, scenario="policy") for result in runs)
    assert divided == pytest.approx(whole)


def test_a_region_s_extrapolated_years_give_way_to_its_country():
    rows = [
        {"year": 2000, "waste_t": 2e5},
        {"year": 2016, "waste_t": 2e6},
        {"year": 2016, "waste_t": 1e6, "region": "A"},
    ]
    result = run(rows, earlier_waste="fill")
    assert total(result, "waste_t", 2000) == pytest.approx(2e5)
    assert total(result, "waste_t", 2016, site_id="remainder:ITA:A:unknown") == pytest.approx(1e6)
    assert "series_below_sites" not in codes(result)


def test_regions_that_may_be_counted_twice_are_warned_of():
    rows = [*level(region="Nairobi"), {"year": 2017, "waste_t": 1e6, "region": "NAIROBI"}]
    assert {"series_added_up", "series_continued"} <= codes(run(rows))
    assert not {"series_added_up", "series_continued"} & codes(run([*level(region="A"), *level(region="B")]))


def test_a_region_s_recovery_of_unknown_use_takes_its_country_s_uses(tmp_path):
    rows = [*level(**HALVES), *level(region="A", waste_t=6e5)]
    rows[1] |= {"ch4_flared_t": 5000, "ch4_for_energy_t": 3000}
    rows[3] |= {"ch4_recovered_t": 4000}
    out = pipeline(tmp_path, national_waste=rows, sites=[site(1e3, region="A")], country="ITA", models=MODELS[0])
    statement = "SELECT sum(ch4_flared_t), sum(ch4_for_energy_t) FROM category_activity WHERE year = 2016"
    assert list(query(out, statement).iloc[0]) == pytest.approx([5000, 3000])
    # The site is dated 2010.
    assert list(query(out, "SELECT DISTINCT year FROM site_comparison")["year"]) == [LAST_RECORD]
