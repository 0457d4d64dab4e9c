"""Collection efficiency and oxidation by 40 CFR 98 subpart HH, tables HH-3 and HH-4."""

import numpy as np

from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.units import DAYS_PER_YR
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
    origin = f"derived: the areas of cover, by {usual_efficiency(p).origin}"
    return Sourced(np.where(gives_cover, mean * with_wells, np.nan), origin)


class FluxOxidation:
    """Table HH-4 for some sites. A site that gives no cover has intermediate cover, which is our assumption."""

    def __init__(self, p: Params, years: Array) -> None:
        self._p = p
        self._in_force = years[:, None] >= p.default("flux_first_year").value
        self._sealed = p.read("bare_geomembrane") == 1
        with p.only_where(~self._sealed):
            gives_cover, final, intermediate = _covers(p)
            covered = ~gives_cover | (final + intermediate > p.default("covered_above_fraction").value)
            with p.only_where(covered):
                self._area_ha = np.where(covered, p.read("area_ha"), np.nan)
        self.origin = p.default("oxidation_by_cover", "usual").origin

    def share(self, uncollected_t: Array) -> Array:
        """The oxidised share on axes (year, site), from the methane that reaches the cover."""
        low, high = (self._p.default("flux_limit_g_per_m2_day", end).value for end in ("low", "high"))
        flux = ratio(uncollected_t, self._area_ha, np.nan) * G_PER_M2_PER_T_PER_HA / DAYS_PER_YR
        cases = {
            "usual": ~self._in_force,
            "geomembrane": self._sealed,
            "low_flux": flux < low,
            "medium_flux": flux <= high,
            "high_flux": flux > high,
        }
        shares = {case: self._p.default("oxidation_by_cover", case).value for case in cases}
        return np.select(np.broadcast_arrays(*cases.values()), list(shares.values()), shares["usual"])
