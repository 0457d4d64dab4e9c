"""From the draws of all shards to ranges, trends and each input's share of the variance."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lfgpipe.analysis.simulation import PERCENTILES
from lfgpipe.analysis.spread import shared_normals
from lfgpipe.base.columns import BASELINE
from lfgpipe.base.frame import Array, ratio
from lfgpipe.config.stages import RangeSettings

Columns = dict[str, Any]


def _percentiles(draws: Array) -> dict[str, Array]:
    return dict(zip(PERCENTILES, np.percentile(draws, list(PERCENTILES.values()), axis=0), strict=True))


def _shared_variance(totals: Array, seed: int) -> Columns:
    """What each shared error explains in a linear regression of the total on them all."""
    normals = shared_normals(seed, len(totals))
    z = np.array(list(normals.values())).T
    slopes = np.linalg.lstsq(z - z.mean(axis=0), totals - totals.mean())[0]
    names = np.array(list(normals), dtype=object)
    return {"input": names, "variance": slopes**2 * z.var(axis=0), "total_variance": totals.var()}


def summarise(
    label: str, sums: Iterable[tuple[list[Any], Array]], settings: RangeSettings, report_year: int
) -> Iterable[tuple[str, Columns]]:
    """(table, columns) for one model. `sums` holds each key with its (draw, year) totals over all shards."""
    first, last = settings.years
    start, end = settings.trend or (max(report_year - 10, first), report_year)
    for (scenario, quantity, country, region), draws in sums:
        years = np.arange(first, last + 1) if draws.shape[1] > 1 else np.array([report_year])
        key = (
            {"scenario": scenario, "country": country}
            | ({} if region is None else {"region": region})
            | {"model": label}
        )
        table, ranges = ("national_uncertainty" if region is None else "regional_uncertainty", _percentiles(draws))
        yield table, key | {"year": years, "quantity": quantity} | ranges
        if quantity != "ch4_emitted_t":
            continue
        yield (
            table,
            key | {"year": years, "quantity": "co2e_t"} | {p: v * settings.gwp.value for p, v in ranges.items()},
        )
        if region is None:
            before, after = draws[:, start - first], draws[:, end - first]
            changes = np.array([after - before, ratio(after - before, before, np.nan)]).T
            quantities = np.array(["ch4_emitted_change_t", "ch4_emitted_change_fraction"], dtype=object)
            yield (
                "trend_uncertainty",
                key | {"from_year": start, "to_year": end, "quantity": quantities} | _percentiles(changes),
            )
            if scenario == BASELINE:
                yield ("shared_variance", key | _shared_variance(draws[:, report_year - first], settings.seed))
