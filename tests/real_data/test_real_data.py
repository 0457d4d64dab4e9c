"""Real national inventories. Skipped unless LFGPIPE_DATA names their folder."""

import json

import numpy as np
import pandas as pd
import pytest
from support.browser import chromium, saved
from support.calculation import assert_equals_the_database, recalculated
from support.helpers import ROOT, checked, cli, pipeline, query, run

from lfgpipe.config.load import load
from lfgpipe.models import MODELS, PUBLISHED

LEAN = ["--set", "uncertainty=false", "--set", "report=false", "--set", "exports=false"]


@pytest.fixture(scope="module")
def us(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("us")
    settings = ["--set", f"reported_emissions={data / 'ghgrp_flight.xls'}"]
    settings += ["--set", "models=[ghgrp_hh1, all, calibrated, reported]"]
    run("us", "--sites", data / "lmop" / "2024-09.xlsx", "--out", out, *settings)
    return out


def test_every_us_site_is_accounted_for(us, lmop):
    in_place, rate = lmop["Waste in Place (tons)"], lmop["Annual Waste Acceptance Rate (tons per year)"]
    sites = query(us, "FROM sites WHERE kind = 'site'")
    assert sorted(sites["site_id"]) == sorted(lmop.index)
    assert set(sites.query("not included")["site_id"]) == set(lmop.index[in_place.isna() & rate.isna()])
    assert set(query(us, "FROM problems WHERE severity = 'error'")["site_id"]) == set(
        sites.query("not included")["site_id"]
    )
    worst = query(
        us,
        "SELECT max(abs(h.waste_in_place_t / s.waste_in_place_t - 1)) AS e, count(*) AS n FROM sites s JOIN "
        "waste_history h ON h.site_id = s.site_id AND year = waste_in_place_year",
    )
    assert worst["e"][0] < 1e-9 and worst["n"][0] == (in_place > 0).sum()
    assert sites["region"].notna().all()


def test_the_us_report_finds_each_state_and_the_sites_left_out(us, lmop):
    assert (us / "report.html").stat().st_size < 10e6
    has_no_tonnage = lmop[["Waste in Place (tons)", "Annual Waste Acceptance Rate (tons per year)"]].isna().all(axis=1)
    searches = {"left out": has_no_tonnage, "Texas": lmop["State"] == "TX"}
    searches |= {state: lmop["State"] == state for state in ("CA", "IN", "OR")}
    with chromium() as visit:
        page = visit(us, 1280)
        for text, is_expected in searches.items():
            page.fill("#search", text)
            found = saved(page, "#site-table").query("status in ('Modelled', 'Left out')")
            assert set(found["site_id"]) == set(lmop.index[is_expected])


@pytest.fixture(scope="module")
def lmop(data):
    """The file as pandas reads it, for calculations that owe nothing to the product."""
    return pd.read_excel(
        data / "lmop" / "2024-09.xlsx", sheet_name=1, engine="calamine", index_col="Landfill ID"
    ).rename(str)


def test_hh1_at_each_us_site_that_fills_evenly_is_the_closed_form(us, lmop):
    modelled = query(us, "FROM site_comparison JOIN sites USING (site_id) WHERE model = 'ghgrp_hh1'").set_index(
        "site_id"
    )
    opened, closed, dated = (lmop[c] for c in ("Year Landfill Opened", "Landfill Closure Year", "Waste in Place Year"))
    tonnes = lmop["Waste in Place (tons)"] * 0.90718474
    even = lmop["Annual Waste Acceptance Rate (tons per year)"].isna() & (closed < 2022) & ~(dated < closed)
    sites = lmop.index[even & (tonnes > 0) & opened.notna() & (closed >= 1960)]
    opened, closed, inches = opened[sites], closed[sites], modelled.loc[sites, "precipitation_mm"] / 25.4
    wet = (inches > 40) | (lmop.loc[sites, "Does LF Recirculate Leachate?"] == "Yes")
    k = np.select([wet, inches < 20], [0.057, 0.02], 0.038)
    decayed = np.exp(-k * (2021 - closed)) - np.exp(-k * (2022 - opened.clip(lower=1960)))
    assert len(sites) > 100
    np.testing.assert_allclose(
        modelled.loc[sites, "ch4_modelled_t"], tonnes[sites] / (closed - opened + 1) / 15 * decayed
    )


def test_every_model_recovers_what_each_us_meter_shows(us, lmop):
    share = lmop["Percent Methane"].fillna(50) / 100
    metered_t = lmop["LFG Collected (mmscfd)"] * 365e6 * 0.3048**3 * share * 0.6776e-3
    rows = query(us, "FROM site_years JOIN (SELECT site_id, year FROM gas_years) USING (site_id, year)")
    assert rows["site_id"].nunique() > 1100 and rows["model"].nunique() == len(PUBLISHED) + 2
    np.testing.assert_allclose(rows["ch4_recovered_t"], metered_t[rows["site_id"]], rtol=1e-9)


def test_the_us_total_is_near_the_median_of_its_range(us):
    rows = query(
        us,
        "FROM national_uncertainty JOIN national_totals USING (scenario, model, year) "
        "WHERE quantity = 'ch4_emitted_t' AND year >= 1990",
    )
    np.testing.assert_allclose(rows["p50"], rows["ch4_emitted_t"], rtol=0.04)


def test_reported_emissions_are_those_of_the_flight_file(us, lmop, data):
    flight = pd.read_excel(data / "ghgrp_flight.xls", sheet_name="2022", header=6, engine="calamine")
    ids = lmop.loc[query(us, "FROM sites WHERE included AND kind = 'site'")["site_id"], "GHGRP ID"]
    co2e_t = flight.loc[flight["GHGRP ID"].isin(ids), "GHG QUANTITY (METRIC TONS CO2e)"].sum()
    assert query(us, "FROM reported_comparison WHERE year = 2022")["ch4_reported_t"][0] == pytest.approx(co2e_t / 25)


def emitted_t(out, model):
    rows = query(out, "FROM national_totals WHERE scenario = 'baseline' AND model = ? AND year >= 1990", model)
    return rows.set_index("year")["ch4_emitted_t"].sort_index()


def test_libreoffice_recalculates_the_us_and_italy(us, data, tmp_path):
    series = data / "unfccc" / "italy_table5a.csv"
    italy = pipeline(tmp_path / "ITA", country="ITA", national_waste=series, models=["ipcc_2006"], exports=True)
    runs = {"us": us, "italy": italy}
    books = recalculated({name: (out / "exports" / "calculation.xlsx", {}) for name, out in runs.items()}, tmp_path)
    for name, out in runs.items():
        assert_equals_the_database(books[name], out)
        assert (out / "exports" / "calculation.xlsx").stat().st_size < 1e6


def test_the_us_series_has_no_step_and_keeps_its_waste(us):
    assert emitted_t(us, "ghgrp_hh1").pct_change().abs().max() < 0.06
    waste_t = query(us, "FROM waste_totals").set_index("year")["waste_t"]
    assert waste_t[2050] >= 0.95 * waste_t[2022]
    assert query(us, "FROM problems WHERE code = 'assumed_step'").empty


def test_the_us_reports_give_the_inventory_s_level_and_trend(us):
    ratios = query(us, "FROM official_comparison WHERE model = 'reported'")["ratio"]
    assert len(ratios) == 12 and ratios.between(0.85, 1.15).all()
    series = emitted_t(us, "reported")
    official_t = pd.read_csv(ROOT / "data" / "official" / "us.csv", index_col="year")["ch4_emitted_t"]
    assert series[2022] / series[2012] == pytest.approx(official_t[2022] / official_t[2012], abs=0.05)
    assert series.loc[:2030].pct_change().abs().max() < 0.1


def test_the_calibrated_model_keeps_its_out_of_sample_skill(us):
    skill = query(us, "FROM model_skill WHERE model = 'calibrated'").iloc[0]
    # 0.315 is a regression value: the README's median error of 31%, before rounding.
    assert skill["sites"] > 1000 and skill["median_abs_error_fraction"] <= 0.315
    assert 0.95 <= skill["median_ratio"] <= 1.05 and 0.75 <= skill["within_80_interval_fraction"] <= 0.85


@pytest.fixture(scope="module")
def us_with_projects(data, tmp_path_factory):
    """The bundled config's headline, with both files that it downloads."""
    out, headline = tmp_path_factory.mktemp("projects"), load("us", {}, MODELS).headline.id
    settings = ["--set", f"projects={data / 'lmop' / 'projects-2022.xlsx'}", "--set", f"models={headline}"]
    run("us", "--sites", data / "lmop" / "2024-09.xlsx", "--out", out, *settings, *LEAN)
    return query(out, "FROM national_totals WHERE scenario = 'baseline'").set_index("year").sort_index()


def test_the_us_headline_follows_the_inventory_and_has_fallen_since_1990(us_with_projects):
    emitted = us_with_projects["ch4_emitted_t"]
    official_t = pd.read_csv(ROOT / "data" / "official" / "us.csv", index_col="year")["ch4_emitted_t"]
    np.testing.assert_allclose(emitted.loc[2011:2022], official_t.loc[2011:2022], rtol=0.12)
    assert emitted[2022] < emitted[1990]


def test_the_us_headline_recovers_what_epa_gives_for_1990_to_2010(us_with_projects, data):
    by_state = pd.read_csv(data / "statistics" / "us_recovery_by_state.csv")
    epa_t = by_state.groupby("year")[["ch4_flared_t", "ch4_for_energy_t"]].sum().sum(axis=1)
    errors = (us_with_projects["ch4_recovered_t"] / epa_t - 1).loc[1990:2010]
    assert errors.count() == 21 and errors.abs().median() <= 0.15


@pytest.fixture(scope="module")
def editions(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("editions")
    files = [str(data / "lmop" / f"{name}.xlsx") for name in ("2023-03", "2024-09", "2021-03")]
    run("us", "--set", f"sites={json.dumps(files)}", "--set", "models=calibrated", "--out", out, *LEAN)
    return out


@pytest.mark.slow
def test_three_editions_keep_the_newest_waste_in_place_and_meet_the_oldest(editions, lmop, data):
    oldest = pd.read_excel(data / "lmop" / "2021-03.xlsx", sheet_name=1, engine="calamine", index_col="Landfill ID")
    history = query(editions, "FROM waste_history").set_index(["site_id", "year"])["waste_in_place_t"]
    for edition, year, share in ((lmop, 2022, 1), (oldest.rename(str), 2019, 0.9)):
        stated_t = edition["Waste in Place (tons)"][edition["Waste in Place Year"] == year] * 0.90718474
        agrees = np.isclose(history.xs(year, level="year").reindex(stated_t.index), stated_t, rtol=1e-5)
        assert len(agrees) > 900 and agrees.mean() >= share
    ids = set(query(editions, "FROM sites WHERE kind = 'site'")["site_id"])
    # A regression value. It omits 1504 and 21054, which the newest edition lists as 2437 and 1853.
    assert ids - set(lmop.index) == {"80", "1363", "1510", "2270", "21131"}


@pytest.mark.slow
def test_the_step_of_2021_in_three_editions_is_at_the_sites_that_were_read_again(editions):
    """docs/calibration.md explains the step by each reading's efficiency holding until the next."""
    emitted = query(editions, "FROM site_years WHERE scenario = 'baseline'").pivot(
        index="site_id", columns="year", values="ch4_emitted_t"
    )
    years = query(editions, "FROM gas_years WHERE ch4_recovered_t > 0").groupby("site_id")["year"].agg(set)
    read_again = years.index[[2021 in each and 2020 not in each and min(each) < 2020 for each in years]]
    change = (emitted[2021] - emitted[2020]) / emitted[2020].sum()
    assert change[read_again].sum() > 0.06 and abs(change.drop(read_again).sum()) < 0.015


@pytest.mark.slow
def test_the_shipped_fit_solves_its_least_squares_problem_on_the_us_list(editions):
    """Each site's L0 and k give a prediction by the closed sum. No common factor on either may fit better."""
    used = query(editions, "FROM parameters WHERE model = 'calibrated'").pivot(
        index="site_id", columns="parameter", values="value"
    )
    deposits = query(
        editions,
        "SELECT site_id, g.year, g.year - h.year AS age, waste_t, ch4_recovered_t FROM gas_years g "
        "JOIN waste_history h USING (site_id) WHERE dated AND ch4_recovered_t > 0 AND age > 0 AND waste_t > 0",
    ).set_index("site_id")
    metered_t = deposits["ch4_recovered_t"].groupby([deposits.index, deposits["year"]]).first()
    readings = metered_t.groupby("site_id").transform("size")

    def misfit(on_k, on_l0):
        k, l0 = used["k_per_yr"][deposits.index] * on_k, used["l0_m3_per_t"][deposits.index] * on_l0
        m3 = deposits["waste_t"] * l0 * (np.exp(-k * (deposits["age"] - 1)) - np.exp(-k * deposits["age"]))
        log_error = np.log(0.75 * 0.6776e-3 * m3.groupby([deposits.index, deposits["year"]]).sum() / metered_t)
        return np.sqrt(1 + (log_error / 0.25) ** 2 / readings).sum()

    others = [(1.15, 1), (1 / 1.15, 1), (1, 1.04), (1, 1 / 1.04), (1.15, 1 / 1.06), (1 / 1.15, 1.06)]
    assert len(metered_t) > 1000 and all(misfit(1, 1) < misfit(*factors) for factors in others)


@pytest.mark.slow
def test_the_two_lmop_vintages_differ_by_data_alone(us, data, tmp_path):
    file = data / "lmop" / "2023-03.xlsx"
    older = run("us", "--sites", file, "--out", tmp_path, "--set", "models=ghgrp_hh1", *LEAN)
    assert older["summary"]["sites"]["listed"] == len(pd.read_excel(file, sheet_name=1, engine="calamine"))
    years = pd.DataFrame(json.loads(cli("diff", tmp_path, us, "--json").stdout)["years"])
    assert not years["method_changed"].any() and years["data_revised"].any()
    np.testing.assert_allclose(years["change"], years["new"] - years["old"], atol=1e-6)


@pytest.mark.parametrize("name", ["mexico", "philippines"])
@pytest.mark.slow
def test_every_site_and_tonne_of_the_mexican_and_philippine_lists_is_modelled(data, tmp_path, name):
    listed = pd.read_csv(data / f"{name}_sites.csv")
    summary = run(name, "--sites", data / f"{name}_sites.csv", "--out", tmp_path, *LEAN)["summary"]
    assert summary["sites"]["modelled"] == summary["sites"]["opening_year_assumed"] == len(listed)
    waste = query(tmp_path, "FROM waste_totals WHERE year = ?", summary["report_year"])["waste_t"][0]
    assert waste == pytest.approx(listed["annual_waste_t"].sum())


@pytest.mark.slow
def test_turkey_runs_with_a_warning_on_its_waste_per_head(data, tmp_path):
    config = {"sites": data / "climate_trace_turkey.csv", "countries": {"TUR": {"population": 85e6}}}
    assert "waste_per_head" in set(checked(tmp_path, **config)[1]["code"])
    out = pipeline(tmp_path, models="ipcc_2006", **config)
    rows = pd.read_csv(config["sites"]).query("gas == 'ch4' and start_time == '2021-01-01 00:00:00'")
    assert query(out, "FROM national_totals")["sites"][0] == rows["source_id"].nunique()
    assert query(out, "FROM waste_totals WHERE year = 2021")["waste_t"][0] == pytest.approx(rows["activity"].sum())
