"""Totals and their parts, in any dimension: a total is met, and is divided as the nearest years with the parts are."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.columns import DEFAULT_BASIS, RECOVERY, SERIES_TONNAGE, STREAMS, TYPE_SHARES
from lfgpipe.coverage.national.series import UNTYPED, recovered_t, summed, through
from lfgpipe.inputs.national.series_factors import given_t

Figures = Callable[[Frame], Array]  # the tonnes that each row states, or NaN
# Our own thresholds. The run warns of what it decides by them, unless the figures agree.
SAME_FRACTION = 0.005  # by which a total may differ from the sum of its rounded parts
YEARLY_CHANGE_FRACTION = 0.03  # by which the parts may fall short of a total, for each year between them
_KEYS = ("file", "row", "country", "region", "stream", "site_type", "year")


class Join(NamedTuple):
    """The year with parts that is nearest to a total, the years between the two, and the tonnes of both."""

    year: int
    gap_yr: float
    total_t: float
    parts_t: float

    @property
    def agrees(self) -> bool:
        return abs(self.parts_t - self.total_t) <= SAME_FRACTION * self.total_t

    def reaches(self, share: float) -> bool:
        """Whether the parts hold this share of the total, allowing for the change in the years between."""
        return self.parts_t >= share * self.total_t * (1 - YEARLY_CHANGE_FRACTION) ** self.gap_yr


def stating(rows: Frame, figures: Figures) -> Frame:
    return rows.take(~np.isnan(figures(rows)))


def gives(rows: Frame, names: Iterable[str]) -> bool:
    return not np.isnan([rows.num(name) for name in names]).all()


def years_of(rows: Frame, figures: Figures) -> Array:
    return np.unique(stating(rows, figures).num("year"))


def labels(rows: Frame, dimension: str) -> Array:
    """The column of a dimension. Rows with no stream are on the line of the municipal rows."""
    return np.where((rows.text(dimension) == "") & (dimension == "stream"), STREAMS[0], rows.text(dimension))


def split(rows: Frame, dimension: str, as_written: bool = False) -> dict[str, Frame]:
    """Name → its rows. `as_written` keeps the rows with no stream apart, since they may be totals."""
    names = rows.text(dimension) if as_written else labels(rows, dimension)
    return {name: rows.take(names == name) for name in sorted(set(names))}


def labelled(rows: Frame, dimension: str, name: str) -> Frame:
    return rows.replace(**{dimension: np.full(len(rows), name, dtype=object)})


def blank(rows: Frame, names: Iterable[str]) -> Frame:
    return rows.replace(**{name: np.full(len(rows), np.nan) for name in names if name in rows})


def only_keys(rows: Frame) -> Frame:
    """A row that is worked out from others keeps their basis, but is no default."""
    basis = np.where(rows.text("basis") == DEFAULT_BASIS, "", rows.text("basis"))
    return Frame({name: rows.columns[name] for name in _KEYS} | {"basis": basis}, len(rows))


def rows_for(years: Array, like: Frame, **columns: Array) -> Frame:
    """A new row for each year, with the labels, the file and the row number of the nearest row of `like`."""
    nearest = np.abs(years[:, None] - like.num("year")).argmin(axis=1)
    return only_keys(like.take(nearest)).replace(year=years, **columns)


def line(rows: Frame, figures: Figures, years: Array) -> Array:
    """The tonnes of all the rows together in some years. Each of their regions, streams and types has its own line."""
    tonnes = np.zeros(len(years))
    for region in split(stating(rows, figures), "region").values():
        for stream in split(region, "stream").values():
            is_total = stream.num("is_total") == 1
            # Beside totals, the rows of each year are all its waste. Recovery by type may be only a part.
            lines = [stream if figures is given_t else stream.take(is_total)] if is_total.any() else None
            for each in lines or split(stream, "site_type").values():
                given, level = summed(years, each.num("year"), figures(each))
                tonnes += level * ((years >= given[0]) | (given[0] == stream.num("year").min()))
    return tonnes


def join(totals: Frame, named: Frame, figures: Figures) -> Join:
    years = years_of(named, figures)
    gaps = np.abs(years[:, None] - years_of(totals, figures)).min(axis=1)
    year = years[[gaps.argmin()]]
    return Join(int(year[0]), gaps.min(), line(totals, figures, year)[0], line(named, figures, year)[0])


def shares(parts: Sequence[Frame], figures: Figures, years: Array) -> Array:
    """(part, year): the shares of the nearest years with parts. NaN if no part has any tonnes."""
    given = years_of(Frame.concat(*parts), figures)
    tonnes = np.array([line(each, figures, given) for each in parts])
    return np.array([through(years, given, share) for share in ratio(tonnes, tonnes.sum(axis=0), np.nan)])


def _shares_of_rows(totals: Frame, parts: Sequence[Frame], figures: Figures, inner: Sequence[str]) -> Array:
    """(part, row): each total's shares, among the rows of its own stream or type if any part has those."""
    found = shares(parts, figures, totals.num("year"))
    for row in range(len(totals)):
        alike = parts
        for name in (each for each in inner if totals.text(each)[row]):
            alike = [each.take(labels(each, name) == totals.text(name)[row]) for each in alike]
            if not np.isnan(share := shares(alike, figures, totals.num("year")[[row]])).any():
                found[:, row] = share[:, 0]
    return found


def divided_recovery(totals: Frame, parts: Mapping[str, Frame], dimension: str, inner: Sequence[str] = ()) -> Frame:
    """The parts' rows, with their shares of the totals. Each use has its own shares, if the parts give that use.

    In a year with both, the parts' own rows count, and the total adds only the uses that they lack.
    """
    rows = list(parts.values())
    of_all = np.nan_to_num(_shares_of_rows(totals, rows, recovered_t, inner), nan=1 / len(rows))
    uses = {}
    for name in RECOVERY[:2]:
        of_use = _shares_of_rows(totals, rows, partial(Frame.num, name=name), inner)
        uses[name] = totals.num(name) * np.where(np.isnan(of_use), of_all, of_use)
    known_t = np.nansum(list(uses.values()), axis=0)
    uses[RECOVERY[2]] = known_t + (totals.num(RECOVERY[2]) - known_t.sum(axis=0)) * of_all
    named, divided = Frame.concat(*rows), []
    given = {name: years_of(named, partial(Frame.num, name=name)) for name in RECOVERY[:2]}
    for name, years in (given | {RECOVERY[2]: named.num("year")}).items():
        uses[name] = np.where(np.isin(totals.num("year"), years), np.nan, uses[name])
    for number, name in enumerate(parts):
        part = labelled(totals, dimension, name).replace(**{use: tonnes[number] for use, tonnes in uses.items()})
        divided.append(stating(part, recovered_t))
    return Frame.concat(*divided, named)


def with_types_as_shares(stream: Frame) -> Frame:
    """One stream's rows, with each year's tonnages by type as one total and its shares."""
    records = stating(stream, given_t)
    if not len(years := np.unique(records.num("year")[records.text("site_type") != ""])):
        return stream
    by_type = dict.fromkeys(TYPE_SHARES.values(), np.zeros(len(years)))
    for name, rows in split(records, "site_type").items():
        has_begun, column = years >= rows.num("year").min(), TYPE_SHARES[name or UNTYPED]
        by_type[column] = by_type[column] + line(rows.take(rows.num("is_total") != 1), given_t, years) * has_begun
    total_t = np.sum(list(by_type.values()), axis=0)
    new = rows_for(years, records, waste_t=total_t, **{name: ratio(t, total_t, np.nan) for name, t in by_type.items()})
    is_replaced = np.isin(stream.num("year"), years)
    kept = stream.take(~is_replaced), blank(stream.take(is_replaced), SERIES_TONNAGE)
    return Frame.concat(*kept, labelled(new, "site_type", ""))


def divided_waste(totals: Frame, parts: Mapping[str, Frame], dimension: str) -> dict[str, Frame]:
    """Part → a copy of the totals' rows, with its share of their tonnes and with all their types and factors."""
    totals = Frame.concat(*map(with_types_as_shares, split(totals, "stream", as_written=True).values()))
    found = _shares_of_rows(totals, list(parts.values()), given_t, ["stream"])
    flags = {"is_part": np.ones(len(totals)), "is_total": np.full(len(totals), np.nan)}
    return {
        name: labelled(totals, dimension, name).replace(waste_t=given_t(totals) * share, **flags)
        for name, share in zip(parts, np.nan_to_num(found, nan=1 / len(parts)), strict=True)
    }
