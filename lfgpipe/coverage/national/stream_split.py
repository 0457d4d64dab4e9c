"""The waste of each stream of one place, where some municipal rows are totals that hold the other streams too.

Arrays are on (year,), in tonnes.
"""

import numpy as np

from lfgpipe.core.arrays.frame import Array, is_in, ratio
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.series import Stream, is_default, through
from lfgpipe.coverage.national.series_checks import note_at


def _total_t(by_type: dict[str, Array]) -> Array:
    return np.asarray(np.sum(list(by_type.values()), axis=0))


def _scaled(by_type: dict[str, Array], total_t: Array) -> dict[str, Array]:
    factor = ratio(total_t, _total_t(by_type), 1)
    return {site_type: tonnes * factor for site_type, tonnes in by_type.items()}


def _parts_of_totals(municipal: Stream, others: list[Stream], problems: Problems) -> dict[str, tuple[Array, float]]:
    """Stream → (the weight of the totals in each year, the stream's share), where rows by stream replace totals.

    Rows with no stream are totals if they join the sum of the streams at least as well as the municipal rows.
    """
    rows, years = municipal.records, municipal.years
    is_unnamed = (rows.num("names_no_stream") == 1) & (rows.num("is_submitted") != 1)
    weight = through(years, rows.num("year"), is_unnamed * 1.0)
    apart = [each for each in others if (weight[np.isin(years, each.record_years)] < 1).all()]
    files = {file for each in apart for file in each.records.text("file")}
    is_named = (rows.num("names_no_stream") != 1) & ~is_default(rows) & is_in(rows.text("file"), files)
    if not (is_unnamed.any() and is_named.any()):
        return {}
    pairs = ((one, other) for one in rows.num("year")[is_unnamed] for other in rows.num("year")[is_named])
    unnamed_year, named_year = (int(year) for year in min(pairs, key=lambda pair: abs(pair[0] - pair[1])))
    unnamed_t, municipal_t = _total_t(municipal.waste_t)[[unnamed_year - years[0], named_year - years[0]]]
    others_t = {each.name: _total_t(each.waste_t)[named_year - years[0]] for each in apart}
    if not (added_t := sum(others_t.values())):
        return {}
    are_totals, names = unnamed_t >= municipal_t + added_t / 2, " and ".join(others_t)
    outcome = (
        "totals, and are divided in that proportion. If they are municipal waste only, write `municipal` in them."
        if are_totals
        else f"municipal waste, and {names} waste is added to them. If they are totals, give them by stream."
    )
    message = (
        f"The rows with no stream have {unnamed_t:,.0f} t in {unnamed_year}. In {named_year} there are "
        f"{municipal_t:,.0f} t of municipal and {added_t:,.0f} t of {names} waste. So the rows with no stream are "
        f"taken as {outcome}"
    )
    note_at(
        problems, "warning", "streams_replace_totals", rows.take(rows.num("year") == unnamed_year), "stream", message
    )
    return {name: (weight, t / (municipal_t + added_t)) for name, t in others_t.items()} if are_totals else {}


def own_waste_t(streams: list[Stream], problems: Problems) -> list[dict[str, Array]]:
    """The waste by site type of each of a place's streams, of which the municipal one comes first.

    A submission holds all the streams, so their waste is subtracted. Any other total gives each stream its share.
    """
    municipal, *others = streams
    if not others or others[0].municipal is None:
        return [each.waste_t for each in streams]
    parts, stated_t = _parts_of_totals(municipal, others, problems), _total_t(municipal.waste_t)
    left_t, own = stated_t, []
    for stream in others:
        stream.is_part_of_totals = stream.name in parts
        weight, share = parts.get(stream.name, (0, 0))
        line_t = _total_t(stream.waste_t)
        part_t = weight * share * stated_t * (line_t > 0)
        stream_t = np.where(np.isin(stream.years, stream.record_years), line_t, (1 - weight) * line_t + part_t)
        left_t = left_t - np.where(municipal.is_submitted, stream_t, part_t)
        own.append(_scaled(stream.waste_t, stream_t))
    return [_scaled(municipal.waste_t, np.maximum(left_t, 0)), *own]
