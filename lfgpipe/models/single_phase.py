"""Three more forms of k·L0·M·exp(−k·age), which differ in timing."""

from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.kernel import from_deposit_year, integral, year_end
from lfgpipe.models.params import Params


def scholl_canyon(p: Params) -> list[Phase]:
    """The rate at the end of each year, from the year after disposal."""
    return [Phase(derive.potential(p), derive.site_decay(p, year_end))]


def norway(p: Params) -> list[Phase]:
    """The rate at whole ages from the year of disposal, times the MCF."""
    return [Phase(derive.potential(p, has_mcf=True), derive.site_decay(p, from_deposit_year))]


def epa_1990(p: Params) -> list[Phase]:
    """L0·R·(exp(−kc) − exp(−kt)) is what the yearly integrals of an evenly filled site add up to."""
    return [Phase(derive.potential(p), derive.site_decay(p, integral))]


_SETTABLE = (*derive.RATE, *derive.POTENTIAL)
MODELS = (
    Model("scholl_canyon", "Scholl Canyon", "Işın (2012), eq. 3-15", scholl_canyon, parameters=_SETTABLE),
    Model(
        "norway_fod",
        "Norway's adjusted first-order decay",
        "Işın (2012), eq. 3-29",
        norway,
        parameters=_SETTABLE,
        countries=("NOR",),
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
    ),
)
