"""How much of a national recovery each group of sites takes up under one model.

Arrays have the axes (group, year), in tonnes of methane. A group holds the sites of one region and category.
"""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.coverage.national import series
from lfgpipe.coverage.national.group_sums import SITE_TYPE_OF, GroupSums, in_place, table_rows
from lfgpipe.coverage.national.recovery.stated_recovery import ANY_TYPE, Recovery, StatedRecovery
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.gas_use import own_flared_share
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.corrections.national_share import CAPACITIES, EVIDENCE, HEADROOM, OTHERS, SYSTEMS, WITHOUT_GAS

_WITHOUT_GAS = CAPACITIES.index(WITHOUT_GAS)
_STEPS_WITHIN_USES = 4  # the steps in which a system takes no more than the series gives to the system's own use


def _left_t(whole_t: Array, taken_t: Array) -> Array:
    """What is not yet taken. A residue of rounding counts as none, or it would show as recovery in table 5.A."""
    left_t = whole_t - taken_t
    return np.where(left_t > 1e-9 * whole_t, left_t, 0)


class Supply:
    """The generation and the capacities under one model, summed over the blocks."""

    def __init__(self) -> None:
        self.generated, self.capacities, self.of_takers, self.by_use = (GroupSums() for _ in range(4))

    def add(self, run: ModelRun) -> None:
        block, before, (firm, flexible, can_take) = run.block, run.before_series, run.capacities
        generated_t = before.sites.ch4_generated_t
        tonnes = np.array([firm * generated_t, *(flexible[:_WITHOUT_GAS] * generated_t), flexible[_WITHOUT_GAS]])
        self.generated.add(block, block.parts, SHARE_GROUP, before.parts.ch4_generated_t)
        self.capacities.add(block, block.sites, SHARE_GROUP, tonnes)
        self.of_takers.add(block, block.sites, SHARE_GROUP, np.array([generated_t, tonnes[0]]) * can_take)
        if not np.isnan(flared := block.once(own_flared_share, block)).all():
            by_use_t = np.array([tonnes * np.nan_to_num(share) for share in (flared, 1 - flared)])
            self.by_use.add(block, block.sites, SHARE_GROUP, by_use_t)


class Allocation:
    """The recovery of each group under one model.

    Attributes:
        taken_t: What each of the `CAPACITIES` takes up, on axes (capacity, group, year).
        is_decided: Where a series has decided the recovery.
    """

    def __init__(self, supply: Supply, years: Array, usual_efficiency: float) -> None:
        self.keys, self.years, self.generated_t = supply.generated.keys, years, supply.generated.values
        tonnes, self._of_takers_t = supply.capacities.for_keys(self.keys), supply.of_takers.for_keys(self.keys)
        self.firm_t, self.capacity_t = tonnes[0], tonnes[1:]
        # On (flared or used, firm or capacity, group, year): the share that has this use by the sites' own figures
        self._own_use = ratio(supply.by_use.for_keys(self.keys), tonnes) if supply.by_use.keys else None
        self.taken_t = np.zeros(self.capacity_t.shape)
        self.is_decided = np.zeros(self.generated_t.shape, dtype=bool)
        self._estimated = np.full(self.generated_t.shape, np.nan)
        self._is_managed = np.array([[category.startswith("managed")] for _, _, category in self.keys])
        # The order in which the capacities are used, and how far
        steps = ((EVIDENCE, 1), (SYSTEMS, 1), (OTHERS, self._is_managed * usual_efficiency), (HEADROOM, 1), (OTHERS, 1))
        self._steps = [(CAPACITIES.index(name), limit) for name, limit in steps]

    def recovered_t(self, members: Array) -> Array:
        """(year,): the recovery so far where the mask `members` holds."""
        return np.asarray(((self.firm_t + self.taken_t.sum(axis=0)) * members).sum(axis=0))

    def of_type(self, stated: StatedRecovery, site_type: str) -> Array:
        """(group, 1): the groups that the place's rows of one site type are for."""
        types = (series.counts_as(SITE_TYPE_OF[category], stated.by_type) for _, _, category in self.keys)
        matches = np.array([site_type in (ANY_TYPE, each) for each in types])
        return np.asarray(in_place(self.keys, stated.country, stated.region) & matches)[:, None]

    def _within_uses(self, added_t: Array, capacity: int, members: Array, limits_t: Array) -> Array:
        """The part of `added_t` with which the sites' own uses stay within the limits on flared and on used gas."""
        if self._own_use is None or CAPACITIES[capacity] not in (SYSTEMS, HEADROOM):
            return added_t
        so_far_t = (self._own_use * np.array([self.firm_t, *self.taken_t]) * members).sum(axis=(1, 2))
        shares = self._own_use[:, 1 + capacity]
        fits = ratio(limits_t - so_far_t, (shares * added_t).sum(axis=1), 1).clip(0, 1)
        return np.asarray(added_t * np.where(shares > 0, fits[:, None], 1).min(axis=0))

    def _fill(self, members: Array, target_t: Array, uses: Recovery) -> Array:
        """Bring the members' recovery up to the target, step by step. Returns the tonnes that are left."""
        limits_t = target_t * (1 - ratio(np.array([uses.for_energy_t, uses.flared_t]), uses.whole_t))
        for number, (capacity, limit) in enumerate([*self._steps[:_STEPS_WITHIN_USES], *self._steps]):
            room_t = (
                np.maximum(self.capacity_t[capacity] * limit - self.taken_t[capacity], 0) * members * ~self.is_decided
            )
            added_t = room_t * np.minimum(ratio(_left_t(target_t, self.recovered_t(members)), room_t.sum(axis=0)), 1)
            is_limited = number < _STEPS_WITHIN_USES
            self.taken_t[capacity] += self._within_uses(added_t, capacity, members, limits_t) if is_limited else added_t
        return _left_t(target_t, self.recovered_t(members))

    def _fill_beyond_capacity(self, members: Array, stated: Recovery) -> Array:
        """As `_fill`. The takers share what is left, or else the sites with no modelled gas. Returns those tonnes."""
        target_t, is_free = stated.whole_t * members.any(axis=0), members & ~self.is_decided
        left_t = self._fill(members, target_t, stated)
        weights = self.taken_t * is_free
        for chosen in (self._is_managed, True):
            weights[_WITHOUT_GAS] += self.capacity_t[_WITHOUT_GAS] * is_free * chosen * ~weights.any(axis=(0, 1))
        self.taken_t += weights * ratio(left_t, weights.sum(axis=(0, 1)))
        return left_t

    def meet(self, stated: StatedRecovery) -> tuple[Array, Array]:
        """Share out the years on record. Returns the mask of what it decides, and the tonnes beyond capacity.

        The series holds all the recovery, so a site type for which it states none takes none.
        """
        beyond_t = np.zeros(len(self.years))
        for site_type in sorted(stated.by_type.keys() - {ANY_TYPE}):
            members = self.of_type(stated, site_type) & stated.holds[site_type]
            beyond_t += self._fill_beyond_capacity(members, stated.by_type[site_type])
        # Rows with no type are for all the sites, and so is the recovery of a type that no site can take.
        covered = self.of_type(stated, ANY_TYPE) & stated.on_record
        has_rest = _left_t(stated.total.whole_t, self.recovered_t(covered)) > 0
        beyond_t = np.maximum(beyond_t * ~has_rest, self._fill_beyond_capacity(covered, stated.total))
        self.is_decided |= covered
        self._estimated = np.where(covered, stated.estimated, self._estimated)
        return covered, beyond_t

    def reopen(self, stated: StatedRecovery) -> None:
        """Undo the place's recovery from the first year that `stated` decides."""
        members = self.of_type(stated, ANY_TYPE) & np.logical_or.accumulate(stated.on_record)
        self.taken_t *= ~members
        self.is_decided &= ~members
        self._estimated[members] = np.nan

    def carry_forward(self, stated: StatedRecovery) -> None:
        """After the last record, each site type recovers the same share of its gas, wherever that gas arises."""
        last, is_later = stated.last_year - self.years[0], self.years > stated.last_year
        evidence = CAPACITIES.index(EVIDENCE)
        inside = in_place(self.keys, stated.country, stated.region) & self.is_decided[:, last]
        for name in sorted({key[2] for key in self.keys}):
            groups = (inside & [key[2] == name for key in self.keys])[:, None]
            generated_t = (self.generated_t * groups).sum(axis=0)
            recovered_t = self.recovered_t(groups)[last]
            share = float(ratio(recovered_t, max(generated_t[last], recovered_t)))
            members = groups & is_later
            taken_t, own_t = ((each[evidence] * groups)[:, last].sum() for each in (self.taken_t, self.capacity_t))
            if taken_t >= own_t * (1 - 1e-9):  # the series bore out the sites' own figures, so their later ones stand
                self.taken_t[evidence] += self.capacity_t[evidence] * members * ~self.is_decided
            self._fill(members, share * generated_t * is_later, stated.total)
            self.is_decided |= members

    def _pool_shares(self) -> Array:
        """The recovered share of the gas at the sites that can take recovery, over each country and category."""
        pools = pd.factorize(pd.Series([(country, category) for country, _, category in self.keys]))[0]
        generated_t, firm_t = self._of_takers_t
        sums = np.zeros((pools.max() + 1, 2, len(self.years)))
        by_group = np.stack([firm_t + self.taken_t.sum(axis=0), generated_t], axis=1) * self.is_decided[:, None]
        np.add.at(sums, pools, by_group)
        return ratio(sums[pools, 0], np.maximum(sums[pools, 1], sums[pools, 0]))

    def rows(self, model: str) -> pd.DataFrame:
        columns = dict(zip(CAPACITIES, ratio(self.taken_t, self.capacity_t), strict=True))
        columns["pool_fraction"] = self._pool_shares()
        columns["estimated_fraction"] = self._estimated
        decided = {name: np.where(self.is_decided, values, np.nan) for name, values in columns.items()}
        return table_rows(self.keys, self.years, model, **decided)
