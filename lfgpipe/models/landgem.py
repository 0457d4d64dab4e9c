"""LandGEM and the Philippines model: k·L0·M, averaged over tenths of each year."""

import numpy as np

from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.columns import choice, fraction
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import of_rate_and_potential
from lfgpipe.models.kernel import Decay, tenths
from lfgpipe.models.params import Params


def _rate_by_rain(p: Params) -> Sourced:
    arid = p.read("precipitation_mm") < p.default("arid_below_mm").value
    return p.default("k_per_yr", np.where(arid, "arid", "conventional"))


def inventory(p: Params) -> list[Phase]:
    """One phase: k·L0·M·exp(−k·age), with k (1/yr) and L0 (m³ CH4/t) by rain or from the defaults for wet sites."""

    def is_wet() -> bool:
        return p.option("defaults", "inventory") == "wet"

    yield_t = derive.potential(p, lambda: p.default("l0_m3_per_t", "wet" if is_wet() else ""))
    decay = derive.site_decay(p, tenths, lambda p: p.default("k_per_yr", "wet") if is_wet() else _rate_by_rain(p))
    return [Phase(yield_t, decay)]


def clean_air_act(p: Params) -> list[Phase]:
    """One phase, with the regulation's k (1/yr) and L0 (m³ CH4/t), which nothing overrides."""
    l0 = p.record("l0_m3_per_t", p.default("l0_m3_per_t"))
    return [Phase(l0 * p.t_per_m3, Decay(p.record("k_per_yr", _rate_by_rain(p)), tenths))]


def philippines(p: Params) -> list[Phase]:
    """One phase: LandGEM's equation with k (1/yr) and L0 (m³ CH4/t) by rain, reduced at a site with fires."""

    def by_climate(name: str) -> Sourced:
        dry = p.read("precipitation_mm") < p.default("dry_below_mm").value
        return p.default(name, np.where(dry, "dry", "wet"))

    burnt = p.read("fire") == 1
    after_fires = p.given("fire_factor").otherwise(p.default("fire_factor"))
    fire = p.record("fire_factor", after_fires.where(burnt, Sourced(1.0, derive.NO_FIRE)))
    yield_t = derive.potential(p, lambda: by_climate("l0_m3_per_t")) * fire
    return [Phase(yield_t, derive.site_decay(p, tenths, lambda p: by_climate("k_per_yr")))]


_SETTABLE = (*derive.RATE, *derive.POTENTIAL)
_LANDGEM = "US EPA, LandGEM 3.02"
_SUM = "Σx Σj k × L0 × ρ × W(x) / 10 × exp(−k × (a − 1 + j / 10))"
_NOTE, _TENTH = "The sum runs over the years before T.", "Tenth of the year, from 0 to 9"
_TENTHS = of_rate_and_potential(f"G(T) = {_SUM}", _NOTE, j=_TENTH)
_AFTER_FIRES = of_rate_and_potential(f"G(T) = B × {_SUM}", _NOTE, j=_TENTH, B="Share of the gas that fires leave")
MODELS = (
    Model(
        "landgem",
        "LandGEM 3.02, inventory defaults of AP-42 (1998)",
        _LANDGEM,
        inventory,
        "landgem",
        (*_SETTABLE, choice("defaults", "LandGEM's set of defaults", "inventory", "wet")),
        title_without_defaults="LandGEM 3.02",
        countries=("USA",),
        equation=_TENTHS,
    ),
    Model(
        "landgem_caa",
        "LandGEM 3.02, Clean Air Act defaults",
        _LANDGEM,
        clean_air_act,
        "landgem",
        fixed=dict.fromkeys(
            ("k_per_yr", "l0_m3_per_t"), "k and L0 of landgem_caa are set by regulation. Set them on `landgem` instead."
        ),
        countries=("USA",),
        equation=_TENTHS,
    ),
    Model(
        "philippines",
        "Philippines Landfill Gas Model 1.0",
        "US EPA LMOP, Philippines Landfill Gas Model 1.0, User's Manual",
        philippines,
        "philippines",
        (*_SETTABLE, fraction("fire_factor", "What is left of the gas at a site with fires")),
        countries=("PHL",),
        zones=("tropical_dry", "tropical_wet"),
        collection="philippines",
        equation=_AFTER_FIRES,
    ),
)
