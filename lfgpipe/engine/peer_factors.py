"""What a stand-in takes over from its peers under one model: their efficiency, and the factor on their generation."""

from dataclasses import replace

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, positions
from lfgpipe.engine.block import Block
from lfgpipe.gas.efficiency import UnmeteredEfficiency

ORIGIN = "derived: that of the open sites that it stands in for, under this model"


def of_sites(block: Block, label: str, name: str) -> Array:
    """A column of the table `likeness` for each site; NaN at those that take nothing over."""
    rows = block.likeness.take(block.likeness.text("model") == label)
    values = np.full(len(block.sites), np.nan)
    if len(rows):
        values[positions(rows.text("site_id"), block.sites.text("site_id"))] = rows.num(name)
    return values


def with_peers_efficiency(planned: UnmeteredEfficiency, block: Block, label: str) -> UnmeteredEfficiency:
    """The same, but for the stand-ins."""
    efficiency = of_sites(block, label, "collection_efficiency")
    if np.isnan(efficiency).all():
        return planned
    if_running = np.where(np.isnan(efficiency), planned.if_running, efficiency)
    usual = Sourced(efficiency, ORIGIN).otherwise(planned.usual)
    return replace(planned, if_running=if_running, by_year=if_running * block.systems.running, usual=usual)
