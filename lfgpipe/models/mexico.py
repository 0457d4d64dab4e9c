"""Mexico Landfill Gas Model 2.0: LandGEM's sum, half a year later, over four waste categories."""

from functools import partial

import numpy as np

from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.columns import fraction, number
from lfgpipe.core.origins import derived
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import Equation, symbols
from lfgpipe.models.kernel import Decay, tenths
from lfgpipe.models.params import Params

CATEGORIES = {
    "very_fast": ("food", "other_organics", "nappies", "sludge"),
    "medium_fast": ("garden", "toilet_paper", "industrial"),
    "medium_slow": ("paper", "cardboard", "textiles"),
    "slow": ("wood", "rubber"),
}


def _organic_part(p: Params, component: str) -> float:
    is_diluted = component in ("nappies", "sludge", "industrial")
    return float(p.default(f"{component}_organic_fraction").value) if is_diluted else 1.0


def _fire_factor(p: Params) -> Sourced:
    burnt = p.read("fire") == 1
    with p.only_where(burnt):
        loss = p.default("fire_loss", np.where(burnt, p.read_text("fire_severity"), "low")).value
        left = Sourced(1 - p.read("fire_area_fraction") * loss, derived("1 − area burnt × severity"))
    return left.where(burnt, Sourced(1.0, derive.NO_FIRE))


def _by_region(p: Params, category: str, column: str) -> Sourced:
    return p.tables.get("mexico_decay", category, derive.mexico_region(p).astype(int).astype(str), column=column)


def mexico(p: Params) -> list[Phase]:
    """A phase for each waste category, with k (1/yr) and L0 (m³ CH4 per t of the category) by region."""
    factor = derive.mcf(p, "mexico") * p.resolve("fire_factor", partial(_fire_factor, p)) * p.t_per_m3
    timing = partial(tenths, lag_yr=p.default("lag_yr").value)
    phases = []
    for name, components in CATEGORIES.items():
        share = sum(p.share(component) * _organic_part(p, component) for component in components)
        with p.only_where(share > 0):
            p.record(f"{name}_fraction", Sourced(share, derive.FROM_COMPOSITION))
            k = p.resolve(f"k_{name}_per_yr", partial(_by_region, p, name, "k_per_yr"))
            l0 = p.resolve(f"l0_{name}_m3_per_t", partial(_by_region, p, name, "l0_m3_per_t"))
        phases.append(Phase(share * l0 * factor, Decay(k, timing), components, _organic_part, name=name))
    return phases


_EQUATION = Equation(
    ("G(T) = MCF × B × Σi Σx Σj k(i) × L0(i) × ρ × s(i) × W(x) / 10 × exp(−k(i) × (a − 1 + lag + j / 10))",),
    symbols(
        *("a", "k", "L0", "ρ", "MCF"),
        B="Share of the gas that fires leave",
        i="Category of waste, from very fast to slow",
        s="The category's share of the waste",
        j="Tenth of the year, from 0 to 9",
        lag="Half a year, unless the table of defaults is changed",
    ),
    "The sum runs over the years before T.",
    doc_property="",
)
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
        presets={"composition": "mexico"},
        collection="mexico",
        needs_mexican_state=True,
        equation=_EQUATION,
    ),
)
