"""The thresholds that rate a run's evidence, and the rules that combine several. All are our own judgement."""

from dataclasses import dataclass
from typing import Literal

from lfgpipe.results.facts import RECENT_YEARS, Agreement, Facts, SeriesRecords

Verdict = Literal["good", "fair", "weak", "unchecked", "note"]
RATINGS: tuple[Verdict, ...] = ("good", "fair", "weak")


@dataclass(frozen=True)
class Limits:
    """The highest values that are still good, and still fair."""

    good: float
    fair: float

    def verdict(self, value: float) -> Verdict:
        value = round(value, 9)  # a value on a limit is within it, whatever its last bits
        return "good" if value <= self.good else "fair" if value <= self.fair else "weak"


UNRECORDED_GOOD, EXTRAPOLATED_FAIR = 0.25, 0.25  # shares of the waste
UNSTATED = Limits(UNRECORDED_GOOD, 0.60)  # share of the waste that a national series does not state
YEARS_MISSING = Limits(0.25, 0.80)  # share of the recent years for which a series has no tonnage
GAP_YR = Limits(4, 15)  # the most of those years in a row
LEFT_OUT = Limits(0.02, 0.10)  # share of the listed sites
METER_ERROR = Limits(0.30, 0.50)
FEWEST_METERS = 10
OFFICIAL_GAP = Limits(0.15, 0.30)  # in the worst year
TREND_GAP = Limits(0.10, 0.20)  # between the two ratios of the last official year to the first
SHORTEST_TREND_YR = 5
LEVEL_TREND = 0.05  # a smaller change has no direction
MODEL_SPREAD = Limits(1.5, 2.5)  # highest ÷ lowest
OUTSIDE_DOMAIN = Limits(0, 0.10)  # share of the modelled sites
YEARS_PROJECTED = Limits(0, 5)
NOT_REPORTED = Limits(0.25, 0.50)  # share of the emissions
MOST_FAR_REPORTS = 0.25  # share of the sites that report


def worst(*ratings: Verdict) -> Verdict:
    return max(ratings, key=RATINGS.index)


def of_records(records: SeriesRecords) -> Verdict:
    """The worse of the ratings of the years without a record and of the longest gap."""
    return worst(YEARS_MISSING.verdict(1 - records.years / RECENT_YEARS), GAP_YR.verdict(records.longest_gap_yr))


def checks_trend(agreement: Agreement) -> bool:
    """Whether the official years are far enough apart to confirm a trend."""
    return agreement.last_year - agreement.first_year >= SHORTEST_TREND_YR


def of_agreement(agreement: Agreement) -> Verdict:
    """The worse of the ratings of the worst year and of the trend."""
    level = OFFICIAL_GAP.verdict(abs(agreement.worst_ratio - 1))
    trend, official = agreement.trend, agreement.official_trend
    if trend is None or (trend * official < 0 and min(abs(trend), abs(official)) > LEVEL_TREND):
        return "weak"
    gap = abs((1 + trend) / (1 + official) - 1)
    return worst(level, TREND_GAP.verdict(gap), "good" if checks_trend(agreement) else "fair")


def deciding_agreement(facts: Facts) -> Agreement:
    """The country that agrees worst with its official totals, or the median one in a run of many countries."""
    ranked = sorted(facts.agreements, key=lambda each: (RATINGS.index(of_agreement(each)), abs(each.worst_ratio - 1)))
    return ranked[len(ranked) // 2 if facts.has_many_countries else -1]
