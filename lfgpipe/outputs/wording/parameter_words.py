"""The rows of the table `parameters` in words: each one's label, and its value with the unit."""

import re

from lfgpipe.core.columns import INPUTS, SITES
from lfgpipe.models.base import Model
from lfgpipe.outputs.wording.run_words import key_words
from lfgpipe.outputs.wording.site_words import value_words

# A site column → the unit that follows its label
_UNIT_IN_LABEL = {
    "k_per_yr": ", per year", "l0_m3_per_t": ", m³ per tonne", "precipitation_mm": ", mm", "pet_mm": ", mm a year",
    "temperature_c": ", °C",
}  # fmt: skip
_SYMBOLS = {"mcf": "MCF", "methane_fraction": "F", "oxidation_fraction": "OX", "destruction_efficiency": "DE"}
_LABELS = {
    **{name: f"{SITES[name].label} ({symbol})" for name, symbol in _SYMBOLS.items()},
    **{name: SITES[name].label + unit for name, unit in _UNIT_IN_LABEL.items()},
    "doc": "Degradable organic carbon (DOC)",
    "docf": "Share of the DOC that decomposes (DOCf)",
    "delay_months": "Delay (d), in months",
    "doc_garden": "DOC per tonne of the stream: garden waste, with nappies and other organics",
    "doc_paper": "DOC per tonne of the stream: paper, with cardboard and textiles",
    "generation_factor": "Factor on a stand-in's generation",
    "first_waste_year": "First year whose waste counts",
    "past_growth_per_yr": "Yearly growth of past disposal",
    "open_year_spread_yr": "Spread of the assumed opening, to either side",
    "close_year_spread_yr": "Spread of the assumed closure, to either side",
    "collection_start_latest_year": "Latest first year of gas collection",
    "ch4_metered_t": "Metered methane",
    "ch4_reported_t": "Reported emission",
    "ch4_added_t": "Generation added to the model's",
    "ch4_added_in_other_years_t": "Generation added to the model's in other years",
    "ch4_project_flow_t": "Methane flow of the projects",
    "ch4_added_for_projects_t": "Generation added for the projects' flow",
    "ch4_to_projects_t": "Most methane that energy projects take",
    "moved_to_energy_fraction": "Share of the recovery moved from flares to energy",
    "use_unknown_fraction": "Share of the recovery whose use is unknown",
    "collected_last": "Collected only after the better managed cells",
    "running_fraction": "Share of the year that the reading stands for",
    "operating_fraction": "Share of that time in which gas flowed",
}
# An origin in `waste_history` → its words
WASTE_ORIGINS = {
    "recorded": "A site's yearly record",
    "reported_rate": "A site's stated yearly tonnage, in its year",
    "from_waste_in_place": "Spread over a site's years so that they add up to its waste in place",
    "interpolated": "On a straight line between two records of a site",
    "held": "Held at a site's last record until the next",
    "national_series": "The national series, with any gaps between its years filled",
    "national_estimate": "The national series' estimates, with any gaps between their years filled",
    "projected": "The national series' projected rows, with any gaps between their years filled",
    "ipcc_default": "Population × default waste per head × default landfilled share",
    "cast_back": "Extrapolated back from the first figure",
    "cast_forward": "Extrapolated forward from the last figure",
    "displaced": "Waste of closed sites, taken by stand-ins",
}
_DECAY_RATE = r"k_(\w+)_per_yr"
_BY_TYPE = {
    _DECAY_RATE: "Decay rate (k), per year: {}",
    r"docf_(\w+)": "DOCf: {}",
    r"doc_(\w+)": "DOC per tonne of the stream: {}",
    r"l0_(\w+)_m3_per_t": "Methane potential (L0): {}",
}
# The end of a name → its unit, for the parameters that are no site column. The first that fits is taken.
_UNITS = {
    "_m3_per_t_yr": " m³/t a year", "_m3_per_min_per_mt": " m³/min per Mt", "_m3_per_kg_carbon": " m³/kg",
    "_m3_per_t": " m³/t", "_kg_per_t": " kg/t", "_per_yr": " a year", "_yr": " years", "_t": " t a year", "_c": " °C",
}  # fmt: skip
_MASSES = {"mass": " t", "yearly mass": " t a year"}
_IN_PERCENT = {"past_growth_per_yr": " a year"}


def parameter_label(name: str, model: Model | None) -> str:
    """`model` describes the parameters that are its own."""
    if name in _LABELS:
        return _LABELS[name]
    for pattern, words in _BY_TYPE.items():
        if found := re.fullmatch(pattern, name):
            return words.format(found[1].replace("_", " "))
    meanings = {column.name: re.split("[;:]", column.meaning)[0] for column in (model.parameters if model else ())}
    return SITES[name].label if name in SITES else meanings.get(name) or key_words(name)


def column_words(header: str) -> str:
    """A column of lfgpipe's own in words. A header of the user's stays as it is."""
    if header in SITES:
        return SITES[header].label
    meanings = (re.split("[;:]", columns[header].meaning)[0] for columns in INPUTS.values() if header in columns)
    return next(meanings, header)


def without_names(text: str) -> str:
    """An origin's text, with a parameter's label in place of its name."""

    def words(name: re.Match[str]) -> str:
        is_known = name[0] in _LABELS or name[0] in SITES
        return f"“{parameter_label(name[0], None)}”" if is_known else name[0].replace("_", " ")

    return re.sub(r"\b[a-z0-9]+(_[a-z0-9]+)+\b", words, text)


def parameter_value(name: str, value: float | str) -> str:
    """A value with its unit, unless `parameter_label` has the unit."""
    if isinstance(value, str):
        return value.replace("_", " ")
    if name in _UNIT_IN_LABEL or re.fullmatch(_DECAY_RATE, name) or name == "mcf":
        return f"{value:,.12g}"
    if column := SITES.get(name):
        unit = _MASSES.get(column.dimension or "")
        return f"{value:,.12g}{unit}" if unit else value_words(column, value)
    if name == "collected_last":
        return "yes"
    if name.endswith("_year"):
        return f"{value:.0f}"
    if name.endswith("_fraction") or name in _IN_PERCENT:
        return f"{value * 100:.10g}%{_IN_PERCENT.get(name, '')}"
    return f"{value:,.12g}" + next((unit for end, unit in _UNITS.items() if name.endswith(end)), "")
