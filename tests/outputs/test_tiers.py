"""Tier 3 needs national key parameters: 2006 IPCC Guidelines vol. 5 section 3.2.1."""

import pandas as pd
import pytest
from support.helpers import SITE, pipeline, query

from lfgpipe.core.parameter_tables import bundled_path

LANDFILL = SITE | {"site_id": "a", "open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}
NO_COMPOSITION = {"food_fraction": None, "paper_fraction": None}


def tiers(folder, model, *sites, **config):
    """Country → its tiers. Each site is in a country of its own."""
    rows = [LANDFILL | {"site_id": str(number)} | site for number, site in enumerate(sites)]
    found = query(pipeline(folder, sites=rows, models=[model], **config), "FROM tier_totals WHERE waste_t > 0")
    return found.groupby("country")["tier"].agg(set).to_dict()


@pytest.mark.parametrize(
    ("model", "sites", "expected"),
    [
        (
            "landgem",
            [{}, {"country": "CAN", "k_per_yr": 0.05}, {"country": "MEX", "k_per_yr": 0.05, "l0_m3_per_t": 90}],
            {"USA": {2}, "CAN": {2}, "MEX": {3}},
        ),
        (
            {"id": "ipcc_bulk", "parameters": {"k_per_yr": 0.05, "docf": 0.6}},
            [{}, {"country": "CAN"} | NO_COMPOSITION],
            {"USA": {3}, "CAN": {2}},
        ),
        ("calibrated", [{}, {"country": "CAN"}], {"USA": {3}, "CAN": {2}}),  # the bundled fit is to US meters
    ],
    ids=["rate and L0", "rate, DOC and DOCf", "fitted"],
)
def test_tier_3_needs_a_given_or_fitted_rate_and_yield(tmp_path, model, sites, expected):
    assert tiers(tmp_path, model, *sites) == expected


def test_a_series_with_a_changing_composition_gives_the_carbon(tmp_path):
    series = {"year": [2000, 2020], "waste_t": 1e5, "food_fraction": [0.5, 0.3]}
    model = {"id": "ipcc_bulk", "parameters": {"k_per_yr": 0.05, "docf": 0.6}}
    out = pipeline(tmp_path, country="ITA", national_waste=series, models=[model])
    assert set(query(out, "FROM tier_totals WHERE waste_t > 0")["tier"]) == {3}


def test_a_calibration_that_found_no_fit_is_tier_2(tmp_path):
    table = pd.read_csv(bundled_path("calibration"))
    table.loc[table["term"] == "fitted", "value"] = 0
    table.to_csv(tmp_path / "unfitted.csv", index=False)
    assert tiers(tmp_path, "calibrated", {}, calibration="unfitted.csv") == {"USA": {2}}
