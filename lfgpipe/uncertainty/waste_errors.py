"""The errors of the tonnage. Each falls only on the gas of the waste that it is an error of.

Waste inside a country's own series takes the series' errors, whether it lies at listed sites or in the remainder. So a
range does not depend on how the series is divided into regions and sites. Other waste takes its site's own errors too.
"""

from functools import reduce
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, last_marked, next_marked, ratio
from lfgpipe.core.columns import ESTIMATED, MEASURED
from lfgpipe.core.origins import derived
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import Effects
from lfgpipe.gas.axes import ErrorTerm
from lfgpipe.sites.waste_history import history, spread_lives
from lfgpipe.uncertainty.distributions import Z_97_5, Z_LIMIT, Range, Spread, within
from lfgpipe.uncertainty.drawn_errors import AppliedError, DrawnErrors

DATE_NODES = 9  # the equally likely dates at which a spread opening or closure is worked out
# The classes of waste: a site's own by its quality, and then a series' by its case in the table `uncertainty`
_OF_SITES, _OF_SERIES = tuple(history.QUALITY), ("series", "series extrapolated", "series measured", "series estimated")
_BETWEEN_RECORDS = (history.INTERPOLATED, history.HELD, history.SERIES, history.SERIES_ESTIMATE)


def _years_from_record(origin: Array) -> Array:
    """(year, unit): the distance to the nearest year with a record or a rate."""
    has_record, row = np.isin(origin, history.QUALITY["recorded"]), np.arange(len(origin))[:, None]
    before, after = last_marked(has_record), next_marked(has_record)
    return np.where((before >= 0) & (after >= 0), np.minimum(row - before, after - row), 0)


class WasteErrors:
    """The factor that the errors of the tonnage put on each part's generation, for one model on one block."""

    def __init__(self, run: ModelRun, errors: DrawnErrors) -> None:
        self._run, self._block, self._errors = run, run.block, errors
        block = run.block
        by_series, gap_yr, last_record = block.of_series("series_origin", "gap_yr", "last_dated_year")
        origin = np.where(np.isnan(by_series), block.history.origin, by_series)
        in_series = ~np.isnan(by_series) | np.isin(origin, (history.SERIES, history.DEFAULT))
        is_extrapolated = np.isin(origin, history.QUALITY["extrapolated"])
        quality = np.select([np.isin(origin, each) for each in history.QUALITY.values()], range(len(_OF_SITES)))
        classes = np.where(in_series, len(_OF_SITES) + is_extrapolated, quality)[:, block.part_unit]
        # Class → its share of the waste on (year, part). A series' rows of one year may differ in their basis.
        self._weights = {index: classes == index for index in np.unique(classes).tolist()}
        for basis in (MEASURED, ESTIMATED):
            share = np.nan_to_num(block.of_series(f"{basis}_fraction")[0])[:, block.part_unit]
            if (share := share * (classes == len(_OF_SITES))).any():
                self._weights[len(_OF_SITES) + _OF_SERIES.index(f"series {basis}")] = share
                self._weights[len(_OF_SITES)] = (self._weights[len(_OF_SITES)] - share).round(12)
        self._level_factors: dict[int, Array] = {}

        since_record = block.years[:, None] - np.where(
            np.isnan(last_record), block.units.num("last_dated_year"), last_record
        )
        gap_yr = np.where(np.isnan(gap_yr), _years_from_record(block.history.origin), gap_yr)
        is_spread_out = origin == history.IN_PLACE
        tilts = {
            "waste_growth": since_record * (is_extrapolated | is_spread_out),
            "waste_drift": since_record * ~(is_extrapolated | is_spread_out),
            "waste_gap": gap_yr * np.isin(origin, _BETWEEN_RECORDS),
        }
        sensitivities = [self._sensitivity(name, years, is_spread_out) for name, years in tilts.items()]
        # The factor of the tilts is the product of these two arrays: 1, plus each sensitivity × its standard normal.
        self._sensitivities = np.stack([np.ones(block.part_waste_t.shape), *sensitivities], axis=-1)
        self._normals = np.array([np.ones(len(errors.shared["k"])), *(errors.shared[name] for name in tilts)])

        self._has_spread_date = spread_lives.is_spread(block.parts) & ~in_series.all(axis=0)[block.part_unit]
        if self._has_spread_date.any():
            self._draw_dates(in_series)

    def _sensitivity(self, name: str, years_away: Array, is_spread_out: Array) -> Array:
        """(year, part): the relative change in generation for one standard deviation of a yearly error.

        Waste that is spread from a known total keeps that total.
        """
        generation, block = self._run.generation, self._block
        found, longest = (
            Range.of(generation.tables, name, "shared"),
            generation.tables.assumption("longest_drift_years"),
        )
        log_tilt = Spread(np.log(found.low), np.log(found.high)).log_sd * np.clip(
            years_away, -longest.value, longest.value
        )
        if not (log_tilt * block.history.waste_t).any():
            return np.zeros(block.part_waste_t.shape)
        spread_t, curves = block.history.waste_t * is_spread_out, []
        for tilt in (np.exp(log_tilt), np.exp(-log_tilt)):
            factor = np.where(is_spread_out, tilt * ratio(spread_t.sum(axis=0), (spread_t * tilt).sum(axis=0)), tilt)
            curves.append(generation.curve(Effects(waste_factor=factor[:, block.part_unit])))
        sensitivity = ratio(curves[0] - curves[1], curves[0] + curves[1])
        self._errors.note(AppliedError(name, "shared", "", found), np.abs(sensitivity) > 1e-12)
        return sensitivity

    def _draw_dates(self, in_series: Array) -> None:
        """Generation at each of the `DATE_NODES` ÷ their mean. Inside a series, a date moves no national waste."""
        block, curves = self._block, []
        for quantile in (np.arange(DATE_NODES) + 0.5) / DATE_NODES:
            factor = np.where(in_series, 1, ratio(block.waste_with_dates_at(quantile), block.history.waste_t))
            curves.append(self._run.generation.curve(Effects(waste_factor=factor[:, block.part_unit])))
        by_node = np.stack(curves, axis=-1)
        self._by_date = ratio(by_node, by_node.mean(axis=-1, keepdims=True), 1)  # (year, part, node)
        dated = block.over_parts(np.ptp(self._by_date, axis=-1) > 1e-12, np.logical_or)
        self._date_node = (self._errors.of(ErrorTerm("date", "site", dated, "date")) * DATE_NODES).astype(int)

    def _of_fitted_site(self, scatter: float, applies: Array) -> Array:
        """(draw, site): the scatter of a fit replaces the errors of a site's tonnage and yield."""
        errors, block = self._errors, self._block
        has_own_fit, width = np.broadcast_to(self._run.inputs.efficiency.is_fitted, len(block.sites)), scatter * Z_97_5
        of_fit = Range(np.exp(-width), np.exp(width), derived("the scatter of the sites around the model's fit"))
        errors.note(AppliedError("potential", "site", "fit", of_fit), applies & block.for_parts(~has_own_fit))
        reading, efficiency = (
            errors.of(ErrorTerm(name, "site", has_own_fit)) for name in ("meter", "collection_efficiency")
        )
        return np.where(
            has_own_fit, reading * efficiency, Spread(-width, width).unbiased_factor(errors.own["potential"])
        )

    def _level_factor(self, index: int, applies: Array) -> Array:
        """(draw, site): the factor on the gas of one class of waste. `applies` marks that gas on (year, part)."""
        errors, run, shape = self._errors, self._run, self._errors.own["waste"].shape

        def shared(name: str, where: Array, case: str = "") -> Array:
            return errors.spread(name, "shared", where, case).factor(errors.shared[name][:, None])

        if index >= len(_OF_SITES):
            return np.broadcast_to(shared("waste", applies, _OF_SERIES[index - len(_OF_SITES)]), shape)
        of_all: Any
        if run.model.fit and (scatter := run.model.fit.scatter(run.tables)) is not None:
            own, of_all = self._of_fitted_site(scatter, applies), 1.0
        else:
            own = errors.spread("waste", "site", applies, _OF_SITES[index]).unbiased_factor(errors.own["waste"])
            own = own * errors.spread("potential", "site", applies).unbiased_factor(errors.own["potential"])
            of_all = shared("waste", applies, "list")
        if _OF_SITES[index] == "extrapolated":
            has_own_fit = np.broadcast_to(run.inputs.efficiency.is_fitted, shape[1])
            by_rules = shared("extrapolated_waste", applies & ~self._block.for_parts(has_own_fit))
            of_all = of_all * np.where(has_own_fit, 1, by_rules)
        # A site's own errors stay above what the corrections need, since those would raise it again and shift the mean.
        return np.asarray(
            within(own, low=reduce(np.maximum, (each.least_generation for each in run.corrections), 0.0)) * of_all
        )

    def gas_shares(self, effects: Effects) -> Array:
        """(year, part, class): the share of the modelled gas that comes from each class of waste."""
        gas_t = np.zeros((*self._block.part_waste_t.shape, len(_OF_SITES) + len(_OF_SERIES)))
        for index, weight in self._weights.items():
            gas_t[..., index] = self._run.generation.curve(effects.only(weight))
            if (applies := gas_t[..., index] > 0).any():
                self._level_factors[index] = self._level_factor(index, applies)
        return ratio(gas_t, gas_t.sum(axis=-1, keepdims=True))

    def factor(self, gas_shares: Array, part: int, rows: slice) -> Any:
        """(year, draw): the factor on one part's generation."""
        site, shares, sensitivities = (
            self._block.part_owner[part],
            gas_shares[rows, part],
            self._sensitivities[rows, part],
        )
        classes, tilts = np.flatnonzero(shares.any(axis=0)), np.flatnonzero(sensitivities.any(axis=0))
        if not len(classes):
            return 1.0
        # The level and the tilts are each a sum of a few products, so one matrix product gives both.
        by_year = shares[:, classes, None] * sensitivities[:, None, tilts]
        by_draw = np.array([self._level_factors[index][:, site] * self._normals[tilts] for index in classes.tolist()])
        factor = by_year.reshape(len(by_year), -1) @ by_draw.reshape(-1, by_draw.shape[-1])
        if np.abs(sensitivities[:, 1:]).sum(axis=1).max() * Z_LIMIT > 1:
            np.maximum(factor, 0, out=factor)
        if self._has_spread_date[part]:
            factor *= self._by_date[rows, part].take(self._date_node[:, site], axis=1)
        return factor
