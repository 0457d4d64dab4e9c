"""Random factors from 95% ranges. They are seeded by name, so no draw depends on shards or cores."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from lfgpipe.base.frame import FROM_CONFIG, Array, ratio
from lfgpipe.base.tables import ParameterTables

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
Z_LIMIT = 4.0
Z_97_5 = 1.959964
# Values of a standard normal error, and the share of its draws that each stands for.
NODES = np.linspace(-Z_LIMIT, Z_LIMIT, 33)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def normals(seed: int, name: str, kinds: int, draws: int) -> Array:
    """(kind, draw). More draws extend the same sequence."""
    entropy = int.from_bytes(hashlib.sha256(f"{seed}\x1f{name}".encode()).digest()[:16])
    return np.clip(np.random.default_rng(entropy).standard_normal((draws, kinds)).T, -Z_LIMIT, Z_LIMIT)


def shared_normals(seed: int, draws: int) -> dict[str, Array]:
    """Kind → its draws. Every second draw mirrors the one before, so chance does not move the total's median."""
    half = normals(seed, "shared", len(SHARED), (draws + 1) // 2)
    mirrored = np.stack([half, -half], axis=-1).reshape(len(SHARED), -1)
    return dict(zip(SHARED, mirrored[:, :draws], strict=True))


def site_normals(seed: int, site_ids: Array, draws: int) -> dict[str, Array]:
    """Kind → (draw, site)."""
    stacked = np.stack([normals(seed, f"site {site_id}", len(BY_SITE), draws) for site_id in site_ids], axis=-1)
    return dict(zip(BY_SITE, stacked, strict=True))


@dataclass
class Spread:
    """A factor whose logarithm is normal on each side of 1, through the ends of a 95% range."""

    log_low: Any
    log_high: Any

    @classmethod
    def of(cls, tables: ParameterTables, name: str, scope: str, case: Any = "") -> "Spread":
        return cls(*(np.log(tables.get("uncertainty", name, scope, case, column=end).value) for end in ("low", "high")))

    @classmethod
    def of_type(cls, tables: ParameterTables, name: str, general: Any, particular: Any) -> "Spread":
        """A waste type's shared range, unless the config replaced only the general one."""
        by_general, by_type = (cls.of(tables, name, "shared", case) for case in (general, particular))
        general_replaced, type_replaced = (
            np.char.startswith(
                np.asarray(tables.get("uncertainty", name, "shared", case, column="low").origin, dtype=str), FROM_CONFIG
            )
            for case in (general, particular)
        )
        general_holds = general_replaced & ~type_replaced
        return cls(
            np.where(general_holds, by_general.log_low, by_type.log_low),
            np.where(general_holds, by_general.log_high, by_type.log_high),
        )

    def factor(self, z: Any) -> Array:
        """With a median of 1, for an error that all sites share: the total's median is then the central total."""
        return np.exp(np.where(z < 0, -self.log_low, self.log_high) * z / Z_97_5)

    def unbiased_factor(self, z: Any) -> Array:
        """With a mean of 1, for an error of one site: in a sum over many sites the mean is all that is left."""
        mean = sum(weight * self.factor(node) for node, weight in zip(NODES, NODE_WEIGHTS, strict=True))
        return self.factor(z) / mean


def within(factor: Array, low: Any = 0.0, high: Any = np.inf) -> Array:
    """Factors with a mean of 1, on axes (draw, site), drawn together toward 1 to fit between each site's limits.

    Cutting them off would shift their mean, so only the last 1% on each side is left to be cut.
    """
    least, most = np.quantile(factor, [0.01, 0.99], axis=0)
    fits = np.minimum(ratio(1 - low, 1 - least, 1), ratio(high - 1, most - 1, 1))
    return np.clip(1 + (factor - 1) * np.clip(fits, 0, 1), np.minimum(low, 1), np.maximum(high, 1))
