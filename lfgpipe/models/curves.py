"""Models whose response is not one exponential: flat, rising then falling, and two-phase."""

from functools import partial

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.columns import number
from lfgpipe.core.origins import derived
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import Equation, symbols
from lfgpipe.models.kernel import Curve, Form, box
from lfgpipe.models.params import Params
from lfgpipe.models.tabasaran import FRACTIONS


def zero_order(p: Params) -> list[Phase]:
    """One phase: L0 (m³ CH4/t), released evenly between the ages `lag_yr` and `end_yr`."""
    return [Phase(derive.potential(p), box(p.resolve("lag_yr"), p.resolve("end_yr")))]


def _check_span(p: Params) -> list[str]:
    lag, end = p.resolve("lag_yr")[0], p.resolve("end_yr")[0]
    return [f"end_yr ({end:g}) must be later than lag_yr ({lag:g})."] if end <= lag else []


def modified_first_order(p: Params) -> list[Phase]:
    """One phase: L0 (m³ CH4/t) decays at k (1/yr), with an onset at the rate s (1/yr) after `lag_yr`."""
    k, s, lag = derive.rate(p), p.resolve("rise_per_yr"), p.resolve("lag_yr")

    def cumulative(age: Array) -> Array:
        """The integral of (k + s)/s · (1 − exp(−sτ)) · k·exp(−kτ)."""
        tau = np.maximum(age - lag, 0)
        return (k * np.expm1(-(k + s) * tau) - (k + s) * np.expm1(-k * tau)) / s

    return [Phase(derive.potential(p), Curve(cumulative, form=Form.RISING))]


def _two_phases(k: Array, age: Array) -> Array:
    """Cumulative share at `age` (yr): from 1% in the first year to 50% at the half-life, then decay at `k` (1/yr)."""
    half_lives = age * (k / np.log(2))
    rising = 0.01 * np.exp(np.log(50) * np.minimum(half_lives, 1))
    return np.where(half_lives > 1, 1 - np.exp2(-half_lives), np.where(half_lives > 0, rising, 0))


def palos_verdes(p: Params) -> list[Phase]:
    """Three phases that divide L0 (m³ CH4/t) by mass. Each rises until its half-life, then decays at its k (1/yr)."""
    yield_t = derive.potential(p)
    organic = {name: sum(p.share(c) for c in components) for name, components in FRACTIONS.items()}
    total = sum(organic.values())
    phases = []
    for name, waste_type in zip(FRACTIONS, ("food", "garden", "paper"), strict=True):
        # A site with an L0 but no organic waste on record still yields its L0.
        share = ratio(organic[name], total, 1 / len(FRACTIONS))
        with p.only_where(share > 0):
            p.record(f"{name}_fraction", Sourced(share, derived("share of the organic waste")))
            curve = Curve(partial(_two_phases, derive.class_rate(p, name, waste_type)))
        phases.append(Phase(yield_t * share, curve, FRACTIONS[name], lambda p, component: 1.0, k_range=waste_type))
    return phases


_LAG = number("lag_yr", "Years from the end of the deposit year to the first gas", 0, 50)
_BY_AGE = "G(T) = Σx W(x) × L0 × ρ × (Y(a) − Y(a − 1))"
_GIVEN_OFF = {"Y(t)": "Share of the potential that is given off by t years after the year of disposal; 0 up to t = 0"}
_FIRST_GAS = "Age at which the gas begins, in years"
_FLAT = Equation(
    (_BY_AGE, "Y(t) = (t − lag) / (end − lag), kept between 0 and 1"),
    symbols("a", "L0", "ρ", **_GIVEN_OFF, lag=_FIRST_GAS, end="Age at which the gas stops, in years"),
    is_first_order=False,
)
_RISING = Equation(
    (_BY_AGE, "Y(t) = 1 − ((k + s) × exp(−k × τ) − k × exp(−(k + s) × τ)) / s", "τ = max(t − lag, 0)"),
    symbols("a", "L0", "ρ", "k", **_GIVEN_OFF, s="Rate at which the gas sets in, per year", lag=_FIRST_GAS),
)
_TWO_PHASES = Equation(
    (
        "G(T) = Σi Σx W(x) × s(i) × L0 × ρ × (Y(a) − Y(a − 1))",
        "Y(t) = 0.01 × 50^(t / h(i)) up to t = h(i), and then 1 − 2^(−t / h(i))",
        "h(i) = ln 2 / k(i)",
    ),
    symbols(
        *("a", "L0", "ρ", "k"),
        **_GIVEN_OFF,
        i="The rapid, moderate or slow fraction",
        s="The fraction's share of the organic waste",
        h="Its half-life, in years",
    ),
    is_first_order=False,
)
MODELS = (
    Model(
        "zero_order",
        "Zero-order (SWANA)",
        "Işın (2012), eq. 3-1",
        zero_order,
        parameters=(*derive.POTENTIAL, _LAG, number("end_yr", "Age at which the gas stops", 1, 200)),
        check=_check_span,
        equation=_FLAT,
    ),
    Model(
        "modified_first_order",
        "Modified first-order (Van Zanten and Scheepers)",
        "Işın (2012), eq. 3-24",
        modified_first_order,
        parameters=(*derive.RATE, *derive.POTENTIAL, _LAG, number("rise_per_yr", "Rate of the rise", 0.01, 100)),
        equation=_RISING,
    ),
    Model(
        "palos_verdes",
        "Palos Verdes",
        "Işın (2012), eq. 3-18 to 3-23",
        palos_verdes,
        parameters=(
            *derive.POTENTIAL,
            *(number(f"k_{name}_per_yr", f"Decay rate of the {name} fraction", 0, 5) for name in FRACTIONS),
        ),
        equation=_TWO_PHASES,
    ),
)
