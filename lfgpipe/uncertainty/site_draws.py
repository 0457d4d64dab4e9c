"""The methane balance of one site in every draw, by the same `solve` as the central calculation.

Sites are taken one at a time, on axes (year, draw), so that the arrays fit the processor's cache. Each site skips the
years before its first gas, and the corrections that do not change it. `rows` is always a slice of the block's timeline.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import BASELINE
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import NO_MEASURES, Effects
from lfgpipe.gas.axes import Uncertain
from lfgpipe.gas.solve import AsInBaseline, GasInputs, Solution, solve
from lfgpipe.uncertainty.drawn_errors import Acting, DrawnErrors
from lfgpipe.uncertainty.generation_errors import DrawnGeneration, GenerationErrors


class DrawnFlows(NamedTuple):
    """One site under one scenario, in some years. In t CH4/yr, on axes (year, draw)."""

    scenario: str
    first_year: int
    generated_t: Array
    recovered_t: Array | None  # None if nothing is collected
    emitted_t: Array


@dataclass
class SiteAxes:
    """Some years of one site. Its parts are in `groups`, within which all their gas inputs agree.

    Site arrays have the axes (year, draw), and part arrays (group, year, draw).
    """

    block: Block
    site: int | None
    rows: slice
    groups: list[Array]
    drawn: dict[int, list[Array]]  # the `id` of each owner of error terms → their values on (draw, site)

    def of_sites(self, values: Any) -> Any:
        if np.ndim(values) == 2:
            return values[self.rows, self.site, None]
        return values[self.site] if np.ndim(values) else values

    def of_parts(self, values: Any) -> Any:
        firsts = [parts[0] for parts in self.groups]
        if np.ndim(values) < 2:
            return values[firsts, None, None] if np.ndim(values) else values
        chosen = values[self.rows, firsts]
        # Values that are the same in every year save arithmetic on the full arrays.
        return (chosen[:1] if (chosen == chosen[0]).all() else chosen).T[..., None]

    def over_parts(self, values: Array) -> Array:
        return np.asarray(values[0] if len(values) == 1 else values.sum(axis=0))

    def for_parts(self, values: Array) -> Array:
        return values

    def part_share(self) -> Array:
        return np.array([self.block.part_share[self.rows, parts].sum(axis=1) for parts in self.groups])[..., None]

    def errors(self, owner: Uncertain) -> Sequence[Any]:
        return [np.ascontiguousarray(values[:, self.site]) for values in self.drawn[id(owner)]]


class _Scenario(NamedTuple):
    name: str
    first_row: int  # it equals the baseline until then
    inputs: GasInputs
    generation: DrawnGeneration | None  # None if its generation is the baseline's


def _first_row(marked: Array) -> Array:
    """For each column of a (year, site) mask, its first marked row, or the number of rows."""
    return np.where(marked.any(axis=0), marked.argmax(axis=0), len(marked))


class BlockDraws:
    """One model on one block, ready to give the flows of any of its sites.

    `acting` holds, for the baseline and each scenario, the errors that were drawn and the sites at which they act.
    """

    def __init__(self, run: ModelRun, errors: DrawnErrors, scenarios: dict[str, Effects]) -> None:
        self._run, self._block, self._errors = run, run.block, errors
        self._drawn: dict[int, list[Array]] = {}
        self.acting: dict[str, list[Acting]] = {}
        fixing = [each for each in run.corrections if np.any(each.fixes_emission)]
        self._draw(*fixing)
        self._still_acting = set(errors.applied)  # where a correction fixes the emission
        self._is_fixed = np.any([run.block.for_parts(each.fixes_emission) for each in fixing], axis=0)
        self._draw(*(each for each in run.corrections if each not in fixing))
        self._generation = GenerationErrors(run, errors)
        self._baseline = self._prepared(BASELINE, NO_MEASURES, run.inputs, run.baseline)
        in_baseline, self._scenarios = errors.applied, []
        for name, effects in scenarios.items():
            errors.applied = dict(in_baseline)
            self._scenarios.append(self._prepared(name, effects, run.inputs_under(effects), run.scenario(effects)))
        self._first_part = np.searchsorted(run.block.part_owner, np.arange(len(run.block.sites) + 1))
        self._is_changed = [np.asarray(each.changes.any(axis=0)) for each in run.corrections]
        self._find_rows()

    def _draw(self, *owners: Uncertain) -> None:
        self._drawn |= {id(owner): [self._errors.of(term) for term in owner.error_terms()] for owner in owners}

    def _prepared(self, name: str, effects: Effects, inputs: GasInputs, central: Solution) -> _Scenario:
        self._draw(inputs.efficiency, inputs.oxidation)
        drawn = self._generation.prepared(effects) if name == BASELINE or effects.changes_generation else None
        self.acting[name] = list(self._acting(central))
        return _Scenario(name, int(np.searchsorted(self._block.years, effects.from_year)), inputs, drawn)

    def _acting(self, central: Solution) -> Iterator[Acting]:
        """Where the emission is fixed, the other errors move only the recovery, if there is any."""
        block, has_gas = self._block, central.parts.ch4_generated_t > 0
        for error, applies in self._errors.applied.items():
            on_emission = applies & has_gas & (~self._is_fixed | (error in self._still_acting))
            on_any = on_emission | (applies & (central.parts.ch4_recovered_t > 0))
            ever = block.over_parts(on_any[block.window].any(axis=0), np.logical_or)
            yield Acting(error, ever, block.over_parts(on_emission[block.report_row], np.logical_or))

    def _find_rows(self) -> None:
        """For each site, its first row, the first that is collected or corrected, and the end of its rows."""
        run, block = self._run, self._block
        evidence, changed = np.zeros(block.waste_t.shape, dtype=bool), run.inputs.efficiency.by_year > 0
        for correction in run.corrections:
            evidence, changed = evidence | correction.evidence, changed | correction.changes
        drawn = [each.generation for each in (self._baseline, *self._scenarios) if each.generation]
        shares = [share for generation in drawn for share in generation.shares]
        has_gas = np.logical_or.reduce([share.curves.any(axis=0) for share in shares])
        has_gas = block.over_parts(has_gas, np.logical_or) | (run.baseline.sites.ch4_generated_t > 0)
        # Evidence from outside the years of the results still bears on them.
        self._start = np.minimum(np.maximum(_first_row(has_gas), block.window.start), _first_row(evidence))
        self._stop = np.maximum(block.window.stop, len(evidence) - _first_row(evidence[::-1]))
        self._first_changed = np.clip(_first_row(changed), self._start, self._stop)

    def _groups(self, site: int) -> list[Array]:
        """The site's parts, grouped by their gas inputs. Memory then does not grow with the number of parts."""
        parts = np.arange(self._first_part[site], self._first_part[site + 1])
        if len(parts) == 1:
            return [parts]
        inputs = (each for scenario in (self._baseline, *self._scenarios) for each in scenario.inputs.by_part)
        values = np.vstack([each[..., parts] for each in inputs if np.ndim(each)])
        groups: dict[bytes, list[int]] = {}
        for part, column in zip(parts, values.T, strict=True):
            groups.setdefault(column.tobytes(), []).append(part)
        return [np.array(members) for members in groups.values()]

    def _modelled_t(self, scenario: _Scenario, groups: list[Array], rows: slice) -> Array:
        """(group, year, draw)"""
        assert scenario.generation is not None
        by_part = partial(self._generation.modelled_t, scenario.generation, rows=rows)
        by_group = [reduce(iadd, map(by_part, parts)) for parts in groups]
        return by_group[0][None] if len(groups) == 1 else np.array(by_group)

    def _flows(self, scenario: _Scenario, solution: Solution) -> DrawnFlows:
        parts, total = solution.parts, solution.axes.over_parts
        recovered_t = total(parts.ch4_recovered_t) if solution.collects else None
        first_year = self._block.years[solution.axes.rows.start]
        return DrawnFlows(
            scenario.name, first_year, total(parts.ch4_generated_t), recovered_t, total(parts.ch4_emitted_t)
        )

    def flows(self, site: int) -> Iterator[DrawnFlows]:
        """The site's flows, piece by piece. Years without gas are left out, as are a scenario's before its start."""
        start, first_changed, stop = (int(rows[site]) for rows in (self._start, self._first_changed, self._stop))
        corrections = [
            each for each, changed in zip(self._run.corrections, self._is_changed, strict=True) if changed[site]
        ]
        groups = self._groups(site)
        # The early years need no correction, and no arithmetic for the collected gas.
        for rows, in_order in ((slice(start, first_changed), []), (slice(first_changed, stop), corrections)):
            if rows.start >= rows.stop:
                continue
            axes = SiteAxes(self._block, site, rows, groups, self._drawn)
            baseline = solve(self._modelled_t(self._baseline, groups, rows), self._baseline.inputs, in_order, axes)
            yield self._flows(self._baseline, baseline)
            for scenario in self._scenarios:
                own = slice(max(scenario.first_row, rows.start), rows.stop)
                if own.start < own.stop:
                    as_before_t = baseline.modelled_t[:, own.start - rows.start :]
                    modelled_t = self._modelled_t(scenario, groups, own) if scenario.generation else as_before_t
                    kept = [AsInBaseline(baseline.adjustment)]
                    yield self._flows(scenario, solve(modelled_t, scenario.inputs, kept, replace(axes, rows=own)))
