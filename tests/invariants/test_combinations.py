"""What must hold however cells, changes, meters, remainders, defaults, countries, measures and models combine."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.combinations import assert_same, in_cells, run_pipeline
from support.crossed import FEATURES, crossed
from support.helpers import cli, parquet_bytes, pipeline, query
from support.inventories import DEGRADABLE, MEASURES, Inventory, mixed, scaled, surveyed
from support.typed_sheets import save_sheets

from lfgpipe.cli.commands.diff import diff
from lfgpipe.core.columns import SITE_GROUPS
from lfgpipe.results.reading import Results
from lfgpipe.run.comparison_of_runs import Side

seeds = pytest.mark.parametrize("seed", [0, 1, 2])


@cache
def site_years(seed):
    return mixed(seed).site_years()


@seeds
def test_recovery_is_what_was_metered_and_never_above_generation(seed):
    rows, gas = site_years(seed), mixed(seed).gas
    assert (rows >= 0).all().all() and (rows["ch4_recovered_t"] <= rows["ch4_generated_t"] * (1 + 1e-12)).all()
    whole_years = gas[gas["month"].isna() & gas["lfg_m3_per_h"].notna()]
    both = rows.reset_index().merge(whole_years)
    assert len(both) > 200
    assert_allclose(both["ch4_recovered_t"], both["lfg_m3_per_h"] * 0.5 * 8760 * 0.7168e-3)


def test_a_series_as_sheets_with_years_across_changes_nothing(tmp_path):
    whole = crossed({"a": "depth_m", "b": "mcf"}, FEATURES)
    series = whole.config["national_waste"].astype(object).fillna("NE")
    (country,), years = set(series["country"]), ["country", "item", *series["year"]]
    sheets = {
        "waste": [years, [country, "Landfilled", *series["waste_t"] / 1000]],
        "cover": [years, [country, "oxidation_fraction (%)", *series["oxidation_fraction"] * 100]],
        "gas": [years, [country, "ch4_recovered_t", *series["ch4_recovered_t"]]],
    }
    entries = [{"file": save_sheets(tmp_path / "book.xlsx", **sheets), "sheet": name} for name in sheets]
    entries[0]["columns"] = {"waste_t": {"column": "Landfilled", "unit": "Gg"}}
    assert_same(whole.having(national_waste=entries).site_years(), whole.site_years())


@seeds
def test_splitting_a_site_into_cells_changes_nothing(seed):
    assert_same(in_cells(mixed(seed), [0.3, 0.7]).site_years(), site_years(seed))


@seeds
def test_splitting_a_site_into_successive_cells_changes_nothing(seed):
    whole = mixed(seed)
    whole = whole.only(whole.waste["site_id"]).having(scenarios={"s": {"measures": MEASURES[:2] + MEASURES[3:]}})
    years = pd.DataFrame({"year": range(2001, 2018)})
    waste = whole.sites[["site_id"]].merge(years, how="cross").assign(waste_t=lambda rows: rows["year"] * 50)
    cells = whole.sites[["site_id"]].merge(pd.DataFrame({"cell_id": ["old", "new"]}), how="cross")
    split = replace(whole, cells=cells, waste=waste.assign(cell_id=np.where(waste["year"] < 2009, "old", "new")))
    # epa_1990 spreads the waste of each cell evenly over that cell's life.
    assert_same(split.site_years(), replace(whole, waste=waste).site_years(), but=["epa_1990"])


@seeds
def test_splitting_a_site_into_sites_changes_nothing(seed):
    whole = mixed(seed)
    sites, waste, gas = (
        pd.concat(scaled(rows, s).assign(site_id=rows["site_id"] + end) for end, s in (("a", 0.3), ("b", 0.7)))
        for rows in (whole.sites, whole.waste, whole.gas)
    )
    rows = Inventory(sites, waste, gas, config=whole.config).site_years()
    summed = rows.rename(lambda site_id: site_id[:-1], level="site_id").groupby(rows.index.names).sum()
    assert_same(summed, site_years(seed))


@seeds
def test_a_country_s_sites_do_not_depend_on_the_other_countries_or_the_reported_years(seed):
    whole = mixed(seed)
    rows = (
        whole.only(whole.sites.query("country == 'MEX'")["site_id"])
        .having(years=(2015, 2032), report_year=2016)
        .site_years()
    )
    assert_same(rows, site_years(seed).loc[rows.index])


@pytest.mark.parametrize(
    ("seed", "defaults"),
    [
        (0, {"site_type": "unmanaged", "depth_m": 8, "growth_per_yr": 0.03, "fire": "yes", "between_records": "hold"}),
        (0, {"k_per_yr": 0.1, "l0_m3_per_t": 60, "mcf": 0.8, "oxidation_fraction": 0.15, "waste_category": "shredder"}),
        (1, {"collection_start_year": 2008, "destruction_efficiency": 0.9, "methane_fraction": 0.55, "area_ha": 20}),
        (
            2,
            {
                "bioreactor": "yes",
                "well_coverage_fraction": 0.7,
                "has_collection": "yes",
                "collection_start_year": 2002,
            },
        ),
    ],
)
@pytest.mark.parametrize("scope", ["everywhere", "country", "cells"])
def test_a_default_equals_the_same_value_typed_into_the_empty_cells(seed, defaults, scope):
    whole = mixed(seed, 12).having(countries={})
    sites = whole.sites.reindex(columns=whole.sites.columns.union(list(defaults), sort=False)).astype(object)
    inside = sites["country"].eq("USA") | (scope != "country")
    typed = sites.assign(**{name: sites[name].mask(inside & sites[name].isna(), v) for name, v in defaults.items()})
    config = {"countries": {"USA": {"defaults": defaults}}} if scope == "country" else {"defaults": defaults}
    by_default = (in_cells(whole, [0.5, 0.5]) if scope == "cells" else whole).having(**config)
    assert_same(by_default.site_years(), replace(whole, sites=typed).site_years())


@seeds
def test_neutral_measures_give_the_baseline(seed):
    inventory = mixed(seed)
    steady = {"growth_per_yr": 0, "annual_waste_year": 2017}
    measures = [
        {"kind": "collection", "efficiency": 0},
        {"kind": "cover", "oxidation_fraction": 0},
        {"kind": "diversion", "fraction": 0},
        {"kind": "upgrade", "where": {"site_type": "managed"}},
        {"kind": "growth", "growth_per_yr": 0, "where": steady},
        {"kind": "growth", "growth_per_yr": 0.02, "where": {"growth_per_yr": 0.02}},
        {"kind": "close", "where": {"close_year": {"max": 2020}}},
    ]
    scenarios = {"s": {"measures": [{"from_year": 2022} | measure for measure in measures]}}
    rows = in_cells(inventory, [0.2, 0.8]).having(scenarios=scenarios).site_years()
    assert_same(rows.loc["s"], rows.loc["baseline"])


@seeds
def test_diverting_all_degradable_waste_equals_closing(seed):
    everything = {"kind": "diversion", "fraction": 1, "components": DEGRADABLE}
    scenarios = {
        "divert": {"measures": [everything | {"from_year": 2010}]},
        "close": {"measures": [{"kind": "close", "from_year": 2010}]},
        "always": {"measures": [everything | {"from_year": 1900}]},
    }
    models = [
        *mixed(seed).config["models"],
        {"id": "epa_1992", "label": "deep", "parameters": {"form": "mass_and_depth"}},
    ]
    rows = mixed(seed).having(scenarios=scenarios, models=models).site_years()
    assert_same(rows.loc["divert"], rows.loc["close"])
    assert not rows.loc["always", "ch4_modelled_t"].any()


@pytest.mark.parametrize("component", ["food", "garden", "wood", "nappies", "sludge"])
def test_diverting_a_component_equals_waste_without_that_component(component):
    shares = dict.fromkeys((f"{name}_fraction" for name in (*DEGRADABLE, "rubber")), 0.07)
    whole = mixed(0, 6).having(recovery="efficiency", scenarios={})
    whole = replace(whole, sites=whole.sites.drop(columns=["l0_m3_per_t"]).assign(**shares))
    measure = {"kind": "diversion", "from_year": 1900, "fraction": 1, "components": [component]}
    models = ["ipcc_2006", "ipcc_2019", "ipcc_bulk", "ipcc_mass_balance", "mexico_v2", "tabasaran", "zero_order"]
    models += [{"id": "multiphase", "parameters": {"carbon_source": "composition"}}]
    models += [
        {"id": "landgem", "label": way, "parameters": {"l0_source": way}} for way in ("biodegradable", "dry_carbon")
    ]
    diverted = whole.having(models=models, scenarios={"s": {"measures": [measure]}}).site_years().loc["s"]
    without = replace(whole, sites=whole.sites.assign(**{f"{component}_fraction": 0})).having(models=models)
    assert_same(diverted, without.site_years().loc["baseline"])


def upgraded_and_managed(seed, count):
    """An inventory with a scenario that upgrades every site, and the same inventory with managed sites."""
    # An upgrade outranks the MCF of `changes`, which a site that is managed from the start would keep.
    inventory = mixed(seed, count).having(recovery="efficiency", scenarios={}, changes=[])
    inventory = replace(
        inventory, waste=inventory.waste.drop(columns="mcf"), sites=inventory.sites.assign(oxidation_fraction=None)
    )
    upgraded = inventory.having(scenarios={"s": {"measures": [{"kind": "upgrade", "from_year": 1970}]}})
    return upgraded, replace(inventory, sites=inventory.sites.assign(site_type="managed"))


@seeds
def test_a_site_upgraded_on_opening_equals_a_managed_one(seed):
    upgraded, managed = upgraded_and_managed(seed, 24)
    assert_same(upgraded.site_years().loc["s"], managed.site_years().loc["baseline"])


def ranges(out, scenario):
    rows = query(out, "FROM national_uncertainty WHERE scenario = ? ORDER BY ALL", scenario)
    return rows[["p2_5", "p50", "p97_5"]]


def test_a_site_upgraded_on_opening_has_the_range_and_category_of_a_managed_one(tmp_path):
    models = ["ipcc_2019", "mexico_v2", "ghgrp_hh1"]
    config = {"models": models, "uncertainty": {"draws": 100, "models": models}}
    upgraded, managed = (
        run_pipeline(tmp_path / str(i), each, **config) for i, each in enumerate(upgraded_and_managed(1, 10))
    )
    assert_allclose(ranges(upgraded, "s"), ranges(managed, "baseline"), rtol=1e-9)
    by_category = "SELECT country, model, year, ch4_emitted_t FROM category_totals WHERE scenario = ? AND sites > 0"
    by_category += " AND category = 'managed_anaerobic' ORDER BY ALL"
    pd.testing.assert_frame_equal(query(upgraded, by_category, "s"), query(managed, by_category, "baseline"))


def test_cells_change_no_range_and_no_category(tmp_path):
    models = ["ipcc_2019", "ghgrp_hh8", "calibrated"]
    config = {"models": models, "uncertainty": {"draws": 100, "models": models}}
    whole = run_pipeline(tmp_path / "whole", mixed(2, 10), **config)
    split = run_pipeline(tmp_path / "split", in_cells(mixed(2, 10), [0.4, 0.6]), **config)
    for scenario in ("baseline", "mixed"):
        assert_allclose(ranges(split, scenario), ranges(whole, scenario), rtol=1e-7)
    for table in ("category_totals", "category_activity"):
        pd.testing.assert_frame_equal(query(split, f"FROM {table}"), query(whole, f"FROM {table}"), rtol=1e-7)


def test_the_central_total_lies_inside_its_range_and_near_the_median(tmp_path):
    models = ["ipcc_2019", "landgem", "ghgrp_hh1", "ghgrp_hh8", "calibrated"]
    out = run_pipeline(tmp_path, mixed(1, 60), models=models, uncertainty={"draws": 300, "models": models})
    rows = query(
        out,
        "FROM national_uncertainty JOIN national_totals USING (scenario, country, model, year) "
        "WHERE quantity = 'ch4_emitted_t' AND year >= 2000",
    )
    assert rows["ch4_emitted_t"].between(rows["p2_5"], rows["p97_5"]).all()
    off = (rows["p50"] / rows["ch4_emitted_t"] - 1).abs()
    assert off.max() < 0.1 and off.median() < 0.02


@seeds
def test_waste_gives_the_same_gas_on_the_list_and_in_the_remainder(seed, tmp_path):
    whole = mixed(seed)
    plain = ["site_id", "country", "open_year", "close_year", "site_type", *SITE_GROUPS["Waste"]]
    sites = whole.sites.filter(dict.fromkeys(plain)).assign(country="KEN", site_type=["managed", "unmanaged_deep"] * 12)
    climate = {"temperature_c": 22, "precipitation_mm": 700, "pet_mm": 1200}
    whole = Inventory(sites, whole.waste.drop(columns="mcf"), whole.gas[:0], config=whole.config)
    whole = whole.having(defaults=climate | {"fire": True}, scenarios={"s": {"measures": MEASURES[:2] + MEASURES[3:4]}})
    listed = whole.project()
    series = listed.waste_history.merge(sites[["site_id", "site_type"]]).groupby(["year", "site_type"])["waste_t"].sum()
    series.unstack(fill_value=0).stack().rename("waste_t").to_csv(tmp_path / "series.csv")
    partly = (
        whole.only(sites["site_id"][:7])
        .having(national_waste=str(tmp_path / "series.csv"), earlier_waste="none")
        .project()
    )
    totals = [
        each.site_years.drop(columns="site_id").groupby(["scenario", "model", "year"]).sum()
        for each in (partly, listed)
    ]
    assert_same(*totals, but=["epa_1990"])


@pytest.mark.slow
def test_diff_on_equal_inputs_books_no_revised_data(tmp_path, capsys):
    inventory = mixed(0, 8).having(models="ipcc_2006", scenarios={}, data_year=None, report_year=2019, countries={})
    undated = inventory.sites.drop(columns=["annual_waste_year", "waste_in_place_year", "country", "region"])
    inventory = replace(inventory, sites=undated, gas=inventory.gas[:0]).having(country="USA")
    old = run_pipeline(tmp_path / "old", inventory)
    others = [
        {"report_year": 2024},
        {"country": "KEN"},
        {"ipcc_collection_efficiency": 0.5},
        {"changes": mixed(1).config["changes"]},
    ]
    for number, config in enumerate(others):
        diff(old, run_pipeline(tmp_path / str(number), inventory, **config), None, "ch4_emitted_t", None, None, True)
        outcome = json.loads(capsys.readouterr().out)
        years = pd.DataFrame(outcome["years"])
        assert not years["data_revised"].any() and years["method_changed"].any()
        assert outcome["method_changes"] == list(config)

    # With one site revised as well, only that site's change is data.
    revised = replace(
        inventory, waste=inventory.waste.assign(waste_t=inventory.waste["waste_t"] * (1 + (inventory.waste.index == 0)))
    )
    new = run_pipeline(tmp_path / "revised", revised, report_year=2024)
    sites = json.loads(cli("diff", old, new, "--json").stdout)["sites"]
    assert [site["site_id"] for site in sites if site["data_revised"]] == [inventory.waste["site_id"][0]]


@seeds
def test_reports_are_followed_with_projects_stand_ins_cells_and_measures(seed, tmp_path):
    whole = mixed(seed)
    reports = whole.sites[["site_id"]][::2].merge(pd.DataFrame({"year": [2011, 2012, 2016]}), how="cross")
    reports["ch4_emitted_t"] = np.random.default_rng(seed).uniform(0, 4000, len(reports))
    reports.rename(columns={"site_id": "reporting_id"}).to_csv(tmp_path / "reported_emissions", index=False)
    whole.sites[["site_id"]][::5].assign(status="operational", start_year=2009).to_csv(
        tmp_path / "projects", index=False
    )
    files = {name: str(tmp_path / name) for name in ("reported_emissions", "projects")}
    whole = whole.having(models=["reported", "ipcc_2019", "ghgrp_hh8"], stand_ins=True, **files)

    rows = whole.site_years()
    assert (rows >= 0).all().all()
    followed, base = (rows.loc["baseline", model] for model in ("reported", "ipcc_2019"))
    assert_allclose(
        followed.loc[pd.MultiIndex.from_frame(reports.iloc[:, :2]), "ch4_emitted_t"], reports["ch4_emitted_t"]
    )
    listed = whole.sites["site_id"]
    assert_allclose(followed.loc[listed, "ch4_recovered_t"], base.loc[listed, "ch4_recovered_t"], atol=1e-9)
    assert_same(in_cells(whole, [0.3, 0.7]).site_years(), rows)


@pytest.mark.parametrize("seed", [0, 1])
def test_long_wide_and_two_file_layouts_give_the_same_result(seed):
    sites, waste = surveyed(seed)
    wide = sites.merge(waste.pivot(index="site_id", columns="year", values="waste_t").rename(columns=str).reset_index())
    by_year = sites.merge(waste).sample(frac=1, random_state=seed)
    as_rates = by_year.rename(columns={"year": "annual_waste_year", "waste_t": "annual_waste_t"})
    forms = [(sites, waste), (wide, waste[:0]), (by_year, waste[:0]), (as_rates, waste[:0])]
    config = {"models": ["ipcc_2006"], "years": (1990, 2045)}
    two_files, *others = (Inventory(*form, waste[:0], config=config).site_years() for form in forms)
    assert two_files.xs(2005, level="year")["ch4_generated_t"].gt(0).sum() > len(sites) / 2
    for other in others:
        assert_same(other, two_files)


@seeds
def test_national_totals_equal_the_series_with_a_list_streams_cells_and_measures(seed):
    """The country's waste and recovery are the series', whatever is listed and however it is divided."""
    whole = mixed(seed, 12).having(models=["ipcc_2019", "ghgrp_hh8", "mexico_v2"], stand_ins=True)
    shares = {"managed_fraction": [0.1, 0.6], "unmanaged_deep_fraction": [0.9, 0.4], "oxidation_fraction": [0, 0.1]}
    municipal = pd.DataFrame({"year": [2000, 2020], "waste_t": [3e6, 5e6], "ch4_recovered_t": [2e4, 6e4]} | shares)
    sludge = pd.DataFrame({"year": [2000, 2020], "stream": "sludge", "waste_t": 1e6})
    series = pd.concat([municipal, sludge]).merge(pd.DataFrame({"country": ["USA", "MEX", "PHL", "KEN"]}), how="cross")
    zones = {"KEN": {"climate_zones": "people"}}
    whole = whole.having(national_waste=series, earlier_waste="fill", countries=whole.config["countries"] | zones)

    result = whole.project()
    waste = result.waste_history.merge(result.sites[["site_id", "country"]]).groupby(["year", "country"])["waste_t"]
    assert_allclose(waste.sum()[2010], 5e6)
    rows = result.site_years.merge(result.sites[["site_id", "country"]])
    headline = rows.query("scenario == 'baseline' and model == 'ipcc_2019' and year == 2010")
    assert_allclose(headline.groupby("country")["ch4_recovered_t"].sum(), 4e4)
    assert (rows.filter(like="_t") >= 0).all().all()
    by_site = result.site_years.set_index(["scenario", "model", "site_id", "year"]).sort_index()
    assert_same(in_cells(whole, [0.3, 0.7]).site_years(), by_site)


def test_observed_emissions_change_no_other_table_and_are_compared_with_site_years(tmp_path):
    whole = mixed(0).having(stand_ins=True, models=["ipcc_2019", "ghgrp_hh8"], uncertainty={"draws": 100})
    whole = in_cells(whole, [0.3, 0.7])
    observed = whole.sites[["site_id"]][::2].assign(year=2016, ch4_kg_per_h=100)
    without = run_pipeline(tmp_path / "without", whole)
    config = json.loads(json.dumps(whole.config))
    beyond = observed.assign(year=2120, source="far beyond the reported years")
    out = pipeline(tmp_path / "with", **whole.tables(), observed_emissions=pd.concat([observed, beyond]), **config)

    before, after = parquet_bytes(without), parquet_bytes(out)
    changed = {Path(name).stem for name in before.keys() | after.keys() if before.get(name) != after.get(name)}
    assert {name for name in changed if not name.startswith("observed_")} == {"problems", "run"}
    both = query(
        out,
        "SELECT o.ch4_emitted_t AS compared, s.ch4_emitted_t AS stored FROM observed_comparison o JOIN site_years s "
        "USING (site_id, model) WHERE scenario = 'baseline' AND s.year = 2016 AND from_year = 2016",
    )
    assert len(both) == 2 * len(observed)
    assert_allclose(both["compared"], both["stored"])
    with Results(without) as old, Results(out) as new:
        one, other = (Side.of(results, None, "ch4_emitted_t", [2016]) for results in (old, new))
        assert one.data() == other.data() and one.method() == other.method()
