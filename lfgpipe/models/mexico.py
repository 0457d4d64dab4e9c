"""Mexico Landfill Gas Model 2.0: LandGEM's sum, half a year later, over four waste categories."""

from functools import partial

import numpy as np

from lfgpipe.columns import COMPONENTS, fraction, number
from lfgpipe.frame import Array, Sourced
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.kernel import Decay, tenths
from lfgpipe.models.params import Params

CATEGORIES = {
    "very_fast": ("food", "other_organics", "nappies"),
    "medium_fast": ("garden", "toilet_paper"),
    "medium_slow": ("paper", "cardboard", "textiles"),
    "slow": ("wood", "rubber"),
}


def _shares(p: Params) -> dict[str, Sourced]:
    """The state's composition where the site and the config give none, else the one every model uses."""
    area = p.sites.text("mexico_composition")
    shares = {component: p.share(component) for component in COMPONENTS}
    origin = np.full(len(area), "derived: from the composition", dtype=object)
    for states in set(area) - {""}:
        rows = area == states
        origin[rows] = f"derived: the manual's composition for {states.replace(';', ' and ')}"
        for component in COMPONENTS:
            column = f"{component}_fraction"
            printed = [row.get(column, 0) for row in p.tables.rows("composition") if row["area"] in states.split(";")]
            shares[component][rows] = np.mean(printed)
    shares["nappies"] *= p.default("nappies_organic_fraction").value
    return {name: Sourced(sum(shares[c] for c in parts), origin) for name, parts in CATEGORIES.items()}


def _fire_factor(p: Params) -> Array:
    burnt = p.sites.num("fire") == 1
    loss = p.default("fire_loss", np.where(burnt, p.sites.text("fire_severity"), "low")).value
    left = Sourced(1 - p.sites.num("fire_area_fraction") * loss, "derived: 1 − area burnt × severity")
    return p.resolve("fire_factor", left.where(burnt, Sourced(1.0, "no fire reported")))


def mexico(p: Params) -> list[Phase]:
    region = p.sites.num("mexico_region").astype(int).astype(str)
    factor = derive.mcf(p, "mexico") * _fire_factor(p) * p.t_per_m3
    phases = []
    for name, share in _shares(p).items():
        k = p.resolve(f"k_{name}_per_yr", p.tables.get("mexico_decay", name, region, column="k_per_yr"))
        l0 = p.resolve(f"l0_{name}_m3_per_t", p.tables.get("mexico_decay", name, region, column="l0_m3_per_t"))
        yield_t = p.record(f"{name}_fraction", share) * l0 * factor
        phases.append(Phase(yield_t, Decay(k, partial(tenths, lag_yr=0.5)), CATEGORIES[name]))
    return phases


MODELS = (
    Model(
        "mexico_v2",
        "Mexico Landfill Gas Model 2.0",
        "US EPA LMOP, Mexico Landfill Gas Model 2.0, User's Manual",
        mexico,
        "mexico",
        (
            derive.MCF,
            fraction("fire_factor", "What is left of the gas after fires, at every site"),
            *(number(f"k_{name}_per_yr", f"Decay rate of the {name} category", 0, 5) for name in CATEGORIES),
            *(number(f"l0_{name}_m3_per_t", f"Potential of the {name} category", 0, 1000) for name in CATEGORIES),
        ),
        countries=("MEX",),
        questionnaire="mexico",
    ),
)
