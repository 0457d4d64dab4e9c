"""Real exports of the OECD and Eurostat. Skipped unless LFGPIPE_DATA names their folder."""

import numpy as np
import pandas as pd
import pytest
from support.national import national, waste

import lfgpipe
from lfgpipe.core.errors import InputError

# The Annex I countries with three years of landfilled and generated waste in the OECD's file, and an official total
SCORED = "AUT CHE DEU EST FIN FRA GBR GRC IRL ISL ITA LTU LVA NOR POL SVK SWE TUR USA"


@pytest.fixture(scope="module")
def oecd(data):
    return data / "statistics" / "oecd_munw_2020.csv"


@pytest.fixture(scope="module")
def result(oecd):
    return lfgpipe.project(None, national_waste=oecd, models="ipcc_2006", years=(1950, 2020))


def by_country(result, table, column):
    return table.merge(result.sites[["site_id", "country"]]).groupby(["country", "year"])[column].sum()


def test_the_oecds_file_comes_near_the_official_totals(result, data):
    modelled = by_country(result, result.site_years, "ch4_emitted_t")
    official = pd.read_csv(data / "unfccc" / "official_totals.csv").set_index(["country", "year"])["ch4_emitted_t"]
    errors, right_signs = [], 0
    for country in SCORED.split():
        ours, theirs = modelled[country], official[country]
        last = theirs.index.max()
        errors.append(abs(ours[last] / theirs[last] - 1))
        right_signs += (ours[last] > ours[1990]) == (theirs[last] > theirs[1990])
    assert np.median(errors) <= 0.25
    assert right_signs >= 14


def test_every_landfill_figure_of_the_oecd_is_used(result, oecd):
    published = pd.read_csv(oecd).query("VAR == 'LANDFILL'").set_index(["COU", "Year"])["Value"]
    found = by_country(result, result.waste_history, "waste_t").reindex(published.index).fillna(0)
    np.testing.assert_allclose(found, published * 1000, atol=0.01)
    assert not {"series_jumps", "suspect_unit"} & set(result.problems["code"])


def test_the_oecd_has_no_landfilled_waste_for_russia(oecd):
    with pytest.raises(InputError, match="no landfilled waste for RUS"):
        national(str(oecd), country="RUS")


def test_eurostats_figures_per_head_give_the_oecds_tonnes(result, data):
    per_head = waste(national(str(data / "statistics" / "eurostat_per_head.csv"), country="POL"))
    in_tonnes = by_country(result, result.waste_history, "waste_t")["POL"]
    # The two exports are years apart, and agree only up to 2008.
    np.testing.assert_allclose(per_head.loc[2005:2008], in_tonnes.loc[2005:2008], rtol=0.02)
