"""What a scenario's measures do to a block, whatever the model. Arrays have axes (year, site)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lfgpipe.columns import BASELINE, SITES
from lfgpipe.frame import Array, Settings, ratio
from lfgpipe.projection.block import Block


@dataclass
class Effects:
    """The defaults are the baseline. Every array is neutral before its measure's first year."""

    from_year: int = 0  # of the earliest measure
    waste_factor: Any = None
    diverted: dict[str, Array] = field(default_factory=dict)  # component → the share kept out
    upgraded: dict[str, Array] = field(default_factory=dict)  # site type → where it holds
    least_efficiency: Any = 0.0
    least_oxidation: Any = 0.0
    matched: list[int] = field(default_factory=list)  # sites, for each measure

    @property
    def changes_generation(self) -> bool:
        return self.waste_factor is not None or bool(self.diverted or self.upgraded)


def _matching(block: Block, where: Settings, before: int) -> Array:
    """In a filter, the two tonnages are those of the history in the year before the measure starts."""
    sites = block.sites.replace(waste_in_place_t=block.in_place_t[before], annual_waste_t=block.waste_t[before])
    match = np.ones(len(sites), dtype=bool)
    for name, test in where.items():
        values = sites.text(name) if SITES[name].is_text else sites.num(name)
        if isinstance(test, dict):
            match &= (values >= test.get("min", -np.inf)) & (values <= test.get("max", np.inf))
        else:
            match &= np.logical_or.reduce([values == wanted for wanted in test])
    return match


def effects(block: Block, measures: list[Settings]) -> Effects:
    out = Effects(min(measure["from_year"] for measure in measures))
    for measure in measures:
        kind, elapsed = measure["kind"], block.years[:, None] - measure["from_year"] + 1
        before = int(np.clip(measure["from_year"] - 1 - block.years[0], 0, len(block.years) - 1))
        match = _matching(block, measure["where"], before)
        out.matched.append(int(match.sum()))
        active = (elapsed > 0) & match
        factor = 1.0 if out.waste_factor is None else out.waste_factor
        if kind == "collection":
            out.least_efficiency = np.maximum(out.least_efficiency, active * measure["efficiency"])
        elif kind == "cover":
            out.least_oxidation = np.maximum(out.least_oxidation, active * measure["oxidation_fraction"])
        elif kind == "close":
            out.waste_factor = factor * ~active
        elif kind == "growth":
            # From the year before the measure or, at a site that opens later, from its first year.
            start = before + (block.waste_t[before:] > 0).argmax(axis=0)
            steps = np.maximum(np.arange(len(block.years))[:, None] - start, 0)
            level = np.take_along_axis(block.waste_t * factor, start[None], 0)
            grown = ratio(level * (1 + measure["growth_per_yr"]) ** steps, block.waste_t)
            out.waste_factor = np.where(active & (factor > 0), grown, factor)
        elif kind == "upgrade":
            out.upgraded = {name: where & ~active for name, where in out.upgraded.items()} | {
                measure["site_type"]: active | out.upgraded.get(measure["site_type"], False)
            }
        else:
            steps = (measure["full_year"] or measure["from_year"]) - measure["from_year"] + 1
            share = measure["fraction"] * np.minimum(elapsed / steps, 1) * active
            for component in measure["components"]:
                out.diverted[component] = np.maximum(out.diverted.get(component, 0), share)
    return out


def scenarios(block: Block, settings: Settings) -> list[tuple[str, Effects, bool]]:
    """(name, effects, whether every model runs it), with the baseline first."""
    others = settings["scenarios"].items()
    return [(BASELINE, Effects(), True), *((n, effects(block, s["measures"]), s["models"] == "all") for n, s in others)]
