"""A range describes what is known of the waste, and not the rows that describe it."""

from math import log

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import pipeline, query
from support.ranges import only

MIX = {"climate_zone": "temperate_wet", "food_fraction": 0.5, "paper_fraction": 0.2}
CONFIG = {"models": "ipcc_2006", "years": [2010, 2025], "report_year": 2020, "defaults": MIX}
SITE = {"site_id": "A", "site_type": "managed", "open_year": 1990, "annual_waste_t": 9e5, "annual_waste_year": 2020}


def series(country, years=range(1950, 2021), **columns):
    return pd.DataFrame({"country": country, "year": years, "waste_t": 1e6, "managed_fraction": 1} | columns)


def simulated(folder, *frames, **config):
    return pipeline(folder, national_waste=pd.concat(frames), uncertainty={"draws": 1000}, **CONFIG | config)


def ends(out, country, quantity="ch4_emitted_t", year=2020):
    statement = "SELECT p2_5, p97_5 FROM national_uncertainty WHERE country = ? AND quantity = ? AND year = ?"
    return query(out, statement, country, quantity, year).to_numpy()[0]


def trend(out, country):
    statement = "SELECT p2_5, p97_5 FROM trend_uncertainty WHERE country = ? AND quantity LIKE '%fraction'"
    return query(out, statement, country).to_numpy()[0]


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """The same waste: whole in ITA, in regions in ESP, with a listed site in FRA, and from two records in PRT."""
    regions = [series("ESP", region=f"R{number}", waste_t=5e4) for number in range(20)]
    others = series("ITA"), series("FRA"), series("PRT", [1950, 2020])
    return simulated(tmp_path_factory.mktemp("described"), *regions, *others, sites=[SITE | {"country": "FRA"}])


@pytest.mark.parametrize("country", ["ESP", "FRA"])
def test_regions_and_listed_sites_change_neither_the_range_nor_that_of_the_trend(described, country):
    assert_allclose(ends(described, country), ends(described, "ITA"), rtol=0.01)
    assert_allclose(trend(described, country), trend(described, "ITA"), atol=0.002)


def test_a_series_has_no_error_of_a_single_site(described):
    assert query(described, "FROM uncertainty_terms WHERE scope = 'site'").empty


def test_the_error_of_the_waste_reaches_the_trend_and_grows_with_the_gaps(described):
    # A drift of 0.5% a year moves a trend over ten years by up to 5%, and stops growing after 20 years.
    assert 0.02 < np.ptp(trend(described, "ITA")) / 2 < 0.05
    assert np.ptp(trend(described, "PRT")) > np.ptp(trend(described, "ITA"))
    assert np.ptp(ends(described, "PRT")) > np.ptp(ends(described, "ITA"))


def test_the_error_of_extrapolated_waste_falls_only_on_its_gas(tmp_path):
    """Under 1% of the gas of 2020 comes from before 1990, in the filled series and at the site with late records."""
    fast = {"climate_zone": "tropical_wet", "food_fraction": 0.7, "paper_fraction": 0.02}
    sites = [SITE | {"site_id": name, "country": name, "open_year": 1950} for name in ("DEU", "NLD")]
    records = [{"site_id": "DEU", "year": year, "waste_t": 9e5} for year in range(1950, 2021)]
    records += [{"site_id": "NLD", "year": year, "waste_t": 9e5} for year in range(1990, 2021)]
    tables = only(tmp_path, ("waste", "shared"), ("extrapolated_waste", "shared"))
    frames = series("ITA"), series("FRA", range(1990, 2021))
    out = simulated(tmp_path, *frames, sites=sites, waste=records, defaults=fast, tables=tables)
    for country, recorded in (("FRA", "ITA"), ("NLD", "DEU")):
        assert_allclose(ends(out, country), ends(out, recorded), rtol=0.01)
    central = query(out, "FROM national_totals WHERE year = 2020").set_index("country")["ch4_emitted_t"]
    assert_allclose(ends(out, "ITA") / central["ITA"], [0.7, 1.3], rtol=0.04)
    assert_allclose(ends(out, "DEU") / central["DEU"], [0.9, 1.1], rtol=0.015)


def test_a_national_recovery_keeps_its_own_range_beside_an_unmetered_site(tmp_path):
    rows = series("FRA", ch4_recovered_t=[None] * 60 + [15_000] * 11)
    site = SITE | {"country": "FRA", "collection_start_year": 2000, "collection_efficiency": 0.3}
    out = simulated(tmp_path, rows, sites=[site])
    assert_allclose(ends(out, "FRA", "ch4_recovered_t"), [13_500, 16_500], rtol=0.015)
    # Five years on, the drift of 2% a year and the error of the extrapolated waste have joined the 10%.
    low, high = ends(out, "FRA", "ch4_recovered_t", 2025)
    assert log(high / low) / 2 > np.hypot(0.1, 0.1)
