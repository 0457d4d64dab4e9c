"""One model's equation on one block: each part's waste, convolved with the response of one tonne."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.engine import diversion
from lfgpipe.engine.block import Block
from lfgpipe.engine.scenarios import NO_MEASURES, Effects
from lfgpipe.models import MODELS
from lfgpipe.models.base import Phase
from lfgpipe.models.params import Params


class Generation:
    """Methane before any correction, in tonnes a year. Arrays have the axes (year, part) unless noted.

    `by_part` and `by_site` are the model's views of the parts and of the sites, and record the values that it reads.
    """

    def __init__(self, block: Block, choice: ModelChoice, settings: ModelSettings) -> None:
        self.block, self.tables, self.settings = block, settings.tables, choice.modelled_by.parameters
        self.model = MODELS[choice.modelled_by.id]
        self.waste_t = block.even_part_waste_t if self.model.even_fill else block.part_waste_t
        self.by_part, self.by_site = self.params(block.parts), self.params(block.sites)
        # A period in which a site takes no waste uses no parameters.
        self.uses_parameters = self.waste_t.any(axis=0) | block.for_parts(block.in_place_t[-1] == 0)
        with self.by_part.only_where(self.uses_parameters):
            self.phases = self.model.phases(self.by_part)
        self._every_phase = dict.fromkeys(range(len(self.phases)), 1.0)
        self._upgraded: dict[str, tuple[Params, list[Phase]]] = {}
        self._has_scenarios = bool(settings.scenarios)
        self._baseline_gas_t: dict[tuple[int, bytes], Array] = {}  # by phase and factor on its decay rate
        self._latest_deposits: tuple[Effects, list[Array]] | None = None

    def params(self, rows: Frame) -> Params:
        """The model's view of some sites or parts, with an empty record."""
        return self.model.params(rows, self.tables, self.settings)

    def upgraded(self, site_type: str) -> tuple[Params, list[Phase]]:
        """The parts as another site type. That type's MCF and oxidation replace those of the inputs and the config."""
        if site_type not in self._upgraded:
            parts, of_type = self.block.parts, ("mcf", "oxidation_fraction")
            columns = dict.fromkeys(of_type, np.full(len(parts), np.nan))
            parts = parts.replace(site_type=np.full(len(parts), site_type, dtype=object), **columns)
            settings = {name: value for name, value in self.settings.items() if name not in of_type}
            p = self.model.params(parts, self.tables, settings)
            self._upgraded[site_type] = p, self.model.phases(p)
        return self._upgraded[site_type]

    @cached_property
    def yields_by_component(self) -> tuple[Params, list[dict[str, Array]]]:
        """A view of the parts whose record is not kept, and what each component adds to each phase."""
        p = self.params(self.block.parts)
        return p, [diversion.yield_by_component(phase, p) for phase in self.phases]

    def _phase_deposits_t(self, phase: Phase, waste_t: Array, ch4_t_per_t: Any) -> Array:
        """(year, part): the methane that each year's waste will give in the end, in one phase."""
        deposits_t = waste_t * ch4_t_per_t
        first, last = phase.deposit_years
        if np.isfinite(first).any() or last < inf:
            year = self.block.years[:, None]
            deposits_t *= (year >= first) & (year <= last)
        return deposits_t

    @cached_property
    def _baseline_deposits_t(self) -> list[Array]:
        return [self._phase_deposits_t(phase, self.waste_t, phase.ch4_t_per_t) for phase in self.phases]

    def _scenario_deposits_t(self, effects: Effects) -> list[Array]:
        """Each phase's deposits. Where the measures leave a phase as it is, they are the baseline's own array."""
        waste_t = (
            self.waste_t if effects.waste_factor is None else self.waste_t * effects.waste_factor + effects.added_t
        )
        if effects.diverted:
            p, yields = self.yields_by_component
            kept = diversion.kept_shares(yields, p, effects.diverted)
        deposits = []
        for i, (phase, baseline_t) in enumerate(zip(self.phases, self._baseline_deposits_t, strict=True)):
            deposits_t = baseline_t
            if effects.upgraded or effects.waste_factor is not None:
                ch4_t_per_t = phase.ch4_t_per_t
                for site_type, where in effects.upgraded.items():
                    ch4_t_per_t = np.where(where, self.upgraded(site_type)[1][i].ch4_t_per_t, ch4_t_per_t)
                deposits_t = self._phase_deposits_t(phase, waste_t, ch4_t_per_t)
            if effects.diverted:
                deposits_t = deposits_t * kept[i]
            deposits.append(baseline_t if np.array_equal(deposits_t, baseline_t) else deposits_t)
        return deposits

    def _deposits_t(self, effects: Effects) -> list[Array]:
        """Each phase's deposits. The latest scenario's are kept, because the simulation asks for them repeatedly."""
        if not effects.changes_generation:
            return self._baseline_deposits_t
        if self._latest_deposits is None or self._latest_deposits[0] is not effects:
            self._latest_deposits = effects, self._scenario_deposits_t(effects)
        return self._latest_deposits[1]

    def _phase_gas_t(self, index: int, deposits_t: Array, speed: Any) -> Array:
        """(year, part): one phase's methane. From the baseline's deposits it is worked out once for all scenarios."""
        response, years = self.phases[index].response, self.block.years
        if deposits_t is not self._baseline_deposits_t[index] or not self._has_scenarios:
            return response.apply(deposits_t, years, speed)
        key = (index, np.asarray(speed, dtype=float).tobytes())
        if key not in self._baseline_gas_t:
            self._baseline_gas_t[key] = response.apply(deposits_t, years, speed)
        return self._baseline_gas_t[key]

    def phase_curves(self) -> list[Array]:
        """Each phase's methane in the baseline, on axes (year, part), before any meter."""
        return [self._phase_gas_t(i, deposits_t, 1.0) for i, deposits_t in enumerate(self._baseline_deposits_t)]

    def phase_deposits_t(self) -> list[Array]:
        """For each phase, the methane that each year's waste will give in the baseline, on axes (year, part)."""
        return self._baseline_deposits_t

    def _with_site_term(self, curve: Array) -> Array:
        """Add the model's intercept in years with generation, split between the parts by their generation."""
        if not self.model.site_term:
            return curve
        scale = 1 + ratio(self.model.site_term(self.by_site), self.block.over_parts(curve))
        return curve * self.block.for_parts(scale)

    def curves(self, effects: Effects, speeds: Sequence[dict[int, Any]]) -> Array:
        """Generation (t CH4) by the model's equation alone, on axes (entry of `speeds`, year, part).

        Each entry of `speeds` maps the index of each phase that is to count to a factor on its decay rate.
        """
        deposits = self._deposits_t(effects)
        out = np.empty((len(speeds), *self.waste_t.shape))
        for curve, speed in zip(out, speeds, strict=True):
            total_t: Any = sum(self._phase_gas_t(i, deposits[i], factor) for i, factor in speed.items())
            curve[:] = self._with_site_term(total_t)
        return out

    def curve(self, effects: Effects = NO_MEASURES) -> Array:
        """Generation (t CH4) by the model's equation alone, on axes (year, part)."""
        return self.curves(effects, [self._every_phase])[0] if effects.changes_generation else self._baseline_curve

    def held_out_t(self) -> Array:
        """Each site's generation (t CH4/yr) in the baseline, by a fit that has not seen the site's own readings."""
        if not self.model.fit:
            return self.modelled_t
        phases = self.model.fit.held_out(self.params(self.block.parts))
        total_t: Any = sum(
            phase.response.apply(self._phase_deposits_t(phase, self.waste_t, phase.ch4_t_per_t), self.block.years)
            for phase in phases
        )
        return self.block.over_parts(self._with_site_term(total_t))

    @cached_property
    def _baseline_curve(self) -> Array:
        return np.asarray(self.curves(NO_MEASURES, [self._every_phase])[0])

    @cached_property
    def modelled_t(self) -> Array:
        """Each site's generation (t CH4/yr) in the baseline, by the model's equation alone."""
        return self.block.over_parts(self._baseline_curve)

    def potential_t(self, row: int) -> Array:
        """For each site, all the methane that its waste up to one row of the timeline will give in the end."""
        return self.block.over_parts(
            np.sum([each[: row + 1].sum(axis=0) for each in self._baseline_deposits_t], axis=0)
        )
