"""Fitting the listed sites' waste into a national series. Tonnes are on the axis (year,).

A site's records and its waste in place always count in full. Its extrapolated years give way to a recorded series.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT
from lfgpipe.coverage.national import factors
from lfgpipe.coverage.national.series import UNTYPED, Stream, counts_as
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.waste_history import history
from lfgpipe.sites.waste_history.operating_years import HISTORY_COLUMNS

Scope = tuple[str, ...]  # a region, a stream and a site type, and for a remainder a fourth mark


def _take(room_t: dict[str, Array], pools: list[list[str]], tonnes: Array) -> Array:
    """Take tonnes out of each pool of site types in turn, in proportion to their room. Returns the tonnes left."""
    for pool in pools:
        available_t = sum((room_t[name] for name in pool), np.zeros(len(tonnes)))
        taken_t = np.minimum(tonnes, available_t)
        room_t |= {name: room_t[name] * (1 - ratio(taken_t, available_t)) for name in pool}
        tonnes = tonnes - taken_t
    return tonnes


def _pools(site_type: str, in_series: Collection[str], stream: Stream) -> list[list[str]]:
    """The site types of a series that listed waste of one type can be part of, the best match first."""
    own = [name for name in in_series if name in (site_type, counts_as(site_type, stream.waste_t))]
    has_untyped = UNTYPED in in_series and not stream.states_uncategorised and not stream.is_default
    return [own, [UNTYPED] if has_untyped else [], [] if stream.states_types else list(in_series)]


def histories(units: pd.DataFrame, waste: Frame, years: Array) -> Iterator[tuple[slice, Array, Array]]:
    """Yield a slice of the units, their waste on (unit, year), and the mask of the extrapolated waste."""
    for rows, span, built in history.built_in_chunks(to_frame(units, HISTORY_COLUMNS), waste, *years[[0, -1]]):
        tonnes, origin = (each[years - span[0]].T for each in (built.waste_t, built.origin))
        yield rows, tonnes, np.isin(origin, (history.CAST_BACK, history.CAST_FORWARD)) & (tonnes > 0)


class ListedWaste:
    """The waste that each series must make room for: that of the listed sites, and of the regions' remainders."""

    def __init__(self, units: pd.DataFrame, waste: Frame, years: Array) -> None:
        self._units, self._years = units, years
        self._firm_t: dict[str, dict[Scope, Array]] = defaultdict(dict)  # by country
        self._extrapolated_t: dict[str, dict[Scope, Array]] = defaultdict(dict)
        self._kept: dict[tuple[str, ...], Array] = {}  # a country and a scope → the share of the extrapolated waste
        if units.empty:
            return
        self._codes, self._scopes = pd.factorize(pd.MultiIndex.from_frame(factors.scopes_of(self._units)))
        self._is_extrapolated = np.zeros((len(units), len(years)), dtype=bool)
        totals = np.zeros((2, len(self._scopes), len(years)))
        for rows, tonnes, mask in histories(self._units, waste, years):
            self._is_extrapolated[rows] = mask
            np.add.at(totals[0], self._codes[rows], tonnes * ~mask)
            np.add.at(totals[1], self._codes[rows], tonnes * mask)
        for (country, *scope), firm_t, extrapolated_t in zip(self._scopes, *totals, strict=True):
            self._firm_t[country][tuple(scope)], self._extrapolated_t[country][tuple(scope)] = firm_t, extrapolated_t

    @property
    def regions(self) -> list[tuple[str, str]]:
        """Each (country, region) that has waste."""
        return [(country, scope[0]) for country, scopes in self._firm_t.items() for scope in scopes]

    def _inside(self, stream: Stream) -> list[Scope]:
        """Those with a type come first, since they have the first claim on waste of no stated type."""
        scopes = (
            each for each in self._firm_t[stream.country] if stream.region in ("", each[0]) and each[1] in stream.covers
        )
        return sorted(scopes, key=lambda scope: (scope[2] == UNTYPED, scope))

    def fit_into(self, stream: Stream, series_t: dict[str, Array]) -> tuple[dict[str, Array], Array]:
        """Site type → the unlisted waste; and the extrapolated tonnes that gave way."""
        firm, extrapolated = self._firm_t[stream.country], self._extrapolated_t[stream.country]
        scopes, room_t, nothing = self._inside(stream), dict(series_t), np.zeros(len(self._years))
        excess_t, given_up_t = nothing, nothing
        for scope in scopes:
            excess_t = excess_t + _take(room_t, _pools(scope[2], series_t, stream), firm[scope])
        _take(room_t, [list(series_t)], excess_t)

        excess_t = nothing
        for site_type in dict.fromkeys(scope[2] for scope in scopes):
            of_type = [scope for scope in scopes if scope[2] == site_type and scope in extrapolated]
            wanted_t = sum((extrapolated[scope] for scope in of_type), nothing)
            left_t = _take(room_t, _pools(site_type, series_t, stream), wanted_t)
            gives_way = stream.outranks_estimates & (left_t > 1e-9 * wanted_t)
            excess_t, given_up_t = excess_t + left_t * ~gives_way, given_up_t + left_t * gives_way
            for scope in of_type:
                kept = self._kept[stream.country, *scope] = 1 - ratio(left_t * gives_way, wanted_t)
                firm[scope] = firm[scope] + extrapolated.pop(scope) * kept
        _take(room_t, [list(series_t)], excess_t)
        return {name: np.where(t > 1e-12 * series_t[name], t, 0) for name, t in room_t.items()}, given_up_t

    def by_type_t(self, stream: Stream) -> list[tuple[str, Array]]:
        """(site type, tonnes) of all the waste inside a stream, once that is fitted."""
        return [(scope[2], self._firm_t[stream.country][scope]) for scope in self._inside(stream)]

    def add_remainder(self, stream: Stream, site_type: str, tonnes: Array) -> None:
        """A region's remainder is part of its country's series, and gives way to it as a site does."""
        scope = (stream.region, stream.name, site_type, "remainder")
        self._firm_t[stream.country][scope] = tonnes * ~stream.is_extrapolated
        self._extrapolated_t[stream.country][scope] = tonnes * stream.is_extrapolated

    def kept_of_remainder(self, stream: Stream, site_type: str) -> Array:
        """The share of a remainder that is kept in each year, once all the series are fitted."""
        kept = self._kept.get((stream.country, stream.region, stream.name, site_type, "remainder"), 1)
        return np.where(stream.is_extrapolated, kept, 1)

    def kept_rows(self) -> pd.DataFrame:
        """Rows for `waste`, with the share of a unit's extrapolated waste that is kept in each year that gave way."""
        if self._units.empty or not any((kept < 1).any() for kept in self._kept.values()):
            return pd.DataFrame()
        kept = np.array([self._kept.get(scope, np.ones(len(self._years))) for scope in self._scopes])
        unit, row = np.nonzero(self._is_extrapolated & (kept < 1)[self._codes])
        rows = self._units.reindex(columns=["site_id", "cell_id"]).astype(TEXT).iloc[unit]
        return rows.assign(year=self._years[row].astype(float), kept_fraction=kept[self._codes[unit], row])
