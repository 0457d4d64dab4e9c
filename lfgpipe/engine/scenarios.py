"""What a scenario's measures do to a block, whatever the model. Arrays have axes (year, part)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.config.scenario_schema import Measure
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, is_in, ratio
from lfgpipe.core.columns import DUMPS, SITES, STREAMS
from lfgpipe.engine.block import Block

# A filter tests these on the whole site. A remainder stands for any number of sites, so it passes no such test.
OF_ONE_SITE = ("waste_in_place_t", "annual_waste_t", "design_capacity_t", "open_year", "close_year")
# The filters that choose a part of a national series, and not single sites
_OF_A_SERIES = {"country", "region", "site_type", "stream"}
# A stand-in is tested on the mean of the sites that it is like.
OF_PEERS = {"waste_in_place_t": "peer_waste_in_place_t", "annual_waste_t": "peer_annual_waste_t"}


@dataclass
class Effects:
    """The defaults are the baseline. Every array is neutral before its measure's first year."""

    from_year: int = 0  # of the earliest measure
    waste_factor: Any = None
    added_t: Any = 0.0  # waste beside the baseline's × `waste_factor`, which must then be given
    diverted: dict[str, Array] = field(default_factory=dict)  # component → the share kept out
    upgraded: dict[str, Array] = field(default_factory=dict)  # site type → where it holds
    least_efficiency: Any = 0.0
    least_oxidation: Any = 0.0
    matched: list[Array] = field(default_factory=list)  # for each measure, which sites it reaches

    @property
    def changes_generation(self) -> bool:
        return self.waste_factor is not None or bool(self.diverted or self.upgraded)

    def only(self, deposits: Array) -> "Effects":
        """The same, for the waste of the marked years and parts alone."""
        factor = 1.0 if self.waste_factor is None else self.waste_factor
        return replace(self, waste_factor=factor * deposits, added_t=self.added_t * deposits)


NO_MEASURES = Effects()


def _row_before(block: Block, measure: Measure) -> int:
    return int(min(measure.from_year - 1 - block.years[0], len(block.years) - 1))


def _tested_values(block: Block, name: str, before: int) -> Array:
    """For each part. The two tonnages are those of the history in the year before the measure starts."""
    if name not in OF_ONE_SITE:
        if name == "stream":
            return np.where(block.parts.text(name) == "", STREAMS[0], block.parts.text(name))
        rows, owner = (block.sites, block.part_owner) if SITES[name].scope == "site" else (block.parts, slice(None))
        return (rows.text(name) if SITES[name].is_text else rows.num(name))[owner]
    by_history = {"waste_in_place_t": block.in_place_t[before], "annual_waste_t": block.waste_t[before]}
    values = by_history.get(name, block.sites.num(name))
    of_others = block.sites.num(OF_PEERS[name]) if name in OF_PEERS else np.nan
    return block.for_parts(np.where(block.is_listed, values, of_others))


def _matching(block: Block, measure: Measure) -> Array:
    match = np.ones(len(block.parts), dtype=bool)
    for name, test in measure.where.items():
        values = _tested_values(block, name, _row_before(block, measure))
        if isinstance(test, dict):
            match &= (values >= test.get("min", -np.inf)) & (values <= test.get("max", np.inf))
        elif name == "site_type":
            by_depth = is_in(block.parts.text("category"), set(test) & set(DUMPS))
            match &= is_in(values, [*test, *(DUMPS if "unmanaged" in test else ())]) | by_depth
        else:
            match &= is_in(values, test)
    return match


def _needed(value: float | None) -> float:
    assert value is not None  # the config's check demands it of this kind of measure
    return value


def _collection(out: Effects, block: Block, measure: Measure, active: Array) -> None:
    out.least_efficiency = np.maximum(out.least_efficiency, active * _needed(measure.efficiency))


def _cover(out: Effects, block: Block, measure: Measure, active: Array) -> None:
    out.least_oxidation = np.maximum(out.least_oxidation, active * _needed(measure.oxidation_fraction))


def _close(out: Effects, block: Block, measure: Measure, active: Array) -> None:
    out.waste_factor = (1.0 if out.waste_factor is None else out.waste_factor) * ~active


def _trend_t(block: Block, measure: Measure, least_t: Any) -> Array:
    """The baseline's course of waste, which a growth measure replaces.

    Inside a national series that is the series' course, so that the sites and the remainders grow as their sum would.
    A measure that picks out single sites replaces their own course, which is at least `least_t` on (year, unit).
    """
    own_t = np.maximum(block.own_trend_t, least_t)[:, block.part_unit]
    series_t = block.of_series("series_t", by_region="region" in measure.where)[0][:, block.part_unit]
    follows = block.parts.text("series_type") != ""
    if measure.where.keys() <= _OF_A_SERIES:
        follows |= block.for_parts(block.is_listed) & ~np.isnan(series_t).all(axis=0)
    return np.where(follows, np.nan_to_num(series_t), own_t)


def _grown(factor: Any, block: Block, measure: Measure, active: Array, least_t: Any = 0) -> Array:
    """The factor on a course of waste after one more growth measure.

    Each site or cell grows from the year before the measure or, if it pauses then, from its next year.
    """
    before, waste_t = _row_before(block, measure), _trend_t(block, measure, least_t)
    start = before + (waste_t[before:] > 0).argmax(axis=0)
    steps = np.maximum(np.arange(len(block.years))[:, None] - start, 0)
    level_t = np.take_along_axis(waste_t * factor, start[None], 0)
    grown = ratio(level_t * (1 + _needed(measure.growth_per_yr)) ** steps, waste_t)
    return np.where(active & (factor > 0), grown, factor)


def _growth(out: Effects, block: Block, measure: Measure, active: Array) -> None:
    factor = 1.0 if out.waste_factor is None else out.waste_factor
    out.waste_factor = _grown(factor, block, measure, active)


def _upgrade(out: Effects, block: Block, measure: Measure, active: Array) -> None:
    new_type = measure.site_type
    already = out.upgraded.get(new_type, False)
    out.upgraded = {site_type: where & ~active for site_type, where in out.upgraded.items()}
    out.upgraded[new_type] = (active | already) & (block.parts.text("site_type") != new_type)


def _diversion(out: Effects, block: Block, measure: Measure, active: Array) -> None:
    steps = (measure.full_year or measure.from_year) - measure.from_year + 1
    elapsed = block.years[:, None] - measure.from_year + 1
    share = _needed(measure.fraction) * np.minimum(elapsed / steps, 1) * active
    for component in measure.components:
        out.diverted[component] = np.maximum(out.diverted.get(component, 0), share)


_KINDS: dict[str, Callable[[Effects, Block, Measure, Array], None]] = {
    "collection": _collection,
    "cover": _cover,
    "close": _close,
    "growth": _growth,
    "upgrade": _upgrade,
    "diversion": _diversion,
}


def effects(block: Block, measures: list[Measure]) -> Effects:
    """Measures are taken in the order of their years, and those of one year in the order that they are listed."""
    matches = [_matching(block, measure) for measure in measures]
    out = Effects(min(measure.from_year for measure in measures))
    out.matched = [block.over_parts(match, np.logical_or) for match in matches]
    for measure, match in sorted(zip(measures, matches, strict=True), key=lambda pair: pair[0].from_year):
        active = (block.years[:, None] >= measure.from_year) & match
        _KINDS[measure.kind](out, block, measure, active)
    return out


def growth_factor(block: Block, measures: list[Measure], least_t: Array) -> Any:
    """The factor that the growth measures alone put on the waste, where the sites' course is at least `least_t`."""
    factor: Any = 1.0
    for measure in sorted((each for each in measures if each.kind == "growth"), key=lambda each: each.from_year):
        active = (block.years[:, None] >= measure.from_year) & _matching(block, measure)
        factor = _grown(factor, block, measure, active, least_t)
    return factor


def closed_from(block: Block, measures: list[Measure]) -> Array:
    """For each part, the first year in which a measure has closed it; infinite if none does."""
    years = [np.where(_matching(block, each), each.from_year, np.inf) for each in measures if each.kind == "close"]
    return np.asarray(np.minimum.reduce([np.full(len(block.parts), np.inf), *years]))


class ScenarioEffects(NamedTuple):
    """One scenario as it acts on a block."""

    name: str
    effects: Effects
    for_all_models: bool  # else only the headline runs it


def scenarios(block: Block, settings: ModelSettings) -> Iterator[ScenarioEffects]:
    """The config's scenarios, without the baseline."""
    for name, scenario in settings.scenarios.items():
        found = effects(block, scenario.measures)
        if (moved_t := block.moved_t(name)) is not None:
            # A stand-in's waste follows from what the measures do at the other sites.
            found.waste_factor = np.where(np.isnan(moved_t).all(axis=0), found.waste_factor, 0)
            found.added_t = np.nan_to_num(moved_t)
        yield ScenarioEffects(name, found, scenario.models == "all")
