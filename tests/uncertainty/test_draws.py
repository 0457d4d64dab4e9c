"""The arithmetic of the Monte Carlo simulation, and what its shards store."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, pipeline, query, random_sites
from support.inventories import MEASURES, mixed
from support.ranges import only

from lfgpipe.uncertainty import draw_files
from lfgpipe.uncertainty.distributions import NODES, Interpolation, percentiles


def test_percentiles_are_numpy_s():
    values = np.random.default_rng(0).normal(size=(3, 101))
    values[2, 7] = np.nan
    levels = [0, 2.5, 50, 97.5, 100]
    assert_allclose(percentiles(values, levels), np.percentile(values, levels, axis=1).T, rtol=1e-14)


@pytest.mark.parametrize("order", [np.sort, np.asarray])
def test_a_draw_s_curve_lies_between_two_nodes(order):
    rng = np.random.default_rng(0)
    z = order(np.append(rng.uniform(-4, 4, 99), [-4, 4]))
    curves, factor = rng.random((len(NODES), 5)), rng.random(len(z))
    expected = [np.interp(z, NODES, at_nodes) * factor for at_nodes in curves.T]
    assert_allclose(Interpolation(z).apply(curves, factor), expected, rtol=1e-12)


@pytest.mark.parametrize(("years", "report_year"), [([1990, 2045], 2030), ([2015, 2017], 2016)])
def test_without_errors_the_draws_of_a_mixed_list_are_its_central_figures(tmp_path, years, report_year):
    """The short span leaves readings outside it on both sides, and one scenario starts before it and one after."""
    inventory = mixed(2, 16)
    # An unknown date is drawn even where nothing else errs.
    inventory.sites = inventory.sites.drop(columns="has_collection")
    reports = [{"reporting_id": name, "year": 2016, "ch4_emitted_t": 900} for name in ("s0", "s3", "s4", "s9")]
    early = {"measures": [{"kind": "collection", "from_year": 1985, "efficiency": 0.7}]}
    models = ["ghgrp_hh1", "ghgrp_hh8", "ipcc_2019", "reported"]
    config = inventory.config | {
        "reported_emissions": reports,
        "projects": [
            {"site_id": f"s{i}", "status": "operational", "start_year": 2014, "lfg_m3_per_h": 150 * i} for i in range(8)
        ],
        "stand_ins": True,
        "models": models,
        "years": years,
        "report_year": report_year,
        "scenarios": {"mixed": {"measures": MEASURES}, "early": early},
        "uncertainty": {"draws": 100, "models": models},
        "tables": only(tmp_path),
    }
    out = pipeline(tmp_path, **inventory.tables(), **json.loads(json.dumps(config)))
    for ranges, central in (("national", "national_totals"), ("regional", "regional_totals"), ("site", "site_years")):
        rows = query(out, f"FROM {ranges}_uncertainty NATURAL JOIN {central}")
        assert set(rows["scenario"]) == {"baseline", "mixed", "early"}
        for quantity, same in rows.groupby("quantity"):
            assert_allclose(same[["p2_5", "p97_5"]], same[[quantity] * 2], rtol=1e-9, atol=1e-9)


def test_a_whole_region_stores_no_draws_and_has_the_range_that_it_has_when_split(tmp_path):
    sites = random_sites(130).assign(region=["large"] * 70 + [f"small {i % 6}" for i in range(60)])
    cover = {"measures": [{"kind": "cover", "from_year": 2025, "oxidation_fraction": 0.3}]}
    config = {"sites": sites, "models": "landgem", "uncertainty": {"draws": 100}, "scenarios": {"cover": cover}}
    whole, split = (pipeline(tmp_path / str(count), shards=count, **config) for count in (2, 3))
    for table in ("national", "regional", "trend"):
        pd.testing.assert_frame_equal(*(query(out, f"FROM {table}_uncertainty") for out in (whole, split)), rtol=1e-10)
    stored = draw_files.index([path.parent for path in whole.rglob("0.arrays")], 0)
    assert {key.region for key, pieces in stored.items() if not pieces[0].is_range} == {None, "large"}


def test_the_config_sets_how_long_an_efficiency_drifts(tmp_path):
    waste = {"open_year": 2000, "close_year": 2000, "annual_waste_t": 1000, "annual_waste_year": 2000}
    out = pipeline(
        tmp_path,
        sites=[SITE | waste | {"site_id": 0}],
        gas=[{"site_id": 0, "year": 2010, "lfg_m3_per_h": 0.2}],
        models="ipcc_bulk",
        uncertainty={"draws": 4000},
        tables=only(tmp_path, ("efficiency_drift", "shared", 1 / 1.02, 1.02)),
        assumptions={"longest_drift_years": 5},
    )
    rows = query(out, "FROM national_uncertainty WHERE quantity = 'ch4_recovered_t' AND year IN (2015, 2030)")
    assert_allclose(rows["p97_5"] / rows["p50"], [1 + 5 * np.log(1.02)] * 2, rtol=0.012)
