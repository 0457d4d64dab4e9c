"""The recovery that the rows of one place state, as tonnes of methane in every year. Arrays have the axis (year,)."""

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


def _line(rows: Frame, name: str, years: Array) -> tuple[Array, float, float]:
    """One column by itself, which is 0 before its first year and level after its last; and those two years."""
    rows = rows.take(~np.isnan(rows.num(name)))
    if not len(rows):
        return np.zeros(len(years)), np.inf, -np.inf
    given, level = series.summed(years, rows.num("year"), rows.num(name))
    return level * (years >= given[0]), given[0], given[-1]


def _of_rows(rows: Frame, years: Array) -> Array:
    """The fields of `Recovery` for the rows of one stream and site type."""
    whole_t, first, last = _line(rows, RECOVERY[2], years)
    row_years = np.unique(rows.num("year"))
    gives_whole = np.isin(years, rows.num("year")[~np.isnan(rows.num(RECOVERY[2]))])
    parts = []
    for name in RECOVERY[:2]:
        part_t, _, part_ends = _line(rows, name, years)
        # A later row that gives only the whole leaves the use unknown.
        is_unknown = (gives_whole & (years > part_ends))[np.isin(years, row_years)]
        parts.append(part_t * (1 - np.interp(years, row_years, is_unknown)))
    parts_t = parts[0] + parts[1]
    # Outside its own years, the methane of unknown use fades out toward the rows that give only the uses.
    inside = (years >= first) & (years <= last)
    unknown_t = np.interp(years, row_years, np.interp(row_years, years, np.maximum(whole_t - parts_t, 0) * inside))
    whole_t = np.select([gives_whole, inside], [whole_t, np.maximum(whole_t, parts_t)], parts_t + unknown_t)
    fits = np.minimum(ratio(whole_t, parts_t, 1), 1)
    return np.array([whole_t, parts[0] * fits, parts[1] * fits]) * (years >= row_years[0])


class StatedRecovery:
    """Each stream, site type and column follows its own line, and the lines are added up.

    Attributes:
        by_type: Site type → its recovery. The rows that name no type are under ANY_TYPE.
        holds: Site type → the years from its first row to the last row of the place.
    """

    def __init__(self, rows: Frame, years: Array) -> None:
        self.rows, self.last_year = rows, int(rows.num("year").max())
        self.country, self.region = rows.text("country")[0], rows.text("region")[0]
        sums: dict[str, Array] = {}
        stream = np.where(rows.text("stream") == "", STREAMS[0], rows.text("stream"))
        for of_stream in (rows.take(stream == name) for name in sorted(set(stream))):
            year, types = of_stream.num("year"), of_stream.text("site_type")
            for site_type in sorted(set(types)):
                # Where some years are by type and others give a total, each fades out toward the other kind of year.
                alike = (types == ANY_TYPE) == (site_type == ANY_TYPE)
                weight = series.through(years, year, np.isin(year, year[alike]) * 1.0)
                sums[site_type] = sums.get(site_type, 0) + _of_rows(of_stream.take(types == site_type), years) * weight
        self.by_type = {site_type: Recovery(*tonnes) for site_type, tonnes in sums.items()}
        self.total = Recovery(*np.sum(list(sums.values()), axis=0))
        firsts = {
            name: rows.num("year")[rows.text("site_type") == name].min(initial=np.inf) for name in {*sums, ANY_TYPE}
        }
        self.holds = {name: (years >= first) & (years <= self.last_year) for name, first in firsts.items()}

    def note(self, problems: Problems, severity: str, code: str, year: int, message: str) -> None:
        """Add a problem at the largest figure of the row that is nearest to the year."""
        rows = self.rows
        row = np.lexsort((-series.recovered_t(rows), np.abs(rows.num("year") - year)))[0]
        column = RECOVERY[int(np.nanargmax([rows.num(name)[row] for name in RECOVERY]))]
        problems.note(severity, code, rows.text("file")[row], message, rows.num("row")[row], column)
