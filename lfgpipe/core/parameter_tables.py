"""The sourced tables of defaults in data/parameters, and a config's replacements for their rows."""

import csv
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.origins import Origin, OriginKind
from lfgpipe.core.paths import DATA

# table → its key columns. The others are numbers, except those of TEXT_COLUMNS.
KEYS: dict[str, tuple[str, ...]] = {
    "afvalzorg": ("waste_category", "fraction"),
    "assumptions": ("name",),
    "calibration": ("scope", "term"),
    "collection": ("scheme", "factor"),
    "components": ("component", "property"),
    "composition": ("area",),
    "decay_rates": ("waste_type", "climate_zone"),
    "gas_conventions": ("convention",),
    "gwp": ("basis",),
    "mcf": ("scheme", "site_type", "depth"),
    "mexico_decay": ("category", "region"),
    "mexico_states": ("state",),
    "model_defaults": ("model", "parameter", "case"),
    "pollutants": ("pollutant", "co_disposal"),
    "technologies": ("technology",),
    "uncertainty": ("input", "scope", "case"),
    "zone_climates": ("climate_zone",),
}
# `mark` is empty for a published row, and else `assumed` or `doubtful`. A row that the config replaces gets `config`.
TEXT_COLUMNS = ("source", "other_names", "mark")

Row = dict[str, Any]


def origin_of(row: Row) -> Origin:
    """The origin of the values in a row of a parameter table."""
    kinds: dict[Any, OriginKind] = {"assumed": OriginKind.ASSUMED, "config": OriginKind.CONFIG}
    return Origin.of(kinds.get(row.get("mark"), OriginKind.DEFAULT), row["source"])


def bundled_path(name: str) -> Path:
    return DATA / "parameters" / f"{name}.csv"


def read_rows(path: Path) -> list[Row]:
    """The rows of a bundled CSV file, as text."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@lru_cache(maxsize=64)
def _parsed_rows(name: str, path: Path, version: tuple[int, int]) -> list[Row]:
    """`version` is the file's time and size, so that an edited file is read again."""
    text = (*KEYS[name], *TEXT_COLUMNS)
    return [{c: v if c in text else float(v) for c, v in row.items()} for row in read_rows(path)]


def bundled_rows(name: str) -> list[Row]:
    """A copy of the rows of a bundled table, with numbers as floats."""
    path = bundled_path(name)
    status = path.stat()
    return [row.copy() for row in _parsed_rows(name, path, (status.st_mtime_ns, status.st_size))]


@cache
def countries() -> dict[str, Row]:
    """ISO 3166 alpha-3 code → the country's names and its part of the world."""
    return {row["country"]: row for row in read_rows(DATA / "geo" / "countries.csv")}


def _by_key(rows: list[Row], key: tuple[str, ...]) -> dict[tuple[str, ...], Row]:
    key_columns = ([row[name] for row in rows] for name in key)
    return dict(zip(zip(*key_columns, strict=True), rows, strict=True))


class ParameterTables:
    """Look-ups in resolved tables. Every value comes back with its source."""

    def __init__(self, rows: Mapping[str, list[Row]]) -> None:
        self._index = {name: _by_key(table, KEYS[name]) for name, table in rows.items()}

    def only(self, *names: str) -> "ParameterTables":
        """The named tables alone."""
        chosen = ParameterTables({})
        chosen._index = {name: self._index[name] for name in names}
        return chosen

    def as_rows(self) -> dict[str, list[Row]]:
        return {name: self.rows(name) for name in self._index}

    def __repr__(self) -> str:
        return f"ParameterTables({', '.join(self._index)})"

    def rows(self, table: str) -> list[Row]:
        return list(self._index[table].values())

    def has(self, table: str, *key: str) -> bool:
        return key in self._index[table]

    def get(self, table: str, *key: Any, column: str = "value") -> Sourced:
        """One row's value or, if parts of the key are arrays of text, a value for each of their rows."""
        index = self._index[table]
        if all(isinstance(part, str) for part in key):
            return Sourced(index[key][column], origin_of(index[key]))
        parts = np.broadcast_arrays(*(np.asarray(part, dtype=object) for part in key))
        keys = list(zip(*(part.tolist() for part in parts), strict=True))
        position = {each: number for number, each in enumerate(dict.fromkeys(keys))}
        rows, codes = [index[each] for each in position], [position[each] for each in keys]
        values = np.array([row[column] for row in rows], dtype=float)
        return Sourced(values[codes], np.array([origin_of(row) for row in rows], dtype=object)[codes])

    def assumption(self, name: str) -> Sourced:
        """The value of a row of `assumptions`."""
        return self.get("assumptions", name)
