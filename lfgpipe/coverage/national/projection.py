"""Continuing a series by its projected rows. Arrays are on (year,).

The inventory's years are worked out without those rows. Each projected figure then starts from its value in the
inventory's last year.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.arrays.pandas_columns import any_known
from lfgpipe.core.columns import SERIES_TONNAGE, STREAMS, TYPE_SHARES
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.coverage.national import factors, series_checks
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
    is_new = ~own.isin(known) & ~is_early
    reason = "No inventory year has waste of this place and stream. Add one, with 0 if there was none."
    _report_unused(rows[is_new], "basis", reason, problems)
    return rows[~is_early & ~is_new].assign(last_inventory_year=float(last_year))


def _total_t(by_type: ByType) -> Array:
    return np.asarray(np.sum(list(by_type.values()), axis=0))


def _shares(by_type: ByType, years: Array) -> ByType:
    """A year with no waste takes the shares of the nearest years that have some."""
    if not (total_t := _total_t(by_type)).any():
        return {name: np.full(len(years), 1 / len(by_type)) for name in by_type}
    return {name: through(years, years, ratio(tonnes, total_t, np.nan)) for name, tonnes in by_type.items()}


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
    later = _from_last_year(stream, series_t, own, drivers, projection.last_year)
    series_checks.check_bound([later])
    if len(records):
        series_checks.check_projection(stream, later, _total_t(series_t), problems)
    total_t = _total_t(later.waste_t if len(records) or projects_driver else series_t)
    shares = _shares(later.waste_t if projection.states_types(stream) else lent or series_t, years)
    is_later = years > projection.last_year
    by_type = {
        name: np.where(is_later, total_t * shares.get(name, 0), series_t.get(name, 0)) for name in series_t | shares
    }
    return {name: tonnes for name, tonnes in by_type.items() if name in series_t or tonnes.any()}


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


def apply(
    streams: list[tuple[Stream, ByType]], rows: pd.DataFrame, problems: Problems
) -> tuple[list[tuple[Stream, ByType]], pd.DataFrame]:
    """Give each stream its `projection`. Returns the streams with their waste in all years, and the rows used."""
    if rows.empty or (rows := _without_unused_factors(streams, rows, problems)).empty:
        return streams, rows
    scopes, last_year = factors.scopes_of(rows), int(rows["last_inventory_year"].iloc[0])
    table = to_frame(rows.assign(names_no_stream=~any_known(rows, ["stream"]) * 1.0, stream=scopes["stream"]))
    found = {id(stream): series_t for stream, series_t in streams}
    # A stream comes after those that can lend it their site types.
    for stream, series_t in sorted(streams, key=lambda pair: (pair[0].region != "", pair[0].name != STREAMS[0])):
        if (in_country := table.text("country") == stream.country).any():
            stream.projection = Projection(table.take(in_country & (table.text("region") == stream.region)), last_year)
            lent = found[id(stream.lender)] if stream.lender else None
            found[id(stream)] = _continued(stream, series_t, stream.projection, lent, problems)
    return [(stream, found[id(stream)]) for stream, _ in streams], rows


def check_report_year(rows: pd.DataFrame, report_year: int, problems: Problems) -> None:
    if len(rows) and report_year > (last_year := rows["last_inventory_year"].iloc[0]):
        message = (
            f"The figures of the report year, {report_year}, rest on projected rows, so table 5.A ends in "
            f"{last_year:.0f}. To report later years, give their waste as `measured` or `estimated`."
        )
        problems.add("warning", "report_year_projected", rows.head(1), "basis", message)
