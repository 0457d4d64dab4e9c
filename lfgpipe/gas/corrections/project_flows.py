"""Holding a model to the projects: recovery is not less than the gas that they take. Arrays have axes (year, site)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, positions, ratio
from lfgpipe.core.origins import derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.gas.axes import Axes
from lfgpipe.gas.efficiency import Efficiency
from lfgpipe.gas.record import InYears, Periods
from lfgpipe.gas.solve import PROJECTS, Adjustment, Correction
from lfgpipe.gas.systems import Systems

_FROM_FLOWS = derived("the projects' flow ÷ generation, up to the highest efficiency")


def _flows_t(projects: Frame, systems: Systems, fading_yr: float) -> tuple[Array, Array]:
    """The projects' flow (t CH4/yr), and its weight, which falls from 1 to 0 with the years from the flows' dates."""
    owner, year = positions(projects.text("site_id"), systems.sites.text("site_id")), systems.years[:, None]
    first, last = projects.num("flow_start_year"), projects.num("flow_end_year")
    nearness = np.clip(1 - abs(year - projects.num("flow_year")) / fading_yr, 0, 1)

    def by_site(running: Array, weight: Any) -> Array:
        sums = np.zeros((len(systems.sites), len(year)))
        np.add.at(sums, owner, (running * weight * projects.num("ch4_flow_t")).T)
        return sums.T

    # A project that ends in a year may give way to one that starts in it, so those two flows are not added.
    in_year = (year >= first) & (year <= last)
    seasons = [in_year & (year > first), in_year & (year < last), in_year & ((year == first) == (year == last))]
    flows_t, near_t = (np.array([by_site(running, weight) for running in seasons]) for weight in (1, nearness))
    busiest = flows_t.argmax(axis=0)
    flow_t = np.choose(busiest, flows_t) * systems.running
    return flow_t, ratio(np.choose(busiest, near_t), flow_t)


def _within_readings(projects: Frame, systems: Systems, flow_t: Array) -> Frame:
    """The projects, with their flows scaled down to any lower reading of the very year that a flow describes."""
    confirmed = np.ones(flow_t.shape)
    confirmed[systems.at] = ratio(systems.rate_t, flow_t[systems.at], 1).clip(max=1)
    owner = positions(projects.text("site_id"), systems.sites.text("site_id"))
    is_own_year = systems.years[:, None] == projects.num("flow_year")
    factor = np.where(is_own_year, confirmed[:, owner], 1).min(axis=0)
    return projects.replace(ch4_flow_t=projects.num("ch4_flow_t") * factor)


class ProjectFlows(Correction):
    """Raises the efficiency until the site recovers its projects' flow, in the years without a reading.

    Where the highest efficiency cannot supply the flow, generation is raised as for a meter in the year that the flow
    is for, by less in the years around it, and not at all in distant years.

    Args:
        projects: The block's table of projects.
        planned: The efficiency before any correction, with the gas systems.
        modelled_t: Each site's generation by the model, in t CH4/yr.
        before: The central adjustment after the earlier corrections.
        tables: The run's assumptions.

    Attributes:
        stated_t: The projects' flow as it was given, in t CH4/yr.
        flow_t: The same, after a lower reading of the flow's own year.
        floor_t: The least recovery in the central calculation, after the limit on the efficiency.
        added_t: The generation that the central calculation adds.
        is_lifted: Where the flow raises the recovery.
    """

    cause = PROJECTS

    def __init__(
        self, projects: Frame, planned: Efficiency, modelled_t: Array, before: Adjustment, tables: ParameterTables
    ) -> None:
        systems, self._highest = planned.systems, planned.highest
        fading_yr = tables.assumption("project_flow_fading_years").value
        projects = projects.take(projects.num("ch4_flow_t") > 0)
        self.stated_t, _ = _flows_t(projects, systems, fading_yr)
        self.flow_t, self._weight = _flows_t(_within_readings(projects, systems, self.stated_t), systems, fading_yr)
        self._unmetered_t = self.flow_t.copy()
        self._unmetered_t[systems.at] = 0
        self.changes = self._unmetered_t > 0
        generated_t = before.generated_t(modelled_t)
        self.added_t, self.floor_t = self._supply(self._unmetered_t, self._weight, generated_t, before.efficiency)
        self.is_lifted = self.floor_t > generated_t * before.efficiency * (1 + 1e-12)

    def _supply(self, flow_t: Array, weight: Array, generated_t: Array, efficiency: Array) -> tuple[Array, Array]:
        """The generation to add, and the part of the flow that the site can then supply."""
        highest = np.maximum(efficiency, self._highest)
        added_t = weight * np.maximum(flow_t / highest - generated_t, 0)
        return added_t, np.minimum(flow_t, highest * (generated_t + added_t))

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        generated_t, flow_t = so_far.generated_t(modelled_t), axes.of_sites(self._unmetered_t)
        added_t, floor_t = self._supply(flow_t, axes.of_sites(self._weight), generated_t, so_far.efficiency)
        scale, extra_t = so_far.scale, so_far.extra_t
        if added_t.any():
            scale = (1 if scale is None else scale) + ratio(added_t, modelled_t)
            if (without_model_t := added_t * (modelled_t == 0)).any():
                extra_t = without_model_t if extra_t is None else extra_t + without_model_t
        efficiency = np.maximum(so_far.efficiency, ratio(floor_t, generated_t + added_t))
        return so_far._replace(efficiency=efficiency, scale=scale, extra_t=extra_t, least_recovered_t=floor_t)

    def record(self, result: Adjustment) -> Iterator[InYears | Periods]:
        yield Periods("collection_efficiency", result.efficiency, _FROM_FLOWS, self.is_lifted)
        shown = self.is_lifted.any(axis=0) & (self.flow_t.cumsum(axis=0) > 0)
        origin = derived("the flows in the projects table, up to the reading of their year")
        yield Periods("ch4_project_flow_t", self.flow_t, origin, shown)
        at = np.nonzero(self.added_t.T)[::-1]
        origin = derived("the generation that the projects' flow adds")
        yield InYears("ch4_added_for_projects_t", at, self.added_t[at], origin)
