"""The result agrees with the evidence in the inputs, or a warning names the conflict."""

from math import exp

import pandas as pd
import pytest
from support.helpers import series

import lfgpipe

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
