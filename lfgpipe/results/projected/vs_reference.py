"""What is needed to say why a model's total differs from a reported or official one. Axes are (year, site)."""

from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.engine.block import by_country_and_year
from lfgpipe.engine.model_run import ModelRun


def _by_equation_t(run: ModelRun, emitted_t: Array) -> Array:
    """How much more each site emits than it would if its generation came from its meter, by equation HH-8."""
    block = run.block
    if not block.systems.has_readings:
        return np.zeros(emitted_t.shape)
    from_meters_t = run.from_meters_alone().sites.ch4_emitted_t
    applies = np.bincount(block.systems.at[1][block.systems.metered_t > 0], minlength=len(block.sites)) > 0
    return np.asarray((emitted_t - from_meters_t) * (applies & ~run.is_reporter))


def of_model(run: ModelRun) -> dict[str, Any]:
    """Rows of `gaps`, by country and year."""
    block, emitted_t = run.block, run.baseline.sites.ch4_emitted_t
    own_reports_t = np.where(block.is_listed, block.reported_t, np.nan)
    reports, by_equation_t = ~np.isnan(own_reports_t), _by_equation_t(run, emitted_t)
    values = {
        "sites_reporting": reports * 1,
        "ch4_reported_t": np.nan_to_num(own_reports_t),
        "at_reporters_t": emitted_t * reports,
        "equation_at_reporters_t": by_equation_t * reports,
        "equation_t": by_equation_t,
    }
    return {"model": run.label} | by_country_and_year(block, values)
