"""The bundled outlines of the land and of the countries, as paths for a map."""

import gzip
import json
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import chain, compress

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.parameter_tables import read_rows
from lfgpipe.core.paths import DATA
from lfgpipe.outputs.charts.chart import Series

MOST_OUTLINE_POINTS = 15_000
_SIDES = ("west", "south", "east", "north")


@cache
def _outlines() -> tuple[Array, Array]:
    """The land's rings, with a row of longitude and latitude for each point, and the row where each ring starts."""
    rings = json.loads(gzip.decompress((DATA / "geo" / "outlines.json.gz").read_bytes()))
    points = np.fromiter(chain.from_iterable(chain.from_iterable(rings)), float).reshape(-1, 2)
    return points, np.cumsum([0, *map(len, rings[:-1])])


def path(rings: Sequence[Array], step: int) -> Array:
    """Every so many points of the rings, as one path with NaN between them."""
    return np.concatenate([np.zeros((0, 2)), *(np.vstack([ring[::step], ring[0], [np.nan] * 2]) for ring in rings)])


def land(extent: list[float]) -> Series:
    """The outlines in and around the view."""
    reach = max(extent[1] - extent[0], extent[3] - extent[2]) / 2
    low, high = np.array(extent[::2]) - reach, np.array(extent[1::2]) + reach
    points, starts = _outlines()
    in_reach = ((np.maximum.reduceat(points, starts) > low) & (np.minimum.reduceat(points, starts) < high)).all(axis=1)
    rings = list(compress(np.split(points, starts[1:]), in_reach))
    return Series("land", "", *path(rings, sum(map(len, rings)) // MOST_OUTLINE_POINTS + 1).T)


def rings_by_country() -> dict[str, list[Array]]:
    """Match rings to countries by their bounding boxes. Unmatched rings have the empty code."""
    boxes = read_rows(DATA / "geo" / "country_boxes.csv")
    owners = {tuple(float(row[side]) for side in _SIDES): row["country"] for row in boxes}
    points, starts = _outlines()
    sides = np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)])
    rings = defaultdict(list)
    for box, ring in zip(sides.tolist(), np.split(points, starts[1:]), strict=True):
        rings[owners.get(tuple(box), "")].append(ring)
    return dict(rings)
