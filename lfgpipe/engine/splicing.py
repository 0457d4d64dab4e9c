"""The sites of one block that follow their own reports. Arrays have axes (year, site) unless noted."""

import numpy as np

from lfgpipe.core.arrays.frame import Array, positions, ratio
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.engine.block import Block
from lfgpipe.gas import reports
from lfgpipe.gas.balance import Balance
from lfgpipe.gas.meters import Adjustment


class Splice:
    """The reports joined to a base model. `emitted_t` is the joined series, and the model's at the other sites."""

    def __init__(self, block: Block, of_parts: Balance, oxidised: Array, tables: ParameterTables) -> None:
        """`of_parts` is the base model's balance, and `oxidised` its oxidised share, both on axes (year, part)."""
        self.base = Balance(*map(block.over_parts, of_parts))
        self.reported_t = block.reported_t
        self.is_reported = ~np.isnan(self.reported_t)
        self.reports = np.asarray(self.is_reported.any(axis=0))  # by site

        still_reporting = block.reported.text("site_id")[block.reported.num("is_latest_report") == 1]
        has_stopped = positions(block.sites.text("site_id"), still_reporting) < 0
        theirs = self.reports
        self.emitted_t = self.base.ch4_emitted_t.copy()
        self.emitted_t[:, theirs] = reports.spliced_t(
            self.reported_t[:, theirs],
            self.base.ch4_emitted_t[:, theirs],
            self.base.ch4_generated_t[:, theirs],
            has_stopped[theirs],
            reports.SpliceRules.of(tables),
        )

        # The base model's oxidation stays, also where it goes by the flux, so that the report can be solved for.
        self.part_oxidised = np.minimum(oxidised, reports.HIGHEST_OXIDATION)
        whole_t = block.for_parts(self.base.ch4_generated_t)
        weight = np.where(whole_t > 0, ratio(of_parts.ch4_generated_t, whole_t), block.part_share)
        self.oxidised = block.over_parts(self.part_oxidised * weight)

    def adjust(self, base: Adjustment, modelled_t: Array, destruction: Array) -> Adjustment:
        """The base model's adjustment of `modelled_t`, replaced at the sites that report."""
        new = reports.emitting(self.emitted_t, self.base.ch4_recovered_t, modelled_t, self.oxidised, destruction)
        unchanged = Adjustment(np.ones(1), np.zeros(1), base.efficiency, destruction)
        old = (neutral if own is None else own for own, neutral in zip(base, unchanged, strict=True))
        scale, extra_t, efficiency, destroyed = (
            np.where(self.reports, np.asarray(ours), np.asarray(theirs)) for ours, theirs in zip(new, old, strict=True)
        )
        return Adjustment(scale, extra_t, efficiency, destroyed)
