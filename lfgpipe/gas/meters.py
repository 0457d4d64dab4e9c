"""Holding a model to the meters: recovery is never less than what was metered.

`Meters` decides which reading governs which year. `Correction` then does the arithmetic, with the same code for the
central figures of a block, on axes (year, site), and for the Monte Carlo draws of one site, on axes (year, draw).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, last_marked, next_marked, ratio
from lfgpipe.gas.efficiency import UnmeteredEfficiency
from lfgpipe.gas.systems import Systems
from lfgpipe.models.base import MeterRule

NO_READING = -1


class Adjustment(NamedTuple):
    """Generation is the model's × `scale` + `extra_t`. Either is None if it would change nothing."""

    scale: Array | None
    extra_t: Array | None  # in the years of readings for which the model has no gas at all
    efficiency: Array
    destruction: Array | None = None  # in place of the site's own share

    def phased_in(self, started: Array, rule: MeterRule) -> "Adjustment":
        """The expected outcome, where `started` is the chance that the system ran in each year."""
        if self.scale is None or rule == "infer":
            return self._replace(efficiency=self.efficiency * started)
        # Generation is raised only in the years in which the system runs.
        scale = np.where(started < 1, 1 + (self.scale - 1) * started, self.scale)
        return self._replace(scale=scale, efficiency=self.efficiency * started * ratio(self.scale, scale, 1))


class _Readings(NamedTuple):
    """What is known about each reading."""

    rate_t: Array  # t CH4 over a whole year at the metered flow
    running_fraction: Array
    operating_fraction: Array
    assumed_efficiency: Array  # by which generation is inferred
    highest_efficiency: Array  # beyond which generation is raised
    inferred: Array  # its generation is the reading ÷ the assumed efficiency
    spares_own_year: Array  # its year's generation need cover only the tonnes that were metered
    without_model: Array  # gas flows, but the model generates none


class _Links(NamedTuple):
    """For each year, the index of some readings, or NO_READING."""

    governing: Array  # whose efficiency holds
    raising: Array  # whose shortfall raises the year's generation
    earlier: Array  # the nearest with gas, up to this year
    later: Array  # the nearest with gas, from this year on


def _by_year(by_reading: Array, link: Array, otherwise: float) -> Array:
    """Each year's value by the reading that `link` names for it. A last axis of draws is kept."""
    for_no_reading = np.full((1, *by_reading.shape[1:]), otherwise, dtype=by_reading.dtype)
    return np.concatenate([by_reading, for_no_reading]).take(link, axis=0)


@dataclass
class Correction:
    """The change that some readings make to a modelled curve."""

    rule: MeterRule
    at: Any  # the index of each reading in the curve
    readings: _Readings
    links: _Links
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
        earlier, later = _by_year(at_readings, self.links.earlier, 1), _by_year(at_readings, self.links.later, 1)
        scale: Array = earlier + (later - earlier) * self.weight_of_later
        scale[self.idle] = 1
        return scale

    def _raised(self, modelled_t: Array, own_t: Array, needed_t: Array) -> Array:
        """In the other years that a reading governs, the curve is raised in proportion, but never by more tonnes."""
        added_t = _by_year(needed_t - own_t, self.links.raising, 0)
        return 1 + added_t / np.maximum(modelled_t, _by_year(own_t, self.links.raising, 1))

    def adjust(
        self, modelled_t: Array, planned: Array, meter_error: Any = 1.0, efficiency_error: Any = 1.0
    ) -> Adjustment:
        """`modelled_t` is generation (t CH4/yr) and `planned` the efficiency, both without meters.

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

        efficiency = _by_year(ratio(rate_t, needed_t), self.links.governing, 0)
        ungoverned = self.links.governing == NO_READING
        efficiency[ungoverned] = planned[ungoverned]
        efficiency[at] = ratio(metered_t, generated_t)
        return Adjustment(scale, extra_t, efficiency)


class Meters:
    """Which reading governs which year under one model, and what each needs of generation.

    That is decided once, on the model's central curve, so that every Monte Carlo draw follows the same rules.
    Arrays have axes (year, site), or one entry for each reading.
    """

    def __init__(
        self, systems: Systems, planned: UnmeteredEfficiency, modelled_t: Array, rule: MeterRule, highest: float
    ) -> None:
        self.systems, self.rule = systems, rule
        own_t, stated = modelled_t[systems.at], planned.if_running[systems.at]
        flowing = systems.metered_t > 0
        self.assumed_efficiency = np.where(stated > 0, stated, highest)
        # Subpart HH lets a system collect all that is generated.
        self.highest_efficiency = np.maximum(stated, highest) if rule == "raise" else np.ones(len(stated))
        self.highest_efficiency[systems.is_national] = 1
        self.exceeds_model = (systems.rate_t > self.highest_efficiency * own_t) & (rule != "infer")
        self.inferred = flowing if rule == "infer" else self.exceeds_model & (rule == "infer_if_exceeded")
        self.inferred = self.inferred & ~systems.is_national

        links, idle = self._link_years(flowing, usable=flowing & (own_t > 0))
        self.governing = links.governing
        weight_of_later = self._interpolation(links) if rule == "infer" else None
        self._correction = Correction(rule, systems.at, self._readings(own_t, flowing), links, idle, weight_of_later)

    def _readings(self, own_t: Array, flowing: Array) -> _Readings:
        systems = self.systems
        # In a year that was read in part, the flow can exceed the model although the year's tonnes do not.
        part_fits = (systems.running_fraction < 1) & (systems.metered_t <= self.highest_efficiency * own_t)
        return _Readings(
            systems.rate_t,
            systems.running_fraction,
            systems.operating_fraction,
            self.assumed_efficiency,
            self.highest_efficiency,
            self.inferred,
            spares_own_year=part_fits & (self.rule != "infer"),
            without_model=flowing & (own_t == 0),
        )

    def _link_years(self, flowing: Array, usable: Array) -> tuple[_Links, Array]:
        """The links, and the idle years. A reading is `usable` if both it and the model show gas."""
        systems = self.systems
        earlier, later = self._neighbours(usable)
        governing = self._governing(usable | (~flowing & systems.running[systems.at]), later)
        # Equation HH-8 cannot be worked in an idle year, and no other model has anything to supply in one.
        idle = _by_year(~flowing, governing, False)
        idle[systems.at] = ~flowing
        nearest = np.where(earlier == NO_READING, later, earlier)
        raising = np.where((governing != NO_READING) & ~idle, nearest, NO_READING)
        return _Links(governing, raising, earlier, later), idle

    def _neighbours(self, chosen: Array) -> tuple[Array, Array]:
        """For each year, the latest of the chosen readings up to it, and the first from it on."""
        index = np.full(self.systems.running.shape, NO_READING)
        index[self.systems.at] = np.where(chosen, np.arange(len(chosen)), NO_READING)
        rows = last_marked(index >= 0), next_marked(index >= 0)
        earlier, later = (np.where(row < 0, NO_READING, np.take_along_axis(index, row, 0)) for row in rows)
        return earlier, later

    def _governing(self, gives_efficiency: Array, later: Array) -> Array:
        """The reading whose efficiency holds in each year.

        A reading holds until the next reading or yearly value. The first one above zero also holds back to the
        start of collection, unless the site gives an efficiency for those years.
        """
        systems = self.systems
        latest = self._neighbours(gives_efficiency)[0]
        holds = _by_year(systems.at[0], latest, -1) >= systems.last_stated
        states_nothing = (systems.last_stated < 0) & ~systems.sites.sourced("collection_efficiency").is_own()
        reading = np.where((latest == NO_READING) & states_nothing, later, np.where(holds, latest, NO_READING))
        return np.where(systems.running, reading, NO_READING)

    def _interpolation(self, links: _Links) -> Array:
        """How far each year lies from its earlier reading toward its later one; level beyond the ends."""
        before, after = (_by_year(self.systems.at[0], link, -1) for link in (links.earlier, links.later))
        rows = np.arange(len(before))[:, None]
        return np.where(before < 0, 1, ratio(rows - before, after - before))

    def needed_t(self, own_t: Array) -> Array:
        """For each reading, the generation (t CH4/yr) that it implies, given the model's own in that year."""
        return self._correction.needed_t(own_t)

    def adjust(self, modelled_t: Array, planned: Array) -> Adjustment:
        """What the meters make of generation (t CH4/yr) and of the `planned` efficiency, on axes (year, site)."""
        return self._correction.adjust(modelled_t, planned)

    def of_site(self, site: int, rows: slice) -> Correction:
        """For curves of one site on axes (year, draw). They span `rows`, which must hold all its readings."""
        block = self._correction
        chosen = np.flatnonzero(self.systems.at[1] == site)
        renumbered = np.full(len(self.inferred) + 1, NO_READING)  # NO_READING indexes the last entry
        renumbered[chosen] = np.arange(len(chosen))
        return Correction(
            self.rule,
            self.systems.at[0][chosen] - rows.start,
            _Readings(*(values[chosen, None] for values in block.readings)),
            _Links(*(renumbered[link[rows, site]] for link in block.links)),
            block.idle[rows, site],
            None if block.weight_of_later is None else block.weight_of_later[rows, site, None],
        )
