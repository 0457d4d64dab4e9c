"""First-order decay with k and L0 from a table that `lfgpipe calibrate` fitted to metered gas.

log k and log L0 are linear in a few traits of the site. models/fit.py describes the table.
"""

from functools import partial

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, Sourced
from lfgpipe.core.origins import Origin, OriginKind
from lfgpipe.core.parameter_tables import ParameterTables, Row
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import of_rate_and_potential
from lfgpipe.models.fit import FOLDS, FORMAT, INTERVAL_TERMS, SITE_PREFIX, Fit, Priors, fold_of
from lfgpipe.models.kernel import Decay, integral
from lfgpipe.models.params import Params

ID = "calibrated"
CONVENTION = "us_standard"
K_TERMS = ("k", "k_wetness", "k_temperature", "k_recirculation", "k_size")
L0_TERMS = (
    "l0",
    "l0_rain",
    "l0_aridity",
    "l0_wells",
    "l0_capacity",
    "l0_temperature",
    "l0_depth",
    "l0_size",
    "l0_small",
)
SYSTEM_TERMS = ("l0_wells", "l0_capacity", "k_size", "l0_size", "l0_small")
# A table of format 1 has no rows for these, and their coefficients are 0.
_TERMS_SINCE_FORMAT_2 = ("k_recirculation", "k_size", "l0_temperature", "l0_depth", "l0_size", "l0_small")
# These constants define the traits, so a change to any of them needs a new FORMAT.
_TYPICAL = {
    "precipitation_mm": 900, "pet_mm": 750, "temperature_c": 13, "site_size_t": 5e6, "wells": 80,
    "collection_capacity_m3_per_h": 4000, "site_depth_m": 30,
}  # fmt: skip
_TEMPERATURE_STEP_C = 10
_SYSTEM_SIZE_EXPONENT = 0.6  # a usual gas system grows with this power of the tonnage
_SMALL_BELOW_T = 2e6
_LARGEST_TRAIT = 1.5
# site column → the terms that depend on the column
_TRAIT_COLUMNS = {
    "precipitation_mm": ("k_wetness", "l0_rain", "l0_aridity"),
    "pet_mm": ("k_wetness",),
    "temperature_c": ("k_temperature", "l0_temperature"),
    "wells": ("l0_wells",),
    "collection_capacity_m3_per_h": ("l0_capacity",),
    "leachate_recirculation": ("k_recirculation",),
    "depth_m": ("l0_depth",),
}


def traits(sites: Frame) -> dict[str, Array]:
    """Term → each site's trait: 0 at a typical US site and where unknown, and clipped to limit extrapolation."""

    def log_ratio(name: str, least: float = 0) -> Array:
        return np.log(np.maximum(sites.num(name), least) / _TYPICAL[name])

    with np.errstate(divide="ignore", invalid="ignore"):
        rain = log_ratio("precipitation_mm", least=1)
        usual_system = _SYSTEM_SIZE_EXPONENT * log_ratio("site_size_t")
        warmth = (sites.num("temperature_c") - _TYPICAL["temperature_c"]) / _TEMPERATURE_STEP_C
        # Small sites get a gas system only if they are productive, so the size effect is not applied without one.
        has_system = (sites.num("wells") > 0) | (sites.num("collection_capacity_m3_per_h") > 0)
        size = np.where(has_system, log_ratio("site_size_t"), np.nan)
        raw = {
            "k_wetness": rain - log_ratio("pet_mm"),
            "k_temperature": warmth,
            "k_recirculation": sites.num("leachate_recirculation"),
            "k_size": size,
            "l0_rain": rain,
            "l0_aridity": np.minimum(rain, 0),
            "l0_wells": log_ratio("wells") - usual_system,
            "l0_capacity": log_ratio("collection_capacity_m3_per_h") - usual_system,
            "l0_temperature": warmth,
            "l0_depth": log_ratio("site_depth_m"),
            "l0_size": size,
            "l0_small": np.minimum(size - np.log(_SMALL_BELOW_T / _TYPICAL["site_size_t"]), 0),
        }
    bounded = {
        term: np.where(np.isfinite(value), np.clip(value, -_LARGEST_TRAIT, _LARGEST_TRAIT), 0)
        for term, value in raw.items()
    }
    return {"k": np.ones(len(sites)), "l0": np.ones(len(sites))} | bounded


def held_out_scope(site_ids: Array) -> Array:
    """For each site, the scope of the coefficients that were fitted with the site held out."""
    return np.array([f"fold {fold}" for fold in fold_of(site_ids)], dtype=object)


def site_departure(tables: ParameterTables, site_ids: Array, name: str) -> Array:
    """log(the site's own fit ÷ the national one); NaN for a site that has none."""
    keys = [(f"site {name}", SITE_PREFIX + site_id) for site_id in site_ids]
    return np.array([tables.get("calibration", *k).value if tables.has("calibration", *k) else np.nan for k in keys])


def _in_table(tables: ParameterTables, terms: tuple[str, ...]) -> list[str]:
    return [term for term in terms if tables.has("calibration", "national", term)]


def calibrated(p: Params, held_out: bool = False) -> list[Phase]:
    """One phase, with fitted k (1/yr) and L0 (m³ CH4/t). `held_out` uses the fit that excluded each site."""
    ids, values = p.sites.text("site_id"), traits(p.sites)
    scope = held_out_scope(ids) if held_out else "national"
    for column, terms in _TRAIT_COLUMNS.items():
        if any(p.tables.get("calibration", "national", term).value for term in _in_table(p.tables, terms)):
            p.read(column)

    def fitted(column: str, terms: tuple[str, ...]) -> Array:
        log = sum(p.tables.get("calibration", scope, term).value * values[term] for term in _in_table(p.tables, terms))
        source = p.tables.get("calibration", "national", terms[0]).origin
        own = np.nan if held_out else site_departure(p.tables, ids, terms[0])
        by_site = Sourced(
            np.exp(log + own), Origin.of(OriginKind.DERIVED, f"{source.text}, and to the site's own readings")
        )
        return p.record(column, by_site.otherwise(Sourced(np.exp(log), source)))

    return [Phase(fitted("l0_m3_per_t", L0_TERMS) * p.t_per_m3, Decay(fitted("k_per_yr", K_TERMS), integral))]


def _countries(tables: ParameterTables) -> tuple[str, ...]:
    return tuple(row["term"] for row in tables.rows("calibration") if row["scope"] == "country")


def _scatter(tables: ParameterTables) -> float | None:
    return (
        tables.get("calibration", "fit", "scatter").value if tables.get("calibration", "fit", "fitted").value else None
    )


def _has_own_fit(tables: ParameterTables, site_ids: Array) -> Array:
    return ~np.isnan(site_departure(tables, site_ids, "l0"))


def _interval_80(tables: ParameterTables, site_ids: Array) -> tuple[Array, Array]:
    low, high = (np.exp(tables.get("calibration", held_out_scope(site_ids), term).value) for term in INTERVAL_TERMS)
    return low, high


def check_table(rows: list[Row]) -> list[str]:
    """The first fault of a calibration table, if it has any."""
    values = {(row["scope"], row["term"]): row["value"] for row in rows}
    remedy = "Write it again with `lfgpipe calibrate`."
    if values.get(("fit", "format"), 0) > FORMAT:
        return ["a newer lfgpipe wrote this calibration table. Upgrade lfgpipe."]
    scopes = ("national", *(f"fold {fold}" for fold in range(FOLDS)))
    terms = [*K_TERMS, *L0_TERMS, *INTERVAL_TERMS]
    if values.get(("fit", "format")) == 1:
        terms = [term for term in terms if term not in _TERMS_SINCE_FORMAT_2 or ("national", term) in values]
    needed = [(scope, term) for scope in scopes for term in terms]
    for key in (("fit", "format"), ("fit", "fitted"), ("fit", "scatter"), *needed):
        if key not in values:
            return [f"the calibration table has no row '{' / '.join(key)}'. {remedy}"]
    if wild := [key for key, value in values.items() if key[0] != "fit" and abs(value) > 10]:
        return [f"the row '{' / '.join(wild[0])}' is too large for the logarithm of a k or an L0. {remedy}"]
    return []


def _priors(tables: ParameterTables) -> Priors:
    def value(name: str, case: str = "", family: str = ID) -> float:
        return tables.get("model_defaults", family, name, case).value

    return Priors(
        name="LandGEM's inventory defaults",
        k_per_yr=value("k_per_yr", "conventional", family="landgem"),
        l0_m3_per_t=value("l0_m3_per_t", family="landgem"),
        k_sd=value("prior_log_sd", "k"),
        l0_sd=value("prior_log_sd", "l0"),
        trait_sd=value("prior_log_sd", "trait"),
        site_k_sd=value("prior_log_sd", "site_k"),
        reading_sd=value("prior_log_sd", "reading"),
        scatter_sd=value("prior_log_sd", "scatter"),
        lowest=(value("k_per_yr", "lowest"), value("l0_m3_per_t", "lowest")),
        highest=(value("k_per_yr", "highest"), value("l0_m3_per_t", "highest")),
        one_reading_factor=value("one_reading_factor"),
    )


_FIT = Fit(
    k_terms=K_TERMS,
    l0_terms=L0_TERMS,
    system_terms=SYSTEM_TERMS,
    traits=traits,
    typical_site=f"a site with {_TYPICAL['precipitation_mm']} mm of rain and {_TYPICAL['temperature_c']} °C",
    priors=_priors,
    table="calibration",
    check_table=check_table,
    countries=_countries,
    scatter=_scatter,
    has_own_fit=_has_own_fit,
    interval_80=_interval_80,
    held_out=partial(calibrated, held_out=True),
)
_EQUATION = of_rate_and_potential(
    "G(T) = Σx L0 × ρ × W(x) × (exp(−k × (a − 1)) − exp(−k × a))",
    "The sum runs over the years before T. Both k and L0 are fitted to metered gas, by each site's climate and traits.",
)
MODELS = (
    Model(
        ID,
        "First-order decay fitted to metered gas",
        "lfgpipe calibrate",
        calibrated,
        CONVENTION,
        fit=_FIT,
        in_all=False,
        equation=_EQUATION,
        caution=(
            "A fit to meters tests recovery, not emission: at large US landfills, our US fit gives a third or less "
            "of what the satellite instrument TROPOMI sees."
        ),
    ),
)
