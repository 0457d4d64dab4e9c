"""One model on one block: resolve the gas inputs, list the corrections, and solve the baseline or a scenario."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lfgpipe.config.schema import ModelChoice
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Sourced, is_in, positions
from lfgpipe.core.columns import UNKNOWN_COUNTRY
from lfgpipe.engine.block import Block
from lfgpipe.engine.generation import Generation
from lfgpipe.engine.scenarios import NO_MEASURES, Effects
from lfgpipe.gas.axes import ErrorTerm, Uncertain
from lfgpipe.gas.corrections.meters import Meters
from lfgpipe.gas.corrections.national_share import CAPACITIES, Capacities, NationalShare, capacities
from lfgpipe.gas.corrections.peer_generation import PeerGeneration
from lfgpipe.gas.corrections.project_flows import ProjectFlows
from lfgpipe.gas.corrections.reports import Reports
from lfgpipe.gas.corrections.unknown_start import UnknownStart
from lfgpipe.gas.destruction import destruction
from lfgpipe.gas.efficiency import EFFICIENCY_OPTIONS, Efficiency, efficiency
from lfgpipe.gas.oxidation import CoverFacts, Oxidation, oxidation
from lfgpipe.gas.solve import AsInBaseline, Correction, GasInputs, Solution, solve
from lfgpipe.gas.subpart_hh import FluxClasses
from lfgpipe.models.base import MeterRule
from lfgpipe.models.params import Params


class BlockAxes:
    """The axes of the central calculation, which are those of the block's own arrays."""

    site: int | None = None
    rows = slice(None)

    def __init__(self, block: Block) -> None:
        self._block = block

    def of_sites(self, values: Any) -> Any:
        return values

    of_parts = of_sites

    def over_parts(self, values: Array) -> Array:
        return self._block.over_parts(values)

    def for_parts(self, values: Array) -> Array:
        return self._block.for_parts(values)

    def part_share(self) -> Array:
        return self._block.part_share

    def errors(self, owner: Uncertain) -> Sequence[Any]:
        return ()


class ModelRun:
    """The calculation of one block under one model. Arrays have the axes (year, site), with methane in t/yr.

    Attributes:
        inputs: The baseline's efficiency, oxidation and destruction.
        corrections: What `solve` applies in the baseline, in order.
        baseline: The solution that the results report.
        before_reports: The same solution without the sites' reports.
        before_series: That solution without the national recovery.
        is_read, is_metered, by_series: Where the year's own reading, any reading, or a series decides the recovery.
        reported_t: The reports that the model follows, and NaN elsewhere.
        meters: The readings against this model, even where `recovery: efficiency` leaves them out of `corrections`.
        project_flows: The same for the projects' flows.
        uses_planned: Where the planned efficiency holds, or turns a reading into generation.
    """

    def __init__(self, block: Block, choice: ModelChoice, settings: ModelSettings) -> None:
        self.block, self.tables, self.label, self._axes = block, settings.tables, choice.label, BlockAxes(block)
        self.generation = generation = Generation(block, choice, settings)
        self.model, self.by_part, self.by_site = generation.model, generation.by_part, generation.by_site
        self.follows_reports = choice.follows_reports
        self.reported_t = block.reported_t if choice.follows_reports else np.broadcast_to(np.nan, block.waste_t.shape)
        self.is_reporter = np.asarray(~np.isnan(self.reported_t).all(axis=0))
        self.methane_fraction = self.by_site.resolve("methane_fraction")

        # The efficiency has a record of its own, because a meter may leave the columns behind it without effect.
        self.for_efficiency, planned = self._efficiency(self.model.collection, self._of_peers("collection_efficiency"))
        self.meters = self._meters(planned, self.model.meters) if block.systems.has_readings else None
        meters = self.meters if settings.recovery == "metered" else None
        self.is_metered = meters.governs if meters else np.zeros(block.waste_t.shape, dtype=bool)
        self.is_read = meters.evidence if meters else self.is_metered
        *series_factors, pool_share, estimated = block.national_shares(
            self.label, *CAPACITIES, "pool_fraction", "estimated_fraction"
        )
        is_stated = ~np.isnan(block.sites.num("series_recovery_year")) | (
            block.sites.num("has_projected_recovery") == 1
        )
        is_inside = block.systems.running & is_stated
        is_inside |= (block.sites.num("collection_unknown") == 1) & (pool_share > 0)
        self.by_series = is_inside & ~np.isnan(pool_share) & ~self.is_read
        self.uses_planned = block.systems.running & ~self.is_metered & (~self.by_series | planned.is_of_site)
        self.uses_planned |= meters.uses_planned if meters else False
        fit = self.model.fit
        is_fitted = fit.has_own_fit(self.tables, block.sites.text("site_id")) if fit else False
        planned = replace(
            planned,
            is_metered=self.is_metered | self.by_series,
            is_fitted=is_fitted,
            is_collected_last=block.is_collected_last,
        )
        with self.by_part.only_where(generation.uses_parameters):
            self.inputs = GasInputs(planned, self._oxidation(self.by_part, NO_MEASURES), destruction(self.by_site))

        self.corrections: list[Correction] = []
        self._add(meters)
        self._add(block.once(UnknownStart, block.systems, self.model.meters))
        self.project_flows = self._project_flows() if (block.projects.num("ch4_flow_t") > 0).any() else None
        self._add(self.project_flows if settings.recovery == "metered" else None)
        self._add(PeerGeneration(self._of_peers("generation_factor"), block.years))
        self.before_series = self.before_reports = self._solve_baseline(self.corrections)
        if self.by_series.any():
            years_after = block.years[:, None] - block.sites.num("series_recovery_year")
            taken = self.capacities.used(series_factors, self.by_series)
            self._add(NationalShare(taken, pool_share, self.before_series, years_after, estimated, self.tables))
            self.before_reports = self._solve_baseline(self.corrections)
        self.baseline = base = self.before_reports
        if self.is_reporter.any():
            self._add(Reports(self.reported_t, block.has_stopped, base, self.inputs.oxidation, self.tables))
            self.baseline = self._solve_baseline(self.corrections)

    @property
    def capacities(self) -> Capacities:
        """How much of a national recovery each site can take up."""
        return capacities(
            self.inputs.efficiency, self.before_series, self.is_metered, self.is_read, self.block.in_place_t
        )

    def _add(self, correction: Correction | None) -> None:
        if correction and correction.changes.any():
            self.corrections.append(correction)

    def _project_flows(self) -> ProjectFlows:
        before, modelled_t = self._solve_baseline(self.corrections).adjustment, self.generation.modelled_t
        return ProjectFlows(self.block.projects, self.inputs.efficiency, modelled_t, before, self.tables)

    def _of_peers(self, name: str) -> Array:
        """For each stand-in, a value that it takes from its peers under this model. NaN at the other sites."""
        rows = self.block.peer_factors.take(self.block.peer_factors.text("model") == self.label)
        values = np.full(len(self.block.sites), np.nan)
        if len(rows):
            values[positions(rows.text("site_id"), self.block.sites.text("site_id"))] = rows.num(name)
        return values

    def _efficiency(self, scheme: str, of_peers: Any = np.nan) -> tuple[Params, Efficiency]:
        """The record of what it rests on, and the efficiency. Models with the same scheme and options share both."""
        given = {**self.model.presets, **self.generation.settings}
        options = {name: given[name] for name in EFFICIENCY_OPTIONS if name in given}
        key = (self.tables, scheme, np.asarray(of_peers).tobytes(), *options.items())
        if key not in self.block.shared:
            p = Params.of_no_model(self.block.sites, self.tables, options, EFFICIENCY_OPTIONS)
            self.block.shared[key] = p, efficiency(self.block.systems, p, scheme, of_peers)
        return self.block.shared[key]

    def _meters(self, planned: Efficiency, rule: MeterRule) -> Meters:
        return Meters(planned, self.generation.modelled_t, rule, self.tables)

    def _oxidation(self, p: Params, effects: Effects) -> Oxidation:
        block, generation = self.block, self.generation
        upgrades = [(where, generation.upgraded(site_type)[0]) for site_type, where in effects.upgraded.items()]
        is_reporter = block.for_parts(self.is_reporter)
        by_series = block.by_year_of_gas("oxidation_fraction")
        if np.ndim(by_series):
            shift = np.nan_to_num(block.national_shares(self.label, "oxidation_shift")[0])
            by_series = np.clip(by_series + block.for_parts(shift) * (block.parts.text("series_type") != ""), 0, 1)
        facts = CoverFacts(by_series, is_reporter, upgrades, effects.least_oxidation)
        is_given = ~np.isnan(np.broadcast_to(p.given("oxidation_fraction").value, len(block.parts)))
        flux = None
        if p.option("oxidation", "fixed") == "flux":
            with self.by_site.only_where(block.over_parts(~is_given, np.logical_or)):
                flux = FluxClasses(self.by_site, block.years)
        by_flux = [Sourced(block.for_parts(share), flux.origin) for share in flux.shares] if flux else [None]
        by_class = [oxidation(p, facts, share) for share in by_flux]

        is_uncertain = ~block.parts.sourced("oxidation_fraction").is_own() & ~is_reporter
        applies = block.over_parts(is_uncertain & (by_class[0].value > 0), np.logical_or)
        return Oxidation(by_class, flux, is_uncertain, ErrorTerm("oxidation", "shared", applies))

    def _solve_baseline(self, corrections: Sequence[Correction]) -> Solution:
        return solve(self.generation.curve(), self.inputs, corrections, self._axes)

    def inputs_under(self, effects: Effects) -> GasInputs:
        """The efficiency, oxidation and destruction in a scenario."""
        block, base = self.block, self.baseline
        in_baseline = self.inputs.efficiency.for_parts(
            base.adjustment.efficiency, base.parts.ch4_generated_t, self._axes
        )
        planned = self.inputs.efficiency.under_measures(
            effects.least_efficiency, in_baseline, lambda share: block.over_parts(share, np.maximum)
        )
        return self.inputs._replace(
            efficiency=planned, oxidation=self._oxidation(self.generation.params(block.parts), effects)
        )

    def scenario(self, effects: Effects) -> Solution:
        """The solution under a scenario's measures."""
        kept = [AsInBaseline(self.baseline.adjustment)]
        return solve(self.generation.curve(effects), self.inputs_under(effects), kept, self._axes)

    def from_meters_alone(self) -> Solution:
        """The baseline if every reading fixed its site's generation, as in subpart HH's equation HH-8."""
        unknown_start = self.block.once(UnknownStart, self.block.systems, "infer")
        _, planned = self._efficiency("ghgrp")
        corrections = [self._meters(planned, "infer"), unknown_start]
        return solve(self.generation.curve(), self.inputs._replace(efficiency=planned), corrections, self._axes)

    def predicted_recovery_t(self) -> Array:
        """For each reading, the recovery (t CH4) that the model expects without having seen that site's meter.

        No model's own default efficiency is used, so that the scores compare generation and nothing else.
        """
        systems, (_, common) = self.block.systems, self._efficiency(scheme="")
        return np.asarray((self.generation.held_out_t() * common.if_running)[systems.at] * systems.running_fraction)

    @cached_property
    def outside_domain(self) -> Array:
        """Which sites lie outside the countries or the climates that the model was made for."""
        model, sites = self.model, self.block.sites
        countries = model.fit.countries(self.tables) if model.fit else model.countries
        abroad = bool(countries) & ~is_in(sites.text("country"), [*countries, UNKNOWN_COUNTRY])
        return abroad | ~is_in(sites.text("climate_zone"), model.zones)
