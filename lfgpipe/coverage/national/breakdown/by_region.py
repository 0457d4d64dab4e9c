"""The rows of one country, where its regions give years that the rows for the whole country do not."""

from collections.abc import Collection

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, is_in
from lfgpipe.core.columns import RECOVERY, SERIES_TONNAGE
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.breakdown import by_stream, parts, region_streams
from lfgpipe.coverage.national.breakdown.parts import Figures, Join
from lfgpipe.coverage.national.series import is_default, recovered_t
from lfgpipe.coverage.national.series_checks import note_at
from lfgpipe.inputs.national.series_factors import given_t

LEAST_SHARE = 0.95  # our own threshold: of the country's total, for regions that are the whole country
_WHOLE = (
    "So the regions are taken to be the whole country, and its totals are divided among them. If they are only a part, "
    "give the country's figure in that year too."
)


def _country_and_regions(rows: Frame, figures: Figures) -> tuple[Frame, Frame] | None:
    country, regions = rows.take(rows.text("region") == ""), rows.take(rows.text("region") != "")
    years = parts.years_of(country, figures)
    if not len(years) or is_default(country).any():
        return None
    take_turns = len(np.setdiff1d(parts.years_of(regions, figures), years))
    return (country, regions) if take_turns or _has_lower_total_between(country, regions, figures) else None


def _has_lower_total_between(country: Frame, regions: Frame, figures: Figures) -> bool:
    """Whether the regions' line is above the country's figure in a year between their records."""
    own, years = parts.years_of(country, figures), parts.years_of(regions, figures)
    between = np.setdiff1d(own[(own > years.min(initial=np.inf)) & (own < years.max(initial=0))], years)
    limit_t = parts.line(country, figures, between) * (1 + parts.SAME_FRACTION)
    return bool(len(between) and (parts.line(regions, figures, between) > limit_t).any())


def _are_whole(country: Frame, regions: Frame, figures: Figures, least_share: float) -> bool:
    """Regions beside the country's figure are the whole country only if they add up to that figure in each year."""
    shared = np.intersect1d(parts.years_of(country, figures), parts.years_of(regions, figures))
    if not len(shared):
        return parts.join(country, regions, figures).reaches(least_share)
    tonnes = (parts.line(each, figures, shared) for each in (regions, country))
    return np.allclose(next(tonnes), next(tonnes), rtol=parts.SAME_FRACTION)


def _warn(what: str, found: Join, outcome: str, regions: Frame, problems: Problems) -> None:
    message = (
        f"In {found.year} the regions have {found.parts_t:,.0f} t of {what}, and the line of the country's rows has "
        f"{found.total_t:,.0f} t. {outcome}"
    )
    rows = regions.take(regions.num("year") == found.year)
    note_at(problems, "warning", "regions_replace_totals", rows, "region", message)


def _followed(country: Frame, regions: Frame, problems: Problems) -> list[Frame]:
    """Rows for the country beyond its own records, in which the waste outside the regions keeps its share."""
    own, years, added = parts.years_of(country, given_t), parts.years_of(regions, given_t), []
    if years[0] > own[-1]:
        end, nearest = own[-1], years[0]
    elif years[-1] < own[0]:
        end, nearest = own[0], years[-1]
    else:
        return []
    regions_t = parts.line(regions, given_t, years)
    if not (joined_t := regions_t[years == nearest][0]):
        return []
    records = parts.stating(country, given_t)
    for row in np.flatnonzero(records.num("year") == end):
        of_end = records.take(np.array([row]))
        new = parts.rows_for(years, of_end, waste_t=given_t(of_end) * regions_t / joined_t)
        added.append(new.replace(is_submitted=np.resize(of_end.num("is_submitted"), len(new))))
    outcome = (
        "So the country's waste follows that of the regions, and the other waste keeps its share. To avoid that, give "
        "the country's waste in those years."
    )
    _warn("waste", parts.join(country, regions, given_t), outcome, regions, problems)
    return added


def _waste_of_stream(rows: Frame, of_places: Frame, listed: Collection[str], problems: Problems) -> Frame:
    if (found := _country_and_regions(of_places, given_t)) is None:
        return rows
    country, regions = found
    by_region = parts.split(regions, "region")
    if set(listed) - set(by_region) or not _are_whole(country, regions, given_t, LEAST_SHARE):
        return Frame.concat(rows, *_followed(country, regions, problems))
    if not (joined := parts.join(country, regions, given_t)).agrees:
        _warn("waste", joined, _WHOLE, regions, problems)
    added, is_total = [], rows.text("region") == ""
    for name, share in parts.divided_waste(rows.take(is_total), by_region, "region").items():
        part = parts.blank(share, (each for each in ("population", "driver") if parts.gives(by_region[name], [each])))
        is_repeated = np.isin(part.num("year"), parts.years_of(by_region[name], given_t))
        added += [parts.blank(part.take(is_repeated), SERIES_TONNAGE), part.take(~is_repeated)]
    return Frame.concat(*added, rows.take(~is_total))


def of_waste(rows: Frame, of_places: Frame, listed: Collection[str], problems: Problems) -> Frame:
    """The rows, with the country's totals of each stream divided among the regions or continued by them.

    Args:
        rows: The rows as they are given.
        of_places: The same rows, with one breakdown in each place.
        listed: The regions of the listed sites. A site outside the series' regions shows that those are a part.
        problems: Takes the warnings.
    """
    apart, found = region_streams.apart(of_places), []
    for name in apart:
        own, in_places = (each.take(each.text("stream") == name) for each in (rows, of_places))
        found.append(_waste_of_stream(own, in_places, listed, problems))
    rest, in_places = (each.take(~is_in(each.text("stream"), apart)) for each in (rows, of_places))
    municipal = _waste_of_stream(rest, in_places, listed, problems)
    if len(before := _of_country(rest)) and not len(_of_country(municipal)):
        found += [by_stream.borrowed(own, before) for own in map(_of_country, found) if len(own)]
    return Frame.concat(municipal, *found)


def _of_country(rows: Frame) -> Frame:
    return rows.take(rows.text("region") == "")


def _going_on(rows: Frame) -> Array:
    """The mask of the country's recovery of the streams that go beyond its municipal rows, and that no region gives."""
    is_regional, country = rows.text("region") != "", _of_country(rows)
    names = set(region_streams.beyond_municipal(country, recovered_t)) - set(rows.text("stream")[is_regional])
    return is_in(rows.text("stream"), names)


def of_recovery(rows: Frame, with_waste: Collection[str], problems: Problems) -> Frame:
    """`with_waste` holds the places that have waste. If each gives its recovery, they are the whole country."""
    is_apart = _going_on(rows)
    if (found := _country_and_regions(rows.take(~is_apart), recovered_t)) is None:
        return rows
    country, regions = found
    by_region, joined = parts.split(regions, "region"), parts.join(country, regions, recovered_t)
    is_settled = set(with_waste) <= set(by_region)
    if not _are_whole(country, regions, recovered_t, 0 if is_settled else LEAST_SHARE):
        return rows
    if not (is_settled or joined.agrees):
        _warn("recovery", joined, _WHOLE, regions, problems)
    # A country's recovery is all of it, so no stream's recovery can stay with the country.
    divided, others = parts.divided_recovery(country, by_region, "region", ["stream", "site_type"]), rows.take(is_apart)
    shares = parts.shares(list(by_region.values()), recovered_t, others.num("year"))
    added = (
        parts.labelled(others, "region", name).replace(**{use: others.num(use) * share for use in RECOVERY})
        for name, share in zip(by_region, np.nan_to_num(shares, nan=1 / len(by_region)), strict=True)
    )
    return Frame.concat(divided, *added)
