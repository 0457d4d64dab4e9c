"""Three more forms of k·L0·M·exp(−k·age), which differ in timing."""

from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import of_rate_and_potential
from lfgpipe.models.kernel import from_deposit_year, integral, year_end
from lfgpipe.models.params import Params


def scholl_canyon(p: Params) -> list[Phase]:
    """One phase of L0 (m³ CH4/t) and k (1/yr), taken at the end of each year from the year after disposal."""
    return [Phase(derive.potential(p), derive.site_decay(p, year_end))]


def norway(p: Params) -> list[Phase]:
    """One phase of L0 (m³ CH4/t) × MCF and k (1/yr), taken at whole ages from the year of disposal."""
    return [Phase(derive.potential(p, has_mcf=True), derive.site_decay(p, from_deposit_year))]


def epa_1990(p: Params) -> list[Phase]:
    """One phase of L0 (m³ CH4/t) and k (1/yr). At an even rate R, the years add up to L0·R·(exp(−kc) − exp(−kt))."""
    return [Phase(derive.potential(p), derive.site_decay(p, integral))]


_SETTABLE = (*derive.RATE, *derive.POTENTIAL)
_YEAR_END = of_rate_and_potential("G(T) = Σx k × L0 × ρ × W(x) × exp(−k × a)", "The sum runs over the years before T.")
_WITH_MCF = of_rate_and_potential(
    "G(T) = Σx k × L0 × ρ × MCF × W(x) × exp(−k × a)", "The sum runs over the years up to T itself.", "MCF"
)
_EVEN_FILL = of_rate_and_potential(
    "G(T) = Σx L0 × ρ × W(x) × (exp(−k × (a − 1)) − exp(−k × a))",
    "The sum runs over the years before T. In the years that the site's figures cover, W(x) is their yearly mean.",
)
MODELS = (
    Model(
        "scholl_canyon",
        "Scholl Canyon",
        "Işın (2012), eq. 3-15",
        scholl_canyon,
        parameters=_SETTABLE,
        equation=_YEAR_END,
    ),
    Model(
        "norway_fod",
        "Norway's adjusted first-order decay",
        "Işın (2012), eq. 3-29",
        norway,
        parameters=_SETTABLE,
        countries=("NOR",),
        equation=_WITH_MCF,
    ),
    Model(
        "epa_1990",
        "EPA Landfill Air Emissions Estimation Model",
        "Peer et al. (1992), EPA-600/R-92-037",
        epa_1990,
        "landgem",
        _SETTABLE,
        countries=("USA",),
        even_fill=True,
        equation=_EVEN_FILL,
    ),
)
