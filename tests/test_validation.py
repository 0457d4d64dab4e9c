"""Scores against meters and published figures, the comparison of models, and calibration."""

import numpy as np
import pandas as pd
import pytest
from helpers import SITE, cli, pipeline, query, write
from numpy.testing import assert_allclose

import lfgpipe
from lfgpipe.analysis import calibration
from lfgpipe.commands.calibrate import calibrate
from lfgpipe.config.load import load
from lfgpipe.models import MODELS

# rule_of_thumb gives 3 m³ CH4 per tonne and year, so a site of 876,000 t recovers 450 m³ of gas an hour.
FLAT = SITE | {"open_year": 2010, "close_year": 2010, "waste_in_place_t": 876_000}
FLAT_T = 876_000 * 3 * 0.7168e-3


def test_skill_and_reference_series(tmp_path):
    sites = pd.DataFrame([FLAT] * 4).assign(site_id=list("abcd"), reporting_id=["1", "1", "2", None])
    out = pipeline(
        tmp_path,
        sites=sites,
        gas={"site_id": list("abc"), "year": 2015, "lfg_m3_per_h": [450, 300, 150]},
        official_totals=[{"year": 2012, "ch4_emitted_t": 1000}],
        reported_emissions={"reporting_id": ["1", "9"], "year": 2012, "ch4_emitted_t": [500, 7]},
        models=["rule_of_thumb", "ghgrp_hh1", "ghgrp_hh8"],
    )
    skill = query(out, "FROM model_skill").set_index("model")
    columns = ["sites", "median_abs_error_fraction", "median_ratio", "within_factor_2_fraction", "ratio_of_totals"]
    assert_allclose(skill.loc["rule_of_thumb", columns].astype(float), [3, 0.5, 1.5, 2 / 3, 1.5])
    assert skill.loc["ghgrp_hh8", columns].equals(skill.loc["ghgrp_hh1", columns].rename("ghgrp_hh8"))
    assert set(query(out, "FROM model_skill_by_size")["size_class"]) == {"under 1 Mt"}
    official, reported = (
        query(out, f"FROM {t}_comparison WHERE model = 'rule_of_thumb'").iloc[0] for t in ("official", "reported")
    )
    assert official["ratio"] == pytest.approx(4 * FLAT_T * 0.9 / 1000)
    assert (reported["sites"], reported["ratio_of_totals"]) == (2, pytest.approx(2 * FLAT_T * 0.9 / 500))


def test_comparison_of_models(tmp_path):
    models = [{"id": "rule_of_thumb", "label": f"x{n}", "parameters": {"lfg_m3_per_t_yr": n}} for n in (6, 3, 15, 9)]
    sites = pd.DataFrame([FLAT] * 2).assign(
        site_id=["small", "large"], waste_in_place_t=[876_000, 8_760_000], country=["USA", "CAN"]
    )
    out = pipeline(tmp_path, sites=sites, models=models, report_year=2015)
    for table in ("model_comparison", "regional_comparison"):
        rows = query(out, f"FROM {table} WHERE year = 2015 AND country = 'USA' ORDER BY rank")
        assert_allclose(
            rows[["ratio_to_headline", "ratio_to_median", "spread"]],
            [[n / 6, n / 7.5, 12 / 7.5] for n in (15, 9, 6, 3)],
        )
    assert_allclose(query(out, "FROM site_comparison WHERE model = 'x15'")["ratio_to_median"], 2)
    first = query(out, "FROM site_disagreement").iloc[0]
    assert list(first[["site_id", "lowest_model", "highest_model"]]) == ["large", "x3", "x15"]
    summary = query(out, "FROM model_summary WHERE model = 'x6' AND country = 'USA'").iloc[0]
    assert (summary["peak_year"], summary["cumulative_ch4_generated_t"]) == (2011, pytest.approx(10 * FLAT_T))


def metered(count, k, l0, years, noise=0.08):
    """Sites that fill evenly, with readings from the closed form of first-order decay."""
    rng = np.random.default_rng(1)
    sites = pd.DataFrame([SITE] * count).assign(site_id=range(count), open_year=rng.integers(1975, 2000, count))
    sites = sites.assign(close_year=sites["open_year"] + rng.integers(8, 40, count), annual_waste_t=1e5)
    sites["annual_waste_year"] = sites["open_year"]
    gas = sites.merge(pd.DataFrame({"year": years}), how="cross")
    ch4_m3 = (
        l0
        * 1e5
        * (
            np.exp(-k * (gas["year"] - gas["close_year"] - 1).clip(lower=0))
            - np.exp(-k * (gas["year"] - gas["open_year"]))
        )
    )
    gas["lfg_m3_per_h"] = 0.75 * ch4_m3 * 2 / 8760 * rng.lognormal(0, noise, len(gas))
    return sites, gas[["site_id", "year", "lfg_m3_per_h"]].assign(ch4_density_kg_per_m3=0.6776)


def fitted(folder, sites, gas, by_site=True):
    calibrate(load(str(write(folder, sites=sites, gas=gas)), {}, MODELS), folder / "fit.csv", by_site, True)
    result = lfgpipe.project(sites, models="calibrated", calibration=str(folder / "fit.csv"))
    return result.parameters.pivot(index="site_id", columns="parameter", values="value"), result


@pytest.mark.parametrize(("k", "l0"), [(0.09, 60), (0.025, 140)])
def test_the_national_fit_recovers_known_values(tmp_path, k, l0):
    values, _ = fitted(tmp_path, *metered(150, k, l0, [2005, 2012, 2020]), by_site=False)
    assert_allclose(values[["k_per_yr", "l0_m3_per_t"]], [[k, l0]] * 150, rtol=0.08)


def test_one_site_s_series_recovers_its_values_and_the_lack_of_a_national_fit_is_said(tmp_path, capsys):
    values, result = fitted(tmp_path, *metered(1, 0.12, 55, range(2001, 2030)))
    assert_allclose(values[["k_per_yr", "l0_m3_per_t"]], [[0.12, 55]], rtol=0.1)
    assert "Too little metered data" in capsys.readouterr().out
    assert "not_calibrated" in set(result.problems["code"])


def test_one_wild_reading_gives_no_absurd_value(tmp_path):
    sites, gas = metered(30, 0.05, 80, [2015])
    gas.loc[:1, "lfg_m3_per_h"] *= [1000, 0.001]
    values, _ = fitted(tmp_path, sites, gas)
    assert values["l0_m3_per_t"].between(80 / 3, 80 * 3).all() and values["k_per_yr"].between(0.05 / 3, 0.15).all()


@pytest.mark.parametrize("trouble", ["units", "no convergence"])
def test_a_failed_fit_says_so_and_gives_the_defaults(tmp_path, capsys, monkeypatch, trouble):
    if trouble == "no convergence":
        monkeypatch.setattr(calibration, "MAX_EVALUATIONS", 1)
    values, _ = fitted(tmp_path, *metered(20, 0.1, 50_000 if trouble == "units" else 50, [2015]))
    assert "did not converge" in capsys.readouterr().out
    assert_allclose(values[["k_per_yr", "l0_m3_per_t"]], [[0.04, 100]] * 20, rtol=1e-4)


def test_no_readings_never_overwrites_a_good_table(tmp_path):
    (tmp_path / "fit.csv").write_text("good")
    config = write(tmp_path, sites=[{"site_id": "a"} | FLAT])
    assert "Too little" in cli("calibrate", config, "--out", tmp_path / "fit.csv", code=1).stderr
    assert (tmp_path / "fit.csv").read_text() == "good"


def test_a_scored_prediction_has_not_seen_its_site_s_meter(tmp_path):
    sites, gas = metered(30, 0.05, 80, [2015])
    predictions = []
    for factor in (1, 2):
        gas.loc[0, "lfg_m3_per_h"] *= factor
        fitted(tmp_path, sites, gas)
        out = pipeline(tmp_path, sites=sites, gas=gas, models=["calibrated", "ghgrp_hh8"], calibration="fit.csv")
        predictions.append(query(out, "FROM meter_comparison WHERE site_id = '0' ORDER BY model"))
    assert predictions[0]["ch4_predicted_t"].equals(predictions[1]["ch4_predicted_t"])
    assert (predictions[1]["ch4_generated_t"] > 1.3 * predictions[0]["ch4_generated_t"]).all()
