"""One model on one block: generation, then the balance, in the baseline or a scenario.

Arrays have axes (year, part) or (year, site). A gas system belongs to the whole site, and all else to its parts.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from lfgpipe.base.columns import UNKNOWN_COUNTRY
from lfgpipe.base.frame import Array, Frame, is_in, ratio
from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import ModelSettings
from lfgpipe.gas import efficiency
from lfgpipe.gas.balance import Balance, balance, oxidation
from lfgpipe.gas.meters import NO_READING, Adjustment, Meters
from lfgpipe.gas.subpart_hh import FluxOxidation
from lfgpipe.models import MODELS
from lfgpipe.models.base import Phase
from lfgpipe.models.params import Params
from lfgpipe.projection import diversion
from lfgpipe.projection.block import Block
from lfgpipe.projection.measures import NO_MEASURES, Effects


class ModelRun:
    def __init__(self, block: Block, choice: ModelChoice, settings: ModelSettings) -> None:
        self.block, self.tables, self.settings = block, settings.tables, choice.parameters
        self.model, self.label = MODELS[choice.id], choice.label
        self.use_meters = settings.recovery == "metered" and block.systems.has_readings
        self.highest = self.tables.get("collection", "default", "highest_metered").value
        self.waste_t = block.even_part_waste_t if self.model.even_fill else block.part_waste_t

        self.by_part, self.by_site = self.params(block.parts), self.params(block.sites)
        # A period in which a site takes no waste uses no parameters.
        site_is_empty = block.for_parts(block.in_place_t[-1] == 0)
        with self.by_part.only_where(self.waste_t.any(axis=0) | site_is_empty):
            self.phases = self.model.phases(self.by_part)
            by_flux = self.by_part.option("oxidation", "fixed") == "flux"
            self.oxidation = oxidation(self.by_part, by_flux)
        with self.by_site.only_where(block.over_parts(np.isnan(self.oxidation), np.logical_or)):
            self.flux_oxidation = FluxOxidation(self.by_site, block.years) if by_flux else None
        self.destruction = self.by_site.resolve("destruction_efficiency")
        self.methane_fraction = self.by_site.resolve("methane_fraction")

        # Apart from the others, because a meter may leave what it reads without effect.
        self.for_efficiency = self.params(block.sites)
        self.planned = efficiency.plan(block.systems, self.for_efficiency, self.model.collection)
        self._upgraded: dict[str, tuple[Params, list[Phase]]] = {}

    def params(self, rows: Frame) -> Params:
        return self.model.params(rows, self.tables, self.settings)

    @cached_property
    def outside_domain(self) -> Array:
        """Which sites lie outside the countries or the climates that the model was made for."""
        model, sites = self.model, self.block.sites
        countries = model.fit.countries(self.tables) if model.fit else model.countries
        abroad = bool(countries) & ~is_in(sites.text("country"), [*countries, UNKNOWN_COUNTRY])
        return abroad | ~is_in(sites.text("climate_zone"), model.zones)

    def upgraded(self, site_type: str) -> tuple[Params, list[Phase]]:
        """The parts as another site type, which replaces the MCF and oxidation that they gave for the old one."""
        if site_type not in self._upgraded:
            parts = self.block.parts
            columns = {"site_type": np.full(len(parts), site_type, dtype=object)}
            for name in ("mcf", "oxidation_fraction"):
                columns[name] = np.where(parts.sourced(name).is_own(), np.nan, parts.num(name))
            p = self.params(parts.replace(**columns))
            self._upgraded[site_type] = p, self.model.phases(p)
        return self._upgraded[site_type]

    def _deposits_t(self, phases: list[Phase], effects: Effects) -> list[Array]:
        """For each phase, the methane that each year's waste will give in the end."""
        year = self.block.years[:, None]
        waste_t = self.waste_t if effects.waste_factor is None else self.waste_t * effects.waste_factor
        kept = diversion.kept_shares(phases, self.params(self.block.parts), effects.diverted)
        deposits = []
        for i, phase in enumerate(phases):
            yield_t = phase.ch4_t_per_t
            for site_type, where in effects.upgraded.items():
                yield_t = np.where(where, self.upgraded(site_type)[1][i].ch4_t_per_t, yield_t)
            deposits_t = waste_t * yield_t
            if np.isfinite(phase.deposit_years[0]).any() or phase.deposit_years[1] < inf:
                deposits_t *= (year >= phase.deposit_years[0]) & (year <= phase.deposit_years[1])
            deposits.append(deposits_t * kept[i] if kept else deposits_t)
        return deposits

    def _with_site_term(self, curve: Array) -> Array:
        """What does not depend on the tonnage comes once the site gives gas, from its parts in proportion."""
        if not self.model.site_term:
            return curve
        scale = 1 + ratio(self.model.site_term(self.by_site), self.block.over_parts(curve))
        return curve * self.block.for_parts(scale)

    def curves(self, effects: Effects, speeds: Sequence[dict[int, Any]], phases: list[Phase] | None = None) -> Array:
        """Generation (t CH4) by the model's equation alone, on axes (entry of `speeds`, year, part).

        Each entry of `speeds` maps the index of each phase that is to count to a factor on its decay rate.
        """
        phases = phases or self.phases
        deposits = self._deposits_t(phases, effects)
        out = np.empty((len(speeds), *self.waste_t.shape))
        for curve, speed in zip(out, speeds, strict=True):
            total: Any = sum(
                phases[i].response.apply(deposits[i], self.block.years, factor) for i, factor in speed.items()
            )
            curve[:] = self._with_site_term(total)
        return out

    def curve(self, effects: Effects = NO_MEASURES, phases: list[Phase] | None = None) -> Array:
        return self.curves(effects, [dict.fromkeys(range(len(self.phases)), 1.0)], phases)[0]

    @cached_property
    def _baseline_curve(self) -> Array:
        return self.curve()

    def part_modelled_t(self, effects: Effects = NO_MEASURES) -> Array:
        """Each part's generation before any meter."""
        return self.curve(effects) if effects.changes_generation else self._baseline_curve

    @cached_property
    def modelled_t(self) -> Array:
        """Each site's generation in the baseline before any meter."""
        return self.block.over_parts(self._baseline_curve)

    @cached_property
    def meters(self) -> Meters:
        return Meters(self.block.systems, self.planned, self.modelled_t, self.model.meters, self.highest)

    @cached_property
    def adjustment(self) -> Adjustment:
        """What the meters make of the baseline. A scenario keeps it, so that a meter undoes no change in waste."""
        if not self.use_meters:
            return Adjustment(None, None, self.planned.by_year)
        return self.meters.adjust(self.modelled_t, self.planned.by_year)

    @cached_property
    def is_metered(self) -> Array:
        """The years and sites whose efficiency comes from a reading."""
        if not self.use_meters:
            return np.zeros(self.planned.by_year.shape, dtype=bool)
        metered = self.meters.governing != NO_READING
        metered[self.block.systems.at] = True
        return metered

    def adjusted(self, part_modelled_t: Array, adjustment: Adjustment, rows: slice = slice(None)) -> Array:
        """The parts' generation in some rows of the timeline, as the meters need it."""
        generated_t = part_modelled_t
        if adjustment.scale is not None:
            generated_t = generated_t * self.block.for_parts(adjustment.scale[rows])
        if adjustment.extra_t is not None:
            generated_t = generated_t + self.block.for_parts(adjustment.extra_t[rows]) * self.block.part_share[rows]
        return generated_t

    def collected_share(self, effects: Effects) -> Array:
        return np.maximum(self.block.for_parts(self.adjustment.efficiency), effects.least_efficiency)

    def oxidised_share(self, effects: Effects, uncollected_t: Array) -> Array:
        """For each part, or for each year and part."""
        share = self.oxidation
        if self.flux_oxidation:
            by_flux = self.block.for_parts(self.flux_oxidation.share(self.block.over_parts(uncollected_t)))
            share = np.where(np.isnan(share), by_flux, share)
        for site_type, where in effects.upgraded.items():
            of_new_type = oxidation(self.upgraded(site_type)[0], self.flux_oxidation is not None)
            share = np.where(where, np.fmax(of_new_type, share), share)
        return np.maximum(share, effects.least_oxidation)

    def part_balance(self, effects: Effects = NO_MEASURES, part_modelled_t: Array | None = None) -> Balance:
        modelled_t = self.part_modelled_t(effects) if part_modelled_t is None else part_modelled_t
        generated_t, collected = self.adjusted(modelled_t, self.adjustment), self.collected_share(effects)
        oxidised = self.oxidised_share(effects, generated_t * (1 - collected))
        return balance(generated_t, collected, oxidised, self.block.for_parts(self.destruction))

    def balance(self, effects: Effects = NO_MEASURES) -> Balance:
        """The balance of each site."""
        return Balance(*map(self.block.over_parts, self.part_balance(effects)))

    def predicted_recovery_t(self) -> Array:
        """For each reading, what the model expects there without having seen any meter of that site.

        No model's own default efficiency is used, so that the scores compare generation and nothing else.
        """
        block, systems = self.block, self.block.systems
        modelled_t = self.modelled_t
        if self.model.fit:
            modelled_t = block.over_parts(self.curve(phases=self.model.fit.held_out(self.params(block.parts))))
        common = efficiency.plan(systems, self.params(block.sites), "") if self.model.collection else self.planned
        return modelled_t[systems.at] * common.if_running[systems.at] * systems.running_fraction
