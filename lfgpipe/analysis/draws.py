"""Random errors for the Monte Carlo simulation: seeded by name, so no draw depends on shards or cores."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from lfgpipe.frame import Array, ratio
from lfgpipe.models.calibrated import site_departure
from lfgpipe.projection.engine import ModelRun
from lfgpipe.projection.measures import Effects
from lfgpipe.sites import history

SHARED = (
    "doc",
    "docf",
    "methane_fraction",
    "k",
    "mcf",
    "oxidation",
    "collection_efficiency",
    "extrapolated_waste",
    "waste_growth",
    "efficiency_drift",
)
BY_SITE = ("waste", "potential", "k", "collection_efficiency", "meter")
LONGEST_DRIFT_YR = 20
Z_LIMIT = 4.0
Z_97_5 = 1.959964


def normals(seed: int, name: str, kinds: int, draws: int) -> Array:
    """(kind, draw). More draws extend the same sequence."""
    entropy = int.from_bytes(hashlib.sha256(f"{seed}\x1f{name}".encode()).digest()[:16])
    return np.clip(np.random.default_rng(entropy).standard_normal((draws, kinds)).T, -Z_LIMIT, Z_LIMIT)


def shared_normals(seed: int, draws: int) -> dict[str, Array]:
    return dict(zip(SHARED, normals(seed, "shared", len(SHARED), draws), strict=True))


def site_normals(seed: int, site_ids: Array, draws: int) -> dict[str, Array]:
    """Kind → (draw, site)."""
    stacked = np.stack([normals(seed, f"site {site_id}", len(BY_SITE), draws) for site_id in site_ids], axis=-1)
    return dict(zip(BY_SITE, stacked, strict=True))


@dataclass
class Spread:
    """A factor with median 1 whose logarithm is normal on each side, through the ends of a 95% range."""

    log_low: Any
    log_high: Any

    def factor(self, z: Any) -> Array:
        return np.exp(np.where(z < 0, -self.log_low, self.log_high) * z / Z_97_5)


def spread(run: ModelRun, name: str, scope: str, case: Any = "") -> Spread:
    return Spread(
        *(np.log(run.tables.get("uncertainty", name, scope, case, column=end).value) for end in ("low", "high"))
    )


@dataclass
class Draws:
    """Factors on axes (draw, site); `k` is a standard normal, which picks a curve."""

    generation: Array
    k: Array
    efficiency: Array
    oxidation: Array
    meter: Array


def draw(run: ModelRun, shared: dict[str, Array], own: dict[str, Array]) -> Draws:
    """A default errs alike at every site that uses it. A site's own value errs independently."""
    block, sites = run.block, run.block.sites

    def common(name: str, applies: Any = True, case: Any = "") -> Array:
        return np.where(applies, spread(run, name, "shared", case).factor(shared[name][:, None]), 1)

    def gives(name: str) -> Array:
        used = run.by_part.used.get(name)
        return block.parts_to_sites(used.is_own() * 1) > 0 if used else np.zeros(len(sites), dtype=bool)

    total = sum(block.waste_by_quality_t.values())
    shares = {name: ratio(t, total, name == "extrapolated") for name, t in block.waste_by_quality_t.items()}
    widths = {name: spread(run, "waste", "site", name) for name in shares}
    waste = Spread(*(sum(shares[n] * getattr(w, end) for n, w in widths.items()) for end in ("log_low", "log_high")))
    extrapolation = common("extrapolated_waste") ** shares["extrapolated"]

    by_default = ~gives("l0_m3_per_t")
    category = np.where(sites.text("category") == "unmanaged", "uncategorised", sites.text("category"))
    generation = (
        common("doc", by_default)
        * common("docf", by_default)
        * common("methane_fraction", by_default)
        * common("mcf", ("mcf" in run.by_part.used) & ~gives("mcf"), category)
        * extrapolation
        * waste.factor(own["waste"])
        * spread(run, "potential", "site").factor(own["potential"])
    )
    own_efficiency = run.by_site.used["collection_efficiency"].is_own() | ~np.isnan(block.systems.given).all(axis=0)
    usual_efficiency = common("collection_efficiency", ~own_efficiency)
    efficiency = usual_efficiency * spread(run, "collection_efficiency", "site").factor(own["collection_efficiency"])
    meter = spread(run, "meter", "site").factor(own["meter"])

    # A meter fixes only generation × efficiency, so what was inferred from one errs against the efficiency.
    if run.model.from_meter:
        metered = np.isin(np.arange(len(sites)), block.systems.at[1][block.systems.metered_t > 0])
        generation = np.where(metered, meter / efficiency, generation)
    elif run.model.id == "calibrated" and run.tables.get("calibration", "fit", "fitted").value:
        scatter = np.exp(run.tables.get("calibration", "fit", "scatter").value * own["potential"])
        has_own_fit = ~np.isnan(site_departure(run.tables, sites.text("site_id"), "l0"))
        generation = np.where(
            has_own_fit, meter / efficiency, scatter * extrapolation / common("collection_efficiency")
        )

    k = np.where(gives("k_per_yr"), own["k"], shared["k"][:, None])
    return Draws(
        generation, k, efficiency, common("oxidation", ~run.by_site.used["oxidation_fraction"].is_own()), meter
    )


def _yearly_sd(run: ModelRun, name: str) -> float:
    width = spread(run, name, "shared")
    return float(width.log_high - width.log_low) / 2 / Z_97_5


def growth_sensitivity(run: ModelRun) -> Array:
    """(year, site): the relative change in generation if estimated waste grew one standard deviation faster.

    Recorded years stay as they are, and waste spread from a known total keeps that total.
    """
    block, (waste, origin) = run.block, run.block.history
    anchor = block.units.num("last_dated_year")
    years_away = np.clip(block.years[:, None] - anchor, -LONGEST_DRIFT_YR, LONGEST_DRIFT_YR)
    spread_out, cast = origin == history.IN_PLACE, np.isin(origin, history.QUALITY["extrapolated"])
    curves = []
    for sign in (1, -1):
        tilted = waste * np.exp(sign * _yearly_sd(run, "waste_growth") * years_away * (spread_out | cast))
        restore = ratio((waste * spread_out).sum(axis=0), (tilted * spread_out).sum(axis=0))
        factor = ratio(block.units_to_sites(np.where(spread_out, tilted * restore, tilted)), block.waste_t, 1)
        curve = run.curve(Effects(waste_factor=factor))
        curves.append(run.anchored(curve, curve))
    return ratio(curves[0] - curves[1], curves[0] + curves[1])


def drift_sensitivity(run: ModelRun) -> Array:
    """(year, site): the relative change in an efficiency that is held from another year's reading."""
    systems = run.block.systems
    read_in = np.append(systems.at[0], 0)[systems.governing]
    years_away = np.clip(np.arange(len(read_in))[:, None] - read_in, -LONGEST_DRIFT_YR, LONGEST_DRIFT_YR)
    return _yearly_sd(run, "efficiency_drift") * years_away * (systems.governing >= 0)
