"""A stand-in generates as its peers do, after their meters and reports."""

from collections.abc import Iterator

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.gas.axes import Axes
from lfgpipe.gas.efficiency import FROM_PEERS
from lfgpipe.gas.record import Periods
from lfgpipe.gas.solve import PEERS, Adjustment, Correction


class PeerGeneration(Correction):
    """`factor` holds each site's generation ÷ its modelled generation, and NaN at the sites that have no peers."""

    cause = PEERS

    def __init__(self, factor: Array, years: Array) -> None:
        self._factor = np.broadcast_to(np.nan_to_num(factor, nan=1), (len(years), len(factor)))
        self.changes = np.broadcast_to(~np.isnan(factor), self._factor.shape)

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        factor = axes.of_sites(self._factor)
        return so_far._replace(scale=factor if so_far.scale is None else so_far.scale * factor)

    def record(self, result: Adjustment) -> Iterator[Periods]:
        yield Periods("generation_factor", self._factor, FROM_PEERS, self.changes)
