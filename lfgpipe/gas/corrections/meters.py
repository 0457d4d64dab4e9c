"""Holding a model to the meters: recovery is never less than what was metered."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, last_marked, next_marked, ratio
from lfgpipe.core.origins import FROM_GAS_TABLE, Origin, OriginKind, derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.corrections.meter_rules import NO_READING, Links, MeterRules, Readings, by_year
from lfgpipe.gas.efficiency import Efficiency
from lfgpipe.gas.record import InYears, Periods
from lfgpipe.gas.solve import METERS, Adjustment, Correction
from lfgpipe.models.base import MeterRule

_FROM_METER = Origin.of(OriginKind.METER, "derived: the reading ÷ generation in its year")
_READING = Origin.of(OriginKind.METER, FROM_GAS_TABLE.source)


class Meters(Correction):
    """Decides which reading governs which year under one model, and how much generation each reading needs.

    Arrays have the axes (year, site), or one entry for each reading.

    Args:
        planned: The efficiency without meters, with the gas systems and their readings.
        modelled_t: Each site's generation by the model, in t CH4/yr.
        rule: What becomes of generation where there is a meter.
        tables: The run's assumptions, which only the errors need.
    """

    cause = METERS

    def __init__(self, planned: Efficiency, modelled_t: Array, rule: MeterRule, tables: ParameterTables) -> None:
        self.systems = systems = planned.systems
        self.rule, self._planned, self._tables = rule, planned, tables
        self._own_t, stated = modelled_t[systems.at], planned.if_running[systems.at]
        flowing = systems.metered_t > 0
        self.assumed_efficiency = np.where(stated > 0, stated, planned.highest)
        # Subpart HH lets a system collect all that is generated.
        self.highest_efficiency = np.maximum(stated, planned.highest) if rule == "raise" else np.ones(len(stated))
        self.exceeds_model = (systems.rate_t > self.highest_efficiency * self._own_t) & (rule != "infer")
        self.inferred = flowing if rule == "infer" else self.exceeds_model & (rule == "infer_if_exceeded")

        usable = flowing & (self._own_t > 0)
        if (key := usable.tobytes()) not in systems.links:
            systems.links[key] = self._link_years(flowing, usable)
        links, idle = systems.links[key]
        weight_of_later = self._interpolation(links) if rule == "infer" else None
        self._rules = MeterRules(rule, systems.at, self._readings(self._own_t, flowing), links, idle, weight_of_later)
        self.evidence = self._at_readings(True)
        self.governs = (links.governing != NO_READING) | self.evidence  # where a reading decides the efficiency
        self.changes = self.governs | (self.evidence.any(axis=0) & (rule == "infer"))
        self.uses_planned = self._at_readings(self.inferred)
        needed = ratio(systems.rate_t / self.highest_efficiency, self._own_t)
        self.least_generation = self._highest_by_site(needed * ~self.inferred)

    def _at_readings(self, marked: Any) -> Array:
        mask = np.zeros(self.systems.running.shape, dtype=bool)
        mask[self.systems.at] = marked
        return mask

    def _highest_by_site(self, by_reading: Array) -> Array:
        highest = np.zeros(len(self.systems.sites))
        np.maximum.at(highest, self.systems.at[1], by_reading)
        return highest

    def _readings(self, own_t: Array, flowing: Array) -> Readings:
        systems = self.systems
        # In a year that was read in part, the flow can exceed the model although the year's tonnes do not.
        part_fits = (systems.running_fraction < 1) & (systems.metered_t <= self.highest_efficiency * own_t)
        return Readings(
            systems.rate_t,
            systems.running_fraction,
            systems.operating_fraction,
            self.assumed_efficiency,
            self.highest_efficiency,
            self.inferred,
            spares_own_year=part_fits & (self.rule != "infer"),
            without_model=flowing & (own_t == 0),
        )

    def _link_years(self, flowing: Array, usable: Array) -> tuple[Links, Array]:
        """The links, and the idle years. A reading is `usable` if both it and the model show gas."""
        systems = self.systems
        earlier, later = self._neighbours(usable)
        governing = self._governing(usable | (~flowing & systems.running[systems.at]), later)
        # Equation HH-8 cannot be worked in an idle year, and no other model has anything to supply in one.
        idle = by_year(~flowing, governing, False)
        idle[systems.at] = ~flowing
        nearest = np.where(earlier == NO_READING, later, earlier)
        raising = np.where((governing != NO_READING) & ~idle, nearest, NO_READING)
        return Links(governing, raising, earlier, later), idle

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
        holds = by_year(systems.at[0], latest, -1) >= systems.last_stated
        states_nothing = (systems.last_stated < 0) & ~systems.sites.sourced("collection_efficiency").is_own()
        reading = np.where((latest == NO_READING) & states_nothing, later, np.where(holds, latest, NO_READING))
        return np.where(systems.running, reading, NO_READING)

    def _interpolation(self, links: Links) -> Array:
        """How far each year lies from its earlier reading toward its later one; level beyond the ends."""
        before, after = (by_year(self.systems.at[0], link, -1) for link in (links.earlier, links.later))
        rows = np.arange(len(before))[:, None]
        return np.where(before < 0, 1, ratio(rows - before, after - before))

    @cached_property
    def _years_from_reading(self) -> Array:
        """How far each year lies from the reading whose efficiency holds in it."""
        governing = self._rules.links.governing
        years = np.arange(len(governing))[:, None] - by_year(self.systems.at[0], governing, 0)
        longest = self._tables.assumption("longest_drift_years").value
        return np.clip(years, -longest, longest) * (self.governs & ~self.evidence)

    def error_terms(self) -> Sequence[ErrorTerm]:
        # A reading's error stays on the reading's side of what the model can supply.
        limit = ratio(1, self.least_generation, np.inf)
        low, high = np.where(limit < 1, limit, 0), np.where(limit < 1, np.inf, limit)
        # The meter fixes the product of efficiency and generation, so a lower efficiency means more generation.
        inferring = self.changes & self.uses_planned.any(axis=0)
        return (
            ErrorTerm("meter", "site", self.changes, low=low, high=high),
            ErrorTerm("collection_efficiency", "site", inferring, low=self._highest_by_site(self.assumed_efficiency)),
            ErrorTerm("collection_efficiency", "shared", inferring & self._planned.is_default),
            ErrorTerm("efficiency_drift", "shared", self._years_from_reading != 0, "drift"),
        )

    def _drifted(self, held: Array, change: Array) -> Array:
        """The efficiency after a relative change. It may fall only as far as it can rise, which avoids a bias."""
        room = self._planned.ceiling(held) - held
        np.minimum(room, held, out=room)
        change *= held
        np.minimum(change, room, out=change)
        np.maximum(change, np.negative(room, out=room), out=change)
        change += held
        return change

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        rules = self._rules if axes.site is None else self._rules.of_site(axes.site, axes.rows)
        if not (errors := axes.errors(self)):
            return rules.adjust(modelled_t, so_far)
        of_reading, of_generation, of_efficiency, drift = errors
        result = rules.adjust(modelled_t, so_far, of_reading, of_efficiency / of_generation)
        change = axes.of_sites(self._years_from_reading) * drift
        return result._replace(efficiency=self._drifted(result.efficiency, change))

    def record(self, result: Adjustment) -> Iterator[InYears | Periods]:
        systems, at = self.systems, self.systems.at
        yield Periods("collection_efficiency", result.efficiency, _FROM_METER, self.governs & systems.running)
        yield InYears("ch4_metered_t", at, systems.metered_t, _READING)
        yield InYears("running_fraction", at, systems.running_fraction, _READING).only(systems.running_fraction < 1)
        paused = self.inferred & (systems.operating_fraction < 1)
        yield InYears("operating_fraction", at, systems.operating_fraction, _READING).only(paused)

        changed = self.inferred | self.exceeds_model
        added_t = ratio(systems.metered_t, result.efficiency[at]) - self._own_t
        origin = derived("the generation that the reading needs, less the model's")
        yield InYears("ch4_added_t", at, added_t, origin).only(changed)
        in_others_t = self._rules.needed_t(self._own_t) - self._own_t
        differs = changed & ~np.isclose(in_others_t, added_t, rtol=1e-9, atol=1e-9)
        origin = derived("what a whole year at the reading's flow needs, less the model's")
        yield InYears("ch4_added_in_other_years_t", at, in_others_t, origin).only(differs)
