"""The waste that the sites of one block turn away once they close. Arrays have axes (year, part) unless noted."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lfgpipe.config.scenario_schema import Measure
from lfgpipe.core.arrays.frame import Array
from lfgpipe.coverage.national.series import lie_in
from lfgpipe.engine import scenarios
from lfgpipe.engine.block import Block


class Displaced(NamedTuple):
    """Tonnes a year. The three can be added up over a region's parts before `unplaced_t` is taken."""

    turned_away_t: Array
    by_old_sites_t: Array  # the part that existing sites turn away without any measure
    room_in_new_sites_t: Array  # what the sites that open after the list's date are meant to take

    @property
    def unplaced_t(self) -> Array:
        """The displaced waste left for stand-ins, after planned sites have taken their part."""
        unplaced_t = self.turned_away_t - np.minimum(self.by_old_sites_t, self.room_in_new_sites_t)
        return np.where(unplaced_t > 1e-9 * self.turned_away_t, unplaced_t, 0)


def _closes_later(block: Block, data_year: int, in_series: Collection[tuple[str, str]]) -> Array:
    """The units that close with their site after the list's date, where no national series accounts for the waste."""
    units, sites = block.units, block.sites
    closure = units.num("close_year")
    still_open = (units.text("status") == "open") | (units.num("fills_up") == 1)
    is_later = (closure > data_year) | ((closure == data_year) & still_open)
    covered = lie_in(in_series, sites.text("country"), sites.text("region"))
    with_site = closure == sites.num("close_year")[block.unit_owner]
    return np.asarray(is_later & with_site & ~covered[block.unit_owner])


def without_closure_t(block: Block, data_year: int, in_series: Collection[tuple[str, str]]) -> Array:
    """(year, unit): the waste if those units never filled or closed, with their last year continued at their growth."""
    units, history = block.units, block.history
    closes = _closes_later(block, data_year, in_series)
    last_row = np.where(closes, np.minimum(units.num("close_year"), block.years[-1]) - block.years[0], 0).astype(int)
    years_after = np.arange(len(block.years))[:, None] - last_row
    last_t = np.take_along_axis(history.offered_t, last_row[None], 0)
    continued_t = last_t * (1 + units.num("growth_per_yr")) ** np.maximum(years_after, 0)
    unclosed_t = np.where(years_after > 0, continued_t, history.offered_t)
    return np.where(closes, unclosed_t, history.waste_t)


def displaced(block: Block, unclosed_t: Array, taken: list[Measure], data_year: int) -> Displaced:
    """The displaced waste under the measures in `taken`, which is empty in the baseline."""
    growth = scenarios.growth_factor(block, taken, unclosed_t)
    offered_t, accepted_t = block.by_part(unclosed_t) * growth, block.part_waste_t * growth
    is_open = block.years[:, None] < scenarios.closed_from(block, taken)
    is_new = block.for_parts(block.is_listed & (block.sites.num("open_year") > data_year))
    return Displaced(offered_t - accepted_t * is_open, (offered_t - accepted_t) * ~is_new, offered_t * is_new)
