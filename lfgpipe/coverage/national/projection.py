"""Continuing a series by its projected rows. Arrays are on (year,).

The inventory's years are worked out without those rows. Each projected figure then starts from its value in the
inventory's last year.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.arrays.pandas_columns import any_known
from lfgpipe.core.columns import RECOVERY, SERIES_TONNAGE, STREAMS, TYPE_SHARES
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.coverage.national import factors, series_checks
from lfgpipe.coverage.national.breakdown import by_type
from lfgpipe.coverage.national.series import Projection, Stream, giving, through
from lfgpipe.inputs.checks.national_rows import ANY_FIGURE
from lfgpipe.inputs.national.series_factors import given_t
from lfgpipe.sites.filling import to_frame

ByType = dict[str, Array]
_DRIVERS, _SHARES = ("driver", "population"), tuple(TYPE_SHARES.values())


def _report_unused(rows: pd.DataFrame, column: str, reason: str, problems: Problems, what: str = "projection") -> None:
    for _, of_file in rows.groupby("file") if len(rows) else ():
        message = f"The {what} in {some_rows(of_file['row'])} is not used. {reason}"
        problems.add("warning", "projection_not_used", of_file.head(1), column, message)


def usable(rows: pd.DataFrame, series: pd.DataFrame, last_year: int, problems: Problems) -> pd.DataFrame:
    """The projected rows that continue a stream of the series after `last_year`, the inventory's last."""
    is_early = rows["year"] <= last_year
    reason = f"The inventory runs to {last_year}. For a figure of those years, write `estimated`."
    _report_unused(rows[is_early], "basis", reason, problems)
    stated = series[any_known(series, SERIES_TONNAGE)]
    own, known = (
        pd.MultiIndex.from_frame(factors.scopes_of(each).drop(columns="site_type")) for each in (rows, stated)
    )
    is_recovery = ~any_known(rows, ["region", *(name for name in ANY_FIGURE if name not in RECOVERY)])
    is_new = ~own.isin(known) & ~is_early & ~(is_recovery & rows["country"].isin(stated["country"]))
    reason = (
        "The inventory has no series of its own for this place and stream. Add a year of it, with 0 if there was no "
        "waste. Where regions make up the country, give the projection for each region."
    )
    _report_unused(rows[is_new], "basis", reason, problems)
    return rows[~is_early & ~is_new].assign(last_inventory_year=float(last_year))


def _total_t(waste_t: ByType) -> Array:
    return np.asarray(np.sum(list(waste_t.values()), axis=0))


def _shares(waste_t: ByType, years: Array) -> ByType:
    """A year with no waste takes the shares of the nearest years that have some."""
    if not (total_t := _total_t(waste_t)).any():
        return {name: np.full(len(years), 1 / len(waste_t)) for name in waste_t}
    return {name: through(years, years, ratio(tonnes, total_t, np.nan)) for name, tonnes in waste_t.items()}


def _driver_rows(stream: Stream, projection: Projection) -> tuple[Frame, bool]:
    """The rows of the driver that the waste follows after the inventory, and whether some are projected."""
    name, rows = stream.driver_name, stream.driver_rows
    projected = projection.rows_for(stream, _DRIVERS)
    if len(projected):
        name = next(each for each in _DRIVERS if len(giving(projected, [each])))
        earlier = stream.rows_giving([name])
        rows = Frame.concat(earlier.take(earlier.num("year") <= projection.last_year), giving(projected, [name]))
    columns = {"file": rows.text("file")} | {each: rows.num(each) for each in ("row", "year", name)}
    return Frame(columns, len(rows)), bool(len(projected))


def _from_last_year(stream: Stream, series_t: ByType, own: Frame, drivers: Frame, last_year: int) -> Stream:
    """A stream whose first records are the waste of the inventory's last year, and whose others are `own`."""
    at, records = last_year - stream.years[0], giving(own, SERIES_TONNAGE)
    has_lines = not stream.is_divided_by_shares and stream.has_typed_records and not len(giving(own, _SHARES))
    first: list[dict[str, object]]
    if has_lines and (records.text("site_type") != "").all():
        kinds = sorted({*series_t, *records.text("site_type")})
        first = [{"site_type": name, "waste_t": series_t[name][at] if name in series_t else 0.0} for name in kinds]
    else:
        shares = {TYPE_SHARES[name]: share[at] for name, share in _shares(series_t, stream.years).items()}
        first = [{"waste_t": _total_t(series_t)[at], **shares}]
    source = own if len(own) else stream.records
    start = pd.DataFrame(first).assign(year=float(last_year), file=source.text("file")[0], row=source.num("row")[0])
    stated = own.replace(waste_t=given_t(own), **dict.fromkeys(_DRIVERS, np.full(len(own), np.nan)))
    rows = Frame.concat(to_frame(start), stated, drivers)
    labels = {"country": stream.country, "region": stream.region, "stream": stream.name}
    place = rows.replace(**{name: np.full(len(rows), text, dtype=object) for name, text in labels.items()})
    return replace(stream, place=place, earliest_year=None, municipal=None, national=None, projection=None)


def _continued(
    stream: Stream, series_t: ByType, projection: Projection, lent: ByType | None, problems: Problems
) -> ByType:
    """The stream's waste by site type in all years. `lent` is that of the stream whose site types it takes."""
    own, years = projection.rows.take(projection.rows.text("stream") == stream.name), stream.years
    (drivers, projects_driver), records = _driver_rows(stream, projection), giving(own, SERIES_TONNAGE)
    later = _from_last_year(stream, series_t, by_type.of_waste(own, problems), drivers, projection.last_year)
    series_checks.check_bound([later])
    if len(records):
        series_checks.check_projection(stream, later, problems)
    total_t = _total_t(later.waste_t if len(records) or projects_driver else series_t)
    shares = _shares(later.waste_t if projection.states_types(stream) else lent or series_t, years)
    is_later = years > projection.last_year
    spliced_t = {
        name: np.where(is_later, total_t * shares.get(name, 0), series_t.get(name, 0)) for name in series_t | shares
    }
    return {name: tonnes for name, tonnes in spliced_t.items() if name in series_t or tonnes.any()}


def _without_unused_factors(
    streams: list[tuple[Stream, ByType]], rows: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """The rows without the compositions and factors that have no inventory value to start from."""
    rows, scopes = rows.copy(), factors.scopes_of(rows)
    places = scopes[["country", "region", "stream"]]
    site_type = scopes["site_type"].where(any_known(rows, ["site_type"]), "")
    for names in (group for group in factors.GROUPS if any_known(rows, group).any()):
        is_unused = np.zeros(len(rows), dtype=bool)
        for stream, series_t in streams:
            is_own = (places == [stream.country, stream.region, stream.name]).all(axis=1)
            lacking = [
                kind for kind in {*series_t, *site_type} - {""} if np.isnan(stream.of_type(names[0], kind)).all()
            ]
            lacks_any = not series_t.keys().isdisjoint(lacking)
            is_unused |= (is_own & (site_type.isin(lacking) | ((site_type == "") & lacks_any))).to_numpy()
        is_unused &= any_known(rows, names)
        reason = "No inventory year gives one to start from. Give it for an inventory year too."
        what = "composition" if len(names) > 1 else names[0]
        _report_unused(rows[is_unused], names[0], reason, problems, f"projected {what}")
        rows.loc[is_unused, rows.columns.intersection(list(names))] = np.nan
    return rows[any_known(rows, ANY_FIGURE)]


def _followed_drivers(stream: Stream, projection: Projection) -> set[tuple[float, str]]:
    """The `position` and column of the projected drivers that the stream's waste can follow."""
    projected = projection.rows_for(stream, _DRIVERS)
    for name in _DRIVERS:
        rows = giving(projected, [name])
        has_start = (stream.rows_giving([name]).num("year") <= projection.last_year).any()
        links_records = len(np.unique(rows.num("year"))) > 1 and len(projection.own(stream, SERIES_TONNAGE))
        if len(rows) and (has_start or links_records):
            return {(position, name) for position in rows.num("position").tolist()}
    return set()


def _without_unused_drivers(
    streams: list[tuple[Stream, ByType]], rows: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """The rows without the drivers that no waste follows. A row with a tonnage keeps its own."""
    rows, positions = rows.copy(), np.arange(len(rows), dtype=float)
    projections = _projections(streams, rows.assign(position=positions))
    followed = {each for stream, projection in projections for each in _followed_drivers(stream, projection)}
    for name in rows.columns.intersection(list(_DRIVERS)):
        is_followed = np.array([(position, name) in followed for position in positions.tolist()], dtype=bool)
        is_unused = any_known(rows, [name]) & ~any_known(rows, SERIES_TONNAGE) & ~is_followed
        reason = "The waste follows `driver`, or else `population`, only if an inventory year gives it too."
        _report_unused(
            rows[is_unused], name, f"{reason} Add it there, or project the waste.", problems, f"projected {name}"
        )
        rows.loc[is_unused, name] = np.nan
    return rows


def _projections(streams: list[tuple[Stream, ByType]], rows: pd.DataFrame) -> Iterator[tuple[Stream, Projection]]:
    """Each stream of a country that has projected rows, with those of its place."""
    scopes, last_year = factors.scopes_of(rows), int(rows["last_inventory_year"].iloc[0])
    table = to_frame(rows.assign(names_no_stream=~any_known(rows, ["stream"]) * 1.0, stream=scopes["stream"]))
    table = table.replace(region=table.text("region"), site_type=table.text("site_type"))
    # A stream comes after those that can lend it their site types.
    for stream, _ in sorted(streams, key=lambda pair: (pair[0].region != "", pair[0].name != STREAMS[0])):
        if (in_country := table.text("country") == stream.country).any():
            yield stream, Projection(table.take(in_country & (table.text("region") == stream.region)), last_year)


def apply(
    streams: list[tuple[Stream, ByType]], rows: pd.DataFrame, problems: Problems
) -> tuple[list[tuple[Stream, ByType]], pd.DataFrame]:
    """Give each stream its `projection`. Returns the streams with their waste in all years, and the rows used."""
    if len(rows):
        rows = _without_unused_factors(streams, _without_unused_drivers(streams, rows, problems), problems)
    if rows.empty:
        return streams, rows
    found = {id(stream): series_t for stream, series_t in streams}
    for stream, projection in _projections(streams, rows):
        stream.projection, lent = projection, found[id(stream.lender)] if stream.lender else None
        found[id(stream)] = _continued(stream, found[id(stream)], projection, lent, problems)
    return [(stream, found[id(stream)]) for stream, _ in streams], rows


def check_report_year(rows: pd.DataFrame, report_year: int, problems: Problems) -> None:
    if len(rows) and report_year > (last_year := rows["last_inventory_year"].iloc[0]):
        message = (
            f"The figures of the report year, {report_year}, rest on projected rows, so table 5.A ends in "
            f"{last_year:.0f}. To report later years, give their waste as `measured` or `estimated`."
        )
        problems.add("warning", "report_year_projected", rows.head(1), "basis", message)
