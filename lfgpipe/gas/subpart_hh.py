"""Collection efficiency and oxidation by 40 CFR 98 subpart HH, tables HH-3 and HH-4."""

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.origins import derived
from lfgpipe.core.units import DAYS_PER_YR
from lfgpipe.gas.axes import Axes
from lfgpipe.models.params import Params

G_PER_M2_PER_T_PER_HA = 100


def _table_hh3(p: Params, cover: str) -> Sourced:
    return p.tables.get("collection", f"ghgrp_{p.option('edition', 'before_2025')}", cover)


def usual_efficiency(p: Params) -> Sourced:
    """With no areas of cover, the rule takes the value for intermediate cover."""
    return _table_hh3(p, "intermediate_cover")


def _covers(p: Params) -> tuple[Array, Array, Array]:
    """Which sites give any cover, and the shares of final and intermediate cover. All the rest counts as daily."""
    final, intermediate = p.read("final_cover_fraction"), p.read("intermediate_cover_fraction")
    gives_neither = np.isnan(final) & np.isnan(intermediate)
    with p.only_where(gives_neither):
        gives_cover = ~gives_neither | ~np.isnan(p.read("daily_cover_fraction"))
    return gives_cover, np.nan_to_num(final), np.nan_to_num(intermediate)


def efficiency_by_cover(p: Params) -> Sourced:
    """The mean by area; NaN for a site that gives no cover. Nothing is collected where there are no wells.

    The area that the three covers leave counts as daily cover, which is our assumption.
    """
    gives_cover, final, intermediate = _covers(p)
    areas = {
        "final_cover": final,
        "intermediate_cover": intermediate,
        "daily_cover": np.maximum(1 - final - intermediate, 0),
    }
    mean = sum(area * _table_hh3(p, cover).value for cover, area in areas.items()) / sum(areas.values())
    with p.only_where(gives_cover):
        with_wells = np.nan_to_num(p.read("well_coverage_fraction"), nan=1)
    origin = derived(f"the areas of cover, by {usual_efficiency(p).origin.text}")
    return Sourced(np.where(gives_cover, mean * with_wells, np.nan), origin)


class FluxClasses:
    """Table HH-4 for some sites. A site that gives no cover has intermediate cover, which is our assumption.

    `shares` holds the oxidised share, on axes (year, site), under a low, a medium and a high flux of methane.
    """

    def __init__(self, p: Params, years: Array) -> None:
        sealed = p.read("bare_geomembrane") == 1
        with p.only_where(~sealed):
            gives_cover, final, intermediate = _covers(p)
            covered = ~gives_cover | (final + intermediate > p.default("covered_above_fraction").value)
            with p.only_where(covered):
                self.area_ha = np.where(covered, p.read("area_ha"), np.nan)
        self._low, self._high = (p.default("flux_limit_g_per_m2_day", end).value for end in ("low", "high"))

        usual, self.origin = p.default("oxidation_by_cover", "usual")
        in_force = years[:, None] >= p.default("flux_first_year").value
        self.shares = []
        for name in ("low_flux", "medium_flux", "high_flux"):
            by_flux = np.where(self.area_ha > 0, p.default("oxidation_by_cover", name).value, usual)
            by_cover = np.where(sealed, p.default("oxidation_by_cover", "geomembrane").value, by_flux)
            self.shares.append(np.where(in_force, by_cover, usual))

    def classes(self, at_cover_t: Array, axes: Axes) -> Array:
        """Each site's index into `shares`, from the methane (t/yr) that reaches its cover."""
        flux = ratio(at_cover_t, axes.of_sites(self.area_ha)) * G_PER_M2_PER_T_PER_HA / DAYS_PER_YR
        return np.asarray((flux >= self._low).astype(np.int8) + (flux > self._high))
