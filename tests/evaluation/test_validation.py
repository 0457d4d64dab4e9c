"""Scores against meters and published figures, the comparison of models, and calibration."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from support.helpers import ROOT, SITE, cli, pipeline, query, write
from support.ranges import only

import lfgpipe
from lfgpipe.cli.commands.calibrate import calibrate
from lfgpipe.config.load import load
from lfgpipe.core.arrays.frame import Frame
from lfgpipe.evaluation import calibration, peer_1992
from lfgpipe.evaluation.trait_selection import Tangent, choose_terms
from lfgpipe.models import MODELS
from lfgpipe.models.fit import fold_of

# rule_of_thumb gives 3 m³ CH4 per tonne and year, so a site of 876,000 t recovers 450 m³ of gas an hour.
FLAT = SITE | {"open_year": 2010, "close_year": 2010, "waste_in_place_t": 876_000}
FLAT_T = 876_000 * 3 * 0.7168e-3


def test_models_are_scored_against_meters_and_reference_series(tmp_path):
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


def test_models_are_ranked_and_compared_by_country_and_region(tmp_path):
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


def fit_table(folder, sites, gas, by_site=True):
    calibrate(load(str(write(folder, sites=sites, gas=gas)), {}, MODELS), folder / "fit.csv", by_site, True)
    return pd.read_csv(folder / "fit.csv").set_index(["scope", "term"])["value"].sort_index()


def fitted(folder, sites, gas, by_site=True):
    fit_table(folder, sites, gas, by_site)
    result = lfgpipe.project(sites, models="calibrated", calibration=str(folder / "fit.csv"))
    return result.parameters.pivot(index="site_id", columns="parameter", values="value"), result


@pytest.mark.parametrize(("k", "l0"), [(0.09, 60), (0.025, 140)])
def test_the_national_fit_recovers_known_values(tmp_path, k, l0):
    values, _ = fitted(tmp_path, *metered(150, k, l0, [2005, 2012, 2020]), by_site=False)
    assert_allclose(values[["k_per_yr", "l0_m3_per_t"]], [[k, l0]] * 150, rtol=0.08)


def with_wells(count):
    """Sites whose gas goes with the root of their wells, and not with their depth. Returns the sites and the gas."""
    rng = np.random.default_rng(2)
    sites, gas = metered(count, 0.05, 80, [2020])
    sites["annual_waste_year"] = sites["close_year"].clip(upper=2020)
    size_t = 1e5 * (sites["annual_waste_year"] - sites["open_year"] + 1)
    beside_usual = rng.uniform(0.5, 2, count)
    sites = sites.assign(wells=(80 * (size_t / 5e6) ** 0.6 * beside_usual).round(), depth_m=rng.uniform(10, 60, count))
    return sites, gas.assign(lfg_m3_per_h=gas["lfg_m3_per_h"] * beside_usual**0.5)


def test_each_fold_chooses_its_traits_without_its_own_sites(tmp_path):
    sites, gas = with_wells(100)
    table = fit_table(tmp_path, sites, gas, by_site=False)
    assert table["national", "l0_wells"] == pytest.approx(0.5, abs=0.06) and table["national", "l0_rain"] == 0
    # Recirculation then matters at the sites of fold 0, and is seen nowhere else.
    in_first_fold = fold_of(sites["site_id"].astype(str)) == 0
    gas.loc[in_first_fold, "lfg_m3_per_h"] /= 3
    changed = fit_table(tmp_path, sites.assign(leachate_recirculation=in_first_fold), gas, by_site=False)
    assert changed["fold 0"].equals(table["fold 0"])


def test_cross_validation_drops_a_trait_that_fits_only_the_readings_that_it_has_seen():
    """The third trait lowers the error of fold 0 and raises that of fold 1 by less, so a plain fit would keep it."""
    useful, fickle, fold = np.tile([1.0, -1, 1, -1], 10), np.tile([1.0, 1, -1, -1], 10), np.arange(40) // 20
    offset = -0.5 * useful - np.where(fold == 0, 0.3, -0.1) * fickle
    slopes = np.array([np.ones(40), useful, fickle])
    tangent = Tangent(offset, slopes, np.zeros(40), np.ones(40), np.full(3, 1e3), fold, robust_scale=1)
    assert list(choose_terms(tangent, always=[0])) == [True, True, False]
    assert tangent.held_out_loss([0, 1, 2]) == pytest.approx(40 * np.hypot(1, 0.4))


def test_size_counts_only_at_a_site_that_describes_its_gas_system():
    sizes = {"site_size_t": np.array([1e6, 1e7, 1e6]), "wells": np.array([9, 9, np.nan])}
    traits = MODELS["calibrated"].fit.traits(Frame(sizes, 3))
    assert_allclose([traits["l0_size"], traits["l0_small"]], [[-1.5, np.log(2), 0], [np.log(0.5), 0, 0]])


def test_one_site_s_series_recovers_its_values_with_a_note_that_there_is_no_national_fit(tmp_path, capsys):
    values, result = fitted(tmp_path, *metered(1, 0.12, 55, range(2001, 2030)))
    assert_allclose(values[["k_per_yr", "l0_m3_per_t"]], [[0.12, 55]], rtol=0.1)
    printed = capsys.readouterr().out
    assert "Too little metered data" in printed
    [shown] = re.findall(r"Site \S+: k (\S+) per year, L0 (\S+) m³/t", printed)
    assert_allclose([[*map(float, shown)]], values[["k_per_yr", "l0_m3_per_t"]], rtol=0.005)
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


def test_the_80_percent_interval_leans_the_way_that_the_readings_do(tmp_path):
    """A fifth of the meters read a third of the others, so the interval runs from the one group to the other."""
    sites, gas = metered(60, 0.05, 80, [2015])
    exact = metered(60, 0.05, 80, [2015], noise=0)[1]
    usual_t = exact.set_index(exact["site_id"].astype(str))["lfg_m3_per_h"] * 8760 * 0.5 * 0.6776e-3
    gas.loc[::5, "lfg_m3_per_h"] /= 3
    table = fit_table(tmp_path, sites, gas, by_site=False)
    out = pipeline(tmp_path, sites=sites, gas=gas, models="calibrated", calibration="fit.csv")
    rows = query(out, "FROM meter_comparison").set_index("site_id")
    high = np.exp(stats.norm.ppf(0.7 / 0.8, scale=0.08))
    assert_allclose(rows[["low_80_t", "high_80_t"]].div(usual_t, axis=0).median(), [1 / 3, high], rtol=0.06)
    # The table's scatter is that of predictions which have not seen their site.
    errors = np.log(rows["ch4_predicted_t"] / rows["ch4_metered_t"])
    assert table["fit", "scatter"] == pytest.approx(stats.median_abs_deviation(errors, scale="normal"), rel=1e-3)


def test_without_a_national_fit_the_assumed_scatter_gives_the_interval_and_shrinks_each_site_s_fit(tmp_path):
    sites, gas = metered(2, 0.06, 70, [2004, 2008, 2012, 2016, 2020], noise=0.2)
    gas = gas[4:]  # one reading at the first site and five at the second
    table = fit_table(tmp_path, sites, gas)
    assert_allclose(table["national"][["low_80", "high_80"]], stats.norm.interval(0.8, scale=0.6), rtol=1e-4)

    def errors(x, rows):
        k, l0 = np.exp(x) * [0.04, 100]
        closed_yr, open_yr = np.maximum(rows["year"] - rows["close_year"] - 1, 0), rows["year"] - rows["open_year"]
        ch4_m3 = l0 * 1e5 * (np.exp(-k * closed_yr) - np.exp(-k * open_yr))
        return np.log(0.75 * ch4_m3 * 2 / 8760 / rows["lfg_m3_per_h"])

    def likeliest(rows, noise):
        """Of the scatter of 0.6, a reading's noise is 0.25 and the rest lies in L0; k varies by 0.4."""
        variances = np.array([0.4**2, 0.6**2 - 0.25**2])
        return minimize(lambda x: sum(errors(x, rows) ** 2) / noise**2 + sum(x**2 / variances), [0, 0]).x

    for site, readings in gas.merge(sites).groupby("site_id"):
        rows = {name: column.to_numpy() for name, column in readings.items()}
        expected = likeliest(rows, 0.25)
        if len(readings) == 5:
            expected = likeliest(rows, np.sqrt((sum(errors(expected, rows) ** 2) + 0.25**2) / 4))
        assert_allclose([table[f"site {name}", f"id:{site}"] for name in ("k", "l0")], expected, atol=5e-4)


def test_the_fit_s_derivative_by_k_is_that_of_its_residuals():
    waste_t = np.random.default_rng(0).uniform(0, 1e5, (30, 3))
    readings = calibration.Readings(np.arange(3), np.zeros(3), waste_t, np.zeros(3), *np.ones((2, 1, 3)))
    log_k = np.log([0.01, 0.1, 0.7])
    above, below = (readings.residuals(log_k + step, np.zeros(3))[0] for step in (1e-5, -1e-5))
    assert_allclose(readings.residuals(log_k, np.zeros(3))[1], (above - below) / 2e-5, atol=1e-7)


def test_a_calibration_table_gives_k_l0_and_the_range_of_a_site(tmp_path):
    """The table is of format 1, which has fewer terms than today's."""
    terms = {"k": np.log(0.05), "k_wetness": 0.3, "k_temperature": 0.2, "l0": np.log(80), "l0_rain": 0.1}
    terms |= {"l0_aridity": 0.4, "l0_wells": 0.5, "l0_capacity": 0.25, "low_80": -0.4, "high_80": 0.4}
    rows = [(scope, *term) for scope in ("national", *(f"fold {n}" for n in range(10))) for term in terms.items()]
    rows += [("fit", "format", 1), ("fit", "fitted", 1), ("fit", "scatter", 0.3), ("country", "USA", 1)]
    rows += [("site k", "id:own", np.log(2)), ("site l0", "id:own", np.log(0.7))]
    pd.DataFrame(rows, columns=["scope", "term", "value"]).to_csv(tmp_path / "fit.csv", index=False)
    typical = FLAT | {"temperature_c": 13, "pet_mm": 750, "waste_in_place_t": 5e6}
    cases = {
        "dry": ({"precipitation_mm": 450, "temperature_c": 18}, 0.5**0.3 * np.exp(0.1), 0.5**0.5),
        "large": ({"waste_in_place_t": 1e7, "wells": 160, "collection_capacity_m3_per_h": 2000}, 1, 2 ** (0.2 - 0.4)),
        "own": ({}, 2, 0.7),
        "typical": ({}, 1, 1),
        "wet": ({"precipitation_mm": 1800, "pet_mm": 500}, 3**0.3, 2**0.1),
    }
    sites = [typical | {"site_id": name} | columns for name, (columns, *_) in cases.items()]
    ranges = pd.read_csv(ROOT / "data" / "parameters" / "uncertainty.csv").assign(low=1.0, high=1.0)
    ranges.to_csv(tmp_path / "ranges.csv", index=False)
    config = {"tables": {"uncertainty": "ranges.csv"}, "uncertainty": {"draws": 1000}, "report_year": 2015}
    out = pipeline(tmp_path, sites=sites, models="calibrated", calibration="fit.csv", **config)
    values = query(out, "FROM parameters").pivot(index="site_id", columns="parameter", values="value")
    assert_allclose(values[["k_per_yr", "l0_m3_per_t"]], [[0.05 * k, 80 * l0] for _, k, l0 in cases.values()])
    widths = query(out, "SELECT p97_5 / p2_5 AS width FROM site_uncertainty WHERE site_id != 'own'")["width"]
    assert np.log(widths).mean() == pytest.approx(np.ptp(stats.norm.interval(0.95, scale=0.3)), rel=0.05)


def test_a_scored_prediction_is_fitted_without_its_site_s_meter(tmp_path):
    sites, gas = metered(30, 0.05, 80, [2015])
    predictions = []
    for factor in (1, 2):
        gas.loc[0, "lfg_m3_per_h"] *= factor
        fitted(tmp_path, sites, gas)
        out = pipeline(tmp_path, sites=sites, gas=gas, models=["calibrated", "ghgrp_hh8"], calibration="fit.csv")
        predictions.append(query(out, "FROM meter_comparison WHERE site_id = '0' ORDER BY model"))
    assert predictions[0]["ch4_predicted_t"].equals(predictions[1]["ch4_predicted_t"])
    assert (predictions[1]["ch4_generated_t"] > 1.3 * predictions[0]["ch4_generated_t"]).all()


def test_the_study_s_statistics_are_the_textbook_s_and_leave_out_what_is_not_known():
    mass, depth, flow = np.random.default_rng(0).uniform(1, 9, (3, 12))
    flow += mass
    mass[0] = np.nan
    # No regression can be made on the volume, which is unknown, nor on wells, of which there are none.
    columns = {peer_1992.FLOW: flow, "mass_mt": mass, "depth_m": depth, "wells": np.zeros(12)}
    correlations = pd.DataFrame(peer_1992.correlations(Frame(columns, 12))).set_index("variable")
    fits = pd.DataFrame(peer_1992.regressions(Frame(columns, 12))[0]).set_index(["predictors", "intercept", "term"])
    assert set(correlations.index) == {"mass_mt", "depth_m"}
    assert set(fits.index.unique("predictors")) == {"mass_mt", "depth_m", "mass_mt + depth_m"}
    for name, x, y in (("mass_mt", mass[1:], flow[1:]), ("depth_m", depth, flow)):
        line = stats.linregress(x, y)
        half = stats.t.ppf(0.975, len(x) - 2) * line.stderr
        assert_allclose(correlations.loc[name, ["pearson_r", "p_value"]].astype(float), [line.rvalue, line.pvalue])
        assert_allclose(
            fits.loc[(name, True, name), ["low_95", "high_95", "p_value", "r_squared"]].astype(float),
            [line.slope - half, line.slope + half, line.pvalue, line.rvalue**2],
        )
        assert fits.loc[(name, False, name), "coefficient"] == pytest.approx(x @ y / (x @ x))


def test_a_site_s_own_fit_fixes_its_recovery_whatever_the_efficiency(tmp_path):
    sites, gas = metered(12, 0.05, 80, [2015])
    fit_table(tmp_path, sites, gas)
    out = pipeline(
        tmp_path,
        sites=sites[:1].assign(collection_start_year=2005, collection_efficiency=0.5),
        models="calibrated",
        calibration="fit.csv",
        tables=only(tmp_path, ("collection_efficiency", "site", 0.8, 1.25)),
        uncertainty={"draws": 400},
    )
    ranges = query(out, "FROM national_uncertainty WHERE year = 2015").set_index("quantity")
    width = ranges["p97_5"] / ranges["p2_5"]
    assert width["ch4_recovered_t"] == pytest.approx(1, abs=0.02)
    assert width["ch4_generated_t"] == pytest.approx(1.25 / 0.8, rel=0.08)
