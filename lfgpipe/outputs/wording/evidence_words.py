"""Sentences on the evidence for a run's figure, which the terminal, the report and table 5.A share."""

from collections import Counter

from lfgpipe.core.text.names import counted
from lfgpipe.outputs.charts.chart import mass, percent
from lfgpipe.outputs.wording.site_words import joined
from lfgpipe.results import verdicts
from lfgpipe.results.facts import RECENT_YEARS, Agreement, Facts, RecoveryRecords
from lfgpipe.results.trend import Assumption, Trend

MOST_NAMED = 3
_DRIVERS = {
    Assumption.COLLECTION_START: "the assumed start of gas collection at {sites} (about {mass} more recovery)",
    Assumption.OPENING_YEAR: "the assumed opening year of {sites}",
    Assumption.KNOWN_TOTALS: "the assumed spread of known waste totals over the years",
    Assumption.EXTRAPOLATION: "the waste that is extrapolated beyond the records",
    Assumption.DEFAULT_WASTE: "the IPCC's default waste, which is assumed to follow the population",
}


def _change(fraction: float) -> str:
    return f"{round(fraction * 100):+d}%".replace("-", "−")


def agreement_words(agreement: Agreement) -> str:
    """One country's worst official year, and both trends."""
    gap = (
        f"{agreement.worst_ratio:.2f} times the official {mass(agreement.worst_official_t)} for {agreement.country} "
        f"in {agreement.worst_year}"
    )
    if agreement.years == 1:
        return f"The model gives {gap}. That is the only official year in this run, so the trend is not checked."
    text = f"The model gives {gap}, the widest gap of {agreement.years} years."
    if agreement.trend is not None:
        text += (
            f" From {agreement.first_year} to {agreement.last_year} it changes by {_change(agreement.trend)}, and the "
            f"official total by {_change(agreement.official_trend)}."
        )
    return text if verdicts.checks_trend(agreement) else f"{text} That is too short a time to confirm the trend."


def trend_caveat(trend: Trend | None) -> str:
    """The assumptions that drive the trend, the largest first. Empty if it rests on records."""
    if not trend or not trend.drivers:
        return ""
    named = (
        _DRIVERS[each.assumption].format(sites=counted(each.sites, "site"), mass=mass(abs(each.change_t)))
        for each in trend.drivers
    )
    return f"That trend rests on {', and on '.join(named)}."


def assumed_trend(trend: Trend | None) -> str:
    """The trend with its caveat. Empty if it needs none."""
    if not trend or not trend.drivers:
        return ""
    change = f"From {trend.from_year} to {trend.to_year} the emission changes by {_change(trend.change_fraction)}."
    return f"{change} {trend_caveat(trend)}"


def against_official(facts: Facts) -> str:
    """The agreement of the country that decides the verdict. Empty if there is no official total."""
    if not facts.agreements:
        return ""
    text = agreement_words(verdicts.deciding_agreement(facts))
    if len(facts.agreements) == 1:
        return text
    counts = Counter(map(verdicts.of_agreement, facts.agreements))
    tally = joined([f"{counts[rating]} {rating}" for rating in verdicts.RATINGS if counts[rating]])
    which = "median" if facts.has_many_countries else "worst"
    return f"By their official years and trends, the countries rate {tally}. In the {which} one, t{text[1:]}"


def not_independent(facts: Facts) -> str:
    """Why agreeing with the official totals confirms nothing, after a space. Empty if no reason is known."""
    if facts.reports:
        return " That is no independent check where the official figure rests on the same reports, as the US one does."
    return " That is no independent check: both rest on the same equation." if facts.shares_official_method else ""


def series_records(facts: Facts) -> str:
    """How many recent years the national series records. Empty with no series, or one of defaults alone."""
    records = facts.series_records
    if not records or (not records.years + records.estimated_years and facts.waste.default_fraction):
        return ""
    name = "" if records.is_only_series else f" of {records.stream} waste in {records.region or records.country}"
    gap = f", and its longest gap is {counted(records.longest_gap_yr, 'year')}" if records.longest_gap_yr else ""
    recorded = f"for {records.years} of the last {RECENT_YEARS} years{gap}."
    if not records.estimated_years:
        return f"The series{name} has a tonnage {recorded}"
    estimates = f"Its estimates for {counted(records.estimated_years, 'year')} do not count as records."
    return f"The series{name} has a record {recorded} {estimates}"


def projected_rows(facts: Facts) -> str:
    """How far the series' projected rows reach, after a space. Empty if it has none."""
    if not facts.projections:
        return ""
    first, last = facts.projections[0].last_inventory_year + 1, max(each.last_year for each in facts.projections)
    return f" From {first} the series follows its projected rows, which reach {last}."


def regions_named(regions: list[str]) -> str:
    if len(regions) > MOST_NAMED:
        return counted(len(regions), "region")
    return f"the region{'s' if len(regions) > 1 else ''} {joined(regions)}"


def series_extent(facts: Facts) -> str:
    """The places that have a series, such as "the region North". Empty if all countries have one, or none has."""
    if facts.covers_unlisted_waste or not facts.remainder_countries:
        return ""
    if facts.only_country:
        return regions_named(facts.series_regions[facts.only_country])
    whole, partial = sum(facts.remainder_countries.values()), len(facts.series_regions)
    parts = {f"all of {whole}": whole, f"some regions of {partial}": partial}
    return f"{joined([words for words, count in parts.items() if count])} of the {len(facts.by_country)} countries"


def partial_coverage(facts: Facts) -> str:
    """The caution for a run whose series do not cover every country in full. Empty for any other run."""
    if not (extent := series_extent(facts)):
        return ""
    text = f"{'Waste on no list' if facts.site_list else 'Waste'} is counted only in {extent}."
    return f"{text} No series covers the whole country." if facts.only_country else text


def scored_efficiency(facts: Facts, model: str) -> str:
    """The collection efficiency that a model's score against the meters assumes, as a noun phrase."""
    if not (spread := facts.scored_efficiency.get(model)):
        return "each site's stated collection efficiency, or else the default"
    low, median, high = map(percent, spread)
    return f"a collection efficiency of {low}" + ("" if low == high else f" to {high} (median {median})")


def _last_recovery(records: list[RecoveryRecords], names_country: bool) -> str:
    """Such as "2012", or "2012 (North) and 2015 (South)"."""
    if len(records) > MOST_NAMED:
        years = sorted(each.years[-1] for each in records)
        return f"{' to '.join(dict.fromkeys(map(str, (years[0], years[-1]))))} ({len(records)} places)"
    places = (each.region or (each.country if names_country else "") for each in records)
    return joined(
        [f"{each.years[-1]}{f' ({place})' if place else ''}" for each, place in zip(records, places, strict=True)]
    )


def carried_recovery(carried: list[RecoveryRecords], names_country: bool = False) -> str:
    """The note on recovery that is carried beyond these series' last records."""
    return (
        f"The series states no recovery after {_last_recovery(carried, names_country)}. It is carried forward as a "
        "share of the gas generated, which is an assumption."
    )


def series_recovery(facts: Facts, year: int) -> str:
    """The recovery in the report year, and whether the national series states it."""
    recovered = mass(facts.total["ch4_recovered_t"])
    if facts.recovery_projected(year) and not facts.recovery_carried(year):
        return f"{recovered} is counted as recovered in {year}, a year for which the series' recovery is projected."
    if not (records := facts.recovery_records):
        until = f" up to {year}" if any(each.gives_recovery for each in facts.projections) else ""
        return f"None is given{until}, so none is counted. Any that there is would lower the figure."
    stated = {each.country for each in records if not each.region and year in each.years}
    if all(year in each.years or each.country in stated for each in records):
        return f"By the national series, {recovered} is recovered in {year}."
    text, names_country = f"{recovered} is counted as recovered in {year}.", not facts.only_country
    if carried := facts.recovery_carried(year):
        return f"{text} {carried_recovery(carried, names_country)}"
    if ended := facts.recovery_ended(year):
        return f"{text} The series' last figure, for {_last_recovery(ended, names_country)}, is 0, and is kept."
    if all(year < each.years[0] for each in records):
        return f"{text} The series states no recovery before {min(each.years[0] for each in records)}."
    return f"{text} Where the series has no figure for that year, recovery is interpolated between its records."
