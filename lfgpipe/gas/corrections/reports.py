"""Holding a model to the emissions that sites reported, and joining the two over time.

The methods are the overlap and the interpolation of the 2006 IPCC Guidelines, volume 1, chapter 5. Methane is in
tonnes a year, on axes (year, site).
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, interpolate, ratio
from lfgpipe.core.origins import Origin, OriginKind
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.oxidation import Oxidation
from lfgpipe.gas.record import InYears
from lfgpipe.gas.solve import REPORTS, Adjustment, Correction, Solution

_FROM_REPORTS = Origin.of(OriginKind.REPORT, "reported emissions")


class SpliceRules(NamedTuple):
    """Our assumptions of the same names."""

    highest_overlap_ratio: float
    low_report_fraction: float
    lowest_report_fraction: float
    report_fading_years: float

    @classmethod
    def of(cls, tables: ParameterTables) -> "SpliceRules":
        return cls(*(tables.assumption(name).value for name in cls._fields))


def _last_row(marked: Array) -> Array:
    return np.asarray(len(marked) - 1 - marked[::-1].argmax(axis=0))


def _credible(reported_t: Array, emitted_t: Array, rules: SpliceRules) -> Array:
    """The mask of reports that may scale the years after them. Only years in which the model emits have any.

    A report that is low against the model must not be a sudden drop from the report before it. One that is next to
    nothing must also follow a credible report, as in a gradual decline.
    """
    credible, overlaps = np.zeros(reported_t.shape, dtype=bool), ~np.isnan(reported_t) & (emitted_t > 0)
    previous_t, follows_credible = np.zeros(reported_t.shape[1]), np.zeros(reported_t.shape[1], dtype=bool)
    for row in np.flatnonzero(overlaps.any(axis=1)):
        own_t, model_t = reported_t[row], emitted_t[row]
        is_positive = overlaps[row] & (own_t > 0)
        is_gradual = is_positive & (own_t >= rules.low_report_fraction * previous_t)
        is_gradual &= follows_credible | (own_t >= rules.lowest_report_fraction * model_t)
        credible[row] = is_gradual | (overlaps[row] & (own_t >= rules.low_report_fraction * model_t))
        previous_t = np.where(is_positive, own_t, previous_t)
        follows_credible = np.where(is_positive, credible[row], follows_credible)
    return credible


def doubtful_ends(reported_t: Array, emitted_t: Array, rules: SpliceRules) -> Array:
    """The mask of first and last reports that are too low to scale the years beyond them."""

    def last(reported_t: Array, emitted_t: Array) -> Array:
        overlaps = ~np.isnan(reported_t) & (emitted_t > 0)
        is_last = np.arange(len(overlaps))[:, None] == _last_row(overlaps)
        return np.asarray(overlaps & is_last & ~_credible(reported_t, emitted_t, rules))

    return np.asarray(last(reported_t, emitted_t) | last(reported_t[::-1], emitted_t[::-1])[::-1])


def _by_overlap(row: Array, reported_t: Array, emitted_t: Array, generated_t: Array, highest: float) -> Array:
    """The model's emission in every year, times the ratio of report to model in each site's `row`."""
    own_t, model_t, gas_t = (np.take_along_axis(each, row[None], 0) for each in (reported_t, emitted_t, generated_t))
    factor = ratio(own_t, model_t, 1)
    # What escapes only because no gas system ran yet is not what the report is of, and stays as modelled.
    comparable_t = np.minimum(emitted_t, generated_t * ratio(model_t, gas_t))
    # A model that gives next to nothing in that year may grow manifold, and the report need not.
    excess_t = np.maximum(factor - highest, 0) * np.minimum(comparable_t, model_t)
    return np.asarray(emitted_t + (np.minimum(factor, highest) - 1) * comparable_t + excess_t)


def _after_last(reported_t: Array, emitted_t: Array, generated_t: Array, fades: Any, rules: SpliceRules) -> Array:
    """The emission in the years after each site's last report.

    The overlap is the last credible report alone. A mean over several would make a step, and where a meter moves the
    model's emission from year to year, their ratios are not comparable. With no credible report the model stands.
    Where the model has no gas in any reported year, the last report is added to it, and dwindles if it `fades`.
    """
    is_known = ~np.isnan(reported_t)
    overlaps = is_known & (emitted_t > 0)
    credible = _credible(reported_t, emitted_t, rules)
    by_overlap_t = _by_overlap(_last_row(credible), reported_t, emitted_t, generated_t, rules.highest_overlap_ratio)

    last_row = _last_row(is_known)
    years_after = np.arange(len(is_known))[:, None] - last_row
    left = np.where(fades, np.clip(1 - years_after / rules.report_fading_years, 0, 1), 1)
    held_t = emitted_t + np.take_along_axis(reported_t, last_row[None], 0) * left
    return np.select([credible.any(axis=0), overlaps.any(axis=0)], [by_overlap_t, emitted_t], held_t)


def spliced_t(reported_t: Array, emitted_t: Array, generated_t: Array, has_stopped: Array, rules: SpliceRules) -> Array:
    """The emission in every year, for sites that each have a report in some. `reported_t` is NaN in the others.

    `emitted_t` and `generated_t` are the base model's. `has_stopped` marks the sites that no longer report.
    """
    between_t, years_beyond = interpolate(reported_t)
    after_t = _after_last(reported_t, emitted_t, generated_t, has_stopped, rules)
    before_t = _after_last(reported_t[::-1], emitted_t[::-1], generated_t[::-1], True, rules)[::-1]
    joined_t = np.select([years_beyond < 0, years_beyond > 0], [before_t, after_t], between_t)
    return np.maximum(joined_t, 0)


class Reports(Correction):
    """Makes each site that reports emit its reports, joined to the model. Recovery stays, and generation follows.

    Args:
        reported_t: Each site's reports, and NaN in its other years.
        has_stopped: The sites that no longer report.
        base: The central solution without the reports.
        oxidation: The oxidation of that solution.
        tables: The run's assumptions.
    """

    cause = REPORTS

    def __init__(
        self, reported_t: Array, has_stopped: Array, base: Solution, oxidation: Oxidation, tables: ParameterTables
    ) -> None:
        self._reported_t, self._longest_drift_yr = reported_t, tables.assumption("longest_drift_years").value
        self._is_reporter = reporters = ~np.isnan(reported_t).all(axis=0)
        self.changes = self.fixes_emission = np.broadcast_to(reporters, reported_t.shape)
        flows, axes = base.sites, base.axes
        own_t, model_t, gas_t = (
            each[:, reporters] for each in (reported_t, flows.ch4_emitted_t, flows.ch4_generated_t)
        )
        self._emitted_t = flows.ch4_emitted_t.copy()
        self._emitted_t[:, reporters] = spliced_t(own_t, model_t, gas_t, has_stopped[reporters], SpliceRules.of(tables))

        # The oxidation of the base stays, also where it goes by the flux, so that the report can be solved for.
        self._at_cover_t = np.where(reporters, flows.ch4_generated_t - flows.ch4_recovered_t, np.nan)
        whole_t = axes.for_parts(flows.ch4_generated_t)
        weight = np.where(whole_t > 0, ratio(base.parts.ch4_generated_t, whole_t), axes.part_share())
        self._oxidised = axes.over_parts(oxidation.share(base.flux_class, axes) * weight) * reporters

    @cached_property
    def _years_from_last_report(self) -> Array:
        years = np.arange(len(self._reported_t))[:, None] - _last_row(~np.isnan(self._reported_t))
        return np.asarray(np.clip(years, -self._longest_drift_yr, self._longest_drift_yr) * self._is_reporter)

    def error_terms(self) -> Sequence[ErrorTerm]:
        return (
            ErrorTerm("report", "site", self.changes),
            ErrorTerm("report", "shared", self.changes),
            ErrorTerm("report_drift", "shared", self._years_from_last_report != 0, "drift"),
        )

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        emitted_t = axes.of_sites(self._emitted_t)
        if errors := axes.errors(self):
            own, shared, drift = errors
            emitted_t = emitted_t * (own * shared) * (1 + axes.of_sites(self._years_from_last_report) * drift).clip(0)
        recovered_t = so_far.generated_t(modelled_t) * so_far.efficiency
        # Where less is emitted than would pass through the flares unburnt, more is destroyed.
        unburnt_t = np.minimum(recovered_t * (1 - so_far.destruction), emitted_t)
        generated_t = recovered_t + (emitted_t - unburnt_t) / (1 - axes.of_sites(self._oxidised))
        is_reporter = axes.of_sites(self._is_reporter)

        def at_reporters(new: Array, old: Any, neutral: float = 0) -> Array:
            return new if np.all(is_reporter) else np.where(is_reporter, new, neutral if old is None else old)

        destruction = np.where(recovered_t > 0, 1 - ratio(unburnt_t, recovered_t), so_far.destruction)
        return so_far._replace(
            efficiency=at_reporters(ratio(recovered_t, generated_t), so_far.efficiency),
            destruction=at_reporters(destruction, so_far.destruction),
            scale=at_reporters(ratio(generated_t, modelled_t, 1), so_far.scale, 1),
            extra_t=at_reporters(np.where(modelled_t > 0, 0, generated_t), so_far.extra_t),
            at_cover_t=axes.of_sites(self._at_cover_t),
        )

    def record(self, result: Adjustment) -> Iterator[InYears]:
        at = np.nonzero(~np.isnan(self._reported_t.T))[::-1]
        yield InYears("ch4_reported_t", at, self._reported_t[at], _FROM_REPORTS)
