"""The two models that count landfill gas per kilogram of carbon: Tabasaran's and Afvalzorg's."""

from functools import partial

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.columns import choice, fraction, number
from lfgpipe.core.origins import derived
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import Equation, symbols
from lfgpipe.models.kernel import Decay, integral, year_end
from lfgpipe.models.params import Params

FRACTIONS = {
    "rapid": (*derive.CLASSES["food"], "sludge"),
    "moderate": (*derive.CLASSES["garden"], "industrial"),
    "slow": derive.CLASSES["paper"] + derive.CLASSES["wood"],
}


def _ch4_t_per_kg_carbon(p: Params) -> Array:
    return p.resolve("lfg_m3_per_kg_carbon") * derive.methane_fraction(p) * p.t_per_m3


def tabasaran(p: Params) -> list[Phase]:
    """One phase, from the organic carbon (kg/t) and k (1/yr).

    The published 1 − 10^(−k₁₀·t) is 1 − exp(−k·t) with k = k₁₀·ln 10, so a site's natural k needs no conversion.
    """
    carbon = p.resolve("carbon_kg_per_t", lambda: Sourced(1000 * p.weighted("doc"), derive.FROM_COMPOSITION))
    yield_t = carbon * derive.docf_by_temperature(p).value * _ch4_t_per_kg_carbon(p)
    if "k_base10_per_yr" not in p.settings:
        return [Phase(yield_t, derive.site_decay(p, integral))]
    own = p.sites.sourced("k_per_yr").is_own() | p.sites.sourced("half_life_yr").is_own()
    with p.only_where(own):
        sites_k = derive.given_rate(p)
    with p.only_where(~own):
        natural = Sourced(
            p.record("k_base10_per_yr", p.given("k_base10_per_yr")) * np.log(10), derived("the base-10 k × ln 10")
        )
    return [Phase(yield_t, derive.with_recirculation(p, p.record("k_per_yr", sites_k.where(own, natural)), integral))]


def _carbon(p: Params, name: str) -> Sourced:
    if p.option("carbon_source", "category") == "composition":
        return Sourced(1000 * p.weighted("doc", among=FRACTIONS[name]), derive.FROM_COMPOSITION)
    category = p.read_text("waste_category")
    stream = p.read_text("stream")
    by_stream = np.select([stream == "sludge", stream == "industrial"], ["sludge_compost", "commercial"], "household")
    category = np.where(category == "", by_stream.astype(object), category)
    low, high = (p.tables.get("afvalzorg", category, name, column=f"{e}_kg_per_t") for e in ("minimum", "maximum"))
    end = p.option("organic_matter", "mean")
    matter = {"minimum": low.value, "mean": (low.value + high.value) / 2, "maximum": high.value}[end]
    origins = [origin.detailed(f", {end} for {each}") for origin, each in zip(low.origin, category, strict=True)]
    return Sourced(matter * p.resolve("carbon_per_organic_matter"), np.array(origins, dtype=object))


def multiphase(p: Params) -> list[Phase]:
    """A phase for each of three fractions of the carbon (kg per tonne of waste), each with its own k (1/yr)."""
    per_kg = p.resolve("dissimilation") * _ch4_t_per_kg_carbon(p)
    return [
        Phase(
            p.resolve(f"carbon_{name}_kg_per_t", partial(_carbon, p, name)) * per_kg,
            Decay(p.resolve(f"k_{name}_per_yr"), year_end),
            components,
            name=name,
        )
        for name, components in FRACTIONS.items()
    ]


_CARBON = {"C": "Organic carbon, in kilograms per tonne of waste", "V": "Cubic metres of gas per kilogram of carbon"}
_TABASARAN = Equation(
    ("G(T) = Σx W(x) × V × C × (0.014 × θ + 0.28) × F × ρ × (exp(−k × (a − 1)) − exp(−k × a))",),
    symbols("a", "k", "F", "ρ", **_CARBON, θ="Temperature of the waste, in °C"),
    "The sum runs over the years before T. The rate k is ln 10 times that of the published form, which has base 10.",
)
_MULTIPHASE = Equation(
    ("G(T) = Σi Σx W(x) × ζ × V × C(i) × F × ρ × k(i) × exp(−k(i) × a)",),
    symbols(
        *("a", "k", "F", "ρ"),
        **_CARBON,
        ζ="Share of the carbon that becomes gas",
        i="The rapid, moderate or slow fraction",
    ),
    "The sum runs over the years before T.",
)
MODELS = (
    Model(
        "tabasaran",
        "Tabasaran and Rettenberger",
        "Işın (2012), eq. 3-7",
        tabasaran,
        parameters=(
            *derive.RATE,
            number("k_base10_per_yr", "The decay rate in the equation's own base 10", 0, 2),
            number("carbon_kg_per_t", "Organic carbon in the waste", 0, 1000),
            derive.WASTE_TEMPERATURE,
        ),
        equation=_TABASARAN,
    ),
    Model(
        "multiphase",
        "Afvalzorg multiphase",
        "Işın (2012), eq. 3-17 and table 3.4",
        multiphase,
        parameters=(
            fraction("dissimilation", "Share of the carbon that becomes gas"),
            fraction("carbon_per_organic_matter", "Carbon in a kilogram of organic matter"),
            choice("carbon_source", "Where the carbon comes from", "category", "composition"),
            choice("organic_matter", "Which end of the category's range", "mean", "minimum", "maximum"),
            *(number(f"k_{name}_per_yr", f"Decay rate of the {name} fraction", 0, 5) for name in FRACTIONS),
            *(number(f"carbon_{name}_kg_per_t", f"Carbon in the {name} fraction", 0, 1000) for name in FRACTIONS),
        ),
        countries=("NLD", "DNK"),
        zones=("temperate_wet",),
        equation=_MULTIPHASE,
    ),
)
