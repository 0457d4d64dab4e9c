"""Which inputs of a run on the IPCC's default waste are still defaults, and how far each could move the total."""

from collections.abc import Callable, Iterable
from math import log, sqrt
from typing import Any, TypeAlias

from lfgpipe.core.columns import COMPONENTS, STREAMS
from lfgpipe.core.countries import defaults_with
from lfgpipe.core.origins import GIVEN
from lfgpipe.core.parameter_tables import ParameterTables, Row, bundled_rows

Fetch: TypeAlias = Callable[[str], list[Row]]  # the rows of a query of defaults.sql
# An input → the Monte Carlo errors that it would narrow, and its row of `uncertainty` for a run with no draws
_ERRORS = {
    "tonnage": (("waste", "extrapolated_waste", "waste_growth"), ("waste", "shared", "series extrapolated")),
    "site_types": (("mcf",), ("mcf", "shared", "uncategorised")),
    "composition": (("doc",), ("doc", "shared", "")),
    "climate": (("k",), ("k", "shared", "tropical_dry")),
    "oxidation": (("oxidation",), None),
}
# An input → the parameters that the model reads for it
_PARAMETERS = {
    "site_types": ("mcf",),
    "composition": ("doc", *(f"{name}_fraction" for name in COMPONENTS)),
    "climate": ("climate_zone",),
    "oxidation": ("oxidation_fraction",),
}
_DOUBTED_BY = {"doubtful_default": "tonnage", "composition_doubtful": "composition"}


def _unchanged_columns(figures: list[Row]) -> list[str]:
    names = ("waste_per_head_t", "landfilled_fraction")
    return [name for name in names if any(defaults_with(row["country"], name, row[name]) for row in figures)]


def _still_default(fetch: Fetch) -> Iterable[str]:
    """The inputs that the model reads, and that the user did not give."""
    origins = fetch("origins")
    gives_types = any(
        row["has_classes"] or not defaults_with(row["country"], "dumped_fraction", row["unmanaged_fraction"])
        for row in fetch("site_types")
    )
    for name, parameters in _PARAMETERS.items():
        used = {row["origin_kind"] for row in origins if row["name"] in parameters}
        if used and used.isdisjoint(GIVEN) and not (name == "site_types" and gives_types):
            yield name


def _effect(name: str, squared: dict[str, float], tables: ParameterTables) -> float:
    """Half the width, in logarithms, of the 95% range that this input alone would give."""
    errors, row = _ERRORS[name]
    if squared:
        return sqrt(max(sum(squared.get(error, 0) for error in errors), 0))
    if row is None:
        return 0.0
    low, high = (tables.get("uncertainty", *row, column=end).value for end in ("low", "high"))
    return log(high / low) / 2


def to_improve(fetch: Fetch, summary: dict[str, Any], outside_dumps_fraction: float) -> list[Row]:
    """The inputs that are still defaults: first those that a warning doubts, then by their effect on the total."""
    tables = ParameterTables({name: bundled_rows(name) for name in ("uncertainty", "collection")})
    squared = {row["input"]: row["squared"] for row in fetch("spreads")}
    columns = _unchanged_columns(fetch("figures"))
    names = [*(["tonnage"] if columns else []), *_still_default(fetch)]
    effects = {name: _effect(name, squared, tables) for name in names}
    series = summary["national_series"]
    if not series["has_recovery"]:
        # Recovery has no published range. Assume none to the usual efficiency at every site that is not a dump.
        usual = tables.get("collection", "default", "efficiency").value
        effects["recovery"] = abs(log(1 - usual * outside_dumps_fraction)) / 2
    if not set(series["streams"]) & set(STREAMS[1:]):
        effects["other_streams"] = 0.0
    # A warning on a single country says little of the sum of many.
    is_one_country = len({row["country"] for row in summary["totals"]}) == 1
    doubted = {_DOUBTED_BY.get(problem["code"]) for problem in summary["problems"] if is_one_country}
    ranked = sorted(effects, key=lambda name: (name not in doubted, -effects[name]))
    return [
        {"input": name, "effect": effects[name], "doubted": name in doubted}
        | ({"columns": columns} if name == "tonnage" else {})
        for name in ranked
    ]
