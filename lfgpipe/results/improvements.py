"""What to improve first: the inputs of a run, ranked by the tonnes of the headline's emission that are at stake."""

from collections.abc import Callable, Iterator, Mapping
from enum import StrEnum
from functools import cached_property
from math import hypot, sqrt
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.columns import DUMPS
from lfgpipe.core.countries import defaults_with, served_population, waste_defaults
from lfgpipe.core.origins import GIVEN, OriginKind
from lfgpipe.core.parameter_tables import ParameterTables, Row, bundled_rows
from lfgpipe.inputs.national.default_series import FIRST_YEAR
from lfgpipe.models.base import Model
from lfgpipe.results import sql
from lfgpipe.results.facts import RECENT_YEARS

# Our thresholds
SITE_VARIANCE_FRACTION = 0.05  # a single site is ranked if its own errors give this share of the variance
GIVEN_FRACTION = 0.9  # an input counts as given if the user's figures lie behind this share of the emission or waste
TABLES = ("uncertainty_inputs", "uncertainty_sites", "site_comparison", "parameters", "category_totals")
_SQL = sql.named("improvements")
# An error of the simulation → the input that would narrow it
INPUT_OF_ERROR = {
    **dict.fromkeys(("waste", "extrapolated_waste", "waste_growth", "waste_drift", "waste_gap"), "tonnage"),
    **dict.fromkeys(("doc", "potential"), "composition"),
    **dict.fromkeys(("docf", "methane_fraction"), "yield"),
    **dict.fromkeys(("collection_efficiency", "efficiency_drift"), "collection"),
    **dict.fromkeys(("meter", "national_recovery"), "stated_recovery"),
    **dict.fromkeys(("report", "report_drift"), "reports"),
    "mcf": "site_types",
    "k": "decay",
    "oxidation": "oxidation",
    "date": "dates",
}
# An input → the recorded parameters that supply it
_PARAMETERS = {
    "composition": ("food_fraction", "paper_fraction", "garden_fraction", "wood_fraction"),
    "yield": ("l0_m3_per_t", "doc", "docf"),
    "decay": ("k_per_yr", "half_life_yr", "k_food_per_yr", "k_paper_per_yr", "k_rapid_per_yr", "k_slow_per_yr"),
    "site_types": ("mcf",),
    "oxidation": ("oxidation_fraction",),
    "collection": ("collection_efficiency",),
}
_UNCLASSED = ("uncategorised", "unmanaged")  # the categories whose management or depth is unknown
_DOUBTED_BY = {"doubtful_default": "tonnage", "composition_doubtful": "composition"}


class Basis(StrEnum):
    """What the tonnes at stake are."""

    RANGE = "range"  # the width of the 95% range that this input alone gives
    DEFAULT_RANGE = "default_range"  # with no draws: the emission × the width of the input's usual range
    COVERAGE = "coverage"  # our estimate of an emission or a recovery that is not counted


class Stake(NamedTuple):
    input: str
    ch4_t: float | None  # None if it cannot be quantified
    basis: Basis | None
    is_given: bool = False  # the user gave the input, so only a range of the user's own would narrow it
    is_doubted: bool = False  # a warning doubts its default
    columns: tuple[str, ...] = ()  # the default columns of a tonnage, or the model's parameters for a yield or decay
    sites: int | None = None  # how many sites a gap in the coverage concerns
    site_id: str | None = None  # for the errors of one site, of which `input` is the largest
    site_name: str | None = None


def _uncounted(name: str, ch4_t: float | None, sites: int | None = None) -> Stake:
    return Stake(name, ch4_t or None, Basis.COVERAGE if ch4_t else None, sites=sites)


def _default_waste_t(country: str, last_year: int) -> float:
    """All the waste that the IPCC's defaults landfill up to a year. Zero for a country that has none."""
    if not (defaults := waste_defaults(country)):
        return 0.0
    people = np.nansum(served_population(country, np.arange(FIRST_YEAR, last_year + 1)))
    return float(people) * float(defaults["waste_per_head_t"]) * float(defaults["landfilled_fraction"])


class _Run:
    def __init__(self, summary: Mapping[str, Any], model: Model | None, records: Callable[..., list[Row]]) -> None:
        self.summary, self.model, self.records = summary, model, records
        self.totals = {row["country"]: row for row in summary["totals"] if row["model"] == summary["headline"]}
        self.emitted_t = sum(row["ch4_emitted_t"] for row in self.totals.values())
        self.tables = ParameterTables({name: bundled_rows(name) for name in ("uncertainty", "collection")})
        self.series = {row["country"]: row for row in self.rows("series", recent=RECENT_YEARS)}
        self.origins = {(row["name"], row["origin_kind"]) for row in self.rows("origins")}
        self.names_read, self.kinds = {name for name, _ in self.origins}, {kind for _, kind in self.origins}
        self.categories = {row["category"]: row["emitted_t"] for row in self.rows("categories")}

    def rows(self, query: str, **values: Any) -> list[Row]:
        return self.records(_SQL[query], dumps=list(DUMPS), **values)

    def reads(self, name: str) -> bool:
        return not self.names_read.isdisjoint(_PARAMETERS[name])

    def input_of(self, error: str) -> str:
        """The input that would narrow an error under this model."""
        name = INPUT_OF_ERROR[error]
        if name == "composition" and not self.reads(name):
            return "yield"
        return "climate" if name == "decay" and ("climate_zone", OriginKind.ASSUMED) in self.origins else name

    @cached_property
    def default_columns(self) -> tuple[str, ...]:
        """The columns of the series that still hold the IPCC's default."""
        figures, names = self.rows("default_figures"), ("waste_per_head_t", "landfilled_fraction")
        return tuple(name for name in names if any(defaults_with(row["country"], name, row[name]) for row in figures))

    @cached_property
    def given_t(self) -> dict[str, float]:
        names = [name for each in _PARAMETERS.values() for name in each]
        return {row["name"]: row["emitted_t"] for row in self.rows("given", given=list(map(str, GIVEN)), names=names)}

    def is_given(self, name: str) -> bool:
        if name == "tonnage":
            unrecorded = self.summary["waste"]["extrapolated_fraction" if self.series else "estimated_fraction"]
            unrecorded += self.summary["waste"].get("national_estimate_fraction", 0)
            has_gaps = any(row["recent_years"] < GIVEN_FRACTION * RECENT_YEARS for row in self.series.values())
            return unrecorded <= 1 - GIVEN_FRACTION and not has_gaps
        given_t = max((self.given_t.get(each, 0) for each in _PARAMETERS.get(name, ())), default=0)
        if name == "site_types":
            given_t = max(given_t, self.emitted_t - sum(self.categories.get(each, 0) for each in _UNCLASSED))
        return name in ("stated_recovery", "reports") or given_t > GIVEN_FRACTION * self.emitted_t

    def columns(self, name: str) -> tuple[str, ...]:
        if name in ("yield", "decay") and self.model:
            settable = {column.name for column in self.model.parameters}
            if self.reads("composition"):
                settable.discard("doc")
            return tuple(each for each in _PARAMETERS[name] if each in settable & self.names_read)
        return self.default_columns if name == "tonnage" else ()

    def _usual_width(self, error: str, case: str = "") -> float:
        low, high = (self.tables.get("uncertainty", error, "shared", case, column=end) for end in ("low", "high"))
        return float(high.value - low.value)

    def widths_without_draws(self) -> Iterator[tuple[str, float | None]]:
        """Each error with its width in tonnes, or None unless the emission is proportional to the input."""
        extrapolated = self.summary["waste"]["extrapolated_fraction"]
        widths = {error: self._usual_width(error) for error in ("doc", "docf", "methane_fraction")}
        if self.series:
            estimated = self.summary["waste"].get("national_estimate_fraction", 0)
            cases = {"series extrapolated": extrapolated, "series estimated": estimated}
            cases["series"] = 1 - extrapolated - estimated
            widths["waste"] = sum(share * self._usual_width("waste", case) for case, share in cases.items())
        else:
            widths["waste"] = self._usual_width("waste", "list")
            widths["extrapolated_waste"] = extrapolated * self._usual_width("extrapolated_waste")
        if self.reads("site_types"):
            widths["mcf"] = sum(
                emitted_t / self.emitted_t * self._usual_width("mcf", "uncategorised" if name in _UNCLASSED else name)
                for name, emitted_t in self.categories.items()
            )
        is_constrained = (
            not self.kinds.isdisjoint((OriginKind.METER, OriginKind.REPORT))
            or any(row["has_recovery"] for row in self.series.values())
            or not self.model
            or self.model.fit
        )
        yield from ((error, None if is_constrained else width * self.emitted_t) for error, width in widths.items())
        applies = {
            "report": OriginKind.REPORT in self.kinds,
            "k": self.reads("decay"),
            "oxidation": any(row["ch4_oxidised_t"] for row in self.totals.values()),
            "collection_efficiency": self.summary["sites"]["listed"]
            and any(row["ch4_recovered_t"] for row in self.totals.values()),
        }
        yield from ((error, None) for error in applies if applies[error])

    def ranges(self) -> Iterator[Stake]:
        """The errors of one input are independent, so their widths add in quadrature."""
        drawn = [(row["input"], row["width_t"]) for row in self.rows("widths") if row["input"] in INPUT_OF_ERROR]
        by_input: dict[str, list[float]] = {}
        has_range = any(row["ch4_emitted_p2_5_t"] is not None for row in self.totals.values())
        for error, width_t in drawn if has_range or not self.emitted_t else self.widths_without_draws():
            if width_t != 0:
                by_input.setdefault(self.input_of(error), []).extend([width_t] if width_t else [])
        # A warning on a single country says little of the sum of many.
        doubted = {_DOUBTED_BY.get(problem["code"]) for problem in self.summary["problems"] if len(self.totals) == 1}
        for name, widths in by_input.items():
            basis = None if not widths else Basis.RANGE if has_range else Basis.DEFAULT_RANGE
            yield Stake(name, hypot(*widths) or None, basis, self.is_given(name), name in doubted, self.columns(name))

    def large_sites(self) -> Iterator[Stake]:
        if self.summary["sites"]["modelled"] + self.summary["sites"]["remainders"] < 2:
            return
        width_t = sum(
            (row["ch4_emitted_p97_5_t"] or 0) - (row["ch4_emitted_p2_5_t"] or 0) for row in self.totals.values()
        )
        for row in self.rows("large_sites", least_t=sqrt(SITE_VARIANCE_FRACTION) * width_t):
            name = self.input_of(row["input"])
            is_given = name != "tonnage" and self.is_given(name)  # a recorded tonnage is never a site's largest error
            site = {"site_id": row["site_id"], "site_name": row["name"]}
            yield Stake(name, row["width_t"], Basis.RANGE, is_given, columns=self.columns(name), **site)

    def uncounted_waste(self) -> Iterator[Stake]:
        left_out = self.rows("left_out")[0]
        if left_out["sites"]:
            yield _uncounted("left_out", left_out["sites"] * (left_out["median_t"] or 0), left_out["sites"])
        if uncovered := [code for code in self.totals if not self.series.get(code, {}).get("is_whole")]:
            waste_t, missing_t = {row["country"]: row["waste_t"] for row in self.rows("waste")}, 0.0
            # One landfill says nothing of a country's emission per tonne.
            for code in filter(waste_t.get, uncovered if self.series or self.summary["sites"]["modelled"] > 1 else ()):
                ratio = _default_waste_t(code, self.summary["report_year"]) / waste_t[code]
                missing_t += self.totals[code]["ch4_emitted_t"] * max(ratio - 1, 0)
            yield _uncounted("uncovered_waste", missing_t)
        if not all(row["has_other_streams"] for row in self.series.values()):
            yield _uncounted("other_streams", None)

    def uncounted_recovery(self) -> Iterator[Stake]:
        usual = self.tables.get("collection", "default", "efficiency").value
        if countries := [code for code, row in self.series.items() if not row["has_recovery"]]:
            yield _uncounted(
                "recovery", usual * (self.rows("no_series_recovery", countries=countries)[0]["emitted_t"] or 0)
            )
        silent = self.rows("no_gas_data")[0]
        if silent["sites"]:
            # A site's report holds whatever the site collects.
            recovered_t = None if OriginKind.REPORT in self.kinds else usual * silent["emitted_t"]
            yield _uncounted("no_gas_data", recovered_t, silent["sites"])


def rank(summary: Mapping[str, Any], model: Model | None, records: Callable[..., list[Row]]) -> list[Stake]:
    """The largest stake first, and last those with no figure.

    `model` is the headline's, if it is installed. `records` runs a query on the result tables of any format.
    """
    run = _Run(summary, model, records)
    stakes = [*run.ranges(), *run.large_sites(), *run.uncounted_recovery(), *run.uncounted_waste()]
    return sorted(stakes, key=lambda stake: -(stake.ch4_t or 0))
