"""The US Greenhouse Gas Reporting Program: equation HH-1, and HH-8 from the meter."""

from dataclasses import replace
from math import inf

import numpy as np

from lfgpipe.columns import SITES, choice, year
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.ipcc import DOC
from lfgpipe.models.kernel import Decay, integral
from lfgpipe.models.params import Params

REVISED_FROM = 2010


def hh1(p: Params) -> list[Phase]:
    """The rule's bulk values hold for every site, whatever its own k, L0 or MCF; a config can change them."""
    rain = p.sites.num("precipitation_mm")
    dry, wet = rain < p.default("dry_below_mm").value, rain > p.default("wet_above_mm").value
    climate = np.select([dry, wet], ["dry", "wet"], "moderate")
    per_doc = p.resolve("mcf", own=False) * p.resolve("docf") * derive.ch4_per_carbon(p)
    first = p.resolve("first_waste_year")

    def phase(suffix: str, deposit_years: tuple[object, object]) -> Phase:
        k = p.resolve(f"k{suffix}_per_yr", p.default(f"k{suffix}_per_yr", climate), own=False)
        return Phase(p.resolve(f"doc{suffix}") * per_doc, Decay(k, integral), deposit_years=deposit_years)

    if p.option("edition", "before_2025") == "before_2025":
        return [phase("", (first, inf))]
    return [phase("", (first, REVISED_FROM - 1)), phase("_from_2010", (np.maximum(first, REVISED_FROM), inf))]


_HH1 = Model(
    "ghgrp_hh1",
    "US GHGRP equation HH-1",
    "40 CFR 98, subpart HH",
    hh1,
    "us_standard",
    (
        SITES["k_per_yr"],
        DOC,
        derive.DOCF,
        derive.MCF,
        year("first_waste_year", "Waste from before this year is left out"),
        choice("edition", "The rule's edition; the values of `from_2025` are unverified", "before_2025", "from_2025"),
    ),
    countries=("USA",),
    family="ghgrp",
    site_overrides=(),
)
MODELS = (_HH1, replace(_HH1, id="ghgrp_hh8", title="US GHGRP equation HH-8: from metered gas", from_meter=True))
