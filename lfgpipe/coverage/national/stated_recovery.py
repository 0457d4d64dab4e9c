"""The recovery that the rows of one place state, as tonnes of methane in every year. Arrays have the axis (year,)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.columns import RECOVERY, STREAMS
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


def _line(stream: Frame, site_type: str, name: str, years: Array) -> tuple[Array, Array]:
    """One column of one site type, level beyond its own years, and the weight with which it counts in each year.

    It counts from its first year on. Where some years are by type and others give a total, each kind of row fades
    out toward the years of the other kind.
    """
    types = stream.text("site_type")
    rows = stream.take((types == site_type) & ~np.isnan(stream.num(name)))
    if not len(rows):
        return np.zeros(len(years)), np.zeros(len(years))
    given, level = series.summed(years, rows.num("year"), rows.num(name))
    is_alike, rivals = (
        (types == ANY_TYPE) == (site_type == ANY_TYPE),
        RECOVERY if name == RECOVERY[2] else (name, RECOVERY[2]),
    )
    alike, others = (_years_giving(stream.take(mask), rivals) for mask in (is_alike, ~is_alike))
    both = np.union1d(alike, others)
    first = both[0] if given[0] == alike.min() else given[0]
    return level, np.interp(years, both, np.isin(both, alike)) * (years >= first)


def _of_type(stream: Frame, site_type: str, years: Array) -> Array:
    """The fields of `Recovery` for one site type of one stream."""
    rows = stream.take(stream.text("site_type") == site_type)
    row_years, whole_years = np.unique(rows.num("year")), _years_giving(rows, RECOVERY[2:])
    parts = []
    for name in RECOVERY[:2]:
        # A later row that gives only the whole leaves the use unknown.
        is_unknown = np.isin(row_years, whole_years) & (row_years > _years_giving(rows, [name]).max(initial=0))
        parts.append(np.prod(_line(stream, site_type, name, years), axis=0) * np.interp(years, row_years, ~is_unknown))
    parts_t = parts[0] + parts[1]
    whole_t, weight = _line(stream, site_type, RECOVERY[2], years)
    # Outside its own years, the methane of unknown use fades out toward the rows that give only the uses.
    inside = (years >= whole_years.min(initial=np.inf)) & (years <= whole_years.max(initial=0))
    at_rows = np.interp(row_years, years, np.maximum(whole_t - parts_t, 0) * inside)
    cases = [np.isin(years, whole_years), inside]
    unknown_t = np.interp(years, row_years, at_rows) * weight
    whole_t = np.select(cases, [whole_t, np.maximum(whole_t * weight, parts_t)], parts_t + unknown_t)
    fits = np.minimum(ratio(whole_t, parts_t, 1), 1)
    return np.array([whole_t, parts[0] * fits, parts[1] * fits])


class StatedRecovery:
    """Each stream, site type and column follows its own line, and the lines are added up.

    Attributes:
        by_type: Site type → its recovery. The rows that name no type are under ANY_TYPE.
        holds: Site type → the years from its first row to the last row of the place.
        on_record: The years from the first row of the place to its last.
    """

    def __init__(self, rows: Frame, years: Array) -> None:
        self.rows, self.last_year = rows, int(rows.num("year").max())
        self.country, self.region = rows.text("country")[0], rows.text("region")[0]
        sums: dict[str, Array] = {}
        stream = np.where(rows.text("stream") == "", STREAMS[0], rows.text("stream"))
        for of_stream in (rows.take(stream == name) for name in sorted(set(stream))):
            for site_type in sorted(set(of_stream.text("site_type"))):
                sums[site_type] = sums.get(site_type, 0) + _of_type(of_stream, site_type, years)
        self.by_type = {site_type: Recovery(*tonnes) for site_type, tonnes in sums.items()}
        self.total = Recovery(*np.sum(list(sums.values()), axis=0))
        firsts = {
            name: rows.num("year")[rows.text("site_type") == name].min(initial=np.inf) for name in {*sums, ANY_TYPE}
        }
        self.holds = {name: (years >= first) & (years <= self.last_year) for name, first in firsts.items()}
        self.on_record = np.any(list(self.holds.values()), axis=0)

    def note(self, problems: Problems, severity: str, code: str, year: int, message: str) -> None:
        """Add a problem at the largest figure of the row that is nearest to the year."""
        rows = self.rows
        row = np.lexsort((-series.recovered_t(rows), np.abs(rows.num("year") - year)))[0]
        column = RECOVERY[int(np.nanargmax([rows.num(name)[row] for name in RECOVERY]))]
        problems.note(severity, code, rows.text("file")[row], message, rows.num("row")[row], column)
