"""The US Greenhouse Gas Reporting Program: equation HH-1, and HH-8 from the meter. LandGEM 3.1 uses HH-1 too."""

from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.columns import SITES, choice, year
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import Equation, symbols
from lfgpipe.models.ipcc import DOC
from lfgpipe.models.kernel import Decay, integral
from lfgpipe.models.params import Params

REVISED_FROM = 2010


def _climate(p: Params, water_mm: Array) -> Array:
    dry, wet = water_mm < p.default("dry_below_mm").value, water_mm > p.default("wet_above_mm").value
    return np.select([dry, wet], ["dry", "wet"], "moderate")


def _climate_with_leachate(p: Params, rain_mm: Array) -> Array:
    """The rule counts recirculated leachate as rain. A site that recirculates an unknown amount takes the wet k."""
    leachate_mm = p.read("recirculated_leachate_mm")
    with p.only_where(np.isnan(leachate_mm)):
        stated = p.read("leachate_recirculation")
        with p.only_where(np.isnan(stated)):
            implied = (p.read("bioreactor") == 1) | ~np.isnan(p.sites.num("recirculation_year"))
    recirculates = np.where(np.isnan(stated), implied, stated == 1)
    return _climate(p, rain_mm + np.where(np.isnan(leachate_mm), np.where(recirculates, inf, 0), leachate_mm))


def _decay(p: Params, name: str) -> Decay:
    """Decay of one period's waste at the parameter `name` (1/yr). A k in the config overrides every period."""
    if "k_per_yr" in p.settings:
        return Decay(p.record("k_per_yr", p.given("k_per_yr", own=False)), integral)
    rain_mm = p.read("precipitation_mm")
    by_rain = _climate(p, rain_mm)
    with p.only_where(by_rain != "wet"):
        with_leachate = _climate_with_leachate(p, rain_mm)
    with p.only_where(with_leachate != by_rain):
        start = np.where(with_leachate != by_rain, p.read("recirculation_year"), np.nan)
    k = p.record(name, p.default(name, np.where(np.isnan(start), with_leachate, by_rain)))
    if np.isnan(start).all():
        return Decay(k, integral)
    with p.only_where(~np.isnan(start)):
        return Decay(k, integral, start, p.record(f"recirculation_{name}", p.default(name, with_leachate)))


def _mcf(p: Params) -> Array:
    """The rule's MCF, whatever the site. Inside a national series that states one, it is the IPCC models' MCF."""
    in_series = p.sites.num("mcf_in_series") == 1
    with p.only_where(~in_series):
        by_rule = p.resolve("mcf", own=False)
    if not in_series.any():
        return by_rule
    with p.only_where(in_series):
        return np.where(in_series, p.given_or("mcf", partial(derive.mcf_of_type, p)), by_rule)


def hh1(p: Params) -> list[Phase]:
    """A phase for each period of deposit, with the rule's bulk DOC (t C/t) and k (1/yr).

    A site's own k and L0 are ignored. The config can change the rule's values.
    """
    per_doc = _mcf(p) * p.resolve("docf") * derive.ch4_per_carbon(p)
    first = p.resolve("first_waste_year")

    def phase(suffix: str, deposit_years: tuple[object, object]) -> Phase:
        def published() -> Sourced:
            return p.default(f"doc{suffix}")

        doc = p.record(f"doc{suffix}", p.otherwise(p.given("doc"), published))
        decay = _decay(p, f"k{suffix}_per_yr")
        return Phase(doc * per_doc, decay, deposit_years=deposit_years, doc=doc, name=suffix.removeprefix("_"))

    if p.option("edition", "before_2025") == "before_2025":
        return [phase("", (first, inf))]
    return [phase("", (first, REVISED_FROM - 1)), phase("_from_2010", (np.maximum(first, REVISED_FROM), inf))]


_EQUATION = (
    SITES["k_per_yr"],
    DOC,
    derive.DOCF,
    derive.MCF,
    year("first_waste_year", "Waste from before this year is left out"),
)
_DECAY = Equation(
    ("G(T) = Σx W(x) × MCF × DOC × DOCf × F × 16/12 × (exp(−k × (a − 1)) − exp(−k × a))",),
    symbols("a", "MCF", "DOC", "DOCf", "F", "16/12", "k"),
    "The sum runs from the first year whose waste counts to the year before T. The rate k goes by the rain and any "
    "recirculated leachate.",
)
_FROM_METER = Equation(
    ("G(T) = R(T) / CE, in a year with metered recovery", f"{_DECAY.lines[0]}, at a site with none"),
    {
        **_DECAY.symbols,
        "R(T)": "Metered methane, as a yearly rate over the time in which gas flowed, in tonnes",
        "CE": "Collection efficiency",
    },
    "In a metered site's other years, the second equation is scaled through the readings, which is our assumption.",
)
_HH1 = Model(
    "ghgrp_hh1",
    "US GHGRP equation HH-1",
    "40 CFR 98, subpart HH",
    hh1,
    "us_standard",
    (
        *_EQUATION,
        choice("edition", "The rule's edition: its DOC, k and collection efficiencies", "before_2025", "from_2025"),
        choice("oxidation", "One share by site type, or table HH-4's by cover and flux", "fixed", "flux"),
    ),
    countries=("USA",),
    family="ghgrp",
    collection="ghgrp",
    meters="infer_if_exceeded",
    site_overrides=(),
    equation=_DECAY,
)
MODELS = (
    _HH1,
    replace(
        _HH1,
        id="ghgrp_hh8",
        title="US GHGRP equation HH-8: from metered gas",
        meters="infer",
        equation=_FROM_METER,
        caution=(
            "Most US operators report by HH-8, so agreeing with the US Inventory is no independent check. The "
            "satellite instrument TROPOMI sides with HH-1: at large US landfills, HH-8 gives under half of "
            "what it sees."
        ),
        official_in=("USA",),
    ),
    Model(
        "landgem_3_1",
        "LandGEM 3.1, inventory defaults of AP-42 (2025)",
        "US EPA, LandGEM 3.1, by second-hand accounts",
        hh1,
        "landgem",
        _EQUATION,
        countries=("USA",),
        family="ghgrp",
        presets={"edition": "from_2025"},
        title_without_defaults="LandGEM 3.1",
        site_overrides=(),
        in_all=False,
        equation=_DECAY,
    ),
)
