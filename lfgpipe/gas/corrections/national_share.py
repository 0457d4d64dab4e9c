"""Holding the sites' recovery to a national series. Arrays have the axes (year, site).

`coverage.national.recovery` decides, for each group of sites and each model, how far each capacity is used. This
correction applies those factors, so that the sites of all shards together recover what the series states.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.efficiency import Efficiency
from lfgpipe.gas.record import InYears, Periods
from lfgpipe.gas.solve import Adjustment, Correction, Solution

# The capacities, in the order of their axis. Each names the column that holds the factor on it.
CAPACITIES = EVIDENCE, SYSTEMS, OTHERS, HEADROOM, WITHOUT_GAS = (
    "evidence_factor",  # what a site's own efficiency or nearest reading shows that it collects
    "systems_factor",  # what an unmetered system with a default efficiency can collect
    "others_factor",  # all the gas of a remainder, or of the best managed cells of a site with no data on collection
    "headroom_factor",  # what a system could collect beyond its own efficiency, or from cells of a worse type
    "without_gas_factor",  # the waste in place, in tonnes, of a site that could take recovery but has no modelled gas
)
_FROM_SHARE = Origin.of(OriginKind.SERIES, "derived: its share of the national recovery ÷ generation in its year")
_RAISED = derived("the generation that its share of the national recovery and its readings need, less the model's")


class Taken(NamedTuple):
    """What each site takes of a national recovery."""

    share: Array  # of its generation; NaN where the series does not decide
    without_gas_t: Array  # in the years in which the model gives it no gas


class Capacities(NamedTuple):
    """What each site can take of a national recovery.

    Attributes:
        firm: The share of its generation that a year's own reading or its projects' flow fixes. No series changes it.
        flexible: Each of `CAPACITIES`, on a first axis. All but the last are shares of its generation.
        can_take: Where a series can set the site's recovery.
    """

    firm: Array
    flexible: Array
    can_take: Array

    def used(self, factors: Sequence[Array], decided: Array) -> Taken:
        *shares, without_gas_t = np.nan_to_num(factors) * self.flexible
        return Taken(np.where(decided, self.firm + sum(shares), np.nan), without_gas_t * decided)


def capacities(
    planned: Efficiency, before: Solution, is_metered: Array, is_read: Array, in_place_t: Array
) -> Capacities:
    """The capacities of a block's sites under one model.

    Args:
        planned: The efficiency before any correction.
        before: The central solution after the site's own evidence.
        is_metered: Where a reading decides the efficiency.
        is_read: The years with a reading of their own.
        in_place_t: The waste in place.
    """
    systems, sites, generated_t = planned.systems, planned.systems.sites, before.sites.ch4_generated_t
    is_unknown = sites.num("collection_unknown") == 1
    runs = systems.running & ~is_unknown & ~is_read
    is_stated = is_metered | ~np.isnan(systems.stated) | planned.is_of_site
    # The series says nothing of a system that starts after its last record.
    is_stated |= sites.num("collection_start_year") > sites.num("series_recovery_year")
    collected, floor_t = before.adjustment.efficiency, before.adjustment.least_recovered_t
    firm = np.where(is_read, collected, 0 if floor_t is None else ratio(floor_t, generated_t))
    own = np.maximum(collected * (runs & is_stated), firm)
    first = 1 - ratio(before.axes.over_parts(before.parts.ch4_generated_t * planned.is_collected_last), generated_t)
    unmetered = np.maximum(planned.highest * first - own, 0) * (runs & ~is_stated)
    has_room = runs & (~is_stated | (own > 0))
    headroom = np.maximum(planned.highest - own - unmetered, 0) * has_room
    without_gas_t = in_place_t * ((generated_t == 0) & (has_room | is_unknown))
    flexible = np.array([own - firm, unmetered, first * is_unknown, headroom, without_gas_t])
    return Capacities(firm, flexible, runs | is_unknown)


class NationalShare(Correction):
    """Each site recovers its share of the national figure. Generation is raised where it is too low for that.

    In a draw, the sites of one country and category share their gas: generation is raised only if their sum is too low.
    After the series' last record, each draw keeps the share of the gas that it recovered in that year.

    Args:
        taken: What each site takes.
        pool_share: The recovered share of the gas of all those sites.
        before: The central solution without this correction.
        years_after: The years since the last record of each site's series, which are 0 in the year of that record.
        estimated: The share of the series' recovery that is estimated or projected.
        tables: The run's assumptions, which only the errors need.
    """

    def __init__(
        self,
        taken: Taken,
        pool_share: Array,
        before: Solution,
        years_after: Array,
        estimated: Array,
        tables: ParameterTables,
    ) -> None:
        self.changes, self._share, self._tables = ~np.isnan(taken.share), np.nan_to_num(taken.share), tables
        self._without_gas_t, self._estimated = taken.without_gas_t, np.nan_to_num(estimated)
        # Above 1, this is the factor on the site's generation.
        self._load = np.where(self._share > 1, self._share, np.minimum(np.nan_to_num(pool_share), 1) * self.changes)
        self._generated_t, self._years_after = before.sites.ch4_generated_t, years_after
        self._modelled_t = before.axes.over_parts(before.modelled_t)
        self.evidence = self.changes & (years_after == 0)

    @cached_property
    def _drifting_years(self) -> Array:
        longest = self._tables.assumption("longest_drift_years").value
        return np.asarray(np.clip(np.nan_to_num(self._years_after), 0, longest) * (self._load > 0))

    def error_terms(self) -> Sequence[ErrorTerm]:
        return (
            ErrorTerm("national_recovery", "shared", (self._load > 0) & (self._estimated < 1)),
            ErrorTerm("national_recovery", "shared", (self._load > 0) & (self._estimated > 0), case="estimated"),
            ErrorTerm("efficiency_drift", "shared", self._drifting_years > 0, "drift"),
        )

    def _factor_on_share(self, generated_t: Array, axes: Axes, of_recovery: Array, drift: Array) -> Array:
        """(year, draw): the recovered tonnes of a year on record do not depend on the drawn generation."""
        factor = ratio(axes.of_sites(self._generated_t), generated_t, 1)
        years_after = axes.of_sites(self._years_after)[:, 0]
        if (at_last := factor[(years_after == 0) & (generated_t > 0).any(axis=-1)]).size:
            factor[years_after > 0] = at_last
        return np.asarray(factor * of_recovery * (1 + axes.of_sites(self._drifting_years) * drift).clip(0))

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        share, load, without_gas_t = map(axes.of_sites, (self._share, self._load, self._without_gas_t))
        if errors := axes.errors(self):
            of_metered, of_estimated, drift = errors
            of_recovery = of_metered
            if (estimated := axes.of_sites(self._estimated)).any():
                of_recovery = of_metered * (1 - estimated) + of_estimated * estimated
            factor = self._factor_on_share(so_far.generated_t(modelled_t), axes, of_recovery, drift)
            share, load, without_gas_t = share * factor, load * factor, without_gas_t * of_recovery
        scale, extra_t = so_far.scale, so_far.extra_t
        if (load > 1).any():
            raised = np.maximum(load, 1)
            share, scale = share / raised, raised * (1 if scale is None else scale)
            extra_t = None if extra_t is None else extra_t * raised
        if without_gas_t.any():
            share, extra_t = np.where(without_gas_t > 0, 1, share), without_gas_t + (0 if extra_t is None else extra_t)
        efficiency = np.where(axes.of_sites(self.changes), share, so_far.efficiency)
        return so_far._replace(efficiency=efficiency, scale=scale, extra_t=extra_t)

    def record(self, result: Adjustment) -> Iterator[InYears | Periods]:
        yield Periods("collection_efficiency", result.efficiency, _FROM_SHARE, self.changes)
        added_t = result.generated_t(self._modelled_t) - self._modelled_t
        at = np.nonzero((self.changes & (added_t != 0)).T)[::-1]
        yield InYears("ch4_added_t", at, added_t[at], _RAISED)
