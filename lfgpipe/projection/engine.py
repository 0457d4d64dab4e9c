"""One model on one block: generation, then the balance, in the baseline or a scenario."""

from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from lfgpipe.frame import Array, Frame, Settings, Sourced, ratio
from lfgpipe.gas import efficiency
from lfgpipe.gas.balance import Balance, balance, oxidation
from lfgpipe.models import MODELS
from lfgpipe.models.base import Phase
from lfgpipe.models.params import Params
from lfgpipe.projection.block import Block
from lfgpipe.projection.measures import Effects
from lfgpipe.tables import Tables

NO_MEASURES = Effects()


class ModelRun:
    def __init__(self, block: Block, run: Settings, tables: Tables, recovery: str) -> None:
        self.block, self.tables, self.settings = block, tables, run["parameters"]
        self.model, self.label = MODELS[run["id"]], run["label"]
        self.use_meters = recovery == "metered"
        self.highest = tables.get("collection", "default", "highest_metered").value

        self.by_part = self.params(block.parts)
        self.phases = self.model.phases(self.by_part)
        self.by_site = self.params(block.sites)
        self.plan = efficiency.plan(block.systems, self.by_site, self.model.questionnaire)
        self.oxidation = oxidation(self.by_site)
        self.destruction = self.by_site.resolve("destruction_efficiency")
        self.methane_fraction = self.by_site.resolve("methane_fraction")

    def params(self, rows: Frame, **settings: Any) -> Params:
        family = self.model.family or self.model.id
        return Params(rows, self.tables, family, self.model.convention, {**self.settings, **settings})

    def _as_type(self, rows: Frame, site_type: str) -> Params:
        """An upgraded site takes its new type's MCF and oxidation, whatever it gave for the old one."""
        columns = {name: column for name, column in rows.columns.items() if name not in ("mcf", "oxidation_fraction")}
        return self.params(Frame(columns, len(rows)).replace(site_type=np.full(len(rows), site_type, dtype=object)))

    def _diverted(self, phase: Phase, effects: Effects) -> Any:
        """The share of a phase's yield that is kept out: each component counts by its degradable carbon."""
        carbon = {c: self.by_part.weighted("doc", among=(c,)) for c in phase.components}
        kept_out = sum(
            share[:, self.block.part_owner] * carbon[c] for c, share in effects.diverted.items() if c in carbon
        )
        return np.minimum(ratio(kept_out, sum(carbon.values())), 1)

    def curve(self, effects: Effects = NO_MEASURES, speed: Any = 1.0, phases: list[Phase] | None = None) -> Array:
        """Generation (t CH4) by the model's equation alone. `speed` multiplies each part's decay rates."""
        block, year = self.block, self.block.years[:, None]
        waste = block.even_part_waste_t if self.model.even_fill else block.part_waste_t
        if effects.waste_factor is not None:
            waste = waste * effects.waste_factor[:, block.part_owner]
        upgrades = [
            (where[:, block.part_owner], self.model.phases(self._as_type(block.parts, site_type)))
            for site_type, where in effects.upgraded.items()
        ]
        total = np.zeros(waste.shape)
        for i, phase in enumerate(phases or self.phases):
            yield_t = phase.ch4_t_per_t
            for where, upgraded in upgrades:
                yield_t = np.where(where, upgraded[i].ch4_t_per_t, yield_t)
            deposits = waste * yield_t
            if np.isfinite(phase.deposit_years[0]).any() or phase.deposit_years[1] < inf:
                deposits *= (year >= phase.deposit_years[0]) & (year <= phase.deposit_years[1])
            if effects.diverted:
                deposits *= 1 - self._diverted(phase, effects)
            total += phase.response.apply(deposits, block.years, speed)
        total = block.parts_to_sites(total)
        if self.model.site_term:
            total += self.model.site_term(self.by_site) * (block.in_place_t > 0)
        return total

    @cached_property
    def unmetered_t(self) -> Array:
        return self.curve()

    def generated_t(self, effects: Effects = NO_MEASURES, speed: Array | None = None) -> Array:
        baseline = self.unmetered_t if speed is None else self.curve(speed=speed)
        curve = self.curve(effects, 1.0 if speed is None else speed) if effects.changes_generation else baseline
        return self.anchored(curve, baseline)

    def anchored(self, curve: Array, baseline: Array) -> Array:
        """The curve, scaled as the baseline must be to pass through the meters if the model does so."""
        if not self.model.from_meter:
            return curve
        factor, extra = efficiency.through_meters(baseline, self.plan.if_running, self.block.systems)
        return curve * factor + extra

    @cached_property
    def efficiency(self) -> Array:
        """In the baseline. A scenario keeps it, so that a change in waste is not undone by the meter."""
        if not self.use_meters:
            return self.plan.by_year
        return efficiency.with_meters(self.plan.by_year, self.generated_t(), self.block.systems, self.highest)

    def oxidised_share(self, effects: Effects) -> Array:
        share = self.oxidation
        for site_type, where in effects.upgraded.items():
            share = np.where(where, np.maximum(oxidation(self._as_type(self.block.sites, site_type)), share), share)
        return np.maximum(share, effects.least_oxidation)

    def balance(self, effects: Effects = NO_MEASURES) -> Balance:
        collected = np.maximum(self.efficiency, effects.least_efficiency)
        return balance(self.generated_t(effects), collected, self.oxidised_share(effects), self.destruction)

    def predicted_recovery_t(self) -> Array:
        """For each reading, what the model expects there without having seen any meter of that site."""
        curve = self.unmetered_t
        if self.model.id == "calibrated":
            curve = self.curve(phases=self.model.phases(self.params(self.block.parts, held_out=True)))
        at = self.block.systems.at
        return curve[at] * self.plan.if_running[at]

    def site_parameters(self) -> dict[str, Sourced]:
        """As resolved, except that a metered site shows the efficiency of its latest reading."""
        used, (row, site) = self.by_site.used, self.block.systems.at
        if not self.use_meters or not len(row):
            return used
        latest = np.full(len(self.block.sites), -1)
        np.maximum.at(latest, site, row)
        value = np.where(latest < 0, np.nan, self.efficiency[latest, np.arange(len(latest))])
        metered = Sourced(value, "derived: the latest reading ÷ the model's generation in that year")
        planned = used["collection_efficiency"]
        without = Sourced(np.where(latest < 0, np.nan, planned.value), planned.origin)
        return used | {"collection_efficiency": metered.otherwise(planned), "collection_efficiency_unmetered": without}
