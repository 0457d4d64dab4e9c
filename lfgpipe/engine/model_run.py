"""One model on one block: generation, then the balance, in the baseline or a scenario.

Arrays have axes (year, part) or (year, site). A gas system belongs to the whole site, and all else to its parts.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, is_in, ratio
from lfgpipe.core.columns import UNKNOWN_COUNTRY
from lfgpipe.engine import diversion, peer_factors
from lfgpipe.engine.block import Block
from lfgpipe.engine.scenarios import NO_MEASURES, Effects
from lfgpipe.engine.splicing import Splice
from lfgpipe.gas.balance import Balance, balance, oxidation
from lfgpipe.gas.efficiency import EFFICIENCY_OPTIONS, UnmeteredEfficiency, unmetered_efficiency
from lfgpipe.gas.meters import NO_READING, Adjustment, Meters
from lfgpipe.gas.subpart_hh import FluxOxidation
from lfgpipe.models import MODELS
from lfgpipe.models.base import Phase
from lfgpipe.models.params import Params


class ModelRun:
    """One model with the config's parameters, on one block. Methane is in tonnes a year.

    `by_part`, `by_site` and `for_efficiency` record the values that were used. `planned` is the collection efficiency
    before any meter.
    """

    def __init__(self, block: Block, choice: ModelChoice, settings: ModelSettings) -> None:
        self.block, self.tables, self.settings = block, settings.tables, choice.modelled_by.parameters
        self.model, self.label = MODELS[choice.modelled_by.id], choice.label
        self.follows_reports = choice.follows_reports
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

        # Recorded apart from the others, because a meter may leave what it reads without effect.
        self.for_efficiency, planned = self._unmetered_efficiency(self.model.collection)
        self.planned = peer_factors.with_peers_efficiency(planned, block, self.label)
        self.generation_factor = peer_factors.of_sites(block, self.label, "generation_factor")  # NaN but at stand-ins
        self._upgraded: dict[str, tuple[Params, list[Phase]]] = {}
        self._has_scenarios = bool(settings.scenarios)
        self._baseline_gas_t: dict[tuple[int, bytes], Array] = {}  # by phase and factor on its decay rate
        self._latest_deposits: tuple[Effects, list[Array]] | None = None

    def params(self, rows: Frame) -> Params:
        """The model's view of some sites or parts, with an empty record."""
        return self.model.params(rows, self.tables, self.settings)

    def _unmetered_efficiency(self, scheme: str) -> tuple[Params, UnmeteredEfficiency]:
        """The efficiency and what it rests on. Models with the same scheme and options share both."""
        options = {**self.model.presets, **self.settings}
        options = {name: options[name] for name in EFFICIENCY_OPTIONS if name in options}
        key = ("efficiency", self.tables, scheme, *options.items())
        if key not in self.block.shared:
            p = Params.of_no_model(self.block.sites, self.tables, options, EFFICIENCY_OPTIONS)
            self.block.shared[key] = p, unmetered_efficiency(self.block.systems, p, scheme)
        return self.block.shared[key]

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

    def _with_site_term(self, curve: Array) -> Array:
        """What does not depend on the tonnage comes once the site gives gas, from its parts in proportion."""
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
        return self.curves(effects, [dict.fromkeys(range(len(self.phases)), 1.0)])[0]

    def _baseline_curve_of(self, phases: list[Phase]) -> Array:
        """As `curve`, with other phases in place of the model's own."""
        total_t: Any = sum(
            phase.response.apply(self._phase_deposits_t(phase, self.waste_t, phase.ch4_t_per_t), self.block.years)
            for phase in phases
        )
        return self._with_site_term(total_t)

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

    def potential_t(self, row: int) -> Array:
        """For each site, all the methane that its waste up to one row of the timeline will give in the end."""
        return self.block.over_parts(
            np.sum([each[: row + 1].sum(axis=0) for each in self._baseline_deposits_t], axis=0)
        )

    @cached_property
    def meters(self) -> Meters:
        """Which reading governs which year under this model."""
        return Meters(self.block.systems, self.planned, self.modelled_t, self.model.meters, self.highest)

    @cached_property
    def once_started(self) -> Adjustment:
        """What the meters make of the baseline, if each system started in its earliest possible year."""
        if not self.use_meters:
            return Adjustment(None, None, self.planned.by_year)
        return self.meters.adjust(self.modelled_t, self.planned.by_year)

    @cached_property
    def before_reports(self) -> Adjustment:
        """What the meters make of the baseline, as a mean over the years in which each system may have started."""
        adjustment, systems = self.once_started, self.block.systems
        if systems.is_spread.any():
            adjustment = adjustment.phased_in(systems.started, self.model.meters)
        if np.isnan(self.generation_factor).all():
            return adjustment
        scale = np.ones(adjustment.efficiency.shape) if adjustment.scale is None else adjustment.scale
        return adjustment._replace(scale=scale * np.nan_to_num(self.generation_factor, nan=1))

    def from_meters_alone(self) -> Adjustment:
        """The adjustment if every reading fixed its site's generation, as subpart HH's equation HH-8 has it."""
        systems, (_, planned) = self.block.systems, self._unmetered_efficiency("ghgrp")
        meters = Meters(systems, planned, self.modelled_t, "infer", self.highest)
        return meters.adjust(self.modelled_t, planned.by_year).phased_in(systems.started, "infer")

    @cached_property
    def splice(self) -> Splice | None:
        """The sites' reports joined to the model, if it follows them and the block has any."""
        if not self.follows_reports or not len(self.block.reported):
            return None
        flows = self.model_balance(self.before_reports)
        oxidised = self._model_oxidised_share(flows.ch4_generated_t - flows.ch4_recovered_t)
        return Splice(self.block, flows, np.broadcast_to(oxidised, self.waste_t.shape), self.tables)

    @cached_property
    def adjustment(self) -> Adjustment:
        """From the model's curve to the baseline. A scenario keeps it, so that a meter undoes no change in waste."""
        if self.splice is None:
            return self.before_reports
        return self.splice.adjust(self.before_reports, self.modelled_t, self.destruction)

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

    def _model_oxidised_share(self, uncollected_t: Array) -> Array:
        block, share = self.block, self.oxidation
        if block.yearly_oxidation is not None:
            yearly = block.yearly_oxidation[:, block.part_unit]
            share = np.where(np.isnan(yearly), share, yearly)
        if not self.flux_oxidation:
            return share
        by_flux = block.for_parts(self.flux_oxidation.share(block.over_parts(uncollected_t)))
        return np.where(np.isnan(share), by_flux, share)

    def oxidised_share(self, effects: Effects, uncollected_t: Array) -> Array:
        """The share of the uncollected methane that the cover oxidises, on axes (part) or (year, part)."""
        share = self._model_oxidised_share(uncollected_t)
        if self.splice:
            share = np.where(self.block.for_parts(self.splice.reports), self.splice.part_oxidised, share)
        for site_type, where in effects.upgraded.items():
            of_new_type = oxidation(self.upgraded(site_type)[0], self.flux_oxidation is not None)
            share = np.where(where, np.fmax(of_new_type, share), share)
        return np.maximum(share, effects.least_oxidation)

    def model_balance(self, adjustment: Adjustment) -> Balance:
        """The baseline's balance on axes (year, part) under some adjustment, and without the sites' reports."""
        generated_t = self.adjusted(self._baseline_curve, adjustment)
        collected = self.block.for_parts(adjustment.efficiency)
        oxidised = self._model_oxidised_share(generated_t * (1 - collected))
        return balance(generated_t, collected, oxidised, self.block.for_parts(self.destruction))

    def part_balance(self, effects: Effects = NO_MEASURES, part_modelled_t: Array | None = None) -> Balance:
        """The balance on axes (year, part), from the given generation before meters or else the model's own."""
        adjustment = self.adjustment
        modelled_t = self.part_modelled_t(effects) if part_modelled_t is None else part_modelled_t
        generated_t = self.adjusted(modelled_t, adjustment)
        collected = np.maximum(self.block.for_parts(adjustment.efficiency), effects.least_efficiency)
        oxidised = self.oxidised_share(effects, generated_t * (1 - collected))
        destruction = self.destruction if adjustment.destruction is None else adjustment.destruction
        return balance(generated_t, collected, oxidised, self.block.for_parts(destruction))

    def balance(self, effects: Effects = NO_MEASURES) -> Balance:
        """The balance on axes (year, site)."""
        return Balance(*map(self.block.over_parts, self.part_balance(effects)))

    def predicted_recovery_t(self) -> Array:
        """For each reading, what the model expects there without having seen any meter of that site.

        No model's own default efficiency is used, so that the scores compare generation and nothing else.
        """
        block, systems = self.block, self.block.systems
        modelled_t = self.modelled_t
        if self.model.fit:
            modelled_t = block.over_parts(self._baseline_curve_of(self.model.fit.held_out(self.params(block.parts))))
        _, common = self._unmetered_efficiency(scheme="")
        return modelled_t[systems.at] * common.if_running[systems.at] * systems.running_fraction
