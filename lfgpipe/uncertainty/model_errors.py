"""The errors of one model's inputs on one block, draw by draw.

A default errs alike at every site that uses it. A site's own value errs independently, and alike in all its parts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import Effects
from lfgpipe.models.params import Params
from lfgpipe.sites.waste_history import history, spread_lives
from lfgpipe.uncertainty.distributions import NODE_WEIGHTS, NODES, Z_97_5, Spread, percentiles, within

DATE_NODES = 9  # the equally likely dates at which a spread opening or closure is worked out


@dataclass
class Term:
    """A share of the generation whose errors are all alike."""

    curves: Array  # (node of k's error, year, part), in tonnes
    factor: Array  # (draw, part)


class Errors:
    """The factors on a model's inputs, on axes (draw, site) or (draw, part).

    `shared` maps each kind of error to its standard normals by draw, and `own` by (draw, site).
    """

    def __init__(self, run: ModelRun, shared: dict[str, Array], own: dict[str, Array]) -> None:
        self.run, self.block, self.tables = run, run.block, run.tables
        self.shared, self.own = shared, own
        self._site_efficiency = Spread.of(self.tables, "collection_efficiency", "site").unbiased_factor(
            own["collection_efficiency"]
        )
        states_efficiency = run.planned.usual.is_own() | ~np.isnan(self.block.systems.stated).all(axis=0)
        self._usual_efficiency = self._shared_factor("collection_efficiency", ~states_efficiency)
        # A report holds the error of its oxidation already.
        reports = self.block.for_parts(run.splice.reports) if run.splice else False
        self.oxidation = self._shared_factor("oxidation", ~(self._is_own("oxidation_fraction") | reports))  # by part
        self.has_own_k = self._is_own("k_per_yr") | self._is_own("half_life_yr")
        self.k = np.where(self.has_own_k, self.block.for_parts(own["k"]), shared["k"][:, None])  # standard normals

    def _shared_factor(self, name: str, applies: Any = True, case: Any = "") -> Array:
        """The factor of an error that all sites share, on axes (draw, site or part); 1 where it does not apply."""
        return np.where(applies, Spread.of(self.tables, name, "shared", case).factor(self.shared[name][:, None]), 1)

    def _is_own(self, name: str) -> Array:
        used = self.run.by_part.used.get(name)
        return used.is_own() if used else np.zeros(len(self.block.parts), dtype=bool)

    def efficiency(self, by_year: Array) -> Array:
        """(draw, site or part): the factor on efficiencies that no meter fixes, given on axes (year, site or part)."""
        highest = by_year.max(axis=0)
        # A site's own fit fixes the product of generation and efficiency, so the two err opposite ways.
        of_site = np.where(self._has_own_fit, 1 / self._site_efficiency, self._site_efficiency)
        usual = self._usual_efficiency
        if by_year.shape[1] != len(self.block.sites):
            of_site, usual = self.block.for_parts(of_site), self.block.for_parts(usual)
        return within(of_site, high=ratio(self.ceiling(highest), highest, np.inf)) * usual

    def ceiling(self, efficiency: Array) -> Array:
        """No draw collects more. A system that is said to be nearly perfect keeps some room to err upward."""
        return np.maximum(self.run.highest, (1 + efficiency) / 2)

    def _by_site(self, by_reading: Array) -> Array:
        """The highest value among each site's readings; 0 for a site with none."""
        highest = np.zeros(len(self.block.sites))
        np.maximum.at(highest, self.block.systems.at[1], by_reading)
        return highest

    @cached_property
    def inferred(self) -> Array:
        """(draw, site): the factor on generation that is a reading ÷ an efficiency.

        A draw that lowers collection efficiency raises generation, because the meter fixes their product.
        """
        efficiency = self._by_site(self.run.meters.assumed_efficiency) if self.run.use_meters else 0.0
        return within(self._site_efficiency, low=efficiency) / self._usual_efficiency

    @cached_property
    def _quality_shares(self) -> dict[str, Array]:
        total_t = sum(self.block.waste_by_quality_t.values())
        return {name: ratio(t, total_t, name == "extrapolated") for name, t in self.block.waste_by_quality_t.items()}

    @cached_property
    def _scatter(self) -> float | None:
        """That of a fitted model, which stands in for the errors of its yield."""
        return self.run.model.fit.scatter(self.tables) if self.run.model.fit else None

    @cached_property
    def _needed_by_meters(self) -> Array:
        """For each site, the largest share of the model's generation that any of its readings needs."""
        if not self.run.use_meters:
            return np.zeros(len(self.block.sites))
        meters, systems = self.run.meters, self.block.systems
        needed = ratio(systems.rate_t / meters.highest_efficiency, self.run.modelled_t[systems.at])
        return self._by_site(needed * ~meters.inferred)

    def _above_meters(self, factor: Array) -> Array:
        """A site's own errors may not take its generation below its readings: that would be raised again."""
        return within(factor, low=self._needed_by_meters)

    @cached_property
    def meter(self) -> Array:
        """(draw, site): the factor on the readings, which likewise stay on their side of what the model supplies."""
        factor = Spread.of(self.tables, "meter", "site").unbiased_factor(self.own["meter"])
        limit = ratio(1, self._needed_by_meters, np.inf)
        return within(factor, low=np.where(limit < 1, limit, 0), high=np.where(limit < 1, np.inf, limit))

    @cached_property
    def report(self) -> Array:
        """(draw, site): the factor on a reported emission, and on the years that are spliced to it."""
        own = Spread.of(self.tables, "report", "site").unbiased_factor(self.own["report"])
        return own * self._shared_factor("report")

    @cached_property
    def _has_own_fit(self) -> Any:
        fit = self.run.model.fit
        return fit.has_own_fit(self.tables, self.block.sites.text("site_id")) if fit else False

    def _shared_on_site(self) -> Array:
        """(draw, site): the shared factor on all of a site's generation."""
        extrapolation = self._shared_factor("extrapolated_waste") ** self._quality_shares["extrapolated"]
        if self._scatter is None:
            return extrapolation
        # A fit to meters holds only at the efficiency that it assumed.
        by_national_fit = extrapolation / self._shared_factor("collection_efficiency")
        return np.where(self._has_own_fit, 1 / self._usual_efficiency, by_national_fit)

    @cached_property
    def _of_site(self) -> Array:
        """(draw, site): the site's own factor on all of its generation."""
        if self._scatter is not None:
            scatter = Spread(-self._scatter * Z_97_5, self._scatter * Z_97_5).unbiased_factor(self.own["potential"])
            return self._above_meters(np.where(self._has_own_fit, self.meter * self._site_efficiency, scatter))
        widths = {name: Spread.of(self.tables, "waste", "site", name) for name in self._quality_shares}
        log_low = sum(share * widths[name].log_low for name, share in self._quality_shares.items())
        log_high = sum(share * widths[name].log_high for name, share in self._quality_shares.items())
        waste = Spread(log_low, log_high).unbiased_factor(self.own["waste"])
        potential = Spread.of(self.tables, "potential", "site").unbiased_factor(self.own["potential"])
        return self._above_meters(waste * potential)

    def _mcf(self, p: Params, category: Array) -> Any:
        """By the range of the category whose MCF was used. No draw has an MCF above 1."""
        if "mcf" not in p.used:
            return 1.0
        mcf = p.used["mcf"]
        category = np.where(category == "unmanaged", "uncategorised", category)
        category = np.where(mcf.value >= 1, "managed_anaerobic", category)
        factor = self._shared_factor("mcf", ~np.isnan(mcf.value) & ~mcf.is_own(), category)
        return np.minimum(factor, ratio(1, mcf.value, np.inf))

    def _yield(self, docf_range: str) -> Any:
        """(draw, part): the shared factor on the methane that a tonne gives, unless the site has its own L0."""
        if self._scatter is not None:
            return 1.0
        by_default = ~self._is_own("l0_m3_per_t")
        docf = Spread.of_type(self.tables, "docf", "", docf_range).factor(self.shared["docf"][:, None])
        others = self._shared_factor("doc", by_default) * self._shared_factor("methane_fraction", by_default)
        return np.where(by_default, docf, 1) * others

    def _by_mcf(self, effects: Effects) -> Iterator[tuple[Effects, Any]]:
        """The waste deposited under each site type, as effects that leave out the rest, with its MCF's error."""
        usual = self._mcf(self.run.by_part, self.block.parts.text("category"))
        if not effects.upgraded or "mcf" not in self.run.by_part.used:
            yield effects, usual
            return
        before = ~np.logical_or.reduce(list(effects.upgraded.values()))
        yield effects.only(before), usual
        for site_type, where in effects.upgraded.items():
            category = np.full(len(self.block.parts), CATEGORIES[site_type], dtype=object)
            error = self._mcf(self.run.upgraded(site_type)[0], category)
            yield effects.only(where), error

    def _curves(self, effects: Effects, phases: list[int]) -> Array:
        """The generation (t CH4/yr) of some phases, on axes (node of k's error, year, part)."""
        zone = self.block.parts.text("climate_zone")
        spreads = {}
        for i in phases:
            waste_type = self.run.phases[i].k_range
            spreads[i] = Spread.of_type(
                self.tables, "k", zone, zone if waste_type == "bulk" else f"{waste_type} " + zone
            )
        curves = self.run.curves(effects, [{i: spread.factor(z) for i, spread in spreads.items()} for z in NODES])
        if self.has_own_k.any():
            # Decay is not linear in k, so errors by site would not cancel in a sum.
            mean = np.tensordot(NODE_WEIGHTS, curves, 1)
            curves *= np.where(self.has_own_k, ratio(curves[len(NODES) // 2], mean, 1), 1)
        return curves

    def terms(self, effects: Effects) -> list[Term]:
        """The model's generation, split as far as its errors differ: by the range of DOCf, and by site type."""
        by_docf: dict[str, list[int]] = {}
        for i, phase in enumerate(self.run.phases):
            by_docf.setdefault(phase.docf_range, []).append(i)
        own, on_site = self.block.for_parts(self._of_site), self.block.for_parts(self._shared_on_site())
        terms = []
        for waste, mcf_error in self._by_mcf(effects):
            for docf_range, phases in by_docf.items():
                shared = on_site * self._yield(docf_range) * mcf_error
                # Several ranges lean one way, so their product would not have the median of 1 that each has.
                median = percentiles(shared.T, [50])[:, 0]
                terms.append(Term(self._curves(waste, phases), own * shared / median))
        return terms


def _drifting_years(run: ModelRun, years_away: Array) -> Array:
    """An error that builds up year by year stops growing after some years, before or after the known one."""
    longest = run.tables.assumption("longest_drift_years").value
    return np.asarray(np.clip(years_away, -longest, longest))


def _yearly_sd(run: ModelRun, name: str) -> float:
    """The standard deviation of a shared error's logarithm."""
    width = Spread.of(run.tables, name, "shared")
    return float(width.log_high - width.log_low) / 2 / Z_97_5


def growth_sensitivity(run: ModelRun) -> Array:
    """(year, part): the relative change in generation if estimated waste grew one standard deviation faster.

    Recorded years stay as they are, and waste spread from a known total keeps that total.
    """
    block, waste_t, origin = run.block, run.block.history.waste_t, run.block.history.origin
    anchor = block.units.num("last_dated_year")
    years_away = _drifting_years(run, block.years[:, None] - anchor)
    spread_out, cast = origin == history.IN_PLACE, np.isin(origin, history.QUALITY["extrapolated"])
    curves = []
    for sign in (1, -1):
        tilt = np.exp(sign * _yearly_sd(run, "waste_growth") * years_away * (spread_out | cast))
        restore = ratio((waste_t * spread_out).sum(axis=0), (waste_t * tilt * spread_out).sum(axis=0))
        factor = np.where(spread_out, tilt * restore, tilt)
        curves.append(run.curve(Effects(waste_factor=factor[:, block.part_unit])))
    faster, slower = curves
    return ratio(faster - slower, faster + slower)


def date_factors(run: ModelRun) -> Array | None:
    """(year, part, node): generation if an opening or closure lay at each of its `DATE_NODES`, ÷ their mean.

    None if the block has no such date.
    """
    block = run.block
    if not spread_lives.is_spread(block.units).any():
        return None
    curves = []
    for quantile in (np.arange(DATE_NODES) + 0.5) / DATE_NODES:
        factor = ratio(block.waste_with_dates_at(quantile), block.history.waste_t)
        curves.append(run.curve(Effects(waste_factor=factor[:, block.part_unit])))
    by_node = np.stack(curves, axis=-1)
    return ratio(by_node, by_node.mean(axis=-1, keepdims=True), 1)


def drift_sensitivity(run: ModelRun) -> Array:
    """(year, site): the relative change in an efficiency that is held from another year's reading."""
    governing = run.meters.governing
    read_in = np.append(run.block.systems.at[0], 0)[governing]
    years_away = _drifting_years(run, np.arange(len(read_in))[:, None] - read_in)
    sensitivity = _yearly_sd(run, "efficiency_drift") * years_away * (governing >= 0)
    sensitivity[run.block.systems.at] = 0
    return sensitivity


def report_drift(run: ModelRun, is_reported: Array, z: Array) -> Array:
    """(year, draw): the factor by which the error of one site's reports has drifted since, or until, its last one."""
    years_away = np.arange(len(is_reported)) - np.flatnonzero(is_reported)[-1]
    return np.asarray(1 + np.outer(_yearly_sd(run, "report_drift") * _drifting_years(run, years_away), z)).clip(0)
