"""The Monte Carlo simulation against cases with a closed form."""

import numpy as np
import pandas as pd
from helpers import ROOT, SITE, from_scratch, parquet_bytes, pipeline, query, random_sites, run, write
from numpy.testing import assert_allclose

from lfgpipe.analysis import draws
from lfgpipe.config.load import load
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved

Z = 1.959964
ALIKE = SITE | {"open_year": 2000, "close_year": 2000, "annual_waste_t": 1000, "annual_waste_year": 2000}


def only(folder, *ranges):
    """A table of ranges in which nothing else is uncertain."""
    table = pd.read_csv(ROOT / "data" / "parameters" / "uncertainty.csv").assign(low=1.0, high=1.0)
    for name, scope, low, high in ranges:
        table.loc[(table["input"] == name) & (table["scope"] == scope), ["low", "high"]] = low, high
    table.to_csv(folder / "ranges.csv", index=False)
    return {"uncertainty": "ranges.csv"}


def alike(folder, count, *ranges, model="ipcc_bulk", columns=None, **config):
    sites = pd.DataFrame([ALIKE | (columns or {})] * count).assign(site_id=range(count))
    settings = {"years": [2000, 2030], "report_year": 2010, "uncertainty": {"draws": 4000, "trend": [2010, 2020]}}
    return pipeline(folder, sites=sites, models=model, tables=only(folder, *ranges), **settings | config)


def relative_range(out, table="national", year=2010, quantity="ch4_emitted_t"):
    where = f"WHERE year = {year} AND scenario = 'baseline'"
    central = query(out, f"FROM {'site_years' if table == 'site' else 'national_totals'} {where}")[quantity][0]
    return (
        query(out, f"SELECT p2_5, p50, p97_5 FROM {table}_uncertainty {where} AND quantity = '{quantity}'").mean()
        / central
    )


def test_shared_errors_do_not_average_away(tmp_path):
    """Drawn site by site, the range of 100 sites would be a tenth as wide."""
    out = alike(tmp_path, 100, ("doc", "shared", 1 / 1.5, 1.5), ("docf", "shared", 1 / 1.2, 1.2))
    logs = np.log([1.5, 1.2])
    width = np.exp(np.hypot(*logs))
    for table, quantity in (
        ("national", "ch4_emitted_t"),
        ("national", "co2e_t"),
        ("regional", "ch4_emitted_t"),
        ("site", "ch4_emitted_t"),
    ):
        assert_allclose(relative_range(out, table, quantity=quantity), [1 / width, 1, width], rtol=0.03)
    shares = query(out, "FROM uncertainty_inputs WHERE rank <= 2")
    assert list(shares["input"]) == ["doc", "docf"]
    assert_allclose(shares["variance_fraction"], logs**2 / (logs**2).sum(), atol=0.04)
    # A factor that is the same in both years cancels in the trend.
    trend = query(out, "SELECT p2_5, p97_5 FROM trend_uncertainty WHERE quantity LIKE '%fraction'")
    assert_allclose(trend, np.expm1(-0.9), rtol=1e-9)


def test_site_errors_average_away(tmp_path):
    out = alike(tmp_path, 100, ("potential", "site", 1 / 1.5, 1.5))
    variance = (np.log(1.5) / Z) ** 2
    mean, sd = np.exp(variance / 2), np.sqrt(np.expm1(variance) * np.exp(variance) / 100)
    assert_allclose(relative_range(out), [mean - Z * sd, mean, mean + Z * sd], rtol=0.004)
    assert_allclose(relative_range(out, "site"), [1 / 1.5, 1, 1.5], rtol=0.01)
    assert_allclose(query(out, "FROM uncertainty_sites")["variance_fraction"], 0.01, rtol=0.2)


def test_an_error_in_k_runs_through_the_decay(tmp_path):
    out = alike(tmp_path, 1, ("k", "shared", 1 / 1.3, 1.3))
    gas = [np.exp(-k * 29) - np.exp(-k * 30) for k in (0.09 * 1.3, 0.09, 0.09 / 1.3)]
    assert_allclose(relative_range(out, year=2030), np.array(gas) / gas[1], rtol=0.03)


def test_generation_inferred_from_a_meter_errs_against_the_efficiency(tmp_path):
    gas = [{"site_id": 0, "year": 2010, "lfg_m3_per_h": 1}]
    out = alike(tmp_path, 1, ("collection_efficiency", "shared", 0.8, 1.125), model="ghgrp_hh8", gas=gas)
    assert_allclose(relative_range(out, quantity="ch4_generated_t"), [1 / 1.125, 1, 1 / 0.8], rtol=0.015)
    assert_allclose(relative_range(out, quantity="ch4_recovered_t"), 1)


def test_with_no_errors_every_scenario_gives_its_central_value(tmp_path):
    measures = [
        {"kind": "diversion", "from_year": 2005, "fraction": 0.5},
        {"kind": "cover", "from_year": 2008, "oxidation_fraction": 0.4},
    ]
    measures.append({"kind": "collection", "from_year": 2012, "efficiency": 0.9})
    gas = [{"site_id": 0, "year": 2009, "lfg_m3_per_h": 1}]
    out = alike(
        tmp_path,
        2,
        columns={"close_year": 2020},
        gas=gas,
        scenarios={"s": {"measures": measures}},
        uncertainty={"draws": 100},
    )
    rows = query(
        out, "FROM national_uncertainty JOIN national_totals USING (scenario, year) WHERE quantity = 'ch4_emitted_t'"
    )
    assert len(rows) == 62
    assert_allclose(rows[["p2_5", "p97_5"]], rows[["ch4_emitted_t"] * 2], rtol=1e-9)


def test_an_estimated_history_has_the_wider_error(tmp_path):
    sites = [ALIKE | {"site_id": "recorded"}, ALIKE | {"site_id": "cast", "open_year": 1900}]
    resolved = Resolved.of(load(str(write(tmp_path, sites=sites)), {}))
    (model,) = direct.model_runs(resolved, direct.read_and_assign(resolved)[1], resolved.config["models"][0])
    zero = {name: np.zeros(1) for name in draws.SHARED}
    own = {name: np.full((1, 2), Z * (name == "waste")) for name in draws.BY_SITE}
    assert list(model.block.sites.text("site_id")) == ["cast", "recorded"]
    assert_allclose(draws.draw(model, zero, own).generation[0], [2, 1.1], rtol=0.01)
    growth = draws.growth_sensitivity(model)[model.block.report_row + 1]
    assert growth[0] < 0 and growth[1] == 0


def test_draws_do_not_depend_on_cores_or_shards(tmp_path):
    out = pipeline(tmp_path, sites=random_sites(20), models="landgem", uncertainty={"draws": 100, "seed": 7}, shards=3)
    run(tmp_path / "config.yaml", "--out", tmp_path / "two cores", "--cores", 2)
    assert parquet_bytes(out) == parquet_bytes(tmp_path / "two cores")
    tables = [f"FROM {name}_uncertainty" for name in ("national", "regional", "site")]
    before = [query(out, table) for table in tables]
    from_scratch(tmp_path / "config.yaml", out, shards=1)
    for table, rows in zip(tables, before, strict=True):
        pd.testing.assert_frame_equal(query(out, table), rows, rtol=1e-10)
    assert "project" not in run(tmp_path / "config.yaml", "--set", "shards=1", "--set", "uncertainty.seed=8")["jobs"]
    assert not query(out, tables[0]).equals(before[0])
