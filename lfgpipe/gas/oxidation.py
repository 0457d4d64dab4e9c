"""The share of the uncollected methane that the cover oxidises."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.origins import FROM_SCENARIO, FROM_SERIES
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.subpart_hh import FluxClasses
from lfgpipe.models.params import UNKNOWN, Params

# A report is solved for the generation behind it, which a cover that oxidises everything would make impossible.
HIGHEST_AT_REPORTERS = 0.99


class CoverFacts(NamedTuple):
    """What bears on oxidation beside the parts' own columns. Arrays broadcast to (year, part)."""

    by_series: Any  # the share that a national series gives; NaN for none
    is_reporter: Any
    upgrades: Sequence[
        tuple[Array, Params]
    ] = ()  # where a measure has changed the site type, and the parts as that type
    by_measure: Any = 0.0  # the least share that a measure sets


def _of_site_type(p: Params) -> Sourced:
    return p.default("oxidation_fraction", np.where(p.read_text("site_type") == "managed", "managed", "other"))


def _at_least(share: Sourced, least: Any) -> Sourced:
    raised = least > share.value
    return Sourced(least, FROM_SCENARIO).where(raised, share) if np.any(raised) else share


def oxidation(p: Params, facts: CoverFacts, by_flux: Sourced | None) -> Sourced:
    """The oxidised share of each part, on axes that broadcast to (year, part). Each step below outranks those above.

    Args:
        p: The model's view of the parts.
        facts: The national series, the reports and the scenario's measures.
        by_flux: The share by subpart HH's table for one class of flux, if the config chooses that method.
    """

    def by_columns(p: Params) -> Sourced:
        """The site's own value, else the config's, else the model's default, else that of the flux or the type."""
        given = p.resolved("oxidation_fraction", lambda: UNKNOWN if by_flux else _of_site_type(p))
        return given.otherwise(by_flux or UNKNOWN)

    share = by_columns(p)
    # The series holds only for the sites that have no value of their own.
    share = Sourced(facts.by_series, FROM_SERIES).otherwise(share)
    for upgraded, as_new_type in facts.upgrades:
        share = _at_least(share, by_columns(as_new_type).value * upgraded)
    share = _at_least(share, facts.by_measure)
    return share._replace(value=np.minimum(share.value, np.where(facts.is_reporter, HIGHEST_AT_REPORTERS, 1)))


@dataclass
class Oxidation:
    """The resolved share, for `solve`.

    Attributes:
        by_class: The result of `oxidation` for each class of flux, or just one if the flux plays no part.
        flux: The rule that finds a site's class of flux from its uncollected methane.
        is_uncertain: The parts whose share has an error. A site's own value has none, and a report includes it.
        error: That error.
    """

    by_class: list[Sourced]
    flux: FluxClasses | None
    is_uncertain: Array
    error: ErrorTerm

    def flux_class(self, uncollected_t: Array, fixed_t: Array | None, axes: Axes) -> Any:
        """Each part's index into `by_class`, from the parts' uncollected methane or else the sites' `fixed_t`."""
        if self.flux is None or not np.any(axes.of_sites(self.flux.area_ha) > 0):
            return 0
        at_cover_t = axes.over_parts(uncollected_t)
        if fixed_t is not None:
            at_cover_t = np.where(np.isnan(fixed_t), at_cover_t, fixed_t)
        return axes.for_parts(self.flux.classes(at_cover_t, axes))

    def share(self, flux_class: Any, axes: Axes) -> Any:
        """The oxidised share on the part axes of `axes`."""
        shares = [axes.of_parts(each.value) for each in self.by_class]
        share = np.choose(flux_class, shares) if np.ndim(flux_class) else shares[0]
        for factor in axes.errors(self):
            share = np.minimum(share * np.where(axes.of_parts(self.is_uncertain), factor, 1), 1)
        return share

    @property
    def by_part(self) -> list[Any]:
        """All that can differ between the parts of a site."""
        return [self.is_uncertain, *(share.value for share in self.by_class)]

    def used(self, flux_class: Any) -> Sourced:
        """The share and its origin in the central calculation."""
        used = self.by_class[0]
        for index, share in enumerate(self.by_class[1:], 1):
            used = share.where(flux_class == index, used)
        return used

    def error_terms(self) -> Sequence[ErrorTerm]:
        return [self.error]
