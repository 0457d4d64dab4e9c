"""A rectangle of cells, whose edges are multiples of their size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array

EARTH_RADIUS_M = 6_371_007  # of the sphere that has the area of the WGS 84 ellipsoid


@dataclass(frozen=True)
class Axis:
    """Cells `first` to `last`, numbered from 0 at the equator or at Greenwich."""

    degrees: float
    limit: int  # 90 or 180
    first: int = 0
    last: int = 0

    def numbers(self, places: pd.Series) -> Array:
        """A place on an edge lies in the cell to its north or east, except at the end of the globe."""
        numbers = np.floor((places.to_numpy(dtype=float) / self.degrees).round(9)).astype(int)
        return np.minimum(numbers, round(self.limit / self.degrees) - 1)

    def around(self, places: pd.Series) -> "Axis":
        """With an empty cell beyond the places on either side, as far as the globe goes."""
        numbers, end = self.numbers(places) if len(places) else np.zeros(1, int), round(self.limit / self.degrees)
        return Axis(self.degrees, self.limit, max(int(numbers.min()) - 1, -end), min(int(numbers.max()) + 1, end - 1))

    def __len__(self) -> int:
        return self.last - self.first + 1

    @property
    def bounds(self) -> Array:
        """(cell, 2), in degrees"""
        return ((np.arange(self.first, self.last + 1)[:, None] + [0, 1]) * self.degrees).round(9)

    @property
    def middles(self) -> Array:
        return np.asarray(self.bounds.mean(axis=1).round(9))


@dataclass(frozen=True)
class Cells:
    """Arrays have axes (latitude, longitude)."""

    latitude: Axis
    longitude: Axis

    @classmethod
    def around(cls, points: pd.DataFrame, degrees: float) -> "Cells":
        return cls(Axis(degrees, 90).around(points["latitude"]), Axis(degrees, 180).around(points["longitude"]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.latitude), len(self.longitude)

    def bands(self, height: int) -> Iterator[tuple[slice, "Cells"]]:
        """The rectangle from south to north, in parts of `height` rows: (their positions, their cells)."""
        for start in range(0, len(self.latitude), height):
            first = self.latitude.first + start
            rows = replace(self.latitude, first=first, last=min(first + height - 1, self.latitude.last))
            yield slice(start, start + len(rows)), Cells(rows, self.longitude)

    @property
    def area_m2(self) -> Array:
        south, north = np.sin(np.radians(self.latitude.bounds)).T
        by_row = EARTH_RADIUS_M**2 * np.radians(self.longitude.degrees) * (north - south)
        return np.broadcast_to(by_row[:, None], self.shape)

    def tonnes(self, points: pd.DataFrame) -> Array:
        """The sum of the points in each cell. Points to the north or south belong to other bands."""
        row = self.latitude.numbers(points["latitude"]) - self.latitude.first
        is_inside = (row >= 0) & (row < len(self.latitude))
        points = points[is_inside]
        column = self.longitude.numbers(points["longitude"]) - self.longitude.first
        sums = np.zeros(self.shape)
        np.add.at(sums, (row[is_inside], column), points["tonnes"].to_numpy(dtype=float))
        return sums
