"""The IPCC methods: M·DOC·DOCf·MCF·F·16/12, by first-order decay or all at once."""

from collections.abc import Callable
from functools import partial

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.columns import STREAMS, choice, fraction, number
from lfgpipe.core.origins import derived
from lfgpipe.models import derive
from lfgpipe.models.base import Model, Phase
from lfgpipe.models.equation import Equation, symbols
from lfgpipe.models.kernel import INSTANT, Decay, Timing, integral
from lfgpipe.models.params import Params

# waste type → its components and its DOCf class in the 2019 Refinement
_TYPES_2019 = {
    "food": (derive.CLASSES["food"], "highly_decomposable"),
    "garden": (("garden", "other_organics"), "highly_decomposable"),
    "nappies": (("nappies",), "moderately_decomposable"),
    "paper": (derive.CLASSES["paper"], "moderately_decomposable"),
    "wood": (derive.CLASSES["wood"], "less_decomposable"),
}
_STREAMS_2019 = {"sludge": "highly_decomposable", "industrial": ""}


def _timing(p: Params) -> Callable[[Array], Timing]:
    return partial(integral, delay_months=p.resolve("delay_months"))


def _streams_in(p: Params) -> list[str]:
    """Sludge and industrial waste get a phase only where some site has them."""
    return [name for name in STREAMS[1:] if p.shares[name].value.any()]


def _phase(p: Params, name: str, components: tuple[str, ...], ch4_per_doc: Array, docf_range: str = "") -> Phase:
    """The phase of one waste type. `ch4_per_doc` is in t CH4 per tonne of degradable carbon, for each site."""
    waste_type = derive.DECAY_CLASS[components[0]]
    doc = p.weighted("doc", among=components)
    with p.only_where(doc > 0):
        p.record(f"doc_{name}", Sourced(doc, derived("its share of the waste × its degradable carbon")))
        decay = Decay(derive.class_rate(p, name if name in STREAMS else waste_type, waste_type), _timing(p))
    return Phase(
        doc * ch4_per_doc, decay, components, k_range=waste_type, docf_range=docf_range, name=name, by_component=True
    )


def guidelines_2006(p: Params) -> list[Phase]:
    """A phase for each of four waste types, sludge and industrial waste: DOC (t C/t) and k (1/yr), with one DOCf."""
    derive.doc(p)
    ch4_per_doc = p.resolve("docf") * derive.mcf(p) * derive.ch4_per_carbon(p)
    types = derive.CLASSES | {name: (name,) for name in _streams_in(p)}
    return [_phase(p, name, components, ch4_per_doc) for name, components in types.items()]


def refinement_2019(p: Params) -> list[Phase]:
    """As `guidelines_2006`, but each waste type has its own DOCf unless the config gives one for all."""
    if "docf" in p.settings:
        return guidelines_2006(p)
    mean = ratio(p.weighted("doc", "docf_2019"), derive.doc(p))
    p.record("docf", Sourced(mean, derived("the 2019 values by waste type, weighted by carbon")))
    ch4_per_carbon = derive.mcf(p) * derive.ch4_per_carbon(p)
    phases = []
    types = _TYPES_2019 | {name: ((name,), _STREAMS_2019[name]) for name in _streams_in(p)}
    for name, (components, docf_range) in types.items():
        doc = p.weighted("doc", among=components)
        docf = ratio(p.weighted("doc", "docf_2019", among=components), doc)
        with p.only_where(doc > 0):
            p.record(f"docf_{name}", Sourced(docf, p.tables.get("components", components[0], "docf_2019").origin))
        phases.append(_phase(p, name, components, docf * ch4_per_carbon, docf_range))
    return phases


def bulk(p: Params) -> list[Phase]:
    """One phase for the mixed waste: L0 (m³ CH4/t) × MCF, decaying at one k (1/yr)."""
    return [Phase(derive.potential(p, has_mcf=True), derive.site_decay(p, _timing(p)))]


def mass_balance(p: Params) -> list[Phase]:
    """One phase that releases the whole yield in the year of disposal, from the 1996 Guidelines' DOC (t C/t)."""

    def docf_by_default() -> Sourced:
        by_temperature = p.option("docf_source", "published") == "temperature"
        return derive.docf_by_temperature(p) if by_temperature else p.default("docf")

    yield_t = derive.mcf(p) * derive.doc(p, "doc_1996") * p.given_or("docf", docf_by_default) * derive.ch4_per_carbon(p)
    return [Phase(yield_t, INSTANT, richness=lambda p, component: p.component(component, "doc_1996"))]


DOC = fraction("doc", "Degradable organic carbon per tonne of waste")
_DELAY = number("delay_months", "Months from disposal to the start of decay", 0, 6)
_COMPOSITION = choice("composition", "The edition of the IPCC's default compositions", "2006", "2019")
_BY_TYPE = (derive.MCF, derive.DOCF, _DELAY, _COMPOSITION, *derive.CLASS_RATES)
_2006 = "2006 IPCC Guidelines for National Greenhouse Gas Inventories, vol. 5"


def _first_order(by_type: bool, docf: str = "DOCf") -> Equation:
    """The Guidelines' recurrence for the stock of carbon."""
    i, of_type = ("i, ", "(i)") if by_type else ("", "")
    k = f"k{of_type}"
    own = {
        "DDOCm": "Decomposable carbon that is deposited in the year, in tonnes",
        "A": "Decomposable carbon that has accumulated at the end of the year, in tonnes",
        "D": "Carbon that decomposes during the year, in tonnes",
        "c": "Share of a year's deposit that is left at the end of that year; it is 1 with a delay of six months",
        "d": "Delay from disposal, at mid-year, to the start of decay, in months",
    }
    if by_type:
        own["i"] = "Waste type. DOC(i) is its share of the waste times its own degradable organic carbon"
    return Equation(
        (
            f"DDOCm({i}T) = W(T) × DOC{of_type} × {docf} × MCF",
            f"c{of_type} = exp(−{k} × (6 − d) / 12)",
            f"A({i}T) = A({i}T − 1) × exp(−{k}) + DDOCm({i}T) × c{of_type}",
            f"D({i}T) = A({i}T − 1) × (1 − exp(−{k})) + DDOCm({i}T) × (1 − c{of_type})",
            f"G(T) = {'Σi ' if by_type else ''}D({i}T) × F × 16/12",
        ),
        symbols("DOC", "DOCf", "MCF", "k", "F", "16/12", **own),
        "" if by_type else "A methane potential L0 that is given takes the place of DOC × DOCf × F × 16/12.",
    )


_MASS_BALANCE = Equation(
    ("G(T) = W(T) × DOC × DOCf × MCF × F × 16/12",),
    symbols("DOC", "DOCf", "MCF", "F", "16/12"),
    "All the methane that the waste will ever give is counted in the year of its disposal.",
    is_first_order=False,
    doc_property="doc_1996",
)
MODELS = (
    Model(
        "ipcc_2006",
        "IPCC 2006 first-order decay, by waste type",
        _2006,
        guidelines_2006,
        parameters=_BY_TYPE,
        presets={"composition": "2006"},
        collection="ipcc",
        equation=_first_order(by_type=True),
    ),
    Model(
        "ipcc_2019",
        "IPCC 2019 first-order decay, by waste type",
        "2019 Refinement to the 2006 IPCC Guidelines, vol. 5",
        refinement_2019,
        parameters=_BY_TYPE,
        collection="ipcc",
        equation=_first_order(by_type=True, docf="DOCf(i)"),
    ),
    Model(
        "ipcc_bulk",
        "IPCC first-order decay, bulk waste",
        _2006,
        bulk,
        parameters=(*derive.RATE, *derive.POTENTIAL, DOC, _DELAY, _COMPOSITION),
        collection="ipcc",
        equation=_first_order(by_type=False),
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
        collection="ipcc",
        equation=_MASS_BALANCE,
    ),
)
