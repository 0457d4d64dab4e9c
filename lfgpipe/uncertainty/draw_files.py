"""What a shard's simulation leaves for the summary: one file of arrays for each model, and an index of it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.files import read_json, write_json


class SeriesKey(NamedTuple):
    scenario: str
    quantity: str
    country: str
    region: str | None  # None for the whole country


class DrawnSeries(NamedTuple):
    """The total of one shard's sites in a country or region, in t CH4/yr.

    The first years may be left out. In them the baseline is zero, and a scenario equals the baseline.
    """

    key: SeriesKey
    values: Array  # (year, draw), or (year, percentile) if `is_range`
    is_range: bool = False  # the shard holds the whole region, so no other shard needs its draws


class Stored(NamedTuple):
    """Where a series is."""

    path: Path
    offset: int
    is_range: bool

    def read(self) -> Array:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            return np.asarray(np.load(file))


def write(folder: Path, model: int, all_series: Iterable[DrawnSeries]) -> None:
    """Each series is written as it comes, so that memory does not grow with the countries."""
    entries = []
    with (folder / f"{model}.arrays").open("wb") as file:
        for series in all_series:
            entries.append([series.key, file.tell(), series.is_range])
            np.save(file, series.values)
    write_json(folder / f"{model}.json", entries)


def index(folders: Iterable[Path], model: int) -> dict[SeriesKey, list[Stored]]:
    """Each series → its pieces, one from every shard that has sites there."""
    pieces: dict[SeriesKey, list[Stored]] = {}
    for folder in folders:
        for key, offset, is_range in read_json(folder / f"{model}.json"):
            pieces.setdefault(SeriesKey(*key), []).append(Stored(folder / f"{model}.arrays", offset, is_range))
    return pieces
