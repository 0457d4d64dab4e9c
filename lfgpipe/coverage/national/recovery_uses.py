"""Splitting the recovered methane so that the flared and used amounts of a national series are met."""

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import ratio
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.group_sums import GroupSums, blocks_in, table_rows
from lfgpipe.coverage.national.recovery_allocation import Allocation
from lfgpipe.coverage.national.recovery_conflicts import report_uses
from lfgpipe.coverage.national.stated_recovery import ANY_TYPE, StatedRecovery
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.gas_use import flared_at_sites
from lfgpipe.engine.model_run import ModelRun


def split_by_use(
    assigned: Assigned, settings: ModelSettings, found: Allocation, places: list[StatedRecovery], problems: Problems
) -> pd.DataFrame:
    """The split of the headline's recovery whose use no site states, so that the stated uses are met."""
    sums, headline, years = GroupSums(), settings.models[0], found.years
    for block in blocks_in({(each.country, each.region) for each in places}, assigned, settings, years):
        run = ModelRun(block, headline, settings)
        flared = flared_at_sites(run)
        shares = np.nan_to_num(flared), np.nan_to_num(1 - flared), np.isnan(flared)
        sums.add(
            block, block.sites, SHARE_GROUP, np.array([run.baseline.sites.ch4_recovered_t * each for each in shares])
        )
    *known_t, unknown_t = sums.values
    shares_of_unknown = np.full((2, *unknown_t.shape), np.nan)  # flared, and used for energy
    for stated in places:
        by_type = [(name, each, ~stated.holds[ANY_TYPE]) for name, each in stated.by_type.items() if name != ANY_TYPE]
        on_record = np.any(list(stated.holds.values()), axis=0)
        for site_type, (whole_t, *uses_t), holds in [*by_type, (ANY_TYPE, stated.total, on_record)]:
            members = found.of_type(stated, site_type) & holds & on_record & found.is_decided
            is_free = members & np.isnan(shares_of_unknown[0])
            so_far_t = ((known_t + unknown_t * np.nan_to_num(shares_of_unknown)) * members).sum(axis=1)
            free_t = (unknown_t * is_free).sum(axis=0)
            wanted = np.where(free_t > 0, ratio(uses_t - so_far_t, free_t), ratio(np.array(uses_t), whole_t)).clip(0, 1)
            wanted[0] = np.minimum(wanted[0], 1 - wanted[1])
            shares_of_unknown = np.where(is_free, wanted[:, None], shares_of_unknown)
        report_uses(
            stated,
            years,
            (known_t * (found.of_type(stated, ANY_TYPE) & found.is_decided & on_record)).sum(axis=1),
            problems,
        )
    return table_rows(
        sums.keys, years, headline.label, flared_fraction=shares_of_unknown[0], for_energy_fraction=shares_of_unknown[1]
    )
