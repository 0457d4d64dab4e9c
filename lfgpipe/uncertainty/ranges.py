"""From the draws of all shards to ranges, trends and each input's share of the variance."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lfgpipe.config.stages import ListFacts, RangeSettings
from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.columns import BASELINE
from lfgpipe.uncertainty.distributions import PERCENTILES, percentiles, shared_normals
from lfgpipe.uncertainty.draw_files import SeriesKey, Stored

Columns = dict[str, Any]
TREND_YEARS = 10  # unless the config names both years of the trend


def _total(pieces: Mapping[SeriesKey, list[Stored]], key: SeriesKey, years: int) -> Array:
    """A series over all shards, with the first years that they leave out. One piece is in memory at a time."""
    total = np.zeros(0)
    own_years = 0
    for piece in pieces[key]:
        values = piece.read()
        if not total.size:
            total = np.zeros((years, values.shape[1]))
        total[years - len(values) :] += values
        own_years = max(own_years, len(values))
    if key.scenario != BASELINE:
        shared_years = years - own_years
        total[:shared_years] = _total(pieces, key._replace(scenario=BASELINE), years)[:shared_years]
    return total


def _range_columns(ranges: Array) -> Columns:
    return dict(zip(PERCENTILES, ranges.T, strict=True))


def trend_years(given: tuple[int, int] | None, first_year: int, report_year: int) -> tuple[int, int]:
    """The two years of the trend: those that the config gives, or else the report year and ten years before."""
    return given or (max(report_year - TREND_YEARS, first_year), report_year)


def _trend(emitted_t: Array, settings: RangeSettings, report_year: int) -> Columns:
    """The range of the change between two years, in tonnes and as a fraction. `emitted_t` has axes (year, draw)."""
    first = settings.years[0]
    start, end = trend_years(settings.trend, first, report_year)
    before, after = emitted_t[start - first], emitted_t[end - first]
    changes = np.array([after - before, ratio(after - before, before, np.nan)])
    quantities = np.array(["ch4_emitted_change_t", "ch4_emitted_change_fraction"], dtype=object)
    return {"from_year": start, "to_year": end, "quantity": quantities} | _range_columns(percentiles(changes))


def _shared_variance(totals_t: Array, seed: int) -> Columns:
    """The variance (t²) that each shared error explains, in a linear regression of each draw's total on them all."""
    normals = shared_normals(seed, len(totals_t))
    z = np.array(list(normals.values())).T
    slopes = np.linalg.lstsq(z - z.mean(axis=0), totals_t - totals_t.mean(), rcond=None)[0]
    names = np.array(list(normals), dtype=object)
    return {"input": names, "variance": slopes**2 * z.var(axis=0), "total_variance": totals_t.var()}


def summarise(
    label: str, pieces: Mapping[SeriesKey, list[Stored]], settings: RangeSettings, facts: ListFacts
) -> Iterator[tuple[str, Columns]]:
    """(table, columns) for one model. A column is an array, or one value for all the rows."""
    all_years = np.arange(settings.years[0], settings.years[1] + 1)
    for key in sorted(pieces, key=json.dumps):
        is_national = key.region is None
        years = all_years if is_national or facts.regional_series else np.array([facts.report_year])
        total = _total(pieces, key, len(years))
        # In a draw, a site's share of a national recovery may exceed the site's own gas.
        ranges = (total if pieces[key][0].is_range else percentiles(total)).clip(0)

        table = "national_uncertainty" if is_national else "regional_uncertainty"
        labels = {"scenario": key.scenario, "country": key.country, "region": key.region, "model": label}
        yield table, labels | {"year": years, "quantity": key.quantity} | _range_columns(ranges)
        if key.quantity != "ch4_emitted_t":
            continue
        yield table, labels | {"year": years, "quantity": "co2e_t"} | _range_columns(ranges * settings.gwp.value)
        if is_national:
            yield "trend_uncertainty", labels | _trend(total, settings, facts.report_year)
        if is_national and key.scenario == BASELINE:
            yield "shared_variance", labels | _shared_variance(total[facts.report_year - years[0]], settings.seed)
