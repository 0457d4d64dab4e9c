"""The share of the generated gas that is collected. Arrays have axes (year, site)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.origins import FROM_GAS_TABLE, OriginKind, derived
from lfgpipe.gas import questionnaires, subpart_hh
from lfgpipe.gas.axes import Axes, ErrorTerm
from lfgpipe.gas.record import Periods
from lfgpipe.gas.systems import Systems
from lfgpipe.models.params import UNKNOWN, Params

# All that a model or its config can set of the efficiency, beside the scheme
EFFICIENCY_OPTIONS = ("collection_efficiency", "edition")


FROM_PEERS = derived("that of the open sites that it stands in for, under this model")


@dataclass(eq=False)
class Efficiency:
    """The resolved share, for `solve`.

    Attributes:
        if_running: The planned share as if every site collected in every year.
        by_year: The planned share, which is 0 in the years without collection.
        usual: Each site's share in the years for which the gas table states none.
        after_closure: The mask of the years in which the Philippine default for a closed site holds, and its origin.
        highest: The highest share that a meter is believed at.
        is_metered: Where a meter or a national series decides the baseline's share.
        is_fitted: The sites whose generation is fitted to their own meter.
        is_collected_last: The parts whose gas a site's system takes only once its other parts are at `highest`.
        by_measure: On (year, part), the share that a scenario's measure sets above the baseline's, and elsewhere 0.
        site_by_measure: The highest of those among each site's parts.
    """

    systems: Systems
    if_running: Array
    by_year: Array
    usual: Sourced
    after_closure: Sourced
    highest: float
    is_metered: Any = False
    is_fitted: Any = False
    is_collected_last: Any = False
    by_measure: Array | None = None
    site_by_measure: Any = 0.0

    def ceiling(self, share: Array) -> Array:
        """The most that a draw collects. A system that is said to be nearly perfect keeps some room to err upward."""
        return np.maximum(self.highest, (1 + share) / 2)

    @property
    def is_default(self) -> Array:
        """The sites that state no efficiency of their own."""
        return np.asarray(~self.usual.is_own() & np.isnan(self.systems.stated).all(axis=0))

    @property
    def is_of_site(self) -> Array:
        """The sites whose usual share is their own, or follows from their own answers or areas of cover."""
        return ~self.usual.is_from(OriginKind.DEFAULT, OriginKind.ASSUMED, OriginKind.CONFIG)

    def error_terms(self) -> Sequence[ErrorTerm]:
        """The errors of the planned share in the baseline, and of the measures' share in a scenario."""
        share = self.by_year if self.by_measure is None else self.site_by_measure
        applies = (share > 0) & (True if self.by_measure is not None else ~np.asarray(self.is_metered))
        high = ratio(self.ceiling(share.max(axis=0)), share.max(axis=0), np.inf)
        return (
            # A site's own fit fixes the product of generation and efficiency, so the two err in opposite directions.
            ErrorTerm("collection_efficiency", "site", applies, high=high, inverse=self.is_fitted),
            ErrorTerm("collection_efficiency", "shared", applies & self.is_default),
        )

    def _with_errors(self, share: Array, axes: Axes) -> Array:
        if not (errors := axes.errors(self)) or not share.any():
            return share
        drawn = share * (errors[0] * errors[1])
        return np.minimum(drawn, self.ceiling(share), out=drawn)

    def planned(self, axes: Axes) -> Array:
        """The share before any correction, on the site axes of `axes`. A scenario takes the baseline's instead."""
        share = axes.of_sites(self.by_year)
        return share if self.by_measure is not None else self._with_errors(share, axes)

    def for_parts(self, share: Array, generated_t: Array, axes: Axes) -> Array:
        """Each part's share, from its site's `share` after the corrections and the parts' generation."""
        if not np.any(is_last := axes.of_parts(self.is_collected_last)):
            return axes.for_parts(share)
        first_t, last_t = axes.over_parts(generated_t * ~is_last), axes.over_parts(generated_t * is_last)
        moved_t = np.minimum(share * last_t, np.maximum(self.highest - share, 0) * first_t)
        of_first, of_last = share + ratio(moved_t, first_t), share - ratio(moved_t, last_t)
        return np.where(is_last, axes.for_parts(np.where(of_last > 1e-12, of_last, 0)), axes.for_parts(of_first))

    def under_measures(self, least: Any, in_baseline: Array, by_site: Callable[[Array], Array]) -> "Efficiency":
        """For a scenario whose measures set a `least` share. That and `in_baseline` have the axes (year, part)."""
        by_measure = least * (least > in_baseline)
        return replace(self, by_measure=by_measure, site_by_measure=by_site(by_measure))

    def with_measures(self, corrected: Array, axes: Axes) -> Array:
        """The final share on the part axes of `axes`, from the share after the corrections."""
        if self.by_measure is None or not (share := axes.of_parts(self.by_measure)).any():
            return corrected
        return np.where(share > 0, self._with_errors(share, axes), corrected)

    def record(self) -> Iterator[Periods]:
        running, name = self.systems.running, "collection_efficiency"
        yield Periods(name, self.by_year, self.usual.origin, running)
        yield Periods(name, self.by_year, self.after_closure.origin, running & self.after_closure.value)
        yield Periods(name, self.by_year, FROM_GAS_TABLE, running & ~np.isnan(self.systems.stated))


def _from_answers(p: Params, scheme: str, filipino: Array) -> Sourced:
    """By subpart HH's areas of cover or a manual's questionnaire, whichever the site answers and the model prefers."""

    def by_manuals() -> Sourced:
        answers_mexico, answers_philippines = questionnaires.answered(p.sites)
        if not (answers_mexico | answers_philippines).any():
            return UNKNOWN
        by_philippines = answers_philippines & (filipino | ~answers_mexico)
        with p.only_where(by_philippines):
            philippines = questionnaires.philippines(p)
        with p.only_where(answers_mexico & ~by_philippines):
            return philippines.where(by_philippines, questionnaires.mexico(p))

    return p.otherwise(subpart_hh.efficiency_by_cover(p), by_manuals) if scheme == "ghgrp" else by_manuals()


def _published(p: Params, scheme: str) -> Sourced:
    if scheme == "ghgrp":
        return subpart_hh.usual_efficiency(p)
    return p.tables.get("collection", "ipcc" if scheme == "ipcc" else "default", "efficiency")


def _on_area_with_wells(p: Params, efficiency: Sourced) -> Sourced:
    """An efficiency that is not the site's own holds only for the part of it that has wells."""
    return Sourced(efficiency.value * np.nan_to_num(p.read("well_coverage_fraction"), nan=1), efficiency.origin)


def efficiency(systems: Systems, p: Params, scheme: str, of_peers: Any = np.nan) -> Efficiency:
    """The share that each site collects in the years in which its system runs. The first of these decides:

    1. A scenario's measure, where it is above the baseline. `Efficiency.with_measures` applies it.
    2. The corrections, such as the meters, a national recovery and the reports. `solve` applies them.
    3. The yearly values in the gas table.
    4. For a stand-in, the share that its peers collect.
    5. The site's own `collection_efficiency`.
    6. The site's areas of cover, or its answers to a manual's questionnaire.
    7. The config's value.
    8. The published default.

    Args:
        systems: The sites' years of collection and their gas table.
        p: A view of the sites, which records the columns that are read.
        scheme: The model's `collection`, which names the questionnaire and the default that it prefers.
        of_peers: For each site, the share of step 4, or NaN.
    """
    filipino = (scheme == "philippines") | ((p.sites.text("country") == "PHL") & (scheme in ("", "ipcc")))
    given = p.given("collection_efficiency")
    share = Sourced(of_peers, FROM_PEERS).otherwise(given.where(given.is_own(), UNKNOWN))
    share = p.otherwise(share, lambda: _from_answers(p, scheme, filipino))
    with p.only_where(~np.isnan(given.value)):
        share = p.otherwise(share, lambda: _on_area_with_wells(p, given))
    by_philippine_default = filipino & (scheme != "ipcc") & np.isnan(share.value)
    with p.only_where(~by_philippine_default):
        share = p.otherwise(share, lambda: _on_area_with_wells(p, _published(p, scheme)))
    share = p.tables.get("collection", "philippines", "while_open").where(by_philippine_default, share)
    p.record("collection_efficiency", share)

    unstated = np.isnan(systems.stated)
    if_running = np.where(unstated, share.value, systems.stated)
    when_closed = p.tables.get("collection", "philippines", "after_closure")
    is_closed = by_philippine_default & unstated & (systems.years[:, None] > p.sites.num("close_year"))
    if_running[is_closed] = when_closed.value
    highest = p.tables.get("collection", "default", "highest_metered").value
    after_closure = Sourced(is_closed, when_closed.origin)
    return Efficiency(systems, if_running, if_running * systems.running, share, after_closure, highest)
