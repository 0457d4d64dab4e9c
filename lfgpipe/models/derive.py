"""k, L0 and MCF from climate, composition and site type."""

from collections.abc import Callable

import numpy as np

from lfgpipe.columns import SITES, choice, fraction, number
from lfgpipe.frame import Array, Sourced, ratio
from lfgpipe.models.kernel import Decay, Timing
from lfgpipe.models.params import UNKNOWN, Params
from lfgpipe.units import CH4_PER_CARBON

# component → its row in the decay_rates table. Nappies and other organics decaying like garden waste,
# and toilet paper like paper, are our assumptions. Rubber does not degrade.
DECAY_CLASS = {
    "food": "food", "garden": "garden", "paper": "paper", "cardboard": "paper", "wood": "wood",
    "textiles": "paper", "nappies": "garden", "toilet_paper": "paper", "other_organics": "garden",
}  # fmt: skip
CLASSES = {
    name: tuple(component for component, its_class in DECAY_CLASS.items() if its_class == name)
    for name in ("food", "garden", "paper", "wood")
}
SHALLOW_BELOW_M = 5

MCF = SITES["mcf"]
DOCF = fraction("docf", "Share of the degradable carbon that decomposes")
WASTE_TEMPERATURE = number("waste_temperature_c", "Temperature of the waste body, not of the air", 0, 51)
CLASS_RATES = tuple(number(f"k_{name}_per_yr", f"Decay rate of the {name} class", 0, 5) for name in CLASSES)
RATE = (
    SITES["k_per_yr"],
    SITES["half_life_yr"],
    choice("k_source", "Where k comes from, if none is given", "published", "zone", "rain", "composition"),
    *(number(f"k_{c}_per_yr", f"Decay rate of {c}, for k by composition", 0, 5) for c in DECAY_CLASS),
)
POTENTIAL = (
    SITES["l0_m3_per_t"],
    choice("l0_source", "Where L0 comes from, if none is given", "published", "ipcc", "biodegradable", "dry_carbon"),
    MCF,
    DOCF,
    WASTE_TEMPERATURE,
    number("water_content", "Water per dry mass, for the two L0 methods of Işın", 0, 5),
)


def zone_rate(p: Params, waste_type: str = "bulk") -> Sourced:
    return p.tables.get("decay_rates", waste_type, p.sites.text("climate_zone"))


def class_rate(p: Params, name: str) -> Array:
    return p.resolve(f"k_{name}_per_yr", zone_rate(p, name))


def rain_rate(p: Params) -> Sourced:
    bands = [row["case"] for row in p.tables.rows("model_defaults") if row["parameter"] == "k_by_rain"]
    bands.sort(key=float)
    band = np.searchsorted([float(start) for start in bands], p.sites.num("precipitation_mm"), "right") - 1
    return p.default("k_by_rain", np.array(bands, dtype=object)[band])


def composition_rate(p: Params) -> Sourced:
    """The mean of the components' rates, weighted by wet mass."""
    rates = {c: p.given(f"k_{c}_per_yr").otherwise(zone_rate(p, t)).value for c, t in DECAY_CLASS.items()}
    mean = ratio(sum(p.share(c) * k for c, k in rates.items()), sum(p.share(c) for c in rates))
    return Sourced(mean, "derived: the components' rates, weighted by mass")


def given_rate(p: Params) -> Sourced:
    """k as given, directly or as a half-life, with the site's own ahead of the config's."""
    k, half_life = p.given("k_per_yr"), p.given("half_life_yr")
    from_half_life = Sourced(np.log(2) / half_life.value, "derived: ln 2 ÷ the half-life")
    in_model = "half_life_yr" in p.settings and "k_per_yr" not in p.settings
    return from_half_life.where((half_life.is_own() | in_model) & ~k.is_own(), k.otherwise(from_half_life))


def rate(p: Params, published: Sourced | None = None) -> Array:
    """One k for the whole waste. A model with no published k takes the IPCC bulk value of the zone."""
    sources: dict[str, Callable[[Params], Sourced]] = {
        "published": lambda p: published or zone_rate(p),
        "zone": zone_rate,
        "rain": rain_rate,
        "composition": composition_rate,
    }
    fallback = sources[p.option("k_source", "published")](p)
    always_wet = (p.sites.num("bioreactor") == 1) & np.isnan(p.sites.num("recirculation_year"))
    if always_wet.any():
        fallback = p.default("bioreactor_k_per_yr").where(always_wet, fallback)
    return p.record("k_per_yr", given_rate(p).otherwise(fallback))


def site_decay(p: Params, timing: Callable[[Array], Timing], published: Sourced | None = None) -> Decay:
    """Decay at the site's k, which changes in the year that recirculation begins."""
    k = rate(p, published)
    start = p.sites.num("recirculation_year")
    if np.isnan(start).all():
        return Decay(k, timing)
    later = p.given("recirculation_k_per_yr").otherwise(p.default("bioreactor_k_per_yr"))
    return Decay(k, timing, start, p.record("recirculation_k_per_yr", UNKNOWN.where(np.isnan(start), later)))


def depth_class(depth_m: Array) -> Array:
    return np.select([depth_m < SHALLOW_BELOW_M, depth_m >= SHALLOW_BELOW_M], ["shallow", "deep"], "unknown")


def mcf(p: Params, scheme: str = "ipcc") -> Array:
    table = p.tables.get("mcf", scheme, p.sites.text("site_type"), depth_class(p.sites.num("depth_m")))
    return p.resolve("mcf", table)


def methane_fraction(p: Params) -> Array:
    return p.resolve("methane_fraction")


def doc(p: Params, quantity: str = "doc") -> Array:
    return p.resolve("doc", Sourced(p.weighted(quantity), "derived: from the composition"))


def docf_by_temperature(p: Params) -> Sourced:
    return Sourced(0.014 * p.resolve("waste_temperature_c") + 0.28, "derived: 0.014 T + 0.28")


def ch4_per_carbon(p: Params) -> Array:
    """Tonnes of methane from a tonne of carbon that decomposes."""
    return methane_fraction(p) * CH4_PER_CARBON


def _ipcc_l0(p: Params) -> Array:
    return doc(p) * p.resolve("docf") * ch4_per_carbon(p) / p.t_per_m3


def _biodegradable_l0(p: Params) -> Array:
    """Işın's equations 3-32 to 3-34."""
    per_dry_t = p.weighted("dry_fraction", "biodegradable_fraction", "ch4_m3_per_dry_t")
    return per_dry_t / (1 + p.resolve("water_content"))


def _dry_carbon_l0(p: Params) -> Array:
    """Işın's equations 3-35 to 3-37, with the methane share and the normal density that they use."""
    carbon = p.weighted("doc", "dry_fraction") * p.resolve("docf", docf_by_temperature(p))
    ch4_t = carbon * p.default("isin_methane_fraction").value * CH4_PER_CARBON
    kg_per_m3 = p.tables.get("gas_conventions", "normal", column="ch4_density_kg_per_m3").value
    return ch4_t * 1000 / kg_per_m3 / (1 + p.resolve("water_content"))


def potential(p: Params, published: Sourced | None = None, has_mcf: bool = False) -> Array:
    """One yield for the whole waste, in t CH4 per t. With no published L0 it comes from the composition.

    A model whose equation has an MCF multiplies any L0 by it. In the others only an L0 derived from
    carbon includes the MCF, as the IPCC defines it; a given or published L0 is used as it stands.
    """
    source = p.option("l0_source", "published")
    given, before = p.given("l0_m3_per_t"), set(p.used)
    if source == "published" and published:
        fallback = published
    elif source == "biodegradable":
        fallback = Sourced(_biodegradable_l0(p), "derived: biodegradable fraction of the composition")
    else:
        l0 = _dry_carbon_l0(p) if source == "dry_carbon" else _ipcc_l0(p)
        fallback = Sourced(l0 if has_mcf else l0 * mcf(p), "derived: degradable carbon of the composition")
    # The ingredients of a derived L0 played no part at the sites that were given one.
    for name in set(p.used) - before:
        p.record(name, p.used[name].where(np.isnan(given.value), UNKNOWN))
    l0 = p.record("l0_m3_per_t", given.otherwise(fallback))
    return l0 * p.t_per_m3 * (mcf(p) if has_mcf else 1)
