"""Holding a model to the meters: recovery is never less than what was metered. Arrays have axes (year, site)."""

from typing import Any, NamedTuple

import numpy as np

from lfgpipe.base.frame import Array, last_marked, next_marked, ratio
from lfgpipe.gas.efficiency import Planned
from lfgpipe.gas.systems import Systems
from lfgpipe.models.base import MeterRule

NO_READING = -1


class Adjustment(NamedTuple):
    """Generation is the model's × `scale` + `extra_t`. Either is None if it would change nothing."""

    scale: Array | None
    extra_t: Array | None  # in the years of readings for which the model has no gas at all
    efficiency: Array


def _per_cell(by_reading: Array, index: Array, otherwise: float) -> Array:
    """Each cell's value by the reading that `index` names for it."""
    return np.append(by_reading, otherwise)[index]


class Meters:
    """Which reading governs which year under one model, and what each needs of generation.

    That is settled once, on the model's central curve, so that every Monte Carlo draw follows the same rules.
    """

    def __init__(self, systems: Systems, planned: Planned, modelled_t: Array, rule: MeterRule, highest: float) -> None:
        self.systems, self.rule = systems, rule
        own_t, stated = modelled_t[systems.at], planned.if_running[systems.at]
        flowing = systems.metered_t > 0
        self.assumed_efficiency = np.where(stated > 0, stated, highest)
        # Subpart HH lets a system collect all that is generated.
        self.highest_efficiency = np.maximum(stated, highest) if rule == "raise" else np.ones(len(stated))
        self.exceeds_model = (systems.rate_t > self.highest_efficiency * own_t) & (rule != "infer")
        self.inferred = flowing if rule == "infer" else self.exceeds_model & (rule == "infer_if_exceeded")
        # In a year that was read in part, the flow can exceed the model although the year's tonnes do not.
        part_fits = (systems.running_fraction < 1) & (systems.metered_t <= self.highest_efficiency * own_t)
        self._spares_own_year = part_fits & (rule != "infer")
        self._without_model = flowing & (own_t == 0)

        self._earlier, self._later = self._neighbours(flowing & (own_t > 0))
        self.governing = self._governing((flowing & (own_t > 0)) | (~flowing & systems.running[systems.at]))
        # Equation HH-8 cannot be worked in an idle year, and no other model has anything to supply in one.
        self._idle = _per_cell(~flowing, self.governing, False)
        self._idle[systems.at] = ~flowing
        nearest = np.where(self._earlier == NO_READING, self._later, self._earlier)
        self._raising = np.where((self.governing != NO_READING) & ~self._idle, nearest, NO_READING)
        if rule == "infer":
            self._weight_of_later = self._interpolation()

    def _neighbours(self, among: Array) -> tuple[Array, Array]:
        """For each cell, the latest of the chosen readings up to its year, and the first from its year on."""
        index = np.full(self.systems.running.shape, NO_READING)
        index[self.systems.at] = np.where(among, np.arange(len(among)), NO_READING)
        rows = last_marked(index >= 0), next_marked(index >= 0)
        earlier, later = (np.where(row < 0, NO_READING, np.take_along_axis(index, row, 0)) for row in rows)
        return earlier, later

    def _governing(self, telling: Array) -> Array:
        """The reading whose efficiency holds in each year.

        A reading holds until the next reading or yearly value. The first one above zero also holds back to the
        start of collection, unless the site gives an efficiency for those years.
        """
        systems = self.systems
        latest = self._neighbours(telling)[0]
        holds = _per_cell(systems.at[0], latest, -1) >= systems.last_stated
        states_nothing = (systems.last_stated < 0) & ~systems.sites.sourced("collection_efficiency").is_own()
        reading = np.where((latest == NO_READING) & states_nothing, self._later, np.where(holds, latest, NO_READING))
        return np.where(systems.running, reading, NO_READING)

    def _interpolation(self) -> Array:
        """How far each cell lies from its earlier reading toward its later one; level beyond the ends."""
        before, after = (_per_cell(self.systems.at[0], index, -1) for index in (self._earlier, self._later))
        rows = np.arange(len(before))[:, None]
        return np.where(before < 0, 1, ratio(rows - before, after - before))

    def _through_readings(self, own_t: Array, needed_t: Array) -> Array:
        """HH-8: the factor that takes the curve through each reading, in straight lines between them."""
        earlier, later = (_per_cell(ratio(needed_t, own_t, 1), index, 1) for index in (self._earlier, self._later))
        return np.where(self._idle, 1, earlier + (later - earlier) * self._weight_of_later)

    def _raised(self, modelled_t: Array, own_t: Array, needed_t: Array) -> Array:
        """In the other years that a reading governs, the curve is raised in proportion, but never by more tonnes."""
        added_t = _per_cell(needed_t - own_t, self._raising, 0)
        return 1 + added_t / np.maximum(modelled_t, _per_cell(own_t, self._raising, 1))

    def needed_t(self, own_t: Array, meter_error: Any = 1.0, efficiency_error: Any = 1.0) -> Array:
        """For each reading, the yearly generation that it implies, given the model's own in that year."""
        rate_t = self.systems.rate_t * meter_error
        while_flowing_t = rate_t / self.systems.operating_fraction
        by_efficiency = while_flowing_t / np.minimum(self.assumed_efficiency * efficiency_error, 1)
        return np.where(self.inferred, by_efficiency, np.maximum(own_t, rate_t / self.highest_efficiency))

    def adjust(
        self, modelled_t: Array, planned: Array, meter_error: Any = 1.0, efficiency_error: Any = 1.0
    ) -> Adjustment:
        """`planned` is the efficiency without meters. The errors are factors on each reading and its efficiency."""
        at = self.systems.at
        own_t, rate_t = modelled_t[at], self.systems.rate_t * meter_error
        needed_t = self.needed_t(own_t, meter_error, efficiency_error)

        metered_t = rate_t * self.systems.running_fraction
        generated_t = np.where(self._spares_own_year, np.maximum(own_t, metered_t), needed_t)
        scale, extra_t = None, None
        if self.rule == "infer":
            scale = self._through_readings(own_t, needed_t)
        elif (needed_t != own_t).any():
            scale = self._raised(modelled_t, own_t, needed_t)
            scale[at] = ratio(generated_t, own_t, 1)
        if self._without_model.any():
            extra_t = np.zeros(modelled_t.shape)
            extra_t[at] = generated_t * self._without_model

        held = _per_cell(ratio(rate_t, needed_t), self.governing, 0)
        efficiency = np.where(self.governing == NO_READING, planned, held)
        efficiency[at] = ratio(metered_t, generated_t)
        return Adjustment(scale, extra_t, efficiency)
