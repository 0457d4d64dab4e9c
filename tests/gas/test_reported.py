"""The model that follows the sites' own reports."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, cli, codes, pipeline, query, series
from support.inventories import mixed

import lfgpipe

LIFE = SITE | {"open_year": 1980, "annual_waste_t": 1e5, "annual_waste_year": 2020}
MODELS = ["reported", "landgem"]


def rows_of(reports, reporting_id="s"):
    return pd.DataFrame({"reporting_id": reporting_id, "year": list(reports), "ch4_emitted_t": list(reports.values())})


def follow(reports, sites=None, gas=None, **config):
    reports = rows_of(reports) if isinstance(reports, dict) else reports
    sites = pd.DataFrame(sites or [{"site_id": "s"} | LIFE])
    return lfgpipe.project(sites, gas=gas, reported_emissions=reports, **{"models": MODELS} | config)


def of(result, model="reported", quantity="ch4_emitted_t", site_id="s", scenario="baseline"):
    rows = result.site_years.query("model == @model and site_id == @site_id and scenario == @scenario")
    return rows.set_index("year")[quantity]


def base_t(**columns):
    return series(lfgpipe.project(pd.DataFrame([{"site_id": "s"} | LIFE | columns]), models="landgem"), "ch4_emitted_t")


def test_a_steady_ratio_to_the_model_is_the_ipcc_s_overlap():
    result = follow(dict(0.6 * base_t().loc[2010:2018]))
    assert_allclose(of(result), 0.6 * base_t(), atol=1e-9)
    assert_allclose(of(result, quantity="ch4_generated_t"), 0.6 * base_t() / 0.9, atol=1e-9)
    assert_allclose(of(result, "landgem"), base_t())


def test_gaps_are_straight_and_each_end_keeps_the_ratio_of_its_own_report():
    model = base_t()
    emitted = of(follow({2010: 0.5 * model[2010], 2014: 1.5 * model[2014]}))
    assert_allclose(emitted.loc[2010:2014], np.linspace(0.5 * model[2010], 1.5 * model[2014], 5))
    assert_allclose((emitted / model).loc[2014:], 1.5)
    assert_allclose((emitted / model).loc[1981:2010], 0.5)


def test_steady_reports_stay_steady_however_the_meter_moved():
    gas = pd.DataFrame({"site_id": "s", "year": [2020, 2021], "lfg_m3_per_h": [650, 200]})
    assert of(follow(dict.fromkeys(range(2018, 2023), 500), gas=gas)).loc[2023:2030].between(500, 550).all()


@pytest.mark.parametrize(("tonnes", "warned"), [(2e6, True), (2, True), (2000, False), (0, True)])
def test_a_report_in_another_unit_is_warned_of(tonnes, warned):
    assert ("report_far_from_model" in codes(follow({2015: tonnes}))) == warned


def test_a_reporter_whose_waste_is_in_the_remainder_is_not_counted_twice():
    reports = pd.concat([rows_of({2015: 900}), rows_of({2015: 700}, "unlisted")])
    result = follow(reports, national_waste=pd.DataFrame({"year": [1980, 2020], "waste_t": 2e5}))
    assert list(result.sites["kind"]) == ["site", "remainder"]
    assert result.problems["message"].str.contains("in the remainder").sum() == 1


def test_a_report_does_not_multiply_the_years_before_the_gas_system():
    system = {"collection_start_year": 2005, "collection_efficiency": 0.9}
    result = follow({2010: 4 * base_t(**system)[2010]}, [{"site_id": "s"} | LIFE | system])
    generated = of(result, "landgem", "ch4_generated_t")
    escapes = 0.1 * 0.9 + 0.9 * 0.01
    assert of(result)[2005] == pytest.approx(4 * escapes * generated[2005])
    assert of(result)[2004] == pytest.approx((0.9 + 3 * escapes) * generated[2004])


def test_a_report_far_above_a_young_site_s_model_does_not_grow_with_it():
    model = base_t()
    assert of(follow({1981: 50 * model[1981]}))[2020] == pytest.approx(5 * model[2020] + 45 * model[1981])


def test_a_report_below_the_slip_keeps_the_meter():
    gas = pd.DataFrame({"site_id": ["s"], "year": 2015, "lfg_m3_per_h": 300})
    row = follow({2015: 0}, gas=gas).site_years.query("model == 'reported' and year == 2015").iloc[0]
    metered = 300 * 0.5 * 8760 * 0.7168e-3
    assert_allclose(row[["ch4_generated_t", "ch4_recovered_t", "ch4_destroyed_t"]].astype(float), metered)
    assert row["ch4_emitted_t"] == pytest.approx(0, abs=1e-9)


def test_sites_of_one_country_with_one_id_share_its_report_by_the_waste_that_they_hold():
    sites = {"s": {}, "large": {"annual_waste_t": 3e5}, "later": {"open_year": 2018}, "abroad": {"country": "MEX"}}
    sites = [LIFE | {"site_id": name, "reporting_id": "R"} | columns for name, columns in sites.items()]
    result = follow(rows_of({2015: 800}, "R").assign(country="USA"), sites)
    assert_allclose([of(result, site_id=name)[2015] for name in ("s", "large")], [200, 600])
    for name in ("later", "abroad"):
        assert_allclose(of(result, site_id=name), of(result, "landgem", site_id=name))


def test_a_reporter_that_is_not_modelled_is_counted_and_makes_no_step():
    sites = [{"site_id": "s"} | LIFE, {"site_id": "empty", "name": "No tonnage", "region": "North"} | SITE]
    reports = pd.concat([rows_of({2015: 900}), rows_of({2015: 100}, "empty"), rows_of({2010: 50}, "gone")])
    result = follow(reports, sites)
    assert_allclose(of(result, site_id="reporter:empty")[[1990, 2014, 2015, 2050]], [0, 96, 100, 100])
    assert_allclose(of(result, site_id="reporter:gone")[[2009, 2010, 2011, 2035]], [48, 50, 48, 0])
    assert not of(result, "landgem", site_id="reporter:gone").any()
    added = result.sites.set_index("site_id").loc["reporter:empty"]
    assert list(added[["kind", "name", "region", "country"]]) == ["reporter", "No tonnage", "North", "USA"]
    [message] = result.problems.query("code == 'reported_matches' and severity == 'warning'")["message"]
    assert "1 of 3 reporters" in message and "reported 100 t of the 1,000 t of 2015" in message


def test_a_collection_measure_starts_from_the_efficiency_that_the_report_implies():
    system = {"collection_start_year": 2005, "collection_efficiency": 0.5, "destruction_efficiency": 1}
    reports = dict(0.25 * base_t(**system).loc[2010:2018])  # 0.5 ÷ (0.5 + 0.125) = 80% is collected
    scenarios = {
        f"to {e}": {"measures": [{"kind": "collection", "from_year": 2025, "efficiency": e}]} for e in (0.75, 0.9)
    }
    result = follow(reports, [{"site_id": "s"} | LIFE | system], scenarios=scenarios)
    assert_allclose(of(result, scenario="to 0.75"), of(result))
    assert_allclose(of(result, scenario="to 0.9").loc[2025:], of(result).loc[2025:] / 2)


@pytest.mark.parametrize(
    "models",
    [
        [{"id": "reported", "parameters": {"base": {"id": "landgem", "parameters": {"l0_m3_per_t": 50}}}}],
        [{"id": "reported", "parameters": {"base": "mine"}}, "ipcc_2006", "MINE"],
        ["reported", "MINE", "ipcc_2006"],
    ],
)
def test_the_base_is_the_user_s_choice(models):
    mine = {"id": "landgem", "label": "mine", "parameters": {"l0_m3_per_t": 50}}
    sites = [{"site_id": name} | LIFE for name in ("s", "silent")]
    result = follow({2015: 900}, sites, models=[mine if each == "MINE" else each for each in models])
    assert_allclose(of(result, site_id="silent"), base_t() / 2)


@pytest.mark.parametrize(
    ("reports", "parameters", "words"),
    [
        (
            rows_of({2015: 1}, "x9"),
            {},
            r"reported_emissions, column 'reporting_id': None of the 1 .* x9, .* such as s\.",
        ),
        (rows_of({2015: None}), {}, "needs the sites' reports"),
        (rows_of({2015: 1}), {"base": "landgen"}, "Did you mean 'landgem'"),
        (rows_of({2015: 1}), {"base": "reported"}, "cannot be the `base`"),
        (rows_of({2015: 1}), {"k_per_yr": 0.1}, "takes only the parameter `base`"),
    ],
)
def test_faults_are_explained(reports, parameters, words):
    with pytest.raises(lfgpipe.InputError, match=words):
        follow(reports, models=[{"id": "reported", "parameters": parameters}])


def test_each_year_says_what_it_rests_on_and_the_range_is_the_reports(tmp_path):
    sites = [{"site_id": name, "region": name} | LIFE for name in ("s", "silent")]
    reports = dict(0.5 * base_t().loc[2010:2018])
    scenarios = {"shut": {"measures": [{"kind": "close", "from_year": 2025}]}}
    config = {"models": MODELS, "uncertainty": {}, "report_year": 2018, "scenarios": scenarios}
    out = pipeline(tmp_path, sites=sites, reported_emissions=rows_of(reports), **config)
    shares = query(out, "FROM reported_shares").set_index("year").filter(like="_fraction")
    assert_allclose(shares.loc[[2009, 2010, 2019]], np.array([[0, 1, 2], [1, 0, 2], [0, 1, 2]]) / 3)

    low, middle, high = query(out, "SELECT p2_5, p50, p97_5 FROM site_uncertainty WHERE site_id = 's'").iloc[0]
    width = np.hypot(np.log(2), np.log(1.43))
    assert_allclose(np.log([middle / low, high / middle]), width, rtol=0.12)
    both = query(
        out,
        "FROM regional_uncertainty JOIN regional_totals USING (scenario, region, model, year) "
        "WHERE region = 's' AND quantity = 'ch4_emitted_t' AND year > 1985",
    )
    assert_allclose(both["p50"], both["ch4_emitted_t"], rtol=0.12)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_reports_that_equal_the_base_model_change_nothing(seed, tmp_path):
    """With cells' worth of parts, meters, spread starts, oxidation by flux and every measure."""
    base = {"id": "ghgrp_hh1", "label": "base", "parameters": {"oxidation": "flux"} if seed else {}}
    whole = mixed(seed).having(models=[base], scenarios={} if seed else mixed(seed).config["scenarios"])
    whole = replace(whole, sites=whole.sites.assign(has_collection=["yes", None] * 12))
    modelled = whole.site_years()
    reports = modelled.loc["baseline", "base"].query("2011 <= year <= 2019").reset_index()
    reports.rename(columns={"site_id": "reporting_id"}).to_csv(tmp_path / "reports.csv", index=False)
    followed = whole.having(models=["reported", base], reported_emissions=str(tmp_path / "reports.csv")).site_years()
    assert_allclose(followed.xs("reported", level="model"), modelled, rtol=1e-9, atol=1e-7)


@pytest.mark.slow
def test_diff_books_revised_reports_as_data_and_taking_them_up_as_method(tmp_path):
    sites = [{"site_id": "s"} | LIFE]
    modelled = pipeline(tmp_path / "modelled", sites=sites, models="landgem")
    old, new = (
        pipeline(tmp_path / str(tonnes), sites=sites, models=MODELS, reported_emissions=rows_of({2015: tonnes}))
        for tonnes in (900, 1000)
    )

    def change_in_2015(*folders):
        years = pd.DataFrame(json.loads(cli("diff", *folders, "--json").stdout)["years"]).set_index("year")
        return list(years.loc[2015, ["data_revised", "method_changed"]])

    assert_allclose(change_in_2015(old, new), [100, 0], atol=1e-9)
    assert_allclose(change_in_2015(modelled, new), [0, 1000 - base_t()[2015]], atol=1e-9)
    series = [{"year": 2000, "waste_t": 1e6}]
    no_list = pipeline(tmp_path / "no list", country="KEN", national_waste=series, models="landgem")
    assert_allclose(change_in_2015(no_list, new), [0, 0], atol=1e-9)
