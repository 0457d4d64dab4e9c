"""Holding the sites' recovery to a national series. Arrays have the axes (year, site).

`coverage.national.recovery_shares` decides, for each group of sites and each model, how far each of four capacities is
used. This correction applies those factors, so that the sites of all shards together recover what the series states.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.efficiency import Efficiency
from lfgpipe.gas.record import InYears, Periods
from lfgpipe.gas.solve import Adjustment, Correction, Solution

# The capacities, in the order of their axis. Each names the column that holds the factor on it.
CAPACITIES = EVIDENCE, SYSTEMS, OTHERS, HEADROOM = (
    "evidence_factor",  # what a site's own efficiency or nearest reading shows that it collects
    "systems_factor",  # what an unmetered system with a default efficiency can collect
    "others_factor",  # all the gas of a remainder, or of a site with no data on collection
    "headroom_factor",  # what a system with an efficiency of its own could collect beyond that
)
_FROM_SHARE = Origin.of(OriginKind.SERIES, "derived: its share of the national recovery ÷ generation in its year")
_RAISED = derived("the generation that its share of the national recovery and its readings need, less the model's")


def capacities(planned: Efficiency, before: Solution, is_metered: Array, is_read: Array) -> Array:
    """Shares of each site's generation, on (share, year, site): the firm recovery, and then each of `CAPACITIES`.

    The firm recovery is a year's own reading or the flow of the site's projects. No series changes it.

    Args:
        planned: The efficiency before any correction.
        before: The central solution after the site's own evidence.
        is_metered: Where a reading decides the efficiency.
        is_read: The years with a reading of their own.
    """
    systems, sites = planned.systems, planned.systems.sites
    is_unknown = sites.num("collection_unknown") == 1
    runs = systems.running & ~is_unknown & ~is_read
    is_stated = is_metered | ~np.isnan(systems.stated) | planned.is_of_site
    # The series says nothing of a system that starts after its last record.
    is_stated |= sites.num("collection_start_year") > sites.num("series_recovery_year")
    collected, floor_t = before.adjustment.efficiency, before.adjustment.least_recovered_t
    firm = np.where(is_read, collected, 0 if floor_t is None else ratio(floor_t, before.sites.ch4_generated_t))
    own = np.maximum(collected * (runs & is_stated), firm)
    room = np.maximum(planned.highest - own, 0) * runs
    others = np.broadcast_to(is_unknown, own.shape)
    return np.array([firm, own - firm, room * ~is_stated, others, room * (is_stated & (own > 0))])


class NationalShare(Correction):
    """Each site recovers its share of the national figure. Generation is raised where it is too low for that.

    After the series' last record, each draw keeps the share of the gas that it recovered in that year.

    Args:
        share: The share of its generation that each site recovers, and NaN where the series does not decide.
        before: The central solution without this correction.
        years_after: The years since the last record of each site's series, which are 0 in the year of that record.
        tables: The run's assumptions, which only the errors need.
    """

    def __init__(self, share: Array, before: Solution, years_after: Array, tables: ParameterTables) -> None:
        self.changes, self._share, self._tables = ~np.isnan(share), np.nan_to_num(share), tables
        self._generated_t, self._years_after = before.sites.ch4_generated_t, years_after
        self._modelled_t = before.axes.over_parts(before.modelled_t)
        self.evidence = self.changes & (years_after == 0)

    @cached_property
    def _drifting_years(self) -> Array:
        longest = self._tables.assumption("longest_drift_years").value
        return np.asarray(np.clip(np.nan_to_num(self._years_after), 0, longest) * (self._share > 0))

    def error_terms(self) -> Sequence[ErrorTerm]:
        return (
            ErrorTerm("national_recovery", "shared", self._share > 0),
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
        share, changes = axes.of_sites(self._share), axes.of_sites(self.changes)
        if errors := axes.errors(self):
            share = share * self._factor_on_share(so_far.generated_t(modelled_t), axes, *errors)
        scale = so_far.scale
        if (share > 1).any():
            scale = np.maximum(share, 1) * (1 if scale is None else scale)
        return so_far._replace(efficiency=np.where(changes, np.minimum(share, 1), so_far.efficiency), scale=scale)

    def record(self, result: Adjustment) -> Iterator[InYears | Periods]:
        yield Periods("collection_efficiency", result.efficiency, _FROM_SHARE, self.changes)
        added_t = result.generated_t(self._modelled_t) - self._modelled_t
        at = np.nonzero((self.changes & (added_t != 0)).T)[::-1]
        yield InYears("ch4_added_t", at, added_t[at], _RAISED)
