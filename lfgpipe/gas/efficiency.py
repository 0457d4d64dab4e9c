"""Collection efficiency year by year, from plans and from meters. Arrays have axes (year, site)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lfgpipe.frame import Array, Frame, Sourced, interpolate, last_marked, next_marked, positions, ratio
from lfgpipe.gas import questionnaires
from lfgpipe.models.params import Params
from lfgpipe.sites.history import on_grid


class Systems:
    """What the inputs say of some sites' gas systems, whatever the model."""

    def __init__(self, sites: Frame, gas: Frame, years: Array) -> None:
        self.sites, self.years = sites, years
        owner = positions(gas.text("site_id"), sites.text("site_id"))
        year = years[:, None]
        self.running = (year >= sites.num("collection_start_year")) & ~(year > sites.num("collection_end_year"))

        yearly = on_grid(gas, "collection_efficiency", owner, years, len(sites))
        self._last_given = last_marked(~np.isnan(yearly))
        self.given = np.where(self._last_given < 0, np.nan, np.take_along_axis(yearly, self._last_given, 0))

        # One entry for each reading: its row in the arrays, its site, its tonnes of methane.
        metered = (owner >= 0) & ~np.isnan(gas.num("ch4_recovered_t"))
        self.at = ((gas.num("year")[metered] - years[0]).astype(int), owner[metered])
        self.metered_t = gas.num("ch4_recovered_t")[metered]
        self.dated = gas.num("dated")[metered] == 1

    @cached_property
    def governing(self) -> Array:
        """The reading whose efficiency holds in each year, or −1.

        A reading holds until the next reading or yearly value. The first also holds back to the start of
        collection, unless the site gives an efficiency for those years.
        """
        index = np.full(self.running.shape, -1)
        index[self.at] = np.arange(len(self.metered_t))
        last, first = last_marked(index >= 0), next_marked(index >= 0)
        backwards = (last < 0) & (self._last_given < 0) & ~self.sites.sourced("collection_efficiency").is_own()
        row = np.where(backwards, first, np.where(last >= self._last_given, last, -1))
        return np.where((row >= 0) & self.running, np.take_along_axis(index, row, 0), -1)


@dataclass
class Plan:
    """The efficiency that owes nothing to a meter."""

    if_running: Array
    by_year: Array


def plan(systems: Systems, p: Params, preferred: str) -> Plan:
    """The yearly values, else the site's own, else its questionnaire, else the config's, else the default."""
    sites, tables = p.sites, p.tables
    filipino = (preferred == "philippines") | ((preferred == "") & (sites.text("country") == "PHL"))
    mexico, philippines = questionnaires.mexico(sites, tables), questionnaires.philippines(sites, tables)
    answers = philippines.otherwise(mexico).where(filipino, mexico.otherwise(philippines))
    given = p.given("collection_efficiency")
    known = given.where(given.is_own(), answers.otherwise(given))

    usual = tables.get("collection", "default", "efficiency")
    usual = Sourced(usual.value * np.nan_to_num(sites.num("well_coverage_fraction"), nan=1), usual.origin)
    found = known.otherwise(tables.get("collection", "philippines", "while_open").where(filipino, usual))
    has_system = ~np.isnan(sites.num("collection_start_year"))
    p.record("collection_efficiency", found.where(has_system, Sourced(0.0, "no collection system")))

    efficiency = np.where(np.isnan(systems.given), found.value, systems.given)
    if (by_default := filipino & np.isnan(known.value)).any():
        closed = by_default & np.isnan(systems.given) & (systems.years[:, None] > sites.num("close_year"))
        efficiency[closed] = tables.get("collection", "philippines", "after_closure").value
    return Plan(efficiency, efficiency * systems.running)


def with_meters(planned: Array, generated_t: Array, systems: Systems, highest: float, meter_error: Any = 1.0) -> Array:
    """The planned efficiency, replaced by metered ÷ generated wherever a reading governs."""
    if not len(systems.metered_t):
        return planned
    metered_t = systems.metered_t * meter_error
    implied = np.minimum(ratio(metered_t, generated_t[systems.at], highest), highest) * (metered_t > 0)
    return np.where(systems.governing >= 0, implied[systems.governing], planned)


def through_meters(generated_t: Array, efficiency: Array, systems: Systems) -> tuple[Array, Array]:
    """HH-8: (factor, extra) such that factor × the curve + extra is metered ÷ efficiency in metered years.

    The factor runs straight between readings and level beyond them. A reading in a year for which the
    curve is zero cannot scale it, and stands as the extra of that year alone.
    """
    inferred = ratio(systems.metered_t, efficiency[systems.at])
    modelled = generated_t[systems.at]
    factor, extra = np.full(generated_t.shape, np.nan), np.zeros(generated_t.shape)
    factor[systems.at] = np.where(inferred > 0, ratio(inferred, modelled, np.nan), np.nan)
    extra[systems.at] = np.where(modelled > 0, 0, inferred)
    return np.nan_to_num(interpolate(factor)[0], nan=1), extra
