"""Random factors from 95% ranges. They are seeded by name, so no draw depends on shards or cores."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.origins import Origin, OriginKind, assumed
from lfgpipe.core.parameter_tables import ParameterTables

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
    "report",
    "report_drift",
    "waste",
    "waste_drift",
    "waste_gap",
    "national_recovery",
)
BY_SITE = ("waste", "potential", "k", "collection_efficiency", "meter", "date", "report")
PERCENTILES = {"p2_5": 2.5, "p50": 50, "p97_5": 97.5}
Z_LIMIT = 4.0
Z_97_5 = 1.959964
# Values of a standard normal error, and the share of its draws that each stands for.
NODES = np.linspace(-Z_LIMIT, Z_LIMIT, 33)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
_FINE_NODES = np.linspace(-Z_LIMIT, Z_LIMIT, 321)
_SHARE_BELOW = np.array([NormalDist().cdf(z) for z in _FINE_NODES])


def percentiles(values: Array, levels: Iterable[float] = tuple(PERCENTILES.values())) -> Array:
    """(…, draw) → (…, level), with levels in percent. As `np.percentile`, which is several times slower than a sort."""
    ordered = np.array(values, order="C")
    ordered.sort(axis=-1)
    last = ordered.shape[-1] - 1
    position = np.array(list(levels)) / 100 * last
    below = position.astype(int)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, last)]
    has_nan = np.isnan(ordered[..., -1:])
    return np.where(has_nan, np.nan, low + (high - low) * (position - below))


class Interpolation:
    """From curves at the `NODES` of an error to a curve for each draw of it, in straight lines between two nodes.

    It is a matrix product. Draws are taken in a few runs, and if they are sorted by `z` each run needs few nodes.
    """

    def __init__(self, z: Array, runs: int = 4) -> None:
        position = (z - NODES[0]) / (NODES[1] - NODES[0])
        below = np.minimum(position.astype(int), len(NODES) - 2)
        self._weights, draw = np.zeros((len(NODES), len(z))), np.arange(len(z))
        self._weights[below + 1, draw] = position - below
        self._weights[below, draw] = 1 - (position - below)
        self._runs = [
            (slice(below[run].min(), below[run].max() + 2), slice(run[0], run[-1] + 1))
            for run in np.array_split(draw, min(runs, len(z)))
        ]

    def apply(self, curves: Array, factor: Array) -> Array:
        """(node, year) → (year, draw), times a factor for each draw."""
        by_year = np.ascontiguousarray(curves.T)
        out = np.empty((len(by_year), len(factor)))
        for nodes, draws in self._runs:
            np.matmul(by_year[:, nodes], self._weights[nodes, draws] * factor[draws], out=out[:, draws])
        return out


def normals(seed: int, name: str, kinds: int, draws: int) -> Array:
    """Standard normals up to ±`Z_LIMIT`, on axes (kind, draw). More draws extend the same sequence."""
    entropy = int.from_bytes(hashlib.sha256(f"{seed}\x1f{name}".encode()).digest()[:16])
    return np.clip(np.random.default_rng(entropy).standard_normal((draws, kinds)).T, -Z_LIMIT, Z_LIMIT)


def quantiles(z: Array) -> Array:
    """The share of standard normals that lie below each of these, which is spread evenly between 0 and 1."""
    return np.interp(z, _FINE_NODES, _SHARE_BELOW)


def _shared_in_sequence(seed: int, draws: int) -> Array:
    """(kind, draw). Every second draw mirrors the one before, so chance does not move the total's median."""
    half = normals(seed, "shared", len(SHARED), (draws + 1) // 2)
    return np.stack([half, -half], axis=-1).reshape(len(SHARED), -1)[:, :draws]


def _draw_order(seed: int, draws: int) -> Array:
    """No range depends on the order of the draws. They are sorted by the shared error of k, for `Interpolation`."""
    return np.argsort(_shared_in_sequence(seed, draws)[SHARED.index("k")], kind="stable")


def shared_normals(seed: int, draws: int) -> dict[str, Array]:
    """Each kind of error that all sites share → its standard normals, by draw."""
    return dict(zip(SHARED, _shared_in_sequence(seed, draws).take(_draw_order(seed, draws), axis=1), strict=True))


def site_normals(seed: int, site_ids: Array, draws: int) -> dict[str, Array]:
    """Each kind of error of a single site → its standard normals, on axes (draw, site)."""
    order = _draw_order(seed, draws)
    # Each site's draws lie side by side in memory, since sites are worked out one at a time.
    by_site = np.empty((len(BY_SITE), len(site_ids), draws))
    for site, site_id in enumerate(site_ids):
        by_site[:, site] = normals(seed, f"site {site_id}", len(BY_SITE), draws).take(order, axis=1)
    return {kind: z.T for kind, z in zip(BY_SITE, by_site, strict=True)}


class Range(NamedTuple):
    """The ends of an error's 95% range, as factors, and where they come from."""

    low: float
    high: float
    origin: Origin

    @classmethod
    def of(cls, tables: ParameterTables, name: str, scope: str, case: str = "", general: str | None = None) -> "Range":
        """The row of the table `uncertainty` for `case`, unless the config replaced only that for `general`.

        An error that has no row of the scope `site` takes its shared range there too.
        """
        if not tables.has("uncertainty", name, scope, case):
            shared = cls.of(tables, name, "shared", case, general)
            return shared._replace(
                origin=assumed(f"a site's own value errs as much as the default ({shared.origin.text})")
            )
        found = []
        for each in (case, case if general is None else general):
            low, high = (tables.get("uncertainty", name, scope, each, column=end) for end in ("low", "high"))
            found.append(cls(low.value, high.value, low.origin))
        return next((each for each in found if each.origin.kind == OriginKind.CONFIG), found[0])


@dataclass
class Spread:
    """A factor whose logarithm is normal on each side of 1, through the ends of a 95% range."""

    log_low: Any
    log_high: Any

    @property
    def log_sd(self) -> Any:
        """The standard deviation of the logarithm, as a mean over both sides."""
        return (self.log_high - self.log_low) / 2 / Z_97_5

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
    least, most = percentiles(factor.T, (1, 99)).T
    fits = np.minimum(ratio(1 - low, 1 - least, 1), ratio(high - 1, most - 1, 1))
    return np.clip(1 + (factor - 1) * np.clip(fits, 0, 1), np.minimum(low, 1), np.maximum(high, 1))
