"""Each model against its equation, written out here for one deposit of 1,000 t in 2000."""

import re
from math import exp, log

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from support.helpers import SITE, one, parameter, series

import lfgpipe
from lfgpipe.core.arrays.frame import Frame
from lfgpipe.core.parameter_tables import KEYS, ParameterTables, bundled_path, bundled_rows, read_rows
from lfgpipe.core.paths import PACKAGE
from lfgpipe.gas.oxidation import CoverFacts, oxidation
from lfgpipe.models import DEFAULT_MODEL, FITTED_MODEL, MODELS, PUBLISHED, derive
from lfgpipe.models.base import Model

M, NORMAL, LANDGEM, US = 1000, 0.7168e-3, 0.6671e-3, 0.6776e-3
DOC = 0.4 * 0.15 + 0.2 * 0.4
YIELD = DOC * 0.5 * 0.5 * 16 / 12  # t CH4 per t
K = 0.09
K10 = K / log(10)
HOUSEHOLD = ((65, 0.175), (82.5, 0.1), (46.5, 0.056))
FRACTIONS = ((2 / 3, 0.185), (1 / 3, 0.06))
DEPOSIT = {2000: M, 2001: 0}


def tenths(k, age, lag=0.0):
    return k * sum(exp(-k * (age - 1 + lag + j / 10)) for j in range(10)) / 10 if age else 0


def integral(k, age):
    return exp(-k * (age - 1)) - exp(-k * age) if age else 0


def two_phase(k, t):
    half = log(2) / k
    return 0 if t <= 0 else 0.01 * exp(log(50) / half * t) if t <= half else 1 - 0.5 * exp(-k * (t - half))


EQUATIONS = {
    "landgem": lambda a: 100 * LANDGEM * tenths(0.04, a),
    "landgem_caa": lambda a: 170 * LANDGEM * tenths(0.05, a),
    "philippines": lambda a: 70 * NORMAL * tenths(0.1, a),
    "mexico_v2": lambda a: NORMAL * (0.4 * 69 * tenths(0.22, a, 0.5) + 0.2 * 214 * tenths(0.04, a, 0.5)),
    "ipcc_2006": lambda a: (0.06 * integral(0.185, a) + 0.08 * integral(0.06, a)) / 3,
    "ipcc_2019": lambda a: (0.06 * 0.7 * integral(0.185, a) + 0.08 * 0.5 * integral(0.06, a)) * 2 / 3,
    "ipcc_bulk": lambda a: YIELD * integral(K, a),
    "ghgrp_hh1": lambda a: 0.2 / 3 * integral(0.038, a),
    "ghgrp_hh8": lambda a: 0.2 / 3 * integral(0.038, a),
    "ipcc_mass_balance": lambda a: DOC * 0.77 * 2 / 3 * (a == 0),
    "norway_fod": lambda a: K * YIELD * exp(-K * a),
    "scholl_canyon": lambda a: K * YIELD * exp(-K * a) * (a > 0),
    "epa_1990": lambda a: 230 * LANDGEM * integral(0.02, a),
    "tabasaran": lambda a: a and 1.868 * 140 * 0.84 * 0.5 * NORMAL * (10 ** (-K10 * (a - 1)) - 10 ** (-K10 * a)),
    "multiphase": lambda a: a and 0.58 * 1.87 * 0.5 * NORMAL * sum(c / 2 * k * exp(-k * a) for c, k in HOUSEHOLD),
    "zero_order": lambda a: YIELD / 25 * (2 <= a <= 26),
    "modified_first_order": lambda a: (
        a and YIELD * quad(lambda t: (K + 1) * (1 - exp(-t)) * K * exp(-K * t), a - 1, a)[0]
    ),
    "palos_verdes": lambda a: YIELD * sum(s * (two_phase(k, a) - two_phase(k, a - 1)) for s, k in FRACTIONS),
    "epa_1992": lambda a: 4.52e-6 * 525600 * US * (1 <= a <= 25),
    "rule_of_thumb": lambda a: 6 * 0.5 * NORMAL * (1 <= a <= 10),
}


def test_all_begins_with_the_released_models_in_their_order():
    released = (
        "ipcc_2006", "ipcc_2019", "ipcc_bulk", "ipcc_mass_balance", "landgem", "landgem_caa", "philippines",
        "ghgrp_hh1", "ghgrp_hh8", "mexico_v2", "scholl_canyon", "norway_fod", "epa_1990", "tabasaran", "multiphase",
        "zero_order", "modified_first_order", "palos_verdes", "epa_1992", "rule_of_thumb",
    )  # fmt: skip
    assert PUBLISHED[: len(released)] == released and DEFAULT_MODEL == "ipcc_2006"
    assert set(released) <= set(EQUATIONS)


def test_no_code_outside_the_models_folder_names_a_model():
    """An id that is also the name of a collection scheme, or a plain word, may stand anywhere."""
    schemes = {row["scheme"] for row in bundled_rows("collection")} | {"reported"}
    ids = re.compile(rf"\b({'|'.join(MODELS.keys() - schemes)})\b")
    files = [path for suffix in ("py", "sql", "html", "js") for path in PACKAGE.rglob(f"*.{suffix}")]
    outside = [path for path in files if PACKAGE / "models" not in path.parents]
    named = {path.name: found for path in outside if (found := ids.findall(path.read_text(encoding="utf-8")))}
    assert outside and named == {}


def test_every_default_of_a_model_is_read(monkeypatch):
    """A row with a misspelt model or parameter would otherwise be ignored."""
    asked, get = set(), ParameterTables.get

    def noting(tables, table, *key, **column):
        if table == "model_defaults":
            asked.add(key[:2])
        return get(tables, table, *key, **column)

    monkeypatch.setattr(ParameterTables, "get", noting)
    runs = [{"id": name} for name, model in MODELS.items() if not model.follows_reports]
    for model in MODELS.values():
        options = [{column.name: choice} for column in model.parameters for choice in column.choices]
        runs += [{"id": model.id, "label": f"{model.id}_{i}", "parameters": each} for i, each in enumerate(options)]
    one("landgem", DEPOSIT, config={"models": runs}, fire="yes", recirculation_year=2010, nappies_fraction=0.1)
    tables = ParameterTables({"model_defaults": bundled_rows("model_defaults")})
    FITTED_MODEL.fit.priors(tables)
    assert {(row["model"], row["parameter"]) for row in tables.rows("model_defaults")} - asked == set()
    assert {row["model"] for row in read_rows(bundled_path("pollutant_sets"))} <= MODELS.keys()


def oxidised_share(p):
    return oxidation(p, CoverFacts(np.nan, False), None).value


def params_with_rows(*rows):
    """What a new model with these rows of defaults sees of a managed site and a dump."""
    own = [dict(zip(("parameter", "case", "value"), row, strict=True), model="new", source="own") for row in rows]
    tables = {name: bundled_rows(name) for name in KEYS}
    tables["model_defaults"] = [*tables["model_defaults"], *own]
    sites = Frame({"site_type": np.array(["unmanaged", "managed"], dtype=object)}, 2)
    return Model("new", "", "", list).params(sites, ParameterTables(tables), {})


@pytest.mark.parametrize(
    ("row", "read", "expected"),
    [
        (("k_per_yr", "", 0.11), derive.rate, 0.11),
        (("half_life_yr", "", 7), derive.rate, log(2) / 7),
        (("l0_m3_per_t", "", 80), derive.potential, 80 * NORMAL),
        (("mcf", "", 0.9), derive.mcf, 0.9),
        (("doc", "", 0.12), derive.doc, 0.12),
        (("k_food_per_yr", "", 0.3), lambda p: derive.class_rate(p, "food", "food"), 0.3),
        (("oxidation_fraction", "", 0.2), oxidised_share, 0.2),
        (("oxidation_fraction", "managed", 0.3), oxidised_share, [0, 0.3]),
    ],
)
def test_a_models_own_row_outranks_the_shared_default(row, read, expected):
    assert_allclose(read(params_with_rows(row)), expected)


def test_rows_by_case_need_a_function_that_chooses():
    with pytest.raises(ValueError, match="k_per_yr by case"):
        derive.rate(params_with_rows(("k_per_yr", "wet", 0.1)))


def test_zero_order_must_end_after_its_lag():
    with pytest.raises(lfgpipe.InputError, match=r"end_yr \(26\) must be later than lag_yr \(30\)"):
        one("zero_order", DEPOSIT, parameters={"lag_yr": 30})


@pytest.mark.parametrize("model", EQUATIONS)
def test_each_model_follows_its_published_equation(model):
    modelled = series(one(model, {2000: M}, close_year=2000))
    assert not modelled.loc[:1999].any()
    assert_allclose(modelled.loc[2000:], [M * EQUATIONS[model](age) for age in range(51)], rtol=1e-9, atol=1e-12)


def test_ipcc_worked_series():
    result = one("ipcc_bulk", dict.fromkeys(range(2000, 2007), 100), parameters={"doc": 1, "docf": 1}, k_per_yr=0.1)
    assert_allclose(series(result).loc[2000:2006] * 1.5, [0, 9.5, 18.1, 25.9, 33.0, 39.3, 45.1], atol=0.05)


@pytest.mark.parametrize("months", [0, 3, 6])
def test_ipcc_delay_moves_gas_into_the_deposit_year_and_keeps_the_yield(months):
    modelled = series(one("ipcc_bulk", DEPOSIT, parameters={"delay_months": months}, k_per_yr=0.5))
    assert modelled[2000] == pytest.approx(M * YIELD * (1 - exp(-0.5 * (6 - months) / 12)))
    assert modelled.sum() == pytest.approx(M * YIELD)


def test_a_lag_delays_the_modified_first_order_curve():
    modelled = series(one("modified_first_order", DEPOSIT, parameters={"lag_yr": 2}))
    assert_allclose(modelled.loc[2000:2020], [0, 0, *(M * EQUATIONS["modified_first_order"](age) for age in range(19))])


def test_l0_from_dry_carbon_follows_isin_s_equations():
    parameters = {"l0_source": "dry_carbon", "docf": 0.6, "water_content": 0.25}
    result = one("landgem", DEPOSIT, parameters=parameters)
    carbon = 0.4 * 0.15 * 0.74 + 0.2 * 0.4 * 0.8  # share × carbon × dry matter, of food and of paper
    assert parameter(result, "l0_m3_per_t")["value"] == pytest.approx(carbon * 0.6 * 0.55 * 16 / 12 / NORMAL / 1.25)


def test_epa_1990_uses_the_mean_rate_of_an_uneven_history():
    modelled = series(one("epa_1990", {1980: 100, 1981: 500, 1982: 300}, close_year=1982))
    for year, since_closure in ((1982, 0), (1995, 12)):
        assert modelled[year] == pytest.approx(
            230 * LANDGEM * 300 * (exp(-0.02 * since_closure) - exp(-0.02 * (year - 1980)))
        )


@pytest.mark.parametrize(
    ("parameters", "m3_per_min"),
    [
        ({"form": "published"}, 4.52),
        ({"form": "published", "limit": "upper"}, 6.52),
        ({"form": "mass_and_depth"}, 2.056 + 0.15 * 100),
        ({}, 0),
    ],
)
def test_epa_1992_forms_after_forty_years(parameters, m3_per_min):
    modelled = series(one("epa_1992", {2000: 1e6, 2001: 0}, parameters=parameters, depth_m=30.48))
    assert modelled[2040] == pytest.approx(m3_per_min * 525600 * US)


def test_hh1_counts_waste_from_1960_and_the_2025_edition_from_2010():
    assert not series(one("ghgrp_hh1", {1959: M, 1960: 0})).any()
    modelled = series(one("ghgrp_hh1", {2009: M, 2010: M, 2011: 0}, parameters={"edition": "from_2025"}))
    assert modelled[2012] == pytest.approx(M * (0.2 * integral(0.038, 3) + 0.17 * integral(0.067, 2)) / 3)


@pytest.mark.parametrize(
    ("model", "columns", "parameters", "name", "value"),
    [
        ("landgem", {"precipitation_mm": 634}, {}, "k_per_yr", 0.02),
        ("landgem", {"bioreactor": True}, {}, "k_per_yr", 0.3),
        ("landgem", {}, {"defaults": "wet"}, "l0_m3_per_t", 96),
        ("landgem", {"precipitation_mm": 499}, {"k_source": "rain"}, "k_per_yr", 0.05),
        ("landgem", {"precipitation_mm": 1000}, {"k_source": "rain"}, "k_per_yr", 0.08),
        ("landgem", {"k_per_yr": 0.3}, {"k_per_yr": 0.1}, "k_per_yr", 0.3),
        ("landgem", {"half_life_yr": 7}, {"k_per_yr": 0.3}, "k_per_yr", log(2) / 7),
        ("norway_fod", {}, {"half_life_yr": 10}, "k_per_yr", log(2) / 10),
        ("landgem_caa", {"k_per_yr": 0.3, "l0_m3_per_t": 5}, {}, "l0_m3_per_t", 170),
        ("ghgrp_hh1", {"precipitation_mm": 507}, {}, "k_per_yr", 0.02),
        ("ghgrp_hh1", {"precipitation_mm": 1017}, {}, "k_per_yr", 0.057),
        ("philippines", {"precipitation_mm": 1000}, {}, "k_per_yr", 0.18),
        ("philippines", {"fire": "yes"}, {}, "fire_factor", 0.7),
        ("mexico_v2", {"fire_area_fraction": 0.6, "fire_severity": "medium"}, {}, "fire_factor", 0.6),
        ("mexico_v2", {"depth_m": 4.9}, {}, "mcf", 0.8),
        ("mexico_v2", {"site_type": "unknown", "depth_m": 5}, {}, "mcf", 0.8),
        ("ipcc_2006", {"site_type": "unknown", "depth_m": 5}, {}, "mcf", 0.6),
        ("ipcc_2006", {"site_type": "unmanaged", "depth_m": 4}, {}, "mcf", 0.4),
        ("ipcc_2006", {"site_type": "unmanaged"}, {}, "mcf", 0.6),
        ("ipcc_mass_balance", {}, {"docf_source": "temperature", "waste_temperature_c": 10}, "docf", 0.42),
        ("multiphase", {"waste_category": "commercial"}, {"organic_matter": "maximum"}, "carbon_slow_kg_per_t", 54),
        ("tabasaran", {}, {"k_base10_per_yr": 0.04}, "k_per_yr", 0.04 * log(10)),
    ],
)
def test_a_model_resolves_the_expected_parameter_value(model, columns, parameters, name, value):
    assert parameter(one(model, DEPOSIT, parameters=parameters, **columns), name)["value"] == pytest.approx(value)


def test_precedence_is_site_then_model_then_country_then_config():
    sites = pd.DataFrame({"site_id": list("abc"), "country": ["USA", "MEX", "USA"], "k_per_yr": [0.5, None, None]})
    result = lfgpipe.project(
        sites.assign(annual_waste_t=1, annual_waste_year=2000),
        models=["landgem", {"id": "scholl_canyon", "parameters": {"k_per_yr": 0.4}}],
        defaults={"k_per_yr": 0.2},
        countries={"MEX": {"defaults": {"k_per_yr": 0.3}}},
    )
    k = result.parameters.query("parameter == 'k_per_yr'").sort_values(["model", "site_id"])
    assert list(k["value"]) == [0.5, 0.3, 0.2, 0.5, 0.4, 0.4]
    assert list(k["origin"]) == ["site", "config", "config"] * 2


@pytest.mark.parametrize(
    ("model", "name"),
    [(m.id, c) for m in MODELS.values() for c in m.parameters if not c.is_text],
    ids=lambda v: getattr(v, "name", v),
)
def test_no_settable_parameter_is_ignored(model, name):
    """Some are read only under an option, so the options that read them are set."""
    options = {}
    if name.name in ("waste_temperature_c", "water_content", "docf", "mcf", "doc"):
        options = {"l0_source": "ipcc" if name.name == "doc" else "dry_carbon", "docf_source": "temperature"}
    elif name.name.startswith("k_") and name.name not in ("k_per_yr", "k_base10_per_yr"):
        options = {"k_source": "composition"}
    options = {key: value for key, value in options.items() if key in {c.name for c in MODELS[model].parameters}}
    mixed = {
        f"{c}_fraction": 0.09
        for c in (
            "food",
            "garden",
            "paper",
            "cardboard",
            "wood",
            "textiles",
            "nappies",
            "toilet_paper",
            "other_organics",
            "sludge",
            "industrial",
        )
    }
    value = 2001 if name.kind == "year" else 0.33 if name.high <= 6 else 3.3
    runs = [
        {"id": model, "label": "a", "parameters": options},
        {"id": model, "label": "b", "parameters": options | {name.name: value}},
    ]
    rows = one(model, DEPOSIT, config={"models": runs}, fire="yes", **mixed).site_years
    a, b = (rows.loc[rows["model"] == label, "ch4_generated_t"].to_numpy() for label in "ab")
    assert not np.allclose(a, b, rtol=1e-6)


def test_recirculation_changes_k_for_all_the_waste_in_place():
    modelled = series(one("ipcc_bulk", DEPOSIT, recirculation_year=2005, recirculation_k_per_yr=0.6))
    assert modelled[2004] == pytest.approx(M * YIELD * integral(K, 4))
    assert modelled[2006] == pytest.approx(M * YIELD * exp(-4 * K) * integral(0.6, 2))
    assert modelled.sum() == pytest.approx(M * YIELD)


def test_k_l0_and_mcf_of_a_deposit_year_hold_until_the_next():
    waste = pd.DataFrame(
        {"site_id": "s", "year": [2000, 2001, 2002, 2003], "waste_t": [M, M, M, 0]}
        | {"k_per_yr": [None, 0.3, None, None], "l0_m3_per_t": [None, 50, None, None], "mcf": [None, None, 0.5, None]}
    )
    result = lfgpipe.project(pd.DataFrame([{"site_id": "s"} | SITE]), waste=waste, models="norway_fod")
    later = 0.3 * 50 * NORMAL * (exp(-0.3 * 9) + 0.5 * exp(-0.3 * 8))
    assert series(result)[2010] == pytest.approx(M * (K * YIELD * exp(-K * 10) + later))
    assert tuple(parameter(result, "mcf [from 2002]")[["value", "origin"]]) == (0.5, "waste table")


def test_the_config_changes_composition_only_where_a_site_has_none():
    sites = pd.DataFrame([{"site_id": "own"} | SITE, {"site_id": "default", "site_type": "managed"}])
    sites = sites.assign(open_year=2000, close_year=2001, annual_waste_t=M)
    changes = [{"from_year": 2001, "values": {"paper_fraction": 1}}]
    result = lfgpipe.project(sites, models="ipcc_mass_balance", defaults={"food_fraction": 1}, changes=changes)
    tonnes = result.site_years.set_index(["site_id", "year"])["ch4_generated_t"] / (M * 0.77 * 2 / 3)
    assert_allclose(tonnes[[("default", 2000), ("default", 2001), ("own", 2001)]], [0.15, 0.4, DOC])


def test_cells_add_up_to_their_site():
    cells = pd.DataFrame(
        {"site_id": "s", "cell_id": ["old", "wet"], "open_year": [2000, 2003], "close_year": [2000, 2003]}
        | {"waste_in_place_t": [M, None], "bioreactor": [None, "yes"]}
    )
    waste = pd.DataFrame([{"site_id": "s", "cell_id": "wet", "year": 2003, "waste_t": 2 * M}])
    sites = pd.DataFrame([{"site_id": "s", "l0_m3_per_t": 80} | SITE, {"site_id": "t", "annual_waste_t": 5}])
    result = lfgpipe.project(sites, cells=cells, waste=waste, models="landgem")
    modelled = result.site_years.set_index(["site_id", "year"]).loc["s", "ch4_generated_t"]
    assert modelled[2010] == pytest.approx(80 * LANDGEM * M * (tenths(0.04, 10) + 2 * tenths(0.3, 7)))
    assert result.waste_history.query("site_id == 's'")["waste_t"].sum() == 3 * M
    assert parameter(result, "k_per_yr [cell wet]")["value"] == 0.3


@pytest.mark.parametrize(
    ("state", "region", "fast_share"),
    [
        ("Nuevo Leon", 4, 0.385),
        ("BAJA CALIFORNIA NORTE", 5, 0.397),
        ("Distrito Federal", 3, 0.457),
        ("Ciudad de México", 3, 0.457),
        ("Sonora", 5, (0.397 + 0.34) / 2),
        ("Veracruz de Ignacio de la Llave", 1, 0.514),
    ],
)
def test_mexican_states_give_region_and_composition(state, region, fast_share):
    site = {"site_id": "s", "country": "MEX", "region": state, "annual_waste_t": 1}
    result = lfgpipe.project(pd.DataFrame([site]), models="mexico_v2")
    assert parameter(result, "mexico_region")["value"] == region
    assert parameter(result, "very_fast_fraction")["value"] == pytest.approx(fast_share, abs=1e-3)


def test_project_site_gives_co2e_and_reports_errors_and_warnings():
    rows = lfgpipe.project_site(model="landgem", waste=DEPOSIT, years=(2001, 2002), gwp=25, **SITE)
    assert list(rows["year"]) == [2001, 2002]
    assert rows["co2e_t"][0] == pytest.approx(M * EQUATIONS["landgem"](1) * 0.9 * 25)
    with pytest.raises(lfgpipe.InputError, match="open_year"):
        lfgpipe.project_site(opne_year=2000)
    with pytest.warns(UserWarning, match="climate"):
        lfgpipe.project_site(annual_waste_t=1, country="USA")
