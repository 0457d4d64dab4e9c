"""From a model's generation to the methane balance. The baseline, scenarios, stand-ins and draws all use `solve`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.efficiency import Efficiency
from lfgpipe.gas.oxidation import Oxidation
from lfgpipe.gas.record import InYears, Periods

CAUSES = METERS, PROJECTS, PEERS, SERIES, REPORTS = ("meters", "projects", "peers", "series", "reports")


class Balance(NamedTuple):
    """Tonnes of methane a year. Recovered methane that is not destroyed counts as emitted."""

    ch4_generated_t: Array
    ch4_recovered_t: Array
    ch4_destroyed_t: Array
    ch4_oxidised_t: Array
    ch4_emitted_t: Array


class Adjustment(NamedTuple):
    """What the corrections have made of each site's gas system and generation, which is modelled × scale + extra_t."""

    efficiency: Array
    destruction: Any
    scale: Array | None = None
    extra_t: Array | None = None  # in the years in which the evidence shows gas and the model has none
    at_cover_t: Array | None = None  # where it is not NaN, the flux that sets oxidation is fixed at this methane
    least_recovered_t: Array | None = None  # holds in scenarios too, up to the highest efficiency

    def generated_t(self, modelled_t: Array) -> Array:
        """Each site's generation, from the model's."""
        scaled_t = modelled_t if self.scale is None else modelled_t * self.scale
        return scaled_t if self.extra_t is None else scaled_t + self.extra_t

    def of_parts(self, modelled_t: Array, axes: Axes) -> Array:
        """Each part's generation, from the model's."""
        scaled_t = modelled_t if self.scale is None else modelled_t * axes.for_parts(self.scale)
        return scaled_t if self.extra_t is None else scaled_t + axes.for_parts(self.extra_t) * axes.part_share()


class Correction:
    """Evidence that changes what the model and the planned efficiency alone would give.

    A correction decides its rules once, from the central figures. Each draw follows those rules with its own errors.

    Attributes:
        cause: The one of `CAUSES` to which the generation that it adds is put down.
        changes: The mask, on (year, site), of all that `apply` may change.
        evidence: The mask, on (year, site), of the years that `apply` needs whichever years are asked for.
        least_generation: For each site, the share of the modelled generation below which it would be raised again.
        fixes_emission: The mask, on (year, site), of the emissions that depend on no error but its own.
    """

    cause: str
    changes: Array
    fixes_emission: Any = False
    evidence: Any = False
    least_generation: Any = 0.0

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        """The adjustment after this correction. `modelled_t` is each site's generation (t CH4/yr) by the model."""
        raise NotImplementedError

    def record(self, result: Adjustment) -> Iterator[InYears | Periods]:
        """The values that it used, given the `result` of `apply` in the central calculation."""
        return iter(())

    def error_terms(self) -> Sequence[ErrorTerm]:
        """The errors that `apply` takes from `axes.errors`."""
        return ()


@dataclass
class AsInBaseline(Correction):
    """A scenario keeps the baseline's adjustment, so that a meter or a report does not undo a change in waste."""

    baseline: Adjustment

    def apply(self, modelled_t: Array, so_far: Adjustment, axes: Axes) -> Adjustment:
        years = len(modelled_t)  # the last years of the baseline
        fields: Sequence[Any] = self.baseline
        return Adjustment(*(each[-years:] if np.ndim(each) == 2 else each for each in fields))


class GasInputs(NamedTuple):
    """The resolved shares of one block under one model, in the baseline or in a scenario."""

    efficiency: Efficiency
    oxidation: Oxidation
    destruction: Array  # by site

    @property
    def by_part(self) -> list[Any]:
        """All that can differ between the parts of a site. Parts that agree in these can be solved as one."""
        by_measure = self.efficiency.by_measure
        return [
            *self.oxidation.by_part,
            self.efficiency.is_collected_last,
            *([] if by_measure is None else [by_measure]),
        ]


@dataclass
class Solution:
    """The result of `solve`. `steps` holds the adjustment after each correction, and `adjustment` the last."""

    axes: Axes
    modelled_t: Array  # by part
    steps: list[Adjustment]
    adjustment: Adjustment
    flux_class: Any  # by part; see `Oxidation`
    parts: Balance
    collects: bool

    @cached_property
    def sites(self) -> Balance:
        return Balance(*map(self.axes.over_parts, self.parts))


def solve(modelled_t: Array, inputs: GasInputs, corrections: Sequence[Correction], axes: Axes) -> Solution:
    """Apply the corrections in their order, and then divide the methane into destroyed, oxidised and emitted.

    Args:
        modelled_t: Each part's generation by the model's equation, in t CH4/yr, on the part axes of `axes`.
        inputs: The efficiency, oxidation and destruction of the whole block.
        corrections: The evidence to which the result is held.
        axes: The sites, years and errors of this calculation.
    """
    adjustment, steps = Adjustment(inputs.efficiency.planned(axes), axes.of_sites(inputs.destruction)), []
    for correction in corrections:
        adjustment = correction.apply(axes.over_parts(modelled_t), adjustment, axes)
        steps.append(adjustment)

    generated_t = adjustment.of_parts(modelled_t, axes)
    efficiency = inputs.efficiency
    collected = efficiency.with_measures(efficiency.for_parts(adjustment.efficiency, generated_t, axes), axes)
    if adjustment.least_recovered_t is not None:
        needed = np.minimum(ratio(adjustment.least_recovered_t, axes.over_parts(generated_t)), efficiency.highest)
        collected = np.maximum(collected, efficiency.for_parts(needed, generated_t, axes))
    # Most sites collect nothing in most years, and the simulation then saves half its arithmetic.
    collects = collected.shape[-1] > 1 or bool(collected.any())
    recovered_t = generated_t * collected if collects else np.broadcast_to(0.0, generated_t.shape)
    destroyed_t = recovered_t * axes.for_parts(adjustment.destruction) if collects else recovered_t
    uncollected_t = generated_t - recovered_t if collects else generated_t

    flux_class = inputs.oxidation.flux_class(uncollected_t, adjustment.at_cover_t, axes)
    oxidised_t = uncollected_t * inputs.oxidation.share(flux_class, axes)
    # A sum of two terms that cannot be negative, not even by rounding.
    emitted_t = uncollected_t - oxidised_t
    if collects:
        emitted_t += recovered_t - destroyed_t
    parts = Balance(generated_t, recovered_t, destroyed_t, oxidised_t, emitted_t)
    return Solution(axes, modelled_t, steps, adjustment, flux_class, parts, collects)
