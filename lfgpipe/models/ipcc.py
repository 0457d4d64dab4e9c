"""The IPCC methods: M·DOC·DOCf·MCF·F·16/12, by first-order decay or all at once."""

from collections.abc import Callable
from functools import partial

from lfgpipe.columns import choice, fraction, number
from lfgpipe.frame import Array, Sourced, ratio
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.kernel import INSTANT, Decay, Timing, integral
from lfgpipe.models.params import Params


def _timing(p: Params) -> Callable[[Array], Timing]:
    return partial(integral, delay_months=p.resolve("delay_months"))


def _by_waste_type(p: Params, decomposing: dict[str, Array]) -> list[Phase]:
    per_carbon, timing = derive.mcf(p) * derive.ch4_per_carbon(p), _timing(p)
    return [
        Phase(decomposing[name] * per_carbon, Decay(derive.class_rate(p, name), timing), components)
        for name, components in derive.CLASSES.items()
    ]


def guidelines_2006(p: Params) -> list[Phase]:
    derive.doc(p)
    docf = p.resolve("docf")
    return _by_waste_type(p, {name: p.weighted("doc", among=c) * docf for name, c in derive.CLASSES.items()})


def refinement_2019(p: Params) -> list[Phase]:
    if "docf" in p.settings:
        return guidelines_2006(p)
    decomposing = {name: p.weighted("doc", "docf_2019", among=c) for name, c in derive.CLASSES.items()}
    mean = ratio(sum(decomposing.values()), derive.doc(p))
    p.record("docf", Sourced(mean, "derived: the 2019 values by waste type, weighted by carbon"))
    return _by_waste_type(p, decomposing)


def bulk(p: Params) -> list[Phase]:
    return [Phase(derive.potential(p, has_mcf=True), derive.site_decay(p, _timing(p)))]


def mass_balance(p: Params) -> list[Phase]:
    by_temperature = p.option("docf_source", "published") == "temperature"
    docf = p.resolve("docf", derive.docf_by_temperature(p) if by_temperature else None)
    return [Phase(derive.mcf(p) * derive.doc(p, "doc_1996") * docf * derive.ch4_per_carbon(p), INSTANT)]


DOC = fraction("doc", "Degradable organic carbon per tonne of waste")
_DELAY = number("delay_months", "Months from disposal to the start of decay", 0, 6)
_BY_TYPE = (derive.MCF, derive.DOCF, _DELAY, *derive.CLASS_RATES)
_2006 = "2006 IPCC Guidelines for National Greenhouse Gas Inventories, vol. 5"
MODELS = (
    Model("ipcc_2006", "IPCC 2006 first-order decay, by waste type", _2006, guidelines_2006, parameters=_BY_TYPE),
    Model(
        "ipcc_2019",
        "IPCC 2019 first-order decay, by waste type",
        "2019 Refinement to the 2006 IPCC Guidelines, vol. 5",
        refinement_2019,
        parameters=_BY_TYPE,
    ),
    Model(
        "ipcc_bulk",
        "IPCC first-order decay, bulk waste",
        _2006,
        bulk,
        parameters=(*derive.RATE, *derive.POTENTIAL, DOC, _DELAY),
    ),
    Model(
        "ipcc_mass_balance",
        "IPCC 1996 default method: all gas in the year of disposal",
        "Işın (2012), eq. 3-25 and 3-31",
        mass_balance,
        parameters=(
            derive.MCF,
            DOC,
            derive.DOCF,
            derive.WASTE_TEMPERATURE,
            choice("docf_source", "Where DOCf comes from, if none is given", "published", "temperature"),
        ),
    ),
)
