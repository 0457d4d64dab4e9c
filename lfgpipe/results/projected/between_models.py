"""Why the emissions of two models differ in the report year, in parts that add up.

Each site's difference is split, and the parts are then added up. Where two factors both differ, each change is weighed
by the mean of the other factor, so that swapping the models only turns the signs.
"""

from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.solve import Balance


class Terms(NamedTuple):
    """One model's baseline in the report year, on the axis (site,)."""

    potential_t: Array  # all the methane that the waste so far will give in the end
    modelled_t: Array  # what the equation releases of it in this year
    escaping: Array  # the share of one more modelled tonne that would be emitted
    uncollected_t: Array
    oxidised: Array  # the share of the uncollected gas
    by_model_t: Array  # the emission without the sites' reports
    emitted_t: Array


def terms(run: ModelRun) -> Terms:
    row = run.block.report_row
    own = Balance(*(tonnes[row] for tonnes in run.before_reports.sites))
    uncollected_t = own.ch4_generated_t - own.ch4_recovered_t
    oxidised = ratio(own.ch4_oxidised_t, uncollected_t)
    # A meter fixes the recovery, so more gas is uncollected gas. Where it fixes generation too, the model has no say.
    at_meter = 0 if run.model.meters == "infer" else 1 - oxidised
    unmetered = ratio(own.ch4_emitted_t, own.ch4_generated_t, np.nan)
    escaping = np.select([run.by_series[row], run.is_metered[row]], [1 - oxidised, at_meter], unmetered)
    modelled_t, emitted_t = run.generation.modelled_t[row].copy(), run.baseline.sites.ch4_emitted_t[row].copy()
    return Terms(
        run.generation.potential_t(row),
        modelled_t,
        escaping,
        uncollected_t,
        oxidised,
        own.ch4_emitted_t.copy(),
        emitted_t,
    )


def _mean(one: Array, other: Array) -> Array:
    """Where one is unknown, the other; 0 where both are."""
    return np.asarray(np.nan_to_num(np.fmin(one, other) + np.fmax(one, other)) / 2)


def _parts_t(old: Terms, new: Terms) -> dict[str, Array]:
    """The steps from one model's emission to another's."""
    released = _mean(*(ratio(each.modelled_t, each.potential_t, np.nan) for each in (old, new)))
    by_yield_t = (new.potential_t - old.potential_t) * released
    by_timing_t = new.modelled_t - old.modelled_t - by_yield_t
    escaping = _mean(old.escaping, new.escaping)
    both_release = (old.uncollected_t > 0) & (new.uncollected_t > 0)
    parts = {
        "yield_t": by_yield_t * escaping,
        "timing_t": by_timing_t * escaping,
        "oxidation_t": (old.oxidised - new.oxidised) * (old.uncollected_t + new.uncollected_t) / 2 * both_release,
    }
    parts["recovery_t"] = new.by_model_t - old.by_model_t - sum(parts.values())
    parts["reports_t"] = (new.emitted_t - new.by_model_t) - (old.emitted_t - old.by_model_t)
    return parts


def between_models(block: Block, by_model: dict[str, Terms]) -> dict[str, Any]:
    """Rows of `differences`, for each country and each model after every one before it. Two models are needed."""
    labels = np.array(list(by_model), dtype=object)
    first, second = np.triu_indices(len(labels), 1)
    stacked = [np.array(each) for each in zip(*by_model.values(), strict=True)]  # on axes (model, site)
    parts = _parts_t(*(Terms(*(each[chosen] for each in stacked)) for chosen in (first, second)))

    countries, codes = block.countries, block.country_codes
    return {
        "country": np.tile(codes, len(first)),
        "from_model": np.repeat(labels[first], len(codes)),
        "to_model": np.repeat(labels[second], len(codes)),
        "year": int(block.years[block.report_row]),
    } | {name: countries.sum(tonnes).ravel() for name, tonnes in parts.items()}
