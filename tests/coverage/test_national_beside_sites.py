"""A national series beside a list, a submission or another file, and figures in the wrong unit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import spreadsheet
from support.helpers import codes, pipeline
from support.national import FOOD, WET, national, total, waste

import lfgpipe
from lfgpipe.inputs.national.default_series import default_series

YEARS = np.arange(2000, 2021)
SITE = {"site_id": "s", "site_type": "managed", "open_year": 2000, "annual_waste_t": 3e5, "annual_waste_year": 2020}


def of_food(tonnes, mcf=1):
    return spreadsheet.generated(pd.DataFrame({"food": tonnes}, YEARS), mcf, "temperate_wet")["food"]


def beside(series, sites=(SITE,), **config):
    return national({"year": [2000, 2020]} | series, pd.DataFrame(list(sites)), earlier_waste="none", **config)


def files(tmp_path, *texts):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.csv").write_text(text)
    return [str(tmp_path / f"{number}.csv") for number in range(len(texts))]


@pytest.mark.parametrize("in_cells", [False, True])
def test_listing_a_site_keeps_the_series_composition_and_oxidation(in_cells):
    series = {"waste_t": 1e6, "managed_fraction": 1, "food_fraction": [0.8, 0.4], "oxidation_fraction": [0, 0.2]}
    cells = pd.DataFrame({"site_id": "s", "cell_id": ["a", "b"], "annual_waste_t": 1.5e5, "annual_waste_year": 2020})
    result = beside(series, cells=cells if in_cells else None)
    expected = of_food(1e6 * np.linspace(0.8, 0.4, len(YEARS))) * np.linspace(1, 0.8, len(YEARS))
    assert_allclose(total(result)[YEARS], expected)


def test_a_sites_own_values_outrank_the_series():
    series = {"waste_t": 3e5, "food_fraction": 0.5, "oxidation_fraction": 0.3, "mcf": 0.5}
    result = beside(series, [SITE | FOOD | {"oxidation_fraction": 0, "mcf": 1}])
    assert_allclose(total(result)[YEARS], of_food(3e5))
    assert "factor_not_met" in codes(result)
    assert_allclose(total(beside(series))[YEARS], of_food(1.5e5, 0.5) * 0.7)


def test_national_recovery_reaches_a_listed_site_unless_it_says_that_it_has_no_system():
    series = {"waste_t": 1e6, "managed_fraction": 0.3, "unmanaged_fraction": 0.7, "ch4_flared_t": [None, 5000]} | FOOD
    for stated, taker in ((None, "s"), ("no", "remainder:MAR:unmanaged")):
        result = beside(series, [SITE | {"has_collection": stated}], models=["ipcc_2006", "ghgrp_hh8"])
        rows = result.site_years.query("year == 2020 and ch4_recovered_t > 1e-6")
        assert list(rows["site_id"]) == [taker] * 2
        assert_allclose(rows["ch4_recovered_t"], 5000)
        assert_allclose(rows["ch4_generated_t"], rows["ch4_modelled_t"])


def test_a_site_that_uses_more_gas_than_the_series_says_is_warned_of():
    site = SITE | {"collection_start_year": 2005, "collection_efficiency": 0.2, "flared_fraction": 0}
    series = {"waste_t": 1e6, "managed_fraction": 1, "ch4_flared_t": [None, 9000], "ch4_for_energy_t": [None, 100]}
    assert beside(series, [site]).problems["message"].str.contains("use for energy more than").any()


def test_sites_of_unknown_type_beside_a_series_that_knows_them_are_warned_of():
    assert "sites_lack_type" in codes(beside({"waste_t": 1e6, "managed_fraction": 1}, [SITE | {"site_type": None}]))


SUBMITTED = "year,category,waste_kt,flared_kt,energy_kt\n2019,5.A.1.a,900,-1,-2\n2020,5.A.1.a,1000,-1,-2\n"


def test_sludge_beside_a_submission_is_part_of_it_and_lies_at_its_sites(tmp_path):
    new = "year,stream,waste_t\n2021,municipal,800000\n2021,sludge,300000\n"
    result = national(files(tmp_path, SUBMITTED, new))
    assert_allclose(waste(result)[[2019, 2020, 2021]], [9e5, 1e6, 1.1e6])
    assert list(result.sites["site_id"]) == ["remainder:MAR:managed"]


def test_revising_the_flared_gas_keeps_the_gas_that_is_used(tmp_path):
    result = national(files(tmp_path, SUBMITTED, "year,ch4_flared_t\n2020,500\n"))
    assert_allclose(total(result, "ch4_recovered_t")[[2019, 2020]], [3000, 2500])


@pytest.mark.parametrize("total_first", [True, False])
def test_recovery_by_type_and_as_a_total_join_in_a_straight_line(total_first):
    types = [None, "managed"] if total_first else ["managed", None]
    recovery = pd.DataFrame({"year": [2000, 2010], "site_type": types, "ch4_flared_t": [1000, 3000]})
    tonnage = pd.DataFrame({"year": [1990], "waste_t": 1e6, "managed_fraction": 1})
    assert_allclose(
        total(national(pd.concat([tonnage, recovery])), "ch4_recovered_t")[[1999, 2005, 2010]], [0, 2000, 3000]
    )


def test_a_file_s_site_types_replace_the_default_ones_in_all_years(tmp_path):
    result = national(
        ["ipcc", *files(tmp_path, "year,managed_fraction,unmanaged_fraction\n2010,0.2,0.8\n2020,0.6,0.4\n")]
    )
    managed = result.waste_history.query("site_id == 'remainder:MAR:managed'").set_index("year")["waste_t"]
    assert_allclose((managed / waste(result))[[2000, 2015, 2025]], [0.2, 0.4, 0.6])


def test_a_factor_that_only_some_years_give_follows_a_straight_line():
    rows = {"year": [2000, 2010, 2020], "population": 1e6, "waste_per_head_t": [0.2, None, 0.4]}
    assert waste(national(rows | {"landfilled_fraction": [None, 0.5, None]}))[2010] == pytest.approx(1.5e5)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ({"waste_t": [6.6e6, 6100]}, "series_jumps"),
        ({"waste_t": 6e6, "ch4_flared_t": [68000, 68]}, "series_jumps"),
        ({"waste_t": [6600, 6100]}, "suspect_unit"),
        ({"waste_t": [6.6e9, 6.1e9]}, "suspect_unit"),
        ({"waste_t": [6.6e6, 6.1e6]}, None),
    ],
)
def test_a_series_in_the_wrong_unit_is_warned_of(rows, code):
    assert codes(national({"year": [2019, 2020]} | rows)) & {"series_jumps", "suspect_unit"} == {code} - {None}


def test_a_stream_whose_records_stop_early_is_warned_of():
    rows = pd.DataFrame({"year": [2005, 2020], "stream": ["sludge", "municipal"], "waste_t": 1e6})
    assert "series_continued" in codes(national(rows))
    by_year = rows.assign(site_id="s", open_year=2000, site_type="managed")
    result = lfgpipe.project(by_year, models="ipcc_2006", **WET)
    assert "stream_continued" in codes(result) and waste(result)[2020] == pytest.approx(2e6)


def test_every_stream_goes_into_the_annex_with_its_ranges(tmp_path):
    rows = {"year": 2020, "stream": ["municipal", "industrial", "sludge"], "waste_t": 1e6}
    config = WET | {"years": [2010, 2020], "models": "ipcc_2019", "uncertainty": {"draws": 100}, "report": True}
    page = (pipeline(tmp_path, national_waste=rows, **config) / "report.html").read_text(encoding="utf-8")
    assert "Decay rate: food, temperate wet" in page and "Decay rate: temperate wet" in page


def test_recovery_that_fits_the_managed_sites_leaves_not_a_residue_at_the_dumps():
    shares = {"managed_fraction": 0.6, "unmanaged_fraction": 0.4}
    smaller = SITE | {"site_id": "t", "annual_waste_t": 1e5}
    result = beside({"waste_t": 1e6, "ch4_flared_t": [0, 500]} | shares | FOOD, [SITE, smaller])
    assert not result.site_years.query("site_id == 'remainder:MAR:unmanaged'")["ch4_recovered_t"].any()


@pytest.mark.parametrize(("managed", "is_warned"), [(0.1, True), (0, True), (0.3, False), (None, False)])
def test_sites_that_hold_more_than_their_type_s_share_are_warned_of(managed, is_warned):
    shares = {} if managed is None else {"managed_fraction": managed, "unmanaged_fraction": 1 - managed}
    assert ("type_below_sites" in codes(beside({"waste_t": 1e6} | shares))) == is_warned


@pytest.mark.parametrize(("flared", "is_warned"), [(0.5, True), (500, False), (0, False)])
def test_recovery_in_kilotonnes_is_warned_of(flared, is_warned):
    result = national({"year": [2000, 2020], "waste_t": 3e6, "ch4_flared_t": [None, flared]})
    assert ("suspect_unit" in codes(result)) == is_warned


def test_default_rows_do_not_hide_a_wrong_unit_in_the_country_s_own():
    default = {"population": 3e7, "waste_per_head_t": 0.3, "landfilled_fraction": 0.5, "basis": "ipcc_default"}
    assert "suspect_unit" in codes(national({"year": [2000, 2020, 2021], "waste_t": [3000, 3000, None]} | default))


@pytest.mark.parametrize(("waste_t", "is_warned"), [(None, True), (1e6, False)])
def test_a_doubtful_default_gives_no_warning_where_a_tonnage_replaces_it(waste_t, is_warned):
    rows = default_series(["SWE"]).drop(columns=["file", "row", "is_bundled"], errors="ignore").assign(waste_t=waste_t)
    assert ("doubtful_default" in codes(lfgpipe.project(None, national_waste=rows, country="SWE"))) == is_warned


def test_a_region_takes_the_composition_and_factors_that_only_its_country_gives():
    country = {"waste_t": 1e6, "managed_fraction": 1, "mcf": 0.9, "oxidation_fraction": 0.2, "food_fraction": 0.4}
    region = {"waste_t": 3e5, "managed_fraction": 1, "region": "North"}
    for own in ({}, {"food_fraction": 1}):  # the rest of the country then makes up the national composition
        rows = [{"year": year} | row for year in (2000, 2020) for row in (country, region | own)]
        result = national(pd.DataFrame(rows), earlier_waste="none", defaults={"climate_zone": "temperate_wet"})
        assert_allclose(total(result)[YEARS], of_food(4e5, 0.9) * 0.8)


def test_the_factor_of_a_series_of_one_type_is_for_its_listed_sites_too():
    series = {"waste_t": 1e6, "managed_fraction": 1, "mcf": 0.9, "oxidation_fraction": 0} | FOOD
    assert_allclose(total(beside(series))[YEARS], of_food(1e6, 0.9))


def test_a_file_s_site_types_replace_the_default_ones_in_all_years_however_they_are_written(tmp_path):
    for column, value in (("managed_fraction", 1), ("site_type", "managed")):
        own = files(tmp_path, f"year,waste_t,{column}\n2000,1000000,{value}\n2020,1000000,{value}\n")
        assert list(national(["ipcc", *own]).sites["site_id"]) == ["remainder:MAR:managed"]
