"""A run on the IPCC's defaults points to the statistics that cover its country."""

import pytest

from lfgpipe.config.schema import Config
from lfgpipe.outputs.wording.improvement_words import where_to_improve


@pytest.mark.parametrize(
    ("country", "pointers"),
    [("POL", ["national_waste=eurostat"]), ("JPN", ["OECD"]), ("GBR", ["OECD"]), ("KEN", []), (None, [])],
)
def test_only_a_covered_country_is_pointed_to_its_statistics(country, pointers):
    text = where_to_improve(country, Config(national_waste="ipcc_world"))
    assert [pointer for pointer in ("national_waste=eurostat", "OECD") if pointer in text] == pointers
