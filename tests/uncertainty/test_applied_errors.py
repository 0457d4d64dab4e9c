"""`uncertainty_terms` lists exactly the errors that give the result a range."""

import numpy as np
import pandas as pd
import pytest
from support.helpers import ROOT, pipeline, query, write
from support.ranges import only

from lfgpipe.config.load import load
from lfgpipe.engine.block import SHARD_TABLES, Shard
from lfgpipe.models import MODELS
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved
from lfgpipe.uncertainty.simulation import Simulation

SITE = {"country": "USA", "climate_zone": "temperate_wet", "site_type": "managed", "open_year": 1990}
SITE |= {"close_year": 2025, "annual_waste_t": 1e5, "annual_waste_year": 2020}
OWN_K = [SITE | {"site_id": "a", "k_per_yr": 0.05}, SITE | {"site_id": "b", "k_per_yr": 0.07}]
COLLECTING = [SITE | {"site_id": "a", "collection_start_year": 2000}]
READING = [{"site_id": "a", "year": 2015, "lfg_m3_per_h": 300}]
REPORT = [{"reporting_id": "a", "year": 2015, "ch4_emitted_t": 3000}]
CASES = {
    "own decay rates": {"sites": OWN_K, "models": "landgem"},
    "an unmetered dump": {"sites": [COLLECTING[0] | {"site_type": "unmanaged"}], "models": "ipcc_2019"},
    "a meter": {"sites": COLLECTING, "gas": READING, "models": "ghgrp_hh1"},
    "generation from a meter": {"sites": COLLECTING, "gas": READING, "models": "ghgrp_hh8"},
    "a report": {"sites": OWN_K[:1], "reported_emissions": REPORT, "models": "reported"},
    "a series": {"national_waste": [{"year": 1950, "waste_t": 1e6}], "country": "KEN", "models": "ipcc_mass_balance"},
}
# A site's own decay rate takes its range from the shared rows.
ROWS = pd.read_csv(ROOT / "data" / "parameters" / "uncertainty.csv")[["input", "scope"]].drop_duplicates()


def simulated(folder, **config):
    """The applied errors as (input, scope), and whether any total differs between the draws."""
    resolved = Resolved.of(load(str(write(folder, **config, uncertainty={"draws": 100})), {}, MODELS))
    assigned = direct.read_and_assign(resolved)[1]
    shard = Shard(assigned.frames(SHARD_TABLES, assigned.tables["sites"]["site_id"]), assigned.facts)
    simulation = Simulation(shard, resolved.config.headline, resolved.simulation, ())
    drawn_t = np.concatenate([each.values for each in simulation.series()])
    varies = (np.ptp(drawn_t, axis=1) > 1e-9 * drawn_t.max(axis=1)).any()
    return {(row["input"], row["scope"]) for row in simulation.error_rows}, varies


@pytest.mark.parametrize("case", CASES)
def test_an_error_is_listed_if_and_only_if_it_gives_a_range(tmp_path, case):
    listed, _ = simulated(tmp_path, **CASES[case])
    listed = {(name, "shared" if name == "k" else scope) for name, scope in listed}
    with_range = {
        row for row in ROWS.itertuples(False, None) if simulated(tmp_path, **CASES[case], tables=only(tmp_path, row))[1]
    }
    # Equation HH-8 scales the curve through the reading, which cancels the errors of the curve's level.
    of_level = {"doc", "docf", "methane_fraction", "mcf", "potential"}
    cancelled = {
        row
        for row in listed
        if (row[0] in of_level or row == ("waste", "shared")) and CASES[case]["models"] == "ghgrp_hh8"
    }
    assert listed - cancelled == with_range


def test_a_sites_own_decay_rate_is_drawn_for_each_site_and_no_other_error_gets_a_share(tmp_path):
    out = pipeline(tmp_path, sites=OWN_K, models="landgem", uncertainty={"draws": 300})
    terms = query(out, "FROM uncertainty_terms").set_index(["input", "scope"]).sort_index()
    assert terms.loc["k", ["case", "low", "high", "sites"]].reset_index().to_numpy().tolist() == [
        ["site", "temperate_wet", 0.889, 1.111, 2]
    ]
    shares = query(out, "FROM uncertainty_inputs").set_index(["input", "scope"])
    assert set(shares.index) == set(terms.index)
    assert {"meter", "report", "date", "collection_efficiency"}.isdisjoint(terms.index.get_level_values("input"))


def test_a_scenario_lists_the_errors_of_its_measures(tmp_path):
    measures = [{"kind": "collection", "from_year": 2030, "efficiency": 0.7}]
    config = {"scenarios": {"capture": {"measures": measures}}, "uncertainty": {"draws": 100}, "report_year": 2020}
    out = pipeline(tmp_path, sites=OWN_K, models="landgem", **config)
    rows = query(out, "FROM uncertainty_terms WHERE input = 'collection_efficiency'")
    assert (
        set(rows["scenario"]) == {"capture"} and set(rows["sites"]) == {2} and set(rows["sites_in_report_year"]) == {0}
    )
