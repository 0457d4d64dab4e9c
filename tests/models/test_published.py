"""The sources' own tables, reproduced through the whole pipeline."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import cli, one, parameter, published, query, run, write

IZMIR = {
    "food_fraction": 0.4442,
    "paper_fraction": 0.0746,
    "cardboard_fraction": 0.0457,
    "garden_fraction": 0.0291,
    "textiles_fraction": 0.032,
}
PHILIPPINE_ANSWERS = {
    "compacted": "Yes",
    "focused_tipping": "Yes",
    "leachate_seeps": "No",
    "deep": "Yes",
    "daily_cover": "Yes",
    "final_cover": "Yes",
    "liner": "Yes",
    "coverage_bracket": "I",
}
GUADALAJARA = {
    "food_fraction": "21.3%",
    "paper_fraction": "19.3%",
    "garden_fraction": "8.3%",
    "wood_fraction": "0.5%",
    "rubber_fraction": "0.7%",
    "textiles_fraction": "10.5%",
    "nappies_fraction": "4.9%",
    "fire": "yes",
    "fire_area_fraction": 0.3,
    "fire_severity": "low",
    "depth_m": 12,
    "site_type": "managed",
    "collection_start_year": 2009,
    "collection_efficiency": 0.54,
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    sites = [
        {"site_id": "izmir", "country": "TUR", "close_year": 2014, "nmoc_ppmv": 4000},
        {"site_id": "xyz", "country": "PHL", "precipitation_mm": 2000, "fire": "No"}
        | {"open_year": 2001, "close_year": 2020, "annual_waste_t": 365000}
        | PHILIPPINE_ANSWERS,
        {"site_id": "gdl", "country": "MEX", "region": "JALISCO"} | GUADALAJARA,
        {"site_id": "cdm", "country": "MEX", "region": "Jalisco", "co_disposal": "yes"} | GUADALAJARA,
    ]
    tables = {"izmir": "landgem_izmir", "gdl": "mexico_guadalajara", "cdm": "mexico_guadalajara"}
    waste = pd.concat(published(name)[["waste_t"]].assign(site_id=site) for site, name in tables.items())
    runs = [("run1", 0.142, 57.22), ("run2", 0.142, 32.55), ("run3", 0.05, 170)]
    models = [{"id": "landgem", "label": n, "parameters": {"k_per_yr": k, "l0_m3_per_t": l0}} for n, k, l0 in runs]
    models += [{"id": "scholl_canyon", "parameters": models[0]["parameters"]}, "philippines", "mexico_v2"]
    config = write(
        tmp_path_factory.mktemp("published"),
        sites=sites,
        waste=waste.reset_index(),
        gas=[{"site_id": "cdm", "year": 2010, "baseline_lfg_m3_per_h": 500}],
        models=models,
        gwp="SAR",
        pollutants={"acetone": 14},
    )
    run(config)
    return config.parent / "out"


def flows(out, site, model):
    return query(out, "FROM site_flows WHERE site_id = ? AND model = ?", site, model).set_index("year").sort_index()


def assert_table(modelled, table, rtol):
    for column in table:
        printed = table[column].dropna()
        assert_allclose(modelled.loc[printed.index, column], printed, rtol=rtol, err_msg=column)


def test_landgem_gives_isin_table_4_9(out):
    assert_table(flows(out, "izmir", "run1"), published("landgem_izmir"), 1e-5)


def test_one_model_runs_under_three_labels_as_isin_runs_1_to_3(out):
    # Table 4.11. Its sums for runs 1 and 2 leave out 2050.
    for label, last, total in (("run1", 2049, 332_288_727), ("run2", 2049, 189_024_782)):
        assert flows(out, "izmir", label).loc[:last, "ch4_generated_m3"].sum() == pytest.approx(total, rel=1e-5)
    assert flows(out, "izmir", "run3").loc[2008, "ch4_generated_m3"] == pytest.approx(
        478817 * 0.05 * 170 * sum(2.718281828 ** (-0.005 * j) for j in range(10)) / 10
    )


def test_scholl_canyon_gives_the_corrected_values(out):
    modelled = flows(out, "izmir", "scholl_canyon").loc[[2008, 2009, 2015], "ch4_generated_m3"]
    assert_allclose(modelled, [3_375_483, 6_547_202, 27_523_492], rtol=1e-5)


def test_philippines_example_from_its_questionnaire(out):
    assert_table(flows(out, "xyz", "philippines"), published("philippines_example"), 1e-3)


def test_mexico_sample_output(out):
    modelled = flows(out, "gdl", "mexico_v2")
    assert_table(modelled, published("mexico_guadalajara"), 3e-3)
    printed = {"lfg_generated_cfm": 1294, "generated_mmbtu_per_h": 39.3, "lfg_recovered_cfm": 699}
    printed |= {"recovered_mmbtu_per_h": 21.2, "waste_in_place_t": 4_658_400}
    assert_allclose(modelled.loc[2009, list(printed)].astype(float), list(printed.values()), rtol=3e-3)
    assert round(modelled.loc[2009, "power_mw"], 1) == 2.0


def test_a_baseline_flow_holds_and_is_taken_off_the_reduction(out):
    reduction = flows(out, "cdm", "mexico_v2")["ch4_reduction_t"]
    assert reduction[2009] == pytest.approx(3724, rel=3e-3)
    assert reduction[2011] == pytest.approx((1014 - 500) * 0.5 * 8760 * 0.0007168, rel=6e-3)
    assert reduction[2035] == 0


def test_co2_and_pollutants_follow_the_gas(out):
    year = flows(out, "izmir", "run1").loc[2015]
    assert year["co2_generated_m3"] == pytest.approx(29_784_004, rel=1e-5)
    assert year["co2_generated_t"] / year["ch4_generated_t"] == pytest.approx(44.01 / 16.04)
    rows = query(out, "FROM site_pollutants WHERE model = 'run1' AND year = 2015").set_index(["site_id", "pollutant"])
    assert len(rows.loc["izmir"]) == 47
    # The US rule's own factor for NMOC as hexane: 3.6e-9 t per m³ and ppmv.
    assert rows.loc[("izmir", "NMOC"), "generated_t"] == pytest.approx(59_568_008 * 4000 * 3.6e-9, rel=0.01)
    assert rows.loc[("izmir", "Acetone"), "generated_m3"] == pytest.approx(59_568_008 * 14e-6, rel=1e-5)
    assert list(rows.loc[[("gdl", "Benzene"), ("cdm", "Benzene"), ("cdm", "NMOC")], "ppmv"]) == [1.9, 11, 2400]


def test_technologies_follow_isin_table_5_2(out):
    rows = query(out, "FROM site_technologies WHERE site_id = 'xyz' AND model = 'philippines'")
    assert list(rows.loc[rows["year"] == 2020, "technology"]) == ["reciprocating engine"]
    assert list(rows.loc[rows["year"] == 2050, "technology"]) == ["microturbine"]


def test_models_are_marked_outside_their_country(out):
    marks = query(out, "FROM site_comparison WHERE model = 'philippines'").set_index("site_id")["outside_domain"]
    assert not marks["xyz"] and marks["izmir"]


def test_site_command_prints_the_handbook_table(out, tmp_path):
    text = cli("site", "xyz", "--out", out, "--model", "philippines", "--to", tmp_path).stdout
    row = next(line.split() for line in text.splitlines() if line.strip().startswith("2005"))
    assert row[1:3] == ["365,000", "1,825,000"] and row[4:6] == ["2,588", "81%"]
    assert "the Philippines manual's questionnaire" in text
    assert next(tmp_path.glob("*.png")).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("source", "printed", "within"), [("biodegradable", 57.22, 1e-3), ("dry_carbon", 32.55, 0.01)])
def test_isin_l0_from_composition(source, printed, within):
    result = one("landgem", {2007: 1}, parameters={"l0_source": source}, site_type="unknown", **IZMIR)
    assert parameter(result, "l0_m3_per_t")["value"] == pytest.approx(printed, rel=within)


def test_isin_k_from_composition():
    rates = {"food": 0.175, "paper": 0.06, "cardboard": 0.055, "garden": 0.1, "textiles": 0.05}
    parameters = {"k_source": "composition"} | {f"k_{name}_per_yr": k for name, k in rates.items()}
    assert parameter(one("landgem", {2007: 1}, parameters=parameters, **IZMIR), "k_per_yr")["value"] == pytest.approx(
        0.142, abs=1e-3
    )


def test_the_regressions_match_table_9_of_peer_et_al(example):
    rows = (
        query(example, "FROM study_regressions").set_index(["response", "predictors", "intercept", "term"]).sort_index()
    )
    rows = rows.loc["ch4_m3_per_min"]
    printed = {
        ("depth_m", True): ({"intercept": -1.09, "depth_m": 0.913}, 0.53, 0.0002),
        ("depth_m", False): ({"depth_m": 0.884}, None, None),
        ("mass_mt", True): ({"intercept": 1.89, "mass_mt": 4.27}, 0.50, 0.0003),
        ("mass_mt", False): ({"mass_mt": 4.52}, None, None),
        ("volume_m3", True): ({"intercept": 7.38, "volume_m3": 1.37e-6}, 0.44, 0.0011),
        ("volume_m3", False): ({"volume_m3": 1.73e-6}, None, None),
        ("wells", True): ({"intercept": 6.87, "wells": 0.308}, 0.16, 0.0701),
        ("wells", False): ({"wells": 0.407}, None, None),
        # The two-variable fits agree if their mass is in short tons and their depth in feet.
        ("mass_mt + depth_m", True): (
            {"intercept": -5.96, "mass_mt": 2.36 / 0.9072, "depth_m": 0.18 / 0.3048},
            0.65,
            None,
        ),
    }
    for key, (coefficients, r_squared, p) in printed.items():
        assert_allclose(rows.loc[key].loc[list(coefficients), "coefficient"], list(coefficients.values()), rtol=0.02)
        if r_squared:
            assert rows.loc[key, "r_squared"].iloc[0] == pytest.approx(r_squared, abs=0.006)
        if p:
            assert rows.loc[key, "model_p_value"].iloc[0] == pytest.approx(p, abs=1e-4, rel=0.03)
    # Where the report's own data do not give what it prints, an independent refit gives these.
    assert_allclose(
        rows.loc[("mass_mt", False, "mass_mt"), ["low_95", "high_95"]].astype(float), [3.42, 5.61], atol=0.006
    )
    assert rows.loc[("mass_mt + depth_m", False, "mass_mt"), "coefficient"] == pytest.approx(2.26, abs=0.006)
    assert rows.loc[("mass_mt + depth_m", False, "depth_m"), "coefficient"] * 0.3048 == pytest.approx(0.15, abs=0.01)


def test_the_study_matches_tables_6_and_12_of_peer_et_al(example):
    r = query(example, "FROM study_correlations WHERE response = 'ch4_m3_per_min'").set_index("variable")["pearson_r"]
    assert_allclose(r[["mass_mt", "depth_m", "volume_m3", "wells"]], [0.71, 0.73, 0.66, 0.40], atol=0.006)
    assert query(example, "FROM study_ratios").set_index("site_id").loc["1", "ratio"] == pytest.approx(0.52, abs=0.005)
