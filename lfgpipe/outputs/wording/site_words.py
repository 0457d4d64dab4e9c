"""Site columns, their values and filters on them, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from lfgpipe.core.columns import COMPONENTS, SITES, Column, SiteColumn
from lfgpipe.core.parameter_tables import countries

# Column → the phrase after "at sites", where "where the LABEL is VALUES" would read badly
_PHRASES = {
    "name": "named {}",
    "country": "in {}",
    "region": "in {}",
    "population": "that serve {} people",
    "open_year": "that opened in {}",
    "status": "that are {}",
    "waste_in_place_t": "with {} of waste in place",
    "annual_waste_t": "that take {} of waste a year",
    "between_records": "whose gaps in the records are filled by {}",
    "climate_zone": "in a {} climate",
    "site_type": "that are {}",
    "depth_m": "whose waste is {} deep",
    "nmoc_ppmv": "with {} of non-methane organic compounds in the gas",
    **{f"{name}_fraction": f"whose waste is {{}} {name.replace('_', ' ')}" for name in COMPONENTS},
}
# Flag → the phrases for no and for yes
_FLAGS = {
    "fire": ("that have had no fires", "that have had fires"),
    "bioreactor": ("not run as a bioreactor", "run as a bioreactor"),
    "leachate_recirculation": ("that do not recirculate leachate", "that recirculate leachate"),
    "co_disposal": ("that took no hazardous waste", "that also took hazardous waste"),
    "has_collection": ("without gas collection", "with gas collection"),
    "compacted": ("that do not compact their waste", "that compact their waste"),
    "focused_tipping": ("that tip over a wide area", "that tip in one small area"),
    "leachate_seeps": ("without leachate seeps", "with leachate seeps"),
    "leachate_only_after_rain": ("whose seeps do not depend on rain", "whose seeps appear only after rain"),
    "bare_geomembrane": ("not mostly under a bare geomembrane", "mostly under a bare geomembrane"),
    "deep": ("less than 10 m deep", "at least 10 m deep"),
    "daily_cover": ("without daily or weekly cover", "with daily or weekly cover"),
    "final_cover": ("that leave finished areas uncovered", "that cover finished areas"),
    "liner": ("without a liner", "with a liner"),
}
_CHOICES = {
    "site_type": {
        "semi_aerobic": "semi-aerobic",
        "semi_aerobic_poor": "semi-aerobic but poorly managed",
        "active_aeration": "actively aerated",
        "active_aeration_poor": "actively aerated but poorly managed",
        "unmanaged_deep": "unmanaged and deep",
        "unmanaged_shallow": "unmanaged and shallow",
        "unknown": "of unknown type",
    },
    "between_records": {"interpolate": "a straight line", "hold": "the earlier tonnage"},
    "waste_category": {"sludge_compost": "sludge and compost"},
}
# The end of a column's name → its unit. The first that fits is taken.
_UNITS = {
    "_m3_per_h": " m³/h", "_m3_per_t": " m³/t", "_per_yr": " a year", "_yr": " years", "_mm": " mm", "_m3": " m³",
    "_m": " m", "_ha": " ha", "_c": " °C", "_ppmv": " ppmv", "itude": "°",
}  # fmt: skip


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """A list as in a sentence: "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def exact_percent(fraction: float) -> str:
    """A share that the user set, with all its digits."""
    return f"{fraction * 100:.10g}%"


def value_words(column: Column, value: Any) -> str:
    """A config's value with its unit. It is not rounded, because a threshold decides which sites count."""
    if column.kind == "flag":
        return "yes" if value else "no"
    if column.kind == "choice":
        return _CHOICES.get(column.name, {}).get(value, value.replace("_", " "))
    if column.is_text:
        is_country = column.name == "country" and value in countries()
        return str(countries()[value]["name"] if is_country else value)
    if column.kind == "year":
        return f"{value:.0f}"
    if column.dimension == "fraction":
        return exact_percent(value)
    if column.dimension in ("mass", "yearly mass"):
        factor, unit = (1e6, "Mt") if value >= 1e6 else (1, "t")
        return f"{value / factor:,.12g} {unit}"
    unit = next((unit for end, unit in _UNITS.items() if column.name.endswith(end)), "")
    return f"{value:,.12g}{unit}"


def _test_words(column: Column, test: list[Any] | dict[str, float]) -> str:
    if isinstance(test, list):
        return joined([value_words(column, value) for value in test], "or")
    ends = {end: value_words(column, value) for end, value in test.items()}
    if len(ends) == 2:
        return "{min} to {max}".format(**ends)
    if column.kind == "year":
        return f"{ends['min']} or later" if "min" in ends else f"{ends['max']} or earlier"
    return f"at least {ends['min']}" if "min" in ends else f"at most {ends['max']}"


def condition_words(column: SiteColumn, test: list[Any] | dict[str, float]) -> str:
    """One test of a filter, to follow "at sites"."""
    if column.kind == "flag" and isinstance(test, dict):
        test = [answer for answer in (0, 1) if test.get("min", 0) <= answer <= test.get("max", 1)]
    label = column.label
    if not test:
        return f"that pass a test of “{label}” which allows no value"
    if column.name in _FLAGS:
        return joined([_FLAGS[column.name][int(answer)] for answer in test], "or")
    values = _test_words(column, test)
    if column.name in _PHRASES:
        return _PHRASES[column.name].format(values)
    if column.kind == "flag":
        return f"where the answer to “{label}” is {values}"
    return f"where the {label if label[:2].isupper() else label[0].lower() + label[1:]} is {values}"


def filter_words(where: Mapping[str, Any], noun: str = "sites") -> str:
    """A measure's `where`: "at sites with at least 1 Mt of waste in place"."""
    conditions = [condition_words(SITES[name], test) for name, test in where.items()]
    return f"at {noun} {joined(conditions)}" if conditions else f"at all {noun}"
