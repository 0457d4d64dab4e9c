"""Checks of a national series against the listed sites and the regions inside it."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame
from lfgpipe.core.columns import STREAMS
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.core.text.names import counted, plain
from lfgpipe.coverage.national.series import UNTYPED, Stream, counts_as, listed_as_t
from lfgpipe.coverage.national.series_checks import note_at
from lfgpipe.inputs.national.series_factors import given_t

# Our own threshold, which affects only a warning
TYPE_EXCESS_FRACTION = 0.01  # of all the waste, that listed sites may hold beyond their type's share


def check_regions(places: Iterable[Frame], listed: Collection[tuple[str, ...]], problems: Problems) -> None:
    """Check that each regional series matches the sites' regions, or its waste would be counted twice.

    Each of `listed` begins with a country and a region.
    """
    faults = Problems(problems.headers)
    for rows in places:
        country, region = rows.text("country")[0], rows.text("region")[0]
        regions = sorted({scope[1] for scope in listed if scope[0] == country}) if region else []
        if "" in regions:
            message = f"some sites of {country} have no region, so they cannot be taken off a regional series."
            note_at(faults, "error", "unknown_region", rows, "region", f"{message} Give each site a region.")
        elif regions and region not in regions:
            message = f"No listed site is in '{region}', so all its waste counts as unlisted."
            note_at(
                problems, "warning", "region_without_sites", rows, "region", f"{message} {suggestion(region, regions)}"
            )
    if faults.has("error"):
        raise InputError(*sentences(faults.frame()))


def check_region_series(streams: list[Stream], problems: Problems) -> None:
    """Warn of two spellings of one region, and of a region or a stream that ends early with no series to cover it."""
    spellings: dict[tuple[str, str], str] = {}
    last_years: dict[str, float] = defaultdict(float)
    for stream in streams:
        last_years[stream.country] = max(last_years[stream.country], stream.record_years[-1])
    for stream in (each for each in streams if each.region and not each.municipal):
        if (first := spellings.setdefault((stream.country, plain(stream.region)), stream.region)) != stream.region:
            message = f"'{first}' and '{stream.region}' count as two regions. If they are one, spell it one way."
            note_at(problems, "warning", "series_added_up", stream.records, "region", message)
        last = stream.records.take(stream.records.num("year") == stream.record_years[-1])
        if not stream.national and stream.record_years[-1] < last_years[stream.country] and given_t(last).sum() > 0:
            message = (
                "This region's rows end before another's, and are continued. If that waste stopped, add a year with 0."
            )
            note_at(problems, "warning", "series_continued", last, "year", message)
    for stream in (each for each in streams if not (each.region or each.municipal or each.name == STREAMS[0])):
        last = stream.records.take(stream.records.num("year") == stream.record_years[-1])
        of_regions = (each.record_years[-1] for each in streams if each.region and each.country == stream.country)
        if stream.record_years[-1] < max(of_regions, default=0) and given_t(last).sum() > 0:
            message = (
                f"The {stream.name} rows end before the regions', and are continued. If that waste stopped, add a "
                "year with 0."
            )
            note_at(problems, "warning", "series_continued", last, "year", message)


def note_types_given(stream: Stream, count: int, problems: Problems) -> None:
    if count:
        message = (
            f"This series gives the site types, but the list gives no type or depth for {counted(count, 'site')}. Each "
            "was given a type that has room for its waste, and so that type's factors. Give each its site_type."
        )
        note_at(problems, "warning", "sites_lack_type", stream.records, "site_type", message)


def check_type_shares(
    stream: Stream,
    series_t: dict[str, Array],
    listed_t: list[tuple[str, Array]],
    total_t: Array,
    gap_t: Array,
    problems: Problems,
) -> None:
    """Warn if listed sites hold more than their type's share, which changes the country's shares."""
    is_stated = stream.outranks_estimates & stream.states_types
    if stream.projection and stream.projection.states_types(stream):
        is_stated |= stream.years > stream.projection.last_year
    # A year in which the sites hold more than the whole series has a warning of its own.
    if not (is_judged := is_stated & (gap_t >= 0)).any():
        return
    of_any_type_t = 0 if stream.states_uncategorised else series_t.get(UNTYPED, 0)
    for kind in sorted({counts_as(site_type, stream.waste_t) for site_type, _ in listed_t}):
        held_t = listed_as_t(kind, listed_t, stream.waste_t)
        alike = (t for name, t in series_t.items() if kind in (name, counts_as(name, stream.waste_t)))
        share_t = sum(alike, np.zeros_like(total_t)) + of_any_type_t * (kind != UNTYPED)
        if len(over := np.flatnonzero(is_judged & (held_t - share_t > TYPE_EXCESS_FRACTION * total_t))):
            at = over[-1]
            message = (
                f"In {stream.years[at]}, the listed sites of the type {kind} take {held_t[at]:,.0f} t, but this series "
                f"gives that type {share_t[at]:,.0f} t. They count in full, and the other types shrink, in "
                f"{counted(len(over), 'year')}. Check the shares, and the sites' types and tonnages."
            )
            distance = np.abs(stream.records.num("year") - stream.years[at])
            note_at(
                problems, "warning", "type_below_sites", stream.records.take(distance == distance.min()), "", message
            )


def check_total(stream: Stream, total_t: Array, gap_t: Array, problems: Problems) -> None:
    """`total_t` is the series in each year, and `gap_t` what is left of it after the listed sites."""
    years = stream.years
    is_judged = stream.outranks_estimates | ((years >= stream.record_years[0]) & (years <= stream.record_years[-1]))
    if len(over := np.flatnonzero((gap_t < -0.001 * total_t) & is_judged)):
        at = over[gap_t[over].argmin()]
        message = (
            f"The landfills or regions hold more than this series in {counted(len(over), 'year')} from "
            f"{years[over[0]]}. In {years[at]} they hold {total_t[at] - gap_t[at]:,.0f} t, and the series "
            f"{total_t[at]:,.0f} t. Their figures were kept."
        )
        note_at(problems, "warning", "series_below_sites", stream.records, "waste_t", message)


def note_given_up(stream: Stream, given_up_t: Array, problems: Problems) -> None:
    if len(years := stream.years[given_up_t > 0]):
        message = (
            f"Extrapolated waste of landfills or regions was lowered to fit this series in "
            f"{counted(len(years), 'year')} from {years[0]}, by {given_up_t.sum():,.0f} t in all. Give yearly records "
            "to fix their waste."
        )
        note_at(problems, "info", "estimates_gave_way", stream.records, "waste_t", message)
