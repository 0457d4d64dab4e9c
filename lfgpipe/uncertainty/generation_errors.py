"""A model's generation in each draw, before any correction.

A default errs alike at every site that uses it. A site's own value errs independently, and alike in all its parts.
"""

from collections.abc import Iterator
from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.core.origins import derived
from lfgpipe.engine.generation import Generation
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import Effects
from lfgpipe.gas.axes import ErrorTerm
from lfgpipe.models.base import Phase
from lfgpipe.models.params import Params
from lfgpipe.sites.waste_history import history, spread_lives
from lfgpipe.uncertainty.distributions import (
    NODE_WEIGHTS,
    NODES,
    Z_97_5,
    Z_LIMIT,
    Interpolation,
    Range,
    Spread,
    percentiles,
    within,
)
from lfgpipe.uncertainty.drawn_errors import AppliedError, DrawnErrors

DATE_NODES = 9  # the equally likely dates at which a spread opening or closure is worked out


class Share(NamedTuple):
    """A share of the generation whose errors are all alike."""

    curves: Array  # t CH4/yr, on axes (node of k's error, year, part)
    factor: Array  # (draw, part)


def _growth_sensitivity(generation: Generation, yearly_sd: float) -> Array:
    """(year, part): the relative change in generation if estimated waste grew one standard deviation faster.

    Recorded years stay as they are, and waste spread from a known total keeps that total.
    """
    block = generation.block
    waste_t, origin = block.history.waste_t, block.history.origin
    longest = generation.tables.assumption("longest_drift_years").value
    years_away = np.clip(block.years[:, None] - block.units.num("last_dated_year"), -longest, longest)
    spread_out, cast = origin == history.IN_PLACE, np.isin(origin, history.QUALITY["extrapolated"])
    curves = []
    for sign in (1, -1):
        tilt = np.exp(sign * yearly_sd * years_away * (spread_out | cast))
        restore = ratio((waste_t * spread_out).sum(axis=0), (waste_t * tilt * spread_out).sum(axis=0))
        factor = np.where(spread_out, tilt * restore, tilt)
        curves.append(generation.curve(Effects(waste_factor=factor[:, block.part_unit])))
    faster, slower = curves
    return ratio(faster - slower, faster + slower)


def _date_factors(generation: Generation) -> Array:
    """(year, part, node): generation if an opening or closure lay at each of its `DATE_NODES`, ÷ their mean."""
    block, curves = generation.block, []
    for quantile in (np.arange(DATE_NODES) + 0.5) / DATE_NODES:
        factor = ratio(block.waste_with_dates_at(quantile), block.history.waste_t)
        curves.append(generation.curve(Effects(waste_factor=factor[:, block.part_unit])))
    by_node = np.stack(curves, axis=-1)
    return ratio(by_node, by_node.mean(axis=-1, keepdims=True), 1)


class GenerationErrors:
    """The errors of the waste, its yield and its decay, for one model on one block."""

    def __init__(self, run: ModelRun, errors: DrawnErrors) -> None:
        self._run, self._block, self._errors = run, run.block, errors
        # The scatter of a fitted model replaces the errors of the tonnage and the yield.
        self._scatter = run.model.fit.scatter(run.tables) if run.model.fit else None
        self._has_own_k = self._is_own("k_per_yr") | self._is_own("half_life_yr")
        self._by_shared_k = Interpolation(errors.shared["k"])

        growth = Range.of(run.tables, "waste_growth", "shared")
        self._growth = _growth_sensitivity(run.generation, Spread(np.log(growth.low), np.log(growth.high)).log_sd)
        errors.note(AppliedError("waste_growth", "shared", "", growth), np.abs(self._growth) > 1e-12)

        self._has_spread_date = spread_lives.is_spread(run.block.parts)
        if self._has_spread_date.any():
            self._by_date = _date_factors(run.generation)
            dated = run.block.over_parts(self._has_spread_date, np.logical_or)
            self._date_node = (errors.of(ErrorTerm("date", "site", dated, "date")) * DATE_NODES).astype(int)

    def _is_own(self, name: str) -> Array:
        used = self._run.by_part.used.get(name)
        return used.is_own() if used else np.zeros(len(self._block.parts), dtype=bool)

    @cached_property
    def _quality_shares(self) -> dict[str, Array]:
        """Each site's waste, divided by how well it is known."""
        total_t = sum(self._block.waste_by_quality_t.values())
        return {name: ratio(t, total_t, name == "extrapolated") for name, t in self._block.waste_by_quality_t.items()}

    @cached_property
    def _shared_on_site(self) -> Array:
        """(draw, site): the shared factor on all of a site's generation."""
        efficiency, share = self._run.inputs.efficiency, self._quality_shares["extrapolated"]
        has_own_fit = np.broadcast_to(efficiency.is_fitted, len(share))
        factor = self._errors.of(ErrorTerm("extrapolated_waste", "shared", (share > 0) & ~has_own_fit)) ** share
        if self._scatter is None:
            return np.asarray(factor)
        # A fit to meters holds only at the efficiency that it assumed.
        by_default = ~has_own_fit | efficiency.is_default
        return np.asarray(factor / self._errors.of(ErrorTerm("collection_efficiency", "shared", by_default)))

    def _of_fitted_site(self, scatter: float) -> Array:
        errors, has_own_fit = (
            self._errors,
            np.broadcast_to(self._run.inputs.efficiency.is_fitted, len(self._block.sites)),
        )
        width = scatter * Z_97_5
        of_fit = Range(np.exp(-width), np.exp(width), derived("the scatter of the sites around the model's fit"))
        errors.note(AppliedError("potential", "site", "fit", of_fit), self._block.for_parts(~has_own_fit))
        reading, efficiency = (
            errors.of(ErrorTerm(name, "site", has_own_fit)) for name in ("meter", "collection_efficiency")
        )
        return np.where(
            has_own_fit, reading * efficiency, Spread(-width, width).unbiased_factor(errors.own["potential"])
        )

    def _of_waste_and_yield(self) -> Array:
        errors, log_low, log_high = self._errors, 0.0, 0.0
        for quality, share in self._quality_shares.items():
            spread = errors.spread("waste", "site", self._block.for_parts(share > 0), quality)
            log_low, log_high = log_low + share * spread.log_low, log_high + share * spread.log_high
        potential = errors.spread("potential", "site", True).unbiased_factor(errors.own["potential"])
        return np.asarray(Spread(log_low, log_high).unbiased_factor(errors.own["waste"]) * potential)

    @cached_property
    def _of_site(self) -> Array:
        """(draw, site): the site's own factor on all of its generation.

        It stays above what the corrections need, since they would raise it again and so shift the mean.
        """
        factor = self._of_waste_and_yield() if self._scatter is None else self._of_fitted_site(self._scatter)
        return within(factor, low=reduce(np.maximum, (each.least_generation for each in self._run.corrections), 0.0))

    def _mcf(self, p: Params, category: Array, applies: Any = True) -> Any:
        """By the range of the category whose MCF was used. No draw has an MCF above 1."""
        if "mcf" not in p.used:
            return 1.0
        mcf = p.used["mcf"]
        category = np.where(category == "unmanaged", "uncategorised", category)
        category = np.where(mcf.value >= 1, "managed_anaerobic", category)
        factor = self._errors.on_parts("mcf", ~np.isnan(mcf.value) & ~mcf.is_own() & applies, category)
        return np.minimum(factor, ratio(1, mcf.value, np.inf))

    def _yield(self, docf_range: str, has_gas: Array) -> Any:
        """(draw, part): the shared factor on the methane that a tonne gives, unless the site has its own L0."""
        if self._scatter is not None:
            return 1.0
        errors, applies = self._errors, ~self._is_own("l0_m3_per_t") & has_gas
        docf = errors.on_parts("docf", applies, docf_range, general="")
        return docf * errors.on_parts("doc", applies) * errors.on_parts("methane_fraction", applies)

    def _by_mcf(self, effects: Effects) -> Iterator[tuple[Effects, Any]]:
        """The waste deposited under each site type, as effects that leave out the rest, with its MCF's error."""
        usual = self._mcf(self._run.by_part, self._block.parts.text("category"))
        if not effects.upgraded or "mcf" not in self._run.by_part.used:
            yield effects, usual
            return
        yield effects.only(~np.logical_or.reduce(list(effects.upgraded.values()))), usual
        for site_type, where in effects.upgraded.items():
            category = np.full(len(self._block.parts), CATEGORIES[site_type], dtype=object)
            yield (
                effects.only(where),
                self._mcf(self._run.generation.upgraded(site_type)[0], category, where.any(axis=0)),
            )

    def _k_spread(self, phase: Phase) -> Spread:
        """By the phase's waste type and each part's climate. A site's own k takes the same range, for itself alone."""
        zone, has_gas = self._block.parts.text("climate_zone"), np.asarray(phase.ch4_t_per_t) > 0
        case = zone if phase.k_range == "bulk" else f"{phase.k_range} " + zone
        applies = has_gas & phase.response.has_rate
        self._errors.spread("k", "site", applies & self._has_own_k, case, zone)
        return self._errors.spread("k", "shared", applies & ~self._has_own_k, case, zone)

    def _curves(self, effects: Effects, phases: list[int]) -> Array:
        """The generation (t CH4/yr) of some phases, on axes (node of k's error, year, part)."""
        generation = self._run.generation
        spreads = {i: self._k_spread(generation.phases[i]) for i in phases}
        curves = generation.curves(effects, [{i: spread.factor(z) for i, spread in spreads.items()} for z in NODES])
        if self._has_own_k.any():
            # Decay is not linear in k, so errors by site would not cancel in a sum.
            mean = np.tensordot(NODE_WEIGHTS, curves, 1)
            curves *= np.where(self._has_own_k, ratio(curves[len(NODES) // 2], mean, 1), 1)
        return curves

    def shares(self, effects: Effects) -> list[Share]:
        """The model's generation, split as far as its errors differ: by the range of DOCf, and by site type."""
        by_docf: dict[str, list[int]] = {}
        for i, phase in enumerate(self._run.generation.phases):
            by_docf.setdefault(phase.docf_range, []).append(i)
        own, on_site = self._block.for_parts(self._of_site), self._block.for_parts(self._shared_on_site)
        shares = []
        for waste, mcf_error in self._by_mcf(effects):
            for docf_range, phases in by_docf.items():
                curves = self._curves(waste, phases)
                shared = on_site * self._yield(docf_range, curves[len(NODES) // 2].any(axis=0)) * mcf_error
                # Several ranges lean one way, so their product would not have the median of 1 that each has.
                shares.append(Share(curves, own * shared / percentiles(shared.T, [50])[:, 0]))
        return shares

    def modelled_t(self, shares: list[Share], part: int, rows: slice) -> Array:
        """(year, draw): one part's generation in t CH4/yr.

        Decay was run at the nodes of k's error alone. A draw's curve is interpolated between two of them.
        """
        errors, site = self._errors, self._block.part_owner[part]
        by_k = Interpolation(errors.own["k"][:, site], runs=1) if self._has_own_k[part] else self._by_shared_k
        by_share = (
            by_k.apply(each.curves[:, rows, part], np.ascontiguousarray(each.factor[:, part])) for each in shares
        )
        modelled_t: Array = reduce(iadd, by_share)
        if (sensitivity := self._growth[rows, part]).any():
            factor = np.einsum("y,d->yd", sensitivity, errors.shared["waste_growth"])  # faster than broadcasting
            factor += 1
            modelled_t *= np.maximum(factor, 0) if np.abs(sensitivity).max() * Z_LIMIT > 1 else factor
        if self._has_spread_date[part]:
            modelled_t *= self._by_date[rows, part].take(self._date_node[:, site], axis=1)
        return modelled_t
