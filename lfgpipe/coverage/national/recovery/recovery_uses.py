"""Splitting the recovered methane so that the flared and used amounts of a national series are met."""

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.group_sums import GroupSums, blocks_in, table_rows
from lfgpipe.coverage.national.recovery.recovery_allocation import Allocation
from lfgpipe.coverage.national.recovery.recovery_conflicts import report_implied_use, report_uses
from lfgpipe.coverage.national.recovery.stated_recovery import ANY_TYPE, StatedRecovery
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.gas_use import moved_to_energy, uses_at_sites
from lfgpipe.engine.model_run import ModelRun


def _shift(found_t: Array, stated_t: Array, movable_t: Array) -> Array:
    """(year,): the `use_shift` that brings the pair of flared and used tonnes nearest to the stated pair."""
    excess_t = np.minimum(np.maximum(found_t - stated_t, 0), np.maximum(stated_t - found_t, 0)[::-1])
    to_energy, to_flares = np.minimum(ratio(excess_t * (excess_t > 1e-9 * found_t), movable_t), 1)
    return np.asarray(to_energy - to_flares)


def split_by_use(
    assigned: Assigned, settings: ModelSettings, found: Allocation, places: list[StatedRecovery], problems: Problems
) -> pd.DataFrame:
    """The split of the headline's recovery of unknown use, and the shift in derived uses, that meet the stated uses."""
    sums, headline, years = GroupSums(), settings.models[0], found.years
    for block in blocks_in({(each.country, each.region) for each in places}, assigned, settings, years):
        run = ModelRun(block, headline, settings)
        known, movable, unknown = uses_at_sites(run)
        sums.add(
            block, block.sites, SHARE_GROUP, np.array([*known, *movable, unknown]) * run.baseline.sites.ch4_recovered_t
        )
    known_t, movable_t, (unknown_t,) = np.split(sums.for_keys(found.keys), [2, 4])
    of_unknown, shift = np.full(known_t.shape, np.nan), np.zeros(unknown_t.shape)
    for stated in places:
        by_type = [(name, each, ~stated.holds[ANY_TYPE]) for name, each in stated.by_type.items() if name != ANY_TYPE]
        for site_type, (whole_t, *uses), holds in [*by_type, (ANY_TYPE, stated.total, True)]:
            members = found.of_type(stated, site_type) & holds & stated.on_record & found.is_decided
            is_free, uses_t = members & np.isnan(of_unknown[0]), np.array(uses)
            so_far = np.nan_to_num(of_unknown)
            so_far_t = ((known_t + unknown_t * so_far) * members).sum(axis=1)
            left = np.maximum(1 - so_far.sum(axis=0), 0) * members  # a region may have left some of its use unknown
            free_t = (unknown_t * left).sum(axis=0)
            wanted = np.where(free_t > 0, ratio(uses_t - so_far_t, free_t), ratio(uses_t, whole_t)).clip(0, 1)
            wanted[0] = np.minimum(wanted[0], 1 - wanted[1])
            of_unknown = np.where(members, so_far + wanted[:, None] * left, of_unknown)
            added = _shift(so_far_t + wanted * free_t, uses_t, (movable_t * is_free).sum(axis=1)) * is_free
            moved_t = moved_to_energy(movable_t, added)
            known_t, shift = known_t + np.array([-moved_t, moved_t]), shift + added
        inside = found.of_type(stated, ANY_TYPE) & found.is_decided & stated.on_record
        report_uses(stated, years, (known_t * inside).sum(axis=1), problems)
        report_implied_use(stated, years, problems)
    columns = {"flared_fraction": of_unknown[0], "for_energy_fraction": of_unknown[1], "use_shift": shift}
    return table_rows(found.keys, years, headline.label, **columns)
