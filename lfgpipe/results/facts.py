"""The facts about a run that the terminal, the report, the annex and table 5.A share.

Each fact is decided here, once, for every result format. A fact that does not apply to the run is None.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from lfgpipe.config.schema import Config
from lfgpipe.core.parameter_tables import Row
from lfgpipe.gas.efficiency import EFFICIENCY_OPTIONS
from lfgpipe.models import MODELS
from lfgpipe.results import sql
from lfgpipe.results.model_titles import SYMBOLS, model_title

MOST_COUNTRIES_ONE_BY_ONE = 10
STARTING_POINT_FRACTION = 0.25  # our threshold for the share of the emissions from the IPCC's default waste
RECENT_YEARS = 30  # their waste gives about four fifths of a year's gas, at a decay rate of 0.05 a year
MAIN_SERIES_FRACTION = 0.75  # of the tonnage; the smaller series beyond it do not decide how well waste is recorded
_QUANTITIES = ("ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t", "co2e_t")
_BASES = ("ch4_reported_t", "ch4_spliced_t", "ch4_by_model_t")
# A kind of row in `sites` → its count in the summary
_COUNTS = {"site": "listed", "remainder": "remainders", "reporter": "unlisted_reporters", "stand_in": "stand_ins"}


class SiteList(NamedTuple):
    """Counts of the listed sites."""

    listed: int
    modelled: int
    left_out: int
    type_unknown: int
    opening_year_assumed: int
    opening_year_derived: int
    survey_sites: int  # the first yearly record is taken as the start of a survey
    opening_sites: int  # the first yearly record is taken as the opening


class Waste(NamedTuple):
    """The waste up to the report year, and its shares. The estimated waste is the known totals and the extrapolated."""

    to_report_year_t: float
    estimated_fraction: float
    from_known_totals_fraction: float
    extrapolated_fraction: float
    default_fraction: float  # the part of the extrapolated waste whose tonnage is the IPCC's default
    national_estimate_fraction: float = 0  # the part of the known totals that a series' rows call estimated

    @property
    def unstated_fraction(self) -> float:
        """The share for which a national series has no record."""
        return self.extrapolated_fraction + self.national_estimate_fraction

    @property
    def cast_fraction(self) -> float:
        """The share that is extrapolated from the user's own figures."""
        return max(self.extrapolated_fraction - self.default_fraction, 0)


class Reports(NamedTuple):
    """The shares of the report year's emission, for a headline that follows the sites' reports."""

    reported: float
    spliced: float
    modelled: float
    sites: int


class Period(NamedTuple):
    """How many sites or years have recovery data, and the span of the dated figures, or 0 if none is dated."""

    number: int
    first_year: int
    last_year: int


class Spread(NamedTuple):
    low: float
    median: float
    high: float


class SeriesRecords(NamedTuple):
    """How well one stream of a country or region is recorded in the `RECENT_YEARS` up to the report year."""

    country: str
    region: str | None
    stream: str
    years: int  # with a tonnage of the country's own that is not estimated
    longest_gap_yr: int  # the most years in a row with none
    is_only_series: bool
    estimated_years: int = 0


class ProjectedRows(NamedTuple):
    """The projected rows of one country's series."""

    country: str
    last_inventory_year: int
    last_year: int
    gives_recovery: bool


class RecoveryRecords(NamedTuple):
    """The years in which the series of a country or region states any recovery."""

    country: str
    region: str | None
    years: list[int]  # ascending
    ends_above_zero: bool


class Agreement(NamedTuple):
    """A country's emissions against its official totals, over the years that both have."""

    country: str
    years: int
    first_year: int
    last_year: int
    worst_year: int
    worst_ratio: float  # modelled ÷ official
    worst_official_t: float
    trend: float | None  # the relative change from the first year to the last; None if the first has no emission
    official_trend: float
    source: str | None  # of the last official total


class SecondFigure(NamedTuple):
    """The results of a model that the config shows beside the headline."""

    model: str
    by_country: dict[str, Row]  # the totals and their range
    avoided: list[Row]  # the cumulative tonnes, by scenario and country

    @property
    def emitted_t(self) -> float:
        return float(sum(row["ch4_emitted_t"] for row in self.by_country.values()))


@dataclass(frozen=True)
class Facts:
    """Emissions are the headline model's, in the baseline and the report year."""

    by_country: dict[str, Row]  # the totals and their range
    total: dict[str, float]  # the sum over the countries
    has_range: bool
    second_figures: list[SecondFigure]
    has_many_countries: bool  # too many to show one by one
    row_counts: dict[str, int]  # by kind of row in `sites`
    site_list: SiteList | None
    remainder_countries: dict[str, bool]  # country with unlisted waste → whether its series covers the whole country
    series_regions: dict[str, list[str]]  # country whose series are all regional → those regions
    is_submitted: bool  # every country's series is mostly a submitted table 5.A, which includes all streams
    waste: Waste
    starting_point_fraction: float | None  # the share of the emissions from default waste, if above the threshold
    defaults_accuracy: Row | None  # for a starting point, how far such results have been from official totals
    tiers: list[Row]  # the emissions by tier and kind of row
    official: Row | None  # the median error over the official figures of two countries or more
    agreements: list[Agreement]  # one for each country with official totals
    meters: Period | None  # the sites whose readings set the recovery
    follows_meters: bool  # generation is worked back from those readings
    caution: str  # the model's own
    shares_official_method: bool  # an official total rests on the model's equation
    scored_efficiency: dict[str, Spread]  # model → the efficiency that its meter score assumes, if known
    series_records: SeriesRecords | None  # the worst recorded of the series that hold most of the waste
    series_recovery: Period | None  # the years in which the national series states the recovery
    recovery_records: list[RecoveryRecords]
    projections: list[ProjectedRows]
    reports: Reports | None
    report_models: list[str]  # the labels of all models that follow the sites' reports
    model_titles: dict[str, str]  # label → the title, which names the decay and yield that the user gave
    emitted_by_model: dict[str, float]  # label → the sum over the countries, with the headline first
    outside_domain: dict[str, int]  # model → the listed sites, or else the remainders, outside its domain
    domain_count: int  # the modelled sites, or else the remainders
    problem_codes: frozenset[str]

    @property
    def only_country(self) -> str | None:
        return next(iter(self.by_country)) if len(self.by_country) == 1 else None

    @property
    def suited_models(self) -> dict[str, float]:
        """The emission of the headline, and of each model that is within its domain at half of the sites or more."""
        return {
            label: emitted_t
            for position, (label, emitted_t) in enumerate(self.emitted_by_model.items())
            if not position or self.outside_domain[label] <= self.domain_count / 2
        }

    @property
    def covers_unlisted_waste(self) -> bool:
        """Whether every country has a series for the whole of it. Regional series may leave out other regions."""
        return all(self.remainder_countries.get(country) for country in self.by_country)

    def recovery_projected(self, year: int) -> set[str]:
        """The countries whose recovery in the year follows projected rows."""
        return {each.country for each in self.projections if each.gives_recovery and year > each.last_inventory_year}

    def recovery_ended(self, year: int) -> list[RecoveryRecords]:
        """The series whose recovery records end before the year. A country's later record covers its regions."""
        covered = {each.country for each in self.recovery_records if not each.region and each.years[-1] >= year}
        covered |= self.recovery_projected(year)
        return [each for each in self.recovery_records if each.years[-1] < year and each.country not in covered]

    def recovery_carried(self, year: int) -> list[RecoveryRecords]:
        """The series whose last recovery is above zero and is carried forward into the year."""
        return [each for each in self.recovery_ended(year) if each.ends_above_zero]

    @property
    def has_estimated_history(self) -> bool:
        """Whether the trend rests mostly on estimated waste."""
        is_estimated = self.waste.estimated_fraction > 0.5 if self.site_list else bool(self.starting_point_fraction)
        return is_estimated and not self.reports


def _reports(rows: list[Row]) -> Reports | None:
    """`rows` are the headline's `reported_shares`, one for each country."""
    if not rows:
        return None
    tonnes = [sum(row[name] for row in rows) for name in _BASES]
    reported, spliced, modelled = (part_t / (sum(tonnes) or 1) for part_t in tonnes)
    return Reports(reported, spliced, modelled, sum(row["sites_reporting"] for row in rows))


def _scored_efficiency(rows: list[Row], config: Config) -> dict[str, Spread]:
    """`rows` have each model's predicted recovery ÷ its generation.

    A fitted model predicts from a held-out fit, whose generation the results lack. It takes the efficiency of an
    unfitted model with the same settings for the efficiency.
    """
    found = {row["model"]: Spread(row["low"], row["median"], row["high"]) for row in rows}
    settings, by_settings = {}, {}
    for choice in config.models:
        model = MODELS.get(choice.modelled_by.id)
        if model and choice.label in found:
            given = {**model.presets, **choice.modelled_by.parameters}
            settings[choice.label] = tuple(given.get(name) for name in EFFICIENCY_OPTIONS)
            if not model.fit:
                by_settings[settings[choice.label]] = found[choice.label]
    return {label: by_settings[key] for label, key in settings.items() if key in by_settings}


def _series_records(rows: list[Row], report_year: int) -> SeriesRecords | None:
    """`rows` have each series' recorded `years` and its `mean_t`. The series count from the best recorded down."""
    before, weighted = report_year - RECENT_YEARS, []
    for row in rows:
        years = sorted(year for year in row["years"] if before < year <= report_year)
        gap = max(later - earlier - 1 for earlier, later in pairwise([before, *years, report_year + 1]))
        estimated = sum(before < year <= report_year for year in row["estimated_years"])
        place = row["country"], row["region"], row["stream"]
        records = SeriesRecords(*place, len(years), gap, len(rows) == 1, estimated)
        weighted.append((records, row["mean_t"]))
    weighted.sort(key=lambda pair: (-pair[0].years, pair[0].longest_gap_yr))
    lacking_t = MAIN_SERIES_FRACTION * sum(row["mean_t"] for row in rows)
    for records, mean_t in weighted:
        if (lacking_t := lacking_t - mean_t) <= 0:
            return records
    return None


def _totals_of(summary: Mapping[str, Any], model: str) -> dict[str, Row]:
    return {row["country"]: row for row in summary["totals"] if row["model"] == model}


def read_facts(summary: Mapping[str, Any], config: Config, records: Callable[..., list[Row]]) -> Facts:
    """The facts behind `Results.facts`. `records` runs a query. The summary of an older format lacks some keys."""
    rows = {name: records(query, symbols=list(SYMBOLS)) for name, query in sql.named("facts").items()}
    by_country = _totals_of(summary, summary["headline"])
    counts = summary["sites"] | summary.get("first_record", {})
    defaults, official = summary.get("ipcc_defaults", {}), summary.get("official", {})
    default_t, default_share = defaults.get("to_report_year_t", 0), defaults.get("emitted_fraction", 0)
    is_starting_point = default_share >= STARTING_POINT_FRACTION
    meters, series_recovery = (Period(**rows[name][0]) for name in ("meters", "series_recovery"))
    outside = {model.label: summary.get("remainders_outside_domain", {}).get(model.label, 0) for model in config.models}
    for row in summary["totals"]:
        outside[row["model"]] += row["sites_outside_domain"]
    model = MODELS.get(config.headline.modelled_by.id)  # a recorded model need not be installed
    modelled_by = {choice.label: choice.modelled_by.id for choice in config.models}
    uses_meters = bool(meters.number) and config.recovery == "metered"
    return Facts(
        by_country=by_country,
        total={name: sum(row[name] for row in by_country.values()) for name in _QUANTITIES},
        has_range=any(row["ch4_emitted_p2_5_t"] is not None for row in by_country.values()),
        second_figures=[
            SecondFigure(label, _totals_of(summary, label), [row for row in rows["avoided"] if row["model"] == label])
            for label in config.leading_labels[1:]
        ],
        has_many_countries=len(by_country) > MOST_COUNTRIES_ONE_BY_ONE,
        row_counts={kind: counts.get(name, 0) for kind, name in _COUNTS.items()},
        site_list=SiteList(*(counts.get(name, 0) for name in SiteList._fields)) if counts["listed"] else None,
        remainder_countries={row["country"]: row["is_whole"] for row in rows["remainder_countries"]},
        series_regions={row["country"]: row["regions"] for row in rows["remainder_countries"] if not row["is_whole"]},
        is_submitted={row["country"] for row in rows["submitted"]} == by_country.keys(),
        waste=Waste(**summary["waste"], default_fraction=default_t / (summary["waste"]["to_report_year_t"] or 1)),
        starting_point_fraction=default_share if is_starting_point else None,
        defaults_accuracy=defaults.get("accuracy") if is_starting_point else None,
        tiers=summary.get("tiers", []),
        official=official if official.get("countries", 0) > 1 else None,
        agreements=[Agreement(**row) for row in rows["agreements"]],
        meters=meters if uses_meters else None,
        follows_meters=bool(uses_meters and model and model.meters == "infer"),
        caution=model.caution if model and not config.headline.follows_reports else "",
        shares_official_method=any(model and row["country"] in model.official_in for row in rows["agreements"]),
        scored_efficiency=_scored_efficiency(rows["scored_efficiency"], config),
        series_records=_series_records(rows["series_years"], summary["report_year"]),
        series_recovery=series_recovery if series_recovery.number else None,
        recovery_records=[RecoveryRecords(**row) for row in rows["recovery_records"]],
        projections=[ProjectedRows(**row) for row in rows["projections"]],
        reports=_reports([row for row in summary.get("reported_shares", ()) if row["model"] == summary["headline"]]),
        report_models=[model.label for model in config.models if model.follows_reports],
        model_titles={
            row["model"]: model_title(row["title"], modelled_by[row["model"]], row["origins"] or [])
            for row in rows["titles"]
        },
        emitted_by_model={
            label: sum(row["ch4_emitted_t"] for row in summary["totals"] if row["model"] == label) for label in outside
        },
        outside_domain=outside,
        domain_count=counts["modelled"] or counts["remainders"],
        problem_codes=frozenset(problem["code"] for problem in summary["problems"]),
    )
