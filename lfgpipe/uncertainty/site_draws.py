"""The methane balance of one site in every draw.

Sites are taken one at a time, on axes (year, draw). Such arrays fit the processor's cache, and each site skips what
it does not need: the years before its first gas, collection before it starts, and meters if it has none.
`rows` is always a slice of the block's timeline.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import BASELINE
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import Effects
from lfgpipe.engine.splicing import Splice
from lfgpipe.gas import reports
from lfgpipe.gas.balance import balance
from lfgpipe.gas.meters import Adjustment
from lfgpipe.sites.waste_history import spread_lives
from lfgpipe.uncertainty.distributions import Z_LIMIT, Interpolation, quantiles
from lfgpipe.uncertainty.model_errors import (
    DATE_NODES,
    Errors,
    Term,
    date_factors,
    drift_sensitivity,
    growth_sensitivity,
    report_drift,
)


class DrawnFlows(NamedTuple):
    """One part of a site under one scenario, in some years. In t CH4/yr, on axes (year, draw)."""

    scenario: str
    first_year: int
    generated_t: Array
    recovered_t: Array | None  # None if nothing is collected
    emitted_t: Array


@dataclass
class _Scenario:
    """What the draws need of the baseline or a scenario. Arrays have axes (year, part) unless noted."""

    name: str
    first_row: int  # it equals the baseline until then
    terms: list[Term]  # empty if its generation is the baseline's
    oxidised: Array  # the share of uncollected gas; by part alone if it is the same in every year
    by_measure: Array  # the efficiency that a measure sets, where that is above the baseline's; elsewhere 0
    by_measure_error: Array | None  # (draw, part)

    @classmethod
    def of(cls, name: str, effects: Effects, run: ModelRun, errors: Errors) -> "_Scenario":
        central = run.part_balance(effects)
        least = np.broadcast_to(effects.least_efficiency, run.waste_t.shape)
        improved = least > run.block.for_parts(run.adjustment.efficiency)
        return cls(
            name,
            first_row=int(np.searchsorted(run.block.years, effects.from_year)),
            terms=errors.terms(effects) if name == BASELINE or effects.changes_generation else [],
            oxidised=run.oxidised_share(effects, central.ch4_generated_t - central.ch4_recovered_t),
            by_measure=least * improved,
            by_measure_error=errors.efficiency(least) if improved.any() else None,
        )


def _first_row(marked: Array) -> Array:
    """For each column of a (year, site) mask, its first marked row, or the number of rows."""
    return np.where(marked.any(axis=0), marked.argmax(axis=0), len(marked))


def _in_rows(values: Array, rows: slice) -> Array:
    """Some rows of an array that ends with them."""
    return values[len(values) - (rows.stop - rows.start) :]


def _column(by_draw: Array, index: int) -> Array:
    """One column of a (draw, site or part) array, laid out so that arithmetic on it is fast."""
    return np.ascontiguousarray(by_draw[:, index])


def _outer(by_year: Array, by_draw: Array) -> Array:
    """Their product on axes (year, draw). It is faster than broadcasting."""
    return np.asarray(np.einsum("y,d->yd", by_year, by_draw))


class BlockDraws:
    """One model on one block, ready to give the flows of any of its sites."""

    def __init__(self, run: ModelRun, errors: Errors, scenarios: dict[str, Effects]) -> None:
        self.run, self.block, self.errors = run, run.block, errors
        self.baseline, *self.others = (_Scenario.of(name, each, run, errors) for name, each in scenarios.items())
        self._growth = growth_sensitivity(run)
        self._by_date, self._life_is_spread = date_factors(run), spread_lives.is_spread(run.block.parts)
        self._drift = drift_sensitivity(run) if run.use_meters else np.zeros(0)
        self._efficiency_error = errors.efficiency(run.planned.by_year)
        self._destruction = np.broadcast_to(run.destruction, len(run.block.sites))
        self._by_shared_k = Interpolation(errors.shared["k"])
        self._first_part = np.searchsorted(run.block.part_owner, np.arange(len(run.block.sites) + 1))
        self._find_rows()

    def _find_rows(self) -> None:
        """For each site, the rows in which it starts to matter and to collect, and the end of its rows."""
        run, block = self.run, self.block
        is_read = np.zeros(run.planned.by_year.shape, dtype=bool)
        is_read[block.systems.at] = run.use_meters
        self._has_readings = np.asarray(is_read.any(axis=0))
        # A reading outside the years of the results still bears on them.
        first_reading = _first_row(is_read)
        self._stop = np.maximum(block.window.stop, len(is_read) - _first_row(is_read[::-1]))

        terms = [term for scenario in (self.baseline, *self.others) for term in scenario.terms]
        has_gas = np.logical_or.reduce([term.curves.any(axis=0) for term in terms])
        has_gas = block.over_parts(has_gas, np.logical_or)
        first_gas = _first_row(has_gas | (run.splice.emitted_t > 0) if run.splice else has_gas)
        self._start = np.minimum(np.maximum(first_gas, block.window.start), first_reading)

        first_collection = _first_row(run.is_metered | (run.planned.by_year > 0))
        if run.model.meters == "infer":  # a reading then scales the years before collection too
            first_collection[self._has_readings] = 0
        first_collection[~np.isnan(run.generation_factor)] = 0
        if run.splice:
            first_collection[run.splice.reports] = 0
        self._collection_start = np.clip(first_collection, self._start, self._stop)

    def _modelled_t(self, scenario: _Scenario, part: int, rows: slice) -> Array:
        """A part's generation before any meter.

        Decay was run at the nodes of k's error alone. A draw's curve is interpolated between two of them.
        """
        errors = self.errors
        by_k = Interpolation(errors.k[:, part], runs=1) if errors.has_own_k[part] else self._by_shared_k
        by_term = (by_k.apply(term.curves[:, rows, part], _column(term.factor, part)) for term in scenario.terms)
        modelled_t: Array = next(by_term)
        for term_t in by_term:
            modelled_t += term_t
        if self._growth[rows, part].any():
            modelled_t *= self._growth_factor(self._growth[rows, part])
        if self._by_date is not None and self._life_is_spread[part]:
            node = (self._date_quantile(self.block.part_owner[part]) * DATE_NODES).astype(int)
            modelled_t *= self._by_date[rows, part].take(node, axis=1)
        return modelled_t

    def _date_quantile(self, site: int) -> Array:
        """By draw: how late each of the site's unknown dates lies among its possible years, from 0 to 1."""
        return quantiles(self.errors.own["date"][:, site])

    def _growth_factor(self, sensitivity: Array) -> Array:
        """1 + each year's sensitivity × each draw's error in the growth of waste, and never below 0."""
        error = self.errors.shared["waste_growth"]
        factor = _outer(sensitivity, error)
        factor += 1
        can_be_negative = np.abs(sensitivity).max() * Z_LIMIT > 1
        return np.maximum(factor, 0) if can_be_negative else factor

    def _with_error(self, efficiency: Array, error: Array) -> Array:
        """Efficiencies by year × their error by draw, up to the ceiling."""
        drawn = _outer(efficiency, error)
        return np.minimum(drawn, self.errors.ceiling(efficiency)[:, None], out=drawn)

    def _drifted(self, held: Array, site: int, rows: slice) -> Array:
        """An efficiency that is held from another year's reading drifts away from it."""
        # It may fall no further than it can rise, or the drift would be a bias at the best systems.
        room = self.errors.ceiling(held) - held
        np.minimum(room, held, out=room)
        drift = _outer(self._drift[rows, site], self.errors.shared["efficiency_drift"])
        drift *= held
        np.minimum(drift, room, out=drift)
        np.maximum(drift, np.negative(room, out=room), out=drift)
        drift += held
        return drift

    def _adjustment(self, site: int, rows: slice, modelled_t: Array | None) -> Adjustment:
        """The site's efficiency, and what its meters make of its generation, which is None if it has no meter."""
        run, errors = self.run, self.errors
        planned = self._with_error(run.planned.by_year[rows, site], _column(self._efficiency_error, site))
        if modelled_t is None:
            factor = run.generation_factor[site]
            return Adjustment(None if np.isnan(factor) else np.full((len(planned), 1), factor), None, planned)
        meter_error, efficiency_error = _column(errors.meter, site), 1 / errors.inferred[:, site]
        metered = run.meters.of_site(site, rows).adjust(modelled_t, planned, meter_error, efficiency_error)
        return metered._replace(efficiency=self._drifted(metered.efficiency, site, rows))

    def _draw_start(self, adjustment: Adjustment, site: int, rows: slice) -> None:
        """Undo, in place, the adjustment of the years before the start of collection that each draw takes."""
        chance = self.block.systems.started[rows, site]
        unsure = slice(np.count_nonzero(chance < 1))
        not_started = chance[unsure, None] < self._date_quantile(site)
        np.putmask(adjustment.efficiency[unsure], not_started, 0)
        if adjustment.scale is not None and self.run.model.meters != "infer":
            np.putmask(adjustment.scale[unsure], not_started, 1)

    def _held_to_reports(self, splice: Splice, base: Adjustment, site: int, rows: slice, site_t: Array) -> Adjustment:
        """Recovery stays as it was drawn, and generation follows the drawn error of the reports."""
        generated_t = site_t if base.scale is None else site_t * base.scale
        if base.extra_t is not None:
            generated_t = generated_t + base.extra_t
        emitted_t = _outer(splice.emitted_t[rows, site], _column(self.errors.report, site))
        emitted_t *= report_drift(self.run, splice.is_reported[:, site], self.errors.shared["report_drift"])[rows]
        recovered_t, oxidised = generated_t * base.efficiency, splice.oxidised[rows, site, None]
        return reports.emitting(emitted_t, recovered_t, site_t, oxidised, self._destruction[site])

    def _hold_to_meters(self, modelled_t: Array, adjustment: Adjustment, part: int, rows: slice) -> None:
        """Turn a part's modelled gas into its generation, in place. Both arguments end with `rows`."""
        rows = slice(max(rows.start, rows.stop - len(adjustment.efficiency)), rows.stop)
        generated_t = _in_rows(modelled_t, rows)
        if adjustment.scale is not None:
            generated_t *= _in_rows(adjustment.scale, rows)
        if adjustment.extra_t is not None:
            generated_t += _in_rows(adjustment.extra_t, rows) * self.block.part_share[rows, part, None]

    def _collected_share(self, scenario: _Scenario, part: int, rows: slice, in_baseline: Array) -> Array:
        """The efficiency in the last of `rows`, from the first year in which the part collects."""
        count = rows.stop - rows.start
        in_baseline = in_baseline[max(len(in_baseline) - count, 0) :]
        by_measure = scenario.by_measure[rows, part]
        if scenario.by_measure_error is None or not by_measure.any():
            return in_baseline
        efficiency = np.zeros((count, in_baseline.shape[1]))
        efficiency[count - len(in_baseline) :] = in_baseline
        improved = by_measure > 0
        efficiency[improved] = self._with_error(by_measure[improved], _column(scenario.by_measure_error, part))
        return efficiency

    def _oxidised_share(self, scenario: _Scenario, part: int, rows: slice) -> Array:
        """On axes (year, draw), or by draw alone if it is the same in all the rows."""
        share = scenario.oxidised[part] if scenario.oxidised.ndim == 1 else scenario.oxidised[rows, part, None]
        if np.ndim(share) and (share == share[0]).all():
            share = share[0]
        return np.asarray(np.minimum(share * _column(self.errors.oxidation, part), 1))

    def _balances(
        self, scenario: _Scenario, part: int, rows: slice, generated_t: Array, adjustment: Adjustment
    ) -> Iterator[DrawnFlows]:
        """The years before the part collects, then those from then on. `adjustment` is the baseline's."""
        efficiency = self._collected_share(scenario, part, rows, adjustment.efficiency)
        years, before = self.block.years, len(generated_t) - len(efficiency)
        first_collection = rows.start + before
        if before:
            escaping = 1 - self._oxidised_share(scenario, part, slice(rows.start, first_collection))
            uncollected_t = generated_t[:before]
            yield DrawnFlows(scenario.name, years[rows.start], uncollected_t, None, uncollected_t * escaping)
        if len(efficiency):
            oxidised = self._oxidised_share(scenario, part, slice(first_collection, rows.stop))
            destruction = self._destruction[self.block.part_owner[part]]
            if adjustment.destruction is not None:
                destruction = adjustment.destruction[-len(efficiency) :]
            gas = balance(generated_t[before:], efficiency, oxidised, destruction)
            first_year = years[first_collection]
            yield DrawnFlows(scenario.name, first_year, gas.ch4_generated_t, gas.ch4_recovered_t, gas.ch4_emitted_t)

    def _part_flows(self, part: int, rows: slice, baseline_t: Array, adjustment: Adjustment) -> Iterator[DrawnFlows]:
        """`baseline_t` is the part's modelled gas. A scenario keeps the baseline's adjustment to the meters."""
        self._hold_to_meters(baseline_t, adjustment, part, rows)
        yield from self._balances(self.baseline, part, rows, baseline_t, adjustment)
        for scenario in self.others:
            own_rows = slice(max(scenario.first_row, rows.start), rows.stop)
            if own_rows.start >= own_rows.stop:
                continue
            if scenario.terms:
                generated_t = self._modelled_t(scenario, part, own_rows)
                self._hold_to_meters(generated_t, adjustment, part, own_rows)
            else:
                generated_t = _in_rows(baseline_t, own_rows)
            yield from self._balances(scenario, part, own_rows, generated_t, adjustment)

    def flows(self, site: int) -> Iterator[DrawnFlows]:
        """The site's flows, piece by piece. Years without gas are left out, as are a scenario's before its start."""
        rows = slice(int(self._start[site]), int(self._stop[site]))
        if rows.start >= rows.stop:
            return
        collecting = slice(int(self._collection_start[site]), rows.stop)
        first, *other_parts = range(self._first_part[site], self._first_part[site + 1])
        first_part_t = self._modelled_t(self.baseline, first, rows)

        splice = self.run.splice if self.run.splice and self.run.splice.reports[site] else None
        site_t = _in_rows(first_part_t, collecting)
        if self._has_readings[site] or splice:
            # The other parts are worked out twice, so that memory does not grow with their number.
            site_t = sum((self._modelled_t(self.baseline, part, collecting) for part in other_parts), site_t)
        adjustment = self._adjustment(site, collecting, site_t if self._has_readings[site] else None)
        if self.block.systems.is_spread[site]:
            self._draw_start(adjustment, site, collecting)
        if splice:
            adjustment = self._held_to_reports(splice, adjustment, site, collecting, site_t)

        yield from self._part_flows(first, rows, first_part_t, adjustment)
        for part in other_parts:
            yield from self._part_flows(part, rows, self._modelled_t(self.baseline, part, rows), adjustment)
