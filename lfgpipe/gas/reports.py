"""Holding a model to the emissions that sites reported, and joining the two over time.

The methods are the overlap and the interpolation of the 2006 IPCC Guidelines, volume 1, chapter 5. Methane is in
tonnes a year, on axes (year, site).
"""

from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, interpolate, ratio
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.gas.meters import Adjustment

# A cover that oxidised everything could let no reported tonne through.
HIGHEST_OXIDATION = 0.99


class SpliceRules(NamedTuple):
    """Our assumptions of the same names."""

    highest_overlap_ratio: float
    report_fading_years: float

    @classmethod
    def of(cls, tables: ParameterTables) -> "SpliceRules":
        return cls(*(tables.assumption(name).value for name in cls._fields))


def _last_row(marked: Array) -> Array:
    return np.asarray(len(marked) - 1 - marked[::-1].argmax(axis=0))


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

    The overlap is the last reported year alone. A mean over several would make a step, and where a meter moves the
    model's emission from year to year, their ratios are not comparable. Where the model has no gas in any reported
    year, the last report is added to it, and dwindles to nothing if it `fades`.
    """
    is_known = ~np.isnan(reported_t)
    overlaps = is_known & (emitted_t > 0)
    by_overlap_t = _by_overlap(_last_row(overlaps), reported_t, emitted_t, generated_t, rules.highest_overlap_ratio)

    last_row = _last_row(is_known)
    years_after = np.arange(len(is_known))[:, None] - last_row
    left = np.where(fades, np.clip(1 - years_after / rules.report_fading_years, 0, 1), 1)
    held_t = emitted_t + np.take_along_axis(reported_t, last_row[None], 0) * left
    return np.where(overlaps.any(axis=0), by_overlap_t, held_t)


def spliced_t(reported_t: Array, emitted_t: Array, generated_t: Array, has_stopped: Array, rules: SpliceRules) -> Array:
    """The emission in every year, for sites that each have a report in some. `reported_t` is NaN in the others.

    `emitted_t` and `generated_t` are the base model's. `has_stopped` marks the sites that no longer report.
    """
    between_t, years_beyond = interpolate(reported_t)
    after_t = _after_last(reported_t, emitted_t, generated_t, has_stopped, rules)
    before_t = _after_last(reported_t[::-1], emitted_t[::-1], generated_t[::-1], True, rules)[::-1]
    joined_t = np.select([years_beyond < 0, years_beyond > 0], [before_t, after_t], between_t)
    return np.maximum(joined_t, 0)


def emitting(emitted_t: Array, recovered_t: Array, modelled_t: Array, oxidised: Any, destruction: Any) -> Adjustment:
    """The adjustment of `modelled_t` under which a site emits and recovers the given tonnes.

    Generation is what closes the balance. Where less is emitted than would slip through the flares, more is destroyed.
    The arrays may also be those of one site, on axes (year, draw).
    """
    slip_t = np.minimum(recovered_t * (1 - destruction), emitted_t)
    generated_t = recovered_t + (emitted_t - slip_t) / (1 - oxidised)
    return Adjustment(
        scale=ratio(generated_t, modelled_t, 1),
        extra_t=np.where(modelled_t > 0, 0, generated_t),
        efficiency=ratio(recovered_t, generated_t),
        destruction=np.where(recovered_t > 0, 1 - ratio(slip_t, recovered_t), destruction),
    )
