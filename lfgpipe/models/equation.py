"""A model's equation as text for readers. The calculation does not use it."""

from collections.abc import Mapping
from dataclasses import dataclass

# The symbols that several models share; see `symbols`.
_SHARED = {
    "G(T)": "Methane generated in the year T, in tonnes",
    "W(x)": "Wet waste deposited in the year x, in tonnes",
    "a": "Age of that waste in whole years, T − x",
    "k": "Decay rate, per year",
    "L0": "Methane potential, in cubic metres per tonne of waste. One that is derived from the waste's carbon includes "
    "the methane correction factor, unless the equation shows that factor",
    "ρ": "Density of methane, in tonnes per cubic metre",
    "DOC": "Degradable organic carbon, in tonnes per tonne of waste",
    "DOCf": "Share of the degradable organic carbon that decomposes",
    "MCF": "Methane correction factor",
    "F": "Share of methane in the gas, by volume",
    "16/12": "Tonnes of methane per tonne of carbon",
}


def symbols(*shared: str, **own: str) -> dict[str, str]:
    """Symbol → meaning: the generation and the waste, the named shared symbols, and the model's own."""
    return {name: _SHARED[name] for name in ("G(T)", "W(x)", *shared)} | own


@dataclass(frozen=True)
class Equation:
    """A site's generation, in plain text that survives a paste into any document."""

    lines: tuple[str, ...]
    symbols: Mapping[str, str]
    note: str = ""
    is_first_order: bool = True  # only first-order decay has a tier in the 2006 IPCC Guidelines
    doc_property: str = "doc"  # the property in the `components` table that is used as DOC; empty for none


def of_rate_and_potential(line: str, note: str = "", *shared: str, **own: str) -> Equation:
    """A one-line equation in k and L0."""
    return Equation((line,), symbols("a", "k", "L0", "ρ", *shared, **own), note)
