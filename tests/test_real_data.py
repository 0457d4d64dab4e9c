"""Real national inventories. Skipped unless LFGPIPE_DATA names their folder."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import checked, cli, pipeline, query, run

LEAN = ["--set", "uncertainty=false", "--set", "report=false", "--set", "exports=false"]


@pytest.fixture(scope="module")
def us(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("us")
    run(
        "us",
        "--sites",
        data / "lmop" / "2024-09.xlsx",
        "--out",
        out,
        "--set",
        f"reported_emissions={data / 'ghgrp_flight.xls'}",
    )
    return out


def test_every_us_site_is_accounted_for(us):
    sites = query(us, "FROM sites")
    assert (len(sites), sites["included"].sum()) == (2641, 2641 - 259)
    assert set(query(us, "FROM problems WHERE severity = 'error'")["site_id"]) == set(
        sites.query("not included")["site_id"]
    )
    worst = query(
        us,
        "SELECT max(abs(h.waste_in_place_t / s.waste_in_place_t - 1)) AS e, count(*) AS n FROM sites s JOIN "
        "waste_history h ON h.site_id = s.site_id AND year = waste_in_place_year",
    )
    assert worst["e"][0] < 1e-9 and worst["n"][0] == 2175
    assert (us / "report.html").stat().st_size < 10e6


def test_us_totals_are_near_an_independent_rough_run(us):
    """That run had only the 2,050 sites with an opening year and waste in place, and filled them evenly."""
    totals = query(us, "FROM national_totals WHERE scenario = 'baseline' AND year = 2022").set_index("model")
    for model, kt in (("landgem", 13_400), ("ghgrp_hh1", 14_200), ("landgem_caa", 25_700)):
        assert totals.loc[model, "ch4_generated_t"] == pytest.approx(kt * 1000, rel=0.1)
    assert query(us, "FROM gas_years")["ch4_recovered_t"].sum() == pytest.approx(7.1e6, rel=0.01)
    assert query(us, "FROM reported_comparison WHERE year = 2022")["ch4_reported_t"][0] == pytest.approx(
        3.25e6, rel=0.01
    )


def test_the_calibrated_model_out_of_sample(us):
    skill = query(us, "FROM model_skill WHERE model = 'calibrated'").iloc[0]
    assert skill["sites"] > 1000 and skill["median_abs_error_fraction"] <= 0.38
    assert 0.95 <= skill["median_ratio"] <= 1.05 and 0.75 <= skill["within_80_interval_fraction"] <= 0.85


def test_the_shipped_fit_is_what_calibrate_gives(data, tmp_path):
    from lfgpipe.tables import bundled_path

    cli("calibrate", "us", "--sites", data / "lmop" / "2024-09.xlsx", "--national-only", "--out", tmp_path / "fit.csv")
    np.testing.assert_allclose(
        *(pd.read_csv(path)["value"] for path in (tmp_path / "fit.csv", bundled_path("calibration"))), atol=2e-3
    )


def test_the_two_lmop_vintages_differ_by_data_alone(us, data, tmp_path):
    assert (
        run("us", "--sites", data / "lmop" / "2023-03.xlsx", "--out", tmp_path, *LEAN)["summary"]["sites"]["listed"]
        == 2637
    )
    years = pd.DataFrame(json.loads(cli("diff", tmp_path, us, "--json").stdout)["years"])
    assert not years["method_changed"].any() and years["data_revised"].any()
    np.testing.assert_allclose(years["change"], years["new"] - years["old"], atol=1e-6)


@pytest.mark.parametrize(("name", "sites", "million_t"), [("mexico", 2141, 31.3), ("philippines", 109, 3.4)])
def test_mexico_and_the_philippines(data, tmp_path, name, sites, million_t):
    summary = run(name, "--sites", data / f"{name}_sites.csv", "--out", tmp_path, *LEAN)["summary"]
    assert summary["sites"]["modelled"] == summary["sites"]["opening_year_assumed"] == sites
    waste = query(tmp_path, "FROM waste_totals WHERE year = ?", summary["report_year"])["waste_t"][0]
    assert waste == pytest.approx(million_t * 1e6, abs=5e4)


def test_turkey_runs_and_its_tonnage_is_doubted(data, tmp_path):
    config = {"sites": data / "climate_trace_turkey.csv", "countries": {"TUR": {"population": 85e6}}}
    assert "waste_per_head" in set(checked(tmp_path, **config)[1]["code"])
    out = pipeline(tmp_path, models="ipcc_2006", **config)
    assert query(out, "FROM national_totals")["sites"][0] == 676
    assert query(out, "FROM waste_totals WHERE year = 2021")["waste_t"][0] == pytest.approx(87.5e6, rel=0.01)
