"""The Monte Carlo simulation of one shard (IPCC approach 2)."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lfgpipe.analysis import draws as errors
from lfgpipe.columns import BASELINE
from lfgpipe.frame import Array, Settings
from lfgpipe.gas.balance import balance
from lfgpipe.gas.efficiency import with_meters
from lfgpipe.projection.block import Block, Groups, Shard
from lfgpipe.projection.engine import ModelRun
from lfgpipe.projection.measures import Effects, scenarios
from lfgpipe.tables import Tables

PERCENTILES = {"p2_5": 2.5, "p50": 50, "p97_5": 97.5}
QUANTITIES = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t")
# Decay is run at these errors of k alone, and a draw's curve is interpolated between two of them.
NODES = np.linspace(-errors.Z_LIMIT, errors.Z_LIMIT, 33)
BLOCK_SIZE = 128


@dataclass
class Simulated:
    """`sums` maps (scenario, quantity, country, region or None) to a (draw, year) array."""

    sums: dict[tuple[Any, ...], Any] = field(default_factory=lambda: defaultdict(float))
    sites: list[dict[str, Any]] = field(default_factory=list)  # columns, a dict for each block and scenario


def _curves(run: ModelRun, effects: Effects) -> Array:
    """Generation on axes (node, year, site)."""
    speed = errors.spread(run, "k", "shared", run.block.parts.text("climate_zone"))
    return np.array([run.generated_t(effects, speed.factor(z)) for z in NODES])


def _between(curves: Array, z: Array) -> Array:
    position = (z - NODES[0]) / (NODES[1] - NODES[0])
    node = np.minimum(position.astype(int), len(NODES) - 2)
    if (node == node[0]).all():
        low, high = curves[node[0]], curves[node[0] + 1]
    else:
        low, high = (np.take_along_axis(curves, (node + step)[None, None], 0)[0] for step in (0, 1))
    return low + (high - low) * (position - node)


def _simulate_block(
    run: ModelRun, courses: dict[str, Effects], settings: Settings, series: bool, out: Simulated
) -> None:
    block, seed, count = run.block, settings["seed"], settings["draws"]
    shared, own = (errors.shared_normals(seed, count), errors.site_normals(seed, block.sites.text("site_id"), count))
    drawn = errors.draw(run, shared, own)
    growth, drift = errors.growth_sensitivity(run), errors.drift_sensitivity(run)
    curves = {name: _curves(run, e) for name, e in courses.items() if name == BASELINE or e.changes_generation}
    oxidation = {name: run.oxidised_share(effects) for name, effects in courses.items()}
    ceiling = np.maximum(run.plan.by_year, run.highest)
    regions = Groups(block.sites, ("country", "region"))
    sums = np.empty((len(courses), len(QUANTITIES), count, len(block.years), len(regions.labels)))
    emitted = np.empty((len(courses), count, len(block.sites)))
    # A scenario equals the baseline until its first measure, so only the later years are worked out again.
    later = {name: slice(int(np.searchsorted(block.years, e.from_year)), None) for name, e in courses.items()}

    for d in range(count):
        factor = np.maximum(1 + growth * shared["waste_growth"][d], 0) * drawn.generation[d]
        baseline = _between(curves[BASELINE], drawn.k[d]) * factor
        efficiency = run.plan.by_year * drawn.efficiency[d]
        if run.use_meters and len(block.systems.metered_t):
            meter_error = drawn.meter[d][block.systems.at[1]]
            efficiency = with_meters(efficiency, baseline, block.systems, run.highest, meter_error)
            efficiency *= np.maximum(1 + drift * shared["efficiency_drift"][d], 0)
        np.minimum(efficiency, ceiling, out=efficiency)
        for s, (name, effects) in enumerate(courses.items()):
            rows = later[name]
            generated, collected = baseline[rows], efficiency[rows]
            if effects.changes_generation:
                generated = _between(curves[name][:, rows], drawn.k[d]) * factor[rows]
            if np.ndim(effects.least_efficiency):
                least = effects.least_efficiency[rows]
                collected = np.maximum(
                    collected, np.minimum(least * drawn.efficiency[d], np.maximum(least, run.highest))
                )
            oxidised = oxidation[name] if oxidation[name].ndim == 1 else oxidation[name][rows]
            flows = balance(generated, collected, np.minimum(oxidised * drawn.oxidation[d], 1), run.destruction)
            sums[s, :, d, : rows.start] = sums[0, :, d, : rows.start]
            for q, quantity in enumerate(QUANTITIES):
                sums[s, q, d, rows] = regions.sum(getattr(flows, quantity))
            offset = block.report_row - rows.start
            emitted[s, d] = flows.ch4_emitted_t[offset] if offset >= 0 else emitted[0, d]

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


def simulate(shard: Shard, model: Settings, settings: Settings, tables: Tables) -> Simulated:
    out = Simulated()
    is_headline = model["label"] == settings["headline"]
    for block in shard.blocks(settings, BLOCK_SIZE * 1000 // max(settings["draws"], 1000)):
        courses = {name: effects for name, effects, for_all in scenarios(block, settings) if for_all or is_headline}
        run = ModelRun(block, model, tables, settings["recovery"])
        _simulate_block(run, courses, settings, shard.facts["regional_series"], out)
    return out
