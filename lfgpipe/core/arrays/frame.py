"""A table as a dict of NumPy arrays, and values that carry their origin.

A shard makes thousands of small calls on its tables, in which the overhead of pandas would dominate.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lfgpipe.core.derived_columns import check_column
from lfgpipe.core.origins import FROM_SITE, OWN, Origin, OriginKind, is_from

Array = NDArray[Any]


class Sourced(NamedTuple):
    """Values and the `Origin` of each. Either may be one scalar for all rows. NaN is unknown."""

    value: Any
    origin: Any

    def where(self, condition: Any, other: "Sourced") -> "Sourced":
        """These values where the condition holds, the other's elsewhere."""
        origins = (np.asarray(self.origin, dtype=object), np.asarray(other.origin, dtype=object))
        return Sourced(np.where(condition, self.value, other.value), np.where(condition, *origins))

    def otherwise(self, fallback: "Sourced") -> "Sourced":
        """These values where they are known, the fallback's elsewhere."""
        unknown = np.isnan(self.value)
        return fallback if unknown.all() else fallback.where(unknown, self)

    def is_from(self, *wanted: Origin | OriginKind) -> Array:
        """Where the value is known, and has one of these origins or kinds of origin."""
        return np.asarray(is_known(self.value) & is_from(self.origin, *wanted))

    def is_own(self) -> Array:
        """Where the value is known and is the site's own."""
        return self.is_from(*OWN)


def is_known(values: Any) -> Array:
    """Where an array of numbers or of text has a value."""
    values = np.asarray(values)
    return np.asarray(values != "" if values.dtype == object else ~np.isnan(values))


@dataclass
class Frame:
    """Numbers are floats with NaN, and text is objects with ''.

    A known column that the table lacks reads as all unknown. Any other name is a KeyError.
    """

    columns: dict[str, Array]
    size: int
    _origins: dict[str, Array] = field(default_factory=dict, repr=False, compare=False)

    def __len__(self) -> int:
        return self.size

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def num(self, name: str) -> Array:
        """A column of numbers, NaN where unknown."""
        if name in self.columns:
            return self.columns[name]
        check_column(name)
        return np.full(self.size, np.nan)

    def text(self, name: str) -> Array:
        """A column of text, '' where unknown."""
        if name in self.columns:
            return self.columns[name]
        check_column(name)
        return np.full(self.size, "", dtype=object)

    def origin(self, name: str) -> Any:
        """Where a column's values came from. Its `<name>_origin` is empty for a value read from the site list."""
        if name not in self.columns:
            check_column(name)
        if f"{name}_origin" not in self.columns:
            return FROM_SITE
        if name not in self._origins:
            stored = self.text(f"{name}_origin").tolist()
            self._origins[name] = np.fromiter(map(Origin.from_stored, stored), object, self.size)
        return self._origins[name]

    def sourced(self, name: str) -> Sourced:
        """A column with its origins."""
        return Sourced(self.num(name), self.origin(name))

    def take(self, rows: Array | slice) -> "Frame":
        """The rows selected by a mask, indices or a slice."""
        size = len(np.empty(self.size, dtype=bool)[rows])
        return Frame({name: column[rows] for name, column in self.columns.items()}, size)

    def replace(self, **columns: Array) -> "Frame":
        """A new frame with these columns added or replaced."""
        return Frame(self.columns | columns, self.size)

    def with_sourced(self, name: str, new: Sourced) -> "Frame":
        """A new frame with the column and its `<name>_origin` replaced."""
        stored = np.array([origin.stored for origin in np.broadcast_to(new.origin, self.size)], dtype=object)
        return self.replace(**{name: np.broadcast_to(new.value, self.size), f"{name}_origin": stored})

    @staticmethod
    def concat(*frames: "Frame") -> "Frame":
        """The rows of all the frames. A column that some of them lack is unknown in their rows."""
        is_text = {name: column.dtype == object for frame in frames for name, column in frame.columns.items()}
        columns = {}
        for name, text in is_text.items():
            unknown = np.array("", dtype=object) if text else np.nan
            columns[name] = np.concatenate([f.columns[name] if name in f else np.full(len(f), unknown) for f in frames])
        return Frame(columns, sum(map(len, frames)))


def positions(keys: Array, known: Array) -> Array:
    """The index of each key in `known`, or −1."""
    index = {key: i for i, key in enumerate(known.tolist())}
    return np.array([index.get(key, -1) for key in keys.tolist()], dtype=np.intp)


def is_in(values: Array, options: Iterable[Any]) -> Array:
    """As `np.isin`, which is slow on text."""
    found = np.zeros(len(values), dtype=bool)
    for option in options:
        found |= values == option
    return found


def ratio(numerator: Any, denominator: Any, otherwise: float = 0.0) -> Array:
    """numerator ÷ denominator, and `otherwise` where the denominator is not positive."""
    out = np.full(np.broadcast(numerator, denominator).shape, otherwise, dtype=float)
    return np.divide(numerator, denominator, out=out, where=np.greater(denominator, 0))


def on_grid(rows: Frame, column: str, owner: Array, years: Array, size: int) -> Array:
    """A long table's column as a (year, owner) array, NaN where it has no row."""
    grid = np.full((len(years), size), np.nan)
    index = rows.num("year") - years[0]
    inside = (owner >= 0) & (index >= 0) & (index < len(years))
    grid[index[inside].astype(int), owner[inside]] = rows.num(column)[inside]
    return grid


def last_marked(marked: Array) -> Array:
    """For each entry of a (year, site) mask, the latest marked row at or before it, or −1."""
    latest = marked * np.arange(1, len(marked) + 1, dtype=np.int16)[:, None] - np.int16(1)
    # A running maximum by doubling the reach, which is several times as fast as `accumulate` down the rows.
    reach = 1
    while reach < len(latest):
        latest[reach:] = np.maximum(latest[reach:], latest[:-reach])
        reach *= 2
    return latest


def held_forward(values: Array) -> Array:
    """Forward-fill the NaN of a (year, site) array along the years."""
    latest = last_marked(~np.isnan(values))
    return np.where(latest < 0, np.nan, np.take_along_axis(values, latest, 0))


def next_marked(marked: Array) -> Array:
    """For each entry of a (year, site) mask, the first marked row at or after it, or −1."""
    backwards = last_marked(marked[::-1])[::-1]
    return np.where(backwards < 0, backwards, len(marked) - 1 - backwards)


def interpolate(values: Array) -> tuple[Array, Array]:
    """Fill the NaN of a (year, site) array by linear interpolation, holding the end values constant.

    Also returns how many years each entry lies after the last value (or, negative, before the first).
    """
    known = ~np.isnan(values)
    before, after = last_marked(known), next_marked(known)
    left, right = np.where(before < 0, after, before), np.where(after < 0, before, after)
    low, high = np.take_along_axis(values, left, 0), np.take_along_axis(values, right, 0)
    offset = np.arange(len(values))[:, None] - left
    return low + (high - low) * ratio(offset, right - left), np.where(left == right, offset, 0)
