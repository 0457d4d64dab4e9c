"""A first-order phase as the named factors of its equation, read from the record of what the model used.

Arrays have one value for each site. A factor is NaN at the sites whose equation lacks it.
"""

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.units import CH4_PER_CARBON
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.derive import FROM_DEGRADABLE_CARBON
from lfgpipe.models.kernel import Decay, Form
from lfgpipe.models.params import UNKNOWN, Params

_OF_MODEL = derived("by the model's equation")
FROM_OWN_HALF_LIFE = Origin.of(OriginKind.SITE, "ln 2 ÷ the half-life in the list of sites or of cells")


class Role(StrEnum):
    """A parameter's place in the equations."""

    METHANE = "methane_fraction"
    SHARE = "waste_fraction"
    DOC = "doc"
    CARBON = "carbon_kg_per_t"
    L0 = "l0_m3_per_t"
    DOCF = "docf"
    MCF = "mcf"
    FIRE = "fire_factor"
    OTHER = "other_factor"
    GAS_PER_CARBON = "lfg_m3_per_kg_carbon"
    DENSITY = "ch4_density_kg_per_m3"
    K = "k_per_yr"
    LATER_K = "recirculation_k_per_yr"
    RISE = "rise_per_yr"
    DELAY = "delay_months"
    LAG = "lag_yr"
    EFFICIENCY = "collection_efficiency"
    LATER_EFFICIENCY = "efficiency_after_closure"
    DESTRUCTION = "destruction_efficiency"
    OXIDATION = "oxidation_fraction"


# The factors by which the waste is multiplied. Sites that differ only in these can be added up before the decay.
ON_WASTE = (Role.SHARE, Role.DOC, Role.CARBON, Role.L0, Role.DOCF, Role.MCF, Role.FIRE, Role.OTHER)


class Factor(NamedTuple):
    """A parameter, by the name that the table `parameters` has for it where it has one."""

    name: str
    found: Sourced
    case: Any = ""  # the climate zone or category that a default is for
    from_year: Any = np.nan

    def only(self, where: Any) -> "Factor":
        return self._replace(found=Sourced(np.where(where, self.found.value, np.nan), self.found.origin))

    @property
    def is_used(self) -> Array:
        return np.asarray(~np.isnan(self.found.value))


Factors = dict[Role, Factor]


def _recorded(p: Params, *names: str) -> Factor:
    """The first of these parameters that the model used."""
    name = next((name for name in names if name in p.used), names[-1])
    return Factor(name, p.used.get(name, Sourced(np.full(len(p.sites), np.nan), UNKNOWN.origin)))


def of_decay(phase: Phase, p: Params) -> Factors:
    """The parameters of the response. A site that has none of this waste has no k."""
    response, rate = phase.response, _recorded(p, f"k_{phase.name}_per_yr", f"k_{phase.k_range}_per_yr", Role.K)
    half_life = _recorded(p, "half_life_yr")
    by_own_half_life = half_life.is_used & half_life.found.is_own()
    rate = rate._replace(found=Sourced(rate.found.value, FROM_OWN_HALF_LIFE).where(by_own_half_life, rate.found))
    if not isinstance(response, Decay):
        return {Role.K: rate, Role.RISE: _recorded(p, Role.RISE), Role.LAG: _recorded(p, Role.LAG)}
    origin = rate.found.origin if rate.name in p.used else _OF_MODEL
    zone = p.used_text["climate_zone"].value if "climate_zone" in p.used_text else ""
    k = Factor(rate.name, Sourced(response.k, origin), zone).only(rate.is_used | (rate.name not in p.used))
    later = _recorded(p, f"recirculation_{rate.name}", Role.LATER_K)._replace(from_year=response.later_year)
    factors = {Role.K: k, Role.LATER_K: later.only(~np.isnan(response.later_year))}
    if response.form == Form.INTEGRAL:
        factors[Role.DELAY] = _recorded(p, Role.DELAY)
    if response.form == Form.TENTHS and p.has_own_default(Role.LAG):
        factors[Role.LAG] = Factor(Role.LAG, p.default(Role.LAG))
    return factors


def of_yield(phase: Phase, p: Params, model: Model, methane_fraction: Array) -> Factors:
    """The factors of the yield. What the recorded ones leave unexplained is `Role.OTHER`."""
    name = phase.name
    doc = _recorded(p, f"doc_{name}", Role.DOC)
    carbon = _recorded(p, f"carbon_{name}_kg_per_t", Role.CARBON)
    l0 = _recorded(p, f"l0_{name}_m3_per_t", Role.L0)
    # An L0 that follows from the carbon is shown as the factors behind it.
    l0 = l0.only(~l0.found.is_from(FROM_DEGRADABLE_CARBON) & ~doc.is_used & ~carbon.is_used)
    density = Factor(Role.DENSITY, p.tables.get("gas_conventions", model.convention, column=Role.DENSITY))
    factors = {
        Role.SHARE: _recorded(p, f"{name}_fraction").only(not phase.by_component),
        Role.DOC: doc,
        Role.CARBON: carbon,
        Role.L0: l0,
        Role.DOCF: _recorded(p, f"docf_{name}", "dissimilation", Role.DOCF),
        Role.MCF: _recorded(p, Role.MCF)._replace(case=p.sites.text("category")),
        Role.FIRE: _recorded(p, Role.FIRE),
        Role.GAS_PER_CARBON: _recorded(p, Role.GAS_PER_CARBON),
        Role.DENSITY: density.only(l0.is_used | carbon.is_used),
    }
    product = np.prod([np.nan_to_num(each.found.value, nan=1) for each in factors.values()], axis=0)
    to_tonnes: list[Any] = [methane_fraction * CH4_PER_CARBON, methane_fraction / 1000, 1 / 1000]
    product *= np.select([doc.is_used, carbon.is_used, l0.is_used], to_tonnes, 1)
    rest = ratio(phase.ch4_t_per_t, product, 1)
    return factors | {Role.OTHER: Factor(Role.OTHER, Sourced(rest, _OF_MODEL)).only(abs(rest - 1) > 1e-12)}


def of_components(phase: Phase, p: Params) -> dict[str, Factors]:
    """For a phase that goes by component, the share and the DOC of each component that holds carbon."""
    return {
        name: {
            Role.SHARE: Factor(f"{name}_fraction", p.shares[name]).only(p.shares[name].value > 0),
            Role.DOC: Factor(f"{name}_doc", p.tables.get("components", name, "doc")),
        }
        for name in phase.components
        if p.component(name, "doc") and p.shares[name].value.any()
    }
