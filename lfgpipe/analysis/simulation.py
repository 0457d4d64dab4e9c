"""The Monte Carlo simulation of one shard (IPCC approach 2)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lfgpipe.analysis.draws import Errors, Term, drift_sensitivity, growth_sensitivity
from lfgpipe.analysis.spread import NODES, shared_normals, site_normals
from lfgpipe.base.columns import BASELINE
from lfgpipe.base.frame import Array
from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import SimulationSettings
from lfgpipe.gas.balance import Balance, balance
from lfgpipe.gas.meters import Adjustment
from lfgpipe.projection.block import Block, Groups, Shard
from lfgpipe.projection.engine import ModelRun
from lfgpipe.projection.measures import Effects, scenarios

PERCENTILES = {"p2_5": 2.5, "p50": 50, "p97_5": 97.5}
QUANTITIES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t")
BLOCK_SIZE = 128


@dataclass
class Simulated:
    """`sums` maps (scenario, quantity, country, region or None) to a (draw, year) array."""

    sums: dict[tuple[Any, ...], Any] = field(default_factory=lambda: defaultdict(float))
    sites: list[dict[str, Any]] = field(default_factory=list)  # columns, a dict for each block and scenario


def _between(curves: Array, z: Array) -> Array:
    """Decay is run at the nodes of k's error alone, and a draw's curve is interpolated between two of them."""
    position = (z - NODES[0]) / (NODES[1] - NODES[0])
    node = np.minimum(position.astype(int), len(NODES) - 2)
    if (node == node[0]).all():
        low, high = curves[node[0]], curves[node[0] + 1]
    else:
        low, high = (np.take_along_axis(curves, (node + step)[None, None], 0)[0] for step in (0, 1))
    return low + (high - low) * (position - node)


class _Course:
    """What the baseline or a scenario is in every draw. Arrays have axes (year, part), from its first measure on.

    A scenario equals the baseline until then, so only the later years are worked out again.
    """

    def __init__(self, run: ModelRun, errors: Errors, effects: Effects, is_baseline: bool) -> None:
        self.rows = slice(int(np.searchsorted(run.block.years, effects.from_year)), None)
        self.terms = errors.terms(effects) if is_baseline or effects.changes_generation else []
        central = run.part_balance(effects)
        oxidised = run.oxidised_share(effects, central.ch4_generated_t - central.ch4_recovered_t)
        self.oxidised = oxidised if oxidised.ndim == 1 else oxidised[self.rows]
        # Where a measure collects more than the baseline does, it has an efficiency with errors of its own.
        least = np.broadcast_to(effects.least_efficiency, run.waste_t.shape)
        self.improved = (least > run.block.for_parts(run.adjustment.efficiency))[self.rows]
        self.least = least[self.rows]
        self.least_error = errors.efficiency(least) if self.improved.any() else None
        self.ceiling = errors.ceiling(self.least)


class _Draws:
    """The balance of one block in any draw."""

    def __init__(self, run: ModelRun, errors: Errors, courses: dict[str, Effects]) -> None:
        self.run, self.errors = run, errors
        self.courses = [_Course(run, errors, effects, name == BASELINE) for name, effects in courses.items()]
        self.growth = growth_sensitivity(run)
        self.efficiency_error = errors.efficiency(run.planned.by_year)
        self.ceiling = errors.ceiling(run.planned.by_year)
        self.destruction = run.block.for_parts(run.destruction)
        if run.use_meters:
            self.drift = drift_sensitivity(run)

    def _modelled_t(self, terms: list[Term], draw: int, rows: slice) -> Array:
        total: Any = sum(_between(term.curves[:, rows], self.errors.k[draw]) * term.factor[draw] for term in terms)
        return total * np.maximum(1 + self.growth[rows] * self.errors.shared["waste_growth"][draw], 0)

    def _adjustment(self, modelled_t: Array, draw: int) -> Adjustment:
        run, errors = self.run, self.errors
        planned = np.minimum(run.planned.by_year * self.efficiency_error[draw], self.ceiling)
        if not run.use_meters:
            return Adjustment(None, None, planned)
        site = run.block.systems.at[1]
        meter_error, efficiency_error = errors.meter[draw, site], 1 / errors.inferred[draw, site]
        scale, extra_t, held = run.meters.adjust(
            run.block.over_parts(modelled_t), planned, meter_error, efficiency_error
        )
        # It may fall no further than it can rise, or the drift would be a bias at the best systems.
        room = np.minimum(errors.ceiling(held) - held, held)
        drift = np.clip(held * self.drift * errors.shared["efficiency_drift"][draw], -room, room)
        return Adjustment(scale, extra_t, held + drift)

    def balances(self, draw: int) -> Iterator[tuple[slice, Balance]]:
        """For each course, the rows of the timeline that it works out, and its balance in them."""
        run = self.run
        modelled_t = self._modelled_t(self.courses[0].terms, draw, slice(None))
        adjustment = self._adjustment(modelled_t, draw)
        baseline_t, efficiency = run.adjusted(modelled_t, adjustment), run.block.for_parts(adjustment.efficiency)
        for course in self.courses:
            rows = course.rows
            generated_t, collected = baseline_t[rows], efficiency[rows]
            if course.terms and course is not self.courses[0]:
                generated_t = run.adjusted(self._modelled_t(course.terms, draw, rows), adjustment, rows)
            if course.least_error is not None:
                by_measure = np.minimum(course.least * course.least_error[draw], course.ceiling)
                collected = np.where(course.improved, by_measure, collected)
            oxidised = np.minimum(course.oxidised * self.errors.oxidation[draw], 1)
            yield rows, balance(generated_t, collected, oxidised, self.destruction)


def _simulate_block(
    run: ModelRun, courses: dict[str, Effects], settings: SimulationSettings, series: bool, out: Simulated
) -> None:
    block, seed, count = run.block, settings.seed, settings.draws
    own = site_normals(seed, block.sites.text("site_id"), count)
    draws = _Draws(run, Errors(run, shared_normals(seed, count), own), courses)
    regions = Groups(block.parts, ("country", "region"))
    sums = np.empty((len(courses), len(QUANTITIES), count, len(block.years), len(regions.labels)))
    emitted = np.empty((len(courses), count, len(block.sites)))

    for d in range(count):
        for s, (rows, flows) in enumerate(draws.balances(d)):
            sums[s, :, d, : rows.start] = sums[0, :, d, : rows.start]
            for q, quantity in enumerate(QUANTITIES):
                sums[s, q, d, rows] = regions.sum(getattr(flows, quantity))
            offset = block.report_row - rows.start
            emitted[s, d] = block.over_parts(flows.ch4_emitted_t[offset]) if offset >= 0 else emitted[0, d]

    shown = block.window if series else slice(block.report_row, block.report_row + 1)
    for s, name in enumerate(courses):
        for g, (country, region) in enumerate(regions.labels):
            for q, quantity in enumerate(QUANTITIES):
                out.sums[name, quantity, country, None] += sums[s, q, :, block.window, g]
            out.sums[name, QUANTITIES[-1], country, region] += sums[s, -1, :, shown, g]
        out.sites.append(_site_columns(block, run.label, name, emitted[s], own))


def _site_columns(block: Block, label: str, scenario: str, emitted: Array, own: dict[str, Array]) -> dict[str, Any]:
    """Each site's range in the report year, and the variance that each of its own errors adds to the total."""
    centred = emitted - emitted.mean(axis=0)
    variances = {f"variance_{kind}": ((centred * z).mean(axis=0) / z.var(axis=0)) ** 2 for kind, z in own.items()}
    ranges = dict(zip(PERCENTILES, np.percentile(emitted, list(PERCENTILES.values()), axis=0), strict=True))
    place = {name: block.sites.text(name) for name in ("site_id", "country")}
    return {"scenario": scenario, "model": label} | place | ranges | variances


def simulate(shard: Shard, model: ModelChoice, settings: SimulationSettings) -> Simulated:
    out = Simulated()
    is_headline = model.label == settings.headline
    for block in shard.blocks(settings, BLOCK_SIZE * 1000 // max(settings.draws, 1000)):
        courses = {name: effects for name, effects, for_all in scenarios(block, settings) if for_all or is_headline}
        run = ModelRun(block, model, settings)
        _simulate_block(run, courses, settings, shard.facts.regional_series, out)
    return out
