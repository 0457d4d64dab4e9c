"""The order in which totals are divided among the regions, the streams and the site types."""

from collections.abc import Callable, Collection

import pandas as pd

from lfgpipe.core.arrays.frame import Frame
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, known
from lfgpipe.core.columns import RECOVERY
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.breakdown import by_region, by_stream, by_type, parts, region_streams
from lfgpipe.coverage.national.series import recovered_t
from lfgpipe.sites.filling import to_frame

_DIMENSIONS = ("region", "stream", "site_type")


def _each_stream(
    step: Callable[[Frame, Problems], Frame], rows: Frame, problems: Problems, as_written: bool = True
) -> Frame:
    places = parts.split(rows, "region").values()
    streams = (stream for place in places for stream in parts.split(place, "stream", as_written).values())
    return Frame.concat(rows.take(slice(0)), *(step(stream, problems) for stream in streams))


def _waste_of_places(waste: Frame, problems: Problems) -> tuple[Frame, dict[str, bool | None]]:
    """The rows, and for each place whether its rows with no stream are totals."""
    places = parts.split(_each_stream(by_type.of_waste, waste, problems), "region")
    found = {name: by_stream.of_waste(rows, problems) for name, rows in places.items()}
    divided = Frame.concat(*(rows for rows, _ in found.values()))
    divided = _each_stream(by_type.of_waste, divided, problems, as_written=False)
    return divided, {name: are_totals for name, (_, are_totals) in found.items()}


def _recovery_of_places(recovery: Frame, are_totals: dict[str, bool | None], problems: Problems) -> Frame:
    places = parts.split(_each_stream(by_type.of_recovery, recovery, problems), "region")
    divided = (by_stream.of_recovery(rows, are_totals.get(name), problems) for name, rows in places.items())
    return _each_stream(
        by_type.of_recovery, Frame.concat(recovery.take(slice(0)), *divided), problems, as_written=False
    )


def _of_country(rows: Frame, listed: Collection[str], problems: Problems) -> Frame:
    """A place's tonnes are known only once its own rows agree, and its part of a total may bring other kinds of row."""
    stated = parts.stating(rows, recovered_t)
    recovery = parts.only_keys(stated).replace(**{name: stated.num(name) for name in (*RECOVERY, "is_submitted")})
    waste = _each_stream(by_type.of_waste, parts.blank(rows, RECOVERY), problems)
    of_places, are_totals = _waste_of_places(waste, Problems())
    if (divided := region_streams.divided(waste, of_places, problems)) is not waste:
        waste, of_places = divided, _waste_of_places(divided, Problems())[0]
    recovery = _recovery_of_places(recovery, are_totals, problems)
    waste, are_totals = _waste_of_places(by_region.of_waste(waste, of_places, listed, problems), problems)
    recovery = by_region.of_recovery(recovery, set(waste.text("region")), problems)
    return Frame.concat(waste, _recovery_of_places(recovery, are_totals, problems))


def to_one_breakdown(series: pd.DataFrame, sites: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """The series with its totals divided. A country in which no dimension is both named and empty keeps its rows."""
    named = pd.DataFrame({name: known(series, name) for name in _DIMENSIONS}).groupby(series["country"].to_numpy())
    is_mixed = (named.transform("any") & ~named.transform("all")).any(axis=1).to_numpy()
    if not is_mixed.any():
        return series
    tables, found = [series[~is_mixed]], Problems()
    for country, rows in series[is_mixed].groupby("country"):
        frame = to_frame(rows)
        frame = frame.replace(**{name: frame.text(name) for name in _DIMENSIONS})
        listed = set(column_of(sites, "region")[sites["country"] == country].astype(TEXT).fillna(""))
        new = pd.DataFrame(_of_country(frame, listed, found).columns)
        texts = [name for name in new if not pd.api.types.is_numeric_dtype(new[name])]
        tables.append(new.mask(new == "").astype(dict.fromkeys(texts, TEXT)))
    for each in found.frame().drop_duplicates().to_dict("records"):  # a step that runs twice warns twice
        problems.note(each["severity"], each["code"], each["file"], each["message"], each["row"], each["column"])
    return pd.concat([rows for rows in tables if len(rows)], ignore_index=True)
