"""k, L0 and MCF from climate, composition and site type.

Each function takes `p`, the parameter resolver of one model for a block of sites, and returns one value for each site.
"""

from collections.abc import Callable

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, is_in, ratio
from lfgpipe.core.columns import CATEGORIES, SHALLOW_BELOW_M, SITE_TYPES, SITES, STREAMS, choice, fraction, number
from lfgpipe.core.origins import GIVEN, REGION_BY_RAIN, Origin, OriginKind, derived, is_from
from lfgpipe.core.units import CH4_PER_CARBON
from lfgpipe.models.kernel import Decay, Timing
from lfgpipe.models.params import Params

# component → its row in the decay_rates table. Nappies and other organics decaying like garden waste,
# toilet paper like paper, and industrial waste like mixed municipal waste, are our assumptions.
# Rubber does not degrade.
DECAY_CLASS = {
    "food": "food", "garden": "garden", "paper": "paper", "cardboard": "paper", "wood": "wood",
    "textiles": "paper", "nappies": "garden", "toilet_paper": "paper", "other_organics": "garden",
    "sludge": "food", "industrial": "bulk",
}  # fmt: skip
# The components of municipal waste, by how fast they decay
CLASSES = {
    name: tuple(each for each, decay_class in DECAY_CLASS.items() if decay_class == name and each not in STREAMS)
    for name in ("food", "garden", "paper", "wood")
}
FROM_COMPOSITION = derived("from the composition")
FROM_DEGRADABLE_CARBON = derived("degradable carbon of the composition")
NO_FIRE = Origin.of(OriginKind.DEFAULT, "no fire reported")
_FROM_HALF_LIFE = derived("ln 2 ÷ the half-life")
# `l0_source` → the component properties whose product is proportional to the yield
_L0_PROPERTIES = {
    "biodegradable": ("dry_fraction", "biodegradable_fraction", "ch4_m3_per_dry_t"),
    "dry_carbon": ("doc", "dry_fraction"),
}

MCF = SITES["mcf"]
DOCF = fraction("docf", "Share of the degradable carbon that decomposes")
WASTE_TEMPERATURE = number("waste_temperature_c", "Temperature of the waste body, not of the air", 0, 51)
CLASS_RATES = tuple(
    number(f"k_{name}_per_yr", f"Decay rate of the {name} class", 0, 5) for name in (*CLASSES, *STREAMS[1:])
)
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


def climate_zone(p: Params) -> Array:
    """The IPCC climate zone. Where the zone was derived, the climate columns are recorded as used too."""
    zone, origin = p.read_text("climate_zone"), p.sites.origin("climate_zone")
    with p.only_where(~is_from(origin, *GIVEN)):
        p.read("temperature_c")
        p.read("precipitation_mm")
        with p.only_where(is_in(zone, ("temperate_dry", "temperate_wet"))):
            p.read("pet_mm")
    return zone


def mexico_region(p: Params) -> Array:
    """Each site's region in the Mexico model, 1 (wettest) to 5."""
    with p.only_where(is_from(p.sites.origin("mexico_region"), REGION_BY_RAIN)):
        p.read("precipitation_mm")
    return p.read("mexico_region")


def zone_rate(p: Params, waste_type: str = "bulk") -> Sourced:
    """The IPCC's k (1/yr) for the waste type in each site's climate zone."""
    return p.tables.get("decay_rates", waste_type, climate_zone(p))


def class_rate(p: Params, name: str, waste_type: str) -> Array:
    """The parameter `k_<name>_per_yr` (1/yr), by default the zone's rate for the waste type."""
    return p.resolve(f"k_{name}_per_yr", lambda: zone_rate(p, waste_type))


def rain_rate(p: Params) -> Sourced:
    """k (1/yr) by the band that each site's yearly rain falls in."""
    bands = [row["case"] for row in p.tables.rows("model_defaults") if row["parameter"] == "k_by_rain"]
    bands.sort(key=float)
    band = np.searchsorted([float(start) for start in bands], p.read("precipitation_mm"), "right") - 1
    return p.default("k_by_rain", np.array(bands, dtype=object)[band])


def composition_rate(p: Params) -> Sourced:
    """k (1/yr) as the mean of the components' rates, weighted by wet mass."""
    rates = {}
    for component, waste_type in DECAY_CLASS.items():
        with p.only_where(p.share(component) > 0):
            rates[component] = class_rate(p, component, waste_type)
    mean = ratio(sum(p.share(c) * k for c, k in rates.items()), sum(p.share(c) for c in rates))
    return Sourced(mean, derived("the components' rates, weighted by mass"))


def given_rate(p: Params) -> Sourced:
    """The given k (1/yr), or ln 2 ÷ the given half-life (yr); NaN if neither. A site's value outranks the config's."""
    k, half_life = p.given("k_per_yr"), p.given("half_life_yr")
    from_half_life = Sourced(np.log(2) / half_life.value, _FROM_HALF_LIFE)
    in_model = "half_life_yr" in p.settings and "k_per_yr" not in p.settings
    by_half_life = np.isnan(k.value) | ((half_life.is_own() | in_model) & ~k.is_own())
    with p.only_where(by_half_life):
        p.record("half_life_yr", half_life)
    return from_half_life.where(by_half_life, k)


def _own_row(p: Params, name: str) -> Sourced | None:
    """The model's single default for the parameter; None if the model has none."""
    cases = p.own_cases(name)
    if any(cases):
        raise ValueError(
            f"{p.family} has defaults for {name} by case ({', '.join(filter(None, cases))}). "
            "Pass a function that chooses between them as `published`."
        )
    return p.default(name) if cases else None


def published_rate(p: Params) -> Sourced:
    """k (1/yr) from the model's own row for k or for the half-life, else the IPCC's bulk value for the zone."""
    if k := _own_row(p, "k_per_yr"):
        return k
    if half_life := _own_row(p, "half_life_yr"):
        return Sourced(np.log(2) / p.record("half_life_yr", half_life), _FROM_HALF_LIFE)
    return zone_rate(p)


def rate(p: Params, published: Callable[[Params], Sourced] = published_rate) -> Array:
    """The bulk k (1/yr): as given, else a bioreactor's, else by `k_source`. `published` returns the model's default."""
    sources = {"published": published, "zone": zone_rate, "rain": rain_rate, "composition": composition_rate}

    def by_default() -> Sourced:
        # A bioreactor that gives a `recirculation_year` has the usual k until then.
        undated = np.isnan(p.sites.num("recirculation_year"))
        with p.only_where(undated):
            always_wet = (p.read("bioreactor") == 1) & undated
        with p.only_where(~always_wet):
            usual = sources[p.option("k_source", "published")](p)
        return p.default("bioreactor_k_per_yr").where(always_wet, usual) if always_wet.any() else usual

    return p.record("k_per_yr", p.otherwise(given_rate(p), by_default))


def site_decay(
    p: Params, timing: Callable[[Array], Timing], published: Callable[[Params], Sourced] = published_rate
) -> Decay:
    """Decay at the k of `rate`, which changes in the year that recirculation begins. `timing` maps k to a Timing."""
    return with_recirculation(p, rate(p, published), timing)


def with_recirculation(p: Params, k: Array, timing: Callable[[Array], Timing]) -> Decay:
    """Decay at `k` (1/yr) and, at the sites that give a `recirculation_year`, at a wet k from then on."""
    start = p.read("recirculation_year")
    if np.isnan(start).all():
        return Decay(k, timing)
    with p.only_where(~np.isnan(start)):
        later_k = p.resolve("recirculation_k_per_yr", lambda: p.default("bioreactor_k_per_yr"))
    return Decay(k, timing, start, later_k)


def depth_class(depth_m: Array) -> Array:
    """`shallow`, `deep` or `unknown` for each depth in metres."""
    return np.select([depth_m < SHALLOW_BELOW_M, depth_m >= SHALLOW_BELOW_M], ["shallow", "deep"], "unknown")


def category(site_type: Array, depth_m: Array) -> Array:
    """The IPCC's category of each site. A dump of unknown depth stays `unmanaged`."""
    depth = depth_class(depth_m).astype(object)
    refined = np.where((site_type == "unmanaged") & (depth != "unknown"), "unmanaged_" + depth, site_type)
    return np.array([CATEGORIES[name or "unknown"] for name in refined.tolist()], dtype=object)


def mcf_of_type(p: Params, scheme: str = "ipcc") -> Sourced:
    """The scheme's methane correction factor for each site's type and depth."""

    def depends_on_depth(site_type: str) -> bool:
        return len({p.tables.get("mcf", scheme, site_type, depth).value for depth in ("shallow", "deep")}) > 1

    site_type = p.read_text("site_type")
    with p.only_where(is_in(site_type, filter(depends_on_depth, SITE_TYPES))):
        depth = depth_class(p.read("depth_m"))
    return p.tables.get("mcf", scheme, site_type, depth)


def mcf(p: Params, scheme: str = "ipcc") -> Array:
    """Each site's methane correction factor, 0 to 1: as given, else that of its type."""
    return p.resolve("mcf", lambda: mcf_of_type(p, scheme))


def methane_fraction(p: Params) -> Array:
    """The share of methane in each site's gas, by volume."""
    return p.resolve("methane_fraction")


def doc(p: Params, quantity: str = "doc") -> Array:
    """Tonnes of degradable carbon in a tonne of wet waste. `quantity` is a property in the `components` table."""
    return p.resolve("doc", lambda: Sourced(p.weighted(quantity), FROM_COMPOSITION))


def docf_by_temperature(p: Params) -> Sourced:
    """Tabasaran's share of the carbon that decomposes, from the temperature of the waste in °C."""
    return Sourced(0.014 * p.resolve("waste_temperature_c") + 0.28, derived("0.014 T + 0.28"))


def ch4_per_carbon(p: Params) -> Array:
    """Tonnes of methane from a tonne of carbon that decomposes."""
    return methane_fraction(p) * CH4_PER_CARBON


def _ipcc_l0(p: Params) -> Array:
    """The IPCC's L0 (m³ CH4/t), before the MCF."""
    return doc(p) * p.resolve("docf") * ch4_per_carbon(p) / p.t_per_m3


def _biodegradable_l0(p: Params) -> Array:
    """L0 (m³ CH4/t) by Işın's equations 3-32 to 3-34."""
    per_dry_t = p.weighted(*_L0_PROPERTIES["biodegradable"])
    return per_dry_t / (1 + p.resolve("water_content"))


def _dry_carbon_l0(p: Params) -> Array:
    """L0 (m³ CH4/t) by Işın's equations 3-35 to 3-37, with their methane share and normal density."""
    carbon = p.weighted(*_L0_PROPERTIES["dry_carbon"]) * p.resolve("docf", lambda: docf_by_temperature(p))
    ch4_t = carbon * p.default("isin_methane_fraction").value * CH4_PER_CARBON
    kg_per_m3 = p.tables.get("gas_conventions", "normal", column="ch4_density_kg_per_m3").value
    return ch4_t * 1000 / kg_per_m3 / (1 + p.resolve("water_content"))


def potential(p: Params, published: Callable[[], Sourced] | None = None, has_mcf: bool = False) -> Array:
    """The lifetime yield of the mixed waste, in t CH4 per tonne.

    L0 (m³ CH4/t) is as given, else `published`, else the model's row of defaults, else from the composition.

    Args:
        p: The parameter resolver.
        published: Returns the model's default L0, if that is not a single row of defaults.
        has_mcf: Whether the model's equation multiplies every L0 by the MCF. Otherwise only an L0 that is derived
            from carbon includes the MCF, as the IPCC defines it.
    """

    def by_default() -> Sourced:
        source = p.option("l0_source", "published")
        if source == "published" and (found := published() if published else _own_row(p, "l0_m3_per_t")):
            return found
        if source == "biodegradable":
            return Sourced(_biodegradable_l0(p), derived("biodegradable fraction of the composition"))
        l0 = _dry_carbon_l0(p) if source == "dry_carbon" else _ipcc_l0(p)
        return Sourced(l0 if has_mcf else l0 * mcf(p), FROM_DEGRADABLE_CARBON)

    return p.given_or("l0_m3_per_t", by_default) * p.t_per_m3 * (mcf(p) if has_mcf else 1)


def richness(p: Params, component: str) -> float:
    """The relative yield of a tonne of the component: its degradable carbon, unless `l0_source` says otherwise."""
    return p.component(component, *_L0_PROPERTIES.get(p.settings.get("l0_source", ""), ("doc",)))
