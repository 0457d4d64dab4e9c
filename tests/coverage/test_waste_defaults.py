"""The bundled waste per head and share to disposal sites, and the tables that hold those of an earlier release."""

import pandas as pd
import pytest
from support.helpers import ROOT, codes
from support.national import as_first_released

import lfgpipe
from lfgpipe.core.countries import populated_countries
from lfgpipe.core.parameter_tables import countries
from lfgpipe.inputs.national.default_series import default_series

DEFAULTS = pd.read_csv(ROOT / "data" / "geo" / "waste_defaults.csv", index_col="country")


def doubted_columns(series, country):
    problems = lfgpipe.project(None, national_waste=series, country=country, models="ipcc_bulk").problems
    return set(problems.query("code == 'doubtful_default'")["column"])


def test_each_region_s_published_waste_per_head_is_the_mean_of_its_countries():
    """Table 2.1 is made so from table 2A.1. A missing or mistyped country moves the mean."""
    own = DEFAULTS.query("waste_per_head_of == 'country'")
    regions = own.groupby(lambda code: countries()[code]["subregion"])
    gaps = regions["waste_per_head_t"].mean() - regions["region_waste_per_head_t"].first()
    assert len(gaps) == 21 and gaps.abs().max() < 0.0051


@pytest.mark.parametrize(
    ("country", "per_head_t", "landfilled"),
    [
        ("ITA", 0.55, 0.46),  # both are its own
        ("TZA", 0.09, 0.69),  # Africa in 2006
        ("CHN", 0.37, 0.55),  # Eastern Asia in 2006
        ("CAN", 0.85, 0.58),  # its own share is 0; North America in 2006
        ("IND", 0.12, 0.74),  # South-Central Asia in 2006
        ("IRQ", 0.69, 0.79),  # Western Asia, which only the 2019 table has
    ],
)
def test_a_country_takes_its_own_share_or_else_that_of_its_region_in_2006(country, per_head_t, landfilled):
    rows = default_series([country])
    assert (set(rows["waste_per_head_t"]), set(rows["landfilled_fraction"])) == ({per_head_t}, {landfilled})


def test_every_share_to_disposal_sites_is_a_published_one():
    assert "other countries" not in set(DEFAULTS.loc[populated_countries(), "landfilled_of"])


@pytest.mark.parametrize(
    ("country", "doubted"), [("DEU", {"landfilled_fraction"}), ("GUY", {"waste_per_head_t"}), ("CHN", set())]
)
def test_a_replaced_zero_and_an_outlying_waste_per_head_are_doubted(country, doubted):
    assert doubted_columns("ipcc", country) == doubted


@pytest.mark.parametrize(
    ("country", "doubted"), [("TZA", set()), ("CHN", {"landfilled_fraction"}), ("PAK", {"landfilled_fraction"})]
)
def test_a_table_of_an_earlier_release_keeps_its_doubts(country, doubted):
    assert doubted_columns(as_first_released(country), country) == doubted


@pytest.mark.parametrize(("per_head_t", "is_warned"), [(0.29, False), (0.09, False), (0.2, True)])
def test_a_tonnage_replaces_the_written_defaults_of_any_release_without_a_warning(per_head_t, is_warned):
    rows = as_first_released("TZA").assign(waste_per_head_t=per_head_t, waste_t=2e6)
    result = lfgpipe.project(None, national_waste=rows, country="TZA", models="ipcc_bulk")
    assert ("factor_not_used" in codes(result)) == is_warned
