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
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import Effects
from lfgpipe.gas.axes import ErrorTerm
from lfgpipe.models.base import Phase
from lfgpipe.models.params import Params
from lfgpipe.uncertainty.distributions import NODE_WEIGHTS, NODES, Interpolation, Spread, percentiles
from lfgpipe.uncertainty.drawn_errors import DrawnErrors
from lfgpipe.uncertainty.waste_errors import WasteErrors


class Share(NamedTuple):
    """A share of the generation whose errors are all alike."""

    curves: Array  # t CH4/yr, on axes (node of k's error, year, part)
    factor: Array  # (draw, part)


class DrawnGeneration(NamedTuple):
    """What `GenerationErrors.modelled_t` needs for the baseline or for one scenario."""

    shares: list[Share]
    gas_by_class: Array  # see `WasteErrors.gas_shares`


class GenerationErrors:
    """The errors of the yield and the decay, and through `WasteErrors` those of the tonnage."""

    def __init__(self, run: ModelRun, errors: DrawnErrors) -> None:
        self._run, self._block, self._errors = run, run.block, errors
        # The scatter of a fitted model replaces the errors of the yield.
        self._scatter = run.model.fit.scatter(run.tables) if run.model.fit else None
        self._has_own_k = self._is_own("k_per_yr") | self._is_own("half_life_yr")
        self._by_shared_k = Interpolation(errors.shared["k"])
        self._waste = WasteErrors(run, errors)

    def _is_own(self, name: str) -> Array:
        used = self._run.by_part.used.get(name)
        return used.is_own() if used else np.zeros(len(self._block.parts), dtype=bool)

    @cached_property
    def _of_fit(self) -> Any:
        """(draw, part): a fit to meters holds only at the efficiency that it assumed."""
        if self._scatter is None:
            return 1.0
        efficiency = self._run.inputs.efficiency
        by_default = ~np.asarray(efficiency.is_fitted) | efficiency.is_default
        return 1 / self._block.for_parts(self._errors.of(ErrorTerm("collection_efficiency", "shared", by_default)))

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

    def prepared(self, effects: Effects) -> DrawnGeneration:
        """The model's generation, split as far as its errors differ: by the range of DOCf, and by site type."""
        by_docf: dict[str, list[int]] = {}
        for i, phase in enumerate(self._run.generation.phases):
            by_docf.setdefault(phase.docf_range, []).append(i)
        shares = []
        for waste, mcf_error in self._by_mcf(effects):
            for docf_range, phases in by_docf.items():
                curves = self._curves(waste, phases)
                shared = self._of_fit * self._yield(docf_range, curves[len(NODES) // 2].any(axis=0)) * mcf_error
                shared = np.broadcast_to(shared, (len(self._errors.shared["k"]), len(self._block.parts)))
                # Several ranges lean one way, so their product would not have the median of 1 that each has.
                shares.append(Share(curves, shared / percentiles(shared.T, [50])[:, 0]))
        return DrawnGeneration(shares, self._waste.gas_shares(effects))

    def modelled_t(self, drawn: DrawnGeneration, part: int, rows: slice) -> Array:
        """(year, draw): one part's generation in t CH4/yr.

        Decay was run at the nodes of k's error alone. A draw's curve is interpolated between two of them.
        """
        errors, site = self._errors, self._block.part_owner[part]
        by_k = Interpolation(errors.own["k"][:, site], runs=1) if self._has_own_k[part] else self._by_shared_k
        by_share = (
            by_k.apply(each.curves[:, rows, part], np.ascontiguousarray(each.factor[:, part])) for each in drawn.shares
        )
        modelled_t: Array = reduce(iadd, by_share)
        modelled_t *= self._waste.factor(drawn.gas_by_class, part, rows)
        return modelled_t
