"""Which of a country's streams the rows of its regions hold, where the country gives its waste by stream."""

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, is_in, ratio
from lfgpipe.core.columns import STREAMS
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.breakdown import by_stream, parts
from lfgpipe.coverage.national.breakdown.parts import Figures
from lfgpipe.coverage.national.series import is_default
from lfgpipe.coverage.national.series_checks import note_at
from lfgpipe.inputs.national.series_factors import given_t

_MUNICIPAL = STREAMS[0]


def _streams(rows: Frame, figures: Figures) -> tuple[Frame, dict[str, Frame]]:
    """The municipal rows that state a figure, and those of each other stream. A submission holds all the streams."""
    streams = parts.split(parts.stating(rows, figures), "stream")
    municipal = streams.pop(_MUNICIPAL, rows.take(slice(0)))
    return municipal, {} if (municipal.num("is_submitted") == 1).any() else streams


def beyond_municipal(country: Frame, figures: Figures) -> list[str]:
    """The streams that have a record before the first municipal one or after the last."""
    municipal, others = _streams(country, figures)
    first, last = municipal.num("year").min(initial=np.inf), municipal.num("year").max(initial=0)
    return [name for name, rows in others.items() if rows.num("year").min() < first or rows.num("year").max() > last]


def _without_streams(rows: Frame) -> Array:
    """The mask of the rows of the regions whose waste names no stream."""
    records = parts.stating(rows, given_t)
    regions = set(records.text("region")) - {"", *records.text("region")[records.text("stream") != ""]}
    return is_in(rows.text("region"), regions) & (rows.text("stream") == "")


def _beside_regions(country: Frame, unnamed: Frame) -> dict[str, Frame]:
    """The country's other streams, less those that only take turns with the regions' rows that name no stream."""
    municipal, others = _streams(country, given_t)
    years, own = parts.years_of(unnamed, given_t), municipal.num("year")
    if not len(years) or not len(own) or np.isin(years, own).any():
        return others
    is_later = years[-1] > own.max()
    return {
        name: rows
        for name, rows in others.items()
        if (is_later and rows.num("year").max() > own.max()) or years[0] < own.min() > rows.num("year").min()
    }


def apart(of_places: Frame) -> list[str]:
    """The streams that are compared with the regions by themselves, because no total holds them with another."""
    country = of_places.take(of_places.text("region") == "")
    regions = parts.stating(of_places.take(of_places.text("region") != ""), given_t)
    if not (len(regions) and len(parts.stating(country, given_t))):
        return []
    beside = _beside_regions(country, of_places.take(_without_streams(of_places)))
    in_totals = set(of_places.text("stream")[of_places.num("is_part") == 1])
    return [name for name in beside if name not in in_totals]


def _are_totals(municipal: Frame, others: dict[str, Frame], regions: Frame, problems: Problems) -> bool:
    """Whether the regions hold more than the country's municipal waste. `others` is what they do not give by stream."""
    found = parts.join(municipal, regions, given_t)
    added_t = parts.line(Frame.concat(*others.values()), given_t, np.array([found.year]))[0]
    if found.parts_t < found.total_t or found.agrees or not added_t:
        return False
    are_totals, names = not found.gap_yr or found.parts_t >= found.total_t + added_t / 2, " and ".join(others)
    outcome = (
        f"totals that hold the {names} waste. If they are municipal waste only, write `municipal` in them."
        if are_totals
        else f"municipal waste, and the {names} waste is added to them. If they are totals, give them by stream."
    )
    message = (
        f"In {found.year} the country has {found.total_t:,.0f} t of municipal and {added_t:,.0f} t of {names} waste, "
        f"and the regions have {found.parts_t:,.0f} t. So the regions' rows with no stream are taken as {outcome}"
    )
    if not found._replace(total_t=found.total_t + added_t).agrees:
        note_at(problems, "warning", "streams_replace_totals", regions, "stream", message)
    return bool(are_totals)


def divided(rows: Frame, of_places: Frame, problems: Problems) -> Frame:
    """The rows, with the regions' totals divided into the streams that their country gives beside them."""
    country, is_total = of_places.take(of_places.text("region") == ""), _without_streams(rows)
    municipal, totals = _streams(country, given_t)[0], rows.take(is_total)
    if not (len(municipal) and len(totals)) or is_default(municipal).any():
        return rows
    regions, named = _streams(of_places.take(of_places.text("region") != ""), given_t)
    years, others, shares = parts.years_of(totals, given_t), {}, {}
    for name, own in _beside_regions(country, totals).items():
        at = years.clip(own.num("year").min(), own.num("year").max())
        left_t = parts.line(own, given_t, at) - parts.line(named.get(name, own.take(slice(0))), given_t, at)
        others[name] = parts.rows_for(np.unique(at), own, waste_t=left_t.clip(0)[np.unique(at, return_index=True)[1]])
        shares[name] = ratio(left_t.clip(0), parts.line(totals, given_t, at))
    others = {name: parts.labelled(each, "site_type", "") for name, each in others.items()}
    if not (others and _are_totals(municipal, others, regions, problems)):
        return rows
    shares[_MUNICIPAL] = np.maximum(1 - np.sum(list(shares.values()), axis=0), 0)
    like, found = parts.labelled(municipal, "site_type", ""), [rows.take(~is_total)]
    weights = {name: parts.rows_for(years, like, waste_t=share) for name, share in shares.items()}
    for region in parts.split(totals, "region").values():
        for name, part in parts.divided_waste(region, weights, "stream").items():
            new = parts.blank(part, ["is_part"]).replace(is_part_of_region=np.ones(len(part)))
            is_municipal = name == _MUNICIPAL
            new = new.replace(covers_other_streams=np.full(len(new), float(is_municipal)))
            found.append(new if is_municipal else by_stream.with_part(name, new.take(slice(0)), new))
    return Frame.concat(*found)
