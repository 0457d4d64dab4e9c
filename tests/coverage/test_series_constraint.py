"""The sites and the remainder together reproduce what a national series states, under every model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import spreadsheet
from support.helpers import codes, pipeline, query
from support.national import national, total, waste

import lfgpipe

YEARS = np.arange(1950, 2041)
MIX = {"food_fraction": 0.5, "paper_fraction": 0.2}
CONFIG = {
    "country": "ITA",
    "years": (1990, 2040),
    "report_year": 2020,
    "defaults": {"climate_zone": "temperate_wet"} | MIX,
}
MODELS = ["ipcc_2006", "landgem_caa", "ghgrp_hh8", "multiphase", "ipcc_mass_balance"]
SERIES = {"year": [1950, 2020], "waste_t": 1e6}
SITE = {"site_id": "A", "site_type": "managed", "open_year": 1990, "annual_waste_t": 4e5, "annual_waste_year": 2020}
HALF_DUMPS = {"managed_fraction": 0.5, "unmanaged_deep_fraction": 0.5}
# What 1 Mt a year of that mix generates since 1950 with a methane correction factor of 1, by the IPCC's spreadsheet
GENERATED_T = spreadsheet.generated(pd.DataFrame({"food": 5e5, "paper": 2e5}, YEARS), 1, "temperate_wet").sum(axis=1)


def run(series, *sites, **config):
    rows = series if isinstance(series, pd.DataFrame) else pd.DataFrame(SERIES | series)
    return national(rows, pd.DataFrame(sites) if sites else None, **CONFIG | config)


def by_model(result, quantity):
    return result.site_years.pivot_table(quantity, "year", "model", "sum")


def of_site(result, site_id, quantity):
    return result.site_years.query("site_id == @site_id").groupby("year")[quantity].sum()


def message_of(result, code):
    return " ".join(result.problems.query("code == @code")["message"])


def test_a_sites_extrapolated_years_give_way_to_the_series():
    series = {"year": [1950, 1990, 2020], "waste_t": [1e5, 3e5, 1e6], "managed_fraction": [0, 0.1, 0.6]}
    series["unmanaged_shallow_fraction"] = [1, 0.9, 0.4]
    listed = run(series, SITE | {"annual_waste_t": 6e5})
    assert waste(listed)[1990] == pytest.approx(3e5)
    assert listed.waste_history.query("site_id == 'A' and year == 1990")["waste_t"].item() == pytest.approx(3e4)
    assert_allclose(total(listed), total(run(series)))
    assert "estimates_gave_way" in codes(listed) and not codes(listed) & {"series_below_sites", "type_below_sites"}


@pytest.mark.parametrize("given", ["records", "waste in place"])
def test_records_and_waste_in_place_stay_and_the_warning_gives_the_tonnes(given):
    records = pd.DataFrame({"site_id": "A", "year": range(1990, 2021), "waste_t": 1.5e6})
    site = SITE | {"annual_waste_t": 1.5e6} | ({} if given == "records" else {"waste_in_place_t": 31 * 1.5e6})
    result = run(
        {"managed_fraction": 1}, site | {"waste_in_place_year": 2020}, waste=records if given == "records" else None
    )
    assert_allclose(waste(result)[[1989, 1990, 2020]], [1e6, 1.5e6, 1.5e6])
    assert "1,500,000 t, and the series 1,000,000 t" in message_of(result, "series_below_sites")


def test_the_default_series_never_overrules_a_site():
    result = national("ipcc", pd.DataFrame([SITE | {"annual_waste_t": 9e7}]))
    assert_allclose(waste(result)[[1990, 2020]], 9e7)


def test_a_dump_of_unknown_depth_is_part_of_the_series_dumps():
    result = run(HALF_DUMPS, SITE | {"site_type": "unmanaged"})
    assert result.waste_history.query("year == 2000").set_index("site_id")["waste_t"].to_dict() == pytest.approx(
        {"A": 4e5, "remainder:ITA:managed": 5e5, "remainder:ITA:unmanaged_deep": 1e5}
    )


def test_a_default_site_type_leaves_stated_uncategorised_waste_alone():
    defaults = CONFIG["defaults"] | {"site_type": "managed"}
    site = SITE | {"site_type": None, "annual_waste_t": 1e5}
    stated = run({"managed_fraction": 0.6, "uncategorised_fraction": 0.4}, site, defaults=defaults)
    assert total(stated)[2020] == pytest.approx(GENERATED_T[2020] * (0.6 * 0.9 + 0.4 * 0.6))
    assert total(run({}, site, defaults=defaults))[2020] == pytest.approx(GENERATED_T[2020] * 0.9)


@pytest.mark.parametrize("own", [{}, {"mcf": 1}])
def test_a_listed_site_keeps_the_national_methane_correction_factor(own):
    result = run({"managed_fraction": 0.5, "unmanaged_shallow_fraction": 0.5, "mcf": 0.7}, SITE | own)
    assert_allclose(total(result, "ch4_generated_t"), 0.7 * GENERATED_T.loc[1990:])


def test_the_remainder_makes_up_the_national_composition():
    result = run(
        {"managed_fraction": 1} | MIX,
        SITE | {"food_fraction": 0.8, "paper_fraction": 0.1},
        defaults={"climate_zone": "temperate_wet"},
    )
    assert_allclose(total(result, "ch4_generated_t"), GENERATED_T.loc[1990:])


def test_the_remainder_makes_up_the_national_oxidation_under_every_model():
    site = SITE | {"oxidation_fraction": 0.3, "collection_start_year": 2000, "collection_efficiency": 0.5}
    result = run({"managed_fraction": 1, "oxidation_fraction": 0.15}, site, models=MODELS)
    uncollected_t = by_model(result, "ch4_generated_t") - by_model(result, "ch4_recovered_t")
    assert_allclose(by_model(result, "ch4_oxidised_t"), 0.15 * uncollected_t)


def test_a_mean_that_cannot_be_made_up_is_a_warning_with_both_figures():
    result = run({"managed_fraction": 1, "mcf": 0.5}, SITE | {"annual_waste_t": 9e5, "mcf": 1})
    assert "the mean is 0.9, and the series says 0.5" in message_of(result, "factor_not_met")


SYSTEMS = {
    "no data": {},
    "a default efficiency": {"collection_start_year": 2000},
    "an unknown start": {"has_collection": "yes"},
    "a low efficiency": {"collection_start_year": 2000, "collection_efficiency": 0.1},
    "a high efficiency": {"collection_start_year": 2000, "collection_efficiency": 0.9},
    "no system": {"has_collection": "no"},
}


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("recovery", ["metered", "efficiency"])
def test_the_stated_recovery_is_met_under_every_model(system, recovery):
    series = {"year": [1950, 2005, 2020], "ch4_flared_t": [None, 2000, 8000]} | HALF_DUMPS
    metered = SITE | {"site_id": "B", "annual_waste_t": 5e4}
    gas = pd.DataFrame({"site_id": "B", "year": [2012], "lfg_m3_per_h": 100})
    result = run(series, SITE | SYSTEMS[system], metered, gas=gas, models=MODELS, recovery=recovery)
    recovered_t = by_model(result, "ch4_recovered_t").loc[2005:2020]
    assert_allclose(recovered_t, np.linspace(2000, 8000, 16)[:, None] * np.ones(len(MODELS)))
    assert (result.site_years["ch4_emitted_t"] >= 0).all()


@pytest.mark.parametrize("by_type", [False, True])
def test_an_unmetered_system_takes_the_recovery_before_the_dumps(tmp_path, by_type):
    rows = [{"year": 1950}, {"year": 2019, "ch4_for_energy_t": 0}, {"year": 2020, "ch4_for_energy_t": 15_000}]
    if by_type:
        dumps = [{"year": year, "site_type": "unmanaged_deep", "waste_t": 5e5} for year in (1950, 2020)]
        series = [row | {"site_type": "managed", "waste_t": 5e5} for row in rows] + dumps
    else:
        series = [row | {"waste_t": 1e6} | HALF_DUMPS for row in rows]
    site = SITE | {"open_year": 1950, "annual_waste_t": 5e5, "collection_start_year": 2020}
    out = pipeline(
        tmp_path, national_waste=series, sites=[site], models="ipcc_2006", **CONFIG | {"years": [2015, 2025]}
    )
    found = query(out, "FROM category_totals NATURAL JOIN category_activity WHERE year = 2020").set_index("category")
    managed_t = GENERATED_T[2020] / 2
    assert_allclose(
        found["ch4_emitted_t"][["managed_anaerobic", "unmanaged_deep"]], [(managed_t - 15_000) * 0.9, managed_t * 0.8]
    )
    assert_allclose(found.loc["managed_anaerobic", ["ch4_for_energy_t", "ch4_flared_t"]].astype(float), [15_000, 0])


def test_a_model_that_generates_too_little_is_raised_at_the_gas_system():
    systems = SITE | {"open_year": 1950, "annual_waste_t": 1e5, "collection_start_year": 2000}
    others = SITE | {"site_id": "B", "open_year": 1950, "annual_waste_t": 9e5, "has_collection": "no"}
    result = run({"managed_fraction": 1, "ch4_flared_t": [None, 8000]}, systems, others)
    assert (
        of_site(result, "A", "ch4_generated_t")[2020]
        == of_site(result, "A", "ch4_recovered_t")[2020]
        == pytest.approx(8000)
    )
    assert "recovery_above_generation" in codes(result)


def test_readings_above_the_series_are_kept_with_a_warning():
    gas = pd.DataFrame({"site_id": "A", "year": [2020], "lfg_m3_per_h": 1000})
    result = run({"managed_fraction": 1, "ch4_flared_t": [None, 1000]}, SITE, gas=gas)
    metered_t = 1000 * 8760 * 0.5 * 0.7168e-3
    assert total(result, "ch4_recovered_t")[2020] == pytest.approx(metered_t)
    assert f"{metered_t:,.0f} t, and the series 1,000 t" in message_of(result, "recovery_below_sites")


def test_a_projects_flow_is_kept_while_an_estimated_efficiency_gives_way():
    projects = pd.DataFrame([{"site_id": "A", "status": "operational", "start_year": 2010, "lfg_m3_per_h": 800}])
    other = SITE | {"site_id": "B", "collection_start_year": 2000, "collection_efficiency": 0.5}
    result = run({"managed_fraction": 1, "ch4_recovered_t": [None, 3000]}, SITE, other, projects=projects)
    assert of_site(result, "A", "ch4_recovered_t")[2020] == pytest.approx(800 * 8760 * 0.5 * 0.7168e-3)
    assert total(result, "ch4_recovered_t")[2020] == pytest.approx(3000)


def test_each_site_type_keeps_its_share_of_recovery_when_a_listed_site_closes():
    site = SITE | {
        "annual_waste_t": 6e5,
        "close_year": 2021,
        "collection_start_year": 2000,
        "collection_efficiency": 0.7,
    }
    result = run({"managed_fraction": 1, "ch4_recovered_t": [None, 21_000]}, site, models=MODELS[:2])
    assert by_model(result, "ch4_recovered_t").at[2040, "ipcc_2006"] == pytest.approx(
        21_000 * GENERATED_T[2040] / GENERATED_T[2020]
    )
    share = (by_model(result, "ch4_recovered_t") / by_model(result, "ch4_generated_t")).loc[2020:]
    assert_allclose(share, share.iloc[[0] * len(share)])
    assert "recovery_carried_forward" not in codes(result)


def test_recovery_that_is_carried_into_the_report_year_is_warned_of():
    result = run({"year": [1950, 2012, 2020], "managed_fraction": 1, "ch4_flared_t": [None, 10_000, None]})
    carried_t = 10_000 * GENERATED_T[2020] / GENERATED_T[2012]
    assert f"{carried_t:,.0f} t in 2020" in message_of(result, "recovery_carried_forward")


def test_each_recovery_column_follows_its_own_line():
    flared_t = [None, *(8000 if year % 5 == 0 else None for year in range(2010, 2021))]
    series = {"year": [1950, *range(2010, 2021)], "ch4_flared_t": flared_t, "ch4_for_energy_t": [None, *[6000] * 11]}
    result = run(series | {"managed_fraction": 1})
    assert_allclose(total(result, "ch4_recovered_t").loc[2010:2020], 14_000)
    assert total(result)[2017] == pytest.approx((GENERATED_T[2017] - 14_000) * 0.9)


def test_each_streams_recovery_follows_its_own_line():
    municipal = {"year": [1950, 2010, 2020], "stream": "municipal", "ch4_flared_t": [None, 4000, 6000]}
    industrial = {"year": [1950, 2012, 2016], "stream": "industrial", "ch4_flared_t": [None, 100, 500]}
    result = run(pd.concat([pd.DataFrame(each) for each in (municipal, industrial)]).assign(waste_t=1e6))
    assert_allclose(total(result, "ch4_recovered_t")[[2011, 2012, 2014, 2020]], [4200, 4500, 5100, 6500])


def test_a_tiny_site_changes_neither_the_early_years_nor_the_climate():
    series = pd.DataFrame({"year": [2000, 2020], "waste_t": 1e7, "managed_fraction": 1})
    site = pd.DataFrame([SITE | {"annual_waste_t": 1e4, "latitude": -12.05, "longitude": -77.05}])
    alone, listed = (
        lfgpipe.project(each, national_waste=series, country="PER", models="ipcc_2006") for each in (None, site)
    )
    assert_allclose(waste(listed), waste(alone))
    assert total(listed)[2020] == pytest.approx(total(alone)[2020], rel=0.001)


def test_a_region_inherits_the_site_types_of_its_country():
    rows = pd.concat([pd.DataFrame(SERIES | HALF_DUMPS), pd.DataFrame(SERIES | {"region": "North", "waste_t": 7e5})])
    assert_allclose(total(run(rows)), total(run(HALF_DUMPS)))
