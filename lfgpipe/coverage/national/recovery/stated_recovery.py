"""The recovery that the rows of one place state, as tonnes of methane in every year. Arrays have the axis (year,)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.columns import ESTIMATED, PROJECTED, RECOVERY, STREAMS
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national import series

ANY_TYPE = ""


class Recovery(NamedTuple):
    """The use of the rest of `whole_t` is unknown."""

    whole_t: Array
    flared_t: Array
    for_energy_t: Array


def _years_giving(rows: Frame, names: Sequence[str]) -> Array:
    return rows.num("year")[~np.isnan([rows.num(name) for name in names]).all(axis=0)]


def _weight(stream: Frame, site_type: str, first_year: float, rivals: Sequence[str], years: Array) -> Array:
    """The weight with which one site type's line counts in each year. It counts from its first year on.

    Where some years give the columns `rivals` by type and others as a total, each kind of row fades out toward the
    years of the other kind.
    """
    is_alike = (stream.text("site_type") == ANY_TYPE) == (site_type == ANY_TYPE)
    alike, others = (_years_giving(stream.take(mask), rivals) for mask in (is_alike, ~is_alike))
    both = np.union1d(alike, others)
    first = both[0] if first_year == alike.min() else first_year
    return np.asarray(np.interp(years, both, np.isin(both, alike)) * (years >= first))


def _line(rows: Frame, name: str, years: Array) -> Array:
    """One column, level beyond its own years, and 0 if no row gives it."""
    rows = rows.take(~np.isnan(rows.num(name)))
    return series.summed(years, rows.num("year"), rows.num(name))[1] if len(rows) else np.zeros(len(years))


def _with_implied_cells(rows: Frame) -> Frame:
    """The rows of one stream and site type, with the empty cells that a total implies filled in.

    A total less one use is a point on the other use's line. Between two totals, a year with both uses is a total too.
    """
    year, whole_years = rows.num("year"), np.unique(_years_giving(rows, RECOVERY[2:]))
    if not len(whole_years):
        return rows
    is_outside = (year < whole_years[0]) | (year > whole_years[-1])
    is_first_of_year = np.isin(np.arange(len(rows)), np.unique(year, return_index=True)[1])
    filled = {}
    for name, other in (RECOVERY[:2], RECOVERY[1::-1]):
        given = _years_giving(rows, [name])
        implied_t = np.maximum(_line(rows, RECOVERY[2], whole_years) - _line(rows, other, whole_years), 0)
        at = np.concatenate([whole_years, given])
        line_t = series.through(year, at, np.concatenate([implied_t, _line(rows, name, given)]))
        is_gap = is_outside & is_first_of_year & (year > at.min()) & ~np.isin(year, given)
        filled[name] = np.where(is_gap, line_t, rows.num(name))
    has_both = np.all([np.isin(year, _years_giving(rows, [name])) for name in RECOVERY[:2]], axis=0)
    is_total = has_both & is_first_of_year & ~is_outside & ~np.isin(year, whole_years)
    both_t = sum(_line(rows, name, year) for name in RECOVERY[:2])
    return rows.replace(**filled, **{RECOVERY[2]: np.where(is_total, both_t, rows.num(RECOVERY[2]))})


def _of_type(stream: Frame, site_type: str, years: Array) -> Array:
    """The fields of `Recovery` for one site type of one stream."""
    rows = stream.take(stream.text("site_type") == site_type)
    row_years, whole_years = np.unique(rows.num("year")), _years_giving(rows, RECOVERY[2:])
    gives_whole, parts = np.isin(row_years, whole_years), np.zeros((2, len(years)))
    for part, name in zip(parts, RECOVERY[:2], strict=True):
        if len(given := _years_giving(rows, [name])):
            # A later row that gives only the whole leaves the use unknown.
            is_known = np.interp(years, row_years, ~(gives_whole & (row_years > given.max())))
            weight = _weight(stream, site_type, given.min(), (name, RECOVERY[2]), years)
            part[:] = _line(rows, name, years) * weight * is_known
    parts_t = parts.sum(axis=0)
    inside = (years >= whole_years.min(initial=np.inf)) & (years <= whole_years.max(initial=0))
    is_stated, stated_t = np.isin(years, whole_years), _line(rows, RECOVERY[2], years) * inside
    # Beside a row that gives the whole, the sum follows a straight line to the next row, whichever columns that has.
    at_rows = np.interp(row_years, years, np.where(is_stated, stated_t, np.maximum(stated_t, parts_t)))
    between_t = np.interp(years, row_years, at_rows) * _weight(stream, site_type, row_years[0], RECOVERY, years)
    follows = inside | (np.interp(years, row_years, gives_whole) > 0)
    whole_t = np.select([is_stated, follows], [stated_t, np.maximum(between_t, parts_t)], parts_t)
    return np.array([whole_t, *(parts * np.minimum(ratio(whole_t, parts_t, 1), 1))])


def _streams(rows: Frame) -> Array:
    return np.where(rows.text("stream") == "", STREAMS[0], rows.text("stream"))


class StatedRecovery:
    """Each stream, site type and column follows its own line, and the lines are added up.

    Attributes:
        by_type: Site type → its recovery. The rows that name no type are under ANY_TYPE.
        holds: Site type → the years from its first row to the last row of the place.
        on_record: The years from the first row of the place to its last.
        estimated: The share of each year's recovery that is estimated or projected.
    """

    def __init__(self, rows: Frame, years: Array) -> None:
        self.rows, self.last_year = rows, int(rows.num("year").max())
        self.country, self.region = rows.text("country")[0], rows.text("region")[0]
        self.estimated = series.share_on_basis((ESTIMATED, PROJECTED), rows, series.recovered_t(rows), years)
        self._years, self._lines = years, {}
        sums: dict[str, Array] = {}
        for stream in sorted(set(_streams(rows))):
            of_stream = rows.take(_streams(rows) == stream)
            types = sorted(set(of_stream.text("site_type")))
            by_type = (of_stream.take(of_stream.text("site_type") == site_type) for site_type in types)
            completed = Frame.concat(*map(_with_implied_cells, by_type))
            for site_type in types:
                line = self._lines[stream, site_type] = _of_type(completed, site_type, years)
                sums[site_type] = sums.get(site_type, 0) + line
        self.by_type = {site_type: Recovery(*tonnes) for site_type, tonnes in sums.items()}
        self.total = Recovery(*np.sum(list(sums.values()), axis=0))
        firsts = {
            name: rows.num("year")[rows.text("site_type") == name].min(initial=np.inf) for name in {*sums, ANY_TYPE}
        }
        self.holds = {name: (years >= first) & (years <= self.last_year) for name, first in firsts.items()}
        self.on_record = np.any(list(self.holds.values()), axis=0)

    def limit_to(self, chosen: Array) -> None:
        """Let the rows decide only the years of a mask."""
        self.holds = {name: holds & chosen for name, holds in self.holds.items()}
        self.on_record = self.on_record & chosen

    def continued(self, projected: Frame, year: int, recovered_t: float) -> "StatedRecovery":
        """The recovery after `year`, in which all the lines add up to `recovered_t`, by the projected rows."""
        at = min(year, self.last_year) - self._years[0]
        scale = ratio(recovered_t, self.total.whole_t[at]) if self.last_year < year else 1
        lines = {key: np.zeros(3) for key in zip(_streams(projected), projected.text("site_type"), strict=True)}
        lines |= {key: tonnes[:, at] * scale for key, tonnes in self._lines.items() if tonnes[0, at] > 0}
        whole_t, *uses_t = np.transpose(list(lines.values()))
        is_split = sum(uses_t) >= whole_t * (1 - 1e-9)
        figures = [*(np.where(is_split | (t > 0), t, np.nan) for t in uses_t), np.where(is_split, np.nan, whole_t)]
        stream, site_type = np.array(list(lines), dtype=object).T
        first = projected.take(np.zeros(len(lines), dtype=int)).replace(
            year=np.full(len(lines), float(year)),
            stream=stream,
            site_type=site_type,
            **dict(zip(RECOVERY, figures, strict=True)),
        )
        later = StatedRecovery(Frame.concat(first, projected), self._years)
        later.limit_to(self._years > year)
        return later

    def note(self, problems: Problems, severity: str, code: str, year: int, message: str) -> None:
        """Add a problem at the largest figure of the row that is nearest to the year."""
        rows = self.rows
        row = np.lexsort((-series.recovered_t(rows), np.abs(rows.num("year") - year)))[0]
        column = RECOVERY[int(np.nanargmax([rows.num(name)[row] for name in RECOVERY]))]
        problems.note(severity, code, rows.text("file")[row], message, rows.num("row")[row], column)
