"""The modelled, metered and reported methane for the sites and years of the overpasses."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import positions
from lfgpipe.core.arrays.pandas_columns import TEXT, ids_in, num
from lfgpipe.coverage.complete import Assigned
from lfgpipe.engine.block import SHARD_TABLES, Shard
from lfgpipe.engine.model_run import ModelRun

FLOWS = ["ch4_generated_t", "ch4_recovered_t", "ch4_destroyed_t", "ch4_oxidised_t", "ch4_emitted_t"]
FARTHEST_READING_YR = 5  # our limit on the years between an overpass and its meter reading


def flows(site_years: pd.DataFrame, assigned: Assigned, settings: ModelSettings) -> pd.DataFrame:
    """Each model's baseline for these pairs of `site_id` and `year`, with the site's emission in the report year.

    The models are run again for these few sites, so the shards, and with them the totals, do not depend on the plumes.
    """
    first, last = settings.years
    settings = replace(settings, years=(min(first, site_years["year"].min()), max(last, site_years["year"].max())))
    site_id, year = site_years["site_id"].to_numpy(dtype=object), site_years["year"].to_numpy()
    parts = []
    for block in Shard(assigned.frames(SHARD_TABLES, site_years["site_id"]), assigned.facts).blocks(settings):
        site = positions(site_id, block.sites.text("site_id"))
        inside = site >= 0
        at = year[inside] - block.years[0], site[inside]
        for model in settings.models:
            balance = ModelRun(block, model, settings).baseline.sites
            values = {name: getattr(balance, name)[at] for name in FLOWS}
            in_report_year_t = balance.ch4_emitted_t[block.report_row, site[inside]]
            parts.append(site_years[inside].assign(model=model.label, in_report_year_t=in_report_year_t, **values))
    return pd.concat(parts, ignore_index=True)


def metered_t(site_years: pd.DataFrame, gas: pd.DataFrame) -> pd.DataFrame:
    """With `ch4_metered_t`: the yearly rate of the nearest dated reading, or of the earlier of two."""
    rate_t = num(gas, "ch4_recovered_t") / np.where(num(gas, "running_fraction") > 0, num(gas, "running_fraction"), 1)
    is_reading = (num(gas, "dated") == 1) & (num(gas, "readings") > 0) & ~np.isnan(rate_t)
    readings = pd.DataFrame({"site_id": gas["site_id"].astype(TEXT), "year": num(gas, "year"), "ch4_metered_t": rate_t})
    readings = readings[is_reading & ids_in(gas["site_id"], site_years["site_id"])].astype({"year": int})
    overpasses, readings = site_years.sort_values("year"), readings.sort_values("year")
    return pd.merge_asof(overpasses, readings, "year", by="site_id", tolerance=FARTHEST_READING_YR, direction="nearest")


def reported_t(site_years: pd.DataFrame, reported: pd.DataFrame) -> pd.DataFrame:
    """With `ch4_reported_t`, where the site has a report for that year."""
    reports = reported.reindex(columns=["site_id", "year", "ch4_reported_t"]).dropna()
    return site_years.merge(reports.astype({"site_id": TEXT, "year": int, "ch4_reported_t": float}), "left")
