"""A fixed flow per tonne: the regression of Peer et al., and the rule of thumb."""

from functools import partial

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.columns import choice, number
from lfgpipe.core.units import HOURS_PER_YR, M_PER_FT
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import Equation, symbols
from lfgpipe.models.kernel import Decay, Timing, box
from lfgpipe.models.params import Params

MINUTES_PER_YR = HOURS_PER_YR * 60
ALL_IN_PLACE = Decay(np.zeros(1), lambda k: Timing(release=1.0, at_once=1.0))


def _uses_depth(p: Params) -> Array:
    """Sites of unknown depth fall back on the mass-only form."""
    return (p.option("form", "series") == "mass_and_depth") & ~np.isnan(p.sites.num("site_depth_m"))


def _published_rate(p: Params, name: str) -> Sourced:
    with_depth = _uses_depth(p)
    with p.only_where(~with_depth):
        return p.default(name, np.where(with_depth, "with_depth", p.option("limit", "central")))


def regression(p: Params) -> list[Phase]:
    """One phase: a fixed flow (m³ CH4/min per million tonnes in place), for `duration_yr` or without end."""
    name = "rate_m3_per_min_per_mt"
    rate = p.resolve(name, partial(_published_rate, p, name))
    yearly_t = rate / 1e6 * MINUTES_PER_YR * p.t_per_m3
    if p.option("form", "series") != "series":
        return [Phase(yearly_t, ALL_IN_PLACE)]
    years = p.resolve("duration_yr")
    return [Phase(yearly_t * years, box(0, years))]


def depth_term(p: Params) -> Array:
    """The intercept (t CH4/yr) of each site, in proportion to its depth; 0 unless the form is `mass_and_depth`."""
    with p.only_where(_uses_depth(p)):
        m3_per_min = p.resolve("rate_m3_per_min_per_ft") * p.read("depth_m") / M_PER_FT
    return np.where(_uses_depth(p), m3_per_min * MINUTES_PER_YR * p.t_per_m3, 0)


def rule_of_thumb(p: Params) -> list[Phase]:
    """One phase: a fixed volume of landfill gas (m³ per tonne and year), for `duration_yr`."""
    years = p.resolve("duration_yr")
    yearly_t = p.resolve("lfg_m3_per_t_yr") * derive.methane_fraction(p) * p.t_per_m3
    return [Phase(yearly_t * years, box(0, years))]


_DURATION = number("duration_yr", "Years for which a tonne gives gas", 1, 200)
_YEARS = "Years for which a tonne gives gas"
_REGRESSION = Equation(
    ("G(T) = q × 525,600 × ρ × Σx W(x) / 1,000,000",),
    symbols("ρ", q="Cubic metres of methane a minute for each million tonnes", n=_YEARS),
    "The sum runs over the n years before T. The forms `published` and `mass_and_depth` count all the waste in place, "
    "and the second adds a flow in proportion to the site's depth.",
    is_first_order=False,
)
_RULE = Equation(
    ("G(T) = v × F × ρ × Σx W(x)",),
    symbols("F", "ρ", v="Cubic metres of gas per tonne and year", n=_YEARS),
    "The sum runs over the n years before T.",
    is_first_order=False,
)
MODELS = (
    Model(
        "epa_1992",
        "EPA regression on waste in place (a fit to recovery, used as generation)",
        "Peer et al. (1992), EPA-600/R-92-037",
        regression,
        "us_standard",
        (
            number("rate_m3_per_min_per_mt", "Methane flow per million tonnes", 0, 100),
            _DURATION,
            choice("limit", "The central rate or a printed 95% limit", "central", "lower", "upper"),
            choice("form", "Waste counts for a limited time, or for ever", "series", "published", "mass_and_depth"),
        ),
        countries=("USA",),
        site_term=depth_term,
        equation=_REGRESSION,
    ),
    Model(
        "rule_of_thumb",
        "6 m³ of gas per tonne and year, for 10 years",
        "Işın (2012), section 2.3.3",
        rule_of_thumb,
        parameters=(number("lfg_m3_per_t_yr", "Gas per tonne and year; 3 and 9 are the limits", 0, 100), _DURATION),
        equation=_RULE,
    ),
)
