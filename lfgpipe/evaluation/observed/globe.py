"""Distances on the globe. Points are unit vectors, so the date line and the poles are not special cases."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays import arrow
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import num
from lfgpipe.core.paths import DATA

EARTH_RADIUS_KM = 6371


def points(rows: pd.DataFrame) -> Array:
    """On axes (row, xyz), from `latitude` and `longitude`."""
    north, east = np.radians(num(rows, "latitude")), np.radians(num(rows, "longitude"))
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def degrees(vectors: Array) -> dict[str, Array]:
    """The `latitude` and `longitude` that vectors of any length point to."""
    x, y, z = vectors.T
    return {"latitude": np.degrees(np.arctan2(z, np.hypot(x, y))), "longitude": np.degrees(np.arctan2(y, x))}


def apart_km(starts: Array, ends: Array) -> Array:
    """The great-circle distance of each pair of points."""
    return _arc_km(np.linalg.norm(starts - ends, axis=1))


def _arc_km(chord: Array) -> Array:
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)))


def nearest(queries: Array, targets: Array, count: int = 1) -> tuple[Array, Array]:
    """(great-circle km, index into `targets`) on (query, count); infinity and −1 where there are too few targets."""
    if not len(queries) or not len(targets):
        return np.full((len(queries), count), np.inf), np.full((len(queries), count), -1)
    from scipy.spatial import KDTree  # Imported late, because only runs with plumes need it.

    # A tree that is not balanced is built in half the time, and there are few queries.
    chord, position = KDTree(targets, balanced_tree=False, compact_nodes=False).query(queries, k=range(1, count + 1))
    return np.where(np.isinf(chord), np.inf, _arc_km(chord)), np.where(np.isinf(chord), -1, position)


def groups(vectors: Array, radius_km: float) -> Array:
    """A cluster number for each point. From the south, each unassigned point claims all others within the radius."""
    number = np.full(len(vectors), -1)
    if not len(vectors):
        return number
    from scipy.spatial import KDTree

    tree, chord = KDTree(vectors), 2 * np.sin(min(radius_km / EARTH_RADIUS_KM, np.pi) / 2)
    for first in np.lexsort(vectors.T):
        if number[first] < 0:
            near = np.array(tree.query_ball_point(vectors[first], chord))
            number[near[number[near] < 0]] = first
    return number


def countries_at(vectors: Array) -> Array:
    """The country of the nearest town, which can be the neighbour's close to a border."""
    towns = arrow.read(DATA / "geo" / "towns.parquet").to_pandas()
    places = pd.DataFrame({name: towns[f"{name}_hundredths"] / 100 for name in ("latitude", "longitude")})
    return np.asarray(towns["country"].to_numpy(dtype=object)[nearest(vectors, points(places))[1][:, 0]])
