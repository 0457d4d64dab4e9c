"""Whether each year's recovered gas is flared or used for energy. Arrays have axes (year, site)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, positions, ratio
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.balance import Balance

# What decides a year's split. Each is an index into the origins that `GasUse.recorded` gives.
_BY_COLUMN, _NO_PROJECT, _UNDATED, _BY_FLOW, _ALL_USED = range(5)
_ORIGINS = (
    "derived: no energy project is running",
    "derived: none is known to be flared, since a project lacks a date",
    "derived: only the gas beyond ch4_to_projects_t is flared",
    "assumption: an energy project of unknown flow uses all the gas",
)


class GasUse:
    """The split at a block's sites as far as no model has a part in it.

    `rule` says what decides each year, `flared` is the flared share before any limit on the flow (NaN if it is
    unknown), and `project_t` is the methane that the running energy projects can take.
    """

    def __init__(self, block: Block) -> None:
        self._block, self._projects = block, block.projects
        self._owner = positions(self._projects.text("site_id"), block.sites.text("site_id"))
        self.is_covered = np.bincount(self._owner, minlength=len(block.sites)) > 0

        running = self._between("start_year", "end_year")
        self.project_t = self._sum(np.where(running, self._projects.num("ch4_to_project_t"), 0))
        self.rule = self._rule(running)
        given = block.sites.num("flared_fraction")
        self.flared = np.choose(self.rule, [given, 1.0, np.nan, 0.0, 0.0])

    def _between(self, first: str, last: str) -> Array:
        """(year, project)"""
        year = self._block.years[:, None]
        return (year >= self._projects.num(first)) & (year <= self._projects.num(last))

    def _sum(self, values: Array) -> Array:
        """(year, project) → (year, site)"""
        sums = np.zeros((len(self._block.sites), len(values)))
        np.add.at(sums, self._owner, values.T)
        return sums.T

    def _any(self, marked: Array) -> Array:
        return self._sum(marked) > 0

    def _described_by_site(self, running: Array) -> Array:
        """The years that the site's own `flared_fraction` stands for: those of the projects that ran at its date.

        A share of 1 says that those projects were idle. That says nothing of earlier years, nor of a newer project.
        """
        projects, year = self._projects, self._block.years[:, None]
        date, given = projects.num("flared_year"), self._block.sites.sourced("flared_fraction")
        ran_then = (projects.num("start_year") <= date) & (date <= projects.num("end_year"))
        in_use = self._any(running & ran_then)

        is_idle = (year == date) | ((year > date) & (projects.num("start_year") < date))
        all_idle = self._any(running) & ~self._any(running & ~is_idle)
        return given.is_own() & np.where(given.value < 1, in_use, all_idle)

    def _rule(self, running: Array) -> Array:
        given = self._block.sites.sourced("flared_fraction")
        has_project = self._any(running)
        in_order = (
            (~self.is_covered, _BY_COLUMN),
            (~self._any(self._between("earliest_year", "latest_year")), _NO_PROJECT),
            (~has_project, _UNDATED),
            (self._described_by_site(running), _BY_COLUMN),
            (~np.isnan(self.project_t), _BY_FLOW),
            (~given.is_own() & (given.value < 1), _BY_COLUMN),
        )
        return np.select([where for where, _ in in_order], [rule for _, rule in in_order], _ALL_USED)

    def flared_share(self, recovered_t: Array) -> Array:
        """The flared share of the methane that is recovered at the rate of `recovered_t` a year."""
        beyond_projects = 1 - np.minimum(ratio(self.project_t, recovered_t), 1)
        return np.where(self.rule == _BY_FLOW, beyond_projects, self.flared)

    def _origins(self, *origins: Any) -> Array:
        return np.array([np.broadcast_to(np.asarray(each, dtype=object), len(self.is_covered)) for each in origins])

    def recorded(self) -> Iterator[tuple[str, Array, Array, Array, Array]]:
        """For `parameters`: (name, values, origins by kind and site, each value's kind, which values to show)."""
        shown = self._block.systems.running & self.is_covered
        origins = self._origins(self._block.sites.origin("flared_fraction"), *_ORIGINS)
        yield "flared_fraction", np.nan_to_num(self.flared), origins, self.rule, shown

        undated = shown & (self.rule == _UNDATED)
        origins = self._origins("derived: the use is known", "derived: a project lacks a date")
        yield "use_unknown_fraction", undated.astype(float), origins, undated.astype(int), shown & undated.any(axis=0)

        by_flow = shown & (self.rule == _BY_FLOW)
        origins = self._origins("no flow decides the split", "derived: the flows in the projects table")
        values = np.where(by_flow, self.project_t, 0)
        yield "ch4_to_projects_t", values, origins, by_flow.astype(int), shown & by_flow.any(axis=0)


def _flared_share(run: ModelRun, flows: Balance) -> Array:
    """By site, or by year and site where there are projects. NaN is unknown."""
    block = run.block
    if not len(block.projects):
        return block.sites.num("flared_fraction")
    # A project's flow is a rate, so it is set against the rate of a year that was metered only in part.
    rate_t = block.over_parts(flows.ch4_recovered_t).copy()
    if run.use_meters:
        rate_t[block.systems.at] /= block.systems.running_fraction
    return GasUse(block).flared_share(rate_t)


def use_shares(run: ModelRun, flows: Balance) -> tuple[Array, Array]:
    """The shares of each part's recovered methane that are known to be flared, and to be used for energy."""
    block, systems = run.block, run.block.systems
    flared = _flared_share(run, flows)
    for_energy = 1 - flared
    if systems.has_national_recovery:
        stated = systems.held("for_energy_fraction")
        flared = np.where(np.isnan(stated), flared, systems.held("flared_fraction"))
        for_energy = np.where(np.isnan(stated), for_energy, stated)
    return block.for_parts(np.nan_to_num(flared)), block.for_parts(np.nan_to_num(for_energy))


def recorded(block: Block) -> Iterator[tuple[str, Array, Array, Array, Array]]:
    """As `GasUse.recorded`, and nothing for a block without projects."""
    if len(block.projects):
        yield from GasUse(block).recorded()
