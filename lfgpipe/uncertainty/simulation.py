"""The Monte Carlo simulation of one shard (IPCC approach 2): each site's draws, added up by region and country."""

from collections.abc import Collection, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import SimulationSettings
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.columns import BASELINE
from lfgpipe.engine.block import Block, Shard
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import scenarios
from lfgpipe.uncertainty.distributions import PERCENTILES, percentiles
from lfgpipe.uncertainty.draw_files import DrawnSeries, SeriesKey
from lfgpipe.uncertainty.drawn_errors import Acting, DrawnErrors
from lfgpipe.uncertainty.site_draws import BlockDraws, DrawnFlows

GENERATED, RECOVERED, EMITTED = "ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t"
BLOCK_SIZE = 256  # parts; fewer beyond 1,000 draws or 3 scenarios, which bounds memory


class _Site(NamedTuple):
    country: str
    region: str
    flows: Iterator[DrawnFlows]


class _Total:
    """A running sum (t CH4/yr) for each scenario, on axes (year, draw), from its first year to the last of all."""

    def __init__(self, first_years: dict[str, int], last_year: int, draws: int) -> None:
        self.first_years = first_years
        self.sums = {name: np.zeros((max(last_year + 1 - first, 0), draws)) for name, first in first_years.items()}

    def add(self, scenario: str, first_year: int, values: Array) -> None:
        """Years of `values` that the total does not span are passed over."""
        offset = first_year - self.first_years[scenario]
        target = self.sums[scenario][max(offset, 0) :]
        values = values[max(-offset, 0) :][: len(target)]
        target[: len(values)] += values

    def series(self, quantity: str, country: str, region: str | None, as_range: bool = False) -> Iterator[DrawnSeries]:
        """The sums as they are stored: as draws or `as_range`, and without the baseline's years before any gas."""
        for scenario, sums in self.sums.items():
            has_begun = sums.any(axis=1).cumsum() > 0
            values = sums[has_begun] if scenario == BASELINE else sums
            key = SeriesKey(scenario, quantity, country, region)
            yield DrawnSeries(key, percentiles(values) if as_range else values, as_range)


class Simulation:
    """One model on one shard. `site_columns` and `error_rows` are complete once all of `series()` has been taken."""

    def __init__(
        self, shard: Shard, model: ModelChoice, settings: SimulationSettings, whole_regions: Collection[tuple[str, str]]
    ) -> None:
        """`whole_regions` holds each (country, region) that has no site in any other shard."""
        self.shard, self.model, self.settings, self.whole_regions = shard, model, settings, whole_regions
        self.site_columns: list[dict[str, Any]] = []  # of the table SIMULATED, for each block and scenario
        self.error_rows: list[dict[str, Any]] = []  # of the table APPLIED_ERRORS, for each block
        # The first year in which each scenario of this model can differ from the baseline.
        self._starts = {BASELINE: 0} | {
            name: min(measure.from_year for measure in scenario.measures)
            for name, scenario in settings.scenarios.items()
            if scenario.models == "all" or model.label == settings.headline or model.beside_headline
        }

    def series(self) -> Iterator[DrawnSeries]:
        """The totals of each region and country. Blocks list their sites in that order, so one is open at a time."""
        for country, sites in groupby(self._sites(), key=lambda site: site.country):
            national = {quantity: self._total(*self.settings.years) for quantity in (GENERATED, RECOVERED, EMITTED)}
            for region, in_region in groupby(sites, key=lambda site: site.region):
                emitted = self._add_region(in_region, national)
                yield from emitted.series(EMITTED, country, region, (country, region) in self.whole_regions)
            for quantity, total in national.items():
                yield from total.series(quantity, country, None)

    def _total(self, first_year: int, last_year: int) -> _Total:
        first_years = {name: max(start, first_year) for name, start in self._starts.items()}
        return _Total(first_years, last_year, self.settings.draws)

    def _add_region(self, sites: Iterator[_Site], national: dict[str, _Total]) -> _Total:
        """Add a region's sites to the national totals, and return its own emissions."""
        facts = self.shard.facts
        years = self.settings.years if facts.regional_series else (facts.report_year, facts.report_year)
        regional = self._total(*years)
        for site in sites:
            for scenario, first_year, generated_t, recovered_t, emitted_t in site.flows:
                national[GENERATED].add(scenario, first_year, generated_t)
                if recovered_t is not None:
                    national[RECOVERED].add(scenario, first_year, recovered_t)
                national[EMITTED].add(scenario, first_year, emitted_t)
                regional.add(scenario, first_year, emitted_t)
        return regional

    def _sites(self) -> Iterator[_Site]:
        """Every site of the shard. Its flows must be taken before the next site is."""
        load = max(1, self.settings.draws / 1000, len(self._starts) / 4)
        for block in self.shard.blocks(self.settings, max(int(BLOCK_SIZE / load), 1)):
            yield from self._block_sites(block)

    def _block_sites(self, block: Block) -> Iterator[_Site]:
        """The sites of one block. After the last, their ranges in the report year go to `site_columns`."""
        settings, report_year = self.settings, self.shard.facts.report_year
        site_ids, countries, regions = (block.sites.text(name) for name in ("site_id", "country", "region"))
        run = ModelRun(block, self.model, settings)
        errors = DrawnErrors(block, run.tables, settings.seed, settings.draws)
        simulated = {name: effects for name, effects, _ in scenarios(block, settings) if name in self._starts}
        draws = BlockDraws(run, errors, simulated)

        begun = [name for name, start in self._starts.items() if start <= report_year]
        emitted_t = {name: np.zeros((len(site_ids), settings.draws)) for name in begun}
        for site in range(len(site_ids)):
            yield _Site(countries[site], regions[site], _noting_year(draws.flows(site), report_year, emitted_t, site))

        statistics = {name: _site_statistics(values, errors, draws.acting[name]) for name, values in emitted_t.items()}
        for name in self._starts:
            labels = {"scenario": name, "model": run.label, "site_id": site_ids, "country": countries}
            self.site_columns.append(labels | statistics.get(name, statistics[BASELINE]))
            self.error_rows += _error_rows(block, draws.acting[name], {"scenario": name, "model": run.label})


def _error_rows(block: Block, errors: list[Acting], labels: dict[str, str]) -> Iterator[dict[str, Any]]:
    """A row for each error and each country in which it acts."""
    for (name, scope, case, (low, high, origin)), ever, in_report_year in errors:
        error = {
            "input": name,
            "scope": scope,
            "case": case or None,
            "origin_kind": str(origin.kind),
            "source": origin.text,
        }
        ends = {} if np.isnan(low) else {"low": low, "high": high}
        counts = block.countries.sum(np.array([ever, in_report_year], dtype=int)).T.tolist()
        for country, (sites, now) in zip(block.country_codes, counts, strict=True):
            if sites:
                yield labels | error | ends | {"country": country, "sites": sites, "sites_in_report_year": now}


def _noting_year(
    flows: Iterator[DrawnFlows], year: int, emitted_t: dict[str, Array], site: int
) -> Iterator[DrawnFlows]:
    """Pass a site's flows on, and add what it emits in one year to each scenario's (site, draw) array."""
    for piece in flows:
        row = year - piece.first_year
        if 0 <= row < len(piece.emitted_t):
            emitted_t[piece.scenario][site] += piece.emitted_t[row]
        yield piece


def _site_statistics(emitted_t: Array, errors: DrawnErrors, applied: list[Acting]) -> dict[str, Array]:
    """Each site's range (t CH4), and the variance (t²) that each of its own errors adds to the total.

    `emitted_t` has axes (site, draw).
    """
    columns = dict(zip(PERCENTILES, percentiles(emitted_t).clip(0).T, strict=True))
    centred = emitted_t - emitted_t.mean(axis=1, keepdims=True)
    for name, z in errors.own.items():
        acts = np.any([each.in_report_year for each in applied if each.error[:2] == (name, "site")], axis=0)
        slope = np.einsum("sd,ds->s", centred, z) / len(z) / z.var(axis=0) * acts
        columns[f"variance_{name}"] = slope**2
    return columns
