"""First-order decay with k and L0 from a table that `lfgpipe calibrate` fitted to metered gas.

log k and log L0 are linear in a few traits of the site. The table's `scope` is `national` for the
coefficients, `fold N` for those fitted without one tenth of the sites, `site k` and `site l0` for a site's
own departure from them, `country` for where the readings came from, and `fit` for facts about the fit.
"""

import zlib
from functools import partial

import numpy as np

from lfgpipe.base.frame import Array, Frame, Sourced
from lfgpipe.base.tables import ParameterTables, Row
from lfgpipe.models.base import Fit, Model, Phase
from lfgpipe.models.kernel import Decay, integral
from lfgpipe.models.params import Params

FORMAT = 1
FOLDS = 10
CONVENTION = "us_standard"
K_TERMS = ("k", "k_wetness", "k_temperature")
L0_TERMS = ("l0", "l0_rain", "l0_aridity", "l0_wells", "l0_capacity")
SYSTEM_TERMS = ("l0_wells", "l0_capacity")
# The ends of the 80% interval of log(metered ÷ predicted).
INTERVAL_TERMS = ("low_80", "high_80")
# Keeps a site id that looks like a formula inert in a spreadsheet.
SITE_PREFIX = "id:"
# site column → the terms that it enters
_TRAIT_COLUMNS = {
    "precipitation_mm": ("k_wetness", "l0_rain", "l0_aridity"),
    "pet_mm": ("k_wetness",),
    "temperature_c": ("k_temperature",),
    "wells": ("l0_wells",),
    "collection_capacity_m3_per_h": ("l0_capacity",),
}


def traits(sites: Frame) -> dict[str, Array]:
    """Each term's trait. It is 0 at a typical US site and where unknown, and bounded against extrapolation."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rain = np.log(np.maximum(sites.num("precipitation_mm"), 1) / 900)
        size = np.log(sites.num("site_size_t") / 5e6)
        raw = {
            "k_wetness": rain - np.log(sites.num("pet_mm") / 750),
            "k_temperature": (sites.num("temperature_c") - 13) / 10,
            "l0_rain": rain,
            "l0_aridity": np.minimum(rain, 0),
            # The system's size beside what is usual for a site of that tonnage.
            "l0_wells": np.log(sites.num("wells") / 80) - 0.6 * size,
            "l0_capacity": np.log(sites.num("collection_capacity_m3_per_h") / 4000) - 0.6 * size,
        }
    bounded = {term: np.where(np.isfinite(value), np.clip(value, -1.5, 1.5), 0) for term, value in raw.items()}
    return {"k": np.ones(len(sites)), "l0": np.ones(len(sites))} | bounded


def fold_of(site_ids: Array) -> Array:
    return np.array([zlib.crc32(site_id.encode()) % FOLDS for site_id in site_ids], dtype=int)


def held_out_scope(site_ids: Array) -> Array:
    return np.array([f"fold {fold}" for fold in fold_of(site_ids)], dtype=object)


def site_departure(tables: ParameterTables, site_ids: Array, name: str) -> Array:
    """log(the site's own fit ÷ the national one); NaN for a site that has none."""
    keys = [(f"site {name}", SITE_PREFIX + site_id) for site_id in site_ids]
    return np.array([tables.get("calibration", *k).value if tables.has("calibration", *k) else np.nan for k in keys])


def calibrated(p: Params, held_out: bool = False) -> list[Phase]:
    """With `held_out`, by coefficients that were fitted without the site."""
    ids, values = p.sites.text("site_id"), traits(p.sites)
    scope = held_out_scope(ids) if held_out else "national"
    for column, terms in _TRAIT_COLUMNS.items():
        if any(p.tables.get("calibration", "national", term).value for term in terms):
            p.read(column)

    def fitted(column: str, terms: tuple[str, ...]) -> Array:
        log = sum(p.tables.get("calibration", scope, term).value * values[term] for term in terms)
        source = p.tables.get("calibration", "national", terms[0]).origin
        own = np.nan if held_out else site_departure(p.tables, ids, terms[0])
        by_site = Sourced(np.exp(log + own), f"{source}, and to the site's own readings")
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
    values = {(row["scope"], row["term"]): row["value"] for row in rows}
    remedy = "Write it again with `lfgpipe calibrate`."
    if values.get(("fit", "format"), 0) > FORMAT:
        return ["a newer lfgpipe wrote this calibration table. Upgrade lfgpipe."]
    scopes = ("national", *(f"fold {fold}" for fold in range(FOLDS)))
    needed = [(scope, term) for scope in scopes for term in (*K_TERMS, *L0_TERMS, *INTERVAL_TERMS)]
    for key in (("fit", "format"), ("fit", "fitted"), ("fit", "scatter"), *needed):
        if key not in values:
            return [f"the calibration table has no row '{' / '.join(key)}'. {remedy}"]
    if wild := [key for key, value in values.items() if key[0] != "fit" and abs(value) > 10]:
        return [f"the row '{' / '.join(wild[0])}' is no logarithm of a k or an L0. {remedy}"]
    return []


_FIT = Fit("calibration", _countries, _scatter, _has_own_fit, _interval_80, partial(calibrated, held_out=True))
MODELS = (
    Model(
        "calibrated",
        "First-order decay fitted to metered gas",
        "lfgpipe calibrate",
        calibrated,
        CONVENTION,
        fit=_FIT,
        in_all=False,
    ),
)
