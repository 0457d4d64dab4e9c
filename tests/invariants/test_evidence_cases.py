"""The result agrees with the evidence in the inputs, or a warning names the conflict."""

import io
from math import exp

import pandas as pd
import pytest
from support.helpers import pipeline, query, series

import lfgpipe
from lfgpipe.cli.country_files import country_files

CONFIG = {
    "country": "ITA",
    "models": ["ipcc_2006"],
    "years": [1990, 2040],
    "defaults": {"climate_zone": "temperate_wet", "food_fraction": 0.5, "paper_fraction": 0.2},
}
SITE = {"site_id": "A", "site_type": "managed", "open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}


def decay_t(year, first=2000, last=9999, waste_t=1e5):
    """The IPCC's first-order decay of the waste of the years `first` to `last`, with an MCF of 1."""
    return sum(
        waste_t * carbon * 0.5 * 0.5 * 16 / 12 * (1 - exp(-k)) * exp(-k * (year - 1 - deposited))
        for carbon, k in ((0.5 * 0.15, 0.185), (0.2 * 0.40, 0.06))
        for deposited in range(first, min(last + 1, year))
    )


def project(sites=(SITE,), **given):
    tables = ("gas", "projects", "national_waste", "reported_emissions")
    given |= {name: pd.DataFrame(given[name]) for name in tables if name in given}
    return lfgpipe.project(pd.DataFrame(sites) if sites else None, **CONFIG | given)


def scenario(*measures):
    return {"s": {"measures": [{"from_year": 2025} | measure for measure in measures]}}


def test_stand_ins_take_the_waste_of_closed_dumps_in_a_country_with_no_list():
    waste = {"year": [1950, 2020], "waste_t": 1e6, "managed_fraction": 0.5, "unmanaged_deep_fraction": 0.5}
    closing = scenario({"kind": "close", "where": {"site_type": "unmanaged"}})
    result = project(
        None,
        national_waste=waste,
        stand_ins=True,
        scenarios=closing,
        defaults=CONFIG["defaults"] | {"growth_per_yr": 0},
    )
    expected_t = 0.9 * decay_t(2040, 1950, 2024, 1e6) + decay_t(2040, 2025, waste_t=1e6)
    assert series(result, scenario="s")[2040].sum() == pytest.approx(expected_t)
    assert expected_t == pytest.approx(50_318, abs=1)


def ipcc_with(**parameters):
    return {"models": [{"id": "ipcc_2006", "parameters": parameters}]}


@pytest.mark.parametrize(
    "config",
    [
        ipcc_with(mcf=0.5, oxidation_fraction=0.02),
        {"defaults": CONFIG["defaults"] | {"mcf": 0.5, "oxidation_fraction": 0.02}},
        ipcc_with(oxidation_fraction=0.02) | {"changes": [{"from_year": 1995, "values": {"mcf": 0.5}}]},
        {
            "sites": None,
            "earlier_waste": "none",
            "defaults": CONFIG["defaults"] | {"growth_per_yr": 0},
            "national_waste": {
                "year": [2000, 2020],
                "site_type": "unmanaged",
                "waste_t": 1e5,
                "mcf": 0.5,
                "oxidation_fraction": 0.02,
            },
        },
    ],
    ids=["parameters", "defaults", "changes", "series"],
)
def test_an_upgrade_outranks_the_config_and_the_series(config):
    dump = {"sites": [SITE | {"site_type": "unmanaged"}], "scenarios": scenario({"kind": "upgrade"})}
    result = project(**dump | config)
    generated_t = 0.5 * decay_t(2035, last=2024) + decay_t(2035, first=2025)
    assert generated_t == pytest.approx(4073, abs=1)
    assert series(result, "ch4_emitted_t")[2035] == pytest.approx(0.98 * 0.5 * decay_t(2035))
    assert series(result, scenario="s")[2035] == pytest.approx(generated_t)
    assert series(result, "ch4_emitted_t", "s")[2035] == pytest.approx(0.9 * generated_t)


def test_an_upgrade_under_the_table_of_flux_takes_the_table_s_oxidation():
    models = [{"id": "ghgrp_hh1", "parameters": {"oxidation": "flux", "oxidation_fraction": 0}}]
    result = project([SITE | {"site_type": "unmanaged"}], models=models, scenarios=scenario({"kind": "upgrade"}))
    assert series(result, "ch4_oxidised_t", "s")[2035] == pytest.approx(0.1 * series(result, scenario="s")[2035])


def test_the_other_measures_outrank_the_config():
    config = ipcc_with(oxidation_fraction=0.02, collection_efficiency=0.3)
    config["defaults"] = CONFIG["defaults"] | {"growth_per_yr": 0.05, "destruction_efficiency": 1}
    measures = scenario(
        {"kind": "collection", "efficiency": 0.6},
        {"kind": "cover", "oxidation_fraction": 0.3},
        {"kind": "growth", "growth_per_yr": 0},
    )
    result = project([SITE | {"open_year": 2024, "annual_waste_year": 2024}], scenarios=measures, **config)
    assert series(result, "ch4_emitted_t", "s")[2035] == pytest.approx(decay_t(2035, first=2024) * 0.4 * 0.7)


def warnings_of(result, code):
    return result.problems.query("severity == 'warning' and code == @code")


@pytest.mark.parametrize(
    ("figures", "unused"),
    [
        ({"waste_t": 1e6, "landfilled_fraction": 0.5}, ["landfilled_fraction"]),
        ({"waste_t": 1e6, "population": 5e6, "waste_per_head_t": 0.4}, ["waste_per_head_t"]),
        ({"waste_t": 1e6, "driver": 5e6, "waste_per_driver_t": 0.4}, ["waste_per_driver_t"]),
        (
            {"driver": 2e6, "waste_per_driver_t": 1, "landfilled_fraction": 0.5, "waste_per_head_t": 1},
            ["waste_per_head_t"],
        ),
        ({"waste_t": 1e6, "population": 5e6}, []),
        ({"population": 5e6, "waste_per_head_t": 0.4, "landfilled_fraction": 0.5}, []),
    ],
)
def test_a_factor_that_the_row_s_tonnage_leaves_unused_is_warned_of(figures, unused):
    result = project(None, national_waste={"year": [1950, 2020], "managed_fraction": 1} | figures)
    assert list(warnings_of(result, "factor_not_used")["column"]) == unused
    assert series(result, "ch4_emitted_t")[2020] == pytest.approx(46_140, abs=1)


@pytest.mark.parametrize(("changed", "unused"), [({}, []), ({"landfilled_fraction": 0.123}, ["landfilled_fraction"])])
def test_a_tonnage_typed_into_the_default_rows_is_warned_of_only_beside_a_changed_share(changed, unused):
    rows = pd.read_csv(io.StringIO(country_files("ITA")["national_waste.csv"]))
    for name, value in ({"waste_t": 1e7} | changed).items():
        rows.loc[rows["year"] == 2020, name] = value
    assert list(warnings_of(project(None, national_waste=rows), "factor_not_used")["column"]) == unused


@pytest.mark.parametrize("dated", [{"annual_waste_year": 2012}, {}], ids=["dated", "undated"])
def test_a_country_s_results_do_not_depend_on_the_dates_of_another(dated):
    own = [
        {"site_id": "rate", "annual_waste_t": 1e5, "open_year": 2000, "close_year": 2018} | dated,
        {"site_id": "stock", "waste_in_place_t": 2e6, "has_collection": "yes"},
        {"site_id": "closed", "waste_in_place_t": 1e6, "status": "closed"},
        {"site_id": "project", "waste_in_place_t": 3e6, "open_year": 1990},
        {"site_id": "in cells"},
    ]
    given = {
        "projects": [{"site_id": "project", "status": "operational", "start_year": None, "lfg_m3_per_h": 300}],
        "cells": pd.DataFrame([{"site_id": "in cells", "cell_id": "east", "waste_in_place_t": 1e6}]),
        "stand_ins": True,
    }
    other = SITE | {"country": "ESP", "annual_waste_year": 2022}
    alone, together = (project(sites, **given) for sites in (own, [*own, other]))
    in_italy = together.site_years.query("site_id != 'A'")
    pd.testing.assert_frame_equal(
        *(rows.set_index(["site_id", "year"]).sort_index() for rows in (alone.site_years, in_italy))
    )
    assert together.sites.set_index("site_id").loc["stock", "waste_in_place_year"] == (2012 if dated else 2025)


def in_editions(answers, newest=None, **given):
    """Site A with the answer to `has_collection` of each edition's year, and further columns in the newest edition."""
    rows = [SITE | {"annual_waste_year": year, "has_collection": answer} for year, answer in answers.items()]
    rows[-1] |= newest or {}
    editions = [pd.DataFrame([row]) for row in rows]
    return lfgpipe.project(editions, **CONFIG | {"ipcc_collection_efficiency": 0.75} | given)


def collected(result):
    return series(result, "ch4_recovered_t") / series(result)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"newest": {"collection_efficiency": 0.75}},
        {"defaults": CONFIG["defaults"] | {"collection_start_year": 2005}},
    ],
    ids=["plain", "own efficiency", "default start"],
)
def test_collection_starts_after_an_older_edition_that_shows_none(given):
    result = in_editions({2018: "no", 2021: "yes"}, **given)
    assert list(collected(result).loc[2017:2022]) == pytest.approx([0, 0, 0.25, 0.5, 0.75, 0.75])
    assert series(result, "ch4_emitted_t")[2017] == pytest.approx(0.9 * decay_t(2017))
    assert warnings_of(result, "edition_at_odds").empty


@pytest.mark.parametrize(
    ("answers", "shares", "warned"),
    [
        ({2014: "no", 2016: "no", 2018: "yes", 2021: "yes"}, [0, 0, 0.375, 0.75, 0.75], False),
        ({2014: "yes", 2018: "no", 2021: "yes"}, [0, 0, 0, 0, 0.25], True),
    ],
)
def test_the_newest_edition_without_collection_bounds_the_start(answers, shares, warned):
    result = in_editions(answers)
    assert list(collected(result).loc[2015:2019]) == pytest.approx(shares)
    assert list(warnings_of(result, "edition_at_odds")["site_id"]) == (["A"] if warned else [])


@pytest.mark.parametrize(
    "given",
    [
        {"newest": {"collection_start_year": 2012}},
        {"gas": pd.DataFrame([{"site_id": "A", "year": 2012, "lfg_m3_per_h": 300}])},
    ],
    ids=["start", "reading"],
)
def test_earlier_collection_outranks_an_older_edition_with_a_warning(given):
    result = in_editions({2018: "no", 2021: "yes"}, **given)
    assert collected(result)[2012] > 0
    assert list(warnings_of(result, "edition_at_odds")["site_id"]) == ["A"]


@pytest.mark.parametrize(
    ("ratios", "before", "after", "warned"),
    [
        ([0.9, 1, 1, 0.8, 0], 0.9, 0.8, True),
        ([0, 0.9, 1, 1, 0.8], 0.9, 0.8, True),
        ([0.001, 0.001, 0.9, 1, 0.8], 0.9, 0.8, True),
        ([0.9, 1, 1, 0.8, 0.05], 0.9, 0.8, True),
        ([0.9, 0.8, 0, 0.001, 0], 0.9, 0.8, True),
        ([0, 0, 0, 0, 0], 1, 1, True),
        ([0.001] * 5, 1, 1, True),
        ([0.05] * 5, 0.05, 0.05, False),
        ([0.9, 1, 1, 0.05, 0.04], 0.9, 0.04, False),
        ([0.5, 0.15, 0.05, 0.02, 0.008], 0.5, 0.008, False),
        ([0.9, 1, 0, 1, 0.8], 0.9, 0.8, False),
    ],
)
def test_only_a_credible_report_scales_the_years_beyond_it(ratios, before, after, warned):
    reports = {year: share * 0.9 * decay_t(year) for year, share in enumerate(ratios, 2016)}
    rows = {"reporting_id": "A", "year": list(reports), "ch4_emitted_t": list(reports.values())}
    result = project(reported_emissions=rows, models=[{"id": "reported", "parameters": {"base": "ipcc_2006"}}])
    expected = reports | {2010: before * 0.9 * decay_t(2010), 2025: after * 0.9 * decay_t(2025)}
    assert dict(series(result, "ch4_emitted_t")[list(expected)]) == pytest.approx(expected)
    assert list(warnings_of(result, "report_far_from_model")["site_id"]) == (["A"] if warned else [])


def test_a_threshold_of_zero_lets_any_report_scale_the_years_beyond_it():
    rows = {"reporting_id": "A", "year": [2019, 2020], "ch4_emitted_t": [3820, 0]}
    result = project(reported_emissions=rows, models=["reported"], assumptions={"low_report_fraction": 0})
    assert series(result, "ch4_emitted_t")[2025] == pytest.approx(0)


ENGINE = {"site_id": "A", "status": "operational", "start_year": 2010, "use": "energy", "lfg_m3_per_h": 800}
T_PER_M3_PER_H = 8760 * 0.5 * 0.7168e-3
FLOW_T = 800 * T_PER_M3_PER_H


@pytest.mark.parametrize("use", ["energy", "flare"])
def test_a_site_recovers_its_project_s_flow(use):
    result = project(projects=[ENGINE | {"use": use}])
    assert list(series(result, "ch4_recovered_t")[[2009, 2010, 2020, 2040]]) == pytest.approx([0, *[FLOW_T] * 3])
    assert series(result)[2020] == pytest.approx(decay_t(2020))
    assert series(result, "ch4_emitted_t")[2020] == pytest.approx(1636, abs=1)
    assert result.problems.query("severity == 'warning'").empty


def test_the_flow_is_a_floor_under_every_model():
    rows = project(projects=[ENGINE], models="all").site_years.query("year == 2020")
    assert len(rows) > 5 and (rows["ch4_recovered_t"] >= FLOW_T * (1 - 1e-12)).all()


def test_a_flow_counts_only_in_the_years_in_which_its_project_certainly_ran():
    flare = ENGINE | {"use": "flare", "status": "shut_down", "start_year": 2012, "end_year": 2015, "lfg_m3_per_h": 500}
    undated = ENGINE | {"start_year": None, "lfg_m3_per_h": 100}
    planned = ENGINE | {"status": "planned", "start_year": 2022}
    result = project(projects=[flare, ENGINE | {"start_year": 2015}, undated, planned])
    flows = series(result, "ch4_recovered_t")[[2014, 2015, 2019, 2021, 2025]] / T_PER_M3_PER_H
    assert list(flows) == pytest.approx([500, 800, 800, 900, 900])


def test_a_flow_raises_generation_only_near_its_date():
    result = project(projects=[ENGINE | {"lfg_m3_per_h": 2400}])
    shown = result.parameters.query("model == 'ipcc_2006'")
    added_t, efficiency = (
        shown[shown["name"] == name].fillna({"year": 0}).set_index("year")["value"]
        for name in ("ch4_added_for_projects_t", "collection_efficiency")
    )
    for year, weight in {2010: 0, 2015: 0, 2018: 0.6, 2020: 1, 2024: 0.2, 2030: 0}.items():
        generated_t = decay_t(year) + weight * (3 * FLOW_T / 0.95 - decay_t(year))
        assert series(result)[year] == pytest.approx(generated_t)
        assert series(result, "ch4_recovered_t")[year] == pytest.approx(0.95 * generated_t)
        assert decay_t(year) + added_t.get(year, 0) == pytest.approx(generated_t)
        assert efficiency[efficiency.index <= year].iloc[-1] == pytest.approx(0.95)
    [message] = warnings_of(result, "project_exceeds_model")["message"]
    assert "7,535 t" in message and f"{0.95 * decay_t(2016):,.0f} t" in message


def test_a_reading_outranks_the_flow_in_its_own_year():
    result = project(projects=[ENGINE], gas=[{"site_id": "A", "year": 2018, "lfg_m3_per_h": 400}])
    assert list(series(result, "ch4_recovered_t").loc[2017:2019]) == pytest.approx([FLOW_T, FLOW_T / 2, FLOW_T])
    [warning] = warnings_of(result, "project_above_recovery").to_dict("records")
    assert warning["site_id"] == "A" and "2,512 t" in warning["message"] and "1,256 t" in warning["message"]


def test_a_lower_reading_of_the_flow_s_own_year_makes_no_dip():
    result = project(projects=[ENGINE], gas=[{"site_id": "A", "year": 2020, "lfg_m3_per_h": 400}])
    recovered_t = [FLOW_T / 2, FLOW_T / 2, FLOW_T / 2 * decay_t(2021) / decay_t(2020)]
    assert list(series(result, "ch4_recovered_t").loc[2019:2021]) == pytest.approx(recovered_t)
    assert list(warnings_of(result, "project_above_recovery")["site_id"]) == ["A"]


def test_recovery_by_efficiency_ignores_the_flow_with_a_warning():
    result = project(projects=[ENGINE], recovery="efficiency")
    assert series(result, "ch4_recovered_t")[2020] == pytest.approx(0.2 * decay_t(2020))
    assert list(warnings_of(result, "project_above_recovery")["site_id"]) == ["A"]


def test_a_scenario_keeps_the_flow_while_there_is_gas_for_it():
    measures = scenario({"kind": "close"}, {"kind": "collection", "efficiency": 0.6})
    recovered_t = series(project(projects=[ENGINE], scenarios=measures), "ch4_recovered_t", "s")
    assert list(recovered_t[[2025, 2027, 2040]]) == pytest.approx(
        [0.6 * decay_t(2025), FLOW_T, 0.95 * decay_t(2040, last=2024)]
    )


def test_no_draw_recovers_less_than_the_flow(tmp_path):
    config = CONFIG | {"uncertainty": {"draws": 100}, "scenarios": scenario({"kind": "close"}), "report_year": 2020}
    out = pipeline(tmp_path, sites=[SITE], projects=[ENGINE | {"lfg_m3_per_h": 1400}], **config)
    rows = query(out, "FROM national_uncertainty WHERE quantity = 'ch4_recovered_t' AND year = 2020")
    assert list(rows["p2_5"]) == pytest.approx([1400 * T_PER_M3_PER_H] * 2)
