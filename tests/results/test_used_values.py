"""`parameters` shows what was used and nothing else, and `problems` names each input that was not."""

import re
from math import exp

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, cli, one, pipeline
from support.inventories import mixed
from support.recomputed import QUANTITIES, recomputed

import lfgpipe
from lfgpipe.core.columns import SITE_GROUPS, SITES
from lfgpipe.models import MODELS

OPEN = {"open_year": 1990, "annual_waste_t": 1000, "annual_waste_year": 2020}
HISTORY = {*OPEN, "growth_per_yr", "past_growth_per_yr"}
BALANCE = {"site_type", "oxidation_fraction", "destruction_efficiency", "methane_fraction", "collection_efficiency"}
ZONE = {"climate_zone", "temperature_c", "precipitation_mm", "pet_mm"}


@pytest.mark.parametrize(
    ("model", "columns", "names"),
    [
        (
            "ghgrp_hh1",
            {"depth_m": 9, "k_per_yr": 0.3},
            {"precipitation_mm", "k_per_yr", "doc", "docf", "mcf", "first_waste_year"},
        ),
        ("landgem", {"k_per_yr": 0.3}, {"k_per_yr", "l0_m3_per_t"}),
        ("scholl_canyon", {"half_life_yr": 7, "l0_m3_per_t": 50}, {"half_life_yr", "k_per_yr", "l0_m3_per_t"}),
        ("scholl_canyon", {"l0_m3_per_t": 50}, {*ZONE, "k_per_yr", "l0_m3_per_t"}),
        ("scholl_canyon", {"l0_m3_per_t": 50, "temperature_c": 25}, {*ZONE - {"pet_mm"}, "k_per_yr", "l0_m3_per_t"}),
        (
            "scholl_canyon",
            {"l0_m3_per_t": 50, "climate_zone": "temperate_wet"},
            {"climate_zone", "k_per_yr", "l0_m3_per_t"},
        ),
        (
            "ipcc_mass_balance",
            {"site_type": "unmanaged", "depth_m": 9},
            {"depth_m", "mcf", "doc", "docf", "food_fraction", "paper_fraction"},
        ),
    ],
)
def test_parameters_lists_only_the_values_that_were_used(model, columns, names):
    assert sorted(one(model, **OPEN | columns).parameters["parameter"]) == sorted(names | HISTORY | BALANCE)


def test_the_site_command_shows_a_climate_zone_by_name_where_the_model_uses_it(tmp_path):
    site = {"site_id": "s", "country": "USA", "latitude": 33.4, "longitude": -112} | OPEN
    out = pipeline(tmp_path, sites=[site], models=["ghgrp_hh1", "ipcc_bulk", "mexico_v2"])
    assert not re.search("mexico_region|food_fraction|climate_zone", cli("site", "s", "--out", out).stdout)
    assert re.search(r"climate_zone +tropical_dry", cli("site", "s", "--out", out, "--model", "ipcc_bulk").stdout)


@pytest.mark.parametrize("model", ["ghgrp_hh1", "ghgrp_hh8", "ipcc_2006", "ipcc_2019", "ipcc_bulk", "mexico_v2"])
def test_a_site_can_be_recomputed_from_its_parameters(model):
    inventory = mixed(5).having(models=model, scenarios={})
    inventory.gas = inventory.gas.drop(columns="month")
    result = inventory.project()
    assert (result.parameters["name"] == "ch4_added_t").any()
    by_hand = recomputed(result.parameters, result, last_year=2045)
    for site_id, rows in result.site_years.query("year >= 2000").groupby("site_id"):
        expected = [by_hand[site_id, model, year] for year in rows["year"]]
        assert_allclose(rows[QUANTITIES], expected, atol=1e-9, err_msg=site_id)


def two_values(column):
    """Far enough apart to cross any threshold."""
    special = {
        "open_year": (1980, 1995),
        "close_year": (2022, 2035),
        "collection_start_year": (2001, 2008),
        "collection_end_year": (2025, 2035),
        "waste_in_place_t": (4e6, 9e6),
        "annual_waste_t": (1e4, 2e5),
        "design_capacity_t": (2.5e6, 3e6),
        "temperature_c": (5, 28),
        "precipitation_mm": (200, 2500),
        "pet_mm": (100, 2000),
        "depth_m": (3, 20),
        "area_ha": (1, 500),
        "mexico_region": (1, 5),
        "wells": (5, 500),
        "collection_capacity_m3_per_h": (100, 20_000),
        "recirculated_leachate_mm": (1, 2000),
        "l0_m3_per_t": (30, 150),
        "daily_cover_fraction": (0.2, None),  # subpart HH asks only whether the rest is under daily cover
    }
    if column.name in special:
        return special[column.name]
    if column.choices:
        return column.choices[0], column.choices[-1]
    return {"flag": ("yes", "no"), "year": (2011, 2016)}.get(column.kind, (0.2, 0.45))


SHOWN_ELSEWHERE = {
    *SITE_GROUPS["Identity"],
    "site_type",
    "co_disposal",
    "nmoc_ppmv",
    "methane_fraction",
    "flared_fraction",
}
TRIED = [column for name, column in SITES.items() if name not in SHOWN_ELSEWHERE]
CLIMATE = {"temperature_c": 12, "precipitation_mm": 900, "pet_mm": 700}
ANSWERED = {"compacted": "no", "focused_tipping": "yes", "leachate_seeps": "yes", "leachate_only_after_rain": "no"}
ANSWERED |= {"depth_m": 8, "liner_fraction": 0.3, "well_coverage_fraction": 0.9, "final_cover_fraction": 0.3}
SETTINGS = {
    "a dump": ({"site_type": "unmanaged"}, False),
    "a system with answers": (ANSWERED | {"site_type": "managed", "collection_start_year": 2005, "fire": "yes"}, False),
    "a metered site": ({"site_type": "managed", "has_collection": "yes"}, True),
}


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if not model.follows_reports])
def test_every_site_column_changes_the_result_or_is_reported_as_unused(model):
    """Two sites differ in each column. What else they are is set by the config, so that no other site gives it."""
    defaults, is_metered = list(SETTINGS.values())[list(MODELS).index(model) % len(SETTINGS)]
    rows = [
        {"site_id": f"{column.name} {i}", column.name: value}
        | ({"recirculation_year": 2012} if column.name == "recirculation_k_per_yr" else {})
        for column in TRIED
        for i, value in enumerate(two_values(column))
    ]
    sites = pd.DataFrame(rows).astype(object)
    years = pd.DataFrame({"year": [2000, 2004, 2009], "waste_t": [5e4, 1e5, 1.2e5]})
    gas = sites[["site_id"]].assign(year=2015, lfg_m3_per_h=100) if is_metered else None
    # A column that a site gives for the sake of another would hide whether it is reported itself.
    apart = sites["site_id"].str.startswith(("recirculation_k", *(f"{n}" for n in SITE_GROUPS["Composition"])))
    for chosen in (sites[~apart], sites[apart]):
        result = lfgpipe.project(
            chosen.dropna(axis=1, how="all"),
            waste=chosen[["site_id"]].merge(years, how="cross"),
            gas=gas if gas is None else gas.loc[chosen.index],
            models=model,
            country="USA",
            defaults=CLIMATE | defaults,
            data_year=2020,
            years=(1975, 2040),
        )
        unused = ["input_not_used", "override_not_used", "stream_as_municipal"]
        problems = result.problems[result.problems["code"].isin(unused)]
        reported = set(problems.loc[~problems["message"].str.startswith("The default"), "column"])
        emitted = result.site_years.pivot(index="year", columns="site_id", values="ch4_emitted_t")
        for name in {site_id[:-2] for site_id in chosen["site_id"]}:
            changes = not np.allclose(emitted[f"{name} 0"], emitted[f"{name} 1"], rtol=1e-9)
            # The Philippines manual asks only whether there are fires, which any description of them answers.
            changes |= model == "philippines" and name in ("fire_severity", "fire_area_fraction")
            assert changes or name in reported, f"{name} neither changes the result nor is reported"
            everywhere = problems["message"].str.contains(f"{name} plays no part.* 2 of the 2 sites|not take {name},")
            assert not (changes and everywhere.any()), f"{name} is reported as unused, but changes the result"


@pytest.mark.parametrize(
    ("model", "arguments", "column"),
    [
        ("ipcc_2006", {"config": {"changes": [{"from_year": 2000, "values": {"k_per_yr": 0.3}}]}}, "k_per_yr"),
        ("landgem", {"config": {"changes": [{"from_year": 2000, "values": {"mcf": 0.3}}]}}, "mcf"),
        ("ipcc_2006", {"config": {"changes": [{"from_year": 2000, "values": {"food_fraction": 1}}]}}, "food_fraction"),
        (
            "ipcc_2006",
            {"close_year": 2020, "config": {"changes": [{"from_year": 2030, "values": {"mcf": 0.3}}]}},
            "mcf",
        ),
        ("ipcc_bulk", {"parameters": {"k_per_yr": 0.1}, "config": {"defaults": {"k_per_yr": 0.2}}}, "k_per_yr"),
        ("ipcc_bulk", {"parameters": {"k_per_yr": 0.1}, "k_per_yr": 0.2}, "k_per_yr"),
        ("ipcc_bulk", {"parameters": {"k_source": "rain"}, "k_per_yr": 0.2}, "k_source"),
        ("landgem", {"parameters": {"water_content": 0.4}}, "water_content"),
        ("landgem", {"parameters": {"collection_efficiency": 0.4}}, "collection_efficiency"),
        (
            "landgem",
            {"gas": {"year": [2010], "lfg_m3_per_h": 1, "collection_efficiency": 0.5}},
            "collection_efficiency",
        ),
    ],
)
def test_a_setting_without_effect_is_reported_as_unused(model, arguments, column):
    problems = one(model, **OPEN | arguments).problems
    code = "override_not_used" if column in ("k_per_yr", "mcf") else "_not_used"
    assert column in set(problems.loc[problems["code"].str.endswith(code), "column"])


def test_a_setting_with_an_effect_is_not_reported_as_unused():
    changes = [{"from_year": 2000, "values": {"mcf": 0.3}}]
    parameters = {"k_source": "rain", "docf": 0.6, "collection_efficiency": 0.5, "oxidation_fraction": 0.2}
    config = {"changes": changes, "defaults": {"collection_start_year": 2000, "growth_per_yr": 0.01}}
    problems = one("ipcc_bulk", parameters=parameters, config=config, **OPEN).problems
    assert set(problems.loc[problems["code"].str.endswith("_not_used"), "column"]) == {"temperature_c", "pet_mm"}


def test_each_efficiency_and_reading_is_listed_with_its_year():
    gas = {"year": [2005, 2010, 2015], "collection_efficiency": [0.4, 0.6, None], "lfg_m3_per_h": [None, None, 1]}
    result = one("ghgrp_hh1", gas=gas, collection_start_year=2000, collection_efficiency=0.3, close_year=2030, **OPEN)
    values = result.parameters.set_index("parameter")["value"]
    metered_t, generated_t = 0.5 * 8760 * 0.7168e-3, 1000 * 0.2 / 3 * (1 - exp(-0.038 * 25))
    assert values.filter(regex="^collection_efficiency|^ch4_|^close_year").to_dict() == pytest.approx(
        {
            "close_year": 2030,
            "collection_efficiency": 0.3,
            "collection_efficiency [from 2005]": 0.4,
            "collection_efficiency [from 2010]": 0.6,
            "collection_efficiency [from 2015]": metered_t / generated_t,
            "ch4_metered_t [2015]": metered_t,
        }
    )


def test_an_unused_input_is_counted_among_the_sites_that_give_it():
    own = [
        {"k_per_yr": 0.1, "l0_m3_per_t": 50, "depth_m": 9, "has_collection": "yes"},
        {"mcf": 0.5, "depth_m": 9, "has_collection": "no"},
        {"site_type": "unmanaged", "depth_m": 9, "has_collection": "yes", "collection_start_year": 2000},
        {"annual_waste_year": 1990},
    ]
    sites = pd.DataFrame([SITE | OPEN | columns for columns in own]).assign(site_id=list("abcd"))
    result = lfgpipe.project(sites, models="ipcc_bulk", defaults={"flared_fraction": 0.5})
    unused = result.problems.query("code.str.endswith('_not_used')").set_index("column")["message"]
    assert "at 1 of the 3 sites" in unused["has_collection"]
    assert "at 1 of the 4 sites" in unused["food_fraction"]
    assert not {"k_per_yr", "mcf", "flared_fraction"} & set(unused.index)
    assert set(result.parameters.query("parameter == 'past_growth_per_yr'")["site_id"]) == set("abc")


def test_a_component_that_a_later_period_lacks_is_listed_as_zero():
    waste = pd.DataFrame({"site_id": "s", "year": [2000, 2001], "waste_t": 1e5, "food_fraction": 0.5})
    sites = pd.DataFrame([SITE | {"site_id": "s"}])
    used = lfgpipe.project(sites, waste=waste.assign(paper_fraction=[0.2, 0]), models="ipcc_2006").parameters
    paper = used[used["name"].isin(["paper_fraction", "doc_paper"])].set_index(["name", "year"])["value"]
    assert paper.unstack()[[2000, 2001]].to_numpy() == pytest.approx(np.array([[0.2 * 0.4, 0], [0.2, 0]]))
