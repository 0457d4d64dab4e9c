"""How much of a national recovery each group of sites takes up under one model.

Arrays have the axes (group, year), in tonnes of methane. A group holds the sites of one region and category.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.coverage.national import series
from lfgpipe.coverage.national.group_sums import SITE_TYPE_OF, GroupSums, in_place, table_rows
from lfgpipe.coverage.national.stated_recovery import ANY_TYPE, StatedRecovery
from lfgpipe.gas.corrections.national_share import CAPACITIES, EVIDENCE, HEADROOM, OTHERS, SYSTEMS


def _left_t(whole_t: Array, taken_t: Array) -> Array:
    """What is not yet taken. A residue of rounding counts as none, or it would show as recovery in table 5.A."""
    left_t = whole_t - taken_t
    return np.where(left_t > 1e-9 * whole_t, left_t, 0)


class Allocation:
    """The recovery of each group under one model.

    Attributes:
        taken_t: What each of the `CAPACITIES` takes up, on axes (capacity, group, year).
        is_decided: Where a series has decided the recovery.
    """

    def __init__(self, sums: GroupSums, years: Array, usual_efficiency: float) -> None:
        self.keys, self.years, values = sums.keys, years, sums.values
        self.generated_t, self.firm_t, self.capacity_t = values[0], values[1], values[2:]
        self.taken_t = np.zeros(self.capacity_t.shape)
        self.is_decided = np.zeros(self.generated_t.shape, dtype=bool)
        is_managed = np.array([[category.startswith("managed")] for _, _, category in self.keys])
        # The order in which the capacities are used, and how far
        steps = ((EVIDENCE, 1), (SYSTEMS, 1), (OTHERS, is_managed * usual_efficiency), (HEADROOM, 1), (OTHERS, 1))
        self._steps = [(CAPACITIES.index(name), limit) for name, limit in steps]

    def recovered_t(self, members: Array) -> Array:
        """(year,): the recovery so far where the mask `members` holds."""
        return np.asarray(((self.firm_t + self.taken_t.sum(axis=0)) * members).sum(axis=0))

    def of_type(self, stated: StatedRecovery, site_type: str) -> Array:
        """(group, 1): the groups that the place's rows of one site type are for."""
        types = (series.counts_as(SITE_TYPE_OF[category], stated.by_type) for _, _, category in self.keys)
        matches = np.array([site_type in (ANY_TYPE, each) for each in types])
        return np.asarray(in_place(self.keys, stated.country, stated.region) & matches)[:, None]

    def _fill(self, members: Array, target_t: Array, steps: Sequence[tuple[int, Any]]) -> Array:
        """Bring the members' recovery up to the target, step by step. Returns the tonnes that are left."""
        for capacity, limit in steps:
            room_t = (
                np.maximum(self.capacity_t[capacity] * limit - self.taken_t[capacity], 0) * members * ~self.is_decided
            )
            rest_t = _left_t(target_t, self.recovered_t(members))
            self.taken_t[capacity] += room_t * np.minimum(ratio(rest_t, room_t.sum(axis=0)), 1)
        return _left_t(target_t, self.recovered_t(members))

    def _fill_beyond_capacity(self, members: Array, target_t: Array) -> Array:
        """As `_fill`, and then the takers share what is left. Returns those tonnes."""
        left_t = self._fill(members, target_t, self._steps)
        takers_t = self.taken_t * members * ~self.is_decided
        self.taken_t += takers_t * ratio(left_t, takers_t.sum(axis=(0, 1)))
        return left_t

    def meet(self, stated: StatedRecovery) -> tuple[Array, Array]:
        """Share out the years on record. Returns the mask of what it decides, and the tonnes beyond capacity."""
        covered, beyond_t = np.zeros(self.is_decided.shape, dtype=bool), np.zeros(len(self.years))
        for site_type in sorted(stated.by_type.keys() - {ANY_TYPE}):
            members = self.of_type(stated, site_type) & stated.holds[site_type]
            beyond_t += self._fill_beyond_capacity(members, stated.by_type[site_type].whole_t * stated.holds[site_type])
            covered |= members
        # Rows with no type are for all the sites, and so is the recovery of a type that has no gas.
        on_record = self.years <= stated.last_year
        has_rest = _left_t(stated.total.whole_t, self.recovered_t(covered)) > 0
        covered |= (
            self.of_type(stated, ANY_TYPE) & (stated.holds[ANY_TYPE] | has_rest).cumsum().astype(bool) & on_record
        )
        beyond_t = np.maximum(
            beyond_t * ~has_rest, self._fill_beyond_capacity(covered, stated.total.whole_t * on_record)
        )
        self.is_decided |= covered
        return covered, beyond_t

    def carry_forward(self, stated: StatedRecovery) -> None:
        """After the last record, each site type recovers the same share of its gas, wherever that gas arises."""
        last, is_later = stated.last_year - self.years[0], self.years > stated.last_year
        evidence = CAPACITIES.index(EVIDENCE)
        inside = in_place(self.keys, stated.country, stated.region) & self.is_decided[:, last]
        for name in sorted({key[2] for key in self.keys}):
            groups = (inside & [key[2] == name for key in self.keys])[:, None]
            generated_t = (self.generated_t * groups).sum(axis=0)
            share = min(float(ratio(self.recovered_t(groups)[last], generated_t[last])), 1)
            members = groups & is_later
            taken_t, own_t = ((each[evidence] * groups)[:, last].sum() for each in (self.taken_t, self.capacity_t))
            if taken_t >= own_t * (1 - 1e-9):  # the series bore out the sites' own figures, so their later ones stand
                self.taken_t[evidence] += self.capacity_t[evidence] * members * ~self.is_decided
            self._fill(members, share * generated_t * is_later, self._steps)
            self.is_decided |= members

    def rows(self, model: str) -> pd.DataFrame:
        factors = np.where(self.is_decided, ratio(self.taken_t, self.capacity_t), np.nan)
        return table_rows(self.keys, self.years, model, **dict(zip(CAPACITIES, factors, strict=True)))
