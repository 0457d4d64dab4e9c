"""An unknown date is a spread, and a step that an assumption made is warned of."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, codes, one, pipeline, query, series

import lfgpipe

LIFE = {"open_year": 1980, "annual_waste_t": 1e5, "annual_waste_year": 2020}
FLOWS = ["ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t"]


def many(count=12, **columns):
    return pd.DataFrame([{"site_id": f"s{i}"} | SITE | columns for i in range(count)])


def national(result, quantity="ch4_emitted_t"):
    return result.site_years.groupby("year")[quantity].sum()


def first_site(result):
    return result.waste_history.query("site_id == 's0'").set_index("year")["waste_t"]


@pytest.mark.parametrize("model", ["landgem", "ghgrp_hh1", "ghgrp_hh8"])
@pytest.mark.parametrize("flow", [None, 300, 5000])
def test_an_unknown_start_of_collection_is_the_mean_of_every_possible_one(model, flow):
    gas = flow and [{"year": 2003, "lfg_m3_per_h": flow}]
    starts = range(1996, (2003 if flow else 2020) + 1)
    sharp = [one(model, gas=gas, collection_start_year=year, **LIFE).site_years[FLOWS] for year in starts]
    spread = one(model, gas=gas, has_collection="yes", **LIFE)
    assert_allclose(spread.site_years[FLOWS], sum(sharp) / len(sharp), rtol=1e-9)
    assert spread.problems["message"].str.contains(f"spread evenly over 1996 to {starts[-1]}").sum() == 1
    assert spread.sites["collection_start_latest_year"][0] == starts[-1]


def test_a_stated_start_stays_sharp():
    result = one("landgem", has_collection="yes", collection_start_year=2005, **LIFE)
    assert_allclose((series(result, "ch4_recovered_t") / series(result)).loc[2004:2005], [0, 0.75])


def test_planned_tonnages_do_not_put_off_a_system_that_runs():
    result = one("landgem", waste=dict.fromkeys(range(2000, 2046), 1e5), has_collection="yes")
    assert series(result, "ch4_recovered_t")[2025] == pytest.approx(0.75 * series(result)[2025])


def test_first_readings_that_many_sites_share_do_not_date_their_systems():
    def recovered(count):
        sites = many(count, **LIFE)
        gas = sites[["site_id"]].assign(year=2015, lfg_m3_per_h=300)
        return national(lfgpipe.project(sites, gas=gas, models="landgem"), "ch4_recovered_t") / count

    few, survey = recovered(3), recovered(12)
    assert few[2014] == 0 and survey[2015] == pytest.approx(few[2015])
    assert survey[1995] == 0 and (survey.loc[1996:2015].diff().dropna() < 0.1 * survey[2015]).all()


def test_an_opening_that_many_sites_share_is_the_mean_of_the_years_around_it():
    rate = {"annual_waste_t": 1e5, "annual_waste_year": 2016}
    result = lfgpipe.project(many(**rate), models="ipcc_2006")
    sharp = [series(one(open_year=year, **rate), "ch4_emitted_t") for year in range(1972, 2013)]
    assert_allclose(national(result) / 12, sum(sharp) / 41, rtol=1e-9)
    assert first_site(result).loc[:2016].sum() == pytest.approx(25e5)
    notes = result.problems.query("code == 'assumed_open_year'")["message"]
    assert len(notes) == 12 and notes.str.contains("spread evenly over 1972 to 2012").all()
    assert "assumed_step" not in codes(result)


def test_a_spread_opening_keeps_the_waste_in_place_and_never_follows_the_gas():
    sites = many(waste_in_place_t=25e5, waste_in_place_year=2016)
    sites.loc[0, "collection_start_year"] = 1995
    result = lfgpipe.project(sites, models="landgem")
    assert_allclose(result.waste_history.query("year == 2016")["waste_in_place_t"], 25e5)
    assert_allclose(first_site(result).loc[1989:1996], 1e5 * np.array([1, 2, 3, 4, 5, 6, 7, 7]) / 7)


def test_a_closure_that_many_sites_share_moves_their_whole_lives():
    sites = many(status="closed", waste_in_place_t=25e5)
    result = lfgpipe.project(sites, models="landgem", data_year=2020)
    sharp = [series(one("landgem", close_year=year, waste_in_place_t=25e5)) for year in range(1984, 2017)]
    assert_allclose(national(result, "ch4_generated_t") / 12, sum(sharp) / 33, rtol=1e-9)
    assert first_site(result).sum() == pytest.approx(25e5)
    assert set(result.waste_history.query("waste_t > 0")["origin"]) == {"from_waste_in_place"}


def test_cells_are_spread_as_their_sites_would_be():
    sites = many(annual_waste_t=1e5, annual_waste_year=2016)
    cells = pd.concat(sites[["site_id"]].assign(cell_id=name, annual_waste_t=5e4) for name in "ab")
    split = lfgpipe.project(sites.drop(columns="annual_waste_t"), cells=cells, data_year=2016)
    assert_allclose(split.site_years[FLOWS], lfgpipe.project(sites).site_years[FLOWS], rtol=1e-9)
    assert first_site(split).index[0] == 1972


def test_the_simulation_draws_the_dates(tmp_path):
    unknown = many(annual_waste_t=1e5, annual_waste_year=2016, country="MEX")
    collecting = many(1, has_collection="yes", **LIFE).assign(site_id="c")
    out = pipeline(tmp_path, sites=pd.concat([unknown, collecting]), models="landgem", report_year=1985, uncertainty={})
    ranges = query(out, "FROM national_uncertainty WHERE country = 'USA' AND quantity = 'ch4_recovered_t'")
    ranges = ranges.set_index("year")
    # By 2000 the system has started in a fifth of the draws, and by 2016 in over four fifths.
    assert ranges.loc[2000, "p50"] == 0 < ranges.loc[2000, "p97_5"]
    assert ranges.loc[2016, "p2_5"] == 0 < ranges.loc[2016, "p50"] and ranges.loc[2020, "p2_5"] > 0
    # By 1985 a third of the possible openings have passed.
    site = query(out, "FROM site_uncertainty WHERE site_id = 's0'").iloc[0]
    assert site["p50"] == 0 < site["p97_5"]
    both = query(out, "FROM national_uncertainty JOIN national_totals USING (country, year) WHERE country = 'MEX'")
    both = both.query("quantity == 'ch4_emitted_t' and year >= 2000")
    assert_allclose(both["p50"], both["ch4_emitted_t"], rtol=0.1)


@pytest.mark.parametrize(
    ("columns", "config", "name", "words"),
    [
        (LIFE, {"defaults": {"collection_start_year": 2005}}, "collection_start_year", "emissions of USA steps by -7"),
        (LIFE, {"defaults": {"close_year": 2030}}, "close_year", "waste of USA steps by -100% in 2031"),
        ({"annual_waste_t": 1e5, "annual_waste_year": 2016}, {}, "open_year", "steps from nothing in 1992"),
    ],
)
def test_a_step_that_an_assumption_made_is_warned_of(columns, config, name, words, tmp_path):
    sites = many(4, **columns)
    found = lfgpipe.project(sites, models="landgem", **config).problems.query("code == 'assumed_step'")
    assert list(found["column"]) == [name] and words in found["message"].iloc[0]
    out = pipeline(tmp_path, sites=sites, models="landgem", shards=2, **config)
    assert list(query(out, "FROM problems WHERE code = 'assumed_step'")["message"]) == list(found["message"])


def test_a_stated_or_small_step_gives_no_warning():
    sites = many(30, collection_start_year=2005, **LIFE)
    assert "assumed_step" not in codes(lfgpipe.project(sites, models="landgem"))
    sites.loc[0, "collection_start_year"] = None
    assert "assumed_step" not in codes(
        lfgpipe.project(sites, models="landgem", defaults={"collection_start_year": 1990})
    )
