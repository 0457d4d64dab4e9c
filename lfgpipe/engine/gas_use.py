"""Whether each year's recovered gas is flared or used for energy. Arrays have axes (year, site)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, positions, ratio
from lfgpipe.core.origins import FROM_SERIES, Origin, OriginKind, assumed, derived
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.record import Periods

# What decides a year's split. The first is the site's column, and `_ORIGINS` names the others.
_BY_COLUMN, _NO_PROJECT, _UNDATED, _BY_FLOW, _ALL_USED = range(5)
_ORIGINS = (
    derived("no energy project is running"),
    derived("none is known to be flared, since a project lacks a date"),
    derived("only the gas beyond ch4_to_projects_t is flared"),
    assumed("an energy project of unknown flow uses all the gas"),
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

    def record(self) -> Iterator[Periods]:
        """The split at the sites that have projects."""
        shown, flared = self._block.systems.running & self.is_covered, np.nan_to_num(self.flared)
        for rule, origin in enumerate((self._block.sites.origin("flared_fraction"), *_ORIGINS)):
            yield Periods("flared_fraction", flared, origin, shown & (self.rule == rule))

        undated = shown & (self.rule == _UNDATED)
        yield Periods("use_unknown_fraction", 0.0, derived("the use is known"), shown & undated.any(axis=0))
        yield Periods("use_unknown_fraction", 1.0, derived("a project lacks a date"), undated)

        by_flow = shown & (self.rule == _BY_FLOW)
        no_flow = Origin.of(OriginKind.DERIVED, "no flow decides the split")
        yield Periods("ch4_to_projects_t", 0.0, no_flow, shown & by_flow.any(axis=0))
        yield Periods("ch4_to_projects_t", self.project_t, derived("the flows in the projects table"), by_flow)


def own_flared_share(block: Block) -> Array:
    """The flared share where a site states it, on (site) or, with projects, on (year, site). NaN elsewhere."""
    given = block.sites.sourced("flared_fraction")
    holds = block.once(GasUse, block).rule == _BY_COLUMN if len(block.projects) else True
    return np.where(given.is_own() & holds, given.value, np.nan)


def _flared_at_sites(run: ModelRun) -> Array:
    block = run.block
    if not len(block.projects):
        return block.sites.num("flared_fraction")
    # A project's flow is a rate, so it is set against the rate of a year that was metered only in part.
    rate_t, at = run.baseline.sites.ch4_recovered_t.copy(), block.systems.at
    rate_t[at] /= np.where(run.is_metered[at], block.systems.running_fraction, 1)
    return block.once(GasUse, block).flared_share(rate_t)


class Uses(NamedTuple):
    """Shares of each site's recovered methane, by the sites' data. The first axis of a pair is flared, then used."""

    known: Array  # a pair
    movable: Array  # a pair: the part of `known` that is derived or from the config, and so gives way to a series
    unknown: Array


def uses_at_sites(run: ModelRun) -> Uses:
    block = run.block
    flared = np.broadcast_to(_flared_at_sites(run), block.waste_t.shape)
    known = np.nan_to_num([flared, 1 - flared])
    movable = known * np.isnan(block.once(own_flared_share, block))
    if len(block.projects):
        movable[1] *= block.once(GasUse, block).rule != _BY_FLOW
    return Uses(known, movable, np.isnan(flared))


def moved_to_energy(movable: Array, shift: Array) -> Array:
    """What a series' `use_shift` moves from flares to energy, in the unit of the pair `movable`."""
    return np.asarray(shift * np.where(shift > 0, movable[0], movable[1]))


def record_of_shift(run: ModelRun) -> Iterator[Periods]:
    """The share of a site's recovery that a series moved from flares to energy. It is negative for the reverse."""
    shift = np.nan_to_num(run.block.national_shares(run.label, "use_shift")[0])
    if shift.any():
        moved = moved_to_energy(uses_at_sites(run).movable, shift)
        yield Periods("moved_to_energy_fraction", moved, FROM_SERIES, run.block.systems.running & moved.any(axis=0))


def use_shares(run: ModelRun) -> tuple[Array, Array]:
    """The shares of each part's recovered methane in the baseline that are known to be flared, and used for energy."""
    known, movable, unknown = uses_at_sites(run)
    # A national series gives the split for the sites that do not.
    *of_unknown, shift = np.nan_to_num(
        run.block.national_shares(run.label, "flared_fraction", "for_energy_fraction", "use_shift")
    )
    moved = moved_to_energy(movable, shift)
    flared, for_energy = known + unknown * of_unknown + np.array([-moved, moved])
    return run.block.for_parts(flared), run.block.for_parts(for_energy)
