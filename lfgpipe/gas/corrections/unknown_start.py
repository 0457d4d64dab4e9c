"""A gas system whose first year is known only to lie between two years."""

from collections.abc import Sequence

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.solve import METERS, Adjustment, Correction
from lfgpipe.gas.systems import Systems
from lfgpipe.models.base import MeterRule


class UnknownStart(Correction):
    """The central result is the mean over the possible first years, and each draw takes one of those years.

    The earlier corrections assume the earliest year.
    """

    cause = METERS  # it changes generation only by fading in what a meter adds

    def __init__(self, systems: Systems, rule: MeterRule) -> None:
        earliest, latest = (systems.sites.num(f"collection_start{end}_year") for end in ("", "_latest"))
        chance = np.clip((systems.years[:, None] - earliest + 1) / (latest - earliest + 1), 0, 1)
        self._started = np.nan_to_num(chance, nan=1)  # by each year
        self.changes = (self._started < 1) & systems.running
        # Equation HH-8 corrects the model in all years. The other rules raise generation only while the system runs.
        self._scales = rule != "infer"

    def error_terms(self) -> Sequence[ErrorTerm]:
        return [ErrorTerm("date", "site", self.changes, "date")]

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        started = axes.of_sites(self._started)
        unsure = slice(np.count_nonzero((started < 1).any(axis=-1)))
        started = started[unsure]
        for quantile in axes.errors(self):
            started = started >= quantile
        efficiency, scale = np.broadcast_to(so_far.efficiency, modelled_t.shape).copy(), so_far.scale
        efficiency[unsure] *= started
        if scale is not None and self._scales:
            when_started, scale = scale[unsure], scale.copy()
            scale[unsure] = np.where(started < 1, 1 + (when_started - 1) * started, when_started)
            efficiency[unsure] *= ratio(when_started, scale[unsure], 1)
        return so_far._replace(efficiency=efficiency, scale=scale)
