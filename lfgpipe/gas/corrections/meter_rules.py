"""The arithmetic by which readings change a modelled curve. The curve has the axes (year, site) or (year, draw)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.gas.solve import Adjustment
from lfgpipe.models.base import MeterRule

NO_READING = -1


class Readings(NamedTuple):
    """What is known about each reading."""

    rate_t: Array  # t CH4 over a whole year at the metered flow
    running_fraction: Array
    operating_fraction: Array
    assumed_efficiency: Array  # by which generation is inferred
    highest_efficiency: Array  # beyond which generation is raised
    inferred: Array  # its generation is the reading ÷ the assumed efficiency
    spares_own_year: Array  # its year's generation need cover only the tonnes that were metered
    without_model: Array  # gas flows, but the model generates none


class Links(NamedTuple):
    """For each year, the index of some readings, or NO_READING."""

    governing: Array  # whose efficiency holds
    raising: Array  # whose shortfall raises the year's generation
    earlier: Array  # the nearest with gas, up to this year
    later: Array  # the nearest with gas, from this year on


def by_year(by_reading: Array, link: Array, otherwise: float) -> Array:
    """Each year's value by the reading that `link` names for it. A last axis of draws is kept."""
    for_no_reading = np.full((1, *by_reading.shape[1:]), otherwise, dtype=by_reading.dtype)
    return np.concatenate([by_reading, for_no_reading]).take(link, axis=0)


@dataclass
class MeterRules:
    """The change that some readings make to a modelled curve."""

    rule: MeterRule
    at: Any  # the index of each reading in the curve
    readings: Readings
    links: Links
    idle: Array  # the years whose reading shows no gas
    weight_of_later: Array | None  # for HH-8: how far each year lies from its earlier reading toward its later one

    def needed_t(self, own_t: Array, meter_error: Any = 1.0, efficiency_error: Any = 1.0) -> Array:
        """For each reading, the generation (t CH4/yr) that it implies, given the model's own in that year."""
        readings = self.readings
        rate_t = readings.rate_t * meter_error
        while_flowing_t = rate_t / readings.operating_fraction
        by_efficiency = while_flowing_t / np.minimum(readings.assumed_efficiency * efficiency_error, 1)
        return np.where(readings.inferred, by_efficiency, np.maximum(own_t, rate_t / readings.highest_efficiency))

    def _through_readings(self, own_t: Array, needed_t: Array) -> Array:
        """HH-8: the factor that takes the curve through each reading, in straight lines between them."""
        at_readings = ratio(needed_t, own_t, 1)
        earlier, later = by_year(at_readings, self.links.earlier, 1), by_year(at_readings, self.links.later, 1)
        scale: Array = earlier + (later - earlier) * self.weight_of_later
        scale[self.idle] = 1
        return scale

    def _raised(self, modelled_t: Array, own_t: Array, needed_t: Array) -> Array:
        """In the other years that a reading governs, the curve is raised in proportion, but never by more tonnes."""
        added_t = by_year(needed_t - own_t, self.links.raising, 0)
        return 1 + added_t / np.maximum(modelled_t, by_year(own_t, self.links.raising, 1))

    def adjust(
        self, modelled_t: Array, so_far: Adjustment, meter_error: Any = 1.0, efficiency_error: Any = 1.0
    ) -> Adjustment:
        """Hold the model's generation `modelled_t` (t CH4/yr), and the efficiency so far, to the readings.

        The errors are factors on the readings and on the efficiency that is assumed for them.
        """
        at, readings = self.at, self.readings
        own_t, rate_t = modelled_t[at], readings.rate_t * meter_error
        needed_t = self.needed_t(own_t, meter_error, efficiency_error)
        metered_t = rate_t * readings.running_fraction
        generated_t = np.where(readings.spares_own_year, np.maximum(own_t, metered_t), needed_t)

        scale, extra_t = None, None
        if self.rule == "infer":
            scale = self._through_readings(own_t, needed_t)
        elif (needed_t != own_t).any():
            scale = self._raised(modelled_t, own_t, needed_t)
            scale[at] = ratio(generated_t, own_t, 1)
        if readings.without_model.any():
            extra_t = np.zeros(modelled_t.shape)
            extra_t[at] = generated_t * readings.without_model

        efficiency = by_year(ratio(rate_t, needed_t), self.links.governing, 0)
        ungoverned = self.links.governing == NO_READING
        efficiency[ungoverned] = so_far.efficiency[ungoverned]
        efficiency[at] = ratio(metered_t, generated_t)
        return so_far._replace(efficiency=efficiency, scale=scale, extra_t=extra_t)

    def of_site(self, site: int, rows: slice) -> "MeterRules":
        """The rules of a block, for one site's curves on (year, draw). `rows` must span all the site's readings."""
        chosen = np.flatnonzero(self.at[1] == site)
        renumbered = np.full(len(self.at[1]) + 1, NO_READING)  # NO_READING indexes the last entry
        renumbered[chosen] = np.arange(len(chosen))
        return MeterRules(
            self.rule,
            self.at[0][chosen] - rows.start,
            Readings(*(values[chosen, None] for values in self.readings)),
            Links(*(renumbered[link[rows, site]] for link in self.links)),
            self.idle[rows, site],
            None if self.weight_of_later is None else self.weight_of_later[rows, site, None],
        )
